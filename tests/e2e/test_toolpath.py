"""Tool paths, against closed forms and differences of scipy's surfaces."""

import pathlib
import warnings
from xml.etree import ElementTree

import numpy as np
import pytest
from scipy.interpolate import CubicSpline
from scipy.spatial.transform import Rotation

import batten as package
from support import splines, trimmed
from support.methods import bezier, model, through
from support.programs import EXAMPLES

pytestmark = pytest.mark.filterwarnings("error::batten.BattenWarning")
EXCESS = package.v1.Excess
FAST = {"a": {"max_speed": 1e9}, "c": {"max_speed": 1e9}}
SADDLE = through(lambda u, v: (100 * u, 80 * v, 30 * u * u - 20 * u * v + 15 * v ** 3 + 9 * v),
                 (2, 3))


def stacked(path, *names):
    return np.transpose([path.columns[name] for name in names])


def cone(tilt):
    """Its normals are 10 degrees from an axis that is `tilt` from z. v = 0 is a half circle."""
    circle = np.array([(1, 0), (1, 1), (0, 1), (-1, 1), (-1, 0)]) * -1.0
    radii = np.array([50 / np.pi, 20])
    net = np.dstack([circle[:, None] * radii[:, None],
                     np.tile(-np.tan(np.radians(10)) * radii, (5, 1))])
    turned = Rotation.from_euler("x", -tilt, degrees=True).apply(net.reshape(-1, 3))
    return model(splines.Patch([2, 1], [[0, 0, 0, 1, 1, 2, 2, 2], [0, 0, 1, 1]],
                               turned.reshape(5, 2, 3),
                               np.repeat([[1], [0.5 ** 0.5], [1], [0.5 ** 0.5], [1]], 2, 1)))


def test_the_papers_first_case_and_its_cure(client):
    with pytest.warns(package.BattenWarning, match="a tilt of -7,0 degrees cures"):
        summary = client.toolpath(cone(11), v=0, feed=2000, flip=True).summary
    assert (summary.length, summary.duration) == pytest.approx((50, 1.5), rel=1e-6)
    assert summary.axes[4].max_speed == pytest.approx(
        20 * np.sin(np.radians(10)) / np.sin(np.radians(1)), rel=1e-4)
    [stretch] = summary.violations
    assert (stretch.axis, stretch.excess, stretch.limit) == ("C", EXCESS.EXCESS_SPEED, 25)
    assert (stretch.distance.min, stretch.distance.max) == pytest.approx((21.6, 28.4), abs=0.05)
    assert summary.max_feed == pytest.approx(2000 * 25 / 199.0, rel=1e-3)
    cured = client.toolpath(cone(11), v=0, feed=2000, flip=True,
                            machine={"tilt": summary.curing_tilt})
    assert not cured.summary.violations and cured.summary.axes == summary.cured_axes


@pytest.mark.parametrize("scale", [1, 1e-3])
def test_poses_axes_and_their_derivatives(client, scale):
    surface = splines.Patch(SADDLE.degrees, SADDLE.knots, SADDLE.points * scale)
    t = np.linspace(0, 1, 9)
    pivot, tilt = np.array([10, -5, 3]) * scale, [12, -7]
    path = client.toolpath(
        model(surface), np.c_[0.1 + 0.8 * t,
                              0.5 + 0.3 * np.sin(3 * t)], feed=1500 * scale, samples=3000,
        tool={"radius": 5 * scale, "corner_radius": scale, "lead": 15, "lean": -10},
        machine={**FAST, "pivot": pivot, "tilt": tilt})
    time, at = path.columns["time"], stacked(path, "u", "v")
    contact = stacked(path, "contact_x", "contact_y", "contact_z")
    tip, axis = stacked(path, *"xyz"), stacked(path, *"ijk")
    np.testing.assert_allclose(contact, surface(at), 0, 1e-11 * scale)
    tangent = CubicSpline(time, contact)(time, 1) / (25 * scale)
    np.testing.assert_allclose(np.linalg.norm(tangent, axis=1), 1, 1e-6)
    normal = np.cross(surface(at, (1, 0)), surface(at, (0, 1)))
    normal /= np.linalg.norm(normal, axis=1)[:, None]
    np.testing.assert_allclose((axis * np.cross(normal, tangent)).sum(1), np.sin(np.radians(-10)),
                               1e-5)
    # The tool is a torus that touches the tangent plane from above, at the contact.
    height = ((contact - tip) * axis).sum(1)
    out = np.linalg.norm(contact - tip - height[:, None] * axis, axis=1)
    np.testing.assert_allclose(np.hypot(out - 4 * scale, height - scale), scale)
    lowest = ((tip + scale * axis - contact) * normal).sum(1) - scale * (
        1 + 4 * np.linalg.norm(np.cross(axis, normal), axis=1))
    np.testing.assert_allclose(lowest, 0, 0, 1e-12)

    axes = stacked(path, *(f"{name}_position" for name in "XYZAC"))
    to_part = (Rotation.from_euler("xy", tilt, degrees=True).inv()
               * Rotation.from_euler("xz", -axes[:, 3:], degrees=True))
    np.testing.assert_allclose(to_part.apply(axes[:, :3]) + pivot, tip, 0, 1e-11 * scale)
    np.testing.assert_allclose(to_part.apply([0, 0, 1]), axis, 0, 1e-13)
    for name, position in zip("XYZAC", axes.T):
        speed = path.columns[f"{name}_speed"] / (60 if name in "XYZ" else 1 / 6)
        np.testing.assert_allclose(np.gradient(position, time)[1:-1], speed[1:-1], 0,
                                   2e-3 * abs(speed).max())
        acceleration = path.columns[f"{name}_acceleration"]
        assert np.quantile(abs(np.gradient(speed, time) - acceleration),
                           0.97) < 1e-3 * abs(acceleration).max()


def test_a_jump_of_curvature_is_in_the_geometry(client):
    """The paper's second case: a flat that runs into a round edge."""
    section = np.array([(-20, 10), (-10, 10), (0, 10), (10, 10), (10, 0)])
    net = np.dstack([np.repeat(section[:, None], 2, 1), np.tile([0, 5], (5, 1))])
    blade = splines.Patch([2, 1], [[0, 0, 0, 0.37, 0.37, 1, 1, 1], [0, 0, 1, 1]], net,
                          np.repeat([[1], [1], [1], [0.5 ** 0.5], [1]], 2, 1))
    with pytest.warns(package.BattenWarning, match="no tilt or machine cures"):
        summary = client.toolpath(model(blade), feed=600).summary
    [turn] = (own for own in summary.violations if own.axis == "C")
    assert turn.excess == EXCESS.EXCESS_SPEED_JUMP and turn.in_geometry and not summary.curing_tilt
    assert (turn.distance.min, turn.peak) == pytest.approx((20, 600 / 10 / (2 * np.pi)))


def test_a_crease_and_a_tiny_ripple_are_seen(client):
    roof = through(lambda u, v: (u, v, abs(u - 0.5) + v), (1, 1), (2, 1))
    knots = [0, 0, 0, 0, *(0.4321 + 1e-5 * np.arange(5)), 1, 1, 1, 1]
    x = np.convolve(knots[1:-1], np.ones(3), "valid") / 3
    ripple = splines.Patch([3, 1], [knots, [0, 0, 1, 1]], np.array(
        [[(u, v, v + 1e-6 * (i == 4)) for v in (0, 1)] for i, u in enumerate(x)]))
    with warnings.catch_warnings(action="ignore"):
        creased, rippled = (client.toolpath(model(own), feed=1, max_tilt=0).summary
                            for own in (roof, ripple))
    assert {own.excess for own in creased.violations} == {EXCESS.EXCESS_POSITION_JUMP}
    assert rippled.violations and all(
        abs(own.distance.min - 0.4321) < 5e-5 for own in rippled.violations)


@pytest.mark.parametrize("height", [lambda u, v: 0 * u, lambda u, v: -(u - 0.3) ** 2])
def test_passing_straight_through_the_vertical_needs_no_turn(client, height):
    path = client.toolpath(model(through(lambda u, v: (u, v, height(u, v)), (2, 1))), feed=10)
    assert not path.summary.violations and np.ptp(path.columns["C_position"]) < 1e-6
    u = path.columns["u"]
    slope = (height(u + 1e-6, 0) - height(u - 1e-6, 0)) / 2e-6
    np.testing.assert_allclose(abs(path.columns["A_position"]), np.degrees(abs(np.arctan(slope))),
                               0, 1e-6)


def test_points_in_space_and_other_families(client):
    at = np.c_[np.linspace(0.1, 0.9, 12), np.linspace(0.8, 0.3, 12)]
    plain = client.toolpath(model(SADDLE), at, machine=FAST).summary
    line = model(bezier(at[[0, -1]]))
    blending = client.convert(model(SADDLE), "blending", tolerance=1e-9).model
    for surface, path in ((model(SADDLE), SADDLE(at)), (model(SADDLE), line), (blending, at)):
        other = client.toolpath(surface, path, machine=FAST).summary
        assert (other.length, other.axes[4].max_speed) == pytest.approx(
            (plain.length, plain.axes[4].max_speed), rel=1e-4)


def test_limits_of_travel_and_acceleration(client):
    with pytest.warns(package.BattenWarning, match="cannot follow the path$"):
        path = client.toolpath(model(SADDLE), max_tilt=0, machine={
            "a": {"travel": (-20, 20)}, "x": {"max_acceleration": 1}})
    time = path.columns["time"]
    for name, column, limit in (("A", "A_position", 20), ("X", "X_acceleration", 1)):
        listed = sum((own.time.min <= time) & (time <= own.time.max)
                     for own in path.summary.violations if own.axis == name)
        assert np.array_equal(listed > 0, abs(path.columns[column]) > limit)


def test_a_path_must_stay_on_its_surface(client, tmp_path):
    (face := tmp_path / "holed.g2").write_text(trimmed.g2())
    turn = np.linspace(-0.5, 0.5, 8)
    seam = np.c_[2.5 * np.cos(turn), 2.5 * np.sin(turn), 0 * turn]
    drum = client.construct("revolve", model(bezier([[2.5, 0, -1], [2.5, 0, 1]])))
    # The torus is periodic, so a path may cross its seam.
    across = client.toolpath(EXAMPLES / "torus.json", seam, feed=1)
    assert across.summary.length == pytest.approx(2.5, rel=1e-6)
    for surface, path, words in (
            (model(SADDLE), [[0, 0], [1.01, 1]], "leaves the surface at"),
            (model(SADDLE), [[0, 0.5], [0.4, 1], [0.5, 1], [1, 0.2]], "leaves the surface at"),
            (model(SADDLE), [[0, 0, 0], [50, 40, 99]], "its point 1 is"),
            (drum, seam, "across a seam"),
            (face, [[0, 0.26], [1, 0.26]], "leaves the face's trims")):
        with pytest.raises(package.OutOfRange, match=words):
            client.toolpath(surface, path)
    beside = client.toolpath(face, v=0.5, feed=1)
    assert np.ptp(beside.columns["u"]) == pytest.approx(0.25, abs=2e-3)


def test_the_command(batten, client):
    splines.write_model("saddle.json", [SADDLE])
    np.savetxt("cut.csv", [[0.2, 0.1], [0.7, 0.9]], delimiter=",", header="v,u", comments="")
    arguments = ["toolpath", "saddle.json", "--path", "cut.csv", "--radius", 3, "--feed", 900]
    said = batten(*arguments, "-o", "poses.csv", "--plot", "axes.svg", "--name", "swept")
    assert "within the limits" in said
    rows = np.genfromtxt("poses.csv", delimiter=",", names=True)
    assert (rows["u"][-1], rows["v"][-1]) == pytest.approx((0.9, 0.7))
    np.testing.assert_allclose(client.evaluate("swept", [[rows["time"][9], 0]])[0],
                               [rows[name][9] for name in "xyz"])
    assert "Speed, rpm" in ElementTree.tostring(ElementTree.parse("axes.svg").getroot(), "unicode")
    slow = batten.run("--strict", *arguments, "--max-speed", "XYZ=100", "--travel", "A=-5:5")
    assert slow.returncode == 3 and "A position reaches" in slow.stdout
    assert "as in XYZ" in batten.fails(*arguments, "--max-speed", "B=3")
    assert pathlib.Path("poses.csv").read_text().startswith("time,distance,u,v,")
