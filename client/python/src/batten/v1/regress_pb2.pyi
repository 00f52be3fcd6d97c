from batten.v1 import blending_pb2 as _blending_pb2
from batten.v1 import common_pb2 as _common_pb2
from batten.v1 import fit_pb2 as _fit_pb2
from google.protobuf.internal import containers as _containers
from google.protobuf import descriptor as _descriptor
from google.protobuf import message as _message
from typing import ClassVar as _ClassVar, Iterable as _Iterable, Mapping as _Mapping, Optional as _Optional, Union as _Union

DESCRIPTOR: _descriptor.FileDescriptor

class RegressRequest(_message.Message):
    __slots__ = ["options", "samples", "text"]
    OPTIONS_FIELD_NUMBER: _ClassVar[int]
    SAMPLES_FIELD_NUMBER: _ClassVar[int]
    TEXT_FIELD_NUMBER: _ClassVar[int]
    options: RegressionOptions
    samples: _common_pb2.Array
    text: bytes
    def __init__(self, options: _Optional[_Union[RegressionOptions, _Mapping]] = ..., samples: _Optional[_Union[_common_pb2.Array, _Mapping]] = ..., text: _Optional[bytes] = ...) -> None: ...

class RegressResponse(_message.Message):
    __slots__ = ["max_residual", "result", "spans"]
    MAX_RESIDUAL_FIELD_NUMBER: _ClassVar[int]
    RESULT_FIELD_NUMBER: _ClassVar[int]
    SPANS_FIELD_NUMBER: _ClassVar[int]
    max_residual: float
    result: _fit_pb2.FitResult
    spans: _blending_pb2.BlendingPatch
    def __init__(self, spans: _Optional[_Union[_blending_pb2.BlendingPatch, _Mapping]] = ..., max_residual: _Optional[float] = ..., result: _Optional[_Union[_fit_pb2.FitResult, _Mapping]] = ...) -> None: ...

class RegressionOptions(_message.Message):
    __slots__ = ["columns", "degree", "function", "name", "spans", "tolerance"]
    COLUMNS_FIELD_NUMBER: _ClassVar[int]
    DEGREE_FIELD_NUMBER: _ClassVar[int]
    FUNCTION_FIELD_NUMBER: _ClassVar[int]
    NAME_FIELD_NUMBER: _ClassVar[int]
    SPANS_FIELD_NUMBER: _ClassVar[int]
    TOLERANCE_FIELD_NUMBER: _ClassVar[int]
    columns: _containers.RepeatedScalarFieldContainer[str]
    degree: int
    function: _blending_pb2.BFunction
    name: str
    spans: _fit_pb2.RegressionSpans
    tolerance: float
    def __init__(self, name: _Optional[str] = ..., tolerance: _Optional[float] = ..., degree: _Optional[int] = ..., function: _Optional[_Union[_blending_pb2.BFunction, _Mapping]] = ..., spans: _Optional[_Union[_fit_pb2.RegressionSpans, _Mapping]] = ..., columns: _Optional[_Iterable[str]] = ...) -> None: ...
