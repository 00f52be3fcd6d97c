"""Where data ends: seams between members, feathers, bridged gaps, and lookups."""

import json

import numpy as np
import pytest

from support import ground, rasters, tiles
from support.ground import CASES, at, tile


def add(batten, **files):
    for name, path in files.items():
        batten("import", path, "--name", name, "--max-error", 0)


def cells_of(longitudes, latitudes):
    x, y, _ = tiles.convert("EPSG:4326", ground.CRS, longitudes, latitudes)
    return (x - 500005) / 10, (4099995 - y) / 10


@pytest.mark.parametrize("east", ["plateau_east", "plateau_east_offset"])
@pytest.mark.parametrize("members", ["we", "web", "bew"])
def test_members_that_touch_do_not_dip(server, batten, east, members):
    add(batten, w=CASES / "plateau_west.tif", e=CASES / f"{east}.tif", b=CASES / "plateau_base.tif")
    batten("stack", *members, "--name", "s")
    heights = ground.profile(batten, "s", [-104.9995, 39.75048, -104.9975, 39.75048], "--samples",
                             2000)[3]
    np.testing.assert_allclose(heights, 1500, 0, 1e-6)
    for zoom in (15, 17, 19):
        x, y, pixels = ground.tile_over(server, "s", zoom, -104.99849, 39.75048)
        np.testing.assert_allclose(pixels[np.hypot(x + 104.99849, y - 39.75048) < 2e-4], 1500, 0,
                                   0.01)
    mesh = tiles.mesh_tile(server, "s", *tiles.mesh_tile_at(20, -104.99849, 39.75048))
    np.testing.assert_allclose(mesh.heights - tiles.geoid(mesh.longitudes, mesh.latitudes), 1500, 0,
                               0.02)
    if "b" in members:
        # The outer edge is feathered alike on either side of the seam, and at it.
        ramps = [ground.profile(batten, "s", [x, 39.75048, x, 39.7515], "--samples", 400)[3]
                 for x in (-104.999, -104.9985, -104.99849, -104.998)]
        assert np.ptp(ramps, 0).max() < 0.5 and abs(np.diff(ramps)).max() < 0.5
        np.testing.assert_allclose(ramps[0][[0, -1]], [1500, 1490])


def test_a_member_is_feathered_only_over_another(batten):
    add(batten, low=tile("low.tif", np.full((100, 100), 10, "f"), cell=20),
        high=tile("high.tif", np.full((200, 200), 20, "f"), 100, 50))
    batten("stack", "low", "high", "--name", "s")

    def along(*cells):
        return ground.profile(batten, "s", ground.degrees(*np.transpose(cells)).T, "--samples",
                              1500)[3]

    for path in (((50, 100), (299, 100)), ((105, 100), (105, 249)), ((150, 10), (150, 249))):
        heights = along(*path)
        assert heights[-1] == 20 and -1e-9 < np.diff(heights).min() and np.diff(heights).max() < 0.7
    assert set(along((210, 50), (299, 50), (299, 249), (100, 249))) == {20}


def test_an_explicit_order(batten):
    add(batten, old=CASES / "survey_old.tif", new=CASES / "survey_new.tif")
    for members, order, height in ((["old", "new"], "finest", 100), (["old", "new"], "listed", 95),
                                   (["new", "old"], "listed", 100)):
        batten("stack", *members, "--name", "s", "--order", order)
        assert at(batten, "s", -104.999626, 39.750196) == pytest.approx(height)


def test_a_stack_is_evaluated_meshed_streamed_and_exported(server, batten):
    whole = tiles.waves(300, 400)
    add(batten, w=tile("w.tif", whole[:, :200]), e=tile("e.tif", whole[:, 200:], 200))
    batten("stack", "w", "e", "--name", "s")
    np.testing.assert_array_equal(ground.exported(batten, "s"), whole)
    np.testing.assert_array_equal(ground.exported(
        batten, "s", "--region=501905,4098005,502095,4098995"), whole[100:200, 190:210])
    assert ground.exported(batten, "s", "--cell-size", 40).shape == (75, 100)
    assert ground.evaluate(batten, "s", [502505, 4099495]) == pytest.approx(whole[50, 250],
                                                                            abs=1e-9)
    summary = batten.json("terrain", "s", "--region=501000,4098000,503000,4099000", "--tolerance",
                          0.5, "-o", "s.glb")
    assert summary["toleranceMet"] and int(summary["triangles"]) > 100
    assert batten.json("terrain", "s", "--tolerance", 1)["toleranceMet"]
    # The stream's copy must follow the members.
    add(batten, e=tile("e.tif", 100 * whole[:, 200:], 200))
    steep = batten.json("terrain", "s", "--tolerance", 1e9)["maxError"]
    add(batten, e=tile("e.tif", whole[:, 200:], 200))
    assert batten.json("terrain", "s", "--tolerance", 1e9)["maxError"] < steep / 10


@pytest.mark.parametrize("radius", [1.5, 12, 90, 700])
def test_a_hole_in_a_plane_is_bridged_by_the_plane(server, batten, radius):
    down, across = np.mgrid[:1800, :1800]
    heights = (1000 + 0.5 * across - 0.3 * down).astype("f")
    heights[np.hypot(across - 890, down - 910) < radius] = np.nan
    add(batten, u=tile("a.tif", heights))
    middle = ground.degrees(890, 910)
    assert np.isnan(ground.lookup(server, "u", *middle))
    for zoom in (9, 12, 14, 16):
        *places, pixels = ground.tile_over(server, "u", zoom, *middle)
        columns, rows = cells_of(*places)
        errors = (pixels - (1000 + 0.5 * columns - 0.3 * rows))[
            np.hypot(columns - 890, rows - 910) < 750]
        # Of the fall across the hole, or across a pixel if that is more.
        assert abs(errors).max() < 0.02 * max(2 * radius * 0.58, 10 * 2 ** (14 - zoom)) + 0.01


def test_a_lake_stays_level_and_its_tiles_join(server, batten):
    down, across = np.mgrid[:1500, :1500]
    shore = np.hypot(across - 750, down - 750) - 400
    add(batten, u=tile("a.tif", np.where(shore < 0, np.nan, 700 + 3 * shore).astype("f")))
    zoom, x, y = tiles.raster_tile_at(14, *ground.degrees(750, 750))
    *places, pixels = np.concatenate(
        [tiles.raster_tile(server, "u", zoom, x + i, y) for i in (-1, 0, 1)], 2)
    columns, rows = cells_of(*places)
    pixels = np.ma.masked_where(np.hypot(columns - 750, rows - 750) > 397, pixels)
    # The shore rises by 1200 m over the lake's radius.
    assert 699 < pixels.min() and pixels.max() < 715
    assert max(abs(np.diff(pixels, axis=axis)).max() for axis in (0, 1)) < 0.5


def test_a_lone_terrain_has_no_cliff(server, batten):
    add(batten, u=tile("a.tif", tiles.waves(300, 300) + 1000))
    for zoom in (8, 10, 12, 15):
        longitudes, latitudes, pixels = ground.tile_over(server, "u", zoom, *ground.degrees(0, 0))
        outside = np.minimum(*cells_of(longitudes, latitudes)) < 0
        metres = 156543 * np.cos(np.radians(37)) / 2 ** zoom
        slopes = np.hypot(*np.gradient(pixels, metres))
        assert slopes[outside].max() < (0.11 if zoom == 8 else 1.2) and pixels.max() < 1600
    assert ground.tile_over(server, "u", 6, *ground.degrees(0, 0))[2].min() == 0


def test_a_fill_that_is_asked_for_is_used(server, batten):
    add(batten, u=CASES / "declared_hole.tif")
    place = -104.999626, 39.750196
    for flags, fill in (([], np.nan), (["--fill", 0], 0), (["--fill", -7], -7)):
        batten("stack", "u", "--name", "s", *flags)
        np.testing.assert_equal(at(batten, "s", *place), fill)
        assert ground.tile_over(server, "s", 19, *place)[2].min() == np.nan_to_num(fill, nan=1500)
        assert np.isnan(ground.lookup(server, "s", *place))


def test_heights_over_http(server, batten):
    heights = rasters.hills(50, 50)
    add(batten, u=tile("a.tif", heights, crs="EPSG:32611+8228"))
    (west, east), (north, south) = ground.degrees([3, 40], [7, 20])
    expected = [0.3048 * heights[7, 3], 0.3048 * heights[20, 40]]
    for query in (f"lon={west},{east},0&lat={north},{south},0",
                  f"lon={west}&lat={north}&lon={east}&lat={south}&lon=0&lat=0",
                  f"lat={north}%2C{south}%2C0&lon={west + 360}%2C{east}%2C0"):
        response = tiles.get(server, f"/terrain/u/height?{query}", origin="https://example.org")
        assert response.getheader("Access-Control-Allow-Origin") == "*"
        assert json.loads(response.body) == {"heights": [*map(pytest.approx, expected), None]}
    assert ground.lookup(server, "u", west, north, "&ellipsoidal=true") == pytest.approx(
        expected[0] + tiles.geoid(west, north))
    for query in ("", "?lon=1", "?lon=1,2&lat=1", "?lon=x&lat=1", "?lon=37&lat=-117",
                  "?lon=nan&lat=1"):
        assert tiles.get(server, f"/terrain/u/height{query}").status == 400
    assert tiles.get(server, "/terrain/nothing/height?lon=1&lat=1").status == 404
