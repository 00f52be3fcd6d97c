"""One server for several customers: prefixes, quotas, and their own pages."""

import concurrent.futures
import http.server
import pathlib
import threading

import numpy as np
import pytest

import batten as package
from support import grpc_web, ground, rasters, tiles
from support.programs import EXAMPLES, Server, node, refusal_to_start, wait_until

TORUS = EXAMPLES / "torus.json"
TOKENS = "admin write\nacme write prefix=acme- quota=1MB\nviewer read PREFIX=acme-\n"


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    pathlib.Path("tokens").write_text(TOKENS)


@pytest.fixture(params=["sqlite", "postgres"])
def shared(request, folder):
    flags = [] if request.param == "sqlite" else [
        "--store", request.getfixturevalue("postgres").new_store()]
    with Server("data", "--tokens", "tokens", *flags, "--mesh-cache", "16") as server:
        yield server, *(package.Client(server.grpc, token=name) for name in ("admin", "acme"))


def noise(name, seed, side=400, column=0):
    """Over two bytes a cell, however it is coded."""
    heights = np.random.default_rng(seed).integers(0, 65536, (side, side)).astype("uint16")
    return ground.tile(name, heights, column)


def test_a_token_reaches_only_its_own_names(shared):
    server, admin, acme = shared
    rasters.write("dem.tif", rasters.hills(50, 50))
    for name in ("acme", "acme-dem", "acme-other", "acmf-dem", "Acme-dem"):
        admin.import_files("dem.tif", name)
    admin.import_files(TORUS, "torus")
    admin.tessellate("torus", 0.1)
    for name, member in (("acme-mixed", "acmf-dem"), ("acme-own", "acme-dem")):
        server.cli("--token=admin", "stack", "acme-other", member, "--name", name)
    assert [model.name for model in acme.models()] == [
        "acme-dem", "acme-mixed", "acme-other", "acme-own"]

    for call in (
            lambda: acme.get("torus"), lambda: acme.get("absent"), lambda: acme.delete("torus"),
            lambda: acme.get("torus", full=True), lambda: acme.evaluate("torus", [(0, 0)]),
            lambda: acme.tessellate("torus", 0.1), lambda: acme.export("torus@1", "a.batten"),
            lambda: acme.rollback("torus", 1), lambda: next(iter(acme.watch("torus"))),
            lambda: acme.edit("torus", {"index": (0, 0), "transform": {"translation": (0, 0, 1)}}),
            lambda: acme.import_files(TORUS, "other"),
            lambda: acme.create(admin.get("torus", full=True), "other"),
            lambda: acme.import_files("dem.tif", "acme", append=True),
            lambda: acme.import_shard("dem.tif", "acme", 0, 2),
            lambda: acme.convert("torus", "blending", "acme-copy"),
            lambda: acme.convert(TORUS, "blending", "other"),
            lambda: acme.compare("acme-dem", "acmf-dem"),
            lambda: acme.export("acme-mixed", "a.tif"),
            lambda: list(acme.stream_tiles("acme-mixed"))):
        with pytest.raises(package.PermissionDenied, match='start with "acme-"'):
            call()
    assert "PERMISSION_DENIED" in server.cli.fails(
        "--token=acme", "stack", "acme-dem", "acmf-dem", "--name", "acme-stolen")
    assert acme.import_files(TORUS, "acme-torus").revision == 1

    # The administrator's requests fill the caches first.
    for name, status in (("acme-dem", 200), ("acme-own", 200), ("acmf-dem", 403),
                         ("acme-mixed", 403)):
        for file in ("layer.json", "0/0/0.terrain", "height?lon=-117&lat=37"):
            path = f"/terrain/{name}/{file}"
            assert tiles.fetch(server, path, authorization="Bearer admin")
            assert tiles.get(server, path, authorization="Bearer viewer").status == status


def test_a_quota_counts_what_is_kept(shared):
    server, admin, acme = shared
    admin.import_files(noise("a.tif", 0, 900), "elsewhere")
    acme.import_files(noise("a.tif", 1), "acme-a")
    # An append and an edit count only what they add.
    acme.import_files(noise("b.tif", 2, 400, 512), "acme-a", append=True)
    for height in range(5):
        server.cli("--token=acme", "edit", "acme-a", "--flatten", height,
                   "--region", "500050,4099900,500190,4099970")
    for call in (lambda: acme.import_files(noise("c.tif", 3, 450), "acme-b"),
                 lambda: acme.import_files(noise("c.tif", 3, 2000), "acme-b"),
                 lambda: acme.import_shard(noise("c.tif", 3, 1024), "acme-b", 0, 2),
                 lambda: acme.rollback("acme-a", 2)):
        with pytest.raises(package.ResourceExhausted, match="quota of 1000000 bytes"):
            call()
    assert [(model.name, model.revision) for model in acme.models()] == [("acme-a", 7)]

    for name in ("acme-a", "acme-b"):
        acme.delete(name)
    # Shards and the terrain that they become count once.
    noise("c.tif", 4, 660)
    assert [acme.import_shard("c.tif", "acme-c", index, 2).model.revision
            for index in (0, 1)] == [0, 1]
    acme.delete("acme-c")
    with concurrent.futures.ThreadPoolExecutor(6) as pool:
        calls = [pool.submit(acme.import_files, noise(f"{seed}.tif", seed), f"acme-{seed}")
                 for seed in range(6)]
    fitting = 10**6 // acme.models()[0].summary.stored_bytes
    assert sum(call.exception() is None for call in calls) == len(acme.models()) == fitting


def test_a_narrowed_token_loses_its_running_calls():
    with Server("data", "--tokens", "tokens") as server:
        admin = package.Client(server.grpc, token="admin")
        admin.import_files(TORUS, "torus")
        changes = iter(admin.watch("torus"))
        next(changes)
        pathlib.Path("tokens").write_text("admin write prefix=other")
        with pytest.raises(package.PermissionDenied):
            next(changes)
        wait_until(lambda: not admin.models())


@pytest.mark.parametrize("line", [
    "prefix=", "prefix=a/", "prefix=a prefix=b", "prefix=a*", "prefix", "quota=1,5GB", "quota=-1",
    "quota=5 GB", "quota=1e9", "quota=", "qouta=1GB", "source=lidar", "="])
def test_a_mistyped_limit_is_never_taken_for_none(line):
    pathlib.Path("tokens").write_text(f"first read\ns3cr3t write {line}\n")
    error = refusal_to_start("--tokens", "tokens")
    assert "line 2" in error and "s3cr3t" not in error


class Page(http.server.BaseHTTPRequestHandler):
    """Lists the models of the server in its path, as a customer's page would."""

    def do_GET(self):
        self.send_response(200)
        self.send_header("Content-Type", "text/html")
        self.end_headers()
        self.wfile.write(f"""<script type="module">
            const headers = {{"content-type": "application/grpc-web+proto", "x-grpc-web": "1",
                              "authorization": "Bearer viewer", "grpc-timeout": "60S"}};
            window.result = await fetch("http:/{self.path}/batten.v1.Models/List",
                                        {{method: "POST", headers, body: new Uint8Array(5)}})
                .then((answer) => answer.text(), () => "blocked");</script>""".encode())

    def log_message(self, *arguments):
        pass


def test_only_an_allowed_origins_page_can_call():
    pages = [http.server.ThreadingHTTPServer(("127.0.0.1", 0), Page) for _ in range(2)]
    own, other = (f"http://127.0.0.1:{page.server_port}" for page in pages)
    with Server("data", "--tokens", "tokens", "--allow-origin", f"{own}/",
                "--allow-origin", "HTTPS://Maps.Example.com:443") as server:
        server.cli("--token=admin", "import", TORUS, "--name", "acme-torus")
        for page, origin, expected in zip(pages, (own, other), ("acme-torus", "blocked")):
            threading.Thread(target=page.serve_forever, daemon=True).start()
            assert expected in node("render_page.mjs", f"{origin}/{server.http}",
                                    f"http://{server.http}", "page.png")["result"]
            page.shutdown()
        for origin, code in (("https://maps.example.com", 0), ("http://maps.example.com", 7),
                             ("https://maps.example.com.example.org", 7), ("null", 7)):
            answer = grpc_web.post(server, "Models.List", {}, origin=origin,
                                   authorization="Bearer viewer")
            assert answer.getheader("Access-Control-Allow-Origin") == (None if code else origin)
            assert grpc_web.read(answer)[1] == code
    for origin in ("*", "maps.example.com", "https://*.example.com", "https://example.com/app"):
        assert "an origin is like" in refusal_to_start("--allow-origin", origin)
