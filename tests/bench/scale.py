"""Sharded imports beside whole ones, edits during an import, and tiles from a bucket."""

import concurrent.futures
import itertools
import os
import pathlib
import resource
import statistics
import subprocess
import tempfile
import time

import numpy as np
from osgeo import gdal

from bench.common import report, use_python_client
from bench.terrain import write_large
from bench.tiles import tiles_over
from support import tiles
from support.postgres import Postgres, sql
from support.programs import EXAMPLES, Server
from support.s3 import S3

batten = use_python_client()

SIDE = int(os.environ.get("SIDE", 16_000))
# A square kilometre at 1 m, as lidar is usually delivered.
TILE_SIDE = 1000
SHARDS = 16
RUNS = int(os.environ.get("RUNS", 3))
RAISE = {"index": (2, 2), "transform": {"translation": (0, 0, 0.001)}}


def write_delivery():
    write_large("whole.tif", SIDE)
    os.mkdir("files")
    for row, column in itertools.product(range(0, SIDE, TILE_SIDE), repeat=2):
        gdal.Translate(f"files/{row}_{column}.tif", "whole.tif",
                       srcWin=(column, row, TILE_SIDE, TILE_SIDE),
                       creationOptions=["COMPRESS=DEFLATE", "PREDICTOR=3", "TILED=YES"])


def timed(work):
    start = time.perf_counter()
    work()
    return time.perf_counter() - start


def cpu_of_import(server, source, name, shards):
    """Of the server and the commands together. Four shards run at a time."""
    def used():
        return server.cpu_seconds() + sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2])

    before = used()
    with concurrent.futures.ThreadPoolExecutor(4) as pool:
        list(pool.map(lambda flags: server.cli("import", source, "--name", name, *flags), [
            ("--shard", f"{index}/{shards}") for index in range(shards)] or [()]))
    return used() - before


def compare_shards(server, source, label):
    seconds = {0: [], SHARDS: []}
    for _, shards in itertools.product(range(RUNS), seconds):
        server.cli.run("delete", f"in-{shards}")
        server.wait_until_idle()
        seconds[shards].append(cpu_of_import(server, source, f"in-{shards}", shards))
    # A .batten file is a short manifest, and then the coded heights and a checksum.
    coded = []
    for shards in seconds:
        server.cli("export", f"in-{shards}", "-o", "copy.batten")
        data = pathlib.Path("copy.batten").read_bytes()
        coded.append(data[11 + (data[9] & 127) + (data[10] << 7):-4])
    # The RMS error stands near the end, and is summed in another order.
    differing = np.flatnonzero(np.frombuffer(coded[0], "u1") != np.frombuffer(coded[1], "u1"))
    assert len(differing) <= 2 and all(differing > len(coded[0]) - 10_000)
    whole, parts = map(statistics.median, seconds.values())
    report(f"CPU of {SHARDS} shards / of one import, {label}", parts / whole, "<=", 1.15,
           f"{parts:.1f} s ({min(seconds[SHARDS]):.1f} to {max(seconds[SHARDS]):.1f}) against "
           f"{whole:.1f}; {8 * len(coded[0]) / SIDE ** 2:.2f} bits a cell")


def compare_edits(editor, importer, label):
    """Edits come 20 ms apart, as those of a drag do."""
    client = batten.Client(editor.grpc)
    client.import_files(EXAMPLES / "sheet.json", "sheet")

    def edit():
        time.sleep(0.02)
        return 1000 * timed(lambda: client.edit("sheet", RAISE))

    alone, during, storing, stage = [], [], [], [""]
    other = batten.Client(importer.grpc, on_progress=lambda name, _: stage.append(name))
    for run in range(RUNS):
        importer.wait_until_idle()
        alone += [edit() for _ in range(100)]
        with concurrent.futures.ThreadPoolExecutor() as pool:
            importing = pool.submit(other.import_files, "whole.tif", "large", max_error=run / 500)
            while not importing.done():
                if stage[-1] in ("compressing", "storing"):
                    (storing if stage[-1] == "storing" else during).append(edit())
                else:
                    time.sleep(0.02)
            importing.result()
        stage.append("")
    usual = statistics.median(alone)
    for when, times in (("an import", during + storing), ("its storing alone", storing)):
        report(f"edit during {when} / alone, {label}", statistics.median(times) / usual, "<=", 2,
               "{:.1f} ms, 95% within {:.1f}, at worst {:.0f}; alone {:.1f} and {:.1f}".format(
                   *np.percentile(times, [50, 95, 100]), usual, np.percentile(alone, 95)))


def count_requests(s3, flags):
    """Each tile is the first of a new server, which has only opened the terrain."""
    wanted = [tile for zoom in (13, 14, 15, 16, 17) for tile in tiles_over("whole.tif", zoom, 3)]
    cold, again = [], []
    for tile in wanted:
        with s3.server("cold", *flags, "--tile-cache", "0", "--device", "none") as server:
            tiles.metadata(server, f"in-{SHARDS}")
            for counts in (cold, again):
                before = server.metric("s3_requests_total")
                tiles.raster_tile(server, f"in-{SHARDS}", *tile)
                counts.append(server.metric("s3_requests_total") - before)
    report("S3 requests for an uncached tile, median", statistics.median(cold), "<=", 4,
           "by zoom from 13 to 17: " + " ".join(f"{count:.0f}" for count in cold))
    report("S3 requests for it again, at most", max(again), "<=", 0)


with tempfile.TemporaryDirectory() as work, S3() as s3, Postgres() as postgres:
    os.chdir(work)
    write_delivery()
    bucket = s3.upload("files")
    print(f"{SIDE} x {SIDE} floats in {sum(s3.list(bucket).values()) / 1e6:.0f} MB")
    subprocess.run("sync", check=True)
    store = postgres.new_store()
    settings = "--store", store, "--blobs", s3.new_folder(), "--allow-source", bucket
    with s3.server("a", *settings) as first:
        compare_shards(first, bucket, "from a bucket")
        compare_shards(first, "files", "from a client")
        print(f"the server's peak is {first.megabytes('VmHWM'):.0f} MB")
    store = postgres.new_store()
    settings = "--store", store, *settings[2:]
    with s3.server("a", *settings) as first, s3.server("b", *settings) as second:
        empty = int(sql(store, "SELECT pg_database_size(current_database())"))
        cpu_of_import(first, bucket, f"in-{SHARDS}", SHARDS)
        size = int(sql(store, "SELECT pg_database_size(current_database())")) - empty
        print(f"PostgreSQL takes {size / SIDE ** 2 * 1e6:.0f} bytes for a million cells")
        count_requests(s3, settings)
        compare_edits(first, second, "S3")
    store = postgres.new_store()
    with Server("c", "--store", store) as first, Server("d", "--store", store) as second:
        compare_edits(first, second, "PostgreSQL")
    with Server("e") as only:
        compare_edits(only, only, "SQLite")
