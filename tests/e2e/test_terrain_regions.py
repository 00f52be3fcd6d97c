"""Parts of a terrain: meshes, GeoTIFFs, profiles and streams."""

import grpc
import numpy as np
import pytest
from matplotlib import tri
from osgeo import gdal

from support import meshes, rasters
from support.api import Api

HEIGHTS = rasters.hills(1100, 1600)
HEIGHTS[500:540, 480:530] = np.nan
REGION = "--region=504000,4094000,506000,4096000"


@pytest.fixture(scope="module", autouse=True)
def terrain(server, tmp_path_factory):
    path = rasters.write(tmp_path_factory.mktemp("dem") / "a.tif", HEIGHTS, nodata=np.nan)
    server.cli("import", path, "--name", "parts", "--max-error", 0)


def stream(server, **fields):
    messages = list(Api(server.grpc).call(
        "Terrain.Stream", {"model": {"stored": {"name": "parts"}}, **fields}))
    return [message.tile for message in messages[1:-1]], messages[-1].summary


def finest(tiles):
    return {tile.block: tile.spacing for tile in tiles}


def test_a_region_as_a_geotiff(batten):
    batten("terrain", "parts", REGION, "-o", "part.tif")
    x, _, _, y, _, _ = gdal.Open("part.tif").GetGeoTransform()
    column, row = round((x - 500000) / 10), round((4100000 - y) / 10)
    part = rasters.heights("part.tif")
    assert 398 <= column <= 400 and 398 <= row <= 400 and 200 <= min(part.shape) <= 204
    np.testing.assert_array_equal(part, HEIGHTS[row:, column:][:len(part), :len(part[0])])
    assert "outside" in batten.fails("terrain", "parts", "--region=0,0,1,1", "-o", "part.tif")


def test_a_region_as_a_mesh(batten):
    summary = batten.json("terrain", "parts", REGION, "--tolerance", 2, "-o", "part.obj")
    lines = [line.split() for line in open("part.obj")]
    x, y, z = np.array([line[1:] for line in lines if line[0] == "v"], float).T
    faces = [[int(word.split("/")[0]) - 1 for word in line[1:]] for line in lines if line[0] == "f"]
    mesh = tri.LinearTriInterpolator(
        tri.Triangulation((x - 500005) / 10, (4099995 - y) / 10, faces), z)
    rows, columns = np.mgrid[400:600, 400:600]
    heights, expected = mesh(columns + 1e-7, rows + 2e-7), HEIGHTS[400:600, 400:600]
    assert heights.mask[np.isnan(expected)].all() and heights.mask.sum() < 42 * 52
    worst = abs(heights - expected).max()
    assert 1.9 < worst <= summary["maxError"] + 1e-5 and summary["maxError"] <= 2
    assert summary["toleranceMet"] and len(faces) == int(summary["triangles"]) < 20_000


@pytest.mark.parametrize("crs, across, unit, up", [
    ("EPSG:32611", 1, "m", 1), ("EPSG:32611", 1, "ft", 0.3048),
    ("EPSG:2227", 1200 / 3937, "m", 1), ("EPSG:2227", 1200 / 3937, "US survey foot", 1200 / 3937)])
def test_a_glb_lies_flat_in_metres(batten, crs, across, unit, up):
    """The terrain is a plane that rises to the east and, twice as steeply, to the north."""
    rows, columns = np.mgrid[:20, :30]
    rasters.write("slope.tif", 100.0 + columns - 2 * rows, crs=crs,
                  prepare=lambda raster: raster.GetRasterBand(1).SetUnitType(unit))
    batten("import", "slope.tif", "--name", "slope", "--max-error", 0)
    summary = batten.json("tessellate", "slope", "-o", "upright.glb")
    assert summary["outputUnits"] == "m" and meshes.glb_problems("upright.glb") == []
    batten("terrain", "slope", "--own-axes", "-o", "own.glb")
    (_, _, own), = meshes.read_scene("own.glb")
    (_, _, upright), = meshes.read_scene("upright.glb")
    assert own.min((0, 1)) == pytest.approx([500005, 4099805, 62], abs=1e-3)
    assert upright == pytest.approx(own[..., [0, 2, 1]] * [across, up, -across], abs=1e-3)
    root, _ = meshes.open_glb("upright.glb")
    normals = meshes.read_glb("upright.glb")["NORMAL"] / root["nodes"][0].get("scale", 1)
    slope = up / (10 * across)
    assert normals / normals[:, 2:] == pytest.approx(
        np.tile([-slope, -2 * slope, 1], (len(normals), 1)), abs=1e-5)


def test_a_profile(batten):
    batten("terrain", "parts", "--profile=500005,4099995,500305,4099995,500305,4099595",
           "--samples", 71, "-o", "profile.csv")
    distance, _, _, heights = np.loadtxt("profile.csv", delimiter=",", skiprows=1).T
    np.testing.assert_allclose(distance, np.arange(71) * 10)
    np.testing.assert_allclose(heights, np.r_[HEIGHTS[0, :30], HEIGHTS[:41, 30]], 1e-9)
    assert "outside" in batten.fails("terrain", "parts", "--profile=0,0,1,1")


def test_a_camera_gets_near_parts_finer_and_first(server):
    camera = {"position": [500100, 4099900, 400], "pixelError": 4}
    tiles, summary = stream(server, camera=camera)
    assert [tile.spacing for tile in tiles[:12]] == [64] * 12 and tiles[12].block == 0
    assert finest(tiles)[0] == 1 and finest(tiles)[11] >= 8 and summary.tolerance_met
    for tile in {tile.block: tile for tile in tiles}.values():
        distance = np.hypot(10 * np.hypot(tile.first_column, tile.first_row), 400)
        assert tile.max_error / distance * 1080 / (2 * np.tan(np.pi / 6)) <= 4
    away, _ = stream(server, camera={**camera, "direction": [-1, 1, 0], "pixelError": 0.1})
    assert finest(away)[11] == 64


def test_a_client_gets_only_what_it_lacks(server):
    coarse, _ = stream(server, tolerance=30)
    whole, summary = stream(server, tolerance=5)
    rest, resumed = stream(server, tolerance=5, have={str(k): v for k, v in finest(coarse).items()})
    assert rest and resumed.max_error == summary.max_error
    assert sorted((tile.block, tile.spacing) for tile in coarse + rest) == sorted(
        (tile.block, tile.spacing) for tile in whole)


@pytest.mark.parametrize("fields, words", [
    ({"have": {"12": 1}}, "no tile"),
    ({"have": {"0": 3}}, "no tile"),
    ({"camera": {"position": [1, 2]}}, "camera.position"),
    ({"camera": {"position": [1, 2, 3], "fieldOfView": 180}}, "camera.field_of_view")])
def test_bad_streams_are_refused(server, fields, words):
    with pytest.raises(grpc.RpcError, match=words):
        stream(server, **fields)


@pytest.mark.parametrize("first, west", [(0, -10), (-180, 170)])
def test_a_region_across_the_seam_of_a_global_grid(server, batten, first, west):
    heights = rasters.hills(720, 1440)
    rasters.write("a.tif", heights, crs="EPSG:4326", transform=(first, 0.25, 0, 90, 0, -0.25))
    batten("import", "a.tif", "--name", "globe", "--max-error", 0)
    region = f"--region={west},35,{west + 20},45"
    batten("terrain", "globe", region, "-o", "part.tif")
    assert gdal.Open("part.tif").GetGeoTransform() == (west - 0.5, 0.25, 0, 45.5, 0, -0.25)
    np.testing.assert_array_equal(
        rasters.heights("part.tif"), np.roll(heights, 42, 1)[178:222, :84])
    mesh = batten.json("terrain", "globe", region, "--tolerance", 0.001, "-o", "part.obj")
    assert int(mesh["triangles"]) > 1.9 * 43 * 83 and "nan" not in open("part.obj").read()
    box = {"x": {"min": west, "max": west + 20}, "y": {"min": 35, "max": 45}}
    assert set(finest(stream(server, model={"stored": {"name": "globe"}}, region=box)[0])) == {0, 2}
