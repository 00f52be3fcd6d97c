"""All work ends with its deadline, its client or the server.

These tests count the processor time that is used after the end, with room for a busy machine.
tests/bench/stopping.py measures how soon it is.
"""

import http.client
import time

import pytest

import batten as package
from support import grpc_web, heavy, tiles
from support.api import Api
from support.programs import Server, is_sanitized, wait_until

MOST_SECONDS = 20 if is_sanitized() else 1.5


def seconds_until_idle(server):
    before = server.cpu_seconds()
    while server.metric("calls_open") > 0 and server.cpu_seconds() - before <= MOST_SECONDS:
        time.sleep(0.005)
    return server.cpu_seconds() - before


def wait_until_busy(server):
    before = server.cpu_seconds()
    wait_until(lambda: server.cpu_seconds() - before > 0.3)


@pytest.mark.filterwarnings("ignore::batten.BattenWarning")
def test_every_operation_on_every_kind_stops_at_its_deadline(tmp_path):
    with Server(tmp_path / "data", "--device", "none") as server:
        patient = package.Client(server.grpc)
        rows = heavy.table(patient, tmp_path)
        assert {model.WhichOneof("geometry") for model in patient.models()} == {
            field.name for field in package.v1.Model.DESCRIPTOR.oneofs_by_name["geometry"].fields}
        hurried, stopped = package.Client(server.grpc, timeout=0.15, retries=0), set()
        for name, call in rows.items():
            try:
                call(hurried)
            except package.DeadlineExceeded:
                stopped.add(name)
            except package.BattenError as error:
                assert error.code not in ("INTERNAL", "DATA_LOSS", "UNAVAILABLE"), name
            assert seconds_until_idle(server) <= MOST_SECONDS, name
        assert len(stopped) > len(rows) / 3

        # What is left needs no deadline: it reads no geometry, or is in the table by another name.
        log = server.read_log()
        assert {method for method in Api.methods() if method.replace(".", "/") not in log} <= {
            "Diagnostics.GetStatus", "Models.Delete", "Models.Download"}


@pytest.fixture
def endless(tmp_path):
    """A server with a model whose map takes a minute to open."""
    with Server(tmp_path, "--device", "none", "--grace-seconds", "0") as server:
        package.Client(server.grpc).create(heavy.wide_site(), "site")
        yield server


def ask_for_map(server):
    connection = http.client.HTTPConnection(server.http)
    connection.request("GET", "/terrain/site/layer.json")
    return connection


def seconds_until_quiet(server):
    before = server.cpu_seconds()
    server.wait_until_idle()
    return server.cpu_seconds() - before


def test_a_map_is_worked_on_until_the_last_who_asked_has_left(endless):
    first, second = ask_for_map(endless), ask_for_map(endless)
    wait_until_busy(endless)
    first.close()
    for _ in range(3):
        wait_until_busy(endless)
    second.close()
    assert seconds_until_quiet(endless) <= MOST_SECONDS
    assert tiles.get(endless, "/readyz").status == 200


def test_a_call_that_waits_for_another_ones_terrain_leaves_at_its_deadline(endless):
    with ask_for_map(endless).sock:
        wait_until_busy(endless)
        with pytest.raises(package.DeadlineExceeded):
            heavy.drain(package.Client(endless.grpc, timeout=0.2).stream_tiles("site"))
        assert seconds_until_idle(endless) <= MOST_SECONDS


def test_a_browser_that_leaves_stops_its_call(endless):
    response = grpc_web.post(endless, "Terrain.ExportTiles",
                             {"model": {"stored": {"name": "site"}}})
    wait_until_busy(endless)
    response.close()
    assert seconds_until_idle(endless) <= MOST_SECONDS


def test_sigterm_stops_calls_and_maps(endless):
    api = Api(endless.grpc)
    request = api.request("Geometry.Tessellate", {})
    request.model.inline_model.ParseFromString(heavy.wide_dyadic().SerializeToString())
    call = api.call("Geometry.Tessellate", request)
    with ask_for_map(endless).sock:
        wait_until_busy(endless)
        before = endless.cpu_seconds()
        endless.process.terminate()
        while endless.process.poll() is None:
            assert endless.cpu_seconds() - before <= MOST_SECONDS
    assert call.exception() is not None
