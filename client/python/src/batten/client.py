"""One method for each thing that the server does."""

import os
import pathlib
import warnings
from collections.abc import Generator, Iterable, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import Any

import numpy as np
from google.protobuf.empty_pb2 import Empty
from numpy.typing import ArrayLike

from . import v1
from ._arrays import Numbers, parse_evaluation, to_numpy
from ._connection import Connection, OnProgress, Settings
from ._fields import M, fill
from ._files import (
    Path, Paths, attach, check_distinct, mesh_format, mesh_path, urls_or_files, with_sidecars,
    write_whole)
from ._local import LocalServer
from ._mesh_methods import MeshMethods
from ._methods import Methods
from ._queries import Queries
from ._receiving import warn
from ._shards import Shards, reading_options
from ._sources import Files, Made, ModelLike, ScipySpline, as_message, reference, source
from .errors import BattenError, FitWarning
from .results import Fit, Mesh, MeshChunk, Stream, TerrainTile, Values

_EXPORT_FORMATS = {".batten": "batten", ".json": "json", ".tif": "geotiff", ".tiff": "geotiff",
                   ".pmtiles": "pmtiles", ".mbtiles": "mbtiles", ".step": "step", ".stp": "step",
                   ".iges": "iges", ".igs": "iges", ".dxf": "dxf", ".svg": "svg", ".g2": "g2"}
# About 1 MiB of samples.
_REGRESSION_ROWS = 32_768


def _are_paths(points: Any) -> bool:
    first = points[0] if isinstance(points, (list, tuple)) and points else points
    return isinstance(first, (str, os.PathLike))


def _mask_of(values: Any) -> Numbers | None:
    """None unless some value is masked."""
    if isinstance(values, np.ma.MaskedArray) and np.any(values.mask):
        return np.asarray(values.mask)
    return None


def _unmasked(values: Any) -> Any:
    """NaN in place of masked values, so that what lies under a mask is never taken for data."""
    mask = _mask_of(values)
    return values if mask is None else np.where(mask, np.nan, np.asarray(values, float))


class Client(Methods, MeshMethods, Queries, Shards):
    """A connection to a Batten server, which threads may share.

    A `model` is a stored "NAME" or "NAME@REVISION", a `pathlib.Path`, `Files`, a `v1.Model`, one of
    scipy's splines, or the result of `fit`, `lattice`, `construct` or `poisson`. `options` are
    further fields of the request, as the .proto files describe them. A message may be given as a
    dict, and an enum by its short name, such as "tin". Failures raise a `BattenError`.
    """

    def __init__(
        self,
        address: str | None = None,
        *,
        token: str | None = None,
        tls: bool = False,
        ca_file: Path | None = None,
        timeout: float | None = None,
        retries: int = 3,
        on_progress: OnProgress | None = None,
    ) -> None:
        """`address` is HOST:PORT; by default BATTEN_SERVER, or else this machine's port 50051.

        `token` is by default BATTEN_TOKEN. `ca_file` holds the PEM certificates to trust, and
        implies `tls`. `timeout` is the seconds that each call may take. While the server is away,
        a call is tried `retries` more times; a write still applies once. `on_progress` gets a
        stage and a fraction.
        """
        address = address or os.environ.get("BATTEN_SERVER") or "127.0.0.1:50051"
        token = os.environ.get("BATTEN_TOKEN", "") if token is None else token
        if not all("!" <= character <= "~" for character in token):
            raise ValueError("the token has a space, or a character that is not ASCII")
        ca_file = ca_file or os.environ.get("BATTEN_CA_FILE")
        certificates = pathlib.Path(ca_file).read_bytes() if ca_file else b"" if tls else None
        self._connection = Connection(
            Settings(address, token, certificates, timeout, retries, on_progress))
        self._server: LocalServer | None = None

    @classmethod
    def local(
        cls,
        *,
        program: Path | None = None,
        data: Path | None = None,
        device: str | None = None,
        timeout: float | None = None,
        on_progress: OnProgress | None = None,
    ) -> "Client":
        """Starts a private server, which stops when the client is closed.

        `program` is by default BATTEN_SERVER_PROGRAM, or batten-server on the path. Stored models
        go with the server, unless `data` names a folder for them. `device` is an OpenCL device,
        such as "auto"; by default it uses none.
        """
        server = LocalServer(program, data, device)
        client = cls(server.address)
        client._connection = Connection(
            Settings(server.address, server.token, None, timeout, 0, on_progress))
        client._server = server
        return client

    def close(self) -> None:
        self._connection.close()
        if self._server:
            self._server.close()

    def __enter__(self) -> "Client":
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    def _about(self, model: ModelLike, request: M, options: Mapping[str, Any], **fields: Any) -> M:
        # The options first, so that a mistyped one is found before a long upload.
        fill(fill(request, options), fields)
        return fill(request, {"model": source(self._connection, model)})

    def status(self) -> v1.GetStatusResponse:
        return self._connection.call(
            "Diagnostics/GetStatus", v1.GetStatusRequest(), v1.GetStatusResponse)

    def models(self) -> list[v1.Model]:
        """The latest revision of each stored model."""
        models: list[v1.Model] = []
        request = v1.ListRequest(page_size=1000)
        while True:
            page = self._connection.call("Models/List", request, v1.ListResponse)
            models += page.models
            if not page.next_page_token:
                return models
            request.page_token = page.next_page_token

    def get(self, name: str, *, full: bool = False) -> v1.Model:
        """`full` adds the knots and control points."""
        request = fill(v1.GetRequest(model=reference(name)), {"view": "full" if full else None})
        return self._connection.call("Models/Get", request, v1.Model)

    def create(
        self,
        model: v1.Model | Made | ScipySpline | Mapping[str, Any],
        name: str,
        *,
        allow_existing: bool = False,
    ) -> v1.Model:
        """Stores a model, which may also be a dict such as {"stack": {"members": [...]}}."""
        given = model if isinstance(model, Mapping) else as_message(model)
        request = fill(v1.CreateRequest(allow_existing=allow_existing), {"model": given})
        request.model.name = name
        return self._connection.call("Models/Create", request, v1.Model)

    def delete(self, name: str) -> None:
        self._connection.call("Models/Delete", v1.DeleteRequest(name=name), Empty)

    def import_files(
        self, paths: Paths, name: str, *, append: bool = False, **options: Any
    ) -> v1.Model:
        """Stores spline files, a CAD file or rasters, which may be in folders or archives.

        A path may be an "s3://" URL, which the server reads. `append` adds rasters to a terrain.
        `options` are those of `v1.ModelFiles`, such as `nodata`, `height_unit` and `depths`. Read
        the result's `summary.warnings`.
        """
        files = reading_options(options)
        files.files.extend(attach(self._connection, with_sidecars(paths)))
        request = v1.ImportRequest(name=name, source=files, append=append)
        return self._connection.last("Models/Import", request, v1.ImportResponse).model

    def export(self, model: ModelLike, path: Path, **options: Any) -> v1.ExportSummary | None:
        """Writes a .batten, .json, .tif, .pmtiles or .mbtiles file, or format="geomdl".

        `tiles` chooses an archive's, as in tiles={"image": "webp", "tile_size": 512}.

        Or writes a .step, .igs, .dxf, .svg or .g2 file, exactly or to a `tolerance`. It then
        returns the error reached, and raises any warnings.
        """
        format = options.pop("format", _EXPORT_FORMATS.get(pathlib.Path(path).suffix.lower()))
        if format is None:
            raise ValueError(f"cannot tell the format of {path}; use {', '.join(_EXPORT_FORMATS)}, "
                             "or export_mesh")
        request = self._about(model, v1.ExportRequest(), options, format=format)
        responses = self._connection.stream("Models/Export", request, v1.ExportResponse)
        summaries = []

        def pieces() -> Iterable[bytes]:
            for response in responses:
                if response.HasField("summary"):
                    summaries.append(response.summary)
                yield response.file_data

        write_whole(path, pieces())
        for summary in summaries:
            warn(summary)
        return summaries[0] if summaries else None

    def edit(
        self, name: str, *operations: Mapping[str, Any] | v1.EditOperation, etag: str = ""
    ) -> v1.EditResponse:
        """Makes all the operations, as one new revision, or none."""
        request = fill(v1.EditRequest(name=name, etag=etag), {"operations": operations})
        return self._connection.call("Models/Edit", request, v1.EditResponse)

    def rollback(self, name: str, revision: int, *, etag: str = "") -> v1.Model:
        """Stores an earlier revision again."""
        request = v1.RollbackRequest(name=name, revision=revision, etag=etag)
        return self._connection.call("Models/Rollback", request, v1.Model)

    def watch(self, name: str, **options: Any) -> Stream[v1.WatchResponse, None]:
        """The latest revision and each new one; with mesh={}, also the blocks that change."""
        request = fill(v1.WatchRequest(name=name), options)
        return Stream(self._connection.stream("Models/Watch", request, v1.WatchResponse))

    def stream_values(
        self,
        model: ModelLike,
        points: ArrayLike | None = None,
        *,
        grid: int | Sequence[int | Mapping[str, Any]] | None = None,
        **options: Any,
    ) -> Stream[Values, None]:
        """As `evaluate`, about 1 MiB at a time."""
        axes = [grid] if isinstance(grid, (int, np.integer)) else grid
        request = self._about(
            model, v1.EvaluateRequest(), options, points=points,
            grid=None if axes is None else {
                "axes": [axis if isinstance(axis, Mapping) else {"count": axis} for axis in axes]})

        def parse(message: bytes) -> tuple[tuple[v1.EvaluateResponse, Numbers], object]:
            response, values = parse_evaluation(message)
            return (response, values), (response.revision, values.shape)

        def read() -> Generator[Values, None, None]:
            first = None
            for response, values in self._connection.parsed_stream(
                    "Geometry/Evaluate", request, parse):
                if first is None:
                    first = tuple(response.columns), response.total_rows
                yield Values(values, first[0], response.patch, response.first_row, first[1])

        return Stream(read())

    def evaluate(
        self,
        model: ModelLike,
        points: ArrayLike | None = None,
        *,
        grid: int | Sequence[int | Mapping[str, Any]] | None = None,
        out: Numbers | None = None,
        **options: Any,
    ) -> Numbers:
        """A row for each of `points`, or of a grid with that many values along each parameter.

        A row holds the position, then any `derivatives`, `normal` and `curvature`. Without `patch`,
        the patches' rows follow one another. `out` is an array of the answer's shape to fill and
        return, which is quicker than making a new one.
        """
        table: Numbers = np.empty((0, 0))
        filled = 0
        try:
            for part in self.stream_values(model, points, grid=grid, **options):
                if filled == 0:
                    shape = part.total_rows, len(part.columns)
                    table = np.empty(shape, part.values.dtype) if out is None else out
                    if table.shape != shape:
                        raise ValueError(f"out has the shape {table.shape}, but needs {shape}")
                table[filled:filled + len(part.values)] = part.values
                filled += len(part.values)
        except BattenError as error:
            error.partial = table[:filled]
            raise
        return table

    def stream_mesh(
        self, model: ModelLike, tolerance: float | None = None, **options: Any
    ) -> Stream[MeshChunk | v1.Brep | v1.MeshSummary, v1.MeshSummary]:
        """Chunks as they are made.

        A CAD model's `v1.Brep` comes before them, and with `levels` a `v1.MeshSummary` ends each
        coarser mesh.
        """
        request = self._about(model, v1.TessellateRequest(), options, tolerance=tolerance)
        if request.format:
            raise TypeError("format is for files; use export_mesh")

        def read() -> Generator[MeshChunk | v1.Brep | v1.MeshSummary, None, v1.MeshSummary]:
            for each in self._connection.stream(
                    "Geometry/Tessellate", request, v1.TessellateResponse):
                content = each.WhichOneof("content")
                if content == "chunk":
                    yield MeshChunk.of(each.chunk)
                elif content in ("assembly", "level_summary"):
                    yield getattr(each, content)
            return each.summary

        return Stream(read())

    def tessellate(self, model: ModelLike, tolerance: float | None = None, **options: Any) -> Mesh:
        """A mesh within `tolerance` of the model. Its summary has the error reached.

        With `prove=True` that is a mathematical bound, if the summary's `error_proved` is set.
        """
        stream = self.stream_mesh(model, tolerance, **options)
        chunks: list[MeshChunk] = []
        try:
            for item in stream:
                if isinstance(item, MeshChunk):
                    chunks.append(item)
                else:
                    chunks.clear()
        except BattenError as error:
            error.partial = Mesh.join(chunks, v1.MeshSummary())
            raise
        return Mesh.join(chunks, stream.summary or v1.MeshSummary())

    def export_mesh(
        self, model: ModelLike, path: Path, tolerance: float | None = None, **options: Any
    ) -> v1.MeshSummary:
        """Writes a .glb, .obj, .stl, .ply or .3mf file."""
        format = mesh_format(path)
        if options.get("levels", 1) > 1:
            raise ValueError("a file holds one level; call export_mesh for each tolerance")
        request = self._about(
            model, v1.TessellateRequest(), options, tolerance=tolerance, format=format)
        summary = v1.MeshSummary()

        def pieces() -> Iterable[bytes]:
            for each in self._connection.stream(
                    "Geometry/Tessellate", request, v1.TessellateResponse):
                summary.MergeFrom(each.summary)
                yield each.file_data

        write_whole(path, pieces())
        return summary

    def export_meshes(
        self,
        paths: Paths,
        folder: Path,
        tolerance: float | None = None,
        *,
        format: str = "glb",
        jobs: int = 4,
        reading: Mapping[str, Any] | None = None,
        **options: Any,
    ) -> list[v1.Conversion]:
        """Meshes each file into a folder, `jobs` at a time, and returns a report for each.

        A file that fails has an `error`, and does not stop the others. `reading` are options as for
        `Files`.
        """
        urls, files = urls_or_files(paths)
        reports = [v1.Conversion(input=path, output=str(mesh_path(path, folder, format)))
                   for path in [*urls, *map(str, files)]]
        check_distinct([(report.input, report.output) for report in reports])
        self.status()
        os.makedirs(folder, exist_ok=True)

        def convert(report: v1.Conversion) -> v1.Conversion:
            try:
                report.summary.CopyFrom(self.export_mesh(
                    Files(report.input, **reading or {}), report.output, tolerance, **options))
            except (BattenError, OSError) as error:
                report.output, report.error = "", str(error)
            return report

        with ThreadPoolExecutor(jobs) as pool:
            return list(pool.map(convert, reports))

    def fit(
        self,
        points: ArrayLike | Paths | None = None,
        name: str = "",
        *,
        tolerance: float | None = None,
        **options: Any,
    ) -> Fit:
        """Fits a curve to rows of (x, y), or a height surface to rows of (x, y, z).

        `points` may also be files, or left out for a `formula`. Without a name, the model is
        returned in full and not stored. Rows with a masked value are left out. Each of the result's
        warnings is raised as a `FitWarning`.
        """
        request = fill(v1.FitRequest(name=name), {"tolerance": tolerance, **options})
        given: Any = points
        if _are_paths(given):
            request.files.extend(attach(self._connection, given))
        else:
            request.skip_missing |= _mask_of(given) is not None
            fill(request, {"points": _unmasked(given)})
        residuals: list[Numbers] = []
        rejected: list[v1.RejectedPoint] = []
        for response in self._connection.stream("Geometry/Fit", request, v1.FitResponse):
            if response.HasField("residuals"):
                residuals.append(to_numpy(response.residuals))
            rejected += response.rejected.points
        for warning in response.result.warnings:
            warnings.warn(warning, FitWarning, stacklevel=2)
        return Fit(response.result.model, response.result,
                   np.concatenate(residuals) if residuals else None, rejected)

    def regress(
        self, batches: Iterable[ArrayLike], name: str = "", **options: Any
    ) -> Stream[v1.Model, v1.FitResult]:
        """Takes arrays of rows (t, value, ...) as they come, and yields each finished stretch.

        `options` are those of `v1.RegressionOptions`.
        """
        first = v1.RegressRequest(options=fill(v1.RegressionOptions(name=name), options))

        def requests() -> Iterable[v1.RegressRequest]:
            yield first
            for batch in batches:
                rows = np.atleast_2d(np.asarray(batch, float))
                if (mask := _mask_of(batch)) is not None:
                    rows = rows[~np.atleast_2d(mask).any(axis=1)]
                for start in range(0, len(rows), _REGRESSION_ROWS):
                    samples = rows[start:start + _REGRESSION_ROWS]
                    yield fill(v1.RegressRequest(), {"samples": samples})

        def read() -> Generator[v1.Model, None, v1.FitResult]:
            for response in self._connection.dialogue(
                    "Geometry/Regress", requests(), v1.RegressResponse):
                if response.HasField("spans"):
                    yield v1.Model(blending=v1.Blending(patches=[response.spans]))
            return response.result

        return Stream(read())

    def convert(
        self, model: ModelLike, family: str | None = None, name: str = "", **options: Any
    ) -> v1.ConvertResult:
        """Copies a model into "nurbs", "blending" or "dyadic", to a `tolerance`."""
        request = self._about(model, v1.ConvertRequest(name=name), options, family=family)
        return self._connection.last("Geometry/Convert", request, v1.ConvertResponse).result

    def compress(
        self, model: ModelLike | Numbers, name: str = "", **options: Any
    ) -> v1.CompressResult:
        """Compresses a model or an array of samples, to a target such as `max_error`."""
        request = v1.CompressRequest(name=name)
        if isinstance(model, np.ndarray):
            fill(request, {"samples": _unmasked(model), **options})
        else:
            self._about(model, request, options)
        return self._connection.last("Geometry/Compress", request, v1.CompressResponse).result

    def stream_details(
        self, model: ModelLike, **options: Any
    ) -> Stream[tuple[v1.Model, float], None]:
        """A dyadic model after each step, with a bound on its error. The one message grows."""
        request = self._about(model, v1.StreamDetailsRequest(), options)

        def read() -> Generator[tuple[v1.Model, float], None, None]:
            growing = v1.Model()
            for step in self._connection.stream(
                    "Geometry/StreamDetails", request, v1.StreamDetailsResponse):
                growing.MergeFrom(step.model)
                for details in step.patches:
                    growing.dyadic.patches[details.patch].layers.extend(details.layers)
                yield growing, step.max_error

        return Stream(read())

    def stream_terrain(
        self, model: ModelLike, **options: Any
    ) -> Stream[TerrainTile, v1.StreamSummary]:
        """Tiles of a `region`, coarse to fine, until a `tolerance` or `camera` is satisfied."""
        request = self._about(model, v1.StreamRequest(), options)

        def read() -> Generator[TerrainTile, None, v1.StreamSummary]:
            terrain = v1.Model()
            for response in self._connection.stream("Terrain/Stream", request, v1.StreamResponse):
                terrain.MergeFrom(response.model)
                if response.HasField("tile"):
                    yield TerrainTile.of(response.tile, terrain)
            return response.summary

        return Stream(read())

    def profile(self, model: ModelLike, path: ArrayLike, count: int = 0, **options: Any) -> Numbers:
        """Rows of (distance, x, y, height) along a path of (x, y); NaN for no data."""
        request = self._about(model, v1.SampleRequest(count=count), options, path=path)
        response = self._connection.call("Terrain/Sample", request, v1.SampleResponse)
        return to_numpy(response.samples).copy()

    def stream_tiles(self, model: ModelLike, **options: Any) -> Stream[v1.TileFile, None]:
        """The files of a static tile folder."""
        request = self._about(model, v1.ExportTilesRequest(), options)
        responses = self._connection.stream("Terrain/ExportTiles", request, v1.ExportTilesResponse)
        return Stream(file for response in responses for file in response.files)
