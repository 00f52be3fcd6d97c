"""Rays, against closed forms: above all through seams, edges and poles, and at grazing angles."""

import pathlib

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

import batten as package
from support import methods, shapes, step


def unit(vectors):
    return vectors / np.linalg.norm(vectors, axis=-1, keepdims=True)


def crossings(field, origins, ways, reach=16, steps=3000):
    """For each ray, the distances where the field clearly changes its sign."""
    distances = np.linspace(0, reach, steps)
    for origin, way in zip(origins, ways):
        values = field(origin + distances[:, None] * way)
        clear = abs(values) > 1e-6
        changes = np.flatnonzero(np.diff(values[clear] > 0))
        yield np.c_[distances[clear][changes], distances[clear][changes + 1]]


@pytest.mark.parametrize("shape, form", shapes.SOLIDS)
def test_every_crossing_of_a_solid_is_found_once(client, tmp_path, shape, form):
    name, field = shapes.store_solid(client, tmp_path, shape, form), shapes.FIELDS[shape]
    random = np.random.default_rng(1)
    # The feet of a lattice lie on seams, edges, corners and poles.
    targets = client.closest(name, random.integers(-4, 5, (1500, 3))).points
    ways = unit(np.r_[random.normal(size=(1000, 3)),
                      random.integers(-1, 2, (500, 3)) + [0, 0, 1e-30]])
    origins = targets - 8 * ways
    got = client.raycast(name, origins, 7 * ways, all=True)
    assert abs(field(got.points)).max() <= got.summary.max_error + 1e-6
    np.testing.assert_allclose(got.points,
                               origins[got.rays] + got.distances[:, None] * ways[got.rays],
                               atol=1e-9)
    for ray, brackets in enumerate(crossings(field, origins, ways)):
        own = got.distances[got.rays == ray]
        assert len(own) and own.min() < 8 + 1e-3, ray
        for low, high in brackets:
            count = ((own >= low - 1e-6) & (own <= high + 1e-6)).sum()
            assert count == 1 if high - low < 0.011 else count >= 1, (ray, own, brackets)
    first = client.raycast(name, origins, ways)
    starts = np.flatnonzero(np.diff(got.rays, prepend=-1))
    np.testing.assert_allclose(first.distances, got.distances[starts], atol=1e-3)


@pytest.mark.parametrize("shape, form", [("ball", "nurbs"), ("ball", "ball"), ("ring", "nurbs"),
                                         ("ring", "ring")])
@pytest.mark.parametrize("depth", [1e-2, 1e-5, 1e-8])
def test_a_ray_that_barely_enters_hits_twice_and_one_that_barely_misses_does_not(
        client, tmp_path, shape, form, depth):
    name, random = shapes.store_solid(client, tmp_path, shape, form), np.random.default_rng(2)
    far = 50 * unit(np.r_[random.normal(size=(1500, 3)), np.eye(3), -np.eye(3)] * (1, 1, 0.3))
    feet = client.closest(name, far[:-4] if shape == "ring" else far)
    ways = unit(np.cross(feet.normals, random.normal(size=feet.normals.shape)))
    inside = client.raycast(name, feet.points - depth * feet.normals - 9 * ways, ways, all=True)
    assert (np.bincount(inside.rays, minlength=len(ways)) >= 2).all()
    assert (np.bincount(inside.rays) % 2 == 0).all()
    np.testing.assert_allclose(shapes.FIELDS[shape](inside.points), 0, atol=1e-9)
    outside = client.raycast(name, feet.points + depth * feet.normals - 9 * ways, ways)
    assert np.isnan(outside.distances).all() and outside.summary.misses == len(ways)


@pytest.mark.parametrize("seed, degree, rational", [(0, 1, False), (1, 2, True), (2, 3, False),
                                                    (3, 6, False)])
def test_rays_aimed_at_a_rough_surface_hit_where_they_were_aimed(client, seed, degree, rational):
    patch, random = shapes.waves(seed, 9, degree, rational=rational), np.random.default_rng(seed)
    at = random.uniform(0, 1, (6000, 2))
    at[:1500, 0] = random.choice(patch.knots[0], 1500)
    at[1000:2500, 1] = random.choice(patch.knots[1], 1500)
    normals = unit(np.cross(patch(at, (1, 0)), patch(at, (0, 1))))
    level = unit(np.cross(normals, random.normal(size=normals.shape)))
    angles = 10 ** random.uniform(-4, 0.19, (6000, 1))
    ways = np.cos(angles) * level + np.sin(angles) * normals
    got = client.raycast(methods.model(patch), patch(at) - 3 * ways, ways, all=True)
    np.testing.assert_allclose(patch(got.parameters[:, :2].clip(0, 1)), got.points, atol=1e-8)
    misses = np.full(6000, np.inf)
    np.minimum.at(misses, got.rays, abs(got.distances - 3))
    assert (misses * np.sin(angles[:, 0])).max() < 1e-8


def test_no_ray_slips_through_the_gaps_of_a_loose_solid(client, tmp_path):
    shapes.store_solid(client, tmp_path, "cylinder", "cylinder")
    model = client.get("solid", full=True)
    model.brep.faces[2].surface.origin[2] += 1e-3
    model.revision = 0
    angles = np.random.default_rng(3).uniform(0, 2 * np.pi, 2000)
    targets = np.c_[2 * np.cos(angles), 2 * np.sin(angles), np.linspace(2.9995, 3.0015, 2000)]
    with pytest.warns(package.BattenWarning, match="gaps that the model has between its faces"):
        got = client.raycast(model, (0, 0, 1), targets - (0, 0, 1), all=True)
    assert got.rays.tolist() == list(range(2000)) and not got.summary.tolerance_met
    assert np.linalg.norm(got.points - targets, axis=1).max() < 4e-3
    assert (client.closest(model, targets * (0.9, 0.9, 0.9)).distances < 0).all()
    measures = client.measure(model, tolerance=1e-6)
    assert measures.volume == pytest.approx(4 * np.pi * 3.001, 1e-7)
    assert "gaps of up to 0.001" in measures.assumptions[0]


def test_a_ray_in_a_face_hits_where_it_enters(client, tmp_path):
    for form in ("nurbs", "mesh", "volume"):
        name = shapes.store_solid(client, tmp_path, "box", form)
        rays = [(-2, 1, 3, 1, 0, 0), (-2, 0, 3, 1, 0, 0), (-1, -1, 0, 1, 1, 0)]
        assert client.raycast(name, rays).distances == pytest.approx([2, 2, 2 ** 0.5])
    name = shapes.store_solid(client, tmp_path, "", "cylinder")
    assert client.raycast(name, [(0, 2, -1, 0, 0, 1), (-5, 0, 3, 1, 0, 0)]).distances == (
        pytest.approx([1, 3]))


def test_a_ray_through_many_solids_has_all_its_hits(client, tmp_path):
    file = step.File()
    cubes = [file.cube(np.array([k + k // 2, 0.0, 0.0])) for k in range(30)]
    got = client.raycast(file.write(tmp_path / "a.step", *cubes), [(-1, 0.3, 0.4, 1, 0, 0)],
                         all=True)
    assert got.distances == pytest.approx(
        sorted(k + k // 2 + end for k in range(30) for end in (1, 2)))
    assert got.normals[:, 0].sum() == 0


@pytest.mark.parametrize("scale, shift", [(1e-9, 0), (1e9, 0), (1, 4e6)])
def test_any_size_and_place_from_afar(client, scale, shift):
    turn = Rotation.from_rotvec([0.3, -0.8, 0.5])
    ways = methods.ball(500)[0]
    got = client.raycast(methods.model(shapes.moved(shapes.sphere(), scale, [shift] * 3, turn)),
                         shift - 1e4 * scale * ways, 1e-30 * ways)
    np.testing.assert_allclose(got.distances / scale, 9998, atol=1e-6)


def test_ranges_segments_and_rays_in_the_plane(client):
    ball, ray = methods.model(shapes.sphere()), [(-5, 0, 0, 1, 0, 0)]
    assert client.raycast(ball, ray, min_distance=4).distances == pytest.approx([7])
    assert np.isnan(client.raycast(ball, ray, max_distance=2.9).distances).all()
    sight = client.raycast(ball, (-5, 0, 0), [(-3, 0, 0), (-2, 0, 0), (2, 0, 0), (5, 5, 0)],
                           segments=True)
    np.testing.assert_allclose(sight.distances, [np.nan, np.nan, 3, np.nan])
    flat = client.raycast(methods.model(shapes.circle(5)), [(-9, 3, 1, 0), (0, 0, 3, 4)], all=True)
    assert flat.distances == pytest.approx([5, 13, 5]) and flat.rays.tolist() == [0, 0, 1]


def test_the_command(batten, client, tmp_path):
    shapes.store_solid(client, tmp_path, "ball", "ball")
    pathlib.Path("a.csv").write_text("dx,dy,dz,x,y,z,id\n0,0,-2,0,0,9,1\n1,0,0,0,0,9,2\n")
    pathlib.Path("b.txt").write_text("0 0 9 0 0 -2\n0 0 9 1 0 0\n")
    np.save("c.npy", np.loadtxt("b.txt"))
    for name in ("a.csv", "b.txt", "c.npy"):
        assert "2 rays, of which 1 miss" in batten("raycast", "solid", "--rays", name, "-o",
                                                   "o.npy")
        np.testing.assert_allclose(np.load("o.npy")[:, :4], [(7, 0, 0, 2), [np.nan] * 4], atol=1e-9)
    lines = batten("raycast", "solid", "--rays", "0,0,9,0,0,-1", "--all").splitlines()
    assert lines[0].endswith(",ray") and len(lines) == 3
    pathlib.Path("zero.csv").write_text("x,y,z,dx,dy,dz\n0,0,9,0,0,1\n\n0,0,9,0,0,0\n")
    assert "line 4 has a direction of zero" in batten.fails("raycast", "solid", "--rays",
                                                            "zero.csv")


@pytest.mark.parametrize("rays, options, words", [
    ([(0, 0, 0, 0, 0, 0)], {}, "row 0 has a direction of zero"),
    ([(1, 1, 1, 1, 1, 1)], {"segments": True}, "its target at its origin"),
    ([(0, 0, 0, np.nan, 0, 1)], {}, "row 0 has nan"), ([(1, 2, 3)], {}, "has 3 columns"),
    ([(0, 0, 0, 0, 0, 1)], {"min_distance": 2, "max_distance": 1}, "min_distance is 2"),
    ([(0, 0, 0, 0, 0, 1)], {"refraction": 0.13}, "ground with a CRS")])
def test_bad_requests_name_their_cause(client, rays, options, words):
    with pytest.raises(package.InvalidArgument, match=words):
        client.raycast(methods.model(shapes.sphere()), rays, **options)
