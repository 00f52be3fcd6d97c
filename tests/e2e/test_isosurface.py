"""Fields and their level sets, against closed forms and scipy."""

import gzip
import pathlib
import struct

import h5py
import numpy as np
import pytest
from scipy.interpolate import make_interp_spline
from scipy.io import netcdf_file

import batten as package
from support import meshes, methods, solids
from support.methods import corners_of, grid_points, samples_on, sphere, topology, torus

pytestmark = pytest.mark.filterwarnings(
    "error::batten.BattenWarning", "ignore:the gradient nearly vanishes",
    "ignore:two methods disagree")
CENTRE = np.array([19.3, 20.1, 18.7])
GRID = grid_points(40, 41, 39)


def tricubic(values, points, orders=(0, 0, 0)):
    """scipy's not-a-knot spline through the samples."""
    bases = [make_interp_spline(np.arange(n), np.eye(n), min(3, n - 1))(at, order)
             for n, at, order in zip(values.shape, points.T, orders)]
    planes = (bases[0] @ values.reshape(len(values), -1)).reshape(-1, *values.shape[1:])
    return np.einsum("njk,nj,nk->n", planes, *bases[1:])


def on_sphere(count, seed=1):
    ways = np.random.default_rng(seed).normal(size=(count, 3))
    return ways / np.linalg.norm(ways, axis=1)[:, None]


@pytest.mark.parametrize("shape", [(7, 5, 9), (2, 3, 4), (4, 70, 2)])
def test_a_field_is_the_spline_through_its_samples(client, shape):
    random = np.random.default_rng(1)
    values, spacing, origin = random.normal(size=shape), np.array([0.5, 2, 3]), [10, -4, 0]
    client.import_field(values, "noise", spacing=spacing, origin=origin)
    at = random.random((300, 3)) * (np.array(shape) - 1)
    rows = client.evaluate("noise", origin + at * spacing, derivatives=2)
    for column, orders in ((0, (0, 0, 0)), (2, (0, 1, 0)), (6, (1, 0, 1))):
        expected = tricubic(values, at, orders) / np.prod(spacing ** orders)
        np.testing.assert_allclose(rows[:, column], expected, 0, 1e-11)
    assert np.array_equal(client.get("noise", full=True).field.samples, values.ravel())


@pytest.mark.parametrize("tolerance", [0.5, 0.05, 0.002])
@pytest.mark.parametrize("on_surface", [False, True])
def test_a_torus_is_within_the_tolerance_both_ways(client, tolerance, on_surface):
    result = client.isosurface(torus(GRID, 12, 5, CENTRE), 0, tolerance, on_surface=on_surface)
    triangles, summary = corners_of(result.mesh), result.summary.mesh
    assert topology(triangles) == (1, 0) and summary.tolerance_met
    # The spline is this near the true torus.
    slack = 4e-4
    reached = abs(torus(samples_on(triangles), 12, 5, CENTRE)).max()
    assert 0.6 * summary.max_error <= reached <= summary.max_error + slack <= tolerance + slack
    u, v = np.random.default_rng(2).random((2, 2000)) * 2 * np.pi
    ring = 12 + 5 * np.cos(v)
    points = CENTRE + np.c_[ring * np.cos(u), ring * np.sin(u), 5 * np.sin(v)]
    assert meshes.distance_to_mesh(points, triangles, tolerance).max() <= tolerance + slack
    assert solids.volume(triangles) == pytest.approx(2 * np.pi ** 2 * 12 * 25, rel=tolerance / 2)
    if on_surface:
        assert abs(torus(result.mesh.positions, 12, 5, CENTRE)).max() < slack


@pytest.mark.parametrize("scale", [1e-6, 1e5])
def test_the_mesh_does_not_depend_on_the_units(client, scale):
    values = sphere(GRID, 9, CENTRE)
    plain = client.isosurface(values, 0, 0.01).mesh
    scaled = client.isosurface(1e9 * (values + 7), 7e9, 0.01 * scale, spacing=scale,
                               origin=[1000 * scale] * 3).mesh
    assert len(scaled.triangles) == pytest.approx(len(plain.triangles), rel=0.1)
    assert abs(sphere(samples_on(corners_of(scaled)) / scale - 1000, 9, CENTRE)).max() <= 0.0101


@pytest.mark.parametrize("profile",
                         [np.tanh, lambda d: -np.tanh(d / 2), lambda d: np.exp(d / 3) - 1])
def test_normals_point_out_whichever_side_is_higher(client, profile):
    result = client.isosurface(profile(sphere(GRID, 11, CENTRE)), 0, 0.02)
    outward = (result.mesh.positions - CENTRE) / 11
    assert (outward * result.mesh.normals).sum(1).min() > 0.98
    assert solids.volume(corners_of(result.mesh)) == pytest.approx(4 / 3 * np.pi * 11 ** 3,
                                                                   rel=0.01)
    assert any("the inside is" in note for note in result.summary.assumptions)


@pytest.mark.parametrize("name, values, volume", [
    ("through samples", sphere(GRID, 13, [20, 20, 19]), 4 / 3 * np.pi * 13 ** 3),
    ("on a corner", sphere(GRID, 20, [0, 0, 0]), np.pi / 6 * 20 ** 3),
    ("on a wall", sphere(GRID, 10, [20.5, 0, 20]), 2 / 3 * np.pi * 10 ** 3),
    ("touching a wall", sphere(GRID, 10, [10, 20, 20]), 4 / 3 * np.pi * 10 ** 3),
    ("a plane of samples", GRID[..., 2] - 7, 39 * 40 * 7),
    ("a slanting plane", GRID.sum(-1) - 30, 30 ** 3 / 6),
    ("a pipe", abs(np.hypot(GRID[..., 0] - 20, GRID[..., 1] - 20) - 10) - 4, 160 * np.pi * 38),
    ("a cavity", -sphere(GRID, 25, [0, 0, 0]), 39 * 40 * 38 - np.pi / 6 * 25 ** 3)])
def test_caps_close_what_the_domain_cuts(client, name, values, volume):
    result = client.isosurface(values, 0, 0.02, inside="below")
    topology(corners_of(result.mesh))
    assert solids.volume(corners_of(result.mesh)) == pytest.approx(volume, rel=0.006)
    assert result.summary.mesh.tolerance_met
    opened = client.isosurface(values, 0, 0.02, inside="below", open=True)
    assert opened.summary.mesh.open_edges == meshes.open_edges(corners_of(opened.mesh))


def crossings(values, level, steps=6):
    """Points all over the level set, nearly: on the lines of a finer grid."""
    for axis, count in enumerate(values.shape):
        values = make_interp_spline(np.arange(count), values, 3, axis=axis)(
            np.linspace(0, count - 1, steps * (count - 1) + 1))
    found = []
    for axis, along in enumerate(np.eye(3, dtype=int)):
        at = np.argwhere(np.diff(values > level, axis=axis))
        low, high = values[tuple(at.T)], values[tuple((at + along).T)]
        found.append(at + np.outer((level - low) / (high - low), along))
    return np.concatenate(found) / steps


def check_both_ways(client, values, level, tolerance, spacing=(1, 1, 1)):
    options = {"inside": "above", "spacing": spacing}
    result = client.isosurface(values, level, tolerance, **options)
    triangles = corners_of(result.mesh)
    topology(triangles)
    assert result.summary.mesh.tolerance_met
    random, size = np.random.default_rng(1), (np.array(values.shape) - 1) * spacing

    def settle(points):
        for _ in range(40):
            value, *slope = (tricubic(values, points / spacing, order)
                             for order in np.eye(4, 3, -1, int))
            slope = np.transpose(slope) / spacing
            step = ((value - level) / (slope ** 2).sum(1))[:, None] * slope
            length = np.linalg.norm(step, axis=1)[:, None]
            points = np.clip(points - step * np.minimum(1, tolerance / (length + 1e-300)), 0, size)
        return points, length[:, 0] < 1e-9

    points = crossings(values, level) * spacing
    far = meshes.distance_to_mesh(points, triangles, 0.8 * tolerance) > 0.8 * tolerance
    feet, arrived = settle(np.r_[points[far], points[:100]])
    assert meshes.distance_to_every_triangle(feet[arrived], triangles, tolerance).max() <= tolerance
    opened = corners_of(client.isosurface(values, level, tolerance, open=True, **options).mesh)
    points = random.permutation(samples_on(opened, 3))[:1000]
    feet, arrived = settle(points)
    # Descending need not find the nearest point, so a few are overstated.
    assert np.quantile(np.linalg.norm(feet - points, axis=1)[arrived], 0.995) <= tolerance


@pytest.mark.parametrize("seed, tolerance", [
    (1, 0.3), (2, 0.05), (3, 0.02), (4, 0.1),
    # The first mesh of these misses the tolerance, or has rims that cross.
    (13, 0.1), (20, 0.3), (65, 0.3)])
def test_noise_gives_a_closed_mesh_within_the_tolerance(client, seed, tolerance):
    check_both_ways(client, np.random.default_rng(seed).normal(size=(9, 8, 10)), 0.3, tolerance)


@pytest.mark.parametrize("level, tolerance, spacing", [
    (8, 0.2, (1, 1, 1)), (8, 0.5, (1, 1, 1)), (4, 0.6, (1, 1, 1)), (8, 1, (1, 1, 20))])
def test_real_winds_give_a_closed_mesh_within_the_tolerance(client, level, tolerance, spacing):
    """Their level sets have needles, and thin pockets with sharp rims."""
    with netcdf_file("/usr/share/ferret-vis/data/monthly_navy_winds.cdf", mmap=False) as file:
        values = file.variables["UWND"][40:70, :16, :50].T.astype(float)
    check_both_ways(client, values, level, tolerance, spacing)


def test_a_part_between_the_samples_is_found(client):
    values = np.minimum(sphere(GRID, 8, [10, 10, 10]), ((GRID - 30.5) ** 2).sum(-1) - 0.09)
    assert values[28:34, 28:34, 28:34].min() > 0
    triangles = corners_of(client.isosurface(values, 0, 0.02).mesh)
    assert topology(triangles) == (2, 4)
    small = triangles[triangles[:, 0, 0] > 25]
    assert abs(sphere(samples_on(small), 0.3, 30.5)).max() < 0.021


def test_a_low_bump_on_a_plain_is_followed(client):
    values = GRID[..., 2] - 20.4
    values[17, 23] -= 0.2
    mesh = client.isosurface(values, 0, 0.01, open=True).mesh
    assert mesh.positions[:, 2].max() == pytest.approx(20.6, abs=0.01)
    assert len(mesh.triangles) < 2000


@pytest.mark.parametrize("family", ["nurbs", "blending", "dyadic"])
def test_any_scalar_trivariate_has_level_sets(client, family):
    centre = np.array([0.5, 0.45, 0.55])
    spline = methods.model(methods.through(
        lambda *at: [((np.stack(at, -1) - centre) ** 2).sum(-1)], (2, 2, 2), (3, 1, 2)))
    if family != "nurbs":
        spline = client.convert(spline, family, tolerance=1e-9, degree=2).model
    result = client.isosurface(spline, 0.09, 1e-3, curvature=True)
    assert topology(corners_of(result.mesh)) == (1, 2)
    assert abs(sphere(samples_on(corners_of(result.mesh)), 0.3, centre)).max() <= 1e-3
    np.testing.assert_allclose(result.mesh.values["mean"], 1 / 0.3, 1e-4)
    assert result.summary.umbilics == len(result.mesh.positions)
    with pytest.raises(package.InvalidArgument, match="need a field's samples"):
        client.curvatures(spline, centre, method="stencil")


def test_a_trivariate_with_creases(client):
    octahedron = methods.through(lambda *at: [sum(abs(t - 0.5) for t in at)], (1, 1, 1), (2, 2, 2))
    triangles = corners_of(client.isosurface(methods.model(octahedron), 0.4, 2e-3).mesh)
    assert topology(triangles) == (1, 2)
    assert abs(abs(samples_on(triangles, 9) - 0.5).sum(1) - 0.4).max() / 3 ** 0.5 <= 2e-3
    tips = 0.5 + 0.4 * np.r_[np.eye(3), -np.eye(3)]
    assert meshes.distance_to_every_triangle(tips, triangles, 0).max() <= 2e-3


@pytest.mark.parametrize("options, order", [
    ({"method": "spline"}, 2), ({"method": "stencil", "stencil": 3}, 1),
    ({"method": "stencil", "stencil": 5}, 3), ({"method": "stencil", "stencil": 7}, 5),
    ({"method": "fit", "degree": 2}, 1), ({"method": "fit", "degree": 4}, 3)])
def test_curvature_errors_fall_at_the_stated_order(client, options, order):
    u, v = np.random.default_rng(3).random((2, 1500)) * 2 * np.pi
    ring = 0.6 + 0.3 * np.cos(v)
    shapes = {
        "sphere": (lambda at: np.tanh(sphere(at, 0.7, 0) / 0.7), 0.7 * on_sphere(1500), 1 / 0.7),
        "torus": (lambda at: torus(at, 0.6, 0.3, 0),
                  np.c_[ring * np.cos(u), ring * np.sin(u), 0.3 * np.sin(v)],
                  (1 / 0.3 + np.cos(v) / ring) / 2)}
    for function, points, mean in shapes.values():
        errors = []
        for count in (61, 121):
            step = 2.4 / (count - 1)
            found = client.curvatures(function(grid_points(*[count] * 3) * step - 1.2), points,
                                      spacing=step, origin=[-1.2] * 3, **options)
            errors.append(abs(found.mean - mean).max())
        assert np.log2(errors[0] / errors[1]) > order - 0.5
        if order < 5:
            assert found.summary.curvature_error == pytest.approx(errors[1], rel=0.3)


def test_directions_umbilics_and_vanishing_gradients(client):
    client.import_field(torus(GRID, 12, 5, CENTRE), "ring")
    found = client.curvatures("ring", CENTRE + [[0, 17, 0], [7, 0, 0]], method="stencil", stencil=7)
    np.testing.assert_allclose(found.normals, [[0, 1, 0], [-1, 0, 0]], 0, 1e-4)
    np.testing.assert_allclose(found.principal, [[1 / 5, 1 / 17], [1 / 5, -1 / 7]], 2e-3)
    np.testing.assert_allclose(found.gaussian, [1 / 85, -1 / 35], 4e-3)
    np.testing.assert_allclose(abs(found.directions[0]), [[0, 0, 1], [1, 0, 0]], 0, 1e-3)
    assert not found.umbilic.any()
    with pytest.warns(package.BattenWarning, match="gradient vanishes at 1 "):
        bowl = client.curvatures(((GRID - CENTRE) ** 2).sum(-1), [CENTRE, CENTRE + 2],
                                 inside="above")
    assert list(bowl.vanishing_gradient) == [True, False] and list(bowl.umbilic) == [False, True]
    assert np.isnan(bowl.mean[0]) and bowl.mean[1] == pytest.approx(-1 / 12 ** 0.5)
    with pytest.raises(package.OutOfRange, match=r"points\[0\]"):
        client.curvatures("ring", [-1, 0, 0])


def test_compression_meets_its_bound_and_is_weighed(client, tmp_path):
    values = np.tanh(torus(grid_points(70, 66, 30), 20, 8, [35, 33, 15]) / 4)
    sizes = [client.import_field(values, "small", max_error=bound).summary.stored_bytes
             for bound in (0, 1e-3)]
    assert sizes[1] < sizes[0] / 10
    client.export("small", tmp_path / "small.batten")
    copy = client.import_files(tmp_path / "small.batten", "copy")
    error = abs(client.get("copy", full=True).field.samples - values.ravel()).max()
    assert error == copy.compression.max_error <= 1e-3
    assert client.isosurface("copy", 0, 0.05).summary.compression_shift == pytest.approx(4e-3, 0.1)
    with pytest.warns(package.BattenWarning, match="compressed with an error"):
        client.isosurface("copy", 0, 0.003)


def test_a_compressed_density_is_not_taken_for_a_signed_distance(client):
    field = client.import_field(np.exp(-sphere(GRID, 0, CENTRE) ** 2 / 50), "blob", max_error=0.01)
    assert field.field.range.min < -1e-3
    assert client.isosurface("blob", tolerance=0.2).summary.value == pytest.approx(0.5, abs=0.02)
    assert topology(corners_of(client.tessellate("blob"))) == (1, 2)


def write_netcdf(path, values, names, coordinates=None, **attributes):
    with netcdf_file(path, "w") as file:
        for name, count in zip(names, values.shape):
            file.createDimension(name, count)
        for name, places in (coordinates or {}).items():
            file.createVariable(name, "d", (name,))[:] = places
            file.variables[name].units = "mm"
        variable = file.createVariable("density", values.dtype, names)
        variable[:] = values
        for name, value in attributes.items():
            setattr(variable, name, value)


def test_each_format_gives_the_same_field(batten, client):
    values = np.random.default_rng(4).integers(0, 100, (4, 5, 6))
    for name, array in (("c", values.astype("u1")), ("fortran", np.asfortranarray(values, ">i4")),
                        ("half", values.astype("f2"))):
        np.save(name, array)
    pathlib.Path("packed.npy.gz").write_bytes(gzip.compress(pathlib.Path("c.npy").read_bytes()))
    values.T.astype("<f4").tofile("head_4x5x6_float32.raw")
    values.astype(">u2").tofile("head.bin")
    write_netcdf("zyx.nc", (2 * values[:, ::-1].T - 20).astype("i2"), "zyx",
                 {"x": np.arange(4) / 2, "y": 4 - np.arange(5), "z": 7 + np.arange(6)},
                 scale_factor=0.5, add_offset=10.0)
    write_netcdf("xzy.nc", values.transpose(0, 2, 1)[None].astype("f4"), ("time", "x", "z", "y"))
    with h5py.File("plain.nc", "w") as file:
        file["density"] = values.T.astype("f8")
    for arguments in (["c.npy"], ["fortran.npy"], ["half.npy"], ["packed.npy.gz"],
                      ["head_4x5x6_float32.raw"], ["xzy.nc", "--field"], ["plain.nc", "--field"],
                      ["head.bin", "--shape", "4x5x6", "--type", ">u2", "--z-fastest"],
                      ["zyx.nc", "--field"]):
        said = batten("import", *arguments, "--name", "read")
        field = client.get("read", full=True).field
        assert list(field.counts) == [4, 5, 6], arguments
        assert np.array_equal(field.samples, values.ravel()), arguments
        assert ("a spacing of 1" in said) == (arguments[0] != "zyx.nc")
    assert (list(field.spacing), list(field.origin)) == ([0.5, 1, 1], [0, 0, 7])
    assert client.get("read").units == "mm"


def test_the_commands(batten, client):
    np.save("ball.npy", sphere(GRID, 12, CENTRE))
    batten("import", "ball.npy", "--spacing", 0.5, "--name", "ball")
    assert "closed" in batten("isosurface", "ball", "--value", 0, "--tolerance", 0.01, "-o",
                              "a.stl")
    batten("isosurface", "ball.npy", "--spacing", 0.5, "--tolerance", 0.01, "-o", "a.glb")
    batten("tessellate", "ball", "--tolerance", 0.01, "-o", "b.stl")
    for name in ("a.stl", "a.glb", "b.stl"):
        triangles = meshes.read_triangles(name)
        assert topology(triangles) == (1, 2)
        assert abs(sphere(samples_on(triangles), 6, CENTRE / 2)).max() <= 0.01
    assert meshes.glb_problems("a.glb") == []
    stored = batten.json("isosurface", "ball", "--curvature", "--method", "fit", "--name", "skin")
    assert stored["model"]["summary"]["mesh"]["closed"]
    np.testing.assert_allclose(client.tessellate("skin").values["gaussian"], 1 / 36, 5e-3)
    np.savetxt("at.csv", (CENTRE / 2 + 5 * on_sphere(4))[:, ::-1], delimiter=",", header="z,y,x",
               comments="")
    batten("isosurface", "ball", "--at", "at.csv", "--stencil", 7, "-o", "shapes.npy")
    np.testing.assert_allclose(np.load("shapes.npy")[:, :5], np.c_[on_sphere(4), [[0.04, 0.2]] * 4],
                               0, 1e-4)


def test_bad_input_is_named(batten):
    values = sphere(GRID, 12, CENTRE)
    np.save("ball.npy", values)
    np.save("mask.npy", values < 0)
    np.save("flat.npy", values[0])
    np.save("complex.npy", values * 1j)
    pathlib.Path("cut.npy").write_bytes(pathlib.Path("ball.npy").read_bytes()[:-8])
    header = b"{'descr': '<f8', 'fortran_order': False, 'shape': (4000, 4000, 4000)}"
    pathlib.Path("vast.npy").write_bytes(b"\x93NUMPY\1\0" + struct.pack("<H", len(header)) + header)
    write_netcdf("uneven.nc", values, "xyz", {"x": np.arange(40) ** 2})
    write_netcdf("whole.nc", values, "xyz")
    pathlib.Path("cut.nc").write_bytes(pathlib.Path("whole.nc").read_bytes()[:-5000])
    values[3, 4, 5] = -9999
    write_netcdf("hole.nc", values, "xyz", _FillValue=np.float64(-9999))
    values[3, 4, 5] = np.nan
    np.save("nan.npy", values)
    values.tofile("bare.raw")
    for arguments, words in (
            (["nan.npy"], "(3, 4, 5) is NaN"), (["hole.nc"], "(3, 4, 5) is NaN"),
            (["ball.npy", "--value", 99], "level set at 99 is empty"),
            (["mask.npy", "--value", 0], "equals value throughout"),
            (["flat.npy"], "needs three axes"), (["complex.npy"], "takes real numbers"),
            (["cut.npy"], "bytes of data"), (["cut.nc"], "truncated"), (["vast.npy"],
                                                                        "the limit is"),
            (["uneven.nc"], "not evenly spaced"), (["bare.raw"], "needs a shape"),
            (["ball.npy", "--spacing", 0], "spacing is 0"),
            (["ball.npy", "--tolerance", 0], "tolerance is 0"),
            (["ball.npy", "--stencil", 4], "3, 5 or 7")):
        assert words in batten.fails("isosurface", *arguments, "-o", "out.ply"), arguments
    assert "is NaN" in batten.fails("import", "nan.npy", "--max-error", 1, "--name", "bad")
    assert not pathlib.Path("out.ply").exists()
