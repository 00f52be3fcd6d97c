"""Imports and tile exports in shards, against the same done whole and against their sources."""

import base64
import concurrent.futures
import os
import pathlib
import random
import shutil
import subprocess
import zipfile

import numpy as np
import pytest

import batten as package
from support import ground, rasters, tiles
from support.api import Api
from support.programs import EXAMPLES, wait_until
from support.s3 import Relay

HEIGHTS = rasters.hills(1300, 1700)


@pytest.fixture
def relay(s3):
    with Relay(s3) as running:
        yield running


@pytest.fixture
def server(s3, relay, tmp_path):
    with s3.server(tmp_path / "store", "--allow-source", "s3://tests", via=relay) as running:
        yield running


def plain_tiles():
    # Blocks end within tiles, and at their edges, where a rim is another file's.
    ground.delivery("files", HEIGHTS, 256, options=["COMPRESS=DEFLATE", "TILED=YES"])
    return []


def overlapping_with_gaps():
    holed = np.where(HEIGHTS > 190, -9999, HEIGHTS)
    ground.delivery("files", holed, 300, nodata=-9999)
    shutil.rmtree("files/600")
    ground.tile("files/later.tif", (HEIGHTS[:700, :90] + 50).astype("int16"), 480, -30)
    ground.tile("files/huge.tif", np.full((4, 4), 3e38, "float32"), 1690, 1290)
    ground.tile("files/odd.tif", np.full((4, 4), -32767, "float32"), 1600, 100)
    return ["--max-error", 0.3]


def one_file():
    os.mkdir("files")
    ground.tile("files/cog.tif", HEIGHTS, driver="COG", options=["BIGTIFF=YES"])
    return ["--depths", "--height-unit", "ft"]


def sidecars_and_archives():
    ground.delivery("files", HEIGHTS[:600, :700].round(), 200, "asc", driver="AAIGrid")
    with zipfile.ZipFile("files/200.zip", "w") as archive:
        for path in sorted(pathlib.Path("files/200").iterdir()):
            archive.write(path, path.name)
    shutil.rmtree("files/200")
    # Its place and CRS are in its sidecars alone.
    ground.tile("files/bare.tif", HEIGHTS[:300, :300], 700, options=["PROFILE=BASELINE", "TFW=YES"])
    pathlib.Path("files/report.pdf").write_bytes(bytes(100_000))
    pathlib.Path("files/index.csv").write_text("tile,date\n1,2020\n")
    return []


def only_archives():
    os.mkdir("files")
    for column in (0, 600):
        with zipfile.ZipFile(f"files/{column}.zip", "w") as archive:
            archive.write(ground.tile("dem.tif", HEIGHTS[:99, column:column + 600], column))
    pathlib.Path("files/index.csv").write_text("tile,date\n1,2020\n")
    return []


def several_grids():
    os.mkdir("files")
    ground.tile("files/a.tif", HEIGHTS[:900, :1100])
    ground.tile("files/b.tif", HEIGHTS[:600, :600] + 5, 300.4, 100, cell=4)
    rasters.write("files/c.tif", HEIGHTS[:99, :99], crs="EPSG:4326",
                  transform=(-116.99, 1e-4, 0, 36.97, 0, -1e-4))
    return ["--interpolation", "linear"]


def with_bad_files():
    ground.delivery("files", HEIGHTS[:800, :1200], 400)
    os.truncate("files/400/400.tif", 300_000)
    pathlib.Path("files/0/0.tif").write_bytes(b"")
    pathlib.Path("files/broken.zip").write_bytes(b"PK\3\4 and no more")
    return ["--skip-bad"]


def check_same(batten, sharded, whole):
    np.testing.assert_array_equal(ground.exported(batten, sharded), ground.exported(batten, whole))
    ours, expected = (batten.json("info", name) for name in (sharded, whole))
    for model in (ours, expected):
        model["terrain"]["warnings"] = len(model["terrain"].get("warnings", []))
        for key in ("importId", "source"):
            model["terrain"].pop(key, None)
    assert ours["terrain"] == expected["terrain"]
    assert ours["compression"] == pytest.approx(expected["compression"], 1e-12)


@pytest.mark.parametrize("where", ["bucket", "client"])
@pytest.mark.parametrize("write, count", [
    (plain_tiles, 5), (overlapping_with_gaps, 7), (one_file, 16), (sidecars_and_archives, 3),
    (only_archives, 2), (several_grids, 4), (with_bad_files, 2)])
def test_shards_in_any_order_store_what_one_import_does(batten, s3, where, write, count):
    flags = write()
    source = s3.upload("files") if where == "bucket" else "files"
    batten("import", "files", "--name", "whole", *flags)
    order = random.Random(count).sample(range(count), count)
    for done, index in enumerate(order, 1):
        assert "NOT_FOUND" in batten.fails("info", "parts")
        assert [model["name"] for model in batten.json("list")["models"]] == ["whole"]
        for skipped in (False, True):
            result = batten.json("import", source, "--name", "parts", *flags,
                                 "--shard", f"{index}/{count}")
            assert (result["shardsDone"], result.get("skipped", False)) == (done, skipped)
    assert result["model"]["revision"] == "1"
    check_same(batten, "parts", "whole")


def test_shards_at_once_publish_once_and_give_the_sources_heights(batten, client, s3, relay):
    plain_tiles()
    source = s3.upload("files")
    with concurrent.futures.ThreadPoolExecutor(8) as pool:
        results = list(pool.map(lambda index: client.import_shard(
            source, "dem", index // 2, 4, max_error=0), range(8)))
    assert {result.model.revision for result in results} - {0} == {1}
    np.testing.assert_array_equal(ground.exported(batten, "dem"), HEIGHTS)

    before = relay.bytes_sent
    for index in range(4):
        client.import_shard(source, "again", index, 4)
    assert relay.bytes_sent - before < 1.8 * sum(s3.list(source).values())


def test_python_and_the_cli_share_an_import_and_a_changed_file_starts_another(batten, client):
    ground.delivery("files", HEIGHTS, 700)
    client.import_shard("files", "dem", 0, 2)
    first = batten.json("import", "files", "--name", "dem", "--shard", "1/2")
    assert first["model"]["revision"] == "1"
    ground.tile("files/0/0.tif", HEIGHTS[:700, :700] + 1)
    results = [client.import_shard("files", "dem", index, 2) for index in (1, 0)]
    assert results[0].import_id != first["importId"] and not results[0].HasField("model")
    assert ground.exported(batten, "dem")[9, 9] == pytest.approx(HEIGHTS[9, 9] + 1, abs=0.01)
    # After an edit, the latest revision is no longer that import.
    batten("edit", "dem", "--flatten", 100, "--region", "500050,4099900,500190,4099970")
    assert not client.import_shard("files", "dem", 0, 2).skipped
    client.delete("dem")
    assert client.import_shard("files", "dem", 1, 2).shards_done == 1
    client.delete("dem")


def test_appending_in_shards(batten, client):
    ground.tile("base.tif", HEIGHTS[:500], nodata=-1)
    ground.delivery("files", HEIGHTS + 3, 650)
    shutil.rmtree("files/0")
    for name in ("whole", "parts"):
        batten("import", "base.tif", "--name", name)
    batten("import", "files", "--name", "whole", "--append")
    for index in (2, 0, 1, 1):
        result = client.import_shard("files", "parts", index, 3, append=True)
    assert result.model.revision == 2
    check_same(batten, "parts", "whole")

    # Its blocks start elsewhere once the terrain does.
    batten("import", "base.tif", "--name", "moved")
    client.import_shard("files", "moved", 0, 2, append=True)
    batten("import", ground.tile("other.tif", HEIGHTS[:9, :9], -77, -33), "--name", "moved")
    with pytest.raises(package.Aborted, match="run them all again"):
        client.import_shard("files", "moved", 1, 2, append=True)
    assert [client.import_shard("files", "moved", index, 2, append=True).model.revision
            for index in (0, 1)] == [0, 3]


def test_a_bucket_that_fails_is_not_taken_for_bad_files(batten, server, s3, relay):
    plain_tiles()
    source = s3.upload("files")
    client = package.Client(server.grpc, retries=0)
    for fault, error in (("drop", package.Unavailable), ((412, "Changed"), package.Aborted),
                         ((404, "NoSuchKey"), package.NotFound)):
        relay.fault = lambda method, path: fault if path.endswith("512/768.tif") else None
        with pytest.raises(error, match="is not serving|512/768.tif"):
            client.import_shard(source, "dem", 0, 1, skip_bad=True)
    relay.fault = lambda method, path: None
    assert not client.import_shard(source, "dem", 0, 1, skip_bad=True).model.summary.warnings
    np.testing.assert_allclose(ground.exported(batten, "dem"), HEIGHTS, 0, 0.01)


def test_a_killed_server_resumes(s3, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    plain_tiles()
    source, blobs = s3.upload("files"), s3.new_folder()
    flags = "--allow-source", source, "--blobs", blobs
    with Relay(s3) as relay, s3.server("data", *flags, via=relay) as server:
        server.cli("import", source, "--name", "dem", "--shard", "0/3")
        relay.fault = lambda method, path: "stall" if method == "PUT" else None
        relay.requests.clear()
        with subprocess.Popen(server.cli.command(
                "import", source, "--name", "dem", "--shard", "1/3")) as shard:
            wait_until(lambda: "PUT" in dict(relay.requests))
            server.kill()
            shard.kill()
    with s3.server("data", *flags) as server:
        client = package.Client(server.grpc)
        assert not client.models()
        assert [client.import_shard(source, "dem", index, 3).skipped
                for index in range(3)] == [True, False, False]
        np.testing.assert_allclose(ground.exported(server.cli, "dem"), HEIGHTS, 0, 0.01)
        # Publishing sends no block again.
        assert sum(s3.list(blobs).values()) <= client.get("dem").summary.stored_bytes
        client.delete("dem")
        wait_until(lambda: not s3.list(blobs))


def test_any_client_may_send_whole_files_and_mistakes_are_named(batten, server):
    def call(**fields):
        return list(Api(server.grpc).call("Models.ImportShard", {
            "name": "dem", "shard": {"count": 1}, **fields}))[-1].result

    content = pathlib.Path(ground.tile("a.tif", HEIGHTS[:90, :90])).read_bytes()
    files = {"files": [{"name": "a.tif", "content": base64.b64encode(content).decode()}]}
    assert call(source=files).model.terrain.valid_cells == 8100
    for fields, words in (
            ({"shard": {"index": 1, "count": 1}}, "shard is 1/1"), ({}, "files is empty"),
            ({"listing": [{"name": "../a.tif"}]}, "plain path"),
            ({"listing": [{"name": "/a.tif"}]}, "plain path"),
            ({"listing": [{"name": "a.tif", "size": 5}], "supplied": [0], "source": files}, "sent"),
            ({"listing": [{"name": "a.tif"}], "supplied": [1], "source": files}, "sent")):
        with pytest.raises(Exception, match=words):
            call(**fields)
    for shard in ("1/1", "1", "-1/2", "a/b", "0/0"):
        assert "I/N" in batten.fails("import", "a.tif", "--name", "dem", f"--shard={shard}")
    assert "apply to rasters" in batten.fails(
        "import", EXAMPLES / "torus.json", "--name", "dem", "--shard", "0/2")


def files_in(folder):
    return {path.relative_to(folder): path.read_bytes() for path in pathlib.Path(folder).rglob("*")
            if path.is_file() and ".shards" not in path.parts}


@pytest.mark.parametrize("flags, options, metadata", [
    ((), {}, "layer.json"),
    (("--encoding", "terrarium", "--base-url", "https://tiles.example"),
     {"format": "terrarium", "base_url": "https://tiles.example"}, "terrarium/tile.json")])
def test_tiles_in_shards(batten, client, flags, options, metadata):
    for raised in (0, 20):
        batten("import", ground.tile("a.tif", HEIGHTS[:400, :500] + raised), "--name", "dem")
        batten("terrain", "dem", "--tiles", "whole", *flags)
        write = "terrain", "dem", "--tiles", "parts", *flags
        assert "is done; 1 of 3" in batten(*write, "--shard", "2/3")
        assert not client.export_tiles("dem", "parts", 0, 3, **options)
        assert "done already; 2 of 3" in batten(*write, "--shard", "0/3")
        assert os.path.exists(f"parts/{metadata}") == bool(raised)
        assert client.export_tiles("dem", "parts", 1, 3, **options)
        assert files_in("parts") == files_in("whole")
    os.remove(f"parts/{metadata}")
    assert "done already; 3 of 3" in batten(*write, "--shard", "1/3")
    assert client.export_tiles("dem", "alone", **options)
    assert files_in("parts") == files_in("whole") == files_in("alone")


def scattered_grids():
    """Each on a lattice of its own, overlapping, of two cell sizes, and across longitude 180."""
    for number in range(150):
        cell = 2e-4 if number % 7 else 1e-4
        corner = 179.97 + number % 15 * 0.00413, 10 - number // 15 * 0.00371
        rasters.write(f"files/{number:03}.tif", HEIGHTS[number:number + 24, :24] + number,
                      crs="EPSG:4326", transform=(corner[0], cell, 0, corner[1], 0, -cell))
    return 180.0, 9.98


def one_grid():
    ground.delivery("files", HEIGHTS[:600, :700], 25)
    return ground.degrees(350, 300)


@pytest.mark.parametrize("write", [scattered_grids, one_grid])
def test_an_index_gives_the_tiles_that_the_whole_terrain_does(batten, server, write):
    def check(name):
        # Both of these open the whole terrain.
        shutil.rmtree("whole", ignore_errors=True)
        batten("terrain", name, "--tiles", "whole", "--encoding", "terrarium", "--base-url", "a")
        paths = [path.relative_to("whole") for path in pathlib.Path("whole").rglob("*.png")]
        assert len(paths) > 15
        for path in paths:
            assert (tiles.fetch(server, f"/terrain/{name}/{path}")
                    == ("whole" / path).read_bytes()), path
        assert ground.lookup(server, name, *middle)[0] == pytest.approx(
            ground.at(batten, name, *middle), abs=1e-3)

    os.mkdir("files")
    middle = write()
    model = batten.json("import", "files", "--name", "dem")
    assert model["formatVersion"] == 3 and int(model["terrain"]["indexBlobs"]) > 0
    check("dem")
    replaced = sorted(pathlib.Path("files").rglob("*.tif"))[77]
    dataset = rasters.gdal.Open(str(replaced), rasters.gdal.GA_Update)
    dataset.GetRasterBand(1).SetNoDataValue(0)
    dataset.WriteArray(np.triu(dataset.ReadAsArray() + 40))
    del dataset
    assert batten.json("import", replaced, "--name", "dem", "--append")["terrain"]["indexBlobs"]
    batten("export", "dem", "-o", "dem.batten")
    batten("import", "dem.batten", "--name", "copy")
    check("copy")
    if write is one_grid:
        for step in (("edit", "dem", "--flatten", 7, "--region", "503000,4096500,504000,4097500"),
                     ("import", replaced, "--name", "dem", "--append")):
            batten(*step)
            assert ground.lookup(server, "dem", *middle)[0] == pytest.approx(7, abs=0.01)
