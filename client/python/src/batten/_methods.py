"""The client's methods for lattices, isosurfaces, constructions and seams."""

import contextlib
import pathlib
import tempfile
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from . import v1
from ._arrays import Numbers, to_numpy
from ._connection import Connection
from ._fields import fill
from ._files import Path, attach, mesh_format
from ._receiving import mesh_chunks, receive_mesh, warn
from ._sources import ModelLike, source
from .errors import NotFound
from .results import Isosurface, Lattice, MeshChunk, Shapes, Stream

_OWN_TILES = ("struts", "cross", "gyroid")
_NETCDF = (".nc", ".nc4", ".cdf")
# For each construction, the fields that take its models.
_CONSTRUCTIONS = {"translation": ("a", "b"), "minimal": (), "extrude": ("model",),
                  "rule": ("a", "b"), "revolve": ("model",), "thicken": ("model",)}


class Methods:
    """A part of `Client`. Each warning of a result is raised as a `BattenWarning`."""

    _connection: Connection

    def _field_files(self, field: Numbers | Path, options: Mapping[str, Any]) -> v1.ModelFiles:
        own = {name: value for name, value in options.items() if name in ("variable", "max_error")}
        files = fill(v1.ModelFiles(), {
            **own, "field": {name: value for name, value in options.items() if name not in own}})
        with contextlib.ExitStack() as stack:
            path: Path
            if isinstance(field, np.ndarray):
                path = pathlib.Path(stack.enter_context(tempfile.TemporaryDirectory()), "array.npy")
                mask = getattr(field, "mask", False)
                np.save(path, np.where(mask, np.nan, field) if np.any(mask) else np.asarray(field))
            else:
                path = field
            files.files.extend(attach(self._connection, path))
        return files

    def import_field(self, field: Numbers | Path, name: str, **options: Any) -> v1.Model:
        """Stores an array of three axes, or a .npy, NetCDF or raw file.

        `options` are `max_error`, `variable` and those of `v1.FieldOptions`, such as `spacing`.
        """
        request = v1.ImportRequest(name=name, source=self._field_files(field, options))
        return self._connection.last("Models/Import", request, v1.ImportResponse).model

    def _level_sets(
        self, model: ModelLike | Numbers, options: dict[str, Any]
    ) -> Iterator[v1.IsosurfaceResponse]:
        names = [*v1.FieldOptions.DESCRIPTOR.fields_by_name, "variable"]
        reading = {name: options.pop(name) for name in names if name in options}
        request = fill(v1.IsosurfaceRequest(), options)
        if isinstance(model, np.ndarray) or (
                isinstance(model, pathlib.Path) and (reading or model.suffix.lower() in _NETCDF)):
            request.model.files.CopyFrom(self._field_files(model, reading))
        elif reading:
            raise TypeError(f"{', '.join(reading)} apply to an array or a file, not to a model")
        else:
            request.model.CopyFrom(source(self._connection, model))
        return self._connection.stream("Geometry/Isosurface", request, v1.IsosurfaceResponse)

    def isosurface(
        self,
        model: ModelLike | Numbers,
        value: float | None = None,
        tolerance: float | None = None,
        *,
        path: Path | None = None,
        curvature: bool | Mapping[str, Any] = False,
        **options: Any,
    ) -> Isosurface:
        """A closed mesh of a level set of a field, a scalar trivariate or an array.

        It is stored if it has a `name`, written if it has a `path`, and otherwise returned.
        `curvature` adds values to its vertices, and may be a dict of `v1.CurvatureOptions`. An
        array or file also takes the options of `import_field`.
        """
        mesh, result = receive_mesh(self._level_sets(model, {
            **options, "value": value, "tolerance": tolerance,
            "format": None if path is None else mesh_format(path),
            "curvature": {} if curvature is True else None if curvature is False else curvature,
        }), path)
        warn(result)
        return Isosurface(result.model, result, mesh)

    def curvatures(self, model: ModelLike | Numbers, points: ArrayLike, **options: Any) -> Shapes:
        """The shape of the level set through each row (x, y, z).

        `options` are `inside`, those of `v1.CurvatureOptions`, and those of `import_field`.
        """
        own = {name: options.pop(name) for name in v1.CurvatureOptions.DESCRIPTOR.fields_by_name
               if name in options}
        parts = [np.empty((0, 14))]
        for response in self._level_sets(
                model, {**options, "points": np.atleast_2d(points), "curvature": own}):
            if response.HasField("rows"):
                parts.append(to_numpy(response.rows))
        warn(response.result)
        return Shapes.of(np.concatenate(parts), response.result)

    def _is_own_tile(self, tile: ModelLike) -> bool:
        """A stored model of the same name comes first."""
        if not isinstance(tile, str) or tile not in _OWN_TILES:
            return False
        with contextlib.suppress(NotFound):
            self._connection.call(
                "Models/Get", v1.GetRequest(model=v1.ModelReference(name=tile)), v1.Model)
            return False
        return True

    def _lattice(
        self, volume: ModelLike, tile: ModelLike, counts: int | Sequence[int],
        options: dict[str, Any],
    ) -> Iterator[v1.LatticeResponse]:
        models = {"volume": volume, "graded_tile": options.pop("graded_tile", None)}
        (options if self._is_own_tile(tile) else models)["tile"] = tile
        request = fill(v1.LatticeRequest(), {
            "own_tile": options.pop("tile", None), "counts": counts, **options})
        fill(request, {name: source(self._connection, model)
                       for name, model in models.items() if model is not None})
        return self._connection.stream("Geometry/Lattice", request, v1.LatticeResponse)

    def lattice(
        self,
        volume: ModelLike,
        tile: ModelLike,
        counts: int | Sequence[int],
        name: str = "",
        *,
        path: Path | None = None,
        **options: Any,
    ) -> Lattice:
        """Fills a volume with a model in the unit cube, or with "struts", "cross" or "gyroid".

        The result is exact NURBS if it can be, and a mesh with a `tolerance`, a `path` to write,
        or form="mesh".
        """
        format = None if path is None else mesh_format(path)
        mesh, result = receive_mesh(
            self._lattice(volume, tile, counts, {**options, "name": name, "format": format}), path)
        warn(result)
        return Lattice(result.model, result, mesh)

    def stream_lattice(
        self, volume: ModelLike, tile: ModelLike, counts: int | Sequence[int], **options: Any
    ) -> Stream[MeshChunk, v1.LatticeResult]:
        """A lattice's mesh, a few tiles at a time."""
        return Stream(mesh_chunks(self._lattice(volume, tile, counts, {**options, "form": "mesh"})))

    def construct(
        self,
        construction: str,
        *models: ModelLike,
        name: str = "",
        tolerance: float | None = None,
        **options: Any,
    ) -> v1.ConstructResult:
        """Makes a "translation" or "minimal" surface, or does "extrude", "rule", "revolve" or
        "thicken". `options` are the construction's own, such as `g`, `h` or `thickness`.
        """
        if construction not in _CONSTRUCTIONS:
            raise ValueError(f"{construction!r} is not one of {', '.join(_CONSTRUCTIONS)}")
        fields = _CONSTRUCTIONS[construction]
        if len(models) != len(fields):
            raise TypeError(f"{construction} takes {len(fields)} models, not {len(models)}")
        if options.get("domain") is not None:
            options["domain"] = np.reshape(options["domain"], (-1, 2)).tolist()
        request = fill(v1.ConstructRequest(name=name),
                       {"tolerance": tolerance, construction: options})
        fill(getattr(request, construction),
             {field: source(self._connection, model) for field, model in zip(fields, models)})
        result = self._connection.last("Geometry/Construct", request, v1.ConstructResponse).result
        warn(result)
        return result

    def seam(self, model: ModelLike, name: str = "", **options: Any) -> v1.SeamResult:
        """The edges that patches share, with their gaps, maps and integrals.

        `options` are `integrand`, `gauss_points` and those of `v1.SeamOptions`.
        """
        own = {key: options.pop(key, None) for key in ("integrand", "gauss_points")}
        request = fill(v1.SeamRequest(name=name), {**own, "options": options})
        request.model.CopyFrom(source(self._connection, model))
        result = self._connection.last("Geometry/Seam", request, v1.SeamResponse).result
        warn(result)
        return result

    def poisson(self, model: ModelLike, name: str = "", **options: Any) -> v1.PoissonResult:
        """Solves -div(diffusion grad u) = `source`. The result's model is the surface (x, y, u).

        A formula may also be a number.
        """
        for key in ("source", "boundary", "flux", "exact"):
            if options.get(key) is not None:
                options[key] = str(options[key])
        request = fill(v1.PoissonRequest(name=name), options)
        request.model.CopyFrom(source(self._connection, model))
        result = self._connection.last("Geometry/Poisson", request, v1.PoissonResponse).result
        warn(result)
        return result
