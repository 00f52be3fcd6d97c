from google.protobuf.internal import containers as _containers
from google.protobuf.internal import enum_type_wrapper as _enum_type_wrapper
from google.protobuf import descriptor as _descriptor
from google.protobuf import message as _message
from typing import ClassVar as _ClassVar, Iterable as _Iterable, Mapping as _Mapping, Optional as _Optional, Union as _Union

B_FUNCTION_KIND_EXPO_RATIONAL: BFunctionKind
B_FUNCTION_KIND_LOGISTIC: BFunctionKind
B_FUNCTION_KIND_POLYNOMIAL: BFunctionKind
B_FUNCTION_KIND_TRIGONOMETRIC: BFunctionKind
B_FUNCTION_KIND_UNSPECIFIED: BFunctionKind
DESCRIPTOR: _descriptor.FileDescriptor
TIN_WEIGHTS_ANGLE_RATIO: TinWeights
TIN_WEIGHTS_BARYCENTRIC: TinWeights
TIN_WEIGHTS_UNSPECIFIED: TinWeights

class Arc(_message.Message):
    __slots__ = ["acceleration", "point", "rate", "velocity"]
    ACCELERATION_FIELD_NUMBER: _ClassVar[int]
    POINT_FIELD_NUMBER: _ClassVar[int]
    RATE_FIELD_NUMBER: _ClassVar[int]
    VELOCITY_FIELD_NUMBER: _ClassVar[int]
    acceleration: _containers.RepeatedScalarFieldContainer[float]
    point: _containers.RepeatedScalarFieldContainer[float]
    rate: float
    velocity: _containers.RepeatedScalarFieldContainer[float]
    def __init__(self, point: _Optional[_Iterable[float]] = ..., velocity: _Optional[_Iterable[float]] = ..., acceleration: _Optional[_Iterable[float]] = ..., rate: _Optional[float] = ...) -> None: ...

class BFunction(_message.Message):
    __slots__ = ["alpha", "beta", "gamma", "kind", "order"]
    ALPHA_FIELD_NUMBER: _ClassVar[int]
    BETA_FIELD_NUMBER: _ClassVar[int]
    GAMMA_FIELD_NUMBER: _ClassVar[int]
    KIND_FIELD_NUMBER: _ClassVar[int]
    LAMBDA_FIELD_NUMBER: _ClassVar[int]
    ORDER_FIELD_NUMBER: _ClassVar[int]
    alpha: float
    beta: float
    gamma: float
    kind: BFunctionKind
    order: int
    def __init__(self, kind: _Optional[_Union[BFunctionKind, str]] = ..., alpha: _Optional[float] = ..., beta: _Optional[float] = ..., gamma: _Optional[float] = ..., order: _Optional[int] = ..., **kwargs) -> None: ...

class Blending(_message.Message):
    __slots__ = ["patches"]
    PATCHES_FIELD_NUMBER: _ClassVar[int]
    patches: _containers.RepeatedCompositeFieldContainer[BlendingPatch]
    def __init__(self, patches: _Optional[_Iterable[_Union[BlendingPatch, _Mapping]]] = ...) -> None: ...

class BlendingAxis(_message.Message):
    __slots__ = ["function", "knots", "periodic", "slots"]
    FUNCTION_FIELD_NUMBER: _ClassVar[int]
    KNOTS_FIELD_NUMBER: _ClassVar[int]
    PERIODIC_FIELD_NUMBER: _ClassVar[int]
    SLOTS_FIELD_NUMBER: _ClassVar[int]
    function: BFunction
    knots: _containers.RepeatedScalarFieldContainer[float]
    periodic: bool
    slots: _containers.RepeatedCompositeFieldContainer[BlendingSlot]
    def __init__(self, knots: _Optional[_Iterable[float]] = ..., periodic: bool = ..., function: _Optional[_Union[BFunction, _Mapping]] = ..., slots: _Optional[_Iterable[_Union[BlendingSlot, _Mapping]]] = ...) -> None: ...

class BlendingFade(_message.Message):
    __slots__ = ["end", "middle", "rising", "start"]
    END_FIELD_NUMBER: _ClassVar[int]
    MIDDLE_FIELD_NUMBER: _ClassVar[int]
    RISING_FIELD_NUMBER: _ClassVar[int]
    START_FIELD_NUMBER: _ClassVar[int]
    end: float
    middle: float
    rising: bool
    start: float
    def __init__(self, start: _Optional[float] = ..., middle: _Optional[float] = ..., end: _Optional[float] = ..., rising: bool = ...) -> None: ...

class BlendingPatch(_message.Message):
    __slots__ = ["axes", "dimension", "locals"]
    AXES_FIELD_NUMBER: _ClassVar[int]
    DIMENSION_FIELD_NUMBER: _ClassVar[int]
    LOCALS_FIELD_NUMBER: _ClassVar[int]
    axes: _containers.RepeatedCompositeFieldContainer[BlendingAxis]
    dimension: int
    locals: _containers.RepeatedCompositeFieldContainer[LocalFunction]
    def __init__(self, axes: _Optional[_Iterable[_Union[BlendingAxis, _Mapping]]] = ..., dimension: _Optional[int] = ..., locals: _Optional[_Iterable[_Union[LocalFunction, _Mapping]]] = ...) -> None: ...

class BlendingSlot(_message.Message):
    __slots__ = ["fades", "knot"]
    FADES_FIELD_NUMBER: _ClassVar[int]
    KNOT_FIELD_NUMBER: _ClassVar[int]
    fades: _containers.RepeatedCompositeFieldContainer[BlendingFade]
    knot: int
    def __init__(self, knot: _Optional[int] = ..., fades: _Optional[_Iterable[_Union[BlendingFade, _Mapping]]] = ...) -> None: ...

class BlendingTriangles(_message.Message):
    __slots__ = ["function", "triangles", "vertices"]
    FUNCTION_FIELD_NUMBER: _ClassVar[int]
    TRIANGLES_FIELD_NUMBER: _ClassVar[int]
    VERTICES_FIELD_NUMBER: _ClassVar[int]
    function: BFunction
    triangles: _containers.RepeatedScalarFieldContainer[int]
    vertices: _containers.RepeatedCompositeFieldContainer[TriangleVertex]
    def __init__(self, function: _Optional[_Union[BFunction, _Mapping]] = ..., vertices: _Optional[_Iterable[_Union[TriangleVertex, _Mapping]]] = ..., triangles: _Optional[_Iterable[int]] = ...) -> None: ...

class LocalFunction(_message.Message):
    __slots__ = ["arc", "control_points", "degrees", "local_weights", "weight", "weights"]
    ARC_FIELD_NUMBER: _ClassVar[int]
    CONTROL_POINTS_FIELD_NUMBER: _ClassVar[int]
    DEGREES_FIELD_NUMBER: _ClassVar[int]
    LOCAL_WEIGHTS_FIELD_NUMBER: _ClassVar[int]
    WEIGHTS_FIELD_NUMBER: _ClassVar[int]
    WEIGHT_FIELD_NUMBER: _ClassVar[int]
    arc: Arc
    control_points: _containers.RepeatedScalarFieldContainer[float]
    degrees: _containers.RepeatedScalarFieldContainer[int]
    local_weights: _containers.RepeatedScalarFieldContainer[float]
    weight: float
    weights: _containers.RepeatedScalarFieldContainer[float]
    def __init__(self, degrees: _Optional[_Iterable[int]] = ..., control_points: _Optional[_Iterable[float]] = ..., weights: _Optional[_Iterable[float]] = ..., local_weights: _Optional[_Iterable[float]] = ..., weight: _Optional[float] = ..., arc: _Optional[_Union[Arc, _Mapping]] = ...) -> None: ...

class Tin(_message.Message):
    __slots__ = ["function", "triangles", "vertices", "weights"]
    FUNCTION_FIELD_NUMBER: _ClassVar[int]
    TRIANGLES_FIELD_NUMBER: _ClassVar[int]
    VERTICES_FIELD_NUMBER: _ClassVar[int]
    WEIGHTS_FIELD_NUMBER: _ClassVar[int]
    function: BFunction
    triangles: _containers.RepeatedScalarFieldContainer[int]
    vertices: _containers.RepeatedScalarFieldContainer[float]
    weights: TinWeights
    def __init__(self, function: _Optional[_Union[BFunction, _Mapping]] = ..., weights: _Optional[_Union[TinWeights, str]] = ..., vertices: _Optional[_Iterable[float]] = ..., triangles: _Optional[_Iterable[int]] = ...) -> None: ...

class TriangleVertex(_message.Message):
    __slots__ = ["local", "neighbour_parameters", "neighbours", "parameters"]
    LOCAL_FIELD_NUMBER: _ClassVar[int]
    NEIGHBOURS_FIELD_NUMBER: _ClassVar[int]
    NEIGHBOUR_PARAMETERS_FIELD_NUMBER: _ClassVar[int]
    PARAMETERS_FIELD_NUMBER: _ClassVar[int]
    local: LocalFunction
    neighbour_parameters: _containers.RepeatedScalarFieldContainer[float]
    neighbours: _containers.RepeatedScalarFieldContainer[int]
    parameters: _containers.RepeatedScalarFieldContainer[float]
    def __init__(self, local: _Optional[_Union[LocalFunction, _Mapping]] = ..., parameters: _Optional[_Iterable[float]] = ..., neighbours: _Optional[_Iterable[int]] = ..., neighbour_parameters: _Optional[_Iterable[float]] = ...) -> None: ...

class BFunctionKind(int, metaclass=_enum_type_wrapper.EnumTypeWrapper):
    __slots__ = []

class TinWeights(int, metaclass=_enum_type_wrapper.EnumTypeWrapper):
    __slots__ = []
