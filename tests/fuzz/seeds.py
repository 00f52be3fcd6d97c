"""Writes the fuzzers' first inputs, made by a real server. Usage: python3 -m fuzz.seeds FOLDER"""

import os
import pathlib
import struct
import sys
import tempfile

import numpy as np

from support import las, rasters, step, step_solids, trimmed
from support.programs import EXAMPLES, Server

ROWS, COLUMNS = 21, 30
# What follows the magic and version of a .batten file.
FIRST_PART = 9
TEXT_MESHES = {
    "b.obj": "v 0 0 0 1 0 0\nv 4 0 0\nv 1 1 0\nv 0 4 0\nvt 0 1\nf 2/1 3/1 4 \\\n-4\n",
    "b.stl": "solid\nfacet normal 0 0 1\nouter loop\nvertex 0 0 0\nvertex 1 0 0\nvertex 0 1 0\n"
             "endloop\nendfacet\nendsolid\n",
    "b.ply": "ply\nformat ascii 1.0\nelement vertex 3\nproperty float x\nproperty float y\n"
             "property float z\nproperty uchar red\nelement tristrips 1\n"
             "property list int int vertex_indices\nend_header\n0 0 0 1\n1 0 0 2\n0 1 0 3\n"
             "4 0 1 2 -1\n"}


def after_part(content, start):
    size = shift = 0
    while True:
        size |= (content[start] & 0x7F) << shift
        start, shift = start + 1, shift + 7
        if content[start - 1] < 0x80:
            return start + size


def write_seeds(batten, folder):
    def save(name, *command):
        batten(*command, "--name", name)
        batten("export", name, "-o", "seed.batten")
        content = pathlib.Path("seed.batten").read_bytes()[:-4]
        (folder / "batten_file" / name).write_bytes(content)
        return content

    save("torus", "import", EXAMPLES / "torus.json")
    save("net", "compress", EXAMPLES / "torus.json", "--max-error", 0.01)
    save("parts", "compress", EXAMPLES / "dunes.csv", "--max-details", 30, "--parts", 2)
    for example in ("rose", "sphere"):
        save(example, "import", EXAMPLES / f"{example}.json")
    save("sheet", "convert", EXAMPLES / "sheet.json", "--to", "blending", "--knot-count", 2)
    batten("edit", "sheet", "--insert-knot", "u=0.3,u=0.2", "--at", "1,1", "--weight", 2)
    batten("export", "sheet", "-o", "slots.batten")
    save("slots", "import", "slots.batten")
    pathlib.Path("few.csv").write_text("0,0,1\n1,0,2\n0,1,0\n1,1,5\n.4,.1,2\n.5,.7,1\n")
    save("tin", "fit", "few.csv", "--method", "tin")
    save("lr", "fit", "few.csv", "--max-gap", 0.3, "--crs", "EPSG:32611")
    save("thb", "compress", EXAMPLES / "dunes.csv", "--method", "thb", "--max-bytes", 2000)
    save("dyadic", "convert", EXAMPLES / "rose.json", "--to", "dyadic", "--max-details", 9)
    save("sum", "fit", EXAMPLES / "ringing.csv", "--method", "exponential")
    save("fractal", "fractal", "--last-level", 3)
    batten("import", rasters.write("a.tif", rasters.hills(ROWS, COLUMNS)), "--name", "dem")
    for edit in ("--add-roughness", "--flatten"):
        batten("edit", "dem", edit, 1, "--region", "500050,4099900,500090,4099950")
    batten("export", "dem", "-o", "edited.batten")
    save("edited", "import", "edited.batten")
    for name, west in (("a.tif", 500000), ("b.tif", 500300), ("c.tif", 500603)):
        rasters.write(name, rasters.hills(ROWS, COLUMNS), transform=(west, 10, 0, 4100000, 0, -10))
    batten("import", "b.tif", "--append", "--name", "dem")
    save("dem", "import", "b.tif", "c.tif", "--append")
    for ending in ("obj", "ply", "stl", "glb"):
        batten("tessellate", "tin", "--tolerance", 1, "-o", folder / f"mesh/a.{ending}")
    batten("tessellate", "tin", "--tolerance", 1, "--compress", "-o", folder / "mesh/b.glb")
    save("mesh", "import", folder / "mesh/a.glb")
    for name, text in TEXT_MESHES.items():
        (folder / "mesh" / name).write_text(text)
    las.write(folder / "points/las", [[1, 2, 3], [4, 5, 6]], [1, 2], 4, 6,
              (34735, struct.pack("<12H", 1, 1, 0, 2, 1024, 0, 1, 1, 3072, 0, 1, 32611)))
    (folder / "points/table").write_text('Title\nx;y;"z (m)"\n1,5;2;3\n# remark\n4;5;6\n')
    (folder / "points/log").write_text(
        'date,time,load\n-,h,kN\n01/02/2024,9:30 PM,"(1,200.5) kN"\n13/02/2024,23:10:05.5,NA\n')
    (folder / "points/airfoil").write_text("NACA 0012\n2. 2.\n\n0 0\n1 .1\n\n0 0\n1 -.1\n")
    saddle = trimmed.geomdl_surface(
        trimmed.geomdl_circle(), trimmed.polyline([0.1, 0.1], [0.2, 0.1], [0.1, 0.2], [0.1, 0.1])
    )
    for name, text in [("a.g2", trimmed.g2()), ("a.obj", trimmed.obj()),
                       ("a.json", trimmed.geomdl(saddle)),
                       ("b.g2", "270 1 0 0 3 2 1 2 3 0 0 1 1 0 0 0 6.283185 -1.570796 1.570796 0"),
                       ("c.g2", "280 1 0 0 3 0 0 0 0 0 0 1 1 0 0 0.5 1 0 6.283185 0 1 1")]:
        (folder / "trimmed" / name).write_text(text)
    save("brep", "import", folder / "trimmed/a.g2")
    grid = np.sin(np.arange(120) / 7).reshape(4, 5, 6)
    for name, array, bound in (("doubles", grid, 0), ("floats", np.asfortranarray(grid, ">f4"), 0),
                               ("bytes", (9 * grid).astype("i1"), 1)):
        np.save(folder / "field" / name, array)
        save(name, "import", folder / f"field/{name}.npy", "--max-error", bound)
    methods = [["--max-error", 1], ["--max-error", 0], ["--snr", 40], ["--snr", 40, "--alpha", 1],
               ["--max-error", 1, "--mask", "1,4,6,4,1"]]
    for kind, dtype in [(1, "int16"), (6, "float64")]:
        samples = rasters.hills(ROWS, COLUMNS, dtype)
        samples[5:9, 3:20] = 0
        rasters.write("a.tif", samples, nodata=0)
        for number, method in enumerate(methods):
            name = f"{dtype}-{number}"
            content = save(name, "compress", "a.tif", *method)
            segments = content[after_part(content, after_part(content, FIRST_PART)):]
            shape = bytes([COLUMNS - 1, ROWS - 1, kind, 0])
            (folder / "block" / name).write_bytes(shape + segments)


def write_step_seeds(folder):
    for make in step_solids.ALL:
        file = step.File("in" if make is step_solids.ball else "mm")
        file.write(folder / make.__name__, make(file)[0])
    file = step.File()
    origin, solid = file.frame(), step_solids.ring(file)[0]
    file.add("INVISIBILITY", [file.paint(step_solids.tetrahedron(file), (1, 0, 0))])
    inner = file.shape(origin, solid)
    outer = file.shape(file.item("MAPPED_ITEM", file.add(
        "REPRESENTATION_MAP", origin, file.shape(step_solids.tetrahedron(file))), origin))
    part = file.product("\\X2\\652F\\X0\\ \\S\\d ä", inner)
    file.refer(part, "other.stp")
    file.use(file.product("top", outer), part, (inner, outer), (origin, origin))
    file.write(folder / "assembly", encoding="cp1252")


if __name__ == "__main__":
    target = pathlib.Path(sys.argv[1]).resolve()
    for fuzzer in ("batten_file", "block", "field", "mesh", "points", "step", "trimmed"):
        (target / fuzzer).mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory() as work, Server(work) as server:
        os.chdir(work)
        write_seeds(server.cli, target)
    write_step_seeds(target / "step")
