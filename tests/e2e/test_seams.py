"""Seams, and Poisson's equation across them, against closed forms."""

import warnings

import numpy as np
import pytest
from scipy import integrate

import batten as package
from support import splines
from support.methods import bezier, lattice_points, model, patches_of, through, two_patches

pytestmark = pytest.mark.filterwarnings("error::batten.BattenWarning")
WAVE = {"exact": "sin(2*x) * sin(3*y)", "source": "13 * sin(2*x) * sin(3*y)"}


def rectangle(west, south, east=None, north=None):
    corner = np.array([west, south])
    size = [1, 1] if east is None else np.array([east, north]) - corner
    return bezier(corner + lattice_points(2, 2) * size)


def map_of(seam):
    return patches_of(package.v1.Model(nurbs={"patches": [seam.map]}))[0]


def annulus():
    ring = np.array([(1, 0), (1, 1), (0, 1), (-1, 1), (-1, 0), (-1, -1), (0, -1), (1, -1), (1, 0)])
    weights = np.repeat(np.where(np.arange(9) % 2, 0.5 ** 0.5, 1)[:, None], 2, 1)
    return splines.Patch([2, 1], [np.repeat(np.arange(5), [3, 2, 2, 2, 3]), [0, 0, 1, 1]],
                         ring[:, None] * np.array([[1], [2]]), weights)


def largest_error(result, truth):
    points = np.concatenate([patch(patch.grid(37, 41)) for patch in patches_of(result.model)])
    return abs(points[:, 2] - truth(points[:, 0], points[:, 1])).max()


@pytest.mark.parametrize("reverse", [False, True])
def test_the_map_and_the_integrals(client, reverse):
    left, right = two_patches()
    if reverse:
        right = bezier(right.points[:, ::-1].transpose(1, 0, 2))
    result = client.seam(model(left, right), integrand="y * u1 + 1")
    [seam] = result.seams
    assert (seam.first.side, seam.second.side) == ("umax", "vmin" if reverse else "umin")
    assert seam.reversed == reverse and result.boundary_edges == 6 and seam.gap < 1e-13
    y = np.linspace(0, 1, 1001)
    t = 1.5 - np.sqrt(2.25 - 2 * y)
    mapped = map_of(seam)(y[:, None])[:, 0]
    assert abs(mapped - (1 - t if reverse else t)).max() < 2 * seam.tolerance
    assert seam.map_error <= seam.tolerance and result.tolerance_met
    expected = integrate.quad(lambda y: (y + 1) * np.hypot(1, 0.8 - 1.6 * y), 0, 1, epsabs=1e-14)[0]
    for integral in (seam.exact_splitting, seam.adaptive_splitting):
        assert integral.value == pytest.approx(expected, rel=1e-12)


def test_gaps_are_reported_and_near_misses_noticed(client):
    [seam] = client.seam(model(*two_patches(gap=1e-3))).seams
    assert seam.gap == pytest.approx(1e-3, rel=0.01)
    with pytest.warns(package.BattenWarning) as said:
        assert not client.seam(model(*two_patches(gap=0.03))).seams
    assert "raise max_gap" in str(said[0].message)
    assert len(client.seam(model(*two_patches(gap=0.03)), max_gap=0.05).seams) == 1
    with pytest.warns(package.BattenWarning, match="gaps of up to 0.001"):
        client.poisson(model(*two_patches(gap=1e-3)))


def test_a_side_that_doubles_back_is_refused(client):
    zigzag = through(lambda u, t: (1 + u, t + (1 - u) * 4 * t * (1 - t) * (1 - 2 * t) * 0.9),
                     (1, 3))
    for patches in ([rectangle(0, 0), zigzag], [zigzag, rectangle(0, 0)]):
        with pytest.raises(package.InvalidArgument, match="not monotone at v = 0.[3-5]"):
            client.seam(model(*patches))


def test_biquadratics_converge_at_order_three_but_not_with_uniform_splitting(client):
    def orders(splitting):
        with warnings.catch_warnings(action="ignore"):
            errors = [client.poisson(model(*two_patches()), **WAVE, spans=spans,
                                     splitting=splitting).errors for spans in (16, 32)]
        return np.log2(errors[0].l2 / errors[1].l2), np.log2(errors[0].dg / errors[1].dg)

    for splitting in ("exact", "adaptive"):
        np.testing.assert_allclose(orders(splitting), [3, 2], 0, 0.15)
    assert orders("uniform")[0] < 2


@pytest.mark.parametrize("degree, tolerance", [(1, 3e-3), (2, 1e-4), (4, 1e-6)])
def test_the_solution_meets_its_tolerance(client, degree, tolerance):
    result = client.poisson(model(*two_patches()), source=WAVE["source"], boundary=WAVE["exact"],
                            degree=degree, tolerance=tolerance)
    error = largest_error(result, lambda x, y: np.sin(2 * x) * np.sin(3 * y))
    assert result.max_error / 50 < error <= result.max_error <= tolerance


def test_junctions_diffusion_and_fluxes(client):
    """One long side meets two short ones, and the heat crosses into a better conductor."""
    patches = rectangle(0, 0), rectangle(1, 0, 2, 0.3), rectangle(1, 0.3, 2, 1)
    result = client.poisson(model(*patches), diffusion=[1, 4, 4], boundary=0,
                            flux_where="x > 0", flux="x > 1.999999 ? 2 : 0")
    assert result.seams == 3 and result.max_jump < 1e-11
    assert largest_error(result, lambda x, y: np.where(x < 1, 2 * x, 1.5 + x / 2)) < 1e-11


@pytest.mark.parametrize("scale", [1e-4, 1e3])
def test_a_rational_patch_that_closes_on_itself(client, scale):
    ring = annulus()
    ring.points *= scale
    result = client.poisson(model(ring), boundary=f"ln((x^2 + y^2) / {scale}^2)", tolerance=1e-5)
    assert result.seams == 1
    assert largest_error(result, lambda x,
                         y: np.log((x * x + y * y) / scale ** 2)) <= result.max_error <= 1e-5


def test_the_estimate_holds_at_a_reentrant_corner(client):
    shape = model(rectangle(-1, 0), rectangle(0, 0), rectangle(0, -1))
    with pytest.warns(package.BattenWarning, match="not reached within max_unknowns"):
        result = client.poisson(shape, max_unknowns=5000,
                                boundary="(x^2 + y^2)^(1/3) * cos(2/3 * atan2(y - x, x + y))")
    error = largest_error(
        result, lambda x, y: np.hypot(x, y) ** (2 / 3) * np.cos(2 / 3 * np.arctan2(y - x, x + y)))
    assert not result.tolerance_met and result.max_error / 5 < error <= result.max_error


def test_a_narrow_source_is_not_taken_for_none(client):
    with pytest.warns(package.BattenWarning) as said:
        result = client.poisson(model(rectangle(0, 0)), max_unknowns=500,
                                source="(x - 0.32)^2 + (y - 0.57)^2 < 0.003^2")
    assert not result.tolerance_met and "too coarse to see" in str(said[0].message)


def test_bad_problems_are_named(client):
    square = rectangle(0, 0)
    for patches, options, words in (
            ([through(lambda u, v: (u, v, u * v), (1, 1))], {}, "not planar"),
            ([bezier([[[0, 0], [0, 1]], [[1, 1], [1, 0]]])], {}, "folds"),
            ([square, rectangle(0, 0, 0.5, 1)], {}, "overlap"),
            ([square], {"flux_where": "1"}, "given on no edge"),
            ([square], {"source": "ln(x - 2)"}, "source: formula.* must be finite"),
            ([square], {"boundary": "z"}, "boundary: formula"),
            ([square], {"diffusion": [1, 2]}, "2 numbers for 1 patches"),
            ([square], {"degree": 9}, "degree is 9")):
        with pytest.raises(package.InvalidArgument, match=words):
            client.poisson(model(*patches), **options)


def test_the_commands(batten, client):
    splines.write_model("plate.json", two_patches())
    assert "1 seam, 6 boundary edges" in batten("seam", "plate.json", "--name", "maps")
    assert client.evaluate("maps", [0.625])[0, 0] == pytest.approx(0.5)
    assert batten.run("--strict", "seam", "plate.json", "--spans", 2).returncode == 3
    said = batten("poisson", "plate.json", "--source", WAVE["source"], "--exact", WAVE["exact"],
                  "--name", "wave")
    assert "in the dG norm" in said
    batten("export", "wave", "-o", "wave.batten")
    assert batten.json("import", "wave.batten", "--name", "copy")["quantity"] == "u"
    x, y, u = client.evaluate("copy", grid=(9, 9)).T
    np.testing.assert_allclose(u, np.sin(2 * x) * np.sin(3 * y), 0, 2e-3)
