"""Locally refined splines from their definitions, through scipy, as an oracle."""

import json

import numpy as np
from scipy.interpolate import BSpline


def _one(knots, at, end):
    """One B-spline, which is closed on the right at the domain's end."""
    at = np.minimum(at, np.nextafter(end, -np.inf))
    inside = (at >= knots[0]) & (at < knots[-1])
    values = np.zeros(len(at))
    values[inside] = BSpline.basis_element(knots)(at[inside])
    return values


def list_basis(message, at):
    """A column for each B-spline of a BSplineList."""
    axes = message["axes"]
    indices = np.reshape(message["knots"], (-1, sum(axis["degree"] + 2 for axis in axes)))
    basis, first = np.ones((len(at), len(indices))) * message.get("scales", 1), 0
    for k, axis in enumerate(axes):
        own, place = np.unique(indices[:, first:first + axis["degree"] + 2], axis=0,
                               return_inverse=True)
        values = np.array(axis["values"])
        basis *= np.transpose([_one(values[row], at[:, k], values[-1]) for row in own])[:, place]
        first += axis["degree"] + 2
    return basis


def hierarchy_basis(message, at):
    """The same for a surface on nested, clamped levels, truncated as the definition says."""
    columns, before = None, None
    levels = message["levels"]
    for number, level in enumerate(levels):
        splines = [BSpline(a["knots"], np.eye(len(a["knots"]) - a["degree"] - 1), a["degree"])
                   for a in level["axes"]]
        inside = _inside(splines, level)
        finer = _inside(splines, levels[number + 1]) if number + 1 < len(levels) else False
        active = np.eye(len(inside))[:, inside & ~np.asarray(finer)]
        if before:
            sites = [np.linspace(s.t[0], s.t[-1], 500) for s in splines]
            columns = np.kron(*(np.linalg.lstsq(new(t), old(t), rcond=None)[0]
                                for new, old, t in zip(splines, before, sites))) @ columns
            columns[inside & message.get("truncated", False)] = 0
        columns, before = np.c_[columns, active] if before else active, splines
    u, v = (spline(at[:, k]) for k, spline in enumerate(before))
    return (u[:, :, None] * v[:, None]).reshape(len(at), -1) @ columns


def _inside(splines, level):
    """Which of the B-splines have their support within a level's boxes."""
    breaks = [np.unique(axis["knots"]) for axis in level["axes"]]
    outside = np.full([len(along) - 1 for along in breaks], "boxes" in level)
    for a, b, c, d in np.reshape(level.get("boxes", []), (-1, 4)).astype(int):
        outside[a:b, c:d] = False
    u, v = (spline((along[1:] + along[:-1]) / 2) for spline, along in zip(splines, breaks))
    return (u.T @ outside @ v == 0).ravel()


def evaluate(path, at):
    """The points of the refined model in a JSON file."""
    with open(path) as file:
        model = json.load(file)["refined"]
    basis = (list_basis(model["list"], at) if "list" in model
             else hierarchy_basis(model["hierarchy"], at))
    return basis @ np.reshape(model["controlPoints"], (-1, model["dimension"]))
