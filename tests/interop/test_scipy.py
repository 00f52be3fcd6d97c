"""Evaluation and fitting agree with scipy."""

import itertools
import json

import numpy as np
import pytest
from scipy import interpolate

from support import splines
from support.programs import EXAMPLES


def random_patch(random, degrees, dimension=3):
    knots = [np.cumsum(random.uniform(0.3, 1, 2 * p + 6)) for p in degrees]
    shape = tuple(p + 5 for p in degrees)
    return splines.Patch(
        degrees, knots, random.uniform(-1, 1, shape + (dimension,)), random.uniform(0.5, 2, shape))


def derivative_rows(patch, at, order):
    count = len(patch.degrees)
    words = [word for total in range(order + 1)
             for word in itertools.combinations_with_replacement(range(count), total)]
    return np.hstack([patch(at, tuple(map(word.count, range(count)))) for word in words])


@pytest.mark.parametrize("degrees, counts, order", [
    ([15], [9000], 3), ([3, 3], [70, 90], 2), ([5, 2], [80, 60], 1), ([2, 3, 1], [17, 19, 23], 1)])
def test_eval_on_the_device(batten, degrees, counts, order):
    random = np.random.default_rng(len(degrees))
    patch = random_patch(random, degrees)
    splines.write_model("patch.json", [patch])
    at = random.uniform(*patch.domain.T, (9000, len(degrees)))
    np.savetxt("at.csv", at, delimiter=",")
    for where, points in [(("--at", "at.csv"), at),
                          (("--grid", "x".join(map(str, counts))), patch.grid(*counts))]:
        launches = batten.launches()
        batten("eval", "patch.json", *where, "--derivatives", order, "-o", "out.npy")
        assert batten.launches() > launches
        np.testing.assert_allclose(
            np.load("out.npy"), derivative_rows(patch, points, order), rtol=0, atol=1e-10)


def test_normals_and_curvatures_as_csv(batten):
    patch = random_patch(np.random.default_rng(4), [3, 4])
    splines.write_model("patch.json", [patch])
    lines = batten("eval", "patch.json", "--grid", "7x9", "--normal", "--curvature").splitlines()
    assert lines[0] == "x,y,z,nx,ny,nz,gaussian,mean,k1,k2"
    _, u, v, uu, uv, vv = np.split(derivative_rows(patch, patch.grid(7, 9), 2), 6, axis=1)
    normal = np.cross(u, v) / np.linalg.norm(np.cross(u, v), axis=1, keepdims=True)
    first = np.einsum("ain,bin->iab", [u, v], [u, v])
    second = np.einsum("abin,in->iab", [[uu, uv], [uv, vv]], normal)
    k2, k1 = np.sort(np.linalg.eigvals(np.linalg.solve(first, second)).real).T
    np.testing.assert_allclose(np.loadtxt(lines[1:], delimiter=",")[:, 3:],
                               np.c_[normal, k1 * k2, (k1 + k2) / 2, k1, k2], 1e-8, 1e-10)


def test_periodic_curves_follow_scipy(batten):
    x = np.array([0, 1, 2.5, 3, 4.5, 6, 7])
    y = np.c_[np.cos(x), np.sin(2 * x)]
    y[-1] = y[0]
    spline = interpolate.make_interp_spline(x, y, bc_type="periodic")
    patch = {"axes": [{"degree": 3, "knots": x.tolist(), "periodic": True}], "dimension": 2,
             "controlPoints": spline.c[:-3].ravel().tolist()}
    with open("loop.json", "w") as file:
        json.dump({"nurbs": {"patches": [patch]}}, file)
    at = np.linspace(-10, 20, 50)
    rows = batten("eval", "loop.json", "--at", "-", input="\n".join(map(str, at))).splitlines()
    np.testing.assert_allclose(np.loadtxt(rows[1:], delimiter=","), spline(at), atol=1e-13)


def fit(batten, points, *options):
    np.savetxt("points.csv", points, delimiter=",")
    result = batten.json("fit", "points.csv", "--name", "fit", "--residuals", "r.npy", *options)
    batten("export", "fit", "-o", "fit.json")
    return result, splines.read_model("fit.json")[0], np.load("r.npy")


def test_a_fitted_function_is_the_least_squares_spline(batten):
    random = np.random.default_rng(5)
    x = np.sort(random.uniform(0, 10, 800))
    y = np.exp(-x / 4) * np.sin(3 * x) + random.normal(0, 0.002, len(x))
    result, patch, residuals = fit(batten, np.c_[x, y], "--tolerance", 0.01,
                                   "--keep-parameters")
    expected = interpolate.make_lsq_spline(x, y, patch.knots[0])
    np.testing.assert_allclose(patch.points[:, 1], expected.c, atol=1e-9)
    np.testing.assert_allclose(residuals, np.c_[x, abs(y - expected(x))], atol=1e-9)
    assert result["maxResidual"] == pytest.approx(abs(y - expected(x)).max())
    assert result["maxResidual"] <= 0.01 and len(expected.c) < 40


def test_a_fitted_space_curve_is_the_least_squares_spline(batten):
    t = np.linspace(0, 3, 400) ** 2
    points = np.c_[np.cos(t), np.sin(t), t / 5]
    result, patch, _ = fit(
        batten, points, "--shape", "curve", "--tolerance", 1e-4, "--keep-parameters")
    u = np.r_[0, np.cumsum(np.linalg.norm(np.diff(points, axis=0), axis=1))]
    expected = interpolate.make_lsq_spline(u / u[-1], points, patch.knots[0])
    np.testing.assert_allclose(patch.points, expected.c, atol=1e-9)
    assert result["toleranceMet"]


def test_a_fitted_height_surface_is_the_least_squares_spline(batten):
    random = np.random.default_rng(6)
    x, y = random.uniform(0, 1, (2, 6000))
    z = np.exp(-20 * ((x - 0.3) ** 2 + (y - 0.6) ** 2)) + x * y + random.normal(0, 5e-4, len(x))
    result, patch, residuals = fit(
        batten, np.c_[x, y, z], "--tolerance", 0.004, "--method", "nurbs"
    )
    expected = interpolate.LSQBivariateSpline(
        x, y, z, *(knots[4:-4] for knots in patch.knots), bbox=patch.domain.ravel())
    np.testing.assert_allclose(patch.points.ravel(), expected.get_coeffs(), atol=1e-8)
    np.testing.assert_allclose(residuals[:, 2], z - expected.ev(x, y), atol=1e-9)
    assert abs(residuals[:, 2]).max() <= 0.004
    assert result["rmsResidual"] == pytest.approx(np.sqrt(np.mean(residuals[:, 2] ** 2)))
    batten("eval", "fit", "--at", EXAMPLES / "dunes.csv", "--clamp", "-o", "z.npy")
    assert np.load("z.npy").shape == (600, 1)


def test_real_soundings_fit_and_report_what_cannot(batten, data):
    points = np.loadtxt(data / "terrain/baja_soundings.csv", delimiter=",", skiprows=1)
    result, patch, _ = fit(
        batten, points, "--method", "nurbs", "--tolerance", 100, "--max-control-points", 5000)
    tck = (*patch.knots, patch.points.ravel(), 3, 3)
    errors = abs(points[:, 2] - interpolate.BivariateSpline._from_tck(tck).ev(*points.T[:2]))
    assert result["maxResidual"] == pytest.approx(errors.max())
    assert int(result["pointsOutside"]) == (errors > 100).sum()
    assert not result["toleranceMet"]
    assert any("share a position" in warning for warning in result["warnings"])
