from batten.v1 import common_pb2 as _common_pb2
from batten.v1 import model_pb2 as _model_pb2
from batten.v1 import nurbs_pb2 as _nurbs_pb2
from google.protobuf.internal import containers as _containers
from google.protobuf.internal import enum_type_wrapper as _enum_type_wrapper
from google.protobuf import descriptor as _descriptor
from google.protobuf import message as _message
from typing import ClassVar as _ClassVar, Iterable as _Iterable, Mapping as _Mapping, Optional as _Optional, Union as _Union

DESCRIPTOR: _descriptor.FileDescriptor
SPLITTING_ADAPTIVE: Splitting
SPLITTING_EXACT: Splitting
SPLITTING_UNIFORM: Splitting
SPLITTING_UNSPECIFIED: Splitting

class PoissonRequest(_message.Message):
    __slots__ = ["boundary", "degree", "diffusion", "exact", "flux", "flux_where", "max_unknowns", "model", "name", "pieces", "seams", "source", "spans", "splitting", "tolerance"]
    BOUNDARY_FIELD_NUMBER: _ClassVar[int]
    DEGREE_FIELD_NUMBER: _ClassVar[int]
    DIFFUSION_FIELD_NUMBER: _ClassVar[int]
    EXACT_FIELD_NUMBER: _ClassVar[int]
    FLUX_FIELD_NUMBER: _ClassVar[int]
    FLUX_WHERE_FIELD_NUMBER: _ClassVar[int]
    MAX_UNKNOWNS_FIELD_NUMBER: _ClassVar[int]
    MODEL_FIELD_NUMBER: _ClassVar[int]
    NAME_FIELD_NUMBER: _ClassVar[int]
    PIECES_FIELD_NUMBER: _ClassVar[int]
    SEAMS_FIELD_NUMBER: _ClassVar[int]
    SOURCE_FIELD_NUMBER: _ClassVar[int]
    SPANS_FIELD_NUMBER: _ClassVar[int]
    SPLITTING_FIELD_NUMBER: _ClassVar[int]
    TOLERANCE_FIELD_NUMBER: _ClassVar[int]
    boundary: str
    degree: int
    diffusion: _containers.RepeatedScalarFieldContainer[float]
    exact: str
    flux: str
    flux_where: str
    max_unknowns: int
    model: _model_pb2.ModelSource
    name: str
    pieces: int
    seams: SeamOptions
    source: str
    spans: int
    splitting: Splitting
    tolerance: float
    def __init__(self, model: _Optional[_Union[_model_pb2.ModelSource, _Mapping]] = ..., name: _Optional[str] = ..., source: _Optional[str] = ..., boundary: _Optional[str] = ..., flux_where: _Optional[str] = ..., flux: _Optional[str] = ..., diffusion: _Optional[_Iterable[float]] = ..., exact: _Optional[str] = ..., degree: _Optional[int] = ..., spans: _Optional[int] = ..., tolerance: _Optional[float] = ..., max_unknowns: _Optional[int] = ..., splitting: _Optional[_Union[Splitting, str]] = ..., pieces: _Optional[int] = ..., seams: _Optional[_Union[SeamOptions, _Mapping]] = ...) -> None: ...

class PoissonResponse(_message.Message):
    __slots__ = ["progress", "result"]
    PROGRESS_FIELD_NUMBER: _ClassVar[int]
    RESULT_FIELD_NUMBER: _ClassVar[int]
    progress: _common_pb2.Progress
    result: PoissonResult
    def __init__(self, progress: _Optional[_Union[_common_pb2.Progress, _Mapping]] = ..., result: _Optional[_Union[PoissonResult, _Mapping]] = ...) -> None: ...

class PoissonResult(_message.Message):
    __slots__ = ["assumptions", "errors", "max_error", "max_gap", "max_jump", "model", "range", "seams", "tolerance", "tolerance_met", "unknowns", "warnings"]
    ASSUMPTIONS_FIELD_NUMBER: _ClassVar[int]
    ERRORS_FIELD_NUMBER: _ClassVar[int]
    MAX_ERROR_FIELD_NUMBER: _ClassVar[int]
    MAX_GAP_FIELD_NUMBER: _ClassVar[int]
    MAX_JUMP_FIELD_NUMBER: _ClassVar[int]
    MODEL_FIELD_NUMBER: _ClassVar[int]
    RANGE_FIELD_NUMBER: _ClassVar[int]
    SEAMS_FIELD_NUMBER: _ClassVar[int]
    TOLERANCE_FIELD_NUMBER: _ClassVar[int]
    TOLERANCE_MET_FIELD_NUMBER: _ClassVar[int]
    UNKNOWNS_FIELD_NUMBER: _ClassVar[int]
    WARNINGS_FIELD_NUMBER: _ClassVar[int]
    assumptions: _containers.RepeatedScalarFieldContainer[str]
    errors: SolutionErrors
    max_error: float
    max_gap: float
    max_jump: float
    model: _model_pb2.Model
    range: _common_pb2.Interval
    seams: int
    tolerance: float
    tolerance_met: bool
    unknowns: int
    warnings: _containers.RepeatedScalarFieldContainer[str]
    def __init__(self, model: _Optional[_Union[_model_pb2.Model, _Mapping]] = ..., unknowns: _Optional[int] = ..., tolerance: _Optional[float] = ..., max_error: _Optional[float] = ..., tolerance_met: bool = ..., errors: _Optional[_Union[SolutionErrors, _Mapping]] = ..., range: _Optional[_Union[_common_pb2.Interval, _Mapping]] = ..., seams: _Optional[int] = ..., max_gap: _Optional[float] = ..., max_jump: _Optional[float] = ..., assumptions: _Optional[_Iterable[str]] = ..., warnings: _Optional[_Iterable[str]] = ...) -> None: ...

class SeamIntegral(_message.Message):
    __slots__ = ["evaluations", "pieces", "value"]
    EVALUATIONS_FIELD_NUMBER: _ClassVar[int]
    PIECES_FIELD_NUMBER: _ClassVar[int]
    VALUE_FIELD_NUMBER: _ClassVar[int]
    evaluations: int
    pieces: int
    value: float
    def __init__(self, value: _Optional[float] = ..., pieces: _Optional[int] = ..., evaluations: _Optional[int] = ...) -> None: ...

class SeamOptions(_message.Message):
    __slots__ = ["degree", "max_gap", "spans", "tolerance"]
    DEGREE_FIELD_NUMBER: _ClassVar[int]
    MAX_GAP_FIELD_NUMBER: _ClassVar[int]
    SPANS_FIELD_NUMBER: _ClassVar[int]
    TOLERANCE_FIELD_NUMBER: _ClassVar[int]
    degree: int
    max_gap: float
    spans: int
    tolerance: float
    def __init__(self, max_gap: _Optional[float] = ..., tolerance: _Optional[float] = ..., degree: _Optional[int] = ..., spans: _Optional[int] = ...) -> None: ...

class SeamRequest(_message.Message):
    __slots__ = ["gauss_points", "integrand", "model", "name", "options"]
    GAUSS_POINTS_FIELD_NUMBER: _ClassVar[int]
    INTEGRAND_FIELD_NUMBER: _ClassVar[int]
    MODEL_FIELD_NUMBER: _ClassVar[int]
    NAME_FIELD_NUMBER: _ClassVar[int]
    OPTIONS_FIELD_NUMBER: _ClassVar[int]
    gauss_points: int
    integrand: str
    model: _model_pb2.ModelSource
    name: str
    options: SeamOptions
    def __init__(self, model: _Optional[_Union[_model_pb2.ModelSource, _Mapping]] = ..., name: _Optional[str] = ..., options: _Optional[_Union[SeamOptions, _Mapping]] = ..., integrand: _Optional[str] = ..., gauss_points: _Optional[int] = ...) -> None: ...

class SeamResponse(_message.Message):
    __slots__ = ["progress", "result"]
    PROGRESS_FIELD_NUMBER: _ClassVar[int]
    RESULT_FIELD_NUMBER: _ClassVar[int]
    progress: _common_pb2.Progress
    result: SeamResult
    def __init__(self, progress: _Optional[_Union[_common_pb2.Progress, _Mapping]] = ..., result: _Optional[_Union[SeamResult, _Mapping]] = ...) -> None: ...

class SeamResult(_message.Message):
    __slots__ = ["boundary_edges", "max_error", "max_gap", "model", "seams", "tolerance_met", "warnings"]
    BOUNDARY_EDGES_FIELD_NUMBER: _ClassVar[int]
    MAX_ERROR_FIELD_NUMBER: _ClassVar[int]
    MAX_GAP_FIELD_NUMBER: _ClassVar[int]
    MODEL_FIELD_NUMBER: _ClassVar[int]
    SEAMS_FIELD_NUMBER: _ClassVar[int]
    TOLERANCE_MET_FIELD_NUMBER: _ClassVar[int]
    WARNINGS_FIELD_NUMBER: _ClassVar[int]
    boundary_edges: int
    max_error: float
    max_gap: float
    model: _model_pb2.Model
    seams: _containers.RepeatedCompositeFieldContainer[SharedEdge]
    tolerance_met: bool
    warnings: _containers.RepeatedScalarFieldContainer[str]
    def __init__(self, model: _Optional[_Union[_model_pb2.Model, _Mapping]] = ..., seams: _Optional[_Iterable[_Union[SharedEdge, _Mapping]]] = ..., boundary_edges: _Optional[int] = ..., max_gap: _Optional[float] = ..., max_error: _Optional[float] = ..., tolerance_met: bool = ..., warnings: _Optional[_Iterable[str]] = ...) -> None: ...

class SeamSide(_message.Message):
    __slots__ = ["patch", "range", "side"]
    PATCH_FIELD_NUMBER: _ClassVar[int]
    RANGE_FIELD_NUMBER: _ClassVar[int]
    SIDE_FIELD_NUMBER: _ClassVar[int]
    patch: int
    range: _common_pb2.Interval
    side: str
    def __init__(self, patch: _Optional[int] = ..., side: _Optional[str] = ..., range: _Optional[_Union[_common_pb2.Interval, _Mapping]] = ...) -> None: ...

class SharedEdge(_message.Message):
    __slots__ = ["adaptive_splitting", "exact_splitting", "first", "gap", "map", "map_error", "reversed", "second", "tolerance"]
    ADAPTIVE_SPLITTING_FIELD_NUMBER: _ClassVar[int]
    EXACT_SPLITTING_FIELD_NUMBER: _ClassVar[int]
    FIRST_FIELD_NUMBER: _ClassVar[int]
    GAP_FIELD_NUMBER: _ClassVar[int]
    MAP_ERROR_FIELD_NUMBER: _ClassVar[int]
    MAP_FIELD_NUMBER: _ClassVar[int]
    REVERSED_FIELD_NUMBER: _ClassVar[int]
    SECOND_FIELD_NUMBER: _ClassVar[int]
    TOLERANCE_FIELD_NUMBER: _ClassVar[int]
    adaptive_splitting: SeamIntegral
    exact_splitting: SeamIntegral
    first: SeamSide
    gap: float
    map: _nurbs_pb2.NurbsPatch
    map_error: float
    reversed: bool
    second: SeamSide
    tolerance: float
    def __init__(self, first: _Optional[_Union[SeamSide, _Mapping]] = ..., second: _Optional[_Union[SeamSide, _Mapping]] = ..., reversed: bool = ..., map: _Optional[_Union[_nurbs_pb2.NurbsPatch, _Mapping]] = ..., gap: _Optional[float] = ..., map_error: _Optional[float] = ..., tolerance: _Optional[float] = ..., exact_splitting: _Optional[_Union[SeamIntegral, _Mapping]] = ..., adaptive_splitting: _Optional[_Union[SeamIntegral, _Mapping]] = ...) -> None: ...

class SolutionErrors(_message.Message):
    __slots__ = ["dg", "l2", "max"]
    DG_FIELD_NUMBER: _ClassVar[int]
    L2_FIELD_NUMBER: _ClassVar[int]
    MAX_FIELD_NUMBER: _ClassVar[int]
    dg: float
    l2: float
    max: float
    def __init__(self, max: _Optional[float] = ..., l2: _Optional[float] = ..., dg: _Optional[float] = ...) -> None: ...

class Splitting(int, metaclass=_enum_type_wrapper.EnumTypeWrapper):
    __slots__ = []
