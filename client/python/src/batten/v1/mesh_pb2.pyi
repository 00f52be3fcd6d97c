from batten.v1 import vertex_values_pb2 as _vertex_values_pb2
from google.protobuf.internal import containers as _containers
from google.protobuf import descriptor as _descriptor
from google.protobuf import message as _message
from typing import ClassVar as _ClassVar, Iterable as _Iterable, Mapping as _Mapping, Optional as _Optional, Union as _Union

DESCRIPTOR: _descriptor.FileDescriptor

class TriangleMesh(_message.Message):
    __slots__ = ["normals", "positions", "triangles", "values"]
    NORMALS_FIELD_NUMBER: _ClassVar[int]
    POSITIONS_FIELD_NUMBER: _ClassVar[int]
    TRIANGLES_FIELD_NUMBER: _ClassVar[int]
    VALUES_FIELD_NUMBER: _ClassVar[int]
    normals: _containers.RepeatedScalarFieldContainer[float]
    positions: _containers.RepeatedScalarFieldContainer[float]
    triangles: _containers.RepeatedScalarFieldContainer[int]
    values: _containers.RepeatedCompositeFieldContainer[_vertex_values_pb2.VertexValues]
    def __init__(self, positions: _Optional[_Iterable[float]] = ..., triangles: _Optional[_Iterable[int]] = ..., normals: _Optional[_Iterable[float]] = ..., values: _Optional[_Iterable[_Union[_vertex_values_pb2.VertexValues, _Mapping]]] = ...) -> None: ...

class TriangleMeshSummary(_message.Message):
    __slots__ = ["assumptions", "clashing_edges", "closed", "collapsed_triangles", "crowded_edges", "has_normals", "manifold", "open_edges", "oriented", "pinched_vertices", "triangles", "values", "vertices", "warnings"]
    ASSUMPTIONS_FIELD_NUMBER: _ClassVar[int]
    CLASHING_EDGES_FIELD_NUMBER: _ClassVar[int]
    CLOSED_FIELD_NUMBER: _ClassVar[int]
    COLLAPSED_TRIANGLES_FIELD_NUMBER: _ClassVar[int]
    CROWDED_EDGES_FIELD_NUMBER: _ClassVar[int]
    HAS_NORMALS_FIELD_NUMBER: _ClassVar[int]
    MANIFOLD_FIELD_NUMBER: _ClassVar[int]
    OPEN_EDGES_FIELD_NUMBER: _ClassVar[int]
    ORIENTED_FIELD_NUMBER: _ClassVar[int]
    PINCHED_VERTICES_FIELD_NUMBER: _ClassVar[int]
    TRIANGLES_FIELD_NUMBER: _ClassVar[int]
    VALUES_FIELD_NUMBER: _ClassVar[int]
    VERTICES_FIELD_NUMBER: _ClassVar[int]
    WARNINGS_FIELD_NUMBER: _ClassVar[int]
    assumptions: _containers.RepeatedScalarFieldContainer[str]
    clashing_edges: int
    closed: bool
    collapsed_triangles: int
    crowded_edges: int
    has_normals: bool
    manifold: bool
    open_edges: int
    oriented: bool
    pinched_vertices: int
    triangles: int
    values: _containers.RepeatedCompositeFieldContainer[_vertex_values_pb2.VertexValues]
    vertices: int
    warnings: _containers.RepeatedScalarFieldContainer[str]
    def __init__(self, vertices: _Optional[int] = ..., triangles: _Optional[int] = ..., has_normals: bool = ..., values: _Optional[_Iterable[_Union[_vertex_values_pb2.VertexValues, _Mapping]]] = ..., closed: bool = ..., manifold: bool = ..., oriented: bool = ..., open_edges: _Optional[int] = ..., crowded_edges: _Optional[int] = ..., pinched_vertices: _Optional[int] = ..., clashing_edges: _Optional[int] = ..., collapsed_triangles: _Optional[int] = ..., assumptions: _Optional[_Iterable[str]] = ..., warnings: _Optional[_Iterable[str]] = ...) -> None: ...
