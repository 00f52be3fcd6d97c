"""Lattices, and isosurfaces beside scikit-image's marching cubes."""

import collections
import importlib
import os
import subprocess
import sys
import tempfile
import warnings

import numpy as np
from scipy import ndimage
from skimage import __version__ as skimage_version, measure

from bench.common import best_time, mean, report, use_python_client
from support.programs import Server

batten = use_python_client()
methods = importlib.import_module("support.methods")

SIDE = 256
PEER_SCRIPT = """
import meshio, numpy, skimage.measure
points, triangles, *_ = skimage.measure.marching_cubes(numpy.load("field.npy"), 0)
meshio.write_points_cells("theirs.ply", points, [("triangle", triangles)])
"""


def bent_volume():
    random = np.random.default_rng(1)
    return methods.model(methods.bezier(
        methods.lattice_points(4, 4, 4) + random.uniform(-0.03, 0.03, (4, 4, 4, 3))))


def exact_lattices(client):
    box = 0.2 + 0.6 * methods.lattice_points(2, 2, 2)
    tile = methods.model(*(methods.bezier(box.take(side, axis))
                           for axis in range(3) for side in range(2)))
    few, many = (best_time(7, lambda: client.lattice(bent_volume(), tile, (8, 8, layers)))
                 for layers in (4, 40))
    report("ten times the tiles, exactly: time", many / few, "<=", 11,
           f"256 tiles in {1000 * few:.0f} ms, 2560 in {1000 * many:.0f}")


def streamed_lattice(server, client):
    def stream(counts):
        with client.stream_lattice(bent_volume(), "struts", counts) as chunks:
            triangles.append(sum(len(chunk.indices) for chunk in chunks))

    triangles = []
    stream(4)
    before = server.megabytes("VmRSS")
    seconds = best_time(1, lambda: stream((50, 50, 40)))
    report("100,000 tiles streamed: added megabytes", server.megabytes("VmHWM") - before, "<=", 256,
           f"{triangles[-1] / 1e6:.1f} M triangles in {seconds:.1f} s")


def fields():
    x, y, z = np.ogrid[:SIDE, :SIDE, :SIDE]
    yield "torus", np.hypot(np.hypot(x - 127.3, y - 128.1) - 80, z - 126.7) - 30
    u, v, w = (4 * np.pi * (axis + 0.3) / SIDE for axis in (x, y, z))
    yield "gyroid", np.sin(u) * np.cos(v) + np.sin(v) * np.cos(w) + np.sin(w) * np.cos(u)
    noise = ndimage.gaussian_filter(np.random.default_rng(1).normal(size=(SIDE,) * 3), 10)
    yield "clouds", noise / noise.std() - 0.8


def largest_error(coefficients, points, triangles):
    """From the middles of triangles and edges to the level set of scipy's tricubic spline.

    It is taken away from the borders, where the splines' ends differ.
    """
    def newton_steps(at):
        values = [ndimage.map_coordinates(coefficients, (at + step).T, prefilter=False)
                  for step in np.r_[[[0, 0, 0]], 1e-5 * np.eye(3)]]
        slopes = np.transpose(values[1:] - values[0]) / 1e-5
        return (values[0] / (slopes ** 2).sum(1))[:, None] * slopes

    corners = points[triangles].astype(float)
    at = np.r_[corners.mean(1), (corners[:, 0] + corners[:, 1]) / 2, points]
    at = at[((at > 8) & (at < SIDE - 9)).all(1)]
    feet = at = at[np.argsort(np.linalg.norm(newton_steps(at), axis=1))[-10_000:]]
    for _ in range(20):
        steps = newton_steps(feet)
        feet = feet - steps / np.maximum(1, np.linalg.norm(steps, axis=1)[:, None] / 0.1)
    return np.linalg.norm(feet - at, axis=1).max()


def isosurfaces(server, client):
    ratios = collections.defaultdict(list)
    for name, values in fields():
        values = values.astype("float32")
        coefficients = ndimage.spline_filter(values.astype(float))
        points, triangles, *_ = measure.marching_cubes(values, 0)
        error = largest_error(coefficients, points, triangles)
        client.import_field(values, "field")
        mesh = client.isosurface("field", 0, error, open=True).mesh
        assert largest_error(coefficients, mesh.positions, mesh.triangles) <= 1.01 * error
        np.save("field.npy", values)
        seconds = [best_time(3, work) for work in (
            lambda: client.isosurface("field", 0, error, open=True),
            lambda: measure.marching_cubes(values, 0),
            lambda: server.cli("isosurface", "field.npy", "--value", 0, "--tolerance", error,
                               "--open", "-o", "ours.ply"),
            lambda: subprocess.run([sys.executable, "-c", PEER_SCRIPT], check=True),
            lambda: client.isosurface("field", 0, open=True))]
        ratios["stored"].append(seconds[1] / seconds[0])
        ratios["from a file"].append(seconds[3] / seconds[2])
        ratios["by default"].append(seconds[1] / seconds[4])
        ratios["triangles"].append(len(mesh.triangles) / len(triangles))
        print(f"  {name}: error {error:.4f}; {len(mesh.triangles)} / {len(triangles)} triangles; "
              "stored {:.3f} s / {:.3f}; from a file {:.2f} s / {:.2f}; by default {:.3f} s"
              .format(*seconds))
    for job in ("stored", "from a file", "by default"):
        report(f"isosurface, {job}: speed / scikit-image's", mean(ratios[job]), ">=", 3,
               skimage_version)
    report("at equal error: triangles / theirs, at worst", max(ratios["triangles"]), "<=", 0.5)


with tempfile.TemporaryDirectory() as work:
    os.chdir(work)
    warnings.filterwarnings("ignore", "the gradient nearly vanishes")
    with Server("data") as running:
        connection = batten.Client(running.grpc)
        streamed_lattice(running, connection)
        exact_lattices(connection)
        isosurfaces(running, connection)
