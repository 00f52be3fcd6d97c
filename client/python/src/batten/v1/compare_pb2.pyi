from batten.v1 import common_pb2 as _common_pb2
from batten.v1 import dyadic_pb2 as _dyadic_pb2
from batten.v1 import model_pb2 as _model_pb2
from google.protobuf.internal import containers as _containers
from google.protobuf import descriptor as _descriptor
from google.protobuf import message as _message
from typing import ClassVar as _ClassVar, Iterable as _Iterable, Mapping as _Mapping, Optional as _Optional, Union as _Union

DESCRIPTOR: _descriptor.FileDescriptor

class CompareRequest(_message.Message):
    __slots__ = ["area", "first", "in_space", "name", "second", "tolerance"]
    AREA_FIELD_NUMBER: _ClassVar[int]
    FIRST_FIELD_NUMBER: _ClassVar[int]
    IN_SPACE_FIELD_NUMBER: _ClassVar[int]
    NAME_FIELD_NUMBER: _ClassVar[int]
    SECOND_FIELD_NUMBER: _ClassVar[int]
    TOLERANCE_FIELD_NUMBER: _ClassVar[int]
    area: _dyadic_pb2.Area
    first: _model_pb2.ModelSource
    in_space: bool
    name: str
    second: _model_pb2.ModelSource
    tolerance: float
    def __init__(self, first: _Optional[_Union[_model_pb2.ModelSource, _Mapping]] = ..., second: _Optional[_Union[_model_pb2.ModelSource, _Mapping]] = ..., tolerance: _Optional[float] = ..., area: _Optional[_Union[_dyadic_pb2.Area, _Mapping]] = ..., name: _Optional[str] = ..., in_space: bool = ...) -> None: ...

class CompareResponse(_message.Message):
    __slots__ = ["progress", "result"]
    PROGRESS_FIELD_NUMBER: _ClassVar[int]
    RESULT_FIELD_NUMBER: _ClassVar[int]
    progress: _common_pb2.Progress
    result: CompareResult
    def __init__(self, progress: _Optional[_Union[_common_pb2.Progress, _Mapping]] = ..., result: _Optional[_Union[CompareResult, _Mapping]] = ...) -> None: ...

class CompareResult(_message.Message):
    __slots__ = ["assumptions", "backward", "change", "earthwork", "forward", "max_distance", "max_error", "model", "tolerance", "tolerance_met", "units", "warnings"]
    ASSUMPTIONS_FIELD_NUMBER: _ClassVar[int]
    BACKWARD_FIELD_NUMBER: _ClassVar[int]
    CHANGE_FIELD_NUMBER: _ClassVar[int]
    EARTHWORK_FIELD_NUMBER: _ClassVar[int]
    FORWARD_FIELD_NUMBER: _ClassVar[int]
    MAX_DISTANCE_FIELD_NUMBER: _ClassVar[int]
    MAX_ERROR_FIELD_NUMBER: _ClassVar[int]
    MODEL_FIELD_NUMBER: _ClassVar[int]
    TOLERANCE_FIELD_NUMBER: _ClassVar[int]
    TOLERANCE_MET_FIELD_NUMBER: _ClassVar[int]
    UNITS_FIELD_NUMBER: _ClassVar[int]
    WARNINGS_FIELD_NUMBER: _ClassVar[int]
    assumptions: _containers.RepeatedScalarFieldContainer[str]
    backward: Distances
    change: _common_pb2.Interval
    earthwork: CutAndFill
    forward: Distances
    max_distance: float
    max_error: float
    model: _model_pb2.Model
    tolerance: float
    tolerance_met: bool
    units: str
    warnings: _containers.RepeatedScalarFieldContainer[str]
    def __init__(self, max_distance: _Optional[float] = ..., forward: _Optional[_Union[Distances, _Mapping]] = ..., backward: _Optional[_Union[Distances, _Mapping]] = ..., earthwork: _Optional[_Union[CutAndFill, _Mapping]] = ..., change: _Optional[_Union[_common_pb2.Interval, _Mapping]] = ..., model: _Optional[_Union[_model_pb2.Model, _Mapping]] = ..., tolerance: _Optional[float] = ..., max_error: _Optional[float] = ..., tolerance_met: bool = ..., units: _Optional[str] = ..., assumptions: _Optional[_Iterable[str]] = ..., warnings: _Optional[_Iterable[str]] = ...) -> None: ...

class CutAndFill(_message.Message):
    __slots__ = ["area", "cut", "error", "fill", "net"]
    AREA_FIELD_NUMBER: _ClassVar[int]
    CUT_FIELD_NUMBER: _ClassVar[int]
    ERROR_FIELD_NUMBER: _ClassVar[int]
    FILL_FIELD_NUMBER: _ClassVar[int]
    NET_FIELD_NUMBER: _ClassVar[int]
    area: float
    cut: float
    error: float
    fill: float
    net: float
    def __init__(self, cut: _Optional[float] = ..., fill: _Optional[float] = ..., net: _Optional[float] = ..., area: _Optional[float] = ..., error: _Optional[float] = ...) -> None: ...

class Distances(_message.Message):
    __slots__ = ["at", "max", "max_error", "mean", "mean_error", "nearest", "rms"]
    AT_FIELD_NUMBER: _ClassVar[int]
    MAX_ERROR_FIELD_NUMBER: _ClassVar[int]
    MAX_FIELD_NUMBER: _ClassVar[int]
    MEAN_ERROR_FIELD_NUMBER: _ClassVar[int]
    MEAN_FIELD_NUMBER: _ClassVar[int]
    NEAREST_FIELD_NUMBER: _ClassVar[int]
    RMS_FIELD_NUMBER: _ClassVar[int]
    at: _containers.RepeatedScalarFieldContainer[float]
    max: float
    max_error: float
    mean: float
    mean_error: float
    nearest: _containers.RepeatedScalarFieldContainer[float]
    rms: float
    def __init__(self, max: _Optional[float] = ..., at: _Optional[_Iterable[float]] = ..., nearest: _Optional[_Iterable[float]] = ..., mean: _Optional[float] = ..., rms: _Optional[float] = ..., max_error: _Optional[float] = ..., mean_error: _Optional[float] = ...) -> None: ...
