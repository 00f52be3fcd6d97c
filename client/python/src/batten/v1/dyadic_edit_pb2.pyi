from batten.v1 import dyadic_pb2 as _dyadic_pb2
from google.protobuf.internal import containers as _containers
from google.protobuf.internal import enum_type_wrapper as _enum_type_wrapper
from google.protobuf import descriptor as _descriptor
from google.protobuf import message as _message
from typing import ClassVar as _ClassVar, Iterable as _Iterable, Mapping as _Mapping, Optional as _Optional, Union as _Union

DESCRIPTOR: _descriptor.FileDescriptor
STROKE_HAMMER: Stroke
STROKE_PULL: Stroke
STROKE_PUSH: Stroke
STROKE_SCRAPE: Stroke
STROKE_UNSPECIFIED: Stroke
TEMPLATE_SHAPE_CORNER: TemplateShape
TEMPLATE_SHAPE_FLAT: TemplateShape
TEMPLATE_SHAPE_SMOOTH: TemplateShape
TEMPLATE_SHAPE_UNSPECIFIED: TemplateShape
VECTOR_BASIS_CARRIED: VectorBasis
VECTOR_BASIS_LOCAL: VectorBasis
VECTOR_BASIS_MODEL: VectorBasis
VECTOR_BASIS_UNSPECIFIED: VectorBasis

class Displacement(_message.Message):
    __slots__ = ["basis", "index", "level", "vector"]
    BASIS_FIELD_NUMBER: _ClassVar[int]
    INDEX_FIELD_NUMBER: _ClassVar[int]
    LEVEL_FIELD_NUMBER: _ClassVar[int]
    VECTOR_FIELD_NUMBER: _ClassVar[int]
    basis: VectorBasis
    index: _containers.RepeatedScalarFieldContainer[int]
    level: int
    vector: _containers.RepeatedScalarFieldContainer[float]
    def __init__(self, level: _Optional[int] = ..., index: _Optional[_Iterable[int]] = ..., vector: _Optional[_Iterable[float]] = ..., basis: _Optional[_Union[VectorBasis, str]] = ...) -> None: ...

class Drag(_message.Message):
    __slots__ = ["basis", "bump", "vector"]
    BASIS_FIELD_NUMBER: _ClassVar[int]
    BUMP_FIELD_NUMBER: _ClassVar[int]
    VECTOR_FIELD_NUMBER: _ClassVar[int]
    basis: VectorBasis
    bump: Template
    vector: _containers.RepeatedScalarFieldContainer[float]
    def __init__(self, bump: _Optional[_Union[Template, _Mapping]] = ..., vector: _Optional[_Iterable[float]] = ..., basis: _Optional[_Union[VectorBasis, str]] = ...) -> None: ...

class DyadicEdit(_message.Message):
    __slots__ = ["displace", "drag", "frame_level", "orient_details_above", "roughen", "sculpt", "smooth", "tangent_level", "tolerance", "up"]
    DISPLACE_FIELD_NUMBER: _ClassVar[int]
    DRAG_FIELD_NUMBER: _ClassVar[int]
    FRAME_LEVEL_FIELD_NUMBER: _ClassVar[int]
    ORIENT_DETAILS_ABOVE_FIELD_NUMBER: _ClassVar[int]
    ROUGHEN_FIELD_NUMBER: _ClassVar[int]
    SCULPT_FIELD_NUMBER: _ClassVar[int]
    SMOOTH_FIELD_NUMBER: _ClassVar[int]
    TANGENT_LEVEL_FIELD_NUMBER: _ClassVar[int]
    TOLERANCE_FIELD_NUMBER: _ClassVar[int]
    UP_FIELD_NUMBER: _ClassVar[int]
    displace: Displacement
    drag: Drag
    frame_level: float
    orient_details_above: float
    roughen: Roughening
    sculpt: Sculpting
    smooth: Smoothing
    tangent_level: float
    tolerance: float
    up: _containers.RepeatedScalarFieldContainer[float]
    def __init__(self, displace: _Optional[_Union[Displacement, _Mapping]] = ..., smooth: _Optional[_Union[Smoothing, _Mapping]] = ..., roughen: _Optional[_Union[Roughening, _Mapping]] = ..., drag: _Optional[_Union[Drag, _Mapping]] = ..., sculpt: _Optional[_Union[Sculpting, _Mapping]] = ..., frame_level: _Optional[float] = ..., tangent_level: _Optional[float] = ..., up: _Optional[_Iterable[float]] = ..., orient_details_above: _Optional[float] = ..., tolerance: _Optional[float] = ...) -> None: ...

class Roughening(_message.Message):
    __slots__ = ["amplitude", "area", "from_level", "seed", "to_level"]
    AMPLITUDE_FIELD_NUMBER: _ClassVar[int]
    AREA_FIELD_NUMBER: _ClassVar[int]
    FROM_LEVEL_FIELD_NUMBER: _ClassVar[int]
    SEED_FIELD_NUMBER: _ClassVar[int]
    TO_LEVEL_FIELD_NUMBER: _ClassVar[int]
    amplitude: float
    area: _dyadic_pb2.Area
    from_level: float
    seed: int
    to_level: float
    def __init__(self, from_level: _Optional[float] = ..., to_level: _Optional[float] = ..., amplitude: _Optional[float] = ..., seed: _Optional[int] = ..., area: _Optional[_Union[_dyadic_pb2.Area, _Mapping]] = ...) -> None: ...

class Sculpting(_message.Message):
    __slots__ = ["blend", "stroke", "tools"]
    BLEND_FIELD_NUMBER: _ClassVar[int]
    STROKE_FIELD_NUMBER: _ClassVar[int]
    TOOLS_FIELD_NUMBER: _ClassVar[int]
    blend: float
    stroke: Stroke
    tools: _containers.RepeatedCompositeFieldContainer[Tool]
    def __init__(self, stroke: _Optional[_Union[Stroke, str]] = ..., tools: _Optional[_Iterable[_Union[Tool, _Mapping]]] = ..., blend: _Optional[float] = ...) -> None: ...

class Smoothing(_message.Message):
    __slots__ = ["area", "level"]
    AREA_FIELD_NUMBER: _ClassVar[int]
    LEVEL_FIELD_NUMBER: _ClassVar[int]
    area: _dyadic_pb2.Area
    level: float
    def __init__(self, level: _Optional[float] = ..., area: _Optional[_Union[_dyadic_pb2.Area, _Mapping]] = ...) -> None: ...

class Template(_message.Message):
    __slots__ = ["angle", "centre", "end", "formula", "radius", "shape"]
    ANGLE_FIELD_NUMBER: _ClassVar[int]
    CENTRE_FIELD_NUMBER: _ClassVar[int]
    END_FIELD_NUMBER: _ClassVar[int]
    FORMULA_FIELD_NUMBER: _ClassVar[int]
    RADIUS_FIELD_NUMBER: _ClassVar[int]
    SHAPE_FIELD_NUMBER: _ClassVar[int]
    angle: float
    centre: _containers.RepeatedScalarFieldContainer[float]
    end: _containers.RepeatedScalarFieldContainer[float]
    formula: str
    radius: _containers.RepeatedScalarFieldContainer[float]
    shape: TemplateShape
    def __init__(self, centre: _Optional[_Iterable[float]] = ..., radius: _Optional[_Iterable[float]] = ..., end: _Optional[_Iterable[float]] = ..., angle: _Optional[float] = ..., shape: _Optional[_Union[TemplateShape, str]] = ..., formula: _Optional[str] = ...) -> None: ...

class Tool(_message.Message):
    __slots__ = ["bump", "depth"]
    BUMP_FIELD_NUMBER: _ClassVar[int]
    DEPTH_FIELD_NUMBER: _ClassVar[int]
    bump: Template
    depth: float
    def __init__(self, bump: _Optional[_Union[Template, _Mapping]] = ..., depth: _Optional[float] = ...) -> None: ...

class VectorBasis(int, metaclass=_enum_type_wrapper.EnumTypeWrapper):
    __slots__ = []

class TemplateShape(int, metaclass=_enum_type_wrapper.EnumTypeWrapper):
    __slots__ = []

class Stroke(int, metaclass=_enum_type_wrapper.EnumTypeWrapper):
    __slots__ = []
