"""Writes STEP files entity by entity, in the ways that CAD systems do and OCCT does not."""

import pathlib
import re

import numpy as np

X, Y, Z = np.eye(3)
ORIGIN = np.zeros(3)


class Raw(str):
    """Text that is written as it is, such as a reference."""


def literal(value):
    if isinstance(value, Raw):
        return value
    if value is None:
        return "$"
    if isinstance(value, (bool, np.bool_)):
        return ".T." if value else ".F."
    if isinstance(value, str):
        return f"'{value}'"
    if isinstance(value, int):
        return str(value)
    if isinstance(value, float):
        return np.format_float_positional(value, trim="0")
    return "(" + ",".join(map(literal, value)) + ")"


class File:
    """`unit` is "mm", "m", "in" or None. Angles are in degrees with inches."""

    def __init__(self, unit="mm"):
        self.entities = []
        self.context = self.new_context(unit)
        self.application = self.add("APPLICATION_CONTEXT", "")

    def raw(self, text):
        self.entities.append(text)
        return Raw(f"#{len(self.entities)}")

    def add(self, kind, *attributes):
        return self.raw(kind + literal(attributes))

    def item(self, kind, *attributes):
        return self.add(kind, "", *attributes)

    def new_context(self, unit):
        prefix = "$" if unit == "m" else ".MILLI."
        length = self.raw(f"(LENGTH_UNIT()NAMED_UNIT(*)SI_UNIT({prefix},.METRE.))")
        angle = self.raw("(NAMED_UNIT(*)PLANE_ANGLE_UNIT()SI_UNIT($,.RADIAN.))")
        if unit == "in":
            inch = self.raw(f"LENGTH_MEASURE_WITH_UNIT(LENGTH_MEASURE(25.4),{length})")
            degree = self.raw(
                f"PLANE_ANGLE_MEASURE_WITH_UNIT(PLANE_ANGLE_MEASURE({np.pi / 180}),{angle})")
            length = self.raw(f"(CONVERSION_BASED_UNIT('INCH',{inch})LENGTH_UNIT()NAMED_UNIT(*))")
            angle = self.raw(
                f"(CONVERSION_BASED_UNIT('DEGREE',{degree})NAMED_UNIT(*)PLANE_ANGLE_UNIT())")
        units = f"GLOBAL_UNIT_ASSIGNED_CONTEXT(({length},{angle}))" if unit else ""
        return self.raw(
            f"(GEOMETRIC_REPRESENTATION_CONTEXT(3){units}REPRESENTATION_CONTEXT('',''))")

    def point(self, at):
        return self.item("CARTESIAN_POINT", np.array(at, float))

    def direction(self, along):
        return self.item("DIRECTION", np.array(along, float))

    def frame(self, origin=ORIGIN, z=Z, x=X):
        return self.item(
            "AXIS2_PLACEMENT_3D", self.point(origin), self.direction(z), self.direction(x))

    def vertex(self, at):
        return self.item("VERTEX_POINT", self.point(at))

    def edge(self, curve, start, end=None, rises=True):
        return self.item("EDGE_CURVE", start, end or start, curve, rises)

    def circle(self, centre, radius, z=Z, x=X):
        """A closed edge that starts along x."""
        curve = self.item("CIRCLE", self.frame(centre, z, x), float(radius))
        return self.edge(curve, self.vertex(centre + radius * np.array(x)))

    def line(self, start, along):
        return self.item("LINE", self.point(start), self.item("VECTOR", self.direction(along), 1.0))

    def face(self, surface, *loops, outward=True):
        """A loop is a list of (edge, whether forward), or a vertex."""
        def written(loop):
            if isinstance(loop, Raw):
                return self.item("VERTEX_LOOP", loop)
            return self.item("EDGE_LOOP", [
                self.item("ORIENTED_EDGE", Raw("*"), Raw("*"), *use) for use in loop])
        bounds = [self.item("FACE_BOUND", written(loop), True) for loop in loops]
        return self.item("ADVANCED_FACE", bounds, surface, outward)

    def flat(self, origin, normal, *loops):
        across = np.cross(normal, [0.3, 0.5, 0.7])
        return self.face(self.item("PLANE", self.frame(origin, normal, across)), *loops)

    def solid(self, *faces, name=""):
        return self.add("MANIFOLD_SOLID_BREP", name, self.item("CLOSED_SHELL", faces))

    def box(self, low, high):
        """A closed shell of polygons."""
        corners = [self.point(np.where([i & 1, i & 2, i & 4], high, low)) for i in range(8)]
        sides = (0, 2, 3, 1), (4, 5, 7, 6), (0, 1, 5, 4), (2, 6, 7, 3), (0, 4, 6, 2), (1, 3, 7, 5)
        return self.item("CLOSED_SHELL", [self.item("FACE", [self.item(
            "FACE_OUTER_BOUND", self.item("POLY_LOOP", [corners[i] for i in side]), True)])
            for side in sides])

    def cube(self, low=ORIGIN, side=1, name=""):
        return self.add("FACETED_BREP", name, self.box(low, np.add(low, side)))

    def shape(self, *items, context=None):
        return self.item("SHAPE_REPRESENTATION", items, context or self.context)

    def product(self, name, shape):
        product = self.add("PRODUCT", name, name, "",
                           [self.add("PRODUCT_CONTEXT", "", self.application, "")])
        definition = self.add(
            "PRODUCT_DEFINITION", "", "", self.add("PRODUCT_DEFINITION_FORMATION", "", "", product),
            self.add("PRODUCT_DEFINITION_CONTEXT", "part definition", self.application, "design"))
        self.add("SHAPE_DEFINITION_REPRESENTATION",
                 self.add("PRODUCT_DEFINITION_SHAPE", "", "", definition), shape)
        return definition

    def use(self, parent, child, shapes, frames, name=""):
        """`shapes` and `frames` are the two of the relationship, in the order to write them."""
        occurrence = self.add("NEXT_ASSEMBLY_USAGE_OCCURRENCE", "1", name, "", parent, child, None)
        moved = self.add("ITEM_DEFINED_TRANSFORMATION", None, None, *frames)
        relationship = self.raw(
            f"(REPRESENTATION_RELATIONSHIP('','',{shapes[0]},{shapes[1]})"
            f"REPRESENTATION_RELATIONSHIP_WITH_TRANSFORMATION({moved})"
            "SHAPE_REPRESENTATION_RELATIONSHIP())")
        self.add("CONTEXT_DEPENDENT_SHAPE_REPRESENTATION", relationship,
                 self.add("PRODUCT_DEFINITION_SHAPE", "", "", occurrence))

    def paint(self, item, rgb):
        fill = self.item("FILL_AREA_STYLE", [
            self.item("FILL_AREA_STYLE_COLOUR", self.item("COLOUR_RGB", *map(float, rgb)))])
        side = self.item("SURFACE_SIDE_STYLE", [self.add("SURFACE_STYLE_FILL_AREA", fill)])
        usage = self.add("SURFACE_STYLE_USAGE", Raw(".BOTH."), side)
        return self.item("STYLED_ITEM", [self.add("PRESENTATION_STYLE_ASSIGNMENT", [usage])], item)

    def refer(self, product, file):
        document = self.add(
            "DOCUMENT_FILE", file, "", None, self.add("DOCUMENT_TYPE", ""), "", None)
        self.add("APPLIED_DOCUMENT_REFERENCE", document, "", [product])

    def text(self):
        return ("ISO-10303-21;\nHEADER;\nFILE_DESCRIPTION((''),'2;1');\n"
                "FILE_NAME('','',(''),(''),'','','');\nFILE_SCHEMA(('AUTOMOTIVE_DESIGN'));\n"
                "ENDSEC;\nDATA;\n"
                + "".join(f"#{i + 1}={text};\n" for i, text in enumerate(self.entities))
                + "ENDSEC;\nEND-ISO-10303-21;\n")

    def write(self, path, *items, name="part", encoding="utf-8"):
        """Any items become one product."""
        if items:
            self.product(name, self.shape(*items))
        pathlib.Path(path).write_bytes(self.text().encode(encoding))
        return path


def without_seams(text):
    """OCCT's file as systems on Parasolid or ACIS would write it, with no edge twice in a loop."""
    entities = dict(re.findall(r"(#\d+) = ([^;]*);", text.replace("\n", "")))

    def parts(number):
        return re.findall(r"#\d+", entities[number])

    def add(entity):
        entities[number := f"#{1_000_000 + len(entities)}"] = entity
        return number

    def loops_of(loop):
        """Between the two uses of a seam lies a loop of its own."""
        open_uses, loops = [], []
        for use in parts(loop):
            earlier = [i for i, other in enumerate(open_uses) if parts(other) == parts(use)]
            if earlier:
                loops.append(open_uses[earlier[0] + 1:])
                del open_uses[earlier[0]:]
            else:
                open_uses.append(use)
        # What is left of a whole torus has two seams that cross.
        uses = [use for each in (*loops, open_uses) for use in each]
        kept = [[use for use in each if [parts(other) for other in uses].count(parts(use)) == 1]
                for each in (*loops, open_uses)]
        return [add(f"EDGE_LOOP('',({','.join(each)}))") for each in kept if each]

    for number, entity in list(entities.items()):
        if not entity.startswith("ADVANCED_FACE"):
            continue
        *bounds, surface = parts(number)
        made = [add(f"FACE_BOUND('',{loop},{entities[bound][-4:-1]})")
                for bound in bounds if entities[parts(bound)[0]].startswith("EDGE_LOOP")
                for loop in loops_of(parts(bound)[0])]
        entities[number] = f"ADVANCED_FACE('',({','.join(made)}),{surface},{entity[-4:-1]})"
    return (text[:text.index("DATA;")] + "DATA;\n"
            + "".join(f"{number}={entity};\n" for number, entity in entities.items())
            + "ENDSEC;\nEND-ISO-10303-21;\n")
