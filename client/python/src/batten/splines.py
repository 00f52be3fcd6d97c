"""NURBS models from arrays, and to and from scipy's splines."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from . import v1
from ._arrays import Numbers
from ._fields import fill
from .results import Fit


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


def _from_pieces(spline: Any) -> Any:
    """The BSpline that equals a PPoly or BPoly, with no knot repeated more than it must be."""
    from scipy import interpolate

    if isinstance(spline, interpolate.BPoly):
        spline = interpolate.PPoly.from_bernstein_basis(spline)
    # This copy has its coordinates last, whatever the original's `axis`.
    pieces = interpolate.PPoly(spline.c, spline.x, extrapolate=True)
    degree, breaks = max(len(spline.c) - 1, 1), np.unique(spline.x)
    lengths = np.diff(breaks)
    size = np.abs(pieces(np.r_[breaks, breaks[:-1] + lengths / 2])).max()
    shorter = np.minimum(lengths[:-1], lengths[1:])
    repeats = np.ones(len(shorter), int)
    for order in reversed(range(degree)):
        below, above = (pieces(np.nextafter(breaks[1:-1], way), order) for way in (-np.inf, np.inf))
        jumps = np.abs(above - below).max(axis=tuple(range(1, above.ndim)), initial=0)
        # Two roundings of a break move a value too, by its slope.
        rounding = 1e-11 + 100 * np.spacing(np.abs(breaks[1:-1])) / shorter
        repeats[jumps * shorter**order > rounding * size] = degree + 1 - order
    if (repeats > degree).any():
        raise ValueError(f"the spline jumps at {breaks[1 + repeats.argmax()]}; a model cannot")
    if spline.extrapolate == "periodic" and isinstance(spline, interpolate.CubicSpline):
        values = pieces(breaks)
        values[-1] = values[0]
        if len(breaks) > 4:
            return interpolate.make_interp_spline(breaks, values, bc_type="periodic")
    knots = np.repeat(breaks, np.r_[degree + 1, repeats, degree + 1])
    sites = np.clip(_greville(knots, degree), breaks[0], breaks[-1])
    return interpolate.make_interp_spline(sites, pieces(sites), degree, knots)


def _greville(knots: Numbers, degree: int) -> Numbers:
    """The coefficients with which the B-splines add up to their own parameter."""
    windows = np.lib.stride_tricks.sliding_window_view(knots[1:-1], degree)
    sites: Numbers = windows[:, 0] + (windows - windows[:, :1]).mean(axis=1)
    return sites


def _from_fitpack(parts: Sequence[Any]) -> v1.Model:
    """Takes what splrep, splprep or bisplrep returns."""
    if len(parts) == 2 and len(parts[0]) == 3:
        parts = parts[0]
    if len(parts) == 5:
        counts = [len(knots) - degree - 1 for knots, degree in zip(parts[:2], parts[3:])]
        return nurbs(np.reshape(parts[2][:counts[0] * counts[1]], counts), parts[:2], parts[3:])
    if len(parts) != 3 or np.ndim(parts[0]) != 1 or np.ndim(parts[2]) != 0:
        raise TypeError("a list or tuple that is no (t, c, k) or (tx, ty, c, kx, ky) is no model")
    knots, coefficients, degree = parts
    # splprep gives a list with an array for each coordinate, and BSpline a row for each point.
    points = np.asarray(coefficients)
    if points.ndim == 2 and (isinstance(coefficients, (list, tuple))
                             or len(points) < len(knots) - degree - 1):
        points = points.T
    return nurbs(points[:len(knots) - degree - 1], [knots], [degree])


def from_scipy(spline: Any) -> v1.Model:
    """The same function as a model, exactly.

    Takes a BSpline, NdBSpline, PPoly or BPoly (so CubicSpline and PchipInterpolator too), the
    UnivariateSpline and BivariateSpline families, and FITPACK's tck tuples. A periodic BSpline or
    CubicSpline that joins up stays periodic.
    """
    if isinstance(spline, (list, tuple)):
        return _from_fitpack(spline)
    if hasattr(spline, "degrees") and hasattr(spline, "tck"):
        return _from_fitpack([*spline.tck, *spline.degrees])
    if hasattr(spline, "get_knots"):
        inner, coefficients = spline.get_knots(), spline.get_coeffs()
        degree = len(coefficients) - len(inner) + 1
        return nurbs(coefficients, [np.pad(inner, degree, "edge")], [degree])
    if hasattr(spline, "c") and isinstance(getattr(spline, "x", None), np.ndarray):
        spline = _from_pieces(spline)
    if not all(hasattr(spline, part) for part in "tck"):
        raise TypeError(
            f"a {type(spline).__name__} is not a model, its name, its path or a spline of scipy's")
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


def to_scipy(model: v1.Model | Fit, patch: int = 0, *, scalar: bool = False) -> Any:
    """A BSpline for a curve, and an NdBSpline (scipy 1.12) for a surface or volume.

    The model must be NURBS without weights, in the full view. With `scalar`, a fitted graph gives
    y(x) rather than points (x, y).
    """
    import scipy.interpolate

    if isinstance(model, Fit):
        model = model.model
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
    if scalar and spline.dimension != 1:
        is_graph = len(knots) == 1 and spline.dimension == 2 and np.allclose(
            points[:, 0], _greville(knots[0], degrees[0]), 1e-14, 1e-9 * np.ptp(knots[0]))
        if not is_graph:
            raise ValueError('the model is no graph y(x); fit it with parameterization="x"')
        points = points[:, 1]
    if len(knots) == 1:
        extrapolate = "periodic" if spline.axes[0].periodic else True
        return scipy.interpolate.BSpline(knots[0], points, degrees[0], extrapolate)
    if not hasattr(scipy.interpolate, "NdBSpline"):
        raise ImportError("a surface or volume needs the NdBSpline of scipy 1.12 or later")
    return scipy.interpolate.NdBSpline(tuple(knots), points, degrees)
