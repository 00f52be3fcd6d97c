"""Fits beside scipy's FITPACK."""

import pathlib
import tempfile
import warnings

import numpy as np
from scipy import interpolate, spatial

from bench.common import DATA, best_time, mean, report
from support import splines
from support.api import Api
from support.programs import Server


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
    theirs = best_time(1, lambda: answers.update(
        theirs=interpolate.LSQBivariateSpline(x, y, z, knots, knots, bbox=box)))
    np.testing.assert_allclose(answers["ours"].result.model.nurbs.patches[0].control_points,
                               answers["theirs"].get_coeffs(), atol=1e-7)
    report("least squares, 1 M points: speed / scipy", theirs / ours, ">=", 20,
           f"{ours:.2f} s against {theirs:.1f}")


def farthest(points, curve):
    """The largest distance from the points to a dense polyline."""
    nearest = spatial.cKDTree(curve).query(points)[1].clip(1, len(curve) - 2)
    along = curve[nearest + 1] - curve[nearest - 1]
    offset = points - curve[nearest - 1]
    share = ((offset * along).sum(1) / (along * along).sum(1)).clip(0, 1)
    return np.linalg.norm(offset - share[:, None] * along, axis=1).max()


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


warnings.simplefilter("ignore")  # FITPACK's, about smoothing factors that it cannot reach.
with tempfile.TemporaryDirectory() as work, Server(work) as running:
    least_squares_surface(running)
    if DATA:
        airfoils(running.cli, pathlib.Path(work))
