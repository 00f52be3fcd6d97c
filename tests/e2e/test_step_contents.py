"""What STEP files say besides geometry: trees, names, colours, what is hidden or elsewhere."""

import gzip
import pathlib
import shutil
import zipfile

import numpy as np
import pytest

import batten as package
from support import cad, meshes, step
from support.programs import Server
from support.step import ORIGIN, X, Y, Z
from support.step_solids import tetrahedron


def scene(batten, *arguments):
    """The box in millimetres of each mesh, by its path; and the summary."""
    summary = batten.json("tessellate", *arguments, "-o", "a.glb")
    points = {}
    for path, _, triangles in meshes.read_scene("a.glb"):
        points.setdefault(path, []).extend(1000 * triangles.reshape(-1, 3))
    return {path: np.round([np.min(own, 0), np.max(own, 0)], 3).tolist()
            for path, own in points.items()}, summary


def cube_file(path, name, **options):
    file = step.File()
    return file.write(path, file.cube(), name=name, **options)


@pytest.mark.parametrize("order", ["usual", "reversed", "placements swapped"])
def test_an_occurrence_is_placed_in_the_units_of_each_side(batten, order):
    file = step.File("m")
    own, there = file.frame(X), file.frame([0, 0, 0.1], Z, Y)
    inner = file.shape(own, file.cube(), context=file.new_context("in"))
    outer = file.shape(there)
    shapes, frames = (inner, outer), (own, there)
    if order != "usual":
        shapes, frames = shapes[::-1] if order == "reversed" else shapes, frames[::-1]
    file.use(file.product("rig", outer), file.product("4711002", inner), shapes, frames, "7")
    boxes, summary = scene(batten, file.write("a.step"))
    assert boxes == {"rig/4711002": [[-25.4, -25.4, 100], [0, 0, 125.4]]}
    assert summary["reader"] == "batten" and not summary["warnings"]


def test_mapped_items_may_scale_and_mirror(batten):
    file = step.File()
    source = file.add("REPRESENTATION_MAP", file.frame(), file.shape(file.cube(name="tooth")))
    mirror = file.add("CARTESIAN_TRANSFORMATION_OPERATOR_3D", "", "", "", file.direction(X),
                      file.direction(-Y), file.point(5 * X), 2.0, file.direction(Z))
    path = file.write("a.step", file.add("MAPPED_ITEM", "plain", source, file.frame(3 * Z)),
                      file.add("MAPPED_ITEM", "large", source, mirror), name="comb")
    boxes, summary = scene(batten, path)
    assert boxes == {"comb/plain": [[0, 0, 3], [1, 1, 4]], "comb/large": [[5, -2, 0], [7, 0, 2]]}
    assert int(summary["triangles"]) == 12
    batten("tessellate", path, "-o", "a.stl")
    assert cad.volume(meshes.read_triangles("a.stl")) == pytest.approx(9)


def test_each_body_has_a_node_and_a_colour(batten):
    file = step.File()
    post, foot = file.cube(name="post"), file.cube(2 * X, name="foot")
    file.paint(foot, (1, 0.5, 0))
    boxes, _ = scene(batten, file.write("a.step", post, foot, name="stand"))
    assert list(boxes) == ["stand/post", "stand/foot"]
    np.testing.assert_allclose(meshes.read_scene("a.glb")[1][1], [1, 0.214, 0, 1], atol=5e-3)


@pytest.mark.parametrize("written, name", [
    ("Geh\\X\\E4use", "Gehäuse"), ("Geh\\S\\duse", "Gehäuse"), ("\\PE\\\\S\\0", "А"),
    ("\\X2\\652F67B6\\X0\\ \\X4\\0001F529\\X0\\", "支架 🔩"), ("a\\\\b''c", "a\\b'c"),
    ("long\n name", "long name"), ("C:\\parts\\X2", "C:\\parts\\X2"), ("支架", "支架")])
def test_escapes_in_names(batten, written, name):
    boxes, summary = scene(batten, cube_file("a.step", written))
    assert list(boxes) == [name] and not summary["warnings"]


@pytest.mark.parametrize("name, encoding, guess", [
    ("Gehäuse", "cp1252", "WINDOWS-1252"), ("Größe", "cp1252", "WINDOWS-1252"),
    ("支架", "gbk", "GBK"), ("標準ソケット表", "cp932", "CP932"),
    ("Крышка корпуса", "cp1251", "WINDOWS-1251")])
def test_a_legacy_encoding_is_guessed_and_named(batten, name, encoding, guess):
    boxes, summary = scene(batten, cube_file("a.step", name, encoding=encoding))
    assert list(boxes) == [name] and f"taken for {guess}" in summary["warnings"][0]
    boxes, summary = scene(batten, "a.step", "--text-encoding", guess)
    assert list(boxes) == [name] and not summary["warnings"]


def test_an_encoding_that_is_given_beats_the_guess(batten):
    path = cube_file("a.step", "받침대", encoding="cp949")
    assert list(scene(batten, path, "--text-encoding", "CP949")[0]) == ["받침대"]
    for wrong in ("UTF-8", "nonsense"):
        assert "is unknown, or is not the file's" in batten.fails(
            "tessellate", path, "--text-encoding", wrong, "-o", "a.glb")
    batten("tessellate", path, "-o", "a.stl")
    assert "apply to STEP files" in batten.fails("import", "a.stl", "--name", "no", "--keep-hidden")


def test_hidden_bodies_are_left_out_and_named(batten, client):
    file = step.File()
    keepout = file.cube(-ORIGIN - 5, 10, "keepout")
    file.add("INVISIBILITY", [file.paint(keepout, (1, 0, 0))])
    path = file.write("a.step", file.cube(name="shown"), keepout)
    boxes, summary = scene(batten, path)
    assert boxes == {"part": [[0, 0, 0], [1, 1, 1]]} and '"keepout"' in summary["warnings"][0]
    boxes, summary = scene(batten, path, "--keep-hidden")
    assert len(boxes) == 2 and not summary["warnings"]
    assert len(client.tessellate(package.Files(path, keep_hidden=True)).triangles) == 24


def test_compressed_files(batten):
    plain = cube_file("a.step", "cube")
    with zipfile.ZipFile("zipped.stpz", "w", zipfile.ZIP_DEFLATED) as archive:
        archive.write(plain)
    pathlib.Path("a.stp.gz").write_bytes(gzip.compress(pathlib.Path(plain).read_bytes()))
    shutil.copy("a.stp.gz", "gzipped.stpZ")
    for path in ("zipped.stpz", "a.stp.gz", "gzipped.stpZ"):
        assert scene(batten, path)[0] == {"cube": [[0, 0, 0], [1, 1, 1]]}


def assembly_file(path, name, members):
    """Each member is (its name, its file, where it goes)."""
    file = step.File()
    frames = [file.frame(at) for *_, at in members]
    outer = file.shape(*frames)
    top = file.product(name, outer)
    for (member, elsewhere, _), frame in zip(members, frames):
        origin = file.frame()
        inner = file.shape(origin)
        product = file.product(member, inner)
        file.refer(product, elsewhere)
        file.use(top, product, (inner, outer), (origin, frame))
    return file.write(path)


def test_an_assembly_in_several_files(batten):
    files = [cube_file("bolt.stp", "bolt"),
             assembly_file("top.step", "top", [("a", "C:\\\\cad\\\\PAIR.stp", 10 * Z),
                                               ("b", "bolt.stp", ORIGIN)]),
             assembly_file("pair.stp", "pair", [("l", "bolt.stp", -3 * X), ("r", "bolt.stp", X)])]
    boxes, summary = scene(batten, *files)
    assert boxes == {"top/a/l": [[-3, 0, 10], [-2, 1, 11]], "top/a/r": [[1, 0, 10], [2, 1, 11]],
                     "top/b": [[0, 0, 0], [1, 1, 1]]}
    assert int(summary["triangles"]) == 12 and not summary["warnings"]
    with zipfile.ZipFile("all.zip", "w") as archive:
        for path in files:
            archive.write(path)
    assert scene(batten, "all.zip")[0] == boxes

    boxes, summary = scene(batten, *files[:2])
    assert list(boxes) == ["top/b"] and "PAIR.stp" in summary["warnings"][0]
    assert "not followed" in batten.fails("import", "top.step", "--name", "no")
    assert "no other file refers to it" in batten.fails(
        "import", *files, cube_file("stray.stp", "stray"), "--name", "no")
    assembly_file("bolt.stp", "bolt", [("again", "pair.stp", X)])
    assert "circle" in batten.fails("import", *files, "--name", "no")


def test_a_file_of_triangles_is_a_mesh(batten):
    file = step.File("in")
    model = batten.json("import", file.write("a.step", tetrahedron(file)), "--name", "mesh")
    facts = model["summary"]["mesh"]
    assert facts["closed"] and facts["oriented"] and int(facts["triangles"]) == 4
    assert [values["name"] for values in facts["values"]] == ["red", "green", "blue"]
    batten("tessellate", "mesh", "-o", "a.stl")
    assert cad.volume(meshes.read_triangles("a.stl")) == pytest.approx(36 * 25.4 ** 3)


def test_triangles_count_only_for_a_part_with_no_exact_faces(batten):
    file = step.File()
    file.product("exact", file.shape(file.cube(), tetrahedron(file)))
    boxes, summary = scene(batten, file.write("a.step", tetrahedron(file), name="scan"))
    assert boxes == {"exact": [[0, 0, 0], [1, 1, 1]], "scan": [[0, 0, 0], [6, 6, 6]]}
    assert int(summary["triangles"]) == 16 and not summary["warnings"]
    assert int(summary["openEdges"]) == 0


def nested(levels, copies):
    file = step.File()
    origin = file.frame()
    inner = file.shape(origin, file.cube())
    child = file.product("leaf", inner)
    for _ in range(levels):
        outer = file.shape(origin)
        parent = file.product("level", outer)
        for _ in range(copies):
            file.use(parent, child, (inner, outer), (origin, origin))
        inner, child = outer, parent
    return file.write("a.step")


def test_limits(batten):
    assert "over 200 deep" in batten.fails("import", nested(300, 1), "--name", "no")
    assert "over 1000000 nodes" in batten.fails("import", nested(40, 2), "--name", "no")
    with open("huge.step", "wb") as file:
        file.truncate(200 << 20)
    with Server("data", "--cad-memory", "256", "--device", "none") as server:
        assert "over the limit of 256 MiB" in server.cli.fails(
            "import", "huge.step", "--name", "no")
