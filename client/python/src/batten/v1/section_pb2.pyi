from batten.v1 import common_pb2 as _common_pb2
from batten.v1 import model_pb2 as _model_pb2
from batten.v1 import nurbs_pb2 as _nurbs_pb2
from google.protobuf.internal import containers as _containers
from google.protobuf.internal import enum_type_wrapper as _enum_type_wrapper
from google.protobuf import descriptor as _descriptor
from google.protobuf import message as _message
from typing import ClassVar as _ClassVar, Iterable as _Iterable, Mapping as _Mapping, Optional as _Optional, Union as _Union

DESCRIPTOR: _descriptor.FileDescriptor
SECTION_FORMAT_DXF: SectionFormat
SECTION_FORMAT_GEOJSON: SectionFormat
SECTION_FORMAT_SVG: SectionFormat
SECTION_FORMAT_UNSPECIFIED: SectionFormat

class Crossing(_message.Message):
    __slots__ = ["overlap", "parameters", "patches", "plane", "point"]
    OVERLAP_FIELD_NUMBER: _ClassVar[int]
    PARAMETERS_FIELD_NUMBER: _ClassVar[int]
    PATCHES_FIELD_NUMBER: _ClassVar[int]
    PLANE_FIELD_NUMBER: _ClassVar[int]
    POINT_FIELD_NUMBER: _ClassVar[int]
    overlap: bool
    parameters: _containers.RepeatedScalarFieldContainer[float]
    patches: _containers.RepeatedScalarFieldContainer[int]
    plane: int
    point: _containers.RepeatedScalarFieldContainer[float]
    def __init__(self, point: _Optional[_Iterable[float]] = ..., plane: _Optional[int] = ..., patches: _Optional[_Iterable[int]] = ..., parameters: _Optional[_Iterable[float]] = ..., overlap: bool = ...) -> None: ...

class PlaneSummary(_message.Message):
    __slots__ = ["area", "closed_curves", "curves", "length", "level"]
    AREA_FIELD_NUMBER: _ClassVar[int]
    CLOSED_CURVES_FIELD_NUMBER: _ClassVar[int]
    CURVES_FIELD_NUMBER: _ClassVar[int]
    LENGTH_FIELD_NUMBER: _ClassVar[int]
    LEVEL_FIELD_NUMBER: _ClassVar[int]
    area: float
    closed_curves: int
    curves: int
    length: float
    level: float
    def __init__(self, level: _Optional[float] = ..., curves: _Optional[int] = ..., closed_curves: _Optional[int] = ..., length: _Optional[float] = ..., area: _Optional[float] = ...) -> None: ...

class SectionCurve(_message.Message):
    __slots__ = ["area", "closed", "length", "level", "node", "plane", "points", "spline"]
    AREA_FIELD_NUMBER: _ClassVar[int]
    CLOSED_FIELD_NUMBER: _ClassVar[int]
    LENGTH_FIELD_NUMBER: _ClassVar[int]
    LEVEL_FIELD_NUMBER: _ClassVar[int]
    NODE_FIELD_NUMBER: _ClassVar[int]
    PLANE_FIELD_NUMBER: _ClassVar[int]
    POINTS_FIELD_NUMBER: _ClassVar[int]
    SPLINE_FIELD_NUMBER: _ClassVar[int]
    area: float
    closed: bool
    length: float
    level: float
    node: int
    plane: int
    points: _common_pb2.Array
    spline: _nurbs_pb2.NurbsPatch
    def __init__(self, plane: _Optional[int] = ..., level: _Optional[float] = ..., node: _Optional[int] = ..., closed: bool = ..., points: _Optional[_Union[_common_pb2.Array, _Mapping]] = ..., spline: _Optional[_Union[_nurbs_pb2.NurbsPatch, _Mapping]] = ..., length: _Optional[float] = ..., area: _Optional[float] = ...) -> None: ...

class SectionCurves(_message.Message):
    __slots__ = ["curves"]
    CURVES_FIELD_NUMBER: _ClassVar[int]
    curves: _containers.RepeatedCompositeFieldContainer[SectionCurve]
    def __init__(self, curves: _Optional[_Iterable[_Union[SectionCurve, _Mapping]]] = ...) -> None: ...

class SectionRequest(_message.Message):
    __slots__ = ["count", "crossings", "format", "interval", "keep_crs", "levels", "mask_gaps", "model", "name", "other", "plane", "splines", "tolerance"]
    COUNT_FIELD_NUMBER: _ClassVar[int]
    CROSSINGS_FIELD_NUMBER: _ClassVar[int]
    FORMAT_FIELD_NUMBER: _ClassVar[int]
    INTERVAL_FIELD_NUMBER: _ClassVar[int]
    KEEP_CRS_FIELD_NUMBER: _ClassVar[int]
    LEVELS_FIELD_NUMBER: _ClassVar[int]
    MASK_GAPS_FIELD_NUMBER: _ClassVar[int]
    MODEL_FIELD_NUMBER: _ClassVar[int]
    NAME_FIELD_NUMBER: _ClassVar[int]
    OTHER_FIELD_NUMBER: _ClassVar[int]
    PLANE_FIELD_NUMBER: _ClassVar[int]
    SPLINES_FIELD_NUMBER: _ClassVar[int]
    TOLERANCE_FIELD_NUMBER: _ClassVar[int]
    count: int
    crossings: bool
    format: SectionFormat
    interval: float
    keep_crs: bool
    levels: _containers.RepeatedScalarFieldContainer[float]
    mask_gaps: bool
    model: _model_pb2.ModelSource
    name: str
    other: _model_pb2.ModelSource
    plane: _containers.RepeatedScalarFieldContainer[float]
    splines: bool
    tolerance: float
    def __init__(self, model: _Optional[_Union[_model_pb2.ModelSource, _Mapping]] = ..., plane: _Optional[_Iterable[float]] = ..., levels: _Optional[_Iterable[float]] = ..., interval: _Optional[float] = ..., count: _Optional[int] = ..., tolerance: _Optional[float] = ..., splines: bool = ..., format: _Optional[_Union[SectionFormat, str]] = ..., keep_crs: bool = ..., name: _Optional[str] = ..., mask_gaps: bool = ..., crossings: bool = ..., other: _Optional[_Union[_model_pb2.ModelSource, _Mapping]] = ...) -> None: ...

class SectionResponse(_message.Message):
    __slots__ = ["curves", "file_data", "progress", "result"]
    CURVES_FIELD_NUMBER: _ClassVar[int]
    FILE_DATA_FIELD_NUMBER: _ClassVar[int]
    PROGRESS_FIELD_NUMBER: _ClassVar[int]
    RESULT_FIELD_NUMBER: _ClassVar[int]
    curves: SectionCurves
    file_data: bytes
    progress: _common_pb2.Progress
    result: SectionResult
    def __init__(self, progress: _Optional[_Union[_common_pb2.Progress, _Mapping]] = ..., curves: _Optional[_Union[SectionCurves, _Mapping]] = ..., file_data: _Optional[bytes] = ..., result: _Optional[_Union[SectionResult, _Mapping]] = ...) -> None: ...

class SectionResult(_message.Message):
    __slots__ = ["assumptions", "crossings", "max_error", "model", "planes", "tolerance", "tolerance_met", "units", "warnings"]
    ASSUMPTIONS_FIELD_NUMBER: _ClassVar[int]
    CROSSINGS_FIELD_NUMBER: _ClassVar[int]
    MAX_ERROR_FIELD_NUMBER: _ClassVar[int]
    MODEL_FIELD_NUMBER: _ClassVar[int]
    PLANES_FIELD_NUMBER: _ClassVar[int]
    TOLERANCE_FIELD_NUMBER: _ClassVar[int]
    TOLERANCE_MET_FIELD_NUMBER: _ClassVar[int]
    UNITS_FIELD_NUMBER: _ClassVar[int]
    WARNINGS_FIELD_NUMBER: _ClassVar[int]
    assumptions: _containers.RepeatedScalarFieldContainer[str]
    crossings: _containers.RepeatedCompositeFieldContainer[Crossing]
    max_error: float
    model: _model_pb2.Model
    planes: _containers.RepeatedCompositeFieldContainer[PlaneSummary]
    tolerance: float
    tolerance_met: bool
    units: str
    warnings: _containers.RepeatedScalarFieldContainer[str]
    def __init__(self, model: _Optional[_Union[_model_pb2.Model, _Mapping]] = ..., planes: _Optional[_Iterable[_Union[PlaneSummary, _Mapping]]] = ..., crossings: _Optional[_Iterable[_Union[Crossing, _Mapping]]] = ..., tolerance: _Optional[float] = ..., max_error: _Optional[float] = ..., tolerance_met: bool = ..., units: _Optional[str] = ..., assumptions: _Optional[_Iterable[str]] = ..., warnings: _Optional[_Iterable[str]] = ...) -> None: ...

class SectionFormat(int, metaclass=_enum_type_wrapper.EnumTypeWrapper):
    __slots__ = []
