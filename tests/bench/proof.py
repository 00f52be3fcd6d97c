"""What a proved bound costs beside the default, on real CAD files and on splines.

If BATTEN_BASELINE is the full path of the build folder of an earlier release, with its
cad_bench, the default is also compared with that release's.
"""

import os
import pathlib
import tempfile

from bench.common import DATA, best_time, helper, mean, report
from support import cad
from support.programs import EXAMPLES, Server

SHARES = (1e-2, 1e-3, 1e-4)
BASELINE = os.environ.get("BATTEN_BASELINE")
# CAD models are held to this angle anyway, and earlier releases need one.
DEGREES = 60


def exported(batten, paths):
    """Writes each in turn to model.batten, and yields it with its diagonal."""
    for path in paths:
        if batten.run("import", path, "--name", "model").returncode == 0:
            batten("export", "model", "-o", "model.batten")
            yield path, cad.diagonal(batten.json("info", "model")["summary"])


def compare_with_baseline(batten, paths):
    times, triangles = [], []
    for _, diagonal in exported(batten, paths):
        for share in SHARES:
            arguments = ("model.batten", share * diagonal, DEGREES, 3)
            before = helper(pathlib.Path(BASELINE) / "tests/bench/cad_bench", *arguments)
            now = helper("cad_bench", *arguments)
            times.append(now[0] / before[0])
            triangles.append(now[1] / before[1])
    report("CAD: meshing time, default / baseline", mean(times), "<=", 1.15,
           f"worst {max(times):.1f}, of {len(times)}")
    report("CAD: triangles, default / baseline", mean(triangles), "<=", 1.03,
           f"worst {max(triangles):.2f}")


def compare(batten, label, paths):
    times, totals, whole_jobs, triangles, unproved = [], [0.0, 0.0], [], [], []
    for path, diagonal in exported(batten, paths):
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
    files = [path for each in folders for path in cad.files_in(each)]
    if BASELINE:
        compare_with_baseline(server.cli, files)
    compare(server.cli, "CAD", files)
    compare(server.cli, "splines", splines(server.cli))
