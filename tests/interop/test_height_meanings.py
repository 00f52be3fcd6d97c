"""Units, depths, datums and nodata: what files and users say, and what Batten then reports."""

import pathlib
import shutil
import struct

import numpy as np
import pytest
from osgeo import gdal

from support import ground, las, rasters, tiles
from support.ground import CASES, at, said
from support.programs import Server

US_FOOT = 1200 / 3937
DENVER = -104.9998, 39.75005


@pytest.mark.parametrize("file, flags, place, metres, reading", [
    ("feet_code_5703.tif", [], None, 1000 * US_FOOT, "in us-ft (the file's unit key), positive up"),
    ("metres_on_feet_grid.tif", [], None, 200 * US_FOOT, "in us-ft (assumed)"),
    ("metres_on_feet_grid.tif", ["--height-unit", "m"], None, 200, "in m (as given)"),
    ("feet_on_utm.tif", ["--height-unit", "ft"], DENVER, 1524, "in ft (as given)"),
    ("wrong_unit_tag.tif", ["--height-unit", "feet"], DENVER, 1524, "in ft (as given)"),
    ("wrong_unit_tag.tif", ["--crs", "EPSG:26913+6360"], DENVER, 5000 * US_FOOT, "the CRS given"),
    ("decimetres.tif", [], DENVER, 1500, "in dm (the file's unit tag)"),
    ("navd88_ftus.tif", [], None, 100 * US_FOOT, "in us-ft (the file's CRS)"),
    ("navd88_ftus.tif", ["--height-unit", "m"], None, 100, "in m (as given)"),
    ("depth_positive_down.nc", [], (3.115, 60.115), -250, "read as depths"),
    ("depth_positive_down.nc", ["--no-depths"], (3.115, 60.115), 250, "positive up (as given)"),
    ("depth_crs.tif", [], None, -25, "read as depths and negated (the file's CRS)"),
    ("depth_crs.tif", ["--height-unit", "fathoms"], None, -25 * 1.8288, "in fathom"),
    ("feet_on_utm.tif", ["--depths"], DENVER, -5000, "read as depths and negated (as given)")])
def test_heights_mean_the_same_after_an_export(batten, file, flags, place, metres, reading):
    place = place or tiles.cell_places(CASES / file, 16, 16)
    printed, warnings = said(batten, "import", CASES / file, "--name", "u", *flags)
    assert reading in printed and reading in batten("info", "u") and not warnings
    assert at(batten, "u", *place) == pytest.approx(metres, abs=1e-6)
    batten("export", "u", "-o", "copy.tif")
    batten("import", "copy.tif", "--name", "copy")
    assert at(batten, "copy", *place) == pytest.approx(metres, abs=1e-6)


@pytest.mark.parametrize("dtype", ["uint8", "int16", "uint16", "uint32"])
def test_whole_depths_are_negated_exactly(batten, dtype):
    depths = rasters.hills(40, 50, dtype)
    depths[0, 0], depths[5, 5] = np.iinfo(dtype).max, 1
    batten("import", rasters.write("a.tif", depths, nodata=1), "--name", "u", "--depths")
    np.testing.assert_array_equal(ground.exported(batten, "u"), -rasters.heights("a.tif"))


def test_a_bag_is_never_negated(batten, data):
    model = batten.json("import", data / "terrain/bering_survey_2m.bag", "--name", "u")
    assert model["summary"]["bounds"][2]["max"] < -50 and not model["summary"]["warnings"]


def test_doubtful_heights_get_warnings(batten):
    def warning(*arguments):
        return said(batten, "import", *arguments, "--name", "u")[1]

    def named(name, value):
        return lambda dataset: getattr(dataset.GetRasterBand(1), name)(value)

    hills = rasters.hills(20, 20)
    assert "past any on Earth" in warning(rasters.write("a.tif", 100 * hills))
    assert not warning("a.tif", "--height-unit", "cm")
    rasters.write("b.tif", hills, prepare=named("SetUnitType", "cubits"))
    assert '"cubits"' in warning("b.tif") and not warning("b.tif", "--height-unit", "m")
    assert "--depths" in warning(
        rasters.write("c.tif", hills, prepare=named("SetDescription", "Depth")))
    assert "--no-depths" in warning(rasters.write("d.tif", -hills, crs="EPSG:32611+5715"))
    assert "no datum shift" in warning(CASES / "unknown_datum.tif")
    assert not warning(CASES / "unknown_datum.tif", "--crs", "EPSG:28992")
    assert "must be one of m, ft" in batten.fails("import", "a.tif", "--name", "u", "--height-unit",
                                                  "x")


def test_undeclared_nodata(server, batten):
    place = -104.999626, 39.750196
    assert "--nodata=-9999" in said(batten, "import", CASES / "undeclared_9999.tif", "--name",
                                    "u")[1]
    for file, flags in (("undeclared_9999.tif", ["--nodata", "-9999"]),
                        ("undeclared_fltmin.tif", []), ("declared_hole.tif", [])):
        printed, warnings = said(batten, "import", CASES / file, "--name", "u", *flags)
        assert not warnings and ("1e30" in printed) == ("fltmin" in file)
        assert np.isnan(at(batten, "u", *place))
        np.testing.assert_allclose(ground.tile_over(server, "u", 18, *place)[2], 1500, 0, 0.01)
        heights = ground.exported(batten, "u")
        assert np.isnan(heights[32, 32]) and set(heights[~np.isnan(heights)]) == {1500}
        assert gdal.Open("exported.tif").GetRasterBand(1).GetNoDataValue() is not None


@pytest.mark.parametrize("dtype, value, offset, warned", [
    ("int16", -32768, 0, True), ("uint16", 65535, 0, True), ("float32", 0, 900, True),
    ("float32", 0, -20, False), ("float32", -9999, -10000, False)])
def test_only_a_value_that_stands_apart_is_suspected(batten, dtype, value, offset, warned):
    heights = (rasters.hills(600, 600) + offset).astype(dtype)
    heights[:520, :520] = value
    warnings = said(batten, "import", rasters.write("a.tif", heights), "--name", "u")[1]
    assert (f"--nodata={value}" in warnings) == warned


def test_degree_axes_mean_wgs_84(batten):
    assert "WGS 84" in batten("import", CASES / "lonlat_no_crs.nc", "--name", "u")
    assert ground.evaluate(batten, "u", [3.1, 60.1], "--normal")[0, 3] == pytest.approx(0.995,
                                                                                        abs=1e-3)


@pytest.mark.parametrize("crs, longitude, latitude", [
    ("EPSG:3857", 10, 60), ("EPSG:3413", -45, 88), ("EPSG:6933", 20, 50), ("ESRI:54008", 70, 45)])
def test_slopes_and_distances_are_on_the_ground(batten, crs, longitude, latitude):
    """The last projection also shears."""
    x, y, _ = tiles.convert("EPSG:4326", crs, longitude, latitude)
    local = f"+proj=aeqd +lon_0={longitude} +lat_0={latitude} +datum=WGS84"
    down, across = np.mgrid[:41, :41] - 20
    east, north, _ = tiles.convert(crs, local, x + 5 * across, y - 5 * down)
    rasters.write("a.tif", 0.3 * east + 0.4 * north, crs=crs,
                  transform=(x - 102.5, 5, 0, y + 102.5, 0, -5))
    batten("import", "a.tif", "--name", "u", "--max-error", 0)
    normal = ground.evaluate(batten, "u", [x, y], "--normal")[0, 1:]
    assert np.hypot(*normal[:2]) / normal[2] == pytest.approx(0.5, abs=1e-4)
    distance = ground.profile(batten, "u", [x, y, x + 100, y + 100])[0, -1]
    assert distance == pytest.approx(np.hypot(east[0, -1], north[0, -1]), rel=1e-4)


def test_linear_interpolation_does_not_ring(server, batten):
    line = [500005, 4400016, 500027, 4400016]
    batten("import", CASES / "building.tif", "--name", "u")
    assert np.ptp(ground.profile(batten, "u", line, "--samples", 400)[3]) > 34
    model = batten.json("import", CASES / "building.tif", "--name", "u", "--interpolation",
                        "linear")
    assert model["formatVersion"] == 2
    launches = batten.launches()
    batten("eval", "u", "--grid", "900x900", "-o", "z.npy")
    assert batten.launches() > launches
    pixels = ground.tile_over(server, "u", 19,
                              *tiles.cell_places(CASES / "building.tif", 16, 16))[2]
    for heights in (ground.profile(batten, "u", line, "--samples", 400)[3], np.load("z.npy"),
                    pixels):
        np.testing.assert_allclose([heights.min(), heights.max()], [100, 130], 0, 0.02)


def test_other_geoids(tmp_path, monkeypatch):
    """The grid's heights are a plane, which its interpolation keeps."""
    folder = shutil.copytree("/usr/share/proj", tmp_path / "proj")
    north, east = np.mgrid[:5, :5]
    (folder / "local.gtx").write_bytes(struct.pack(">4d2i", 46, -124, 1, 1, 5, 5)
                                       + (-20 + east + 2 * north).astype(">f4").tobytes())
    monkeypatch.setenv("PROJ_DATA", str(folder))
    file, place = CASES / "navd88_ftus.tif", (-122.33523, 47.6205)
    sea = -20 + (place[0] + 124) + 2 * (place[1] - 46)
    with Server(tmp_path / "data") as server:
        batten = server.cli
        for geoid, shift in (("local.gtx", sea), ("-23.5", -23.5)):
            assert "EGM96" not in batten("import", file, "--name", "u", f"--geoid={geoid}")
            assert at(batten, "u", *place) == pytest.approx(100 * US_FOOT)
            assert ground.lookup(server, "u", *place, "&ellipsoidal=true") == pytest.approx(
                100 * US_FOOT + shift, abs=1e-5)
            mesh = tiles.mesh_tile(server, "u", *tiles.mesh_tile_at(19, *place))
            np.testing.assert_allclose(mesh.heights, 100 * US_FOOT + shift, 0, 0.02)
        batten("import", file, "--name", "u", "--geoid=local.gtx", "--vertical-datum", "ellipsoid")
        assert at(batten, "u", *place) == pytest.approx(100 * US_FOOT - sea, abs=1e-5)
        assert "does not cover" in batten.fails(
            "import", CASES / "building.tif", "--name", "u", "--geoid", "local.gtx")
        for name in ("missing.tif", str(folder / "local.gtx"), "../proj/local.gtx"):
            assert "PROJ data" in batten.fails("import", file, "--name", "u", "--geoid", name)


@pytest.mark.parametrize("file, flags, reason", [
    ("moon.tif", [], "no place on the Earth"),
    ("building.tif", ["--crs", "EPSG:4326"], "outside its CRS")])
def test_no_url_is_printed_that_cannot_work(server, batten, file, flags, reason):
    printed, warnings = said(batten, "import", CASES / file, "--name", "u", *flags)
    assert "/terrain/u/" not in printed + batten("info", "u") and reason in printed + warnings
    response = tiles.get(server, "/terrain/u/layer.json")
    assert response.status == 409 and reason.encode() in response.body


@pytest.mark.parametrize("file", ["feet_heights.las", "feet_heights_no_datum.las"])
def test_a_las_unit_key_beats_the_code(batten, file):
    assert "in us-ft (the file's" in batten("fit", CASES / file, "--name", "u")
    assert at(batten, "u", -104.999708, 39.750133) == pytest.approx(305.56, abs=0.01)
    batten("export", "u", "-o", "u.tif")
    batten("import", "u.tif", "--name", "copy")
    assert at(batten, "copy", -104.999708, 39.750133) == pytest.approx(305.56, abs=0.02)


def test_awkward_las_keys(batten):
    assert batten.json("fit", CASES / "feet_code_5103.las", "--name",
                       "u")["model"]["units"] == "us-ft"
    site = batten.json("fit", CASES / "empty_last_key.las", "--name", "u")["model"]["site"]
    assert site["crs"] == "EPSG:2229"
    batten("fit", CASES / "feet_over_metric_code.las", "--name", "u")
    batten("export", "u", "-o", "u.tif")
    np.testing.assert_allclose(tiles.cell_places("u.tif", 20, 20), [-91.147, 32.989], 0, 1e-3)


def test_lidar_leaves_out_noise_and_mentions_the_ground(batten):
    printed, warnings = said(batten, "fit", CASES / "forest.las", "--name", "u", "--tolerance", 20)
    assert "noise" in printed and "--classes 2" in warnings
    assert 299 < at(batten, "u", -104.999708, 39.750133) < 330
    assert not said(batten, "fit", CASES / "forest.las", "--name", "u", "--classes", 2)[1]
    np.testing.assert_allclose(ground.exported(batten, "u"), 300, 0, 0.01)
    points = np.random.default_rng(1).random((200, 3))
    las.write("a.las", points, [1] * 170 + [7] * 10 + [18] * 20, 4, 6)
    assert batten.json("fit", "a.las", "--name", "u")["points"] == "170"
    assert batten.json("fit", "a.las", "--name", "u", "--classes", "1,18")["points"] == "190"


@pytest.mark.parametrize("header, sign, flags, metres", [
    ("x,y,depth (ft)", 1, [], -3.048), ("x y Depth [m]", 1, [], -10), ("x,y,depth", -1, [], -10),
    ("x,y,elev_ft", 1, [], 3.048), ("x,y,Height in US survey feet", 1, [], 10 * US_FOOT),
    ("x,y,z\nm,m,ft", 1, [], 3.048), ("x,y,depth (ft)", 1, ["--no-depths"], 3.048),
    ("x,y,depth (ft)", 1, ["--height-unit", "m"], -10), ("x,y,z", 1, ["--depths"], -10)])
@pytest.mark.parametrize("command", ["fit", "import"])
def test_table_headers(batten, command, header, sign, flags, metres):
    rows = [(500005 + 10 * i, 4099995 - 10 * j, 10 * sign) for i in range(9) for j in range(9)]
    np.savetxt("a.csv", rows, "%d", "," if "," in header else " ", header=header, comments="")
    assert "heights: in " in batten(command, "a.csv", "--name", "u", "--crs", ground.CRS, *flags)
    assert at(batten, "u", *ground.degrees(4, 4)) == pytest.approx(metres, abs=1e-6)


def test_fitted_files_in_different_units_are_converted(batten):
    for name, start, header, value in (("a", 0, "z (m)", 30.48), ("b", 9, "depth (ft)", 100)):
        rows = [(i, j, value) for i in range(start, start + 9) for j in range(9)]
        np.savetxt(f"{name}.csv", rows, "%g", ",", header=f"x,y,{header}", comments="")
    batten("fit", "a.csv", "b.csv", "--name", "u", "--tolerance", 0.01)
    np.testing.assert_allclose(ground.evaluate(batten, "u", [2, 4, 15, 4]).T, [[30.48, -30.48]], 0,
                               0.01)


def needs_laszip(batten, file):
    if "lacks LASzip" in batten.run("fit", file, "--name", "u").stderr:
        assert not shutil.which("micromamba"), "deploy/install-laszip should have installed it"
        pytest.skip("LASzip is not installed")


def test_laz_gives_the_points_of_the_same_las(batten, data):
    needs_laszip(batten, data / "lidar/1.2-with-color.copc.laz")
    fits = [
        batten.json("fit", data / f"terrain/autzen_trim.{ending}", "--name", ending, "--classes", 2)
        for ending in ("las", "laz")]
    assert fits[0]["model"]["etag"] == fits[1]["model"]["etag"] and int(fits[1]["points"]) > 20_000


def test_copc(batten, data):
    file = data / "lidar/1.2-with-color.copc.laz"
    needs_laszip(batten, file)
    content = file.read_bytes()
    fit = batten.json("fit", file, "--name", "u")
    assert int(fit["points"]) == struct.unpack_from("<Q", content, 247)[0]
    east, west, north, south = struct.unpack_from("<4d", content, 179)
    domain = [[axis["min"], axis["max"]] for axis in fit["model"]["summary"]["domain"]]
    np.testing.assert_allclose(domain, [[west, east], [south, north]], 0, 0.01)
    assert 0 < int(batten.json("fit", file, "--name", "u", "--classes", 2)["points"]) < int(
        fit["points"])
    for length in (300, 2000, len(content) // 2):
        pathlib.Path("cut.laz").write_bytes(content[:length])
        assert "cut.laz" in batten.fails("fit", "cut.laz", "--name", "u")


def test_without_laszip_laz_is_refused_with_advice(tmp_path, monkeypatch):
    las.write(tmp_path / "a.laz", np.zeros((3, 3)), [2] * 3, 2, 3)
    content = bytearray((tmp_path / "a.laz").read_bytes())
    content[104] |= 128
    (tmp_path / "a.laz").write_bytes(content)
    monkeypatch.setenv("BATTEN_LASZIP", str(tmp_path / "nothing.so"))
    with Server(tmp_path / "data") as server:
        assert "install-laszip" in server.cli.fails("fit", tmp_path / "a.laz", "--name", "u")
