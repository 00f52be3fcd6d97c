"""Nearest points, against closed forms and brute force."""

import pathlib

import meshio
import numpy as np
import pytest
from scipy.spatial import cKDTree
from scipy.spatial.transform import Rotation

import batten as package
from support import meshes, methods, shapes, step, trimmed
from support.programs import EXAMPLES, ROOT
from support.splines import Patch

KINDS = sorted((ROOT / "tests/data/stored/2-with-fields").glob("*.batten"))


def awkward_points(random):
    """At random, and on and beside axes, planes of symmetry, centres, edges and corners."""
    lattice = methods.grid_points(19, 19, 19).reshape(-1, 3) / 2 - 4.5
    return np.r_[random.uniform(-6, 6, (6000, 3)), random.normal(size=(200, 3)) * 1e4, lattice,
                 lattice + random.normal(size=lattice.shape) * 1e-7]


@pytest.mark.parametrize("shape, form", shapes.SOLIDS)
def test_signed_distances_to_solids(client, tmp_path, shape, form):
    points = awkward_points(np.random.default_rng(1))
    got = client.closest(shapes.store_solid(client, tmp_path, shape, form), points)
    field = shapes.FIELDS[shape]
    slack = 1e-6 if form in ("extruded_circle", "closed_spline") else 1e-9
    np.testing.assert_allclose(got.distances, field(points), 1e-12, slack)
    np.testing.assert_allclose(field(got.points), 0, atol=slack)
    np.testing.assert_allclose(np.linalg.norm(got.points - points, axis=1), abs(got.distances),
                               1e-12, 1e-9)
    # At an edge it is that of either face.
    assert (field(got.points + 1e-4 * got.normals) > 0.6e-4).mean() > 0.97
    np.testing.assert_allclose(np.linalg.norm(got.normals, axis=1), 1)
    assert got.summary.has_signs and got.summary.tolerance_met


@pytest.mark.parametrize("scale, shift", [(1e-9, 0), (1e9, 0), (1, 4e6)])
def test_any_size_and_place(client, scale, shift):
    turn = Rotation.from_rotvec([0.3, -0.8, 0.5])
    points = np.random.default_rng(2).uniform(-5, 5, (3000, 3))
    got = client.closest(methods.model(shapes.moved(shapes.torus(), scale, [shift] * 3, turn)),
                         scale * turn.apply(points) + shift)
    errors = abs(got.distances - scale * shapes.FIELDS["ring"](points))
    assert errors.max() <= got.summary.max_error and got.summary.tolerance_met


def near_the_medial_axis(client, model, points):
    """Moves each point away from its foot until another is about as near."""
    first = client.closest(model, points)
    ways = (points - first.points) / first.distances[:, None]
    low, high = first.distances, np.full(len(points), 2.0)
    for _ in range(18):
        middle = (low + high) / 2
        kept = client.closest(model,
                              first.points + middle[:, None] * ways).distances > middle - 1e-9
        low, high = np.where(kept, middle, low), np.where(kept, high, middle)
    return np.concatenate([first.points + (share * high)[:, None] * ways
                           for share in (0.999, 1, 1.001, 1.05)])


@pytest.mark.parametrize("seed, degree, rational", [
    (0, 1, False), (1, 2, True), (2, 3, False), (3, 3, True), (4, 5, False), (5, 8, False),
    (12, 8, False)])
def test_no_point_of_a_rough_surface_is_nearer(client, seed, degree, rational):
    patch, random = shapes.waves(seed, 9, degree, rational=rational), np.random.default_rng(seed)
    client.create(methods.model(patch), "rough", allow_existing=True)
    points = random.uniform((-0.3, -0.3, -0.8), (1.3, 1.3, 0.8), (1500, 3))
    points = np.r_[points, near_the_medial_axis(client, "rough", points)]
    got = client.closest("rough", points)
    np.testing.assert_allclose(patch(got.parameters[:, :2]), got.points, atol=1e-9)
    dense = client.evaluate("rough", grid=(1200, 1200))
    assert (got.distances <= cKDTree(dense, leafsize=500).query(points)[0] + 1e-10).all()
    for step_size in (1e-3, 1e-5):
        for way in (1, 0), (-1, 0), (0, 1), (0, -1), (1, 1), (-1, 1), (1, -1), (-1, -1):
            beside = client.evaluate(
                "rough", np.clip(got.parameters[:, :2] + step_size * np.array(way), 0, 1))
            assert (np.linalg.norm(beside - points, axis=1) >= got.distances - 1e-10).all()


@pytest.mark.parametrize("seed", range(4))
def test_no_point_of_a_curve_with_corners_and_halts_is_nearer(client, seed):
    random = np.random.default_rng(seed)
    net = random.uniform(0, 1, (14, 2 + seed % 2))
    net[5:8] = net[5]
    knots = np.r_[[0] * 4, 0.1, 0.2, 0.3, 0.4, 0.5, 0.6, [0.8] * 3, 0.9, [1] * 4]
    patch = Patch([3], [knots], net, random.uniform(0.3, 3, 14) if seed > 1 else None)
    points = random.uniform(-0.5, 1.5, (5000, net.shape[1]))
    got = client.closest(methods.model(patch), points)
    np.testing.assert_allclose(patch(got.parameters[:, :1]), got.points[:, :net.shape[1]],
                               atol=1e-9)
    assert (got.distances <= cKDTree(patch(patch.grid(400001))).query(points)[0] + 1e-10).all()


@pytest.mark.filterwarnings("ignore::batten.BattenWarning")
@pytest.mark.parametrize(
    "path", [path for path in KINDS if not path.stem.startswith(("field", "stack"))] + [
        EXAMPLES / f"{name}.json" for name in ("sphere", "rose", "sheet")], ids=lambda p: p.stem)
def test_every_kind_agrees_with_its_own_mesh(client, path):
    client.import_files(path, name="kind")
    bounds = np.array([(axis.min, axis.max) for axis in client.measure("kind").bounds])
    size = np.linalg.norm(np.ptp(bounds, axis=1))
    fractal, is_terrain = path.stem == "fractal", client.get("kind").HasField("terrain")
    mesh = client.tessellate("kind", None if fractal else size * 2e-4)
    corners = np.r_[methods.corners_of(mesh), mesh.positions[mesh.segments][:, [0, 1, 1]]]
    random = np.random.default_rng(3)
    points = corners[random.integers(len(corners), size=60)].mean(1)
    points += random.normal(size=points.shape) * size / 300
    got = client.closest("kind", points, sign="none")
    # A terrain's mesh keeps its tolerance at the samples alone, and ends at those.
    slack = mesh.summary.max_error + got.summary.max_error + (size / 300 if is_terrain else 0)
    np.testing.assert_allclose(
        got.distances, meshes.distance_to_every_triangle(points, corners, 0), atol=slack)
    if path.stem not in ("mesh", "grids"):
        count = len(client.get("kind").summary.domain)
        for row in range(0, 60, 6):
            [own] = client.evaluate("kind", got.parameters[[row], :count], clamp=True,
                                    patch=int(got.patches[row]))
            there = np.r_[got.parameters[row, :count], own] if len(own) == 1 else own
            # A foot may lie on the very border of a gap.
            if got.nodes[row] < 0 and not (is_terrain and np.isnan(own[0])):
                assert np.linalg.norm(got.points[row, :len(there)] - there) <= got.summary.max_error


def test_a_spline_that_is_no_polynomial_meets_each_tolerance(client):
    path = EXAMPLES / "sheet.json"
    on_it = client.evaluate(path, np.random.default_rng(4).uniform(0, 1, (2000, 2)))
    for tolerance in (1e-3, 1e-6, 1e-9):
        got = client.closest(path, on_it, tolerance=tolerance)
        assert got.distances.max() <= got.summary.max_error <= tolerance


def test_a_hole_in_a_face_is_honoured(client, tmp_path):
    path = trimmed.square(tmp_path / "holed.json", trimmed.geomdl_circle())
    centre, radius = np.array([0.5, 0.5, 0]), 0.25
    points = centre + np.random.default_rng(5).uniform(-1.5, 1.5, (3000, 3)) * radius
    inward = np.maximum(radius - np.hypot(*(points - centre).T[:2]), 0)
    got = client.closest(path, points)
    np.testing.assert_allclose(got.distances, np.hypot(inward, points[:, 2] - centre[2]), atol=1e-9)
    assert not got.summary.has_signs and "no sign" in got.summary.assumptions[0]


@pytest.mark.parametrize("as_parts", [False, True])
def test_a_point_in_solids_that_touch_or_overlap_is_inside(client, tmp_path, as_parts):
    lows = [(0, 0, 0), (2, 0, 0), (1, 1, 1.5)]
    file = step.File()
    cubes = [file.cube(np.array(low, float), 2.0) for low in lows]
    client.import_files(file.write(tmp_path / "a.step", *cubes[:1 if as_parts else 3]),
                        name="cubes")
    model = client.get("cubes", full=True)
    for low in lows[1:] if as_parts else []:
        model.brep.nodes.add(part=0, transform=np.c_[np.eye(3), low].ravel())
    model.revision = 0
    points = np.random.default_rng(6).uniform(-1, 5, (5000, 3))
    each = np.array([shapes.to_box(points, low, np.add(low, 2)) for low in lows])
    got = client.closest(model, points)
    np.testing.assert_allclose(got.distances, abs(each).min(0) * np.sign(each.min(0)), atol=1e-9)
    assert len(set(got.nodes)) >= (3 if as_parts else 1)


def test_instances_may_be_scaled_and_mirrored(client, tmp_path):
    shapes.store_solid(client, tmp_path, "cone", "cone")
    model = client.get("solid", full=True)
    matrix = 3 * Rotation.from_rotvec([1, 2, 0.5]).as_matrix() @ np.diag([1, 1, -1])
    model.brep.nodes.add(part=0, transform=np.c_[matrix, [40, 0, 0]].ravel())
    model.revision = 0
    own = np.random.default_rng(7).uniform(-3, 3, (2000, 3))
    got = client.closest(model, own @ matrix.T + [40, 0, 0])
    np.testing.assert_allclose(got.distances, 3 * shapes.FIELDS["cone"](own), atol=1e-8)
    assert (got.nodes == len(model.brep.nodes) - 1).all()


def test_a_scan_gets_its_report_and_colours(batten, client, tmp_path):
    shapes.store_solid(client, tmp_path, "ball", "ball")
    random = np.random.default_rng(8)
    ways, errors = methods.ball(5000)[0], random.normal(0.01, 0.02, 5000)
    scan = ways * (2 + errors)[:, None]
    scan[1] = scan[0]
    errors[1] = errors[0]
    meshio.write_points_cells("scan.ply", scan / 1000, [])
    summary = batten.json("closest", "solid", "--at", "scan.ply", "--units", "m", "--limit", 0.03,
                          "-o", "deviation.ply")
    report = summary["deviation"]
    assert [report[key] for key in ("min", "max", "mean", "standardDeviation", "rms")] == (
        pytest.approx([errors.min(), errors.max(), errors.mean(), errors.std(),
                       np.sqrt((errors ** 2).mean())]))
    assert [report[key] for key in ("median", "percentile95", "percentile99")] == pytest.approx(
        np.percentile(abs(errors), [50, 95, 99], method="inverted_cdf"))
    assert int(report["withinLimit"]) == (abs(errors) <= 0.03).sum()
    assert int(report["worstRow"]) == abs(errors).argmax()
    assert "converted from m to mm" in summary["assumptions"][0]
    written = meshio.read("deviation.ply")
    np.testing.assert_allclose(written.points, scan)
    np.testing.assert_allclose(written.point_data["distance"], errors, atol=1e-7)
    red, blue = (written.point_data[name].view("u1").astype(int) for name in ("red", "blue"))
    redder = red - blue
    assert (redder[errors > 0.005] > 0).all() and (redder[errors < -0.005] < 0).all()


def test_the_command_reads_tables_and_arrays_and_writes_a_row_for_each(batten, client, tmp_path):
    shapes.store_solid(client, tmp_path, "ball", "nurbs")
    points = np.array([[3, 0, 0], [0, 1, 0], [0, 0, -9]])
    pathlib.Path("a.csv").write_text("id;z;y;x\n1;0;0;3,0\n2;0;1;0\n3;-9;0;0\n")
    np.save("a.npy", points.astype("f4"))
    np.save("b.npy", np.asfortranarray(points.astype(">i2")))
    for name in ("a.csv", "a.npy", "b.npy"):
        batten("closest", "solid", "--at", name, "--max-distance", 5, "-o", "out.npy")
        np.testing.assert_allclose(np.load("out.npy")[:, :4],
                                   [(1, 2, 0, 0), (-1, 0, 2, 0), [np.nan] * 4], atol=1e-9)
    pathlib.Path("holed.csv").write_text("x,y,z\n3,0,0\nnan,nan,nan\n0,1,0\n")
    assert "--skip-missing" in batten.fails("closest", "solid", "--at", "holed.csv")
    skipped = batten.json("closest", "solid", "--at", "holed.csv", "--skip-missing", "--report")
    assert skipped["queries"] == "2" and "1 with missing values" in skipped["assumptions"][0]
    header, row = batten("closest", "solid", "--at", "0,0,0.5", "--sign", "none").splitlines()
    assert header.startswith("distance,x,y,z,nx") and float(row.split(",")[0]) == pytest.approx(1.5)
    assert "3 points" in batten("closest", "solid", "--at", "a.csv", "--report")
    assert client.closest("solid", np.empty((0, 3))).rows.shape == (0, 12)


def test_an_open_surface_has_sides_if_asked(client):
    square = methods.model(methods.bezier([[(0, 0, 0), (0, 1, 0)], [(1, 0, 0), (1, 1, 0)]]))
    points = [(0.5, 0.5, 2), (0.5, 0.5, -3), (4, 0.5, -4)]
    assert client.closest(square, points).distances == pytest.approx([2, 3, 5])
    assert client.closest(square, points, sign="side").distances == pytest.approx([2, -3, -5])


@pytest.mark.parametrize("points, options, words", [
    ([(0, 0, 0), (1, np.nan, 0)], {}, "row 1 has nan"), ([(np.inf, 0, 0)], {}, "row 0 has inf"),
    ([(1, 2, 3, 4)], {}, "has 4 columns"), ([(1, 2, 3)], {"limit": -1}, "limit is -1"),
    ([(1, 2, 3)], {"tolerance": 0}, "tolerance is 0"), ([(1, 2, 3)], {"units": "x"}, "units")])
def test_bad_requests_name_their_cause(client, points, options, words):
    with pytest.raises(package.InvalidArgument, match=words):
        client.closest(methods.model(shapes.sphere()), points, **options)


def test_a_field_has_no_nearest_point(client):
    with pytest.raises(package.FailedPrecondition, match="isosurface"):
        client.closest(EXAMPLES / "blobs.npy", [(0, 0, 0)])
