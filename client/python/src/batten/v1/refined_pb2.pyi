from batten.v1 import nurbs_pb2 as _nurbs_pb2
from google.protobuf.internal import containers as _containers
from google.protobuf import descriptor as _descriptor
from google.protobuf import message as _message
from typing import ClassVar as _ClassVar, Iterable as _Iterable, Mapping as _Mapping, Optional as _Optional, Union as _Union

DESCRIPTOR: _descriptor.FileDescriptor

class BSplineList(_message.Message):
    __slots__ = ["axes", "knots", "scales"]
    AXES_FIELD_NUMBER: _ClassVar[int]
    KNOTS_FIELD_NUMBER: _ClassVar[int]
    SCALES_FIELD_NUMBER: _ClassVar[int]
    axes: _containers.RepeatedCompositeFieldContainer[KnotTable]
    knots: _containers.RepeatedScalarFieldContainer[int]
    scales: _containers.RepeatedScalarFieldContainer[float]
    def __init__(self, axes: _Optional[_Iterable[_Union[KnotTable, _Mapping]]] = ..., knots: _Optional[_Iterable[int]] = ..., scales: _Optional[_Iterable[float]] = ...) -> None: ...

class Hierarchy(_message.Message):
    __slots__ = ["levels", "truncated"]
    LEVELS_FIELD_NUMBER: _ClassVar[int]
    TRUNCATED_FIELD_NUMBER: _ClassVar[int]
    levels: _containers.RepeatedCompositeFieldContainer[HierarchyLevel]
    truncated: bool
    def __init__(self, levels: _Optional[_Iterable[_Union[HierarchyLevel, _Mapping]]] = ..., truncated: bool = ...) -> None: ...

class HierarchyLevel(_message.Message):
    __slots__ = ["axes", "boxes"]
    AXES_FIELD_NUMBER: _ClassVar[int]
    BOXES_FIELD_NUMBER: _ClassVar[int]
    axes: _containers.RepeatedCompositeFieldContainer[_nurbs_pb2.NurbsAxis]
    boxes: _containers.RepeatedScalarFieldContainer[int]
    def __init__(self, axes: _Optional[_Iterable[_Union[_nurbs_pb2.NurbsAxis, _Mapping]]] = ..., boxes: _Optional[_Iterable[int]] = ...) -> None: ...

class KnotTable(_message.Message):
    __slots__ = ["degree", "values"]
    DEGREE_FIELD_NUMBER: _ClassVar[int]
    VALUES_FIELD_NUMBER: _ClassVar[int]
    degree: int
    values: _containers.RepeatedScalarFieldContainer[float]
    def __init__(self, degree: _Optional[int] = ..., values: _Optional[_Iterable[float]] = ...) -> None: ...

class Refined(_message.Message):
    __slots__ = ["control_points", "dimension", "hierarchy", "list"]
    CONTROL_POINTS_FIELD_NUMBER: _ClassVar[int]
    DIMENSION_FIELD_NUMBER: _ClassVar[int]
    HIERARCHY_FIELD_NUMBER: _ClassVar[int]
    LIST_FIELD_NUMBER: _ClassVar[int]
    control_points: _containers.RepeatedScalarFieldContainer[float]
    dimension: int
    hierarchy: Hierarchy
    list: BSplineList
    def __init__(self, dimension: _Optional[int] = ..., control_points: _Optional[_Iterable[float]] = ..., list: _Optional[_Union[BSplineList, _Mapping]] = ..., hierarchy: _Optional[_Union[Hierarchy, _Mapping]] = ...) -> None: ...
