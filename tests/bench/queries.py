"""Closest points, rays and volumes beside OCCT 8, which runs in process and on every core.

Batten's times are from Python over loopback, and include indexing the model. OCCT is timed on a
sample of the queries, by each of its ways. The quickest that agrees with Batten on 99% counts.
"""

import os
import statistics
import subprocess
import sys
import tempfile
import warnings

import numpy as np

from bench.common import DATA, best_time, mean, report, use_python_client
from support import cad
from support.programs import ROOT, Server

batten = use_python_client()

from support import cad_queries, methods, shapes  # noqa: E402

OCCT = ROOT / "build/occt8"
LIBRARIES = "TKDESTEP TKBO TKTopAlgo TKGeomAlgo TKGeomBase TKBRep TKG3d TKMath TKXSBase TKernel"
PARTS = ["cad/step/nist_ctc_02_asme1_ap242.stp", "cad-corpus/918_pump_carter_sup_21_03_2006.stp",
         "cad-corpus/1385_Laufrad_1000.stp"]
COUNT = 1_000_000
RUNS = 3


def ours(client, path, work):
    """Each run has a new revision, so nothing is cached."""
    def run():
        client.import_files(path, "part", keep_hidden=not str(path).endswith(".batten"))
        return best_time(1, work)
    return statistics.median(run() for _ in range(RUNS))


def theirs(command, path, rows, answers, ways, close):
    """The seconds for all the rows, and the way."""
    timings = []
    for way in ways:
        count = 200 if way == ["shape"] else 20_000
        seconds, setup, got = cad_queries.batch(command, path, rows[:count], *way, program="./peer")
        right = np.isclose(got, answers[:count], 0, close, equal_nan=True).mean()
        timings.append((right < 0.99, setup + (seconds - setup) * len(rows) / count,
                        f"{' '.join(way)} agrees on {100 * right:.2f}%"))
    return min(timings)[1:]


def search(client, path, label, with_rays=True):
    summary = client.import_files(path, "part", keep_hidden=True).summary
    bounds, random = cad_queries.bounds_of(client.measure("part")), np.random.default_rng(1)
    close = 1e-6 * np.linalg.norm(np.ptp(bounds, axis=0)) + 2 * summary.brep.max_gap
    jobs = [("closest", cad_queries.scattered(random, bounds, COUNT),
             lambda rows: client.closest("part", rows), [["grid"], ["tree"], ["shape"]])]
    if with_rays:
        jobs.append(("rays", cad_queries.rays_at(random, bounds, COUNT),
                     lambda rows: client.raycast("part", rows), [[]]))
    for command, rows, ask, ways in jobs:
        seconds = ours(client, label[1] or path, lambda: ask(rows))
        peer, way = theirs(command, path, rows, abs(ask(rows[:20_000]).distances), ways, close)
        report(f"{command}, {label[0]}: OCCT 8 / Batten", peer / seconds, ">=", 30,
               f"{seconds:.2f} s against {peer:.1f}; {way}")


def measure(client, paths):
    ratios, totals, unmatched = {}, np.zeros(2), 0
    for path in paths:
        client.import_files(path, "part", keep_hidden=True)
        exact = client.measure("part", tolerance=1e-9)
        seconds = best_time(RUNS, lambda: client.measure("part", tolerance=1e-6))
        timings = []
        for way in ("plain", "adaptive", "kronrod"):
            try:
                peer, volume, area, *_ = cad_queries.occt(
                    "measure", path, way, program="./peer", timeout=4 if way == "kronrod" else 800)
            except subprocess.TimeoutExpired:
                continue
            timings.append(peer)
            if np.allclose([volume, area], [exact.volume, exact.area], 1e-6, 0):
                break
        else:
            # No way is right in good time, so it counts with the quicker that was asked for 1e-6.
            unmatched += 1
            timings.append(min(timings[1:]))
        ratios[path.name] = timings[-1] / seconds
        totals += timings[-1], seconds
    report("volume and area to 1e-6: OCCT 8 / Batten", totals[0] / totals[1], ">=", 3,
           f"{totals[1]:.2f} s against {totals[0]:.2f} for {len(paths)} files; OCCT misses 1e-6 on "
           f"{unmatched}")
    print(f"  by file: mean {mean(ratios.values()):.2f}, least {min(ratios.values()):.2f} "
          f"({min(ratios, key=ratios.get)})")


def scaling(client):
    """The same points, on plates of one size."""
    points, seconds = np.random.default_rng(2).uniform((-10, -10, -10), (110, 110, 15),
                                                       (COUNT, 3)), []
    for holes in (100, 1024):
        cad.oracle("make", "plate.step", "plate", holes)
        client.import_files("plate.step", "plate")
        model = client.get("plate", full=True)
        model.brep.nodes[0].transform[:] = (np.eye(3, 4) * (100 / holes) ** 0.5).ravel()
        client.create(model, "plate", allow_existing=True)
        client.export("plate", "plate.batten")
        seconds.append(ours(client, "plate.batten", lambda: client.closest("part", points)))
    report("closest: time with ten times the faces", seconds[1] / seconds[0], "<=", 2,
           f"{seconds[1]:.2f} s against {seconds[0]:.2f}")


def main(chosen):
    subprocess.run(["g++", "-O2", "-std=c++20", "-w", f"-I{OCCT}/include/opencascade",
                    ROOT / "tests/cad/queries.cc", "-o", "peer", f"-L{OCCT}/lib",
                    f"-Wl,-rpath,{OCCT}/lib", *(f"-l{name}" for name in LIBRARIES.split())],
                   check=True)
    warnings.simplefilter("ignore", batten.BattenWarning)
    with Server("data") as server, batten.Client(server.grpc) as client:
        for name in PARTS if "parts" in chosen else []:
            search(client, DATA / name, (os.path.basename(name)[:12], None))
        if "surface" in chosen:
            surface = methods.model(shapes.waves(1, 20, height=0.02, rational=True))
            client.export(surface, "surface.step")
            client.export(surface, "surface.batten")
            search(client, "surface.step", ("a NURBS surface", "surface.batten"), with_rays=False)
        if "measure" in chosen:
            measure(client, cad.files_in(DATA / "cad-corpus"))
        if "scaling" in chosen:
            scaling(client)


if not DATA or not OCCT.exists():
    sys.exit(print("skipped: it needs BATTEN_TEST_DATA, and OCCT 8 from deploy/install-peer"))
with tempfile.TemporaryDirectory() as folder:
    os.chdir(folder)
    main(sys.argv[1:] or ["parts", "surface", "measure", "scaling"])
