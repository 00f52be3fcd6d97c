"""Blending splines beside NURBS and OCCT, and edits beside whole meshes, against a fresh server."""

import subprocess
import tempfile

from support.programs import BIN, Server

with tempfile.TemporaryDirectory() as folder, Server(folder) as server:
    subprocess.run([BIN.parent / "tests/bench/blending_bench", server.grpc], check=True)
