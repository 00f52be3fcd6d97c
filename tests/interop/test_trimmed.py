"""Trimmed surfaces from geomdl, GoTools and OBJ files, against closed forms."""

import json
import pathlib

import numpy as np
import pytest

from support import cad, meshes, trimmed

SQUARE = trimmed.polyline([0, 0], [1, 0], [1, 1], [0, 1], [0, 0]) | {"reversed": 1}


def mesh(batten, name, text, *options):
    pathlib.Path(name).write_text(text)
    summary = batten.json("tessellate", name, "--tolerance", 1e-3, "-o", "mesh.ply", *options)
    return summary, meshes.read_triangles("mesh.ply")


def plan_area(triangles):
    return np.cross(*(triangles[:, k, :2] - triangles[:, 0, :2] for k in (1, 2))).sum() / 2


@pytest.mark.parametrize(
    "name, text, hole",
    [
        ("a.json", trimmed.geomdl(trimmed.geomdl_surface(trimmed.geomdl_circle())), True),
        (
            "a.json",
            trimmed.geomdl(trimmed.geomdl_surface(trimmed.geomdl_circle(), SQUARE, end=7)),
            True,
        ),
        (
            "a.json",
            trimmed.geomdl(trimmed.geomdl_surface(trimmed.geomdl_circle(reversed=1))),
            False,
        ),
        ("a.obj", trimmed.obj("hole"), True),
        ("a.obj", trimmed.obj("trim"), False),
        ("a.g2", trimmed.g2(), True),
    ],
    ids=range(6),
)
def test_a_trimmed_saddle_is_the_same_in_every_format(batten, name, text, hole):
    summary, triangles = mesh(batten, name, text)
    assert summary["toleranceMet"] and int(summary["openEdges"]) == meshes.open_edges(triangles)
    assert plan_area(triangles) == pytest.approx(2 - np.pi / 8 if hole else np.pi / 8, abs=2.5e-3)
    x, y, z = (meshes.lattice(8) @ triangles).reshape(-1, 3).T
    assert 9e-4 < (np.abs(z - x * y) / np.sqrt(1 + x * x + y * y)).max() <= 1e-3
    inside = np.hypot(x / 2 - 0.5, y - 0.5) - 0.25
    assert (inside if hole else -inside).min() > -1e-3
    assert np.loadtxt(batten("eval", name, "--grid", "3x3").splitlines()[1:], delimiter=",")[
        4, -3:
    ].tolist() == [1, 0.5, 0.5]


@pytest.mark.parametrize("trim, words", [
    (trimmed.polyline([.1, .1], [.9, .9], [.9, .1], [.1, .8], [.1, .1]), "loops cross"),
    (trimmed.polyline([.1, .1], [.9, .1], [.9, .9]), "broken by a gap"),
    (trimmed.polyline([.5, .5], [1.5, .5], [1.5, .7], [.5, .5]), "loops cross")])
def test_a_broken_loop_fails_its_face_alone(batten, trim, words):
    good = trimmed.geomdl_surface(
        trimmed.geomdl_circle(), corners=(np.array(trimmed.CORNERS) + 5).tolist()
    )
    summary, triangles = mesh(batten, "a.json", trimmed.geomdl(good, trimmed.geomdl_surface(trim)))
    assert words in summary["faces"][1]["failure"] and not summary.get("toleranceMet")
    assert (
        len(triangles) == int(summary["faces"][0]["triangles"])
        and "face 1" in summary["warnings"][0]
    )
    pathlib.Path("b.json").write_text(trimmed.geomdl(trimmed.geomdl_surface(trim)))
    assert words in batten.fails("tessellate", "b.json", "-o", "b.ply")


@pytest.mark.parametrize("seed", range(8))
def test_a_box_of_split_and_turned_faces_is_sewn_across_its_gaps(batten, seed):
    random, faces = np.random.default_rng(seed), []
    for axis, side in np.ndindex(3, 2):
        cuts = [0, *np.sort(random.choice(np.arange(1, 9) / 9, seed % 3, replace=False)), 1]
        for low, high in zip(cuts, cuts[1:]):
            corners = np.roll([[side, u, v] for v in (0, 1) for u in (low, high)], axis, 1)
            corners = corners[[0, 1, 2, 3] if random.random() < 0.5 else [1, 0, 3, 2]]
            faces.append(
                trimmed.geomdl_surface(
                    SQUARE, corners=(corners + random.uniform(-2e-3, 2e-3, (4, 3))).tolist()
                )
            )
    text = trimmed.geomdl(*faces)
    assert mesh(batten, "a.json", text)[0]["openEdges"] != "0"
    summary, triangles = mesh(batten, "a.json", text, "--sew", 0.01)
    assert summary["openEdges"] == "0" and cad.unmatched_sides(triangles) == 0
    assert cad.volume(triangles) == pytest.approx(1, abs=0.01)
    assert (
        "own gaps" in summary["warnings"][0]
        and 1e-3 < summary["maxError"] < 4e-3
        and not summary.get("toleranceMet")
    )


@pytest.mark.parametrize(
    "record, volume",
    [
        (
            f"270 1 0 0\n3 2  1 2 3  0 0 1  1 0 0  0 {2 * np.pi} {-np.pi / 2} {np.pi / 2} 0",
            32 * np.pi / 3,
        ),
        (
            "290 1 0 0\n3 2 .5  0 0 0  0 1 0  1 0 0  1  0 6.283185307179586 0 6.283185307179586 1",
            np.pi**2,
        ),
    ],
)
def test_a_whole_sphere_or_torus_closes_on_itself(batten, record, volume):
    summary, triangles = mesh(batten, "a.g2", record)
    assert summary["openEdges"] == "0" and cad.unmatched_sides(triangles) == 0
    assert cad.volume(triangles) == pytest.approx(volume, rel=4e-3)


@pytest.mark.parametrize("swapped", [0, 1])
def test_g2_trims_follow_a_surface_that_was_given_new_parameters(batten, swapped):
    # Half a cylinder of radius 2 from z = 1 to 4, over [10, 11] x [20, 22]; and a quarter of that.
    corners = np.array([[10, 21], [10.5, 21], [10.5, 22], [10, 22]])[:, ::-1 if swapped else 1]
    sides = [f"1 120 0 2 {x} {y} {dx} {dy} 11 0 1 5 6 0"
             for (x, y), (dx, dy) in zip(corners, np.roll(corners, -1, 0) - corners)]
    _, triangles = mesh(batten, "a.g2", "\n".join([
        "210 1 0 0 260 3 2  0 0 0  0 0 1  1 0 0",
        f"11  0 {np.pi} 1 4  10 11 20 22  {swapped}", "1 4 1e-6", *sides]))
    points = triangles.reshape(-1, 3)
    np.testing.assert_allclose(np.hypot(*points.T[:2]), 2, rtol=1e-6)
    np.testing.assert_allclose([points.min(0), points.max(0)], [[0, 0, 2.5], [2, 2, 4]], atol=1e-6)


def test_an_obj_curve_keeps_to_its_range(batten):
    pathlib.Path("a.obj").write_text(
        "v 0 0 0\nv 1 0 0\nv 2 4 0\ncstype bspline\ndeg 2\n"
        "curv 0.25 0.75 1 2 3\nparm u 0 0 0 1 1 1\nend\n"
    )
    x, y, _ = np.loadtxt(batten("eval", "a.obj", "--grid", 5).splitlines()[1:], delimiter=",").T[
        -3:
    ]
    np.testing.assert_allclose([x, y], [np.linspace(0.5, 1.5, 5), x * x], atol=1e-14)


@pytest.mark.parametrize(
    "name, text, words",
    [
        ("a.g2", trimmed.g2()[:-30], "cut off"),
        ("a.g2", trimmed.g2().replace("9 3", "9 x"), 'the order is "x"'),
        ("a.g2", "999 1 0 0", "class 999"),
        ("a.g2", "\n", "no curve or surface"),
        ("a.g2", "280 1 0 0 3 0 0 0 0 0 0 1 1 0 0 0.5 1 0 360 0 1 1", "over a full turn"),
        ("a.obj", trimmed.obj()[:-5], "cut off"),
        ("a.obj", trimmed.obj().replace("3 4\n", "3 5\n"), "line 24: there is no vertex 5"),
        ("a.obj", trimmed.obj().replace("bezier", "taylor"), '"taylor"'),
        ("a.obj", "v 0 0 0\nf 1 1 1\n", "polygon mesh"),
    ],
    ids=range(9),
)
def test_a_bad_file_names_its_fault(batten, name, text, words):
    pathlib.Path(name).write_text(text)
    assert words in batten.fails("import", name, "--name", "no")


def test_a_mirrored_and_enlarged_instance_faces_outward_within_tolerance(batten):
    pathlib.Path("a.g2").write_text(
        "290 1 0 0\n3 2 .5  0 0 0  0 0 1  1 0 0  1  0 6.283185307179586 0 6.283185307179586 0"
    )
    batten("export", "a.g2", "-o", "a.json")
    model = json.loads(pathlib.Path("a.json").read_text())
    model["brep"]["nodes"] = [{"part": 0, "transform": [0, 3, 0, 0, 3, 0, 0, 0, 0, 0, 3, 0]}]
    _, triangles = mesh(batten, "b.json", json.dumps(model))
    assert cad.volume(triangles) == pytest.approx(27 * np.pi**2, rel=2e-3)
    x, y, z = triangles.mean(1).T
    assert np.abs(np.hypot(np.hypot(x, y) - 6, z) - 1.5).max() <= 1e-3
    model["brep"]["faces"][0]["loops"][0]["trims"][1]["edge"] = 9
    pathlib.Path("b.json").write_text(json.dumps(model))
    assert "brep.faces[0].loops[0].trims[1].edge is 9" in batten.fails(
        "import", "b.json", "--name", "no"
    )


@pytest.mark.parametrize(
    "name, surfaces, curves",
    [
        ("geomdl/hammer.json", 34, 0),
        ("copyleft/winglet_from_step.g2", 19, 0),
        ("copyleft/teapot.g2", 32, 0),
        ("copyleft/torus.g2", 1, 0),
        ("copyleft/k3d_nurbs.obj", 1, 0),
        ("obj/turtle_15patches.obj", 0, 60),
    ],
)
def test_real_files(batten, data, name, surfaces, curves):
    counts = batten.json("import", data / "cad" / name, "--name", "real")["summary"]
    assert (counts.get("surfaces", 0), counts.get("curves", 0)) == (surfaces, curves)
    summary = batten.json("tessellate", "real", "-o", "real.glb")
    assert summary["toleranceMet"] and meshes.glb_problems("real.glb") == []
    if "brep" in counts:
        assert summary["openEdges"] == "0"
