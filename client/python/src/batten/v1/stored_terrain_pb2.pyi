from batten.v1 import model_pb2 as _model_pb2
from google.protobuf.internal import containers as _containers
from google.protobuf import descriptor as _descriptor
from google.protobuf import message as _message
from typing import ClassVar as _ClassVar, Iterable as _Iterable, Mapping as _Mapping, Optional as _Optional, Union as _Union

DESCRIPTOR: _descriptor.FileDescriptor

class StoredBlocks(_message.Message):
    __slots__ = ["blocks", "index", "max_error", "piece", "ranges", "segments", "squared_error", "valid_cells"]
    BLOCKS_FIELD_NUMBER: _ClassVar[int]
    INDEX_FIELD_NUMBER: _ClassVar[int]
    MAX_ERROR_FIELD_NUMBER: _ClassVar[int]
    PIECE_FIELD_NUMBER: _ClassVar[int]
    RANGES_FIELD_NUMBER: _ClassVar[int]
    SEGMENTS_FIELD_NUMBER: _ClassVar[int]
    SQUARED_ERROR_FIELD_NUMBER: _ClassVar[int]
    VALID_CELLS_FIELD_NUMBER: _ClassVar[int]
    blocks: _containers.RepeatedScalarFieldContainer[int]
    index: bytes
    max_error: float
    piece: int
    ranges: _containers.RepeatedScalarFieldContainer[float]
    segments: int
    squared_error: float
    valid_cells: int
    def __init__(self, piece: _Optional[int] = ..., blocks: _Optional[_Iterable[int]] = ..., index: _Optional[bytes] = ..., segments: _Optional[int] = ..., valid_cells: _Optional[int] = ..., max_error: _Optional[float] = ..., squared_error: _Optional[float] = ..., ranges: _Optional[_Iterable[float]] = ...) -> None: ...

class StoredClearing(_message.Message):
    __slots__ = ["grid", "windows"]
    GRID_FIELD_NUMBER: _ClassVar[int]
    WINDOWS_FIELD_NUMBER: _ClassVar[int]
    grid: int
    windows: _containers.RepeatedScalarFieldContainer[int]
    def __init__(self, grid: _Optional[int] = ..., windows: _Optional[_Iterable[int]] = ...) -> None: ...

class StoredDelivery(_message.Message):
    __slots__ = ["clearings", "index_blobs", "overlays", "pieces", "previous"]
    CLEARINGS_FIELD_NUMBER: _ClassVar[int]
    INDEX_BLOBS_FIELD_NUMBER: _ClassVar[int]
    OVERLAYS_FIELD_NUMBER: _ClassVar[int]
    PIECES_FIELD_NUMBER: _ClassVar[int]
    PREVIOUS_FIELD_NUMBER: _ClassVar[int]
    clearings: _containers.RepeatedCompositeFieldContainer[StoredClearing]
    index_blobs: int
    overlays: int
    pieces: _containers.RepeatedCompositeFieldContainer[StoredPiece]
    previous: int
    def __init__(self, previous: _Optional[int] = ..., overlays: _Optional[int] = ..., clearings: _Optional[_Iterable[_Union[StoredClearing, _Mapping]]] = ..., pieces: _Optional[_Iterable[_Union[StoredPiece, _Mapping]]] = ..., index_blobs: _Optional[int] = ...) -> None: ...

class StoredGrid(_message.Message):
    __slots__ = ["clearings", "pieces", "rank"]
    CLEARINGS_FIELD_NUMBER: _ClassVar[int]
    PIECES_FIELD_NUMBER: _ClassVar[int]
    RANK_FIELD_NUMBER: _ClassVar[int]
    clearings: _containers.RepeatedCompositeFieldContainer[StoredClearing]
    pieces: _containers.RepeatedCompositeFieldContainer[StoredPiece]
    rank: int
    def __init__(self, rank: _Optional[int] = ..., pieces: _Optional[_Iterable[_Union[StoredPiece, _Mapping]]] = ..., clearings: _Optional[_Iterable[_Union[StoredClearing, _Mapping]]] = ...) -> None: ...

class StoredIndexPage(_message.Message):
    __slots__ = ["areas", "boxes", "children", "grid_count", "grids"]
    AREAS_FIELD_NUMBER: _ClassVar[int]
    BOXES_FIELD_NUMBER: _ClassVar[int]
    CHILDREN_FIELD_NUMBER: _ClassVar[int]
    GRIDS_FIELD_NUMBER: _ClassVar[int]
    GRID_COUNT_FIELD_NUMBER: _ClassVar[int]
    areas: _containers.RepeatedScalarFieldContainer[float]
    boxes: _containers.RepeatedScalarFieldContainer[float]
    children: _containers.RepeatedScalarFieldContainer[int]
    grid_count: int
    grids: _containers.RepeatedCompositeFieldContainer[StoredGrid]
    def __init__(self, boxes: _Optional[_Iterable[float]] = ..., children: _Optional[_Iterable[int]] = ..., grids: _Optional[_Iterable[_Union[StoredGrid, _Mapping]]] = ..., grid_count: _Optional[int] = ..., areas: _Optional[_Iterable[float]] = ...) -> None: ...

class StoredPiece(_message.Message):
    __slots__ = ["blob_count", "column", "description", "file_names", "file_windows", "first_blob", "grid", "row"]
    BLOB_COUNT_FIELD_NUMBER: _ClassVar[int]
    COLUMN_FIELD_NUMBER: _ClassVar[int]
    DESCRIPTION_FIELD_NUMBER: _ClassVar[int]
    FILE_NAMES_FIELD_NUMBER: _ClassVar[int]
    FILE_WINDOWS_FIELD_NUMBER: _ClassVar[int]
    FIRST_BLOB_FIELD_NUMBER: _ClassVar[int]
    GRID_FIELD_NUMBER: _ClassVar[int]
    ROW_FIELD_NUMBER: _ClassVar[int]
    blob_count: int
    column: int
    description: _model_pb2.Model
    file_names: _containers.RepeatedScalarFieldContainer[int]
    file_windows: _containers.RepeatedScalarFieldContainer[int]
    first_blob: int
    grid: int
    row: int
    def __init__(self, description: _Optional[_Union[_model_pb2.Model, _Mapping]] = ..., first_blob: _Optional[int] = ..., blob_count: _Optional[int] = ..., grid: _Optional[int] = ..., column: _Optional[int] = ..., row: _Optional[int] = ..., file_windows: _Optional[_Iterable[int]] = ..., file_names: _Optional[_Iterable[int]] = ...) -> None: ...

class StoredRaster(_message.Message):
    __slots__ = ["description", "fault", "georeferenced", "name", "named_depths", "negated", "negated_by_file", "on_earth", "unit", "zoom"]
    DESCRIPTION_FIELD_NUMBER: _ClassVar[int]
    FAULT_FIELD_NUMBER: _ClassVar[int]
    GEOREFERENCED_FIELD_NUMBER: _ClassVar[int]
    NAMED_DEPTHS_FIELD_NUMBER: _ClassVar[int]
    NAME_FIELD_NUMBER: _ClassVar[int]
    NEGATED_BY_FILE_FIELD_NUMBER: _ClassVar[int]
    NEGATED_FIELD_NUMBER: _ClassVar[int]
    ON_EARTH_FIELD_NUMBER: _ClassVar[int]
    UNIT_FIELD_NUMBER: _ClassVar[int]
    ZOOM_FIELD_NUMBER: _ClassVar[int]
    description: _model_pb2.Model
    fault: str
    georeferenced: bool
    name: str
    named_depths: bool
    negated: bool
    negated_by_file: bool
    on_earth: bool
    unit: int
    zoom: int
    def __init__(self, unit: _Optional[int] = ..., name: _Optional[str] = ..., fault: _Optional[str] = ..., description: _Optional[_Union[_model_pb2.Model, _Mapping]] = ..., on_earth: bool = ..., georeferenced: bool = ..., zoom: _Optional[int] = ..., negated: bool = ..., negated_by_file: bool = ..., named_depths: bool = ...) -> None: ...

class StoredShard(_message.Message):
    __slots__ = ["parts", "saw_huge"]
    PARTS_FIELD_NUMBER: _ClassVar[int]
    SAW_HUGE_FIELD_NUMBER: _ClassVar[int]
    parts: _containers.RepeatedCompositeFieldContainer[StoredBlocks]
    saw_huge: bool
    def __init__(self, parts: _Optional[_Iterable[_Union[StoredBlocks, _Mapping]]] = ..., saw_huge: bool = ...) -> None: ...

class StoredSurvey(_message.Message):
    __slots__ = ["left_out", "rasters", "skipped"]
    LEFT_OUT_FIELD_NUMBER: _ClassVar[int]
    RASTERS_FIELD_NUMBER: _ClassVar[int]
    SKIPPED_FIELD_NUMBER: _ClassVar[int]
    left_out: _containers.RepeatedScalarFieldContainer[str]
    rasters: _containers.RepeatedCompositeFieldContainer[StoredRaster]
    skipped: _containers.RepeatedScalarFieldContainer[str]
    def __init__(self, rasters: _Optional[_Iterable[_Union[StoredRaster, _Mapping]]] = ..., left_out: _Optional[_Iterable[str]] = ..., skipped: _Optional[_Iterable[str]] = ...) -> None: ...
