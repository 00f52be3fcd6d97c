"""Smoothing, against scipy's sparse products and filters."""

import numpy as np
import pytest
from scipy import ndimage

import batten as package
from support import ground, meshes, rasters, solids
from support.methods import adjacency, corners_of, hull_of, topology, triangle_grid

pytestmark = pytest.mark.filterwarnings("error::batten.BattenWarning")


def rough_ball():
    turn = np.arange(2000)
    z = (2 * turn + 1) / 2000 - 1
    around = np.sqrt(1 - z * z) * np.exp(2.399963j * turn)
    points, triangles = hull_of(np.c_[around.real, around.imag, z])
    return points * np.random.default_rng(1).uniform(0.99, 1.01, (2000, 1)), triangles


@pytest.mark.parametrize("options, weights", [
    ({}, [0.5]), ({"method": "taubin"}, [0.5, -0.53]), ({"weights": [0.25, -0.2]}, [0.25, -0.2])])
def test_a_sweep_is_a_sparse_product(client, options, weights):
    points, triangles = rough_ball()
    result = client.smooth((points, triangles), 7, fixed=[3, 500], **options)
    links, expected = adjacency(triangles), points.copy()
    for weight in weights * 7:
        expected += weight * (links @ expected / links.sum(1).A - expected)
        expected[[3, 500]] = points[[3, 500]]
    np.testing.assert_allclose(result.mesh.positions, expected, 0, 1e-14)
    moves, summary = np.linalg.norm(expected - points, axis=1), result.summary
    assert (summary.max_move, summary.mean_move) == pytest.approx((moves.max(), moves.mean()))
    before, after = solids.volume(points[triangles]), solids.volume(expected[triangles])
    assert (summary.volume, summary.volume_change) == pytest.approx((before, after - before))


def test_shrinking_is_reported_and_can_be_held(client):
    points, triangles = rough_ball()
    with pytest.warns(package.BattenWarning, match="volume changed by -"):
        client.smooth((points, triangles), 100)
    assert abs(client.smooth((points, triangles), 100, method="taubin").summary.volume_change) < 0.2
    for order in ("simultaneous", "permuted", "random"):
        held = client.smooth((points + 1e6, triangles), 100, max_move=0.01, order=order)
        moves = np.linalg.norm(held.mesh.positions - (points + 1e6), axis=1)
        assert 0.0099 < moves.max() <= 0.01 and held.summary.held > 1000


def test_the_random_orders_are_seeded_and_faster(client):
    x, y = np.mgrid[:50, :50] / 49
    noise = np.pad(np.random.default_rng(2).uniform(-1, 1, (48, 48)), 1)
    heights = x - 2 * y + noise
    with pytest.warns(package.BattenWarning, match="never fades"):
        left = client.smooth(heights, 50, weights=[1]).heights - (x - 2 * y)
    for order in ("permuted", "random"):
        first, again, other = (client.smooth(heights, 50, weights=[1], order=order,
                                             seed=seed).heights
                               for seed in (5, 5, 6))
        assert np.array_equal(first, again) and not np.array_equal(first, other)
        assert np.array_equal(first[0], heights[0])
        assert abs(np.diff(first - (x - 2 * y))).mean() < abs(np.diff(left)).mean() / 3


def test_the_border_rules(client):
    points, triangles = triangle_grid(12)
    points[:, 2] = np.random.default_rng(3).uniform(-0.1, 0.1, len(points))
    fixed, curve, free = (client.smooth((points, triangles), 2, border=rule)
                          for rule in ("fixed", "curve", "free"))
    assert np.array_equal(fixed.mesh.positions[:12], points[:12])
    np.testing.assert_allclose(curve.mesh.positions[2:10, 2],
                               np.convolve(points[:12, 2], [1, 4, 6, 4, 1], "valid") / 16)
    assert free.mesh.positions[5, 0] > points[5, 0] + 0.1
    assert fixed.summary.volume_change == pytest.approx(
        (fixed.mesh.positions - points)[:, 2].sum() * 3 ** 0.5 / 2)
    assert not free.summary.HasField("volume_change")


def test_vertices_at_one_position_move_together(client):
    points, triangles = rough_ball()
    loose = client.smooth((points[triangles].reshape(-1, 3), np.arange(triangles.size)), 3).mesh
    np.testing.assert_allclose(
        corners_of(loose), corners_of(client.smooth((points, triangles), 3).mesh), 0, 1e-15)
    assert topology(corners_of(loose)) == (1, 2)


def test_a_large_mesh_keeps_its_numbering(client):
    points, triangles = triangle_grid(300)
    mesh = client.smooth((points, triangles), 2).mesh
    assert np.array_equal(mesh.triangles, triangles)
    np.testing.assert_allclose(mesh.positions, points, 0, 1e-12)


def test_a_terrain_with_a_gap(batten, client):
    heights = rasters.hills(40, 600, "int16")
    heights[10:14, 20:30] = -9999
    batten("import", rasters.write("dem.tif", heights, nodata=-9999), "--name", "dem")
    result = batten.json("smooth", "dem", "--sweeps", 4, "--name", "gentle")
    expected = np.where(heights == -9999, np.nan, heights)
    before = expected.copy()
    for _ in range(4):
        moved = ndimage.generic_filter(
            expected, lambda near: near.sum() / 8 + 3 / 8 * near[2],
            footprint=ndimage.generate_binary_structure(2, 1), mode="constant", cval=np.nan)
        expected = np.where(np.isnan(moved), expected, moved)
    np.testing.assert_allclose(ground.exported(batten, "gentle"), expected, 0, 1e-9)
    assert result["volumeChange"] == pytest.approx(100 * np.nansum(expected - before), rel=2e-3)
    masked = client.smooth(np.ma.masked_equal(heights, -9999), 4).heights
    np.testing.assert_allclose(masked, expected, 0, 1e-9)


def test_the_command(batten):
    points, triangles = rough_ball()
    solids.write_stl("scan.stl", points[triangles])
    said = batten("smooth", "scan.stl", "--sweeps", 20, "--weights", "0.5,-0.53", "--max-move",
                  0.03, "-o", "clean.stl")
    assert "volume changed by" in said and "closed" in said
    radii = np.linalg.norm(meshes.read_triangles("clean.stl"), axis=2)
    assert radii.std() < np.linalg.norm(points, axis=1).std() / 2
    for arguments, words in ((["--weights", 1.5], "weights[0] is 1.5"), (["--fixed", 9999], "9999"),
                             (["--weights", "0.1,-1", "--sweeps", 100], "a million times"),
                             (["--max-move", 0], "max_move is 0")):
        assert words in batten.fails("smooth", "scan.stl", *arguments, "-o", "bad.stl")
