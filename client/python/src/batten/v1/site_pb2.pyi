from batten.v1 import terrain_pb2 as _terrain_pb2
from google.protobuf.internal import containers as _containers
from google.protobuf import descriptor as _descriptor
from google.protobuf import message as _message
from typing import ClassVar as _ClassVar, Iterable as _Iterable, Mapping as _Mapping, Optional as _Optional, Union as _Union

DESCRIPTOR: _descriptor.FileDescriptor

class Coverage(_message.Message):
    __slots__ = ["columns", "rows", "runs"]
    COLUMNS_FIELD_NUMBER: _ClassVar[int]
    ROWS_FIELD_NUMBER: _ClassVar[int]
    RUNS_FIELD_NUMBER: _ClassVar[int]
    columns: int
    rows: int
    runs: _containers.RepeatedScalarFieldContainer[int]
    def __init__(self, columns: _Optional[int] = ..., rows: _Optional[int] = ..., runs: _Optional[_Iterable[int]] = ...) -> None: ...

class Site(_message.Message):
    __slots__ = ["assumptions", "cell_size", "coverage", "covered", "crs", "geoid", "vertical_datum"]
    ASSUMPTIONS_FIELD_NUMBER: _ClassVar[int]
    CELL_SIZE_FIELD_NUMBER: _ClassVar[int]
    COVERAGE_FIELD_NUMBER: _ClassVar[int]
    COVERED_FIELD_NUMBER: _ClassVar[int]
    CRS_FIELD_NUMBER: _ClassVar[int]
    GEOID_FIELD_NUMBER: _ClassVar[int]
    VERTICAL_DATUM_FIELD_NUMBER: _ClassVar[int]
    assumptions: _containers.RepeatedScalarFieldContainer[str]
    cell_size: float
    coverage: Coverage
    covered: float
    crs: str
    geoid: str
    vertical_datum: _terrain_pb2.VerticalDatum
    def __init__(self, crs: _Optional[str] = ..., vertical_datum: _Optional[_Union[_terrain_pb2.VerticalDatum, str]] = ..., cell_size: _Optional[float] = ..., coverage: _Optional[_Union[Coverage, _Mapping]] = ..., covered: _Optional[float] = ..., assumptions: _Optional[_Iterable[str]] = ..., geoid: _Optional[str] = ...) -> None: ...
