"""Fits through the Python client, for tests that also look at their warnings."""

import warnings

import numpy as np

from support.programs import ROOT

CASES = ROOT / "tests/data/fit"


def rows_of(name):
    return np.loadtxt(CASES / f"{name}.csv", delimiter=",", skiprows=1)


def warned(client, points, **options):
    """The fit, and its warnings as one text."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        fit = client.fit(points, **options)
    return fit, "\n".join(fit.summary.warnings)


def sound(client, points, **options):
    """A fit that meets its tolerance and has no warning."""
    fit, text = warned(client, points, **options)
    assert text == "" and fit.summary.tolerance_met, text
    return fit


def rms(values):
    return np.sqrt(np.mean(np.square(values)))
