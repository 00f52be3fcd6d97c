"""The real CesiumJS and MapLibre. Screenshots are left in the build folder's screenshots/."""

import functools
import http.server
import json
import threading
import urllib.parse

import numpy as np
import pytest
from PIL import Image

from support import ground, rasters, tiles
from support.programs import BIN, ROOT, node


@pytest.fixture
def pages(tmp_path):
    """The test's own folder is served at the root."""
    for name in ("node_modules", "interop"):
        (tmp_path / name).symlink_to(ROOT / "tests" / name)
    handler = functools.partial(http.server.SimpleHTTPRequestHandler, directory=tmp_path)
    with http.server.ThreadingHTTPServer(("127.0.0.1", 0), handler) as files:
        threading.Thread(target=files.serve_forever).start()
        yield f"http://127.0.0.1:{files.server_port}/interop/pages"
        files.shutdown()


def check_samples(server, path, max_error):
    server.cli("import", path, "--name", "sampled", "--max-error", max_error)
    heights = rasters.heights(path)
    rows, columns = np.random.default_rng(1).integers(2, np.array(heights.shape) - 2, (150, 2)).T
    places = tiles.cell_places(path, columns, rows)
    places[0] = (places[0] + 180) % 360 - 180
    found = node("sample_cesium.mjs", f"http://{server.http}/terrain/sampled/",
                 input=json.dumps(places.T.tolist()))
    errors = abs(found - heights[rows, columns] - tiles.geoid(*places))
    bound = max_error + tiles.mesh_error(tiles.metadata(server, "sampled")["maxzoom"])
    assert np.nanmax(errors) <= bound < max_error + 2


def test_cesium_samples_the_source_heights(server, tmp_path):
    check_samples(server, rasters.write(tmp_path / "a.tif", rasters.hills(600, 700)), 0.1)


@pytest.mark.parametrize("name, max_error", [
    ("bigtujunga_srtm30.tif", 1), ("slovenia_lidar_1m.tif", 0.01), ("N44W072.hgt", 0),
    ("etopo5_antimeridian.tif", 5)])
def test_cesium_samples_real_terrain(server, data, name, max_error):
    check_samples(server, data / "terrain" / name, max_error)


@pytest.mark.parametrize("client, suffix", [
    ("cesium", ""), ("maplibre", "terrarium/tile.json"), ("maplibre", "mapbox/tile.json")])
def test_a_browser_draws_a_stack(server, batten, pages, client, suffix):
    region = rasters.write("region.tif", 3 * tiles.waves(600, 600) - 1300,
                           transform=(486000, 50, 0, 4114000, 0, -50))
    blank = rasters.write("survey.tif", np.zeros((200, 200)))
    places = tiles.cell_places(blank, *np.mgrid[:200, :200][::-1])
    survey = tiles.source_heights(region, *places) + rasters.hills(200, 200) / 3
    for name, path in (("region", region), ("survey", rasters.write("survey.tif", survey))):
        batten("import", path, "--name", name)
    batten("stack", "region", "survey", "--name", "site")

    place = places[:, 100, 100]
    query = {"url": f"http://{server.http}/terrain/site/{suffix}", "lon": place[0], "lat": place[1],
             "height": survey[100, 100], "range": 3000, "zoom": 13}
    screenshot = BIN.parent / "screenshots" / f"{client}{suffix.split('/')[0]}.png"
    seen = node("render_page.mjs", f"{pages}/{client}.html?{urllib.parse.urlencode(query)}",
                f"http://{server.http}", screenshot)
    assert (seen["errors"], seen["outside"]) == ([], [])
    shift = tiles.geoid(*place) if client == "cesium" else 0
    assert seen["result"]["height"] == pytest.approx(survey[100, 100] + shift, abs=8)
    picture = np.asarray(Image.open(screenshot).convert("L"))[150:450]
    assert picture.std() > 3 and picture.min() > 10, "the ground is flat, or has holes"


@pytest.mark.parametrize("flags", [[], ["--image", "webp", "--tile-size", 512]])
def test_maplibre_reads_an_archive_with_hillshade_and_contours(server, batten, pages, flags):
    heights = tiles.waves(600, 700)
    batten("import", rasters.write("dem.tif", heights), "--name", "dem")
    batten("export", "dem", "-o", "dem.pmtiles", *flags)
    longitude, latitude = ground.degrees(350, 300)
    query = {"archive": "/dem.pmtiles", "url": f"http://{server.http}/terrain/dem/",
             "lon": longitude, "lat": latitude}
    screenshot = BIN.parent / "screenshots/archive.png"
    seen = node("render_page.mjs", f"{pages}/archive.html?{urllib.parse.urlencode(query)}",
                f"http://{server.http}", screenshot)
    assert (seen["errors"], seen["outside"]) == ([], [])
    assert seen["result"]["height"] == pytest.approx(heights[300, 350], abs=2)
    levels = np.array(seen["result"]["contours"])
    assert len(levels) > 3 and not (levels % 10).any()
    assert heights.min() <= levels.min() and levels.max() <= heights.max()
    picture = np.asarray(Image.open(screenshot).convert("L"))
    assert 120 < np.median(picture) < 230 and picture.min() < 90, "no shade, or no lines"
