"""Clients that are greedy, pause or vanish, and one that makes small calls beside them.

Each runs in a process of its own until a time on the monotonic clock, and prints JSON.
Usage: -m bench.nuisances crowd|small GRPC HTTP END
"""

import collections
import concurrent.futures
import http.client
import importlib
import json
import subprocess
import sys
import time
import types

import numpy as np

from bench.common import use_python_client
from support import tiles
from support.programs import Cli

batten = use_python_client()
heavy = importlib.import_module("support.heavy")

GREEDY, PAUSED, VANISHING = 24, 6, 2


def greedy(server, random):
    """Asks for hours of work or gigabytes, and gives up after a few seconds."""
    client = batten.Client(server.grpc, timeout=random.uniform(0.5, 4), retries=0)
    knots = {
        "patches": [{"axes": [{"spans": 1 << 20}], "dimension": 1}] * int(random.integers(20, 120))}
    random.choice([
        lambda: heavy.drain(client.stream_mesh(heavy.wide_dyadic())),
        lambda: heavy.drain(client.stream_mesh(heavy.model(dyadic=knots))),
        lambda: heavy.drain(client.stream_tiles(heavy.wide_site(), max_zoom=0)),
        lambda: client.fit(heavy.soundings(70_000), degree=7, nurbs={"spans": [240]}),
        lambda: client.fit(heavy.soundings(20_000), nurbs={"spans": [20], "norm": "linf"}),
        lambda: client.fit(heavy.soundings(900_000), method="tin")])()


def paused(server, random):
    """Sends 32 MB, takes one message, and then none for a while."""
    client = batten.Client(server.grpc, retries=0)
    with client, client.stream_values("torus", heavy.soundings(2_000_000)[:, :2],
                                      derivatives=1) as stream:
        next(stream)
        time.sleep(random.uniform(2, 20))


def vanishing(server, random):
    """Is killed in the middle of an answer, and hangs up on a map that takes a minute to open."""
    command = Cli(server.grpc).command("eval", "torus", "--grid", "60000x60000")
    connection = http.client.HTTPConnection(server.http)
    connection.request("GET", "/terrain/site/layer.json")
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL) as process:
        time.sleep(random.uniform(0.2, 2))
        process.kill()
    connection.close()


def crowd(server, end):
    def repeat(number, action):
        random, outcomes = np.random.default_rng(number), collections.Counter()
        while time.monotonic() < end:
            try:
                action(server, random)
                outcomes[action.__name__] += 1
            except batten.BattenError as error:
                outcomes[f"{action.__name__}: {error.code}"] += 1
                time.sleep(0.1)
        return outcomes

    actions = [greedy] * GREEDY + [paused] * PAUSED + [vanishing] * VANISHING
    with concurrent.futures.ThreadPoolExecutor(len(actions)) as pool:
        return sum(pool.map(repeat, range(len(actions)), actions), collections.Counter())


def small(server, end):
    client = batten.Client(server.grpc, timeout=30, retries=0)
    calls = {"evaluate": lambda: client.evaluate("torus", grid=(10, 10)),
             "get": lambda: client.get("dem"), "status": client.status,
             "tile": lambda: tiles.fetch(server, "/terrain/dem/terrarium/0/0/0.png")}
    seconds, failures = collections.defaultdict(list), []
    while time.monotonic() < end:
        for name, call in calls.items():
            start = time.perf_counter()
            try:
                call()
            except (batten.BattenError, AssertionError) as error:
                failures.append(f"{name}: {error}")
            seconds[name].append(time.perf_counter() - start)
            time.sleep(0.01)
    return {"seconds": seconds, "failures": failures}


if __name__ == "__main__":
    role, grpc, web, end = sys.argv[1:]
    address = types.SimpleNamespace(grpc=grpc, http=web)
    json.dump({"crowd": crowd, "small": small}[role](address, float(end)), sys.stdout)
