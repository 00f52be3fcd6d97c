"""Faces and patches that are valid enough to mesh, but hard to; against closed forms."""

import json
import pathlib

import numpy as np
import pytest

from support import cad, meshes, trimmed
from support.api import Api
from support.splines import Patch

PLANE = {"kind": "SHAPE_KIND_PLANE"}


def curve(points, degree=1):
    knots = np.r_[[0] * degree, np.linspace(0, 1, len(points) + 1 - degree), [1] * degree]
    return {"nurbs": Patch([degree], [knots], points).message()}


def trim(edge, points, degree=1, **more):
    return {"edge": edge, "stations": [0, 1], "curve": curve(points, degree), **more}


def one_face(surface, *curves):
    """`curves` are the arguments of `curve`, round one loop."""
    return {"brep": {
        "faces": [{"surface": surface, "loops": [
            {"trims": [trim(i, *arguments) for i, arguments in enumerate(curves)]}]}],
        "edges": [{"start": i, "end": (i + 1) % len(curves), "tolerance": 1e-7}
                  for i in range(len(curves))]}}


def polygon(*corners):
    return [([start, end],) for start, end in zip(corners, corners[1:] + corners[:1])]


@pytest.fixture(params=[(), ("--prove",)], ids=["sampled", "proved"])
def mesh(batten, request):
    def run(model, tolerance):
        pathlib.Path("a.json").write_text(json.dumps(model))
        summary = batten.json(
            "tessellate", "a.json", "--tolerance", tolerance, "-o", "a.ply", *request.param)
        triangles = meshes.read_triangles("a.ply")
        assert summary["toleranceMet"] and summary["errorProved"] == bool(request.param)
        assert int(summary["openEdges"]) == meshes.open_edges(triangles)
        return summary, triangles
    return run


@pytest.mark.parametrize("tolerance", [1e-2, 1e-3, 1e-5])
@pytest.mark.parametrize("turn", [1, -1], ids=["outer", "inner"])
def test_a_loop_that_curls_at_a_corner_keeps_its_face(mesh, turn, tolerance):
    """Two sides overshoot their corner by 0.25, and three short ones join their ends."""
    corners = ([[0, 0], [10.25, 0], [10.25, -0.25], [10, -0.25], [10, 10], [0, 10]] if turn > 0 else
               [[0, 0], [10, 0], [10, 5], [4.75, 5], [4.75, 4.75], [5, 4.75], [5, 10], [0, 10]])
    summary, triangles = mesh(one_face(PLANE, *polygon(*corners)), tolerance)
    assert "curls" in summary["warnings"][0]
    # The thin triangles along the two sides are each under 10 by a quarter of the tolerance.
    assert meshes.areas(triangles).sum() == pytest.approx(
        (100 if turn > 0 else 75) + 0.25**2, abs=10 * tolerance)
    assert meshes.areas(triangles).min() > 0


@pytest.mark.parametrize("tolerance", [0.3, 1e-2, 1e-3])
def test_a_trim_that_doubles_back_keeps_its_face(mesh, tolerance):
    angles = [0, 0.4, 0.8, 1.1, 1.2, 1.1, 1, 1.1, 1.4, 1.7, 2]
    model = one_face({"kind": "SHAPE_KIND_CYLINDER", "a": 25},
                     ([[angle, 0] for angle in angles], 3),
                     *polygon([2, 0], [2, 10], [0, 10], [0, 0])[:3])
    _, triangles = mesh(model, tolerance)
    assert meshes.areas(triangles).sum() == pytest.approx(500, rel=tolerance / 10)
    points = meshes.lattice(4) @ triangles
    assert abs(np.hypot(points[..., 0], points[..., 1]) - 25).max() <= tolerance


@pytest.mark.parametrize("tolerance", [1e-2, 1e-3])
def test_both_poles_of_a_face_may_be_one_point(mesh, tolerance):
    """A quarter of the torus whose tube, of radius 1, touches its axis."""
    tube = np.array(trimmed.circle(1))
    radii, heights = 1.5 - tube[:, 0], tube[:, 1] - 0.5
    points = [[[r, 0, z], [r, r, z], [0, r, z]] for r, z in zip(radii, heights)]
    surface = Patch([2, 2], [trimmed.CIRCLE_KNOTS, [0, 0, 0, 1, 1, 1]], points,
                    np.outer(tube[:, 2], [1, 0.5**0.5, 1]))
    model = one_face({"nurbs": surface.message()}, ([[0, 0], [4, 0]],), ([[4, 1], [0, 1]],))
    for edge in model["brep"]["edges"]:
        edge["start"] = edge["end"] = 0
    _, triangles = mesh(model, tolerance)
    assert meshes.areas(triangles).sum() == pytest.approx(np.pi**2, rel=2 * tolerance)
    x, y, z = (meshes.lattice(4) @ triangles).T
    assert abs(np.hypot(np.hypot(x, y) - 1, z) - 1).max() <= tolerance


def test_a_gap_at_a_shared_vertex_is_closed_and_reported(batten, mesh):
    """Two faces back to back, whose sides all stop short of their corners."""
    corners = np.array([[0, 0], [1, 0], [1, 1], [0, 1], [0, 0]])
    sides = [[a + 0.15 * (b - a), b - 0.15 * (b - a)] for a, b in zip(corners, corners[1:])]
    model = one_face(PLANE, *[(side,) for side in sides])
    pathlib.Path("alone.json").write_text(json.dumps(model))
    assert "broken by a gap" in batten.fails("tessellate", "alone.json", "-o", "a.ply")
    model["brep"]["faces"].append(model["brep"]["faces"][0] | {"reversed": True})
    summary, triangles = mesh(model, 0.5)
    assert summary["openEdges"] == "0" and len(triangles) == 4
    assert summary["maxError"] >= 0.15 / 2


@pytest.mark.parametrize(
    "as_face, weight", [(False, 1e-6), (False, 1e-9), (False, 1e6), (True, 1e-6), (True, 1e6)])
def test_an_extreme_weight_is_no_reason_to_refuse(mesh, as_face, weight):
    x, y = np.meshgrid(*[np.linspace(0, 1, 4)] * 2, indexing="ij")
    corner = x + y == 0
    patch = Patch([3, 3], [[0] * 4 + [1] * 4] * 2, np.stack([x, y, corner], -1),
                  np.where(corner, weight, 1))
    face = one_face({"nurbs": patch.message()}, *polygon([0, 0], [1, 0], [1, 1], [0, 1]))
    _, triangles = mesh(face if as_face else {"nurbs": {"patches": [patch.message()]}}, 1e-3)
    line = np.r_[0, np.geomspace(1e-12, 1, 60)]
    points = patch(np.stack(np.meshgrid(line, line), -1).reshape(-1, 2))
    assert len(triangles) < 5000
    assert meshes.distance_to_mesh(points, triangles, 1e-3).max() <= 1e-3


def test_many_patches_at_one_point_are_joined(mesh):
    angles = np.linspace(0, 2 * np.pi, 3001)
    rim = np.c_[np.cos(angles), np.sin(angles), 0 * angles]
    patches = [Patch([1, 1], [[0, 0, 1, 1]] * 2, [[[0, 0, 1]] * 2, rim[i:i + 2]]).message()
               for i in range(3000)]
    summary, triangles = mesh({"nurbs": {"patches": patches}}, 1e-3)
    assert len(triangles) == int(summary["openEdges"]) == 3000


@pytest.mark.skipif(not cad.ORACLE.exists(), reason="built without OCCT")
@pytest.mark.parametrize("name, shares", [
    ("SparkFun_Arduino_Pro_Mini.step", (1e-2, 1e-3, 3e-4)), ("UM980.stp", (1e-3, 3e-5)),
    ("mesh_T106_V3.step", (3e-4, 1e-4)), ("Septentrio_mosaic-G5.step", (1e-3, 1e-5)),
    ("ProMicro.step", (1e-3,)), ("Ag9900M_MT.stp", (1e-3,))])
def test_real_files_lose_no_face(batten, data, name, shares):
    """The hardest part of what tests/sweep_cad.py covers."""
    path = next((data / "cad-corpus").rglob(name))
    diagonal = cad.diagonal(batten.json("import", path, "--name", "part")["summary"])
    for share in shares:
        for prove in (False, True):
            result = cad.tessellate(
                Api(batten.address), "part", tolerance=share * diagonal, prove=prove)
            assert cad.faults(result) == [] and result.summary.error_proved == prove


@pytest.mark.skipif(not cad.ORACLE.exists(), reason="built without OCCT")
@pytest.mark.parametrize("name, face, widest", [
    ("Ag9900M_MT.stp", 675, 2e-3), ("boxed_sphere.step", None, 1e-4)])
def test_a_lax_uncertainty_does_not_make_the_reader_open_gaps(batten, data, name, face, widest):
    """With the files' own, of 0.05 and 0.01, these gaps reach 0.03 from the middle."""
    faces = batten.json("tessellate", next(data.rglob(name)), "-o", "a.ply")["faces"]
    assert max(each["gap"] for each in (faces if face is None else [faces[face]])) < widest
