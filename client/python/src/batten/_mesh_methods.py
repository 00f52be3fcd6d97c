"""The client's methods for subdivision, smoothing, quad meshes, tool paths and entropy."""

import collections
import os
import pathlib
from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from . import v1
from ._arrays import Numbers, to_numpy
from ._connection import Connection
from ._fields import fill
from ._files import Path, attach, mesh_format
from ._receiving import receive_mesh, warn
from ._sources import ModelLike, source
from .results import Mesh, QuadMesh, Smoothed, Subdivided, Toolpath

# Other files hold points.
_MODEL_FILES = (".json", ".batten")


def _gather(responses: Iterable[Any], *fields: str) -> tuple[list[Numbers], Any]:
    """The rows of each field, and the result."""
    parts: dict[str, list[Numbers]] = {field: [] for field in fields}
    for response in responses:
        if (field := response.WhichOneof("content")) in parts:
            parts[field].append(to_numpy(getattr(response, field)))
    return [np.concatenate(own) for own in parts.values()], response.result


def _receive_rows(responses: Iterator[Any], path: Path | None) -> tuple[Mesh | None, Any]:
    """As `receive_mesh`, for a mesh that comes as arrays."""
    if path is not None:
        return receive_mesh(responses, path)
    # Growing one buffer takes less copying than joining many.
    parts: dict[tuple[str, str], bytearray] = collections.defaultdict(bytearray)
    for response in responses:
        if field := response.mesh.WhichOneof("array"):
            parts[field, response.mesh.name] += getattr(response.mesh, field).data
    if not parts:
        return None, response.result
    triangles = np.frombuffer(parts.pop(("triangles", "")), "<u4").reshape(-1, 3)
    arrays = {key: np.frombuffer(data, "<f8") for key, data in parts.items()}
    positions = arrays.pop(("positions", "")).reshape(-1, 3)
    normals = arrays.pop(("normals", ""), np.zeros(positions.shape)).reshape(-1, 3)
    return Mesh(positions, normals, np.empty((len(positions), 0)),
                np.zeros(len(positions), np.int32),
                triangles, np.empty((0, 2), np.uint32), response.result.mesh,
                {name: values for (_, name), values in arrays.items()}), response.result


class MeshMethods:
    """A part of `Client`. Each warning of a result is raised as a `BattenWarning`."""

    _connection: Connection

    def _mesh_source(self, mesh: Any) -> v1.ModelSource:
        """Also takes a `Mesh`, a result that holds one, or a pair of positions and triangles."""
        if isinstance(mesh, (Subdivided, Smoothed)) and mesh.mesh is not None:
            mesh = mesh.mesh
        if isinstance(mesh, Mesh):
            mesh = mesh.positions, mesh.triangles
        if isinstance(mesh, tuple):
            mesh = fill(v1.Model(), {"mesh": {"positions": mesh[0], "triangles": mesh[1]}})
        return source(self._connection, mesh)

    def _points_or_curve(self, given: Any) -> dict[str, Any]:
        if isinstance(given, os.PathLike) and pathlib.Path(given).suffix not in _MODEL_FILES:
            return {"points_file": attach(self._connection, given)[0]}
        if isinstance(given, (np.ndarray, list, tuple)):
            return {"points": np.atleast_2d(given)}
        return {} if given is None else {"curve": source(self._connection, given)}

    def subdivide(
        self,
        mesh: ModelLike | Mesh | tuple[ArrayLike, ArrayLike],
        levels: int | None = None,
        *,
        path: Path | None = None,
        **options: Any,
    ) -> Subdivided:
        """Refines a mesh model, a `Mesh` or (positions, triangles), by levels or to a `tolerance`.

        It is stored if it has a `name`, written if it has a `path`, and otherwise returned.
        """
        request = fill(v1.SubdivideRequest(model=self._mesh_source(mesh)), {
            **options, "levels": levels, "format": None if path is None else mesh_format(path)})
        made, result = _receive_rows(
            self._connection.stream("Geometry/Subdivide", request, v1.SubdivideResponse), path)
        warn(result)
        return Subdivided(result.model, result, made)

    def smooth(
        self,
        model: ModelLike | Mesh | tuple[ArrayLike, ArrayLike] | Numbers,
        sweeps: int | None = None,
        *,
        path: Path | None = None,
        **options: Any,
    ) -> Smoothed:
        """Smooths what `subdivide` takes, a terrain, or an array of heights.

        Masked heights and NaN are gaps. `fixed` is indices, or a boolean for each vertex or cell.
        """
        if np.asarray(options.get("fixed")).dtype == bool:
            options["fixed"] = np.flatnonzero(options["fixed"])
        request = fill(v1.SmoothRequest(), {
            **options, "sweeps": sweeps, "format": None if path is None else mesh_format(path)})
        if isinstance(model, np.ndarray):
            if model.ndim != 2:
                raise ValueError(f"heights need two axes, not {model.ndim}")
            fill(request, {"heights": np.where(getattr(model, "mask", False), np.nan, model)})
        else:
            request.model.CopyFrom(self._mesh_source(model))
        responses = self._connection.stream("Geometry/Smooth", request, v1.SmoothResponse)
        if request.HasField("heights"):
            [heights], result = _gather(responses, "heights")
            made = Smoothed(result.model, result, None, heights)
        else:
            mesh, result = _receive_rows(responses, path)
            made = Smoothed(result.model, result, mesh, None)
        warn(result)
        return made

    def quadmesh(self, outline: ArrayLike | ModelLike, name: str = "", **options: Any) -> QuadMesh:
        """Fills an outline with quads. It is rows of (x, y), a `Path` of those, or a curve."""
        request = fill(v1.QuadmeshRequest(name=name), {**options, **self._points_or_curve(outline)})
        [vertices, quads], result = _gather(
            self._connection.stream("Geometry/Quadmesh", request, v1.QuadmeshResponse),
            "vertices", "quads")
        warn(result)
        return QuadMesh(result.model, result, vertices, quads)

    def toolpath(
        self, model: ModelLike, path: ArrayLike | ModelLike | None = None, **options: Any
    ) -> Toolpath:
        """Follows a path on a surface with a five-axis machine.

        The path is rows of (u, v) or (x, y, z), a `Path` of those, a curve in u and v, or the line
        of the option `u` or `v`. `tool` and `machine` are dicts of `v1.Cutter` and `v1.Machine`.
        """
        request = fill(v1.ToolpathRequest(model=source(self._connection, model)),
                       {**options, **self._points_or_curve(path)})
        [rows], result = _gather(
            self._connection.stream("Geometry/Toolpath", request, v1.ToolpathResponse), "rows")
        warn(result)
        return Toolpath(result.model, result, dict(zip(result.columns, rows.T)))

    def entropy(self, points: ArrayLike | ModelLike | Mesh, **options: Any) -> v1.EntropyResult:
        """Entropy against radius, for rows of coordinates, a `Path` of points, or a mesh."""
        request = fill(v1.EntropyRequest(), options)
        if isinstance(points, os.PathLike) and pathlib.Path(points).suffix not in _MODEL_FILES:
            request.files.extend(attach(self._connection, points))
        elif isinstance(points, (np.ndarray, list)):
            fill(request, {"points": points})
        else:
            request.model.CopyFrom(self._mesh_source(points))
        result = self._connection.last("Geometry/Entropy", request, v1.EntropyResponse).result
        warn(result)
        return result
