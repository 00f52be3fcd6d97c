"""Batten's answers for a CAD file beside OCCT's, with a fine mesh to settle where they differ."""

import functools
import subprocess
import warnings

import numpy as np
import pytest

import batten
from support import cad, meshes, methods, shapes
from support.programs import BIN

ORACLE = BIN.parent / "tests/cad_queries"
# Of the diagonal.
FINE = 1e-5


def occt(*arguments, program=ORACLE, timeout=800):
    """Nothing if OCCT crashes."""
    result = subprocess.run([program, *map(str, arguments)], capture_output=True, timeout=timeout)
    return [float(word) for word in result.stdout.split()] if result.returncode == 0 else None


def batch(command, path, rows, *way, program=ORACLE):
    """The seconds, those of them for setting up, and the distances."""
    np.ascontiguousarray(rows, float).tofile("in.bin")
    return *occt(command, path, "in.bin", "out.bin", *way, program=program), np.fromfile("out.bin")


def bounds_of(measures):
    return np.array([(axis.min, axis.max) for axis in measures.bounds]).T


def scattered(random, bounds, count):
    """Points in a box that is a fifth larger."""
    return bounds.mean(0) + random.uniform(-0.6, 0.6, (count, 3)) * np.ptp(bounds, axis=0)


def rays_at(random, bounds, count):
    """From all sides, at points of the box."""
    ways = random.normal(size=(count, 3))
    ways /= np.linalg.norm(ways, axis=1)[:, None]
    targets = random.uniform(*bounds, (count, 3))
    return np.c_[targets - np.linalg.norm(np.ptp(bounds, axis=0)) * ways, ways]


def _first_hit(ray, triangles):
    corner, a, b = triangles[:, 0], *np.moveaxis(triangles[:, 1:] - triangles[:, :1], 1, 0)
    normals, moments = np.cross(a, b), np.cross(corner - ray[:3], ray[3:])
    with np.errstate(all="ignore"):
        facing = normals @ ray[3:]
        u, v = (b * moments).sum(1) / facing, -(a * moments).sum(1) / facing
        distances = ((corner - ray[:3]) * normals).sum(1) / facing
        return distances[(u >= 0) & (v >= 0) & (u + v <= 1) & (distances > 0)].min(initial=np.inf)


class Trial:
    """Each check counts answers that differ from OCCT's, and asserts that Batten's are right."""

    def __init__(self, client, path, seed=0):
        warnings.simplefilter("ignore", batten.BattenWarning)
        self.client, self.path = client, cad.with_small_uncertainty(path)
        self.summary = client.import_files(path, "trial", keep_hidden=True).summary
        self.measures = client.measure("trial")
        self.bounds = bounds_of(self.measures)
        self.size = np.linalg.norm(np.ptp(self.bounds, axis=0))
        self.random = np.random.default_rng(seed)
        # OCCT's edges are curves of their own, up to a gap from the faces.
        self.close = 1e-7 * self.size + 2 * self.summary.brep.max_gap

    @functools.cached_property
    def mesh(self):
        """Its triangles, and its error."""
        mesh = self.client.tessellate("trial", FINE * self.size, max_triangles=1_500_000)
        return methods.corners_of(mesh), mesh.summary.max_error

    def measure(self):
        got = self.measures
        assert got.tolerance_met or "gaps of up to" in got.assumptions[-1], got.warnings
        _, volume, area, *centroid = occt("measure", self.path, "adaptive")
        if abs(got.area - area) <= 1e-6 * area and (not got.HasField("volume") or (
                abs(got.volume - volume) <= 1e-6 * volume
                and np.allclose(got.centroid, centroid, 0, 1e-6 * self.size))):
            return 0
        triangles, error = self.mesh
        assert abs(meshes.areas(triangles).sum() - got.area) <= got.area * (
            30 * error / self.size + 1e-4)
        if not got.volume_reason:
            assert abs(cad.volume(triangles) - got.volume) <= error * got.area
        return 1

    def closest(self, count):
        points = scattered(self.random, self.bounds, count)
        # Half of them lie near the surface, as those of a scan do.
        points[::2] = self.client.closest("trial", points[::2]).points + self.random.normal(
            size=points[::2].shape) * self.size / 200
        got = abs(self.client.closest("trial", points).distances)
        differ = ~(abs(got - batch("closest", self.path, points, "grid")[2]) <= self.close)
        if differ.any():
            triangles, error = self.mesh
            np.testing.assert_allclose(
                got[differ][:20], meshes.distance_to_every_triangle(points[differ][:20], triangles,
                                                                    0),
                0, error + self.close)
        return int(differ.sum())

    def signs(self, count):
        """By the winding number of a mesh, which shares nothing with rays."""
        if self.measures.volume_reason:
            return
        mesh = self.client.tessellate("trial", self.size / 2000)
        points = self.client.closest("trial", scattered(self.random, self.bounds, count)).points
        points += self.random.normal(size=points.shape) * self.size / 150
        corners = methods.corners_of(mesh)
        for point, distance in zip(points, self.client.closest("trial", points).distances):
            if abs(distance) > mesh.summary.max_error:
                a, b, c = np.moveaxis(corners - point, 1, 0)
                a, b, c = (side / np.linalg.norm(side, axis=1)[:, None] for side in (a, b, c))
                winding = np.arctan2((np.cross(a, b) * c).sum(1),
                                     1 + (a * b + b * c + c * a).sum(1)).sum() / (2 * np.pi)
                assert (winding > 0.5) == (distance < 0), (point, distance, winding)

    def rays(self, count):
        rays = rays_at(self.random, self.bounds, count)
        got = self.client.raycast("trial", rays)
        ours, theirs = (np.nan_to_num(each, nan=1e30)
                        for each in (got.distances, batch("rays", self.path, rays)[2]))
        cosines = np.nan_to_num(abs((got.normals * rays[:, 3:]).sum(1)), nan=1)
        differ = np.flatnonzero(abs(ours - theirs) * cosines > self.close)
        for ray in differ[:20]:
            triangles, error = self.mesh
            # Batten's hit is on the model; and before it, the ray goes nowhere deep into that.
            if ours[ray] < 1e30:
                assert meshes.distance_to_every_triangle(got.points[[ray]], triangles, error) <= (
                    error + got.summary.max_error)
            earlier = _first_hit(rays[ray], triangles)
            if earlier < ours[ray] and theirs[ray] < ours[ray]:
                path = rays[ray, :3] + np.linspace(
                    earlier, min(ours[ray], earlier + self.size), 3000)[:, None] * rays[ray, 3:]
                assert self.client.closest("trial", path).distances.min() >= -self.close, rays[ray]
        return len(differ)

    def section(self):
        normal = self.random.normal(size=3)
        normal /= np.linalg.norm(normal)
        level = normal @ self.client.closest("trial",
                                             self.bounds.mean(0)).points[0] + 1e-3 * self.size
        got = self.client.section("trial", [*normal, -level])
        [plane] = got.result.planes
        assert got.result.max_error <= got.result.tolerance + 20 * self.summary.brep.max_gap
        assert self.measures.volume_reason or plane.closed_curves == plane.curves
        answer = occt("section", self.path, "out.bin", *normal, -level)
        if answer and abs(answer[1] - plane.length) <= 2e-4 * plane.length:
            points = np.fromfile("out.bin").reshape(-1, 3)
            if not len(points) or shapes.to_polylines(points[:400], got.polylines).max() <= (
                    got.result.max_error + 10 * self.close):
                return 0
        triangles, _ = self.mesh
        heights = triangles @ normal - level
        crosses = (heights > 0) != np.roll(heights > 0, 1, 1)
        start, end = triangles[crosses], np.roll(triangles, 1, 1)[crosses]
        shares = heights[crosses] / (heights - np.roll(heights, 1, 1))[crosses]
        ends = (start + shares[:, None] * (end - start)).reshape(-1, 2, 3)
        assert np.linalg.norm(ends[:, 1] - ends[:, 0], axis=1).sum() == pytest.approx(
            plane.length, 2e-3, 2 * self.close * plane.curves)
        return 1
