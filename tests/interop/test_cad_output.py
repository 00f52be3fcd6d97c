"""STEP and IGES files as OCCT reads them, DXF as ezdxf does, and SVG as svgelements does."""

import json
import pathlib

import ezdxf
import numpy as np
import pytest
import svgelements
from scipy import interpolate, spatial

import batten as package
from support import cad, heavy, meshes, step, step_solids
from support.api import Api
from support.programs import EXAMPLES
from support.step import X, Y, Z

KINDS = "boolean cone fillet loft nurbs sliver sphere swept thread torus".split()
PLACES = np.linspace(0, 1, 201)

needs_occt = pytest.mark.skipif(not cad.ORACLE.exists(), reason="built without OCCT")


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def assert_holds(path, triangles, tolerance):
    assert cad.distances(path, triangles, tolerance, 1500)[:, 0].max() <= tolerance


@needs_occt
@pytest.mark.parametrize("ending", ["step", "igs"])
@pytest.mark.parametrize("kind", KINDS)
def test_a_generated_solid_comes_back(batten, kind, ending):
    cad.oracle("make", "given.brep", kind, 3)
    given = cad.facts("given.brep")
    batten("import", "given.brep", "--name", "part")
    summary = batten.json("export", "part", "-o", f"out.{ending}")
    assert summary["toleranceMet"] and "written as millimetres" in summary["warnings"][0]
    written = cad.facts(f"out.{ending}")
    assert written.faces == given.faces
    assert written.solids == (given.solids if ending == "step" else 0)
    tolerance = 1e-4 * given.diagonal
    mesh = cad.tessellate(Api(batten.address), "part", tolerance=tolerance)
    assert_holds(f"out.{ending}", mesh.triangles, tolerance + summary["maxError"])
    batten("tessellate", f"out.{ending}", "--tolerance", 10 * tolerance, "-o", "back.ply")
    assert cad.volume(meshes.read_triangles("back.ply")) == pytest.approx(
        given.volume, abs=10 * given.area * tolerance)


@needs_occt
@pytest.mark.parametrize("make", step_solids.ALL, ids=lambda make: make.__name__)
def test_seams_poles_and_cavities_are_written(batten, make):
    file = step.File()
    solid, volume = make(file)
    batten("import", file.write("given.step", solid), "--name", "part")
    mesh = cad.tessellate(Api(batten.address), "part", tolerance=1e-3)
    for path in ("out.step", "out.igs"):
        assert batten.json("export", "part", "-o", path)["toleranceMet"]
        assert cad.facts(path).area == pytest.approx(meshes.areas(mesh.triangles).sum(), rel=5e-3)
    assert cad.facts("out.step").volume == pytest.approx(volume, rel=1e-3)
    batten("tessellate", "out.step", "--reader", "batten", "--tolerance", 1e-3, "-o", "back.ply")
    assert cad.volume(meshes.read_triangles("back.ply")) == pytest.approx(volume, rel=5e-3)


@needs_occt
def test_the_error_of_a_fitted_edge_follows_the_tolerance(batten):
    cad.oracle("make", "given.brep", "boolean", 1)
    sizes = []
    for tolerance in (1e-3, 1e-8):
        summary = batten.json("export", "given.brep", "--tolerance", tolerance, "-o", "out.step")
        assert 0 < summary["maxError"] <= tolerance
        sizes.append(pathlib.Path("out.step").stat().st_size)
    assert sizes[0] < sizes[1]


@needs_occt
@pytest.mark.parametrize("reader", ["batten", "occt"])
def test_an_assembly_keeps_its_tree_names_and_colours(batten, reader):
    cad.oracle("make", "set.step", "assembly")
    assert "exact" in batten("export", "set.step", "-o", "out.step")
    batten("tessellate", "set.step", "-o", "given.glb")
    batten("tessellate", "out.step", "--reader", reader, "-o", "back.glb")
    for given, back in zip(*map(meshes.read_scene, ("given.glb", "back.glb")), strict=True):
        assert given[0] == back[0] and given[1] == pytest.approx(back[1], abs=1e-4)
        np.testing.assert_allclose(given[2].min((0, 1)), back[2].min((0, 1)), atol=1e-3)
    assert meshes.open_glb("back.glb")[0]["meshes"][1]["name"] == "Stift Ø6"


@needs_occt
@pytest.mark.parametrize("ending", ["step", "igs"])
def test_a_scaled_and_mirrored_instance_is_written_in_place(batten, ending):
    file = step.File()
    solid, volume = step_solids.cone(file)
    source = file.add("REPRESENTATION_MAP", file.frame(), file.shape(solid))
    mirror = file.add("CARTESIAN_TRANSFORMATION_OPERATOR_3D", "", "", "", file.direction(Z),
                      file.direction(Y), file.point(9 * X), 2.0, file.direction(X))
    file.write("given.step",
               *(file.item("MAPPED_ITEM", source, at) for at in (file.frame(), mirror)))
    batten("export", "given.step", "-o", f"out.{ending}")
    batten("tessellate", "given.step", "--tolerance", 1e-3, "-o", "given.ply")
    assert_holds(f"out.{ending}", meshes.read_triangles("given.ply"), 1.1e-3)
    if ending == "step":
        assert cad.facts("out.step").volume == pytest.approx(9 * volume, rel=1e-5)


@needs_occt
@pytest.mark.parametrize("ending", ["step", "igs"])
@pytest.mark.parametrize("family", ["nurbs", "periodic", "volume", "graph", "blending", "dyadic"])
@pytest.mark.filterwarnings("ignore:.*written as millimetres")
def test_splines_are_exact_or_within_the_tolerance(client, family, ending):
    heights = np.random.default_rng(1).random((6, 5))
    model = {"periodic": EXAMPLES / "torus.json", "volume": heavy.rough_net((4, 4, 4), 2),
             "graph": package.nurbs(heights, [np.arange(10.0), np.arange(8.0)], [3, 2])}.get(
                 family, heavy.rough_net((6, 6), 3))
    if family in ("blending", "dyadic"):
        model = client.convert(model, family, tolerance=0.01).model
    summary = client.export(model, f"out.{ending}", tolerance=1e-4)
    assert summary.tolerance_met and summary.max_error <= 1e-4
    assert summary.max_error == 0 or family in ("blending", "dyadic")
    mesh = client.tessellate(model, 1e-3)
    scale = 1000 if family == "periodic" else 1  # The torus is in metres.
    assert_holds(f"out.{ending}", scale * mesh.positions[mesh.triangles].astype(float),
                 scale * (1e-3 + summary.max_error))
    if ending == "step" and family in ("periodic", "volume"):
        assert cad.facts("out.step").solids == 1


@needs_occt
@pytest.mark.parametrize("ending", ["step", "igs"])
def test_units_become_millimetres_and_curves_stay_curves(client, ending):
    curve = heavy.rough_net((9,), 4)
    with pytest.warns(package.BattenWarning, match="written as millimetres"):
        client.export(curve, f"out.{ending}")
    curve.units = "ft"
    assert client.export(curve, f"out.{ending}").max_error == 0
    np.testing.assert_allclose(client.evaluate(pathlib.Path(f"out.{ending}"), grid=50),
                               304.8 * client.evaluate(curve, grid=50), atol=1e-9)


def curves(dimension):
    """Rational, unclamped and periodic, each over the unit interval."""
    points = np.random.default_rng(2).random((7, dimension))
    closed = package.nurbs(points, [heavy.clamped(7, 3)], [3])
    closed.nurbs.patches[0].axes[0].periodic = True
    closed.nurbs.patches[0].axes[0].knots[:] = np.linspace(0, 1, 8)
    return [package.nurbs(points, [heavy.clamped(7, 5)], [5], weights=1 + points[:, 0]),
            package.nurbs(points, [np.array([-7, -3, -1, 0, 1, 2, 5, 6, 7, 9, 10]) / 6], [3]),
            closed]


@pytest.mark.parametrize("index", range(3))
def test_dxf_holds_a_curve_exactly(client, index):
    curve = curves(3)[index]
    curve.units = "mm"
    assert client.export(curve, "out.dxf").max_error == 0
    document = ezdxf.readfile("out.dxf")
    assert not document.audit().has_errors and document.units == ezdxf.units.MM
    spline, = document.modelspace()
    np.testing.assert_allclose(list(spline.construction_tool().points(PLACES)),
                               client.evaluate(curve, PLACES), atol=1e-12)


@pytest.mark.parametrize("index", range(3))
def test_svg_holds_a_curve_to_the_tolerance(client, index):
    curve = curves(2)[index]
    curve.units = "in"
    summary = client.export(curve, "out.svg", tolerance=1e-4)
    assert summary.tolerance_met and (summary.max_error > 0) == (index == 0)
    drawing = svgelements.SVG.parse("out.svg", reify=False, ppi=1)
    assert drawing.width == pytest.approx(drawing.viewbox.width, rel=1e-5)
    path, = (each for each in drawing.elements() if isinstance(each, svgelements.Path))
    drawn = np.concatenate([piece.npoint(PLACES) for piece in path
                            if isinstance(piece, svgelements.CubicBezier)]) * [1, -1]
    exact = client.evaluate(curve, grid=400_000)
    assert spatial.cKDTree(exact).query(drawn)[0].max() <= summary.max_error + 2e-5
    assert spatial.cKDTree(drawn).query(exact[::100])[0].max() < 0.01
    assert isinstance(path[-1], svgelements.Close) == (index == 2)


def test_svg_says_that_it_drops_z(batten, client):
    client.export(curves(3)[0], "curve.json")
    result = batten.run("--strict", "export", "curve.json", "-o", "out.svg")
    assert result.returncode == 3 and "down the z axis" in result.stderr


@pytest.mark.parametrize("counts", [(6,), (4, 5), (3, 4, 5)])
def test_g2_by_its_layout_and_scipy(client, counts):
    model = heavy.rough_net(counts, 2)
    assert client.export(model, "out.g2").max_error == 0
    header, kind, *lines = [np.array(line.split(), float)
                            for line in pathlib.Path("out.g2").read_text().splitlines()]
    assert header.tolist() == [{1: 100, 2: 200, 3: 700}[len(counts)], 1, 0, 0]
    assert kind.tolist() == [3, 1]
    values = np.reshape(lines[2 * len(counts):], (*counts[::-1], 4))
    for axis in reversed(range(len(counts))):
        assert lines[2 * axis].tolist() == [counts[axis], 3]
        values = interpolate.BSpline(lines[2 * axis + 1], values, 2)(0.3 + 0.2 * axis)
    at = [0.3 + 0.2 * np.arange(len(counts))]
    np.testing.assert_allclose(values[:3] / values[3], client.evaluate(model, at)[0], atol=1e-14)
    np.testing.assert_allclose(
        client.evaluate(pathlib.Path("out.g2"), at), client.evaluate(model, at), atol=1e-14)


def test_what_a_format_cannot_hold_is_refused(batten):
    file = step.File()
    file.write("cube.step", file.cube())
    batten("tessellate", "cube.step", "-o", "cube.stl")
    for source, options, words in (
            (EXAMPLES / "torus.json", ["-o", "a.dxf"], "hold curves"),
            ("cube.step", ["-o", "a.g2"], "use STEP or IGES"),
            ("cube.stl", ["-o", "a.step"], "must become NURBS"),
            ("cube.step", ["-o", "a.step", "--tolerance", 0], "must be positive"),
            ("cube.step", ["-o", "a.json", "--tolerance", 1], "tolerance applies to")):
        assert words in batten.fails("export", source, *options)
    assert not list(pathlib.Path().glob("a.*"))


def test_a_face_that_cannot_be_written_is_reported(batten):
    file = step.File()
    batten("export", file.write("cube.step", file.cube()), "-o", "cube.json")
    model = json.loads(pathlib.Path("cube.json").read_text())
    model["brep"]["faces"][2] = {"defect": "it was lost"}
    pathlib.Path("cube.json").write_text(json.dumps(model))
    result = batten.run("--strict", "export", "cube.json", "-o", "out.step")
    assert result.returncode == 3 and "face 2: it was lost" in result.stderr
    assert len(batten.json("tessellate", "out.step", "-o", "a.stl")["faces"]) == 5
