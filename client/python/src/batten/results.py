"""What the client returns, where that is more than a message of `batten.v1`."""

import dataclasses
from collections.abc import Generator, Iterator, Sequence
from typing import Generic, TypeVar

import numpy as np

from . import v1
from ._arrays import Numbers, to_numpy

T = TypeVar("T")
S = TypeVar("S")


class Stream(Iterator[T], Generic[T, S]):
    """Items as they arrive. Closing it, or leaving its `with` block, cancels the call."""

    #: What the call reached, once the last item has been taken.
    summary: S | None = None

    def __init__(self, items: Generator[T, None, S]) -> None:
        self._items = items

    def __next__(self) -> T:
        try:
            return next(self._items)
        except StopIteration as end:
            if end.value is not None:
                self.summary = end.value
            raise

    def close(self) -> None:
        self._items.close()

    def __enter__(self) -> "Stream[T, S]":
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()


@dataclasses.dataclass(frozen=True, eq=False)
class Values:
    """Some rows of an evaluation."""

    values: Numbers
    #: Such as "x" or "dx_du".
    columns: Sequence[str]
    patch: int
    #: Among that patch's points.
    first_row: int
    #: In the whole answer.
    total_rows: int


def _typed(values: v1.VertexValues) -> Numbers:
    dtype = v1.SampleType.Name(values.type).removeprefix("SAMPLE_TYPE_").lower()
    return np.fromiter(values.numbers, float, len(values.numbers)).astype(dtype)


@dataclasses.dataclass(frozen=True, eq=False)
class MeshChunk:
    """A piece of one patch's mesh. Positions are `origin + positions`."""

    patch: int
    block: int
    node: int | None
    origin: Numbers
    positions: Numbers
    normals: Numbers
    parameters: Numbers
    #: Three columns for triangles, two for segments.
    indices: Numbers
    #: By name, a number for each vertex, in the type that files hold it in.
    values: dict[str, Numbers] = dataclasses.field(default_factory=dict)

    @classmethod
    def of(cls, chunk: v1.MeshChunk) -> "MeshChunk":
        """Reads a message, such as one from `Client.watch`."""
        return cls(
            chunk.patch, chunk.block, chunk.node if chunk.HasField("node") else None,
            np.array(chunk.origin or [0.0] * 3), to_numpy(chunk.positions),
            to_numpy(chunk.normals), to_numpy(chunk.parameters), to_numpy(chunk.indices),
            {values.name: _typed(values) for values in chunk.values})


@dataclasses.dataclass(frozen=True, eq=False)
class Mesh:
    """A whole mesh. Where chunks meet, their vertices are repeated with identical positions."""

    positions: Numbers
    #: Zero on curves, and if the model has none.
    normals: Numbers
    #: NaN past the number of parameters that a vertex's patch has.
    parameters: Numbers
    #: Each vertex's patch.
    patches: Numbers
    triangles: Numbers
    segments: Numbers
    summary: v1.MeshSummary
    #: By name, a number for each vertex.
    values: dict[str, Numbers] = dataclasses.field(default_factory=dict)

    @classmethod
    def join(cls, chunks: Sequence[MeshChunk], summary: v1.MeshSummary) -> "Mesh":
        counts = [len(chunk.positions) for chunk in chunks]
        width = max((chunk.parameters.shape[1] for chunk in chunks), default=0)
        positions, normals = np.zeros((sum(counts), 3)), np.zeros((sum(counts), 3))
        parameters = np.full((sum(counts), width), np.nan)
        indices = {corners: [np.empty((0, corners), np.uint32)] for corners in (2, 3)}
        first = 0
        for chunk, count in zip(chunks, counts):
            own = slice(first, first + count)
            positions[own] = chunk.origin + chunk.positions
            if chunk.normals.size:
                normals[own] = chunk.normals
            if chunk.parameters.size:
                parameters[own, :chunk.parameters.shape[1]] = chunk.parameters
            indices[chunk.indices.shape[1]].append(chunk.indices + np.uint32(first))
            first += count
        patches = np.repeat(np.array([chunk.patch for chunk in chunks], np.int32), counts)
        names = chunks[0].values if chunks else {}
        values = {name: np.concatenate([chunk.values[name] for chunk in chunks]) for name in names}
        return cls(positions, normals, parameters, patches, np.concatenate(indices[3]),
                   np.concatenate(indices[2]), summary, values)


@dataclasses.dataclass(frozen=True, eq=False)
class Fit:
    """A fitted model, which can be passed wherever a model is taken."""

    model: v1.Model
    #: The tolerance, the residuals reached, the check between the points, and any warnings.
    summary: v1.FitResult
    #: With `residuals=True`: each point's parameters, and then its residual.
    residuals: Numbers | None
    rejected: Sequence[v1.RejectedPoint]


@dataclasses.dataclass(frozen=True, eq=False)
class Lattice:
    """A lattice. If it is exact or stored, it can be passed wherever a model is taken."""

    model: v1.Model
    summary: v1.LatticeResult
    #: Unless it is exact, stored or written to a file.
    mesh: Mesh | None


@dataclasses.dataclass(frozen=True, eq=False)
class Isosurface:
    """A level set. If it is stored, it can be passed wherever a model is taken."""

    model: v1.Model
    summary: v1.IsosurfaceResult
    #: Unless it is stored or written to a file.
    mesh: Mesh | None


@dataclasses.dataclass(frozen=True, eq=False)
class Subdivided:
    """A subdivided mesh. If it is stored, it can be passed wherever a model is taken."""

    model: v1.Model
    summary: v1.SubdivideResult
    #: Unless it is stored or written to a file.
    mesh: Mesh | None


@dataclasses.dataclass(frozen=True, eq=False)
class Smoothed:
    """A smoothed mesh or grid. If it is stored, it can be passed wherever a model is taken."""

    model: v1.Model
    summary: v1.SmoothResult
    #: For a mesh, unless it is stored or written to a file.
    mesh: Mesh | None
    #: For an array.
    heights: Numbers | None


@dataclasses.dataclass(frozen=True, eq=False)
class QuadMesh:
    """Quads in an outline. If it is stored or NURBS, it can be passed wherever a model is taken."""

    model: v1.Model
    summary: v1.QuadmeshResult
    positions: Numbers
    #: Rows of four indices, counter-clockwise.
    quads: Numbers


@dataclasses.dataclass(frozen=True, eq=False)
class Toolpath:
    """A path on a machine. Its summary has the violations, and a plot as SVG."""

    model: v1.Model
    summary: v1.ToolpathResult
    #: By name, such as "time", "x", "i" and "C_speed".
    columns: dict[str, Numbers]


@dataclasses.dataclass(frozen=True, eq=False)
class Shapes:
    """Level sets at points, a row each. Curvatures are positive where the solid is convex."""

    normals: Numbers
    gaussian: Numbers
    mean: Numbers
    #: The larger and the smaller principal curvature, and a direction for each.
    principal: Numbers
    directions: Numbers
    #: Where the directions are arbitrary.
    umbilic: Numbers
    #: Where all the rest is NaN.
    vanishing_gradient: Numbers
    summary: v1.IsosurfaceResult

    @classmethod
    def of(cls, rows: Numbers, summary: v1.IsosurfaceResult) -> "Shapes":
        return cls(rows[:, :3], rows[:, 3], rows[:, 4], rows[:, 5:7],
                   rows[:, 7:13].reshape(-1, 2, 3), rows[:, 13] == 1, rows[:, 13] == 2, summary)


@dataclasses.dataclass(frozen=True, eq=False)
class TerrainTile:
    """The heights of one block at one level of detail. It replaces the block's earlier tiles."""

    #: The terrain, whose `transform` places its cells.
    model: v1.Model
    block: int
    #: Between samples, in cells.
    spacing: int
    first_column: int
    first_row: int
    #: The cells covered.
    columns: int
    rows: int
    heights: Numbers
    max_error: float
    #: In a block's first tile, if it has gaps: which of its cells have data.
    has_data: Numbers | None

    @classmethod
    def of(cls, tile: v1.TerrainTile, model: v1.Model) -> "TerrainTile":
        has_data = None
        if tile.data_runs:
            cells = np.repeat(np.arange(len(tile.data_runs)) % 2 == 0, list(tile.data_runs))
            has_data = cells.reshape(tile.rows, tile.columns)
        return cls(model, tile.block, tile.spacing, tile.first_column, tile.first_row, tile.columns,
                   tile.rows, to_numpy(tile.heights), tile.max_error, has_data)


@dataclasses.dataclass(frozen=True, eq=False)
class Answers:
    """What `closest` or `raycast` found: a row for each point or ray, or for each hit."""

    #: All of the columns that `summary.columns` names. The properties are views of it.
    rows: Numbers
    summary: v1.SearchSummary

    @property
    def distances(self) -> Numbers:
        """NaN where there is no answer."""
        return self.rows[:, 0]

    @property
    def points(self) -> Numbers:
        return self.rows[:, 1:4]

    @property
    def normals(self) -> Numbers:
        return self.rows[:, 4:7]

    @property
    def patches(self) -> Numbers:
        """Or faces, or triangles; -1 where there is no answer."""
        return self.rows[:, 7].astype(np.int64)

    @property
    def nodes(self) -> Numbers:
        """Of an assembly, or -1."""
        return self.rows[:, 8].astype(np.int64)

    @property
    def parameters(self) -> Numbers:
        return self.rows[:, 9:12]

    @property
    def rays(self) -> Numbers:
        """The index of each row's ray or point."""
        if self.rows.shape[1] > 12:
            return self.rows[:, 12].astype(np.int64)
        return np.arange(len(self.rows))


@dataclasses.dataclass(frozen=True, eq=False)
class Section:
    """The curves where planes cut a model. There are none if they went to a file."""

    result: v1.SectionResult
    curves: Sequence[v1.SectionCurve]

    @property
    def polylines(self) -> list[Numbers]:
        """The points of each curve, in rows of (x, y, z)."""
        return [to_numpy(curve.points) for curve in self.curves]

    @property
    def crossings(self) -> Numbers:
        """Where the model's own curves meet the planes, or each other."""
        return np.array([own.point for own in self.result.crossings]).reshape(-1, 3)
