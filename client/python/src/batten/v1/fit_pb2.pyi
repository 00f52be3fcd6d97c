from batten.v1 import blending_pb2 as _blending_pb2
from batten.v1 import common_pb2 as _common_pb2
from batten.v1 import exponential_pb2 as _exponential_pb2
from batten.v1 import model_pb2 as _model_pb2
from batten.v1 import terrain_pb2 as _terrain_pb2
from google.protobuf.internal import containers as _containers
from google.protobuf.internal import enum_type_wrapper as _enum_type_wrapper
from google.protobuf import descriptor as _descriptor
from google.protobuf import message as _message
from typing import ClassVar as _ClassVar, Iterable as _Iterable, Mapping as _Mapping, Optional as _Optional, Union as _Union

DATE_ORDER_DAY_FIRST: DateOrder
DATE_ORDER_MONTH_FIRST: DateOrder
DATE_ORDER_UNSPECIFIED: DateOrder
DECIMAL_MARK_COMMA: DecimalMark
DECIMAL_MARK_POINT: DecimalMark
DECIMAL_MARK_UNSPECIFIED: DecimalMark
DESCRIPTOR: _descriptor.FileDescriptor
END_CONDITION_BESSEL: EndCondition
END_CONDITION_CLAMPED: EndCondition
END_CONDITION_CLOSED: EndCondition
END_CONDITION_MULTIPLE: EndCondition
END_CONDITION_NATURAL: EndCondition
END_CONDITION_NOT_A_KNOT: EndCondition
END_CONDITION_QUADRATIC: EndCondition
END_CONDITION_UNSPECIFIED: EndCondition
FIT_METHOD_BLENDING: FitMethod
FIT_METHOD_EXPONENTIAL: FitMethod
FIT_METHOD_HERMITE: FitMethod
FIT_METHOD_LR: FitMethod
FIT_METHOD_NURBS: FitMethod
FIT_METHOD_REGRESSION: FitMethod
FIT_METHOD_TIN: FitMethod
FIT_METHOD_TRIANGLES: FitMethod
FIT_METHOD_UNSPECIFIED: FitMethod
FIT_SHAPE_CURVE: FitShape
FIT_SHAPE_HEIGHT_SURFACE: FitShape
FIT_SHAPE_SURFACE: FitShape
FIT_SHAPE_TRACK: FitShape
FIT_SHAPE_UNSPECIFIED: FitShape
FIT_SHAPE_VOLUME: FitShape
LR_SOLVER_LEAST_SQUARES: LrSolver
LR_SOLVER_MBA: LrSolver
LR_SOLVER_UNSPECIFIED: LrSolver
NORM_L1: Norm
NORM_L2: Norm
NORM_LINF: Norm
NORM_UNSPECIFIED: Norm
PARAMETERIZATION_ANGULAR: Parameterization
PARAMETERIZATION_AREA: Parameterization
PARAMETERIZATION_CENTRIPETAL: Parameterization
PARAMETERIZATION_CHORD_LENGTH: Parameterization
PARAMETERIZATION_UNIFORM: Parameterization
PARAMETERIZATION_UNSPECIFIED: Parameterization
PARAMETERIZATION_X: Parameterization
PARTITION_BUCKETS: Partition
PARTITION_CURVATURE: Partition
PARTITION_INFLEXIONS: Partition
PARTITION_UNIFORM: Partition
PARTITION_UNSPECIFIED: Partition
REJECTION_OFFSET: Rejection
REJECTION_OUTLIER: Rejection
REJECTION_RANGE: Rejection
REJECTION_SHARE: Rejection
REJECTION_SPREAD: Rejection
REJECTION_UNSPECIFIED: Rejection
SPAN_RULE_EVEN: SpanRule
SPAN_RULE_RESIDUALS: SpanRule
SPAN_RULE_STAGES: SpanRule
SPAN_RULE_UNSPECIFIED: SpanRule

class BlendingFitOptions(_message.Message):
    __slots__ = ["arcs", "closed", "derivatives", "function", "knot_count", "partition", "spans", "tin_weights"]
    ARCS_FIELD_NUMBER: _ClassVar[int]
    CLOSED_FIELD_NUMBER: _ClassVar[int]
    DERIVATIVES_FIELD_NUMBER: _ClassVar[int]
    FUNCTION_FIELD_NUMBER: _ClassVar[int]
    KNOT_COUNT_FIELD_NUMBER: _ClassVar[int]
    PARTITION_FIELD_NUMBER: _ClassVar[int]
    SPANS_FIELD_NUMBER: _ClassVar[int]
    TIN_WEIGHTS_FIELD_NUMBER: _ClassVar[int]
    arcs: bool
    closed: bool
    derivatives: int
    function: _blending_pb2.BFunction
    knot_count: int
    partition: Partition
    spans: RegressionSpans
    tin_weights: _blending_pb2.TinWeights
    def __init__(self, function: _Optional[_Union[_blending_pb2.BFunction, _Mapping]] = ..., partition: _Optional[_Union[Partition, str]] = ..., knot_count: _Optional[int] = ..., closed: bool = ..., arcs: bool = ..., derivatives: _Optional[int] = ..., spans: _Optional[_Union[RegressionSpans, _Mapping]] = ..., tin_weights: _Optional[_Union[_blending_pb2.TinWeights, str]] = ...) -> None: ...

class Deconfliction(_message.Message):
    __slots__ = ["cell_points", "list_rejected", "max_offset", "min_share", "priorities", "survey_sizes"]
    CELL_POINTS_FIELD_NUMBER: _ClassVar[int]
    LIST_REJECTED_FIELD_NUMBER: _ClassVar[int]
    MAX_OFFSET_FIELD_NUMBER: _ClassVar[int]
    MIN_SHARE_FIELD_NUMBER: _ClassVar[int]
    PRIORITIES_FIELD_NUMBER: _ClassVar[int]
    SURVEY_SIZES_FIELD_NUMBER: _ClassVar[int]
    cell_points: int
    list_rejected: bool
    max_offset: float
    min_share: float
    priorities: _containers.RepeatedScalarFieldContainer[float]
    survey_sizes: _containers.RepeatedScalarFieldContainer[int]
    def __init__(self, priorities: _Optional[_Iterable[float]] = ..., survey_sizes: _Optional[_Iterable[int]] = ..., max_offset: _Optional[float] = ..., min_share: _Optional[float] = ..., cell_points: _Optional[int] = ..., list_rejected: bool = ...) -> None: ...

class FitCheck(_message.Message):
    __slots__ = ["crosses_itself", "held_out_max", "held_out_points", "held_out_rms", "overshoot", "overshoot_at"]
    CROSSES_ITSELF_FIELD_NUMBER: _ClassVar[int]
    HELD_OUT_MAX_FIELD_NUMBER: _ClassVar[int]
    HELD_OUT_POINTS_FIELD_NUMBER: _ClassVar[int]
    HELD_OUT_RMS_FIELD_NUMBER: _ClassVar[int]
    OVERSHOOT_AT_FIELD_NUMBER: _ClassVar[int]
    OVERSHOOT_FIELD_NUMBER: _ClassVar[int]
    crosses_itself: bool
    held_out_max: float
    held_out_points: int
    held_out_rms: float
    overshoot: float
    overshoot_at: _containers.RepeatedScalarFieldContainer[float]
    def __init__(self, overshoot: _Optional[float] = ..., overshoot_at: _Optional[_Iterable[float]] = ..., held_out_points: _Optional[int] = ..., held_out_rms: _Optional[float] = ..., held_out_max: _Optional[float] = ..., crosses_itself: bool = ...) -> None: ...

class FitRequest(_message.Message):
    __slots__ = ["affine_invariant", "blending", "bounds", "classes", "closed", "columns", "corner_angle", "deconfliction", "degree", "denoise", "exponential", "files", "formula", "lr", "max_control_points", "method", "monotone", "name", "noise", "nurbs", "parameterization", "points", "residual_points", "residuals", "robust", "shape", "site", "skip_check", "skip_missing", "table", "tolerance", "triangles", "unordered"]
    AFFINE_INVARIANT_FIELD_NUMBER: _ClassVar[int]
    BLENDING_FIELD_NUMBER: _ClassVar[int]
    BOUNDS_FIELD_NUMBER: _ClassVar[int]
    CLASSES_FIELD_NUMBER: _ClassVar[int]
    CLOSED_FIELD_NUMBER: _ClassVar[int]
    COLUMNS_FIELD_NUMBER: _ClassVar[int]
    CORNER_ANGLE_FIELD_NUMBER: _ClassVar[int]
    DECONFLICTION_FIELD_NUMBER: _ClassVar[int]
    DEGREE_FIELD_NUMBER: _ClassVar[int]
    DENOISE_FIELD_NUMBER: _ClassVar[int]
    EXPONENTIAL_FIELD_NUMBER: _ClassVar[int]
    FILES_FIELD_NUMBER: _ClassVar[int]
    FORMULA_FIELD_NUMBER: _ClassVar[int]
    LR_FIELD_NUMBER: _ClassVar[int]
    MAX_CONTROL_POINTS_FIELD_NUMBER: _ClassVar[int]
    METHOD_FIELD_NUMBER: _ClassVar[int]
    MONOTONE_FIELD_NUMBER: _ClassVar[int]
    NAME_FIELD_NUMBER: _ClassVar[int]
    NOISE_FIELD_NUMBER: _ClassVar[int]
    NURBS_FIELD_NUMBER: _ClassVar[int]
    PARAMETERIZATION_FIELD_NUMBER: _ClassVar[int]
    POINTS_FIELD_NUMBER: _ClassVar[int]
    RESIDUALS_FIELD_NUMBER: _ClassVar[int]
    RESIDUAL_POINTS_FIELD_NUMBER: _ClassVar[int]
    ROBUST_FIELD_NUMBER: _ClassVar[int]
    SHAPE_FIELD_NUMBER: _ClassVar[int]
    SITE_FIELD_NUMBER: _ClassVar[int]
    SKIP_CHECK_FIELD_NUMBER: _ClassVar[int]
    SKIP_MISSING_FIELD_NUMBER: _ClassVar[int]
    TABLE_FIELD_NUMBER: _ClassVar[int]
    TOLERANCE_FIELD_NUMBER: _ClassVar[int]
    TRIANGLES_FIELD_NUMBER: _ClassVar[int]
    UNORDERED_FIELD_NUMBER: _ClassVar[int]
    affine_invariant: bool
    blending: BlendingFitOptions
    bounds: _common_pb2.Interval
    classes: _containers.RepeatedScalarFieldContainer[int]
    closed: bool
    columns: _containers.RepeatedScalarFieldContainer[str]
    corner_angle: float
    deconfliction: Deconfliction
    degree: int
    denoise: bool
    exponential: _exponential_pb2.ExponentialFitOptions
    files: _containers.RepeatedCompositeFieldContainer[_common_pb2.File]
    formula: Formula
    lr: LrFitOptions
    max_control_points: int
    method: FitMethod
    monotone: bool
    name: str
    noise: float
    nurbs: NurbsFitOptions
    parameterization: Parameterization
    points: _common_pb2.Array
    residual_points: bool
    residuals: bool
    robust: bool
    shape: FitShape
    site: SiteOptions
    skip_check: bool
    skip_missing: bool
    table: TableOptions
    tolerance: float
    triangles: _common_pb2.Array
    unordered: bool
    def __init__(self, name: _Optional[str] = ..., points: _Optional[_Union[_common_pb2.Array, _Mapping]] = ..., files: _Optional[_Iterable[_Union[_common_pb2.File, _Mapping]]] = ..., columns: _Optional[_Iterable[str]] = ..., shape: _Optional[_Union[FitShape, str]] = ..., tolerance: _Optional[float] = ..., degree: _Optional[int] = ..., max_control_points: _Optional[int] = ..., parameterization: _Optional[_Union[Parameterization, str]] = ..., residuals: bool = ..., method: _Optional[_Union[FitMethod, str]] = ..., blending: _Optional[_Union[BlendingFitOptions, _Mapping]] = ..., triangles: _Optional[_Union[_common_pb2.Array, _Mapping]] = ..., nurbs: _Optional[_Union[NurbsFitOptions, _Mapping]] = ..., affine_invariant: bool = ..., formula: _Optional[_Union[Formula, _Mapping]] = ..., classes: _Optional[_Iterable[int]] = ..., lr: _Optional[_Union[LrFitOptions, _Mapping]] = ..., site: _Optional[_Union[SiteOptions, _Mapping]] = ..., deconfliction: _Optional[_Union[Deconfliction, _Mapping]] = ..., residual_points: bool = ..., denoise: bool = ..., noise: _Optional[float] = ..., robust: bool = ..., monotone: bool = ..., bounds: _Optional[_Union[_common_pb2.Interval, _Mapping]] = ..., closed: bool = ..., corner_angle: _Optional[float] = ..., unordered: bool = ..., skip_missing: bool = ..., table: _Optional[_Union[TableOptions, _Mapping]] = ..., skip_check: bool = ..., exponential: _Optional[_Union[_exponential_pb2.ExponentialFitOptions, _Mapping]] = ...) -> None: ...

class FitResponse(_message.Message):
    __slots__ = ["progress", "rejected", "residuals", "result"]
    PROGRESS_FIELD_NUMBER: _ClassVar[int]
    REJECTED_FIELD_NUMBER: _ClassVar[int]
    RESIDUALS_FIELD_NUMBER: _ClassVar[int]
    RESULT_FIELD_NUMBER: _ClassVar[int]
    progress: _common_pb2.Progress
    rejected: RejectedPoints
    residuals: _common_pb2.Array
    result: FitResult
    def __init__(self, progress: _Optional[_Union[_common_pb2.Progress, _Mapping]] = ..., residuals: _Optional[_Union[_common_pb2.Array, _Mapping]] = ..., result: _Optional[_Union[FitResult, _Mapping]] = ..., rejected: _Optional[_Union[RejectedPoints, _Mapping]] = ...) -> None: ...

class FitResult(_message.Message):
    __slots__ = ["check", "exponential", "max_residual", "mean_residual", "model", "noise", "notes", "outliers", "points", "points_outside", "reading", "rms_residual", "surveys", "tables", "tolerance", "tolerance_met", "warnings"]
    CHECK_FIELD_NUMBER: _ClassVar[int]
    EXPONENTIAL_FIELD_NUMBER: _ClassVar[int]
    MAX_RESIDUAL_FIELD_NUMBER: _ClassVar[int]
    MEAN_RESIDUAL_FIELD_NUMBER: _ClassVar[int]
    MODEL_FIELD_NUMBER: _ClassVar[int]
    NOISE_FIELD_NUMBER: _ClassVar[int]
    NOTES_FIELD_NUMBER: _ClassVar[int]
    OUTLIERS_FIELD_NUMBER: _ClassVar[int]
    POINTS_FIELD_NUMBER: _ClassVar[int]
    POINTS_OUTSIDE_FIELD_NUMBER: _ClassVar[int]
    READING_FIELD_NUMBER: _ClassVar[int]
    RMS_RESIDUAL_FIELD_NUMBER: _ClassVar[int]
    SURVEYS_FIELD_NUMBER: _ClassVar[int]
    TABLES_FIELD_NUMBER: _ClassVar[int]
    TOLERANCE_FIELD_NUMBER: _ClassVar[int]
    TOLERANCE_MET_FIELD_NUMBER: _ClassVar[int]
    WARNINGS_FIELD_NUMBER: _ClassVar[int]
    check: FitCheck
    exponential: _exponential_pb2.ExponentialFitResult
    max_residual: float
    mean_residual: float
    model: _model_pb2.Model
    noise: float
    notes: _containers.RepeatedScalarFieldContainer[str]
    outliers: int
    points: int
    points_outside: int
    reading: str
    rms_residual: float
    surveys: _containers.RepeatedCompositeFieldContainer[SurveyResult]
    tables: _containers.RepeatedCompositeFieldContainer[TableReading]
    tolerance: float
    tolerance_met: bool
    warnings: _containers.RepeatedScalarFieldContainer[str]
    def __init__(self, model: _Optional[_Union[_model_pb2.Model, _Mapping]] = ..., tolerance: _Optional[float] = ..., tolerance_met: bool = ..., max_residual: _Optional[float] = ..., mean_residual: _Optional[float] = ..., rms_residual: _Optional[float] = ..., points: _Optional[int] = ..., points_outside: _Optional[int] = ..., warnings: _Optional[_Iterable[str]] = ..., surveys: _Optional[_Iterable[_Union[SurveyResult, _Mapping]]] = ..., reading: _Optional[str] = ..., notes: _Optional[_Iterable[str]] = ..., check: _Optional[_Union[FitCheck, _Mapping]] = ..., noise: _Optional[float] = ..., outliers: _Optional[int] = ..., tables: _Optional[_Iterable[_Union[TableReading, _Mapping]]] = ..., exponential: _Optional[_Union[_exponential_pb2.ExponentialFitResult, _Mapping]] = ...) -> None: ...

class Formula(_message.Message):
    __slots__ = ["domain", "expressions"]
    DOMAIN_FIELD_NUMBER: _ClassVar[int]
    EXPRESSIONS_FIELD_NUMBER: _ClassVar[int]
    domain: _containers.RepeatedCompositeFieldContainer[_common_pb2.Interval]
    expressions: _containers.RepeatedScalarFieldContainer[str]
    def __init__(self, expressions: _Optional[_Iterable[str]] = ..., domain: _Optional[_Iterable[_Union[_common_pb2.Interval, _Mapping]]] = ...) -> None: ...

class InnerKnots(_message.Message):
    __slots__ = ["values"]
    VALUES_FIELD_NUMBER: _ClassVar[int]
    values: _containers.RepeatedScalarFieldContainer[float]
    def __init__(self, values: _Optional[_Iterable[float]] = ...) -> None: ...

class LrFitOptions(_message.Message):
    __slots__ = ["one_function", "smoothing", "solver", "tile_control_points"]
    ONE_FUNCTION_FIELD_NUMBER: _ClassVar[int]
    SMOOTHING_FIELD_NUMBER: _ClassVar[int]
    SOLVER_FIELD_NUMBER: _ClassVar[int]
    TILE_CONTROL_POINTS_FIELD_NUMBER: _ClassVar[int]
    one_function: bool
    smoothing: float
    solver: LrSolver
    tile_control_points: int
    def __init__(self, solver: _Optional[_Union[LrSolver, str]] = ..., one_function: bool = ..., smoothing: _Optional[float] = ..., tile_control_points: _Optional[int] = ...) -> None: ...

class NurbsFitOptions(_message.Message):
    __slots__ = ["end_derivatives", "ends", "interpolate", "keep_parameters", "knots", "norm", "rational", "row_length", "spans", "start_derivatives", "weighted"]
    ENDS_FIELD_NUMBER: _ClassVar[int]
    END_DERIVATIVES_FIELD_NUMBER: _ClassVar[int]
    INTERPOLATE_FIELD_NUMBER: _ClassVar[int]
    KEEP_PARAMETERS_FIELD_NUMBER: _ClassVar[int]
    KNOTS_FIELD_NUMBER: _ClassVar[int]
    NORM_FIELD_NUMBER: _ClassVar[int]
    RATIONAL_FIELD_NUMBER: _ClassVar[int]
    ROW_LENGTH_FIELD_NUMBER: _ClassVar[int]
    SPANS_FIELD_NUMBER: _ClassVar[int]
    START_DERIVATIVES_FIELD_NUMBER: _ClassVar[int]
    WEIGHTED_FIELD_NUMBER: _ClassVar[int]
    end_derivatives: _containers.RepeatedScalarFieldContainer[float]
    ends: EndCondition
    interpolate: bool
    keep_parameters: bool
    knots: _containers.RepeatedCompositeFieldContainer[InnerKnots]
    norm: Norm
    rational: bool
    row_length: int
    spans: _containers.RepeatedScalarFieldContainer[int]
    start_derivatives: _containers.RepeatedScalarFieldContainer[float]
    weighted: bool
    def __init__(self, interpolate: bool = ..., ends: _Optional[_Union[EndCondition, str]] = ..., start_derivatives: _Optional[_Iterable[float]] = ..., end_derivatives: _Optional[_Iterable[float]] = ..., spans: _Optional[_Iterable[int]] = ..., knots: _Optional[_Iterable[_Union[InnerKnots, _Mapping]]] = ..., norm: _Optional[_Union[Norm, str]] = ..., weighted: bool = ..., rational: bool = ..., keep_parameters: bool = ..., row_length: _Optional[int] = ...) -> None: ...

class RegressionSpans(_message.Message):
    __slots__ = ["max_samples", "rule"]
    MAX_SAMPLES_FIELD_NUMBER: _ClassVar[int]
    RULE_FIELD_NUMBER: _ClassVar[int]
    max_samples: int
    rule: SpanRule
    def __init__(self, rule: _Optional[_Union[SpanRule, str]] = ..., max_samples: _Optional[int] = ...) -> None: ...

class RejectedPoint(_message.Message):
    __slots__ = ["index", "line", "offset", "position", "reason", "survey"]
    INDEX_FIELD_NUMBER: _ClassVar[int]
    LINE_FIELD_NUMBER: _ClassVar[int]
    OFFSET_FIELD_NUMBER: _ClassVar[int]
    POSITION_FIELD_NUMBER: _ClassVar[int]
    REASON_FIELD_NUMBER: _ClassVar[int]
    SURVEY_FIELD_NUMBER: _ClassVar[int]
    index: int
    line: int
    offset: float
    position: _containers.RepeatedScalarFieldContainer[float]
    reason: Rejection
    survey: int
    def __init__(self, survey: _Optional[int] = ..., index: _Optional[int] = ..., position: _Optional[_Iterable[float]] = ..., offset: _Optional[float] = ..., reason: _Optional[_Union[Rejection, str]] = ..., line: _Optional[int] = ...) -> None: ...

class RejectedPoints(_message.Message):
    __slots__ = ["points"]
    POINTS_FIELD_NUMBER: _ClassVar[int]
    points: _containers.RepeatedCompositeFieldContainer[RejectedPoint]
    def __init__(self, points: _Optional[_Iterable[_Union[RejectedPoint, _Mapping]]] = ...) -> None: ...

class SiteOptions(_message.Message):
    __slots__ = ["cell_size", "crs", "depths", "geoid", "height_unit", "max_gap", "vertical_datum"]
    CELL_SIZE_FIELD_NUMBER: _ClassVar[int]
    CRS_FIELD_NUMBER: _ClassVar[int]
    DEPTHS_FIELD_NUMBER: _ClassVar[int]
    GEOID_FIELD_NUMBER: _ClassVar[int]
    HEIGHT_UNIT_FIELD_NUMBER: _ClassVar[int]
    MAX_GAP_FIELD_NUMBER: _ClassVar[int]
    VERTICAL_DATUM_FIELD_NUMBER: _ClassVar[int]
    cell_size: float
    crs: str
    depths: bool
    geoid: str
    height_unit: str
    max_gap: float
    vertical_datum: _terrain_pb2.VerticalDatum
    def __init__(self, crs: _Optional[str] = ..., vertical_datum: _Optional[_Union[_terrain_pb2.VerticalDatum, str]] = ..., max_gap: _Optional[float] = ..., cell_size: _Optional[float] = ..., height_unit: _Optional[str] = ..., depths: bool = ..., geoid: _Optional[str] = ...) -> None: ...

class SurveyResult(_message.Message):
    __slots__ = ["kept", "rejected"]
    KEPT_FIELD_NUMBER: _ClassVar[int]
    REJECTED_FIELD_NUMBER: _ClassVar[int]
    kept: int
    rejected: int
    def __init__(self, kept: _Optional[int] = ..., rejected: _Optional[int] = ...) -> None: ...

class TableColumn(_message.Message):
    __slots__ = ["name", "number", "role", "unit"]
    NAME_FIELD_NUMBER: _ClassVar[int]
    NUMBER_FIELD_NUMBER: _ClassVar[int]
    ROLE_FIELD_NUMBER: _ClassVar[int]
    UNIT_FIELD_NUMBER: _ClassVar[int]
    name: str
    number: int
    role: str
    unit: str
    def __init__(self, number: _Optional[int] = ..., name: _Optional[str] = ..., unit: _Optional[str] = ..., role: _Optional[str] = ...) -> None: ...

class TableOptions(_message.Message):
    __slots__ = ["date_order", "decimal_mark", "sheet"]
    DATE_ORDER_FIELD_NUMBER: _ClassVar[int]
    DECIMAL_MARK_FIELD_NUMBER: _ClassVar[int]
    SHEET_FIELD_NUMBER: _ClassVar[int]
    date_order: DateOrder
    decimal_mark: DecimalMark
    sheet: str
    def __init__(self, decimal_mark: _Optional[_Union[DecimalMark, str]] = ..., date_order: _Optional[_Union[DateOrder, str]] = ..., sheet: _Optional[str] = ...) -> None: ...

class TableReading(_message.Message):
    __slots__ = ["columns", "dropped_columns", "file", "rows_dropped", "rows_used"]
    COLUMNS_FIELD_NUMBER: _ClassVar[int]
    DROPPED_COLUMNS_FIELD_NUMBER: _ClassVar[int]
    FILE_FIELD_NUMBER: _ClassVar[int]
    ROWS_DROPPED_FIELD_NUMBER: _ClassVar[int]
    ROWS_USED_FIELD_NUMBER: _ClassVar[int]
    columns: _containers.RepeatedCompositeFieldContainer[TableColumn]
    dropped_columns: _containers.RepeatedScalarFieldContainer[str]
    file: str
    rows_dropped: int
    rows_used: int
    def __init__(self, file: _Optional[str] = ..., columns: _Optional[_Iterable[_Union[TableColumn, _Mapping]]] = ..., dropped_columns: _Optional[_Iterable[str]] = ..., rows_used: _Optional[int] = ..., rows_dropped: _Optional[int] = ...) -> None: ...

class FitShape(int, metaclass=_enum_type_wrapper.EnumTypeWrapper):
    __slots__ = []

class FitMethod(int, metaclass=_enum_type_wrapper.EnumTypeWrapper):
    __slots__ = []

class Partition(int, metaclass=_enum_type_wrapper.EnumTypeWrapper):
    __slots__ = []

class SpanRule(int, metaclass=_enum_type_wrapper.EnumTypeWrapper):
    __slots__ = []

class Parameterization(int, metaclass=_enum_type_wrapper.EnumTypeWrapper):
    __slots__ = []

class EndCondition(int, metaclass=_enum_type_wrapper.EnumTypeWrapper):
    __slots__ = []

class Norm(int, metaclass=_enum_type_wrapper.EnumTypeWrapper):
    __slots__ = []

class LrSolver(int, metaclass=_enum_type_wrapper.EnumTypeWrapper):
    __slots__ = []

class Rejection(int, metaclass=_enum_type_wrapper.EnumTypeWrapper):
    __slots__ = []

class DecimalMark(int, metaclass=_enum_type_wrapper.EnumTypeWrapper):
    __slots__ = []

class DateOrder(int, metaclass=_enum_type_wrapper.EnumTypeWrapper):
    __slots__ = []
