"""Sections and crossings, against closed forms."""

import json
import pathlib
import xml.etree.ElementTree as ET

import numpy as np
import pytest
from numpy import pi
from osgeo import ogr

import batten as package
from support import methods, shapes, step_solids, step
from support.programs import EXAMPLES
from support.splines import Patch


def check_on_solid(section, field, normal, level):
    """Requires closed curves on the plane, which keep the solid on their left."""
    assert section.result.tolerance_met
    for curve, line in zip(section.curves, section.polylines):
        assert curve.closed and (line[0] == line[-1]).all()
        np.testing.assert_allclose(line @ normal, level, atol=1e-12)
        assert abs(field(shapes.along(line))).max() <= section.result.max_error


@pytest.mark.parametrize("shape, form", shapes.SOLIDS)
def test_random_planes_cut_solids_in_closed_curves_of_the_right_area(client, tmp_path, shape, form):
    name, field = shapes.store_solid(client, tmp_path, shape, form), shapes.FIELDS[shape]
    random = np.random.default_rng(1)
    lattice = (methods.grid_points(700, 700).reshape(-1, 2) - 349.37) / 50
    for tolerance in (1e-2, 1e-4, 1e-6) * 3:
        normal = random.normal(size=3)
        normal /= np.linalg.norm(normal)
        level = normal @ client.closest(name, random.uniform(-2, 3, 3)).points[0]
        got = client.section(name, [*3 * normal, -3 * level], tolerance=tolerance)
        check_on_solid(got, field, normal, level)
        inside = field(level * normal + lattice @ np.linalg.svd(normal[None])[2][1:]) < 0
        [plane] = got.result.planes
        assert plane.area == pytest.approx(inside.sum() / 2500,
                                           abs=(tolerance + 0.002) * plane.length)


@pytest.mark.parametrize("form", ["nurbs", "ball"])
@pytest.mark.parametrize("depth", [2, 1, 1e-2, 1e-5, 1e-8])
@pytest.mark.parametrize("normal", [(0, 0, 1), (1, 0, 0), (0, -1, 0), (0.6, 0.48, 0.64)])
def test_a_plane_that_barely_cuts_a_ball_gives_its_small_circle(client, tmp_path, form, depth,
                                                                normal):
    """A mesh within the tolerance would miss it, or place it far off."""
    got = client.section(shapes.store_solid(client, tmp_path, "ball", form), [*normal, depth - 2],
                         tolerance=1e-5)
    [line] = got.polylines
    radii = np.linalg.norm(shapes.along(line) - (2 - depth) * np.array(normal), axis=1)
    assert abs(radii - np.sqrt(depth * (4 - depth))).max() <= got.result.max_error <= 1e-5
    assert got.curves[0].closed and got.curves[0].area > 0


@pytest.mark.parametrize("form", ["nurbs", "ring"])
def test_the_special_planes_of_a_torus(client, tmp_path, form):
    name = shapes.store_solid(client, tmp_path, "ring", form)
    for plane, length, area in (([0, 0, 1, 0], 12 * pi, 12 * pi), ([0, 1, 0, 0], 4 * pi, 2 * pi),
                                ([1, 0, 0, 0], 4 * pi, 2 * pi), ([1, 0, 8 ** 0.5, 0], 12 * pi,
                                                                 None),
                                ([1, 0, 0, -2], None, None), ([0, 0, 1, -0.999999], 12 * pi, None)):
        got = client.section(name, plane)
        normal = np.divide(plane[:3], np.linalg.norm(plane[:3]))
        check_on_solid(got, shapes.FIELDS["ring"], normal, -plane[3])
        assert got.result.planes[0].length == pytest.approx(length or 18.3, 1e-4 if length else 0.1)
        assert area is None or got.result.planes[0].area == pytest.approx(area, 1e-4)


@pytest.mark.parametrize("form", ["nurbs", "mesh", "volume"])
def test_a_plane_in_a_face_gives_its_outline_and_says_so(client, tmp_path, form):
    name = shapes.store_solid(client, tmp_path, "box", form)
    for plane, area in (([0, 0, 1, 0], 2), ([0, 0, 1, -3], 2), ([0, 0, -1, 3], 2),
                        ([1, 0, 0, -1], 6),
                        ([2, -1, 0, 0], 3 * 5 ** 0.5)):
        got = client.section(name, plane)
        assert [len(line) for line in got.polylines] == [5] and got.result.tolerance_met
        assert got.curves[0].area == pytest.approx(
            area) and "lie in 1 of" in got.result.assumptions[-1]
    with pytest.raises(package.FailedPrecondition, match="only holds a flat surface"):
        client.section(methods.model(shapes.box_sides()[4]), [0, 0, 1, 0])


@pytest.mark.parametrize("make", step_solids.ALL, ids=lambda make: make.__name__)
def test_layers_add_up_to_the_volume(client, tmp_path, make):
    file = step.File()
    solid, volume = make(file)
    client.import_files(file.write(tmp_path / "a.step", solid), name="layered")
    for normal in (0, 0, 1), (0.6, 0.48, 0.64):
        result = client.section("layered", [*normal, 0], count=400).result
        assert all(plane.closed_curves == plane.curves > 0 for plane in result.planes)
        thickness = result.planes[1].level - result.planes[0].level
        assert thickness * sum(plane.area for plane in result.planes) == pytest.approx(volume, 5e-4)
        assert result.tolerance_met


def test_splines_meet_the_tolerance_with_fewer_points_and_keep_corners(client, tmp_path):
    name = shapes.store_solid(client, tmp_path, "cone", "cone")
    got = client.section(name, [1, 0, 0, -0.5], tolerance=1e-6, splines=True, name="hyperbola")
    [curve] = methods.patches_of(client.get("hyperbola", full=True))
    points = curve(curve.grid(20001))
    assert abs(shapes.FIELDS["cone"](points)).max() <= got.result.max_error <= 1e-6
    assert curve.degrees == [3] and len(curve.points) < len(got.polylines[0]) / 5
    corners = [(0.5, sign * 3.75 ** 0.5, 0) for sign in (-1, 1)]
    assert shapes.to_polylines(np.array(corners), [curve.points]).max() < 1e-8


@pytest.mark.parametrize("seed, degree", [(0, 1), (1, 2), (2, 3), (3, 6)])
def test_no_contour_of_a_rough_surface_is_missing(client, seed, degree):
    patch = shapes.waves(seed, 9, degree, rational=seed == 1)
    model = methods.model(patch)
    got = client.section(model, interval=0.1, tolerance=1e-5)
    grid = client.evaluate(model, grid=(150, 150)).reshape(150, 150, 3)
    for index, plane in enumerate(got.result.planes):
        lines = [line for curve, line in zip(got.curves, got.polylines) if curve.plane == index]
        rows, columns = np.nonzero(np.diff(grid[..., 2] > plane.level, axis=1))
        low, high = (np.c_[rows, columns + k] / 149 for k in (0, 1))
        rising = grid[rows, columns, 2] <= plane.level
        for _ in range(35 if len(rows) else 0):
            middle = (low + high) / 2
            lower = ((client.evaluate(model, middle)[:, 2] <= plane.level) == rising)[:, None]
            low, high = np.where(lower, middle, low), np.where(lower, high, middle)
        if len(rows):
            assert shapes.to_polylines(patch(low), lines).max() <= got.result.max_error <= 1e-5
    ends = np.concatenate([line[[0, -1]] for curve, line in zip(got.curves, got.polylines)
                           if not curve.closed])
    at = client.closest(model, ends).parameters[:, :2]
    assert np.minimum(at, 1 - at).min(1).max() < 1e-6


def test_open_patches_join_whichever_way_they_face(client):
    got = client.section(methods.model(*shapes.box_sides()[:3]), levels=[1])
    assert [(curve.closed, round(curve.length, 9)) for curve in got.curves] == [(False, 5)]


def test_a_blending_sphere_is_cut_within_the_tolerance(client):
    path = EXAMPLES / "sphere.json"
    got = client.section(path, [1, 2, 3, 0.1], count=5, tolerance=1e-5)
    assert [curve.closed for curve in got.curves] == [True] * 5 and got.result.tolerance_met
    near = client.closest(path, np.concatenate([shapes.along(line) for line in got.polylines]),
                          tolerance=1e-8)
    assert abs(near.distances).max() <= got.result.max_error


def test_files_hold_the_curves_laid_flat(batten, client, tmp_path):
    shapes.store_solid(client, tmp_path, "", "hollow_box")
    said = batten("section", "solid", "--plane", "0,-1,0,1.5", "-o", "cut.dxf")
    assert "x runs along (1, 0, 0), and its y along (0, 0, 1)" in said
    source = ogr.Open("cut.dxf")
    boxes = sorted(feature.GetGeometryRef().GetEnvelope() for feature in source.GetLayer())
    np.testing.assert_allclose(boxes, [(0, 4, 0, 4), (1, 2, 1, 3)], atol=1e-9)
    for flags in [], ["--splines"]:
        batten("section", "solid", "--levels", "0.5,2", "-o", "cut.svg", *flags)
        root = ET.parse("cut.svg").getroot()
        assert root.get("width").endswith("mm")
        assert [path.get("d")[-1] for path in root.findall(".//{*}path")] == ["Z"] * 3
    batten("section", "solid", "--levels", "0.5,2", "-o", "cut.npy")
    assert np.load("cut.npy").shape == (15, 5)
    batten("section", "solid", "--levels", "2", "-o", "cut.geojson")
    features = json.loads(pathlib.Path("cut.geojson").read_text())["features"]
    assert [feature["properties"] for feature in features] == [{"level": 2}] * 2
    assert "D may have the wrong sign" in batten.run("section", "solid", "--plane",
                                                     "0,0,1,2").stderr
    assert ".geojson" in batten.fails("section", "solid", "--levels", "2", "-o", "cut.png")


def line(*points):
    return Patch([1], [np.r_[0, np.arange(len(points)), len(points) - 1]], points)


def crossings(client, first, second=None):
    other = {"crossings": True} if second is None else {"other": methods.model(*second)}
    return client.section(methods.model(*first), **other)


def test_plane_curves_cross_touch_and_overlap(client):
    def points(*arguments):
        return sorted(map(tuple, crossings(client, *arguments).crossings[:, :2].round(5) + 0.0))

    unit = shapes.circle(5)
    assert points([unit], [shapes.circle(5, (6, 0))]) == [(3, -4), (3, 4)]
    assert points([unit], [shapes.circle(5, (6, 8))]) == [(3, 4)]
    assert points([unit], [shapes.circle(5, (6, 8.001))]) == []
    assert points([unit], [line((-9, 0), (9, 0))]) == [(-5, 0), (5, 0)]
    assert points([unit], [line((5, -1), (5, 1))]) == [(5, 0)]
    assert points([unit], [line((0, 0), (3, 4))]) == [(3, 4)]
    assert len(points([unit], [line((-9, 4.9999), (9, 4.9999))])) == 2
    assert points([unit]) == []
    assert points([unit, line((0, 0), (6, 8))]) == [(3, 4)]
    assert points([line((0, 0), (2, 2), (2, 0), (0, 2))]) == [(1, 1)]
    assert points([methods.through(lambda s: ((4 * s - 2) ** 2, (4 * s - 2) ** 3 - 4 * s + 2),
                                   [3])]) == [(1, 0)]
    shared = crossings(client, [line((0, 0), (4, 0))], [line((1, 1), (1, 0), (3, 0), (3, 1))])
    assert [(round(own.point[0], 6), own.overlap) for own in shared.result.crossings] == [
        (1, True), (3, True)]


@pytest.mark.parametrize("seed", range(4))
def test_random_curves_cross_as_often_as_their_dense_polylines(client, seed):
    random = np.random.default_rng(seed)
    knots = np.r_[[0] * 3, np.linspace(0, 1, 10), [1] * 3]
    curves = [Patch([3], [knots], random.uniform(0, 1, (12, 2))) for _ in range(2)]
    dense = []
    for curve in curves:
        dense.append(ogr.Geometry(ogr.wkbLineString))
        for point in curve(curve.grid(20001)):
            dense[-1].AddPoint_2D(*point)
    got = crossings(client, curves[:1], curves[1:])
    assert len(got.crossings) == dense[0].Intersection(dense[1]).GetGeometryCount() > 0
    for k, curve in enumerate(curves):
        at = np.array([[own.parameters[k]] for own in got.result.crossings])
        np.testing.assert_allclose(curve(at), got.crossings[:, :2], atol=got.result.max_error)


def test_a_plane_meets_curves_in_points(client):
    got = client.section(methods.model(shapes.circle(5)), [1, 0, 0, 0], levels=[3, 5, 6])
    np.testing.assert_allclose(got.crossings, [(3, -4, 0), (3, 4, 0), (5, 0, 0)], atol=1e-5)


@pytest.mark.parametrize("options, words", [
    ({"plane": [0, 0, 0, 1]}, "no normal"), ({"plane": [0, 0, np.nan, 1]}, r"plane\[2\] is nan"),
    ({"plane": [0, 0, 1]}, "has 3 numbers"), ({}, "set plane"), ({"interval": 0}, "interval is 0"),
    ({"interval": 1e-9}, "the limit is 100000"), ({"count": 2, "levels": [1]}, "only one of"),
    ({"crossings": True}, "has surfaces"), ({"levels": [9], "name": "none"}, "nothing to store")])
def test_bad_requests_name_their_cause(client, options, words):
    with pytest.raises(package.BattenError, match=words):
        client.section(methods.model(shapes.sphere()), **options)
