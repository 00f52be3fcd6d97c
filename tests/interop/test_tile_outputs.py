"""COG, tile archives, WebP, hillshade and contours, read by GDAL, Pillow and pmtiles."""

import base64
import io
import json
import pathlib
import sqlite3

import numpy as np
import pytest
from osgeo import gdal, ogr
from osgeo_utils.samples import validate_cloud_optimized_geotiff
from PIL import Image

from support import ground, rasters, tiles
from support.programs import node


@pytest.fixture
def dem(batten):
    batten("import", rasters.write("dem.tif", tiles.waves(600, 700)), "--name", "dem",
           "--max-error", 0)
    return ground.degrees(350, 300)


def read_pmtiles(path, places):
    archive = node("read_pmtiles.mjs", path, input=json.dumps(places))
    return archive["header"], archive["metadata"], [
        tile and base64.b64decode(tile) for tile in archive["tiles"]]


@pytest.mark.parametrize("dtype, shape", [("float32", (1300, 1100)), ("int16", (100, 128))])
def test_geotiffs_are_cloud_optimized(batten, dtype, shape):
    heights = rasters.hills(*shape, dtype)
    heights[:41, :41] = -9999
    batten("import", rasters.write("a.tif", heights, nodata=-9999), "--name", "u", "--max-error", 0)
    batten("export", "u", "-o", "cog.tif")
    rasters.check_copy("a.tif", "cog.tif", 0)
    assert validate_cloud_optimized_geotiff.validate("cog.tif", full_check=True)[1] == []
    dataset = gdal.Open("cog.tif")
    half = dataset.GetRasterBand(1).GetOverview(0).ReadAsArray()
    means = np.ma.masked_equal(heights, -9999).reshape(len(half), 2, -1, 2).mean((1, 3))
    np.testing.assert_allclose(half, means.filled(-9999), 0, 0.5 if dtype == "int16" else 1e-4)


def test_webp_and_larger_tiles_hold_the_same_heights(server, dem):
    zoom, x, y = tiles.raster_tile_at(14, *dem)
    base = f"/terrain/dem/terrarium/{zoom}/{x}/{y}"
    for size in ("", "@2x"):
        png, webp = (tiles.get(server, f"{base}{size}.{ending}") for ending in ("png", "webp"))
        assert webp.getheader("Content-Type") == "image/webp" and len(webp.body) < len(png.body)
        pixels = [np.asarray(Image.open(io.BytesIO(each.body)).convert("RGB"))
                  for each in (png, webp)]
        np.testing.assert_array_equal(*pixels)
    children = np.block([[tiles.raster_tile(server, "dem", zoom + 1, 2 * x + i, 2 * y + j)[2]
                          for i in (0, 1)] for j in (0, 1)])
    np.testing.assert_allclose(pixels[0] @ [256, 1, 1 / 256] - 32768, children, 0, 0.02)
    described = tiles.metadata(server, "dem", "terrarium/tile.json?format=webp&size=512")
    assert described["tileSize"] == 512 and "{y}@2x.webp?v=" in described["tiles"][0]
    assert described["maxzoom"] == tiles.metadata(server, "dem",
                                                  "terrarium/tile.json")["maxzoom"] - 1
    assert tiles.get(server, "/terrain/dem/terrarium/tile.json?size=300").status == 400


@pytest.mark.parametrize("flags, suffix, kind", [
    ([], "terrarium/{}/{}/{}.png", 2),
    (["--encoding", "mapbox", "--image", "webp", "--tile-size", 512], "mapbox/{}/{}/{}@2x.webp", 4),
    (["--encoding", "contours"], "contours/{}/{}/{}.mvt", 1)])
def test_archives_hold_the_served_tiles(server, batten, dem, flags, suffix, kind):
    for ending in ("pmtiles", "mbtiles"):
        batten("export", "dem", "-o", f"a.{ending}", *flags)
    rows = sqlite3.connect("a.mbtiles").execute("SELECT * FROM tiles").fetchall()
    places = [(zoom, x, 2 ** zoom - 1 - y) for zoom, x, y, _ in rows]
    header, metadata, found = read_pmtiles("a.pmtiles", [*places, (5, 0, 0)])
    assert found.pop() is None and header["numAddressedTiles"] == len(places) > 15
    assert (header["tileType"], header["maxZoom"]) == (kind, 13 if kind == 4 else 14)
    assert header["minLon"] < dem[0] < header["maxLon"]
    assert header["minLat"] < dem[1] < header["maxLat"]
    assert metadata.get("encoding", "contours") == suffix.split("/")[0]
    assert found == [tiles.fetch(server, "/terrain/dem/" + suffix.format(*place))
                     for place in places]
    if kind == 1:
        assert ogr.Open("a.mbtiles").GetLayerByName("contours").GetFeatureCount() > 100
    else:
        assert found == [row[3] for row in rows] and gdal.Open("a.mbtiles").RasterCount == 4
    assert "cannot hold" in batten.fails("export", "dem", "-o", "b.pmtiles", "--encoding",
                                         "quantized-mesh")


def test_an_archive_with_leaf_directories(server, batten):
    """So many tiles of different sizes that their directory does not fit the first fetch."""
    heights = np.random.default_rng(1).normal(500, 2, (4, 260_000)).astype("f")
    batten("import", rasters.write("a.tif", heights, transform=(0, 0.0005, 0, 1, 0, -0.0005),
                                   crs="EPSG:4326"), "--name", "u")
    batten("export", "u", "-o", "a.pmtiles", "--encoding", "contours", "--interval", 503,
           "--max-zoom", 14)
    places = [list(map(int, tiles.raster_tile_at(14, x, 0.999))) for x in range(1, 130, 3)]
    header, _, found = read_pmtiles("a.pmtiles", places)
    assert header["leafDirectoryLength"] > 0
    for (zoom, x, y), tile in zip(places, found):
        assert tile == tiles.fetch(server, f"/terrain/u/contours/{zoom}/{x}/{y}.mvt?interval=503")


def test_hillshade_agrees_with_gdaldem(server, dem):
    zoom, x, y = tiles.raster_tile_at(14, *ground.degrees(20, 300))
    longitudes, latitudes, heights = tiles.raster_tile(server, "dem", zoom, x, y)
    metres = 156543.034 * np.cos(np.radians(latitudes.mean())) / 2 ** zoom
    rasters.write("tile.tif", heights, transform=(0, metres, 0, 0, 0, -metres))
    expected = gdal.DEMProcessing("", "tile.tif", "hillshade", format="MEM").ReadAsArray()
    inside = ~np.isnan(tiles.source_heights("dem.tif", longitudes, latitudes))
    inside[[0, -1]] = inside[:, [0, -1]] = False
    for ending in ("png", "webp"):
        image = Image.open(
            io.BytesIO(tiles.fetch(server, f"/terrain/dem/hillshade/{zoom}/{x}/{y}.{ending}")))
        grey, alpha = np.moveaxis(np.asarray(image.convert("LA")).astype(int), 2, 0)
        assert abs(grey - expected)[inside].max() <= 1 and np.ptp(grey[inside]) > 30
        off = np.isnan(ground.lookup(server, "dem", longitudes[128], latitudes[128]))
        assert off.any() and np.array_equal(alpha[128] == 0, off)


def test_contours_lie_at_their_heights(server, batten, dem):
    """GDAL's reader is the one that QGIS has."""
    zoom, x, y = tiles.raster_tile_at(14, *dem)
    assert "&interval=2.5" in tiles.metadata(server, "dem",
                                             "contours/tile.json?interval=2.5")["tiles"][0]
    path = pathlib.Path(f"{zoom}-{x}-{y}.pbf")
    path.write_bytes(tiles.fetch(server, f"/terrain/dem/contours/{zoom}/{x}/{y}.mvt?interval=2.5"))
    source = ogr.Open(str(path))
    lengths = {}
    for feature in source.GetLayerByName("contours"):
        assert feature["major"] == (feature["height"] % 12.5 == 0)
        lines = ogr.ForceToMultiLineString(feature.geometry())
        lengths[feature["height"]] = lines.Length()
        points = np.vstack([line.GetPoints() for line in lines])
        heights = tiles.source_heights("dem.tif",
                                       *tiles.convert("EPSG:3857", "EPSG:4326", *points.T)[:2])
        np.testing.assert_allclose(heights, feature["height"], 0, 0.15)

    # By the coarea formula, their length times the interval is the integral of the slope.
    heights = tiles.raster_tile(server, "dem", zoom, x, y)[2]
    pixel = 156543.034 / 2 ** zoom
    assert 2.5 * sum(lengths.values()) == pytest.approx(
        np.hypot(*np.gradient(heights)).sum() * pixel, rel=0.02)
    assert tiles.get(server,
                     f"/terrain/dem/contours/{zoom}/{x}/{y}.mvt?interval=0.001").status == 400
