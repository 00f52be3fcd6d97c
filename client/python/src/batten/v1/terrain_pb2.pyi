from batten.v1 import dyadic_pb2 as _dyadic_pb2
from google.protobuf.internal import containers as _containers
from google.protobuf.internal import enum_type_wrapper as _enum_type_wrapper
from google.protobuf import descriptor as _descriptor
from google.protobuf import message as _message
from typing import ClassVar as _ClassVar, Iterable as _Iterable, Mapping as _Mapping, Optional as _Optional, Union as _Union

COLOUR_ENCODING_MAPBOX: ColourEncoding
COLOUR_ENCODING_TERRARIUM: ColourEncoding
COLOUR_ENCODING_UNSPECIFIED: ColourEncoding
DESCRIPTOR: _descriptor.FileDescriptor
INTERPOLATION_LINEAR: Interpolation
INTERPOLATION_SMOOTH: Interpolation
INTERPOLATION_UNSPECIFIED: Interpolation
SAMPLE_TYPE_FLOAT32: SampleType
SAMPLE_TYPE_FLOAT64: SampleType
SAMPLE_TYPE_INT16: SampleType
SAMPLE_TYPE_INT32: SampleType
SAMPLE_TYPE_UINT16: SampleType
SAMPLE_TYPE_UINT32: SampleType
SAMPLE_TYPE_UINT8: SampleType
SAMPLE_TYPE_UNSPECIFIED: SampleType
STACK_ORDER_FINEST: StackOrder
STACK_ORDER_LISTED: StackOrder
STACK_ORDER_UNSPECIFIED: StackOrder
VERTICAL_DATUM_EGM96: VerticalDatum
VERTICAL_DATUM_ELLIPSOID: VerticalDatum
VERTICAL_DATUM_UNSPECIFIED: VerticalDatum

class TerrainGrid(_message.Message):
    __slots__ = ["assumptions", "columns", "crs", "delivery_blob", "files", "geographic", "geoid", "grids", "ground_scale", "height_offset", "height_scale", "import_id", "index_blobs", "interpolation", "masked", "misplaced", "nodata", "overlays", "pixel_is_point", "reading", "roughness", "rows", "sample_type", "source", "stated_depths", "stated_nodata", "transform", "valid_cells", "vertical_datum", "warnings"]
    ASSUMPTIONS_FIELD_NUMBER: _ClassVar[int]
    COLUMNS_FIELD_NUMBER: _ClassVar[int]
    CRS_FIELD_NUMBER: _ClassVar[int]
    DELIVERY_BLOB_FIELD_NUMBER: _ClassVar[int]
    FILES_FIELD_NUMBER: _ClassVar[int]
    GEOGRAPHIC_FIELD_NUMBER: _ClassVar[int]
    GEOID_FIELD_NUMBER: _ClassVar[int]
    GRIDS_FIELD_NUMBER: _ClassVar[int]
    GROUND_SCALE_FIELD_NUMBER: _ClassVar[int]
    HEIGHT_OFFSET_FIELD_NUMBER: _ClassVar[int]
    HEIGHT_SCALE_FIELD_NUMBER: _ClassVar[int]
    IMPORT_ID_FIELD_NUMBER: _ClassVar[int]
    INDEX_BLOBS_FIELD_NUMBER: _ClassVar[int]
    INTERPOLATION_FIELD_NUMBER: _ClassVar[int]
    MASKED_FIELD_NUMBER: _ClassVar[int]
    MISPLACED_FIELD_NUMBER: _ClassVar[int]
    NODATA_FIELD_NUMBER: _ClassVar[int]
    OVERLAYS_FIELD_NUMBER: _ClassVar[int]
    PIXEL_IS_POINT_FIELD_NUMBER: _ClassVar[int]
    READING_FIELD_NUMBER: _ClassVar[int]
    ROUGHNESS_FIELD_NUMBER: _ClassVar[int]
    ROWS_FIELD_NUMBER: _ClassVar[int]
    SAMPLE_TYPE_FIELD_NUMBER: _ClassVar[int]
    SOURCE_FIELD_NUMBER: _ClassVar[int]
    STATED_DEPTHS_FIELD_NUMBER: _ClassVar[int]
    STATED_NODATA_FIELD_NUMBER: _ClassVar[int]
    TRANSFORM_FIELD_NUMBER: _ClassVar[int]
    VALID_CELLS_FIELD_NUMBER: _ClassVar[int]
    VERTICAL_DATUM_FIELD_NUMBER: _ClassVar[int]
    WARNINGS_FIELD_NUMBER: _ClassVar[int]
    assumptions: _containers.RepeatedScalarFieldContainer[str]
    columns: int
    crs: str
    delivery_blob: int
    files: int
    geographic: bool
    geoid: str
    grids: int
    ground_scale: float
    height_offset: float
    height_scale: float
    import_id: str
    index_blobs: int
    interpolation: Interpolation
    masked: bool
    misplaced: bool
    nodata: float
    overlays: int
    pixel_is_point: bool
    reading: str
    roughness: _containers.RepeatedCompositeFieldContainer[_dyadic_pb2.DyadicPatch]
    rows: int
    sample_type: SampleType
    source: str
    stated_depths: bool
    stated_nodata: float
    transform: _containers.RepeatedScalarFieldContainer[float]
    valid_cells: int
    vertical_datum: VerticalDatum
    warnings: _containers.RepeatedScalarFieldContainer[str]
    def __init__(self, columns: _Optional[int] = ..., rows: _Optional[int] = ..., transform: _Optional[_Iterable[float]] = ..., crs: _Optional[str] = ..., geographic: bool = ..., ground_scale: _Optional[float] = ..., pixel_is_point: bool = ..., sample_type: _Optional[_Union[SampleType, str]] = ..., nodata: _Optional[float] = ..., height_scale: _Optional[float] = ..., height_offset: _Optional[float] = ..., valid_cells: _Optional[int] = ..., assumptions: _Optional[_Iterable[str]] = ..., masked: bool = ..., vertical_datum: _Optional[_Union[VerticalDatum, str]] = ..., overlays: _Optional[int] = ..., roughness: _Optional[_Iterable[_Union[_dyadic_pb2.DyadicPatch, _Mapping]]] = ..., interpolation: _Optional[_Union[Interpolation, str]] = ..., geoid: _Optional[str] = ..., warnings: _Optional[_Iterable[str]] = ..., reading: _Optional[str] = ..., source: _Optional[str] = ..., misplaced: bool = ..., stated_depths: bool = ..., stated_nodata: _Optional[float] = ..., files: _Optional[int] = ..., grids: _Optional[int] = ..., delivery_blob: _Optional[int] = ..., index_blobs: _Optional[int] = ..., import_id: _Optional[str] = ...) -> None: ...

class TerrainStack(_message.Message):
    __slots__ = ["always_fill", "feather", "fill", "members", "order"]
    ALWAYS_FILL_FIELD_NUMBER: _ClassVar[int]
    FEATHER_FIELD_NUMBER: _ClassVar[int]
    FILL_FIELD_NUMBER: _ClassVar[int]
    MEMBERS_FIELD_NUMBER: _ClassVar[int]
    ORDER_FIELD_NUMBER: _ClassVar[int]
    always_fill: bool
    feather: float
    fill: float
    members: _containers.RepeatedScalarFieldContainer[str]
    order: StackOrder
    def __init__(self, members: _Optional[_Iterable[str]] = ..., feather: _Optional[float] = ..., fill: _Optional[float] = ..., order: _Optional[_Union[StackOrder, str]] = ..., always_fill: bool = ...) -> None: ...

class SampleType(int, metaclass=_enum_type_wrapper.EnumTypeWrapper):
    __slots__ = []

class VerticalDatum(int, metaclass=_enum_type_wrapper.EnumTypeWrapper):
    __slots__ = []

class Interpolation(int, metaclass=_enum_type_wrapper.EnumTypeWrapper):
    __slots__ = []

class ColourEncoding(int, metaclass=_enum_type_wrapper.EnumTypeWrapper):
    __slots__ = []

class StackOrder(int, metaclass=_enum_type_wrapper.EnumTypeWrapper):
    __slots__ = []
