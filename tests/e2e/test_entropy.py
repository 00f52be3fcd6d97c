"""Simplicial entropy, against exhaustive complexes and scipy's minimiser."""

import itertools
from xml.etree import ElementTree

import numpy as np
import pytest
from scipy import optimize

import batten as package
from support import las
from support.methods import ball, lattice_points

pytestmark = pytest.mark.filterwarnings("error::batten.BattenWarning")


def enclosing_radius(points):
    least = np.inf
    for count in range(1, points.shape[1] + 2):
        for own in map(np.array, itertools.combinations(points, count)):
            ways = own[1:] - own[0]
            centre = own[0] + np.linalg.pinv(2 * ways) @ (ways ** 2).sum(1)
            least = min(least, np.linalg.norm(points - centre, axis=1).max())
    return least


@pytest.mark.parametrize("columns, radius", [(1, 0.12), (2, 0.2), (2, 0.33), (3, 0.37)])
def test_the_entropy_is_the_least_on_the_exhaustive_complex(client, columns, radius):
    points = np.random.default_rng(columns).random((11, columns))
    sets, layer = [], [(i,) for i in range(11)]
    while layer:
        sets += map(set, layer)
        layer = [own + (i,) for own in layer for i in range(own[-1] + 1, 11)
                 if enclosing_radius(points[[*own, i]]) <= radius]
    members = np.array([[i in own for i in range(11)] for own in sets
                        if not any(own < other for other in sets)], float)
    least = optimize.minimize(
        lambda q: -np.log2(q @ members).mean(), np.full(len(members), 1 / len(members)), tol=1e-12,
        bounds=[(1e-12, 1)] * len(members),
        constraints={"type": "eq", "fun": lambda q: q.sum() - 1})
    [row] = client.entropy(points, radii=[radius], tolerance=1e-6).rows
    assert row.simplices == len(members)
    assert row.entropy - row.error - 1e-8 <= least.fun <= row.entropy + 1e-8 and row.error <= 1e-6
    assert row.accuracy == pytest.approx(least.x @ (1 / members.sum(1)), abs=0.02)


@pytest.mark.parametrize("scale, shift", [(1, 0), (1e-5, 0), (10, 4e6)])
def test_a_grid_drops_at_its_spacings(client, scale, shift):
    result = client.entropy(0.8 * scale * lattice_points(5, 5).reshape(-1, 2) + shift)
    radii = [drop.radius / scale for drop in result.drops[:3]]
    assert radii == pytest.approx([0.1, 0.02 ** 0.5, 0.2], rel=2e-4)
    assert [drop.bits for drop in result.drops[:2]] == pytest.approx([0.999, 0.943], abs=2e-3)
    assert result.rows[0].accuracy == pytest.approx(1) and result.tolerance_met


def test_repeated_points_count_as_often(client):
    rows = client.entropy([[0, 0]] * 3 + [[1, 0]], radii=[0.1, 0.5]).rows
    assert [row.entropy for row in rows] == pytest.approx([2 - 0.75 * np.log2(3), 0], abs=1e-9)
    assert rows[1].accuracy == pytest.approx(0.75)


def test_a_mesh_has_its_own_complex_too(client):
    result = client.entropy(ball(4), radii=[0, 9])
    assert result.triangles.entropy == pytest.approx(np.log2(4 / 3))
    assert [row.entropy for row in result.rows] == pytest.approx([2, 0])


def test_lidar_from_the_command_line(batten, client):
    random = np.random.default_rng(1)
    flat = 79 * 0.5 * lattice_points(80, 80).reshape(-1, 2) + random.normal(0, 0.01, (6400, 2))
    las.write("tile.las", np.c_[flat, flat[:, 0] / 50], [2] * 6400, 2, 1)
    arguments = ["entropy", "tile.las", "--max-points", 300]
    said = batten(*arguments, "-o", "table.csv", "--plot", "curves.svg", "--name", "bits")
    assert "the 300 of its 6400 points" in said
    table = np.genfromtxt("table.csv", delimiter=",", names=True)
    assert table["entropy"][0] == pytest.approx(np.log2(300))
    assert (np.diff(table["entropy"]) <= 1e-3).all() and table["error"].max() <= 1e-3
    np.testing.assert_allclose(client.evaluate("bits", table["radius"])[:, 0], table["entropy"])
    steepest = batten.json(*arguments)["steepestRadius"]
    assert min(abs(steepest - 0.25), abs(steepest - 0.25 * 2 ** 0.5)) < 0.02
    assert len(ElementTree.parse("curves.svg").getroot()) > 20


def test_bad_input_is_named(client):
    points = np.random.default_rng(2).random((1000, 3))
    with pytest.raises(package.ResourceExhausted, match="complex at the radius 1 is too large"):
        client.entropy(points, radii=[0.01, 1])
    for given, options, words in ((points, {"radii": [-1]}, "radii has -1"),
                                  (points[:1], {}, "needs two"),
                                  (points * np.nan, {}, "not finite")):
        with pytest.raises(package.InvalidArgument, match=words):
            client.entropy(given, **options)
