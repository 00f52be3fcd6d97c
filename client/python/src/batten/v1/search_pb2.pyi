from batten.v1 import common_pb2 as _common_pb2
from batten.v1 import model_pb2 as _model_pb2
from google.protobuf.internal import containers as _containers
from google.protobuf.internal import enum_type_wrapper as _enum_type_wrapper
from google.protobuf import descriptor as _descriptor
from google.protobuf import message as _message
from typing import ClassVar as _ClassVar, Iterable as _Iterable, Mapping as _Mapping, Optional as _Optional, Union as _Union

DESCRIPTOR: _descriptor.FileDescriptor
DISTANCE_SIGN_NONE: DistanceSign
DISTANCE_SIGN_SIDE: DistanceSign
DISTANCE_SIGN_UNSPECIFIED: DistanceSign

class ClosestRequest(_message.Message):
    __slots__ = ["classes", "columns", "files", "limit", "mask_gaps", "max_distance", "model", "ply", "points", "sign", "skip_missing", "tolerance", "units"]
    CLASSES_FIELD_NUMBER: _ClassVar[int]
    COLUMNS_FIELD_NUMBER: _ClassVar[int]
    FILES_FIELD_NUMBER: _ClassVar[int]
    LIMIT_FIELD_NUMBER: _ClassVar[int]
    MASK_GAPS_FIELD_NUMBER: _ClassVar[int]
    MAX_DISTANCE_FIELD_NUMBER: _ClassVar[int]
    MODEL_FIELD_NUMBER: _ClassVar[int]
    PLY_FIELD_NUMBER: _ClassVar[int]
    POINTS_FIELD_NUMBER: _ClassVar[int]
    SIGN_FIELD_NUMBER: _ClassVar[int]
    SKIP_MISSING_FIELD_NUMBER: _ClassVar[int]
    TOLERANCE_FIELD_NUMBER: _ClassVar[int]
    UNITS_FIELD_NUMBER: _ClassVar[int]
    classes: _containers.RepeatedScalarFieldContainer[int]
    columns: _containers.RepeatedScalarFieldContainer[str]
    files: _containers.RepeatedCompositeFieldContainer[_common_pb2.File]
    limit: float
    mask_gaps: bool
    max_distance: float
    model: _model_pb2.ModelSource
    ply: bool
    points: _common_pb2.Array
    sign: DistanceSign
    skip_missing: bool
    tolerance: float
    units: str
    def __init__(self, model: _Optional[_Union[_model_pb2.ModelSource, _Mapping]] = ..., points: _Optional[_Union[_common_pb2.Array, _Mapping]] = ..., files: _Optional[_Iterable[_Union[_common_pb2.File, _Mapping]]] = ..., columns: _Optional[_Iterable[str]] = ..., classes: _Optional[_Iterable[int]] = ..., units: _Optional[str] = ..., tolerance: _Optional[float] = ..., sign: _Optional[_Union[DistanceSign, str]] = ..., max_distance: _Optional[float] = ..., limit: _Optional[float] = ..., ply: bool = ..., mask_gaps: bool = ..., skip_missing: bool = ...) -> None: ...

class ClosestResponse(_message.Message):
    __slots__ = ["file_data", "progress", "result", "rows"]
    FILE_DATA_FIELD_NUMBER: _ClassVar[int]
    PROGRESS_FIELD_NUMBER: _ClassVar[int]
    RESULT_FIELD_NUMBER: _ClassVar[int]
    ROWS_FIELD_NUMBER: _ClassVar[int]
    file_data: bytes
    progress: _common_pb2.Progress
    result: SearchSummary
    rows: _common_pb2.Array
    def __init__(self, rows: _Optional[_Union[_common_pb2.Array, _Mapping]] = ..., progress: _Optional[_Union[_common_pb2.Progress, _Mapping]] = ..., file_data: _Optional[bytes] = ..., result: _Optional[_Union[SearchSummary, _Mapping]] = ...) -> None: ...

class Deviation(_message.Message):
    __slots__ = ["colour_limit", "max", "mean", "median", "min", "percentile_95", "percentile_99", "rms", "standard_deviation", "within_limit", "worst_row"]
    COLOUR_LIMIT_FIELD_NUMBER: _ClassVar[int]
    MAX_FIELD_NUMBER: _ClassVar[int]
    MEAN_FIELD_NUMBER: _ClassVar[int]
    MEDIAN_FIELD_NUMBER: _ClassVar[int]
    MIN_FIELD_NUMBER: _ClassVar[int]
    PERCENTILE_95_FIELD_NUMBER: _ClassVar[int]
    PERCENTILE_99_FIELD_NUMBER: _ClassVar[int]
    RMS_FIELD_NUMBER: _ClassVar[int]
    STANDARD_DEVIATION_FIELD_NUMBER: _ClassVar[int]
    WITHIN_LIMIT_FIELD_NUMBER: _ClassVar[int]
    WORST_ROW_FIELD_NUMBER: _ClassVar[int]
    colour_limit: float
    max: float
    mean: float
    median: float
    min: float
    percentile_95: float
    percentile_99: float
    rms: float
    standard_deviation: float
    within_limit: int
    worst_row: int
    def __init__(self, min: _Optional[float] = ..., max: _Optional[float] = ..., mean: _Optional[float] = ..., standard_deviation: _Optional[float] = ..., rms: _Optional[float] = ..., median: _Optional[float] = ..., percentile_95: _Optional[float] = ..., percentile_99: _Optional[float] = ..., worst_row: _Optional[int] = ..., within_limit: _Optional[int] = ..., colour_limit: _Optional[float] = ...) -> None: ...

class RaycastRequest(_message.Message):
    __slots__ = ["all", "mask_gaps", "max_distance", "min_distance", "model", "rays", "rays_file", "refraction", "segments", "tolerance"]
    ALL_FIELD_NUMBER: _ClassVar[int]
    MASK_GAPS_FIELD_NUMBER: _ClassVar[int]
    MAX_DISTANCE_FIELD_NUMBER: _ClassVar[int]
    MIN_DISTANCE_FIELD_NUMBER: _ClassVar[int]
    MODEL_FIELD_NUMBER: _ClassVar[int]
    RAYS_FIELD_NUMBER: _ClassVar[int]
    RAYS_FILE_FIELD_NUMBER: _ClassVar[int]
    REFRACTION_FIELD_NUMBER: _ClassVar[int]
    SEGMENTS_FIELD_NUMBER: _ClassVar[int]
    TOLERANCE_FIELD_NUMBER: _ClassVar[int]
    all: bool
    mask_gaps: bool
    max_distance: float
    min_distance: float
    model: _model_pb2.ModelSource
    rays: _common_pb2.Array
    rays_file: _common_pb2.File
    refraction: float
    segments: bool
    tolerance: float
    def __init__(self, model: _Optional[_Union[_model_pb2.ModelSource, _Mapping]] = ..., rays: _Optional[_Union[_common_pb2.Array, _Mapping]] = ..., rays_file: _Optional[_Union[_common_pb2.File, _Mapping]] = ..., all: bool = ..., segments: bool = ..., min_distance: _Optional[float] = ..., max_distance: _Optional[float] = ..., tolerance: _Optional[float] = ..., mask_gaps: bool = ..., refraction: _Optional[float] = ...) -> None: ...

class RaycastResponse(_message.Message):
    __slots__ = ["progress", "result", "rows"]
    PROGRESS_FIELD_NUMBER: _ClassVar[int]
    RESULT_FIELD_NUMBER: _ClassVar[int]
    ROWS_FIELD_NUMBER: _ClassVar[int]
    progress: _common_pb2.Progress
    result: SearchSummary
    rows: _common_pb2.Array
    def __init__(self, rows: _Optional[_Union[_common_pb2.Array, _Mapping]] = ..., progress: _Optional[_Union[_common_pb2.Progress, _Mapping]] = ..., result: _Optional[_Union[SearchSummary, _Mapping]] = ...) -> None: ...

class SearchSummary(_message.Message):
    __slots__ = ["assumptions", "columns", "deviation", "has_signs", "max_error", "misses", "queries", "tolerance", "tolerance_met", "units", "warnings"]
    ASSUMPTIONS_FIELD_NUMBER: _ClassVar[int]
    COLUMNS_FIELD_NUMBER: _ClassVar[int]
    DEVIATION_FIELD_NUMBER: _ClassVar[int]
    HAS_SIGNS_FIELD_NUMBER: _ClassVar[int]
    MAX_ERROR_FIELD_NUMBER: _ClassVar[int]
    MISSES_FIELD_NUMBER: _ClassVar[int]
    QUERIES_FIELD_NUMBER: _ClassVar[int]
    TOLERANCE_FIELD_NUMBER: _ClassVar[int]
    TOLERANCE_MET_FIELD_NUMBER: _ClassVar[int]
    UNITS_FIELD_NUMBER: _ClassVar[int]
    WARNINGS_FIELD_NUMBER: _ClassVar[int]
    assumptions: _containers.RepeatedScalarFieldContainer[str]
    columns: _containers.RepeatedScalarFieldContainer[str]
    deviation: Deviation
    has_signs: bool
    max_error: float
    misses: int
    queries: int
    tolerance: float
    tolerance_met: bool
    units: str
    warnings: _containers.RepeatedScalarFieldContainer[str]
    def __init__(self, columns: _Optional[_Iterable[str]] = ..., queries: _Optional[int] = ..., misses: _Optional[int] = ..., has_signs: bool = ..., deviation: _Optional[_Union[Deviation, _Mapping]] = ..., tolerance: _Optional[float] = ..., max_error: _Optional[float] = ..., tolerance_met: bool = ..., units: _Optional[str] = ..., assumptions: _Optional[_Iterable[str]] = ..., warnings: _Optional[_Iterable[str]] = ...) -> None: ...

class DistanceSign(int, metaclass=_enum_type_wrapper.EnumTypeWrapper):
    __slots__ = []
