"""Dead links, stock clients, proxies, and text on its way to a terminal."""

import concurrent.futures
import json
import pathlib
import subprocess
import threading
import time

import grpc
import pytest

import batten as package
from support import grpc_web, heavy, rasters, tiles, trimmed
from support.api import Api
from support.programs import EXAMPLES, Server, wait_until
from support.slow_link import slow_link


def test_dead_links_are_noticed_at_both_ends_and_live_clients_may_ping_or_pause(tmp_path):
    """In one test, since each part takes forty seconds of waiting."""
    dead = threading.Event()
    with (Server(tmp_path, "--device", "none") as server, slow_link(server.grpc, dead) as first,
          slow_link(server.grpc, dead) as second, concurrent.futures.ThreadPoolExecutor() as pool):
        server.cli("import", EXAMPLES / "sheet.json", "--name", "sheet")
        stock = Api(server.grpc)
        stock.channel = grpc.insecure_channel(server.grpc, [
            ("grpc.keepalive_time_ms", 5000), ("grpc.http2.max_pings_without_data", 0)])
        pinging = stock.call("Models.Watch", {"name": "sheet"})
        watch = package.Client(first, retries=0).watch("sheet")
        assert next(pinging) and next(watch)
        paused = package.Client(server.grpc, retries=0).stream_values("sheet", grid=(3000, 3000))
        rows = len(next(paused).values)
        with subprocess.Popen(
                [server.cli.command()[0], "--server", second, "watch", "sheet"], text=True,
                stdout=subprocess.PIPE, stderr=subprocess.PIPE) as command:
            try:
                assert command.stdout.readline()
                complaint, next_change = pool.submit(command.stderr.readline), pool.submit(next,
                                                                                           pinging)
                dead.set()
                assert isinstance(pool.submit(next, watch).exception(60), package.Unavailable)
                assert "stopped answering" in complaint.result(20)
            finally:
                command.kill()
        wait_until(lambda: server.metric("calls_open") <= 2)
        time.sleep(3)
        assert rows + sum(len(part.values) for part in paused) == 3000 ** 2
        server.cli("edit", "sheet", "--at", "1,1", "--weight", 2)
        assert next_change.result(60).change.model.revision == 2
        pinging.cancel()


def test_a_stock_client_can_fetch_a_large_model_and_list_many(tmp_path):
    with Server(tmp_path, "--device", "none") as server:
        client, stock = package.Client(server.grpc), Api(server.grpc)
        stock.channel = grpc.insecure_channel(server.grpc)
        client.create(heavy.rough_net((600, 600), 3), "large")
        with pytest.raises(grpc.RpcError, match="larger than max"):
            stock.call("Models.Get", {"model": {"name": "large"}, "view": "MODEL_VIEW_FULL"})
        pieces = stock.call("Models.Download", {"model": {"name": "large"}})
        assert package.v1.Model.FromString(b"".join(piece.data for piece in pieces)) == client.get(
            "large", full=True)

        pathlib.Path(tmp_path / "face.g2").write_text(trimmed.g2())
        client.import_files(tmp_path / "face.g2", "face")
        wordy = client.get("face", full=True)
        wordy.brep.warnings.extend(f"{number:200}" for number in range(50))
        wordy.units = "m"
        size = client.create(wordy, "wordy").ByteSize()
        for number in range(5_000_000 // size):
            client.create(wordy, f"wordy{number}")
        names, request = [], {"pageSize": 1000}
        while request.get("pageToken") != "":
            page = stock.call("Models.List", request)
            names += [model.name for model in page.models]
            request["pageToken"] = page.next_page_token
        assert len(set(names)) == len(names) == 3 + 5_000_000 // size


def test_forwarded_headers_may_be_lists(batten, server):
    batten("import", rasters.write("dem.tif", rasters.hills(50, 50)), "--name", "dem")
    chain = {"x_forwarded_host": "maps.example:8443 , inner.example",
             "x_forwarded_proto": "https, http"}
    described = json.loads(tiles.fetch(server, "/terrain/dem/terrarium/tile.json", **chain))
    assert described["tiles"][0].startswith("https://maps.example:8443/terrain/dem/")
    for origin, status in (("https://maps.example:8443", 0), ("https://inner.example", 7)):
        response = grpc_web.post(server, "Models.List", {}, origin=origin, **chain)
        assert grpc_web.read(response)[1] == status


def test_a_files_text_cannot_drive_the_terminal_or_forge_a_line(batten):
    pathlib.Path("face.g2").write_text(trimmed.g2())
    batten("import", "face.g2", "--name", "face")
    batten("export", "face", "-o", "face.json")
    face = json.loads(pathlib.Path("face.json").read_text())
    text = "H\xf6he\x1b]0;title\x07\x9b2J\r\x08\nforged"
    face["brep"].update(sourceUnits=text, warnings=[text])
    pathlib.Path("face.json").write_text(json.dumps(face))
    pathlib.Path("table.csv").write_text("x,\x1b[31my\n" + "".join(f"{i},{i}\n" for i in range(9)))
    shown = ""
    for command in (("import", "face.json", "--name", "face"), ("info", "face"), ("list",),
                    ("--json", "info", "face"), ("tessellate", "face", "-o", "face.glb"),
                    ("fit", "table.csv", "--name", "line"),
                    ("import", f"{text}.json", "--name", "a")):
        result = subprocess.run(batten.command(*command), capture_output=True)
        shown += (result.stdout + result.stderr).decode()
    assert "H\xf6he?]0;title" in shown and "\nforged" not in shown
    assert all(character.isprintable() for character in shown.replace("\n", ""))
