"""Generic gRPC tools find their way around the server."""

import json
import subprocess

from support.programs import ROOT


def buf_curl(*arguments):
    return subprocess.check_output(
        [ROOT / "tests/node_modules/.bin/buf", "curl", "--protocol", "grpc",
         "--http2-prior-knowledge", *arguments], text=True)


def test_reflection_lists_the_methods(server):
    methods = buf_curl("--list-methods", f"http://{server.grpc}").split()
    assert {"batten.v1.Geometry/Evaluate", "batten.v1.Models/Import",
            "batten.v1.Terrain/Stream", "grpc.health.v1.Health/Check"} <= set(methods)


def test_health_is_serving(server):
    for service in ("", "batten.v1.Geometry"):
        answer = buf_curl("-d", json.dumps({"service": service}),
                          f"http://{server.grpc}/grpc.health.v1.Health/Check")
        assert json.loads(answer) == {"status": "SERVING"}
