"""Imports rasters, and asks for heights as users do."""

import json
import pathlib

import numpy as np

from support import rasters, tiles
from support.programs import ROOT

CASES = ROOT / "tests/data/terrain"
CRS = "EPSG:32611"


def tile(path, heights, column=0, row=0, cell=10, **options):
    """Writes heights whose corner lies so many 10 m cells from that of rasters.UTM."""
    transform = (500000 + 10 * column, cell, 0, 4100000 - 10 * row, 0, -cell)
    return rasters.write(path, heights, transform=transform, **options)


def degrees(columns, rows):
    """Of positions in the grid of rasters.UTM, where samples are at whole numbers."""
    return tiles.convert(CRS, "EPSG:4326", 500005 + 10 * np.asarray(columns, float),
                         4099995 - 10 * np.asarray(rows, float))[:2]


def profile(batten, name, path, *flags):
    """The distances, x, y and heights."""
    text = batten("terrain", name, "--profile=" + ",".join(map(str, np.ravel(path))), *flags)
    return np.loadtxt(text.splitlines(), delimiter=",", skiprows=1, ndmin=2).T


def at(batten, name, longitude, latitude, *flags):
    return profile(batten, name, [longitude, latitude] * 2, "--lonlat", "--samples", 0, *flags)[3,
                                                                                                0]


def lookup(server, name, longitudes, latitudes, more=""):
    """Over HTTP, with NaN for null."""
    lon, lat = (",".join(f"{value:.10f}" for value in np.ravel(values))
                for values in (longitudes, latitudes))
    answer = json.loads(tiles.fetch(server, f"/terrain/{name}/height?lon={lon}&lat={lat}{more}"))
    return np.array(answer["heights"], float)


def evaluate(batten, name, points, *flags):
    text = "\n".join(f"{x!r},{y!r}" for x, y in np.reshape(points, (-1, 2)).tolist())
    rows = batten("eval", name, "--at", "-", *flags, input=text).splitlines()[1:]
    return np.loadtxt(rows, delimiter=",", ndmin=2)


def exported(batten, name, *flags):
    batten("export", name, "-o", "exported.tif", *flags)
    return rasters.heights("exported.tif")


def tile_over(server, name, zoom, longitude, latitude):
    """The longitudes, latitudes and heights of the Terrarium tile that holds a place."""
    return tiles.raster_tile(server, name, *tiles.raster_tile_at(zoom, longitude, latitude))


def said(batten, *arguments):
    """Requires success, and returns standard output and standard error."""
    result = batten.run(*arguments)
    assert result.returncode == 0, result.stderr
    return result.stdout, result.stderr


def delivery(folder, heights, side, ending="tif", **options):
    """Writes heights as square tiles, in a folder for each row."""
    for row in range(0, heights.shape[0], side):
        pathlib.Path(folder, str(row)).mkdir(parents=True)
        for column in range(0, heights.shape[1], side):
            tile(f"{folder}/{row}/{column}.{ending}",
                 heights[row:row + side, column:column + side], column, row, **options)
    return folder
