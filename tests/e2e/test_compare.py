"""Distances between two models, against closed forms."""

import numpy as np
import pytest

import batten as package
from support import methods, shapes, trimmed
from support.splines import Patch


def check(way, largest, mean, result):
    assert way.max - 1e-8 <= largest <= way.max + way.max_error + 1e-12
    assert mean is None or abs(way.mean - mean) <= way.mean_error
    assert result.tolerance_met


@pytest.mark.parametrize("tolerance", [None, 1e-5])
def test_two_spheres_that_are_apart(client, tmp_path, tolerance):
    shift = 0.1 * np.array([0.6, 0.48, 0.64])
    got = client.compare(shapes.store_solid(client, tmp_path, "ball", "ball"),
                         methods.model(shapes.moved(shapes.sphere(), shift=shift)),
                         tolerance=tolerance)
    cosines = (np.arange(200000) + 0.5) / 100000 - 1
    distances = abs(np.sqrt(4.01 - 0.4 * cosines) - 2)
    for way in got.forward, got.backward:
        check(way, 0.1, distances.mean(), got)
        assert way.rms == pytest.approx(np.sqrt((distances ** 2).mean()), 2e-3)
        assert np.linalg.norm(np.subtract(way.at, way.nearest)) == pytest.approx(way.max)
    assert np.linalg.norm(np.cross(got.forward.at, shift)) < 0.01


def test_the_two_ways_differ(client, tmp_path):
    cube = shapes.mesh_model(*shapes.box_mesh(-2, 2))
    got = client.compare(cube, methods.model(shapes.sphere()))
    check(got.forward, 12 ** 0.5 - 2, None, got)
    # The sphere is furthest from the cube where three faces are equally near.
    check(got.backward, 2 - 2 / 3 ** 0.5, None, got)
    assert got.max_distance == got.forward.max and np.allclose(np.abs(got.forward.at), 2)


@pytest.mark.parametrize("shape, form", shapes.SOLIDS[::2])
def test_a_model_is_at_no_distance_from_itself(client, tmp_path, shape, form):
    name = shapes.store_solid(client, tmp_path, shape, form)
    got = client.compare(name, name)
    assert got.max_distance < 1e-9 and got.tolerance_met


def test_a_mesh_is_as_far_from_its_model_as_it_says(client, tmp_path):
    name = shapes.store_solid(client, tmp_path, "ring", "ring")
    mesh = client.tessellate(name, 0.01)
    got = client.compare(shapes.mesh_model(mesh.positions, mesh.triangles, "mm"), name)
    samples = abs(shapes.FIELDS["ring"](methods.samples_on(methods.corners_of(mesh), 40)))
    assert got.forward.max == pytest.approx(samples.max(), 2e-3) and got.tolerance_met
    assert got.max_distance <= mesh.summary.max_error


def test_a_narrow_spike_and_a_small_hole_are_not_missed(client, tmp_path):
    knots = np.r_[[0] * 4, 0.3137 + 1e-4 * np.arange(5), [1] * 4]
    flat = methods.through(lambda u, v: (u, v, 0 * u), (1, 1))
    sites = np.convolve(knots[1:-1], np.ones(3), "valid") / 3
    net = np.stack([*np.meshgrid(sites, sites, indexing="ij"), np.zeros((9, 9))], -1)
    net[4, 4, 2] = 0.009
    got = client.compare(methods.model(flat), methods.model(Patch([3, 3], [knots] * 2, net)))
    check(got.backward, 0.004, None, got)
    assert 5e-5 < got.forward.max < 3e-4

    hole = trimmed.geomdl_circle()
    points = np.array(hole["control_points"]["points"])
    hole["control_points"]["points"] = ((points - 0.5) * 0.004 + (0.3137, 0.7211)).tolist()
    got = client.compare(trimmed.square(tmp_path / "whole.json"),
                         trimmed.square(tmp_path / "holed.json", hole))
    check(got.forward, 0.001, None, got)
    assert got.backward.max < 1e-9


def test_curves_are_compared_by_length(client):
    got = client.compare(methods.model(shapes.circle(2)),
                         methods.model(methods.bezier([(-2, 0), (2, 0)])))
    check(got.forward, 2, 4 / np.pi, got)
    check(got.backward, 2, 1, got)


def test_units_are_converted_or_said_to_be_unknown(batten, client):
    def ball(radius, units):
        model = methods.model(shapes.sphere(radius))
        model.units = units
        return model

    client.create(ball(26, "mm"), "in_mm", allow_existing=True)
    client.create(ball(1, "in"), "in_inches", allow_existing=True)
    got = batten.json("compare", "in_mm", "in_inches")
    assert (got["maxDistance"], got["backward"]["mean"]) == pytest.approx((0.6, 0.6))
    assert np.linalg.norm(got["backward"]["at"]) == pytest.approx(25.4)
    assert "converted from in to mm" in batten("compare", "in_mm", "in_inches")
    with pytest.warns(package.BattenWarning, match="same units"):
        assert "only one has known units" in client.compare("in_mm", ball(1, "")).assumptions[0]
    with pytest.raises(package.FailedPrecondition, match="cannot be converted"):
        client.compare("in_mm", ball(1, "cubits"))
    assert "two terrains" in batten.fails("compare", "in_mm", "in_mm", "--name", "difference")
