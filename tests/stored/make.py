"""Writes a store and .batten files that hold every kind of model, and the values read from them.

Usage: python3 -m stored.make data/stored/NAME
Add a folder for a new kind or a changed format. Those of released formats stay as they are.
"""

import json
import os
import pathlib
import shutil
import sqlite3
import sys
import tempfile

import numpy as np

from stored import shapes
from support import ground, rasters, solids, trimmed
from support.programs import EXAMPLES, Server

TORUS = EXAMPLES / "torus.json"
AREA = "500050,4099900,500190,4099970"


def splines(batten):
    batten("import", TORUS, "--name", "nurbs")
    batten("compress", TORUS, "--max-error", 0.01, "--name", "net")
    batten("compress", TORUS, "--max-error", 0.01, "--mask", "1,4,6,4,1", "--name", "net-mask")
    batten("convert", TORUS, "--to", "blending", "--tolerance", 0.01, "--name", "blending")
    batten("convert", TORUS, "--to", "dyadic", "--tolerance", 0.01, "--name", "dyadic")
    batten("convert", TORUS, "--to", "dyadic", "--method", "bottom-up", "--tolerance", 0.01,
           "--name", "details")
    for name, example in (("arcs", "rose"), ("triangles", "sphere"), ("edited", "sheet")):
        batten("import", EXAMPLES / f"{example}.json", "--name", name)
    batten("edit", "edited", "--insert-knot", "u=0.3", "--at", "1,1", "--weight", 2)
    batten("fractal", "--seed", 7, "--name", "fractal")
    batten("edit", "fractal", "--smooth", 2.5, "--region", "100,100,5000,5000")
    pathlib.Path("saddle.g2").write_text(trimmed.g2())
    batten("import", "saddle.g2", "--name", "brep")
    np.savetxt("signal.csv", np.sin(np.arange(200) / 9))
    batten("compress", "signal.csv", "--max-error", 0.01, "--wavelet", "best", "--parts", 2,
           "--name", "signal")


def terrains(batten):
    x, y = shapes.cell_centres()
    heights = shapes.ground(x, y)
    rasters.write("whole.tif", heights)
    np.savetxt("points.csv", np.c_[x.flat, y.flat, heights.flat][::31], delimiter=",")
    for method in ("lr", "tin"):
        batten("fit", "points.csv", "--method", method, "--name", method,
               *["--tolerance", 0.1, "--max-gap", 60, "--crs", "EPSG:32611"] * (method == "lr"))
    batten("compress", "whole.tif", "--method", "thb", "--max-error", 0.1, "--name", "thb")
    heights[3:6, 80:100] = -9999
    rasters.write("holed.tif", heights, nodata=-9999)
    for name, method in (("closed-loop",) * 2, ("wavelet",) * 2, ("blocks",) * 2):
        batten("compress", "holed.tif", "--method", method, "--max-error", 0.1, "--name", name)
    batten("import", rasters.write("small.tif", heights[:, :9]), "--max-error", 0,
           "--name", "verbatim")
    batten("import", "holed.tif", "--max-error", 0.1, "--name", "earthworks")
    batten("edit", "earthworks", "--add-roughness", 1, "--seed", 3)
    batten("edit", "earthworks", "--flatten", 100, "--region", AREA)
    batten("stack", "earthworks", "lr", "--name", "stack")


def pieces(batten):
    """What version 2 added."""
    heights = shapes.ground(*shapes.cell_centres())
    halves = [ground.tile(f"{first}.tif", heights[:, first:first + 260], first)
              for first in (0, 260)]
    batten("import", *halves, "--max-error", 0.1, "--interpolation", "linear", "--geoid", 30,
           "--name", "appended")
    batten("edit", "appended", "--flatten", 100, "--region", AREA)
    heights[3:6, 280:300] = -9999
    ground.tile(halves[1], heights[:, 260:], 260, nodata=-9999)
    batten("import", halves[1], "--max-error", 0.1, "--append", "--name", "appended")
    batten("import", "whole.tif", ground.tile("fine.tif", heights[:, :200] + 1, 100.3, 2, cell=7),
           "--max-error", 0.1, "--name", "grids")
    batten("stack", "grids", "appended", "--order", "listed", "--name", "stack-listed")


def indexed(batten):
    """What version 3 added."""
    heights = shapes.ground(*shapes.cell_centres())
    batten("import", *(ground.tile(f"small{at}.tif", heights[:, 3 * at:3 * at + 4], 3.01234 * at)
                       for at in range(70)), "--max-error", 0.1, "--name", "indexed")


def meshes(batten):
    points, normals, triangles = solids.torus(12, 8)
    values = [{"name": "red", "type": "SAMPLE_TYPE_UINT8", "numbers": list(range(len(points)))},
              {"name": "height", "numbers": points[:, 2].tolist()}]
    pathlib.Path("mesh.json").write_text(json.dumps({"units": "mm", "mesh": {
        "positions": points.ravel().tolist(), "normals": normals.ravel().tolist(),
        "triangles": triangles.ravel().tolist(), "values": values}}))
    batten("import", "mesh.json", "--name", "mesh")


def fields(batten):
    for name, dtype, bound in (("field", "f8", 0), ("field-floats", "f4", 0),
                               ("field-compressed", "f8", 1e-3)):
        np.save("field.npy", shapes.waves().astype(dtype))
        batten("import", "field.npy", "--spacing", "0.5,1,2", "--origin", "1,2,3",
               "--max-error", bound, "--name", name)
    batten("poisson", EXAMPLES / "plate.json", "--spans", 4, "--name", "solution")
    batten("fit", EXAMPLES / "ringing.csv", "--method", "exponential", "--name", "exponential")


def record(batten, folder):
    values = {}
    for model in batten.json("list")["models"]:
        name = model["name"]
        batten("export", name, "-o", folder / f"{name}.batten")
        for revision in range(1, int(model["revision"]) + 1):
            rows = shapes.sample(batten, f"{name}@{revision}", "stack" in model)
            values[f"{name}@{revision}"] = rows.tolist()
    lines = (f"{json.dumps(key)}: {json.dumps(rows)}" for key, rows in values.items())
    (folder / "values.json").write_text("{\n" + ",\n".join(lines).replace("NaN", "null") + "\n}\n")


if __name__ == "__main__":
    target = pathlib.Path(sys.argv[1]).resolve()
    target.mkdir(parents=True)
    with tempfile.TemporaryDirectory() as work:
        os.chdir(work)
        with Server("data") as server:
            splines(server.cli)
            terrains(server.cli)
            pieces(server.cli)
            indexed(server.cli)
            meshes(server.cli)
            fields(server.cli)
            server.cli("import", TORUS, "--name", "deleted")
            server.cli("delete", "deleted")
            record(server.cli, target)
        sqlite3.connect("data/batten.sqlite").execute("VACUUM").connection.close()
        shutil.copy("data/batten.sqlite", target)
