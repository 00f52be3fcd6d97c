"""From a STEP file to a GLB, beside OCCT 8."""

import math
import os
import pathlib
import re
import resource
import statistics
import subprocess
import sys
import tempfile
import time

from bench.common import DATA, best_time, mean, report
from support import cad
from support.api import Api
from support.programs import ROOT, Server

OCCT = ROOT / "build/occt8"
LIBRARIES = "TKDESTEP TKDEGLTF TKMesh TKXCAF TKLCAF TKBRep TKMath TKXSBase TKernel".split()
# BRepMesh's default, in radians.
ANGLE = 0.5
RUNS = 5


def build_peer():
    subprocess.run(["g++", "-O2", "-std=c++17", f"-I{OCCT}/include/opencascade",
                    ROOT / "tests/bench/step_to_glb.cpp", "-o", "peer", f"-L{OCCT}/lib",
                    f"-Wl,-rpath,{OCCT}/lib", *(f"-l{name}" for name in LIBRARIES)], check=True)


def cpu_seconds(server):
    """Of the server's threads, its finished readers, and the commands that this has run."""
    threads = pathlib.Path(f"/proc/{server.process.pid}")
    clock = time.clock_gettime((~server.process.pid << 3) | 2)  # As clock_getcpuclockid makes it.
    readers = sum(map(int, (threads / "stat").read_text().split()[15:17]))
    commands = resource.getrusage(resource.RUSAGE_CHILDREN)
    return clock + readers / os.sysconf("SC_CLK_TCK") + commands.ru_utime + commands.ru_stime


def timed(server, command):
    """The wall time, the CPU time, and what was printed."""
    cpu, start = cpu_seconds(server), time.perf_counter()
    output = subprocess.check_output(command, stderr=subprocess.DEVNULL)
    return time.perf_counter() - start, cpu_seconds(server) - cpu, output


def compare(server, paths):
    api, rows, own = Api(server.grpc), {}, 0
    for path in paths:
        model = server.cli.json("import", path, "--name", "model", "--keep-hidden")
        own += model["brep"]["reader"] == "batten"
        tolerance = 1e-3 * cad.diagonal(model["summary"])
        ours = server.cli.command("tessellate", path, "--tolerance", tolerance, "--keep-hidden",
                                  "--angle", math.degrees(ANGLE), "-o", "ours.glb")
        theirs = ["./peer", path, "theirs.glb", str(tolerance), str(ANGLE)]
        runs = [(*timed(server, ours)[:2], *timed(server, theirs)) for _ in range(RUNS)]
        request = {"model": {"stored": {"name": "model"}}, "format": "MESH_FORMAT_GLB",
                   "tolerance": tolerance, "angleTolerance": math.degrees(ANGLE)}
        stored = statistics.median(
            best_time(1, lambda: list(api.call("Geometry.Tessellate", request))) for _ in runs)
        rows[path.name] = [statistics.median(map(float,
                                                 column)) for column in zip(*runs)] + [stored]
    for measure, mine, peer in (("wall time", 0, 2), ("CPU time", 1, 3)):
        totals = [sum(row[column] for row in rows.values()) for column in (mine, peer)]
        ratios = {name: row[peer] / row[mine] for name, row in rows.items()}
        report(f"file to GLB, {measure}: OCCT 8 / Batten", totals[1] / totals[0], ">=", 4,
               f"{totals[0]:.2f} s against {totals[1]:.2f}; mean ratio {mean(ratios.values()):.2f}")
        report("the same for the worst file", min(ratios.values()), ">=", 1,
               min(ratios, key=ratios.get))
    report("files that need no OCCT, percent", 100 * own / len(paths), ">=", 95, f"of {len(paths)}")
    ratios = {name: row[4] / row[5] for name, row in rows.items()}
    report("a stored model as a GLB: BRepMesh / Batten", mean(ratios.values()), ">=", 6)
    report("the same for the worst file", min(ratios.values()), ">=", 1,
           min(ratios, key=ratios.get))


def write_copies(source, megabytes):
    """A file that holds the source's products many times over, each with entities of its own.

    Returns its size in megabytes.
    """
    head, rest = source.read_bytes().split(b"DATA;", 1)
    body, tail = rest.rsplit(b"ENDSEC;", 1)
    pieces = re.split(rb"#(\d+)", body)
    numbers = list(map(int, pieces[1::2]))
    shift = max(numbers)
    with open("large.step", "wb") as file:
        file.write(head + b"DATA;")
        while file.tell() < megabytes * 1e6:
            pieces[1::2] = [b"#%d" % number for number in numbers]
            file.write(b"".join(pieces))
            numbers = [number + shift for number in numbers]
        file.write(b"ENDSEC;" + tail)
        return file.tell() / 1e6


def scale(source):
    seconds = []
    for megabytes in (20, 200):
        size = write_copies(source, megabytes)
        with Server(f"data{megabytes}") as server:
            server.cli("tessellate", source, "-o", "ours.glb")
            before = server.megabytes()
            command = server.cli.command("tessellate", "large.step", "-o", "ours.glb")
            seconds.append(statistics.median(timed(server, command)[0] for _ in range(3)) / size)
            memory = server.megabytes("VmHWM")
    report("an assembly of 200 MB: time / that of 20 MB", 10 * seconds[1] / seconds[0], "<=", 12,
           f"{seconds[1] * size:.1f} s")
    report("its memory / its size", memory / size, "<=", 5,
           f"a peak of {memory:.0f} MB, {before:.0f} of them before")


if not DATA or not OCCT.exists():
    sys.exit(print("skipped: it needs BATTEN_TEST_DATA, and OCCT 8 from deploy/install-peer"))
with tempfile.TemporaryDirectory() as folder:
    os.chdir(folder)
    build_peer()
    files = [path for name in ("cad-corpus", "cad") for path in cad.files_in(DATA / name)
             if path.suffix.lower() in (".step", ".stp")]
    with Server("data") as running:
        compare(running, files)
    scale(DATA / "cad-corpus/ProMicro.step")
