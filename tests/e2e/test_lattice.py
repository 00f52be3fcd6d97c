"""Lattices, against nested evaluation in scipy and volumes in closed form."""

import pathlib

import numpy as np
import pytest

import batten as package
from support import meshes, methods, solids, splines
from support.methods import (
    bezier, corners_of, lattice_points, model, patches_of, samples_on, through, topology)
from support.programs import EXAMPLES

pytestmark = pytest.mark.filterwarnings("error::batten.BattenWarning")
CUBE = bezier(lattice_points(2, 2, 2))
CIRCLE = np.array([(1, 0), (1, 1), (0, 1), (-1, 1), (-1, 0), (-1, -1), (0, -1), (1, -1), (1, 0)])


def bend(x, y, z):
    """It keeps volumes, and `unbend` undoes it."""
    return x + 0.5 * z ** 2, y + 0.3 * x ** 2 * z, z


def unbend(points):
    x, y, z = points.T
    x = x - 0.5 * z ** 2
    return np.c_[x, y - 0.3 * x ** 2 * z, z]


BENT = through(bend, (2, 1, 2))


def shaken(random, counts, rational):
    net = lattice_points(*counts) + random.uniform(-0.1, 0.1, (*counts, 3)) / max(counts)
    return bezier(net, random.uniform(0.9, 1.1, counts) if rational else None)


def tube(radius=0.3):
    """Along z, and open at both ends."""
    net = np.zeros((9, 2, 3))
    net[..., :2], net[:, 1, 2] = 0.5 + radius * CIRCLE[:, None], 1
    weights = np.repeat(np.where(np.arange(9) % 2, 0.5 ** 0.5, 1)[:, None], 2, 1)
    return splines.Patch([2, 1], [np.repeat(np.arange(5), [3, 2, 2, 2, 3]), [0, 0, 1, 1]], net,
                         weights)


def cross_volume(thickness):
    return 3 * thickness ** 2 - 2 * thickness ** 3


@pytest.mark.parametrize("rational", [False, True])
@pytest.mark.parametrize("volume_counts, tile_counts, degrees", [
    ((2, 2, 4), (4,), [15]), ((2, 2, 4), (4, 3), [15, 10]), ((2, 2, 4), (4, 4, 3), [15, 15, 10]),
    ((4, 4, 4), (4, 4), [27, 27])])
def test_composition_is_nested_evaluation(client, volume_counts, tile_counts, degrees, rational):
    random = np.random.default_rng(1)
    volume = shaken(random, volume_counts, rational)
    tile = bezier(random.uniform(0.01, 0.99, (*tile_counts, 3)),
                  random.uniform(0.5, 2, tile_counts) if rational else None)
    result = client.lattice(model(volume), model(tile), (2, 1, 3))
    assert result.summary.exact and result.summary.jacobian.proved
    assert result.summary.max_error < 1e-12
    at = random.random((50, len(tile_counts)))
    for cell, patch in zip(np.ndindex(2, 1, 3), patches_of(result.model), strict=True):
        assert patch.degrees == degrees
        np.testing.assert_allclose(patch(at), volume((cell + tile(at)) / [2, 1, 3]), 0, 1e-12)


@pytest.mark.parametrize("family", ["nurbs", "dyadic"])
def test_splines_of_several_spans_compose(client, family):
    volume = through(lambda u, v, w: (u + np.sin(3 * w) / 5, v + u * w / 3, w), (2, 2, 2),
                     (2, 1, 4))
    given = model(volume)
    if family == "dyadic":
        given = client.convert(model(BENT), "dyadic", tolerance=1e-11, degree=2).model
        volume = BENT
    result = client.lattice(given, model(tube()), (2, 2, 4), form="exact")
    at = tube().grid(17, 3)
    for cell, patch in zip(np.ndindex(2, 2, 4), patches_of(result.model), strict=True):
        np.testing.assert_allclose(patch(at), volume((cell + tube()(at)) / [2, 2, 4]), 0, 2e-11)


@pytest.mark.parametrize("mirrored", [False, True])
@pytest.mark.parametrize("tile", ["cross", "struts"])
def test_own_tiles_make_one_solid(client, tile, mirrored):
    volume = model(bezier(BENT.points * [-1 if mirrored else 1, 1, 1]))
    exact = client.lattice(volume, tile, (3, 2, 2), thickness=0.3)
    streamed = client.lattice(volume, tile, (3, 2, 2), thickness=0.3, tolerance=1e-4)
    # Edges less nodes, of the graph that the bars form.
    handles = 20 - 12 + 1 if tile == "cross" else 75 - 36 + 1
    for mesh in (client.tessellate(exact, 1e-4), streamed.mesh):
        assert topology(corners_of(mesh)) == (1, 2 - 2 * handles)
        assert solids.volume(corners_of(mesh)) == pytest.approx(cross_volume(0.3), rel=3e-3)
        assert mesh.summary.open_edges == 0 and mesh.summary.triangles == len(mesh.triangles)


@pytest.mark.parametrize("tolerance", [3e-3, 2e-4])
@pytest.mark.parametrize("family", ["nurbs", "blending"])
def test_a_mesh_of_tubes_is_capped_and_within_the_tolerance(client, tolerance, family):
    volume = model(BENT)
    if family == "blending":
        volume = client.convert(volume, "blending", tolerance=1e-9).model
    result = client.lattice(volume, model(tube()), (2, 2, 3), tolerance=tolerance)
    triangles = corners_of(result.mesh)
    assert topology(triangles) == (4, 8)
    assert solids.volume(triangles) == pytest.approx(np.pi * 0.09, rel=20 * tolerance)
    assert result.summary.mesh.tolerance_met and result.summary.max_error <= tolerance
    at = tube()(np.random.default_rng(2).random((600, 2)) * [4, 1])
    points = BENT((at + [1, 0, 2]) / [2, 2, 3])
    reached = meshes.distance_to_mesh(points, triangles, 0.1 * tolerance).max()
    assert 0.1 * tolerance < reached <= result.summary.max_error
    assert len(triangles) < 35 / tolerance


def gyroid(points):
    x, y, z = 2 * np.pi * (points + [0.25, 0, 0]).T
    return np.sin(x) * np.cos(y) + np.sin(y) * np.cos(z) + np.sin(z) * np.cos(x)


def distance_to_zeros(function, mesh):
    """The largest over the mesh, to first order."""
    points = samples_on(corners_of(mesh), 4)
    values = function(points)
    rises = [function(points + step) - values for step in 1e-7 * np.eye(3)]
    return (1e-7 * abs(values) / np.linalg.norm(rises, axis=0)).max()


@pytest.mark.parametrize("thickness, tolerance", [
    ([0.1], 2e-3), ([0.17], 1e-3), ([0.01], 1e-3), ([0.03, 0.16], 1e-3)])
def test_the_gyroid_is_closed_and_within_the_tolerance(client, thickness, tolerance):
    result = client.lattice(model(BENT), "gyroid", 2, thickness=thickness, tolerance=tolerance)
    assert topology(corners_of(result.mesh))[0] == 1
    share = solids.volume(corners_of(result.mesh))
    assert share == pytest.approx(3.09 * np.mean(thickness), rel=0.06)

    def excess(points):
        flat = unbend(points)
        return abs(gyroid(2 * flat)) - 4.8 * np.interp(flat[:, 2], [0, 1], np.resize(thickness, 2))

    with pytest.warns(package.BattenWarning, match="not closed"):
        opened = client.lattice(model(BENT), "gyroid", 2, thickness=thickness, tolerance=tolerance,
                                caps=False)
    assert opened.summary.mesh.open_edges == meshes.open_edges(corners_of(opened.mesh))
    assert distance_to_zeros(excess, opened.mesh) <= opened.summary.max_error <= tolerance


def test_grading_follows_its_formula(client):
    options = {"thickness": [0.1, 0.5], "grade": "x * (1 + v) / 2"}
    exact = client.tessellate(client.lattice(model(CUBE), "cross", 4, **options), 1e-4)
    streamed = client.lattice(model(CUBE), "cross", 4, tolerance=1e-4, **options).mesh
    x, v = np.random.default_rng(3).random((2, 100_000))
    for mesh in (exact, streamed):
        assert topology(corners_of(mesh))[0] == 1
        assert solids.volume(corners_of(mesh)) == pytest.approx(
            cross_volume(0.1 + 0.2 * x * (1 + v)).mean(), rel=0.02)
    wide = client.lattice(model(CUBE), model(tube(0.1)), (1, 1, 2), graded_tile=model(tube(0.4)))
    points = patches_of(wide.model)[1](tube().grid(9, 3))
    np.testing.assert_allclose(np.hypot(*(points[:, :2] - 0.5).T), 0.1 + 0.3 * points[:, 2])


def test_tiles_nest(client):
    frame = client.lattice(model(BENT), "cross", (2, 1, 1), thickness=0.4, solid=True)
    assert frame.model.summary.volumes == 14
    triangles = corners_of(client.lattice(frame, "cross", 2, thickness=0.5, tolerance=1e-3).mesh)
    assert topology(triangles)[0] == 1
    assert solids.volume(triangles) == pytest.approx(cross_volume(0.4) * 0.5, rel=0.01)


def test_a_revolved_lattice_closes_on_itself(client):
    section = model(bezier([[[2, 0, 0], [2, 0, 1]], [[3, 0, 0], [3, 0, 1]]]))
    ring = client.construct("revolve", section)
    triangles = corners_of(client.lattice(ring, "cross", (1, 1, 7), tolerance=1e-3).mesh)
    assert topology(triangles) == (1, 0)
    assert solids.volume(triangles) == pytest.approx(5 * np.pi * cross_volume(0.25), rel=0.01)
    with pytest.raises(package.InvalidArgument, match="grade jumps"):
        client.lattice(ring, "cross", 4, thickness=[0.1, 0.2])


def test_tiles_are_cut_at_creases(client):
    roof = through(lambda u, v, w: (u, v, w + abs(u - 0.5)), (1, 1, 1), (2, 1, 1))
    with pytest.warns(package.BattenWarning, match="tiles cross the volume's knot at u = 0.5"):
        result = client.lattice(model(roof), "cross", (3, 1, 1))
    x, y, z = samples_on(corners_of(result.mesh)).T
    on_bar = (abs(y - 0.5) < 0.1) & (abs(x - 0.5) < 0.3) & (abs(3 * x % 1 - 0.5) > 0.13)
    np.testing.assert_allclose(abs(z - abs(x - 0.5) - 0.5)[on_bar], 0.125, 0, 1e-12)
    assert topology(corners_of(result.mesh)) == (1, 2) and len(result.mesh.triangles) < 1000
    assert client.lattice(model(roof), "cross", (3, 1, 1), per_span=True).summary.exact


@pytest.mark.parametrize("thickness", [[0.1], [0.05, 0.15]])
def test_curved_tiles_follow_creases(client, thickness):
    roof = through(lambda u, v, w: (u, v, w + abs(u - 0.5) / 4), (1, 1, 1), (2, 1, 1))
    with pytest.warns(package.BattenWarning, match="not closed"):
        result = client.lattice(model(roof), "gyroid", 1, thickness=thickness, tolerance=1e-3,
                                caps=False)

    def excess(points):
        flat = points - np.outer(abs(points[:, 0] - 0.5) / 4, [0, 0, 1])
        return abs(gyroid(flat)) - 4.8 * np.interp(flat[:, 2], [0, 1], np.resize(thickness, 2))

    assert distance_to_zeros(excess, result.mesh) <= result.summary.max_error <= 1e-3


def test_a_thickened_torus_is_filled(client):
    shell = client.construct("thicken", EXAMPLES / "torus.json", thickness=0.2)
    triangles = corners_of(client.lattice(shell, "gyroid", (10, 5, 1), tolerance=0.02).mesh)
    assert topology(triangles)[0] == 1
    assert solids.volume(triangles) == pytest.approx(0.309 * 4 * np.pi ** 2 * 0.24, rel=0.05)


def test_tiles_of_triangles_and_of_volumes_join(client, tmp_path):
    cell = client.lattice(model(CUBE), "struts", 1, form="mesh").mesh
    # As a careless exporter might: floats a little off the faces, and triangles either way round.
    triangles = corners_of(cell) * (1 - 1e-7)
    triangles[::3] = triangles[::3, ::-1]
    solids.write_stl(tmp_path / "cell.stl", triangles)
    for tile in (tmp_path / "cell.stl", client.lattice(model(CUBE), "struts", 1, solid=True)):
        result = client.lattice(model(BENT), tile, (2, 2, 1), tolerance=1e-3)
        assert topology(corners_of(result.mesh)) == (1, 2 - 2 * (33 - 18 + 1))
        assert solids.volume(corners_of(result.mesh)) == pytest.approx(cross_volume(0.25), rel=0.02)


def test_faces_that_match_at_other_speeds_are_joined(client):
    def sheet(u, v):
        y = v + 0.6 * u * v * (1 - v)
        return u, y, 0.2 + y * (1 - y)

    with pytest.warns(package.BattenWarning, match="not closed"):
        result = client.lattice(model(CUBE), model(through(sheet, (2, 4))), (3, 1, 1),
                                tolerance=1e-3)
    points, ids = np.unique(corners_of(result.mesh).reshape(-1, 3), axis=0, return_inverse=True)
    opened = meshes.open_edges(corners_of(result.mesh))
    assert opened == result.summary.mesh.open_edges
    # Of a disc with that many edges on its border.
    assert len(points) - (len(ids) + opened) // 2 + len(ids) // 3 == 1


def test_curves_past_the_degree_limit_become_polylines(client):
    curve = through(lambda t: (t, 0.5 + 0.3 * np.sin(2 * np.pi * t), 0.5), (7,))
    with pytest.warns(package.BattenWarning, match="degree would be 35"):
        result = client.lattice(model(BENT), model(curve), (2, 1, 1), "wires")
    assert result.model.summary.curves == 2
    line = client.evaluate("wires", grid=20_000, patch=0)
    points = BENT(curve(curve.grid(99)) / [2, 1, 1])
    assert splines.farthest(points, line) <= result.summary.max_error


def test_the_command(batten, client):
    splines.write_model("bent.json", [BENT])
    splines.write_model("tube.json", [tube()])
    said = batten("lattice", "bent.json", "--tile", "tube.json", "--counts", "2x3x2", "--name", "x")
    assert "12 surfaces" in said and "no fold, proved" in said
    for ending in ("stl", "glb", "obj"):
        assert "closed" in batten("lattice", "bent.json", "--tile", "gyroid", "--counts", 2,
                                  "--tolerance", 0.003, "-o", f"part.{ending}")
        assert topology(meshes.read_triangles(f"part.{ending}"))[0] == 1
    stored = batten.json("lattice", "bent.json", "--tile", "cross", "--counts", 9, "--mesh",
                         "--name", "x")
    mesh = stored["model"]["summary"]["mesh"]
    assert mesh["closed"] and mesh["manifold"] and mesh["oriented"]
    with client.stream_lattice(pathlib.Path("bent.json"), "cross", 20) as chunks:
        assert max(len(chunk.indices) for chunk in chunks) <= 20_000


def test_bad_input_is_named(client):
    folded = lattice_points(4, 2, 2)
    folded[1:3, ..., 0] = np.reshape([1.2, -0.2], (2, 1, 1))
    # Its derivative is negative only within 0.003 of u = 0.4321, between any samples.
    creased = through(lambda u, v, w: ((u - 0.4321) ** 3 - 3e-5 * u, v, w), (3, 1, 1))
    slanted = bezier([[[0, 0.2, 0.5], [0, 0.8, 0.5]], [[1, 0.2, 0.502], [1, 0.8, 0.502]]])
    for volume, tile, options, words in (
            (CUBE, tube(0.51), {}, "outside the unit cube"),
            (CUBE, slanted, {}, "faces at x = 0 and x = 1 do not match"),
            (bezier(folded), tube(), {}, r"folds.* parameters \(0.5"),
            (creased, tube(), {}, r"folds.* parameters \(0.4[23]"),
            (bezier(lattice_points(2, 2, 2) * [1, 1, 0]), tube(), {}, "it is flat"),
            (tube(), tube(), {}, "no volume in space"),
            (through(bend, (6, 6, 6)), tube(), {"form": "exact"},
             "degree would be 36.* limit is 31"),
            (CUBE, "gyroid", {"form": "exact"}, "made of triangles"),
            (CUBE, "gyroid", {"thickness": 0.3}, "thickness is 0.3"),
            (CUBE, "cross", {"thickness": [0.1, 0.2], "grade": "3 * w"},
             "grade: it runs from 0 to 3")):
        with pytest.raises(package.InvalidArgument, match=words):
            client.lattice(model(volume), tile if isinstance(tile, str) else model(tile), 2,
                           **options)
    assert client.lattice(model(CUBE), model(slanted), 2, loose=True).summary.exact
    with pytest.raises(package.ResourceExhausted, match="tiles; the limit is"):
        client.lattice(methods.model(CUBE), "cross", 2000)
