"""Batten's CAD tessellator beside OCCT's BRepMesh in its parallel mode."""

import math
import os
import subprocess
import tempfile

from bench.common import DATA, best_time, helper, mean, report
from support import cad
from support.api import Api
from support.programs import Server

# BRepMesh's default, in radians.
ANGLE = 0.5
PEER_SECONDS = 60


def ours(batten, path, tolerance):
    # The peer meshes hidden parts too.
    options = ["--keep-hidden"] if str(path).lower().endswith((".step", ".stp")) else []
    batten("import", path, "--name", "model", *options)
    batten("export", "model", "-o", "model.batten")
    return helper("cad_bench", "model.batten", tolerance, math.degrees(ANGLE), 3)


def compare(batten, api, paths):
    speeds, served, triangles, outside, unfinished = [], [], [], [], []
    for path in paths:
        facts = cad.facts(path)
        for share in (1e-3, 1e-4) if facts.faces else ():
            tolerance = share * facts.diagonal
            seconds, count, *_ = ours(batten, path, tolerance)
            request = {"tolerance": tolerance, "angleTolerance": math.degrees(ANGLE)}
            limit = max(tolerance, facts.tolerance)
            mesh = cad.tessellate(api, "model", **request)
            if cad.distances(path, mesh.triangles, limit, 20000)[:, 0].max() > limit:
                outside.append(f"{path.name} at {share}")
            try:
                peer_seconds, peer_count = cad.oracle(
                    "mesh", path, tolerance, ANGLE, timeout=PEER_SECONDS
                )
            except subprocess.TimeoutExpired:
                unfinished.append(f"{path.name} at {share}, {seconds:.2f} s here")
                continue
            request |= {"model": {"stored": {"name": "model"}}, "format": "MESH_FORMAT_GLB"}
            speeds.append(peer_seconds / seconds)
            served.append(
                peer_seconds / best_time(3, lambda: list(api.call("Geometry.Tessellate", request)))
            )
            triangles.append(count / peer_count)
    report("meshing speed / BRepMesh", mean(speeds), ">=", 5,
           f"worst {min(speeds):.2f}, of {len(speeds)}")
    report("the same as a GLB over loopback", mean(served), ">=", 3, f"worst {min(served):.2f}")
    report("triangles / BRepMesh", mean(triangles), "<=", 0.7, f"worst {max(triangles):.2f}")
    report("meshes outside tolerance", len(outside), "<=", 0, "; ".join(outside))
    if unfinished:
        print(
            f"left out of the means, since BRepMesh took over {PEER_SECONDS} s:",
            "; ".join(unfinished),
        )


def scale(batten):
    times = []
    for holes in (1000, 10000):
        cad.oracle("make", "plate.brep", "plate", holes)
        times.append(ours(batten, "plate.brep", 0.01)[0])
    report("a plate with 10 times the holes: time", times[1] / times[0], "<=", 12,
           f"{times[1]:.3f} s against {times[0]:.3f}")


with tempfile.TemporaryDirectory() as folder, Server(folder) as server:
    os.chdir(folder)
    compare(
        server.cli,
        Api(server.grpc),
        cad.files_in(cad.OCCT_DATA) + (cad.files_in(DATA / "cad") if DATA else []),
    )
    scale(server.cli)
