"""CAD files, OCCT's view of them, and checks of their meshes."""

import collections
import pathlib
import re
import subprocess

import numpy as np

from support import meshes
from support.programs import BIN

ORACLE = BIN.parent / "tests/cad_oracle"
OCCT_DATA = pathlib.Path("/usr/share/opencascade/data")
ENDINGS = {".brep", ".iges", ".igs", ".rle", ".step", ".stp"}

Facts = collections.namedtuple("Facts", "diagonal tolerance faces solids volume area")
Mesh = collections.namedtuple("Mesh", "summary assembly triangles normals faces nodes")


def files_in(folder):
    return sorted(
        path for path in pathlib.Path(folder).rglob("*") if path.suffix.lower() in ENDINGS
    )


def oracle(*arguments, timeout=600):
    output = subprocess.check_output([ORACLE, *map(str, arguments)], timeout=timeout)
    return [float(word) for word in output.split()]


def facts(path):
    return Facts(*oracle("facts", path))


def with_small_uncertainty(path, copy="certain.step"):
    """OCCT places trims only as exactly as a STEP file claims to be, which can be 0.06 off the
    edges that the file defines. Returns the path of a file that claims 0.001 at most."""
    text = pathlib.Path(path).read_bytes()
    tighter = re.sub(
        rb"(UNCERTAINTY_MEASURE_WITH_UNIT\s*\(\s*LENGTH_MEASURE\s*\()([^)]*)",
        lambda match: match[0] if float(match[2]) <= 1e-3 else match[1] + b"1.E-03", text)
    if tighter == text:
        return path
    pathlib.Path(copy).write_bytes(tighter)
    return copy


def distances(path, triangles, tolerance, samples, scratch="mesh.bin"):
    """Two rows, from the mesh to the model and back: the largest distance, and where."""
    np.ascontiguousarray(triangles, float).tofile(scratch)
    exact = with_small_uncertainty(path)
    return np.reshape(oracle("distances", exact, scratch, tolerance, samples), (2, 4))


def values(array):
    return np.frombuffer(array.data, {1: "<f8", 2: "<f4", 3: "<u4"}[array.type]).reshape(
        array.rows, -1
    )


def tessellate(api, name, **fields):
    """Joins the triangles of a stored model's chunks."""
    messages = list(
        api.call("Geometry.Tessellate", {"model": {"stored": {"name": name}}, **fields})
    )
    chunks = [each.chunk for each in messages if each.chunk.indices.columns == 3]
    counts = [chunk.indices.rows for chunk in chunks]
    return Mesh(
        messages[-1].summary, next(each.assembly for each in messages if each.HasField("assembly")),
        np.concatenate([values(chunk.positions)[values(chunk.indices)] for chunk in chunks]),
        np.concatenate([values(chunk.normals)[values(chunk.indices)] for chunk in chunks]),
        np.repeat([chunk.patch for chunk in chunks], counts),
        np.repeat([chunk.node for chunk in chunks], counts))


def volume(triangles):
    a, b, c = np.moveaxis(triangles - triangles.mean((0, 1)), 1, 0)
    return np.einsum("ij,ij", a, np.cross(b, c)) / 6


def unmatched_sides(triangles):
    """The sides that no other triangle runs along the opposite way."""
    _, ids = np.unique(np.ascontiguousarray(triangles + 0.0).view("V24"), return_inverse=True)
    starts = ids.reshape(-1, 3)
    ends = np.roll(starts, -1, 1)
    _, sides = np.unique(
        np.minimum(starts, ends) * len(ids) + np.maximum(starts, ends), return_inverse=True
    )
    return int(np.abs(np.bincount(sides.ravel(), np.sign(ends - starts).ravel())).sum())


def degenerate(triangles):
    longest = np.linalg.norm(triangles - np.roll(triangles, 1, 1), axis=2).max(1)
    return int((meshes.areas(triangles) <= 1e-10 * longest**2).sum())


def folded_share(mesh):
    """Of the area: the triangles that face away from their own normals."""
    a, b, c = np.moveaxis(mesh.triangles, 1, 0)
    areas = meshes.areas(mesh.triangles)
    return (
        areas[np.einsum("ij,ij->i", np.cross(b - a, c - a), mesh.normals.sum(1)) < 0].sum()
        / areas.sum()
    )


def solid_triangles(mesh):
    shells = mesh.assembly.shells
    return mesh.triangles[
        np.array([shells[face.shell].solid for face in mesh.assembly.faces])[mesh.faces]
    ]


def diagonal(summary):
    """From a model's summary in JSON."""
    return float(np.linalg.norm([axis["max"] - axis["min"] for axis in summary["bounds"]]))


def faults(mesh):
    """What keeps a mesh from being whole and true to its summary, in words."""
    summary, found = mesh.summary, []
    if failed := [(i, face.failure) for i, face in enumerate(summary.faces) if face.failure]:
        found.append(f"{len(failed)} faces failed, first {failed[0]}")
    missed = [(face.max_error / summary.tolerance, i) for i, face in enumerate(summary.faces)
              if face.max_error > summary.tolerance + 2 * face.gap]
    if missed:
        found.append(f"{len(missed)} faces miss by more than their gaps, worst {max(missed)}")
    if (sides := unmatched_sides(mesh.triangles)) > summary.open_edges:
        found.append(f"{sides} sides are unmatched, but {summary.open_edges} are reported")
    if len(solid := solid_triangles(mesh)) and (sides := unmatched_sides(solid)):
        found.append(f"solids have {sides} unmatched sides")
    return found
