from batten.v1 import common_pb2 as _common_pb2
from batten.v1 import compare_pb2 as _compare_pb2
from batten.v1 import dyadic_edit_pb2 as _dyadic_edit_pb2
from batten.v1 import model_pb2 as _model_pb2
from batten.v1 import terrain_edit_pb2 as _terrain_edit_pb2
from batten.v1 import tessellate_pb2 as _tessellate_pb2
from google.protobuf.internal import containers as _containers
from google.protobuf import descriptor as _descriptor
from google.protobuf import message as _message
from typing import ClassVar as _ClassVar, Iterable as _Iterable, Mapping as _Mapping, Optional as _Optional, Union as _Union

DESCRIPTOR: _descriptor.FileDescriptor

class EditOperation(_message.Message):
    __slots__ = ["control_point", "dyadic", "index", "insert_knot", "patch", "terrain", "transform", "weight"]
    CONTROL_POINT_FIELD_NUMBER: _ClassVar[int]
    DYADIC_FIELD_NUMBER: _ClassVar[int]
    INDEX_FIELD_NUMBER: _ClassVar[int]
    INSERT_KNOT_FIELD_NUMBER: _ClassVar[int]
    PATCH_FIELD_NUMBER: _ClassVar[int]
    TERRAIN_FIELD_NUMBER: _ClassVar[int]
    TRANSFORM_FIELD_NUMBER: _ClassVar[int]
    WEIGHT_FIELD_NUMBER: _ClassVar[int]
    control_point: int
    dyadic: _dyadic_edit_pb2.DyadicEdit
    index: _containers.RepeatedScalarFieldContainer[int]
    insert_knot: KnotInsertion
    patch: int
    terrain: _terrain_edit_pb2.TerrainEdit
    transform: Transform
    weight: float
    def __init__(self, patch: _Optional[int] = ..., index: _Optional[_Iterable[int]] = ..., control_point: _Optional[int] = ..., transform: _Optional[_Union[Transform, _Mapping]] = ..., weight: _Optional[float] = ..., insert_knot: _Optional[_Union[KnotInsertion, _Mapping]] = ..., dyadic: _Optional[_Union[_dyadic_edit_pb2.DyadicEdit, _Mapping]] = ..., terrain: _Optional[_Union[_terrain_edit_pb2.TerrainEdit, _Mapping]] = ...) -> None: ...

class EditRequest(_message.Message):
    __slots__ = ["etag", "name", "operations"]
    ETAG_FIELD_NUMBER: _ClassVar[int]
    NAME_FIELD_NUMBER: _ClassVar[int]
    OPERATIONS_FIELD_NUMBER: _ClassVar[int]
    etag: str
    name: str
    operations: _containers.RepeatedCompositeFieldContainer[EditOperation]
    def __init__(self, name: _Optional[str] = ..., etag: _Optional[str] = ..., operations: _Optional[_Iterable[_Union[EditOperation, _Mapping]]] = ...) -> None: ...

class EditResponse(_message.Message):
    __slots__ = ["earthwork", "max_error", "model"]
    EARTHWORK_FIELD_NUMBER: _ClassVar[int]
    MAX_ERROR_FIELD_NUMBER: _ClassVar[int]
    MODEL_FIELD_NUMBER: _ClassVar[int]
    earthwork: _compare_pb2.CutAndFill
    max_error: float
    model: _model_pb2.Model
    def __init__(self, model: _Optional[_Union[_model_pb2.Model, _Mapping]] = ..., max_error: _Optional[float] = ..., earthwork: _Optional[_Union[_compare_pb2.CutAndFill, _Mapping]] = ...) -> None: ...

class KnotInsertion(_message.Message):
    __slots__ = ["approximate", "axis", "parameter", "tolerance"]
    APPROXIMATE_FIELD_NUMBER: _ClassVar[int]
    AXIS_FIELD_NUMBER: _ClassVar[int]
    PARAMETER_FIELD_NUMBER: _ClassVar[int]
    TOLERANCE_FIELD_NUMBER: _ClassVar[int]
    approximate: bool
    axis: int
    parameter: float
    tolerance: float
    def __init__(self, axis: _Optional[int] = ..., parameter: _Optional[float] = ..., approximate: bool = ..., tolerance: _Optional[float] = ...) -> None: ...

class ModelChange(_message.Message):
    __slots__ = ["model", "stale_blocks"]
    MODEL_FIELD_NUMBER: _ClassVar[int]
    STALE_BLOCKS_FIELD_NUMBER: _ClassVar[int]
    model: _model_pb2.Model
    stale_blocks: _containers.RepeatedScalarFieldContainer[int]
    def __init__(self, model: _Optional[_Union[_model_pb2.Model, _Mapping]] = ..., stale_blocks: _Optional[_Iterable[int]] = ...) -> None: ...

class Transform(_message.Message):
    __slots__ = ["angle", "axis", "centre", "matrix", "scale", "translation"]
    ANGLE_FIELD_NUMBER: _ClassVar[int]
    AXIS_FIELD_NUMBER: _ClassVar[int]
    CENTRE_FIELD_NUMBER: _ClassVar[int]
    MATRIX_FIELD_NUMBER: _ClassVar[int]
    SCALE_FIELD_NUMBER: _ClassVar[int]
    TRANSLATION_FIELD_NUMBER: _ClassVar[int]
    angle: float
    axis: _containers.RepeatedScalarFieldContainer[float]
    centre: _containers.RepeatedScalarFieldContainer[float]
    matrix: _containers.RepeatedScalarFieldContainer[float]
    scale: _containers.RepeatedScalarFieldContainer[float]
    translation: _containers.RepeatedScalarFieldContainer[float]
    def __init__(self, scale: _Optional[_Iterable[float]] = ..., matrix: _Optional[_Iterable[float]] = ..., angle: _Optional[float] = ..., axis: _Optional[_Iterable[float]] = ..., centre: _Optional[_Iterable[float]] = ..., translation: _Optional[_Iterable[float]] = ...) -> None: ...

class WatchRequest(_message.Message):
    __slots__ = ["mesh", "name"]
    MESH_FIELD_NUMBER: _ClassVar[int]
    NAME_FIELD_NUMBER: _ClassVar[int]
    mesh: WatchedMesh
    name: str
    def __init__(self, name: _Optional[str] = ..., mesh: _Optional[_Union[WatchedMesh, _Mapping]] = ...) -> None: ...

class WatchResponse(_message.Message):
    __slots__ = ["change", "chunk", "progress", "summary"]
    CHANGE_FIELD_NUMBER: _ClassVar[int]
    CHUNK_FIELD_NUMBER: _ClassVar[int]
    PROGRESS_FIELD_NUMBER: _ClassVar[int]
    SUMMARY_FIELD_NUMBER: _ClassVar[int]
    change: ModelChange
    chunk: _tessellate_pb2.MeshChunk
    progress: _common_pb2.Progress
    summary: _tessellate_pb2.MeshSummary
    def __init__(self, progress: _Optional[_Union[_common_pb2.Progress, _Mapping]] = ..., change: _Optional[_Union[ModelChange, _Mapping]] = ..., chunk: _Optional[_Union[_tessellate_pb2.MeshChunk, _Mapping]] = ..., summary: _Optional[_Union[_tessellate_pb2.MeshSummary, _Mapping]] = ...) -> None: ...

class WatchedMesh(_message.Message):
    __slots__ = ["angle_tolerance", "tolerance"]
    ANGLE_TOLERANCE_FIELD_NUMBER: _ClassVar[int]
    TOLERANCE_FIELD_NUMBER: _ClassVar[int]
    angle_tolerance: float
    tolerance: float
    def __init__(self, tolerance: _Optional[float] = ..., angle_tolerance: _Optional[float] = ...) -> None: ...
