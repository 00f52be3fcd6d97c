from batten.v1 import dyadic_pb2 as _dyadic_pb2
from google.protobuf import descriptor as _descriptor
from google.protobuf import message as _message
from typing import ClassVar as _ClassVar, Mapping as _Mapping, Optional as _Optional, Union as _Union

DESCRIPTOR: _descriptor.FileDescriptor

class Flattening(_message.Message):
    __slots__ = ["height"]
    HEIGHT_FIELD_NUMBER: _ClassVar[int]
    height: float
    def __init__(self, height: _Optional[float] = ...) -> None: ...

class TerrainEdit(_message.Message):
    __slots__ = ["area", "feather", "flatten", "roughen", "smooth"]
    AREA_FIELD_NUMBER: _ClassVar[int]
    FEATHER_FIELD_NUMBER: _ClassVar[int]
    FLATTEN_FIELD_NUMBER: _ClassVar[int]
    ROUGHEN_FIELD_NUMBER: _ClassVar[int]
    SMOOTH_FIELD_NUMBER: _ClassVar[int]
    area: _dyadic_pb2.Area
    feather: float
    flatten: Flattening
    roughen: TerrainRoughening
    smooth: TerrainSmoothing
    def __init__(self, flatten: _Optional[_Union[Flattening, _Mapping]] = ..., smooth: _Optional[_Union[TerrainSmoothing, _Mapping]] = ..., roughen: _Optional[_Union[TerrainRoughening, _Mapping]] = ..., area: _Optional[_Union[_dyadic_pb2.Area, _Mapping]] = ..., feather: _Optional[float] = ...) -> None: ...

class TerrainRoughening(_message.Message):
    __slots__ = ["amplitude", "hurst", "levels", "seed"]
    AMPLITUDE_FIELD_NUMBER: _ClassVar[int]
    HURST_FIELD_NUMBER: _ClassVar[int]
    LEVELS_FIELD_NUMBER: _ClassVar[int]
    SEED_FIELD_NUMBER: _ClassVar[int]
    amplitude: float
    hurst: float
    levels: int
    seed: int
    def __init__(self, amplitude: _Optional[float] = ..., seed: _Optional[int] = ..., hurst: _Optional[float] = ..., levels: _Optional[int] = ...) -> None: ...

class TerrainSmoothing(_message.Message):
    __slots__ = ["width"]
    WIDTH_FIELD_NUMBER: _ClassVar[int]
    width: float
    def __init__(self, width: _Optional[float] = ...) -> None: ...
