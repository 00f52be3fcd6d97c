"""Queries of terrains and surveys, against closed forms, GDAL and NumPy."""

import json
import pathlib

import numpy as np
import pytest
from osgeo import gdal, ogr, osr
from scipy.spatial import cKDTree

import batten as package
from support import methods, rasters, shapes

WEST, NORTH = 500000, 4100000


def places(rows, columns, transform=rasters.UTM):
    row, column = np.mgrid[:rows, :columns] + 0.5
    return (transform[0] + column * transform[1] + row * transform[2],
            transform[3] + column * transform[4] + row * transform[5])


def store(client, folder, name, heights, **options):
    given = {key: options.pop(key) for key in ("height_unit", "vertical_datum", "interpolation")
             if key in options}
    client.import_files(rasters.write(folder / f"{name}.tif", heights, **options), name,
                        max_error=0,
                        **given)
    return name


def gappy_hills(rows, columns):
    heights = rasters.hills(rows, columns, "float64")
    heights[20:31, 35:50] = np.nan
    heights[np.random.default_rng(2).random(heights.shape) < 0.002] = np.nan
    return heights


def heights_at(client, name, x, y):
    return client.evaluate(name, np.c_[np.ravel(x), np.ravel(y)])[:, 0].reshape(np.shape(x))


@pytest.mark.parametrize("transform", [rasters.UTM, (WEST, 8, 6, NORTH, 6, -8)])
def test_a_slope_has_its_area_and_volume(client, tmp_path, transform):
    x, y = places(90, 120, transform)
    heights = 500 + 0.3 * (x - WEST) - 0.4 * (y - NORTH)
    heights[10:20, 30:35] = np.nan
    name = store(client, tmp_path, "slope", heights, transform=transform, nodata=np.nan)
    got = client.measure(name)
    plan = 100 * np.isfinite(heights).sum()
    assert abs(got.area - plan * 1.25 ** 0.5) <= got.area_error + 1e-9 * plan and got.tolerance_met
    assert got.integral == pytest.approx(100 * np.nansum(heights), 1e-4)
    assert got.max.value == pytest.approx(np.nanmax(heights), abs=5) and not got.HasField("volume")


def test_ground_in_degrees_is_measured_in_metres(client, tmp_path):
    transform = (10, 0.001, 0, 60.1, 0, -0.001)
    name = store(client, tmp_path, "north", np.full((100, 100), 7.0), transform=transform,
                 crs="EPSG:4326")
    square = ogr.CreateGeometryFromWkt("POLYGON((10 60,10.1 60,10.1 60.1,10 60.1,10 60))")
    square.Segmentize(0.001)
    square.Transform(osr.CoordinateTransformation(
        rasters.make_crs("EPSG:4326"),
        rasters.make_crs("+proj=laea +lat_0=60 +lon_0=10 +datum=WGS84")))
    assert client.measure(name).area == pytest.approx(square.GetArea(), 1e-5)
    # A hundredth of a degree east of its edge, where a degree is 55,716 m.
    assert client.closest(name, [(10.05, 60.05, 27), (10.11, 60.05, 7)]).distances == (
        pytest.approx([20, 557.16], 1e-4))
    hit = client.raycast(name, [(10.01, 60.05, 107, 0.01, 0, -100)])
    assert hit.points[0] == pytest.approx([10.02, 60.05, 7])
    assert hit.distances[0] == pytest.approx(np.hypot(557.16, 100), 1e-4)


@pytest.mark.parametrize("interpolation", ["spline", "linear"])
def test_no_point_of_a_terrain_is_nearer_across_tiles_and_gaps(client, tmp_path, interpolation):
    name = store(client, tmp_path, "long", gappy_hills(60, 560), nodata=np.nan,
                 interpolation=None if interpolation == "spline" else interpolation)
    x, y = places(480, 4480, (WEST, 1.25, 0, NORTH, 0, -1.25))
    dense = np.c_[x.ravel(), y.ravel(), heights_at(client, name, x, y).ravel()]
    dense = dense[np.isfinite(dense[:, 2])]
    random = np.random.default_rng(3)
    points = np.r_[random.uniform((WEST - 50, NORTH - 650, 0), (WEST + 5650, NORTH + 50, 260),
                                  (3000, 3)),
                   random.uniform(
                       (WEST + 5050, NORTH - 600, 0), (WEST + 5200, NORTH, 260), (2000, 3))]
    got = client.closest(name, points, sign="side")
    assert (abs(got.distances) <= cKDTree(dense).query(points)[0] + 1e-7).all()
    under = heights_at(client, name, *got.points.T[:2])
    np.testing.assert_allclose(under[np.isfinite(under)], got.points[np.isfinite(under), 2],
                               atol=1e-6)
    # Those on the border of a gap may round into it.
    assert np.isfinite(under).mean() > 0.97
    inner = (abs(points[:, 1] - NORTH + 450) < 100) & (abs(points[:, 0] - WEST - 2800) < 2700)
    above = points[inner, 2] - heights_at(client, name, *points[inner].T[:2])
    assert not (above * got.distances[inner] < 0).any()


def test_lines_of_sight_agree_with_a_fine_profile(client, tmp_path):
    name = store(client, tmp_path, "long", gappy_hills(60, 560), nodata=np.nan)
    random = np.random.default_rng(4)
    ends = random.uniform((WEST + 4000, NORTH - 600), (WEST + 5600, NORTH), (2, 400, 2))
    ends = np.dstack([ends, heights_at(client, name, ends[..., 0], ends[..., 1]) + [[2], [20]]])
    starts, targets = ends[:, np.isfinite(ends).all((0, 2))]
    got = client.raycast(name, starts, targets, segments=True)
    shares = np.linspace(0, 1, 8000)
    path = starts[:, None] + shares[:, None] * (targets - starts)[:, None]
    clearance = path[..., 2] - heights_at(client, name, path[..., 0], path[..., 1])
    for ray, own in enumerate(clearance):
        first = np.flatnonzero(own[:-1] * own[1:] < 0)[:1]
        length = np.linalg.norm(targets[ray] - starts[ray])
        if len(first):
            assert got.distances[ray] <= shares[first[0] + 1] * length
    hit = np.isfinite(got.distances)
    assert 40 < hit.sum() < len(starts) - 40 and "Earth is flat" in got.summary.assumptions[0]
    np.testing.assert_allclose(heights_at(client, name, *got.points[hit].T[:2]), got.points[hit, 2],
                               atol=1e-6)


def test_the_horizon_of_a_curved_earth(client, tmp_path):
    name = store(client, tmp_path, "sea", np.zeros((20, 600)),
                 transform=(WEST, 100, 0, NORTH, 0, -100))
    eye, y = (WEST + 100, NORTH - 1000, 20), NORTH - 1000
    for refraction in (0, 0.13):
        horizon = 2 * np.sqrt(2 * 20 * 6371000 / (1 - refraction))
        targets = [(WEST + 100 + share * horizon, y, 20) for share in (0.99, 1.01)]
        got = client.raycast(name, eye, targets, segments=True, refraction=refraction)
        assert np.isnan(got.distances).tolist() == [True, False] and got.summary.tolerance_met
    assert np.isnan(client.raycast(name, eye, targets, segments=True).distances).all()


def gdal_contours(path, interval):
    source = gdal.Open(str(path))
    store = ogr.GetDriverByName("Memory").CreateDataSource("")
    layer = store.CreateLayer("contours")
    layer.CreateField(ogr.FieldDefn("level", ogr.OFTReal))
    gdal.ContourGenerateEx(source.GetRasterBand(1), layer,
                           options=[f"LEVEL_INTERVAL={interval}", "ELEV_FIELD=0"])
    return [(each["level"], np.array(each.GetGeometryRef().GetPoints())[:, :2]) for each in layer]


def test_contours_are_those_of_gdal(batten, client, tmp_path):
    y, x = np.mgrid[:70, :600]
    name = store(client, tmp_path, "smooth", 103 + 80 * np.sin(x / 40) * np.cos(y / 31))
    got = client.section(name, interval=20, tolerance=0.05)
    theirs = gdal_contours(tmp_path / "smooth.tif", 20)
    assert sorted(curve.level for curve in got.curves) == sorted(level for level, _ in theirs)
    for level, line in theirs:
        ours = [own[:, :2] for curve, own in zip(got.curves, got.polylines) if curve.level == level]
        # GDAL runs straight between the samples, and holds the outermost ones.
        inner = (abs(line[:, 0] - WEST - 3000) < 2994) & (abs(line[:, 1] - NORTH + 350) < 344)
        assert shapes.to_polylines(line[inner], ours).max() < 0.3

    batten("section", name, "--interval", 20, "-o", "degrees.geojson")
    batten("section", name, "--interval", 20, "-o", "metres.geojson", "--keep-crs")
    assert "crs" not in json.loads(pathlib.Path("degrees.geojson").read_text())
    sources = [ogr.Open(f"{each}.geojson") for each in ("degrees", "metres")]
    assert sources[1].GetLayer().GetSpatialRef().GetAuthorityCode(None) == "32611"
    for degrees, metres in zip(*(source.GetLayer() for source in sources), strict=True):
        line = degrees.GetGeometryRef()
        line.TransformTo(rasters.make_crs("EPSG:32611"))
        np.testing.assert_allclose(line.GetPoints(), metres.GetGeometryRef().GetPoints(), 0, 1e-5)
        assert degrees["level"] == metres["level"]


def test_contours_of_whole_numbers_with_lakes_and_gaps_end_only_at_borders(client, tmp_path):
    heights = np.maximum(rasters.hills(80, 540).round(), 100).astype("int16")
    heights[20:31, 35:50] = -1
    name = store(client, tmp_path, "lakes", heights, nodata=-1)
    got = client.section(name, interval=20)
    assert got.result.tolerance_met and 100 in [curve.level for curve in got.curves]
    for curve, line in zip(got.curves, got.polylines):
        on_it = heights_at(client, name, *line.T[:2])
        assert np.nanmax(abs(on_it - curve.level)) < 1e-5
        for x, y in [] if curve.closed else (line[[0, -1], :2] - (WEST, NORTH)) * (0.1, -0.1):
            at_gap = abs(shapes.to_box(np.array([x, y]), (35, 20), (50, 31))) < 1e-6
            assert at_gap or min(x, 540 - x, y, 80 - y) < 1e-6
    # Each change of side between two samples is a crossing of a contour.
    x, y = places(80, 540)
    rows, columns = np.nonzero(np.diff(heights > 160.5, axis=1) & (np.abs(np.diff(heights)) < 50))
    between = np.c_[x[rows, columns] + 5, y[rows, columns]]
    lines = [line[:, :2] for line in client.section(name, levels=[160.5]).polylines]
    assert shapes.to_polylines(between, lines).max() <= 5.5


def test_an_upright_plane_gives_a_profile(client, tmp_path):
    name = store(client, tmp_path, "hills", rasters.hills(50, 60, "float64"))
    [line] = client.section(name, [1, 2, 0, -(WEST + 2 * NORTH - 200)], tolerance=0.01).polylines
    points = shapes.along(line)[1:]
    assert abs(heights_at(client, name, *points.T[:2]) - points[:, 2]).max() < 0.02


def test_cut_and_fill_within_a_polygon_are_numpys(batten, client, tmp_path):
    before = rasters.hills(120, 150, "float64")
    x, y = places(120, 150)

    def change(x, y):
        return 4 * np.sin((x - WEST) / 170) * np.cos((y - NORTH) / 130) + 1

    after = before + change(x, y)
    after[40:50, 60:80] = np.nan
    store(client, tmp_path, "before", before)
    store(client, tmp_path, "after", after / 0.3048, nodata=np.nan, height_unit="ft")
    got = client.compare("before", "after")
    sums = [100 * np.nansum(np.maximum(sign * (after - before), 0)) for sign in (-1, 1)]
    assert [got.earthwork.cut, got.earthwork.fill] == pytest.approx(sums, 1e-3)
    assert got.earthwork.area == pytest.approx(100 * (18000 - 200)) and got.tolerance_met
    # Beside the gap, the two splines differ by a little more than their samples.
    assert (got.change.min, got.change.max) == pytest.approx((-3, 5.2), abs=0.21)

    corners = np.array([(103, -707), (1411, -613), (622, -1153)])
    got = batten.json("compare", "before", "after", "--name", "change", "--polygon",
                      ",".join(map(str, (corners + (WEST, NORTH)).ravel())))
    fine = np.stack(places(4800, 6000, (0, 0.25, 0, 0, 0, -0.25)), -1)
    inside = np.all([np.cross(end - start, fine - start) < 0
                     for start, end in zip(corners, np.roll(corners, -1, 0))], 0)
    values = change(*(fine[inside] + (WEST, NORTH)).T)
    for key, sign in ("cut", -1), ("fill", 1):
        assert got["earthwork"][key] == pytest.approx(
            np.maximum(sign * values, 0).sum() / 16, abs=got["earthwork"]["error"] + 10)
    assert got["forward"]["mean"] == pytest.approx(abs(values).mean(), 1e-4)
    batten("export", "change", "-o", "change.tif")
    stored = rasters.heights("change.tif")
    expected = change(*places(*stored.shape, gdal.Open("change.tif").GetGeoTransform()))
    assert np.nanmax(abs(stored - expected)) < 1e-4
    assert np.isfinite(stored).sum() == pytest.approx(inside.sum() / 1600, 0.01)


def test_grids_that_differ_and_surveys_are_compared_where_both_have_data(client, tmp_path):
    def ground(x, y):
        return 50 + 0.02 * (x - WEST) + 0.01 * (y - NORTH)

    store(client, tmp_path, "coarse", ground(*places(60, 60)))
    finer = (WEST + 203, 3, 0, NORTH - 101, 0, -3)
    store(client, tmp_path, "finer", ground(*places(300, 300, finer)) + 2, transform=finer)
    earth = client.compare("coarse", "finer").earthwork
    assert (earth.area, earth.fill, earth.cut) == pytest.approx((397 * 499, 2 * 397 * 499, 0))

    points = methods.grid_points(101, 101).reshape(-1, 2) * 4
    points = points[(points[:, 0] <= 100) | (points[:, 1] <= 100)] + (WEST + 50, NORTH - 500)
    client.fit(np.c_[points, ground(*points.T) - 1], name="survey", tolerance=1e-4,
               site={"crs": "EPSG:32611"})
    got = client.compare("coarse", "survey", name="dug")
    assert got.earthwork.cut == pytest.approx(70000,
                                              0.15) and got.forward.mean == pytest.approx(1, 1e-4)
    assert got.earthwork.area == pytest.approx(client.measure("survey", mask_gaps=True).plan_area,
                                               1e-3)
    corner = [(WEST + 440, NORTH - 110, 100, 0, 0, -1)]
    assert "continues across" in client.raycast("survey", corner).summary.assumptions[0]
    assert np.isnan(client.raycast("survey", corner, mask_gaps=True).distances[0])
    lengths = [sum(curve.length for curve in client.section("survey", levels=[53],
                                                            mask_gaps=mask).curves)
               for mask in (False, True)]
    assert lengths[1] < 0.6 * lengths[0]


def test_flattening_reports_the_earth_that_it_moved(batten, client, tmp_path):
    before = rasters.hills(100, 100, "float64")
    store(client, tmp_path, "site", before)
    region = f"{WEST + 200},{NORTH - 700},{WEST + 800},{NORTH - 300}"
    earth = batten.json("edit", "site", "--flatten", 150, "--region", region)["earthwork"]
    batten("export", "site", "-o", "after.tif")
    moved = 100 * (rasters.heights("after.tif") - before)
    assert earth["net"] == pytest.approx(moved.sum(), 1e-4)
    assert (earth["cut"], earth["fill"]) == pytest.approx(
        (-moved[moved < 0].sum(), moved[moved > 0].sum()), 5e-3)
    said = batten("edit", "site", "--flatten", "mean", "--region", region)
    assert "cut " in said and " m^3" in said


def test_grounds_that_cannot_be_compared_say_why(client, tmp_path):
    heights = rasters.hills(30, 30)
    store(client, tmp_path, "here", heights)
    for options, words in (({"transform": (WEST + 900, 10, 0, NORTH, 0, -10)}, "do not overlap"),
                           ({"crs": "EPSG:32612"}, 'CRS of the second is "EPSG:32612"'),
                           ({"vertical_datum": "ellipsoid"}, "vertical datums")):
        with pytest.raises(package.FailedPrecondition, match=words):
            client.compare("here", store(client, tmp_path, "there", heights, **options))
    with pytest.raises(package.FailedPrecondition, match="within the area"):
        client.compare("here", "here", polygon=[(0, 0), (1, 0), (0, 1)])
    with pytest.warns(package.BattenWarning, match="only 25% of the area"):
        client.compare("here", "here", area={"ranges": [(WEST, WEST + 600), (NORTH - 600, NORTH)]})
    left, right = heights.copy(), heights.copy()
    left[:, 15:] = right[:, :15] = np.nan
    with pytest.raises(package.FailedPrecondition, match="where they have data"):
        client.compare(store(client, tmp_path, "left", left, nodata=np.nan),
                       store(client, tmp_path, "right", right, nodata=np.nan))


def test_a_stack_answers_as_its_members(client, tmp_path):
    store(client, tmp_path, "base", np.full((60, 60), 10.0))
    store(client, tmp_path, "patch", np.full((100, 100), 15.0),
          transform=(WEST + 200, 2, 0, NORTH - 200, 0, -2))
    client.create({"stack": {"members": ["patch", "base"]}}, "stacked",
                  allow_existing=True)
    rays = [(WEST + 50, NORTH - 50, 20, 0, 0, -1), (WEST + 300, NORTH - 300, 20, 0, 0, -1)]
    expected = 20 - heights_at(client, "stacked", *np.transpose(rays)[:2])
    assert client.raycast("stacked", rays).distances == pytest.approx(expected)
    assert client.measure("stacked").plan_area == pytest.approx(360000, 1e-3)
    assert client.compare("base", "stacked").max_distance == pytest.approx(
        np.ptp(expected), abs=0.5)


def test_a_terrain_and_its_mesh(client, tmp_path):
    name = store(client, tmp_path, "hills", rasters.hills(40, 40, "float64"))
    mesh = client.tessellate(name, 0.5)
    got = client.compare(shapes.mesh_model(mesh.positions, mesh.triangles, "m"), name)
    samples = client.closest(name, methods.samples_on(methods.corners_of(mesh), 20)).distances
    assert samples.max() - got.forward.max_error <= got.forward.max < 1.05 * samples.max()
    # The terrain reaches half a cell past its outermost samples.
    assert got.backward.max == pytest.approx(50 ** 0.5, 0.3)
