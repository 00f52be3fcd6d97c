"""NURBS through scipy, as an oracle."""

import json
import math

import numpy as np
from scipy import spatial
from scipy.interpolate import BSpline


class Patch:
    """A patch on open axes. `points` has one array axis for each parameter, then coordinates."""

    def __init__(self, degrees, knots, points, weights=None):
        self.degrees = degrees
        self.knots = [np.asarray(k, float) for k in knots]
        self.points = np.asarray(points, float)
        self.weights = np.ones(self.points.shape[:-1]) if weights is None else weights

    @classmethod
    def from_message(cls, patch):
        degrees = [axis["degree"] for axis in patch["axes"]]
        knots = [axis["knots"] for axis in patch["axes"]]
        shape = [len(k) - p - 1 for p, k in zip(degrees, knots)]
        weights = np.reshape(patch["weights"], shape) if patch.get("weights") else None
        return cls(degrees, knots, np.reshape(patch["controlPoints"], shape + [-1]), weights)

    def message(self):
        return {
            "axes": [{"degree": p, "knots": k.tolist()} for p, k in zip(self.degrees, self.knots)],
            "dimension": self.points.shape[-1],
            "controlPoints": self.points.ravel().tolist(),
            "weights": self.weights.ravel().tolist(),
        }

    @property
    def domain(self):
        return np.array([(k[p], k[-p - 1]) for p, k in zip(self.degrees, self.knots)])

    def grid(self, *counts):
        lines = [np.linspace(*ends, count) for ends, count in zip(self.domain, counts)]
        return np.stack(np.meshgrid(*lines, indexing="ij"), -1).reshape(-1, len(counts))

    def _homogeneous(self, at, orders):
        net = np.concatenate([self.points, np.ones_like(self.points[..., :1])], -1)
        net = net * self.weights[..., None]
        for axis, (p, k) in enumerate(zip(self.degrees, self.knots)):
            basis = BSpline(k, np.eye(len(k) - p - 1), p)(at[:, axis], orders[axis])
            net = np.einsum("ni,ni...->n..." if axis else "ni,i...->n...", basis, net)
        return net

    def __call__(self, at, orders=None):
        orders = orders or (0,) * len(self.degrees)
        value = self._homogeneous(at, orders)[:, :-1]
        for lower in np.ndindex(*(n + 1 for n in orders)):
            if any(lower):
                factor = math.prod(map(math.comb, orders, lower))
                rest = tuple(n - i for n, i in zip(orders, lower))
                value = value - factor * self._homogeneous(at, lower)[:, -1:] * self(at, rest)
        return value / self._homogeneous(at, (0,) * len(orders))[:, -1:]


def farthest(points, curve):
    """The largest distance from the points to a dense polyline."""
    nearest = spatial.cKDTree(curve).query(points)[1].clip(1, len(curve) - 2)
    along = curve[nearest + 1] - curve[nearest - 1]
    offset = points - curve[nearest - 1]
    share = ((offset * along).sum(1) / (along * along).sum(1)).clip(0, 1)
    return np.linalg.norm(offset - share[:, None] * along, axis=1).max()


def write_model(path, patches):
    with open(path, "w") as file:
        json.dump({"nurbs": {"patches": [patch.message() for patch in patches]}}, file)


def read_model(path):
    with open(path) as file:
        return [Patch.from_message(patch) for patch in json.load(file)["nurbs"]["patches"]]


def read_bicubic_bpt(path):
    numbers = np.array(path.read_text().split(), float)[1:].reshape(-1, 50)
    return [Patch([3, 3], [[0] * 4 + [1] * 4] * 2, row[2:].reshape(4, 4, 3)) for row in numbers]


def read_geomdl_surfaces(path):
    patches = []
    for data in json.loads(path.read_text())["shape"]["data"]:
        net, shape = data["control_points"], (data["size_u"], data["size_v"])
        patches.append(Patch(
            [data["degree_u"], data["degree_v"]], [data["knotvector_u"], data["knotvector_v"]],
            np.reshape(net["points"], shape + (3,)),
            np.reshape(net["weights"], shape) if "weights" in net else None))
    return patches
