"""TLS, tokens, limits, logs and metrics."""

import http.client
import json
import os
import pathlib
import shutil
import signal
import ssl
import subprocess

import grpc
import numpy as np
import pytest
from prometheus_client.parser import text_string_to_metric_families

import batten as package
from support import grpc_web, rasters, tiles
from support.api import Api
from support.programs import BIN, EXAMPLES, Server,  refusal_to_start, wait_until

READER, WRITER = "r3ader-t0ken", "wr1ter-t0ken"
TILE = "/terrain/dem/0/0/0.terrain"
WRITES = {"Models.Create", "Models.Delete", "Models.Upload", "Models.Import", "Models.Edit",
          "Models.ImportShard", "Models.Rollback"}
WRITES_IF_NAMED = {"Geometry.Fit", "Geometry.Convert", "Geometry.Compress", "Geometry.Regress"}


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "tokens").write_text(f"{READER} read\n{WRITER} write\n")
    rasters.write("dem.tif", rasters.hills(50, 50))


def certify(name):
    subprocess.run(
        ["openssl", "req", "-x509", "-newkey", "rsa:2048", "-nodes", "-subj", "/CN=test", "-addext",
         "subjectAltName=IP:127.0.0.1", "-keyout", f"{name}.key", "-out", f"{name}.pem"],
        check=True, capture_output=True)


def status_of(api, method, named, token):
    fields = {"name": "new"} if named else {}
    request = iter([{"options": fields}]) if method == "Geometry.Regress" else fields
    try:
        answer = api.call(method, request, metadata=[("authorization", f"Bearer {token}")])
        list(answer if hasattr(answer, "cancel") else [])
    except grpc.RpcError as error:
        return error.code().value[0]
    return 0


def test_every_method_checks_its_token_on_both_ports():
    with Server("data", "--tokens", "tokens", "--log-level", "debug") as server:
        api = Api(server.grpc)
        assert len(api.methods()) >= 21
        for method, named in [(m, False) for m in api.methods()] + [
                (m, True) for m in WRITES_IF_NAMED]:
            assert status_of(api, method, named, "gu3ssed") == 16, method
            assert (status_of(api, method, named, READER) == 7) == (named or method in WRITES)
            assert status_of(api, method, named, WRITER) not in (7, 16), method
        for header, expected in (("", 16), ("Bearer \xe9", 16), (f"Bearer {READER}", 7),
                                 (f"Bearer {WRITER}", 5)):
            response = grpc_web.post(server, "Models.Delete", {"name": "a"}, authorization=header)
            assert grpc_web.read(response)[1] == expected

        assert "BATTEN_TOKEN" in server.cli.fails("list")
        server.cli("import", "dem.tif", "--name", "dem", env={"BATTEN_TOKEN": WRITER})
        assert package.Client(server.grpc, token=READER).get("dem").revision == 1
        for path in (TILE, "/terrain/dem/layer.json", "/metrics"):
            assert tiles.get(server, f"{path}?token={READER}").status == 401
            assert tiles.fetch(server, path, authorization=f"Bearer {READER}")
        for path in ("/", "/healthz", "/readyz"):
            assert tiles.fetch(server, path)
    assert "token on line 2" in server.read_log()
    assert not any(token in server.read_log() for token in (READER, WRITER, "gu3ssed"))
    environment = {**os.environ, "BATTEN_TOKENS": "tokens", "BATTEN_PUBLIC_TILES": "true"}
    with Server("data", env=environment) as server:
        assert tiles.fetch(server, TILE) and tiles.get(server, "/metrics").status == 401


def test_unsafe_or_broken_settings_stop_the_start():
    for flag in ("--grpc", "--http"):
        assert "--allow-anonymous" in refusal_to_start(flag, "0.0.0.0:0")
    assert "cannot read absent" in refusal_to_start("--tokens", "absent")
    certify("a")
    certify("b")
    assert "belong together" in refusal_to_start("--tls-cert", "a.pem", "--tls-key", "b.key")
    assert "--tls-key" in refusal_to_start("--tls-cert", "a.pem")
    for url in ("postgres://a:hunter2@[/x", "postgres://a:hunter2@/x?host=/nonexistent"):
        message = refusal_to_start("--store", url)
        assert "store" in message and "hunter2" not in message


def test_tls_on_both_ports():
    certify("own")
    certify("other")
    with Server("data", "--tls-cert", "own.pem", "--tls-key", "own.key") as server:
        assert "viewer    https://" in server.cli(
            "--ca-file", "own.pem", "import", "dem.tif", "--name", "dem")
        assert "--tls" in server.cli.fails("--retries", 0, "list")
        assert "trusted" in server.cli.fails("--retries", 0, "--ca-file", "other.pem", "list")
        assert package.Client(server.grpc, ca_file="own.pem").get("dem").revision == 1
        connection = http.client.HTTPSConnection(
            server.http, context=ssl.create_default_context(cafile="own.pem"))
        connection.request("GET", "/terrain/dem/terrarium/tile.json")
        assert json.load(connection.getresponse())["tiles"][0].startswith("https://")
        for _ in range(2):
            assert grpc_web.read(grpc_web.post(server, "Models.List", {}, via=connection))[1] == 0
        with pytest.raises((OSError, http.client.HTTPException)):
            tiles.get(server, "/healthz")


def test_tokens_are_read_again_and_a_broken_file_changes_nothing():
    tokens = pathlib.Path("tokens")
    with Server("data", "--tokens", tokens) as server:
        api = Api(server.grpc)
        server.cli("--token", WRITER, "import", "dem.tif", "--name", "dem")
        watch = package.Client(server.grpc, token=READER).watch("dem")
        next(watch)
        tokens.write_text(f"n3w read\n{WRITER} read\n")
        with pytest.raises(package.BattenError, match="withdrawn"):
            next(watch)
        assert [status_of(api, "Models.Delete", False, token)
                for token in (READER, WRITER, "n3w")] == [16, 7, 7]
        assert tiles.get(server, TILE, authorization=f"Bearer {READER}").status == 401

        for count, spoil in enumerate((lambda: tokens.write_text("n3w\n"), tokens.unlink), 1):
            spoil()
            wait_until(lambda: server.read_log().count("the old stays in force") == count)
            assert [status_of(api, "Models.List", False, token) for token in ("", "n3w")] == [16, 0]
        tokens.write_text("l4st write\n")
        wait_until(lambda: status_of(api, "Models.List", False, "l4st") == 0)
        server.process.send_signal(signal.SIGHUP)
        wait_until(lambda: server.read_log().count('"read again"') == 3)


def test_a_certificate_is_read_again_once_it_has_its_key():
    def trusts(name):
        web = http.client.HTTPSConnection(
            server.http, context=ssl.create_default_context(cafile=f"{name}.pem"))
        try:
            web.connect()
        except ssl.SSLCertVerificationError:
            web = None
        result = server.cli.run("--retries", 0, "--ca-file", f"{name}.pem", "list")
        return web is not None, result.returncode == 0

    for name in ("old", "new"):
        certify(name)
    for ending in ("pem", "key"):
        shutil.copy(f"old.{ending}", f"own.{ending}")
    with Server("data", "--tls-cert", "own.pem", "--tls-key", "own.key") as server:
        connected = package.Client(server.grpc, ca_file="old.pem", retries=0)
        assert connected.status()
        shutil.copy("new.pem", "own.pem")
        wait_until(lambda: "belong together" in server.read_log())
        assert trusts("old") == (True, True)
        shutil.copy("new.key", "own.key")
        server.process.send_signal(signal.SIGHUP)
        wait_until(lambda: trusts("new") == (True, True))
        assert trusts("old") == (False, False) and connected.status()


def test_limits_on_rate_uploads_and_memory():
    with Server("data", "--max-rate", "5", "--max-upload", "1") as server:
        api = Api(server.grpc)
        with pytest.raises(grpc.RpcError, match="limit of 1048576 bytes"):
            api.call("Models.Upload", package.v1.UploadRequest(data=bytes(2 << 20)))
        rasters.write("large.tif", rasters.hills(600, 600))
        assert "limit of 1048576" in server.cli.fails("import", "large.tif", "--name", "large")
        assert 8 in [status_of(api, "Models.List", False, "") for _ in range(200)]
        assert 429 in [tiles.get(server, TILE).status for _ in range(200)]
        wait_until(lambda: status_of(api, "Models.List", False, "") == 0)
    with Server("data", "--max-memory", "256", "--device", "none") as server:
        client = package.Client(server.grpc)
        with pytest.raises(package.ResourceExhausted, match="256 MiB of memory"):
            client.fit(np.random.default_rng(1).random((4_000_000, 3)), tolerance=1e-6)
        assert server.cli("list")


def test_old_revisions_are_cleaned_up():
    with Server("data") as server:
        server.cli("import", "dem.tif", "--name", "dem")
        for height in range(4):
            corner = 500100 + 80 * height
            server.cli("edit", "dem", "--flatten", height,
                       f"--region={corner},4099700,{corner + 30},4099800")
        before = server.cli("eval", "dem", "--grid", "50x50")
    with Server("data", "--keep-revisions", "2", "--keep-days", "0") as server:
        wait_until(lambda: server.cli.run("info", "dem@3").returncode == 1)
        assert server.cli("info", "dem@4")
        assert server.cli("eval", "dem", "--grid", "50x50") == before


def test_logs_and_metrics_tell_what_happened():
    with Server("data") as server:
        server.cli("import", EXAMPLES / "torus.json", "--name", "torus")
        with pytest.raises(grpc.RpcError) as failure:
            Api(server.grpc).call("Models.Get", {"model": {"name": 'a"\nb'}},
                                  metadata=[("x-request-id", "from-the-proxy")])
        assert ("x-request-id", "from-the-proxy") in failure.value.trailing_metadata()
        assert tiles.get(server, TILE).headers["X-Request-Id"]
        samples = {
            (sample.name, *sorted(sample.labels.values())): sample.value
            for family in text_string_to_metric_families(tiles.fetch(server, "/metrics").decode())
            for sample in family.samples}
    assert samples["batten_calls_total", "Models/Import", "OK"] == 1
    assert samples["batten_call_seconds_count", "Models/Get"] == 1
    assert samples["batten_http_responses_total", "404", "terrain"] == 1
    assert samples["batten_ready", ] == 1 and samples["batten_memory_bytes", ] > 1e6
    [line] = [line for line in map(json.loads, server.read_log().splitlines())
              if line.get("request_id") == "from-the-proxy"]
    assert (line["method"], line["code"]) == ("Models/Get", "INVALID_ARGUMENT")


def test_every_flag_has_a_variable():
    text = subprocess.check_output([BIN / "batten-server", "--help"], text=True)
    lines = [line for line in text.splitlines() if line.startswith("  --")]
    assert len(lines) > 20
    assert [line.split()[0] for line in lines if "Env:BATTEN_" not in line] == [
        "--version", "--list-devices"]
