"""Fits from tables as people have them, and from scipy's and NumPy's own objects."""

import datetime

import numpy as np
import pytest
from osgeo import ogr
from scipy import interpolate

import batten as package
from support.fits import CASES, sound


def fit(batten, name, *options):
    """The result, and the values over its domain."""
    result = batten.json("fit", CASES / name, "--name", "c", *options)
    is_surface = "refined" in result["model"]
    batten("eval", "c", "--grid", "30x30" if is_surface else "300", "-o", "values.npy")
    return result, np.load("values.npy")


@pytest.mark.parametrize("name, options, x, scale, columns", [
    ("x-y-sigma.csv", [], (0, 29), 1, ["x", "y"]),
    ("thousands-space.tsv", [], (0, 29), 1000, ["time", "load"]),
    ("thousands-dot.csv", ["--decimal-mark", "comma"], (0, 29), 100, ["time", "load"]),
    ("pandas-default-header.csv", [], (100, 114.5), 1, [None, None]),
    ("dates.csv", [], (19742, 19771), 1, ["date", "temp"]),
    ("dates-two-values.csv", ["--columns", "date,temp"], (19742, 19771), 1, ["date", "temp"]),
    ("missing-cell.csv", ["--skip-missing"], (0, 29), 1, ["x", "y"]),
    ("sheet.xlsx", [], (0, 29), 1, ["x", "y"]),
    ("units-row.csv", ["--columns", "Time,Force"], (0, 29), 1, ["Time", "Force"])])
def test_one_wave_in_many_tables(batten, name, options, x, scale, columns):
    result, values = fit(batten, name, *options)
    np.testing.assert_allclose(values[:, 0], np.linspace(*x, 300))
    np.testing.assert_allclose(
        values[:, 1] / scale, 10 + 3 * np.sin(np.linspace(0, 29, 300) / 4), atol=0.02)
    table, = result["tables"]
    assert [column.get("name") or None for column in table["columns"]] == columns
    assert int(table["rowsUsed"]) + int(table.get("rowsDropped", 0)) == 30
    assert not result.get("warnings")


@pytest.mark.parametrize("name, options, low", [
    ("z-err-column.csv", [], 100), ("depth-with-unit.csv", [], -15),
    ("pnezd-named-points.txt", ["--columns", "PNEZD"], 100)])
def test_one_slope_in_many_tables(batten, name, options, low):
    result, values = fit(batten, name, *options)
    assert low < values.min() and values.max() < low + 5 and not result.get("warnings")
    batten("eval", "c", "--at", "/dev/stdin", input="500134.02,4100057.98\n")


def test_the_answer_names_columns_units_and_rows(batten):
    def said(name, *options):
        result = batten.run("fit", CASES / name, "--name", "c", *options)
        return result.stdout + result.stderr

    assert 'z from "elevation"; 30 rows used; not used: z_err' in said("z-err-column.csv")
    assert 'x from "Time" (s), y from "Force" (kN)' in said("units-row.csv")
    assert "29 rows used, and 1 with missing" in said("missing-cell.csv", "--skip-missing")
    assert "heights: in ft" in said("depth-in-feet.csv", "--crs", "EPSG:32618")
    assert "--columns PNEZD" in said("pnezd-named-points.txt")
    assert "x from column 2, y from column 3" in said("pnezd-named-points.txt", "--columns",
                                                      "PENZD")
    assert "not used: temperature" in said("field.csv")


@pytest.mark.parametrize("name, words", [
    ("dates-two-values.csv", '"date" holds dates'), ("thousands-dot.csv", "ambiguous"),
    ("missing-cell.csv", "--skip-missing")])
def test_what_is_ambiguous_is_refused_with_its_cause(batten, name, words):
    assert words in batten.fails("fit", CASES / name, "--name", "c")


@pytest.mark.parametrize("name, options, column, tolerance", [
    ("noisy.csv", ["--tolerance", 0.4], 1, 0.4), ("outage.csv", ["--tolerance", 0.1], 1, 0.1),
    ("dates.csv", [], 1, 0.01), ("field.csv", ["--shape", "volume"], 3, 0.01),
    ("dates-two-values.csv", ["--shape", "track", "--tolerance", 0.05], 2, 0.05)])
def test_a_fit_is_evaluated_at_its_own_table(batten, name, options, column, tolerance):
    batten("fit", CASES / name, "--name", "c", *options)
    batten("eval", "c", "--at", CASES / name, "-o", "values.npy")
    given = np.loadtxt(CASES / name, delimiter=",", skiprows=1, usecols=column)
    np.testing.assert_allclose(np.load("values.npy")[:, -1], given, atol=tolerance)


def test_a_workbooks_sheets_dates_and_empty_cells(batten):
    book = ogr.GetDriverByName("XLSX").CreateDataSource("log.xlsx")
    for name, slope in (("About", None), ("North", 0.001), ("South", 2)):
        sheet = book.CreateLayer(name)
        sheet.CreateField(ogr.FieldDefn("when", ogr.OFTDateTime if slope else ogr.OFTString))
        sheet.CreateField(ogr.FieldDefn("level (m)", ogr.OFTReal))
        for step in range(20 if slope else 0):
            row = ogr.Feature(sheet.GetLayerDefn())
            row["when"] = str(datetime.datetime(2024, 2, 1) + step * datetime.timedelta(hours=6))
            if step != 7:
                row["level (m)"] = 1 + slope * step
            sheet.CreateFeature(row)
    del book, sheet
    assert 'sheet "North": line 9' in batten.fails("fit", "log.xlsx", "--name", "c")
    for options, slope in (([], 0.001), (["--sheet", "south"], 2)):
        batten("fit", "log.xlsx", "--name", "c", "--skip-missing", *options)
        batten("eval", "c", "--grid", 2, "-o", "ends.npy")
        np.testing.assert_allclose(np.load("ends.npy"), [[19754, 1], [19758.75, 1 + 19 * slope]])
    assert '"North", "South"' in batten.fails("fit", "log.xlsx", "--name", "c", "--sheet", "East")
    with open("log.xlsx", "r+b") as file:
        file.truncate(900)
    assert "not an .xlsx workbook" in batten.fails("fit", "log.xlsx", "--name", "c")


def test_masked_values_are_left_out(client):
    x = np.arange(30.)
    y = np.where(x == 9, -9999, np.sin(x / 4))
    result = sound(client, np.ma.masked_equal(np.c_[x, y], -9999))
    assert result.summary.points == 29
    assert package.to_scipy(result, scalar=True)(9) == pytest.approx(np.sin(9 / 4), abs=1e-3)
    with pytest.raises(ValueError, match="no graph"):
        package.to_scipy(sound(client, CASES / "slot.csv"), scalar=True)


def curves():
    random = np.random.default_rng(1)
    x, y = 1e3 + np.cumsum(random.uniform(0.01, 1, 15)), random.random((15, 2))
    y[-1] = y[0]
    for spline in (interpolate.CubicSpline(x, y), interpolate.CubicSpline(x, y, bc_type="periodic"),
                   interpolate.PchipInterpolator(x, y[:, 0]), interpolate.Akima1DInterpolator(x, y),
                   interpolate.CubicSpline(x, y).derivative(2),
                   interpolate.CubicSpline(x[:2], y[:2]),
                   interpolate.BPoly.from_derivatives(x, y),
                   interpolate.UnivariateSpline(x, y[:, 0], k=4, s=0.1),
                   interpolate.InterpolatedUnivariateSpline(x, y[:, 1], k=1)):
        yield spline, spline
    turned = interpolate.CubicSpline(x, y.T, axis=1)
    yield turned, lambda at: turned(at).T
    single, pair = interpolate.splrep(x, y[:, 0]), interpolate.splprep(y.T, s=0)
    yield single, lambda at: interpolate.splev(at, single)
    for given in (pair, pair[0]):
        yield given, lambda at: np.transpose(interpolate.splev(at, pair[0]))
    rows = interpolate.make_interp_spline(x, y)
    yield rows.tck, rows


@pytest.mark.parametrize("spline, theirs", curves())
def test_scipys_curves_are_models(client, spline, theirs):
    axis = package.from_scipy(spline).nurbs.patches[0].axes[0]
    at = np.linspace(axis.knots[0], axis.knots[-1], 500)
    np.testing.assert_allclose(client.evaluate(spline, at).squeeze(), theirs(at), 1e-8, 1e-9)
    if isinstance(spline, interpolate.CubicSpline):
        assert len(axis.knots) <= len(spline.x) + 6


def test_scipys_surfaces_are_models(client):
    random = np.random.default_rng(1)
    table = interpolate.RectBivariateSpline(range(6), range(9), random.random((6, 9)), ky=2)
    at = random.random((100, 2)) * [5, 8]
    for spline in (table, [*table.tck, 3, 2]):
        np.testing.assert_allclose(client.evaluate(spline, at)[:, 0], table.ev(*at.T), atol=1e-12)
    with pytest.raises(ValueError, match="jumps at 1"):
        package.from_scipy(interpolate.PPoly([[0, 0], [1, 2]], [0, 1, 2]))
