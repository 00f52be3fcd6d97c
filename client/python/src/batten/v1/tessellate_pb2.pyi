from batten.v1 import brep_pb2 as _brep_pb2
from batten.v1 import common_pb2 as _common_pb2
from batten.v1 import model_pb2 as _model_pb2
from batten.v1 import vertex_values_pb2 as _vertex_values_pb2
from google.protobuf.internal import containers as _containers
from google.protobuf.internal import enum_type_wrapper as _enum_type_wrapper
from google.protobuf import descriptor as _descriptor
from google.protobuf import message as _message
from typing import ClassVar as _ClassVar, Iterable as _Iterable, Mapping as _Mapping, Optional as _Optional, Union as _Union

DESCRIPTOR: _descriptor.FileDescriptor
MESH_FORMAT_GLB: MeshFormat
MESH_FORMAT_OBJ: MeshFormat
MESH_FORMAT_PLY: MeshFormat
MESH_FORMAT_STL: MeshFormat
MESH_FORMAT_THREE_MF: MeshFormat
MESH_FORMAT_UNSPECIFIED: MeshFormat
UP_AXIS_UNSPECIFIED: UpAxis
UP_AXIS_X: UpAxis
UP_AXIS_Y: UpAxis
UP_AXIS_Z: UpAxis

class Conversion(_message.Message):
    __slots__ = ["error", "input", "output", "summary"]
    ERROR_FIELD_NUMBER: _ClassVar[int]
    INPUT_FIELD_NUMBER: _ClassVar[int]
    OUTPUT_FIELD_NUMBER: _ClassVar[int]
    SUMMARY_FIELD_NUMBER: _ClassVar[int]
    error: str
    input: str
    output: str
    summary: MeshSummary
    def __init__(self, input: _Optional[str] = ..., output: _Optional[str] = ..., summary: _Optional[_Union[MeshSummary, _Mapping]] = ..., error: _Optional[str] = ...) -> None: ...

class Conversions(_message.Message):
    __slots__ = ["files"]
    FILES_FIELD_NUMBER: _ClassVar[int]
    files: _containers.RepeatedCompositeFieldContainer[Conversion]
    def __init__(self, files: _Optional[_Iterable[_Union[Conversion, _Mapping]]] = ...) -> None: ...

class FaceResult(_message.Message):
    __slots__ = ["failure", "gap", "max_error", "triangles", "unproved"]
    FAILURE_FIELD_NUMBER: _ClassVar[int]
    GAP_FIELD_NUMBER: _ClassVar[int]
    MAX_ERROR_FIELD_NUMBER: _ClassVar[int]
    TRIANGLES_FIELD_NUMBER: _ClassVar[int]
    UNPROVED_FIELD_NUMBER: _ClassVar[int]
    failure: str
    gap: float
    max_error: float
    triangles: int
    unproved: str
    def __init__(self, triangles: _Optional[int] = ..., max_error: _Optional[float] = ..., gap: _Optional[float] = ..., failure: _Optional[str] = ..., unproved: _Optional[str] = ...) -> None: ...

class MeshChunk(_message.Message):
    __slots__ = ["block", "indices", "node", "normals", "origin", "parameters", "patch", "positions", "values"]
    BLOCK_FIELD_NUMBER: _ClassVar[int]
    INDICES_FIELD_NUMBER: _ClassVar[int]
    NODE_FIELD_NUMBER: _ClassVar[int]
    NORMALS_FIELD_NUMBER: _ClassVar[int]
    ORIGIN_FIELD_NUMBER: _ClassVar[int]
    PARAMETERS_FIELD_NUMBER: _ClassVar[int]
    PATCH_FIELD_NUMBER: _ClassVar[int]
    POSITIONS_FIELD_NUMBER: _ClassVar[int]
    VALUES_FIELD_NUMBER: _ClassVar[int]
    block: int
    indices: _common_pb2.Array
    node: int
    normals: _common_pb2.Array
    origin: _containers.RepeatedScalarFieldContainer[float]
    parameters: _common_pb2.Array
    patch: int
    positions: _common_pb2.Array
    values: _containers.RepeatedCompositeFieldContainer[_vertex_values_pb2.VertexValues]
    def __init__(self, patch: _Optional[int] = ..., origin: _Optional[_Iterable[float]] = ..., positions: _Optional[_Union[_common_pb2.Array, _Mapping]] = ..., normals: _Optional[_Union[_common_pb2.Array, _Mapping]] = ..., parameters: _Optional[_Union[_common_pb2.Array, _Mapping]] = ..., indices: _Optional[_Union[_common_pb2.Array, _Mapping]] = ..., block: _Optional[int] = ..., node: _Optional[int] = ..., values: _Optional[_Iterable[_Union[_vertex_values_pb2.VertexValues, _Mapping]]] = ...) -> None: ...

class MeshSummary(_message.Message):
    __slots__ = ["error_proved", "faces", "max_angle", "max_edge", "max_error", "min_angle", "open_edges", "output_units", "reader", "reader_reason", "revision", "segments", "source_units", "tolerance", "tolerance_met", "triangles", "units", "warnings"]
    ERROR_PROVED_FIELD_NUMBER: _ClassVar[int]
    FACES_FIELD_NUMBER: _ClassVar[int]
    MAX_ANGLE_FIELD_NUMBER: _ClassVar[int]
    MAX_EDGE_FIELD_NUMBER: _ClassVar[int]
    MAX_ERROR_FIELD_NUMBER: _ClassVar[int]
    MIN_ANGLE_FIELD_NUMBER: _ClassVar[int]
    OPEN_EDGES_FIELD_NUMBER: _ClassVar[int]
    OUTPUT_UNITS_FIELD_NUMBER: _ClassVar[int]
    READER_FIELD_NUMBER: _ClassVar[int]
    READER_REASON_FIELD_NUMBER: _ClassVar[int]
    REVISION_FIELD_NUMBER: _ClassVar[int]
    SEGMENTS_FIELD_NUMBER: _ClassVar[int]
    SOURCE_UNITS_FIELD_NUMBER: _ClassVar[int]
    TOLERANCE_FIELD_NUMBER: _ClassVar[int]
    TOLERANCE_MET_FIELD_NUMBER: _ClassVar[int]
    TRIANGLES_FIELD_NUMBER: _ClassVar[int]
    UNITS_FIELD_NUMBER: _ClassVar[int]
    WARNINGS_FIELD_NUMBER: _ClassVar[int]
    error_proved: bool
    faces: _containers.RepeatedCompositeFieldContainer[FaceResult]
    max_angle: float
    max_edge: float
    max_error: float
    min_angle: float
    open_edges: int
    output_units: str
    reader: str
    reader_reason: str
    revision: int
    segments: int
    source_units: str
    tolerance: float
    tolerance_met: bool
    triangles: int
    units: str
    warnings: _containers.RepeatedScalarFieldContainer[str]
    def __init__(self, tolerance: _Optional[float] = ..., max_error: _Optional[float] = ..., max_angle: _Optional[float] = ..., tolerance_met: bool = ..., warnings: _Optional[_Iterable[str]] = ..., triangles: _Optional[int] = ..., segments: _Optional[int] = ..., open_edges: _Optional[int] = ..., revision: _Optional[int] = ..., units: _Optional[str] = ..., source_units: _Optional[str] = ..., output_units: _Optional[str] = ..., faces: _Optional[_Iterable[_Union[FaceResult, _Mapping]]] = ..., error_proved: bool = ..., reader: _Optional[str] = ..., reader_reason: _Optional[str] = ..., max_edge: _Optional[float] = ..., min_angle: _Optional[float] = ...) -> None: ...

class TessellateRequest(_message.Message):
    __slots__ = ["angle_tolerance", "by_block", "compress", "edges", "format", "instanced", "levels", "mask_gaps", "max_edge", "max_triangles", "min_angle", "model", "own_axes", "precision", "prove", "region", "tolerance", "up"]
    ANGLE_TOLERANCE_FIELD_NUMBER: _ClassVar[int]
    BY_BLOCK_FIELD_NUMBER: _ClassVar[int]
    COMPRESS_FIELD_NUMBER: _ClassVar[int]
    EDGES_FIELD_NUMBER: _ClassVar[int]
    FORMAT_FIELD_NUMBER: _ClassVar[int]
    INSTANCED_FIELD_NUMBER: _ClassVar[int]
    LEVELS_FIELD_NUMBER: _ClassVar[int]
    MASK_GAPS_FIELD_NUMBER: _ClassVar[int]
    MAX_EDGE_FIELD_NUMBER: _ClassVar[int]
    MAX_TRIANGLES_FIELD_NUMBER: _ClassVar[int]
    MIN_ANGLE_FIELD_NUMBER: _ClassVar[int]
    MODEL_FIELD_NUMBER: _ClassVar[int]
    OWN_AXES_FIELD_NUMBER: _ClassVar[int]
    PRECISION_FIELD_NUMBER: _ClassVar[int]
    PROVE_FIELD_NUMBER: _ClassVar[int]
    REGION_FIELD_NUMBER: _ClassVar[int]
    TOLERANCE_FIELD_NUMBER: _ClassVar[int]
    UP_FIELD_NUMBER: _ClassVar[int]
    angle_tolerance: float
    by_block: bool
    compress: bool
    edges: bool
    format: MeshFormat
    instanced: bool
    levels: int
    mask_gaps: bool
    max_edge: float
    max_triangles: int
    min_angle: float
    model: _model_pb2.ModelSource
    own_axes: bool
    precision: _common_pb2.ScalarType
    prove: bool
    region: _common_pb2.Region
    tolerance: float
    up: UpAxis
    def __init__(self, model: _Optional[_Union[_model_pb2.ModelSource, _Mapping]] = ..., tolerance: _Optional[float] = ..., angle_tolerance: _Optional[float] = ..., max_triangles: _Optional[int] = ..., format: _Optional[_Union[MeshFormat, str]] = ..., precision: _Optional[_Union[_common_pb2.ScalarType, str]] = ..., region: _Optional[_Union[_common_pb2.Region, _Mapping]] = ..., by_block: bool = ..., mask_gaps: bool = ..., levels: _Optional[int] = ..., instanced: bool = ..., edges: bool = ..., compress: bool = ..., own_axes: bool = ..., prove: bool = ..., up: _Optional[_Union[UpAxis, str]] = ..., max_edge: _Optional[float] = ..., min_angle: _Optional[float] = ...) -> None: ...

class TessellateResponse(_message.Message):
    __slots__ = ["assembly", "chunk", "file_data", "level_summary", "progress", "summary"]
    ASSEMBLY_FIELD_NUMBER: _ClassVar[int]
    CHUNK_FIELD_NUMBER: _ClassVar[int]
    FILE_DATA_FIELD_NUMBER: _ClassVar[int]
    LEVEL_SUMMARY_FIELD_NUMBER: _ClassVar[int]
    PROGRESS_FIELD_NUMBER: _ClassVar[int]
    SUMMARY_FIELD_NUMBER: _ClassVar[int]
    assembly: _brep_pb2.Brep
    chunk: MeshChunk
    file_data: bytes
    level_summary: MeshSummary
    progress: _common_pb2.Progress
    summary: MeshSummary
    def __init__(self, progress: _Optional[_Union[_common_pb2.Progress, _Mapping]] = ..., chunk: _Optional[_Union[MeshChunk, _Mapping]] = ..., file_data: _Optional[bytes] = ..., summary: _Optional[_Union[MeshSummary, _Mapping]] = ..., level_summary: _Optional[_Union[MeshSummary, _Mapping]] = ..., assembly: _Optional[_Union[_brep_pb2.Brep, _Mapping]] = ...) -> None: ...

class MeshFormat(int, metaclass=_enum_type_wrapper.EnumTypeWrapper):
    __slots__ = []

class UpAxis(int, metaclass=_enum_type_wrapper.EnumTypeWrapper):
    __slots__ = []
