"""The client of a Batten server: splines, CAD models and terrains, as NumPy arrays."""

from . import v1
from ._sources import Files
from .client import Client
from .errors import (
    Aborted, AlreadyExists, BattenError, BattenWarning, Cancelled, DataLoss, DeadlineExceeded,
    FailedPrecondition, FitWarning, InvalidArgument, NotFound, OutOfRange, PermissionDenied,
    ResourceExhausted, Unauthenticated, Unavailable, Unimplemented)
from .results import (
    Answers, Fit, Isosurface, Lattice, Mesh, MeshChunk, QuadMesh, Section, Shapes, Smoothed, Stream,
    Subdivided, TerrainTile, Toolpath, Values)
from .splines import from_scipy, nurbs, to_scipy

__all__ = [
    "Aborted", "AlreadyExists", "Answers", "BattenError", "BattenWarning", "Cancelled", "Client",
    "DataLoss", "DeadlineExceeded", "FailedPrecondition", "Files", "Fit", "FitWarning",
    "InvalidArgument", "Isosurface", "Lattice", "Mesh", "MeshChunk", "NotFound", "OutOfRange",
    "PermissionDenied", "QuadMesh", "ResourceExhausted", "Section", "Shapes", "Smoothed", "Stream",
    "Subdivided", "TerrainTile", "Toolpath", "Unauthenticated", "Unavailable", "Unimplemented",
    "Values", "from_scipy", "nurbs", "to_scipy", "v1"]
