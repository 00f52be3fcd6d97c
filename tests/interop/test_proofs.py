"""Proved bounds against OCCT and closed forms, and what has no proof."""

import json
import pathlib

import numpy as np
import pytest

from support import cad, meshes, trimmed
from support.api import Api
from support.programs import EXAMPLES

needs_occt = pytest.mark.skipif(not cad.ORACLE.exists(), reason="built without OCCT")


def check(batten, given, shares, truth=None):
    path = truth or given
    facts = cad.facts(path)
    batten("import", given, "--name", "part")
    for share in shares:
        tolerance = share * facts.diagonal
        mesh = cad.tessellate(Api(batten.address), "part", tolerance=tolerance, prove=True)
        assert mesh.summary.error_proved and cad.faults(mesh) == []
        assert mesh.summary.tolerance_met or tolerance < facts.tolerance
        # OCCT's edges are curves of their own, which may lie this far from the faces' trims.
        bound = mesh.summary.max_error + facts.tolerance
        assert cad.distances(path, mesh.triangles, bound, 2000)[:, 0].max() <= bound


@needs_occt
@pytest.mark.parametrize(
    "kind", "boolean cone fillet loft nurbs sliver sphere swept thread torus".split())
def test_the_bound_of_a_generated_solid_holds(batten, kind):
    # OCCT misreads a spherical face in its own STEP file of the boolean solid.
    for path in ("solid.step", "truth.brep"):
        cad.oracle("make", path, kind, 1)
    check(batten, "solid.step", (3e-2, 3e-4), "truth.brep")


@needs_occt
@pytest.mark.parametrize("name", [
    "screw.step", "linkrods.step", "bearing.iges", "Pump_Nut.brep", "Top.brep", "shell1.brep"])
def test_the_bound_of_a_real_file_holds(batten, name):
    check(batten, next(cad.OCCT_DATA.rglob(name)), (1e-3, 1e-4))


@needs_occt
@pytest.mark.parametrize("kind", "boolean fillet loft nurbs sphere swept torus".split())
def test_the_bounds_of_a_solid_hold_it_closely(batten, kind):
    cad.oracle("make", "solid.step", kind, 2)
    summary = batten.json("import", "solid.step", "--name", "part")["summary"]
    diagonal = cad.diagonal(summary)
    mesh = cad.tessellate(Api(batten.address), "part", tolerance=3e-6 * diagonal)
    gap = max(face.gap for face in mesh.summary.faces)
    for axis, bounds in enumerate(summary["bounds"]):
        reached = mesh.triangles[..., axis]
        for room in (bounds["max"] - reached.max(), reached.min() - bounds["min"]):
            assert -gap - 1e-12 * diagonal <= room <= mesh.summary.max_error


@pytest.mark.parametrize("tolerance", [0.03, 1e-3, 1e-5])
def test_the_bound_of_a_face_with_a_hole_holds_at_its_rim(batten, tolerance):
    """The saddle z = x y, less an ellipse about (1, 0.5)."""
    pathlib.Path("a.json").write_text(
        trimmed.geomdl(trimmed.geomdl_surface(trimmed.geomdl_circle())))
    summary = batten.json(
        "tessellate", "a.json", "--tolerance", tolerance, "--prove", "-o", "a.ply")
    assert summary["errorProved"] and summary["toleranceMet"]
    triangles, bound = meshes.read_triangles("a.ply"), summary["maxError"]
    angles = np.linspace(0, 2 * np.pi, 5000)
    x, y = 1 + 0.5 * np.cos(angles), 0.5 + 0.25 * np.sin(angles)
    assert meshes.distance_to_every_triangle(np.c_[x, y, x * y], triangles, bound).max() <= bound
    # The height over the saddle, across its steepest slope nearby, is no more than the distance.
    x, y, z = (meshes.lattice(6) @ triangles).T
    assert (abs(z - x * y) / np.sqrt(1 + (x + bound)**2 + (y + bound)**2)).max() <= bound


def test_the_rounding_of_floats_is_in_the_bound(batten):
    model = json.loads((EXAMPLES / "torus.json").read_text())
    patch = model["nurbs"]["patches"][0]
    patch["controlPoints"] = (np.array(patch["controlPoints"]) + 20_000).tolist()
    pathlib.Path("far.json").write_text(json.dumps(model))
    summary = batten.json("tessellate", "far.json", "--tolerance", 0.01, "--prove", "-o", "far.stl")
    batten("tessellate", "far.json", "--tolerance", 0.002, "-o", "fine.ply")
    points = meshes.read_triangles("fine.ply")[:, 0]
    bound = summary["maxError"]
    error = meshes.distance_to_every_triangle(points, meshes.read_triangles("far.stl"), bound).max()
    assert summary["errorProved"] and error <= bound <= 0.01


def test_the_summary_says_whether_its_error_is_proved(batten):
    torus = ("tessellate", EXAMPLES / "torus.json", "-o", "a.ply")
    assert "proved" not in batten(*torus)
    assert "the error is proved" in batten(*torus, "--prove", "--strict")
    assert batten.json("tessellate", "a.ply", "-o", "b.ply")["errorProved"]
    budgeted = batten.json(*torus, "--prove", "--max-triangles", 200)
    assert budgeted["errorProved"] and not budgeted["toleranceMet"]


def test_what_cannot_be_proved_says_why(batten):
    np.savetxt("dem.asc", np.eye(4), comments="",
               header="ncols 4\nnrows 4\nxllcorner 0\nyllcorner 0\ncellsize 1")
    broken = trimmed.geomdl_surface(trimmed.polyline([0.2, 0.2], [0.8, 0.8], [0.8, 0.2], [0.2, 0.8],
                                                     [0.2, 0.2]))
    pathlib.Path("crossed.json").write_text(
        trimmed.geomdl(trimmed.geomdl_surface(trimmed.geomdl_circle()), broken))
    for name, reason in [("dem.asc", "not between them"), ("crossed.json", "1: it has no mesh")]:
        result = batten.run("--strict", "--json", "tessellate", name, "--prove", "-o", "a.ply")
        summary = json.loads(result.stdout)
        assert result.returncode == 3 and not summary["errorProved"]
        assert any("not proved" in text and reason in text for text in summary["warnings"])
