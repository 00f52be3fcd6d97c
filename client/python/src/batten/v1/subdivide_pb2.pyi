from batten.v1 import common_pb2 as _common_pb2
from batten.v1 import mesh_rows_pb2 as _mesh_rows_pb2
from batten.v1 import model_pb2 as _model_pb2
from batten.v1 import tessellate_pb2 as _tessellate_pb2
from google.protobuf.internal import containers as _containers
from google.protobuf.internal import enum_type_wrapper as _enum_type_wrapper
from google.protobuf import descriptor as _descriptor
from google.protobuf import message as _message
from typing import ClassVar as _ClassVar, Iterable as _Iterable, Mapping as _Mapping, Optional as _Optional, Union as _Union

DESCRIPTOR: _descriptor.FileDescriptor
SUBDIVISION_SCHEME_CUBIC: SubdivisionScheme
SUBDIVISION_SCHEME_LOOP: SubdivisionScheme
SUBDIVISION_SCHEME_UNSPECIFIED: SubdivisionScheme

class SubdivideRequest(_message.Message):
    __slots__ = ["crease_angle", "format", "levels", "model", "name", "scheme", "tolerance"]
    CREASE_ANGLE_FIELD_NUMBER: _ClassVar[int]
    FORMAT_FIELD_NUMBER: _ClassVar[int]
    LEVELS_FIELD_NUMBER: _ClassVar[int]
    MODEL_FIELD_NUMBER: _ClassVar[int]
    NAME_FIELD_NUMBER: _ClassVar[int]
    SCHEME_FIELD_NUMBER: _ClassVar[int]
    TOLERANCE_FIELD_NUMBER: _ClassVar[int]
    crease_angle: float
    format: _tessellate_pb2.MeshFormat
    levels: int
    model: _model_pb2.ModelSource
    name: str
    scheme: SubdivisionScheme
    tolerance: float
    def __init__(self, model: _Optional[_Union[_model_pb2.ModelSource, _Mapping]] = ..., name: _Optional[str] = ..., format: _Optional[_Union[_tessellate_pb2.MeshFormat, str]] = ..., scheme: _Optional[_Union[SubdivisionScheme, str]] = ..., levels: _Optional[int] = ..., tolerance: _Optional[float] = ..., crease_angle: _Optional[float] = ...) -> None: ...

class SubdivideResponse(_message.Message):
    __slots__ = ["file_data", "mesh", "progress", "result"]
    FILE_DATA_FIELD_NUMBER: _ClassVar[int]
    MESH_FIELD_NUMBER: _ClassVar[int]
    PROGRESS_FIELD_NUMBER: _ClassVar[int]
    RESULT_FIELD_NUMBER: _ClassVar[int]
    file_data: bytes
    mesh: _mesh_rows_pb2.MeshRows
    progress: _common_pb2.Progress
    result: SubdivideResult
    def __init__(self, progress: _Optional[_Union[_common_pb2.Progress, _Mapping]] = ..., mesh: _Optional[_Union[_mesh_rows_pb2.MeshRows, _Mapping]] = ..., file_data: _Optional[bytes] = ..., result: _Optional[_Union[SubdivideResult, _Mapping]] = ...) -> None: ...

class SubdivideResult(_message.Message):
    __slots__ = ["creases", "levels", "max_move", "mesh", "model", "warnings"]
    CREASES_FIELD_NUMBER: _ClassVar[int]
    LEVELS_FIELD_NUMBER: _ClassVar[int]
    MAX_MOVE_FIELD_NUMBER: _ClassVar[int]
    MESH_FIELD_NUMBER: _ClassVar[int]
    MODEL_FIELD_NUMBER: _ClassVar[int]
    WARNINGS_FIELD_NUMBER: _ClassVar[int]
    creases: int
    levels: int
    max_move: float
    mesh: _tessellate_pb2.MeshSummary
    model: _model_pb2.Model
    warnings: _containers.RepeatedScalarFieldContainer[str]
    def __init__(self, model: _Optional[_Union[_model_pb2.Model, _Mapping]] = ..., mesh: _Optional[_Union[_tessellate_pb2.MeshSummary, _Mapping]] = ..., levels: _Optional[int] = ..., max_move: _Optional[float] = ..., creases: _Optional[int] = ..., warnings: _Optional[_Iterable[str]] = ...) -> None: ...

class SubdivisionScheme(int, metaclass=_enum_type_wrapper.EnumTypeWrapper):
    __slots__ = []
