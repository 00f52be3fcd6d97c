"""What earlier builds stored opens, and holds what it held. stored/make.py wrote the files."""

import concurrent.futures
import json
import shutil
import sqlite3
import subprocess

import numpy as np
import pytest

from stored import shapes
from support import ground, rasters
from support.api import Api
from support.postgres import sql
from support.programs import EXAMPLES, ROOT, Server

FOLDERS = sorted((ROOT / "tests/data/stored").iterdir())


@pytest.fixture(scope="module", params=FOLDERS, ids=lambda folder: folder.name)
def folder(request):
    return request.param


@pytest.fixture(scope="module")
def old(folder, tmp_path_factory):
    data = tmp_path_factory.mktemp("old")
    shutil.copy(folder / "batten.sqlite", data)
    with Server(data) as running:
        yield running.cli


def recorded(folder):
    return json.loads((folder / "values.json").read_text())


def check(batten, model, rows):
    found = shapes.sample(batten, model, model.startswith("stack"))
    np.testing.assert_allclose(found, np.array(rows, float), 1e-9, 1e-9, err_msg=model)


def test_every_revision_in_the_store_has_its_values(folder, old):
    for model, rows in recorded(folder).items():
        check(old, model, rows)


def test_a_released_postgres_store_is_migrated_by_replicas_that_start_together(postgres, tmp_path):
    released, store = ROOT / "tests/data/stored/1", postgres.new_store()
    script = [(ROOT / "tests/data/postgres-1.sql").read_text()]
    rows = sqlite3.connect(shutil.copy(released / "batten.sqlite", tmp_path))
    for table in ("state", "names", "revisions", "parts", "blobs", "receipts"):
        script.append(f"COPY batten.{table} FROM STDIN WITH CSV;")
        script += [",".join(f"\\x{value.hex()}" if isinstance(value, bytes) else str(value)
                            for value in row) for row in rows.execute(f"SELECT * FROM {table}")]
        script.append("\\.")
    subprocess.run(["psql", "-Xq", "--set=ON_ERROR_STOP=1", store], input="\n".join(script + [""]),
                   text=True, check=True)
    assert sql(store, "SELECT format FROM batten.state") == "1"
    with concurrent.futures.ThreadPoolExecutor() as pool:
        replicas = list(pool.map(lambda name: Server(tmp_path / name, "--store", store), "ab"))
    with replicas[0] as first, replicas[1] as second:
        assert sql(store, "SELECT format FROM batten.state") == "2"
        for model, values in recorded(released).items():
            check(first.cli, model, values)
        assert second.cli.json("rollback", "edited@1")["revision"] == "3"


def test_every_file_has_its_values(folder, batten):
    latest = {model.split("@")[0]: rows for model, rows in recorded(folder).items()}
    assert set(latest) == {path.stem for path in folder.glob("*.batten")}
    for name in sorted(latest, key=lambda name: name.startswith("stack")):
        batten("import", folder / f"{name}.batten", "--name", name)
        check(batten, name, latest[name])


def test_the_newest_store_holds_every_kind_of_model(tmp_path):
    shutil.copy(FOLDERS[-1] / "batten.sqlite", tmp_path)
    with Server(tmp_path) as server:
        models = Api(server.grpc).call("Models.List", {}).models
    kinds = models[0].DESCRIPTOR.oneofs_by_name["geometry"].fields
    assert {model.WhichOneof("geometry") for model in models} == {kind.name for kind in kinds}


@pytest.mark.parametrize("name, error", [
    ("nurbs", 1e-12),
    *((name, 0.01) for name in ("net", "net-mask", "blending", "dyadic", "details"))])
def test_the_tori_are_tori(old, tmp_path, name, error):
    old("eval", name, "--grid", "40x40", "-o", tmp_path / "points.npy")
    assert shapes.off_torus(np.load(tmp_path / "points.npy")) <= error


@pytest.mark.parametrize("name", ["closed-loop", "wavelet", "blocks", "earthworks@1"])
def test_the_terrains_are_their_source(old, tmp_path, name):
    expected = shapes.ground(*shapes.cell_centres())
    expected[3:6, 80:100] = np.nan
    old("export", name, "-o", tmp_path / "copy.tif")
    np.testing.assert_allclose(rasters.heights(tmp_path / "copy.tif"), expected, 0, 0.1)


@pytest.mark.parametrize("name", ["closed-loop", "wavelet", "blocks", "earthworks"])
def test_the_terrains_can_be_appended_to(folder, tmp_path, monkeypatch, name):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "data").mkdir()
    shutil.copy(folder / "batten.sqlite", "data")
    added = rasters.hills(30, 100)
    with Server("data") as server:
        before = ground.exported(server.cli, name)
        server.cli("import", ground.tile("more.tif", added, -7, shapes.ROWS), "--name", name,
                   "--append", "--max-error", 0)
    with Server("data") as server:
        after = ground.exported(server.cli, name)
        for model, rows in recorded(folder).items():
            if model.startswith(name):
                check(server.cli, model, rows)
    np.testing.assert_array_equal(after[:shapes.ROWS, 7:], before)
    np.testing.assert_array_equal(after[shapes.ROWS:, :100], added)
    assert np.isnan(after[shapes.ROWS:, 100:]).all()


@pytest.mark.parametrize("name, error", [
    ("field", 1e-15), ("field-floats", 2e-7), ("field-compressed", 1e-3)])
def test_the_fields_are_their_source(batten, client, name, error):
    batten("import", ROOT / f"tests/data/stored/2-with-fields/{name}.batten", "--name", name)
    np.testing.assert_allclose(
        client.get(name, full=True).field.samples, shapes.waves().ravel(), 0, error)


def test_the_trimmed_face_keeps_its_hole(old, tmp_path):
    old("tessellate", "brep", "--tolerance", 1e-4, "-o", tmp_path / "face.obj")
    lines = (tmp_path / "face.obj").read_text().splitlines()
    x, y, z = np.array([line.split()[1:] for line in lines if line.startswith("v ")], float).T
    np.testing.assert_allclose(z, x * y, 0, 1e-4)
    assert np.hypot(x / 2 - 0.5, y - 0.5).min() == pytest.approx(0.25, abs=1e-4)


def test_the_store_takes_writes_and_remembers_deleted_names(old):
    assert old.json("import", EXAMPLES / "torus.json", "--name", "deleted")["revision"] == "2"
    assert old.json("rollback", "edited@1")["revision"] == "3"
