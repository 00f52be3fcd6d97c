"""Blobs in a real S3 server, and sources read from one, through faults."""

import concurrent.futures
import itertools
import pathlib
import shutil
import sqlite3
import subprocess

import numpy as np
import pytest

import batten as package
from support import ground, rasters, tiles
from support.programs import BIN, EXAMPLES, ROOT, Server, refusal_to_start, wait_until
from support.s3 import KEY, SECRET, Relay, environment

HEIGHTS = rasters.hills(1100, 1300)


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    rasters.write("dem.tif", HEIGHTS)


@pytest.fixture
def relay(s3):
    with Relay(s3) as running:
        yield running


def check_heights(server, name="dem"):
    np.testing.assert_allclose(ground.exported(server.cli, name), HEIGHTS, 0, 0.01)


def check_no_secrets(*texts):
    assert not any(secret in text for text in texts for secret in (KEY, SECRET, "Signature="))


def test_blobs_go_to_the_bucket_and_leave_with_their_model(s3, relay):
    blobs = s3.new_folder()
    with s3.server("data", "--blobs", blobs) as server:
        stored = server.cli.json("import", "dem.tif", "--name", "dem")["summary"]["storedBytes"]
        server.cli("import", EXAMPLES / "sheet.json", "--name", "sheet")
        server.cli("edit", "dem", "--flatten", 100, "--region", "500050,4099900,500190,4099970")
        server.cli("rollback", "dem@1")
    assert sum(s3.list(blobs).values()) == pytest.approx(int(stored), 0.02)
    assert pathlib.Path("data/batten.sqlite").stat().st_size < int(stored) / 5
    assert "--blobs" in refusal_to_start()

    with s3.server("data", "--blobs", blobs, "--tile-cache", "0", via=relay) as server:
        place = tiles.raster_tile_at(14, *ground.degrees(600, 600))
        tiles.raster_tile(server, "dem", *place)
        assert 0 < sum(method == "GET" for method, _ in relay.requests) <= 4
        check_heights(server)
        relay.fault = lambda method, path: "drop"
        before = server.metric("s3_requests_total")
        # Another model with the same blobs has nothing in memory.
        check_heights(server, "dem@1")
        assert server.metric("s3_requests_total") == before == len(relay.requests)
        relay.fault = lambda method, path: None
        for name in ("dem", "sheet"):
            server.cli("delete", name)
        wait_until(lambda: not s3.list(blobs))


def test_the_cache_keeps_its_size_and_is_not_trusted(s3):
    blobs = s3.new_folder()
    with s3.server("data", "--blobs", blobs, "--blob-cache", "4") as server:
        server.cli("import", "dem.tif", "--name", "dem", "--max-error", 0)
        server.cli("export", "dem", "-o", "first.batten")
        cached = list(pathlib.Path("data/batten-cache").iterdir())
        assert sum(s3.list(blobs).values()) > 4 << 20
        assert 0 < sum(path.stat().st_size for path in cached) <= 4 << 20
    with s3.server("data", "--blobs", blobs) as server:
        for damage in (lambda data: data[::-1], lambda data: data[:10], None):
            server.cli("export", "dem", "-o", "again.batten")
            assert (pathlib.Path("again.batten").read_bytes()
                    == pathlib.Path("first.batten").read_bytes())
            for path in pathlib.Path("data/batten-cache").iterdir() if damage else ():
                path.write_bytes(damage(path.read_bytes()))


@pytest.mark.parametrize("fault", [
    "drop", "cut", "flip", (503, "SlowDown"), (500, "InternalError"), (400, "RequestTimeout")],
    ids=str)
def test_a_passing_fault_is_not_noticed(s3, relay, fault):
    blobs = s3.new_folder()
    with s3.server("data", "--blobs", blobs, via=relay) as server:
        client = package.Client(server.grpc, retries=0)
        for work in (lambda: client.import_files("dem.tif", "dem"), lambda: check_heights(server)):
            count = itertools.count()
            relay.fault = lambda method, path: fault if next(count) == 0 else None
            work()
            assert next(count) >= (1 if fault in ("cut", "flip") else 2)


def test_a_buckets_own_region_is_learnt(s3, relay):
    moved = iter([(301, "PermanentRedirect", ("x-amz-bucket-region", "eu-west-1"))])
    relay.fault = lambda method, path: next(moved, None)
    with s3.server("data", "--blobs", s3.new_folder(), via=relay):
        assert relay.regions == ["us-east-1", "eu-west-1", "eu-west-1"]


@pytest.mark.parametrize("fault, words", [
    ("drop", "is not serving"), ((503, "SlowDown"), "throttling"),
    ((403, "InvalidAccessKeyId"), "check the server's credentials")], ids=str)
def test_a_lasting_fault_is_named_and_passes(s3, relay, fault, words):
    blobs = s3.new_folder()
    with s3.server("data", "--blobs", blobs, "--log-level", "debug", via=relay) as server:
        client = package.Client(server.grpc, retries=0)
        client.import_files("dem.tif", "dem")
        relay.fault = lambda method, path: fault
        with concurrent.futures.ThreadPoolExecutor() as pool:
            calls = [pool.submit(client.import_files, EXAMPLES / "torus.json", "dem"),
                     pool.submit(client.export, "dem", "copy.tif")]
            tile = tiles.get(server, "/terrain/dem/0/0/0.terrain")
        errors = [str(call.exception()) for call in calls] + [tile.body.decode()]
        assert tile.status in (409, 503)
        assert all(words in error for error in errors), errors
        assert [model.revision for model in client.models()] == [1]
        relay.fault = lambda method, path: None
        check_heights(server)
        assert client.import_files(EXAMPLES / "torus.json", "dem").revision == 2
        check_no_secrets(server.read_log(), *errors)


def test_a_stalled_bucket_holds_no_call_and_no_other_write(s3, relay):
    with s3.server("data", "--blobs", s3.new_folder(), via=relay) as server:
        client = package.Client(server.grpc, retries=0)
        stalls = iter(["stall"] * 2)
        relay.fault = lambda method, path: next(stalls, None) if method == "PUT" else None
        with pytest.raises(package.DeadlineExceeded):
            package.Client(server.grpc, timeout=3).import_files(EXAMPLES / "torus.json", "late")
        wait_until(lambda: server.metric("calls_open") == 0)
        before = len(relay.requests)
        with concurrent.futures.ThreadPoolExecutor() as pool:
            held = pool.submit(client.import_files, "dem.tif", "dem")
            wait_until(lambda: "PUT" in dict(relay.requests[before:]))
            client.import_files(EXAMPLES / "torus.json", "torus")
            assert not held.done() and [model.name for model in client.models()] == ["torus"]
            # The stall is noticed, and the object sent again.
            held.result()
        check_heights(server)


@pytest.mark.parametrize("damage, words", [
    (None, "is missing"), (lambda data: data[:100], "is truncated"),
    (lambda data: data[::-1], "fails its checksum")])
def test_a_damaged_object_is_named_and_can_be_mended(s3, damage, words):
    blobs = s3.new_folder()
    with s3.server("data", "--blobs", blobs) as server:
        server.cli("import", "dem.tif", "--name", "dem")
        [url] = s3.list(blobs)
        whole = s3.get(url)
        for mend in (lambda: s3.put(url, whole),
                     lambda: server.cli("import", "dem.tif", "--name", "again")):
            s3.put(url, damage(whole)) if damage else s3.delete(url)
            shutil.rmtree("data/batten-cache", ignore_errors=True)
            error = server.cli.fails("export", "dem", "-o", "copy.batten")
            assert "DATA_LOSS" in error and f"{url} {words}" in error
            mend()
            server.cli("export", "dem", "-o", "copy.batten")
        check_heights(server)


def test_the_objects_of_a_killed_write_are_collected(s3, relay):
    blobs = s3.new_folder()
    rasters.write("noise.tif", np.random.default_rng(1).random((1800, 1800)))
    with s3.server("data", "--blobs", blobs, via=relay) as server:
        server.cli("import", "dem.tif", "--name", "dem")
        kept = s3.list(blobs)
        puts = iter([None, "stall"])
        relay.fault = lambda method, path: next(puts, None) if method == "PUT" else None
        with subprocess.Popen(server.cli.command(
                "import", "noise.tif", "--name", "noise", "--max-error", 0)) as importing:
            wait_until(lambda: len(s3.list(blobs)) == 2)
            server.kill()
            importing.kill()
    with s3.server("data", "--blobs", blobs) as server:
        server.cli("import", EXAMPLES / "torus.json", "--name", "torus")
        server.cli("delete", "torus")
        wait_until(lambda: s3.list(blobs) == kept)
        assert [model["name"] for model in server.cli.json("list")["models"]] == ["dem"]
        check_heights(server)


def test_a_released_store_is_copied_into_a_bucket_and_out(s3, postgres):
    def copy(*arguments):
        return subprocess.run([BIN / "batten-server", "copy", *arguments, "--s3-endpoint",
                               s3.endpoint], env=environment(), capture_output=True, text=True)

    def rows(path, table):
        return sorted(sqlite3.connect(path).execute(f"SELECT * FROM {table}"))

    shutil.copy(ROOT / "tests/data/stored/1/batten.sqlite", "old.sqlite")
    store, first, second = postgres.new_store(), s3.new_folder(), s3.new_folder()
    assert "copied" in copy("old.sqlite", store, "--blobs", first).stdout
    assert rows("old.sqlite", "state")[0][0] == 1
    assert "name that with --blobs" in copy(store, "lost").stderr
    assert "copied" in copy(store, "between", "--blobs", first, "--to-blobs", second).stdout
    assert s3.list(first).values() and sum(s3.list(first).values()) == sum(s3.list(second).values())
    for url in s3.list(first):
        s3.delete(url)
    assert "is missing" in copy(store, "lost", "--blobs", first).stderr
    assert "copied" in copy("between", "new.sqlite", "--blobs", second).stdout
    for table in ("names", "revisions", "parts", "blobs"):
        assert rows("new.sqlite", table) == rows("old.sqlite", table)


def test_mistaken_settings_show_at_the_start(s3):
    def refusal(*flags, **changes):
        return refusal_to_start("--s3-endpoint", s3.endpoint, *flags, env=environment(**changes))

    blobs = s3.new_folder()
    errors = {
        "SignatureDoesNotMatch": refusal("--blobs", blobs, AWS_SECRET_ACCESS_KEY="wrong"),
        "found no credentials": refusal("--blobs", blobs, AWS_ACCESS_KEY_ID=None),
        "s3://BUCKET": refusal("--blobs", f"s3://{KEY}:{SECRET}@tests/blobs"),
        "no password": refusal("--s3-endpoint", f"http://{KEY}:secret@127.0.0.1:{s3.port}"),
        "overlaps": refusal("--blobs", blobs, "--allow-source", "s3://tests")}
    assert all(words in error for words, error in errors.items()), errors
    check_no_secrets(*errors.values())


@pytest.mark.parametrize("start, end", [("", "\n"), ("\ufeff", " \r\n")])
def test_keys_come_from_the_shared_files(s3, start, end):
    pathlib.Path("credentials").write_text(start + end.join([
        "[work]", "# A comment", f"aws_access_key_id = {KEY}", f"AWS_SECRET_ACCESS_KEY={SECRET}",
        "[default]", "aws_access_key_id = other", "aws_secret_access_key = other"]))
    pathlib.Path("config").write_text("[profile single]\nsso_session = mine\n")
    settings = environment(
        AWS_ACCESS_KEY_ID=None, AWS_SECRET_ACCESS_KEY=None, AWS_ENDPOINT_URL=s3.endpoint,
        AWS_SHARED_CREDENTIALS_FILE="credentials", AWS_CONFIG_FILE="config")
    flags = "--blobs", s3.new_folder()
    with Server("data", *flags, env={**settings, "AWS_PROFILE": "work"}) as server:
        server.cli("import", EXAMPLES / "torus.json", "--name", "torus")
    for profile, words in (("default", "403"), ("single", "sso_session"), ("no", "no profile")):
        assert words in refusal_to_start(*flags, env={**settings, "AWS_PROFILE": profile})


def test_sources_are_read_only_where_allowed(s3, relay):
    root = s3.new_folder()
    for key in ("open/dem.tif", "open/own/dem.tif", "opened/dem.tif", "dem.tif"):
        s3.put(f"{root}/{key}", pathlib.Path("dem.tif").read_bytes())
    with s3.server("data", via=relay) as server:
        assert "--allow-source" in server.cli.fails("import", f"{root}/dem.tif", "--name", "dem")
    pathlib.Path("tokens").write_text(f"all write\nown write source={root}/open/own\n")
    with s3.server("data", "--allow-source", f"{root}/open", "--tokens", "tokens",
                   via=relay) as server:
        for token, key, shard in itertools.product(("all", "own"), (
                "", "/dem.tif", "/opened/dem.tif", "/open/../dem.tif", "/open//dem.tif",
                "/open/own/../../dem.tif", "/open/..\\dem.tif"), ((), ("--shard", "0/1"))):
            error = server.cli.fails("--token", token, "import", root + key, "--name", "a", *shard)
            assert "may not read" in error or "has a folder that is" in error
        assert not relay.requests
        own, every = (package.Client(server.grpc, token=token) for token in ("own", "all"))
        with pytest.raises(package.PermissionDenied, match="token may not read"):
            own.import_files(f"{root}/open/dem.tif", "dem")
        with pytest.raises(package.NotFound, match="no object at"):
            every.import_files(f"{root}/open/%2e%2e/dem.tif", "dem")
        assert own.import_files(f"{root}/open/own", "dem").terrain.columns == HEIGHTS.shape[1]


def test_a_listing_of_many_pages_is_whole_or_an_error(s3, relay):
    root = s3.new_folder() + "/a+b"
    with concurrent.futures.ThreadPoolExecutor(4) as pool:
        list(pool.map(lambda number: s3.put(f"{root}/a+{number}.ovr", b"x"), range(1005)))
    s3.put(f"{root}/z.tif", pathlib.Path("dem.tif").read_bytes())
    with s3.server("data", "--allow-source", root, via=relay) as server:
        for fault in ("flip", (200, "InternalError")):
            relay.fault = lambda method, path: fault if "continuation-token" in path else None
            assert "damaged listing" in server.cli.fails("--retries=0", "import", root, "--name=a")
        relay.fault = lambda method, path: None
        server.cli("import", root, "--name", "dem")
        check_heights(server)


def test_any_command_reads_a_bucket_as_it_would_a_folder(s3):
    pathlib.Path("files/a").mkdir(parents=True)
    # The later wins, and a folder's files come before those of one with a longer name.
    for number, name in enumerate(("a/x +%20é&<.asc", "a-b.asc", ".hidden.asc")):
        ground.tile(f"files/{name}", HEIGHTS[:40, :50] + number, 10 * number, driver="AAIGrid")
    root = s3.upload("files")
    for name in ("dunes.csv", "torus.json", "blobs.npy"):
        s3.put(f"{root}-more/{name}", (EXAMPLES / name).read_bytes())
    with s3.server("data", "--allow-source", f"{root},{root}-more") as server:
        for below in ("", "/a/x +%20é&<.asc"):
            there, here = (server.cli.json("import", source + below, "--name", name)["terrain"]
                           for source, name in ((root, "there"), ("files", "here")))
            assert there["crs"] == here["crs"] and there["transform"] == here["transform"]
            np.testing.assert_array_equal(*(ground.exported(server.cli, name)
                                            for name in ("there", "here")))
        client = package.Client(server.grpc)
        assert client.tessellate(f"{root}-more/torus.json", 0.01).summary.max_error <= 0.01
        assert client.export_meshes([f"{root}-more/torus.json"], "meshes")[0].summary.max_error > 0
        assert client.import_field(f"{root}-more/blobs.npy", "blobs").HasField("field")
        assert "is a folder" in server.cli.fails("eval", "blobs", "--at", f"{root}-more/")
        server.cli("fit", f"{root}-more/dunes.csv", "--tolerance", 0.05, "--name", "dunes")
        assert "cannot go in one" in server.cli.fails("import", root, "dem.tif", "--name", "a")
