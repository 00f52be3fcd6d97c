"""What a proved bound costs beside the default, on real CAD files and on splines."""

import os
import pathlib
import tempfile

from bench.common import DATA, best_time, helper, mean, report
from support import cad
from support.programs import EXAMPLES, Server

SHARES = (1e-2, 1e-3, 1e-4)


def compare(batten, label, paths):
    times, totals, whole_jobs, triangles, unproved = [], [0.0, 0.0], [], [], []
    for path in paths:
        if batten.run("import", path, "--name", "model").returncode != 0:
            continue
        diagonal = cad.diagonal(batten.json("info", "model")["summary"])
        batten("export", "model", "-o", "model.batten")
        for share in SHARES:
            arguments = ("cad_bench", "model.batten", share * diagonal, 0, 3)
            (seconds, count, *_), proof = helper(*arguments), helper(*arguments, "prove")
            times.append(proof[0] / seconds)
            totals = [totals[0] + seconds, totals[1] + proof[0]]
            triangles += [proof[1] / count] if count else []
            if not proof[3]:
                unproved.append(f"{path.name} at {share}")
        job = ("tessellate", path, "-o", "model.glb")
        whole_jobs.append(
            best_time(2, lambda: batten(*job, "--prove")) / best_time(2, lambda: batten(*job)))
    report(f"{label}: meshing time, proved / default", mean(times), "<=", 3,
           f"worst {max(times):.1f}, summed {totals[1] / totals[0]:.2f}, of {len(times)}")
    report(f"{label}: the same from file to GLB", mean(whole_jobs), "<=", 3,
           f"worst {max(whole_jobs):.2f}, of {len(whole_jobs)}")
    report(f"{label}: triangles, proved / default", mean(triangles), "<=", 1.15,
           f"worst {max(triangles):.2f}")
    report(f"{label}: meshes without a proof", len(unproved), "<=", 0, "; ".join(unproved))


def splines(batten):
    paths = [EXAMPLES / "torus.json"]
    for family in ("blending", "dyadic"):
        batten("convert", paths[0], "--to", family, "--name", family)
        batten("export", family, "-o", f"{family}.batten")
        paths.append(pathlib.Path(f"{family}.batten"))
    return paths + (sorted(DATA.rglob("*.bpt")) if DATA else [])


with tempfile.TemporaryDirectory() as folder, Server(folder) as server:
    os.chdir(folder)
    folders = [DATA / "cad", DATA / "cad-corpus"] if DATA else [cad.OCCT_DATA]
    compare(server.cli, "CAD", [path for each in folders for path in cad.files_in(each)])
    compare(server.cli, "splines", splines(server.cli))
