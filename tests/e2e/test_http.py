"""The HTTP front's headers and refusals."""

import gzip
import socket

import pytest

from support import rasters, tiles
from support.programs import EXAMPLES

ROOT_TILE = "/terrain/web/0/0/0.terrain"


@pytest.fixture(scope="module", autouse=True)
def models(server, tmp_path_factory):
    folder = tmp_path_factory.mktemp("models")
    heights = rasters.hills(50, 50)
    server.cli("import", rasters.write(folder / "a.tif", heights), "--name", "web")
    server.cli("import", rasters.write(folder / "b.tif", heights, crs=None), "--name", "nowhere")
    server.cli("import", folder / "a.tif", "--name", "misplaced", "--crs", "EPSG:4326")
    server.cli("import", EXAMPLES / "torus.json", "--name", "torus")


@pytest.mark.parametrize("path, status, words", [
    ("/elsewhere", 404, "layer.json"),
    ("/terrain/absent/layer.json", 404, "absent"),
    ("/terrain/nowhere/layer.json", 409, "no CRS"),
    ("/terrain/nowhere/terrarium/0/0/0.png", 409, "no CRS"),
    ("/terrain/misplaced/layer.json", 409, "outside its CRS"),
    ("/terrain/torus/layer.json", 409, "not a terrain"),
    ("/terrain/../layer.json", 400, "name"),
    ("/terrain/<b>/layer.json", 400, "name"),
    ("/terrain/web", 400, "malformed"),
    ("/terrain/web/0/0.terrain", 400, "malformed"),
    ("/terrain/web/0/0/0.png", 400, "malformed"),
    ("/terrain/web/0/0/99999999999.terrain", 400, "malformed"),
    ("/terrain/web/0/2/0.terrain", 404, "out of range"),
    ("/terrain/web/-1/0/0.terrain", 404, "out of range"),
    ("/terrain/web/64/0/0.terrain", 404, "out of range"),
    ("/terrain/web/terrarium/9/0/0.png", 404, "out of range"),
])
def test_refusals_say_why(server, path, status, words):
    response = tiles.get(server, path)
    assert (response.status, response.headers["Access-Control-Allow-Origin"]) == (status, "*")
    assert words in response.body.decode()
    assert response.headers["Content-Type"].startswith("text/plain")


def test_methods(server):
    assert tiles.get(server, ROOT_TILE, "POST").status == 405
    assert "Authorization" in tiles.get(server, ROOT_TILE, "OPTIONS").headers[
        "Access-Control-Allow-Headers"]
    head = tiles.get(server, ROOT_TILE, "HEAD")
    assert int(head.headers["Content-Length"]) == len(tiles.fetch(server, ROOT_TILE))


def test_gzip_and_normals_are_negotiated(server):
    plain = tiles.get(server, ROOT_TILE, accept_encoding="gzip;q=0")
    packed = tiles.get(server, ROOT_TILE, accept_encoding="br, gzip")
    lit = tiles.get(server, ROOT_TILE, accept="a/b;extensions=octvertexnormals-watermask")
    assert (plain.headers["Content-Encoding"], packed.headers["Content-Encoding"]) == (None, "gzip")
    assert gzip.decompress(packed.body) == plain.body != lit.body
    assert lit.body.startswith(plain.body) and packed.headers["Vary"] == "Accept, Accept-Encoding"
    assert len({response.headers["ETag"] for response in (plain, packed, lit)}) == 3


def test_a_new_revision_defeats_caches(server, batten):
    batten("import", rasters.write("a.tif", rasters.hills(50, 50)), "--name", "changing")
    tile = "/terrain/changing/terrarium/%d/%d/%d.png" % tiles.raster_tile_at(
        14, *tiles.cell_places("a.tif", 25, 25))
    before = tiles.get(server, tile)
    assert tiles.get(server, tile, if_none_match=before.headers["ETag"]).status == 304
    pinned = tile + "?v=" + tiles.metadata(server, "changing")["version"]
    assert "immutable" in tiles.get(server, pinned).headers["Cache-Control"]
    batten("import", rasters.write("a.tif", rasters.hills(50, 50) + 9), "--name", "changing")
    after = tiles.get(server, pinned, if_none_match=before.headers["ETag"])
    assert (after.status, after.headers["Cache-Control"]) == (200, "no-cache")
    assert after.body != before.body
    batten("delete", "changing")
    assert tiles.get(server, tile).status == 404


def test_tile_urls_follow_a_proxy(server):
    body = tiles.fetch(server, "/terrain/web/mapbox/tile.json", x_forwarded_host="maps.example",
                       x_forwarded_proto="https")
    assert b'"https://maps.example/terrain/web/mapbox/{z}/{x}/{y}.png?v=' in body


def test_stalled_clients_hold_up_nobody(server):
    host, port = server.http.split(":")
    stalled = [socket.create_connection((host, port)) for _ in range(200)]
    for number, connection in enumerate(stalled):
        request = f"GET {ROOT_TILE} HTTP/1.1\r\nHost: a\r\n"
        connection.sendall(((request + "\r\n") * 100 if number % 2 else request).encode())
    assert tiles.metadata(server, "web")["format"] == "quantized-mesh-1.0"
    for connection in stalled:
        connection.close()
