from batten.v1 import common_pb2 as _common_pb2
from batten.v1 import model_pb2 as _model_pb2
from google.protobuf.internal import containers as _containers
from google.protobuf import descriptor as _descriptor
from google.protobuf import message as _message
from typing import ClassVar as _ClassVar, Iterable as _Iterable, Mapping as _Mapping, Optional as _Optional, Union as _Union

DESCRIPTOR: _descriptor.FileDescriptor

class QuadmeshRequest(_message.Message):
    __slots__ = ["corner_angle", "curve", "levels", "name", "nurbs", "points", "points_file", "tolerance"]
    CORNER_ANGLE_FIELD_NUMBER: _ClassVar[int]
    CURVE_FIELD_NUMBER: _ClassVar[int]
    LEVELS_FIELD_NUMBER: _ClassVar[int]
    NAME_FIELD_NUMBER: _ClassVar[int]
    NURBS_FIELD_NUMBER: _ClassVar[int]
    POINTS_FIELD_NUMBER: _ClassVar[int]
    POINTS_FILE_FIELD_NUMBER: _ClassVar[int]
    TOLERANCE_FIELD_NUMBER: _ClassVar[int]
    corner_angle: float
    curve: _model_pb2.ModelSource
    levels: int
    name: str
    nurbs: bool
    points: _common_pb2.Array
    points_file: _common_pb2.File
    tolerance: float
    def __init__(self, points: _Optional[_Union[_common_pb2.Array, _Mapping]] = ..., points_file: _Optional[_Union[_common_pb2.File, _Mapping]] = ..., curve: _Optional[_Union[_model_pb2.ModelSource, _Mapping]] = ..., name: _Optional[str] = ..., nurbs: bool = ..., tolerance: _Optional[float] = ..., levels: _Optional[int] = ..., corner_angle: _Optional[float] = ...) -> None: ...

class QuadmeshResponse(_message.Message):
    __slots__ = ["progress", "quads", "result", "vertices"]
    PROGRESS_FIELD_NUMBER: _ClassVar[int]
    QUADS_FIELD_NUMBER: _ClassVar[int]
    RESULT_FIELD_NUMBER: _ClassVar[int]
    VERTICES_FIELD_NUMBER: _ClassVar[int]
    progress: _common_pb2.Progress
    quads: _common_pb2.Array
    result: QuadmeshResult
    vertices: _common_pb2.Array
    def __init__(self, progress: _Optional[_Union[_common_pb2.Progress, _Mapping]] = ..., vertices: _Optional[_Union[_common_pb2.Array, _Mapping]] = ..., quads: _Optional[_Union[_common_pb2.Array, _Mapping]] = ..., result: _Optional[_Union[QuadmeshResult, _Mapping]] = ...) -> None: ...

class QuadmeshResult(_message.Message):
    __slots__ = ["blocks", "corners", "levels", "matched", "max_error", "model", "plot", "quads", "quality", "score", "tolerance", "tolerance_met", "warnings"]
    BLOCKS_FIELD_NUMBER: _ClassVar[int]
    CORNERS_FIELD_NUMBER: _ClassVar[int]
    LEVELS_FIELD_NUMBER: _ClassVar[int]
    MATCHED_FIELD_NUMBER: _ClassVar[int]
    MAX_ERROR_FIELD_NUMBER: _ClassVar[int]
    MODEL_FIELD_NUMBER: _ClassVar[int]
    PLOT_FIELD_NUMBER: _ClassVar[int]
    QUADS_FIELD_NUMBER: _ClassVar[int]
    QUALITY_FIELD_NUMBER: _ClassVar[int]
    SCORE_FIELD_NUMBER: _ClassVar[int]
    TOLERANCE_FIELD_NUMBER: _ClassVar[int]
    TOLERANCE_MET_FIELD_NUMBER: _ClassVar[int]
    WARNINGS_FIELD_NUMBER: _ClassVar[int]
    blocks: int
    corners: int
    levels: int
    matched: bool
    max_error: float
    model: _model_pb2.Model
    plot: str
    quads: int
    quality: float
    score: float
    tolerance: float
    tolerance_met: bool
    warnings: _containers.RepeatedScalarFieldContainer[str]
    def __init__(self, model: _Optional[_Union[_model_pb2.Model, _Mapping]] = ..., matched: bool = ..., score: _Optional[float] = ..., blocks: _Optional[int] = ..., levels: _Optional[int] = ..., quads: _Optional[int] = ..., corners: _Optional[int] = ..., quality: _Optional[float] = ..., tolerance: _Optional[float] = ..., max_error: _Optional[float] = ..., tolerance_met: bool = ..., plot: _Optional[str] = ..., warnings: _Optional[_Iterable[str]] = ...) -> None: ...
