from batten.v1 import common_pb2 as _common_pb2
from batten.v1 import edit_pb2 as _edit_pb2
from batten.v1 import model_pb2 as _model_pb2
from batten.v1 import terrain_service_pb2 as _terrain_service_pb2
from google.protobuf import empty_pb2 as _empty_pb2
from google.protobuf.internal import containers as _containers
from google.protobuf.internal import enum_type_wrapper as _enum_type_wrapper
from google.protobuf import descriptor as _descriptor
from google.protobuf import message as _message
from typing import ClassVar as _ClassVar, Iterable as _Iterable, Mapping as _Mapping, Optional as _Optional, Union as _Union

DESCRIPTOR: _descriptor.FileDescriptor
EXPORT_FORMAT_BATTEN: ExportFormat
EXPORT_FORMAT_DXF: ExportFormat
EXPORT_FORMAT_G2: ExportFormat
EXPORT_FORMAT_GEOMDL: ExportFormat
EXPORT_FORMAT_GEOTIFF: ExportFormat
EXPORT_FORMAT_IGES: ExportFormat
EXPORT_FORMAT_JSON: ExportFormat
EXPORT_FORMAT_MBTILES: ExportFormat
EXPORT_FORMAT_PMTILES: ExportFormat
EXPORT_FORMAT_STEP: ExportFormat
EXPORT_FORMAT_SVG: ExportFormat
EXPORT_FORMAT_UNSPECIFIED: ExportFormat
MODEL_VIEW_BASIC: ModelView
MODEL_VIEW_FULL: ModelView
MODEL_VIEW_UNSPECIFIED: ModelView

class CreateRequest(_message.Message):
    __slots__ = ["allow_existing", "model"]
    ALLOW_EXISTING_FIELD_NUMBER: _ClassVar[int]
    MODEL_FIELD_NUMBER: _ClassVar[int]
    allow_existing: bool
    model: _model_pb2.Model
    def __init__(self, model: _Optional[_Union[_model_pb2.Model, _Mapping]] = ..., allow_existing: bool = ...) -> None: ...

class DeleteRequest(_message.Message):
    __slots__ = ["name"]
    NAME_FIELD_NUMBER: _ClassVar[int]
    name: str
    def __init__(self, name: _Optional[str] = ...) -> None: ...

class DownloadRequest(_message.Message):
    __slots__ = ["model", "view"]
    MODEL_FIELD_NUMBER: _ClassVar[int]
    VIEW_FIELD_NUMBER: _ClassVar[int]
    model: _model_pb2.ModelReference
    view: ModelView
    def __init__(self, model: _Optional[_Union[_model_pb2.ModelReference, _Mapping]] = ..., view: _Optional[_Union[ModelView, str]] = ...) -> None: ...

class DownloadResponse(_message.Message):
    __slots__ = ["data"]
    DATA_FIELD_NUMBER: _ClassVar[int]
    data: bytes
    def __init__(self, data: _Optional[bytes] = ...) -> None: ...

class ExportRequest(_message.Message):
    __slots__ = ["cell_size", "format", "model", "region", "tiles", "tolerance"]
    CELL_SIZE_FIELD_NUMBER: _ClassVar[int]
    FORMAT_FIELD_NUMBER: _ClassVar[int]
    MODEL_FIELD_NUMBER: _ClassVar[int]
    REGION_FIELD_NUMBER: _ClassVar[int]
    TILES_FIELD_NUMBER: _ClassVar[int]
    TOLERANCE_FIELD_NUMBER: _ClassVar[int]
    cell_size: float
    format: ExportFormat
    model: _model_pb2.ModelSource
    region: _common_pb2.Region
    tiles: _terrain_service_pb2.ExportTilesRequest
    tolerance: float
    def __init__(self, model: _Optional[_Union[_model_pb2.ModelSource, _Mapping]] = ..., format: _Optional[_Union[ExportFormat, str]] = ..., region: _Optional[_Union[_common_pb2.Region, _Mapping]] = ..., cell_size: _Optional[float] = ..., tiles: _Optional[_Union[_terrain_service_pb2.ExportTilesRequest, _Mapping]] = ..., tolerance: _Optional[float] = ...) -> None: ...

class ExportResponse(_message.Message):
    __slots__ = ["file_data", "progress", "summary"]
    FILE_DATA_FIELD_NUMBER: _ClassVar[int]
    PROGRESS_FIELD_NUMBER: _ClassVar[int]
    SUMMARY_FIELD_NUMBER: _ClassVar[int]
    file_data: bytes
    progress: _common_pb2.Progress
    summary: ExportSummary
    def __init__(self, progress: _Optional[_Union[_common_pb2.Progress, _Mapping]] = ..., file_data: _Optional[bytes] = ..., summary: _Optional[_Union[ExportSummary, _Mapping]] = ...) -> None: ...

class ExportSummary(_message.Message):
    __slots__ = ["max_error", "tolerance", "tolerance_met", "warnings"]
    MAX_ERROR_FIELD_NUMBER: _ClassVar[int]
    TOLERANCE_FIELD_NUMBER: _ClassVar[int]
    TOLERANCE_MET_FIELD_NUMBER: _ClassVar[int]
    WARNINGS_FIELD_NUMBER: _ClassVar[int]
    max_error: float
    tolerance: float
    tolerance_met: bool
    warnings: _containers.RepeatedScalarFieldContainer[str]
    def __init__(self, tolerance: _Optional[float] = ..., max_error: _Optional[float] = ..., tolerance_met: bool = ..., warnings: _Optional[_Iterable[str]] = ...) -> None: ...

class GetRequest(_message.Message):
    __slots__ = ["model", "view"]
    MODEL_FIELD_NUMBER: _ClassVar[int]
    VIEW_FIELD_NUMBER: _ClassVar[int]
    model: _model_pb2.ModelReference
    view: ModelView
    def __init__(self, model: _Optional[_Union[_model_pb2.ModelReference, _Mapping]] = ..., view: _Optional[_Union[ModelView, str]] = ...) -> None: ...

class ImportRequest(_message.Message):
    __slots__ = ["append", "name", "source"]
    APPEND_FIELD_NUMBER: _ClassVar[int]
    NAME_FIELD_NUMBER: _ClassVar[int]
    SOURCE_FIELD_NUMBER: _ClassVar[int]
    append: bool
    name: str
    source: _model_pb2.ModelFiles
    def __init__(self, name: _Optional[str] = ..., source: _Optional[_Union[_model_pb2.ModelFiles, _Mapping]] = ..., append: bool = ...) -> None: ...

class ImportResponse(_message.Message):
    __slots__ = ["model", "progress"]
    MODEL_FIELD_NUMBER: _ClassVar[int]
    PROGRESS_FIELD_NUMBER: _ClassVar[int]
    model: _model_pb2.Model
    progress: _common_pb2.Progress
    def __init__(self, progress: _Optional[_Union[_common_pb2.Progress, _Mapping]] = ..., model: _Optional[_Union[_model_pb2.Model, _Mapping]] = ...) -> None: ...

class ImportShardRequest(_message.Message):
    __slots__ = ["append", "listing", "name", "shard", "source", "supplied"]
    APPEND_FIELD_NUMBER: _ClassVar[int]
    LISTING_FIELD_NUMBER: _ClassVar[int]
    NAME_FIELD_NUMBER: _ClassVar[int]
    SHARD_FIELD_NUMBER: _ClassVar[int]
    SOURCE_FIELD_NUMBER: _ClassVar[int]
    SUPPLIED_FIELD_NUMBER: _ClassVar[int]
    append: bool
    listing: _containers.RepeatedCompositeFieldContainer[ListedFile]
    name: str
    shard: _common_pb2.Shard
    source: _model_pb2.ModelFiles
    supplied: _containers.RepeatedScalarFieldContainer[int]
    def __init__(self, name: _Optional[str] = ..., source: _Optional[_Union[_model_pb2.ModelFiles, _Mapping]] = ..., append: bool = ..., shard: _Optional[_Union[_common_pb2.Shard, _Mapping]] = ..., listing: _Optional[_Iterable[_Union[ListedFile, _Mapping]]] = ..., supplied: _Optional[_Iterable[int]] = ...) -> None: ...

class ImportShardResponse(_message.Message):
    __slots__ = ["progress", "result"]
    PROGRESS_FIELD_NUMBER: _ClassVar[int]
    RESULT_FIELD_NUMBER: _ClassVar[int]
    progress: _common_pb2.Progress
    result: ShardResult
    def __init__(self, progress: _Optional[_Union[_common_pb2.Progress, _Mapping]] = ..., result: _Optional[_Union[ShardResult, _Mapping]] = ...) -> None: ...

class ListRequest(_message.Message):
    __slots__ = ["page_size", "page_token"]
    PAGE_SIZE_FIELD_NUMBER: _ClassVar[int]
    PAGE_TOKEN_FIELD_NUMBER: _ClassVar[int]
    page_size: int
    page_token: str
    def __init__(self, page_size: _Optional[int] = ..., page_token: _Optional[str] = ...) -> None: ...

class ListResponse(_message.Message):
    __slots__ = ["models", "next_page_token"]
    MODELS_FIELD_NUMBER: _ClassVar[int]
    NEXT_PAGE_TOKEN_FIELD_NUMBER: _ClassVar[int]
    models: _containers.RepeatedCompositeFieldContainer[_model_pb2.Model]
    next_page_token: str
    def __init__(self, models: _Optional[_Iterable[_Union[_model_pb2.Model, _Mapping]]] = ..., next_page_token: _Optional[str] = ...) -> None: ...

class ListedFile(_message.Message):
    __slots__ = ["name", "named", "size", "version"]
    NAMED_FIELD_NUMBER: _ClassVar[int]
    NAME_FIELD_NUMBER: _ClassVar[int]
    SIZE_FIELD_NUMBER: _ClassVar[int]
    VERSION_FIELD_NUMBER: _ClassVar[int]
    name: str
    named: bool
    size: int
    version: str
    def __init__(self, name: _Optional[str] = ..., size: _Optional[int] = ..., version: _Optional[str] = ..., named: bool = ...) -> None: ...

class RollbackRequest(_message.Message):
    __slots__ = ["etag", "name", "revision"]
    ETAG_FIELD_NUMBER: _ClassVar[int]
    NAME_FIELD_NUMBER: _ClassVar[int]
    REVISION_FIELD_NUMBER: _ClassVar[int]
    etag: str
    name: str
    revision: int
    def __init__(self, name: _Optional[str] = ..., revision: _Optional[int] = ..., etag: _Optional[str] = ...) -> None: ...

class ShardResult(_message.Message):
    __slots__ = ["import_id", "model", "shards_done", "skipped", "wanted"]
    IMPORT_ID_FIELD_NUMBER: _ClassVar[int]
    MODEL_FIELD_NUMBER: _ClassVar[int]
    SHARDS_DONE_FIELD_NUMBER: _ClassVar[int]
    SKIPPED_FIELD_NUMBER: _ClassVar[int]
    WANTED_FIELD_NUMBER: _ClassVar[int]
    import_id: str
    model: _model_pb2.Model
    shards_done: int
    skipped: bool
    wanted: _containers.RepeatedScalarFieldContainer[int]
    def __init__(self, import_id: _Optional[str] = ..., wanted: _Optional[_Iterable[int]] = ..., skipped: bool = ..., shards_done: _Optional[int] = ..., model: _Optional[_Union[_model_pb2.Model, _Mapping]] = ...) -> None: ...

class UploadRequest(_message.Message):
    __slots__ = ["data", "offset", "upload_id"]
    DATA_FIELD_NUMBER: _ClassVar[int]
    OFFSET_FIELD_NUMBER: _ClassVar[int]
    UPLOAD_ID_FIELD_NUMBER: _ClassVar[int]
    data: bytes
    offset: int
    upload_id: str
    def __init__(self, upload_id: _Optional[str] = ..., offset: _Optional[int] = ..., data: _Optional[bytes] = ...) -> None: ...

class UploadResponse(_message.Message):
    __slots__ = ["size", "upload_id"]
    SIZE_FIELD_NUMBER: _ClassVar[int]
    UPLOAD_ID_FIELD_NUMBER: _ClassVar[int]
    size: int
    upload_id: str
    def __init__(self, upload_id: _Optional[str] = ..., size: _Optional[int] = ...) -> None: ...

class ModelView(int, metaclass=_enum_type_wrapper.EnumTypeWrapper):
    __slots__ = []

class ExportFormat(int, metaclass=_enum_type_wrapper.EnumTypeWrapper):
    __slots__ = []
