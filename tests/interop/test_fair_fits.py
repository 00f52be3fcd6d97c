"""Fits between their points, against known truths, and what they say of themselves."""

import numpy as np
import pytest
from scipy import interpolate

import batten as package
from support import truths
from support.fits import CASES, rms, rows_of, sound, warned


def test_a_channel_keeps_its_depth_between_survey_lines(client):
    fit = sound(client, CASES / "sections.csv", tolerance=0.01)
    bed = client.evaluate(fit, truths.grid([10], np.linspace(0, rows_of("sections")[-1, 1], 200)))
    np.testing.assert_allclose(bed, 6, atol=0.02)


@pytest.mark.parametrize("along, lines, angle", [(81, 9, 0.6), (4000, 9, 0), (3000, 12, 0.3)])
def test_survey_lines_of_any_density_and_bearing(client, along, lines, angle):
    turn = np.array([[np.cos(angle), np.sin(angle)], [-np.sin(angle), np.cos(angle)]])
    places = truths.grid(np.linspace(0, 20, along), np.linspace(0, 100, lines))
    fit = sound(client, np.c_[places @ turn, truths.channel(*places.T)], tolerance=0.02)
    probes = np.random.default_rng(1).random((3000, 2)) * [18, 98] + 1
    assert np.abs(client.evaluate(fit, probes @ turn)[:, 0] - truths.channel(*probes.T)).max() < 0.2


def test_a_table_in_unlike_units(client):
    rows = rows_of("density-table")
    fit = sound(client, rows, tolerance=0.01)
    probes = truths.Problem("", rows[:, :2], None).probes
    np.testing.assert_allclose(client.evaluate(fit, probes)[:, 0],
                               probes[:, 1] / (287 * probes[:, 0]), atol=0.02)


@pytest.mark.parametrize("options", [{"tolerance": 0.005}, {"denoise": True}])
@pytest.mark.parametrize("columns", [1, 2])
def test_a_fit_does_not_depend_on_units(client, columns, options):
    random = np.random.default_rng(2)
    places, probes = random.random((200, columns)), 0.1 + 0.8 * random.random((500, columns))
    values = truths.franke(places[:, 0], places[:, -1]) + random.normal(0, 0.001, 200)
    scale = np.array([2.0**-10, 2.0**14])[:columns]
    plain, scaled = (client.evaluate(sound(client, np.c_[places * each, values], **options),
                                     probes * each)[:, -1] for each in (1, scale))
    np.testing.assert_allclose(scaled, plain, atol=1e-6)


@pytest.mark.parametrize("problem", [
    *truths.graphs(5), *(each for each in truths.surfaces(5) if len(each.places) <= 150)],
    ids=lambda problem: problem.name)
def test_default_fits_are_about_as_true_as_scipys_interpolants(client, problem):
    rows, probes = problem.rows, problem.probes[::5]
    truth = problem.truth(*probes.T)
    if probes.shape[1] == 1:
        theirs = [peer(*rows.T)(probes[:, 0])
                  for peer in (interpolate.CubicSpline, interpolate.PchipInterpolator)]
    else:
        size = np.ptp(problem.places, axis=0)
        theirs = [interpolate.RBFInterpolator(problem.places / size, rows[:, 2])(probes / size)]
    ours = client.evaluate(warned(client, rows, skip_check=True)[0], probes)[:, -1]
    assert np.abs(ours - truth).max() < 2.5 * min(np.abs(each - truth).max() for each in theirs)


def test_long_sides_and_outages_stay_near_the_data(client):
    slot = client.evaluate(sound(client, CASES / "slot.csv", tolerance=0.01), grid=5000)
    assert np.abs(slot[:, 1]).max() < 10.5
    fit = warned(client, CASES / "outage.csv", tolerance=0.1)[0]
    levels = client.evaluate(fit, grid=5000)[:, 1]
    assert fit.summary.tolerance_met and 6 < levels.min() and levels.max() < 14
    fit = sound(client, CASES / "calibration.csv", tolerance=0.01)
    assert client.evaluate(fit, grid=5000)[:, 1].max() < 10.02


@pytest.mark.parametrize("method", ["lr", "nurbs"])
def test_a_step_in_heights_hardly_rings_or_says_so(client, method):
    fit, text = warned(client, CASES / "step-heights.csv", method=method)
    beyond = np.abs(client.evaluate(fit, grid=(300, 300)) - 0.5).max() - 0.5
    assert fit.summary.tolerance_met and beyond < 0.5
    assert beyond < 0.1 or (method == "nurbs" and "overshoots" in text)


def test_two_columns_are_a_graph_whenever_they_can_be(client):
    fit = sound(client, CASES / "repeated-row.csv", tolerance=1)
    np.testing.assert_allclose(client.evaluate(fit, [0.3])[0], [0.3, 18.3], atol=1)
    rows = rows_of("three-sweeps")
    x = np.linspace(0, 6, 50)
    wave = np.c_[x, np.sin(x)]
    readings = np.repeat(wave, 4, axis=0) + np.random.default_rng(1).normal(0, [0, 0.2], (200, 2))
    for points in (rows, rows[::-1], np.random.default_rng(1).permutation(rows), wave[::-1],
                   np.r_[wave, wave[::-1]], wave[[0, 2, 1, *range(3, 50)]], readings):
        fit = warned(client, points, residuals=True)[0]
        assert "one graph" in fit.summary.notes[0]
        np.testing.assert_array_equal(fit.residuals[:, 0], points[:, 0])
        assert np.ptp(client.evaluate(fit, grid=2000)[:, 1]) < 1.1 * np.ptp(points[:, 1])


def test_outlines_stay_paths(client):
    t = np.linspace(0, 1, 80)
    for points in (truths.outline(1), np.c_[np.sin(5 * t), t],
                   np.c_[t * np.cos(20 * t), np.sin(20 * t)],
                   [[0, 0], [1, 0], [1, 1], [2, 1], [2, 2], [3, 2]],
                   [[0, 0], [1, 0], [0, 1], [1, 1]]):
        fit = warned(client, points, residuals=True)[0]
        assert "as a path" in fit.summary.notes[0]
        assert (np.diff(fit.residuals[:, 0]) >= 0).all() and fit.residuals[-1, 0] == 1


def test_a_graphs_default_tolerance_is_of_y(client):
    fit = sound(client, CASES / "spectrum.csv")
    assert fit.summary.tolerance == pytest.approx(1e-3 * np.ptp(rows_of("spectrum")[:, 1]))
    assert client.evaluate(fit, grid=20_000)[:, 1].max() == pytest.approx(0.9, abs=0.005)


def test_overshoot_is_measured_and_raised_as_a_warning(client):
    rows = rows_of("outage")
    with pytest.warns(package.FitWarning, match="overshoots.*--tolerance"):
        fit = client.fit(rows, nurbs={"interpolate": True})
    gap = np.diff(rows[:, 0]).argmax()
    levels = interpolate.CubicSpline(*rows.T)(np.linspace(*rows[gap:gap + 2, 0], 1000))
    around = rows[gap - 1:gap + 3, 1]
    assert fit.summary.check.overshoot == pytest.approx(
        max(levels.max() - around.max(), around.min() - levels.min()), rel=0.01)


def test_each_fault_has_a_warning_that_names_its_option(client):
    assert "--denoise" in warned(client, CASES / "noisy.csv")[1]
    assert "no height field" in warned(client, CASES / "overhang-scan.csv", tolerance=0.5)[1]
    assert "--unordered" in warned(client, CASES / "unordered-arc.csv", shape="curve")[1]
    hairpin = [[0, 0], [0.1, 0.02], [0.2, 0.05], [10, 0], [10.1, 0.1], [10, 0.2], [0.2, 0.2],
               [0, 0.25]]
    fit, text = warned(client, hairpin, nurbs={"interpolate": True},
                       parameterization="chord-length")
    assert fit.summary.check.crosses_itself and "crosses itself" in text
    t = np.linspace(0, 6, 100)
    assert not sound(client, np.c_[np.cos(t), np.sin(2 * t)]).summary.check.crosses_itself


@pytest.mark.parametrize("count, options", [
    (2000, {"tolerance": 0.3}), (60_000, {"tolerance": 0.3}), (2000, {"method": "tin"}),
    (60_000, {"nurbs": {"spans": [12]}}), (2000, {"method": "blending", "tolerance": 0.3})])
def test_held_out_points_foretell_the_error_at_new_ones(client, count, options):
    random = np.random.default_rng(3)
    places = random.random((count + 3000, 2))
    places[count:] = 0.05 + 0.9 * places[count:]
    rows = np.c_[places, truths.franke(*places.T) + random.normal(0, 0.05, len(places))]
    fit = warned(client, rows[:count], **options)[0]
    error = rms(client.evaluate(fit, places[count:])[:, 0] - rows[count:, 2])
    assert fit.summary.check.held_out_rms == pytest.approx(error, rel=0.35)


def test_grids_are_checked_by_whole_lines(client):
    u, v = truths.grid(np.linspace(0, 2, 12), np.linspace(0, 1, 7)).T
    for points, options in ((np.c_[u, v, np.sin(u + v)], {}),
                            (np.c_[np.cos(u), np.sin(u), v], {"row_length": 7})):
        check = sound(client, points, nurbs={"interpolate": True, **options}).summary.check
        assert check.held_out_points == 14 and 1e-7 < check.held_out_max < 1e-3
