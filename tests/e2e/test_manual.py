"""Runs the examples of the README and the docs, each page against a server of its own.

test_install.py has the C++ example. Commands that build or deploy are run by the tests of those.
"""

import json
import os
import re
import shutil
import subprocess
import sys

import numpy as np
import pytest

from support import las, manual, rasters, tiles
from support.programs import BIN, ROOT, Server

BUILDING = re.compile(r"^(deploy/|tests/|cmake |pip |sudo |docker |helm ).*\n", re.M)

# The models that a page takes to be there already.
STORED = {
    "clients.md": ["import docs/examples/torus.json --name torus", "import dem.tif --name site"],
    "compression.md": ["import teapot.bpt --name hull"],
    "maps.md": ["import dem.tif --name region", "fit survey.csv --name survey --crs EPSG:32611"],
    "terrain.md": ["import N44W072.hgt N44W073.hgt --name hills"],
    "splines.md": ["import docs/examples/torus.json --name torus"],
}


@pytest.fixture(scope="module")
def files(tmp_path_factory):
    folder = tmp_path_factory.mktemp("files")
    (folder / "docs").symlink_to(ROOT / "docs")
    shutil.copy("/usr/share/opencascade/data/step/screw.step", folder / "part.step")
    (folder / "cad").mkdir()
    shutil.copy(folder / "part.step", folder / "cad")
    rasters.write(folder / "dem.tif", rasters.hills(100, 100))
    for name in ("N44W072.hgt", "N44W073.hgt"):
        rasters.hills(1201, 1201, ">i2").tofile(folder / name)
    (folder / "county").mkdir()
    shutil.copy(folder / "dem.tif", folder / "county")
    shutil.make_archive(folder / "resurvey", "zip", folder / "county")
    (folder / "teapot.bpt").write_text("5\n" + "".join(
        "3 3\n" + "".join(f"{i + 3 * patch} {j} {j * (3 - j)}\n" for i, j in np.ndindex(4, 4))
        for patch in range(5)))
    x, y = 200 * np.random.default_rng(1).random((2, 2000))
    ground = np.c_[x, y, 5 * np.sin(x / 40) * np.cos(y / 30)]
    las.write(folder / "tile.las", ground, [2] * len(ground), 2, 1)
    for name, part in (("survey", ground), ("new", ground[:1000]), ("old", ground[1000:])):
        np.savetxt(folder / f"{name}.csv", part + (500300, 4099300, 0), "%.3f", ",")
    t = np.linspace(0, 2 * np.pi, 512)
    np.savetxt(folder / "signal.csv", np.sin(t))
    np.savetxt(folder / "sensor.csv", np.c_[t, np.sin(t)], delimiter=",")
    x, y, z = np.random.default_rng(2).random((3, 600))
    for name, columns in (
            ("log", (t, np.sin(t) + z[:512] / 10)), ("calibration", (t, t ** 2 / 4)),
            ("outline", (np.cos(t[1:]), np.sin(t[1:]))),
            ("scan", (np.cos(4 * x), y, np.sin(4 * x))),
            ("field", (x, y, z, x * y + z))):
        np.savetxt(folder / f"{name}.csv", np.transpose(columns), delimiter=",")
    np.savetxt(folder / "gps.csv", np.c_[t, np.cos(t), np.sin(t), t], delimiter=",",
               header="time,east,north,alt", comments="")
    wing = np.c_[(1 + np.cos(t)) / 2, 0.06 * np.sin(t)][::7]
    np.savetxt(folder / "naca2412.dat", wing, "%.6f", header="NACA 2412", comments="")
    return folder


@pytest.mark.parametrize("page", manual.PAGES, ids=lambda page: page.name)
def test_the_examples_work(page, files, tmp_path, monkeypatch):
    for target in re.findall(r"\]\((?!http)([^)# ]+)[)#]", page.read_text()):
        assert (page.parent / target).exists(), target
    monkeypatch.chdir(shutil.copytree(files, tmp_path / "work", symlinks=True))
    with Server(tmp_path / "data") as server:
        environment = {
            **os.environ, "BATTEN_SERVER": server.grpc, "PATH": f"{BIN}:{os.environ['PATH']}",
            "PYTHONPATH": str(ROOT / "client/python/src")}
        os.symlink(tmp_path / "data", "models")
        for command in STORED.get(page.name, []):
            server.cli(*command.split())
        # The file has an end here.
        shell = BUILDING.sub("", "".join(manual.examples(page, "sh"))).replace("+1 -f ", "+1 ")
        python = "".join(manual.examples(page, "python"))
        for command in (["bash", "-euxo", "pipefail", "-c", shell], [sys.executable, "-c", python]):
            result = subprocess.run(command, env=environment, capture_output=True, text=True)
            assert result.returncode == 0, result.stderr[-2000:]
        for model in manual.examples(page, "json"):
            (tmp_path / "model.json").write_text(json.dumps(json.loads(model)))
            server.cli("import", tmp_path / "model.json", "--name", "example")
        for script in manual.examples(page, "js"):
            [path] = re.findall(r'"http://127.0.0.1:8080(.*?)"', script)
            assert json.loads(tiles.fetch(server, re.sub("/$", "/layer.json", path)))["tiles"]
