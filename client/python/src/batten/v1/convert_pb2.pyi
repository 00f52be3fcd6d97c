from batten.v1 import blending_pb2 as _blending_pb2
from batten.v1 import common_pb2 as _common_pb2
from batten.v1 import model_pb2 as _model_pb2
from google.protobuf.internal import containers as _containers
from google.protobuf.internal import enum_type_wrapper as _enum_type_wrapper
from google.protobuf import descriptor as _descriptor
from google.protobuf import message as _message
from typing import ClassVar as _ClassVar, Iterable as _Iterable, Mapping as _Mapping, Optional as _Optional, Union as _Union

DESCRIPTOR: _descriptor.FileDescriptor
DYADIC_METHOD_BOTTOM_UP: DyadicMethod
DYADIC_METHOD_TOP_DOWN: DyadicMethod
DYADIC_METHOD_UNSPECIFIED: DyadicMethod
FAMILY_BLENDING: Family
FAMILY_DYADIC: Family
FAMILY_NURBS: Family
FAMILY_UNSPECIFIED: Family

class ConvertRequest(_message.Message):
    __slots__ = ["arcs", "degree", "dyadic", "family", "function", "knot_count", "model", "name", "tolerance"]
    ARCS_FIELD_NUMBER: _ClassVar[int]
    DEGREE_FIELD_NUMBER: _ClassVar[int]
    DYADIC_FIELD_NUMBER: _ClassVar[int]
    FAMILY_FIELD_NUMBER: _ClassVar[int]
    FUNCTION_FIELD_NUMBER: _ClassVar[int]
    KNOT_COUNT_FIELD_NUMBER: _ClassVar[int]
    MODEL_FIELD_NUMBER: _ClassVar[int]
    NAME_FIELD_NUMBER: _ClassVar[int]
    TOLERANCE_FIELD_NUMBER: _ClassVar[int]
    arcs: bool
    degree: int
    dyadic: DyadicOptions
    family: Family
    function: _blending_pb2.BFunction
    knot_count: int
    model: _model_pb2.ModelSource
    name: str
    tolerance: float
    def __init__(self, model: _Optional[_Union[_model_pb2.ModelSource, _Mapping]] = ..., name: _Optional[str] = ..., family: _Optional[_Union[Family, str]] = ..., tolerance: _Optional[float] = ..., degree: _Optional[int] = ..., knot_count: _Optional[int] = ..., function: _Optional[_Union[_blending_pb2.BFunction, _Mapping]] = ..., arcs: bool = ..., dyadic: _Optional[_Union[DyadicOptions, _Mapping]] = ...) -> None: ...

class ConvertResponse(_message.Message):
    __slots__ = ["progress", "result"]
    PROGRESS_FIELD_NUMBER: _ClassVar[int]
    RESULT_FIELD_NUMBER: _ClassVar[int]
    progress: _common_pb2.Progress
    result: ConvertResult
    def __init__(self, progress: _Optional[_Union[_common_pb2.Progress, _Mapping]] = ..., result: _Optional[_Union[ConvertResult, _Mapping]] = ...) -> None: ...

class ConvertResult(_message.Message):
    __slots__ = ["guaranteed", "max_error", "model", "tolerance", "tolerance_met", "warnings"]
    GUARANTEED_FIELD_NUMBER: _ClassVar[int]
    MAX_ERROR_FIELD_NUMBER: _ClassVar[int]
    MODEL_FIELD_NUMBER: _ClassVar[int]
    TOLERANCE_FIELD_NUMBER: _ClassVar[int]
    TOLERANCE_MET_FIELD_NUMBER: _ClassVar[int]
    WARNINGS_FIELD_NUMBER: _ClassVar[int]
    guaranteed: bool
    max_error: float
    model: _model_pb2.Model
    tolerance: float
    tolerance_met: bool
    warnings: _containers.RepeatedScalarFieldContainer[str]
    def __init__(self, model: _Optional[_Union[_model_pb2.Model, _Mapping]] = ..., tolerance: _Optional[float] = ..., max_error: _Optional[float] = ..., tolerance_met: bool = ..., warnings: _Optional[_Iterable[str]] = ..., guaranteed: bool = ...) -> None: ...

class DyadicOptions(_message.Message):
    __slots__ = ["filter_width", "max_details", "method"]
    FILTER_WIDTH_FIELD_NUMBER: _ClassVar[int]
    MAX_DETAILS_FIELD_NUMBER: _ClassVar[int]
    METHOD_FIELD_NUMBER: _ClassVar[int]
    filter_width: int
    max_details: int
    method: DyadicMethod
    def __init__(self, method: _Optional[_Union[DyadicMethod, str]] = ..., max_details: _Optional[int] = ..., filter_width: _Optional[int] = ...) -> None: ...

class Family(int, metaclass=_enum_type_wrapper.EnumTypeWrapper):
    __slots__ = []

class DyadicMethod(int, metaclass=_enum_type_wrapper.EnumTypeWrapper):
    __slots__ = []
