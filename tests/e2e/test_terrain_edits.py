"""Edits of terrains, against numpy, scipy and GDAL."""

import sqlite3

import numpy as np
import pytest
from scipy import ndimage

from support import rasters, tiles
from support.api import Api
from support.programs import Server

X, Y = np.meshgrid(500005 + 10 * np.arange(1100), 4099995 - 10 * np.arange(700))
# It lies on four blocks.
SITE = "--region=504900,4094700,505300,4095100"
OUTSIDE = np.hypot(X - np.clip(X, 504900, 505300), Y - np.clip(Y, 4094700, 4095100))


def heights(batten, model):
    batten("export", model, "-o", "out.tif")
    return rasters.heights("out.tif")


def add(batten, dtype="float32"):
    samples = rasters.hills(700, 1100, dtype)
    samples[500:505, 500:520] = -999
    batten("import", rasters.write("dem.tif", samples, nodata=-999), "--name", "dem")
    return heights(batten, "dem")


@pytest.mark.parametrize("dtype, rounding", [("float32", 1e-4), ("int16", 0.5)])
def test_flattening_blends_over_the_feather_and_leaves_the_rest_to_the_bit(batten, dtype, rounding):
    before = add(batten, dtype)
    result = batten.json("edit", "dem", "--flatten", 250.25, SITE, "--feather", 60)
    after = heights(batten, "dem")
    share = np.maximum(1 - OUTSIDE / 60, 0)
    expected = before + (250.25 - before) * share ** 2 * (3 - 2 * share)
    np.testing.assert_array_equal(after[share == 0], before[share == 0])
    np.testing.assert_allclose(after, expected, rtol=0, atol=result["maxError"] + 1e-9)
    assert result["maxError"] <= rounding
    assert result["model"]["summary"]["bounds"][2]["max"] >= 250
    np.testing.assert_array_equal(
        heights(batten, f"dem@{int(result['model']['revision']) - 1}"), before)


def test_cut_and_fill_balance_within_a_polygon(batten):
    before = add(batten)
    batten("edit", "dem", "--flatten", "mean", "--feather", 0,
           "--polygon", "501000,4099000,502001,4099000,501000,4097999")
    after = heights(batten, "dem")
    inside = (X > 501000) & (Y < 4099000) & (X - 501000 + 4099000 - Y < 1001)
    np.testing.assert_allclose(after[inside], before[inside].mean(), atol=1e-4)
    np.testing.assert_array_equal(after[~inside], before[~inside])


def test_smoothing_is_three_box_filters_that_pass_over_gaps(batten):
    before = add(batten)
    batten("edit", "dem", "--blur", 50, SITE)
    sums, known = np.nan_to_num(before), np.isfinite(before) * 1.0
    for _ in range(3):
        sums, known = ndimage.uniform_filter(sums, 5), ndimage.uniform_filter(known, 5)
    expected = np.where(np.isnan(before), np.nan, sums / np.maximum(known, 1e-9))
    np.testing.assert_allclose(
        heights(batten, "dem")[OUTSIDE == 0], expected[OUTSIDE == 0], atol=1e-4)


def test_roughness_lies_between_the_cells_until_it_is_flattened(server, batten):
    def profile(x):
        text = batten(
            "terrain", "dem", f"--profile={x},4094805,{x + 100},4094805", "--samples", 101)
        return np.loadtxt(text.splitlines(), delimiter=",", skiprows=1)[:, 3]

    def tile():
        place = tiles.convert("EPSG:32611", "EPSG:4326", [505050], [4094800])[:2, 0]
        return tiles.raster_tile(server, "dem", *tiles.raster_tile_at(16, *place))[2]

    cells = add(batten)
    inside, outside, pixels = profile(505005), profile(506005), tile()
    zoom = tiles.metadata(server, "dem", "terrarium/tile.json")["maxzoom"]
    batten("edit", "dem", "--add-roughness", 1, "--seed", 4, SITE)
    added = profile(505005) - inside
    assert abs(added[::10]).max() < 1e-7 and 0.05 < added.std() < 1
    assert (profile(506005) == outside).all() and (tile() - pixels).std() > 0.02
    assert tiles.metadata(server, "dem", "terrarium/tile.json")["maxzoom"] == zoom + 6
    np.testing.assert_array_equal(heights(batten, "dem"), cells)
    batten("compress", "dem", "--max-error", 0.02, "--name", "dem")
    np.testing.assert_allclose(profile(505005) - inside, added, atol=0.02)
    batten("edit", "dem", "--flatten", 90, SITE)
    np.testing.assert_allclose(profile(505005), 90, atol=1e-9)
    assert (tile() == 90).mean() > 0.1


def test_streamed_levels_keep_their_errors_after_an_edit(server, batten):
    add(batten)
    batten("edit", "dem", "--flatten", 900, "--region=505120,4094700,505300,4095100",
           "--feather", 0)
    truth = heights(batten, "dem")
    for message in Api(server.grpc).call(
            "Terrain.Stream", {"model": {"stored": {"name": "dem"}}, "tolerance": 5}):
        if not message.HasField("tile"):
            continue
        tile = message.tile
        values = np.frombuffer(tile.heights.data, ["", "f8", "f4"][tile.heights.type])
        steps = np.mgrid[:tile.rows, :tile.columns] / tile.spacing
        drawn = ndimage.map_coordinates(values.reshape(tile.heights.rows, -1), steps, float, 1)
        own = truth[tile.first_row:, tile.first_column:][:tile.rows, :tile.columns]
        assert np.nanmax(abs(drawn - own)) <= tile.max_error + 1e-9


def test_edits_share_the_blocks_and_outlast_the_server(tmp_path, monkeypatch):
    def stored():
        with sqlite3.connect(tmp_path / "batten.sqlite") as store:
            return store.execute("SELECT sum(length(data)) FROM blobs").fetchone()[0]

    monkeypatch.chdir(tmp_path)
    with Server(tmp_path) as server:
        add(server.cli)
        server.cli("edit", "dem", "--blur", 30, SITE)
        server.cli("edit", "dem", "--add-roughness", 1, SITE)
        server.cli("edit", "dem", "--flatten", 7, "--region=505000,4094800,505100,4094900")
        edited = heights(server.cli, "dem")
        slopes = server.cli("eval", "dem", "--grid", "7x7", SITE, "--normal")
        first = int(server.cli.json("info", "dem@1")["summary"]["storedBytes"])
    assert first < stored() < 1.03 * first
    with Server(tmp_path) as server:
        server.cli("export", "dem", "-o", "dem.batten")
        for model in ("dem", "dem.batten"):
            np.testing.assert_array_equal(heights(server.cli, model), edited)
            assert server.cli("eval", model, "--grid", "7x7", SITE, "--normal") == slopes


@pytest.mark.parametrize("flags, words", [
    ("--flatten 5", "area is missing"),
    ("--flatten 1e9 " + SITE, "sample type"),
    ("--flatten 5 --region=0,0,1,1", "outside"),
    ("--flatten 5 --feather 0 --region=505001,4094951,505100,4094999", "no cell with data"),
    ("--blur 3 " + SITE, "above a cell's 10"),
    ("--add-roughness 1 --hurst 0", "does not converge"),
    ("--flatten 5 --polygon 501000,4099000,502000,4098000,502000,4099000,501000,4098000",
     "crosses itself"),
    ("--smooth 2", "terrain family"),
])
def test_a_bad_edit_is_named_and_changes_nothing(batten, flags, words):
    add(batten, "int16")
    before = batten.json("info", "dem")
    assert words in batten.fails("edit", "dem", *flags.split())
    assert batten.json("info", "dem") == before
