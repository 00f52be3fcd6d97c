"""The gRPC-Web bridge, by its wire format, and the viewer's files."""

import concurrent.futures
import gzip

import pytest

from support import tiles
from support.api import Api
from support.grpc_web import post, read
from support.programs import EXAMPLES, Server, wait_until

TORUS = {"model": {"stored": {"name": "torus"}}}
HUGE_GRID = {**TORUS, "grid": {"axes": [{"count": 60_000}] * 2}}


@pytest.fixture(scope="module", autouse=True)
def torus(server):
    server.cli("import", EXAMPLES / "torus.json", "--name", "torus")


def test_answers_are_those_of_grpc(server):
    fields = {**TORUS, "grid": {"axes": [{"count": 400}] * 2}}
    direct = [each.SerializeToString() for each in Api(server.grpc).call(
        "Geometry.Evaluate", fields)]
    assert len(direct) > 2
    assert read(post(server, "Geometry.Evaluate", fields)) == (direct, 0, "")


def test_no_last_message_is_lost_in_a_crowd(server):
    with concurrent.futures.ThreadPoolExecutor(8) as pool:
        answers = pool.map(lambda _: read(post(server, "Diagnostics.GetStatus", {})), range(400))
        assert {(len(messages), status) for messages, status, _ in answers} == {(1, 0)}


def test_failures_keep_their_status_and_words(server):
    _, status, text = read(post(server, "Models.Get", {"model": {"name": "50% é"}}))
    assert status == 3 and '"50% é"' in text
    assert read(post(server, "Models.Watch", {"name": "torus"}, grpc_timeout="300m"))[1] == 4
    for body in (b"", b"\0\0\0\0\5abc", b"\1\0\0\0\0", b"\0\0\0\0\0" * 2):
        assert read(post(server, "Models.List", {}, body))[1] == 3
    assert read(post(server, "Models.List", {}, b"\0\0\0\0\1\xff"))[1] != 0


def test_a_stalled_or_vanished_browser_costs_little(tmp_path):
    with Server(tmp_path) as server:
        server.cli("import", EXAMPLES / "torus.json", "--name", "torus")
        with post(server, "Geometry.Evaluate", HUGE_GRID) as warming:
            warming.read(1 << 22)
        server.wait_until_idle()
        memory, descriptors = server.megabytes(), server.descriptors()
        stalled = post(server, "Geometry.Evaluate", HUGE_GRID)
        watches = [post(server, "Models.Watch", {"name": "torus"}) for _ in range(20)]
        server.wait_until_idle()
        assert server.megabytes() - memory < 64 and server.descriptors() > descriptors + 20
        for watch in watches:
            watch.close()
        wait_until(lambda: server.descriptors() <= descriptors + 1)
    stalled.close()


@pytest.mark.parametrize("headers", [
    {"origin": "http://other.example"},
    {"origin": "null"},
    {"host": "rebound.example:8080", "origin": "http://rebound.example:8080"},
    {"host": "rebound.example", "x_forwarded_host": "localhost"},
    {"host": "127.0.0.1.rebound.example"},
    {"content_type": "text/plain"},
    {"content_type": "application/x-www-form-urlencoded"},
])
def test_other_sites_cannot_change_models(server, headers):
    response = post(server, "Models.Delete", {"name": "torus"}, **headers)
    assert response.status == 415 or read(response)[1] == 7
    assert response.headers["Access-Control-Allow-Origin"] is None
    assert tiles.get(server, "/batten.v1.Models/Delete", "OPTIONS").status == 405
    assert "torus" in server.cli("list")


def test_allowed_hosts(tmp_path):
    with Server(tmp_path, "--allow-host", "a.example", "--allow-host", "B.example") as server:
        for host in ("a.example", "b.example:8080", "localhost:1", "[::1]:80"):
            assert read(post(server, "Models.List", {}, host=host, origin=f"http://{host}"))[1] == 0


def test_the_viewers_files(tmp_path):
    (tmp_path / "site").mkdir()
    (tmp_path / "site/main.js").write_text("let a;" * 100)
    (tmp_path / "secret").write_text("x")
    with Server(tmp_path / "data", "--viewer", tmp_path / "site") as server:
        assert b"deploy/build-viewer" in tiles.get(server, "/").body
        packed = tiles.get(server, "/viewer/main.js", accept_encoding="gzip")
        assert gzip.decompress(packed.body) == tiles.fetch(server, "/viewer/main.js?a")
        assert packed.headers["Content-Type"].startswith("text/javascript")
        assert tiles.get(server, "/viewer/main.js", accept_encoding="gzip",
                         if_none_match=packed.headers["ETag"]).status == 304
        for path in ("../secret", "%2e%2e/secret", f"{tmp_path}/secret", "", "a/../../secret"):
            assert tiles.get(server, "/viewer/" + path).status == 404
