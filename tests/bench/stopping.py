"""How long work goes on past its deadline, for every row of the table of heavy work.

Each row is tried at several deadlines, to meet its different stages. BATTEN_DEADLINES lists
them, in seconds.
"""

import importlib
import os
import re
import sys
import tempfile
import time
import warnings

import numpy as np

from bench.common import report, use_python_client
from support.programs import Server

batten = use_python_client()
heavy = importlib.import_module("support.heavy")

DEADLINES = [float(word) for word in os.environ.get("BATTEN_DEADLINES", "0.1 0.5 2").split()]


def main(pattern=""):
    warnings.simplefilter("ignore", batten.BattenWarning)
    with tempfile.TemporaryDirectory() as folder, Server(f"{folder}/data",
                                                         as_shipped=True) as server:
        rows, delays = heavy.table(batten.Client(server.grpc), folder), []
        for name, call in rows.items():
            for deadline in DEADLINES if re.search(pattern, name) else ():
                try:
                    call(batten.Client(server.grpc, timeout=deadline, retries=0))
                    break
                except batten.DeadlineExceeded:
                    start = time.perf_counter()
                except batten.BattenError:
                    break
                while server.metric("calls_open") > 0:
                    time.sleep(0.002)
                delays.append((1000 * (time.perf_counter() - start), f"{name} at {deadline} s"))
    delays.sort(reverse=True)
    times = [delay for delay, _ in delays]
    report("milliseconds past the deadline, at worst", times[0], "<=", 250,
           f"median {np.median(times):.0f}, 99th percentile {np.percentile(times, 99):.0f}, "
           f"of {len(times)} stops in {len(rows)} rows")
    for delay, name in delays[:8]:
        print(f"  {delay:5.0f} {name}")


main(*sys.argv[1:])
