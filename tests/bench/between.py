"""Fits between their points, beside the best of scipy, on problems with a known truth."""

import os

import tempfile
import warnings

import numpy as np
from scipy import interpolate

from bench.common import best_time, mean, report, use_python_client
from support import truths
from support.programs import Server
from support.splines import farthest

batten = use_python_client()
SEED = int(os.environ.get("SEED", 1))


def graph_peers(rows):
    x, y = rows.T
    for peer in (interpolate.CubicSpline, interpolate.PchipInterpolator, interpolate.interp1d,
                 interpolate.Akima1DInterpolator, interpolate.make_smoothing_spline):
        spline = peer(x, y)
        yield peer.__name__, lambda at: spline(at[:, 0])


def surface_peers(rows):
    """Each is tried on the places as they are, and scaled to a square."""
    places, heights = rows[:, :2], rows[:, 2]
    lines = [np.unique(along) for along in places.T]
    if len(lines[0]) * len(lines[1]) == len(rows):
        table = interpolate.RectBivariateSpline(*lines, heights.reshape(len(lines[0]), -1))
        yield "RectBivariateSpline", lambda at: table.ev(*at.T)
    for scale in (1, np.ptp(places, axis=0)):
        scaled = places / scale
        peers = {"CloughTocher": interpolate.CloughTocher2DInterpolator(scaled, heights),
                 "LinearND": interpolate.LinearNDInterpolator(scaled, heights)}
        for kernel in ("thin_plate_spline", "cubic", "quintic"):
            peers[f"RBF {kernel}"] = interpolate.RBFInterpolator(scaled, heights, kernel=kernel)
        for name, peer in peers.items():
            yield name, lambda at: peer(at / scale)


def default_fits(client):
    ratios = {}
    for problem in [*truths.graphs(SEED), *truths.surfaces(SEED)]:
        rows, probes = problem.rows, problem.probes
        truth = problem.truth(*probes.T)
        peers = graph_peers(rows) if probes.shape[1] == 1 else surface_peers(rows)
        theirs, best = min((np.nanmax(np.abs(peer(probes) - truth)), name) for name, peer in peers)
        fits = []
        seconds = best_time(1, lambda: fits.append(client.fit(rows)))
        ours = np.abs(client.evaluate(fits[0], probes)[:, -1] - truth).max()
        ratios[problem.name] = ours / theirs
        print(f"  {problem.name:28} {ours:9.3g} / {theirs:<9.3g} = {ours / theirs:5.2f}  {best:22}"
              f" {fits[0].model.summary.control_points:6} control points, {seconds:.2f} s")
    report("between the points: error / scipy's best", mean(ratios.values()), "<=", 1,
           f"of {len(ratios)}")
    report("between the points: worst row", max(ratios.values()), "<=", 2,
           max(ratios, key=ratios.get))


def denoising(client):
    shapes = (lambda x: np.sin(x) + 0.5 * np.exp(-4 * (x - 6)**2), lambda x: np.abs(x - 4),
              lambda x: np.sin(x * x / 4), lambda x: 0.1 * x + np.exp(-x))
    ratios, random = [], np.random.default_rng(SEED)
    for truth in shapes:
        for count in (100, 500, 3000):
            for noise in (0.02, 0.1, 0.3):
                x = np.linspace(0, 10, count) + random.uniform(-3, 3, count) / count
                y = truth(x) + random.normal(0, noise, count)
                ours = client.evaluate(client.fit(np.c_[x, y], denoise=True), x)[:, 1]
                theirs = interpolate.make_smoothing_spline(x, y)(x)
                ratios.append(np.linalg.norm(ours - truth(x)) / np.linalg.norm(theirs - truth(x)))
    report("denoising: RMS / make_smoothing_spline", mean(ratios), "<=", 1.05,
           f"worst {max(ratios):.2f}, of {len(ratios)}")
    # On closer samples scipy finds its system ill-posed.
    x = np.arange(100_000.)
    clean = shapes[0](x / 10_000)
    y, answers = clean + random.normal(0, 0.1, len(x)), {}
    ours = best_time(3, lambda: answers.update(ours=client.fit(np.c_[x, y], denoise=True)))
    theirs = best_time(1, lambda: answers.update(theirs=interpolate.make_smoothing_spline(x, y)))
    errors = [np.sqrt(np.mean((values - clean)**2))
              for values in (client.evaluate(answers["ours"], x)[:, 1], answers["theirs"](x))]
    report("denoising 100,000 points: speed / scipy", theirs / ours, ">=", 10,
           f"{ours:.2f} s against {theirs:.1f}; RMS {errors[0]:.2g} against {errors[1]:.2g}")


def closed_outlines(client):
    ratios, dense = [], np.linspace(0, 1, 40_001)
    for seed in range(SEED, SEED + 8):
        points, trials = truths.outline(seed), []
        for smoothing in np.geomspace(1e-9, 1, 150):
            spline = interpolate.splprep(np.r_[points, points[:1]].T, s=smoothing, per=True)[0]
            # Its last three control points repeat its first.
            trials.append((len(spline[1][0]) - 3,
                           farthest(points, np.transpose(interpolate.splev(dense, spline)))))
        for tolerance in (1e-2, 1e-3, 1e-4):
            fit = client.fit(points, tolerance=tolerance, closed=True)
            assert farthest(points, client.evaluate(fit, dense)) <= 1.001 * tolerance
            theirs = min(count for count, error in trials if error <= tolerance)
            ratios.append(fit.model.summary.control_points / theirs)
    report("closed outlines: control points / splprep's best", mean(ratios), "<=", 0.8,
           f"worst {max(ratios):.2f}, of {len(ratios)}")


warnings.simplefilter("ignore")
with tempfile.TemporaryDirectory() as work, Server(work) as server:
    with batten.Client(server.grpc) as connected:
        default_fits(connected)
        denoising(connected)
        closed_outlines(connected)
