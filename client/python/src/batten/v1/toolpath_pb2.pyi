from batten.v1 import common_pb2 as _common_pb2
from batten.v1 import model_pb2 as _model_pb2
from google.protobuf.internal import containers as _containers
from google.protobuf.internal import enum_type_wrapper as _enum_type_wrapper
from google.protobuf import descriptor as _descriptor
from google.protobuf import message as _message
from typing import ClassVar as _ClassVar, Iterable as _Iterable, Mapping as _Mapping, Optional as _Optional, Union as _Union

DESCRIPTOR: _descriptor.FileDescriptor
EXCESS_ACCELERATION: Excess
EXCESS_POSITION_JUMP: Excess
EXCESS_SPEED: Excess
EXCESS_SPEED_JUMP: Excess
EXCESS_TRAVEL: Excess
EXCESS_UNSPECIFIED: Excess

class AxisDemand(_message.Message):
    __slots__ = ["axis", "max_acceleration", "max_speed", "travel"]
    AXIS_FIELD_NUMBER: _ClassVar[int]
    MAX_ACCELERATION_FIELD_NUMBER: _ClassVar[int]
    MAX_SPEED_FIELD_NUMBER: _ClassVar[int]
    TRAVEL_FIELD_NUMBER: _ClassVar[int]
    axis: str
    max_acceleration: float
    max_speed: float
    travel: _common_pb2.Interval
    def __init__(self, axis: _Optional[str] = ..., travel: _Optional[_Union[_common_pb2.Interval, _Mapping]] = ..., max_speed: _Optional[float] = ..., max_acceleration: _Optional[float] = ...) -> None: ...

class AxisLimits(_message.Message):
    __slots__ = ["max_acceleration", "max_speed", "travel"]
    MAX_ACCELERATION_FIELD_NUMBER: _ClassVar[int]
    MAX_SPEED_FIELD_NUMBER: _ClassVar[int]
    TRAVEL_FIELD_NUMBER: _ClassVar[int]
    max_acceleration: float
    max_speed: float
    travel: _common_pb2.Interval
    def __init__(self, travel: _Optional[_Union[_common_pb2.Interval, _Mapping]] = ..., max_speed: _Optional[float] = ..., max_acceleration: _Optional[float] = ...) -> None: ...

class Cutter(_message.Message):
    __slots__ = ["corner_radius", "lead", "lean", "radius"]
    CORNER_RADIUS_FIELD_NUMBER: _ClassVar[int]
    LEAD_FIELD_NUMBER: _ClassVar[int]
    LEAN_FIELD_NUMBER: _ClassVar[int]
    RADIUS_FIELD_NUMBER: _ClassVar[int]
    corner_radius: float
    lead: float
    lean: float
    radius: float
    def __init__(self, radius: _Optional[float] = ..., corner_radius: _Optional[float] = ..., lead: _Optional[float] = ..., lean: _Optional[float] = ...) -> None: ...

class Machine(_message.Message):
    __slots__ = ["a", "c", "pivot", "tilt", "x", "y", "z"]
    A_FIELD_NUMBER: _ClassVar[int]
    C_FIELD_NUMBER: _ClassVar[int]
    PIVOT_FIELD_NUMBER: _ClassVar[int]
    TILT_FIELD_NUMBER: _ClassVar[int]
    X_FIELD_NUMBER: _ClassVar[int]
    Y_FIELD_NUMBER: _ClassVar[int]
    Z_FIELD_NUMBER: _ClassVar[int]
    a: AxisLimits
    c: AxisLimits
    pivot: _containers.RepeatedScalarFieldContainer[float]
    tilt: _containers.RepeatedScalarFieldContainer[float]
    x: AxisLimits
    y: AxisLimits
    z: AxisLimits
    def __init__(self, x: _Optional[_Union[AxisLimits, _Mapping]] = ..., y: _Optional[_Union[AxisLimits, _Mapping]] = ..., z: _Optional[_Union[AxisLimits, _Mapping]] = ..., a: _Optional[_Union[AxisLimits, _Mapping]] = ..., c: _Optional[_Union[AxisLimits, _Mapping]] = ..., pivot: _Optional[_Iterable[float]] = ..., tilt: _Optional[_Iterable[float]] = ...) -> None: ...

class ToolpathRequest(_message.Message):
    __slots__ = ["curve", "feed", "flip", "machine", "max_distance", "max_tilt", "model", "name", "patch", "points", "points_file", "samples", "tool", "u", "v"]
    CURVE_FIELD_NUMBER: _ClassVar[int]
    FEED_FIELD_NUMBER: _ClassVar[int]
    FLIP_FIELD_NUMBER: _ClassVar[int]
    MACHINE_FIELD_NUMBER: _ClassVar[int]
    MAX_DISTANCE_FIELD_NUMBER: _ClassVar[int]
    MAX_TILT_FIELD_NUMBER: _ClassVar[int]
    MODEL_FIELD_NUMBER: _ClassVar[int]
    NAME_FIELD_NUMBER: _ClassVar[int]
    PATCH_FIELD_NUMBER: _ClassVar[int]
    POINTS_FIELD_NUMBER: _ClassVar[int]
    POINTS_FILE_FIELD_NUMBER: _ClassVar[int]
    SAMPLES_FIELD_NUMBER: _ClassVar[int]
    TOOL_FIELD_NUMBER: _ClassVar[int]
    U_FIELD_NUMBER: _ClassVar[int]
    V_FIELD_NUMBER: _ClassVar[int]
    curve: _model_pb2.ModelSource
    feed: float
    flip: bool
    machine: Machine
    max_distance: float
    max_tilt: float
    model: _model_pb2.ModelSource
    name: str
    patch: int
    points: _common_pb2.Array
    points_file: _common_pb2.File
    samples: int
    tool: Cutter
    u: float
    v: float
    def __init__(self, model: _Optional[_Union[_model_pb2.ModelSource, _Mapping]] = ..., patch: _Optional[int] = ..., points: _Optional[_Union[_common_pb2.Array, _Mapping]] = ..., points_file: _Optional[_Union[_common_pb2.File, _Mapping]] = ..., curve: _Optional[_Union[_model_pb2.ModelSource, _Mapping]] = ..., u: _Optional[float] = ..., v: _Optional[float] = ..., max_distance: _Optional[float] = ..., feed: _Optional[float] = ..., tool: _Optional[_Union[Cutter, _Mapping]] = ..., flip: bool = ..., machine: _Optional[_Union[Machine, _Mapping]] = ..., max_tilt: _Optional[float] = ..., name: _Optional[str] = ..., samples: _Optional[int] = ...) -> None: ...

class ToolpathResponse(_message.Message):
    __slots__ = ["progress", "result", "rows"]
    PROGRESS_FIELD_NUMBER: _ClassVar[int]
    RESULT_FIELD_NUMBER: _ClassVar[int]
    ROWS_FIELD_NUMBER: _ClassVar[int]
    progress: _common_pb2.Progress
    result: ToolpathResult
    rows: _common_pb2.Array
    def __init__(self, progress: _Optional[_Union[_common_pb2.Progress, _Mapping]] = ..., rows: _Optional[_Union[_common_pb2.Array, _Mapping]] = ..., result: _Optional[_Union[ToolpathResult, _Mapping]] = ...) -> None: ...

class ToolpathResult(_message.Message):
    __slots__ = ["assumptions", "axes", "columns", "cured_axes", "curing_tilt", "duration", "length", "max_error", "max_feed", "model", "plot", "violations", "warnings"]
    ASSUMPTIONS_FIELD_NUMBER: _ClassVar[int]
    AXES_FIELD_NUMBER: _ClassVar[int]
    COLUMNS_FIELD_NUMBER: _ClassVar[int]
    CURED_AXES_FIELD_NUMBER: _ClassVar[int]
    CURING_TILT_FIELD_NUMBER: _ClassVar[int]
    DURATION_FIELD_NUMBER: _ClassVar[int]
    LENGTH_FIELD_NUMBER: _ClassVar[int]
    MAX_ERROR_FIELD_NUMBER: _ClassVar[int]
    MAX_FEED_FIELD_NUMBER: _ClassVar[int]
    MODEL_FIELD_NUMBER: _ClassVar[int]
    PLOT_FIELD_NUMBER: _ClassVar[int]
    VIOLATIONS_FIELD_NUMBER: _ClassVar[int]
    WARNINGS_FIELD_NUMBER: _ClassVar[int]
    assumptions: _containers.RepeatedScalarFieldContainer[str]
    axes: _containers.RepeatedCompositeFieldContainer[AxisDemand]
    columns: _containers.RepeatedScalarFieldContainer[str]
    cured_axes: _containers.RepeatedCompositeFieldContainer[AxisDemand]
    curing_tilt: _containers.RepeatedScalarFieldContainer[float]
    duration: float
    length: float
    max_error: float
    max_feed: float
    model: _model_pb2.Model
    plot: str
    violations: _containers.RepeatedCompositeFieldContainer[Violation]
    warnings: _containers.RepeatedScalarFieldContainer[str]
    def __init__(self, model: _Optional[_Union[_model_pb2.Model, _Mapping]] = ..., columns: _Optional[_Iterable[str]] = ..., length: _Optional[float] = ..., duration: _Optional[float] = ..., axes: _Optional[_Iterable[_Union[AxisDemand, _Mapping]]] = ..., violations: _Optional[_Iterable[_Union[Violation, _Mapping]]] = ..., max_feed: _Optional[float] = ..., curing_tilt: _Optional[_Iterable[float]] = ..., cured_axes: _Optional[_Iterable[_Union[AxisDemand, _Mapping]]] = ..., max_error: _Optional[float] = ..., plot: _Optional[str] = ..., assumptions: _Optional[_Iterable[str]] = ..., warnings: _Optional[_Iterable[str]] = ...) -> None: ...

class Violation(_message.Message):
    __slots__ = ["axis", "distance", "excess", "in_geometry", "limit", "peak", "time"]
    AXIS_FIELD_NUMBER: _ClassVar[int]
    DISTANCE_FIELD_NUMBER: _ClassVar[int]
    EXCESS_FIELD_NUMBER: _ClassVar[int]
    IN_GEOMETRY_FIELD_NUMBER: _ClassVar[int]
    LIMIT_FIELD_NUMBER: _ClassVar[int]
    PEAK_FIELD_NUMBER: _ClassVar[int]
    TIME_FIELD_NUMBER: _ClassVar[int]
    axis: str
    distance: _common_pb2.Interval
    excess: Excess
    in_geometry: bool
    limit: float
    peak: float
    time: _common_pb2.Interval
    def __init__(self, axis: _Optional[str] = ..., excess: _Optional[_Union[Excess, str]] = ..., time: _Optional[_Union[_common_pb2.Interval, _Mapping]] = ..., distance: _Optional[_Union[_common_pb2.Interval, _Mapping]] = ..., peak: _Optional[float] = ..., limit: _Optional[float] = ..., in_geometry: bool = ...) -> None: ...

class Excess(int, metaclass=_enum_type_wrapper.EnumTypeWrapper):
    __slots__ = []
