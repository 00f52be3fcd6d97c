"""A PostgreSQL that is locked, frozen, or not the primary."""

import concurrent.futures
import contextlib
import os
import signal
import subprocess

import pytest

import batten as package
from support import tiles
from support.postgres import Postgres, sql
from support.programs import BIN, EXAMPLES, Server, refusal_to_start, wait_until

WEIGH = {"index": (1, 1), "weight": 2}


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@contextlib.contextmanager
def write_lock(store):
    with subprocess.Popen(["psql", "-XqtA", store], stdin=subprocess.PIPE, stdout=subprocess.PIPE,
                          text=True) as session:
        print("BEGIN; UPDATE batten.state SET writes = writes RETURNING 1;", file=session.stdin,
              flush=True)
        assert session.stdout.readline()
        yield


def test_stalled_writers_hold_no_worker_and_are_timed_out(postgres):
    store = postgres.new_store()
    with Server("data", "--store", store, "--max-jobs", "2", "--device", "none") as server:
        client, names = package.Client(server.grpc, retries=0), [f"m{i}" for i in range(20)]
        for name in names:
            client.import_files(EXAMPLES / "sheet.json", name)
        with concurrent.futures.ThreadPoolExecutor(len(names)) as pool, write_lock(store):
            for name in names[:3]:
                with pytest.raises(package.DeadlineExceeded):
                    package.Client(server.grpc, timeout=0.2).edit(name, WEIGH)
            wait_until(lambda: server.metric("calls_open") == 0)
            edits = [pool.submit(client.edit, name, WEIGH) for name in names]
            wait_until(lambda: server.metric("calls_open") == len(names))
            assert client.tessellate(EXAMPLES / "torus.json", 1e-3).summary.tolerance_met
            assert client.get("m0").revision == 1 and tiles.get(server, "/readyz").status == 200
            assert not any(edit.done() for edit in edits)
            for edit in edits:
                with pytest.raises(package.Unavailable, match="holds the PostgreSQL store locked"):
                    edit.result(120)
        assert client.edit("m0", WEIGH).model.revision == 2


def test_a_store_that_has_frozen_makes_the_server_unready_and_holds_no_call(postgres):
    store = postgres.new_store()
    with Server("data", "--store", store, "--device", "none") as server:
        assert server.cli("list")
        # Those that this test's own server has made.
        sessions = [int(number) for number in sql(
            store, "SELECT pid FROM pg_stat_activity WHERE application_name = 'batten' AND "
            "datname = current_database()").split()]
        with open(f"{postgres.folder}/data/postmaster.pid") as file:
            sessions.append(int(file.readline()))
        for number in sessions:
            os.kill(number, signal.SIGSTOP)
        try:
            wait_until(lambda: b"not answering" in tiles.get(server, "/readyz").body)
            for _ in range(len(sessions) + 1):
                with pytest.raises(package.DeadlineExceeded):
                    package.Client(server.grpc, timeout=0.2).models()
            wait_until(lambda: server.metric("calls_open") == 0)
        finally:
            for number in sessions:
                os.kill(number, signal.SIGCONT)
        wait_until(lambda: tiles.get(server, "/readyz").status == 200)
        assert server.cli("list")


def test_a_standby_is_passed_over_until_it_is_promoted():
    with Postgres() as primary:
        with Server("data", "--store", primary.url("postgres"), "--device", "none") as server:
            server.cli("import", EXAMPLES / "sheet.json", "--name", "sheet")
        with Postgres(standby_of=primary) as standby:
            assert "read-only" in refusal_to_start("--store", standby.url("postgres"))
            subprocess.run([BIN / "batten-server", "copy", standby.url("postgres"), "backup"],
                           check=True)
            both = f"{standby.url('postgres')},{primary.folder}"
            with Server("data", "--store", both, "--device", "none") as server:
                client = package.Client(server.grpc, retries=0)
                assert client.edit("sheet", WEIGH).model.revision == 2
                wait_until(lambda: sql(standby.url("postgres"),
                                       "SELECT last_number FROM batten.names") == "2")
                primary.control("crash")
                wait_until(lambda: tiles.get(server, "/readyz").status == 503)
                standby.control("promote")
                wait_until(lambda: tiles.get(server, "/readyz").status == 200)
                assert client.edit("sheet", WEIGH).model.revision == 3
