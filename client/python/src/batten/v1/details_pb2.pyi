from batten.v1 import dyadic_pb2 as _dyadic_pb2
from batten.v1 import model_pb2 as _model_pb2
from google.protobuf.internal import containers as _containers
from google.protobuf import descriptor as _descriptor
from google.protobuf import message as _message
from typing import ClassVar as _ClassVar, Iterable as _Iterable, Mapping as _Mapping, Optional as _Optional, Union as _Union

DESCRIPTOR: _descriptor.FileDescriptor

class PatchDetails(_message.Message):
    __slots__ = ["layers", "patch"]
    LAYERS_FIELD_NUMBER: _ClassVar[int]
    PATCH_FIELD_NUMBER: _ClassVar[int]
    layers: _containers.RepeatedCompositeFieldContainer[_dyadic_pb2.DyadicLayer]
    patch: int
    def __init__(self, patch: _Optional[int] = ..., layers: _Optional[_Iterable[_Union[_dyadic_pb2.DyadicLayer, _Mapping]]] = ...) -> None: ...

class StreamDetailsRequest(_message.Message):
    __slots__ = ["max_details", "model", "tolerance"]
    MAX_DETAILS_FIELD_NUMBER: _ClassVar[int]
    MODEL_FIELD_NUMBER: _ClassVar[int]
    TOLERANCE_FIELD_NUMBER: _ClassVar[int]
    max_details: int
    model: _model_pb2.ModelSource
    tolerance: float
    def __init__(self, model: _Optional[_Union[_model_pb2.ModelSource, _Mapping]] = ..., tolerance: _Optional[float] = ..., max_details: _Optional[int] = ...) -> None: ...

class StreamDetailsResponse(_message.Message):
    __slots__ = ["details", "max_error", "model", "patches", "total_details"]
    DETAILS_FIELD_NUMBER: _ClassVar[int]
    MAX_ERROR_FIELD_NUMBER: _ClassVar[int]
    MODEL_FIELD_NUMBER: _ClassVar[int]
    PATCHES_FIELD_NUMBER: _ClassVar[int]
    TOTAL_DETAILS_FIELD_NUMBER: _ClassVar[int]
    details: int
    max_error: float
    model: _model_pb2.Model
    patches: _containers.RepeatedCompositeFieldContainer[PatchDetails]
    total_details: int
    def __init__(self, model: _Optional[_Union[_model_pb2.Model, _Mapping]] = ..., patches: _Optional[_Iterable[_Union[PatchDetails, _Mapping]]] = ..., max_error: _Optional[float] = ..., details: _Optional[int] = ..., total_details: _Optional[int] = ...) -> None: ...
