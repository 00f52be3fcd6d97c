"""No client takes the workers, the memory or a model away from the others."""

import concurrent.futures
import contextlib
import http.client
import os
import pathlib
import threading

import grpc
import numpy as np
import pytest
from google.protobuf.internal.encoder import _VarintBytes

import batten as package
from support import heavy, rasters, tiles
from support.api import Api
from support.programs import EXAMPLES, Server, is_sanitized, wait_until

RAISE = {"index": (2, 2), "transform": {"translation": (0, 0, 1)}}
needs_plain_heap = pytest.mark.skipif(is_sanitized(), reason="ASan holds on to what is freed")


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def check_small_calls(server):
    client = package.Client(server.grpc, timeout=60, retries=0)
    client.import_files(EXAMPLES / "sheet.json", "small")
    before = client.evaluate("small", grid=(3, 3))[4, 2]
    client.edit("small", RAISE)
    assert client.evaluate("small", [(0.5, 0.5)])[0, 2] == pytest.approx(before + 1)
    assert "small" in [model.name for model in client.models()] and client.status()
    client.delete("small")
    assert tiles.get(server, "/readyz").status == 200


@contextlib.contextmanager
def endless_calls(server, count):
    """Yields their futures. Each is 51 bytes, and so is taken for small at first."""
    client = package.Client(server.grpc, retries=0)
    with concurrent.futures.ThreadPoolExecutor(count) as pool:
        try:
            yield [pool.submit(heavy.drain, client.stream_mesh(heavy.wide_dyadic()))
                   for _ in range(count)]
        finally:
            client.close()


@needs_plain_heap
def test_small_calls_pass_long_ones_and_those_in_the_queue():
    with Server("data", "--max-jobs", "2", "--queue-seconds", "600", "--device", "none") as server:
        with endless_calls(server, 12) as calls:
            wait_until(lambda: server.metric("calls_waiting") == 10)
            check_small_calls(server)
            assert not any(call.done() for call in calls)
        wait_until(lambda: server.metric("calls_open") == 0)


def test_a_long_call_queues_briefly_and_then_is_refused():
    def mesh():
        return package.Client(server.grpc).tessellate(heavy.rough_net((20, 20), 3), 1e-4)

    with Server("data", "--max-jobs", "1", "--queue-seconds", "0.2", "--device", "none") as server:
        with endless_calls(server, 1):
            wait_until(lambda: server.metric("calls_open") == 1)
            with pytest.raises(package.ResourceExhausted, match="busy.*within 0.2 s"):
                mesh()
        wait_until(lambda: server.metric("calls_open") == 0)
        assert mesh().summary.tolerance_met


@needs_plain_heap
def test_tiles_pass_maps_that_take_long_to_open():
    with Server("data", "--device", "none") as server:
        client, waiting = package.Client(server.grpc), []
        client.import_files(rasters.write("dem.tif", rasters.hills(50, 50)), "dem")
        for number in range(4 * os.cpu_count()):
            client.create(heavy.wide_site(), f"site{number}")
        for number in range(4 * os.cpu_count()):
            waiting.append(http.client.HTTPConnection(server.http))
            waiting[-1].request("GET", f"/terrain/site{number}/layer.json")
        assert tiles.fetch(server, "/terrain/dem/terrarium/0/0/0.png") and tiles.fetch(server, "/")
        for connection in waiting:
            connection.sock.setblocking(False)
            with pytest.raises(BlockingIOError):
                connection.sock.recv(1)
            connection.close()


@pytest.mark.parametrize("backend", ["sqlite", "postgres"])
def test_a_slow_edit_is_not_starved_by_quick_ones(backend, postgres):
    def area(size):
        return {"ranges": [(500_000, 500_000 + size), (4_100_000 - size, 4_100_000)]}

    def edit_quickly():
        while not done.is_set():
            revisions.append(quick.edit("dem", {"terrain": {"flatten": {}, "area": area(90)}}))

    flags = ["--store", postgres.new_store()] if backend == "postgres" else []
    with Server("a", *flags) as first, Server("b", *flags) as second:
        slow = package.Client(first.grpc, timeout=300)
        quick = package.Client((second if flags else first).grpc)
        slow.import_files(rasters.write("dem.tif", rasters.hills(900, 900)), "dem")
        done, revisions = threading.Event(), []
        with concurrent.futures.ThreadPoolExecutor() as pool:
            other = pool.submit(edit_quickly)
            try:
                wait_until(lambda: revisions)
                made = slow.edit("dem",
                                 *[{"terrain": {"smooth": {"width": 200}, "area": area(9e3)}}] * 3)
                wait_until(lambda: revisions[-1].model.revision > made.model.revision)
            finally:
                done.set()
            other.result()
        assert slow.get("dem").revision == len(revisions) + 2


@needs_plain_heap
def test_what_cannot_fit_is_refused_with_an_estimate_before_it_is_taken():
    knots = heavy.model(dyadic={"patches": [{"axes": [{"spans": 1 << 20}], "dimension": 1}] * 100})
    with Server("data", "--max-memory", "256", "--device", "none") as server:
        client = package.Client(server.grpc)
        with pytest.raises(package.ResourceExhausted, match=r"model needs at least 80\d MiB"):
            client.evaluate(knots, [[0.5]])
        with pytest.raises(package.ResourceExhausted, match=r"at least \d+ MiB.*256 MiB of memory"):
            client.fit(heavy.soundings(70_000), degree=7, nurbs={"spans": [240]})
        # No estimate is written for this one, so the allocator refuses it.
        with pytest.raises(package.ResourceExhausted, match="256 MiB of memory"):
            client.fit(heavy.soundings(900_000), method="tin")
        # Each empty patch is 2 bytes in the request, and over a hundred in memory.
        swollen = field(1, field(16, field(1, b"") * 8_000_000))
        with pytest.raises(grpc.RpcError, match="256 MiB of memory"):
            Api(server.grpc).channel.unary_unary("/batten.v1.Models/Create")(swollen)
        check_small_calls(server)
        assert private_mebibytes(server, "VmHWM") < 256 / 0.85


def field(number, content):
    return _VarintBytes(number << 3 | 2) + _VarintBytes(len(content)) + content


def private_mebibytes(server, field):
    return (server.megabytes(field) - server.megabytes("RssFile")) / 1.048576


@needs_plain_heap
def test_streams_that_are_not_read_make_way():
    points = np.random.default_rng(1).random((2_000_000, 2))

    def pause_a_stream():
        stream = client.stream_values("sheet", points, derivatives=1)
        with contextlib.suppress(package.ResourceExhausted):
            next(stream)
            paused.append(stream)
        check_small_calls(server)
        return len(paused) == 16

    with Server("data", "--max-memory", "400", "--device", "none") as server:
        client, paused = package.Client(server.grpc, retries=0), []
        client.import_files(EXAMPLES / "sheet.json", "sheet")
        wait_until(pause_a_stream)
        assert server.metric("memory_dismissals_total") >= 4
        causes = []
        for stream in paused:
            try:
                heavy.drain(stream)
            except package.BattenError as error:
                causes.append(str(error))
        assert 4 <= len(causes) < 16 and any("was not being read" in cause for cause in causes)


@needs_plain_heap
def test_the_cad_readers_memory_counts():
    reader = pathlib.Path("reader")
    reader.write_text("#!/usr/bin/python3\nimport time\nheld = []\nfor _ in range(200):\n"
                      "    held.append(b'x' * (4 << 20))\n    time.sleep(0.005)\n")
    reader.chmod(0o755)
    pathlib.Path("part.step").write_text("ISO-10303-21;")
    with Server("data", "--max-memory", "256", "--device", "none", "--cad-reader",
                reader.absolute()) as server:
        assert "the CAD reader needs at least" in server.cli.fails("import", "part.step", "--name",
                                                                   "a")
        assert server.metric("memory_reserved_bytes") < 100 << 20
        check_small_calls(server)
