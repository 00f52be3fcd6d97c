"""The server as a process: starting, stopping, crashing and running short."""

import os
import pathlib
import resource
import signal
import subprocess
import urllib.request

import grpc
import numpy as np
import pytest

from support import rasters
from support.api import Api
from support.programs import BIN, ETOPO5, EXAMPLES, Server, wait_until

HUGE_GRID = {"model": {"stored": {"name": "torus"}}, "grid": {"axes": [{"count": 60_000}] * 2}}


@pytest.fixture(autouse=True)
def work_in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def answers(cli):
    return [cli("eval", name, "--grid", "30x20", "--normal") for name in ("torus", "dem", "dunes")]


def test_models_survive_a_stop_and_a_kill():
    with Server("data") as server:
        server.cli("import", EXAMPLES / "torus.json", "--name", "torus")
        server.cli("import", rasters.write("a.tif", rasters.hills(600, 600)), "--name", "dem")
        server.cli("fit", EXAMPLES / "dunes.csv", "--name", "dunes")
        before = answers(server.cli)
        assert urllib.request.urlopen(f"http://{server.http}/healthz").read() == b"ok\n"
    with Server("data") as server:
        assert answers(server.cli) == before
        server.cli("import", "a.tif", "--name", "acknowledged")
        running = subprocess.Popen(server.cli.command("import", ETOPO5, "--name", "earth"))
        wait_until(lambda: list(pathlib.Path("data/batten-scratch").glob("work-*/etopo5.cdf")))
        server.kill()
        assert running.wait() == 1
    with Server("data") as server:
        assert answers(server.cli) == before
        assert "acknowledged" in server.cli("list") and "earth" not in server.cli("list")
        assert not os.listdir("data/batten-scratch")


def test_without_a_device_the_references_give_the_same_terrain(server):
    rasters.write("a.tif", rasters.hills(600, 600))
    with Server("data", env={**os.environ, "OCL_ICD_VENDORS": "/nonexistent"}) as plain:
        assert "no OpenCL device" in plain.read_log()
        etags = {each.cli.json("import", "a.tif", "--name", "same")["etag"]
                 for each in (plain, server)}
        assert len(etags) == 1 and plain.cli.launches() == 0


def test_it_refuses_to_start_where_it_cannot_work(server):
    def refusal(*flags):
        result = subprocess.run(
            [BIN / "batten-server", "--data", "data", "--grpc", "127.0.0.1:0", "--http",
             "127.0.0.1:0", *flags], capture_output=True, text=True, timeout=120)
        assert result.returncode == 1 and result.stdout == ""
        return result.stderr

    assert "no OpenCL device" in refusal("--device", "abacus")
    assert "another server" in refusal("--data", server.data)
    assert "cannot listen for gRPC" in refusal("--grpc", server.grpc)
    assert "cannot listen for HTTP" in refusal("--http", server.http)
    pathlib.Path("data/batten.sqlite").write_text("not a database, though long enough" * 100)
    assert "damaged" in refusal()


def test_bytes_that_are_no_evaluate_request_are_refused(server):
    evaluate = Api(server.grpc).channel.unary_stream("/batten.v1.Geometry/Evaluate")
    with pytest.raises(grpc.RpcError) as refusal:
        list(evaluate(b"\x0a\x7f\x01"))
    assert refusal.value.code() == grpc.StatusCode.INVALID_ARGUMENT
    assert "not an EvaluateRequest" in refusal.value.details()


def test_a_stalled_reader_costs_bounded_memory_and_does_not_block_a_stop():
    with Server("data") as server:
        server.cli("import", EXAMPLES / "torus.json", "--name", "torus")
        # Compiling the kernel for this size takes memory of its own.
        next(Api(server.grpc).call("Geometry.Evaluate", HUGE_GRID))
        server.wait_until_idle()
        before = server.megabytes()
        stream = Api(server.grpc).call("Geometry.Evaluate", HUGE_GRID)
        assert next(stream).total_rows == 60_000 ** 2
        server.wait_until_idle()
        assert server.megabytes() - before < 64
    with pytest.raises(grpc.RpcError):
        list(stream)


def test_a_deadline_stops_the_work_and_an_interrupt_leaves_no_file():
    with Server("data") as server:
        points = np.random.default_rng(1).random((300_000, 3))
        np.savetxt("noise.csv", points, "%.6f", ",")
        assert "DEADLINE_EXCEEDED" in server.cli.fails(
            "--timeout", 0.5, "fit", "noise.csv", "--name", "noise", "--tolerance", 1e-6)
        server.wait_until_idle()
        assert "noise" not in server.cli("list")

        running = subprocess.Popen(server.cli.command(
            "eval", EXAMPLES / "torus.json", "--grid", "60000x60000", "-o", "out.csv"))
        wait_until(lambda: any(path.stat().st_size for path in pathlib.Path().glob(".batten-*")))
        running.send_signal(signal.SIGTERM)
        running.wait()
        assert sorted(os.listdir()) == ["data", "noise.csv"]


def test_a_full_disk_is_reported_and_loses_nothing():
    noise = np.random.default_rng(1).integers(0, 30_000, (700, 700), "int16")
    rasters.write("a.tif", noise)
    rasters.write("b.tif", noise[::-1])
    with Server("data") as server:
        server.cli("import", "a.tif", "--name", "kept")
        # First the upload does not fit, then the store's log.
        for limit in (100_000, 1_200_000):
            resource.prlimit(server.process.pid, resource.RLIMIT_FSIZE, (limit, -1))
            assert "disk is full" in server.cli.fails("import", "b.tif", "--name", "lost")
        resource.prlimit(server.process.pid, resource.RLIMIT_FSIZE, (-1, -1))
        assert "lost" not in server.cli("list") and not os.listdir("data/batten-scratch")
        server.cli("import", "b.tif", "--name", "lost")
        server.cli("export", "kept", "-o", "copy.tif")
        rasters.check_copy("a.tif", "copy.tif", 0)


def test_a_flipped_bit_in_the_store_is_data_loss():
    with Server("data") as server:
        server.cli("import", rasters.write("a.tif", rasters.hills(300, 300)), "--name", "dem")
        server.cli("export", "dem", "-o", "dem.batten")
    store = pathlib.Path("data/batten.sqlite")
    content = bytearray(store.read_bytes())
    content[content.index(pathlib.Path("dem.batten").read_bytes()[-40:-20])] ^= 1
    store.write_bytes(content)
    with Server("data") as server:
        assert "DATA_LOSS: terrain block 0" in server.cli.fails("eval", "dem", "--grid", "3x3")
        assert "DATA_LOSS" in server.cli.fails("export", "dem", "-o", "again.batten")
