from batten.v1 import common_pb2 as _common_pb2
from google.protobuf.internal import containers as _containers
from google.protobuf import descriptor as _descriptor
from google.protobuf import message as _message
from typing import ClassVar as _ClassVar, Iterable as _Iterable, Mapping as _Mapping, Optional as _Optional, Union as _Union

DESCRIPTOR: _descriptor.FileDescriptor

class ExponentialFitOptions(_message.Message):
    __slots__ = ["domain", "rank"]
    DOMAIN_FIELD_NUMBER: _ClassVar[int]
    RANK_FIELD_NUMBER: _ClassVar[int]
    domain: _containers.RepeatedCompositeFieldContainer[_common_pb2.Interval]
    rank: int
    def __init__(self, rank: _Optional[int] = ..., domain: _Optional[_Iterable[_Union[_common_pb2.Interval, _Mapping]]] = ...) -> None: ...

class ExponentialFitResult(_message.Message):
    __slots__ = ["rank", "singular_values", "standard_errors", "sum"]
    RANK_FIELD_NUMBER: _ClassVar[int]
    SINGULAR_VALUES_FIELD_NUMBER: _ClassVar[int]
    STANDARD_ERRORS_FIELD_NUMBER: _ClassVar[int]
    SUM_FIELD_NUMBER: _ClassVar[int]
    rank: int
    singular_values: _containers.RepeatedScalarFieldContainer[float]
    standard_errors: _containers.RepeatedScalarFieldContainer[float]
    sum: ExponentialSum
    def __init__(self, sum: _Optional[_Union[ExponentialSum, _Mapping]] = ..., rank: _Optional[int] = ..., singular_values: _Optional[_Iterable[float]] = ..., standard_errors: _Optional[_Iterable[float]] = ...) -> None: ...

class ExponentialSum(_message.Message):
    __slots__ = ["domain", "origin", "terms"]
    DOMAIN_FIELD_NUMBER: _ClassVar[int]
    ORIGIN_FIELD_NUMBER: _ClassVar[int]
    TERMS_FIELD_NUMBER: _ClassVar[int]
    domain: _containers.RepeatedCompositeFieldContainer[_common_pb2.Interval]
    origin: _containers.RepeatedScalarFieldContainer[float]
    terms: _containers.RepeatedCompositeFieldContainer[ExponentialTerm]
    def __init__(self, domain: _Optional[_Iterable[_Union[_common_pb2.Interval, _Mapping]]] = ..., origin: _Optional[_Iterable[float]] = ..., terms: _Optional[_Iterable[_Union[ExponentialTerm, _Mapping]]] = ...) -> None: ...

class ExponentialTerm(_message.Message):
    __slots__ = ["frequency", "growth", "multiplicity", "polynomial"]
    FREQUENCY_FIELD_NUMBER: _ClassVar[int]
    GROWTH_FIELD_NUMBER: _ClassVar[int]
    MULTIPLICITY_FIELD_NUMBER: _ClassVar[int]
    POLYNOMIAL_FIELD_NUMBER: _ClassVar[int]
    frequency: _containers.RepeatedScalarFieldContainer[float]
    growth: _containers.RepeatedScalarFieldContainer[float]
    multiplicity: int
    polynomial: _containers.RepeatedCompositeFieldContainer[Monomial]
    def __init__(self, growth: _Optional[_Iterable[float]] = ..., frequency: _Optional[_Iterable[float]] = ..., polynomial: _Optional[_Iterable[_Union[Monomial, _Mapping]]] = ..., multiplicity: _Optional[int] = ...) -> None: ...

class Monomial(_message.Message):
    __slots__ = ["imaginary", "powers", "real"]
    IMAGINARY_FIELD_NUMBER: _ClassVar[int]
    POWERS_FIELD_NUMBER: _ClassVar[int]
    REAL_FIELD_NUMBER: _ClassVar[int]
    imaginary: float
    powers: _containers.RepeatedScalarFieldContainer[int]
    real: float
    def __init__(self, powers: _Optional[_Iterable[int]] = ..., real: _Optional[float] = ..., imaginary: _Optional[float] = ...) -> None: ...
