from batten.v1 import common_pb2 as _common_pb2
from google.protobuf import descriptor as _descriptor
from google.protobuf import message as _message
from typing import ClassVar as _ClassVar, Mapping as _Mapping, Optional as _Optional, Union as _Union

DESCRIPTOR: _descriptor.FileDescriptor

class MeshRows(_message.Message):
    __slots__ = ["name", "normals", "positions", "triangles", "values"]
    NAME_FIELD_NUMBER: _ClassVar[int]
    NORMALS_FIELD_NUMBER: _ClassVar[int]
    POSITIONS_FIELD_NUMBER: _ClassVar[int]
    TRIANGLES_FIELD_NUMBER: _ClassVar[int]
    VALUES_FIELD_NUMBER: _ClassVar[int]
    name: str
    normals: _common_pb2.Array
    positions: _common_pb2.Array
    triangles: _common_pb2.Array
    values: _common_pb2.Array
    def __init__(self, positions: _Optional[_Union[_common_pb2.Array, _Mapping]] = ..., normals: _Optional[_Union[_common_pb2.Array, _Mapping]] = ..., triangles: _Optional[_Union[_common_pb2.Array, _Mapping]] = ..., values: _Optional[_Union[_common_pb2.Array, _Mapping]] = ..., name: _Optional[str] = ...) -> None: ...
