"""Crashes and stopping. BATTEN_TEST_KILLS sets the number of crashes."""

import concurrent.futures
import contextlib
import io
import os
import subprocess
import time

import numpy as np
import pytest

import batten as package
from support import grpc_web, rasters, tiles
from support.programs import EXAMPLES, Server, wait_until
from support.slow_link import slow_link


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.mark.parametrize("backend", ["sqlite", "postgres"])
def test_no_crash_loses_or_tears_a_write(backend, postgres):
    flags = ["--store", postgres.new_store()] if backend == "postgres" else []
    random = np.random.default_rng(1)
    heights = random.integers(0, 3000, (600, 600), "int16")
    sources = [rasters.write(f"{shift}.tif", heights + np.int16(shift)) for shift in range(3)]
    # Of the imports that were begun, and of those that were acknowledged.
    begun, imported, edits = {}, set(), []

    def import_for_ever(client):
        while True:
            name = f"dem-{len(begun)}"
            begun[name] = len(begun) % 3
            client.import_files(sources[begun[name]], name)
            imported.add(name)

    def edit_for_ever(client):
        while True:
            edits.append(client.edit(
                "sheet", {"index": (2, 2), "transform": {"translation": (0, 0, 1)}}).model)

    def check(client):
        stored = {model.name for model in client.models()} - {"sheet"}
        assert imported <= stored
        for name in stored:
            client.export(name, "copy.tif")
            assert (rasters.heights("copy.tif") == heights + begun[name]).all()
            client.delete(name)
        imported.clear()
        for edit in edits:
            assert client.get(f"sheet@{edit.revision}").etag == edit.etag
        edits.clear()
        first, last = (client.evaluate(name, [(0.5, 0.5)])[0, 2] for name in ("sheet@1", "sheet"))
        assert last - first == pytest.approx(client.get("sheet").revision - 1)

    with Server("data", *flags) as server:
        server.cli("import", EXAMPLES / "sheet.json", "--name", "sheet")
    for _ in range(int(os.environ.get("BATTEN_TEST_KILLS", 6))):
        with Server("data", *flags) as server, concurrent.futures.ThreadPoolExecutor() as pool:
            client = package.Client(server.grpc, retries=0)
            check(client)
            writers = [pool.submit(work, client) for work in (import_for_ever, edit_for_ever)]
            wait_until(lambda: imported and edits)
            time.sleep(random.uniform(0, 0.1))
            server.kill()
            assert all(isinstance(each.exception(), package.Unavailable) for each in writers)
    with Server("data", *flags) as server:
        check(package.Client(server.grpc))


def test_clients_that_vanish_leave_nothing_behind():
    with Server("data") as server:
        server.cli("import", EXAMPLES / "torus.json", "--name", "torus")
        commands = [("watch", "torus", "--mesh"), ("regress", "-", "--name", "never"),
                    ("eval", "torus", "--grid", "60000x60000")]
        clients = [subprocess.Popen(server.cli.command(*command), stdin=subprocess.PIPE,
                                    stdout=subprocess.PIPE) for command in commands * 3]
        try:
            wait_until(lambda: server.metric("calls_open") == 9)
        finally:
            for client in clients:
                client.kill()
        wait_until(lambda: server.metric("calls_open") == 0)
        assert "never" not in server.cli("list")


def test_sigterm_drains():
    with Server("data", "--drain-seconds", "4", "--grace-seconds", "60") as server:
        client = package.Client(server.grpc, retries=0)
        client.import_files(EXAMPLES / "torus.json", "torus")
        stream = client.stream_values("torus", grid=(3000, 3000))
        rows = len(next(stream).values)
        server.process.terminate()
        wait_until(lambda: tiles.get(server, "/readyz").status == 503)
        assert server.cli("list")
        with contextlib.suppress(package.Unavailable):
            wait_until(lambda: not package.Client(server.grpc, retries=0).status())
        assert rows + sum(len(part.values) for part in stream) == 3000 ** 2
        assert server.process.wait(60) == 0


def test_a_stopping_server_lets_a_slow_client_finish():
    with Server("data", "--grace-seconds", "60") as server, slow_link(server.grpc) as address:
        server.cli("import", EXAMPLES / "torus.json", "--name", "torus")
        with package.Client(address, retries=0) as client:
            stream = client.stream_values("torus", grid=(1200, 1200))
            rows = len(next(stream).values)
            server.process.terminate()
            assert rows + sum(len(part.values) for part in stream) == 1200 ** 2


def test_a_stopping_server_lets_a_slow_browser_finish():
    fields = {"model": {"stored": {"name": "torus"}}, "grid": {"axes": [{"count": 700}] * 2}}
    with Server("data", "--grace-seconds", "60") as server:
        server.cli("import", EXAMPLES / "torus.json", "--name", "torus")
        expected = grpc_web.read(grpc_web.post(server, "Geometry.Evaluate", fields))
        response = grpc_web.post(server, "Geometry.Evaluate", fields)
        response.peek()
        server.process.terminate()
        body = b"".join(iter(lambda: time.sleep(0.02) or response.read(1 << 17), b""))
        assert grpc_web.read(io.BytesIO(body)) == expected


def test_readers_that_stall_do_not_keep_the_server_alive():
    fields = {"model": {"stored": {"name": "torus"}}, "grid": {"axes": [{"count": 9000}] * 2}}
    with Server("data", "--grace-seconds", "1") as server:
        client = package.Client(server.grpc, retries=0)
        client.import_files(EXAMPLES / "torus.json", "torus")
        stream = client.stream_values("torus", grid=(9000, 9000))
        next(stream)
        with grpc_web.post(server, "Geometry.Evaluate", fields):
            server.process.terminate()
            assert server.process.wait(20) == 0
        with pytest.raises(package.BattenError):
            list(stream)
