"""Interpolation, norms, weights, formulas and point files, against scipy and closed forms."""

import pathlib

import numpy as np
import pytest
from scipy import interpolate, optimize

from support import las, splines


def fit(batten, points, *options):
    """Returns the result, the patch, and each point's parameters."""
    if not isinstance(points, (str, pathlib.Path)):
        np.savetxt("points.csv", points, delimiter=",", fmt="%.17g")
        points = "points.csv"
    result = batten.json("fit", points, "--name", "fit", "--residuals", "r.npy", *options)
    batten("export", "fit", "-o", "fit.json")
    return result, splines.read_model("fit.json")[0], np.load("r.npy")[:, :-1]


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("ends, theirs", [
    ("natural", "natural"), ("not-a-knot", "not-a-knot"), ("closed", "periodic"),
    ("multiple", "clamped"), ("clamped", ((1, [1, 2]), (1, [3, 4])))])
def test_interpolation_is_scipys(batten, seed, ends, theirs):
    random = np.random.default_rng(seed)
    points = random.random((4 + 5 * seed, 2))
    given = ["--start-derivatives", "1,2", "--end-derivatives", "3,4"] if ends == "clamped" else []
    _, curve, at = fit(batten, points, "--ends", ends, *given, "--parameterization",
                       ["angular", "area", "centripetal"][seed])
    if ends == "closed":
        at, points = np.r_[at, [[1]]], np.r_[points, points[:1]]
    t = random.random((100, 1))
    np.testing.assert_allclose(
        curve(t), interpolate.CubicSpline(at[:, 0], points, bc_type=theirs)(t[:, 0]), atol=1e-9)


def test_affine_invariant_curves_follow_a_shear(batten):
    points, shear = np.random.default_rng(1).random((9, 2)), np.array([[1000, 0], [3, 0.01]])
    options = ("--interpolate", "--parameterization", "angular", "--affine-invariant")
    np.testing.assert_allclose(fit(batten, points @ shear, *options)[1].points,
                               fit(batten, points, *options)[1].points @ shear, rtol=1e-7)


def test_grids_of_heights_and_of_points_in_space(batten):
    x, y = np.array([0, 1, 2.5, 3, 5]), np.linspace(0, 1, 6)
    z = np.random.default_rng(1).random((5, 6))
    points = np.c_[np.repeat(x, 6), np.tile(y, 5), z.ravel()]
    surface = fit(batten, points[::-1], "--interpolate")[1]
    assert surface(np.array([[1.7, 0.3]]))[0, 0] == pytest.approx(
        interpolate.RectBivariateSpline(x, y, z)(1.7, 0.3)[0, 0])

    u, v = np.meshgrid(np.linspace(0, 2 * np.pi, 41), np.linspace(0, np.pi, 21), indexing="ij")
    ball = np.stack([np.cos(u) * np.sin(v), np.sin(u) * np.sin(v), np.cos(v)], -1).reshape(-1, 3)
    for options, error in [(["--ends", "closed"], 1e-4), (["--tolerance", 0.005], 0.006)]:
        result, surface, _ = fit(batten, ball, "--row-length", 21, *options)
        radii = np.linalg.norm(surface(surface.grid(53, 47)), axis=1)
        assert result["toleranceMet"] and np.abs(radii - 1).max() < error


@pytest.mark.parametrize("count, slack", [(300, 1e-6), (21000, 0.02)])
@pytest.mark.parametrize("norm", ["l1", "linf"])
def test_norms_reach_the_optimum_of_the_linear_program(batten, norm, count, slack):
    random = np.random.default_rng(1)
    x = np.sort(random.random(count))
    y = np.sin(6 * x) + 0.05 * random.standard_t(3, count)
    curve = fit(batten, np.c_[x, y], "--spans", 4, "--norm", norm)[1]
    errors = np.abs(curve(x[:, None])[:, 1] - y)
    basis = interpolate.BSpline(curve.knots[0], np.eye(7), 3)(x)
    if norm == "l1":  # By its dual, which is small.
        best = -optimize.linprog(-y, A_eq=basis.T, b_eq=np.zeros(7), bounds=(-1, 1)).fun
    else:
        sides = np.c_[np.r_[basis, -basis], -np.ones(2 * count)]
        best = optimize.linprog(np.eye(8)[7], sides, np.r_[y, -y], bounds=(None, None)).fun
    assert (errors.sum() if norm == "l1" else errors.max()) == pytest.approx(best, rel=slack)


def test_weights_for_points_and_for_control_points(batten):
    random = np.random.default_rng(1)
    x, weights = np.linspace(0, 3, 40), random.uniform(0.1, 5, 40)
    y = np.exp(x) + random.normal(size=40)
    curve = fit(batten, np.c_[x, y, weights], "--u-knots", "1,2", "--weighted")[1]
    np.testing.assert_allclose(curve.points[:, 1], interpolate.make_lsq_spline(
        x, y, curve.knots[0], w=np.sqrt(weights)).c)
    t = np.linspace(0, 1, 20)
    arc = np.c_[1 - t * t, 2 * t] / (1 + t * t)[:, None]
    circle = fit(batten, arc, "--spans", 1, "--degree", 2, "--rational",
                 "--parameterization", "uniform")[1]
    np.testing.assert_allclose(np.linalg.norm(circle(circle.grid(99)), axis=1), 1, atol=1e-9)


@pytest.mark.parametrize("seed", range(6))
def test_compact_curves_hold_the_tolerance_with_fewer_points(batten, seed):
    random = np.random.default_rng(seed)
    t = np.sort(random.random(200))[:, None]
    points = np.sin(random.uniform(2, 12, 2 + seed % 2) * t + seed) + t ** 3
    points = 1e5 + (np.c_[t, points[:, 0]] if seed % 3 == 0 else points)
    options = ("--shape", "curve", "--tolerance", 1e-3)
    result, curve, at = fit(batten, points, *options)
    assert result["toleranceMet"] and (np.diff(at[:, 0]) >= 0).all()
    assert np.linalg.norm(curve(at) - points, axis=1).max() <= 1e-3
    assert len(curve.points) < len(fit(batten, points, *options, "--keep-parameters")[1].points)


@pytest.mark.parametrize("formulas, domain, exact", [
    (["sin(40*x) + abs(x - 0.3)"], "0,1", lambda x: [np.sin(40 * x) + abs(x - 0.3)]),
    (["exp(-x^2) * cos(pi*y)"], "-2,2,0,1", lambda x, y: [np.exp(-x * x) * np.cos(np.pi * y)]),
    (["cos(t)", "sin(t)", "sqrt(t)"], "0,9", lambda t: [np.cos(t), np.sin(t), np.sqrt(t)]),
    (["v*cos(u)", "v*sin(u)", "u"], "0,6,0,1", lambda u, v: [v * np.cos(u), v * np.sin(u), u])])
def test_formulas_are_within_the_tolerance_everywhere(batten, formulas, domain, exact):
    result = batten.json("fit", *(f"--formula={each}" for each in formulas), f"--domain={domain}",
                         "--tolerance", 1e-4, "--name", "f")
    batten("export", "f", "-o", "f.json")
    patch = splines.read_model("f.json")[0]
    at = patch.grid(*([20011] if len(patch.degrees) == 1 else [151, 149]))
    error = np.linalg.norm(patch(at) - np.stack(exact(*at.T), 1), axis=1).max()
    assert error <= result["maxResidual"] <= 1e-4 and result["toleranceMet"]


def test_a_jump_is_reported_and_bad_formulas_are_named(batten):
    options = ("--domain", "0,1", "--name", "f")
    assert not batten.json("fit", "--formula", "x > 0.3 ? 1 : 0", *options)["toleranceMet"]
    assert "is -inf at (0)" in batten.fails("fit", "--formula", "ln(x)", *options)
    assert '"x + z"' in batten.fails("fit", "--formula", "x + z", *options)


def test_lednicer_and_selig_airfoils_are_the_same_curve(batten):
    x = (1 - np.cos(np.linspace(0, np.pi, 20))) / 2
    upper, lower = ([f" {a:.5f} {side * a ** .5 * (1 - a):.5f}\r\n" for a in x]
                    for side in (0.2, -0.1))
    pathlib.Path("s.dat").write_text("".join(["NACA 0012\n"] + upper[::-1] + lower[1:]))
    lednicer = ["NACA 0012\n20. 20.\n\n"] + upper + ["\n"] + lower
    pathlib.Path("l.dat").write_text("".join(lednicer))
    np.testing.assert_array_equal(fit(batten, "l.dat")[1].points, fit(batten, "s.dat")[1].points)
    pathlib.Path("l.dat").write_text("".join(lednicer).replace("20. 20.", "18. 22."))
    np.testing.assert_array_equal(fit(batten, "l.dat")[1].points, fit(batten, "s.dat")[1].points)
    pathlib.Path("l.dat").write_text("".join(lednicer[:-1]))
    assert "20 + 20 points, but 39" in batten.fails("fit", "l.dat", "--name", "no")


@pytest.mark.parametrize("minor, point_format", [(2, 3), (3, 1), (4, 6)])
def test_las_points_by_class(batten, minor, point_format):
    points = np.random.default_rng(1).integers(0, 9000, (60, 3)) / 1000
    las.write("a.las", points, [2, 5, None] * 20, minor, point_format)
    places = fit(batten, "a.las", "--classes", 2, "--method", "nurbs")[2]
    np.testing.assert_allclose(places - las.OFFSET[:2], points[::3, :2], atol=1e-8)
    assert batten.json("fit", "a.las", "--name", "fit")["points"] == "40"
    assert "it has 2, 5" in batten.fails("fit", "a.las", "--classes", 9, "--name", "no")
    pathlib.Path("a.las").write_bytes(pathlib.Path("a.las").read_bytes()[:-1])
    assert "cut off" in batten.fails("fit", "a.las", "--name", "no")


def test_real_airfoils(batten, data):
    for path in (data / "cad/airfoil").glob("*.dat"):
        result, curve, _ = fit(batten, path)
        assert result["toleranceMet"] and len(curve.points) < 16
        assert np.abs(curve(curve.grid(500)) - [0.5, 0]).max() < 0.51


@pytest.mark.parametrize("options, words", [
    (["--norm", "l1"], "need spans"), (["--spans", 9], "allow from 1 to 3"),
    (["--u-knots", "2.5,2.6,2.7", "--degree", 1], "singular"),
    (["--ends", "bessel", "--degree", 5], "for degree 3"),
    (["--ends", "clamped"], "start_derivatives has 0 numbers"),
    (["--interpolate", "--spans", 1], "takes no spans"), (["--classes", 2], "for LAS")])
def test_choices_that_cannot_work_are_named(batten, options, words):
    pathlib.Path("a.csv").write_text("0,1\n1,0\n2,2\n3,1\n4,5\n5,0\n")
    assert words in batten.fails("fit", "a.csv", "--name", "no", *options)
