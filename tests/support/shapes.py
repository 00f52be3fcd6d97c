"""Models whose distances, hits and sections are known, and checks of the answers to queries."""

import numpy as np
from scipy.spatial.transform import Rotation

import batten
from support import methods, step, step_solids
from support.splines import Patch

_CIRCLE_KNOTS = [0, 0, 0, 1, 1, 2, 2, 3, 3, 4, 4, 4]
_SQUARE = np.array([(1, 0), (1, 1), (0, 1), (-1, 1), (-1, 0), (-1, -1), (0, -1), (1, -1), (1, 0)])
_WEIGHTS = np.array([1, 0.5 ** 0.5] * 4 + [1])


def circle(radius=1.0, centre=(0, 0)):
    return Patch([2], [_CIRCLE_KNOTS], radius * _SQUARE + centre, _WEIGHTS)


def revolved(profile):
    """A curve of (radius, z), turned about the z axis."""
    radii, heights = profile.points.T
    points = np.stack([np.outer(_SQUARE[:, 0], radii), np.outer(_SQUARE[:, 1], radii),
                       np.outer(np.ones(9), heights)], -1)
    return Patch([2, *profile.degrees], [_CIRCLE_KNOTS, *profile.knots], points,
                 np.outer(_WEIGHTS, profile.weights))


def sphere(radius=2.0):
    return revolved(Patch([2], [[0, 0, 0, 1, 1, 2, 2, 2]],
                          radius * _SQUARE[[6, 7, 0, 1, 2]], _WEIGHTS[:5]))


def torus():
    return revolved(circle(1, (3, 0)))


def cone():
    """With its tip at z = -2 and a base of radius 2 at z = 0."""
    return revolved(Patch([1], [[0, 0, 1, 2, 2]], [(0, -2), (2, 0), (0, 0)]))


def moved(patch, scale=1.0, shift=(0, 0, 0), turn=Rotation.identity()):
    points = scale * turn.apply(patch.points.reshape(-1, 3)) + shift
    return Patch(patch.degrees, patch.knots, points.reshape(patch.points.shape), patch.weights)


def box_sides(sizes=(1, 2, 3)):
    """Six patches, of which three face inward."""
    corners = methods.lattice_points(2, 2, 2) * sizes
    return [methods.bezier(np.take(corners, end, axis)) for axis in range(3) for end in (0, 1)]


def waves(seed, count=9, degree=3, height=0.25, rational=False):
    """A rough surface over about the unit square, with uneven knots."""
    random = np.random.default_rng(seed)
    knots = [np.r_[[0] * (degree + 1), np.sort(random.uniform(0.05, 0.95, count - degree - 1)),
                   [1] * (degree + 1)] for _ in range(2)]
    points = np.dstack([methods.lattice_points(count, count), np.zeros((count, count))])
    points += random.normal(size=points.shape) * (0.15 / count, 0.15 / count, height)
    return Patch([degree] * 2, knots, points,
                 random.uniform(0.5, 2, (count, count)) if rational else None)


def _from_axis(points):
    return np.hypot(points[..., 0], points[..., 1])


def _to_polygon(points, corners):
    """The signed distance to a convex solid of revolution, from its counter-clockwise profile."""
    flat = np.stack([_from_axis(points), points[..., 2]], -1)
    distance, inside = np.inf, True
    for start, end in zip(np.array(corners[:-1], float), np.array(corners[1:], float)):
        side, offset = end - start, flat - start
        share = np.clip(offset @ side / (side @ side), 0, 1)
        distance = np.minimum(distance, np.linalg.norm(offset - share[..., None] * side, axis=-1))
        inside = inside & (np.cross(side, offset) > 0)
    return np.where(inside, -distance, distance)


def to_box(points, low, high):
    outside = np.maximum(np.subtract(low, points), np.subtract(points, high))
    return np.linalg.norm(np.maximum(outside, 0), axis=-1) + np.minimum(outside.max(-1), 0)


#: Signed distances.
FIELDS = {
    "ball": lambda p: np.linalg.norm(p, axis=-1) - 2,
    "ring": lambda p: np.hypot(_from_axis(p) - 3, p[..., 2]) - 1,
    "cone": lambda p: _to_polygon(p, [(0, -2), (2, 0), (0, 0)]),
    "cylinder": lambda p: _to_polygon(p, [(0, 0), (2, 0), (2, 3), (0, 3)]),
    "hollow_box": lambda p: np.maximum(to_box(p, 0, 4), -to_box(p, 1, (2, 2, 3))),
    "box": lambda p: to_box(p, 0, (1, 2, 3))}
#: Each is a name in FIELDS, and how it is made.
SOLIDS = [("ball", "nurbs"), ("ring", "nurbs"), ("cone", "nurbs"), ("box", "nurbs"),
          ("box", "volume"), ("box", "mesh"), ("ball", "ball"), ("ring", "ring"), ("cone", "cone"),
          ("cylinder", "cylinder"), ("cylinder", "extruded_circle"), ("cylinder", "closed_spline"),
          ("hollow_box", "hollow_box")]


def mesh_model(positions, triangles, units=""):
    return batten.v1.Model(units=units, mesh={
        "positions": np.ravel(positions).tolist(), "triangles": np.ravel(triangles).tolist()})


def box_mesh(low=0, high=(1, 2, 3)):
    corners, triangles = methods.hull_of(methods.lattice_points(2, 2, 2).reshape(-1, 3) - 0.5)
    return low + (corners + 0.5) * np.subtract(high, low), triangles


def store_solid(client, folder, shape, form):
    """Returns its name."""
    if form == "mesh":
        model = mesh_model(*box_mesh())
    elif form == "volume":
        model = methods.model(methods.bezier(methods.lattice_points(2, 2, 2)[::-1] * (1, 2, 3)))
    elif form == "nurbs":
        model = methods.model(*{"ball": [sphere()], "ring": [torus()], "cone": [cone()],
                                "box": box_sides()}[shape])
    else:
        file = step.File()
        client.import_files(file.write(folder / "a.step", getattr(step_solids, form)(file)[0]),
                            name="solid")
        return "solid"
    client.create(model, "solid", allow_existing=True)
    return "solid"


def along(polyline, parts=4):
    """Points on each segment."""
    shares = np.linspace(0, 1, parts, endpoint=False)[:, None, None]
    return (polyline[:-1] + shares * np.diff(polyline, axis=0)).reshape(-1, polyline.shape[1])


def to_polylines(points, polylines):
    """The distance from each point to the nearest of all the segments."""
    starts = np.concatenate([line[:-1] for line in polylines])
    sides = np.concatenate([np.diff(line, axis=0) for line in polylines])
    lengths = np.maximum((sides * sides).sum(1), 1e-300)
    distances = []
    for point in points:
        offsets = point - starts
        shares = np.clip((offsets * sides).sum(1) / lengths, 0, 1)
        distances.append(np.sqrt(((offsets - shares[:, None] * sides) ** 2).sum(1).min()))
    return np.array(distances)
