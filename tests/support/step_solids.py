"""Solids whose faces have no seams. Each function returns one, with its volume by a closed form."""

import numpy as np

from support.step import ORIGIN, Raw, X, Y, Z

PI = np.pi
UNSTATED = Raw(".UNSPECIFIED.")


def turned(angle):
    return np.cos(angle) * X + np.sin(angle) * Y


def drum(file, surface, radii=(2, 2), height=3, twist=1.0, outward=True):
    """Two rims whose vertices are `twist` apart, and neither on the surface's own seam."""
    low = file.circle(ORIGIN, radii[0], x=turned(0.4))
    high = file.circle(height * Z, radii[1], x=turned(0.4 + twist))
    return file.solid(file.face(surface, [(low, True)], [(high, False)], outward=outward),
                      file.flat(ORIGIN, -Z, [(low, False)]),
                      file.flat(height * Z, Z, [(high, True)]))


def cylinder(file):
    return drum(file, file.item("CYLINDRICAL_SURFACE", file.frame(), 2.0)), 12 * PI


def extruded_circle(file):
    """It runs clockwise, so the surface's normal points inward."""
    profile = file.item("CIRCLE", file.frame(z=-Z), 2.0)
    along = file.item("VECTOR", file.direction(Z), 7.0)
    return drum(file, file.item("SURFACE_OF_LINEAR_EXTRUSION", profile, along),
                outward=False), 12 * PI


def closed_spline(file):
    square = [(1, 0), (1, 1), (0, 1), (-1, 1), (-1, 0), (-1, -1), (0, -1), (1, -1), (1, 0)]
    net = ",".join(f"({file.point((2 * x, 2 * y, 0))},{file.point((2 * x, 2 * y, 3))})"
                   for x, y in square)
    weights = ",".join(f"({w},{w})" for w in [1.0, 0.5 ** 0.5] * 4 + [1.0])
    return drum(file, file.raw(
        f"(BOUNDED_SURFACE()B_SPLINE_SURFACE(2,1,({net}),.UNSPECIFIED.,.T.,.F.,.F.)"
        "B_SPLINE_SURFACE_WITH_KNOTS((3,2,2,2,3),(2,2),(0.,1.,2.,3.,4.),(0.,1.),.UNSPECIFIED.)"
        f"GEOMETRIC_REPRESENTATION_ITEM()RATIONAL_B_SPLINE_SURFACE(({weights}))"
        "REPRESENTATION_ITEM('')SURFACE())")), 12 * PI


def hyperboloid(file):
    """A skew line, turned."""
    axis = file.item("AXIS1_PLACEMENT", file.point(ORIGIN), file.direction(Z))
    surface = file.item("SURFACE_OF_REVOLUTION", file.line(2 * X, Y + Z), axis)
    return drum(file, surface, (2, 13 ** 0.5)), 21 * PI


def vase(file):
    """The radius is 2 + z (3 - z) / 3."""
    points = [file.point(at) for at in ((2, 0, 0), (3.5, 0, 1.5), (2, 0, 3))]
    profile = file.item("BEZIER_CURVE", 2, points, UNSTATED, False, False)
    axis = file.item("AXIS1_PLACEMENT", file.point(ORIGIN), file.direction(Z))
    return drum(file, file.item("SURFACE_OF_REVOLUTION", profile, axis), twist=0), 18.9 * PI


def cone(file, angle=PI / 4):
    rim = file.circle(ORIGIN, 2)
    surface = file.item("CONICAL_SURFACE", file.frame(-Z), 1.0, angle)
    return file.solid(file.face(surface, [(rim, False)], file.vertex(-2 * Z)),
                      file.flat(ORIGIN, Z, [(rim, True)])), 8 * PI / 3


def ball(file):
    surface = file.item("SPHERICAL_SURFACE", file.frame(), 2.0)
    return file.solid(file.face(surface, file.vertex(2 * Z))), 32 * PI / 3


def cut_ball(file, normal, height):
    """What a plane at that height along a unit normal leaves below it."""
    across = np.cross(normal, [0.36, 0.48, 0.8])
    rim = file.circle(height * normal, (4 - height ** 2) ** 0.5, normal,
                      across / np.linalg.norm(across))
    surface = file.item("SPHERICAL_SURFACE", file.frame(), 2.0)
    return (file.solid(file.face(surface, [(rim, False)]),
                       file.flat(height * normal, normal, [(rim, True)])),
            PI * (2 + height) ** 2 * (4 - height) / 3)


def bowl(file):
    return cut_ball(file, Z, 1)


def half_ball_through_both_poles(file):
    return cut_ball(file, X, 0)


def ball_cut_through_one_pole(file):
    return cut_ball(file, np.array([0.8, 0, 0.6]), 1.2)


def ball_cut_beside_its_poles(file):
    return cut_ball(file, X, 1.5)


def cap_across_the_seam(file):
    return cut_ball(file, -X, -1.5)


def ring(file):
    surface = file.item("TOROIDAL_SURFACE", file.frame(), 3.0, 1.0)
    return file.solid(file.face(surface, file.vertex(4 * X))), 6 * PI ** 2


def elbow(file):
    """Three quarters of a ring, between two of its meridians."""
    ends = [(3 * turned(angle), turned(angle + PI / 2)) for angle in (1, 1 + 1.5 * PI)]
    first, last = (file.circle(centre, 1, normal, Z) for centre, normal in ends)
    surface = file.item("TOROIDAL_SURFACE", file.frame(), 3.0, 1.0)
    return file.solid(file.face(surface, [(first, True)], [(last, False)]),
                      file.flat(ends[0][0], -ends[0][1], [(first, False)]),
                      file.flat(*ends[1], [(last, True)])), 4.5 * PI ** 2


def half_ring(file):
    """Its upper half, between the two equators."""
    outer, inner = file.circle(ORIGIN, 4), file.circle(ORIGIN, 2, x=Y)
    surface = file.item("TOROIDAL_SURFACE", file.frame(), 3.0, 1.0)
    return file.solid(file.face(surface, [(outer, True)], [(inner, False)]),
                      file.flat(ORIGIN, -Z, [(outer, False)], [(inner, True)])), 3 * PI ** 2


def apple(file):
    """A torus with radii 1 and 2, which crosses its axis. By Pappus's rule."""
    surface = file.item("DEGENERATE_TOROIDAL_SURFACE", file.frame(), 1.0, 2.0, True)
    return (file.solid(file.face(surface, file.vertex(3 ** 0.5 * Z))),
            2 * PI * (8 * PI / 3 + 3 * 3 ** 0.5))


def half_lemon(file):
    """The inner sheet of the same, by a negative radius."""
    rim = file.circle(ORIGIN, 1)
    surface = file.item("TOROIDAL_SURFACE", file.frame(), -1.0, 2.0)
    return (file.solid(file.face(surface, [(rim, True)]), file.flat(ORIGIN, -Z, [(rim, False)])),
            PI * (3 * 3 ** 0.5 - 4 * PI / 3))


def wedge_whose_rims_touch(file):
    low = file.circle(ORIGIN, 2)
    normal = np.array([1, 0, 1]) / 2 ** 0.5
    ellipse = file.item("ELLIPSE", file.frame(2 * Z, normal, X - Z), 8 ** 0.5, 2.0)
    high = file.edge(ellipse, Raw(file.entities[int(low[1:]) - 1].split(",")[1]))
    surface = file.item("CYLINDRICAL_SURFACE", file.frame(), 2.0)
    return file.solid(file.face(surface, [(low, True)], [(high, False)]),
                      file.flat(ORIGIN, -Z, [(low, False)]),
                      file.flat(2 * Z, normal, [(high, True)])), 8 * PI


def hollow_box(file):
    cavity = file.item("ORIENTED_CLOSED_SHELL", Raw("*"), file.box([1, 1, 1], [2, 2, 3]), False)
    return file.item("BREP_WITH_VOIDS", file.box(ORIGIN, [4, 4, 4]), [cavity]), 62


def hollow_box_whose_cavity_faces_out(file):
    cavity = file.item("ORIENTED_CLOSED_SHELL", Raw("*"), file.box([1, 1, 1], [2, 2, 3]), True)
    return file.item("BREP_WITH_VOIDS", file.box(ORIGIN, [4, 4, 4]), [cavity]), 62


def box_inside_out(file):
    return file.item("FACETED_BREP", file.box([4, 0, 0], [0, 4, 4])), 64


def tetrahedron(file):
    """Only the solid, of triangles. Its volume is 36."""
    points = file.item("COORDINATES_LIST", 5, np.array([[9.0] * 3, ORIGIN, 6 * X, 6 * Y, 6 * Z]))
    base = file.item("TRIANGULATED_FACE", points, 3, [-Z], None, [2, 3, 4], [[1, 3, 2]])
    rest = file.item("COMPLEX_TRIANGULATED_FACE", points, 5, [], None, [], [[2, 3, 5, 4]],
                     [[5, 4, 2]])
    file.paint(base, (0, 0, 1))
    return file.add("TESSELLATED_SOLID", "tetra", [base, rest], None)


ALL = [cylinder, extruded_circle, closed_spline, hyperboloid, vase, cone, ball, bowl,
       half_ball_through_both_poles, ball_cut_through_one_pole, ball_cut_beside_its_poles,
       cap_across_the_seam, ring, elbow, half_ring, apple, half_lemon, wedge_whose_rims_touch,
       hollow_box, hollow_box_whose_cavity_faces_out, box_inside_out]
