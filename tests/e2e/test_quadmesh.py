"""Quad meshes, checked for convexity, conformity and their distance from the outline."""

import collections
import pathlib
import warnings
from xml.etree import ElementTree

import numpy as np
import pytest

import batten as package
from support.methods import bezier, model, patches_of

pytestmark = pytest.mark.filterwarnings("error::batten.BattenWarning")
TURN = np.linspace(0, 2 * np.pi, 160, endpoint=False)


def airfoil():
    x = (1 + np.cos(TURN)) / 2
    half = 0.6 * (
        0.2969 * x ** 0.5 - 0.126 * x - 0.3516 * x ** 2 + 0.2843 * x ** 3 - 0.1036 * x ** 4)
    return np.c_[x, 0.16 * x * (1 - x) + np.sign(np.sin(TURN)) * half]


def polar(radii):
    turn = np.linspace(0, 2 * np.pi, len(radii), endpoint=False)
    return np.c_[radii * np.cos(turn), radii * np.sin(turn)]


def area_of(polygons):
    polygons = polygons - polygons[..., :1, :]
    return np.cross(polygons, np.roll(polygons, -1, -2)).sum() / 2


def farthest(points, sides):
    way = sides[:, 1] - sides[:, 0]
    offsets = points[:, None] - sides[:, 0]
    along = np.clip((offsets * way).sum(-1) / (way ** 2).sum(-1), 0, 1)
    return np.linalg.norm(offsets - along[..., None] * way, axis=-1).min(1).max()


def check(result, outline):
    outline, points, summary = np.array(outline, float), result.positions[:, :2], result.summary
    sides = np.roll(points[result.quads], -1, 1) - points[result.quads]
    sides /= np.linalg.norm(sides, axis=-1)[..., None]
    assert np.cross(sides, np.roll(sides, -1, 1)).min() == pytest.approx(summary.quality, abs=1e-6)
    assert summary.quality > 0 and summary.quads == summary.blocks * 4 ** summary.levels
    edges = collections.Counter(zip(result.quads.ravel(), np.roll(result.quads, -1, 1).ravel()))
    border = points[np.array([edge for edge in edges if edge[::-1] not in edges])]
    assert max(edges.values()) == 1
    assert len(points) - (len(edges) + len(border)) // 2 + len(result.quads) == 1
    own, rounding = np.stack([outline, np.roll(outline, -1, 0)], 1), 1e-14 * abs(outline).max()
    reached = max(farthest(outline, border), farthest(border.mean(1), own))
    assert reached - rounding <= summary.max_error <= summary.tolerance
    perimeter = np.linalg.norm(own[:, 1] - own[:, 0], axis=1).sum()
    assert area_of(points[result.quads]) == pytest.approx(
        abs(area_of(outline)), abs=perimeter * summary.max_error, rel=1e-9)


@pytest.mark.parametrize("outline, blocks, quality", [
    ([(0, 0), (3, 0), (3, 2), (0, 2)], 1, 0.99), (polar(np.ones(3)), 3, 0.8),
    (polar(np.ones(5)), 5, 0.8), ([(0, 0), (2, 0), (2, 1), (1, 1), (1, 2), (0, 2)], 3, 0.7),
    ([(0, 0), (3, 0), (3, 3), (2, 3), (2, 1), (1, 1), (1, 3), (0, 3)], 8, 0.6),
    (polar(np.tile([1, 0.5], 5)), 5, 0.5), (polar(np.ones(160)), 5, 0.7),
    (polar(1 + 0.3 * np.cos(3 * TURN)), 14, 0.4), (airfoil(), 14, 0.15)])
def test_usual_shapes_match_the_catalogue(client, outline, blocks, quality):
    for given in (outline, np.array(outline)[::-1] * 1e3 + 4e6):
        result = client.quadmesh(given)
        check(result, given)
        assert result.summary.matched
        assert result.summary.blocks <= blocks and result.summary.quality > quality


@pytest.mark.parametrize("seed", range(8))
def test_any_simple_polygon_gets_a_valid_mesh(client, seed):
    outline = polar(np.random.default_rng(seed).uniform(0.2, 1, 5 + seed * seed))
    with warnings.catch_warnings(record=True) as said:
        warnings.simplefilter("always")
        result = client.quadmesh(outline, tolerance=3e-3)
    check(result, outline)
    assert any("no layout" in str(own.message) for own in said) != result.summary.matched


def test_patches_of_a_curved_outline_can_be_solved_on(client):
    weights = np.array([1, 0.5 ** 0.5, 1])
    half_disc = model(bezier([(1, 0), (1, 1), (0, 1)], weights), bezier([(1, 0), (-1, 0)]),
                      bezier([(0, 1), (-1, 1), (-1, 0)], weights))
    result = client.quadmesh(half_disc, nurbs=True, tolerance=2e-3)
    patches = patches_of(result.model)
    assert len(patches) == result.summary.blocks and patches[0].degrees == [3, 3]
    points = np.concatenate([patch(patch.grid(99, 99)) for patch in patches])
    assert np.hypot(*points.T).max() - 1 <= result.summary.max_error <= 2e-3
    assert client.seam(result).max_gap < 1e-13
    assert client.poisson(result, source=0, exact="x*x - y*y", spans=8,
                          tolerance=0.1).errors.max < 5e-3


def test_the_command(batten, client):
    np.savetxt("wing.dat", airfoil(), "%.7f", header="NACA 4412", comments="")
    assert "from the catalogue, for 1 corner" in batten(
        "quadmesh", "wing.dat", "--levels", 4, "-o", "wing.obj", "--plot", "wing.svg",
        "--name", "wing")
    lines = pathlib.Path("wing.obj").read_text().splitlines()
    faces = [line.split() for line in lines if line[0] == "f"]
    assert {len(face) for face in faces} == {5}
    assert client.get("wing").summary.mesh.triangles == 2 * len(faces)
    assert len(ElementTree.parse("wing.svg").getroot()) > 50


def test_bad_outlines_are_named(client):
    for outline, words in (
            ([(0, 0), (2, 2), (2, 0), (0, 2)], r"crosses or touches itself at \(1, 1\)"),
            ([(0, 0), (4, 0), (4, 2), (2, 0), (0, 2)], r"touches itself at \(2, 0\)"),
            ([(0, 0), (1, 0), (2, 0)], "touches itself"), ([(0, 0), (1, 0), (0, 0)], "needs three"),
            ([(0, 0), (1, np.nan), (0, 1)], "not finite"), (np.eye(3), "not planar"),
            (model(bezier([(0, 0), (1, 1), (2, 0)])), "not closed")):
        with pytest.raises(package.InvalidArgument, match=words):
            client.quadmesh(outline)
