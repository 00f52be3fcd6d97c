"""Shapes and checks for lattices, isosurfaces and seams."""

import numpy as np
from google.protobuf import json_format
from scipy import sparse
from scipy.interpolate import make_interp_spline
from scipy.spatial import ConvexHull

import batten
from support.splines import Patch


def bezier(points, weights=None):
    counts = np.shape(points)[:-1]
    return Patch([n - 1 for n in counts], [[0] * n + [1] * n for n in counts], points, weights)


def model(*patches):
    return json_format.ParseDict(
        {"nurbs": {"patches": [patch.message() for patch in patches]}}, batten.v1.Model())


def patches_of(message):
    return [Patch.from_message(patch)
            for patch in json_format.MessageToDict(message)["nurbs"]["patches"]]


def lattice_points(*counts):
    return np.stack(np.meshgrid(*(np.linspace(0, 1, n) for n in counts), indexing="ij"), -1)


def through(function, degrees, spans=None):
    """The spline on the unit box that is the function, if that is a polynomial of those degrees."""
    knots = [np.r_[[0] * p, np.linspace(0, 1, n + 1), [1] * p]
             for p, n in zip(degrees, spans or [1] * len(degrees))]
    sites = [np.convolve(k[1:-1], np.ones(p), "valid") / p for k, p in zip(knots, degrees)]
    net = np.stack(np.broadcast_arrays(*function(*np.meshgrid(*sites, indexing="ij"))), -1)
    for axis, (at, k, p) in enumerate(zip(sites, knots, degrees)):
        net = np.moveaxis(make_interp_spline(at, net, p, k, axis=axis).c, 0, axis)
    return Patch(list(degrees), knots, net)


def corners_of(mesh):
    return mesh.positions[mesh.triangles]


def topology(triangles):
    """The shells and Euler characteristic of a closed, oriented manifold. Fails for any other."""
    points, ids = np.unique(triangles.reshape(-1, 3) + 0.0, axis=0, return_inverse=True)
    starts = ids.reshape(-1, 3)
    ends = np.roll(starts, -1, 1).ravel()
    starts = starts.ravel()
    assert (starts != ends).all(), "a triangle is collapsed"
    forwards = np.sort(starts * len(points) + ends)
    assert (np.diff(forwards) > 0).all(), "an edge is crowded, or its triangles clash"
    assert np.array_equal(forwards, np.sort(ends * len(points) + starts)), "an edge is open"
    links = sparse.coo_matrix((np.ones(len(starts)), (starts, ends)), (len(points),) * 2)
    return sparse.csgraph.connected_components(links)[0], len(points) - len(triangles) // 2


def samples_on(triangles, divisions=5):
    weights = np.array([(i, j, divisions - i - j) for i in range(divisions + 1)
                        for j in range(divisions + 1 - i)]) / divisions
    return (weights @ triangles).reshape(-1, 3)


def sphere(points, radius, centre):
    return np.linalg.norm(points - centre, axis=-1) - radius


def torus(points, major, minor, centre):
    x, y, z = np.moveaxis(points - centre, -1, 0)
    return np.hypot(np.hypot(x, y) - major, z) - minor


def grid_points(*counts):
    return np.stack(np.meshgrid(*map(np.arange, counts), indexing="ij"), -1).astype(float)


def two_patches(warp=0.5, gap=0.0):
    """[0, 2] x [0, 1], with a curved seam along which the second's parameter t is at
    t + warp t (1 - t)."""
    def right(u, t):
        y = t + warp * t * (1 - t)
        return (1 - u) * (1 + gap + 0.8 * y * (1 - y)) + 2 * u, (1 - u) * y + u * t

    return through(lambda u, y: (u * (1 + 0.8 * y * (1 - y)), y), (1, 2)), through(right, (1, 4))


def triangle_grid(count):
    """Equilateral triangles of side 1, with count x count vertices: (positions, triangles)."""
    i, j = np.mgrid[:count, :count].reshape(2, -1)
    first = (count * i + j)[(i < count - 1) & (j < count - 1)][:, None]
    return (np.c_[i + j / 2, j * 3 ** 0.5 / 2, 0.0 * i],
            np.r_[first + [0, count, 1], first + [count, count + 1, 1]])


def hull_of(points):
    """A convex mesh around the origin: (positions, triangles)."""
    triangles = ConvexHull(points).simplices
    inward = np.linalg.det(np.asarray(points, float)[triangles]) < 0
    triangles[inward] = triangles[inward, ::-1]
    return np.asarray(points, float), triangles


def ball(count, seed=1):
    ways = np.random.default_rng(seed).normal(size=(count, 3))
    return hull_of(ways / np.linalg.norm(ways, axis=1)[:, None])


def adjacency(triangles):
    edges = triangles.ravel(), np.roll(triangles, 1, 1).ravel()
    links = sparse.coo_matrix((np.ones(triangles.size), edges)).tocsr()
    return (links + links.T).sign()
