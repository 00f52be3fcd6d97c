"""Sets every query beside OCCT on each STEP file of some folders, and prints how often they differ.

A fine mesh settles each difference, and a line that ends in FAULT says that it went against Batten.
Usage, in tests/: python3 -m sweep_queries FOLDER_OR_FILE...
"""

import os
import pathlib
import sys
import tempfile
import time
import traceback

from bench.common import use_python_client
from support import cad
from support.programs import Server

batten = use_python_client()

from support.cad_queries import Trial  # noqa: E402

paths = [path.resolve() for given in map(pathlib.Path, sys.argv[1:])
         for path in (cad.files_in(given) or [given]) if path.suffix.lower() in (".step", ".stp")]
faults = 0
with tempfile.TemporaryDirectory() as folder:
    os.chdir(folder)
    with Server("data") as server, batten.Client(server.grpc) as client:
        for path in paths:
            start, trial = time.perf_counter(), Trial(client, path)
            print(f"{path.name[:40]:40}", end="")
            for check, *count in [("measure",), ("closest", 2000), ("signs", 100), ("rays", 2000),
                                  ("section",), ("section",)]:
                try:
                    print(f" {check} {getattr(trial, check)(*count) or 0}", end="", flush=True)
                except AssertionError:
                    faults += 1
                    print(f" {check}:\n{traceback.format_exc(limit=-1)[-700:]}FAULT")
            print(f" in {time.perf_counter() - start:.0f} s", flush=True)
sys.exit(1 if faults else 0)
