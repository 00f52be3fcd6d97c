from batten.v1 import common_pb2 as _common_pb2
from google.protobuf.internal import containers as _containers
from google.protobuf import descriptor as _descriptor
from google.protobuf import message as _message
from typing import ClassVar as _ClassVar, Iterable as _Iterable, Mapping as _Mapping, Optional as _Optional, Union as _Union

DESCRIPTOR: _descriptor.FileDescriptor

class Area(_message.Message):
    __slots__ = ["polygon", "ranges"]
    POLYGON_FIELD_NUMBER: _ClassVar[int]
    RANGES_FIELD_NUMBER: _ClassVar[int]
    polygon: _containers.RepeatedScalarFieldContainer[float]
    ranges: _containers.RepeatedCompositeFieldContainer[_common_pb2.Interval]
    def __init__(self, ranges: _Optional[_Iterable[_Union[_common_pb2.Interval, _Mapping]]] = ..., polygon: _Optional[_Iterable[float]] = ...) -> None: ...

class Dyadic(_message.Message):
    __slots__ = ["patches"]
    PATCHES_FIELD_NUMBER: _ClassVar[int]
    patches: _containers.RepeatedCompositeFieldContainer[DyadicPatch]
    def __init__(self, patches: _Optional[_Iterable[_Union[DyadicPatch, _Mapping]]] = ...) -> None: ...

class DyadicAxis(_message.Message):
    __slots__ = ["degree", "domain", "filter_width", "periodic", "spans"]
    DEGREE_FIELD_NUMBER: _ClassVar[int]
    DOMAIN_FIELD_NUMBER: _ClassVar[int]
    FILTER_WIDTH_FIELD_NUMBER: _ClassVar[int]
    PERIODIC_FIELD_NUMBER: _ClassVar[int]
    SPANS_FIELD_NUMBER: _ClassVar[int]
    degree: int
    domain: _common_pb2.Interval
    filter_width: int
    periodic: bool
    spans: int
    def __init__(self, degree: _Optional[int] = ..., spans: _Optional[int] = ..., periodic: bool = ..., domain: _Optional[_Union[_common_pb2.Interval, _Mapping]] = ..., filter_width: _Optional[int] = ...) -> None: ...

class DyadicLayer(_message.Message):
    __slots__ = ["details", "indices", "layer", "values"]
    DETAILS_FIELD_NUMBER: _ClassVar[int]
    INDICES_FIELD_NUMBER: _ClassVar[int]
    LAYER_FIELD_NUMBER: _ClassVar[int]
    VALUES_FIELD_NUMBER: _ClassVar[int]
    details: bool
    indices: _containers.RepeatedScalarFieldContainer[int]
    layer: int
    values: _containers.RepeatedScalarFieldContainer[float]
    def __init__(self, layer: _Optional[int] = ..., indices: _Optional[_Iterable[int]] = ..., values: _Optional[_Iterable[float]] = ..., details: bool = ...) -> None: ...

class DyadicPatch(_message.Message):
    __slots__ = ["axes", "dimension", "fractal", "layers"]
    AXES_FIELD_NUMBER: _ClassVar[int]
    DIMENSION_FIELD_NUMBER: _ClassVar[int]
    FRACTAL_FIELD_NUMBER: _ClassVar[int]
    LAYERS_FIELD_NUMBER: _ClassVar[int]
    axes: _containers.RepeatedCompositeFieldContainer[DyadicAxis]
    dimension: int
    fractal: Fractal
    layers: _containers.RepeatedCompositeFieldContainer[DyadicLayer]
    def __init__(self, axes: _Optional[_Iterable[_Union[DyadicAxis, _Mapping]]] = ..., dimension: _Optional[int] = ..., layers: _Optional[_Iterable[_Union[DyadicLayer, _Mapping]]] = ..., fractal: _Optional[_Union[Fractal, _Mapping]] = ...) -> None: ...

class Fade(_message.Message):
    __slots__ = ["area", "level"]
    AREA_FIELD_NUMBER: _ClassVar[int]
    LEVEL_FIELD_NUMBER: _ClassVar[int]
    area: Area
    level: float
    def __init__(self, area: _Optional[_Union[Area, _Mapping]] = ..., level: _Optional[float] = ...) -> None: ...

class Fractal(_message.Message):
    __slots__ = ["amplitude", "area", "fades", "first_level", "hurst", "last_level", "seed"]
    AMPLITUDE_FIELD_NUMBER: _ClassVar[int]
    AREA_FIELD_NUMBER: _ClassVar[int]
    FADES_FIELD_NUMBER: _ClassVar[int]
    FIRST_LEVEL_FIELD_NUMBER: _ClassVar[int]
    HURST_FIELD_NUMBER: _ClassVar[int]
    LAST_LEVEL_FIELD_NUMBER: _ClassVar[int]
    SEED_FIELD_NUMBER: _ClassVar[int]
    amplitude: float
    area: Area
    fades: _containers.RepeatedCompositeFieldContainer[Fade]
    first_level: int
    hurst: float
    last_level: int
    seed: int
    def __init__(self, seed: _Optional[int] = ..., amplitude: _Optional[float] = ..., hurst: _Optional[float] = ..., first_level: _Optional[int] = ..., last_level: _Optional[int] = ..., area: _Optional[_Union[Area, _Mapping]] = ..., fades: _Optional[_Iterable[_Union[Fade, _Mapping]]] = ...) -> None: ...
