"""Elevation files as people have them, in and out, checked by GDAL."""

import pathlib
import struct

import h5py
import numpy as np
import pytest
from osgeo import gdal

from support import rasters
from support.programs import ETOPO5

DEGREES = (-72, 0.01, 0, 45, 0, -0.01)


def round_trip(batten, source, bound, *options):
    model = batten.json("import", source, "--name", "dem", *options)
    batten("export", "dem", "-o", "copy.tif")
    errors = rasters.check_copy(source, "copy.tif", bound)
    assert model["compression"]["maxError"] == pytest.approx(errors.max(), abs=1e-9)
    assert model["compression"]["rmsError"] == pytest.approx(np.mean(errors ** 2) ** 0.5, abs=1e-9)
    assert int(model["terrain"]["validCells"]) == errors.size
    return model


def evaluate(batten, *points, options=()):
    text = "\n".join(f"{x},{y}" for x, y in points)
    rows = batten("eval", "dem", "--at", "-", *options, input=text).splitlines()[1:]
    return np.loadtxt(rows, delimiter=",")


@pytest.mark.parametrize("name, bound", [
    ("N44W072.hgt", 1), ("bigtujunga_srtm30.tif", 5), ("slovenia_lidar_1m.tif", 0.1),
    ("minnesota_lidar_1m.tif", 0), ("bering_survey_2m.bag", 0.01), ("marsh_2m.asc", 0.01),
    ("etopo5_antimeridian.tif", 25)])
def test_real_grids(batten, data, name, bound):
    round_trip(batten, data / "terrain" / name, bound, "--max-error", bound)


def test_the_whole_earth(batten):
    launches = batten.launches()
    model = round_trip(batten, ETOPO5, 5, "--max-error", 5, "--crs", "EPSG:4326")
    assert batten.launches() > launches
    assert int(model["summary"]["storedBytes"]) < 3_818_729  # SZ3 at the same bound.
    west, east = evaluate(batten, (-70, -33), (290, -33))
    assert west == east > 2000


def test_a_real_grid_from_matplotlib_evaluates_to_its_samples(batten):
    samples = np.load("/usr/share/matplotlib/mpl-data/sample_data/jacksboro_fault_dem.npz")[
        "elevation"]
    round_trip(batten, rasters.write("fault.tif", samples), 0)
    batten("eval", "dem", "--grid", "{1}x{0}".format(*samples.shape), "-o", "z.npy")
    np.testing.assert_array_equal(np.load("z.npy").reshape(samples.shape[::-1]), samples[::-1].T)


@pytest.mark.parametrize("dtype", "uint8 int16 uint16 int32 uint32 float32 float64".split())
def test_defaults_are_lossless_or_a_centimetre(batten, dtype):
    source = rasters.write("a.tif", rasters.hills(130, 600, dtype))
    model = round_trip(batten, source, 0.01 if "float" in dtype else 0)
    assert model["compression"]["errorBound"] == (0.01 if "float" in dtype else 0)


@pytest.mark.parametrize("name, settings", [
    ("a.tif", dict(driver="COG", options=["COMPRESS=DEFLATE", "BLOCKSIZE=128"])),
    ("a.asc", dict(driver="AAIGrid")),
    ("a.nc", dict(driver="netCDF", transform=DEGREES, crs="EPSG:4326")),
    ("a.nc", dict(driver="netCDF", options=["FORMAT=NC4"])),
    ("a.png", dict(driver="PNG")),
    ("a.tif", dict(options=["PROFILE=BASELINE", "TFW=YES"])),
    ("a.tif", dict(transform=(1000, 2, 0, 500, 0, 2))),
    ("a.tif", dict(transform=(1000, 1.6, 1.2, 500, 1.2, -1.6))),
    ("a.tif", dict(crs="+proj=laea +lat_0=47 +lon_0=11 +datum=WGS84")),
    ("a.tif", dict(crs=None)),
    ("a.tif", dict(prepare=lambda d: d.SetMetadataItem("AREA_OR_POINT", "Point"))),
])
def test_formats_and_placements(batten, name, settings):
    samples = rasters.hills(150, 140, "uint16" if name == "a.png" else "int16")
    round_trip(batten, rasters.write(name, samples, **settings), 0)
    place = gdal.ApplyGeoTransform(gdal.Open(name).GetGeoTransform(), 100.5, 20.5)
    assert evaluate(batten, place) == samples[20, 100]


def test_dted(batten):
    step = 1 / 120
    source = rasters.write("a.dt0", rasters.hills(121, 121, "int16"), driver="DTED",
                           crs="EPSG:4326", transform=(-step / 2, step, 0, 1 + step / 2, 0, -step))
    assert round_trip(batten, source, 0)["terrain"]["pixelIsPoint"]


def test_a_png_with_a_world_file_and_prj(batten):
    rasters.write("a.png", rasters.hills(9, 9, "uint16"), driver="PNG", transform=None, crs=None)
    assert "no georeferencing" in str(batten.json("import", "a.png", "--name", "dem"))
    pathlib.Path("a.pgw").write_text("10\n0\n0\n-10\n500005\n4099995\n")
    pathlib.Path("a.prj").write_text(rasters.make_crs("EPSG:32611").ExportToWkt())
    terrain = batten.json("import", "a.png", "--name", "dem")["terrain"]
    assert (terrain["crs"], tuple(terrain["transform"])) == ("EPSG:32611", rasters.UTM)


@pytest.mark.parametrize("shape", [(1, 1), (1, 700), (513, 1), (2, 3)])
def test_tiny_grids(batten, shape):
    round_trip(batten, rasters.write("a.tif", rasters.hills(*shape)), 0.01)


@pytest.mark.parametrize("dtype, kind", [
    ("int16", -32768), ("int16", 120), ("float32", -3.4028234663852886e38), ("float32", -9999.9),
    ("float32", np.nan), ("float32", "undeclared"), ("int16", "mask")])
def test_nodata_comes_back_exactly(batten, dtype, kind):
    samples = rasters.hills(600, 530, dtype)
    gaps = np.random.default_rng(1).random(samples.shape) < 0.02
    gaps[:520, 480:] = True

    def add_mask(dataset):
        dataset.CreateMaskBand(gdal.GMF_PER_DATASET)
        dataset.GetRasterBand(1).GetMaskBand().WriteArray(255 * ~gaps)

    if kind == "mask":
        rasters.write("a.tif", samples, prepare=add_mask)
    else:
        samples[gaps] = np.nan if kind == "undeclared" else kind
        rasters.write("a.tif", samples, nodata=None if kind == "undeclared" else kind)
    round_trip(batten, "a.tif", 2, "--max-error", 2)
    batten("eval", "dem", "--grid", "777x555", "-o", "z.npy")
    assert 20 < np.nanmin(np.load("z.npy")) and np.nanmax(np.load("z.npy")) < 220


def test_feet_scale_offset_and_bands(batten):
    def scale(dataset):
        dataset.GetRasterBand(1).SetScale(0.1)
        dataset.GetRasterBand(1).SetOffset(-5)

    samples = rasters.hills(40, 50, "int16")
    rasters.write("a.tif", samples, -samples, crs="EPSG:2992", prepare=scale)
    model = round_trip(batten, "a.tif", 0.35, "--max-error", 0.35)
    assert model["units"] == "ft" and model["compression"]["maxError"] == pytest.approx(0.3)
    assert model["terrain"]["assumptions"] == [
        "heights are band 1 of 2", "heights are in ft", "heights are above sea level (EGM96)"]
    batten("import", "a.tif", "--name", "dem", "--band", 2)
    assert evaluate(batten, (500005, 4099995)) == -samples[0, 0]
    rasters.write("b.tif", samples.astype("float32"), crs="EPSG:2992")
    model = batten.json("import", "b.tif", "--name", "dem")
    assert model["compression"]["errorBound"] == 0.01 / 0.3048


def test_slopes_in_degrees_are_true_on_the_ground(batten):
    # At 44.9 degrees north, a degree is 78,984 m to the east and 111,130 m to the north.
    rows, columns = np.mgrid[:20, :20]
    rasters.write("a.tif", 789.84 * columns - 1111.30 * rows, transform=DEGREES, crs="EPSG:4326")
    batten("import", "a.tif", "--name", "dem")
    normal = evaluate(batten, (-71.9, 44.9), options=["--normal"])[1:]
    np.testing.assert_allclose(normal, np.array([-1, -1, 1]) / np.sqrt(3), atol=1e-4)


def test_a_netcdf_variable_can_be_chosen(batten):
    samples = rasters.hills(9, 9, "int16")
    rasters.write("a.nc", samples, -samples, driver="netCDF")
    assert "Band1, Band2" in batten.fails("import", "a.nc", "--name", "dem")
    batten("import", "a.nc", "--name", "dem", "--variable", "Band2")
    assert evaluate(batten, (500005, 4099995)) == -samples[0, 0]


def test_adjoining_files_make_one_mosaic(batten):
    whole = rasters.hills(600, 700, "int16")
    for name, (row, column) in {"a": (0, 350), "b": (0, 0), "c": (299, 0)}.items():
        rasters.write(f"{name}.tif", whole[row:row + 301, column:column + 351],
                      transform=(500000 + 10 * column, 10, 0, 4100000 - 10 * row, 0, -10))
    batten("import", "a.tif", "b.tif", "c.tif", "--name", "dem")
    batten("export", "dem", "-o", "copy.tif")
    expected = whole.astype(float)
    expected[301:, 351:] = np.nan
    np.testing.assert_array_equal(rasters.heights("copy.tif"), expected)
    assert gdal.Open("copy.tif").GetGeoTransform() == rasters.UTM
    rasters.write("d.tif", whole, transform=(500003, 10, 0, 4100000, 0, -10))
    assert batten.json("import", "a.tif", "d.tif", "--name", "dem")["terrain"]["grids"] == 2


@pytest.mark.parametrize("name, settings", [
    ("a.tif", {}), ("a.tif", dict(options=["COMPRESS=DEFLATE", "TILED=YES"])),
    ("a.asc", dict(driver="AAIGrid")), ("a.png", dict(driver="PNG")),
    ("a.nc", dict(driver="netCDF")), ("a.nc", dict(driver="netCDF", options=["FORMAT=NC4"]))])
def test_truncated_files_are_refused(batten, name, settings):
    path = pathlib.Path(rasters.write(name, rasters.hills(300, 300, "uint16"), **settings))
    content = path.read_bytes()
    for length in (0, 20, len(content) // 2, len(content) - 200):
        path.write_bytes(content[:length])
        message = batten.fails("import", name, "--name", "broken")
        assert "INVALID_ARGUMENT" in message and name in message and "/" not in message
    assert "broken" not in batten("list")


def test_rasters_that_are_not_terrain_are_refused(batten):
    def refusal(name):
        return batten.fails("import", name, "--name", "broken")

    grey = rasters.hills(9, 9, "uint8")
    assert "colour image" in refusal(rasters.write("a.png", grey, grey, grey, driver="PNG"))
    assert "every cell is nodata" in refusal(rasters.write("a.tif", 0 * grey, nodata=0))
    assert "column 0, row 0 is inf" in refusal(rasters.write("b.tif", np.inf * grey))
    pathlib.Path("N44W072.hgt").write_bytes(bytes(5000))
    assert "truncated" in refusal("N44W072.hgt")
    tags = [(256, 4_000_000), (257, 4_000_000), (258, 16), (262, 1), (273, 8), (278, 4_000_000),
            (279, 8), (259, 8)]
    pathlib.Path("huge.tif").write_bytes(
        struct.pack("<2sHIH", b"II", 42, 8, len(tags))
        + b"".join(struct.pack("<HHII", tag, 4, 1, value) for tag, value in sorted(tags))
        + bytes(100))
    assert "huge.tif" in refusal("huge.tif")
    assert "broken" not in batten("list")


def test_an_upload_cannot_make_the_server_read_another_file(batten, tmp_path):
    secret = rasters.write(tmp_path / "secret.tif", rasters.hills(9, 9))
    gdal.Translate("link.tif", str(secret), format="VRT")
    assert "format is not one" in batten.fails("import", "link.tif", "--name", "broken")
    rasters.write("a.tif", rasters.hills(9, 9),
                  prepare=lambda d: d.SetMetadataItem("OVERVIEW_FILE", str(secret), "OVERVIEWS"))
    pathlib.Path("a.tif.aux.xml").write_text(
        f'<PAMDataset><Metadata domain="OVERVIEWS"><MDI key="OVERVIEW_FILE">{secret}</MDI>'
        "</Metadata></PAMDataset>")
    assert "another file" in batten.fails("import", "a.tif", "--name", "broken")
    wkt = tmp_path / "crs.txt"
    wkt.write_text(rasters.make_crs("EPSG:4326").ExportToWkt())
    for crs in (wkt, f"+init={wkt}:1"):
        assert "crs" in batten.fails("import", secret, "--name", "broken", "--crs", crs)


def test_hdf5_files_that_point_elsewhere_are_refused(batten, tmp_path):
    (tmp_path / "secret").write_bytes(bytes(range(64)))
    with h5py.File("raw.nc", "w") as file:
        file.create_dataset("z", (8, 8), "u1", external=[(str(tmp_path / "secret"), 0, 64)])
    with h5py.File("link.nc", "w") as file:
        file["z"] = h5py.ExternalLink(str(tmp_path / "raw.nc"), "z")
    for name in ("raw.nc", "link.nc"):
        assert "refers to other files" in batten.fails("import", name, "--name", "broken")
