from batten.v1 import common_pb2 as _common_pb2
from google.protobuf.internal import containers as _containers
from google.protobuf import descriptor as _descriptor
from google.protobuf import message as _message
from typing import ClassVar as _ClassVar, Iterable as _Iterable, Mapping as _Mapping, Optional as _Optional, Union as _Union

DESCRIPTOR: _descriptor.FileDescriptor

class FieldOptions(_message.Message):
    __slots__ = ["origin", "shape", "spacing", "type", "units", "z_fastest"]
    ORIGIN_FIELD_NUMBER: _ClassVar[int]
    SHAPE_FIELD_NUMBER: _ClassVar[int]
    SPACING_FIELD_NUMBER: _ClassVar[int]
    TYPE_FIELD_NUMBER: _ClassVar[int]
    UNITS_FIELD_NUMBER: _ClassVar[int]
    Z_FASTEST_FIELD_NUMBER: _ClassVar[int]
    origin: _containers.RepeatedScalarFieldContainer[float]
    shape: _containers.RepeatedScalarFieldContainer[int]
    spacing: _containers.RepeatedScalarFieldContainer[float]
    type: str
    units: str
    z_fastest: bool
    def __init__(self, spacing: _Optional[_Iterable[float]] = ..., origin: _Optional[_Iterable[float]] = ..., units: _Optional[str] = ..., shape: _Optional[_Iterable[int]] = ..., type: _Optional[str] = ..., z_fastest: bool = ...) -> None: ...

class ScalarField(_message.Message):
    __slots__ = ["assumptions", "counts", "origin", "range", "samples", "spacing"]
    ASSUMPTIONS_FIELD_NUMBER: _ClassVar[int]
    COUNTS_FIELD_NUMBER: _ClassVar[int]
    ORIGIN_FIELD_NUMBER: _ClassVar[int]
    RANGE_FIELD_NUMBER: _ClassVar[int]
    SAMPLES_FIELD_NUMBER: _ClassVar[int]
    SPACING_FIELD_NUMBER: _ClassVar[int]
    assumptions: _containers.RepeatedScalarFieldContainer[str]
    counts: _containers.RepeatedScalarFieldContainer[int]
    origin: _containers.RepeatedScalarFieldContainer[float]
    range: _common_pb2.Interval
    samples: _containers.RepeatedScalarFieldContainer[float]
    spacing: _containers.RepeatedScalarFieldContainer[float]
    def __init__(self, counts: _Optional[_Iterable[int]] = ..., origin: _Optional[_Iterable[float]] = ..., spacing: _Optional[_Iterable[float]] = ..., samples: _Optional[_Iterable[float]] = ..., range: _Optional[_Union[_common_pb2.Interval, _Mapping]] = ..., assumptions: _Optional[_Iterable[str]] = ...) -> None: ...
