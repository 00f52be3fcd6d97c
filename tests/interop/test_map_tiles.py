"""Map tiles against PROJ, scipy and the formats' specifications."""

import gzip
import json
import pathlib

import numpy as np
import pytest

from support import rasters, tiles
from support.programs import ETOPO5

PLACES = {
    "utm": ("EPSG:32611", rasters.UTM),
    "rotated": ("EPSG:32733", (400000, 8, 6, 7000000, 6, -8)),
    "feet": ("EPSG:2229", (6500000, 30, 0, 1900000, 0, -30)),
    "other datum": ("EPSG:27700", (400000, 10, 0, 300000, 0, -10)),
    "south up": ("EPSG:4326", (7, 1e-4, 0, 46, 0, 1e-4)),
    "polar": ("EPSG:3413", (100000, 10, 0, -900000, 0, -10)),
}


def add(batten, name, heights, *flags, **options):
    batten("import", rasters.write(f"{name}.tif", heights, **options), "--name", name,
           "--max-error", 0, *flags)
    return f"{name}.tif"


def profile(batten, name, path, *flags):
    text = batten("terrain", name, "--profile=" + ",".join(map(str, np.ravel(path))), *flags)
    return np.loadtxt(text.splitlines(), delimiter=",", skiprows=1, ndmin=2).T


def side(tile, name):
    """The positions along a side, in order, and the heights there."""
    along = tile.v if name in ("west", "east") else tile.u
    return sorted(zip(along[tile.edges[name]], tile.heights[tile.edges[name]]))


@pytest.fixture(scope="module")
def earth(server):
    server.cli("import", ETOPO5, "--name", "earth", "--crs", "EPSG:4326", "--max-error", 5)
    return "earth"


@pytest.mark.parametrize("place", PLACES)
def test_pixels_hold_the_source_heights(server, batten, place):
    crs, transform = PLACES[place]
    path = add(batten, "dem", tiles.waves(600, 700), crs=crs, transform=transform)
    metres = 1200 / 3937 if place == "feet" else 1
    deepest = tiles.metadata(server, "dem", "terrarium/tile.json")["maxzoom"]
    middle = tiles.cell_places(path, 510, 300)
    for encoding, rounding in (("terrarium", 0.002), ("mapbox", 0.05)):
        for zoom in (deepest - 2, deepest):
            *pixels, heights = tiles.raster_tile(
                server, "dem", *tiles.raster_tile_at(zoom, *middle), encoding)
            errors = abs(heights - metres * tiles.source_heights(path, *pixels))
            assert np.nanmax(errors) < 0.03 + rounding


def test_coarse_pixels_are_filtered(server, batten):
    noise = np.random.default_rng(1).normal(100, 10, (900, 900)).astype("f")
    path = add(batten, "dem", noise)
    *pixels, heights = tiles.raster_tile(
        server, "dem", *tiles.raster_tile_at(12, *tiles.cell_places(path, 450, 450)))
    inside = heights[~np.isnan(tiles.source_heights(path, *pixels))]
    assert inside.size > 10_000 and abs(inside.mean() - 100) < 0.5 and inside.std() < 6


@pytest.mark.parametrize("zoom", [9, 12, 14, 17])
def test_meshes_keep_to_the_schedule_and_meet(server, batten, zoom):
    path = add(batten, "dem", tiles.waves(600, 700))
    _, x, y = tiles.mesh_tile_at(zoom, *tiles.cell_places(path, 350, 300))
    tile = tiles.mesh_tile(server, "dem", zoom, x, y)
    u, v = tile.u[tile.triangles], tile.v[tile.triangles]
    areas = (u[:, 1] - u[:, 0]) * (v[:, 2] - v[:, 0]) - (u[:, 2] - u[:, 0]) * (v[:, 1] - v[:, 0])
    assert areas.min() > 0 and areas.sum() == 2 * 32767 ** 2
    for name, on_side in (("west", tile.u == 0), ("south", tile.v == 0),
                          ("east", tile.u == 32767), ("north", tile.v == 32767)):
        assert sorted(tile.edges[name]) == list(np.flatnonzero(on_side))
    points = tiles.convert("EPSG:4979", "EPSG:4978", tile.longitudes, tile.latitudes, tile.heights)
    assert np.linalg.norm(points.T - tile.sphere[:3], axis=1).max() <= tile.sphere[3] + 1e-3

    weights = np.random.default_rng(1).dirichlet([1, 1, 1], 40).T
    *place, heights = (values[tile.triangles] @ weights
                       for values in (tile.longitudes, tile.latitudes, tile.heights))
    errors = heights - tiles.source_heights(path, *place) - tiles.geoid(*place)
    # At the coarsest zoom the cliff at the data's edge is narrower than the sampling.
    assert np.nanquantile(abs(errors), 0.9 if zoom == 9 else 1) <= tiles.mesh_error(zoom)

    for own, other, right, up in (("east", "west", 1, 0), ("north", "south", 0, 1)):
        if tiles.get(server, f"/terrain/dem/{zoom}/{x + right}/{y + up}.terrain").status == 200:
            neighbour = tiles.mesh_tile(server, "dem", zoom, x + right, y + up)
            np.testing.assert_allclose(side(tile, own), side(neighbour, other), 0, 1e-9)
        else:
            assert zoom < 14


def test_normals_are_the_surfaces(server, batten):
    path = add(batten, "dem", tiles.waves(600, 700))
    middle = tiles.cell_places(path, 350, 300)
    tile = tiles.mesh_tile(server, "dem", *tiles.mesh_tile_at(15, *middle))

    def point(east, north):
        place = tile.longitudes + east, tile.latitudes + north
        return tiles.convert("EPSG:4979", "EPSG:4978", *place, tiles.source_heights(path, *place)).T

    normals = np.cross(point(1e-5, 0) - point(-1e-5, 0), point(0, 1e-5) - point(0, -1e-5))
    cosines = (normals * tile.normals).sum(1) / np.linalg.norm(normals, axis=1)
    assert np.degrees(np.arccos(cosines.min())) < 1.2


@pytest.mark.parametrize("crs, flags, ellipsoidal, assumed", [
    ("EPSG:4326", [], False, "sea level (EGM96)"),
    ("EPSG:4326+5703", [], False, "EGM96 stands in for North American"),
    ("EPSG:4979", [], True, None),
    ("EPSG:4326", ["--vertical-datum", "ellipsoid"], True, None),
    ("EPSG:4979", ["--vertical-datum", "egm96"], False, None),
])
def test_vertical_datum(server, batten, crs, flags, ellipsoidal, assumed):
    add(batten, "dem", np.full((300, 300), 100, "f"), *flags, crs=crs,
        transform=(-118.3, 1e-3, 0, 34.5, 0, -1e-3))
    said = [text for text in batten.json("info", "dem")["terrain"]["assumptions"] if "EGM" in text]
    assert assumed in said[0] if assumed else not said
    mesh = tiles.mesh_tile(server, "dem", *tiles.mesh_tile_at(14, -118.15, 34.35))
    shift = tiles.geoid(mesh.longitudes, mesh.latitudes)
    np.testing.assert_allclose(mesh.heights, 100 + shift * (not ellipsoidal), 0, 0.2)
    *pixels, heights = tiles.raster_tile(server, "dem", *tiles.raster_tile_at(12, -118.15, 34.35))
    np.testing.assert_allclose(heights, 100 - tiles.geoid(*pixels) * ellipsoidal, 0, 0.003)


def test_a_stack_blends_and_falls_through(server, batten):
    add(batten, "region", np.full((100, 100), 200, "f"), transform=(496000, 90, 0, 4104000, 0, -90))
    survey = np.full((1600, 1600), 230, "f")
    survey[1100:1300, 1100:1300] = -9999
    path = add(batten, "survey", survey, transform=(500000, 1, 0, 4100000, 0, -1), nodata=-9999)
    assert "/terrain/site/" in batten("stack", "survey", "region", "--name", "site", "--fill", -7)

    def heights(*cells, samples=0):
        places = tiles.cell_places(path, *np.transpose(cells)).T
        return profile(batten, "site", places, "--samples", samples)[3]

    assert list(heights((500, 500), (1200, 1200), (-500, 0), (9000, 0))) == [230, 200, 200, -7]
    ramp = heights((-100, 500), (400, 500), samples=501)
    assert (ramp[0], ramp[-1]) == (200, 230)
    assert -1e-3 < np.diff(ramp).min() and np.diff(ramp).max() < 0.5
    edge = tiles.raster_tile_at(16, *tiles.cell_places(path, 0, 500))
    pixels = tiles.raster_tile(server, "site", *edge)[2]
    assert np.ptp(pixels) > 5 and max(abs(np.diff(pixels, axis=k)).max() for k in (0, 1)) < 1

    version = tiles.metadata(server, "site")["version"]
    add(batten, "survey", survey + 5, transform=(500000, 1, 0, 4100000, 0, -1), nodata=-9994)
    assert heights((500, 500)) == [235] and batten.json("info", "region")["revision"] == "1"
    assert tiles.metadata(server, "site")["version"] != version
    batten("export", "site", "-o", "site.json")
    batten("import", "site.json", "--name", "copy")
    assert batten.json("info", "copy")["stack"] == batten.json("info", "site")["stack"]

    assert "smaller region" in batten.fails("tessellate", "site", "-o", "a.glb")
    assert "would replace" in batten.fails("stack", "region", "survey", "--name", "region")
    assert "not a terrain" in batten.fails("stack", "site", "--name", "nested")
    batten("delete", "survey")
    response = tiles.get(server, "/terrain/site/layer.json")
    assert response.status == 409 and b'"survey" does not exist' in response.body


@pytest.mark.parametrize("crs, transform", [
    ("EPSG:4326", (179.97, 1e-4, 0, -16, 0, -1e-4)),
    ("EPSG:32760", (818000, 10, 0, 8230000, 0, -10))])
def test_data_across_the_antimeridian(server, batten, crs, transform):
    path = add(batten, "dem", tiles.waves(600, 600), crs=crs, transform=transform)
    assert len(tiles.metadata(server, "dem")["available"][12]) == 2
    _, _, y = tiles.mesh_tile_at(14, 0, tiles.cell_places(path, 300, 300)[1])
    west, east = (tiles.mesh_tile(server, "dem", 14, x, y) for x in (2 ** 15 - 1, 0))
    np.testing.assert_allclose(side(west, "east"), side(east, "west"), 0, 1e-9)
    for tile in (west, east):
        expected = tiles.source_heights(path, tile.longitudes % 360, tile.latitudes)
        errors = tile.heights - expected - tiles.geoid(tile.longitudes, tile.latitudes)
        assert abs(errors).max() < 0.3


def test_the_whole_earth(server, batten, earth):
    west, east = (tiles.mesh_tile(server, earth, 0, x, 0) for x in (0, 1))
    np.testing.assert_allclose(side(west, "east"), side(east, "west"), 0, 1e-9)
    np.testing.assert_allclose(side(west, "west"), side(east, "east"), 0, 1e-9)
    pole = tiles.mesh_tile(server, earth, 6, 20, 0)
    assert np.ptp(pole.heights[pole.v == 0]) == 0 and 2500 < pole.heights[pole.v == 0][0] < 3000
    trench = tiles.raster_tile_at(6, 142.2, 11.35)
    assert -11000 < tiles.raster_tile(server, earth, *trench)[2].min() < -10000
    assert tiles.raster_tile(server, earth, *trench, "mapbox")[2].min() == -10000


def test_a_grid_round_the_globe_has_no_seam(batten):
    heights = np.tile(1000 * np.cos(np.radians(np.arange(360) + 0.5) * 20), (180, 1))
    add(batten, "dem", heights, crs="EPSG:4326", transform=(0, 1, 0, 90, 0, -1))
    _, x, _, across = profile(batten, "dem", [-2, 10, 2, 10], "--lonlat")
    np.testing.assert_allclose(across, 1000 * np.cos(np.radians(x) * 20), 0, 2)


def test_a_terrain_over_a_pole(server, batten):
    add(batten, "dem", np.full((200, 200), 2800, "f"), crs="EPSG:3031",
        transform=(-10000, 100, 0, 10000, 0, -100))
    for x in (0, 3000, 2 ** 13 - 1):
        tile = tiles.mesh_tile(server, "dem", 12, x, 0)
        np.testing.assert_allclose(
            tile.heights, 2800 + tiles.geoid(tile.longitudes, tile.latitudes), 0, 1)


def test_holes_leave_no_pits(server, batten):
    heights = tiles.waves(300, 300)
    heights[100:200, 100:200] = -32768
    path = add(batten, "dem", heights, nodata=-32768)
    middle = tiles.cell_places(path, 150, 150)
    for zoom in (8, 11, 13):
        x, y, pixels = tiles.raster_tile(server, "dem", *tiles.raster_tile_at(zoom, *middle))
        columns, rows = tiles.convert("EPSG:4326", "EPSG:32611", x, y)[:2]
        data = pixels[(abs(columns - 501500) < 1500) & (abs(rows - 4098500) < 1500)]
        assert 380 < data.min() and data.max() < 620


def test_a_static_folder_equals_the_served_tiles(server, batten):
    add(batten, "dem", tiles.waves(200, 200))
    batten("terrain", "dem", "--tiles", "out", "--max-zoom", 13)
    layer = json.loads(pathlib.Path("out/layer.json").read_text())
    listed = {f"{zoom}/{x}/{y}.terrain" for zoom, boxes in enumerate(layer["available"])
              for box in boxes for x in range(box["startX"], box["endX"] + 1)
              for y in range(box["startY"], box["endY"] + 1)}
    assert listed == {str(p.relative_to("out")) for p in pathlib.Path("out").rglob("*.terrain")}
    assert layer["available"] == tiles.metadata(server, "dem")["available"][:14]
    for name in listed:
        assert pathlib.Path("out", name).read_bytes() == gzip.decompress(tiles.fetch(
            server, f"/terrain/dem/{name}?extensions=octvertexnormals", accept_encoding="gzip"))

    assert "--base-url" in batten.fails("terrain", "dem", "--tiles", "png", "--encoding", "mapbox")
    batten("terrain", "dem", "--tiles", "png", "--encoding", "mapbox", "--base-url", "/dem/")
    described = json.loads(pathlib.Path("png/mapbox/tile.json").read_text())
    assert described["tiles"] == ["/dem/mapbox/{z}/{x}/{y}.png"]
    last = next(pathlib.Path("png/mapbox", str(described["maxzoom"])).rglob("*.png"))
    assert last.read_bytes() == tiles.fetch(server, f"/terrain/dem/{last.relative_to('png')}")
