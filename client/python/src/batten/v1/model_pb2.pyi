from batten.v1 import blending_pb2 as _blending_pb2
from batten.v1 import brep_pb2 as _brep_pb2
from batten.v1 import common_pb2 as _common_pb2
from batten.v1 import dyadic_pb2 as _dyadic_pb2
from batten.v1 import exponential_pb2 as _exponential_pb2
from batten.v1 import field_pb2 as _field_pb2
from batten.v1 import mesh_pb2 as _mesh_pb2
from batten.v1 import nurbs_pb2 as _nurbs_pb2
from batten.v1 import refined_pb2 as _refined_pb2
from batten.v1 import site_pb2 as _site_pb2
from batten.v1 import terrain_pb2 as _terrain_pb2
from google.protobuf import timestamp_pb2 as _timestamp_pb2
from google.protobuf.internal import containers as _containers
from google.protobuf.internal import enum_type_wrapper as _enum_type_wrapper
from google.protobuf import descriptor as _descriptor
from google.protobuf import message as _message
from typing import ClassVar as _ClassVar, Iterable as _Iterable, Mapping as _Mapping, Optional as _Optional, Union as _Union

ABILITY_ASSEMBLY: Ability
ABILITY_BOUND: Ability
ABILITY_COMPRESS: Ability
ABILITY_CONVERT: Ability
ABILITY_EARTHWORKS: Ability
ABILITY_EDIT: Ability
ABILITY_EVALUATE: Ability
ABILITY_EXPORT_GEOMDL: Ability
ABILITY_EXPORT_GEOTIFF: Ability
ABILITY_EXPORT_JSON: Ability
ABILITY_ISOSURFACE: Ability
ABILITY_MAP: Ability
ABILITY_MASK_GAPS: Ability
ABILITY_MOVE_CONTROL_POINTS: Ability
ABILITY_MOVE_LOCALS: Ability
ABILITY_MOVE_VERTICES: Ability
ABILITY_SAMPLE: Ability
ABILITY_SCULPT: Ability
ABILITY_STREAM_DETAILS: Ability
ABILITY_STREAM_SAMPLES: Ability
ABILITY_STREAM_TERRAIN: Ability
ABILITY_TESSELLATE: Ability
ABILITY_UNSPECIFIED: Ability
ABILITY_WATCH_MESH: Ability
DESCRIPTOR: _descriptor.FileDescriptor
STEP_READER_BATTEN: StepReader
STEP_READER_OCCT: StepReader
STEP_READER_UNSPECIFIED: StepReader

class Compression(_message.Message):
    __slots__ = ["error_bound", "inherited_error", "max_error", "method", "rms_error"]
    ERROR_BOUND_FIELD_NUMBER: _ClassVar[int]
    INHERITED_ERROR_FIELD_NUMBER: _ClassVar[int]
    MAX_ERROR_FIELD_NUMBER: _ClassVar[int]
    METHOD_FIELD_NUMBER: _ClassVar[int]
    RMS_ERROR_FIELD_NUMBER: _ClassVar[int]
    error_bound: float
    inherited_error: float
    max_error: float
    method: str
    rms_error: float
    def __init__(self, method: _Optional[str] = ..., error_bound: _Optional[float] = ..., max_error: _Optional[float] = ..., rms_error: _Optional[float] = ..., inherited_error: _Optional[float] = ...) -> None: ...

class Fact(_message.Message):
    __slots__ = ["name", "value"]
    NAME_FIELD_NUMBER: _ClassVar[int]
    VALUE_FIELD_NUMBER: _ClassVar[int]
    name: str
    value: str
    def __init__(self, name: _Optional[str] = ..., value: _Optional[str] = ...) -> None: ...

class Model(_message.Message):
    __slots__ = ["blending", "brep", "compression", "create_time", "dyadic", "etag", "exponential", "field", "format_version", "mesh", "name", "nurbs", "quantity", "refined", "revision", "site", "stack", "summary", "terrain", "tin", "triangles", "units"]
    BLENDING_FIELD_NUMBER: _ClassVar[int]
    BREP_FIELD_NUMBER: _ClassVar[int]
    COMPRESSION_FIELD_NUMBER: _ClassVar[int]
    CREATE_TIME_FIELD_NUMBER: _ClassVar[int]
    DYADIC_FIELD_NUMBER: _ClassVar[int]
    ETAG_FIELD_NUMBER: _ClassVar[int]
    EXPONENTIAL_FIELD_NUMBER: _ClassVar[int]
    FIELD_FIELD_NUMBER: _ClassVar[int]
    FORMAT_VERSION_FIELD_NUMBER: _ClassVar[int]
    MESH_FIELD_NUMBER: _ClassVar[int]
    NAME_FIELD_NUMBER: _ClassVar[int]
    NURBS_FIELD_NUMBER: _ClassVar[int]
    QUANTITY_FIELD_NUMBER: _ClassVar[int]
    REFINED_FIELD_NUMBER: _ClassVar[int]
    REVISION_FIELD_NUMBER: _ClassVar[int]
    SITE_FIELD_NUMBER: _ClassVar[int]
    STACK_FIELD_NUMBER: _ClassVar[int]
    SUMMARY_FIELD_NUMBER: _ClassVar[int]
    TERRAIN_FIELD_NUMBER: _ClassVar[int]
    TIN_FIELD_NUMBER: _ClassVar[int]
    TRIANGLES_FIELD_NUMBER: _ClassVar[int]
    UNITS_FIELD_NUMBER: _ClassVar[int]
    blending: _blending_pb2.Blending
    brep: _brep_pb2.Brep
    compression: Compression
    create_time: _timestamp_pb2.Timestamp
    dyadic: _dyadic_pb2.Dyadic
    etag: str
    exponential: _exponential_pb2.ExponentialSum
    field: _field_pb2.ScalarField
    format_version: int
    mesh: _mesh_pb2.TriangleMesh
    name: str
    nurbs: _nurbs_pb2.Nurbs
    quantity: str
    refined: _refined_pb2.Refined
    revision: int
    site: _site_pb2.Site
    stack: _terrain_pb2.TerrainStack
    summary: ModelSummary
    terrain: _terrain_pb2.TerrainGrid
    tin: _blending_pb2.Tin
    triangles: _blending_pb2.BlendingTriangles
    units: str
    def __init__(self, name: _Optional[str] = ..., revision: _Optional[int] = ..., etag: _Optional[str] = ..., create_time: _Optional[_Union[_timestamp_pb2.Timestamp, _Mapping]] = ..., format_version: _Optional[int] = ..., units: _Optional[str] = ..., summary: _Optional[_Union[ModelSummary, _Mapping]] = ..., compression: _Optional[_Union[Compression, _Mapping]] = ..., site: _Optional[_Union[_site_pb2.Site, _Mapping]] = ..., quantity: _Optional[str] = ..., nurbs: _Optional[_Union[_nurbs_pb2.Nurbs, _Mapping]] = ..., terrain: _Optional[_Union[_terrain_pb2.TerrainGrid, _Mapping]] = ..., stack: _Optional[_Union[_terrain_pb2.TerrainStack, _Mapping]] = ..., blending: _Optional[_Union[_blending_pb2.Blending, _Mapping]] = ..., triangles: _Optional[_Union[_blending_pb2.BlendingTriangles, _Mapping]] = ..., tin: _Optional[_Union[_blending_pb2.Tin, _Mapping]] = ..., refined: _Optional[_Union[_refined_pb2.Refined, _Mapping]] = ..., brep: _Optional[_Union[_brep_pb2.Brep, _Mapping]] = ..., dyadic: _Optional[_Union[_dyadic_pb2.Dyadic, _Mapping]] = ..., mesh: _Optional[_Union[_mesh_pb2.TriangleMesh, _Mapping]] = ..., field: _Optional[_Union[_field_pb2.ScalarField, _Mapping]] = ..., exponential: _Optional[_Union[_exponential_pb2.ExponentialSum, _Mapping]] = ...) -> None: ...

class ModelFiles(_message.Message):
    __slots__ = ["band", "crs", "depths", "encoding", "field", "files", "geoid", "height_unit", "interpolation", "keep_hidden", "max_error", "nodata", "reader", "sew_tolerance", "skip_bad", "text_encoding", "variable", "vertical_datum"]
    BAND_FIELD_NUMBER: _ClassVar[int]
    CRS_FIELD_NUMBER: _ClassVar[int]
    DEPTHS_FIELD_NUMBER: _ClassVar[int]
    ENCODING_FIELD_NUMBER: _ClassVar[int]
    FIELD_FIELD_NUMBER: _ClassVar[int]
    FILES_FIELD_NUMBER: _ClassVar[int]
    GEOID_FIELD_NUMBER: _ClassVar[int]
    HEIGHT_UNIT_FIELD_NUMBER: _ClassVar[int]
    INTERPOLATION_FIELD_NUMBER: _ClassVar[int]
    KEEP_HIDDEN_FIELD_NUMBER: _ClassVar[int]
    MAX_ERROR_FIELD_NUMBER: _ClassVar[int]
    NODATA_FIELD_NUMBER: _ClassVar[int]
    READER_FIELD_NUMBER: _ClassVar[int]
    SEW_TOLERANCE_FIELD_NUMBER: _ClassVar[int]
    SKIP_BAD_FIELD_NUMBER: _ClassVar[int]
    TEXT_ENCODING_FIELD_NUMBER: _ClassVar[int]
    VARIABLE_FIELD_NUMBER: _ClassVar[int]
    VERTICAL_DATUM_FIELD_NUMBER: _ClassVar[int]
    band: int
    crs: str
    depths: bool
    encoding: _terrain_pb2.ColourEncoding
    field: _field_pb2.FieldOptions
    files: _containers.RepeatedCompositeFieldContainer[_common_pb2.File]
    geoid: str
    height_unit: str
    interpolation: _terrain_pb2.Interpolation
    keep_hidden: bool
    max_error: float
    nodata: float
    reader: StepReader
    sew_tolerance: float
    skip_bad: bool
    text_encoding: str
    variable: str
    vertical_datum: _terrain_pb2.VerticalDatum
    def __init__(self, files: _Optional[_Iterable[_Union[_common_pb2.File, _Mapping]]] = ..., max_error: _Optional[float] = ..., crs: _Optional[str] = ..., band: _Optional[int] = ..., variable: _Optional[str] = ..., vertical_datum: _Optional[_Union[_terrain_pb2.VerticalDatum, str]] = ..., sew_tolerance: _Optional[float] = ..., nodata: _Optional[float] = ..., height_unit: _Optional[str] = ..., depths: bool = ..., geoid: _Optional[str] = ..., interpolation: _Optional[_Union[_terrain_pb2.Interpolation, str]] = ..., encoding: _Optional[_Union[_terrain_pb2.ColourEncoding, str]] = ..., skip_bad: bool = ..., field: _Optional[_Union[_field_pb2.FieldOptions, _Mapping]] = ..., reader: _Optional[_Union[StepReader, str]] = ..., text_encoding: _Optional[str] = ..., keep_hidden: bool = ...) -> None: ...

class ModelReference(_message.Message):
    __slots__ = ["name", "revision"]
    NAME_FIELD_NUMBER: _ClassVar[int]
    REVISION_FIELD_NUMBER: _ClassVar[int]
    name: str
    revision: int
    def __init__(self, name: _Optional[str] = ..., revision: _Optional[int] = ...) -> None: ...

class ModelSource(_message.Message):
    __slots__ = ["files", "inline_model", "stored"]
    FILES_FIELD_NUMBER: _ClassVar[int]
    INLINE_MODEL_FIELD_NUMBER: _ClassVar[int]
    STORED_FIELD_NUMBER: _ClassVar[int]
    files: ModelFiles
    inline_model: Model
    stored: ModelReference
    def __init__(self, stored: _Optional[_Union[ModelReference, _Mapping]] = ..., inline_model: _Optional[_Union[Model, _Mapping]] = ..., files: _Optional[_Union[ModelFiles, _Mapping]] = ...) -> None: ...

class ModelSummary(_message.Message):
    __slots__ = ["abilities", "assumptions", "bounds", "brep", "contents", "control_points", "curves", "dimension", "domain", "facts", "family", "fractal", "mesh", "stored_bytes", "surfaces", "title", "volumes", "warnings"]
    ABILITIES_FIELD_NUMBER: _ClassVar[int]
    ASSUMPTIONS_FIELD_NUMBER: _ClassVar[int]
    BOUNDS_FIELD_NUMBER: _ClassVar[int]
    BREP_FIELD_NUMBER: _ClassVar[int]
    CONTENTS_FIELD_NUMBER: _ClassVar[int]
    CONTROL_POINTS_FIELD_NUMBER: _ClassVar[int]
    CURVES_FIELD_NUMBER: _ClassVar[int]
    DIMENSION_FIELD_NUMBER: _ClassVar[int]
    DOMAIN_FIELD_NUMBER: _ClassVar[int]
    FACTS_FIELD_NUMBER: _ClassVar[int]
    FAMILY_FIELD_NUMBER: _ClassVar[int]
    FRACTAL_FIELD_NUMBER: _ClassVar[int]
    MESH_FIELD_NUMBER: _ClassVar[int]
    STORED_BYTES_FIELD_NUMBER: _ClassVar[int]
    SURFACES_FIELD_NUMBER: _ClassVar[int]
    TITLE_FIELD_NUMBER: _ClassVar[int]
    VOLUMES_FIELD_NUMBER: _ClassVar[int]
    WARNINGS_FIELD_NUMBER: _ClassVar[int]
    abilities: _containers.RepeatedScalarFieldContainer[Ability]
    assumptions: _containers.RepeatedScalarFieldContainer[str]
    bounds: _containers.RepeatedCompositeFieldContainer[_common_pb2.Interval]
    brep: _brep_pb2.BrepSummary
    contents: str
    control_points: int
    curves: int
    dimension: int
    domain: _containers.RepeatedCompositeFieldContainer[_common_pb2.Interval]
    facts: _containers.RepeatedCompositeFieldContainer[Fact]
    family: str
    fractal: bool
    mesh: _mesh_pb2.TriangleMeshSummary
    stored_bytes: int
    surfaces: int
    title: str
    volumes: int
    warnings: _containers.RepeatedScalarFieldContainer[str]
    def __init__(self, family: _Optional[str] = ..., curves: _Optional[int] = ..., surfaces: _Optional[int] = ..., volumes: _Optional[int] = ..., control_points: _Optional[int] = ..., bounds: _Optional[_Iterable[_Union[_common_pb2.Interval, _Mapping]]] = ..., domain: _Optional[_Iterable[_Union[_common_pb2.Interval, _Mapping]]] = ..., stored_bytes: _Optional[int] = ..., brep: _Optional[_Union[_brep_pb2.BrepSummary, _Mapping]] = ..., dimension: _Optional[int] = ..., fractal: bool = ..., abilities: _Optional[_Iterable[_Union[Ability, str]]] = ..., title: _Optional[str] = ..., contents: _Optional[str] = ..., facts: _Optional[_Iterable[_Union[Fact, _Mapping]]] = ..., assumptions: _Optional[_Iterable[str]] = ..., warnings: _Optional[_Iterable[str]] = ..., mesh: _Optional[_Union[_mesh_pb2.TriangleMeshSummary, _Mapping]] = ...) -> None: ...

class Ability(int, metaclass=_enum_type_wrapper.EnumTypeWrapper):
    __slots__ = []

class StepReader(int, metaclass=_enum_type_wrapper.EnumTypeWrapper):
    __slots__ = []
