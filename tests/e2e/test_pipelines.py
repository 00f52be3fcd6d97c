"""Batches, private servers, the cache of meshes, and meshes for printing and simulation."""

import json
import os
import pathlib
import subprocess
import xml.etree.ElementTree as xml
import zipfile

import numpy as np
import pytest

import batten as package
from support import cad, meshes, step, step_solids
from support.api import Api
from support.programs import BIN, EXAMPLES, Server, wait_until
from support.step import X, Y, Z


def write(make, path=None):
    file = step.File()
    solid, volume = make(file)
    return file.write(path or f"{make.__name__}.step", solid), volume


@pytest.fixture
def delivery(batten):
    os.mkdir("in")
    volumes = {make.__name__: write(make, f"in/{make.__name__}.step")[1]
               for make in step_solids.ALL[:6]}
    pathlib.Path("in/broken.stp").write_text("ISO-10303-21;")
    pathlib.Path("in/notes.txt").write_text("no model")
    return volumes


def assert_converted(reports, volumes):
    assert [bool(report["error"]) for report in reports] == [True] + [False] * len(volumes)
    assert sorted(os.listdir("out")) == sorted(f"{name}.stl" for name in volumes)
    for report in reports[1:]:
        triangles = meshes.read_triangles(report["output"])
        assert len(triangles) == report["triangles"]
        assert cad.volume(triangles) == pytest.approx(
            volumes[pathlib.Path(report["input"]).stem], rel=0.02)


def test_a_folder_of_files_with_a_report_for_each(batten, delivery):
    result = batten.run("--json", "tessellate", "in", "-o", "out/", "--format", "stl", "--jobs", 3)
    assert result.returncode == 1 and "in/broken.stp: " in result.stderr
    assert_converted([{**each, "triangles": int(each.get("summary", {}).get("triangles", 0))}
                      for each in json.loads(result.stdout)["files"]], delivery)
    text = batten("tessellate", "in/cone.step", "in/vase.step", "-o", "more/", "--levels", 2)
    assert "2 of 2 files written" in text and len(os.listdir("more")) == 4
    write(step_solids.cone, "cone.stp")
    assert "would both be written" in batten.fails(
        "tessellate", "in/cone.step", "cone.stp", "-o", "out/")
    assert "replaced by its own mesh" in batten.fails(
        "tessellate", "out/cone.stl", "-o", "out", "--format", "stl")
    assert "--format is stl" in batten.fails(
        "tessellate", "cone.stp", "-o", "a.glb", "--format", "stl")


def test_the_same_from_python_with_no_server_running(delivery, monkeypatch):
    monkeypatch.setenv("TMPDIR", os.getcwd())
    monkeypatch.setenv("BATTEN_STORE", "not a store")
    with package.Client.local(program=BIN / "batten-server") as client:
        reports = client.export_meshes(sorted(pathlib.Path("in").glob("*.st*")), "out",
                                       format="stl")
        with pytest.raises(ValueError, match="would both be written"):
            client.export_meshes(["a/x.step", "b/x.step"], "out")
    assert_converted([{"input": each.input, "output": each.output, "error": each.error,
                       "triangles": each.summary.triangles} for each in reports], delivery)
    assert sorted(os.listdir()) == ["in", "out"]
    with pytest.raises(package.Unavailable):
        client.status()


def local(*arguments, **environment):
    os.makedirs("scratch", exist_ok=True)
    return subprocess.run(
        [BIN / "batten", "--local", *arguments], capture_output=True, text=True, timeout=120,
        env={**os.environ, "TMPDIR": os.path.abspath("scratch"), **environment})


def test_a_local_command_leaves_nothing_behind(batten):
    path, volume = write(step_solids.vase)
    result = local("tessellate", path, "-o", "a.stl", BATTEN_STORE="not a store")
    assert (result.returncode, result.stderr) == (0, "") and not os.listdir("scratch")
    assert cad.volume(meshes.read_triangles("a.stl")) == pytest.approx(volume, rel=0.01)
    assert "gone when the command ends" in local("import", path, "--name", "vase").stderr
    assert local("list", "--names").stdout == ""
    assert local("import", path, "--name", "vase", BATTEN_DATA="kept").stderr == ""
    assert local("list", "--names", BATTEN_DATA="kept").stdout == "vase\n"
    assert "did not start" in local("status", BATTEN_DEVICE="no such device").stderr


def test_a_private_server_needs_its_token_and_ends_with_its_owner(batten):
    os.mkdir("scratch")
    with subprocess.Popen([BIN / "batten-server", "--private", "--device", "none"], text=True,
                          stdin=subprocess.PIPE, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL,
                          env={**os.environ, "TMPDIR": os.path.abspath("scratch")}) as process:
        token = process.stdout.readline().split()[1]
        address = process.stdout.readline().split()[1].removeprefix("grpc=")
        with pytest.raises(package.Unauthenticated):
            package.Client(address).models()
        assert package.Client(address, token=token).models() == []
        process.stdin.close()
        wait_until(lambda: process.poll() is not None)
    assert process.returncode == 0 and not os.listdir("scratch")


@pytest.mark.parametrize("axis", range(3))
def test_the_up_axis_becomes_y(batten, axis):
    sizes = np.array([1, 2, 5])
    file = step.File()
    file.write("box.step", file.item("FACETED_BREP", file.box([0, 0, 0], sizes)))
    batten("tessellate", "box.step", "-o", "box.stl")
    for source, scale in (("box.step", 1000), ("box.stl", 1)):
        batten("tessellate", source, "--up", "xyz"[axis], "-o", "a.glb")
        (*_, triangles), = meshes.read_scene("a.glb")
        assert scale * triangles[..., 1].max() == pytest.approx(sizes[axis])
        assert cad.volume(scale * triangles) == pytest.approx(10, rel=1e-5)
    assert "up applies to GLB" in batten.fails("tessellate", "box.step", "--up", "z", "-o", "a.stl")


def test_a_glb_describes_its_faces(batten):
    file = step.File()
    makers = step_solids.cylinder, step_solids.cone, step_solids.ring, step_solids.closed_spline
    batten("tessellate", file.write("a.step", *(make(file)[0] for make in makers)), "-o", "a.glb")
    assert meshes.glb_problems("a.glb") == []
    root, read = meshes.open_glb("a.glb")
    assert [mesh["extras"]["faces"][0] for mesh in root["meshes"]] == [
        {"id": 0, "surface": "cylinder", "radius": 0.002},
        {"id": 3, "surface": "cone", "radius": 0.001, "halfAngle": pytest.approx(np.pi / 4)},
        {"id": 5, "surface": "torus", "radius": 0.003, "minorRadius": 0.001},
        {"id": 6, "surface": "spline"}]
    for mesh in root["meshes"]:
        assert {face["id"] for face in mesh["extras"]["faces"]} == set(
            read(mesh["primitives"][0])["_PATCH"][:, 0])


def read_3mf(path):
    """Its model's XML, and its triangles as Assimp places them."""
    subprocess.run(["assimp", "export", path, "read.stl", "-fstlb", "-ptv"], check=True,
                   capture_output=True)
    with zipfile.ZipFile(path) as archive:
        return xml.fromstring(archive.read("3D/3dmodel.model")), meshes.read_triangles("read.stl")


def test_3mf_keeps_parts_places_and_colours(batten):
    file = step.File()
    solid, volume = step_solids.cone(file)
    source = file.add("REPRESENTATION_MAP", file.frame(), file.shape(solid))
    cube = file.cube(-9 * X, name='<a & "b">')
    file.paint(cube, (1, 0.5, 0))
    file.write("a.step", cube, *(file.item("MAPPED_ITEM", source, frame)
                                 for frame in (file.frame(), file.frame(9 * Y, X, Z))))
    batten("tessellate", "a.step", "--tolerance", 1e-3, "-o", "a.3mf")
    batten("tessellate", "a.step", "--tolerance", 1e-3, "-o", "a.ply")
    model, triangles = read_3mf("a.3mf")
    assert model.get("unit") == "millimeter" and len(model.findall(".//{*}item")) == 3
    assert [(each.get("name"), each.get("type")) for each in model.findall(".//{*}object")] == [
        ("a", "model"), ('<a & "b">', "model")]
    assert "#FF8000FF" in [each.get("displaycolor") for each in model.findall(".//{*}base")]
    assert cad.volume(triangles) == pytest.approx(1 + 2 * volume, rel=3e-3)
    np.testing.assert_allclose(
        triangles.mean((0, 1)), meshes.read_triangles("a.ply").mean((0, 1)), atol=1e-4)


def test_3mf_of_splines(batten):
    for name, kind in (("torus", "model"), ("sheet", "surface")):
        summary = batten.json("tessellate", EXAMPLES / f"{name}.json", "-o", "a.3mf")
        model, triangles = read_3mf("a.3mf")
        assert len(triangles) == int(summary["triangles"])
        assert model.find(".//{*}object").get("type") == kind


def sides_and_angles(triangles):
    sides = np.roll(triangles, 1, 1) - triangles
    lengths = np.linalg.norm(sides, axis=2)
    cosines = -(sides * np.roll(sides, 1, 1)).sum(2) / (lengths * np.roll(lengths, 1, 1))
    return lengths, np.degrees(np.arccos(cosines.clip(-1, 1)))


def strip(file):
    return file.item("FACETED_BREP", file.box([0, 0, 0], [200, 5, 0.2])), 200


@pytest.mark.parametrize("make", [strip, *step_solids.ALL[:4], step_solids.bowl, step_solids.elbow,
                                  step_solids.hollow_box], ids=lambda make: make.__name__)
@pytest.mark.parametrize("limits", [{"maxEdge": 0.7}, {"minAngle": 25},
                                    {"maxEdge": 0.5, "minAngle": 20}], ids=str)
def test_sides_and_angles_for_simulation(batten, make, limits):
    path, volume = write(make)
    batten("import", path, "--name", "part")
    mesh = cad.tessellate(Api(batten.address), "part", tolerance=0.01, **limits)
    lengths, angles = sides_and_angles(mesh.triangles)
    assert mesh.summary.tolerance_met and cad.unmatched_sides(mesh.triangles) == 0
    assert lengths.max() == pytest.approx(mesh.summary.max_edge)
    assert angles.min() == pytest.approx(mesh.summary.min_angle, abs=1e-3)
    assert lengths.max() <= limits.get("maxEdge",
                                       np.inf) and angles.min() >= limits.get("minAngle", 0)
    assert cad.volume(mesh.triangles) == pytest.approx(
        volume, abs=0.01 * meshes.areas(mesh.triangles).sum())


def test_a_sharp_corner_of_the_model_is_reported(batten):
    path, _ = write(step_solids.wedge_whose_rims_touch)
    result = batten.run("--strict", "--json", "tessellate", path, "--min-angle", 25, "-o", "a.ply")
    assert result.returncode == 3
    _, angles = sides_and_angles(meshes.read_triangles("a.ply"))
    sharp = (angles.min(1) < 25).sum()
    assert f"missed by {sharp} of {len(angles)}" in result.stderr and sharp < 0.05 * len(angles)
    for source, option, value, words in (
            (path, "--min-angle", 45, "up to 30"), (path, "--max-edge", 0, "must be positive"),
            (path, "--max-edge", 1e-4, "would need about"),
            (EXAMPLES / "torus.json", "--max-edge", 1, "apply to CAD models")):
        assert words in batten.fails("tessellate", source, option, value, "-o", "a.ply")


def test_equal_requests_are_answered_from_the_cache(batten):
    with Server("data", "--mesh-cache", "1") as server:
        def mesh(name, tolerance=0.01):
            """The file, and whether it came from the cache."""
            hits = server.metric("mesh_cache_hits_total")
            server.cli("tessellate", name, "--tolerance", tolerance, "-o", "a.glb")
            return pathlib.Path("a.glb").read_bytes(), server.metric("mesh_cache_hits_total") > hits

        server.cli("import", write(step_solids.vase)[0], "--name", "part")
        vase, cached = mesh("part")
        assert not cached and mesh("part") == mesh("part@1") == (vase, True)
        assert mesh("part", 0.02)[0] != vase
        server.cli("import", write(step_solids.cone)[0], "--name", "part")
        cone, cached = mesh("part")
        assert not cached and cone != vase and mesh("part@1") == (vase, True)
        server.cli("delete", "part")
        assert "NOT_FOUND" in server.cli.fails("tessellate", "part@1", "-o", "a.glb")
        server.cli("import", "vase.step", "--name", "part")
        assert mesh("part")[0] == vase
        # One that is too large is not kept, and many small ones push out the oldest.
        assert not mesh("part", 2e-4)[1] and not mesh("part", 2e-4)[1]
        assert sum(len(mesh("part", 2e-3 + k * 1e-5)[0]) for k in range(14)) > 1 << 20
        assert mesh("part") == (vase, False)
