"""Dyadic splines through the CLI and Python's own gRPC, against scipy and closed forms."""

import json
import pathlib

import grpc
import numpy as np
import pytest
from scipy.interpolate import BSpline

from support import meshes, rasters, splines, tiles
from support.api import Api
from support.programs import EXAMPLES

TORUS = EXAMPLES / "torus.json"


def grid(batten, model, side=65, *options):
    batten("eval", model, "--grid", f"{side}x{side}", *options, "-o", "rows.npy")
    return np.load("rows.npy").reshape(side, side, -1)


def apart(a, b):
    return np.linalg.norm(a - b, axis=-1).max()


def write(name, **patch):
    pathlib.Path(name).write_text(json.dumps({"dyadic": {"patches": [patch]}}))
    return name


@pytest.fixture
def torus(batten):
    batten("export", TORUS, "--format", "geomdl", "-o", "open.json")
    return splines.read_geomdl_surfaces(pathlib.Path("open.json"))[0]


@pytest.fixture
def clay(batten):
    """The plane z = 0 over the unit square, with x = u and y = v."""
    corners = [[x, y, 0] for x in (-1, 0, 1, 2) for y in (-1, 0, 1, 2)]
    layers = [{"values": np.ravel(corners).tolist()}]
    batten("import", write("a.json", axes=[{}, {}], layers=layers), "--name", "clay")
    return grid(batten, "clay")


@pytest.mark.parametrize("degree", [1, 2, 5, 15])
def test_a_deep_displacement_is_scipys_b_spline_and_survives_export(batten, degree):
    layers = [{"layer": 30, "indices": [2 ** 29], "values": [3]}]
    batten("import", write("a.json", axes=[{"degree": degree}], dimension=1, layers=layers),
           "--name", "spike")
    batten("export", "spike", "-o", "b.json")
    batten("export", "spike", "-o", "b.batten")
    window = f"--region={0.5 - 2 ** -27!r},{0.5 + 2 ** -27!r}"
    basis = BSpline.basis_element(np.arange(degree + 2) - (degree + 1) // 2, extrapolate=False)
    for model in ("spike", "b.json", "b.batten"):
        batten("eval", model, "--grid", 2049, window, "-o", "rows.npy")
        np.testing.assert_allclose(
            np.load("rows.npy").ravel(), 3 * np.nan_to_num(basis(np.linspace(-8, 8, 2049))),
            atol=1e-9)
    batten("eval", "spike", "--grid", 9, window, "--level", 29, "-o", "rows.npy")
    assert not np.load("rows.npy").any()


def test_copies_of_a_torus_keep_their_bounds_and_mesh_closed(batten, torus):
    exact = torus(torus.grid(129, 129) % 1).reshape(129, 129, 3)
    counts = {}
    for method in ("top-down", "bottom-up"):
        result = batten.json("convert", TORUS, "--to", "dyadic", "--tolerance", 0.003,
                             "--method", method, "--name", "ring")
        found = apart(grid(batten, "ring", 129), exact)
        assert result["guaranteed"] and 0.2 * result["maxError"] < found <= result["maxError"]
        assert result["maxError"] <= 0.003
        counts[method] = int(result["model"]["summary"]["controlPoints"])
    result = batten.json("convert", "ring", "--to", "dyadic", "--max-details", 200, "--name", "few")
    assert int(result["model"]["summary"]["controlPoints"]) <= 216 < min(counts.values())
    assert 0.003 < apart(grid(batten, "few"), grid(batten, "ring")) <= result["maxError"]

    batten("convert", EXAMPLES / "ring.json", "--to", "dyadic", "--name", "ring")
    batten("tessellate", "ring", "--tolerance", 0.01, "-o", "ring.ply")
    triangles = meshes.read_triangles("ring.ply")
    assert meshes.open_edges(triangles) == 0
    points = grid(batten, "ring", 31).reshape(-1, 3)
    assert meshes.distance_to_mesh(points, triangles, 0.01).max() <= 0.01
    back = batten.json("convert", "ring", "--tolerance", 0.01, "--name", "plain")
    assert back["model"]["summary"]["family"] == "nurbs"
    assert apart(grid(batten, "plain"), grid(batten, "ring")) <= 0.01


def test_a_terrain_becomes_a_dyadic_spline_in_its_place(batten):
    rasters.write("dem.tif", rasters.hills(70, 120))
    result = batten.json("convert", "dem.tif", "--to", "dyadic", "--tolerance", 1, "--name", "dem")
    assert result["guaranteed"] and result["model"]["site"]["crs"] == "EPSG:32611"
    batten("import", "dem.tif", "--name", "source", "--max-error", 0)
    assert apart(grid(batten, "dem", 301), grid(batten, "source", 301)) <= result["maxError"] <= 1


def test_every_prefix_of_a_stream_is_a_model_within_its_error(server, batten):
    batten("convert", TORUS, "--to", "dyadic", "--tolerance", 0.01, "--name", "ring")
    whole, api, errors = grid(batten, "ring"), Api(server.grpc), []
    create = api.request("Models.Create", {"allowExisting": True})
    for step in api.call("Geometry.StreamDetails", {"model": {"stored": {"name": "ring"}}}):
        create.model.MergeFrom(step.model)
        for details in step.patches:
            create.model.dyadic.patches[details.patch].layers.extend(details.layers)
        create.model.name = "prefix"
        api.call("Models.Create", create)
        errors.append(step.max_error)
        assert 0.5 * step.max_error - 1e-9 < apart(grid(batten, "prefix"), whole) <= step.max_error
    assert len(errors) > 4 and errors[-1] < 1e-9 and step.details == step.total_details
    batten("stream", "ring", "--tolerance", 0.05, "-o", "rough.json")
    assert 0.02 < apart(grid(batten, "rough.json"), whole) <= 0.05
    assert "not dyadic" in batten.fails("stream", TORUS)


def test_a_box_gets_a_range_that_is_sure_and_close(batten, torus):
    boxes = [[0.1, 0.2, 0.15, 0.3], [0.6, 0.9, 0.6, 0.9]]
    batten("eval", TORUS, *(f"--box={','.join(map(str, box))}" for box in boxes), "-o", "r.npy")
    for box, ranges in zip(boxes, np.load("r.npy").reshape(2, 3, 2)):
        points = torus(
            np.stack(np.meshgrid(*np.linspace(box[:2], box[2:], 40).T), -1).reshape(-1, 2))
        slack = np.array([points.min(0) - ranges[:, 0], ranges[:, 1] - points.max(0)])
        assert (slack >= 0).all() and (slack <= 0.15 * np.ptp(points, 0) + 1e-9).all()
    assert "outside the domain" in batten.fails("eval", TORUS, "--box", "0,0,1,9")
    assert batten("eval", TORUS, "--box", "0,0,1,9", "--clamp").startswith("x_min,x_max,y_min")


def test_pulling_pushing_and_dragging_follow_their_formulas(batten, clay):
    x, y = (clay[..., k] for k in (0, 1))
    at = ["--centre", "0.4,0.5", "--radius", 0.25]
    distance = np.hypot(x - 0.4, y - 0.5) / 0.25
    own = np.clip([(x - 0.4) / 0.25, (y - 0.5) / 0.25], -1, 1)
    along = np.hypot(x - np.clip(x, 0.4, 0.7), y - 0.5) / 0.25
    for flags, vector, height in [
        (["--pull", 0.2], [0, 0, 0.2], np.maximum(1 - distance ** 2, 0) ** 3),
        (["--push", 0.2, "--shape", "corner"], [0, 0, -0.2], np.maximum(1 - distance, 0) ** 3),
        (["--drag", "0.1,0,0.1", "--to", "0.7,0.5"], [0.1, 0, 0.1],
         np.maximum(1 - along ** 2, 0) ** 3),
        (["--drag", "0,0,0.1", "--basis", "local", "--formula", "((1-x^2)*(1-y^2))^2*cos(6*x)"],
         [0, 0, 0.1], np.prod(1 - own ** 2, 0) ** 2 * np.cos(6 * own[0])),
    ]:
        batten("import", "a.json", "--name", "clay")
        error = batten.json("edit", "clay", *flags, *at)["maxError"]
        assert apart(grid(batten, "clay") - clay, height[..., None] * vector) <= error <= 2.1e-4


def test_rough_detail_is_smoothed_hammered_and_scraped_away(batten, clay):
    def heights(*flags):
        batten("import", "rough.batten", "--name", "clay")
        batten("edit", "clay", *flags)
        return grid(batten, "clay")[..., 2]

    batten("edit", "clay", "--roughen", "5,5", "--amplitude", 0.3, "--seed", 3)
    batten("export", "clay", "-o", "rough.batten")
    rough = grid(batten, "clay")[..., 2]
    assert rough.std() > 1e-3
    inner, outer = np.s_[28:37, 28:37], np.s_[:4]
    assert abs(heights("--smooth", 5)[inner]).max() < 1e-6
    np.testing.assert_allclose(heights("--smooth", 5.25)[inner], rough[inner] / 4, atol=1e-6)
    local = heights("--smooth", 4, "--polygon", "0.5,0.2,0.8,0.5,0.5,0.8,0.2,0.5")
    assert abs(local[inner]).max() < 1e-6 and abs(local - rough)[outer].max() < 1e-14
    at = ["--centre", "0.5,0.5", "--radius", 0.3, "--shape", "flat", "--frame-level", 4]
    np.testing.assert_allclose(heights("--hammer", 0.1, *at)[inner], -0.1, atol=2e-4)
    scraped = heights("--scrape", 0, "--tolerance", 2e-4, *at)
    np.testing.assert_allclose(scraped[inner], np.minimum(rough[inner], 0), atol=2.1e-4)
    assert abs(scraped - rough)[outer].max() < 1e-14


def test_a_watcher_is_sent_only_the_blocks_under_an_edit(server, batten, clay):
    stream = Api(server.grpc).call(
        "Models.Watch", {"name": "clay", "mesh": {"tolerance": 1e-3}}, timeout=120)

    def blocks_sent():
        blocks = set()
        for message in stream:
            if message.HasField("summary"):
                return len(blocks - {0})
            blocks.add(message.chunk.block)

    assert blocks_sent() == 256
    batten("edit", "clay", "--pull", 0.05, "--centre", "0.5,0.5", "--radius", 0.06)
    assert blocks_sent() == 4
    batten("edit", "clay", "--level", 7, "--at", "20,100", "--move", "0,0,0.01")
    assert blocks_sent() == 1
    stream.cancel()


@pytest.mark.parametrize("flags, words", [
    ("--smooth 41", "levels are 0 to 40"),
    ("--level 3 --at=-2,0 --move 0,0,1", "where the layer has -1 to 9"),
    ("--smooth 1 --polygon 0,0,1,1,1,0,0,1", "crosses itself"),
    ("--smooth 1 --region 2,2,3,3", "outside the domain"),
    ("--roughen 1,20 --amplitude 1", "the limit is"),
    ("--pull 1 --centre 0.5,0.5 --radius 0.1 --formula 1", "does not converge"),
    ("--pull 1 --centre 0.5,0.5 --radius 1e-20", "deepest level"),
    ("--pull 1", "--centre"),
    ("--pull 1 --smooth 2", "excludes"),
    ("--smooth 2 --radius 1", "does not apply"),
    ("--at 0,0 --move 0,0,1", "dyadic family"),
    ("--flatten 3 --region 0,0,1,1", "dyadic family"),
])
def test_a_bad_edit_is_named_and_changes_nothing(batten, clay, flags, words):
    before = batten.json("info", "clay")
    assert words in batten.fails("edit", "clay", *flags.split())
    assert batten.json("info", "clay") == before


def test_a_later_operation_that_fails_undoes_the_first(server, batten, clay):
    collapse = {"displace": {"index": [1, 1], "vector": [0, 0, 1]}}
    with pytest.raises(grpc.RpcError, match=r"operations\[1\]"):
        Api(server.grpc).call("Models.Edit", {"name": "clay", "operations": [
            {"dyadic": collapse}, {"dyadic": {"smooth": {"level": -1}}}]})
    assert (grid(batten, "clay") == clay).all()


@pytest.mark.parametrize("patch, words", [
    ({"axes": [{"degree": 16}]}, "axes[0].degree"),
    ({"axes": [{}], "layers": [{"layer": 41}]}, "0 to 40"),
    ({"axes": [{}], "layers": [{"values": [1, 2, 3]}]}, "the layer has 4 points"),
    ({"axes": [{}], "layers": [{"indices": [3], "values": [1, 2, 3]}]}, "-1 to 2"),
    ({"axes": [{}], "fractal": {"amplitude": 1, "hurst": 0}}, "does not converge"),
])
def test_a_bad_model_is_refused_by_field(batten, patch, words):
    assert words in batten.fails("import", write("a.json", **patch), "--name", "no")


def fractal(batten, name, *flags):
    batten("fractal", "--name", name, "--region", "500000,4000000,510000,4010000",
           "--crs", "EPSG:32611", "--seed", 7, *flags)


def heights_at(batten, model, x, y):
    np.savetxt("at.csv", np.c_[np.ravel(x), np.ravel(y)], delimiter=",")
    batten("eval", model, "--at", "at.csv", "-o", "rows.npy")
    return np.load("rows.npy").reshape(np.shape(x))


def test_a_fractal_has_detail_at_every_scale_whatever_the_order(batten):
    fractal(batten, "peaks")
    x, y = np.random.default_rng(1).uniform([500000, 4000000], [509000, 4009000], (400, 2)).T
    heights = heights_at(batten, "peaks", x, y)
    steps = 10.0 ** np.arange(-4, 3)
    rises = [(heights_at(batten, "peaks", x + step, y) - heights).std() for step in steps]
    assert np.polyfit(np.log(steps), np.log(rises), 1)[0] == pytest.approx(0.8, abs=0.03)
    fractal(batten, "twin")
    assert (heights_at(batten, "twin", x[:-50:-1], y[:-50:-1]) == heights[:-50:-1]).all()
    # Stored fractals are only their seeds, so these may never change.
    assert heights[:2].tolist() == pytest.approx([177.020188736746, 207.516468668259], abs=1e-9)
    assert "give a level" in batten.fails("eval", "peaks", "--grid", "2x2", "--normal")
    batten("eval", "peaks", "--grid", "2x2", "--normal", "--level", 9)


def test_fractal_tiles_go_on_adding_detail_and_show_edits(server, batten):
    fractal(batten, "peaks")
    middle = tiles.convert("EPSG:32611", "EPSG:4326", [505000], [4005000])[:2, 0]
    assert tiles.metadata(server, "peaks", "terrarium/tile.json")["maxzoom"] >= 22
    for zoom, within in ((13, 8), (21, 0.1)):
        *places, pixels = tiles.raster_tile(server, "peaks", *tiles.raster_tile_at(zoom, *middle))
        x, y, _ = tiles.convert("EPSG:4326", "EPSG:32611", *(each[::9, ::9] for each in places))
        assert abs(pixels[::9, ::9] - heights_at(batten, "peaks", x, y)).max() < within
        assert np.diff(pixels, 2).std() > within / 40
    tile = tiles.mesh_tile(server, "peaks", *tiles.mesh_tile_at(18, *middle))
    assert len(tile.heights) > 100
    batten("edit", "peaks", "--smooth", 3, "--region", "504000,4004000,506000,4006000")
    batten("edit", "peaks", "--pull", 300, "--centre", "505000,4005000", "--radius", 900)
    after = tiles.raster_tile(server, "peaks", *tiles.raster_tile_at(21, *middle))[2]
    assert abs(np.diff(after, 2)).max() < 0.01 and after.mean() > pixels.mean() + 100


def test_a_fractals_mesh_is_within_tolerance_of_its_endless_detail(batten):
    fractal(batten, "peaks")
    region = "--region=505000,4005000,505002,4005002"
    summary = batten.json("tessellate", "peaks", region, "--tolerance", 0.4, "-o", "a.ply")
    points = (meshes.lattice(3) @ meshes.read_triangles("a.ply")).reshape(-1, 3)
    found = abs(heights_at(batten, "peaks", *points.T[:2]) - points[:, 2]).max()
    assert found <= summary["maxError"] <= 0.4
    assert "a smaller region" in batten.fails(
        "tessellate", "peaks", "--tolerance", 0.1, "-o", "a.ply")
