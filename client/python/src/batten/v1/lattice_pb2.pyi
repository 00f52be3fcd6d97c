from batten.v1 import common_pb2 as _common_pb2
from batten.v1 import model_pb2 as _model_pb2
from batten.v1 import tessellate_pb2 as _tessellate_pb2
from google.protobuf.internal import containers as _containers
from google.protobuf.internal import enum_type_wrapper as _enum_type_wrapper
from google.protobuf import descriptor as _descriptor
from google.protobuf import message as _message
from typing import ClassVar as _ClassVar, Iterable as _Iterable, Mapping as _Mapping, Optional as _Optional, Union as _Union

DESCRIPTOR: _descriptor.FileDescriptor
LATTICE_FORM_EXACT: LatticeForm
LATTICE_FORM_MESH: LatticeForm
LATTICE_FORM_UNSPECIFIED: LatticeForm
OWN_TILE_CROSS: OwnTile
OWN_TILE_GYROID: OwnTile
OWN_TILE_STRUTS: OwnTile
OWN_TILE_UNSPECIFIED: OwnTile

class Jacobian(_message.Message):
    __slots__ = ["proved", "range"]
    PROVED_FIELD_NUMBER: _ClassVar[int]
    RANGE_FIELD_NUMBER: _ClassVar[int]
    proved: bool
    range: _common_pb2.Interval
    def __init__(self, range: _Optional[_Union[_common_pb2.Interval, _Mapping]] = ..., proved: bool = ...) -> None: ...

class LatticeRequest(_message.Message):
    __slots__ = ["caps", "counts", "form", "format", "grade", "graded_tile", "loose", "name", "own_tile", "per_span", "solid", "thickness", "tile", "tolerance", "volume"]
    CAPS_FIELD_NUMBER: _ClassVar[int]
    COUNTS_FIELD_NUMBER: _ClassVar[int]
    FORMAT_FIELD_NUMBER: _ClassVar[int]
    FORM_FIELD_NUMBER: _ClassVar[int]
    GRADED_TILE_FIELD_NUMBER: _ClassVar[int]
    GRADE_FIELD_NUMBER: _ClassVar[int]
    LOOSE_FIELD_NUMBER: _ClassVar[int]
    NAME_FIELD_NUMBER: _ClassVar[int]
    OWN_TILE_FIELD_NUMBER: _ClassVar[int]
    PER_SPAN_FIELD_NUMBER: _ClassVar[int]
    SOLID_FIELD_NUMBER: _ClassVar[int]
    THICKNESS_FIELD_NUMBER: _ClassVar[int]
    TILE_FIELD_NUMBER: _ClassVar[int]
    TOLERANCE_FIELD_NUMBER: _ClassVar[int]
    VOLUME_FIELD_NUMBER: _ClassVar[int]
    caps: bool
    counts: _containers.RepeatedScalarFieldContainer[int]
    form: LatticeForm
    format: _tessellate_pb2.MeshFormat
    grade: str
    graded_tile: _model_pb2.ModelSource
    loose: bool
    name: str
    own_tile: OwnTile
    per_span: bool
    solid: bool
    thickness: _containers.RepeatedScalarFieldContainer[float]
    tile: _model_pb2.ModelSource
    tolerance: float
    volume: _model_pb2.ModelSource
    def __init__(self, volume: _Optional[_Union[_model_pb2.ModelSource, _Mapping]] = ..., tile: _Optional[_Union[_model_pb2.ModelSource, _Mapping]] = ..., own_tile: _Optional[_Union[OwnTile, str]] = ..., counts: _Optional[_Iterable[int]] = ..., per_span: bool = ..., name: _Optional[str] = ..., form: _Optional[_Union[LatticeForm, str]] = ..., tolerance: _Optional[float] = ..., format: _Optional[_Union[_tessellate_pb2.MeshFormat, str]] = ..., caps: bool = ..., thickness: _Optional[_Iterable[float]] = ..., solid: bool = ..., graded_tile: _Optional[_Union[_model_pb2.ModelSource, _Mapping]] = ..., grade: _Optional[str] = ..., loose: bool = ...) -> None: ...

class LatticeResponse(_message.Message):
    __slots__ = ["chunk", "file_data", "progress", "result"]
    CHUNK_FIELD_NUMBER: _ClassVar[int]
    FILE_DATA_FIELD_NUMBER: _ClassVar[int]
    PROGRESS_FIELD_NUMBER: _ClassVar[int]
    RESULT_FIELD_NUMBER: _ClassVar[int]
    chunk: _tessellate_pb2.MeshChunk
    file_data: bytes
    progress: _common_pb2.Progress
    result: LatticeResult
    def __init__(self, progress: _Optional[_Union[_common_pb2.Progress, _Mapping]] = ..., chunk: _Optional[_Union[_tessellate_pb2.MeshChunk, _Mapping]] = ..., file_data: _Optional[bytes] = ..., result: _Optional[_Union[LatticeResult, _Mapping]] = ...) -> None: ...

class LatticeResult(_message.Message):
    __slots__ = ["exact", "jacobian", "max_error", "mesh", "model", "tiles", "warnings"]
    EXACT_FIELD_NUMBER: _ClassVar[int]
    JACOBIAN_FIELD_NUMBER: _ClassVar[int]
    MAX_ERROR_FIELD_NUMBER: _ClassVar[int]
    MESH_FIELD_NUMBER: _ClassVar[int]
    MODEL_FIELD_NUMBER: _ClassVar[int]
    TILES_FIELD_NUMBER: _ClassVar[int]
    WARNINGS_FIELD_NUMBER: _ClassVar[int]
    exact: bool
    jacobian: Jacobian
    max_error: float
    mesh: _tessellate_pb2.MeshSummary
    model: _model_pb2.Model
    tiles: int
    warnings: _containers.RepeatedScalarFieldContainer[str]
    def __init__(self, model: _Optional[_Union[_model_pb2.Model, _Mapping]] = ..., exact: bool = ..., tiles: _Optional[int] = ..., mesh: _Optional[_Union[_tessellate_pb2.MeshSummary, _Mapping]] = ..., jacobian: _Optional[_Union[Jacobian, _Mapping]] = ..., warnings: _Optional[_Iterable[str]] = ..., max_error: _Optional[float] = ...) -> None: ...

class OwnTile(int, metaclass=_enum_type_wrapper.EnumTypeWrapper):
    __slots__ = []

class LatticeForm(int, metaclass=_enum_type_wrapper.EnumTypeWrapper):
    __slots__ = []
