"""Meshes of real and generated CAD files, against OCCT's exact geometry and Khronos's validator."""

import os
import pathlib
import subprocess

import numpy as np
import pytest

from support import cad, meshes
from support.api import Api
from support.programs import ROOT

SEEDS = int(os.environ.get("BATTEN_TEST_SEEDS", 1))
DATA = os.environ.get("BATTEN_TEST_DATA")
REAL = cad.files_in(cad.OCCT_DATA) + (cad.files_in(pathlib.Path(DATA) / "cad") if DATA else [])
KINDS = "boolean cone fillet loft nurbs sliver sphere swept thread torus".split()

pytestmark = pytest.mark.skipif(not cad.ORACLE.exists(), reason="built without OCCT")


def check(batten, path, shares=(1e-3, 1e-4), samples=6000, truth=None):
    """Returns the finest mesh. `truth` is the same shape in a file that OCCT reads rightly."""
    options = ["--keep-hidden"] if str(path).lower().endswith((".step", ".stp")) else []
    batten("import", path, "--name", "part", *options)
    path = truth or path
    facts = cad.facts(path)
    for share in shares:
        tolerance = share * facts.diagonal
        limit = max(tolerance, facts.tolerance)
        mesh = cad.tessellate(Api(batten.address), "part", tolerance=tolerance)
        summary = mesh.summary
        measured = cad.distances(path, mesh.triangles, limit, samples)[:, 0].max()
        assert measured <= limit and summary.max_error <= limit
        assert measured <= max(1.01 * summary.max_error, 0.11 * limit)
        assert summary.tolerance_met or any("own gaps" in text for text in summary.warnings)
        assert not any(face.failure for face in summary.faces)
        assert [face.triangles > 0 for face in summary.faces] == [True] * len(mesh.assembly.faces)
        assert len(set(zip(mesh.faces, mesh.nodes))) == facts.faces
        assert cad.degenerate(mesh.triangles) == 0 and cad.folded_share(mesh) < share / 10
        assert cad.unmatched_sides(mesh.triangles) <= summary.open_edges
        solid = cad.solid_triangles(mesh)
        if len(solid) or facts.solids:
            assert cad.unmatched_sides(solid) == 0 and cad.volume(solid) > 0
        if facts.solids:
            assert cad.volume(solid) == pytest.approx(facts.volume, abs=facts.area * limit)
    return mesh


@pytest.mark.parametrize("path", REAL, ids=lambda path: path.name)
def test_a_real_file_is_meshed_within_tolerance(batten, path):
    if path.name in ("asahi.brep", "edge.brep"):
        assert batten.json("import", path, "--name", "part")["summary"]["curves"] > 0
    else:
        check(batten, path)
    batten("tessellate", "part", "-o", "part.glb")
    assert meshes.glb_problems("part.glb") == []


@pytest.mark.parametrize("seed", range(1, 1 + 3 * SEEDS))
@pytest.mark.parametrize("kind", KINDS)
def test_a_generated_solid_is_meshed_within_tolerance(batten, kind, seed):
    path = "solid.step" if seed % 3 else "solid.brep"
    for each in (path, "truth.brep"):
        cad.oracle("make", each, kind, seed)
    assert check(batten, path, (3e-2, 1e-3, 1e-4), 3000, "truth.brep").summary.open_edges == 0


@pytest.mark.parametrize("seed", range(1, 1 + SEEDS))
@pytest.mark.parametrize("kind", KINDS)
def test_loose_faces_are_sewn_into_an_outward_solid(batten, kind, seed):
    for path in ("solid.igs", "solid.brep"):
        cad.oracle("make", path, kind, seed)
    solid, mesh = cad.facts("solid.brep"), check(batten, "solid.igs", (1e-3,), 3000)
    assert mesh.summary.open_edges == 0
    assert cad.volume(mesh.triangles) == pytest.approx(
        solid.volume, abs=solid.area * mesh.summary.tolerance
    )
    if solid.faces > 1:
        assert (
            int(batten.json("tessellate", "solid.igs", "--sew", 0, "-o", "loose.ply")["openEdges"])
            > 0
        )


def test_an_assembly_keeps_its_tree_names_colours_and_instances(batten):
    cad.oracle("make", "set.step", "assembly")
    summary = batten.json("tessellate", "set.step", "--tolerance", 0.01, "-o", "set.glb")
    assert [summary[key] for key in ("units", "sourceUnits", "outputUnits")] == ["mm", "in", "m"]
    assert meshes.glb_problems("set.glb") == []
    scene = meshes.read_scene("set.glb")
    assert [(names, colour[:3]) for names, colour, _ in scene] == [
        ("top/foot", [1, 0, 0]), ("top/foot", [0, 1, 0]),
        ("top/pins/left", [0.7, 0.7, 0.7]), ("top/pins/right", [0, 0, 1])]
    np.testing.assert_allclose(
        np.ptp(scene[0][2], axis=(0, 1)), [0.0254, 0.0508, 0.0127], rtol=1e-6
    )
    triangles = 1000 * np.concatenate([corners for *_, corners in scene])
    assert cad.distances("set.step", triangles, 0.01, 3000)[:, 0].max() <= 0.01
    assert cad.unmatched_sides(triangles) == 0

    root, read = meshes.open_glb("set.glb")
    base, left, right = root["meshes"]
    assert (base["name"], left["name"]) == ('base <b>"1"</b>', "Stift Ø6")
    assert left["primitives"][0]["attributes"] == right["primitives"][0]["attributes"]
    assert int(summary["triangles"]) == len(triangles) - len(scene[3][2])
    pin = read(left["primitives"][0])
    wall = np.abs(pin["NORMAL"][:, 2]) < 0.5
    np.testing.assert_allclose(
        pin["NORMAL"][wall, :2], pin["POSITION"][wall, :2] / 0.003, atol=1e-5
    )
    assert len(set(pin["_PATCH"][wall, 0])) == 1 and len(set(pin["_PATCH"][:, 0])) == 3
    # Twelve edges, and two circles without the seam between them.
    lengths = [
        1000 * np.linalg.norm(np.diff(lines, axis=1), axis=2).sum()
        for *_, lines in meshes.read_scene("set.glb", 1)
    ]
    np.testing.assert_allclose(lengths, [4 * 88.9, 12 * np.pi, 12 * np.pi], rtol=2e-3)

    batten("import", "set.step", "--name", "set")
    placed = cad.tessellate(Api(batten.address), "set", tolerance=0.01)
    once = cad.tessellate(Api(batten.address), "set", tolerance=0.01, instanced=True)
    assert {placed.assembly.nodes[node].name for node in placed.nodes} == {"foot", "left", "right"}
    assert (
        len(once.triangles) == int(summary["triangles"]) < len(placed.triangles) == len(triangles)
    )
    for ending in ("stl", "obj", "ply"):
        batten("tessellate", "set", "--tolerance", 0.01, "-o", f"set.{ending}")
        assert cad.volume(meshes.read_triangles(f"set.{ending}")) == pytest.approx(
            cad.volume(triangles), rel=1e-4
        )


def test_compression_keeps_every_position(batten):
    path = cad.OCCT_DATA / "step/linkrods.step"
    batten("import", path, "--name", "rods")
    for name, options in (("plain.glb", []), ("small.glb", ["--compress"])):
        batten("tessellate", "rods", "--tolerance", 0.001, "-o", name, *options)
    assert meshes.glb_problems("small.glb") == []
    assert os.path.getsize("small.glb") < 0.55 * os.path.getsize("plain.glb")
    subprocess.run(
        ["node", ROOT / "tests/interop/decode_glb.mjs", "small.glb", "small.bin"], check=True
    )
    binary = pathlib.Path("small.bin").read_bytes()
    for mode in (4, 1):
        (*_, plain), = meshes.read_scene("plain.glb", mode)
        (*_, small), = meshes.read_scene("small.glb", mode, binary)
        np.testing.assert_array_equal(
            *(np.unique(np.sort(each, 1), axis=0) for each in (plain, small))
        )
    root, read = meshes.open_glb("small.glb", binary)
    np.testing.assert_allclose(
        np.linalg.norm(read(root["meshes"][0]["primitives"][0])["NORMAL"], axis=1), 1, atol=2e-4
    )


def test_levels_come_coarse_first_and_output_is_repeatable(batten):
    cad.oracle("make", "part.step", "boolean", 1)
    batten("import", "part.step", "--name", "part")
    batten("tessellate", "part", "--tolerance", 0.005, "--levels", 3, "-o", "all.glb")
    for name, tolerance in (("all.glb", 0.005), ("all.lod1.glb", 0.02), ("all.lod2.glb", 0.08)):
        batten("tessellate", "part", "--tolerance", tolerance, "-o", "one.glb")
        assert pathlib.Path(name).read_bytes() == pathlib.Path("one.glb").read_bytes()
    messages = Api(batten.address).call(
        "Geometry.Tessellate",
        {"model": {"stored": {"name": "part"}}, "tolerance": 0.005, "levels": 3},
    )
    ends = [(each.WhichOneof("content"), each.level_summary.tolerance) for each in messages
            if each.WhichOneof("content") not in ("chunk", "progress")]
    assert ends == [
        ("assembly", 0),
        ("level_summary", 0.08),
        ("level_summary", 0.02),
        ("summary", 0),
    ]
    for ending in ("batten", "json"):
        batten("export", "part", "-o", f"copy.{ending}")
        batten("tessellate", f"copy.{ending}", "--tolerance", 0.005, "-o", "copy.glb")
        assert pathlib.Path("copy.glb").read_bytes() == pathlib.Path("all.glb").read_bytes()


def test_angles_budgets_and_the_limit(batten):
    cad.oracle("make", "part.step", "fillet", 1)
    batten("import", "part.step", "--name", "part")
    mesh = cad.tessellate(Api(batten.address), "part", tolerance=5, angleTolerance=10)
    turns = np.einsum("ijk,ijk->ij", mesh.normals, np.roll(mesh.normals, 1, 1))
    assert mesh.summary.tolerance_met and 9 < np.degrees(np.arccos(turns.min())) <= 10.01
    rough = batten.json(
        "tessellate", "part", "--tolerance", 1e-5, "--max-triangles", 900, "-o", "a.ply"
    )
    assert 700 < int(rough["triangles"]) <= 900 and "loosened" in rough["warnings"][0]
    assert cad.unmatched_sides(meshes.read_triangles("a.ply")) == 0
    assert "would need about" in batten.fails(
        "tessellate", "part", "--tolerance", 1e-7, "-o", "a.ply"
    )
    assert "need at least" in batten.fails(
        "tessellate", "part", "--max-triangles", 9, "-o", "a.ply"
    )
    assert "not converted" in batten.fails("convert", "part", "--to", "nurbs", "--name", "no")
