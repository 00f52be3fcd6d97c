"""The Python package, against scipy, GDAL and closed forms."""

import filecmp
import itertools
import os
import pathlib
import subprocess

import numpy as np
import pytest
from scipy import interpolate

import batten as package
from support import meshes, rasters
from support.programs import EXAMPLES, ROOT, Server

TORUS = EXAMPLES / "torus.json"


@pytest.fixture
def client(server, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    with package.Client(server.grpc) as connected:
        connected.import_files(TORUS, "torus")
        yield connected


def from_torus(points):
    return abs(np.hypot(np.hypot(points[:, 0], points[:, 1]) - 2, points[:, 2]) - 0.5)


def test_the_committed_messages_are_those_of_the_protos(tmp_path):
    subprocess.run([ROOT / "client/python/generate", tmp_path], check=True)
    names = os.listdir(tmp_path / "batten/v1")
    same, *_ = filecmp.cmpfiles(
        tmp_path / "batten/v1", ROOT / "client/python/src/batten/v1", names, shallow=False)
    assert sorted(same) == sorted(names), "run client/python/generate"


@pytest.mark.parametrize("seed", range(20))
def test_bsplines_go_to_the_server_and_back(client, seed):
    random = np.random.default_rng(seed)
    degree, closed = int(random.integers(1, 6)), seed % 2
    x = np.sort(random.random(12)) * 10 - 3
    y = random.normal(size=[(12,), (12, 2), (12, 3)][seed % 3])
    y[-1] = y[0]
    spline = interpolate.make_interp_spline(x, y, degree | 1, bc_type=[None, "periodic"][closed])
    spline.extrapolate = [True, "periodic"][closed]
    if seed % 6 == 0:
        spline = interpolate.BSpline(*interpolate.splrep(x, y, k=degree))
    at = random.uniform(x[0] - 20 * closed, x[-1] + 20 * closed, 50)
    expected = np.c_[spline(at), spline(at, 1)]
    close = pytest.approx(expected, abs=1e-9 * abs(expected).max())
    assert client.evaluate(spline, at, derivatives=1) == close
    client.create(spline, "curve", allow_existing=True)
    back = package.to_scipy(client.get("curve", full=True))
    assert np.c_[back(at), back(at, 1)] == close


def test_what_scipy_cannot_hold_is_refused(client):
    with pytest.raises(ValueError, match="full=True"):
        package.to_scipy(client.fit(np.c_[:9, :9], "line").model)
    with pytest.raises(ValueError, match="rational"):
        package.to_scipy(client.get("torus", full=True))


def test_evaluation_in_any_size_and_form(client):
    values = client.evaluate("torus", grid=(500, 400), normal=True)
    assert values.shape == (200_000, 6) and from_torus(values).max() < 1e-12
    parts = list(client.stream_values(TORUS, grid=(500, 400), normal=True))
    assert len(parts) > 2 and parts[-1].columns[:3] == ("x", "y", "z")
    assert (np.concatenate([part.values for part in parts]) == values).all()
    assert client.evaluate("torus@1", grid=(2, 2), precision="float32").dtype == np.float32
    out = np.zeros_like(values)
    assert client.evaluate("torus", grid=(500, 400), normal=True, out=out) is out
    assert (out == values).all()
    with pytest.raises(ValueError, match=r"needs \(200000, 3\)"):
        client.evaluate("torus", grid=(500, 400), out=out)
    changed = client.get("torus", full=True)
    changed.nurbs.patches[0].control_points[2] += 1
    assert client.evaluate(changed, [[0, 0]])[0, 2] != client.evaluate("torus", [[0, 0]])[0, 2]


def test_meshes(client):
    mesh = client.tessellate("torus", 0.01, levels=2, precision="float32")
    corners = mesh.positions[mesh.triangles]
    assert len(corners) == mesh.summary.triangles and meshes.open_edges(corners) == 0
    assert from_torus(corners.mean(1)).max() <= mesh.summary.max_error <= 0.01
    assert client.evaluate("torus", mesh.parameters) == pytest.approx(mesh.positions, abs=1e-5)
    assert len(client.tessellate(EXAMPLES / "rose.json").segments) > 50
    assert client.tessellate("torus", 0.01, prove=True).summary.error_proved
    summary = client.export_mesh(pathlib.Path("/usr/share/opencascade/data/step/screw.step"),
                                 "screw.stl")
    assert len(meshes.read_triangles("screw.stl")) == summary.triangles > 0


def test_fits_and_conversions(client):
    x, y = np.random.default_rng(1).random((2, 3000))
    points = np.c_[x, y, np.sin(5 * x) * y]
    fit = client.fit(points, tolerance=1e-3, residuals=True, residual_points=True)
    misses = points[:, 2] - client.evaluate(fit, points[:, :2])[:, 0]
    assert fit.residuals[:, 2] == pytest.approx(misses, abs=1e-9) and abs(misses).max() <= 1e-3
    assert (fit.residuals[:, 3:] == points).all()
    assert client.fit(EXAMPLES / "dunes.csv", "dunes", method="tin").model.summary.family == "tin"
    wave = client.fit(formula={"expressions": ["sin(x)"], "domain": [(0, 3)]}, tolerance=1e-6)
    assert package.to_scipy(wave.model)(1.0) == pytest.approx(np.sin(1), abs=1e-6)
    assert client.compress(np.sin(np.arange(999) / 50), "signal", max_error=0.01).max_error <= 0.01

    client.convert("torus", "dyadic", "clay", tolerance=1e-3)
    for model, bound in client.stream_details("clay", tolerance=0.05):
        assert from_torus(client.evaluate(model, grid=(20, 20))).max() <= bound + 1e-3
    assert bound <= 0.05


def test_regression_streams_both_ways(client):
    t = np.linspace(0, 20, 4000)
    stream = client.regress(np.array_split(np.c_[t, np.sin(t)], 10), "trend", tolerance=1e-3)
    assert len(list(stream)) > 3 and stream.summary.points == 4000
    assert client.evaluate("trend", t)[:, 0] == pytest.approx(np.sin(t), abs=1e-3)

    def failing():
        yield np.c_[t, t]
        raise KeyError("the sensor broke")

    with pytest.raises(KeyError, match="sensor"):
        list(client.regress(failing(), "never"))
    assert "never" not in [model.name for model in client.models()]


def test_edits_watches_and_rollback(client, batten):
    first = client.import_files(EXAMPLES / "sheet.json", "sheet")
    with client.watch("sheet") as changes:
        assert next(changes).change.model.etag == first.etag
        edit = client.edit("sheet", {"index": (2, 2), "transform": {"translation": (0, 0, 1)}})
        assert next(changes).change.model.revision == edit.model.revision == 2
        with pytest.raises(package.Aborted):
            client.rollback("sheet", 1, etag=first.etag)
        assert client.rollback("sheet", 1, etag=edit.model.etag).etag == first.etag
        assert next(changes).change.model.revision == 3
    assert "revision 4" in batten("rollback", "sheet@2")
    assert client.get("sheet").etag == edit.model.etag
    assert "no revision 9" in batten.fails("rollback", "sheet@9")
    client.delete("sheet")
    with pytest.raises(package.NotFound, match="sheet"):
        client.get("sheet")


def test_terrain_with_an_upload_and_a_sidecar(server, client):
    heights = rasters.hills(1100, 1000)
    heights[:9, :7] = -9999
    rasters.write("dem.asc", heights, driver="AAIGrid", nodata=-9999)
    stages = set()
    client = package.Client(server.grpc, on_progress=lambda stage, _: stages.add(stage))
    assert client.import_files("dem.asc", "dem", max_error=0.1).terrain.crs
    assert "uploading" in stages
    stream = client.stream_terrain("dem", region=(500000, 4099000, 501000, 4100000))
    coarsest, *_, finest = stream
    assert (coarsest.has_data == (heights[:512, :512] != -9999)).all()
    assert np.nanmax(abs(finest.heights - heights[:512, :512])) <= stream.summary.max_error <= 0.1
    line = client.profile("dem", [(500205, 4099895), (500305, 4099895)], 11)
    assert line[:, 3] == pytest.approx(heights[10, 20:31], abs=0.1)
    client.edit("dem", {"terrain": {"flatten": {"height": 0}, "area": {
        "ranges": [(501000, 502000), (4098000, 4099000)]}}})
    client.rollback("dem", 1)
    client.export("dem", "copy.tif")
    rasters.check_copy("dem.asc", "copy.tif", 0.1)
    client.create({"stack": {"members": ["dem"]}}, "site")
    assert [tile.path for tile in client.stream_tiles("site", max_zoom=1)][-1] == "layer.json"


def test_mistakes_are_named(client):
    with pytest.raises(TypeError, match="no field 'tolerence'"):
        client.tessellate("torus", tolerence=1)
    with pytest.raises(ValueError, match="one of nurbs, blending"):
        client.fit(np.zeros((9, 2)), method="magic")
    with pytest.raises(package.InvalidArgument, match="columns"):
        client.evaluate("torus", np.zeros((3, 3)))
    with pytest.raises(package.FailedPrecondition):
        client.export("torus", "torus.tif")
    assert not os.listdir()


def test_a_failed_evaluation_keeps_what_had_come(server, client):
    with pytest.raises(package.DeadlineExceeded) as failure:
        slow = package.Client(server.grpc, timeout=0.5)
        slow.evaluate("torus", grid=(6000, 6000), curvature=True, precision="float32")
    partial = failure.value.partial
    assert len(partial) < 6000 ** 2 and (len(partial) == 0 or from_torus(partial).max() < 1e-6)


def test_each_client_outlasts_a_crash_in_mid_stream(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    with Server("data") as server:
        client = package.Client(server.grpc)
        client.import_files(TORUS, "torus")
        pathlib.Path("out.npy").write_text("earlier")
        writer = subprocess.Popen(server.cli.command(
            "eval", "torus", "--grid", "60000x60000", "-o", "out.npy"), stderr=subprocess.PIPE)
        watcher = subprocess.Popen(server.cli.command("watch", "torus"), text=True,
                                   stdout=subprocess.PIPE, stderr=subprocess.STDOUT)
        assert watcher.stdout.readline().startswith("revision 1")
        stream = client.stream_values("torus", grid=(60_000, 60_000))
        kept = next(stream)
        while not any(path.stat().st_size for path in tmp_path.glob(".batten-*")):
            next(stream)
        server.kill()
    try:
        with pytest.raises(package.Unavailable, match="not answering"):
            list(itertools.islice(stream, 1000))
        assert from_torus(kept.values).max() < 1e-12
        assert b"stopped answering" in writer.communicate()[1] and writer.returncode == 1
        assert sorted(os.listdir()) == ["data", "out.npy"] and os.path.getsize("out.npy") == 7
        assert "waiting for it" in watcher.stdout.readline()
        with pytest.raises(package.Unavailable):
            client.status()
        with Server("data", "--grpc", server.grpc):
            client.edit("torus", {"index": (0, 0), "weight": 2})
            assert any(line.startswith("revision 2") for line in watcher.stdout)
    finally:
        watcher.kill()
