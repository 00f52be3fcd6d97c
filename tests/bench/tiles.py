"""Meshes beside Delatin, uncached tiles beside GDAL, and cached tiles beside nginx."""

import http.client
import os
import pathlib
import re
import socket
import statistics
import subprocess
import tempfile
import time

import numpy as np
from osgeo import gdal

from bench.common import DATA, best_time, helper, mean, report
from bench.terrain import write_large
from support import rasters, tiles
from support.programs import ETOPO5, ROOT, Server

WINDOWS = [("bigtujunga_srtm30.tif", 257, (1, 5, 20)), ("bigtujunga_srtm30.tif", 513, (1, 5, 20)),
           ("N44W072.hgt", 1025, (5, 20)), ("slovenia_lidar_1m.tif", 513, (0.1, 0.5, 1)),
           ("minnesota_lidar_1m.tif", 257, (0.1, 0.5))]
HALF_WORLD = 20037508.342789244


def count_triangles(path, heights, tolerance):
    """Requires that they cover the grid within the tolerance at every sample."""
    corners = np.fromfile(path, "<i4").reshape(-1, 3, 2).astype(int)
    low, size = corners.min(1), np.ptp(corners, axis=1) + 1
    counts = size.prod(1)
    owner = np.repeat(np.arange(len(corners)), counts)
    place = np.arange(len(owner)) - (np.cumsum(counts) - counts)[owner]
    points = low[owner] + np.c_[place % size[owner, 0], place // size[owner, 0]]
    arms = corners[owner] - points[:, None]
    weights = np.cross(np.roll(arms, -1, 1), np.roll(arms, -2, 1))
    weights = weights / weights.sum(1)[:, None]
    inside = (weights >= 0).all(1)
    meshed = (weights * heights[corners[..., 1], corners[..., 0]][owner]).sum(1)
    assert len(np.unique(points[inside] @ [1, len(heights)])) == heights.size
    assert abs(meshed - heights[points[:, 1], points[:, 0]])[inside].max() <= tolerance + 1e-9
    return len(corners)


def compare_meshes():
    ratios = []
    for name, side, tolerances in WINDOWS if DATA else [(ETOPO5, 513, (20, 100))]:
        heights = rasters.heights(DATA / "terrain" / name if DATA else name)[:side, :side]
        heights.tofile("heights")
        for tolerance in tolerances:
            arguments = "heights", str(side), str(tolerance), "triangles"
            seconds, = helper("height_mesh_bench", *arguments)
            count = count_triangles("triangles", heights, tolerance)
            peer_seconds = float(subprocess.check_output(
                ["node", ROOT / "tests/bench/delatin.mjs", *arguments]))
            peer_count = count_triangles("triangles", heights, tolerance)
            print(f"  {name!s:24} {side:4} {tolerance:4} m {count:7,} / {peer_count:7,} triangles;"
                  f" {seconds * 1e3:6.1f} / {peer_seconds * 1e3:6.1f} ms", flush=True)
            ratios.append((count / peer_count, peer_seconds / seconds))
    counts, speeds = zip(*ratios)
    report("triangles / Delatin's, worst row", max(counts), "<=", 1.15, f"mean {mean(counts):.2f}")
    report("meshing speed / Delatin's", mean(speeds), ">=", 8, f"worst row {min(speeds):.2f}")


def tiles_over(path, zoom, count):
    """Up to `count` tiles, scattered over the inside of a raster."""
    dataset = gdal.Open(str(path))
    size = dataset.RasterXSize, dataset.RasterYSize
    cells = np.random.default_rng(1).uniform(0.25, 0.75, (2, count)) * np.c_[list(size)]
    places = tiles.cell_places(path, *cells)
    return list(dict.fromkeys(tiles.raster_tile_at(zoom, *place) for place in places.T))


def time_tiles(server, name, wanted, runs):
    """The mean seconds for a tile over one connection, and the last tile."""
    connection, bodies = http.client.HTTPConnection(server.http), []

    def fetch(tile):
        connection.request("GET", "/terrain/%s/terrarium/%d/%d/%d.png" % (name, *tile))
        bodies.append(connection.getresponse().read())

    tiles.metadata(server, name)
    return statistics.mean(best_time(runs, lambda: fetch(tile)) for tile in wanted), bodies[-1]


def gdal_tile(cog, zoom, x, y):
    size = 2 * HALF_WORLD / 2 ** zoom
    west, north = x * size - HALF_WORLD, HALF_WORLD - y * size
    heights = gdal.Warp("", cog, format="MEM", dstSRS="EPSG:3857", width=256, height=256,
                        outputBounds=(west, north - size, west + size, north),
                        resampleAlg="cubic", outputType=gdal.GDT_Float32).ReadAsArray()
    code = ((heights.astype(float) + 32768) * 256 + 0.5).astype(">u4")
    image = gdal.GetDriverByName("MEM").Create("", 256, 256, 3)
    image.WriteArray(code.view("u1").reshape(256, 256, 4).transpose(2, 0, 1)[1:].copy())
    gdal.GetDriverByName("PNG").CreateCopy("/vsimem/tile.png", image)
    return heights


def compare_uncached(server, source, bound):
    """Both sides keep their decoded blocks, and neither keeps tiles."""
    server.cli("import", source, "--name", "dem", "--max-error", bound)
    gdal.Translate("peer.tif", str(source), format="COG", creationOptions=[
        "COMPRESS=LERC_ZSTD", f"MAX_Z_ERROR={bound}", "RESAMPLING=AVERAGE"])
    cog = gdal.Open("peer.tif")
    deepest = tiles.metadata(server, "dem", "terrarium/tile.json")["maxzoom"]
    for zoom in range(deepest - 3, deepest + 1):
        wanted = tiles_over(source, zoom, 8)
        seconds, body = time_tiles(server, "dem", wanted, 5)
        peer = statistics.mean(best_time(5, lambda: gdal_tile(cog, *tile)) for tile in wanted)
        assert np.median(abs(tiles.decode_png(body) - gdal_tile(cog, *wanted[-1]))) < 2 * bound
        print(f"  {source.name:24} zoom {zoom} {seconds * 1e3:5.2f} / {peer * 1e3:5.2f} ms;"
              f" {len(body):7,} / {gdal.VSIStatL('/vsimem/tile.png').size:7,} B", flush=True)
        yield peer / seconds


def requests_per_second(url):
    text = subprocess.check_output(
        ["wrk", "-t1", "-c32", "-d4s", "-H", "Accept-Encoding: gzip", url], text=True)
    assert "Non-2xx" not in text and "Socket errors" not in text, text
    return float(re.search(r"Requests/sec: *([\d.]+)", text)[1])


def compare_cached(server, source):
    server.cli("import", source, "--name", "dem")
    middle = tiles.cell_places(source, 300, 300)
    paths = {"png": "/terrain/dem/terrarium/%d/%d/%d.png" % tiles.raster_tile_at(13, *middle),
             "mesh": "/terrain/dem/%d/%d/%d.terrain" % tiles.mesh_tile_at(14, *middle)}
    with socket.create_server(("127.0.0.1", 0)) as free:
        port = free.getsockname()[1]
    here = pathlib.Path.cwd()
    here.chmod(0o755)
    temporary = "".join(f"{kind}_temp_path {here}/{kind};"
                        for kind in ("client_body", "proxy", "fastcgi", "uwsgi", "scgi"))
    (here / "nginx.conf").write_text(
        f"daemon off; pid {here}/nginx.pid; worker_processes auto; events {{}} http {{ {temporary}"
        " access_log off; sendfile on; tcp_nopush on; open_file_cache max=100;"
        f" keepalive_requests 100000000; server {{ listen 127.0.0.1:{port}; root {here}; }} }}")
    with subprocess.Popen(["/usr/sbin/nginx", "-e", "stderr", "-c", here / "nginx.conf"]) as nginx:
        try:
            time.sleep(1)
            for name, path in paths.items():
                size = (here / name).write_bytes(tiles.fetch(server, path, accept_encoding="gzip"))
                own = requests_per_second(f"http://{server.http}{path}")
                peer = requests_per_second(f"http://127.0.0.1:{port}/{name}")
                report(f"cached {name} tiles per second / nginx's", own / peer, ">=", 0.5,
                       f"{own:,.0f} against {peer:,.0f}, {size:,} B")
        finally:
            nginx.terminate()


def compare_sizes():
    """Times tiles of the zoom that matches the cells: the first time, and then again."""
    seconds = []
    for side in (2000, 20_000):
        write_large("large.tif", side)
        with Server(f"data{side}") as server:
            server.cli("import", "large.tif", "--name", "large", "--max-error", 0.1)
        subprocess.run("sync", check=True)
        first, again = [], []
        for tile in tiles_over("large.tif", 17, 12):
            with Server(f"data{side}", "--tile-cache", "0") as server:
                time_tiles(server, "large", [tiles.raster_tile_at(
                    19, *tiles.cell_places("large.tif", 100, 100))], 1)
                first.append(time_tiles(server, "large", [tile], 1)[0])
                again.append(time_tiles(server, "large", [tile], 5)[0])
        seconds.append((statistics.mean(first), statistics.mean(again)))
    for measure, small, large in zip(("blocks not decoded", "blocks decoded"), *seconds):
        report(f"tile of 20,000² / of 2,000², {measure}", large / small, "<=", 1.5,
               f"{large * 1e3:.1f} ms against {small * 1e3:.1f}")


def main():
    compare_meshes()
    sources = {pathlib.Path(rasters.write("hills.tif", rasters.hills(1500, 1500))): 0.1}
    if DATA:
        sources = {DATA / "terrain" / name: bound for name, bound in (
            ("bigtujunga_srtm30.tif", 1), ("N44W072.hgt", 1), ("slovenia_lidar_1m.tif", 0.1))}
    with Server("data", "--tile-cache", "0") as server:
        speeds = [speed for pair in sources.items() for speed in compare_uncached(server, *pair)]
    report("uncached tile speed / GDAL's", mean(speeds), ">=", 3, f"worst row {min(speeds):.2f}")
    with Server("data") as server:
        compare_cached(server, next(iter(sources)))
    compare_sizes()


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as work:
        os.chdir(work)
        main()
