"""Timing and reporting for the benchmarks."""

import importlib
import os
import pathlib
import statistics
import subprocess
import sys
import time

from support.programs import BIN, ROOT

DATA = pathlib.Path(os.environ["BATTEN_TEST_DATA"]) if os.environ.get("BATTEN_TEST_DATA") else None
mean = statistics.geometric_mean


def use_python_client():
    sys.path.insert(0, str(ROOT / "client/python/src"))
    return importlib.import_module("batten")


def best_time(runs, work):
    times = []
    for _ in range(runs):
        start = time.perf_counter()
        work()
        times.append(time.perf_counter() - start)
    return min(times)


def helper(name, *arguments):
    """Runs one of the compiled benchmarks, and returns the numbers that it prints."""
    output = subprocess.check_output([BIN.parent / "tests/bench" / name, *map(str, arguments)])
    return [float(word) for word in output.split()]


def report(measure, figure, relation, target, detail=""):
    met = figure >= target if relation == ">=" else figure <= target
    print(f"{measure:50} {figure:8.2f}  target {relation} {target:<5g}"
          f" {'met' if met else 'MISSED':6} {detail}", flush=True)
