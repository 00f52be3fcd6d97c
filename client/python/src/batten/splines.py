"""NURBS models from arrays, and to and from scipy's splines."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from . import v1
from ._arrays import Numbers
from ._fields import fill


def nurbs(
    control_points: ArrayLike,
    knots: Sequence[ArrayLike],
    degrees: Sequence[int],
    *,
    weights: ArrayLike | None = None,
    periodic: Sequence[bool] | None = None,
) -> v1.Model:
    """A curve, surface or volume, with knots and a degree for each of its axes.

    `control_points` has an axis for each of those, and a last one for the coordinates unless the
    spline is a function.
    """
    points = np.asarray(control_points, float)
    if points.ndim not in (len(knots), len(knots) + 1):
        raise ValueError(
            f"control_points has the shape {points.shape}, but there are {len(knots)} knot vectors")
    axes = [
        {"knots": np.asarray(along, float), "degree": int(degree), "periodic": bool(closed)}
        for along, degree, closed in zip(
            knots, degrees, [False] * len(knots) if periodic is None else periodic, strict=True)]
    patch = {
        "axes": axes,
        "dimension": points.shape[-1] if points.ndim > len(knots) else 1,
        "control_points": points,
        "weights": weights,
    }
    return fill(v1.Model(), {"nurbs": {"patches": [patch]}})


def _unwrapped(knots: Numbers, degree: int) -> Numbers:
    """A period's knots, with `degree` more on each side."""
    turns, places = np.divmod(np.arange(-degree, len(knots) + degree), len(knots) - 1)
    wrapped: Numbers = knots[places] + turns * (knots[-1] - knots[0])
    wrapped[degree:-degree] = knots
    return wrapped


def from_scipy(spline: Any) -> v1.Model:
    """Takes a BSpline or an NdBSpline. A periodic BSpline that joins up stays periodic."""
    is_curve = np.ndim(spline.k) == 0
    knots = [spline.t] if is_curve else spline.t
    degrees = [int(degree) for degree in np.atleast_1d(spline.k)]
    if np.iscomplexobj(spline.c):
        raise ValueError("the spline has complex coefficients; give their parts as two columns")
    # FITPACK pads its coefficients.
    points = spline.c[tuple(slice(len(t) - k - 1) for t, k in zip(knots, degrees))]
    if is_curve and spline.extrapolate == "periodic" and len(points) > degrees[0] > 0:
        degree = degrees[0]
        period = spline.t[degree:-degree]
        # The outermost knots have no effect within the period.
        joined = [(points[:degree], points[-degree:]),
                  (spline.t[1:-1], _unwrapped(period, degree)[1:-1])]
        if all(np.abs(a - b).max() <= 1e-10 * np.abs(a).max() for a, b in joined):
            return nurbs(points[:-degree], [period], degrees, periodic=[True])
    return nurbs(points, knots, degrees)


def to_scipy(model: v1.Model, patch: int = 0) -> Any:
    """A BSpline for a curve, and an NdBSpline (scipy 1.12) for a surface or volume.

    The model must be NURBS without weights, in the full view.
    """
    import scipy.interpolate

    if not model.HasField("nurbs"):
        raise ValueError('the model is not NURBS; use client.convert(model, "nurbs") first')
    if not model.nurbs.patches:
        raise ValueError("the model has no control points; use client.get(name, full=True)")
    spline = model.nurbs.patches[patch]
    if len(set(spline.weights)) > 1:
        raise ValueError("the patch has weights, and scipy has no rational splines")
    counts = [len(axis.knots) - 1 - (0 if axis.periodic else axis.degree) for axis in spline.axes]
    points = np.array(spline.control_points).reshape(counts + [-1] * (spline.dimension != 1))
    knots = []
    for place, axis in enumerate(spline.axes):
        knots.append(np.array(axis.knots))
        if axis.periodic:
            knots[-1] = _unwrapped(knots[-1], axis.degree)
            points = points.take(range(counts[place] + axis.degree), place, mode="wrap")
    degrees = tuple(axis.degree for axis in spline.axes)
    if len(knots) == 1:
        extrapolate = "periodic" if spline.axes[0].periodic else True
        return scipy.interpolate.BSpline(knots[0], points, degrees[0], extrapolate)
    if not hasattr(scipy.interpolate, "NdBSpline"):
        raise ImportError("a surface or volume needs the NdBSpline of scipy 1.12 or later")
    return scipy.interpolate.NdBSpline(tuple(knots), points, degrees)
