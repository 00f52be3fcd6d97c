"""A disk that is really full, space after a delete, and a store that was cut short."""

import contextlib
import itertools
import os
import pathlib
import shutil
import sqlite3
import subprocess

import numpy as np
import pytest

import batten as package
from support import heavy, rasters, tiles
from support.programs import EXAMPLES, ROOT, Server, refusal_to_start, wait_until


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


class Disk:
    """A file system of 24 MiB at "data", which only commands run `within` it see there."""

    def __init__(self, keeper):
        here = pathlib.Path.cwd()
        self.within = ["nsenter", f"--target={keeper.pid}", "--user", "--mount",
                       "--preserve-credentials", f"--wd={here}"]
        self.path = pathlib.Path(f"/proc/{keeper.pid}/root{here}/data")

    def serve(self):
        return Server(pathlib.Path("data").absolute(), "--device", "none", within=self.within)

    def free(self):
        return shutil.disk_usage(self.path).free

    def fill(self):
        with contextlib.suppress(OSError), open(self.path / "filler", "ab", 0) as filler:
            while True:
                filler.write(bytes(4096))


@pytest.fixture
def disk():
    os.mkdir("data")
    with subprocess.Popen(
            ["unshare", "--map-root-user", "--mount", "sh", "-c",
             "mount -t tmpfs -o size=24m none data && echo made && cat"],
            stdin=subprocess.PIPE, stdout=subprocess.PIPE) as keeper:
        if not keeper.stdout.readline():
            pytest.skip("no file system can be mounted here")
        yield Disk(keeper)


def noise(side, seed):
    points = np.random.default_rng(seed).random((side, side, 3))
    return package.nurbs(points, [heavy.clamped(side, 3)] * 2, [3, 3])


@pytest.mark.parametrize("side", [150, 400])
def test_a_store_that_has_filled_its_disk_can_be_emptied(disk, side):
    with disk.serve() as server:
        client, empty = package.Client(server.grpc), disk.free()
        with pytest.raises(package.ResourceExhausted, match="disk is full"):
            for count in itertools.count():
                client.create(noise(side, count), f"m{count}")
        assert len(client.models()) == count > 2
        wait_until(lambda: b"disk is full" in tiles.get(server, "/readyz").body)
        client.delete("m0")
        client.create(noise(side, count), f"m{count}")
        for number in range(1, count + 1):
            stored = client.get(f"m{number}", full=True).nurbs.patches[0]
            assert stored.control_points == noise(side, number).nurbs.patches[0].control_points
            client.delete(f"m{number}")
        wait_until(lambda: tiles.get(server, "/readyz").status == 200)
        assert disk.free() > empty - 100_000


@pytest.mark.parametrize("restart", [False, True], ids=["running", "restarted"])
def test_delete_works_when_another_program_has_taken_every_byte(disk, restart):
    shutil.copy(ROOT / "tests/data/stored/1/batten.sqlite", disk.path)
    with contextlib.ExitStack() as stack:
        server = stack.enter_context(disk.serve())
        # The first has so much behind it that moving that into its place takes more than the spare.
        for name, side in (("first", 480), ("second", 480)):
            package.Client(server.grpc).create(noise(side, len(name)), name)
        if restart:
            stack.close()
        disk.fill()
        if restart:
            server = stack.enter_context(disk.serve())
        client = package.Client(server.grpc)
        wait_until(lambda: tiles.get(server, "/readyz").status == 503)
        client.delete("first")
        assert disk.free() > 4 << 20
        client.import_files(EXAMPLES / "torus.json", "torus")
        assert client.get("second", full=True).nurbs.patches[0].control_points == noise(
            480, 6).nurbs.patches[0].control_points


def test_space_comes_back_from_a_terrain_on_a_map_and_from_one_being_read():
    def size():
        return sum(path.stat().st_size for path in pathlib.Path("data").glob("batten.sqlite*"))

    heights = np.random.default_rng(1).integers(0, 3000, (1200, 1200), "int16")
    with Server("data") as server:
        client = package.Client(server.grpc)
        client.import_files(rasters.write("dem.tif", heights), "dem")
        client.create(heavy.model(stack={"members": ["dem"]}), "stack")
        for name in ("dem", "stack"):
            tiles.fetch(server, f"/terrain/{name}/terrarium/0/0/0.png")
        assert size() > 2e6
        client.delete("dem")
        assert size() < 2e5

        client.import_files("dem.tif", "dem")
        with client.stream_values("dem", grid=(9000, 9000)) as stream:
            next(stream)
            client.delete("dem")
            assert size() > 2e6 and next(stream)
        wait_until(lambda: size() < 2e5)


@pytest.mark.parametrize("crashed", [False, True], ids=["stopped", "crashed"])
def test_a_truncated_store_is_refused_and_left_as_it_is(crashed):
    store = pathlib.Path("data/batten.sqlite")
    with Server("data") as server:
        package.Client(server.grpc).create(noise(200, 1), "first")
    with Server("data") as server:
        server.cli("import", EXAMPLES / "torus.json", "--name", "torus")
        if crashed:
            server.kill()
    whole = store.read_bytes()
    for length in (0, 1, 100, 4096, len(whole) // 2, *[len(whole) - 1] * (not crashed)):
        store.write_bytes(whole[:length])
        assert f"truncated, to {length} bytes" in refusal_to_start()
        assert "truncated" in refusal_to_start("copy", "data", "backup")
        assert store.stat().st_size == length
    if crashed:
        store.unlink()
        assert "missing" in refusal_to_start()
    store.write_bytes(whole)
    with Server("data") as server:
        assert [model.name for model in package.Client(server.grpc).models()] == ["first", "torus"]
    with contextlib.closing(sqlite3.connect(store)) as database:
        assert database.execute("PRAGMA integrity_check").fetchone() == ("ok",)
