"""Lengths, areas, volumes, integrals, extrema and roots, against closed forms and scipy."""

import numpy as np
import pytest
from numpy import pi
from scipy import integrate, interpolate, optimize, special
from scipy.spatial.transform import Rotation

import batten as package
from support import methods, shapes, step, step_solids
from support.programs import EXAMPLES
from support.splines import Patch

SLANT = 8 ** 0.5
#: The area, the volume, the centroid, and the inertia over the volume.
KNOWN = {
    "ball": (16 * pi, 32 * pi / 3, (0, 0, 0), (1.6, 1.6, 1.6)),
    "ring": (12 * pi ** 2, 6 * pi ** 2, (0, 0, 0), (5.125, 5.125, 9.75)),
    "cone": (2 * pi * (2 + SLANT), 8 * pi / 3, (0, 0, -0.5), (0.75, 0.75, 1.2)),
    "cylinder": (20 * pi, 12 * pi, (0, 0, 1.5), (1.75, 1.75, 2)),
    "box": (22, 6, (0.5, 1, 1.5), (13 / 12, 10 / 12, 5 / 12))}


def bounds_of(measures):
    return np.array([(axis.min, axis.max) for axis in measures.bounds])


@pytest.mark.parametrize("shape, form", [each for each in shapes.SOLIDS if each[0] in KNOWN])
@pytest.mark.parametrize("tolerance", [1e-3, 1e-11])
def test_solids_have_their_closed_forms(client, tmp_path, shape, form, tolerance):
    got = client.measure(shapes.store_solid(client, tmp_path, shape, form), tolerance=tolerance)
    area, volume, centroid, inertia = KNOWN[shape]
    # The reader fits the trims of these two.
    slack = 1e-7 if form in ("extruded_circle", "closed_spline") else 1e-13
    assert abs(got.area - area) <= got.area_error + slack * area
    assert abs(got.volume - volume) <= got.volume_error + slack * volume
    assert got.tolerance_met and got.volume_error <= tolerance * volume
    np.testing.assert_allclose(got.centroid, centroid, atol=10 * (tolerance + slack))
    np.testing.assert_allclose(np.reshape(got.inertia, (3, 3)), volume * np.diag(inertia),
                               atol=30 * volume * (tolerance + slack))


@pytest.mark.parametrize("make", step_solids.ALL, ids=lambda make: make.__name__)
def test_solids_with_poles_and_seams_in_any_place(client, tmp_path, make):
    file = step.File("m")
    solid, volume = make(file)
    got = client.measure(file.write(tmp_path / "a.step", solid), density=2700)
    assert got.volume == pytest.approx(volume * 1e9, rel=1e-6) and got.units == "mm"
    assert got.mass == pytest.approx(2700 * volume, rel=1e-6)


@pytest.mark.parametrize("scale, shift", [(1e-9, 0), (1e9, 0), (1, 4e6)])
def test_a_turned_torus_of_any_size_in_any_place(client, scale, shift):
    turn = Rotation.from_rotvec([0.3, -0.8, 0.5])
    got = client.measure(methods.model(shapes.moved(shapes.torus(), scale, [shift] * 3, turn)))
    assert got.volume == pytest.approx(6 * pi ** 2 * scale ** 3, rel=1e-8) and got.tolerance_met
    reach = 1 + 3 * np.sqrt(1 - turn.apply([0, 0, 1]) ** 2)
    np.testing.assert_allclose((bounds_of(got) - shift) / scale, np.c_[-reach, reach], atol=1e-8)
    inertia = turn.as_matrix() @ np.diag(KNOWN["ring"][3]) @ turn.as_matrix().T * 6 * pi ** 2
    np.testing.assert_allclose(np.reshape(got.inertia, (3, 3)) / scale ** 5, inertia, atol=1e-5)


def test_an_assembly_counts_each_instance_where_it_stands(client, tmp_path):
    shapes.store_solid(client, tmp_path, "ring", "ring")
    model = client.get("solid", full=True)
    turn = Rotation.from_rotvec([0.7, 0.2, 0]).as_matrix()
    mirrored = np.c_[2 * turn @ np.diag([1, -1, 1]), [20, 0, 0]]
    model.brep.nodes.add(part=0, transform=mirrored.ravel())
    model.revision = 0
    got = client.measure(model, faces=True)
    assert got.volume == pytest.approx(9 * 6 * pi ** 2) and got.area == pytest.approx(60 * pi ** 2)
    np.testing.assert_allclose(got.centroid, [160 / 9, 0, 0], atol=1e-9)
    reach = 2 + 6 * np.sqrt(1 - turn[:, 2] ** 2)
    np.testing.assert_allclose(bounds_of(got)[:, 1], reach + [20, 0, 0], atol=1e-7)
    [part], [face] = got.parts, got.faces
    assert (part.instances, part.volume) == (2, pytest.approx(6 * pi ** 2))
    assert (face.area, face.length) == (pytest.approx(12 * pi ** 2), 0)


def test_each_face_has_its_area_edges_and_box(client, tmp_path):
    faces = client.measure(shapes.store_solid(client, tmp_path, "", "cylinder"), faces=True).faces
    np.testing.assert_allclose([(face.area, face.length) for face in faces],
                               pi * np.array([(12, 8), (4, 4), (4, 4)]), 1e-9)
    np.testing.assert_allclose(bounds_of(faces[2]), [(-2, 2), (-2, 2), (3, 3)], atol=1e-8)


def test_an_open_shell_has_no_volume_and_says_why(client, batten, tmp_path):
    positions, triangles = shapes.box_mesh()
    for model, words in ((methods.model(*shapes.box_sides()[1:]), "4 of its edges have only one"),
                         (shapes.mesh_model(positions, triangles[1:]), "3 of its edges")):
        got = client.measure(model)
        assert not got.HasField("volume") and words in got.volume_reason and got.area > 0
    client.create(methods.model(shapes.box_sides()[0]), "lid", allow_existing=True)
    assert "volume" not in batten.json("measure", "lid")
    assert "none: the shell is not closed" in batten("measure", "lid")


def test_a_closed_shell_beside_an_open_one_is_not_passed_off_as_the_whole(client):
    model = methods.model(shapes.sphere(), shapes.moved(shapes.box_sides()[0], shift=(9, 0, 0)))
    with pytest.warns(package.BattenWarning, match="1 of its 2 shells are not closed"):
        assert client.measure(model).volume == pytest.approx(32 * pi / 3)


def test_meshes_that_face_any_way(client):
    outer, triangles = shapes.box_mesh(0, 4)
    inner, apart = shapes.box_mesh(1, 2)[0], shapes.box_mesh(7, 9)[0]
    mixed = triangles.copy()
    mixed[::5] = mixed[::5, ::-1]
    for parts, volume, words in (
            ([(outer, triangles[:, ::-1])], 64, "faced inward"),
            ([(outer, mixed)], 64, "3 of the triangles faced against"),
            ([(outer, triangles), (inner, triangles[:, ::-1])], 63, "cavities"),
            ([(outer, triangles[:, ::-1]), (inner, triangles)], 63, "faced inward"),
            ([(outer, triangles), (apart, triangles[:, ::-1])], 72, "faced inward")):
        # As STL has them, with no vertex shared.
        corners = np.concatenate([points[own] for points, own in parts])
        got = client.measure(shapes.mesh_model(corners, np.arange(3 * len(corners))))
        assert got.volume == pytest.approx(volume) and words in " ".join(got.assumptions)


def test_patches_with_a_gap_report_what_it_leaves_in_doubt(client):
    sides = shapes.box_sides()
    sides[0].points[..., 0] -= 2e-5
    with pytest.warns(package.BattenWarning, match="gaps"):
        got = client.measure(methods.model(*sides))
    assert not got.tolerance_met and abs(got.volume - 6) <= got.volume_error < 1e-3


@pytest.mark.parametrize("seed", range(3))
def test_the_area_and_box_of_a_rough_surface(client, seed):
    patch = shapes.waves(seed, 6, rational=seed == 1)
    nodes, weights = special.roots_legendre(40)
    breaks = [np.unique(np.r_[knots, np.linspace(0, 1, 7)]) for knots in patch.knots]
    lines = [(own[:-1, None] + np.diff(own)[:, None] * (nodes + 1) / 2).ravel() for own in breaks]
    shares = [np.outer(np.diff(own), weights / 2).ravel() for own in breaks]
    at = np.stack(np.meshgrid(*lines, indexing="ij"), -1).reshape(-1, 2)
    density = np.linalg.norm(np.cross(patch(at, (1, 0)), patch(at, (0, 1))), axis=1)
    got = client.measure(methods.model(patch))
    assert abs(got.area - density @ np.outer(*shares).ravel()) <= got.area_error <= 1e-6 * got.area
    points = patch(patch.grid(200, 200))
    for axis, sign in np.ndindex(3, 2):
        way = 1 - 2 * sign
        best = optimize.minimize(
            lambda x: way * patch(x[None])[0, axis], patch.grid(200, 200)[
                np.argmin(way * points[:, axis])], bounds=[(0, 1)] * 2, tol=1e-14)
        assert bounds_of(got)[axis, sign] == pytest.approx(way * best.fun, abs=1e-8)


def test_points_at_equal_lengths_on_an_ellipse(batten, client):
    ellipse = shapes.circle()
    ellipse.points *= (5, 1)
    client.create(methods.model(ellipse), "ellipse", allow_existing=True)
    length = 20 * special.ellipe(1 - 1 / 25)
    assert batten.json("measure", "ellipse")["length"] == pytest.approx(length, rel=1e-10)
    batten("measure", "ellipse", "--count", 13, "-o", "points.npy")
    rows = np.load("points.npy")
    angles = np.unwrap(np.arctan2(rows[:, 2], rows[:, 1] / 5))
    lengths = [integrate.quad(lambda t: np.hypot(5 * np.sin(t), np.cos(t)), 0, end)[0]
               for end in angles]
    np.testing.assert_allclose([lengths, rows[:, 0]], [np.linspace(0, length, 13)] * 2, atol=1e-7)
    rows = np.loadtxt(batten("measure", "ellipse", "--spacing", 2).splitlines()[1:], delimiter=",")
    assert rows[:, 0].tolist() == list(range(0, 21, 2))


def test_a_cusp_has_its_length(client):
    """(t^2, t^3) for t from -1 to 2."""
    got = client.measure(methods.model(
        methods.through(lambda s: ((3 * s - 1) ** 2, (3 * s - 1) ** 3), [3])))
    assert abs(got.length - (13 ** 1.5 + 40 ** 1.5 - 16) / 27) <= got.length_error < 1e-6


@pytest.mark.parametrize("x_scale, y_scale", [(1, 1), (1e9, 1e-9), (1e-6, 1e6)])
@pytest.mark.parametrize("seed", range(4))
def test_a_graph_has_the_integral_extrema_and_roots_that_scipy_finds(client, seed, x_scale,
                                                                     y_scale):
    random = np.random.default_rng(seed)
    x = np.sort(random.uniform(0, 10, 40))
    spline = interpolate.make_interp_spline(x, random.normal(size=40), 3 + seed % 2 * 2)
    pieces = interpolate.PPoly.from_spline(spline)
    got = client.measure(interpolate.BSpline(x_scale * spline.t, y_scale * spline.c, spline.k))
    assert got.integral / x_scale / y_scale == pytest.approx(spline.integrate(x[0], x[-1]), 1e-9)
    np.testing.assert_allclose([root.at[0] / x_scale for root in got.roots],
                               np.unique(pieces.roots(extrapolate=False)), atol=1e-9)
    turns = np.r_[pieces.derivative().roots(extrapolate=False), x[0], x[-1]]
    for point, pick in ((got.min, np.argmin), (got.max, np.argmax)):
        at = turns[pick(spline(turns))]
        assert point.value / y_scale == pytest.approx(float(spline(at)), 1e-11)
        assert point.at[0] / x_scale == pytest.approx(at, abs=1e-6)


def test_roots_that_touch_lie_close_or_lie_at_an_end(client):
    def roots(function, degree, spans):
        patch = methods.through(lambda x: [function(x)], [degree], [spans])
        return [root.at[0] for root in client.measure(methods.model(patch)).roots]

    assert roots(lambda x: (x - 0.3) ** 2, 2, 1) == pytest.approx([0.3], abs=1e-7)
    assert roots(lambda x: (x - 0.3) * (x - 0.30001), 2, 3) == pytest.approx([0.3, 0.30001])
    assert roots(lambda x: (x - 0.3) ** 2 + 1e-10, 2, 1) == []
    assert roots(lambda x: x * (x - 0.5) * (x - 1), 3, 2) == pytest.approx([0, 0.5, 1], abs=1e-12)
    flat = Patch([1], [[0, 0, 1, 2, 3, 4, 4]], [[1], [0], [0], [0], [-1]])
    assert [root.at[0] for root in client.measure(methods.model(flat)).roots] == pytest.approx([1,
                                                                                                3])


def test_a_narrow_spike_between_the_samples_is_the_maximum(client):
    knots = np.r_[[0] * 4, 0.5 + 1e-6 * np.arange(5), [1] * 4]
    net = np.zeros((9, 9, 1))
    net[4, 4], net[8, 8] = 9, 1
    got = client.measure(methods.model(Patch([3, 3], [knots] * 2, net)))
    assert got.max.value == pytest.approx(4) and got.max.at == pytest.approx([0.500002] * 2)


def test_surfaces_and_fields_have_integrals(client):
    surface = client.measure(methods.model(
        methods.through(lambda x, y: [x * x * y - 3], [2, 1], [3, 2])))
    assert surface.integral == pytest.approx(1 / 6 - 3) and surface.max.value == pytest.approx(-2)
    field = client.measure(methods.model(
        methods.through(lambda x, y, z: [x * y * z - (x - 0.4) ** 2], [2, 1, 1])))
    assert field.integral == pytest.approx(1 / 8 - 0.28 / 3) and not field.HasField("area")
    assert field.max.value == pytest.approx(0.65) and field.max.at == pytest.approx([0.9, 1, 1])


@pytest.mark.parametrize("name", ["sphere", "torus", "ring", "rose", "sheet"])
def test_blending_splines_measure_as_their_fine_meshes(client, name):
    path = EXAMPLES / f"{name}.json"
    got = client.measure(path)
    mesh = client.tessellate(path, 2e-5 * np.ptp(bounds_of(got), axis=1).max())
    if got.HasField("length"):
        size, expected = got.length, np.linalg.norm(
            np.diff(mesh.positions[mesh.segments], axis=1), axis=2).sum()
    else:
        a, b, c = np.moveaxis(methods.corners_of(mesh), 1, 0)
        size, expected = got.area, np.linalg.norm(np.cross(b - a, c - a), axis=1).sum() / 2
    assert got.tolerance_met and size == pytest.approx(expected, 3e-4)


@pytest.mark.parametrize("options, words", [
    ({"tolerance": 0}, "tolerance is 0"), ({"tolerance": np.nan}, "tolerance is nan"),
    ({"count": 1}, "count is 1"), ({"spacing": -1}, "spacing is -1"),
    ({"spacing": 1e-9}, "the limit is 1000000"), ({"density": 1}, "units are known"),
    ({"mask_gaps": True}, "applies to a height surface")])
def test_bad_requests_name_their_cause(client, options, words):
    with pytest.raises(package.BattenError, match=words):
        client.measure(methods.model(shapes.circle()), **options)
