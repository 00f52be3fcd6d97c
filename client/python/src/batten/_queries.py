"""The client's methods that ask about geometry."""

import os
import pathlib
import tempfile
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from . import v1
from ._arrays import Numbers, WithRows, parse_rows
from ._connection import Connection
from ._fields import fill
from ._files import Path, Paths, attach
from ._receiving import receive_file, warn
from ._sources import ModelLike, source
from .results import Answers, Section

# Larger arrays are uploaded, since a request holds 128 MiB.
_MOST_INLINE_BYTES = 100 << 20
_SECTION_FORMATS = (".dxf", ".svg", ".geojson")


def _is_file(given: Any) -> bool:
    first = given[0] if isinstance(given, (list, tuple)) and given else given
    return isinstance(first, (str, os.PathLike))


class Queries:
    """A part of `Client`. Each warning of a result is raised as a `BattenWarning`."""

    _connection: Connection

    def _rows_or_files(self, given: Any) -> tuple[Numbers | None, list[v1.File]]:
        if _is_file(given):
            return None, attach(self._connection, given)
        # Masked values become NaN, which is refused.
        if isinstance(given, np.ma.MaskedArray):
            given = np.where(given.mask, np.nan, given.data)
        rows = np.atleast_2d(np.asarray(given, float))
        if rows.nbytes <= _MOST_INLINE_BYTES:
            return rows, []
        with tempfile.TemporaryDirectory() as folder:
            path = pathlib.Path(folder, "rows.npy")
            np.save(path, rows)
            return None, attach(self._connection, path)

    def _answers(self, method: str, request: Any, answer: Any, count: int | None) -> Answers:
        """`count` is that of the rows, if it is known."""
        def parse(message: bytes) -> tuple[tuple[Any, Numbers | None], int] | None:
            response, rows = parse_rows(message, answer)
            if response.HasField("progress"):
                self._connection.report(response.progress.stage, response.progress.fraction)
                return None
            return (response, rows), len(message)

        table: Numbers | None = None
        parts = []
        filled = 0
        for response, rows in self._connection.parsed_stream(method, request, parse):
            if rows is not None and count is not None:
                table = np.empty((count, rows.shape[1])) if table is None else table
                table[filled:filled + len(rows)] = rows
                filled += len(rows)
            elif rows is not None:
                parts.append(rows)
        if table is None:
            table = np.concatenate([np.empty((0, len(response.result.columns))), *parts])
        return Answers(table, response.result)

    def measure(self, model: ModelLike, **options: Any) -> v1.Measures:
        """Length, area, volume, centroid, inertia and box; a graph's integral, extrema and roots.

        An open shell has no `volume`, which then reads as 0: ask `HasField("volume")`.
        """
        request = fill(v1.MeasureRequest(model=source(self._connection, model)), options)
        result = self._connection.last("Geometry/Measure", request, v1.MeasureResponse).result
        warn(result)
        return result

    def closest(
        self, model: ModelLike, points: ArrayLike | Paths, *, path: Path | None = None,
        **options: Any
    ) -> Answers:
        """The nearest point of the model to each row of `points`, or to those of files.

        Distances are negative within a solid. With a `path`, the points go there as a PLY that is
        coloured by distance, and only the summary is returned.
        """
        if path is not None and pathlib.Path(path).suffix.lower() != ".ply":
            raise ValueError(f"{os.fspath(path)!r} must end in .ply")
        rows, files = self._rows_or_files(points)
        request = fill(
            v1.ClosestRequest(model=source(self._connection, model), files=files),
            {**options, "ply": path is not None})
        sent: Any = request if rows is None else WithRows(
            request, request.POINTS_FIELD_NUMBER, rows)
        if path is None:
            answers = self._answers("Geometry/Closest", sent, v1.ClosestResponse,
                                    None if rows is None else len(rows))
        else:
            summary = receive_file(
                self._connection.stream("Geometry/Closest", sent, v1.ClosestResponse), path)
            answers = Answers(np.empty((0, len(summary.columns))), summary)
        warn(answers.summary)
        return answers

    def raycast(
        self, model: ModelLike, rays: ArrayLike | Path, directions: ArrayLike | None = None,
        **options: Any
    ) -> Answers:
        """The first hit of each ray, or with `all` every hit.

        `rays` is rows of (x, y, z, dx, dy, dz) or a file of those; or with `directions`, the
        origins. One origin or one direction serves for all. With `segments`, directions are
        targets.
        """
        if directions is not None:
            rays = np.hstack(np.broadcast_arrays(
                np.atleast_2d(np.asarray(rays)), np.atleast_2d(directions)))
        rows, files = self._rows_or_files(rays)
        request = fill(v1.RaycastRequest(model=source(self._connection, model)),
                       {**options, "rays_file": files[0] if files else None})
        sent = request if rows is None else WithRows(request, request.RAYS_FIELD_NUMBER, rows)
        answers = self._answers("Geometry/Raycast", sent, v1.RaycastResponse,
                                None if rows is None or request.all else len(rows))
        warn(answers.summary)
        return answers

    def section(
        self, model: ModelLike, plane: Sequence[float] | None = None, *,
        other: ModelLike | None = None, path: Path | None = None, **options: Any
    ) -> Section:
        """Cuts with the plane (A, B, C, D), where A x + B y + C z + D = 0, or by default z = 0.

        `levels`, `interval` or `count` make a stack of planes, such as contours. With `other`, or
        `crossings=True`, it finds where curves cross. A `path` ends in .dxf, .svg or .geojson.
        """
        request = fill(v1.SectionRequest(model=source(self._connection, model)),
                       {**options, "plane": plane})
        if other is not None:
            fill(request, {"other": source(self._connection, other), "crossings": True})
        if path is not None:
            ending = pathlib.Path(path).suffix.lower()
            if ending not in _SECTION_FORMATS:
                raise ValueError(f"{os.fspath(path)!r} must end in {', '.join(_SECTION_FORMATS)}")
            fill(request, {"format": ending[1:]})
        responses = self._connection.stream("Geometry/Section", request, v1.SectionResponse)
        if path is None:
            messages = list(responses)
            made = Section(messages[-1].result,
                           [curve for message in messages for curve in message.curves.curves])
        else:
            made = Section(receive_file(responses, path), [])
        warn(made.result)
        return made

    def compare(
        self, first: ModelLike, second: ModelLike, *, polygon: ArrayLike | None = None,
        **options: Any
    ) -> v1.CompareResult:
        """The distances between two models, each way.

        Two terrains or height surfaces also give cut and fill, within a `polygon` of (x, y) if
        there is one; and with a `name`, the second's heights less the first's are stored.
        """
        request = fill(v1.CompareRequest(first=source(self._connection, first),
                                         second=source(self._connection, second)), options)
        fill(request.area, {"polygon": polygon})
        result = self._connection.last("Geometry/Compare", request, v1.CompareResponse).result
        warn(result)
        return result
