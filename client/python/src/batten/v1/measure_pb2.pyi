from batten.v1 import common_pb2 as _common_pb2
from batten.v1 import model_pb2 as _model_pb2
from google.protobuf.internal import containers as _containers
from google.protobuf import descriptor as _descriptor
from google.protobuf import message as _message
from typing import ClassVar as _ClassVar, Iterable as _Iterable, Mapping as _Mapping, Optional as _Optional, Union as _Union

DESCRIPTOR: _descriptor.FileDescriptor

class CurvePoints(_message.Message):
    __slots__ = ["patch", "rows"]
    PATCH_FIELD_NUMBER: _ClassVar[int]
    ROWS_FIELD_NUMBER: _ClassVar[int]
    patch: int
    rows: _common_pb2.Array
    def __init__(self, patch: _Optional[int] = ..., rows: _Optional[_Union[_common_pb2.Array, _Mapping]] = ...) -> None: ...

class GraphPoint(_message.Message):
    __slots__ = ["at", "patch", "value"]
    AT_FIELD_NUMBER: _ClassVar[int]
    PATCH_FIELD_NUMBER: _ClassVar[int]
    VALUE_FIELD_NUMBER: _ClassVar[int]
    at: _containers.RepeatedScalarFieldContainer[float]
    patch: int
    value: float
    def __init__(self, value: _Optional[float] = ..., at: _Optional[_Iterable[float]] = ..., patch: _Optional[int] = ...) -> None: ...

class MeasureRequest(_message.Message):
    __slots__ = ["count", "density", "faces", "mask_gaps", "model", "spacing", "tolerance"]
    COUNT_FIELD_NUMBER: _ClassVar[int]
    DENSITY_FIELD_NUMBER: _ClassVar[int]
    FACES_FIELD_NUMBER: _ClassVar[int]
    MASK_GAPS_FIELD_NUMBER: _ClassVar[int]
    MODEL_FIELD_NUMBER: _ClassVar[int]
    SPACING_FIELD_NUMBER: _ClassVar[int]
    TOLERANCE_FIELD_NUMBER: _ClassVar[int]
    count: int
    density: float
    faces: bool
    mask_gaps: bool
    model: _model_pb2.ModelSource
    spacing: float
    tolerance: float
    def __init__(self, model: _Optional[_Union[_model_pb2.ModelSource, _Mapping]] = ..., tolerance: _Optional[float] = ..., faces: bool = ..., density: _Optional[float] = ..., count: _Optional[int] = ..., spacing: _Optional[float] = ..., mask_gaps: bool = ...) -> None: ...

class MeasureResponse(_message.Message):
    __slots__ = ["progress", "result"]
    PROGRESS_FIELD_NUMBER: _ClassVar[int]
    RESULT_FIELD_NUMBER: _ClassVar[int]
    progress: _common_pb2.Progress
    result: Measures
    def __init__(self, progress: _Optional[_Union[_common_pb2.Progress, _Mapping]] = ..., result: _Optional[_Union[Measures, _Mapping]] = ...) -> None: ...

class Measures(_message.Message):
    __slots__ = ["area", "area_error", "assumptions", "bounds", "centroid", "faces", "index", "inertia", "instances", "integral", "integral_error", "length", "length_error", "mass", "max", "max_error", "min", "name", "part", "parts", "plan_area", "roots", "stations", "tolerance", "tolerance_met", "units", "volume", "volume_error", "volume_reason", "warnings"]
    AREA_ERROR_FIELD_NUMBER: _ClassVar[int]
    AREA_FIELD_NUMBER: _ClassVar[int]
    ASSUMPTIONS_FIELD_NUMBER: _ClassVar[int]
    BOUNDS_FIELD_NUMBER: _ClassVar[int]
    CENTROID_FIELD_NUMBER: _ClassVar[int]
    FACES_FIELD_NUMBER: _ClassVar[int]
    INDEX_FIELD_NUMBER: _ClassVar[int]
    INERTIA_FIELD_NUMBER: _ClassVar[int]
    INSTANCES_FIELD_NUMBER: _ClassVar[int]
    INTEGRAL_ERROR_FIELD_NUMBER: _ClassVar[int]
    INTEGRAL_FIELD_NUMBER: _ClassVar[int]
    LENGTH_ERROR_FIELD_NUMBER: _ClassVar[int]
    LENGTH_FIELD_NUMBER: _ClassVar[int]
    MASS_FIELD_NUMBER: _ClassVar[int]
    MAX_ERROR_FIELD_NUMBER: _ClassVar[int]
    MAX_FIELD_NUMBER: _ClassVar[int]
    MIN_FIELD_NUMBER: _ClassVar[int]
    NAME_FIELD_NUMBER: _ClassVar[int]
    PARTS_FIELD_NUMBER: _ClassVar[int]
    PART_FIELD_NUMBER: _ClassVar[int]
    PLAN_AREA_FIELD_NUMBER: _ClassVar[int]
    ROOTS_FIELD_NUMBER: _ClassVar[int]
    STATIONS_FIELD_NUMBER: _ClassVar[int]
    TOLERANCE_FIELD_NUMBER: _ClassVar[int]
    TOLERANCE_MET_FIELD_NUMBER: _ClassVar[int]
    UNITS_FIELD_NUMBER: _ClassVar[int]
    VOLUME_ERROR_FIELD_NUMBER: _ClassVar[int]
    VOLUME_FIELD_NUMBER: _ClassVar[int]
    VOLUME_REASON_FIELD_NUMBER: _ClassVar[int]
    WARNINGS_FIELD_NUMBER: _ClassVar[int]
    area: float
    area_error: float
    assumptions: _containers.RepeatedScalarFieldContainer[str]
    bounds: _containers.RepeatedCompositeFieldContainer[_common_pb2.Interval]
    centroid: _containers.RepeatedScalarFieldContainer[float]
    faces: _containers.RepeatedCompositeFieldContainer[Measures]
    index: int
    inertia: _containers.RepeatedScalarFieldContainer[float]
    instances: int
    integral: float
    integral_error: float
    length: float
    length_error: float
    mass: float
    max: GraphPoint
    max_error: float
    min: GraphPoint
    name: str
    part: int
    parts: _containers.RepeatedCompositeFieldContainer[Measures]
    plan_area: float
    roots: _containers.RepeatedCompositeFieldContainer[GraphPoint]
    stations: _containers.RepeatedCompositeFieldContainer[CurvePoints]
    tolerance: float
    tolerance_met: bool
    units: str
    volume: float
    volume_error: float
    volume_reason: str
    warnings: _containers.RepeatedScalarFieldContainer[str]
    def __init__(self, length: _Optional[float] = ..., area: _Optional[float] = ..., volume: _Optional[float] = ..., centroid: _Optional[_Iterable[float]] = ..., inertia: _Optional[_Iterable[float]] = ..., bounds: _Optional[_Iterable[_Union[_common_pb2.Interval, _Mapping]]] = ..., length_error: _Optional[float] = ..., area_error: _Optional[float] = ..., volume_error: _Optional[float] = ..., volume_reason: _Optional[str] = ..., mass: _Optional[float] = ..., integral: _Optional[float] = ..., integral_error: _Optional[float] = ..., min: _Optional[_Union[GraphPoint, _Mapping]] = ..., max: _Optional[_Union[GraphPoint, _Mapping]] = ..., roots: _Optional[_Iterable[_Union[GraphPoint, _Mapping]]] = ..., plan_area: _Optional[float] = ..., name: _Optional[str] = ..., index: _Optional[int] = ..., instances: _Optional[int] = ..., part: _Optional[int] = ..., parts: _Optional[_Iterable[_Union[Measures, _Mapping]]] = ..., faces: _Optional[_Iterable[_Union[Measures, _Mapping]]] = ..., stations: _Optional[_Iterable[_Union[CurvePoints, _Mapping]]] = ..., tolerance: _Optional[float] = ..., max_error: _Optional[float] = ..., tolerance_met: bool = ..., units: _Optional[str] = ..., assumptions: _Optional[_Iterable[str]] = ..., warnings: _Optional[_Iterable[str]] = ...) -> None: ...
