"""One table of heavy work: each operation on a large model of each kind, and imports and fits.

Each row is a function of a Python client. Without a deadline most run for seconds, and some for
hours.
"""

import itertools
import collections
import functools
import gzip
import pathlib
import shutil
import zipfile

import numpy as np

import batten
from batten._fields import fill
from support import las, methods, rasters, solids, step, step_solids, trimmed
from support.programs import EXAMPLES

SITE = {"crs": "EPSG:32611"}
CORNER = np.array([500_000, 4_100_000])


def model(**fields):
    return fill(batten.v1.Model(), fields)


def clamped(count, degree):
    return np.r_[[0.0] * degree, np.linspace(0, 1, count - degree + 1), [1.0] * degree]


def rough_net(counts, degree):
    """A curve, surface or volume whose control points are shaken."""
    random = np.random.default_rng(1)
    axes = np.meshgrid(*(np.linspace(0, 1, count) for count in counts), indexing="ij")
    points = np.stack([*axes, *[0 * axes[0]] * (3 - len(counts))], -1)
    points += random.random(points.shape) / max(counts)
    return batten.nurbs(points, [clamped(count, degree) for count in counts],
                        [degree] * len(counts), weights=1 + random.random(counts))


def wide_site():
    """140 bytes, and 30,000 cells along a side."""
    surface = batten.nurbs([[0, 5], [9, 2]],
                           [np.repeat([at, at + 3e4], 2) for at in CORNER], [1, 1])
    return fill(surface, {"site": {**SITE, "cell_size": 1}})


def wide_dyadic():
    """51 bytes, and four million cells of degree 15."""
    return model(dyadic={"patches": [{
        "axes": [{"spans": 2000, "degree": 15}] * 2,
        "layers": [{"layer": 0, "indices": [5, 5], "values": [1, 1, 1]}]}]})


@functools.cache
def soundings(count):
    x, y, noise = np.random.default_rng(2).random((3, count))
    return np.c_[x, y, np.sin(30 * x) * np.cos(23 * y) / 20 + noise / 100]


@functools.cache
def series(count):
    x = np.linspace(0, 1, count)
    return np.c_[x, np.sin(300 * x) + np.random.default_rng(3).random(count) / 10]


def outline(count):
    angle, radius = series(count).T
    return (3 + radius[:, None]) * np.c_[np.cos(6.28 * angle), np.sin(6.28 * angle)]


def ripples(side):
    x, y, z = np.ogrid[:side, :side, :side]
    return (np.sin(x / 2) * np.cos(y / 3) + np.sin(y / 2.5) * np.cos(z / 2)).astype("f4") + 0.1


def write_files(client, folder):
    """Returns the files to import, by their format."""
    folder = pathlib.Path(folder)
    points, normals, triangles = solids.torus(900, 600)
    client.create(model(mesh={"positions": points.ravel(), "triangles": triangles.ravel()}), "mesh")
    for ending in ("stl", "ply", "obj", "glb"):
        client.export_mesh("mesh", folder / f"mesh.{ending}")
    client.export(rough_net((600, 600), 3), folder / "net.json")
    rasters.write(folder / "dem.tif", rasters.hills(3000, 3000))
    rasters.write(folder / "dem.asc", rasters.hills(1500, 1500), driver="AAIGrid")
    with open(folder / "dem.tif", "rb") as plain, gzip.open(folder / "dem.tif.gz", "wb",
                                                            1) as packed:
        shutil.copyfileobj(plain, packed)
    with zipfile.ZipFile(folder / "dem.zip", "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        archive.write(folder / "dem.tif", "dem.tif")
    np.savetxt(folder / "points.csv", soundings(1_000_000), "%.7f", ",")
    las.write(folder / "points.las", 1000 * soundings(1_000_000), np.full(1_000_000, 2), 2, 1)
    np.save(folder / "field.npy", ripples(200))
    holes = [trimmed.geomdl_circle()]
    (folder / "trimmed.json").write_text(trimmed.geomdl(*(
        trimmed.geomdl_surface(*holes, corners=(np.array(trimmed.CORNERS) + [0, 0, i]).tolist())
        for i in range(2000))))
    file = step.File()
    file.write(folder / "solids.step", *(make(file)[0] for make in 300 * step_solids.ALL))
    return {path.name: path for path in sorted(folder.iterdir())
            if path.suffix not in (".prj", ".xml")}


def store_models(client, files, folder):
    """Stores one or two large models of each kind, and returns their descriptions."""
    for name, given in (
            ("curve", rough_net((300_000,), 5)), ("nurbs", rough_net((400, 400), 7)),
            ("volume", rough_net((40, 40, 40), 5)), ("site", wide_site()),
            ("dyadic", wide_dyadic()),
            ("fractal", model(site={**SITE, "cell_size": 1}, dyadic={"patches": [{
                "axes": [{"spans": 4, "domain": {"min": at, "max": at + 2e4}} for at in CORNER],
                "dimension": 1, "fractal": {"seed": 1, "amplitude": 300}}]}))):
        client.create(given, name)
    client.convert(rough_net((150, 150), 3), "blending", "blending", knot_count=150)
    client.convert(rough_net((60, 60), 3), "dyadic", "details", tolerance=1e-3)
    client.import_files(EXAMPLES / "sphere.json", "triangles")
    client.import_files(files["trimmed.json"], "brep")
    client.import_files(files["dem.tif"], "terrain", max_error=0.01)
    finer = rasters.write(pathlib.Path(folder) / "finer.tif", rasters.hills(1500, 1500),
                          transform=(500_103, 7, 0, 4_099_000, 0, -7))
    client.import_files([files["dem.tif"], finer], "grids", max_error=0.1)
    placed = soundings(100_000) * 5000 + [*(CORNER - [0, 5000]), 0]
    client.fit(placed, "lr", tolerance=27, method="lr", site=SITE, skip_check=True)
    client.fit(placed, "tin", method="tin", skip_check=True)
    client.import_field(files["field.npy"], "field")
    client.create(model(exponential={"domain": [(0, 1), (0, 1)], "terms": [
        {"frequency": (9 * i, 700 - 7 * i), "polynomial": [{"real": 1e-3}]}
        for i in range(100)]}), "exponential")
    client.create(model(stack={"members": ["lr", "terrain"]}), "stack")
    return client.models()


def drain(stream):
    collections.deque(stream, 0)


def abilities_of(description):
    names = description.summary.DESCRIPTOR.fields_by_name["abilities"].enum_type.values_by_number
    return {names[number].name[len("ABILITY_"):] for number in description.summary.abilities}


def edits_of(description):
    abilities, count = abilities_of(description), max(len(description.summary.domain), 1)
    if "EARTHWORKS" in abilities:
        area = {"ranges": [(CORNER[0], CORNER[0] + 2e4), (CORNER[1] - 2e4, CORNER[1])]}
        return [{"terrain": {"smooth": {"width": 600}, "area": area}}] * 50
    if "SCULPT" in abilities:
        return [{"dyadic": {"smooth": {"level": 0.5}}}] * 1000
    index = [0] * (1 if description.summary.family in ("tin", "triangles") else count)
    return [{"index": index, "transform": {"translation": (0, 0, 1e-6)}}] * 1000


def queries_on(name, summary, fine):
    box = np.array([(axis.min, axis.max) for axis in summary.bounds]
                   or [(CORNER[0], CORNER[0] + 2e4), (CORNER[1] - 2e4, CORNER[1]), (0, 2e3)])
    box = np.r_[box, [(0, 1)] * 2][:3]

    def places(count):
        return box[:, 0] + np.random.default_rng(4).random((count, 3)) * np.ptp(box, axis=1)

    return {
        "measure": lambda client: client.measure(name, tolerance=1e-12),
        "closest": lambda client: client.closest(name, places(300_000)),
        "raycast": lambda client: client.raycast(
            name, places(200_000), places(200_000)[::-1], segments=True, all=True),
        "section": lambda client: client.section(name, count=500, tolerance=fine),
        "compare": lambda client: client.compare(name, name, tolerance=fine / 100)}


def operations_on(description, folder):
    """Yields the name and function of each operation that the model has the ability for."""
    name, summary, out = description.name, description.summary, pathlib.Path(folder)
    domain = np.array([(axis.min, axis.max) for axis in summary.domain]
                      or [(CORNER[0], CORNER[0] + 2e4), (CORNER[1] - 2e4, CORNER[1])])
    size = max([axis.max - axis.min for axis in summary.bounds] or [2e4])
    fine, count = 2e-6 * size, len(domain)

    def places(rows):
        return domain[:, 0] + np.random.default_rng(4).random((rows, count)) * np.ptp(domain,
                                                                                      axis=1)

    def first_mesh(client):
        with client.watch(name, mesh={"tolerance": 10 * fine}) as changes:
            next(change for change in changes if change.HasField("summary"))

    rows = {
        "EVALUATE": {
            "grid": lambda client: drain(client.stream_values(
                name, grid=[int(1e9 ** (1 / count))] * count, derivatives=2, patch=0)),
            "points": lambda client: drain(client.stream_values(
                name, places(500_000), derivatives=2, patch=0))},
        "BOUND": {"bound": lambda client: client.evaluate(
            name, boxes=np.hstack(np.sort([places(50_000), places(50_000)[::-1]], 0)), patch=0)},
        "TESSELLATE": {
            "tessellate": lambda client: drain(client.stream_mesh(
                name, fine, max_triangles=5_000_000)),
            "tessellate by default": lambda client: drain(client.stream_mesh(name)),
            "prove": lambda client: drain(client.stream_mesh(name, 50 * fine, prove=True)),
            **{ending: lambda client, ending=ending: client.export_mesh(
                name, out / f"out.{ending}", max_triangles=700_000) for ending in ("glb", "obj")}},
        "WATCH_MESH": {"watch": first_mesh},
        "CONVERT": {f"convert to {family}": lambda client, family=family: client.convert(
            name, family, tolerance=fine) for family in ("nurbs", "blending", "dyadic")},
        "COMPRESS": {
            "compress": lambda client: client.compress(name, "made", max_error=fine),
            "compress to a size": lambda client: client.compress(name, "made", max_bytes=200_000),
            **{f"compress by {method}": lambda client, method=method: client.compress(
                name, "made", max_error=100 * fine, **{method: {}})
               for method in ("wavelet", "blocks", "thb")}},
        "ISOSURFACE": {
            "isosurface": lambda client: client.isosurface(name, tolerance=500 * fine),
            "curvatures": lambda client: client.curvatures(name, places(400_000), method="fit")},
        "STREAM_DETAILS": {"details": lambda client: drain(client.stream_details(name))},
        "STREAM_TERRAIN": {
            "stream": lambda client: drain(client.stream_terrain(name, tolerance=0))},
        "SAMPLE": {"profile": lambda client: client.profile(name, places(1000), 100_000)},
        "MAP": {f"{form} tiles": lambda client, form=form: drain(client.stream_tiles(
            name, format=form, max_zoom=15))
                for form in ("quantized_mesh", "terrarium", "contours")},
        "EXPORT_JSON": {"json": lambda client: client.export(name, out / "out.json")},
        "EXPORT_GEOMDL": {"geomdl": lambda client: client.export(
            name, out / "out.json", format="geomdl")},
        "EXPORT_GEOTIFF": {"geotiff": lambda client: client.export(name, out / "out.tif")},
        "EDIT": {"edit": lambda client: client.edit(name, *edits_of(description))}}
    yield from queries_on(name, summary, fine).items()
    yield "get", lambda client: client.get(name, full=True)
    yield "export", lambda client: client.export(name, out / "out.batten")
    for ability, calls in rows.items():
        if ability in abilities_of(description):
            yield from calls.items()


def fits(files):
    def sphere(count):
        points = np.random.default_rng(5).normal(size=(count, 3))
        points[:, 2] = abs(points[:, 2])
        return points / np.linalg.norm(points, axis=1)[:, None]

    def ring(count):
        turn = np.arange(count)
        return np.c_[np.cos(turn), np.sin(turn), soundings(count)[:, 2]]

    def grid(side):
        x, y = np.mgrid[:side, :side].reshape(2, -1)
        return np.c_[x, y, soundings(side * side)[:, 2]]

    rows = {
        "heights": (soundings, 3_000_000, {"tolerance": 1e-4}),
        "few heights": (soundings, 4000, {}),
        "heights by NURBS": (soundings, 300_000, {"tolerance": 1e-4, "method": "nurbs"}),
        "heights by blending": (soundings, 300_000, {"tolerance": 1e-4, "method": "blending"}),
        "denoised heights": (soundings, 1_000_000, {"denoise": True}),
        "robust heights": (soundings, 1_000_000, {"robust": True, "tolerance": 0.01}),
        "a large system": (soundings, 70_000, {"degree": 7, "nurbs": {"spans": [240]}}),
        "a linear program": (soundings, 20_000, {"nurbs": {"spans": [20], "norm": "linf"}}),
        "reweighting": (soundings, 1_000_000, {"nurbs": {"spans": [40], "norm": "l1"}}),
        "weights": (soundings, 25_000, {"nurbs": {"spans": [17], "rational": True}}),
        "a TIN": (soundings, 900_000, {"method": "tin"}),
        "a TIN on a circle": (ring, 100_000, {"method": "tin"}),
        "a grid": (grid, 1000, {"tolerance": 1e-4}),
        "an interpolated grid": (grid, 250, {"nurbs": {"interpolate": True, "row_length": 250}}),
        "a scan": (sphere, 500_000, {"shape": "surface", "tolerance": 1e-5}),
        "a field": (lambda count: np.c_[soundings(count), series(count)[:, 1]], 200_000,
                    {"shape": "volume"}),
        "a graph": (series, 2_000_000, {"tolerance": 1e-2}),
        "a short graph": (series, 10_000, {}),
        "a denoised graph": (series, 2_000_000, {"denoise": True}),
        "a monotone graph": (series, 500_000, {"monotone": True, "tolerance": 1e-2}),
        "an interpolated graph": (series, 1_000_000, {"nurbs": {"interpolate": True}}),
        **{f"a graph by {method}": (series, 1_000_000, {"method": method, "tolerance": 1e-2})
           for method in ("blending", "hermite", "regression")},
        "an exponential sum": (series, 300_000, {"method": "exponential", "tolerance": 1e-3}),
        "an outline": (outline, 300_000, {"closed": True, "corner_angle": 30, "tolerance": 1e-2}),
        "unordered points": (outline, 300_000, {"unordered": True, "tolerance": 0.2})}
    for name, (make, count, options) in rows.items():
        yield name, lambda client, points=make(count), options=options: client.fit(points,
                                                                                   **options)
    for name in ("points.csv", "points.las"):
        yield name, lambda client, path=files[name]: client.fit(path, tolerance=1e-4)
    yield "a formula", lambda client: client.fit(tolerance=1e-9, formula={
        "expressions": ["u", "v", "sin(900 * u * v)"], "domain": [(0, 1), (0, 1)]})


def constructions():
    """The published methods that have a verb of their own."""
    def block(spans, degree):
        return methods.model(methods.through(
            lambda u, v, w: (u + np.sin(3 * w) / 9, v + u * w / 3, w), [degree] * 3, [spans] * 3))

    def sheet(spans):
        return methods.model(methods.through(
            lambda u, v: (u, v, np.sin(9 * u * v) / 9), (3, 3), (spans, spans)))

    plain, many, wavy, coil = block(1, 3), block(40, 3), sheet(200), rough_net((1500,), 3)
    plate = methods.model(*methods.two_patches())
    quilt = methods.model(*(methods.bezier(methods.lattice_points(2, 2) + corner)
                            for corner in np.ndindex(60, 60)))
    fan = soundings(20_000)[:, 0] + 0.2
    star = fan[:, None] * np.c_[np.cos(np.arange(20_000) * 3.14e-4),
                                np.sin(np.arange(20_000) * 3.14e-4)]
    return {
        **{f"subdivide by {scheme}": lambda client, scheme=scheme: client.subdivide(
            "mesh", 2, scheme=scheme, crease_angle=40, name="made")
           for scheme in ("cubic", "loop")},
        **{f"smooth, {order}": lambda client, order=order: client.smooth("mesh", 5000, order=order)
           for order in ("simultaneous", "permuted")},
        "smooth: a terrain": lambda client: client.smooth("terrain", 10, name="made"),
        "toolpath": lambda client: client.toolpath("nurbs", v=0.3, samples=400_000, feed=1e4),
        "toolpath: points": lambda client: client.toolpath(
            "nurbs", soundings(100_000), max_distance=1),
        "quadmesh": lambda client: client.quadmesh(outline(999)[::37], levels=7, nurbs=True),
        "quadmesh: a long outline": lambda client: client.quadmesh(star),
        "entropy": lambda client: client.entropy(soundings(1_000_000), max_points=100_000),
        "entropy: a mesh": lambda client: client.entropy("mesh", tolerance=1e-9),
        "lattice: exact": lambda client: client.lattice(plain, "struts", 14, "made"),
        "lattice: many spans": lambda client: client.lattice(many, "cross", 2, form="mesh"),
        "lattice: a fine tile": lambda client: client.lattice(plain, "gyroid", 1, tolerance=2e-5),
        "lattice: streamed": lambda client: drain(client.stream_lattice(plain, "struts", 200)),
        "lattice: graded": lambda client: drain(client.stream_lattice(
            plain, "cross", 150, thickness=[0.1, 0.3], grade="u * v")),
        "lattice: stored": lambda client: client.lattice(plain, "cross", 50, "made", form="mesh"),
        "construct: translation": lambda client: client.construct("translation", coil, coil),
        "construct: minimal": lambda client: client.construct(
            "minimal", g="s^2 + 3", h="(s^2 + i)^3 / (s - 2)", offset=0.3),
        "construct: thicken": lambda client: client.construct(
            "thicken", wavy, thickness=0.01, tolerance=1e-11),
        "construct: revolve": lambda client: client.construct(
            "revolve", wavy, axis=(0, 1, 0), centre=(-9, 0, 0), angle=1),
        "crossings": lambda client: client.section("curve", crossings=True),
        "section: splines": lambda client: client.section(wavy, count=3000, splines=True),
        "stations": lambda client: client.measure(coil, count=1_000_000),
        "compare: two surfaces": lambda client: client.compare("nurbs", "blending", tolerance=1e-9),
        "compare: two grounds": lambda client: client.compare("terrain", "lr", name="made"),
        "seam": lambda client: client.seam(quilt),
        "poisson": lambda client: client.poisson(plate, spans=500, max_unknowns=1_000_000),
        "poisson: many patches": lambda client: client.poisson(quilt, degree=3)}


def table(client, folder):
    """Stores the models, and returns all rows by name."""
    inputs = pathlib.Path(folder) / "inputs"
    inputs.mkdir()
    files = write_files(client, inputs)
    rows = {f"{description.name}: {name}": call
            for description in store_models(client, files, folder)
            for name, call in operations_on(description, folder)}
    rows.update((f"fit: {name}", call) for name, call in fits(files))
    rows.update(constructions())
    for name, path in files.items():
        if not name.startswith("points"):
            rows[f"import: {name}"] = lambda client, path=path: client.import_files(path, "made")
    net, knots = rough_net((1200, 1200), 3), model(dyadic={"patches": [
        {"axes": [{"spans": 1 << 20}], "dimension": 1}] * 100})
    rows["create: a net"] = lambda client: client.create(net, "made", allow_existing=True)
    rows["create: many knots"] = lambda client: client.create(knots, "made", allow_existing=True)
    rows["compress: a field"] = lambda client: client.import_field(
        files["field.npy"], "made", max_error=1e-4)
    for name, ending in (("brep", "step"), ("brep", "igs"), ("nurbs", "step"), ("nurbs", "igs"),
                         ("volume", "g2"), ("curve", "dxf"), ("curve", "svg")):
        rows[f"export: {name} as {ending}"] = lambda client, name=name, ending=ending: (
            client.export(name, inputs.parent / f"out.{ending}"))
    rows["3MF"] = lambda client: client.export_mesh("mesh", inputs.parent / "out.3mf")
    rows["sides and angles"] = lambda client: drain(client.stream_mesh(
        batten.Files(files["solids.step"]), 0.003, max_edge=0.6, min_angle=28))
    rows["append"] = lambda client: client.import_files(files["dem.tif"], "grids", append=True)
    # A shard that is done would be skipped, so each call has options of its own.
    errors = itertools.count(1)
    rows["import: a shard"] = lambda client: client.import_shard(
        files["dem.tif"], "made", 0, 1, max_error=0.001 * next(errors))
    rows["rollback"] = lambda client: client.rollback("terrain", 1)
    rows["compress: samples"] = lambda client: client.compress(
        series(2_000_000)[:, 1], "made", max_bytes=100_000, wavelet={"name": "best"})
    rows["regress"] = lambda client: drain(client.regress([series(2_000_000)], tolerance=1e-2))
    return rows
