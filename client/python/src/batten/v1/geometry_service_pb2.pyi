from batten.v1 import compare_pb2 as _compare_pb2
from batten.v1 import compress_pb2 as _compress_pb2
from batten.v1 import construct_pb2 as _construct_pb2
from batten.v1 import convert_pb2 as _convert_pb2
from batten.v1 import details_pb2 as _details_pb2
from batten.v1 import entropy_pb2 as _entropy_pb2
from batten.v1 import evaluate_pb2 as _evaluate_pb2
from batten.v1 import fit_pb2 as _fit_pb2
from batten.v1 import isogeometric_pb2 as _isogeometric_pb2
from batten.v1 import isosurface_pb2 as _isosurface_pb2
from batten.v1 import lattice_pb2 as _lattice_pb2
from batten.v1 import measure_pb2 as _measure_pb2
from batten.v1 import quadmesh_pb2 as _quadmesh_pb2
from batten.v1 import regress_pb2 as _regress_pb2
from batten.v1 import search_pb2 as _search_pb2
from batten.v1 import section_pb2 as _section_pb2
from batten.v1 import smooth_pb2 as _smooth_pb2
from batten.v1 import subdivide_pb2 as _subdivide_pb2
from batten.v1 import tessellate_pb2 as _tessellate_pb2
from batten.v1 import toolpath_pb2 as _toolpath_pb2
from google.protobuf import descriptor as _descriptor
from typing import ClassVar as _ClassVar

DESCRIPTOR: _descriptor.FileDescriptor
