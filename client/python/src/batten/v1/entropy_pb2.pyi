from batten.v1 import common_pb2 as _common_pb2
from batten.v1 import model_pb2 as _model_pb2
from google.protobuf.internal import containers as _containers
from google.protobuf import descriptor as _descriptor
from google.protobuf import message as _message
from typing import ClassVar as _ClassVar, Iterable as _Iterable, Mapping as _Mapping, Optional as _Optional, Union as _Union

DESCRIPTOR: _descriptor.FileDescriptor

class EntropyDrop(_message.Message):
    __slots__ = ["bits", "radius"]
    BITS_FIELD_NUMBER: _ClassVar[int]
    RADIUS_FIELD_NUMBER: _ClassVar[int]
    bits: float
    radius: float
    def __init__(self, radius: _Optional[float] = ..., bits: _Optional[float] = ...) -> None: ...

class EntropyRequest(_message.Message):
    __slots__ = ["classes", "columns", "files", "max_points", "max_radius", "model", "name", "points", "radii", "tolerance"]
    CLASSES_FIELD_NUMBER: _ClassVar[int]
    COLUMNS_FIELD_NUMBER: _ClassVar[int]
    FILES_FIELD_NUMBER: _ClassVar[int]
    MAX_POINTS_FIELD_NUMBER: _ClassVar[int]
    MAX_RADIUS_FIELD_NUMBER: _ClassVar[int]
    MODEL_FIELD_NUMBER: _ClassVar[int]
    NAME_FIELD_NUMBER: _ClassVar[int]
    POINTS_FIELD_NUMBER: _ClassVar[int]
    RADII_FIELD_NUMBER: _ClassVar[int]
    TOLERANCE_FIELD_NUMBER: _ClassVar[int]
    classes: _containers.RepeatedScalarFieldContainer[int]
    columns: _containers.RepeatedScalarFieldContainer[str]
    files: _containers.RepeatedCompositeFieldContainer[_common_pb2.File]
    max_points: int
    max_radius: float
    model: _model_pb2.ModelSource
    name: str
    points: _common_pb2.Array
    radii: _containers.RepeatedScalarFieldContainer[float]
    tolerance: float
    def __init__(self, points: _Optional[_Union[_common_pb2.Array, _Mapping]] = ..., files: _Optional[_Iterable[_Union[_common_pb2.File, _Mapping]]] = ..., model: _Optional[_Union[_model_pb2.ModelSource, _Mapping]] = ..., columns: _Optional[_Iterable[str]] = ..., classes: _Optional[_Iterable[int]] = ..., radii: _Optional[_Iterable[float]] = ..., max_radius: _Optional[float] = ..., max_points: _Optional[int] = ..., tolerance: _Optional[float] = ..., name: _Optional[str] = ...) -> None: ...

class EntropyResponse(_message.Message):
    __slots__ = ["progress", "result"]
    PROGRESS_FIELD_NUMBER: _ClassVar[int]
    RESULT_FIELD_NUMBER: _ClassVar[int]
    progress: _common_pb2.Progress
    result: EntropyResult
    def __init__(self, progress: _Optional[_Union[_common_pb2.Progress, _Mapping]] = ..., result: _Optional[_Union[EntropyResult, _Mapping]] = ...) -> None: ...

class EntropyResult(_message.Message):
    __slots__ = ["assumptions", "drops", "model", "plot", "points", "rows", "steepest_radius", "suggested_radius", "tolerance_met", "triangles", "warnings"]
    ASSUMPTIONS_FIELD_NUMBER: _ClassVar[int]
    DROPS_FIELD_NUMBER: _ClassVar[int]
    MODEL_FIELD_NUMBER: _ClassVar[int]
    PLOT_FIELD_NUMBER: _ClassVar[int]
    POINTS_FIELD_NUMBER: _ClassVar[int]
    ROWS_FIELD_NUMBER: _ClassVar[int]
    STEEPEST_RADIUS_FIELD_NUMBER: _ClassVar[int]
    SUGGESTED_RADIUS_FIELD_NUMBER: _ClassVar[int]
    TOLERANCE_MET_FIELD_NUMBER: _ClassVar[int]
    TRIANGLES_FIELD_NUMBER: _ClassVar[int]
    WARNINGS_FIELD_NUMBER: _ClassVar[int]
    assumptions: _containers.RepeatedScalarFieldContainer[str]
    drops: _containers.RepeatedCompositeFieldContainer[EntropyDrop]
    model: _model_pb2.Model
    plot: str
    points: int
    rows: _containers.RepeatedCompositeFieldContainer[EntropyRow]
    steepest_radius: float
    suggested_radius: float
    tolerance_met: bool
    triangles: EntropyRow
    warnings: _containers.RepeatedScalarFieldContainer[str]
    def __init__(self, model: _Optional[_Union[_model_pb2.Model, _Mapping]] = ..., rows: _Optional[_Iterable[_Union[EntropyRow, _Mapping]]] = ..., drops: _Optional[_Iterable[_Union[EntropyDrop, _Mapping]]] = ..., steepest_radius: _Optional[float] = ..., suggested_radius: _Optional[float] = ..., triangles: _Optional[_Union[EntropyRow, _Mapping]] = ..., points: _Optional[int] = ..., tolerance_met: bool = ..., plot: _Optional[str] = ..., assumptions: _Optional[_Iterable[str]] = ..., warnings: _Optional[_Iterable[str]] = ...) -> None: ...

class EntropyRow(_message.Message):
    __slots__ = ["accuracy", "entropy", "error", "normalised", "radius", "simplices"]
    ACCURACY_FIELD_NUMBER: _ClassVar[int]
    ENTROPY_FIELD_NUMBER: _ClassVar[int]
    ERROR_FIELD_NUMBER: _ClassVar[int]
    NORMALISED_FIELD_NUMBER: _ClassVar[int]
    RADIUS_FIELD_NUMBER: _ClassVar[int]
    SIMPLICES_FIELD_NUMBER: _ClassVar[int]
    accuracy: float
    entropy: float
    error: float
    normalised: float
    radius: float
    simplices: int
    def __init__(self, radius: _Optional[float] = ..., entropy: _Optional[float] = ..., normalised: _Optional[float] = ..., accuracy: _Optional[float] = ..., simplices: _Optional[int] = ..., error: _Optional[float] = ...) -> None: ...
