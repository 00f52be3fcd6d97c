from batten.v1 import common_pb2 as _common_pb2
from batten.v1 import model_pb2 as _model_pb2
from google.protobuf.internal import containers as _containers
from google.protobuf import descriptor as _descriptor
from google.protobuf import message as _message
from typing import ClassVar as _ClassVar, Iterable as _Iterable, Mapping as _Mapping, Optional as _Optional, Union as _Union

DESCRIPTOR: _descriptor.FileDescriptor

class EvaluateRequest(_message.Message):
    __slots__ = ["boxes", "clamp", "curvature", "derivatives", "extrapolate", "grid", "level", "mask_gaps", "model", "normal", "patch", "points", "points_file", "precision"]
    BOXES_FIELD_NUMBER: _ClassVar[int]
    CLAMP_FIELD_NUMBER: _ClassVar[int]
    CURVATURE_FIELD_NUMBER: _ClassVar[int]
    DERIVATIVES_FIELD_NUMBER: _ClassVar[int]
    EXTRAPOLATE_FIELD_NUMBER: _ClassVar[int]
    GRID_FIELD_NUMBER: _ClassVar[int]
    LEVEL_FIELD_NUMBER: _ClassVar[int]
    MASK_GAPS_FIELD_NUMBER: _ClassVar[int]
    MODEL_FIELD_NUMBER: _ClassVar[int]
    NORMAL_FIELD_NUMBER: _ClassVar[int]
    PATCH_FIELD_NUMBER: _ClassVar[int]
    POINTS_FIELD_NUMBER: _ClassVar[int]
    POINTS_FILE_FIELD_NUMBER: _ClassVar[int]
    PRECISION_FIELD_NUMBER: _ClassVar[int]
    boxes: _common_pb2.Array
    clamp: bool
    curvature: bool
    derivatives: int
    extrapolate: bool
    grid: Grid
    level: int
    mask_gaps: bool
    model: _model_pb2.ModelSource
    normal: bool
    patch: int
    points: _common_pb2.Array
    points_file: _common_pb2.File
    precision: _common_pb2.ScalarType
    def __init__(self, model: _Optional[_Union[_model_pb2.ModelSource, _Mapping]] = ..., patch: _Optional[int] = ..., grid: _Optional[_Union[Grid, _Mapping]] = ..., points: _Optional[_Union[_common_pb2.Array, _Mapping]] = ..., points_file: _Optional[_Union[_common_pb2.File, _Mapping]] = ..., boxes: _Optional[_Union[_common_pb2.Array, _Mapping]] = ..., derivatives: _Optional[int] = ..., normal: bool = ..., curvature: bool = ..., clamp: bool = ..., precision: _Optional[_Union[_common_pb2.ScalarType, str]] = ..., mask_gaps: bool = ..., level: _Optional[int] = ..., extrapolate: bool = ...) -> None: ...

class EvaluateResponse(_message.Message):
    __slots__ = ["columns", "first_row", "patch", "revision", "total_rows", "values"]
    COLUMNS_FIELD_NUMBER: _ClassVar[int]
    FIRST_ROW_FIELD_NUMBER: _ClassVar[int]
    PATCH_FIELD_NUMBER: _ClassVar[int]
    REVISION_FIELD_NUMBER: _ClassVar[int]
    TOTAL_ROWS_FIELD_NUMBER: _ClassVar[int]
    VALUES_FIELD_NUMBER: _ClassVar[int]
    columns: _containers.RepeatedScalarFieldContainer[str]
    first_row: int
    patch: int
    revision: int
    total_rows: int
    values: _common_pb2.Array
    def __init__(self, values: _Optional[_Union[_common_pb2.Array, _Mapping]] = ..., patch: _Optional[int] = ..., first_row: _Optional[int] = ..., columns: _Optional[_Iterable[str]] = ..., total_rows: _Optional[int] = ..., revision: _Optional[int] = ...) -> None: ...

class Grid(_message.Message):
    __slots__ = ["axes"]
    AXES_FIELD_NUMBER: _ClassVar[int]
    axes: _containers.RepeatedCompositeFieldContainer[GridAxis]
    def __init__(self, axes: _Optional[_Iterable[_Union[GridAxis, _Mapping]]] = ...) -> None: ...

class GridAxis(_message.Message):
    __slots__ = ["count", "range"]
    COUNT_FIELD_NUMBER: _ClassVar[int]
    RANGE_FIELD_NUMBER: _ClassVar[int]
    count: int
    range: _common_pb2.Interval
    def __init__(self, count: _Optional[int] = ..., range: _Optional[_Union[_common_pb2.Interval, _Mapping]] = ...) -> None: ...
