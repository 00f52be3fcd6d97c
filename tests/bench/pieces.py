"""A delivery of 10,000 tiles beside one file of the same cells, and PMTiles beside GDAL."""

import concurrent.futures
import os
import pathlib
import sqlite3
import statistics
import tempfile

import numpy as np
from osgeo import gdal

from bench.common import DATA, best_time, mean, report
from bench.terrain import write_large
from bench.tiles import gdal_tile, tiles_over, time_tiles
from support import tiles
from support.programs import Server

ACROSS = 100
TILE_SIDE = int(os.environ.get("TILE_SIDE", 128))


def write_tile(source, path, column, row, at=None):
    """One tile of a source, in its own place or `at` another."""
    t = source.GetGeoTransform()
    x, y = at or (column, row)
    dataset = gdal.GetDriverByName("GTiff").Create(path, TILE_SIDE, TILE_SIDE, 1, gdal.GDT_Float32)
    dataset.SetGeoTransform(
        (t[0] + x * TILE_SIDE * t[1], t[1], 0, t[3] + y * TILE_SIDE * t[5], 0, t[5]))
    dataset.SetProjection(source.GetProjection())
    dataset.WriteArray(
        source.ReadAsArray(column * TILE_SIDE, row * TILE_SIDE, TILE_SIDE, TILE_SIDE))


def time_import(source, folder):
    """The best seconds, and the most megabytes. Storing the same blobs again would be quicker."""
    seconds, megabytes = [], []
    for _ in range(3):
        with Server(folder) as server:
            server.cli.run("delete", "dem")
            seconds.append(best_time(1, lambda: server.cli("import", source, "--name", "dem")))
            megabytes.append(server.megabytes("VmHWM"))
    return min(seconds), max(megabytes)


def time_appends(source, folder, across):
    """The median seconds and bytes written for a tile beside the last column."""
    def written(server):
        return int(pathlib.Path(f"/proc/{server.process.pid}/io").read_text().split()[3])

    seconds, sizes = [], []
    with Server(folder) as server:
        for row in range(9):
            write_tile(source, "new.tif", 50, row, (across, row))
            before = written(server)
            seconds.append(
                best_time(1, lambda: server.cli("import", "new.tif", "--name", "dem", "--append")))
            sizes.append(written(server) - before)
    return statistics.median(seconds), statistics.median(sizes)


def compare_deliveries():
    write_large("whole.tif", ACROSS * TILE_SIDE)
    source = gdal.Open("whole.tif")
    for folder, across in (("many", ACROSS), ("few", 10)):
        os.mkdir(folder)
        for row, column in np.ndindex(across, across):
            write_tile(source, f"{folder}/{row}_{column}.tif", column, row)
    os.sync()
    (many, megabytes), (one, _) = time_import("many", "of_many"), time_import("whole.tif", "of_one")
    report("import of 10,000 tiles / of one file", many / one, "<=", 1.5,
           f"{many:.1f} s against {one:.1f}")
    report("import of 10,000 tiles, peak GB", megabytes / 1000, "<=", 1)

    wanted = [tile for zoom in (14, 16, 18) for tile in tiles_over("whole.tif", zoom, 12)]
    times, bodies = {"of_many": [], "of_one": []}, set()
    for folder in list(times) * 3:
        with Server(folder, "--tile-cache", "0") as server:
            seconds, body = time_tiles(server, "dem", wanted, 1)
            times[folder].append(seconds)
            bodies.add(body)
    assert len(bodies) == 1
    many, one = map(min, times.values())
    report("map tile of 10,000 tiles / of one file", many / one, "<=", 1.3,
           f"{many * 1e3:.1f} ms against {one * 1e3:.1f}")

    time_import("few", "of_few")
    many, few = time_appends(source, "of_many", ACROSS), time_appends(source, "of_few", 10)
    report("append to 10,000 tiles / to 100, time", many[0] / few[0], "<=", 1.5,
           f"{many[0] * 1e3:.0f} ms against {few[0] * 1e3:.0f}")
    report("append to 10,000 tiles / to 100, bytes", many[1] / few[1], "<=", 1.5,
           f"{many[1]:,} against {few[1]:,}")


def peer_tiles(places):
    """The bytes of GDAL's tiles, and the last one's heights."""
    dataset, size = gdal.Open("peer.tif"), 0
    for place in places:
        heights = gdal_tile(dataset, *place)
        size += gdal.VSIStatL("/vsimem/tile.png").size
    return size, heights


def compare_archive(server, source, pool):
    """GDAL gets overviews, as coarse tiles need, and every core. It writes no archive."""
    def own():
        server.cli("import", source, "--name", "dem")
        server.cli("export", "dem", "-o", "dem.pmtiles")

    def peer():
        gdal.Translate("peer.tif", str(source), bandList=[1],
                       creationOptions=["TILED=YES"]).BuildOverviews("AVERAGE", [2, 4, 8, 16, 32])
        cores = len(os.sched_getaffinity(0))
        results[:] = pool.map(peer_tiles, [places[first::cores] for first in range(cores)])

    def afresh():
        server.cli.run("delete", "dem")
        return best_time(1, own)

    seconds = min(afresh() for _ in range(3))
    server.cli("export", "dem", "-o", "dem.mbtiles")
    rows = sqlite3.connect("dem.mbtiles").execute(
        "SELECT zoom_level, tile_column, tile_row FROM tiles")
    places, results = [(zoom, x, 2 ** zoom - 1 - y) for zoom, x, y in rows], []
    peer_seconds = best_time(3, peer)
    inner, = tiles_over(source, places[-1][0], 1)
    theirs, ours = peer_tiles([inner])[1], tiles.raster_tile(server, "dem", *inner)[2]
    assert np.median(abs(ours - theirs)[theirs != 0]) < 1
    size, peer_size = os.path.getsize("dem.pmtiles"), sum(size for size, _ in results)
    print(
        f"  {source.name:24} {len(places):5} tiles {seconds:6.2f} / {peer_seconds:6.2f} s; "
        f"{size:11,} / {peer_size:11,} B", flush=True)
    return peer_seconds / seconds, size / peer_size


def compare_archives():
    write_large("hills.tif", 4000)
    names = ("bigtujunga_srtm30.tif", "N44W072.hgt", "slovenia_lidar_1m.tif") if DATA else ()
    with concurrent.futures.ProcessPoolExecutor() as pool, Server("archives") as server:
        speeds, sizes = zip(*(compare_archive(server, source, pool) for source in (
            *(DATA / "terrain" / name for name in names), pathlib.Path("hills.tif"))))
    report("DEM to PMTiles, speed / GDAL's", mean(speeds), ">=", 5, f"worst row {min(speeds):.2f}")
    report("DEM to PMTiles, bytes / GDAL's", mean(sizes), "<=", 1, f"worst row {max(sizes):.2f}")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as work:
        os.chdir(work)
        compare_archives()
        compare_deliveries()
