"""Exponential sums, against the closed forms that their samples came from."""

import numpy as np
import pytest
from scipy.optimize import curve_fit

import batten as package
from support.methods import corners_of, samples_on

pytestmark = pytest.mark.filterwarnings("error::batten.BattenWarning")


def fit(client, function, *axes, noise=0, seed=1, **options):
    places = np.stack(np.meshgrid(*axes, indexing="ij"), -1).reshape(-1, len(axes))
    random = np.random.default_rng(seed)
    rows = np.c_[places, function(*places.T) + noise * random.normal(size=len(places))]
    return client.fit(random.permutation(rows), method="exponential", **options)


def terms_of(result):
    """Rows of the frequencies, the growths and the multiplicity, in rising order."""
    return np.array(sorted(
        ([*term.frequency, *term.growth,
          term.multiplicity] for term in result.summary.exponential.sum.terms),
        key=lambda row: np.round(row, 3).tolist()))


def ringing(t):
    return 3 * np.exp(-0.4 * t) * np.cos(7 * t + 1) + np.exp(-0.1 * t) * np.sin(9.5 * t) + 0.5


@pytest.mark.parametrize("function, count, terms", [
    (lambda k: (1 + 2 * k) * 0.9 ** k + 3 * (-0.5) ** k, 30,
     [[0, np.log(0.9), 2], [np.pi, np.log(0.5), 1]]),
    (lambda k: 2.0 ** -k + 1, 6, [[0, -np.log(2), 1], [0, 0, 1]]),
    (lambda k: k ** 3 - 9 * k, 40, [[0, 0, 4]]),
    (lambda k: (1 + k / 9 + k * k / 99) * np.exp(-k / 20) * np.cos(k / 2), 90, [[0.5, -0.05, 3]]),
    (lambda k: np.cos(k) + 2 * np.sin(1.004 * k), 200, [[1, 0, 1], [1.004, 0, 1]]),
    (lambda k: np.cos(k / 900) + 1e-4 * np.sin(2.9 * k) + np.exp(-k / 4), 50_000,
     [[0, -0.25, 1], [1 / 900, 0, 1], [2.9, 0, 1]])])
def test_exact_samples_give_roots_and_multiplicities(client, function, count, terms):
    result = fit(client, function, np.arange(count, dtype=float))
    np.testing.assert_allclose(terms_of(result), terms, 0, 1e-8)
    size = abs(function(np.arange(count, dtype=float))).max()
    assert result.summary.max_residual < 1e-10 * size


@pytest.mark.parametrize("seed", range(6))
@pytest.mark.parametrize("count, noise", [(120, 0.03), (20_000, 1)])
def test_the_rank_comes_from_the_noise(client, count, noise, seed):
    result = fit(client, ringing, np.linspace(0, 12, count), noise=noise, seed=seed)
    found = result.summary.exponential
    assert found.rank == 5 and result.summary.noise == pytest.approx(noise, rel=0.25)
    assert abs(terms_of(result) - [[0, 0, 1], [7, -0.4, 1],
                                   [9.5, -0.1, 1]]).max() < 5 * max(found.standard_errors)
    at = np.linspace(0, 12, 999)
    assert np.std(client.evaluate(result, at)[:, 0] - ringing(at)) < 7 * noise / count ** 0.5


def test_the_polish_reaches_least_squares(client):
    def decays(t, a, b, c, d):
        return a * np.exp(b * t) + c * np.exp(d * t)

    t = np.linspace(0, 5, 300)
    y = decays(t, 5, -3, 2, -0.4) + np.random.default_rng(1).normal(0, 0.01, 300)
    best, covariance = curve_fit(decays, t, y, [5, -3, 2, -0.4])
    found = client.fit(np.c_[t, y], method="exponential").summary.exponential
    errors = np.sqrt(np.diag(covariance))[[1, 3]]
    assert (abs([term.growth[0] for term in found.sum.terms] - best[[1, 3]]) < 0.15 * errors).all()
    np.testing.assert_allclose(found.standard_errors, errors, 0.05)


@pytest.mark.parametrize("noise", [0, 1e-3])
def test_two_and_three_variables(client, noise):
    def plane(x, y):
        return np.cos(
            2 * x - 3 * y) * np.exp(-x / 5) + 0.5 * np.sin(2 * x + y) + x * y * np.exp(y / 4)

    def space(x, y, z):
        return np.cos(x + 2 * y - z) + (1 + z) * np.exp(-x - y / 2)

    result = fit(client, plane, np.linspace(0, 4, 31), np.linspace(0, 3, 26), noise=noise)
    np.testing.assert_allclose(terms_of(result),
                               [[0, 0, 0, 0.25, 4], [2, -3, -0.2, 0, 1], [2, 1, 0, 0, 1]],
                               0, 1e-9 + noise)
    mesh = client.tessellate(result, 0.01)
    x, y, z = samples_on(corners_of(mesh), 2).T
    assert abs(z - plane(x, y)).max() < 0.15 and mesh.summary.tolerance_met
    result = fit(client, space, *[np.linspace(0, 2, count) for count in (12, 10, 11)], noise=noise)
    np.testing.assert_allclose(terms_of(result),
                               [[0, 0, 0, -1, -0.5, 0, 2], [1, 2, -1, 0, 0, 0, 1]],
                               0, 1e-9 + 3 * noise)


@pytest.mark.parametrize("unit, start, size", [(1e-9, 0, 1e12), (3600, 1.7e9, 1e-9)])
def test_the_units_do_not_matter(client, unit, start, size):
    result = fit(client, lambda t: size * ringing((t - start) / unit),
                 start + unit * np.arange(100) / 8)
    found = result.summary.exponential.sum
    assert sorted(term.frequency[0] * unit for term in found.terms) == pytest.approx([0, 7, 9.5],
                                                                                     abs=1e-7)


def test_it_is_a_model_like_any_other(batten, client):
    t = np.arange(100) / 10
    np.savetxt("ring.csv", np.c_[t, ringing(t)], delimiter=",", header="time,strain", comments="")
    said = batten("fit", "ring.csv", "--method", "exponential", "--domain", "0,15", "--name",
                  "ring")
    assert "rank 5" in said and "9.5 " in said
    at, step = np.linspace(0.1, 14.9, 333), 1e-4
    for ending in ("batten", "json"):
        batten("export", "ring", "-o", f"ring.{ending}")
        batten("import", f"ring.{ending}", "--name", "copy")
        rows = client.evaluate("copy", at, derivatives=2)
        np.testing.assert_allclose(rows[:, 0], ringing(at), 0, 1e-9)
        bend = (ringing(at + step) - 2 * ringing(at) + ringing(at - step)) / step ** 2
        np.testing.assert_allclose(rows[:, 2], bend, 0, 1e-4)
    for family in ("nurbs", "blending", "dyadic"):
        spline = client.convert("ring", family, tolerance=1e-4).model
        np.testing.assert_allclose(client.evaluate(spline, at)[:, -1], ringing(at), 0, 1e-4)
    low, high = client.evaluate("ring", boxes=np.c_[at - 0.1, at + 0.1]).T
    for shift in (-0.1, 0.03, 0.1):
        assert ((low <= ringing(at + shift)) & (ringing(at + shift) <= high)).all()
    np.savetxt("values.csv", ringing(t))
    found = batten.json("fit", "values.csv", "--method", "exponential", "--rank", 5, "--name",
                        "bare")
    assert found["exponential"]["sum"]["terms"][0]["frequency"] == pytest.approx([0.7])


def test_what_is_no_such_sum_is_said_to_be_none(client):
    t = np.arange(1500.0)
    with pytest.warns(package.FitWarning) as raised:
        fit(client, lambda t: np.cumsum(np.random.default_rng(1).normal(size=len(t))), t)
    assert any("no short exponential sum" in str(each.message) for each in raised)
    with pytest.warns(package.FitWarning, match="no term stands out"):
        fit(client, lambda t: 0 * t, t, noise=1)
    assert fit(client, lambda t: 1 / (1 + t / 50), t, tolerance=1e-7).summary.tolerance_met


def test_bad_samples_are_named(client):
    t = np.arange(30.0)
    grid = np.argwhere(np.ones((6, 6)))
    for rows, options, words in (
            (np.c_[np.delete(t, 7), t[1:]], {}, "uneven: x goes from 6 to 8"),
            (np.c_[np.r_[t, 3], np.r_[t, 3]], {}, "repeats the place"), (np.c_[t, t][:3], {},
                                                                         "too few"),
            (np.c_[grid, grid[:, 0]][1:], {}, "35, but their grid has 36"),
            (np.c_[t, t], {"exponential": {"rank": 20}}, "too few samples for the rank 20"),
            (np.c_[t, t * np.nan], {}, "not finite"),
            (np.c_[t, t], {"nurbs": {"interpolate": True}}, "nurbs does not apply")):
        with pytest.raises(package.InvalidArgument, match=words):
            client.fit(rows, method="exponential", **options)
