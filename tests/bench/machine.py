"""The machine's own limits, for judging how far the other suites are from them."""

import os
import tempfile

from bench.common import best_time, helper

multiply_adds, filling, copying = helper("machine_bench")
print(f"one core: {multiply_adds:.0f} M four-lane multiply-adds a second;"
      f" fills its cache at {filling:.0f} GB/s; copies memory at {copying:.1f} GB/s")

with tempfile.TemporaryFile(buffering=0) as file:
    seconds = best_time(50, lambda: (file.write(bytes(65536)), os.fsync(file.fileno())))
print(f"64 kB are made durable in {seconds * 1e3:.2f} ms")
