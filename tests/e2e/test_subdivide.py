"""Subdivision, against polynomials, a plain Loop scheme and its own limit."""

import pathlib
import warnings

import numpy as np
import pytest
from scipy.spatial import cKDTree

import batten as package
from support import meshes, solids
from support.methods import (
    adjacency, ball, corners_of, hull_of, lattice_points, samples_on, topology, triangle_grid)
from support.programs import EXAMPLES

pytestmark = pytest.mark.filterwarnings("error::batten.BattenWarning")
CUBE = hull_of(lattice_points(2, 2, 2).reshape(-1, 3) - 0.5)


def loop_points(points, triangles):
    links = adjacency(triangles).toarray()
    valence = links.sum(1)[:, None]
    weight = 5 / 8 - (3 / 8 + np.cos(2 * np.pi / valence) / 4) ** 2
    edges = {}
    for corners in triangles:
        for a, b, c in (np.roll(corners, turn) for turn in range(3)):
            key = min(a, b), max(a, b)
            edges[key] = edges.get(key, 3 / 8 * (points[a] + points[b])) + points[c] / 8
    return np.r_[(1 - weight) * points + weight * (links @ points) / valence, list(edges.values())]


def test_loop_is_the_textbook_scheme(client):
    mesh = client.subdivide(ball(200), 1, scheme="loop").mesh
    expected = loop_points(*ball(200))
    assert len(mesh.positions) == len(expected) and topology(corners_of(mesh)) == (1, 2)
    np.testing.assert_allclose(mesh.positions[:200], expected[:200], 0, 1e-15)
    assert cKDTree(mesh.positions).query(expected)[0].max() < 1e-15


def star(valence, rings=9):
    """A regular mesh around one vertex, laid out by the conformal map."""
    points, triangles = triangle_grid(rings + 1)
    i, j = np.mgrid[:rings + 1, :rings + 1].reshape(2, -1)
    sector = (points[:, :2] @ [1, 1j])[triangles[(i + j)[triangles].max(1) <= rings]]
    z = np.concatenate([sector ** (6 / valence) * np.exp(2j * np.pi * k / valence)
                        for k in range(valence)]).ravel()
    _, first, ids = np.unique(np.round(z, 7) + 0.0, return_index=True, return_inverse=True)
    return np.c_[z.real, z.imag][first], ids.reshape(-1, 3)


@pytest.mark.parametrize("valence", [3, 4, 5, 7, 9, 12])
def test_cubics_are_reproduced_around_an_irregular_vertex(client, valence):
    def cubic(x, y):
        return 0.01 * (x ** 3 - 2 * x * x * y + 0.5 * y ** 3) + 0.1 * (x * x + x * y) - 0.3 * y

    flat, triangles = star(valence)
    points = client.subdivide((np.c_[flat, cubic(*flat.T)], triangles), 1).mesh.positions
    near = points[np.argsort(np.hypot(*points[:, :2].T))[:1 + 6 * valence]]
    np.testing.assert_allclose(near[:, 2], cubic(*near[:, :2].T), 0, 1e-11)


def test_a_border_reproduces_cubics_and_keeps_its_corners(client):
    points, triangles = triangle_grid(13)
    points[:, 2] = 1e-3 * (points[:, 0] - 5) ** 3
    result = client.subdivide((points, triangles), 3)
    x, y, z = result.mesh.positions.T
    along = (y == 0) & (abs(x - 6) < 2.01)
    assert along.sum() == 33
    np.testing.assert_allclose(z[along], 1e-3 * (x[along] - 5) ** 3, 0, 1e-14)
    np.testing.assert_array_equal(result.mesh.positions[[0, 12, 156, 168]],
                                  points[[0, 12, 156, 168]])
    assert result.summary.mesh.open_edges == meshes.open_edges(corners_of(result.mesh)) == 8 * 48


@pytest.mark.parametrize("scheme", ["cubic", "loop"])
@pytest.mark.parametrize("name, tolerance", [("ball", 3e-3), ("ball", 3e-2), ("cone", 4e-3)])
def test_the_tolerance_holds_against_the_limit(client, scheme, name, tolerance):
    turn = np.arange(20) * np.pi / 10
    mesh = ball(30) if name == "ball" else hull_of(
        np.r_[np.c_[np.cos(turn), np.sin(turn), 0 * turn], [[0, 0, 0.8], [0, 0, -0.3]]])
    with warnings.catch_warnings(action="ignore"):
        result = client.subdivide(mesh, tolerance=tolerance, scheme=scheme)
        limit = client.subdivide(mesh, 6, scheme=scheme).mesh
    assert topology(corners_of(result.mesh)) == (1, 2)
    points = np.r_[limit.positions[:600], limit.positions[::300]]
    error = result.summary.mesh.max_error
    assert meshes.distance_to_mesh(points, corners_of(result.mesh),
                                   error).max() <= error <= tolerance
    assert meshes.distance_to_mesh(points, corners_of(result.mesh), error / 12).max() > error / 12


def test_the_cubic_scheme_hardly_shrinks(client):
    client.export_mesh(EXAMPLES / "torus.json", path := pathlib.Path("ring.stl"), tolerance=0.02)
    radii = {}
    for scheme in ("cubic", "loop"):
        x, y, z = client.subdivide(path, 3, scheme=scheme).mesh.positions.T
        radii[scheme] = abs(np.hypot(np.hypot(x, y) - 2, z) - 0.5).mean()
    assert radii["cubic"] < radii["loop"] / 4


@pytest.mark.parametrize("scheme", ["cubic", "loop"])
def test_creases_stay_sharp_and_closed(client, scheme):
    result = client.subdivide(CUBE, 3, scheme=scheme, crease_angle=30)
    assert result.summary.creases == 12 and topology(corners_of(result.mesh)) == (1, 2)
    assert solids.volume(corners_of(result.mesh)) == pytest.approx(1, rel=1e-12)
    with pytest.warns(package.BattenWarning, match="12 sharp edges were rounded"):
        client.subdivide(CUBE, 3, scheme=scheme)


def test_a_mesh_of_a_cad_part(batten, client):
    batten("tessellate", "/usr/share/opencascade/data/step/screw.step", "--tolerance", 0.02,
           "-o", "screw.ply")
    said = batten("subdivide", "screw.ply", "--levels", 2, "--crease-angle", 30, "--scheme", "loop",
                  "-o", "fine.stl", "--name", "fine")
    assert "2 levels" in said and "closed, manifold" in said
    before, after = meshes.read_triangles("screw.ply"), meshes.read_triangles("fine.stl")
    assert len(after) == 16 * len(before)
    assert solids.volume(after) == pytest.approx(solids.volume(before), rel=0.02)
    assert batten.run("--strict", "subdivide", "screw.ply", "--levels", 1, "--tolerance", 1e-4,
                      "-o", "rough.stl").returncode == 3
    batten("smooth", "screw.ply", "--max-move", 0.01, "--name", "eased")
    normals = client.tessellate("eased").normals
    assert np.median((normals * client.tessellate(pathlib.Path("screw.ply")).normals).sum(1)) > 0.95


def test_values_and_normals_follow(client):
    points, triangles = ball(300)
    red = {"name": "red", "type": "SAMPLE_TYPE_UINT8", "numbers": 255 * (points[:, 0] > 0)}
    client.create(package.v1.Model(units="mm", mesh={
        "positions": points.ravel(), "normals": points.ravel(), "triangles": triangles.ravel(),
        "values": [red, {"name": "height", "numbers": points[:, 2]}]}), "painted")
    stored = client.subdivide("painted", 2, name="finer")
    mesh = client.tessellate(stored)
    assert stored.model.units == "mm" and np.ptp(mesh.values["red"]) == 255
    np.testing.assert_allclose(mesh.values["height"], mesh.positions[:, 2], 0, 1e-14)
    assert np.median((mesh.normals * mesh.positions).sum(1)) > 0.99
    assert abs(np.linalg.norm(samples_on(corners_of(mesh), 2), axis=1) - 1).max() < 0.06
    assert sorted(client.subdivide("painted", 2).mesh.values["red"]) == sorted(mesh.values["red"])


def test_bad_meshes_are_named(client):
    points, triangles = ball(20)
    flipped = np.r_[triangles[1:], triangles[:1, ::-1]]
    fin = np.r_[points, [[3, 3, 3]]], np.r_[triangles, [[*triangles[0, :2], 20]]]
    bow = np.r_[np.eye(3), 2 * np.eye(3)[1:]], np.array([[0, 1, 2], [0, 3, 4]])
    for method in (client.subdivide, client.smooth):
        for mesh, words in (((points, flipped), "not oriented"), (fin, "three or more triangles"),
                            (bow, r"sheets touch at 1 of its vertices, as at \(1, 0, 0\)")):
            with pytest.raises(package.InvalidArgument, match=words):
                method(mesh, 1)
        with pytest.raises(package.FailedPrecondition, match="must be a triangle mesh"):
            method(EXAMPLES / "torus.json", 1)
    with pytest.raises(package.ResourceExhausted, match="12 levels would give 6.04e"):
        client.subdivide((points, triangles), 12)
