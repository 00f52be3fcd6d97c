"""200 mixed clients for ten minutes, beside greedy, paused and vanishing ones and under a memory
limit; and small requests beside a large fit.

BATTEN_SOAK_SECONDS shortens the first.
"""

import collections
import concurrent.futures
import importlib
import json
import os
import subprocess
import sys
import tempfile
import time

import numpy as np

from bench.common import report, use_python_client
from support import rasters, tiles
from support.programs import EXAMPLES, Server, wait_until

batten = use_python_client()
heavy = importlib.import_module("support.heavy")

CLIENTS = 200
MEMORY_MIB = 1024
SECONDS = float(os.environ.get("BATTEN_SOAK_SECONDS", 600))
HEIGHTS = rasters.hills(1100, 1100)
SEEN_TILES = {}


def off_torus(points):
    return abs(np.hypot(np.hypot(points[:, 0], points[:, 1]) - 2, points[:, 2]) - 0.5).max()


class User:
    """Each action returns whether its answer was right, by a closed form or the source."""

    def __init__(self, server, number):
        self.server, self.name = server, f"own-{number}"
        self.client = batten.Client(server.grpc, retries=0)
        self.random = np.random.default_rng(number)
        self.client.import_files(EXAMPLES / "sheet.json", self.name)

    def evaluate(self):
        return off_torus(self.client.evaluate("torus", self.random.random((2000, 2)))) < 1e-12

    def tessellate(self):
        tolerance = self.random.uniform(0.02, 0.1)
        mesh = self.client.tessellate("torus", tolerance)
        return off_torus(mesh.positions[mesh.triangles].mean(1)) <= tolerance

    def fit(self):
        x = np.sort(self.random.random(200))
        fit = self.client.fit(np.c_[x, np.sin(9 * x)], tolerance=1e-3)
        return abs(self.client.evaluate(fit, x)[:, -1] - np.sin(9 * x)).max() <= 1e-3

    def edit(self):
        before = self.client.evaluate(self.name, [(0.5, 0.5)])[0, 2]
        with self.client.watch(self.name) as changes:
            next(changes)
            edit = self.client.edit(
                self.name, {"index": (2, 2), "transform": {"translation": (0, 0, 1)}})
            heard = next(changes).change.model.etag == edit.model.etag
        after = self.client.evaluate(self.name, [(0.5, 0.5)])[0, 2]
        return heard and abs(after - before - 1) < 1e-9

    def terrain(self):
        row, column = self.random.integers(0, 1100, (2, 50))
        found = self.client.evaluate("dem", np.c_[500005 + 10 * column, 4099995 - 10 * row])
        return abs(found[:, -1] - HEIGHTS[row, column]).max() <= 0.1 + 1e-9

    def tile(self):
        path = "/terrain/dem/terrarium/%d/%d/%d.png" % tiles.raster_tile_at(
            13, *self.random.uniform((-116.99, 36.96), (-116.89, 37.03)))
        content = tiles.fetch(self.server, path)
        return SEEN_TILES.setdefault(path, content) == content

    def abandon(self):
        with self.client.stream_values("torus", grid=(5000, 5000)) as stream:
            return off_torus(next(stream).values) < 1e-12

    def work(self, end):
        actions = [self.evaluate, self.tessellate, self.fit, self.edit, self.terrain, self.tile]
        outcomes = collections.Counter()
        while time.monotonic() < end:
            action = self.random.choice(actions * 5 + [self.abandon])
            try:
                outcomes["right" if action() else "wrong"] += 1
            except batten.BattenError as error:
                outcomes[error.code] += 1
        return outcomes


def soak(server):
    users = [User(server, number) for number in range(CLIENTS)]
    end, memory = time.monotonic() + SECONDS, []
    crowd, small = (subprocess.Popen(
        [sys.executable, "-B", "-m", "bench.nuisances", role, server.grpc, server.http, str(end)],
        stdout=subprocess.PIPE) for role in ("crowd", "small"))
    with concurrent.futures.ThreadPoolExecutor(CLIENTS) as pool:
        running = [pool.submit(user.work, end) for user in users]
        while time.monotonic() < end:
            time.sleep(0.05)
            memory.append(server.megabytes("RssAnon") / 1.048576)
    outcomes = sum((each.result() for each in running), collections.Counter())
    report("wrong answers and failures", outcomes.total() - outcomes["right"], "<=", 0,
           str(dict(outcomes)))
    timed = json.loads(small.communicate()[0])
    report("failures of small calls", len(timed["failures"]), "<=", 0, str(timed["failures"][:3]))
    for name, seconds in timed["seconds"].items():
        report(f"small calls' 99th percentile in ms: {name}", 1000 * np.percentile(seconds, 99),
               "<=", 50,
               f"median {1000 * np.median(seconds):.1f}, worst {1000 * max(seconds):.0f}, "
               f"of {len(seconds)}")
    print("the others:", json.loads(crowd.communicate()[0]))
    report("peak memory / limit", max(memory) / MEMORY_MIB, "<=", 1 / 0.85,
           f"{server.metric('memory_dismissals_total'):.0f} calls were ended for memory")
    fifths = [np.median(part) for part in np.array_split(memory, 5)]
    report("memory, last fifth / second fifth", fifths[4] / fifths[1], "<=", 1.1,
           "MiB: " + ", ".join(f"{each:.0f}" for each in fifths))
    wait_until(lambda: server.metric("calls_open") == 0)


def beside_a_fit(server):
    x, y = np.random.default_rng(1).random((2, 2_000_000))
    points = np.c_[x, y, np.sin(40 * x) * np.cos(31 * y)]
    client, latencies = batten.Client(server.grpc), []
    with concurrent.futures.ThreadPoolExecutor() as pool:
        start = time.perf_counter()
        fit = pool.submit(batten.Client(server.grpc).fit, points, "large", tolerance=1e-3)
        while not fit.done():
            before = time.perf_counter()
            assert off_torus(client.evaluate("torus", grid=(10, 10))) < 1e-12
            latencies.append(time.perf_counter() - before)
            time.sleep(0.005)
    seconds, slow = time.perf_counter() - start, np.percentile(latencies, 99)
    assert fit.result().summary.tolerance_met
    report("99th percentile of small requests, % of a fit", 100 * slow / seconds, "<=", 5,
           f"{1000 * slow:.1f} ms of {seconds:.1f} s, over {len(latencies)} requests")


# A fit takes over a tenth of a second, so with 200 at once the last waits longer than the default.
with tempfile.TemporaryDirectory() as folder, Server(
        folder, "--log-level", "error", "--max-memory", str(MEMORY_MIB),
        "--queue-seconds", "60",
        as_shipped=True) as running:
    batten.Client(running.grpc).create(heavy.wide_site(), "site")
    running.cli("import", EXAMPLES / "torus.json", "--name", "torus")
    running.cli("import", rasters.write(f"{folder}/a.tif", HEIGHTS), "--name", "dem",
                "--max-error", 0.1)
    soak(running)
    beside_a_fit(running)
