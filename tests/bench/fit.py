"""Fits beside scipy's FITPACK and uniform tensor splines, and at ten million points."""

import pathlib
import struct
import tempfile
import warnings

import numpy as np
from osgeo import gdal
from scipy import interpolate, ndimage, sparse

from bench.common import DATA, best_time, mean, report
from support import splines
from support.api import Api
from support.programs import Server
from support.splines import farthest


def least_squares_surface(server):
    count, knots = 1_000_000, np.linspace(0, 1, 31)[1:-1]
    random = np.random.default_rng(1)
    x, y = random.random((2, count))
    z = np.sin(9 * x) * np.cos(7 * y) + 0.01 * random.normal(size=count)
    api, answers = Api(server.grpc), {}
    request = api.request("Geometry.Fit", {"nurbs": {"knots": [{"values": list(knots)}] * 2}})
    request.points.type, request.points.rows, request.points.columns = 1, count, 3
    request.points.data = np.c_[x, y, z].tobytes()
    ours = best_time(3, lambda: answers.update(ours=list(api.call("Geometry.Fit", request))[-1]))
    box = [x.min(), x.max(), y.min(), y.max()]
    theirs = best_time(3, lambda: answers.update(
        theirs=interpolate.LSQBivariateSpline(x, y, z, knots, knots, bbox=box)))
    np.testing.assert_allclose(answers["ours"].result.model.nurbs.patches[0].control_points,
                               answers["theirs"].get_coeffs(), atol=1e-7)
    report("least squares, 1 M points: speed / scipy", theirs / ours, ">=", 20,
           f"{ours:.2f} s against {theirs:.1f}")


def airfoils(batten, folder):
    ratios, dense = [], np.linspace(0, 1, 40_001)
    for path in sorted((DATA / "cad/airfoil").glob("*.dat")):
        # A polyline through the points gives them back in the order that Batten reads.
        batten("fit", path, "--interpolate", "--degree", 1, "--name", "foil")
        batten("export", "foil", "-o", folder / "foil.json")
        points = splines.read_model(folder / "foil.json")[0].points
        trials = []
        for smoothing in np.geomspace(1e-11, 1e-2, 200):
            spline = interpolate.splprep(points.T, s=smoothing)[0]
            trials.append((len(spline[1][0]),
                           farthest(points, np.transpose(interpolate.splev(dense, spline)))))
        for tolerance in (1e-3, 1e-4):
            batten("fit", path, "--tolerance", tolerance, "--name", "foil")
            batten("export", "foil", "-o", folder / "foil.json")
            curve = splines.read_model(folder / "foil.json")[0]
            assert farthest(points, curve(dense[:, None])) <= 1.001 * tolerance
            ratios.append(len(curve.points) / min(n for n, error in trials if error <= tolerance))
    report("airfoils: control points / splprep's best", mean(ratios), "<=", 0.8,
           f"worst {max(ratios):.2f}, of {len(ratios)}")


def uniform_error(points, spans):
    """The largest residual of a biquadratic least-squares fit on about square cells."""
    sides = np.ptp(points[:, :2], axis=0)
    counts = np.ceil(spans * sides / sides.max()).astype(int)
    x, y = (interpolate.BSpline.design_matrix(
        ((points[:, k] - points[:, k].min()) / sides[k] * n).clip(0, n), np.arange(-2., n + 3), 2)
        for k, n in enumerate(counts))
    columns = x.indices.reshape(-1, 3, 1) * y.shape[1] + y.indices.reshape(-1, 1, 3)
    design = sparse.csr_matrix(
        ((x.data.reshape(-1, 3, 1) * y.data.reshape(-1, 1, 3)).ravel(), columns.ravel(),
         9 * np.arange(len(points) + 1)), (len(points), x.shape[1] * y.shape[1]))
    heights = points[:, 2] - points[:, 2].mean()
    normal = design.T @ design + 1e-9 * sparse.eye(design.shape[1])
    solution = sparse.linalg.spsolve(normal.tocsc(), design.T @ heights)
    return design.shape[1], np.abs(design @ solution - heights).max()


def lidar_ground(batten):
    path = DATA / "terrain/autzen_trim.las"
    content = path.read_bytes()
    records = np.frombuffer(content, [("xyz", "<3i4"), ("", "3u1"), ("kind", "u1"), ("", "18u1")],
                            offset=struct.unpack_from("<I", content, 96)[0])
    points = records["xyz"][records["kind"] & 31 == 2] * struct.unpack_from("<3d", content, 131)
    trials = [uniform_error(points, spans) for spans in np.geomspace(40, 700, 50)]
    ratios, details = [], []
    for tolerance in (2, 1, 0.5, 0.25):
        result = batten.json("fit", path, "--classes", 2, "--tolerance", tolerance, "--name", "lr")
        assert result["toleranceMet"] and int(result["points"]) == len(points)
        ours = int(result["model"]["summary"]["controlPoints"])
        theirs = min(count for count, error in trials if error <= tolerance)
        ratios.append(ours / theirs)
        details.append(f"{tolerance} ft: {ours} / {theirs}")
    report("lidar ground: LR / uniform coefficients", max(ratios), "<=", 0.5, "; ".join(details))


def large_clouds(folder):
    """Samples of a 1 m DEM, mirrored to give ten times the points ten times the area."""
    random, figures = np.random.default_rng(1), []
    ground = gdal.Open(str(DATA / "terrain/slovenia_lidar_1m.tif")).ReadAsArray().astype(float)
    for count in (10**6, 10**7):
        with open(folder / "cloud.csv", "w") as file:
            for _ in range(count // 10**5):
                places = random.random((10**5, 2)) * count**0.5
                heights = ndimage.map_coordinates(ground, places.T, order=1, mode="mirror")
                rows = np.c_[places, heights + 0.02 * random.normal(size=10**5)]
                file.write("%.3f,%.3f,%.3f\n" * 10**5 % tuple(rows.ravel()))
        with Server(folder / str(count)) as server:
            results = []
            seconds = best_time(3, lambda: results.append(server.cli.json(
                "fit", folder / "cloud.csv", "--tolerance", 0.25, "--name", "cloud")))
            assert results[0]["toleranceMet"]
            figures.append((seconds, server.megabytes("VmHWM"),
                            results[0]["model"]["summary"]["controlPoints"]))
    (small, _, few), (large, megabytes, many) = figures
    report("10 M points: peak megabytes", megabytes, "<=", 1500)
    report("10 M points: time / 1 M points", large / small, "<=", 12,
           f"{large:.1f} s for {many} coefficients against {small:.1f} for {few}")


warnings.simplefilter("ignore")  # FITPACK's, about smoothing factors that it cannot reach.
with tempfile.TemporaryDirectory() as work, Server(work) as running:
    least_squares_surface(running)
    if DATA:
        airfoils(running.cli, pathlib.Path(work))
        lidar_ground(running.cli)
        large_clouds(pathlib.Path(work))
