from batten.v1 import model_pb2 as _model_pb2
from google.protobuf.internal import containers as _containers
from google.protobuf import descriptor as _descriptor
from google.protobuf import message as _message
from typing import ClassVar as _ClassVar, Iterable as _Iterable, Mapping as _Mapping, Optional as _Optional, Union as _Union

DESCRIPTOR: _descriptor.FileDescriptor

class StoredClearing(_message.Message):
    __slots__ = ["grid", "windows"]
    GRID_FIELD_NUMBER: _ClassVar[int]
    WINDOWS_FIELD_NUMBER: _ClassVar[int]
    grid: int
    windows: _containers.RepeatedScalarFieldContainer[int]
    def __init__(self, grid: _Optional[int] = ..., windows: _Optional[_Iterable[int]] = ...) -> None: ...

class StoredDelivery(_message.Message):
    __slots__ = ["clearings", "overlays", "pieces", "previous"]
    CLEARINGS_FIELD_NUMBER: _ClassVar[int]
    OVERLAYS_FIELD_NUMBER: _ClassVar[int]
    PIECES_FIELD_NUMBER: _ClassVar[int]
    PREVIOUS_FIELD_NUMBER: _ClassVar[int]
    clearings: _containers.RepeatedCompositeFieldContainer[StoredClearing]
    overlays: int
    pieces: _containers.RepeatedCompositeFieldContainer[StoredPiece]
    previous: int
    def __init__(self, previous: _Optional[int] = ..., overlays: _Optional[int] = ..., clearings: _Optional[_Iterable[_Union[StoredClearing, _Mapping]]] = ..., pieces: _Optional[_Iterable[_Union[StoredPiece, _Mapping]]] = ...) -> None: ...

class StoredPiece(_message.Message):
    __slots__ = ["blob_count", "column", "description", "file_names", "file_windows", "first_blob", "grid", "row"]
    BLOB_COUNT_FIELD_NUMBER: _ClassVar[int]
    COLUMN_FIELD_NUMBER: _ClassVar[int]
    DESCRIPTION_FIELD_NUMBER: _ClassVar[int]
    FILE_NAMES_FIELD_NUMBER: _ClassVar[int]
    FILE_WINDOWS_FIELD_NUMBER: _ClassVar[int]
    FIRST_BLOB_FIELD_NUMBER: _ClassVar[int]
    GRID_FIELD_NUMBER: _ClassVar[int]
    ROW_FIELD_NUMBER: _ClassVar[int]
    blob_count: int
    column: int
    description: _model_pb2.Model
    file_names: _containers.RepeatedScalarFieldContainer[int]
    file_windows: _containers.RepeatedScalarFieldContainer[int]
    first_blob: int
    grid: int
    row: int
    def __init__(self, description: _Optional[_Union[_model_pb2.Model, _Mapping]] = ..., first_blob: _Optional[int] = ..., blob_count: _Optional[int] = ..., grid: _Optional[int] = ..., column: _Optional[int] = ..., row: _Optional[int] = ..., file_windows: _Optional[_Iterable[int]] = ..., file_names: _Optional[_Iterable[int]] = ...) -> None: ...
