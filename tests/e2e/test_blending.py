"""The blending family through the CLI, against scipy and closed forms."""

import json
import math
import os
import pathlib
import subprocess

import numpy as np
import pytest
from scipy import integrate, spatial

from support import meshes, rasters
from support.programs import BIN, EXAMPLES
from support.splines import Patch, write_model


def evaluate(batten, model, *options):
    batten("eval", model, *options, "-o", "rows.npy")
    return np.load("rows.npy")


def evaluate_at(batten, model, points, *options):
    np.savetxt("at.csv", points, delimiter=",", fmt="%.17g")
    return evaluate(batten, model, "--at", "at.csv", *options)


def erbs(w):
    def area(end):
        return integrate.quad(lambda s: math.exp(-(s - 0.5) ** 2 / (s * (1 - s))), 0, end,
                              epsabs=1e-14)[0]
    return area(w) / area(1) if w > 0 else 0


def test_the_examples_are_what_their_script_makes(server, batten):
    subprocess.run([EXAMPLES / "make-blending", "."], check=True, env={
        "PATH": f"{BIN}:{os.environ['PATH']}", "BATTEN_SERVER": server.grpc})
    for name, grid in [("rose", "99"), ("ring", "9x9"), ("sheet", "9x9"), ("sphere", "4x4")]:
        np.testing.assert_allclose(evaluate(batten, EXAMPLES / f"{name}.json", "--grid", grid),
                                   evaluate(batten, f"{name}.json", "--grid", grid), atol=1e-9)
    t = np.linspace(0, 8 * np.pi, 5000)
    rose = np.cos(1.75 * t)[:, None] * np.stack([np.cos(t), np.sin(t)], 1)
    errors = np.linalg.norm(evaluate(batten, "example-rose", "--grid", 5000) - rose, axis=1)
    assert errors.max() == pytest.approx(0.0091, abs=1e-4)
    x, y, z = evaluate(batten, "example-ring", "--grid", "50x50").T
    assert np.abs(np.hypot(np.hypot(x, y) - 3, z) - 1).max() < 0.05
    radii = np.linalg.norm(evaluate(batten, "example-sphere", "--grid", "9x9"), axis=1)
    assert 0.9 < radii.min() and radii.max() < 1 + 1e-9


def test_a_hand_written_curve_is_the_blend_of_its_locals(batten):
    pathlib.Path("a.json").write_text(json.dumps({"blending": {"patches": [{
        "dimension": 2, "axes": [{"knots": [1, 3]}],
        "locals": [{"controlPoints": [0, 0, 4, 0], "weight": 2},
                   {"arc": {"point": [0, 1], "velocity": [-1, 0], "acceleration": [5, -1]}}]}]}}))
    t = np.linspace(1, 3, 21)
    rising = np.array([[erbs(w)] for w in (t - 1) / 2])
    line, arc = np.stack([2 * (t - 1), 0 * t], 1), np.stack([-np.sin(t - 3), np.cos(t - 3)], 1)
    np.testing.assert_allclose(evaluate(batten, "a.json", "--grid", 21),
                               (2 * (1 - rising) * line + rising * arc) / (2 - rising), atol=1e-11)


@pytest.mark.parametrize("name, grid", [("rose", "200"), ("ring", "9x9"), ("sphere", "3x3")])
def test_models_come_back_whole_from_json_and_batten_files(batten, name, grid):
    batten("import", EXAMPLES / f"{name}.json", "--name", "kept")
    if name != "sphere":
        batten("edit", "kept", "--insert-knot", "u=0.3,u=0.35", "--at", "1" + ",1" * ("x" in grid),
               "--weight", 2, "--turn", 10)
    expected = evaluate(batten, "kept", "--grid", grid, "--derivatives", 2)
    for file in ("copy.json", "copy.batten"):
        batten("export", "kept", "-o", file)
        np.testing.assert_array_equal(
            evaluate(batten, file, "--grid", grid, "--derivatives", 2), expected)
    assert "convert" in batten.fails("export", "kept", "--format", "geomdl", "-o", "a.json")
    assert "convert" in batten.fails("compress", "kept", "--name", "a", "--max-error", 1)


@pytest.mark.parametrize("name", ["ring", "sphere"])
def test_closed_surfaces_give_closed_meshes_within_tolerance(batten, name):
    model = EXAMPLES / f"{name}.json"
    summary = batten.json("tessellate", model, "--tolerance", 0.01, "-o", "a.ply")
    triangles = meshes.read_triangles("a.ply")
    assert summary["toleranceMet"] and meshes.open_edges(triangles) == 0
    points = evaluate(batten, model, "--grid", "37x37" if name == "ring" else "8x8")
    assert meshes.distance_to_mesh(points, triangles, 0.01).max() <= 0.01


def test_there_and_back_between_nurbs_and_blending(batten):
    random = np.random.default_rng(1)
    knots = [0, 0, 0, 0, 0.3, 0.5, 1, 1, 1, 1]
    source = Patch([3, 3], [knots, knots], random.random((6, 6, 3)), 1 + random.random((6, 6)))
    write_model("a.json", [source])
    there = batten.json("convert", "a.json", "--tolerance", 0.002, "--name", "erbs")
    assert there["model"]["summary"]["family"] == "blending" and there["maxError"] <= 0.002
    at = source.grid(171, 173)
    blended = evaluate_at(batten, "erbs", at)
    assert np.linalg.norm(blended - source(at), axis=1).max() <= there["maxError"]
    back = batten.json("convert", "erbs", "--tolerance", 0.001, "--name", "back")
    batten("export", "back", "-o", "back.json")
    plain = Patch.from_message(json.load(open("back.json"))["nurbs"]["patches"][0])
    assert np.linalg.norm(blended - plain(at), axis=1).max() <= back["maxError"] <= 0.001


@pytest.mark.parametrize("method", ["erbs", "hermite"])
@pytest.mark.parametrize("nodata", [False, True])
def test_a_height_map_from_a_raster(batten, method, nodata):
    heights = rasters.hills(40, 50, "float64")
    if nodata:
        heights[10:20, 15:30] = -9999
    rasters.write("a.tif", heights, crs="EPSG:32618", transform=(5e5, 2, 0, 4e6, 0, -2),
                  nodata=-9999)
    result = batten.json("fit", "a.tif", "--method", method, "--tolerance", 3, "--name", "map")
    fitted = evaluate(batten, "map", "--grid", "50x40").reshape(50, 40).T[::-1]
    known = heights > -9999
    assert np.abs(fitted - heights)[known].max() == pytest.approx(result["maxResidual"])
    assert result["toleranceMet"] and np.ptp(fitted) < 1.5 * np.ptp(heights[known])


def test_a_tin_has_scipys_triangles_and_no_data_outside_them(batten):
    def height(at):
        return np.sin(3 * at[:, 0]) * np.cos(2 * at[:, 1])

    at = np.random.default_rng(1).random((400, 2))
    np.savetxt("a.csv", np.c_[at, height(at)], delimiter=",", fmt="%.17g")
    assert batten.json("fit", "a.csv", "--method", "tin", "--name", "tin")["maxResidual"] < 1e-12
    batten("export", "tin", "-o", "tin.json")
    triangles = np.reshape(json.load(open("tin.json"))["tin"]["triangles"], (-1, 3))
    assert ({*map(frozenset, triangles.tolist())}
            == {*map(frozenset, spatial.Delaunay(at).simplices.tolist())})
    inner = 0.1 + 0.8 * np.random.default_rng(2).random((500, 2))
    assert np.abs(evaluate_at(batten, "tin", inner)[:, 0] - height(inner)).max() < 0.02
    assert np.isnan(evaluate_at(batten, "tin", [at.min(0)], "--normal")).all()


@pytest.mark.parametrize("ending", ["obj", "ply", "stl"])
def test_battens_own_meshes_can_be_smoothed(batten, ending):
    mesh = f"coarse.{ending}"
    coarse = batten.json("tessellate", EXAMPLES / "torus.json", "--tolerance", 0.05, "-o", mesh)
    model = batten.json("fit", mesh, "--method", "triangles", "--name", "smooth")["model"]
    assert model["summary"]["surfaces"] == int(coarse["triangles"])
    smooth = batten.json("tessellate", "smooth", "--tolerance", 0.01, "-o", "smooth.glb")
    assert smooth["openEdges"] == "0"
    assert "triangle" in batten.fails("fit", mesh, "--method", "tin", "--name", "no")
    batten("tessellate", EXAMPLES / "sheet.json", "--tolerance", 0.05, "-o", mesh)
    batten("fit", mesh, "--method", "tin", "--tin-weights", "barycentric", "--name", "smooth")
    assert evaluate_at(batten, "smooth", [[1, 1]])[0, 0] == pytest.approx(0.8, abs=0.06)


def test_regression_prints_spans_before_its_input_ends(batten):
    t = np.arange(3000) / 10
    values = np.sin(t / 3) + np.random.default_rng(1).uniform(-0.05, 0.05, len(t))
    lines = ["time;level\n"] + [f"{a};{b}\n".replace(".", ",") for a, b in zip(t, values)]
    with subprocess.Popen(batten.command("regress", "-", "--tolerance", 0.1, "--name", "trend"),
                          stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True) as process:
        process.stdin.write("".join(lines[:1000]))
        process.stdin.flush()
        assert process.stdout.readline().startswith("t from 0 to")
        assert "all within" in process.communicate("".join(lines[1000:]))[0]
    streamed = evaluate_at(batten, "trend", t)[:, 0]
    assert np.abs(streamed - values).max() <= 0.1
    pathlib.Path("a.csv").write_text("".join(lines))
    batten("fit", "a.csv", "--method", "regression", "--tolerance", 0.1, "--name", "whole")
    np.testing.assert_allclose(evaluate_at(batten, "whole", t)[:, 0], streamed, atol=1e-12)
    pathlib.Path("a.csv").write_text("".join(lines + ["7;1\n"]))
    assert "line 3002: t is 7" in batten.fails("regress", "a.csv", "--name", "trend")
    assert batten.json("info", "trend")["revision"] == "1"


@pytest.mark.parametrize("options, words", [
    (["--method", "erbs", "--lambda", 1.5], "function.lambda is 1.5"),
    (["--method", "erbs", "--b-function", "logistic", "--beta", 2], "takes no alpha, beta"),
    (["--method", "tin", "--degree", 2], "degree does not apply"),
    (["--method", "hermite"], "need a grid"),
    (["--knot-count", 5], "knot_count does not apply"),
    (["--method", "triangles"], "triangles are missing"),
    (["--method", "hermite", "--derivatives", 2], "columns")])
def test_settings_that_cannot_be_used_are_named(batten, options, words):
    assert words in batten.fails("fit", EXAMPLES / "dunes.csv", "--name", "no", *options)
