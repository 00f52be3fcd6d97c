from google.protobuf.internal import containers as _containers
from google.protobuf import descriptor as _descriptor
from google.protobuf import message as _message
from typing import ClassVar as _ClassVar, Iterable as _Iterable, Mapping as _Mapping, Optional as _Optional, Union as _Union

DESCRIPTOR: _descriptor.FileDescriptor

class Nurbs(_message.Message):
    __slots__ = ["patches"]
    PATCHES_FIELD_NUMBER: _ClassVar[int]
    patches: _containers.RepeatedCompositeFieldContainer[NurbsPatch]
    def __init__(self, patches: _Optional[_Iterable[_Union[NurbsPatch, _Mapping]]] = ...) -> None: ...

class NurbsAxis(_message.Message):
    __slots__ = ["degree", "knots", "periodic"]
    DEGREE_FIELD_NUMBER: _ClassVar[int]
    KNOTS_FIELD_NUMBER: _ClassVar[int]
    PERIODIC_FIELD_NUMBER: _ClassVar[int]
    degree: int
    knots: _containers.RepeatedScalarFieldContainer[float]
    periodic: bool
    def __init__(self, degree: _Optional[int] = ..., knots: _Optional[_Iterable[float]] = ..., periodic: bool = ...) -> None: ...

class NurbsPatch(_message.Message):
    __slots__ = ["axes", "control_points", "dimension", "weights"]
    AXES_FIELD_NUMBER: _ClassVar[int]
    CONTROL_POINTS_FIELD_NUMBER: _ClassVar[int]
    DIMENSION_FIELD_NUMBER: _ClassVar[int]
    WEIGHTS_FIELD_NUMBER: _ClassVar[int]
    axes: _containers.RepeatedCompositeFieldContainer[NurbsAxis]
    control_points: _containers.RepeatedScalarFieldContainer[float]
    dimension: int
    weights: _containers.RepeatedScalarFieldContainer[float]
    def __init__(self, axes: _Optional[_Iterable[_Union[NurbsAxis, _Mapping]]] = ..., dimension: _Optional[int] = ..., control_points: _Optional[_Iterable[float]] = ..., weights: _Optional[_Iterable[float]] = ...) -> None: ...
