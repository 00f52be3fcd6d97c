from batten.v1 import dyadic_pb2 as _dyadic_pb2
from google.protobuf.internal import containers as _containers
from google.protobuf.internal import enum_type_wrapper as _enum_type_wrapper
from google.protobuf import descriptor as _descriptor
from google.protobuf import message as _message
from typing import ClassVar as _ClassVar, Iterable as _Iterable, Mapping as _Mapping, Optional as _Optional, Union as _Union

DESCRIPTOR: _descriptor.FileDescriptor
SAMPLE_TYPE_FLOAT32: SampleType
SAMPLE_TYPE_FLOAT64: SampleType
SAMPLE_TYPE_INT16: SampleType
SAMPLE_TYPE_INT32: SampleType
SAMPLE_TYPE_UINT16: SampleType
SAMPLE_TYPE_UINT32: SampleType
SAMPLE_TYPE_UINT8: SampleType
SAMPLE_TYPE_UNSPECIFIED: SampleType
VERTICAL_DATUM_EGM96: VerticalDatum
VERTICAL_DATUM_ELLIPSOID: VerticalDatum
VERTICAL_DATUM_UNSPECIFIED: VerticalDatum

class TerrainGrid(_message.Message):
    __slots__ = ["assumptions", "columns", "crs", "geographic", "ground_scale", "height_offset", "height_scale", "masked", "nodata", "overlays", "pixel_is_point", "roughness", "rows", "sample_type", "transform", "valid_cells", "vertical_datum"]
    ASSUMPTIONS_FIELD_NUMBER: _ClassVar[int]
    COLUMNS_FIELD_NUMBER: _ClassVar[int]
    CRS_FIELD_NUMBER: _ClassVar[int]
    GEOGRAPHIC_FIELD_NUMBER: _ClassVar[int]
    GROUND_SCALE_FIELD_NUMBER: _ClassVar[int]
    HEIGHT_OFFSET_FIELD_NUMBER: _ClassVar[int]
    HEIGHT_SCALE_FIELD_NUMBER: _ClassVar[int]
    MASKED_FIELD_NUMBER: _ClassVar[int]
    NODATA_FIELD_NUMBER: _ClassVar[int]
    OVERLAYS_FIELD_NUMBER: _ClassVar[int]
    PIXEL_IS_POINT_FIELD_NUMBER: _ClassVar[int]
    ROUGHNESS_FIELD_NUMBER: _ClassVar[int]
    ROWS_FIELD_NUMBER: _ClassVar[int]
    SAMPLE_TYPE_FIELD_NUMBER: _ClassVar[int]
    TRANSFORM_FIELD_NUMBER: _ClassVar[int]
    VALID_CELLS_FIELD_NUMBER: _ClassVar[int]
    VERTICAL_DATUM_FIELD_NUMBER: _ClassVar[int]
    assumptions: _containers.RepeatedScalarFieldContainer[str]
    columns: int
    crs: str
    geographic: bool
    ground_scale: float
    height_offset: float
    height_scale: float
    masked: bool
    nodata: float
    overlays: int
    pixel_is_point: bool
    roughness: _containers.RepeatedCompositeFieldContainer[_dyadic_pb2.DyadicPatch]
    rows: int
    sample_type: SampleType
    transform: _containers.RepeatedScalarFieldContainer[float]
    valid_cells: int
    vertical_datum: VerticalDatum
    def __init__(self, columns: _Optional[int] = ..., rows: _Optional[int] = ..., transform: _Optional[_Iterable[float]] = ..., crs: _Optional[str] = ..., geographic: bool = ..., ground_scale: _Optional[float] = ..., pixel_is_point: bool = ..., sample_type: _Optional[_Union[SampleType, str]] = ..., nodata: _Optional[float] = ..., height_scale: _Optional[float] = ..., height_offset: _Optional[float] = ..., valid_cells: _Optional[int] = ..., assumptions: _Optional[_Iterable[str]] = ..., masked: bool = ..., vertical_datum: _Optional[_Union[VerticalDatum, str]] = ..., overlays: _Optional[int] = ..., roughness: _Optional[_Iterable[_Union[_dyadic_pb2.DyadicPatch, _Mapping]]] = ...) -> None: ...

class TerrainStack(_message.Message):
    __slots__ = ["feather", "fill", "members"]
    FEATHER_FIELD_NUMBER: _ClassVar[int]
    FILL_FIELD_NUMBER: _ClassVar[int]
    MEMBERS_FIELD_NUMBER: _ClassVar[int]
    feather: float
    fill: float
    members: _containers.RepeatedScalarFieldContainer[str]
    def __init__(self, members: _Optional[_Iterable[str]] = ..., feather: _Optional[float] = ..., fill: _Optional[float] = ...) -> None: ...

class SampleType(int, metaclass=_enum_type_wrapper.EnumTypeWrapper):
    __slots__ = []

class VerticalDatum(int, metaclass=_enum_type_wrapper.EnumTypeWrapper):
    __slots__ = []
