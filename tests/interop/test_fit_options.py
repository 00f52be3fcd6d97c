"""Denoising, outliers, rules of shape, and the shapes beyond curves and heights."""

import pathlib

import numpy as np
import pytest
from scipy import interpolate, spatial

import batten as package
from support import truths
from support.fits import CASES, rms, rows_of, sound, warned
from support.splines import farthest


@pytest.mark.parametrize("options", [{"denoise": True}, {"noise": 0.1}, {"robust": True}])
def test_denoising_matches_scipys_smoothing_spline(client, options):
    x, y = rows_of("noisy").T
    truth = np.sin(x) + 0.5 * np.exp(-4 * (x - 6)**2)
    fit = sound(client, np.c_[x, y], **options)
    assert rms(client.evaluate(fit, x)[:, 1] - truth) < 1.08 * rms(
        interpolate.make_smoothing_spline(x, y)(x) - truth)
    assert fit.summary.noise == pytest.approx(0.1, rel=0.1)


def test_denoising_keeps_fast_waves_and_reports_a_missed_tolerance(client):
    x = np.linspace(0, 1, 30_000)
    rows = np.c_[x, np.sin(2000 * x) + np.random.default_rng(1).normal(0, 0.2, len(x))]
    fit, text = warned(client, rows, denoise=True, tolerance=0.1)
    assert rms(client.evaluate(fit, x)[:, 1] - np.sin(2000 * x)) < 0.06
    assert not fit.summary.tolerance_met and "leaves the noise" in text


@pytest.mark.parametrize("count, waves, method, most", [
    (2000, 0, "lr", 0.012), (2000, 0, "nurbs", 0.012), (12_000, 70, "lr", 0.03)])
def test_denoising_heights(client, count, waves, method, most):
    def truth(x, y):
        return truths.franke(x, y) + 0.3 * np.sin(waves * x) * np.sin(waves * y)

    random = np.random.default_rng(1)
    places, probes = random.random((count, 2)), 0.02 + 0.96 * random.random((5000, 2))
    rows = np.c_[places, truth(*places.T) + random.normal(0, 0.05, count)]
    fit = warned(client, rows, denoise=True, method=method)[0]
    assert rms(client.evaluate(fit, probes)[:, 0] - truth(*probes.T)) < most
    assert fit.summary.noise == pytest.approx(0.05, rel=0.1)


def test_denoising_a_grid_and_a_shuffled_ring(client):
    random = np.random.default_rng(1)
    u, v = truths.grid(np.linspace(0, 4, 40), np.linspace(0, 2, 25)).T
    tube = np.c_[np.cos(u), np.sin(u), v] + random.normal(0, 0.01, (1000, 3))
    points = client.evaluate(sound(client, tube, denoise=True, nurbs={"row_length": 25}),
                             grid=(50, 50))
    assert rms(np.hypot(*points.T[:2]) - 1) < 0.004
    t = random.uniform(0, 2 * np.pi, 2000)
    ring = np.c_[np.cos(t), np.sin(t)] + random.normal(0, 0.02, (2000, 2))
    points = client.evaluate(sound(client, ring, denoise=True, closed=True), grid=2000)
    assert np.abs(np.hypot(*points.T) - 1).max() < 0.01
    assert np.hypot(*np.diff(points, axis=0).T).sum() == pytest.approx(2 * np.pi, rel=0.01)


@pytest.mark.parametrize("noise", [0, 0.02])
@pytest.mark.parametrize("form", ["graph", "path", "heights", "track"])
def test_robust_fits_list_just_the_outliers(client, form, noise):
    random = np.random.default_rng(4)
    t, places = np.linspace(0, 5, 600), random.random((600, 2))
    clean = {"graph": np.c_[t, np.sin(2 * t)], "path": np.c_[np.cos(t), np.sin(t)],
             "heights": np.c_[places, truths.franke(*places.T)],
             "track": np.c_[t, np.cos(t), t * t / 9]}[form]
    rows, bad = clean.copy(), np.sort(random.choice(600, 40, replace=False))
    errors = random.normal(0, noise, 600)
    errors[bad] += random.choice([-1, 1], 40) * random.uniform(0.4, 0.8, 40)
    if form == "path":
        rows *= 1 + errors[:, None]
    else:
        rows[:, -1] += errors
    shape = {"path": "curve", "track": "track"}.get(form)
    fit = sound(client, rows, robust=True, shape=shape)
    found = [point.index for point in fit.rejected]
    assert set(bad) <= set(found) and len(found) <= 42 and fit.summary.outliers == len(found)
    np.testing.assert_array_equal(fit.rejected[0].position, rows[found[0]])
    if form == "path":
        assert np.abs(np.hypot(*client.evaluate(fit, grid=500).T) - 1).max() < 0.02
    else:
        at = clean[:, :2] if form == "heights" else t
        assert rms(client.evaluate(fit, at, clamp=True)[:, -1] - clean[:, -1]) < 0.01


def test_robust_fits_keep_steps_and_peaks(client):
    """On a surface, one point of a step may be nearly surrounded by the other side."""
    x = np.linspace(0, 1, 200)
    for rows in (np.c_[x, x > 0.5], rows_of("spectrum"), rows_of("step-heights")):
        assert warned(client, rows, robust=True)[0].summary.outliers <= len(rows[0]) - 2


def test_the_command_lists_outliers_by_line(batten):
    rows = rows_of("noisy")
    rows[100, 1] = -9999
    np.savetxt("log.csv", rows, delimiter=",", header="x,y", comments="", fmt="%.6f")
    printed = batten("fit", "log.csv", "--name", "log", "--robust", "--rejected", "r.csv")
    assert "line 102 (" in printed
    header, row = pathlib.Path("r.csv").read_text().split()
    assert header == "survey,point,x,y,offset,reason" and row.startswith("1,101,2.004")
    assert "requires --priorities or --robust" in batten.fails(
        "fit", "log.csv", "--name", "log", "--rejected", "r.csv")


def test_weights_work_to_a_tolerance(client):
    x = np.linspace(0, 6, 200)
    y, weights = np.sin(x), np.where(x < 1, 100.0, 1)
    fit = sound(client, np.c_[x, y, weights], tolerance=0.05, nurbs={"weighted": True},
                residuals=True)
    assert np.abs(fit.residuals[x < 1, 1]).max() <= 0.005 < np.abs(fit.residuals[:, 1]).max()
    y[100], weights[100] = 3, 1e-8
    fit, text = warned(client, np.c_[x, y, weights], tolerance=0.01, nurbs={"weighted": True})
    assert fit.summary.points_outside == 1 and "little weight" in text
    np.testing.assert_allclose(client.evaluate(fit, x)[:, 1], np.sin(x), atol=0.02)


@pytest.mark.parametrize("way", [1, -1])
@pytest.mark.parametrize("options", [
    {"tolerance": 0.01}, {"tolerance": 1e-6}, {"tolerance": 0.01, "degree": 2}, {"denoise": True},
    {"nurbs": {"interpolate": True}}, {"tolerance": 9, "nurbs": {"spans": [4]}}])
def test_monotone_fits_never_turn_back(client, way, options):
    fit = warned(client, rows_of("calibration") * [1, way], monotone=True, **options)[0]
    assert fit.summary.tolerance_met
    assert (way * np.diff(client.evaluate(fit, grid=20_000)[:, 1])).min() > -1e-12


def test_monotone_fits_use_the_tolerance_and_say_when_it_is_too_small(client):
    x = np.linspace(0, 1, 300)
    rows = np.c_[x, np.tanh(9 * x - 4) + np.random.default_rng(1).uniform(-0.02, 0.02, 300)]
    sound(client, rows, monotone=True, tolerance=0.025)
    fit, text = warned(client, rows, monotone=True, tolerance=0.005)
    assert not fit.summary.tolerance_met and "monotone" in text
    assert np.diff(client.evaluate(fit, grid=5000)[:, 1]).min() > -1e-12


@pytest.mark.parametrize("name, bounds, options", [
    ("spectrum", (0, np.inf), {"tolerance": 0.01}), ("outage", (6.9, 13.1), {"tolerance": 0.1}),
    ("step-heights", (0, 1), {}), ("noisy", (-0.9, 0.9), {"denoise": True}),
    ("sections", (6, 10), {"method": "nurbs"})])
def test_bounds_hold_everywhere(client, name, bounds, options):
    rows = rows_of(name)
    fit = warned(client, rows, bounds=bounds, **options)[0]
    values = client.evaluate(fit, grid=20_000 if rows.shape[1] == 2 else (200, 200))[:, -1]
    assert fit.summary.tolerance_met
    assert bounds[0] - 1e-12 <= values.min() and values.max() <= bounds[1] + 1e-12


@pytest.mark.parametrize("points, tolerance, degree, most", [
    (rows_of("closed-outline"), 0.01, 3, 30), (truths.outline(2), 1e-5, 5, 60),
    (np.c_[truths.outline(1), truths.outline(2)[:, 0]], 1e-3, 2, 90),
    (np.array([[0, 0], [1, 0], [0, 1.]]), 1e-6, 3, 12)])
def test_closed_curves_are_periodic_and_within_the_tolerance(client, points, tolerance, degree,
                                                             most):
    fit = sound(client, points, closed=True, tolerance=tolerance, degree=degree)
    curve = package.to_scipy(fit)
    assert fit.model.nurbs.patches[0].axes[0].periodic and fit.model.summary.control_points <= most
    assert farthest(points, curve(np.linspace(0, 1, 100_001))) <= 1.01 * tolerance


def test_a_closed_graph_repeats(client):
    x = np.linspace(0, 24, 49)
    fit = sound(client, np.c_[x, np.cos(np.pi * x / 12 + 1)], closed=True, parameterization="x",
                tolerance=0.02)
    start, end = client.evaluate(fit, [0, 24], derivatives=2)[:, 1::2]
    np.testing.assert_allclose(start, end, atol=1e-12)


@pytest.mark.parametrize("noise, closed", [(0, True), (0, False), (0.002, True)])
def test_corners_are_kept(client, noise, closed):
    corners = np.array([[1, 0], [2, 0], [2, 1], [1.5, 1], [1.5, 2], [0, 2], [0, 0], [1, 0]])
    outline = interpolate.interp1d(range(8), corners, axis=0)
    points = outline(np.arange(140) / 20) + np.random.default_rng(1).normal(0, noise, (140, 2))
    fit = sound(client, points, closed=closed, corner_angle=30,
                **({"denoise": True} if noise else {"tolerance": 1e-3}))
    assert "kept 6 corners" in " ".join(fit.summary.notes)
    curve = client.evaluate(fit, grid=20_001)
    distances = spatial.cKDTree(outline(np.linspace(0, 7, 70_001))).query(curve)[0]
    assert distances.max() < 1e-3 + 3 * noise
    assert fit.model.summary.control_points < 25 + 1e4 * noise
    assert not closed or (curve[0] == curve[-1]).all()


def test_corners_of_a_graph_and_of_a_bare_polygon(client):
    x = np.linspace(-1, 3, 81)
    fit = sound(client, np.c_[x, np.abs(x)], corner_angle=30, tolerance=1e-6)
    assert fit.model.summary.control_points == 7
    fit = sound(client, [[0, 0], [1, 0], [1, 1], [0, 1]], corner_angle=30, closed=True)
    np.testing.assert_allclose(np.abs(client.evaluate(fit, grid=99) - 0.5).max(axis=1), 0.5)


@pytest.mark.parametrize("name, options", [
    ("arc", {}), ("spiral", {}), ("spiral", {"unordered": True}), ("helix", {"unordered": True})])
def test_unordered_points_are_put_in_order(client, name, options):
    t = np.linspace(0, 1, 400)
    ordered = {"arc": np.c_[np.cos(np.pi * t), np.sin(np.pi * t)],
               "spiral": (1 + 3 * t)[:, None] * np.c_[np.cos(14 * t), np.sin(14 * t)],
               "helix": np.c_[np.cos(14 * t), np.sin(14 * t), 3 * t]}[name]
    points = np.random.default_rng(1).permutation(ordered)
    fit = sound(client, points, tolerance=0.002, residuals=True, **options)
    length = np.linalg.norm(np.diff(client.evaluate(fit, grid=20_000), axis=0), axis=1).sum()
    assert length == pytest.approx(np.linalg.norm(np.diff(ordered, axis=0), axis=1).sum(),
                                   rel=0.005)
    np.testing.assert_allclose(client.evaluate(fit, fit.residuals[:, 0]), points, atol=0.05)


def test_a_patch_through_a_scan_with_an_overhang(client):
    fit = sound(client, CASES / "overhang-scan.csv", shape="surface", tolerance=0.05)
    x, _, z = client.evaluate(fit, grid=(80, 80)).T
    assert np.abs(np.hypot(x, z) - 10).max() < 0.1 and fit.model.summary.control_points < 200


@pytest.mark.parametrize("options", [{"tolerance": 0.01}, {"robust": True, "denoise": True}])
def test_a_patch_through_most_of_a_ball(client, options):
    random = np.random.default_rng(1)
    points = random.normal(size=(12_000, 3))
    points /= np.linalg.norm(points, axis=1)[:, None]
    points = points[points[:, 2] > -0.3]
    if "robust" in options:
        points *= 1 + random.normal(0, 0.003, (len(points), 1))
        points[::500] *= 1.1
    fit = sound(client, points, shape="surface", residuals=True, **options)
    between = (fit.residuals[:, :2] - 0.5) * 0.97 + 0.5
    assert rms(np.linalg.norm(client.evaluate(fit, between), axis=1) - 1) < 0.002


def test_a_scan_that_closes_is_refused(client):
    t, height = np.random.default_rng(1).random((2, 3000))
    with pytest.raises(package.InvalidArgument, match="close on themselves"):
        client.fit(np.c_[np.cos(6.29 * t), np.sin(6.29 * t), 2 * height], shape="surface")


@pytest.mark.parametrize("places, options", [
    (truths.grid(*[np.linspace(0, 1, 24)] * 3), {"tolerance": 1e-3}),
    (np.random.default_rng(1).random((3000, 3)), {"tolerance": 5e-3}),
    (np.random.default_rng(1).random((3000, 3)), {"noise": 0.003})])
def test_a_field_becomes_a_trivariate(client, places, options):
    def truth(x, y, z):
        return np.sin(4 * x) * np.cos(3 * y) + z * z * x

    scale = np.array([1, 100, 0.01])
    fit = sound(client, np.c_[places * scale, truth(*places.T)], shape="volume", **options)
    probes = 0.05 + 0.9 * np.random.default_rng(2).random((2000, 3))
    assert np.abs(client.evaluate(fit, probes * scale)[:, 0] - truth(*probes.T)).max() < 0.01


def test_a_track_is_right_at_each_time(client):
    def truth(t):
        return np.c_[np.cos(t * t / 9), np.sin(t * t / 9), np.maximum(t - 4, 0)**3 / 50]

    times = np.random.default_rng(1).uniform(0, 9, 300)
    fit = sound(client, np.c_[1.7e9 + times, truth(times)], shape="track", tolerance=1e-3)
    between = np.linspace(times.min(), times.max(), 3000)
    errors = client.evaluate(fit, 1.7e9 + between) - truth(between)
    assert np.linalg.norm(errors, axis=1).max() < 3e-3


def test_extrapolation_runs_along_the_tangents(client):
    knots = [0, 0, 0, 1, 1, 1]
    # This is x^2 y, which past x = 1 becomes (2 x - 1) y.
    surface = package.nurbs(np.outer([0, 0, 1], [0, 0.5, 1]), [knots, knots], [2, 2])
    np.testing.assert_allclose(
        client.evaluate(surface, [[0.5, 0.5], [3, 0.5], [3, -2]], extrapolate=True, derivatives=2),
        [[0.125, 0.5, 0.25, 1, 1, 0], [2.5, 1, 5, 0, 2, 0], [-10, -4, 5, 0, 2, 0]], atol=1e-12)
    x = np.arange(9.)
    line = sound(client, np.c_[x, 2 * x])
    np.testing.assert_allclose(
        client.evaluate(line, grid=[{"count": 2, "range": (-5, 20)}], extrapolate=True),
        [[-5, -10], [20, 40]])
    with pytest.raises(package.OutOfRange, match="extrapolation"):
        client.evaluate(line, [20])


@pytest.mark.parametrize("name, options, words", [
    ("sections", {"monotone": True}, "for a graph"), ("slot", {"bounds": (0, 1)}, "bounds are for"),
    ("noisy", {"bounds": (1, 0)}, "must rise"), ("noisy", {"noise": -1}, "must be positive"),
    ("noisy", {"denoise": True, "nurbs": {"spans": [4]}}, "own knots"),
    ("noisy", {"denoise": True, "method": "blending"}, "does not apply"),
    ("slot", {"corner_angle": 200}, "between 0 and 180"),
    ("sections", {"shape": "volume"}, "a value"),
    ("noisy", {"monotone": True, "nurbs": {"interpolate": True}}, "turn back")])
def test_options_that_do_not_suit_are_refused(client, name, options, words):
    with pytest.raises(package.InvalidArgument, match=words):
        client.fit(rows_of(name), **options)
