"""Opening a terrain of a million pieces and serving a tile, beside the same for a thousand."""

import io
import os
import pathlib
import statistics
import struct
import subprocess
import tarfile
import tempfile
import time

import numpy as np

from bench.common import report
from support import rasters, tiles
from support.programs import Server

ACROSS = int(os.environ.get("ACROSS", 1000))
SIDE = 16
CELL = 1e-4
WEST, NORTH = 10.123456789, 2.987654321
RUNS = 9


def write_delivery(across, down, own_grids):
    """A tar file of GeoTIFFs. With `own_grids`, each is shifted by a fraction of a cell that none
    of the 1,023 before it has."""
    heights = rasters.hills(SIDE, SIDE, "int16")
    heights[0, :2] = 12345, 23456
    template = pathlib.Path(rasters.write(
        "one.tif", heights, crs="EPSG:4326",
        transform=(WEST, CELL, 0, NORTH, 0, -CELL))).read_bytes()
    with tarfile.open("files.tar", "w") as archive:
        for number in range(across * down):
            row, column = divmod(number, across)
            shift = divmod(number % 1024, 32) if own_grids else (0, 0)
            corner = (WEST + (column * SIDE + shift[1] / 32) * CELL,
                      NORTH - (row * SIDE + shift[0] / 32) * CELL)
            content = template.replace(struct.pack("<2d", WEST, NORTH), struct.pack("<2d", *corner))
            # Otherwise all would share their blobs.
            content = content.replace(heights[0, :2].tobytes(), struct.pack("<2h", column, row))
            entry = tarfile.TarInfo(f"{row:04}/{column:04}.tif")
            entry.size = len(content)
            archive.addfile(entry, io.BytesIO(content))
            archive.members.clear()


def store(folder, across, down, own_grids):
    write_delivery(across, down, own_grids)
    with Server(folder, "--max-upload", "100000") as server:
        server.cli("import", "one.tif", "--name", "warm")
        start = time.perf_counter()
        subprocess.run(server.cli.command("import", "files.tar", "--name", "dem"), check=True,
                       capture_output=True)
        grid = server.cli.json("info", "dem")["terrain"]
        assert (int(grid["files"]), grid["grids"]) == (across * down, (across * down) ** own_grids)
        print(f"{across * down} files on {grid['grids']} grids import in "
              f"{time.perf_counter() - start:.0f} s and {server.megabytes('VmHWM'):.0f} MB",
              flush=True)


def first_tile(folder):
    """The milliseconds and the megabytes that it takes a new server. What any terrain needs first,
    such as the geoid, has been loaded, and is not counted."""
    with Server(folder, "--device", "none") as server:
        tiles.raster_tile(server, "warm", *tiles.raster_tile_at(16, WEST + CELL, NORTH - CELL))
        zoom, x, y = tiles.raster_tile_at(16, WEST + 200 * CELL, NORTH - 200 * CELL)
        before, start = server.megabytes(), time.perf_counter()
        tile = tiles.fetch(server, f"/terrain/dem/terrarium/{zoom}/{x}/{y}.png")
        taken = 1000 * (time.perf_counter() - start), server.megabytes("VmHWM") - before
        assert 100 < np.median(tiles.decode_png(tile)) < 160
        return *taken, server.megabytes("VmHWM")


for apart, label in ((False, "on one grid"), (True, "each on its own grid")):
    with tempfile.TemporaryDirectory() as work:
        os.chdir(work)
        store("few", 40, 25, apart)
        store("many", ACROSS, ACROSS, apart)
        few, many = np.moveaxis(
            [[first_tile(folder) for folder in ("few", "many")] for _ in range(RUNS)], 0, 2)
        for what, ours, theirs in zip(("ms", "MB added", "MB in all"), many, few):
            ours, theirs = statistics.median(ours), statistics.median(theirs)
            report(f"first tile, {label}, {what}", ours / theirs, "<=", 2,
                   f"{ours:.1f} against {theirs:.1f}")
