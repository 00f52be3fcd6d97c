"""Batten's own STEP reader against closed forms and OCCT, and what it leaves to OCCT."""

import os
import pathlib
import re

import numpy as np
import pytest

from support import cad, meshes, step, step_solids
from support.api import Api
from support.step import ORIGIN, X, Y, Z

SEEDS = int(os.environ.get("BATTEN_TEST_SEEDS", 1))
DATA = os.environ.get("BATTEN_TEST_DATA")
FOLDERS = [cad.OCCT_DATA, *(pathlib.Path(DATA, name) for name in ("cad", "cad-corpus") if DATA)]
REAL = [path for folder in FOLDERS for path in cad.files_in(folder)
        if path.suffix.lower() in (".step", ".stp")]
KINDS = "boolean cone fillet loft nurbs sliver sphere swept thread torus".split()

# OCCT 7.8 numbers a few faces of the first otherwise, and drops the second's colour, which is given
# to a whole representation.
HAS_OCCT_7_8 = os.path.exists("/usr/include/opencascade/StepData_Factors.hxx")
RENUMBERED = ["Septentrio_mosaic-G5.step"] * HAS_OCCT_7_8
UNCOLOURED = ["sewfaces.step"] * HAS_OCCT_7_8

needs_occt = pytest.mark.skipif(not cad.ORACLE.exists(), reason="built without OCCT")


def mesh_of(batten, path, tolerance, *options):
    batten("import", path, "--name", "part", *options)
    return cad.tessellate(Api(batten.address), "part", tolerance=tolerance)


def assert_solid(mesh, volume):
    assert mesh.summary.reader == "batten" and mesh.summary.tolerance_met
    assert not mesh.summary.warnings and not cad.faults(mesh)
    assert cad.unmatched_sides(mesh.triangles) == 0 and cad.folded_share(mesh) < 1e-6
    assert cad.volume(mesh.triangles) == pytest.approx(
        volume, abs=meshes.areas(mesh.triangles).sum() * mesh.summary.tolerance)


@pytest.mark.parametrize("make", step_solids.ALL, ids=lambda make: make.__name__)
@pytest.mark.parametrize("unit, size", [("mm", 1), ("m", 1000)])
def test_a_solid_without_seams_has_its_volume(batten, make, unit, size):
    file = step.File(unit)
    solid, volume = make(file)
    for tolerance in (2e-2, 3e-4):
        mesh = mesh_of(batten, file.write("a.step", solid) if tolerance > 1e-2 else "a.step",
                       tolerance * size)
        assert_solid(mesh, volume * size ** 3)
    assert batten.json("info", "part")["summary"]["brep"]["maxGap"] < 1e-5 * size


def test_inches_and_degrees(batten):
    file = step.File("in")
    solid, volume = step_solids.cone(file, 45.0)
    mesh = mesh_of(batten, file.write("a.step", solid), 0.01)
    assert_solid(mesh, volume * 25.4 ** 3)
    assert mesh.summary.source_units == "in"


def test_a_file_without_units_says_what_was_guessed(batten):
    file = step.File(None)
    mesh = mesh_of(batten, file.write("a.step", file.cube()), 0.01)
    assert "read as millimetres" in mesh.summary.warnings[0]


@pytest.mark.parametrize("surface", ["cylinder", "torus"])
def test_a_seam_passes_between_or_through_holes(batten, surface):
    """On the cylinder the windows overlap in angle, so no straight seam misses them all."""
    file = step.File()

    def place(u, v):
        if surface == "cylinder":
            return 2 * step_solids.turned(u) + v * Z
        return (3 + np.cos(v)) * step_solids.turned(u) + np.sin(v) * Z

    def window(u, v):
        corners = [(u, v), (u, v + 0.5), (u + 2.5, v + 0.5), (u + 2.5, v)]
        vertices = [file.vertex(place(*corner)) for corner in corners]
        loop = []
        for k, (s, t) in enumerate(corners):
            point = place(s, t)
            if k % 2:
                curve = file.item("CIRCLE", file.frame(point[2] * Z), float(np.hypot(*point[:2])))
            elif surface == "cylinder":
                curve = file.line(point, Z)
            else:
                outward = step_solids.turned(s)
                curve = file.item(
                    "CIRCLE", file.frame(3 * outward, np.cross(outward, Z), outward), 1.0)
            loop.append((file.edge(curve, vertices[k], vertices[(k + 1) % 4], k < 2), True))
        return loop

    if surface == "cylinder":
        rims = [[(file.circle(ORIGIN, 2), True)], [(file.circle(4 * Z, 2), False)]]
        face = file.face(file.item("CYLINDRICAL_SURFACE", file.frame(), 2.0), *rims,
                         *(window(2.1 * k - 0.3, 0.5 + k) for k in range(3)))
        area = 16 * np.pi - 3 * 2 * 2.5 * 0.5
    else:
        face = file.face(file.item("TOROIDAL_SURFACE", file.frame(), 3.0, 1.0), window(-1, -0.25))
        area = 12 * np.pi ** 2 - 2.5 * (1.5 + 2 * np.sin(0.25))
    sheet = file.item("SHELL_BASED_SURFACE_MODEL", [file.item("OPEN_SHELL", [face])])
    mesh = mesh_of(batten, file.write("a.step", sheet), 2e-4, "--reader", "batten")
    assert not cad.faults(mesh) and not mesh.summary.warnings
    assert meshes.areas(mesh.triangles).sum() == pytest.approx(area, rel=5e-4)
    assert cad.unmatched_sides(mesh.triangles) == mesh.summary.open_edges


def test_each_kind_of_curve_bounds_a_face(batten):
    """Under a parabola, a hyperbola, a polyline and splines with implied knots."""
    file = step.File()
    points = [file.point(at) for at in ((-1, 0, 0), (0, 2, 0), (1, 0, 0))]
    uniform = [file.point(at) for at in ((-2, -2, 0), (0, 2, 0), (2, -2, 0))]
    arc = file.item("CIRCLE", file.frame(), 1.0)
    ends = [[step.Raw("PARAMETER_VALUE(3.14159)")], [step.Raw("PARAMETER_VALUE(0.)")]]
    spline = step_solids.UNSTATED, False, False
    curves = [
        (file.item("PARABOLA", file.frame(Y, Z, -Y), 0.25), 4 / 3),
        (file.item("HYPERBOLA", file.frame(2 ** 0.5 * Y, Z, -Y), 1.0, 1.0),
         2 ** 0.5 - np.arcsinh(1)),
        (file.item("POLYLINE", points), 2),
        (file.item("QUASI_UNIFORM_CURVE", 2, points, *spline), 4 / 3),
        (file.item("UNIFORM_CURVE", 2, uniform, *spline), 4 / 3),
        (file.item("TRIMMED_CURVE", arc, *ends, False, step.Raw(".PARAMETER.")), np.pi / 2)]
    for number, (curve, area) in enumerate(curves):
        copy = step.File()
        copy.entities = list(file.entities)
        left, right = copy.vertex(-X), copy.vertex(X)
        face = copy.flat(ORIGIN, Z, [(copy.edge(copy.line(-X, X), left, right), True),
                                     (copy.edge(curve, left, right), False)])
        sheet = copy.item("SHELL_BASED_SURFACE_MODEL", [copy.item("OPEN_SHELL", [face])])
        mesh = mesh_of(batten, copy.write("a.step", sheet), 1e-5, "--reader", "batten")
        assert meshes.areas(mesh.triangles).sum() == pytest.approx(area, abs=1e-4), number
        assert mesh.triangles[..., 1].min() > -1e-9


@needs_occt
@pytest.mark.parametrize("seed", range(1, 1 + 2 * SEEDS))
@pytest.mark.parametrize("kind", KINDS)
def test_a_generated_solid_is_the_same_without_its_seams(batten, kind, seed):
    for path in ("a.step", "truth.brep"):
        cad.oracle("make", path, kind, seed)
    facts = cad.facts("truth.brep")
    pathlib.Path("b.step").write_text(step.without_seams(pathlib.Path("a.step").read_text()))
    for path in ("a.step", "b.step"):
        mesh = mesh_of(batten, path, 1e-3 * facts.diagonal, "--reader", "batten")
        assert not cad.faults(mesh) and len(mesh.summary.faces) == facts.faces
        assert cad.volume(mesh.triangles) == pytest.approx(
            facts.volume, abs=facts.area * mesh.summary.tolerance)
    tolerance = mesh.summary.tolerance
    assert cad.distances("truth.brep", mesh.triangles, tolerance, 1500)[:, 0].max() <= tolerance


def face_colours(mesh):
    def colour(face, node):
        own, placing = mesh.assembly.faces[face].colour, mesh.assembly.nodes[node]
        while not own and not placing.colour and placing.HasField("parent"):
            placing = mesh.assembly.nodes[placing.parent]
        return tuple(np.round(own or placing.colour, 3))
    return {(face, colour(face, node)) for face, node in set(zip(mesh.faces, mesh.nodes))}


@needs_occt
@pytest.mark.parametrize("path", REAL, ids=lambda path: path.name)
def test_both_readers_find_the_same_in_a_real_file(batten, path):
    summaries = [batten.json("import", path, "--name", name, "--keep-hidden", *options)["summary"]
                 for name, options in (("own", []), ("other", ["--reader", "occt"]))]
    tolerance = 3e-4 * cad.diagonal(summaries[1])
    own, other = (cad.tessellate(Api(batten.address), name, tolerance=tolerance)
                  for name in ("own", "other"))
    assert own.summary.reader == "batten" or "(OCCT read 1 of" in own.summary.reader_reason
    assert other.summary.reader == "occt" and not cad.faults(own)
    assert not any("malformed" in warning for warning in own.summary.warnings)
    assert summaries[0]["brep"]["solidShells"] == summaries[1]["brep"]["solidShells"]
    assert own.summary.max_error <= max(tolerance, 1.2 * other.summary.max_error)
    areas = [np.bincount(mesh.faces, meshes.areas(mesh.triangles), len(mesh.summary.faces))
             for mesh in (own, other)]
    assert areas[0].sum() == pytest.approx(areas[1].sum(), rel=2e-3)
    assert cad.volume(own.triangles) == pytest.approx(
        cad.volume(other.triangles), abs=areas[1].sum() * tolerance / 2)
    # OCCT may cut a face in two at a seam.
    assert 0 <= len(areas[1]) - len(areas[0]) <= 1
    if path.name in RENUMBERED:
        areas = np.sort(areas)
    if len(areas[0]) == len(areas[1]):
        assert (
            abs(areas[0] - areas[1]) <= 0.03 * areas[1] + 20 * tolerance * areas[1] ** 0.5).all()
        assert path.name in RENUMBERED + UNCOLOURED or face_colours(own) == face_colours(other)


def offset_cylinder(file):
    inner = file.item("CYLINDRICAL_SURFACE", file.frame(), 1.0)
    return step_solids.drum(file, file.item("OFFSET_SURFACE", inner, 1.0, False), twist=0)


@needs_occt
def test_what_it_cannot_read_goes_to_occt_body_by_body(batten):
    file = step.File()
    solid = offset_cylinder(file)
    file.item("MECHANICAL_DESIGN_GEOMETRIC_PRESENTATION_REPRESENTATION",
              [file.paint(solid, (1, 0, 0))], file.context)
    path = file.write("a.step", file.cube(5 * X), solid, file.cube(7 * X))
    mesh = mesh_of(batten, path, 1e-3)
    assert mesh.summary.reader == "occt" and len(mesh.summary.faces) == 15
    assert re.search("OFFSET_SURFACE.*OCCT read 1 of 3", mesh.summary.reader_reason)
    assert cad.volume(mesh.triangles) == pytest.approx(2 + 12 * np.pi, abs=0.1)
    assert {face for face, colour in face_colours(mesh) if colour} == {6, 7, 8}
    assert "read by OCCT, since #" in batten("tessellate", path, "-o", "a.glb")
    assert "UNIMPLEMENTED" in batten.fails("import", path, "--name", "no", "--reader", "batten")


@pytest.mark.parametrize("fault, words", [
    ("radius", "from its surface"), ("missing", "not closed"), ("turned", "which side is out"),
    ("sense", "no seam can close")])
def test_a_solid_that_is_wrong_is_not_taken_for_right(batten, fault, words):
    file = step.File()
    low, high = file.circle(ORIGIN, 2), file.circle(3 * Z, 2)
    surface = file.item("CYLINDRICAL_SURFACE", file.frame(), 2.5 if fault == "radius" else 2.0)
    faces = [file.face(surface, [(low, True)], [(high, False)], outward=fault != "sense"),
             file.flat(ORIGIN, Z if fault == "turned" else -Z, [(low, False)]),
             file.flat(3 * Z, Z, [(high, True)])]
    path = file.write("a.step", file.solid(*faces[:2 if fault == "missing" else 3]))
    assert words in batten.fails("import", path, "--name", "no", "--reader", "batten")


def test_the_layout_of_the_text_does_not_matter(batten):
    """The padding is longer than a stretch of the parallel pass, and looks like entities."""
    file = step.File()
    solid, volume = step_solids.closed_spline(file)
    file.add("APPLICATION_CONTEXT", "x;\n#1=A();\n" * 40_000)
    file.product("it''s; #5=(/* no comment */)", file.shape(solid))
    text = file.text()
    head, data = text.split("DATA;\n")
    lines = re.split(r"(?<=\);\n)(?=#\d+=(?!A\(\)))", data.split("ENDSEC;")[0])
    for variant in (
            text, "\ufeff" + text.replace("\n", "\r\n"),
            head + "DATA;" + "".join(reversed(lines)) + "ENDSEC;END-ISO-10303-21;",
            text.replace("DATA;", "DATA;/*" + "it's;\n#2=B();" * 60_000 + "*/"),
            re.sub(r"(?<=\d),", " /* ',) */ ,\n\t", text),
            re.sub(r"#(\d+)(?=[,)]|=[A-Z(]{3})", r"#\g<1>0000", text)):
        pathlib.Path("a.step").write_bytes(variant.encode())
        mesh = mesh_of(batten, "a.step", 1e-2, "--reader", "batten")
        assert_solid(mesh, volume)
        assert mesh.assembly.parts[0].name == "it's; #5=(/* no comment */)"
