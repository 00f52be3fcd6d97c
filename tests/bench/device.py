"""Whole jobs on the server's OpenCL device, beside the same on its C++ references."""

import importlib
import os
import statistics
import tempfile
import time
import warnings

import numpy as np

from bench.common import use_python_client
from support import solids
from support.programs import Server

batten = use_python_client()
heavy = importlib.import_module("support.heavy")

RUNS = 5
PLACES = np.random.default_rng(1).random((1_000_000, 3))
# Each returns numbers that both sides must agree on, to the relative tolerance beside it. A mesher
# may split other triangles after a difference in the last digit, so only their count is compared.
JOBS = {
    "NURBS, a grid of 1 M points": (1e-9, lambda client: client.evaluate(
        "surface", grid=[1000, 1000], derivatives=1)),
    "NURBS, 1 M scattered points": (1e-9, lambda client: client.evaluate(
        "surface", PLACES[:, :2], derivatives=1)),
    "a quintic volume, 1 M scattered points": (1e-9, lambda client: client.evaluate(
        "volume", PLACES, derivatives=1)),
    "a blending spline, 1 M scattered points": (1e-9, lambda client: client.evaluate(
        "blending", PLACES[:, :2], derivatives=1)),
    "meshing a NURBS surface": (0.01, lambda client: len(
        client.tessellate("surface", 3e-4).triangles)),
    "curvatures of a field at 200,000 points": (1e-6, lambda client: client.curvatures(
        "field", 10 + 100 * PLACES[:200_000], method="fit").normals),
    "1 M closest points to that surface": (1e-6, lambda client: client.closest(
        "surface", PLACES).distances),
    "1 M rays at it": (1e-6, lambda client: client.raycast(
        "surface", PLACES + [0, 0, 9], np.tile([0.01, 0.02, -1], (len(PLACES), 1))).distances),
    "50 sweeps over 1 M vertices": (1e-9, lambda client: client.smooth("mesh", 50).mesh.positions),
}


def store_models(client):
    client.create(heavy.rough_net((64, 64), 3), "surface")
    client.create(heavy.rough_net((20, 20, 20), 5), "volume")
    client.convert("surface", "blending", "blending", knot_count=64)
    client.import_field(heavy.ripples(128), "field")
    points, _, triangles = solids.torus(4000, 250)
    client.create(heavy.model(mesh={"positions": points.ravel(), "triangles": triangles.ravel()}),
                  "mesh")


def spread(seconds):
    return "{:.0f} ms ({:.0f} to {:.0f})".format(
        *(1000 * pick(seconds) for pick in (statistics.median, min, max)))


def compare(name, device, host):
    tolerance, job = JOBS[name]
    job(device)  # Compiles its kernels.
    launches = device.status().kernel_launches
    ours, expected = job(device), job(host)
    launches = device.status().kernel_launches - launches
    np.testing.assert_allclose(ours, expected, 0, tolerance * np.nanmax(np.abs(expected)))
    seconds = {device: [], host: []}
    for client in [device, host] * RUNS:
        start = time.perf_counter()
        job(client)
        seconds[client].append(time.perf_counter() - start)
    ratio = statistics.median(seconds[host]) / statistics.median(seconds[device])
    print(f"{name:42} {ratio:6.2f}  {spread(seconds[device])} in {launches} launches, "
          f"against {spread(seconds[host])}", flush=True)


with tempfile.TemporaryDirectory() as work:
    os.chdir(work)
    warnings.simplefilter("ignore")
    with Server("device") as first, Server("host", "--device", "none") as second:
        clients = batten.Client(first.grpc), batten.Client(second.grpc)
        assert clients[0].status().device, "no OpenCL device is in use"
        print(f"Speed on {clients[0].status().device} over that of the references")
        for connection in clients:
            store_models(connection)
        for measure in JOBS:
            compare(measure, *clients)
