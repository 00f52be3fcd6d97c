"""Height surfaces from point clouds, against scipy's B-splines, GDAL and closed forms."""

import csv
import json
import pathlib

import numpy as np
import pytest
from osgeo import gdal, osr

from support import las, meshes, rasters, refined, tiles

ORIGIN = np.array([5e5, 4e6])


def ground(places):
    x, y = (places - ORIGIN).T / 100
    return (
        200
        + 9 * np.sin(3 * x) * np.cos(2 * y)
        + 5 * np.exp(-90 * (x - 0.3) ** 2 - 90 * (y - 0.6) ** 2)
    )


def survey(seed, count, noise=0.01):
    random = np.random.default_rng(seed)
    places = ORIGIN + 100 * random.random((count, 2))
    return np.c_[places, ground(places) + random.uniform(-noise, noise, count)]


def save(points, path="points.csv"):
    np.savetxt(path, points, delimiter=",", fmt="%.17g")
    return path


def fit(batten, points, *options):
    return batten.json("fit", save(points), "--name", "fit", *options)


def evaluate(batten, places, *options, model="fit"):
    batten("eval", model, "--at", save(places, "at.csv"), "-o", "at.npy", *options)
    return np.load("at.npy")


def oracle(batten, places, model="fit"):
    batten("export", model, "-o", "oracle.json")
    return refined.evaluate("oracle.json", places)[:, 0]


def count(result):
    return int(result["model"]["summary"]["controlPoints"])


@pytest.mark.parametrize("seed, options", enumerate([
    [], ["--degree", 1], ["--degree", 3], ["--degree", 5], ["--solver", "mba"],
    ["--solver", "least-squares"], ["--one-function"], ["--tile-control-points", 64],
    ["--smoothing", 1]]))
def test_a_fit_meets_its_tolerance_and_reports_its_residuals(batten, seed, options):
    points = survey(seed, 3000)
    result = fit(batten, points, "--tolerance", 0.04, "--residuals", "r.npy", *options)
    residuals = points[:, 2] - oracle(batten, points[:, :2])
    assert np.abs(residuals).max() <= 0.04 and result["toleranceMet"]
    np.testing.assert_allclose(np.load("r.npy"), np.c_[points[:, :2], residuals], rtol=0, atol=1e-8)
    np.testing.assert_allclose(
        [result["maxResidual"], result["meanResidual"], result["rmsResidual"]],
        [np.abs(residuals).max(), np.abs(residuals).mean(), np.mean(residuals**2)**.5], atol=1e-8)
    assert count(result) < 1500
    between = ORIGIN + np.random.default_rng(1).uniform(5, 95, (2000, 2))
    assert np.abs(evaluate(batten, between)[:, 0] - ground(between)).max() < 0.4


def test_a_large_cloud_is_fitted_on_the_device(batten):
    points, launches = survey(1, 300_000), batten.launches()
    assert fit(batten, points, "--tolerance", 0.02)["toleranceMet"]
    assert batten.launches() > launches
    assert np.abs(evaluate(batten, points[:, :2])[:, 0] - points[:, 2]).max() <= 0.02


def test_a_polynomial_needs_no_refinement(batten):
    x, y = np.random.default_rng(1).uniform(-1, 1, (2, 900))
    assert count(fit(batten, np.c_[x, y, x * x + y * y - x * y], "--tolerance", 1e-9)) == 9
    for points in ([[0, 0, 1], [1, 0, 2], [0, 1, 4]], [[0, 0, 7], [1, 0, 7], [0, 1e-9, 7]]):
        assert fit(batten, points)["toleranceMet"]
    assert "one line" in batten.fails("fit", save(np.c_[x, x, y]), "--name", "no")


def test_contradictions_are_reported_and_cost_little(batten):
    points = survey(1, 2000)
    clean = count(fit(batten, points, "--tolerance", 0.1))
    # Two of these can be served together with their originals, and two cannot.
    more = points[:4] + [[0, 0, 0.19], [0, 0, -0.1], [0, 0, 3], [1e-9, 0, 3]]
    result = fit(batten, np.r_[points, more], "--tolerance", 0.1)
    assert result["pointsOutside"] == "4" and "4 points share" in result["warnings"][0]
    assert result["maxResidual"] < 1.53 and count(result) < clean + 400
    result = fit(batten, points, "--tolerance", 1e-4, "--max-control-points", 500)
    assert count(result) == 500 and "stopped at 500" in result["warnings"][0]


@pytest.mark.parametrize("seed", range(4))
def test_gaps_do_not_overshoot_and_have_no_data(batten, seed):
    points = survey(seed, 6000, noise=0.3)
    radius = np.linalg.norm(points[:, :2] - ORIGIN - 60, axis=1)
    # A wall rises steeply towards the gap.
    points = (points + np.outer(30 * np.exp(25 - radius), [0, 0, 1]))[radius > 25]
    result = fit(batten, points, "--tolerance", 0.2, "--degree", 1 + seed)
    assert result["toleranceMet"] and 0.78 < result["model"]["site"]["covered"] < 0.86
    gap = ORIGIN + 60 + np.random.default_rng(1).uniform(-14, 14, (3000, 2))
    heights = evaluate(batten, gap)
    assert points[:, 2].min() - 0.21 < heights.min() and heights.max() < points[:, 2].max() + 0.21
    assert np.isnan(evaluate(batten, gap, "--mask-gaps")).all()
    assert np.isfinite(evaluate(batten, points[:, :2], "--mask-gaps")).all()
    batten("tessellate", "fit", "--mask-gaps", "-o", "fit.ply")
    corners = meshes.read_triangles("fit.ply")[..., :2] - ORIGIN - 60
    assert np.linalg.norm(corners.mean(1), axis=1).min() > 19
    assert fit(batten, points, "--max-gap", 60)["model"]["site"]["covered"] == 1


def test_the_space_between_survey_lines_has_data(batten):
    places = ORIGIN + np.mgrid[0:101:10, 0:100:0.05].reshape(2, -1).T
    assert fit(batten, np.c_[places, ground(places)])["model"]["site"]["covered"] == 1


@pytest.mark.parametrize("degree, tolerance", [(1, 0.02), (2, 0.3), (2, 0.01), (3, 0.02)])
def test_a_mesh_is_within_its_tolerance_everywhere_and_has_no_cracks(batten, degree, tolerance):
    points = survey(degree, 3000, noise=0.1)
    fit(batten, points, "--tolerance", 0.09, "--degree", degree)
    summary = batten.json("tessellate", "fit", "--tolerance", tolerance, "-o", "fit.ply")
    triangles = meshes.read_triangles("fit.ply")
    weights = np.random.default_rng(1).dirichlet([0.5] * 3, (len(triangles), 8))
    samples = (weights @ (triangles - [*ORIGIN, 0])).reshape(-1, 3)
    error = np.abs(evaluate(batten, samples[:, :2] + ORIGIN, "--clamp")[:, 0] - samples[:, 2]).max()
    assert (
        0.8 * tolerance < error <= summary["maxError"] + 1e-7 and summary["maxError"] <= tolerance
    )
    areas = np.cross(*(triangles[:, k, :2] - triangles[:, 0, :2] for k in (1, 2))) / 2
    assert areas.min() > 0 and areas.sum() == pytest.approx(np.ptp(points[:, :2], axis=0).prod())
    corners = np.unique(triangles.reshape(-1, 3), axis=0)[:, :2]
    on_border = ((corners == corners.min(0)) | (corners == corners.max(0))).any(1)
    assert meshes.open_edges(triangles) == on_border.sum()
    rough = batten.json(
        "tessellate", "fit", "--tolerance", 1e-5, "--max-triangles", 99, "-o", "a.ply"
    )
    assert int(rough["triangles"]) <= 99 and not rough.get("toleranceMet")


@pytest.mark.parametrize("method", ["lr", "nurbs"])
def test_a_fit_with_a_crs_is_a_terrain(batten, server, method):
    points = survey(1, 4000)
    points = points[np.abs(points[:, :2] - ORIGIN - 75).max(1) > 12]
    fit(batten, points, "--crs", "EPSG:32611", "--tolerance", 0.03, "--method", method)
    for ending in ("batten", "json"):
        batten("export", "fit", "-o", f"copy.{ending}")
        batten("import", f"copy.{ending}", "--name", "fit")
    batten("export", "fit", "--cell-size", 2, "-o", "fit.tif")
    dataset, heights = gdal.Open("fit.tif"), rasters.heights("fit.tif")
    assert dataset.GetSpatialRef().GetAuthorityCode(None) == "32611"
    assert dataset.GetGeoTransform() == (ORIGIN[0], 2, 0, ORIGIN[1] + 100, 0, -2)
    middles = ORIGIN + np.stack(np.meshgrid(np.arange(1, 100, 2), np.arange(99, 0, -2)), -1)
    expected = evaluate(batten, middles.reshape(-1, 2), "--mask-gaps").reshape(50, 50)
    np.testing.assert_allclose(heights, expected, atol=1e-4)
    assert np.isnan(heights[12, 37]) and np.isfinite(heights[20:]).all()

    place = ORIGIN + [30, 60]
    longitude, latitude = tiles.convert("EPSG:32611", "EPSG:4326", place[:1], place[1:])[:2]
    longitudes, latitudes, pixels = tiles.raster_tile(
        server, "fit", *tiles.raster_tile_at(19, longitude[0], latitude[0]))
    nearest = np.hypot(longitudes - longitude, latitudes - latitude).argmin()
    assert pixels.flat[nearest] == pytest.approx(ground(place), abs=0.1)
    assert tiles.metadata(server, "fit")["format"] == "quantized-mesh-1.0"
    batten(
        "terrain",
        "fit",
        "--profile",
        "500030,4000060,500075,4000075",
        "--samples",
        0,
        "-o",
        "p.npy",
    )
    np.testing.assert_allclose(np.load("p.npy")[:, -1], [ground(place), np.nan], atol=0.05)
    assert batten.json("terrain", "fit", "--tolerance", 0.1)["toleranceMet"]
    batten("terrain", "fit", "--region", "500010,4000020,500030,4000050", "-o", "part.ply")
    assert np.ptp(meshes.read_triangles("part.ply"), axis=(0, 1))[:2].tolist() == [20, 30]


def test_slopes_in_degrees_are_measured_on_the_ground(batten):
    longitude, latitude = np.random.default_rng(1).uniform(-0.01, 0.01, (2, 99))
    fit(
        batten,
        np.c_[longitude, latitude, 111319.49 * longitude],
        "--crs",
        "EPSG:4326",
        "--tolerance",
        1e-6,
    )
    np.testing.assert_allclose(
        evaluate(batten, [[0, 0]], "--normal")[0, 1:], [-(0.5**0.5), 0, 0.5**0.5], atol=1e-6
    )
    assert "swapped" in batten.fails(
        "fit", save(survey(1, 9)), "--crs", "EPSG:4326", "--name", "no"
    )


@pytest.mark.parametrize("minor, keys", [(2, True), (3, False), (4, False)])
def test_a_las_files_crs_comes_with_it(batten, minor, keys):
    def write(path, code):
        crs = osr.SpatialReference()
        crs.ImportFromEPSG(code)
        record = ((34735, np.array([1, 1, 0, 2, 1024, 0, 1, 1, 3072, 0, 1, code], "<u2").tobytes())
                  if keys else (2112, crs.ExportToWkt().encode() + b"\0"))
        las.write(path, survey(code, 50) - [*ORIGIN, 0], [2] * 50, minor, 1, record)
        return path

    model = batten.json("fit", write("a.las", 2227), "--name", "fit")["model"]
    assert (model["site"]["crs"], model["units"]) == ("EPSG:2227", "us-ft")
    assert "CRS differs" in batten.fails("fit", "a.las", write("b.las", 32611), "--name", "no")
    batten("fit", "a.las", "b.las", "--crs", "EPSG:32611", "--name", "fit")


@pytest.mark.parametrize("seed, sizes", enumerate([(9000, 9000), (20000, 3000), (3000, 20000)]))
def test_deconfliction_rejects_a_shifted_stretch_and_nothing_else(batten, seed, sizes):
    good, old = survey(seed, sizes[0], 0.1), survey(seed + 9, sizes[1], 0.1)
    good = good[good[:, 0] < ORIGIN[0] + 70]
    options = ["--priorities", "1,2", "--tolerance", 0.25, "--name", "fit", "--rejected", "out.csv"]
    result = batten.json("fit", save(old, "old.csv"), save(good, "good.csv"), *options)
    assert [int(each["kept"]) for each in result["surveys"]] == [len(old), len(good)]
    shifted = np.linalg.norm(old[:, :2] - ORIGIN - 35, axis=1) < 20
    # Where the better survey does not reach, nothing contradicts a shift.
    old[:, 2] += 1.5 * shifted + 1.5 * np.clip(old[:, 0] - ORIGIN[0] - 80, 0, 5) / 5
    result = batten.json("fit", save(old, "old.csv"), "good.csv", *options)
    rows = list(csv.DictReader(pathlib.Path("out.csv").read_text().splitlines()))
    rejected = np.isin(np.arange(len(old)), [int(row["point"]) - 1 for row in rows])
    assert {row["survey"] for row in rows} == {"1"} and "offset" in {row["reason"] for row in rows}
    assert int(result["surveys"][0]["rejected"]) == len(rows) and result["toleranceMet"]
    assert rejected[shifted].all() and rejected[~shifted].mean() < 0.01
    assert np.median([float(row["offset"]) for row in rows]) == pytest.approx(1.5, abs=0.1)
    assert np.abs(evaluate(batten, old[shifted, :2])[:, 0] - ground(old[shifted, :2])).max() < 0.3


@pytest.mark.parametrize("truncated", [False, True])
@pytest.mark.parametrize("seed", range(4))
def test_hierarchies_are_evaluated_as_defined(batten, seed, truncated):
    random, levels = np.random.default_rng(seed), []
    for number, boxes in enumerate([[], [0, 5, 1, 6, 3, 8, 4, 8], [2, 9, 4, 10, 8, 16, 10, 15]]):
        axes = [
            {
                "degree": p,
                "knots": np.clip(
                    np.arange(-p, 4 * 2**number + p + 1) / 2**number, 0, 4
                ).tolist(),
            }
            for p in (1 + seed % 3, 1 + seed // 2)
        ]
        levels.append({"axes": axes} | ({"boxes": boxes} if boxes else {}))
    hierarchy, at = {"levels": levels, "truncated": truncated}, random.uniform(0, 4, (300, 2))
    basis = refined.hierarchy_basis(hierarchy, at)
    points = random.random((basis.shape[1], 3))
    model = {"refined": {"hierarchy": hierarchy, "controlPoints": points.ravel().tolist()}}
    pathlib.Path("h.json").write_text(json.dumps(model))
    np.testing.assert_allclose(evaluate(batten, at, model="h.json"), basis @ points, atol=1e-10)
    model["refined"]["controlPoints"].pop()
    pathlib.Path("h.json").write_text(json.dumps(model))
    assert f"has {len(points)} B-splines" in batten.fails("import", "h.json", "--name", "no")


def test_thb_compresses_a_terrain_and_a_surface_in_space(batten):
    middles = ORIGIN + np.stack(
        np.meshgrid(np.arange(1, 100, 2), np.arange(79, 0, -2)), -1
    ).reshape(-1, 2)
    rasters.write(
        "dem.tif",
        ground(middles).reshape(40, 50),
        transform=(ORIGIN[0], 2, 0, ORIGIN[1] + 80, 0, -2),
    )
    result = batten.json(
        "compress", "dem.tif", "--method", "thb", "--max-error", 0.1, "--name", "thb"
    )
    assert (
        np.abs(oracle(batten, middles, "thb") - ground(middles)).max() <= result["maxError"] <= 0.1
    )
    assert count(result) < 900 and result["model"]["site"]["crs"] == "EPSG:32611"
    assert "cannot be met" in batten.fails(
        "compress", "dem.tif", "--method", "thb", "--max-levels", 1, "--max-error", 0.1,
        "--name", "no")
    assert (
        int(
            batten.json(
                "compress", "dem.tif", "--method", "thb", "--max-bytes", 5000, "--name", "thb"
            )["bytes"]
        )
        <= 5000
    )

    batten("fit", "--formula", "u", "--formula", "v", "--formula", "exp(-40*(u^2+v^2))",
           "--domain=-1,1,-1,1", "--tolerance", 1e-4, "--name", "bump")
    batten("compress", "bump", "--method", "thb", "--max-error", 0.01, "--name", "thb")
    assert batten.json("tessellate", "thb", "--tolerance", 0.005, "-o", "thb.ply")["toleranceMet"]
    x, y, z = meshes.read_triangles("thb.ply").reshape(-1, 3).T
    assert np.abs(z - np.exp(-40 * (x * x + y * y))).max() < 0.011 and z.max() > 0.98


@pytest.mark.parametrize("options, words", [
    (["--solver", "mba", "--method", "nurbs"], "lr does not apply"),
    (["--shape", "curve", "--crs", "EPSG:32611"], "for a height surface"),
    (["--max-control-points", 5], "at least 9"), (["--smoothing", 0], "lr.smoothing"),
    (["--priorities", "1,2"], "2 entries for 1 surveys"), (["--max-gap", 0], "max_gap"),
    (["--crs", "nonsense"], "not understood"), (["--vertical-datum", "egm96"], "needs a crs")])
def test_choices_that_cannot_work_are_named(batten, options, words):
    assert words in batten.fails("fit", save(survey(1, 20)), "--name", "no", *options)


def test_real_soundings_and_lidar_fit_with_defaults(batten, data):
    path = data / "terrain/baja_soundings.csv"
    result = batten.json("fit", path, "--name", "fit")
    points = np.loadtxt(path, delimiter=",", skiprows=1)
    outside = np.abs(evaluate(batten, points[:, :2])[:, 0] - points[:, 2]) > result["tolerance"]
    # Three soundings at this one position span 290 m.
    assert np.unique(points[outside, :2], axis=0).tolist() == [[252.1253, 22.7589]]
    assert int(result["pointsOutside"]) == outside.sum()
    # One ship's track near here lies kilometres below those beside it.
    assert len(result["warnings"]) == 2 and "overshoots" in result["warnings"][1]
    assert result["check"]["overshootAt"] == pytest.approx([245.7, 24.5], abs=0.6)
    assert result["model"]["summary"]["bounds"][2]["max"] < 300
    assert batten.json("tessellate", "fit", "--tolerance", 200, "-o", "fit.ply")["toleranceMet"]

    result = batten.json("fit", data / "terrain/autzen_trim.las", "--classes", 2, "--name", "fit")
    assert result["toleranceMet"] and result["points"] == "26107" and count(result) < 5000
    assert result["model"]["units"] == "ft" and "Lambert" in result["model"]["site"]["crs"]
