from batten.v1 import nurbs_pb2 as _nurbs_pb2
from google.protobuf.internal import containers as _containers
from google.protobuf.internal import enum_type_wrapper as _enum_type_wrapper
from google.protobuf import descriptor as _descriptor
from google.protobuf import message as _message
from typing import ClassVar as _ClassVar, Iterable as _Iterable, Mapping as _Mapping, Optional as _Optional, Union as _Union

DESCRIPTOR: _descriptor.FileDescriptor
SHAPE_KIND_CONE: ShapeKind
SHAPE_KIND_CYLINDER: ShapeKind
SHAPE_KIND_ELLIPSE: ShapeKind
SHAPE_KIND_EXTRUSION: ShapeKind
SHAPE_KIND_HYPERBOLA: ShapeKind
SHAPE_KIND_LINE: ShapeKind
SHAPE_KIND_PLANE: ShapeKind
SHAPE_KIND_REVOLUTION: ShapeKind
SHAPE_KIND_SPHERE: ShapeKind
SHAPE_KIND_TORUS: ShapeKind
SHAPE_KIND_UNSPECIFIED: ShapeKind

class AssemblyNode(_message.Message):
    __slots__ = ["colour", "name", "parent", "part", "transform"]
    COLOUR_FIELD_NUMBER: _ClassVar[int]
    NAME_FIELD_NUMBER: _ClassVar[int]
    PARENT_FIELD_NUMBER: _ClassVar[int]
    PART_FIELD_NUMBER: _ClassVar[int]
    TRANSFORM_FIELD_NUMBER: _ClassVar[int]
    colour: _containers.RepeatedScalarFieldContainer[float]
    name: str
    parent: int
    part: int
    transform: _containers.RepeatedScalarFieldContainer[float]
    def __init__(self, name: _Optional[str] = ..., parent: _Optional[int] = ..., transform: _Optional[_Iterable[float]] = ..., part: _Optional[int] = ..., colour: _Optional[_Iterable[float]] = ...) -> None: ...

class Brep(_message.Message):
    __slots__ = ["edges", "faces", "nodes", "parts", "reader", "reader_reason", "shells", "source_units", "warnings"]
    EDGES_FIELD_NUMBER: _ClassVar[int]
    FACES_FIELD_NUMBER: _ClassVar[int]
    NODES_FIELD_NUMBER: _ClassVar[int]
    PARTS_FIELD_NUMBER: _ClassVar[int]
    READER_FIELD_NUMBER: _ClassVar[int]
    READER_REASON_FIELD_NUMBER: _ClassVar[int]
    SHELLS_FIELD_NUMBER: _ClassVar[int]
    SOURCE_UNITS_FIELD_NUMBER: _ClassVar[int]
    WARNINGS_FIELD_NUMBER: _ClassVar[int]
    edges: _containers.RepeatedCompositeFieldContainer[BrepEdge]
    faces: _containers.RepeatedCompositeFieldContainer[BrepFace]
    nodes: _containers.RepeatedCompositeFieldContainer[AssemblyNode]
    parts: _containers.RepeatedCompositeFieldContainer[BrepPart]
    reader: str
    reader_reason: str
    shells: _containers.RepeatedCompositeFieldContainer[BrepShell]
    source_units: str
    warnings: _containers.RepeatedScalarFieldContainer[str]
    def __init__(self, faces: _Optional[_Iterable[_Union[BrepFace, _Mapping]]] = ..., edges: _Optional[_Iterable[_Union[BrepEdge, _Mapping]]] = ..., shells: _Optional[_Iterable[_Union[BrepShell, _Mapping]]] = ..., parts: _Optional[_Iterable[_Union[BrepPart, _Mapping]]] = ..., nodes: _Optional[_Iterable[_Union[AssemblyNode, _Mapping]]] = ..., source_units: _Optional[str] = ..., warnings: _Optional[_Iterable[str]] = ..., reader: _Optional[str] = ..., reader_reason: _Optional[str] = ...) -> None: ...

class BrepEdge(_message.Message):
    __slots__ = ["end", "start", "tolerance"]
    END_FIELD_NUMBER: _ClassVar[int]
    START_FIELD_NUMBER: _ClassVar[int]
    TOLERANCE_FIELD_NUMBER: _ClassVar[int]
    end: int
    start: int
    tolerance: float
    def __init__(self, start: _Optional[int] = ..., end: _Optional[int] = ..., tolerance: _Optional[float] = ...) -> None: ...

class BrepFace(_message.Message):
    __slots__ = ["colour", "defect", "loops", "name", "reversed", "shell", "surface"]
    COLOUR_FIELD_NUMBER: _ClassVar[int]
    DEFECT_FIELD_NUMBER: _ClassVar[int]
    LOOPS_FIELD_NUMBER: _ClassVar[int]
    NAME_FIELD_NUMBER: _ClassVar[int]
    REVERSED_FIELD_NUMBER: _ClassVar[int]
    SHELL_FIELD_NUMBER: _ClassVar[int]
    SURFACE_FIELD_NUMBER: _ClassVar[int]
    colour: _containers.RepeatedScalarFieldContainer[float]
    defect: str
    loops: _containers.RepeatedCompositeFieldContainer[BrepLoop]
    name: str
    reversed: bool
    shell: int
    surface: Shape
    def __init__(self, surface: _Optional[_Union[Shape, _Mapping]] = ..., reversed: bool = ..., loops: _Optional[_Iterable[_Union[BrepLoop, _Mapping]]] = ..., shell: _Optional[int] = ..., colour: _Optional[_Iterable[float]] = ..., name: _Optional[str] = ..., defect: _Optional[str] = ...) -> None: ...

class BrepLoop(_message.Message):
    __slots__ = ["trims"]
    TRIMS_FIELD_NUMBER: _ClassVar[int]
    trims: _containers.RepeatedCompositeFieldContainer[BrepTrim]
    def __init__(self, trims: _Optional[_Iterable[_Union[BrepTrim, _Mapping]]] = ...) -> None: ...

class BrepPart(_message.Message):
    __slots__ = ["name"]
    NAME_FIELD_NUMBER: _ClassVar[int]
    name: str
    def __init__(self, name: _Optional[str] = ...) -> None: ...

class BrepShell(_message.Message):
    __slots__ = ["part", "solid"]
    PART_FIELD_NUMBER: _ClassVar[int]
    SOLID_FIELD_NUMBER: _ClassVar[int]
    part: int
    solid: bool
    def __init__(self, part: _Optional[int] = ..., solid: bool = ...) -> None: ...

class BrepSummary(_message.Message):
    __slots__ = ["defective_faces", "instances", "max_gap", "parts", "solid_shells"]
    DEFECTIVE_FACES_FIELD_NUMBER: _ClassVar[int]
    INSTANCES_FIELD_NUMBER: _ClassVar[int]
    MAX_GAP_FIELD_NUMBER: _ClassVar[int]
    PARTS_FIELD_NUMBER: _ClassVar[int]
    SOLID_SHELLS_FIELD_NUMBER: _ClassVar[int]
    defective_faces: int
    instances: int
    max_gap: float
    parts: int
    solid_shells: int
    def __init__(self, parts: _Optional[int] = ..., instances: _Optional[int] = ..., solid_shells: _Optional[int] = ..., defective_faces: _Optional[int] = ..., max_gap: _Optional[float] = ...) -> None: ...

class BrepTrim(_message.Message):
    __slots__ = ["curve", "edge", "reversed", "stations"]
    CURVE_FIELD_NUMBER: _ClassVar[int]
    EDGE_FIELD_NUMBER: _ClassVar[int]
    REVERSED_FIELD_NUMBER: _ClassVar[int]
    STATIONS_FIELD_NUMBER: _ClassVar[int]
    curve: Shape
    edge: int
    reversed: bool
    stations: _containers.RepeatedScalarFieldContainer[float]
    def __init__(self, edge: _Optional[int] = ..., reversed: bool = ..., curve: _Optional[_Union[Shape, _Mapping]] = ..., stations: _Optional[_Iterable[float]] = ...) -> None: ...

class Shape(_message.Message):
    __slots__ = ["a", "b", "kind", "nurbs", "origin", "profile", "x", "y", "z"]
    A_FIELD_NUMBER: _ClassVar[int]
    B_FIELD_NUMBER: _ClassVar[int]
    KIND_FIELD_NUMBER: _ClassVar[int]
    NURBS_FIELD_NUMBER: _ClassVar[int]
    ORIGIN_FIELD_NUMBER: _ClassVar[int]
    PROFILE_FIELD_NUMBER: _ClassVar[int]
    X_FIELD_NUMBER: _ClassVar[int]
    Y_FIELD_NUMBER: _ClassVar[int]
    Z_FIELD_NUMBER: _ClassVar[int]
    a: float
    b: float
    kind: ShapeKind
    nurbs: _nurbs_pb2.NurbsPatch
    origin: _containers.RepeatedScalarFieldContainer[float]
    profile: Shape
    x: _containers.RepeatedScalarFieldContainer[float]
    y: _containers.RepeatedScalarFieldContainer[float]
    z: _containers.RepeatedScalarFieldContainer[float]
    def __init__(self, kind: _Optional[_Union[ShapeKind, str]] = ..., origin: _Optional[_Iterable[float]] = ..., x: _Optional[_Iterable[float]] = ..., y: _Optional[_Iterable[float]] = ..., z: _Optional[_Iterable[float]] = ..., a: _Optional[float] = ..., b: _Optional[float] = ..., nurbs: _Optional[_Union[_nurbs_pb2.NurbsPatch, _Mapping]] = ..., profile: _Optional[_Union[Shape, _Mapping]] = ...) -> None: ...

class ShapeKind(int, metaclass=_enum_type_wrapper.EnumTypeWrapper):
    __slots__ = []
