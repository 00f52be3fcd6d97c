from batten.v1 import common_pb2 as _common_pb2
from batten.v1 import model_pb2 as _model_pb2
from google.protobuf.internal import containers as _containers
from google.protobuf import descriptor as _descriptor
from google.protobuf import message as _message
from typing import ClassVar as _ClassVar, Iterable as _Iterable, Mapping as _Mapping, Optional as _Optional, Union as _Union

DESCRIPTOR: _descriptor.FileDescriptor

class BlockMethod(_message.Message):
    __slots__ = ["alpha"]
    ALPHA_FIELD_NUMBER: _ClassVar[int]
    alpha: float
    def __init__(self, alpha: _Optional[float] = ...) -> None: ...

class ClosedLoopMethod(_message.Message):
    __slots__ = []
    def __init__(self) -> None: ...

class CompressRequest(_message.Message):
    __slots__ = ["blocks", "closed_loop", "columns", "max_bytes", "max_details", "max_error", "model", "name", "rms_error", "samples", "samples_file", "snr_db", "thb", "wavelet"]
    BLOCKS_FIELD_NUMBER: _ClassVar[int]
    CLOSED_LOOP_FIELD_NUMBER: _ClassVar[int]
    COLUMNS_FIELD_NUMBER: _ClassVar[int]
    MAX_BYTES_FIELD_NUMBER: _ClassVar[int]
    MAX_DETAILS_FIELD_NUMBER: _ClassVar[int]
    MAX_ERROR_FIELD_NUMBER: _ClassVar[int]
    MODEL_FIELD_NUMBER: _ClassVar[int]
    NAME_FIELD_NUMBER: _ClassVar[int]
    RMS_ERROR_FIELD_NUMBER: _ClassVar[int]
    SAMPLES_FIELD_NUMBER: _ClassVar[int]
    SAMPLES_FILE_FIELD_NUMBER: _ClassVar[int]
    SNR_DB_FIELD_NUMBER: _ClassVar[int]
    THB_FIELD_NUMBER: _ClassVar[int]
    WAVELET_FIELD_NUMBER: _ClassVar[int]
    blocks: BlockMethod
    closed_loop: ClosedLoopMethod
    columns: _containers.RepeatedScalarFieldContainer[str]
    max_bytes: int
    max_details: int
    max_error: float
    model: _model_pb2.ModelSource
    name: str
    rms_error: float
    samples: _common_pb2.Array
    samples_file: _common_pb2.File
    snr_db: float
    thb: ThbMethod
    wavelet: WaveletMethod
    def __init__(self, name: _Optional[str] = ..., model: _Optional[_Union[_model_pb2.ModelSource, _Mapping]] = ..., samples: _Optional[_Union[_common_pb2.Array, _Mapping]] = ..., samples_file: _Optional[_Union[_common_pb2.File, _Mapping]] = ..., columns: _Optional[_Iterable[str]] = ..., max_error: _Optional[float] = ..., rms_error: _Optional[float] = ..., snr_db: _Optional[float] = ..., max_bytes: _Optional[int] = ..., max_details: _Optional[int] = ..., closed_loop: _Optional[_Union[ClosedLoopMethod, _Mapping]] = ..., wavelet: _Optional[_Union[WaveletMethod, _Mapping]] = ..., blocks: _Optional[_Union[BlockMethod, _Mapping]] = ..., thb: _Optional[_Union[ThbMethod, _Mapping]] = ...) -> None: ...

class CompressResponse(_message.Message):
    __slots__ = ["progress", "result"]
    PROGRESS_FIELD_NUMBER: _ClassVar[int]
    RESULT_FIELD_NUMBER: _ClassVar[int]
    progress: _common_pb2.Progress
    result: CompressResult
    def __init__(self, progress: _Optional[_Union[_common_pb2.Progress, _Mapping]] = ..., result: _Optional[_Union[CompressResult, _Mapping]] = ...) -> None: ...

class CompressResult(_message.Message):
    __slots__ = ["bytes", "details", "kept_details", "max_error", "model", "rms_error", "snr_db"]
    BYTES_FIELD_NUMBER: _ClassVar[int]
    DETAILS_FIELD_NUMBER: _ClassVar[int]
    KEPT_DETAILS_FIELD_NUMBER: _ClassVar[int]
    MAX_ERROR_FIELD_NUMBER: _ClassVar[int]
    MODEL_FIELD_NUMBER: _ClassVar[int]
    RMS_ERROR_FIELD_NUMBER: _ClassVar[int]
    SNR_DB_FIELD_NUMBER: _ClassVar[int]
    bytes: int
    details: int
    kept_details: int
    max_error: float
    model: _model_pb2.Model
    rms_error: float
    snr_db: float
    def __init__(self, model: _Optional[_Union[_model_pb2.Model, _Mapping]] = ..., bytes: _Optional[int] = ..., max_error: _Optional[float] = ..., rms_error: _Optional[float] = ..., snr_db: _Optional[float] = ..., details: _Optional[int] = ..., kept_details: _Optional[int] = ...) -> None: ...

class ThbMethod(_message.Message):
    __slots__ = ["coarse_spans", "max_levels"]
    COARSE_SPANS_FIELD_NUMBER: _ClassVar[int]
    MAX_LEVELS_FIELD_NUMBER: _ClassVar[int]
    coarse_spans: int
    max_levels: int
    def __init__(self, coarse_spans: _Optional[int] = ..., max_levels: _Optional[int] = ...) -> None: ...

class WaveletMethod(_message.Message):
    __slots__ = ["mask", "max_levels", "name", "part_starts", "parts", "periodic", "tau"]
    MASK_FIELD_NUMBER: _ClassVar[int]
    MAX_LEVELS_FIELD_NUMBER: _ClassVar[int]
    NAME_FIELD_NUMBER: _ClassVar[int]
    PARTS_FIELD_NUMBER: _ClassVar[int]
    PART_STARTS_FIELD_NUMBER: _ClassVar[int]
    PERIODIC_FIELD_NUMBER: _ClassVar[int]
    TAU_FIELD_NUMBER: _ClassVar[int]
    mask: _containers.RepeatedScalarFieldContainer[float]
    max_levels: int
    name: str
    part_starts: _containers.RepeatedScalarFieldContainer[int]
    parts: int
    periodic: bool
    tau: float
    def __init__(self, name: _Optional[str] = ..., mask: _Optional[_Iterable[float]] = ..., max_levels: _Optional[int] = ..., periodic: bool = ..., tau: _Optional[float] = ..., parts: _Optional[int] = ..., part_starts: _Optional[_Iterable[int]] = ...) -> None: ...
