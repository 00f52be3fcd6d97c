"""Translation and minimal surfaces, and sweeps, against closed forms."""

import numpy as np
import pytest

import batten as package
from support import solids, splines
from support.methods import bezier, corners_of, model, patches_of, through
from support.programs import EXAMPLES

pytestmark = pytest.mark.filterwarnings("error::batten.BattenWarning")
ARC = bezier([[1, 0, 0], [1, 0, 1], [0, 0, 1]], np.array([1, 0.5 ** 0.5, 1]))
DOME = through(lambda u, v: (u, v, u * (1 - u) + np.sin(2 * v) / 3), (2, 3), (1, 3))


def only_patch(result):
    [patch] = patches_of(result.model)
    return patch


def normals(patch, at):
    across = np.cross(patch(at, (1, 0)), patch(at, (0, 1)))
    return across / np.linalg.norm(across, axis=1)[:, None]


def test_a_translation_surface_is_half_the_sum(client):
    wave = through(lambda t: (t / 5, 3 * t, np.sin(5 * t)), (3,), (4,))
    result = client.construct("translation", model(ARC), model(wave))
    at = only_patch(result).grid(9, 11)
    np.testing.assert_allclose(
        only_patch(result)(at), (ARC(at[:, :1]) + wave(at[:, 1:])) / 2, 0, 1e-14)
    assert result.exact and not result.singular_points


def test_parallel_tangents_are_reported(client):
    a = through(lambda t: (t, (t - 0.3) ** 2, 0), (2,), (3,))
    b = through(lambda t: (t, 0, (t - 0.8) ** 2), (2,))
    [point] = client.construct("translation", model(a), model(b)).singular_points
    np.testing.assert_allclose(point.parameters, [0.3, 0.8], 0, 1e-8)
    np.testing.assert_allclose(point.position, [0.55, 0, 0], 0, 1e-8)
    assert not point.extended
    lifted = through(lambda t: (t, 1e-6 * t, (t - 0.8) ** 2 - 1e-6 * t), (2,))
    assert len(client.construct("translation", model(ARC), model(lifted)).singular_points) == 0
    [fold] = client.construct("translation", model(ARC), model(ARC)).singular_points
    assert fold.extended and fold.parameters[0] == pytest.approx(fold.parameters[1], abs=1e-6)
    line = model(bezier([[0, 0, 0], [1, 2, 3]]))
    with pytest.raises(package.InvalidArgument, match="no area"):
        client.construct("translation", line, line)


def solve_minimal(g, h, s):
    """The three equations as they stand, with derivatives by Cauchy's formula."""
    turns = np.exp(2j * np.pi * np.arange(64) / 64)
    around = s[:, None] + 0.05 * turns
    values = np.stack([1 - g(around) ** 2, 1j * (1 + g(around) ** 2), 2 * g(around), h(around)], -1)
    rows = np.einsum("nak,da->ndk", values, [turns ** -order for order in range(3)])
    return np.linalg.solve(rows[..., :3], rows[..., 3:])[..., 0].real


@pytest.mark.parametrize("g, h, domain", [
    ("s", "-2*s^3/3", (-1, 1, -1, 1)), ("s", "1/s", (0.3, 2, -1, 1)),
    ("s^2", "s^5/5 + i*s^3", (0.2, 1, 0.1, 0.7)), ("(s + 1)/(s - 3)", "0.5*s**3", (-1, 1, 0, 1)),
    ("s", "1/(s^2 + 1)", (-2, 2, -0.7, 0.7))])
def test_minimal_surfaces_and_their_offsets(client, g, h, domain):
    def function(text):
        return lambda s: eval(text.replace("^", "**"), {"s": s, "i": 1j})

    result = client.construct("minimal", g=g, h=h, domain=domain)
    surface = only_patch(result)
    at = surface.grid(13, 14)
    expected = solve_minimal(function(g), function(h), at @ [1, 1j])
    size = abs(expected).max()
    np.testing.assert_allclose(surface(at), expected, 0, 1e-9 * size)
    assert result.exact and result.max_error < 1e-11 * size
    mean, largest = client.evaluate(result, at, curvature=True)[:, 4:6].T
    assert abs(mean / largest).max() < 1e-6
    offset = only_patch(client.construct("minimal", g=g, h=h, domain=domain, offset=-0.01))
    np.testing.assert_allclose(offset(at), surface(at) - 0.01 * normals(surface, at), 0,
                               1e-11 * size)


def test_branch_points_and_cusps_are_reported(client):
    # The third derivative of h is the surface's speed.
    [branch] = client.construct("minimal", g="s", h="(s - 0.25 + i/2)^5").singular_points
    np.testing.assert_allclose(branch.parameters, [0.25, -0.5], 0, 1e-9)
    enneper = {"g": "s", "h": "-2*s^3/3"}
    assert not client.construct("minimal", **enneper, offset=0.49).singular_points
    [cusp] = client.construct("minimal", **enneper, offset=1).singular_points
    assert cusp.extended and (1 + np.hypot(*cusp.parameters) ** 2) ** 2 == pytest.approx(2)


@pytest.mark.parametrize("g, h, words", [
    ("s", "1/(s - 0.5)", "pole at u = 0.5"), ("2", "s^3", "g is constant"),
    ("s", "s^2 - 1", "single point"), ("sin(s)", "s", "g: the function must be rational"),
    ("s", "s^0.5", "whole number"), ("s", "2s", "operator.* at character 2"),
    ("s", "1/(s - s)", "division by 0"), ("s", "s^32", "degree 32; the limit is 31"),
    ("s", "(s + 1)^999", "past the limit"), ("(" * 500 + "s", "s", "nest too deeply")])
def test_bad_functions_are_named(client, g, h, words):
    with pytest.raises(package.InvalidArgument, match=words):
        client.construct("minimal", g=g, h=h)


def test_sweeps_are_exact(client):
    at = np.random.default_rng(1).random((200, 3))
    base, w = DOME(at[:, :2]), at[:, 2:]
    extruded = client.construct("extrude", model(DOME), vector=(0.1, 0, 2))
    np.testing.assert_allclose(only_patch(extruded)(at), base + w * [0.1, 0, 2], 0, 1e-14)
    assert extruded.exact and extruded.jacobian.proved

    lid = through(lambda u, v: (u, v, 2 + np.cos(3 * u) * v / 4), (3, 1), (5, 2))
    moved = splines.Patch(lid.degrees, [3 * knots - 7 for knots in lid.knots], lid.points)
    ruled = only_patch(client.construct("rule", model(DOME), model(moved)))
    np.testing.assert_allclose(ruled(at), (1 - w) * base + w * lid(at[:, :2]), 0, 1e-13)

    turned = client.construct("revolve", model(DOME), axis=(0, 2, 0), centre=(-3, 0, 0), angle=-200)
    points = only_patch(turned)(at)
    np.testing.assert_allclose(points[:, 1], base[:, 1], 0, 1e-14)
    np.testing.assert_allclose(np.hypot(points[:, 0] + 3, points[:, 2]),
                               np.hypot(base[:, 0] + 3, base[:, 2]), 0, 1e-14)
    x, _, z = only_patch(turned)(np.array([[0, 0, 1.0]]))[0]
    assert np.degrees(np.arctan2(z, x + 3)) == pytest.approx(-160)
    dome = only_patch(client.construct("revolve", model(ARC)))
    np.testing.assert_allclose(np.linalg.norm(dome(at[:, :2]), axis=1), 1, 0, 1e-15)


@pytest.mark.parametrize("tolerance", [1e-3, 1e-6])
def test_thickening_meets_its_tolerance(client, tolerance):
    result = client.construct("thicken", model(DOME), thickness=0.1, centred=True,
                              tolerance=tolerance)
    at = DOME.grid(41, 43)
    for w in (0, 1):
        side = only_patch(result)(np.c_[at, np.full(len(at), w)])
        error = np.linalg.norm(side - DOME(at) - (w - 0.5) * 0.1 * normals(DOME, at), axis=1).max()
        assert error <= result.max_error <= tolerance and not result.exact


def test_closed_surfaces_graphs_and_other_families_thicken(client):
    shell = client.construct("thicken", EXAMPLES / "torus.json", thickness=0.1, centred=True,
                             tolerance=1e-4)
    assert abs(solids.volume(corners_of(client.tessellate(shell, 1e-3)))) == pytest.approx(
        2 * np.pi ** 2 * 2 * (0.55 ** 2 - 0.45 ** 2), rel=0.01)
    heights = model(through(lambda x, y: [x * y], (1, 1)))
    for given in (heights, client.convert(heights, "blending").model):
        block = only_patch(client.construct("extrude", given, vector=(0, 0, 1)))
        np.testing.assert_allclose(block(np.array([[0.3, 0.7, 0.5]])), [[0.3, 0.7, 0.71]], 0, 1e-5)


def test_volumes_that_fold_are_refused(client):
    roof = through(lambda u, v: (u, v, abs(u - 0.5)), (1, 1), (2, 1))
    for construction, given, options, words in (
            ("thicken", DOME, {"thickness": -1}, "folds"),
            ("extrude", DOME, {"vector": (1, 0, 0)}, "folds"),
            ("revolve", DOME, {"axis": (0, 1, 0), "centre": (0.5, 0, 0)}, "folds"),
            ("thicken", roof, {"thickness": 0.1}, "crease at u = 0.5")):
        with pytest.raises(package.InvalidArgument, match=words):
            client.construct(construction, model(given), **options)


def test_the_command(batten):
    said = batten("construct", "minimal", "--g", "s", "--h", "-2*s^3/3", "--domain", "-1,1,0,2",
                  "--name", "enneper")
    assert "no singular points" in said
    row = batten("eval", "enneper", "--grid", "2x2").splitlines()[-1]
    s = 1 + 2j
    np.testing.assert_allclose(np.array(row.split(","), float),
                               np.real([s - s ** 3 / 3, 1j * (s + s ** 3 / 3), s ** 2]))
    splines.write_model("arc.json", [ARC])
    assert "along a curve" in batten("construct", "translation", "arc.json", "arc.json", "--name",
                                     "t")
    assert "takes 2 models" in batten.fails("construct", "rule", "arc.json", "--name", "t")
    assert "is for extrude" in batten.fails(
        "construct", "revolve", "arc.json", "--vector", "0,0,1", "--name", "t")
