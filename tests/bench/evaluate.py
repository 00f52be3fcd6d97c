"""NURBS evaluation beside OCCT and a bare gRPC stream, against a fresh server."""

import subprocess
import tempfile

from support.programs import BIN, Server

HELPERS = BIN.parent / "tests/bench"

with tempfile.TemporaryDirectory() as folder, Server(folder) as server, subprocess.Popen(
        HELPERS / "bare_stream", stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True) as bare:
    subprocess.run([HELPERS / "evaluate_bench", server.grpc, str(server.process.pid),
                    bare.stdout.readline().strip()], check=True)
