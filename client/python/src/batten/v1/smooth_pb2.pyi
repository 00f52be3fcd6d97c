from batten.v1 import common_pb2 as _common_pb2
from batten.v1 import mesh_rows_pb2 as _mesh_rows_pb2
from batten.v1 import model_pb2 as _model_pb2
from batten.v1 import tessellate_pb2 as _tessellate_pb2
from google.protobuf.internal import containers as _containers
from google.protobuf.internal import enum_type_wrapper as _enum_type_wrapper
from google.protobuf import descriptor as _descriptor
from google.protobuf import message as _message
from typing import ClassVar as _ClassVar, Iterable as _Iterable, Mapping as _Mapping, Optional as _Optional, Union as _Union

BORDER_RULE_CURVE: BorderRule
BORDER_RULE_FIXED: BorderRule
BORDER_RULE_FREE: BorderRule
BORDER_RULE_UNSPECIFIED: BorderRule
DESCRIPTOR: _descriptor.FileDescriptor
SMOOTHING_METHOD_LAPLACIAN: SmoothingMethod
SMOOTHING_METHOD_TAUBIN: SmoothingMethod
SMOOTHING_METHOD_UNSPECIFIED: SmoothingMethod
SMOOTHING_ORDER_PERMUTED: SmoothingOrder
SMOOTHING_ORDER_RANDOM: SmoothingOrder
SMOOTHING_ORDER_SIMULTANEOUS: SmoothingOrder
SMOOTHING_ORDER_UNSPECIFIED: SmoothingOrder

class SmoothRequest(_message.Message):
    __slots__ = ["border", "fixed", "format", "heights", "max_move", "method", "model", "name", "order", "seed", "sweeps", "weights"]
    BORDER_FIELD_NUMBER: _ClassVar[int]
    FIXED_FIELD_NUMBER: _ClassVar[int]
    FORMAT_FIELD_NUMBER: _ClassVar[int]
    HEIGHTS_FIELD_NUMBER: _ClassVar[int]
    MAX_MOVE_FIELD_NUMBER: _ClassVar[int]
    METHOD_FIELD_NUMBER: _ClassVar[int]
    MODEL_FIELD_NUMBER: _ClassVar[int]
    NAME_FIELD_NUMBER: _ClassVar[int]
    ORDER_FIELD_NUMBER: _ClassVar[int]
    SEED_FIELD_NUMBER: _ClassVar[int]
    SWEEPS_FIELD_NUMBER: _ClassVar[int]
    WEIGHTS_FIELD_NUMBER: _ClassVar[int]
    border: BorderRule
    fixed: _containers.RepeatedScalarFieldContainer[int]
    format: _tessellate_pb2.MeshFormat
    heights: _common_pb2.Array
    max_move: float
    method: SmoothingMethod
    model: _model_pb2.ModelSource
    name: str
    order: SmoothingOrder
    seed: int
    sweeps: int
    weights: _containers.RepeatedScalarFieldContainer[float]
    def __init__(self, model: _Optional[_Union[_model_pb2.ModelSource, _Mapping]] = ..., heights: _Optional[_Union[_common_pb2.Array, _Mapping]] = ..., name: _Optional[str] = ..., format: _Optional[_Union[_tessellate_pb2.MeshFormat, str]] = ..., sweeps: _Optional[int] = ..., method: _Optional[_Union[SmoothingMethod, str]] = ..., weights: _Optional[_Iterable[float]] = ..., order: _Optional[_Union[SmoothingOrder, str]] = ..., seed: _Optional[int] = ..., border: _Optional[_Union[BorderRule, str]] = ..., fixed: _Optional[_Iterable[int]] = ..., max_move: _Optional[float] = ...) -> None: ...

class SmoothResponse(_message.Message):
    __slots__ = ["file_data", "heights", "mesh", "progress", "result"]
    FILE_DATA_FIELD_NUMBER: _ClassVar[int]
    HEIGHTS_FIELD_NUMBER: _ClassVar[int]
    MESH_FIELD_NUMBER: _ClassVar[int]
    PROGRESS_FIELD_NUMBER: _ClassVar[int]
    RESULT_FIELD_NUMBER: _ClassVar[int]
    file_data: bytes
    heights: _common_pb2.Array
    mesh: _mesh_rows_pb2.MeshRows
    progress: _common_pb2.Progress
    result: SmoothResult
    def __init__(self, progress: _Optional[_Union[_common_pb2.Progress, _Mapping]] = ..., mesh: _Optional[_Union[_mesh_rows_pb2.MeshRows, _Mapping]] = ..., file_data: _Optional[bytes] = ..., heights: _Optional[_Union[_common_pb2.Array, _Mapping]] = ..., result: _Optional[_Union[SmoothResult, _Mapping]] = ...) -> None: ...

class SmoothResult(_message.Message):
    __slots__ = ["held", "max_move", "mean_move", "mesh", "model", "volume", "volume_change", "warnings"]
    HELD_FIELD_NUMBER: _ClassVar[int]
    MAX_MOVE_FIELD_NUMBER: _ClassVar[int]
    MEAN_MOVE_FIELD_NUMBER: _ClassVar[int]
    MESH_FIELD_NUMBER: _ClassVar[int]
    MODEL_FIELD_NUMBER: _ClassVar[int]
    VOLUME_CHANGE_FIELD_NUMBER: _ClassVar[int]
    VOLUME_FIELD_NUMBER: _ClassVar[int]
    WARNINGS_FIELD_NUMBER: _ClassVar[int]
    held: int
    max_move: float
    mean_move: float
    mesh: _tessellate_pb2.MeshSummary
    model: _model_pb2.Model
    volume: float
    volume_change: float
    warnings: _containers.RepeatedScalarFieldContainer[str]
    def __init__(self, model: _Optional[_Union[_model_pb2.Model, _Mapping]] = ..., mesh: _Optional[_Union[_tessellate_pb2.MeshSummary, _Mapping]] = ..., max_move: _Optional[float] = ..., mean_move: _Optional[float] = ..., held: _Optional[int] = ..., volume: _Optional[float] = ..., volume_change: _Optional[float] = ..., warnings: _Optional[_Iterable[str]] = ...) -> None: ...

class SmoothingMethod(int, metaclass=_enum_type_wrapper.EnumTypeWrapper):
    __slots__ = []

class SmoothingOrder(int, metaclass=_enum_type_wrapper.EnumTypeWrapper):
    __slots__ = []

class BorderRule(int, metaclass=_enum_type_wrapper.EnumTypeWrapper):
    __slots__ = []
