from batten.v1 import common_pb2 as _common_pb2
from batten.v1 import lattice_pb2 as _lattice_pb2
from batten.v1 import model_pb2 as _model_pb2
from google.protobuf.internal import containers as _containers
from google.protobuf import descriptor as _descriptor
from google.protobuf import message as _message
from typing import ClassVar as _ClassVar, Iterable as _Iterable, Mapping as _Mapping, Optional as _Optional, Union as _Union

DESCRIPTOR: _descriptor.FileDescriptor

class ConstructRequest(_message.Message):
    __slots__ = ["extrude", "minimal", "name", "revolve", "rule", "thicken", "tolerance", "translation"]
    EXTRUDE_FIELD_NUMBER: _ClassVar[int]
    MINIMAL_FIELD_NUMBER: _ClassVar[int]
    NAME_FIELD_NUMBER: _ClassVar[int]
    REVOLVE_FIELD_NUMBER: _ClassVar[int]
    RULE_FIELD_NUMBER: _ClassVar[int]
    THICKEN_FIELD_NUMBER: _ClassVar[int]
    TOLERANCE_FIELD_NUMBER: _ClassVar[int]
    TRANSLATION_FIELD_NUMBER: _ClassVar[int]
    extrude: Extrusion
    minimal: MinimalSurface
    name: str
    revolve: Revolution
    rule: Ruling
    thicken: Thickening
    tolerance: float
    translation: TranslationSurface
    def __init__(self, name: _Optional[str] = ..., tolerance: _Optional[float] = ..., translation: _Optional[_Union[TranslationSurface, _Mapping]] = ..., minimal: _Optional[_Union[MinimalSurface, _Mapping]] = ..., extrude: _Optional[_Union[Extrusion, _Mapping]] = ..., rule: _Optional[_Union[Ruling, _Mapping]] = ..., revolve: _Optional[_Union[Revolution, _Mapping]] = ..., thicken: _Optional[_Union[Thickening, _Mapping]] = ...) -> None: ...

class ConstructResponse(_message.Message):
    __slots__ = ["progress", "result"]
    PROGRESS_FIELD_NUMBER: _ClassVar[int]
    RESULT_FIELD_NUMBER: _ClassVar[int]
    progress: _common_pb2.Progress
    result: ConstructResult
    def __init__(self, progress: _Optional[_Union[_common_pb2.Progress, _Mapping]] = ..., result: _Optional[_Union[ConstructResult, _Mapping]] = ...) -> None: ...

class ConstructResult(_message.Message):
    __slots__ = ["exact", "jacobian", "max_error", "model", "singular_points", "tolerance", "tolerance_met", "warnings"]
    EXACT_FIELD_NUMBER: _ClassVar[int]
    JACOBIAN_FIELD_NUMBER: _ClassVar[int]
    MAX_ERROR_FIELD_NUMBER: _ClassVar[int]
    MODEL_FIELD_NUMBER: _ClassVar[int]
    SINGULAR_POINTS_FIELD_NUMBER: _ClassVar[int]
    TOLERANCE_FIELD_NUMBER: _ClassVar[int]
    TOLERANCE_MET_FIELD_NUMBER: _ClassVar[int]
    WARNINGS_FIELD_NUMBER: _ClassVar[int]
    exact: bool
    jacobian: _lattice_pb2.Jacobian
    max_error: float
    model: _model_pb2.Model
    singular_points: _containers.RepeatedCompositeFieldContainer[SingularPoint]
    tolerance: float
    tolerance_met: bool
    warnings: _containers.RepeatedScalarFieldContainer[str]
    def __init__(self, model: _Optional[_Union[_model_pb2.Model, _Mapping]] = ..., exact: bool = ..., tolerance: _Optional[float] = ..., max_error: _Optional[float] = ..., tolerance_met: bool = ..., singular_points: _Optional[_Iterable[_Union[SingularPoint, _Mapping]]] = ..., jacobian: _Optional[_Union[_lattice_pb2.Jacobian, _Mapping]] = ..., warnings: _Optional[_Iterable[str]] = ...) -> None: ...

class Extrusion(_message.Message):
    __slots__ = ["model", "vector"]
    MODEL_FIELD_NUMBER: _ClassVar[int]
    VECTOR_FIELD_NUMBER: _ClassVar[int]
    model: _model_pb2.ModelSource
    vector: _containers.RepeatedScalarFieldContainer[float]
    def __init__(self, model: _Optional[_Union[_model_pb2.ModelSource, _Mapping]] = ..., vector: _Optional[_Iterable[float]] = ...) -> None: ...

class MinimalSurface(_message.Message):
    __slots__ = ["domain", "g", "h", "offset"]
    DOMAIN_FIELD_NUMBER: _ClassVar[int]
    G_FIELD_NUMBER: _ClassVar[int]
    H_FIELD_NUMBER: _ClassVar[int]
    OFFSET_FIELD_NUMBER: _ClassVar[int]
    domain: _containers.RepeatedCompositeFieldContainer[_common_pb2.Interval]
    g: str
    h: str
    offset: float
    def __init__(self, g: _Optional[str] = ..., h: _Optional[str] = ..., domain: _Optional[_Iterable[_Union[_common_pb2.Interval, _Mapping]]] = ..., offset: _Optional[float] = ...) -> None: ...

class Revolution(_message.Message):
    __slots__ = ["angle", "axis", "centre", "model"]
    ANGLE_FIELD_NUMBER: _ClassVar[int]
    AXIS_FIELD_NUMBER: _ClassVar[int]
    CENTRE_FIELD_NUMBER: _ClassVar[int]
    MODEL_FIELD_NUMBER: _ClassVar[int]
    angle: float
    axis: _containers.RepeatedScalarFieldContainer[float]
    centre: _containers.RepeatedScalarFieldContainer[float]
    model: _model_pb2.ModelSource
    def __init__(self, model: _Optional[_Union[_model_pb2.ModelSource, _Mapping]] = ..., axis: _Optional[_Iterable[float]] = ..., centre: _Optional[_Iterable[float]] = ..., angle: _Optional[float] = ...) -> None: ...

class Ruling(_message.Message):
    __slots__ = ["a", "b"]
    A_FIELD_NUMBER: _ClassVar[int]
    B_FIELD_NUMBER: _ClassVar[int]
    a: _model_pb2.ModelSource
    b: _model_pb2.ModelSource
    def __init__(self, a: _Optional[_Union[_model_pb2.ModelSource, _Mapping]] = ..., b: _Optional[_Union[_model_pb2.ModelSource, _Mapping]] = ...) -> None: ...

class SingularPoint(_message.Message):
    __slots__ = ["extended", "parameters", "position"]
    EXTENDED_FIELD_NUMBER: _ClassVar[int]
    PARAMETERS_FIELD_NUMBER: _ClassVar[int]
    POSITION_FIELD_NUMBER: _ClassVar[int]
    extended: bool
    parameters: _containers.RepeatedScalarFieldContainer[float]
    position: _containers.RepeatedScalarFieldContainer[float]
    def __init__(self, parameters: _Optional[_Iterable[float]] = ..., position: _Optional[_Iterable[float]] = ..., extended: bool = ...) -> None: ...

class Thickening(_message.Message):
    __slots__ = ["centred", "model", "thickness"]
    CENTRED_FIELD_NUMBER: _ClassVar[int]
    MODEL_FIELD_NUMBER: _ClassVar[int]
    THICKNESS_FIELD_NUMBER: _ClassVar[int]
    centred: bool
    model: _model_pb2.ModelSource
    thickness: float
    def __init__(self, model: _Optional[_Union[_model_pb2.ModelSource, _Mapping]] = ..., thickness: _Optional[float] = ..., centred: bool = ...) -> None: ...

class TranslationSurface(_message.Message):
    __slots__ = ["a", "b"]
    A_FIELD_NUMBER: _ClassVar[int]
    B_FIELD_NUMBER: _ClassVar[int]
    a: _model_pb2.ModelSource
    b: _model_pb2.ModelSource
    def __init__(self, a: _Optional[_Union[_model_pb2.ModelSource, _Mapping]] = ..., b: _Optional[_Union[_model_pb2.ModelSource, _Mapping]] = ...) -> None: ...
