"""One trimmed surface in each of the formats that Batten reads by itself.

The surface is z = x y over [0, 2] x [0, 1], with x = 2 u and y = v.
"""

import json
import math

CORNERS = [[0, 0, 0], [2, 0, 0], [0, 1, 0], [2, 1, 2]]
CIRCLE_KNOTS = [0, 0, 0, 1, 1, 2, 2, 3, 3, 4, 4, 4]


def circle(radius=0.25):
    """Returns (u, v, weight) for each point."""
    return [[0.5 + radius * x, 0.5 + radius * y, math.sqrt(0.5) if x and y else 1] for x, y in
            [(1, 0), (1, 1), (0, 1), (-1, 1), (-1, 0), (-1, -1), (0, -1), (1, -1), (1, 0)]]


def _words(values):
    return " ".join(map(repr, values))


def polyline(*points):
    return {"type": "freeform", "points": points}


def geomdl_circle(**fields):
    return {"type": "spline", "degree": 2, "knotvector": CIRCLE_KNOTS, **fields, "control_points": {
        "points": [point[:2] for point in circle()], "weights": [point[2] for point in circle()]}}


def geomdl_surface(*trims, corners=CORNERS, end=1):
    return {
        "degree_u": 1,
        "degree_v": 1,
        "size_u": 2,
        "size_v": 2,
        "knotvector_u": [0, 0, end, end],
        "knotvector_v": [0, 0, 1, 1],
        "control_points": {"points": [corners[k] for k in (0, 2, 1, 3)]},
        "trims": {"count": len(trims), "data": trims},
    }


def geomdl(*surfaces):
    return json.dumps({"shape": {"type": "surface", "data": surfaces}}, indent=1)


def obj(statement="hole"):
    return "\n".join(
        [
            "# A saddle",
            *(f"v {_words(point)}" for point in CORNERS),
            *(f"vp {_words(point)}" for point in circle()),
            "cstype rat bspline",
            "deg 2",
            "curv2 -9 -8 -7 -6 -5 \\",
            "  -4 -3 -2 -1",
            f"parm u {_words(CIRCLE_KNOTS)}",
            "end",
            "g saddle",
            "cstype bezier",
            "deg 1 1",
            "surf 0 1 0 1 1 2 3 4",
            "parm u 0 1",
            "parm v 0 1",
            f"{statement} 0 1.5 1 1.5 4 1",
            "end",
            "",
        ]
    )


def g2():
    sides = [f"1 120 0\n2\n{start}\n{direction}\n1\n0 1\n0" for start, direction in
             [("0 0", "1 0"), ("1 0", "0 1"), ("0 1", "1 0"), ("0 1", "0 -1")]]
    return "\n".join(
        [
            "210 1 0 4 255 0 0 255",
            "200",
            "3 0",
            "2 2",
            "0 0 1 1",
            "2 2",
            "0 0 1 1",
            *map(_words, CORNERS),
            "",
            "2",
            "4 1e-6",
            *sides,
            "1 1e-6",
            "1 100 0",
            "2 1",
            "9 3",
            _words(CIRCLE_KNOTS),
            *(_words([u * w, v * w, w]) for u, v, w in circle()),
            "",
        ]
    )


def square(path, *trims):
    """Writes the unit square in the plane z = 0."""
    corners = [[0, 0, 0], [1, 0, 0], [0, 1, 0], [1, 1, 0]]
    path.write_text(geomdl(geomdl_surface(*trims, corners=corners)))
    return path
