from batten.v1 import terrain_pb2 as _terrain_pb2
from google.protobuf.internal import containers as _containers
from google.protobuf import descriptor as _descriptor
from google.protobuf import message as _message
from typing import ClassVar as _ClassVar, Iterable as _Iterable, Optional as _Optional, Union as _Union

DESCRIPTOR: _descriptor.FileDescriptor

class VertexValues(_message.Message):
    __slots__ = ["name", "numbers", "type"]
    NAME_FIELD_NUMBER: _ClassVar[int]
    NUMBERS_FIELD_NUMBER: _ClassVar[int]
    TYPE_FIELD_NUMBER: _ClassVar[int]
    name: str
    numbers: _containers.RepeatedScalarFieldContainer[float]
    type: _terrain_pb2.SampleType
    def __init__(self, name: _Optional[str] = ..., type: _Optional[_Union[_terrain_pb2.SampleType, str]] = ..., numbers: _Optional[_Iterable[float]] = ...) -> None: ...
