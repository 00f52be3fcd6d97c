"""Several servers on one PostgreSQL."""

import concurrent.futures
import contextlib
import os
import socket
import subprocess
import threading

import numpy as np
import pytest

import batten as package
from support import rasters, tiles
from support.api import Api
from support.postgres import sql
from support.programs import BIN, EXAMPLES, ROOT, Server, wait_until

RAISE = {"index": (2, 2), "transform": {"translation": (0, 0, 1)}}


@pytest.fixture
def store(postgres, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return postgres.new_store()


@pytest.fixture
def replicas(store):
    with Server("a", "--store", store) as first, Server("b", "--store", store) as second:
        first.cli("import", EXAMPLES / "sheet.json", "--name", "sheet")
        yield first, second


def height(client):
    return client.evaluate("sheet", [(0.5, 0.5)])[0, 2]


def test_etags_caches_and_watches_are_right_across_replicas(replicas):
    first, second = (package.Client(server.grpc, timeout=120) for server in replicas)
    before, etag = height(second), second.get("sheet").etag
    with second.watch("sheet") as changes:
        next(changes)
        first.edit("sheet", RAISE, etag=etag)
        assert height(second) == pytest.approx(before + 1)
        assert next(changes).change.model.revision == 2
        with pytest.raises(package.Aborted):
            second.edit("sheet", RAISE, etag=etag)
        first.delete("sheet")
        with pytest.raises(package.NotFound):
            next(changes)
    for level in range(5):
        first.import_files(rasters.write("a.tif", rasters.hills(50, 50) + level), "dem")
        assert tiles.metadata(replicas[1], "dem") == tiles.metadata(replicas[0], "dem")


def test_an_upload_may_go_through_any_replica(replicas):
    content = (EXAMPLES / "torus.json").read_bytes()
    state = package.v1.UploadResponse()
    for turn, start in enumerate(range(0, len(content), 1000)):
        state = Api(replicas[turn % 2].grpc).call("Models.Upload", package.v1.UploadRequest(
            upload_id=state.upload_id, offset=start, data=content[start:start + 1500]))
    source = {"files": [{"name": "torus.json", "uploadId": state.upload_id}]}
    *_, last = Api(replicas[1].grpc).call("Models.Import", {"name": "pieces", "source": source})
    assert last.model.etag == replicas[0].cli.json(
        "import", EXAMPLES / "torus.json", "--name", "whole")["etag"]


def test_a_repeated_write_applies_once(replicas):
    etag = replicas[0].cli.json("info", "sheet")["etag"]
    knot = {"insertKnot": {"parameter": 0.4, "approximate": True}}
    for key, (method, fields) in enumerate([
            ("Models.Edit", {"name": "sheet", "etag": etag, "operations": [knot]}),
            ("Models.Rollback", {"name": "sheet", "revision": 1}),
            ("Models.Delete", {"name": "sheet"})]):
        answers = [Api(server.grpc).call(method, fields, metadata=[("idempotency-key", str(key))])
                   for server in replicas]
        assert answers[0] == answers[1]
    assert replicas[1].cli.json("import", EXAMPLES / "sheet.json", "--name", "sheet")[
        "revision"] == "4"


def free_address():
    with socket.create_server(("127.0.0.1", 0)) as probe:
        return "127.0.0.1:%d" % probe.getsockname()[1]


@contextlib.contextmanager
def haproxy(first, second):
    places = {"FRONT_GRPC": free_address(), "FRONT_HTTP": free_address(),
              "FIRST_GRPC": first.grpc, "FIRST_HTTP": first.http,
              "SECOND_GRPC": second.grpc, "SECOND_HTTP": second.http}
    proxy = subprocess.Popen(["/usr/sbin/haproxy", "-db", "-f", ROOT / "deploy/haproxy.cfg"],
                             env={**os.environ, **places})
    try:
        package.Client(places["FRONT_GRPC"], retries=20).status()
        yield places["FRONT_GRPC"]
    finally:
        proxy.kill()
        proxy.wait()


def test_clients_finish_when_a_replica_is_killed_under_load(replicas):
    first, second = replicas
    direct = package.Client(second.grpc)
    direct.import_files(EXAMPLES / "torus.json", "torus")
    start, grid = height(direct), direct.evaluate("torus", grid=(900, 900))
    second.cli("eval", "torus", "--grid", "900x900", "-o", "expected.npy")
    rounds, finish = [0] * 6, threading.Event()

    def work(address, worker):
        client, cli = package.Client(address), type(first.cli)(address)
        while not finish.is_set():
            if worker < 2:
                client.edit("sheet", RAISE)
            elif worker == 2:
                cli("edit", "sheet", "--at", "2,2", "--move", "0,0,1")
            elif worker < 5:
                assert (client.evaluate("torus", grid=(900, 900)) == grid).all()
            else:
                cli("eval", "torus", "--grid", "900x900", "-o", "found.npy")
                assert (np.load("found.npy") == np.load("expected.npy")).all()
            rounds[worker] += 1

    def let_all_work():
        goal = [count + 3 for count in rounds]
        wait_until(lambda: all(np.greater(rounds, goal)) or any(job.done() for job in jobs))

    with haproxy(first, second) as address, concurrent.futures.ThreadPoolExecutor(6) as pool:
        jobs = [pool.submit(work, address, worker) for worker in range(6)]
        try:
            let_all_work()
            first.kill()
            let_all_work()
        finally:
            finish.set()
        for job in jobs:
            job.result()
    assert "Models/Edit" in first.read_log() and "Geometry/Evaluate" in first.read_log()
    assert direct.get("sheet").revision == 1 + sum(rounds[:3])
    assert height(direct) == pytest.approx(start + sum(rounds[:3]))


def test_a_restart_of_postgresql_needs_none_of_the_servers(postgres, replicas):
    first, second = replicas
    with package.Client(second.grpc, timeout=120).watch("sheet") as changes:
        next(changes)
        postgres.control("crash")
        try:
            assert "PostgreSQL store is not answering" in first.cli.fails("--retries", 0, "list")
            wait_until(lambda: tiles.get(first, "/readyz").status == 503)
            assert tiles.get(first, "/healthz").status == 200
        finally:
            postgres.control("start")
        first.cli("--retries", 0, "edit", "sheet", "--at", "0,0", "--move", "0,0,1")
        assert next(changes).change.model.revision == 2
    wait_until(lambda: tiles.get(first, "/readyz").status == 200)
    assert "not-for-logs" not in first.read_log()


def test_a_full_database_is_reported_and_loses_nothing(store, replicas):
    sql(store, """
        CREATE FUNCTION fail() RETURNS trigger LANGUAGE plpgsql AS 'BEGIN RAISE disk_full; END';
        CREATE TRIGGER no_room BEFORE INSERT ON batten.revisions EXECUTE FUNCTION fail()""")
    edit = ("edit", "sheet", "--at", "0,0", "--move", "0,0,1")
    assert "disk is full" in replicas[0].cli.fails(*edit)
    sql(store, "DROP TRIGGER no_room ON batten.revisions")
    assert "revision 2" in replicas[0].cli(*edit)


def test_a_store_in_use_is_copied_there_and_back(store):
    def copy(source, target):
        return subprocess.run([BIN / "batten-server", "copy", source, target], text=True,
                              capture_output=True)

    def contents(server):
        return [server.cli("--json", "list"), server.cli("eval", "dem@1", "--grid", "9x9"),
                server.cli("eval", "dem", "--grid", "9x9")]

    with Server("data") as server:
        server.cli("import", rasters.write("a.tif", rasters.hills(600, 600)), "--name", "dem")
        server.cli("edit", "dem", "--flatten", 0, "--region=500000,4097000,503000,4100000")
        server.cli("import", EXAMPLES / "torus.json", "--name", "Zed")
        expected = contents(server)
        assert copy("data", store).stdout == "copied 3 revisions\n"
    assert "has been used" in copy("data", store).stderr
    assert "no store at absent" in copy("absent", store).stderr
    with Server("scratch", "--store", store) as server:
        assert contents(server) == expected
        assert copy(store, "backup").returncode == 0
    with Server("backup") as server:
        assert contents(server) == expected
        assert "revision 3" in server.cli("rollback", "dem@1")
