from batten.v1 import common_pb2 as _common_pb2
from batten.v1 import model_pb2 as _model_pb2
from batten.v1 import tessellate_pb2 as _tessellate_pb2
from google.protobuf.internal import containers as _containers
from google.protobuf.internal import enum_type_wrapper as _enum_type_wrapper
from google.protobuf import descriptor as _descriptor
from google.protobuf import message as _message
from typing import ClassVar as _ClassVar, Iterable as _Iterable, Mapping as _Mapping, Optional as _Optional, Union as _Union

DERIVATIVE_METHOD_FIT: DerivativeMethod
DERIVATIVE_METHOD_SPLINE: DerivativeMethod
DERIVATIVE_METHOD_STENCIL: DerivativeMethod
DERIVATIVE_METHOD_UNSPECIFIED: DerivativeMethod
DESCRIPTOR: _descriptor.FileDescriptor
INSIDE_ABOVE: Inside
INSIDE_BELOW: Inside
INSIDE_UNSPECIFIED: Inside

class CurvatureOptions(_message.Message):
    __slots__ = ["degree", "method", "stencil", "umbilic_share"]
    DEGREE_FIELD_NUMBER: _ClassVar[int]
    METHOD_FIELD_NUMBER: _ClassVar[int]
    STENCIL_FIELD_NUMBER: _ClassVar[int]
    UMBILIC_SHARE_FIELD_NUMBER: _ClassVar[int]
    degree: int
    method: DerivativeMethod
    stencil: int
    umbilic_share: float
    def __init__(self, method: _Optional[_Union[DerivativeMethod, str]] = ..., stencil: _Optional[int] = ..., degree: _Optional[int] = ..., umbilic_share: _Optional[float] = ...) -> None: ...

class IsosurfaceRequest(_message.Message):
    __slots__ = ["curvature", "format", "inside", "model", "name", "on_surface", "open", "points", "points_file", "tolerance", "value"]
    CURVATURE_FIELD_NUMBER: _ClassVar[int]
    FORMAT_FIELD_NUMBER: _ClassVar[int]
    INSIDE_FIELD_NUMBER: _ClassVar[int]
    MODEL_FIELD_NUMBER: _ClassVar[int]
    NAME_FIELD_NUMBER: _ClassVar[int]
    ON_SURFACE_FIELD_NUMBER: _ClassVar[int]
    OPEN_FIELD_NUMBER: _ClassVar[int]
    POINTS_FIELD_NUMBER: _ClassVar[int]
    POINTS_FILE_FIELD_NUMBER: _ClassVar[int]
    TOLERANCE_FIELD_NUMBER: _ClassVar[int]
    VALUE_FIELD_NUMBER: _ClassVar[int]
    curvature: CurvatureOptions
    format: _tessellate_pb2.MeshFormat
    inside: Inside
    model: _model_pb2.ModelSource
    name: str
    on_surface: bool
    open: bool
    points: _common_pb2.Array
    points_file: _common_pb2.File
    tolerance: float
    value: float
    def __init__(self, model: _Optional[_Union[_model_pb2.ModelSource, _Mapping]] = ..., value: _Optional[float] = ..., tolerance: _Optional[float] = ..., name: _Optional[str] = ..., format: _Optional[_Union[_tessellate_pb2.MeshFormat, str]] = ..., inside: _Optional[_Union[Inside, str]] = ..., open: bool = ..., on_surface: bool = ..., curvature: _Optional[_Union[CurvatureOptions, _Mapping]] = ..., points: _Optional[_Union[_common_pb2.Array, _Mapping]] = ..., points_file: _Optional[_Union[_common_pb2.File, _Mapping]] = ...) -> None: ...

class IsosurfaceResponse(_message.Message):
    __slots__ = ["chunk", "file_data", "progress", "result", "rows"]
    CHUNK_FIELD_NUMBER: _ClassVar[int]
    FILE_DATA_FIELD_NUMBER: _ClassVar[int]
    PROGRESS_FIELD_NUMBER: _ClassVar[int]
    RESULT_FIELD_NUMBER: _ClassVar[int]
    ROWS_FIELD_NUMBER: _ClassVar[int]
    chunk: _tessellate_pb2.MeshChunk
    file_data: bytes
    progress: _common_pb2.Progress
    result: IsosurfaceResult
    rows: _common_pb2.Array
    def __init__(self, progress: _Optional[_Union[_common_pb2.Progress, _Mapping]] = ..., chunk: _Optional[_Union[_tessellate_pb2.MeshChunk, _Mapping]] = ..., file_data: _Optional[bytes] = ..., rows: _Optional[_Union[_common_pb2.Array, _Mapping]] = ..., result: _Optional[_Union[IsosurfaceResult, _Mapping]] = ...) -> None: ...

class IsosurfaceResult(_message.Message):
    __slots__ = ["assumptions", "columns", "compression_shift", "curvature_error", "inside", "mesh", "model", "umbilics", "value", "vanishing_gradients", "warnings"]
    ASSUMPTIONS_FIELD_NUMBER: _ClassVar[int]
    COLUMNS_FIELD_NUMBER: _ClassVar[int]
    COMPRESSION_SHIFT_FIELD_NUMBER: _ClassVar[int]
    CURVATURE_ERROR_FIELD_NUMBER: _ClassVar[int]
    INSIDE_FIELD_NUMBER: _ClassVar[int]
    MESH_FIELD_NUMBER: _ClassVar[int]
    MODEL_FIELD_NUMBER: _ClassVar[int]
    UMBILICS_FIELD_NUMBER: _ClassVar[int]
    VALUE_FIELD_NUMBER: _ClassVar[int]
    VANISHING_GRADIENTS_FIELD_NUMBER: _ClassVar[int]
    WARNINGS_FIELD_NUMBER: _ClassVar[int]
    assumptions: _containers.RepeatedScalarFieldContainer[str]
    columns: _containers.RepeatedScalarFieldContainer[str]
    compression_shift: float
    curvature_error: float
    inside: Inside
    mesh: _tessellate_pb2.MeshSummary
    model: _model_pb2.Model
    umbilics: int
    value: float
    vanishing_gradients: int
    warnings: _containers.RepeatedScalarFieldContainer[str]
    def __init__(self, model: _Optional[_Union[_model_pb2.Model, _Mapping]] = ..., mesh: _Optional[_Union[_tessellate_pb2.MeshSummary, _Mapping]] = ..., value: _Optional[float] = ..., inside: _Optional[_Union[Inside, str]] = ..., umbilics: _Optional[int] = ..., vanishing_gradients: _Optional[int] = ..., curvature_error: _Optional[float] = ..., compression_shift: _Optional[float] = ..., assumptions: _Optional[_Iterable[str]] = ..., warnings: _Optional[_Iterable[str]] = ..., columns: _Optional[_Iterable[str]] = ...) -> None: ...

class Inside(int, metaclass=_enum_type_wrapper.EnumTypeWrapper):
    __slots__ = []

class DerivativeMethod(int, metaclass=_enum_type_wrapper.EnumTypeWrapper):
    __slots__ = []
