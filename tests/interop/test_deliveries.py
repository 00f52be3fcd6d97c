"""Terrains of many files: folders, archives, formats, several grids, and appending."""

import concurrent.futures
import gzip
import pathlib
import shutil
import sqlite3
import tarfile
import zipfile

import numpy as np
import pytest
from osgeo import gdal
from PIL import Image

import batten as python
from support import ground, rasters, tiles
from support.ground import CASES, at, exported, said, tile
from support.programs import ROOT, Server

WHOLE = rasters.hills(700, 900, "int16")


def cut(folder, side=300):
    """WHOLE as tiles, whose paths are returned."""
    pathlib.Path(folder).mkdir(parents=True)
    return [tile(f"{folder}/{row}_{column}.tif", WHOLE[row:row + side, column:column + side],
                 column, row)
            for row in range(0, 700, side) for column in range(0, 900, side)]


def streamed(server, name, **options):
    """The cells that a stream gives at full detail, and how far its tiles pass their own bounds."""
    with python.Client(server.grpc) as client:
        responses = list(client._connection.stream(
            "Terrain/Stream", client._about(name, python.v1.StreamRequest(), options),
            python.v1.StreamResponse))
    grid = responses[0].model.terrain
    heights = np.full((grid.rows, grid.columns), np.nan)
    excess = -np.inf
    for own in sorted((each.tile for each in responses[1:-1]), key=lambda own: own.spacing):
        values = python._arrays.to_numpy(own.heights).astype(float)
        cells = heights[own.first_row:, own.first_column:][:own.rows, :own.columns]
        if own.spacing == 1:
            cells[:] = values
        for axis, count in enumerate(cells.shape):
            values = np.apply_along_axis(
                lambda line: np.interp(np.arange(count) / own.spacing, range(len(line)), line),
                axis, values) if own.spacing > 1 else values
        excess = np.nanmax([excess, *(abs(values - cells).ravel() - own.max_error)])
    return heights, grid, excess


@pytest.mark.parametrize("packing", ["folder", "zip", "tar", "gztar", "nested"])
def test_a_delivery_is_one_terrain(batten, packing):
    paths = cut("county/dem")
    pathlib.Path(paths[0] + ".gz").write_bytes(gzip.compress(pathlib.Path(paths[0]).read_bytes()))
    pathlib.Path(paths[0]).unlink()
    for name in ("README.txt", "dem/metadata.json", "dem/Übersicht.png", "dem/0_300.tif.ovr"):
        pathlib.Path("county", name).write_text("not a raster")
    if packing == "nested":
        shutil.make_archive("outer/county", "zip", "county")
        source = shutil.make_archive("all", "gztar", "outer")
    else:
        source = "county" if packing == "folder" else shutil.make_archive("all", packing, "county")
    warnings = said(batten, "import", source, "--name", "u")[1]
    assert "README.txt" in warnings and "Übersicht.png" in warnings
    np.testing.assert_array_equal(exported(batten, "u"), WHOLE)
    assert gdal.Open("exported.tif").GetGeoTransform() == rasters.UTM


def test_many_files_and_shared_names(server, batten):
    tarfile.open(CASES / "tiles513.tar.gz").extractall()
    files = sorted(pathlib.Path("tiles").glob("*.tif"))
    assert batten.json("import", *files, "--name", "u")["terrain"]["files"] == "513"
    gdal.Translate("mosaic.tif", gdal.BuildVRT("", list(map(str, files))))
    expected = rasters.heights("mosaic.tif")
    np.testing.assert_allclose(np.nan_to_num(exported(batten, "u")), np.nan_to_num(expected), 0,
                               0.01)
    twins = sorted(CASES.glob("same_name/*/dtm.tif"))
    with python.Client(server.grpc) as client:
        for paths, count in ((twins, 2), (CASES / "same_name", 2), (files, 513)):
            assert client.import_files(paths, "u").terrain.files == count
        assert client.import_files(twins[0], "u", append=True, nodata=-1,
                                   geoid=3).terrain.files == 514
    assert batten.json("import", *twins, "--name", "u")["terrain"]["files"] == "2"


@pytest.mark.parametrize("file", [
    "hill.img", "hill.bil", "hill.dem", "hill.xyz", "hill.grd", "hill.gpkg", "hill.jp2", "hill.zip",
    "hill.asc.gz", "hill_f.flt", "hill_a.asc"])
def test_formats(batten, file):
    path = CASES / "formats" / file
    model = batten.json("import", path, "--name", "u", "--max-error", 0)
    assert "ABILITY_MAP" in model["summary"]["abilities"]
    oracle = {".zip": f"/vsizip/{path}/hill.asc",
              ".gz": CASES / "formats/hill_a.asc"}.get(path.suffix, path)
    np.testing.assert_allclose(exported(batten, "u"), rasters.heights(oracle), 0, 1e-4)
    assert gdal.Open("exported.tif").GetGeoTransform() == gdal.Open(str(oracle)).GetGeoTransform()
    # A table that is cut off between lines is only a smaller table.
    if file != "hill.xyz":
        shutil.copytree(CASES / "formats", "cut")
        pathlib.Path("cut", file).write_bytes(path.read_bytes()[:path.stat().st_size * 6 // 10])
        assert file in batten.fails("import", f"cut/{file}", "--name", "u")


@pytest.mark.parametrize("driver", ["GSBG", "GS7BG"])
def test_binary_surfer_grids(batten, driver):
    heights = rasters.hills(30, 40)
    batten("import", rasters.write("a.grd", heights, driver=driver), "--name", "u", "--max-error",
           0)
    np.testing.assert_array_equal(exported(batten, "u"), heights)


def test_an_arcinfo_grid(batten):
    """Its files are big-endian. This one has one uncompressed tile of floats."""
    def pack(size, *fields):
        content = bytearray(size)
        for offset, kind, values in fields:
            packed = np.array(values, kind).tobytes()
            content[offset:offset + len(packed)] = packed
        return bytes(content)

    heights = rasters.hills(4, 256)
    magic = (0, ">i4", [0x270A, -1004])
    files = {
        "hdr": pack(308, (0, "S8", "GRID1.2"), (16, ">i4", [2, 1]), (256, ">f8", [10, 10]),
                    (288, ">i4", [1, 1, 256, 1, 4])),
        "dblbnd": pack(32, (0, ">f8", [500000, 4099960, 502560, 4100000])),
        "sta": pack(32, (0, ">f8", [heights.min(), heights.max(), 0, 0])),
        "w001001x": pack(108, magic, (24, ">i4", 54), (100, ">i4", [50, 2048])),
        "w001001": pack(4198, magic, (24, ">i4", 2099), (100, ">i2", 2048), (102, ">f4", heights)),
        "prj": b"Projection UTM\nZone 11\nDatum WGS84\nZunits NO\nUnits METERS\nParameters\n"}
    pathlib.Path("grid").mkdir()
    for name, content in files.items():
        pathlib.Path(f"grid/{name}.adf").write_bytes(content)
    np.testing.assert_array_equal(rasters.heights("grid"), heights)
    for source in ("grid", "grid/w001001.adf"):
        batten("import", source, "--name", "u", "--max-error", 0)
        assert at(batten, "u", *ground.degrees(100, 2)) == pytest.approx(heights[2, 100], abs=1e-4)


def test_xyz_grids_in_any_order_and_with_gaps(batten):
    heights = np.round(rasters.hills(30, 40, float), 2)
    heights[5:9, 7:20] = np.nan
    down, across = np.mgrid[:30, :40]
    rows = np.c_[(7 + across / 3600).ravel(), (46 - down / 3600).ravel(), heights.ravel()]
    np.random.default_rng(1).shuffle(rows)
    for listed in (rows, rows[~np.isnan(rows[:, 2])]):
        np.savetxt("a.xyz", listed, ["%.6f", "%.6f", "%.2f"])
        batten("import", "a.xyz", "--name", "u", "--max-error", 0)
        np.testing.assert_array_equal(exported(batten, "u"), heights)
    for scattered in (np.random.default_rng(1).random((500, 3)),
                      np.random.default_rng(1).integers(0, 150, (500, 3))):
        np.savetxt("a.xyz", scattered)
        assert "`fit`" in batten.fails("import", "a.xyz", "--name", "u")


@pytest.mark.parametrize("encoding, image", [("mapbox", "png"), ("terrarium", "webp")])
def test_terrain_rgb_tiles_are_placed_by_their_paths(server, batten, encoding, image):
    batten("import", rasters.write("a.tif", tiles.waves(300, 300)), "--name", "u")
    batten("terrain", "u", "--tiles", "out", "--encoding", encoding, "--image", image, "--base-url",
           "/")
    assert "--encoding" in batten.fails("import", "out", "--name", "copy")
    batten("import", "out", "--name", "copy", "--encoding", encoding)
    places = ground.degrees(*np.random.default_rng(1).uniform(10, 290, (2, 100)))
    np.testing.assert_allclose(ground.lookup(server, "copy", *places),
                               tiles.source_heights("a.tif", *places), 0, 0.12)
    one = sorted(pathlib.Path("out", encoding, "14").rglob("*." + image))[3]
    batten("import", one, "--name", "one", "--encoding", encoding, "--max-error", 0)
    code = np.asarray(Image.open(one).convert("RGB")) @ [65536, 256, 1]
    np.testing.assert_allclose(exported(batten, "one"), code / 10 - 10000
                               if encoding == "mapbox" else code / 256 - 32768, 1e-7)


def test_the_cli_expands_a_plain_vrt(batten):
    gdal.BuildVRT("all.vrt", cut("dem")).FlushCache()
    batten("import", "all.vrt", "--name", "u")
    np.testing.assert_array_equal(exported(batten, "u"), WHOLE)
    gdal.Translate("scaled.vrt", "dem/0_0.tif", scaleParams=[[0, 1, 0, 2]])
    assert "plain mosaic" in batten.fails("import", "scaled.vrt", "--name", "u")
    with zipfile.ZipFile("a.zip", "w") as archive:
        archive.writestr("all.vrt", pathlib.Path("all.vrt").read_text().replace(
            '"1">dem', f'"0">{pathlib.Path.cwd()}/dem'))
    assert "format is not one" in batten.fails("import", "a.zip", "--name", "u")


def test_an_unknown_format_lists_the_known_ones(batten):
    pathlib.Path("a.ecw").write_bytes(bytes(100))
    message = batten.fails("import", "a.ecw", "--name", "u")
    assert all(name in message for name in ("STEP", "STL", "USGS DEM", "GeoPackage", "zip", "LAZ"))
    assert "`fit`" in batten.fails("import", CASES / "forest.las", "--name", "u")


@pytest.mark.parametrize("fault", ["header", "samples", "no crs", "archive"])
def test_one_bad_tile_is_named_and_can_be_skipped(batten, fault):
    paths = cut("dem")
    bad = pathlib.Path(paths[4])
    if fault == "no crs":
        tile(bad, WHOLE[300:600, 300:600], 300, 300, crs=None)
    elif fault == "archive":
        packed = bytearray(gzip.compress(bad.read_bytes(), 0))
        packed[9000] ^= 1
        bad.unlink()
        bad.with_suffix(".tif.gz").write_bytes(packed)
    else:
        bad.write_bytes(bad.read_bytes()[:30 if fault == "header" else 90_000])
    assert "dem/300_300.tif" in batten.fails("import", "dem", "--name", "skipping")
    assert "skipping" not in batten("list")
    assert "skipped dem/300_300.tif" in said(batten, "import", "dem", "--name", "skipping",
                                             "--skip-bad")[1]
    expected = WHOLE.astype(float)
    expected[300:600, 300:600] = np.nan
    np.testing.assert_array_equal(exported(batten, "skipping"), expected)
    batten("delete", "skipping")


def test_unsound_archives_are_refused(server, batten):
    content = (CASES / "building.tif").read_bytes()

    def refusal(name, **fields):
        entry = tarfile.TarInfo(name)
        for field, value in {"size": len(content), **fields}.items():
            setattr(entry, field, value)
        body = content if entry.size == len(content) else b""
        pathlib.Path("a.tar").write_bytes(entry.tobuf() + body + bytes(-len(body) % 512 + 1024))
        return batten.fails("import", "a.tar", "--name", "broken")

    for name in ("../a.tif", "a/../../a.tif", "/a.tif", "..\\a.tif"):
        assert "leads out" in refusal(name)
    assert "link" in refusal("a.tif", type=tarfile.SYMTYPE, linkname="b.tif", size=0)
    assert "folders deep" in refusal("a/" * 40 + "a.tif")
    assert "unpacks to over" in refusal("a.tif", size=2 ** 32)
    pathlib.Path("a.tif.gz.gz.gz.gz").write_bytes(
        gzip.compress(gzip.compress(gzip.compress(gzip.compress(content)))))
    assert "nested" in batten.fails("import", "a.tif.gz.gz.gz.gz", "--name", "broken")
    pathlib.Path("zeros.asc.gz").write_bytes(gzip.compress(bytes(1 << 24)) * 70)
    assert "unpacks to over" in batten.fails("import", "zeros.asc.gz", "--name", "broken",
                                             "--skip-bad")

    cut("dem")
    whole = pathlib.Path(shutil.make_archive("all", "tar", "dem"))
    whole.write_bytes(whole.read_bytes()[:tarfile.open(whole).getmembers()[4].offset])
    assert "truncated" in batten.fails("import", whole, "--name", "broken")
    assert "broken" not in batten("list") and not list(server.data.rglob("*.tif"))


def test_containers_that_point_elsewhere_are_refused(batten):
    shutil.copy(CASES / "formats/hill.gpkg", "a.gpkg")
    with sqlite3.connect("a.gpkg") as database:
        database.executescript(
            "ALTER TABLE gpkg_contents RENAME TO c; CREATE VIEW gpkg_contents AS SELECT * FROM c")
    assert "a view" in batten.fails("import", "a.gpkg", "--name", "broken")
    heights = rasters.hills(9, 9)
    path = pathlib.Path(
        rasters.write("spilled.img", heights, driver="HFA", options=["USE_SPILL=YES"]))
    batten("import", path, "--name", "u", "--max-error", 0)
    np.testing.assert_array_equal(exported(batten, "u"), heights)
    path.write_bytes(path.read_bytes().replace(b"spilled.ige", b"../lled.ige"))
    assert "outside its folder" in batten.fails("import", path, "--name", "broken")


@pytest.mark.parametrize("files, line, height", [
    (["plateau_west", "plateau_east_offset"], [-104.999, 39.75048, -104.998, 39.75048], 1500),
    (["lat49", "lat50"], [10.016, 49.999, 10.016, 50.001], 800),
    (["zone13", "zone14"], [-102, 39.699, -102, 39.701], 1100)])
@pytest.mark.parametrize("way", ["import", "append", "stack"])
def test_grids_that_touch_leave_no_trench(server, batten, files, line, height, way):
    paths = [CASES / f"{file}.tif" for file in files]
    if way == "stack":
        for name, path in zip("ab", paths):
            batten("import", path, "--name", name)
        batten("stack", "a", "b", "--name", "u")
    else:
        batten("import", paths[0], "--name", "u")
        assert "resampled" in batten(
            "import", *(paths if way == "import" else [paths[1], "--append"]), "--name", "u")
    _, x, y, heights = ground.profile(batten, "u", line, "--lonlat", "--samples", 999)
    np.testing.assert_allclose(heights, height, 0, 1e-6)
    for zoom in (11, 14, 17):
        np.testing.assert_allclose(ground.tile_over(server, "u", zoom, x[499], y[499])[2][
            100:150, 100:150].max(), height, 0, 0.01 + 900 * (zoom == 11))
    copy = exported(batten, "u")
    assert np.nanmin(copy) == np.nanmax(copy) == height
    assert not np.isnan(copy[len(copy) // 2, 20:-20]).any()


def test_pieces_on_several_grids_keep_their_own_values(server, batten):
    def height(x, y):
        return 500 + 0.05 * (x - 500000) + 30 * np.sin((y - 4100000) / 200)

    def piece(name, crs, column, cell, unit=1):
        x, y, _ = tiles.convert(ground.CRS, crs, 500000 + 10 * column, 4100000)
        down, across = (np.mgrid[:int(2000 / cell), :int(2100 / cell)] + 0.5) * cell
        own = height(*tiles.convert(crs, ground.CRS, x + across, y - down)[:2])
        return rasters.write(name, own / unit, crs=crs, transform=(x, cell, 0, y, 0, -cell),
                             prepare=lambda d: d.GetRasterBand(1).SetUnitType(
                                 "m" if unit == 1 else "ft"))

    paths = [piece("a.tif", ground.CRS, 0, 10), piece("b.tif", ground.CRS, 200.3, 7, 0.3048),
             piece("c.tif", "EPSG:32610", 380, 10)]
    model = batten.json("import", *paths, "--name", "u", "--max-error", 0.001)
    assert (model["terrain"]["grids"], model["units"]) == (3, "m")
    assert model["compression"]["maxError"] <= 0.001
    x, y = np.random.default_rng(1).uniform([500050, 4098400], [505500, 4099700], (500, 2)).T
    z, by_x, by_y = ground.evaluate(batten, "u", np.c_[x, y], "--derivatives", 1).T
    np.testing.assert_allclose(z, height(x, y), 0, 0.02)
    np.testing.assert_allclose([by_x - 0.05, by_y - 0.15 * np.cos((y - 4100000) / 200)], 0, 0,
                               0.005)
    np.testing.assert_allclose(
        ground.lookup(server, "u", *tiles.convert(ground.CRS, "EPSG:4326", x, y)[:2]), z, 0, 1e-4)

    copy = exported(batten, "u")
    t = gdal.Open("exported.tif").GetGeoTransform()
    down, across = np.mgrid[:copy.shape[0], :copy.shape[1]] + 0.5
    assert t[1] == 7 and np.nanmax(abs(copy - height(t[0] + 7 * across, t[3] - 7 * down))) < 0.05
    cells, _, excess = streamed(server, "u")
    assert excess < 1e-9
    np.testing.assert_allclose(cells, copy, 0, 1e-9)
    with python.Client(server.grpc) as client:
        mesh = client.tessellate("u", 0.1)
    assert mesh.summary.tolerance_met and "resampled" in mesh.summary.warnings[-1]
    middles = mesh.positions[mesh.triangles].mean(1)
    assert abs(middles[:, 2] - height(*middles[:, :2].T)).max() < 0.15
    assert "several grids" in batten.fails("compress", "u", "--name", "c", "--max-error", 1)
    batten("export", "u", "-o", "u.batten")
    assert batten.json("import", "u.batten", "--name", "copy")["etag"] == model["etag"]


def test_streams_of_exact_doubles_with_gaps_keep_their_bounds(server, batten):
    heights = rasters.hills(290, 850, "float64")
    heights[:3] = heights[250:, 400:] = np.nan
    batten("import", tile("a.tif", heights), "--name", "u", "--max-error", 0)
    assert streamed(server, "u")[2] < 1e-9


def test_pieces_far_apart(server, batten):
    far = rasters.write("far.tif", np.full((20, 20), 7, "f"), crs="EPSG:32733",
                        transform=(400000, 1, 0, 7000000, 0, -1))
    paths = [CASES / "plateau_west.tif", CASES / "far_away.tif", far]
    assert batten.json("import", *paths[:2], "--name", "u")["terrain"]["validCells"] == "16640"
    assert "region" in batten.fails("export", "u", "-o", "a.tif")
    assert set(exported(batten, "u", "--region=640001,4540115,640010,4540125").flat) == {1500}
    assert "now WGS 84" in said(batten, "import", far, "--name", "u", "--append")[1]
    places = np.transpose([tiles.cell_places(path, 5, 5) for path in paths])
    np.testing.assert_allclose(ground.lookup(server, "u", *places), [1500, 1500, 7])
    batten("export", "u", "-o", "u.pmtiles")
    assert pathlib.Path("u.pmtiles").stat().st_size < 3e6


def test_tiles_with_no_crs_on_offset_grids(batten):
    for name, column in (("a", 0), ("b", 50.4)):
        tile(f"{name}.tif", np.tile(column + np.arange(50.0), (50, 1)), column, crs=None)
    batten("import", "a.tif", "b.tif", "--name", "u")
    _, x, _, heights = ground.profile(batten, "u", [500010, 4099800, 500990, 4099800], "--samples",
                                      500)
    np.testing.assert_allclose(heights, (x - 500005) / 10, 0, 0.15)


def test_every_tile_on_a_grid_of_its_own(server, batten):
    pathlib.Path("dem").mkdir()
    shifts = np.random.default_rng(1).uniform(-0.3, 0.3, (20, 20, 2))
    down, across = np.mgrid[:16, :16]
    for j, i in np.ndindex(20, 20):
        column, row = 16 * np.array([i, j]) + shifts[j, i]
        if (i, j) != (7, 7):
            tile(f"dem/{i}_{j}.tif", 100 + 0.1 * (column + across) + 0.2 * (row + down), column,
                 row)
    assert batten.json("import", "dem", "--name", "u", "--max-error", 0)["terrain"]["grids"] > 256
    columns, rows = np.linspace([2, 5], [310, 90], 500).T
    np.testing.assert_allclose(ground.lookup(server, "u", *ground.degrees(columns, rows)),
                               100 + 0.1 * columns + 0.2 * rows, 0, 0.03)
    longitudes, latitudes, pixels = ground.tile_over(server, "u", 15, *ground.degrees(120, 120))
    x, y, _ = tiles.convert("EPSG:4326", ground.CRS, longitudes, latitudes)
    np.testing.assert_allclose(pixels, 100 + 0.01 * (x - 500005) + 0.02 * (4099995 - y), 0, 1)


def test_appending_in_any_order_gives_the_whole(server, batten):
    paths = cut("dem", 250)
    np.random.default_rng(1).shuffle(paths)
    batten.run("delete", "grown")
    for path in paths:
        model = batten.json("import", path, "--name", "grown", "--append")
    assert (model["terrain"]["grids"], model["terrain"]["validCells"]) == (1, str(WHOLE.size))
    np.testing.assert_array_equal(exported(batten, "grown"), WHOLE)
    assert gdal.Open("exported.tif").GetGeoTransform() == rasters.UTM
    batten("import", tile("whole.tif", WHOLE), "--name", "whole")
    points = np.random.default_rng(1).uniform([500000, 4093000], [509000, 4100000], (3000, 2))
    np.testing.assert_allclose(*(ground.evaluate(batten, name, points, "--normal")
                                 for name in ("grown", "whole")), 0, 1e-7)
    cells, grid, excess = streamed(server, "grown")
    first_row, first_column = round((grid.transform[3] - 4100000) / 10), round(
        (500000 - grid.transform[0]) / 10)
    assert excess < 1e-9
    np.testing.assert_array_equal(cells[first_row:, first_column:], WHOLE)
    batten("compress", "grown", "--name", "folded", "--max-error", 0)
    np.testing.assert_array_equal(exported(batten, "folded"), WHOLE)


def test_replacing_editing_and_restarting(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    paths = cut("dem")
    expected = WHOLE.astype(float)

    def flatten(column, height):
        x = 500000 + 10 * column
        batten("edit", "u", "--flatten", height, "--feather", 0,
               f"--region={x},4099000,{x + 500},4099500")
        expected[50:100, column:column + 50] = height

    def stored():
        return int(batten.json("info", "u")["summary"]["storedBytes"])

    with Server("data") as server:
        batten = server.cli
        batten("import", *paths[:6], "--name", "u")
        flatten(10, 5)
        batten("import", *paths[6:], "--name", "u", "--append")
        flatten(700, 6)
        # A new delivery of a tile replaces it, holes and all. Another file only lies over it.
        mended = np.full((300, 300), 77.5, "f")
        mended[100:200, 100:200] = np.nan
        before = stored()
        model = batten.json("import", tile(paths[4], mended, 300, 300), "--name", "u", "--append")
        assert stored() - before < 3000 and model["terrain"]["files"] == "9"
        expected[300:600, 300:600] = mended
        batten("import", tile("patch.tif", mended, 0, 300), "--name", "u", "--append")
        expected[300:600, :300] = np.where(np.isnan(mended), expected[300:600, :300], mended)
        flatten(400, 7)
        np.testing.assert_array_equal(exported(batten, "u"), expected)
    with Server("data") as server:
        batten = server.cli
        np.testing.assert_array_equal(exported(batten, "u"), expected)
        assert batten.json("info", "u")["terrain"]["validCells"] == str(np.isfinite(expected).sum())
        assert streamed(server, "u")[2] < 1e-9
        np.testing.assert_array_equal(exported(batten, "u@1"), WHOLE[:600])


def test_a_replacement_keeps_its_neighbours_data_and_may_be_coarser(batten):
    collared = np.full((40, 60), 10, "f")
    collared[:, 40:] = np.nan
    batten("import", tile("b.tif", np.full((40, 60), 20, "f"), 40), tile("a.tif", collared),
           "--name", "u")
    batten("import", tile("a.tif", collared + 1), "--name", "u", "--append")
    assert list(exported(batten, "u")[9, [0, 39, 40, 59]]) == [11, 11, 20, 20]
    coarse = np.full((20, 30), 30, "f")
    assert "hidden" in said(batten, "import", tile("c.tif", coarse, 40, cell=20), "--name", "u",
                            "--append")[1]
    batten("import", tile("b.tif", coarse + 1, 40, cell=20), "--name", "u", "--append")
    assert list(exported(batten, "u")[9, [0, 90]]) == [11, 31]


def test_the_later_of_equally_fine_files_wins(batten):
    level = np.ones((50, 50), "f")
    batten("import", tile("a.tif", level), "--name", "u")
    for height, column in ((2, 10.5), (3, 20), (4, 30.5)):
        batten("import", tile(f"{height}.tif", height * level, column), "--name", "u", "--append")
    assert list(exported(batten, "u")[9, [5, 15, 25, 35]]) == [1, 2, 3, 4]


def test_an_append_is_read_as_the_terrain_was(batten):
    depths = np.full((20, 20), 100, "f")
    depths[0, 0] = 9999
    batten("import", tile("a.tif", depths, crs=None), "--name", "u", "--crs", ground.CRS,
           "--height-unit", "ft", "--depths", "--nodata", 9999)
    assert "in ft (as the terrain's), read as depths" in batten(
        "import", tile("b.tif", depths, 20, crs=None), "--name", "u", "--append")
    heights = exported(batten, "u")
    assert np.isnan(heights[0, 20]) and np.nanmin(heights) == np.nanmax(heights) == -100
    batten("import", tile("c.tif", depths, 40), "--name", "u", "--append", "--height-unit", "m",
           "--no-depths")
    assert at(batten, "u", *ground.degrees(50, 5)) == pytest.approx(100)


def test_appends_side_by_side_all_count(batten):
    paths = cut("dem")
    batten.run("delete", "shared")
    with concurrent.futures.ThreadPoolExecutor(9) as pool:
        list(pool.map(lambda path: batten("import", path, "--name", "shared", "--append"), paths))
    np.testing.assert_array_equal(exported(batten, "shared"), WHOLE)


def test_only_rasters_can_be_appended_and_only_to_terrains(batten):
    batten("import", ROOT / "docs/examples/torus.json", "--name", "torus")
    assert "not a terrain" in batten.fails("import", CASES / "building.tif", "--name", "torus",
                                           "--append")
    batten("import", CASES / "building.tif", "--name", "u")
    assert "rasters" in batten.fails("import", ROOT / "docs/examples/torus.json", "--name", "u",
                                     "--append")
    assert "no place" in batten.fails("import", CASES / "moon.tif", "--name", "u", "--append")
