"""Meshes as models. meshio, Assimp and Khronos's validator are the other side of each exchange."""

import json
import pathlib
import struct
import subprocess
import sys

import meshio
import numpy as np
import pytest
from scipy.spatial import cKDTree
from scipy.spatial.transform import Rotation

from support import meshes, solids
from support.glb import Glb
from support.programs import ROOT
from support.solids import CORNERS, FACES

sys.path.insert(0, str(ROOT / "client/python/src"))
import batten as package  # noqa: E402

MODELS = pathlib.Path("/usr/share/assimp/models")
POINTS, NORMALS, TRIANGLES = solids.torus(40, 20)
RANDOM = np.random.default_rng(1)
VALUES = {
    **{name: RANDOM.integers(0, 256, len(POINTS), "uint8") for name in ("red", "green", "blue")},
    "quality": RANDOM.random(len(POINTS), "float32"),
    "label": RANDOM.integers(-2**31, 2**31, len(POINTS), "int32"),
    "time": 1.7e9 + RANDOM.random(len(POINTS))}


@pytest.fixture
def client(batten):
    with package.Client(batten.address) as connected:
        yield connected


def write_scan(path, binary=True, points=POINTS):
    normals = dict(zip(("nx", "ny", "nz"), NORMALS.astype("float32").T.copy()))
    meshio.write(path, meshio.Mesh(points, [("triangle", TRIANGLES.astype("int32"))],
                                   {**normals, **VALUES}), binary=binary)
    return path


def triangles_of(client, model, **options):
    mesh = client.tessellate(model, **options)
    return mesh.positions[mesh.triangles]


def summary_of(batten, path):
    return batten.json("import", path, "--name", "mesh")["summary"]


@pytest.mark.parametrize("binary", [True, False])
@pytest.mark.parametrize("through", ["ply", "batten", "json"])
def test_a_ply_comes_back_with_every_number(batten, binary, through):
    batten("import", write_scan("scan.ply", binary), "--name", "scan")
    batten("export", "scan", "-o", f"between.{through}")
    batten("export", f"between.{through}", "-o", "copy.ply")
    copy = meshio.read("copy.ply")
    assert np.array_equal(copy.points, POINTS)
    assert np.array_equal(copy.cells_dict["triangle"], TRIANGLES)
    assert np.array_equal(copy.point_data["ny"], NORMALS[:, 1].astype("float32"))
    for name, values in VALUES.items():
        # meshio reads uchar as signed.
        assert copy.point_data[name].dtype.itemsize == values.dtype.itemsize, name
        assert np.array_equal(copy.point_data[name].astype(values.dtype), values), name


@pytest.mark.parametrize("ending, options", [
    ("stl", {"binary": True}), ("stl", {"binary": False}), ("obj", {}), ("ply", {})])
def test_each_format_gives_its_triangles_in_order(batten, client, ending, options):
    points = POINTS.astype("float32").astype(float)
    meshio.write(f"a.{ending}", meshio.Mesh(points, [("triangle", TRIANGLES.astype("int32"))]),
                 **options)
    assert "1,600 triangles, 800 vertices, closed, manifold" in batten(
        "import", f"a.{ending}", "--name", "torus")
    assert np.array_equal(triangles_of(client, "torus"), points[TRIANGLES])
    for out in ("stl", "obj", "glb"):
        summary = batten.json("tessellate", "torus", "-o", f"b.{out}")
        assert summary["toleranceMet"] and (summary["maxError"], summary["openEdges"]) == (0, "0")
        assert np.array_equal(meshes.read_triangles(f"b.{out}"), points[TRIANGLES])
    assert meshes.glb_problems("b.glb") == []


def test_chunks_carry_normals_and_values_and_stay_small(batten, client):
    points, normals, triangles = solids.torus(300, 200)
    triangles = RANDOM.permutation(triangles)
    model = package.v1.Model(mesh={
        "positions": points.ravel(), "triangles": triangles.ravel(), "normals": 5 * normals.ravel(),
        "values": [{"name": "index", "type": "SAMPLE_TYPE_UINT32", "numbers": range(len(points))}]})
    stored = client.create(model, "made")
    assert stored.summary.mesh.closed and not stored.mesh.positions
    assert client.get("made", full=True).mesh == model.mesh
    chunks = list(client.stream_mesh(stored))
    assert max(56 * len(chunk.positions) + chunk.indices.nbytes for chunk in chunks) < 1.5e6
    mesh = client.tessellate("made")
    index = mesh.values["index"]
    assert index.dtype == np.uint32 and np.array_equal(index[mesh.triangles], triangles)
    assert np.array_equal(mesh.positions, points[index])
    np.testing.assert_allclose(mesh.normals, normals[index], 0, 1e-15)


@pytest.mark.parametrize("compress", [[], ["--compress"]])
def test_a_glb_keeps_colours_and_values_and_says_what_it_rounds(batten, client, compress):
    far = POINTS + (500_000, 4_000_000, 0)
    result = batten.run("--json", "tessellate", write_scan("scan.ply", points=far), "-o", "a.glb",
                        *compress)
    assert "changes label, time;" in result.stderr
    error = json.loads(result.stdout)["maxError"]
    assert compress or meshes.glb_problems("a.glb") == []
    copy = client.tessellate(pathlib.Path("a.glb"))
    distances, index = cKDTree(far).query(copy.positions)
    assert 0 < distances.max() <= error < 1e-6
    np.testing.assert_allclose(255 * copy.values["green"], VALUES["green"][index], 1e-6)
    assert np.array_equal(copy.values["quality"], VALUES["quality"][index])
    np.testing.assert_allclose(copy.normals, NORMALS[index], 0, 2e-4)
    assert "32-bit" in batten.fails("export", "scan.ply", "-o", "far.stl")


def test_a_format_that_drops_values_says_so(batten):
    write_scan("scan.ply")
    assert "cannot hold quality, label, time;" in batten.run(
        "export", "scan.ply", "-o", "a.obj").stderr
    assert "normals, red" in batten.run("export", "scan.ply", "-o", "a.stl").stderr
    assert batten.run("export", "scan.ply", "-o", "a.ply").stderr == ""
    np.testing.assert_allclose(255 * meshio.read("a.obj").points[:, 3], VALUES["red"])


SOLID = CORNERS[FACES]


@pytest.mark.parametrize("triangles, verdicts, counts", [
    (SOLID, "closed manifold oriented", {}),
    (SOLID[1:], "manifold oriented", {"openEdges": 3}),
    (np.r_[SOLID[:1, ::-1], SOLID[1:]], "closed manifold", {"clashingEdges": 3}),
    (np.r_[SOLID, SOLID + (1, 0, 0)], "closed oriented", {"pinchedVertices": 1}),
    (np.r_[SOLID, SOLID * (-1, -1, 1)], "closed oriented", {"crowdedEdges": 1}),
    (np.r_[SOLID, CORNERS[[[0, 1, 1]]]], "closed manifold oriented", {"collapsedTriangles": 1}),
    (np.r_[SOLID[:1] + (0, 0, 1e-7), SOLID[1:]], "manifold oriented", {"openEdges": 6}),
], ids=["solid", "hole", "flipped", "touching", "hinged", "needle", "crack"])
@pytest.mark.parametrize("ending", ["stl", "glb"])
def test_info_tells_how_the_triangles_join(batten, triangles, verdicts, counts, ending):
    glb = Glb()
    glb.write("a.glb", [{"attributes": {"POSITION": glb.accessor(triangles.reshape(-1, 3))}}])
    solids.write_stl("a.stl", triangles)
    mesh = summary_of(batten, f"a.{ending}")["mesh"]
    rows = dict(line.split(None, 1) for line in batten("info", "mesh").splitlines())
    for verdict in ("closed", "manifold", "oriented"):
        assert mesh[verdict] == (verdict in verdicts) == (rows[verdict] == "yes"), verdict
    for flaw in ("openEdges", "crowdedEdges", "pinchedVertices", "clashingEdges",
                 "collapsedTriangles"):
        assert int(mesh[flaw]) == counts.get(flaw, 0), flaw


def test_a_glbs_nodes_place_mirror_and_stretch_its_meshes(batten, client):
    glb = Glb()
    turn = Rotation.from_rotvec([0.3, -1, 0.5])
    primitive = {"indices": glb.accessor(TRIANGLES.ravel(), "uint16"), "attributes": {
        "POSITION": glb.accessor(POINTS, padding=2), "NORMAL": glb.accessor(NORMALS)}}
    mirror = np.diag([-2.0, 1, 0.5, 1])
    mirror[:3, 3] = 20, 0, 0
    glb.write("a.glb", [primitive], [
        {"mesh": 0, "rotation": list(turn.as_quat()), "translation": [1, 2, 3], "children": [1]},
        {"mesh": 0, "matrix": list(mirror.T.ravel())}, {"mesh": 0}])
    assert batten.json("import", "a.glb", "--name", "scene")["units"] == "m"
    mesh = client.tessellate("scene")
    first, second = np.split(mesh.positions[mesh.triangles], 2)
    np.testing.assert_allclose(first, (turn.apply(POINTS) + (1, 2, 3))[TRIANGLES], 0, 1e-6)
    np.testing.assert_allclose(second.mean((0, 1)), turn.apply([20, 0, 0]) + (1, 2, 3), 0, 1e-6)
    assert solids.volume(second) == pytest.approx(solids.volume(first)) and solids.volume(first) > 0
    stretched = turn.apply(NORMALS / np.diag(mirror)[:3])
    stretched /= np.linalg.norm(stretched, axis=1, keepdims=True)
    np.testing.assert_allclose(mesh.normals[mesh.triangles[len(TRIANGLES):, 0]],
                               stretched[TRIANGLES[:, 0]], 0, 1e-6)


def test_a_glb_may_be_quantised_sparse_instanced_and_in_strips(batten, client):
    glb = Glb()
    square = np.array([[0, 1, 0], [0, 0, 0], [1, 1, 0], [0, 0, 0]]) * 32767
    positions = glb.accessor(square, "int16", 1, normalized=True, sparse={
        "count": 1, "values": {"bufferView": glb.view(np.array([32767, 0, 0], "int16"))},
        "indices": {"bufferView": glb.view(np.array([3], "uint8")), "componentType": 5121}})
    colours = glb.accessor([[255, 128, 0, 7]] * 4, "uint8", normalized=True)
    instances = {"EXT_mesh_gpu_instancing": {"attributes": {
        "TRANSLATION": glb.accessor([[0, 0, 0], [0, 0, 5]])}}}
    glb.write("a.glb", [
        {"mode": 5, "attributes": {"POSITION": positions, "COLOR_0": colours}},
        {"mode": 6, "attributes": {"POSITION": positions},
         "indices": glb.accessor([1, 3, 2, 0], "uint8")},
        {"mode": 1, "attributes": {"POSITION": positions}}], [{"mesh": 0, "extensions": instances}])
    assert summary_of(batten, "a.glb")["warnings"] == ["left out: lines and points"]
    mesh = client.tessellate("mesh")
    a, b, c = np.moveaxis(mesh.positions[mesh.triangles], 1, 0)
    assert np.array_equal(np.cross(b - a, c - a), [[0, 0, 1]] * 8)
    assert list(a[:, 2]) == [0, 0, 5, 5] * 2
    assert list(mesh.values["green"][mesh.triangles[:, 0]]) == [128] * 4 + [255] * 4


@pytest.mark.parametrize("budget", [1, 50, 3000])
def test_a_budget_thins_within_the_error_that_it_reports(batten, client, budget):
    points, _, triangles = solids.torus(120, 60)
    # A wire far thinner than any cell, which merging vertices would make vanish.
    wire = np.concatenate([SOLID * (1e-3, 1e-3, 0.1) + (0, 0, 0.1 * k) for k in range(60)])
    whole = np.r_[points[triangles], wire].astype("float32").astype(float)
    batten("import", solids.write_stl("a.stl", whole), "--name", "wired")
    mesh = client.tessellate("wired", 0.001, max_triangles=budget)
    thinned, error = mesh.positions[mesh.triangles], mesh.summary.max_error
    assert len(thinned) == mesh.summary.triangles <= budget
    assert not mesh.summary.tolerance_met and "thinned" in mesh.summary.warnings[0]
    assert budget < 3000 or (len(thinned) > 2000 and error < 0.5)
    for one, other in ((whole, thinned), (thinned, whole)):
        samples = (meshes.lattice(2) @ one).reshape(-1, 3)
        assert meshes.distance_to_mesh(samples, other, error).max() <= error * (1 + 1e-9)


PLY = ("ply\nformat ascii 1.0\nelement vertex 3\nproperty float x\nproperty float y\n"
       "property float z\nelement face 1\nproperty list uchar int vertex_indices\nend_header\n"
       "0 0 0\n1 0 0\n0 1 0\n3 0 1 2\n")
STL = ("solid a\nfacet normal 0 0 1\nouter loop\nvertex 0 0 0\nvertex 1 0 0\nvertex 0 1 0\n"
       "endloop\nendfacet\nendsolid a\n")
OBJ = "v 0 0 0\nv 1 0 0\nv 0 1 0\nvn 0 0 1\nf 1//1 2//1 3//1\n"


@pytest.mark.parametrize("name, text, words", [
    ("a.ply", PLY.replace("1 0 0\n", "1 0\n"), "line 12: vertex 1: this line has more"),
    ("a.ply", PLY.replace("1 0 0\n", "1 0 0 0\n"), "line 11: vertex 1: this line has more"),
    ("a.ply", PLY.replace("1 2\n", "1 3\n"), "line 13: face 0: it has vertex 3"),
    ("a.ply", PLY.replace("face 1", "face 2"), "face 1: the file is cut off"),
    ("a.ply", PLY.replace("float z", "real z"), 'line 6: "property real z" is not PLY'),
    ("a.ply", PLY.replace("float z", "float w"), "no property z"),
    ("a.ply", PLY.replace("face 1", "face 0")[:-8], "no faces; to make a surface of them, use fit"),
    ("a.ply", PLY.replace("face 1", "face 20000001"), "limit of 20000000 triangles"),
    ("a.stl", STL.replace("vertex 1 0 0\n", ""), "line 6: a face has only 2 corners"),
    ("a.stl", STL.replace("1 0 0", "1 0"), "line 5: a number is missing"),
    ("a.stl", STL.replace("1 0 0", "1 000 0 0"), 'line 5: "0" follows'),
    ("a.stl", STL.replace("1 0 0", "1 inf 0"), "line 5: the vertex (1, inf, 0) is not finite"),
    ("a.stl", STL[:-11], "cut off"),
    ("a.stl", "<html>Not found</html>", "is not STL"),
    ("a.obj", OBJ.replace("3//1", "4//1"), "line 5: a face has vertex number 4"),
    ("a.obj", OBJ.replace("3//1", "3//2"), "line 5: a face has normal number 2"),
    ("a.obj", OBJ.replace("3//1", "0"), 'line 5: "0" is not the number of a vertex'),
    ("a.obj", OBJ.replace("v 1 0 0", "v 1 0"), "line 2: a vertex needs x, y and z"),
    ("a.glb", '{"asset": {}}', "not binary glTF"),
], ids=lambda value: value if "\n" not in value else "")
def test_a_broken_text_file_names_the_place(batten, name, text, words):
    pathlib.Path(name).write_text(text)
    message = batten.fails("import", name, "--name", "broken")
    assert f"{name}: " in message and words in message
    assert "broken" not in batten("list")


def test_a_broken_binary_file_names_the_place(batten):
    def refusal(name, content):
        pathlib.Path(name).write_bytes(content)
        return batten.fails("import", name, "--name", "broken")

    stl = b"solid " + pathlib.Path(solids.write_stl("a.stl", SOLID)).read_bytes()[6:]
    assert "counts 4 triangles, but it ends in triangle 2" in refusal("b.stl", stl[:200])
    assert "triangle 1: the vertex (nan" in refusal(
        "b.stl", stl[:146] + struct.pack("<f", np.nan) + stl[150:])
    ply = pathlib.Path(write_scan("a.ply")).read_bytes()
    assert "face 1598: the file is cut off" in refusal("b.ply", ply[:-20])

    def glb_refusal(change, indices=FACES, **more):
        glb = Glb()
        primitive = {"attributes": {"POSITION": glb.accessor(CORNERS)},
                     "indices": glb.accessor(indices.ravel(), "uint8")}
        glb.root["accessors"][0].update(change)
        return batten.fails("import", glb.write("a.glb", [primitive], **more), "--name", "broken")

    assert "primitives[0]: index 5 is 4" in glb_refusal({}, np.where(FACES == 3, 4, FACES))
    assert "accessors[0]: it needs 60 bytes" in glb_refusal({"count": 5})
    assert "bufferViews[9] does not exist" in glb_refusal({"bufferView": 9})
    assert "meshes[0].primitives[0]: it is not valid glTF" in glb_refusal({"type": 3})
    assert "nodes[0]: it is in the scene twice" in glb_refusal({}, nodes=[{"children": [0]}])
    assert "in another file" in glb_refusal({}, buffers=[{"uri": "a.stl", "byteLength": 60}])
    assert "KHR_draco" in glb_refusal({}, extensionsRequired=["KHR_draco_mesh_compression"])
    assert "cut off" in refusal("b.glb", pathlib.Path("a.glb").read_bytes()[:-4])
    many = [{"children": list(range(1, 3001))}] + [{"mesh": 0}] * 3000
    assert "limit of 20000000" in glb_refusal({}, np.tile(FACES, (2000, 1)), nodes=many)


def test_what_is_guessed_or_left_out_is_said_and_stored(batten):
    stl = pathlib.Path(solids.write_stl("a.stl", SOLID)).read_bytes()
    pathlib.Path("uncounted.stl").write_bytes(stl[:80] + bytes(4) + stl[84:])
    assert "4 triangles" in batten("import", "uncounted.stl", "--name", "mesh")
    assert "header counts none" in batten("info", "mesh")
    pathlib.Path("short.stl").write_bytes(stl[:80] + b"\3\0\0\0" + stl[84:])
    assert "50 bytes after" in batten.run("import", "short.stl", "--name", "mesh").stderr
    batten("export", "mesh", "-o", "a.batten")
    assert "50 bytes after" in summary_of(batten, "a.batten")["warnings"][0]
    pathlib.Path("a.stl").write_text(STL.replace("0 0 1", "0 0 -1"))
    assert "other way (1)" in summary_of(batten, "a.stl")["assumptions"][0]
    pathlib.Path("a.ply").write_text(
        PLY.replace("end_header", "property uchar red\nend_header").replace("1 2\n", "1 2 9\n3"))
    assert summary_of(batten, "a.ply")["warnings"] == [
        """left out: the faces' "red", what follows the elements that its header counts"""]


@pytest.mark.parametrize("change, words", [
    ({"triangles": [0, 1, 4]}, "mesh.triangles[2] is 4"),
    ({"positions": [0, 0, np.nan] * 4}, "mesh.positions[2] is nan"),
    ({"normals": [0, 0, 1]}, "mesh.normals has 3 numbers"),
    ({"values": [{"name": "a b", "numbers": [0] * 4}]}, 'mesh.values[0].name is "a b"'),
    ({"values": [{"name": "a", "numbers": [0] * 4}] * 2}, "used twice"),
    ({"values": [{"name": "a", "type": "SAMPLE_TYPE_UINT8", "numbers": [0, 256, 0, 0]}]},
     "mesh.values[0].numbers[1] is 256")])
def test_a_bad_message_names_its_field(client, change, words):
    mesh = {"positions": CORNERS.ravel(), "triangles": FACES.ravel(), **change}
    with pytest.raises(package.InvalidArgument) as caught:
        client.create(package.v1.Model(mesh=mesh), "bad")
    assert words in str(caught.value)


@pytest.mark.parametrize("name", [
    "STL/Spider_ascii.stl", "STL/Spider_binary.stl", "STL/Wuson.stl", "STL/3DSMaxExport.STL",
    "STL/triangle_with_two_solids.stl", "STL/sphereWithHole.stl", "PLY/Wuson.ply",
    "PLY/cube_uv.ply", "PLY/cube_binary.ply", "OBJ/spider.obj", "OBJ/WusonOBJ.obj",
    "OBJ/regr01.obj",
    "OBJ/cube_with_vertexcolors.obj", "OBJ/box_longline.obj",
    "glTF2/2CylinderEngine-glTF-Binary/2CylinderEngine.glb",
    "glTF2/BoxTextured-glTF-Binary/BoxTextured.glb"])
def test_real_files_have_the_shape_that_assimp_finds(batten, client, name):
    subprocess.run(["assimp", "export", MODELS / name, "theirs.stl", "-fstlb", "-tri", "-ptv"],
                   check=True, capture_output=True)
    theirs, ours = meshes.read_triangles("theirs.stl"), triangles_of(client, MODELS / name)
    size = np.ptp(theirs.reshape(-1, 3), axis=0).max()
    assert cKDTree(ours.reshape(-1, 3)).query(theirs.reshape(-1, 3))[0].max() <= 1e-5 * size
    # One face of it goes round a square hundreds of times, which each Assimp cuts otherwise.
    if name == "OBJ/box_longline.obj":
        return
    assert meshes.areas(ours).sum() == pytest.approx(meshes.areas(theirs).sum(), 1e-5)
    for triangles in (ours, theirs):
        triangles -= theirs[0, 0].copy()
    assert abs(np.linalg.det(ours).sum() - np.linalg.det(theirs).sum()) <= 1e-5 * size**3
