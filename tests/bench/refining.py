"""Subdivision beside OpenSubdiv, smoothing beside scipy, and how those and tool paths scale."""

import importlib
import os
import tempfile

import numpy as np
from scipy import sparse

from bench.common import best_time, helper, report, use_python_client
from support import solids
from support.programs import EXAMPLES, Server

batten = use_python_client()
methods = importlib.import_module("support.methods")

SWEEPS = 50


def scaling(job, few, many):
    report(f"ten times the {job}: time", many / few, "<=", 12, f"{many:.3f} s / {few:.3f}")


def store(client, points, triangles):
    client.create(batten.v1.Model(mesh={"positions": points.ravel(),
                                        "triangles": triangles.ravel()}),
                  "mesh", allow_existing=True)


def subdivision(client):
    seconds = []
    for vertices in (784, 7815):
        points, triangles = methods.ball(vertices)
        store(client, points, triangles)
        seconds.append(best_time(5, lambda: client.subdivide("mesh", 4, scheme="loop")))
    cubic = best_time(3, lambda: client.subdivide("mesh", 4))
    solids.write_stl("ball.stl", points[triangles])
    theirs, ours, apart = helper("subdivision_bench", "ball.stl", 4)
    assert apart < 1e-12
    report("Loop to 4 M triangles: speed / OpenSubdiv's", theirs / ours, ">=", 1,
           f"{ours:.3f} s / {theirs:.3f}, both in process")
    report("the same, until Python has the mesh", theirs / seconds[1], ">=", 1,
           f"{seconds[1]:.3f} s; the cubic scheme {cubic:.3f}")
    scaling("triangles to subdivide", *seconds)


def by_scipy(points, triangles, sweeps=SWEEPS):
    """The mesh is closed, so each neighbour follows a vertex in one triangle."""
    starts, ends = triangles.ravel(), np.roll(triangles, 1, 1).ravel()
    step = sparse.csr_matrix((0.5 / np.bincount(starts)[starts], (starts, ends)))
    step = step + 0.5 * sparse.identity(len(points), format="csr")
    for _ in range(sweeps):
        points = step @ points
    return points


def smoothing(client):
    seconds = []
    for around in (400, 4000):
        points, _, triangles = solids.torus(around, 250)
        store(client, points, triangles)
        seconds.append(best_time(5, lambda: client.smooth("mesh", SWEEPS)))
    np.testing.assert_allclose(
        client.smooth("mesh", SWEEPS).mesh.positions, by_scipy(points, triangles), 0, 1e-11)
    theirs = best_time(3, lambda: by_scipy(points, triangles))
    report("smoothing 1 M vertices: speed / scipy's", theirs / seconds[1], ">=", 3,
           f"{SWEEPS} sweeps over loopback: {seconds[1]:.2f} s / {theirs:.2f}")
    ours = seconds[1] - best_time(5, lambda: client.smooth("mesh", 0))
    theirs -= best_time(3, lambda: by_scipy(points, triangles, 0))
    report("the same for the sweeps alone", theirs / ours, ">=", 3, f"{ours:.2f} s / {theirs:.2f}")
    scaling("vertices to smooth", *seconds)


def toolpaths(client):
    def follow(count):
        t = np.linspace(0, 1, count)
        path = np.c_[0.1 + 0.8 * t, 0.2 + 0.1 * np.sin(60 * t)]
        return best_time(3, lambda: client.toolpath(
            EXAMPLES / "dome.json", path, feed=1, max_tilt=0, tool={"radius": 3}))

    scaling("points of a tool path", follow(10_000), follow(100_000))


with tempfile.TemporaryDirectory() as work:
    os.chdir(work)
    with Server("data") as running:
        for measure in (subdivision, smoothing, toolpaths):
            measure(batten.Client(running.grpc))
