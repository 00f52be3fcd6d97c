"""Ribs, spikes, pits and creases down to a millionth of a face wide, against scipy."""

import json
import os
import pathlib

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from support import meshes, trimmed
from support.splines import Patch

SEEDS = int(os.environ.get("BATTEN_TEST_SEEDS", 1))
TOLERANCE = 1e-3


def feature(random, shape, width):
    """Returns a gently bent unit sheet with one such feature, and parameters all over that."""
    degree = 3 if shape == "crease" else int(random.integers(1, 5))
    knots, lines, rows = [], [], []
    for _ in range(2):
        steps = random.uniform(0.3, 1, degree + 1)
        own = random.uniform(0.1, 0.2) + width * np.r_[0, np.cumsum(steps)] / steps.sum()
        if shape == "crease":
            own[1:-1] = own[2]
        knots.append(np.r_[[0] * (degree + 1), own, [1] * (degree + 1)])
        lines.append(np.union1d(np.linspace(own[0], own[-1], 21), own))
        rows.append(degree + 1)
    # At the Greville abscissae, so that the sheet is not stretched.
    x, y = np.meshgrid(
        *(np.convolve(k[1:-1], np.ones(degree) / degree, "valid") for k in knots), indexing="ij")
    z = random.choice([0, 0.1]) * x * y
    height = random.choice([3, 30]) * TOLERANCE
    if shape in ("rib", "crease"):
        z[rows[0]] += height
        lines[1] = np.linspace(0, 1, 61)
    else:
        z[rows[0], rows[1]] += height * (2 if shape == "spike" else -2)
    points = np.stack([x, y, z], -1) @ Rotation.random(random_state=random).as_matrix()
    at = np.stack(np.meshgrid(*lines), -1).reshape(-1, 2)
    return Patch([degree] * 2, knots, points), at


def as_trimmed_face(patch):
    return trimmed.geomdl({
        **{f"degree_{name}": degree for name, degree in zip("uv", patch.degrees)},
        **{f"size_{name}": size for name, size in zip("uv", patch.points.shape)},
        **{f"knotvector_{name}": knots.tolist() for name, knots in zip("uv", patch.knots)},
        "control_points": {"points": patch.points.reshape(-1, 3).tolist()},
        "trims": {"count": 1, "data": [trimmed.geomdl_circle() | {"control_points": {
            "points": [[u + 0.15, v] for u, v, _ in trimmed.circle(0.2)],
            "weights": [weight for _, _, weight in trimmed.circle()]}}]}})


def as_nurbs(patch):
    return json.dumps({"nurbs": {"patches": [patch.message()]}})


@pytest.mark.parametrize("seed", range(SEEDS))
@pytest.mark.parametrize("digits", range(1, 7))
@pytest.mark.parametrize("shape", ["rib", "spike", "pit", "crease"])
@pytest.mark.parametrize("write", [as_trimmed_face, as_nurbs])
@pytest.mark.parametrize("prove", [False, True])
def test_a_narrow_feature_is_in_the_mesh(batten, prove, write, shape, digits, seed):
    patch, at = feature(np.random.default_rng([seed, digits, len(shape)]), shape, 10.0**-digits)
    pathlib.Path("a.json").write_text(write(patch))
    summary = batten.json(
        "tessellate", "a.json", "--tolerance", TOLERANCE, "-o", "a.ply", *["--prove"] * prove)
    triangles = meshes.read_triangles("a.ply")
    error = meshes.distance_to_every_triangle(patch(at), triangles, summary["maxError"]).max()
    assert summary["toleranceMet"], summary["warnings"]
    assert summary["errorProved"] == prove
    assert error <= min((1 if prove else 1.01) * summary["maxError"], TOLERANCE)


@pytest.mark.parametrize("digits", range(1, 7))
@pytest.mark.parametrize("sign", [1, -1])
def test_the_bounds_of_a_face_hold_a_narrow_feature(batten, sign, digits):
    knots = np.r_[[0] * 4, 0.137 + 10.0**-digits * np.array([0, 0.1, 0.3, 0.9, 1]), [1] * 4]
    x, y = np.meshgrid(*[np.convolve(knots[1:-1], np.ones(3) / 3, "valid")] * 2, indexing="ij")
    patch = Patch([3, 3], [knots, knots], np.stack([x, y, 0 * x], -1))
    patch.points[4, 4, 2] = sign
    pathlib.Path("a.json").write_text(as_trimmed_face(patch))
    bounds = batten.json("import", "a.json", "--name", "narrow")["summary"]["bounds"][2]
    top = abs(patch(np.linspace([knots[4]] * 2, [knots[8]] * 2, 1000))[:, 2]).max()
    assert bounds["max"] - bounds["min"] == pytest.approx(top, rel=1e-3)
