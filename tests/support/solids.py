"""Triangle meshes whose shape and topology are known."""

import pathlib

import numpy as np

#: A tetrahedron of volume 1/6, counter-clockwise from outside.
CORNERS = np.array([[0, 0, 0], [1, 0, 0], [0, 1, 0], [0, 0, 1]], float)
FACES = np.array([[0, 2, 1], [0, 1, 3], [1, 2, 3], [2, 0, 3]])


def torus(around, across):
    """Returns the points, their normals and the triangles, for radii of 3 and 1."""
    i, j = (index.ravel() for index in np.indices((around, across)))
    u, v = 2 * np.pi * i / around, 2 * np.pi * j / across
    normals = np.c_[np.cos(u) * np.cos(v), np.sin(u) * np.cos(v), np.sin(v)]
    a, b, c, d = ((i + di) % around * across + (j + dj) % across
                  for di, dj in ((0, 0), (1, 0), (1, 1), (0, 1)))
    return (normals + 3 * np.c_[np.cos(u), np.sin(u), 0 * u], normals,
            np.c_[a, b, c, a, c, d].reshape(-1, 3))


def volume(triangles):
    return np.linalg.det(triangles - triangles[0, 0]).sum() / 6


def write_stl(path, triangles):
    records = np.zeros(len(triangles), [("v", "<f4", (4, 3)), ("unused", "<u2")])
    records["v"][:, 1:] = triangles
    with pathlib.Path(path).open("wb") as file:
        file.write(bytes(80) + np.uint32(len(records)).tobytes())
        records.tofile(file)
    return path
