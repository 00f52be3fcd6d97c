from batten.v1 import common_pb2 as _common_pb2
from batten.v1 import model_pb2 as _model_pb2
from google.protobuf.internal import containers as _containers
from google.protobuf.internal import enum_type_wrapper as _enum_type_wrapper
from google.protobuf import descriptor as _descriptor
from google.protobuf import message as _message
from typing import ClassVar as _ClassVar, Iterable as _Iterable, Mapping as _Mapping, Optional as _Optional, Union as _Union

DESCRIPTOR: _descriptor.FileDescriptor
TILE_FORMAT_CONTOURS: TileFormat
TILE_FORMAT_HILLSHADE: TileFormat
TILE_FORMAT_MAPBOX: TileFormat
TILE_FORMAT_QUANTIZED_MESH: TileFormat
TILE_FORMAT_TERRARIUM: TileFormat
TILE_FORMAT_UNSPECIFIED: TileFormat
TILE_IMAGE_PNG: TileImage
TILE_IMAGE_UNSPECIFIED: TileImage
TILE_IMAGE_WEBP: TileImage

class Camera(_message.Message):
    __slots__ = ["direction", "field_of_view", "height", "pixel_error", "position", "width"]
    DIRECTION_FIELD_NUMBER: _ClassVar[int]
    FIELD_OF_VIEW_FIELD_NUMBER: _ClassVar[int]
    HEIGHT_FIELD_NUMBER: _ClassVar[int]
    PIXEL_ERROR_FIELD_NUMBER: _ClassVar[int]
    POSITION_FIELD_NUMBER: _ClassVar[int]
    WIDTH_FIELD_NUMBER: _ClassVar[int]
    direction: _containers.RepeatedScalarFieldContainer[float]
    field_of_view: float
    height: int
    pixel_error: float
    position: _containers.RepeatedScalarFieldContainer[float]
    width: int
    def __init__(self, position: _Optional[_Iterable[float]] = ..., direction: _Optional[_Iterable[float]] = ..., field_of_view: _Optional[float] = ..., width: _Optional[int] = ..., height: _Optional[int] = ..., pixel_error: _Optional[float] = ...) -> None: ...

class ExportTilesRequest(_message.Message):
    __slots__ = ["base_url", "format", "image", "interval", "max_zoom", "model", "shard", "tile_size"]
    BASE_URL_FIELD_NUMBER: _ClassVar[int]
    FORMAT_FIELD_NUMBER: _ClassVar[int]
    IMAGE_FIELD_NUMBER: _ClassVar[int]
    INTERVAL_FIELD_NUMBER: _ClassVar[int]
    MAX_ZOOM_FIELD_NUMBER: _ClassVar[int]
    MODEL_FIELD_NUMBER: _ClassVar[int]
    SHARD_FIELD_NUMBER: _ClassVar[int]
    TILE_SIZE_FIELD_NUMBER: _ClassVar[int]
    base_url: str
    format: TileFormat
    image: TileImage
    interval: float
    max_zoom: int
    model: _model_pb2.ModelSource
    shard: _common_pb2.Shard
    tile_size: int
    def __init__(self, model: _Optional[_Union[_model_pb2.ModelSource, _Mapping]] = ..., format: _Optional[_Union[TileFormat, str]] = ..., max_zoom: _Optional[int] = ..., base_url: _Optional[str] = ..., image: _Optional[_Union[TileImage, str]] = ..., tile_size: _Optional[int] = ..., interval: _Optional[float] = ..., shard: _Optional[_Union[_common_pb2.Shard, _Mapping]] = ...) -> None: ...

class ExportTilesResponse(_message.Message):
    __slots__ = ["export_id", "files", "total_files"]
    EXPORT_ID_FIELD_NUMBER: _ClassVar[int]
    FILES_FIELD_NUMBER: _ClassVar[int]
    TOTAL_FILES_FIELD_NUMBER: _ClassVar[int]
    export_id: str
    files: _containers.RepeatedCompositeFieldContainer[TileFile]
    total_files: int
    def __init__(self, files: _Optional[_Iterable[_Union[TileFile, _Mapping]]] = ..., total_files: _Optional[int] = ..., export_id: _Optional[str] = ...) -> None: ...

class SampleRequest(_message.Message):
    __slots__ = ["count", "ellipsoidal", "model", "on_globe", "path"]
    COUNT_FIELD_NUMBER: _ClassVar[int]
    ELLIPSOIDAL_FIELD_NUMBER: _ClassVar[int]
    MODEL_FIELD_NUMBER: _ClassVar[int]
    ON_GLOBE_FIELD_NUMBER: _ClassVar[int]
    PATH_FIELD_NUMBER: _ClassVar[int]
    count: int
    ellipsoidal: bool
    model: _model_pb2.ModelSource
    on_globe: bool
    path: _common_pb2.Array
    def __init__(self, model: _Optional[_Union[_model_pb2.ModelSource, _Mapping]] = ..., path: _Optional[_Union[_common_pb2.Array, _Mapping]] = ..., count: _Optional[int] = ..., on_globe: bool = ..., ellipsoidal: bool = ...) -> None: ...

class SampleResponse(_message.Message):
    __slots__ = ["samples"]
    SAMPLES_FIELD_NUMBER: _ClassVar[int]
    samples: _common_pb2.Array
    def __init__(self, samples: _Optional[_Union[_common_pb2.Array, _Mapping]] = ...) -> None: ...

class StreamRequest(_message.Message):
    __slots__ = ["camera", "have", "model", "region", "tolerance"]
    class HaveEntry(_message.Message):
        __slots__ = ["key", "value"]
        KEY_FIELD_NUMBER: _ClassVar[int]
        VALUE_FIELD_NUMBER: _ClassVar[int]
        key: int
        value: int
        def __init__(self, key: _Optional[int] = ..., value: _Optional[int] = ...) -> None: ...
    CAMERA_FIELD_NUMBER: _ClassVar[int]
    HAVE_FIELD_NUMBER: _ClassVar[int]
    MODEL_FIELD_NUMBER: _ClassVar[int]
    REGION_FIELD_NUMBER: _ClassVar[int]
    TOLERANCE_FIELD_NUMBER: _ClassVar[int]
    camera: Camera
    have: _containers.ScalarMap[int, int]
    model: _model_pb2.ModelSource
    region: _common_pb2.Region
    tolerance: float
    def __init__(self, model: _Optional[_Union[_model_pb2.ModelSource, _Mapping]] = ..., region: _Optional[_Union[_common_pb2.Region, _Mapping]] = ..., tolerance: _Optional[float] = ..., camera: _Optional[_Union[Camera, _Mapping]] = ..., have: _Optional[_Mapping[int, int]] = ...) -> None: ...

class StreamResponse(_message.Message):
    __slots__ = ["model", "summary", "tile"]
    MODEL_FIELD_NUMBER: _ClassVar[int]
    SUMMARY_FIELD_NUMBER: _ClassVar[int]
    TILE_FIELD_NUMBER: _ClassVar[int]
    model: _model_pb2.Model
    summary: StreamSummary
    tile: TerrainTile
    def __init__(self, model: _Optional[_Union[_model_pb2.Model, _Mapping]] = ..., tile: _Optional[_Union[TerrainTile, _Mapping]] = ..., summary: _Optional[_Union[StreamSummary, _Mapping]] = ...) -> None: ...

class StreamSummary(_message.Message):
    __slots__ = ["max_error", "tiles", "tolerance_met"]
    MAX_ERROR_FIELD_NUMBER: _ClassVar[int]
    TILES_FIELD_NUMBER: _ClassVar[int]
    TOLERANCE_MET_FIELD_NUMBER: _ClassVar[int]
    max_error: float
    tiles: int
    tolerance_met: bool
    def __init__(self, max_error: _Optional[float] = ..., tolerance_met: bool = ..., tiles: _Optional[int] = ...) -> None: ...

class TerrainTile(_message.Message):
    __slots__ = ["block", "columns", "data_runs", "first_column", "first_row", "heights", "max_error", "rows", "spacing"]
    BLOCK_FIELD_NUMBER: _ClassVar[int]
    COLUMNS_FIELD_NUMBER: _ClassVar[int]
    DATA_RUNS_FIELD_NUMBER: _ClassVar[int]
    FIRST_COLUMN_FIELD_NUMBER: _ClassVar[int]
    FIRST_ROW_FIELD_NUMBER: _ClassVar[int]
    HEIGHTS_FIELD_NUMBER: _ClassVar[int]
    MAX_ERROR_FIELD_NUMBER: _ClassVar[int]
    ROWS_FIELD_NUMBER: _ClassVar[int]
    SPACING_FIELD_NUMBER: _ClassVar[int]
    block: int
    columns: int
    data_runs: _containers.RepeatedScalarFieldContainer[int]
    first_column: int
    first_row: int
    heights: _common_pb2.Array
    max_error: float
    rows: int
    spacing: int
    def __init__(self, block: _Optional[int] = ..., spacing: _Optional[int] = ..., first_column: _Optional[int] = ..., first_row: _Optional[int] = ..., heights: _Optional[_Union[_common_pb2.Array, _Mapping]] = ..., max_error: _Optional[float] = ..., columns: _Optional[int] = ..., rows: _Optional[int] = ..., data_runs: _Optional[_Iterable[int]] = ...) -> None: ...

class TileFile(_message.Message):
    __slots__ = ["content", "path"]
    CONTENT_FIELD_NUMBER: _ClassVar[int]
    PATH_FIELD_NUMBER: _ClassVar[int]
    content: bytes
    path: str
    def __init__(self, path: _Optional[str] = ..., content: _Optional[bytes] = ...) -> None: ...

class TileFormat(int, metaclass=_enum_type_wrapper.EnumTypeWrapper):
    __slots__ = []

class TileImage(int, metaclass=_enum_type_wrapper.EnumTypeWrapper):
    __slots__ = []
