"""TLS, tokens, limits, logs and metrics."""

import http.client
import json
import os
import ssl
import subprocess

import grpc
import numpy as np
import pytest
from prometheus_client.parser import text_string_to_metric_families

import batten as package
from support import grpc_web, rasters, tiles
from support.api import Api
from support.programs import BIN, EXAMPLES, Server, is_sanitized, wait_until

READER, WRITER = "r3ader-t0ken", "wr1ter-t0ken"
TILE = "/terrain/dem/0/0/0.terrain"
WRITES = {"Models.Create", "Models.Delete", "Models.Upload", "Models.Import", "Models.Edit",
          "Models.Rollback"}
WRITES_IF_NAMED = {"Geometry.Fit", "Geometry.Convert", "Geometry.Compress", "Geometry.Regress"}


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "tokens").write_text(f"{READER} read\n{WRITER} write\n")
    rasters.write("dem.tif", rasters.hills(50, 50))


def refusal(*flags):
    result = subprocess.run(
        [BIN / "batten-server", "--data", "data", "--grpc", "127.0.0.1:0", "--http", "127.0.0.1:0",
         *flags], capture_output=True, text=True, timeout=120)
    assert result.returncode in (1, 2) and result.stdout == ""
    return result.stderr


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
        assert "--allow-anonymous" in refusal(flag, "0.0.0.0:0")
    assert "cannot read absent" in refusal("--tokens", "absent")
    certify("a")
    certify("b")
    assert "belong together" in refusal("--tls-cert", "a.pem", "--tls-key", "b.key")
    assert "--tls-key" in refusal("--tls-cert", "a.pem")
    for url in ("postgres://a:hunter2@[/x", "postgres://a:hunter2@/x?host=/nonexistent"):
        message = refusal("--store", url)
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


def test_overload_queues_briefly_and_then_is_refused():
    np.savetxt("noise.csv", np.random.default_rng(1).random((300_000, 3)), "%.6f", ",")
    with Server("data", "--max-jobs", "1", "--queue-seconds", "0.2") as server:
        fit = subprocess.Popen(server.cli.command(
            "fit", "noise.csv", "--name", "noise", "--tolerance", 1e-6))
        try:
            wait_until(lambda: "RESOURCE_EXHAUSTED: the server is busy" in server.cli.run(
                "list").stderr)
            assert server.cli("status") and tiles.fetch(server, "/readyz")
        finally:
            fit.kill()
        wait_until(lambda: server.cli.run("list").returncode == 0)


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
        if not is_sanitized():  # ASan holds on to what is freed.
            wait_until(lambda: server.cli.run("list").returncode == 0)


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
