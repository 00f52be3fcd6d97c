"""Converting mesh files beside Assimp, and a mesh at the limit of 20 million triangles."""

import os
import subprocess
import tempfile

from bench.common import best_time, mean, report
from support import solids
from support.programs import Server


def conversions(batten):
    points, _, triangles = solids.torus(1000, 500)
    solids.write_stl("in.stl", points[triangles])
    ratios, details = [], []
    for source, target, flag in (("stl", "glb", "glb2"), ("ply", "glb", "glb2"),
                                 ("obj", "glb", "glb2"), ("glb", "ply", "plyb")):
        if source != "stl":
            batten("export", "in.stl", "-o", f"in.{source}")
        ours = best_time(3, lambda: batten("export", f"in.{source}", "-o", f"ours.{target}"))
        # Like Batten, it joins the corners that are at one position.
        command = ["assimp", "export", f"in.{source}", f"theirs.{target}", f"-f{flag}", "-jiv"]
        theirs = best_time(3, lambda: subprocess.run(command, check=True, capture_output=True))
        result = batten.json("import", f"ours.{target}", "--name", "copy")["summary"]["mesh"]
        assert result["closed"] and int(result["triangles"]) == len(triangles)
        ratios.append(theirs / ours)
        details.append(f"{source} to {target}: {ours:.2f} s / {theirs:.2f}")
    report("a million triangles: speed / Assimp's", mean(ratios), ">=", 1, "; ".join(details))


def largest(server):
    points, _, triangles = solids.torus(5000, 2000)
    solids.write_stl("large.stl", points.astype("float32")[triangles])
    times = {
        name: best_time(1, lambda: server.cli(*command.split())) for name, command in (
            ("import", "import large.stl --name large"),
            ("export", "export large -o large.ply"),
            ("thinning", "tessellate large --max-triangles 3000000 -o thin.glb"))}
    summary = server.cli.json("info", "large")["summary"]
    assert summary["mesh"]["closed"] and int(summary["mesh"]["triangles"]) == 20_000_000
    report("20 M triangles: peak megabytes", server.megabytes("VmHWM"), "<=", 2500,
           "; ".join(f"{name} {seconds:.1f} s" for name, seconds in times.items())
           + f"; {int(summary['storedBytes']) / 1e6:.0f} MB stored")


with tempfile.TemporaryDirectory() as work:
    os.chdir(work)
    with Server("small") as running:
        conversions(running.cli)
    with Server("large") as running:
        largest(running)
