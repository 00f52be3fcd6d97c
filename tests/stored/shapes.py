"""What the stored models were made from, as closed forms."""

import json

import numpy as np

ROWS, COLUMNS = 12, 520
WEST, NORTH, CELL = 500000, 4100000, 10


def ground(x, y):
    return 120 + 30 * np.sin((x - WEST) / 400) * np.cos((y - NORTH) / 310)


def cell_centres():
    rows, columns = np.mgrid[:ROWS, :COLUMNS]
    return WEST + CELL * (columns + 0.5), NORTH - CELL * (rows + 0.5)


def waves():
    """A field of two bricks."""
    x, y, z = np.mgrid[:70, :5, :6]
    return np.sin(x / 9) + np.cos(y / 3) * z / 5


def off_torus(points):
    return abs(np.hypot(np.hypot(points[:, 0], points[:, 1]) - 2, points[:, 2]) - 0.5).max()


def mesh_rows(batten, model):
    """For some corners: the position, the normal and the values."""
    mesh = json.loads(batten("export", model, "--format", "json", "-o", "-"))["mesh"]
    columns = [np.reshape(mesh[name], (-1, 3)) for name in ("positions", "normals")]
    return np.column_stack(columns + [values["numbers"] for values in mesh["values"]])[
        mesh["triangles"][::17]]


def sample(batten, model, terrain_stack=False):
    """Rows of values that depend on all parts of a model."""
    if terrain_stack:
        text = batten("terrain", model, "--profile=-116.999,37.0455,-116.95,37.046", "--samples", 9)
    else:
        summary = batten.json("info", model)["summary"]
        if "ABILITY_EVALUATE" not in summary["abilities"]:
            return mesh_rows(batten, model)
        domain = summary["domain"]
        grid = "x".join(["7", "4", "3"][:len(domain)])
        text = batten("eval", model, "--patch", 0, "--grid", grid)
    return np.genfromtxt(text.splitlines(), delimiter=",", skip_header=1)
