"""NURBS evaluation beside OCCT, against a fresh server."""

import subprocess
import tempfile

from support.programs import BIN, Server

with tempfile.TemporaryDirectory() as folder, Server(folder) as server:
    subprocess.run([BIN.parent / "tests/bench/evaluate_bench", server.grpc,
                    str(server.process.pid)], check=True)
