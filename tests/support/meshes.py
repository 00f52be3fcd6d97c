"""Readers for the mesh formats, and distances between meshes and surfaces."""

import collections
import json
import pathlib
import struct
import subprocess

import numpy as np
from scipy.spatial import cKDTree
from scipy.spatial.transform import Rotation

from support.programs import ROOT


def open_glb(path, binary=None):
    """Returns the JSON, and a function that reads a primitive's attributes and indices."""
    content = pathlib.Path(path).read_bytes()
    length, = struct.unpack_from("<I", content, 12)
    root, binary = json.loads(content[20:20 + length]), binary or content[28 + length:]

    def read(index):
        accessor = root["accessors"][index]
        kind = {5123: "<u2", 5125: "<u4", 5126: "<f4"}[accessor["componentType"]]
        width = {"SCALAR": 1, "VEC2": 2, "VEC3": 3, "VEC4": 4}[accessor["type"]]
        offset = root["bufferViews"][accessor["bufferView"]]["byteOffset"]
        values = np.frombuffer(binary, kind, accessor["count"] * width, offset)
        return values.reshape(-1, width).astype(float)

    return root, lambda primitive: {
        **{name: read(index) for name, index in primitive["attributes"].items()},
        "indices": read(primitive["indices"]).astype(int)}


def read_glb(path):
    """Returns the first primitive's attributes and indices, with positions in place."""
    root, read = open_glb(path)
    mesh = read(root["meshes"][0]["primitives"][0])
    mesh["POSITION"] += root["nodes"][0].get("translation", 0)
    return mesh


def read_scene(path, mode=4, binary=None):
    """Returns, for each placed primitive: the names down to it, its colour, and its corners."""
    root, read = open_glb(path, binary)

    def visit(index, names, matrix):
        node, own = root["nodes"][index], np.eye(4)
        own[:3, :3] = Rotation.from_quat(node.get("rotation", [0, 0, 0, 1])).as_matrix() * node.get(
            "scale", 1
        )
        own[:3, 3] = node.get("translation", 0)
        names, matrix = names + [node["name"]] if "name" in node else names, matrix @ own
        for primitive in root["meshes"][node["mesh"]]["primitives"] if "mesh" in node else []:
            if primitive["mode"] == mode:
                mesh = read(primitive)
                points = mesh["POSITION"] @ matrix[:3, :3].T + matrix[:3, 3]
                colour = root["materials"][primitive["material"]]["pbrMetallicRoughness"][
                    "baseColorFactor"
                ]
                yield "/".join(names), np.round(colour, 2).tolist(), points[
                    mesh["indices"].reshape(-1, 3 if mode == 4 else 2)
                ]
        for child in node.get("children", []):
            yield from visit(child, names, matrix)

    return [each for index in root["scenes"][0]["nodes"] for each in visit(index, [], np.eye(4))]


def glb_problems(path):
    """The errors and warnings of Khronos's validator."""
    return json.loads(
        subprocess.check_output(["node", ROOT / "tests/interop/validate_glb.cjs", path])
    )


def read_triangles(path):
    """Returns an array of triangles, corners and coordinates."""
    path = pathlib.Path(path)
    content = path.read_bytes()
    if path.suffix == ".glb":
        mesh = read_glb(path)
        return mesh["POSITION"][mesh["indices"].reshape(-1, 3)]
    if path.suffix == ".stl":
        records = np.frombuffer(content, [("v", "<f4", (4, 3)), ("unused", "<u2")], offset=84)
        assert len(records) == struct.unpack_from("<I", content, 80)[0]
        return records["v"][:, 1:].astype(float)
    if path.suffix == ".obj":
        lines = [line.split() for line in content.decode().splitlines()]
        points = np.array([line[1:] for line in lines if line[0] == "v"], float)
        return points[[[int(corner.split("/")[0]) - 1 for corner in line[1:]]
                       for line in lines if line[0] == "f"]]
    header, body = content.split(b"end_header\n", 1)
    counts = {line.split()[1]: int(line.split()[2])
              for line in header.decode().splitlines() if line.startswith("element")}
    vertices = np.frombuffer(body, [("p", "<f8", 3), ("n", "<f4", 3)], counts["vertex"])
    faces = np.frombuffer(
        body, [("n", "u1"), ("v", "<i4", 3), ("patch", "<i4")], counts["face"], vertices.nbytes)
    return vertices["p"][faces["v"]]


def open_edges(triangles):
    """The sides that only one triangle has, once identical positions are joined."""
    _, ids = np.unique(triangles.reshape(-1, 3) + 0.0, axis=0, return_inverse=True)
    ids = ids.reshape(-1, 3)
    sides = np.sort(np.stack([ids, np.roll(ids, -1, 1)], -1).reshape(-1, 2))
    return sum(count == 1 for count in collections.Counter(map(tuple, sides)).values())


def areas(triangles):
    a, b, c = np.moveaxis(triangles, -2, 0)
    return np.linalg.norm(np.cross(b - a, c - a), axis=-1) / 2


def lattice(divisions):
    return np.array([(i, j, divisions - i - j) for i in range(divisions + 1)
                     for j in range(divisions + 1 - i)]) / divisions


def _dot(a, b):
    return np.einsum("...i,...i", a, b)


def _distance(points, triangles):
    corners = np.moveaxis(triangles, -2, 0)
    normal = np.cross(corners[1] - corners[0], corners[2] - corners[0])
    above, to_sides = True, np.inf
    for start, end in zip(corners, np.roll(corners, -1, 0)):
        side, offset = end - start, points - start
        above = above & (_dot(np.cross(side, offset), normal) > 0)
        along = np.clip(_dot(offset, side) / np.maximum(_dot(side, side), 1e-300), 0, 1)
        to_sides = np.minimum(to_sides, np.linalg.norm(offset - along[..., None] * side, axis=-1))
    height = abs(_dot(points - corners[0], normal)) / np.maximum(
        np.linalg.norm(normal, axis=-1), 1e-300)
    return np.where(above, height, to_sides)


def distance_to_mesh(points, triangles, enough):
    """For each point, its distance to the mesh, or any upper bound that is below `enough`."""
    weights = lattice(6)
    tree = cKDTree((weights @ triangles).reshape(-1, 3))
    distances = np.full(len(points), np.inf)
    for candidates in (4, 40, 2000):
        far = distances > enough
        if far.any():
            near = tree.query(points[far], min(candidates, tree.n))[1] // len(weights)
            distances[far] = _distance(points[far, None], triangles[near]).min(1)
    return distances


def distance_to_every_triangle(points, triangles, enough):
    """The same, but exact above `enough` even among needles, which mislead the search."""
    distances = distance_to_mesh(points, triangles, enough)
    for i in np.flatnonzero(distances > enough):
        distances[i] = _distance(points[i], triangles).min()
    return distances


def distance_to_patch(points, patch, enough):
    """Upper bounds, by Gauss-Newton from the nearest of many samples, until below `enough`."""
    starts = patch.grid(150, 150)
    distances = np.full(len(points), np.inf)
    # The very nearest may lie across a seam or a fold.
    for nearest in cKDTree(patch(starts)).query(points, 12)[1].T:
        far = distances > enough
        if far.any():
            distances[far] = _descend(points[far], patch, starts[nearest[far]])
    return distances


def _descend(points, patch, at):
    distances = np.full(len(points), np.inf)
    for _ in range(5):
        offset = points - patch(at)
        distances = np.minimum(distances, np.linalg.norm(offset, axis=1))
        tangents = np.stack([patch(at, (1, 0)), patch(at, (0, 1))], 1)
        normal_matrix = tangents @ tangents.transpose(0, 2, 1) + 1e-12 * np.eye(2)
        step = np.linalg.solve(normal_matrix, tangents @ offset[..., None])[..., 0]
        at = np.clip(at + step, *patch.domain.T)
    return distances
