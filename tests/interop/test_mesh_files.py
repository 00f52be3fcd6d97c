"""Mesh files, read and measured by other programs."""

import numpy as np
import pytest

from support import meshes, splines
from support.programs import EXAMPLES


@pytest.mark.parametrize("ending", ["glb", "obj", "stl", "ply"])
def test_every_format_holds_a_closed_torus(batten, ending):
    summary = batten.json("tessellate", EXAMPLES / "torus.json", "-o", f"torus.{ending}")
    triangles = meshes.read_triangles(f"torus.{ending}")
    assert summary["tolerance"] == pytest.approx(1e-3 * np.sqrt(51))
    assert len(triangles) == int(summary["triangles"])
    assert meshes.open_edges(triangles) == 0
    x, y, z = (meshes.lattice(12) @ triangles).T
    assert abs(np.hypot(np.hypot(x, y) - 2, z) - 0.5).max() <= summary["maxError"]
    assert summary["maxError"] <= summary["tolerance"]
    assert np.linalg.det(triangles).sum() / 6 == pytest.approx(np.pi ** 2, rel=0.02)


@pytest.mark.parametrize("name, tolerance", [
    ("teaset/teapot.bpt", 0.005), ("teaset/teacup.bpt", 0.002), ("teaset/teaspoon.bpt", 0.0005),
    ("geomdl/surface.json", 0.0001), ("geomdl/surface_multi.json", 0.02)])
def test_real_models_are_within_tolerance(batten, data, name, tolerance):
    path = data / "cad" / name
    read = splines.read_bicubic_bpt if path.suffix == ".bpt" else splines.read_geomdl_surfaces
    summary = batten.json("tessellate", path, "--tolerance", tolerance, "-o", "model.glb")
    assert meshes.glb_problems("model.glb") == []
    reported = summary["maxError"]
    assert summary["toleranceMet"] and reported <= tolerance

    mesh = meshes.read_glb("model.glb")
    indices = mesh["indices"].reshape(-1, 3)
    triangles = mesh["POSITION"][indices]
    assert meshes.open_edges(triangles) == int(summary["openEdges"])
    assert meshes.areas(triangles).min() > 1e-4 * tolerance ** 2
    for number, patch in enumerate(read(path)):
        own = mesh["_PATCH"][:, 0] == number
        np.testing.assert_allclose(patch(mesh["TEXCOORD_0"][own]), mesh["POSITION"][own], atol=1e-4)
        inside = (meshes.lattice(6) @ triangles[own[indices[:, 0]]]).reshape(-1, 3)
        assert meshes.distance_to_patch(inside, patch, reported).max() <= reported
        on_surface = patch(patch.grid(70, 70))
        assert meshes.distance_to_mesh(on_surface, triangles, reported).max() <= reported


def test_the_teapot_is_open_only_at_its_rims_and_has_normals_at_its_poles(batten, data):
    teapot = data / "cad/teaset/teapot.bpt"
    # At this tolerance each of the 16 free patch edges is a single segment.
    assert int(batten.json("tessellate", teapot, "--tolerance", 50, "-o", "t.stl")["openEdges"]) \
        in range(16, 33)
    batten("eval", teapot, "--grid", "5x5", "--normal", "-o", "rows.npy")
    rows = np.load("rows.npy")
    poles = rows[np.hypot(rows[:, 0], rows[:, 1]) < 1e-12]
    assert len(poles) == 8 * 5
    np.testing.assert_allclose(abs(poles[:, 5]), 1, atol=1e-9)


def test_curves_and_distant_models_make_valid_glb(batten):
    knots = [0, 0, 0, 1, 1, 1]
    arc = splines.Patch([2], [knots], np.array([[0, 0, 0], [1, 2, 0], [2, 0, 1]]) + 4e6)
    sheet = splines.Patch([2, 2], [knots] * 2, arc.points[:, None] + arc.points[:, ::-1] - 4e6)
    splines.write_model("mixed.json", [arc, sheet])
    summary = batten.json("tessellate", "mixed.json", "--tolerance", 1e-3, "-o", "mixed.glb")
    assert int(summary["segments"]) > 0 and meshes.glb_problems("mixed.glb") == []
    triangles = meshes.read_triangles("mixed.glb")
    assert meshes.distance_to_mesh(sheet(sheet.grid(40, 40)), triangles, 1e-3).max() <= 1e-3
    assert "curves" in batten.fails("tessellate", "mixed.json", "-o", "mixed.stl")
    splines.write_model("sheet.json", [sheet])
    assert "32-bit" in batten.fails("tessellate", "sheet.json", "-o", "sheet.stl")
