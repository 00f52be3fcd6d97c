"""Runs Batten's large jobs on a Dask cluster. Install it as `batten[dask]`.

Dask places the tasks, and runs again those of a worker that dies. Each task only asks a server to
do the work, so workers need little memory. Local paths must be the same on all of them.
"""

import os
import pathlib
import time
from collections.abc import Callable, Mapping, Sequence
from typing import Any, TypeVar

import distributed

from . import v1
from ._files import Path, Paths, check_distinct, mesh_path, named_files, urls_or_files
from ._sources import Files
from .client import Client
from .errors import Aborted, BattenError, ResourceExhausted, Unavailable

__all__ = ["convert_folder", "import_terrain"]

T = TypeVar("T")

_CAD_ENDINGS = (".step", ".stp", ".stpz", ".p21", ".iges", ".igs", ".brep", ".brp")
# A task tries every server this often, with pauses that double from a second.
_ROUNDS = 5


def _on_some_server(
    servers: Sequence[str], first: int, connection: Mapping[str, Any], job: Callable[[Client], T]
) -> T:
    """Goes on to the next server while one is away, or has no room for the call."""
    tries = _ROUNDS * len(servers)
    for number in range(tries):
        try:
            with Client(servers[(first + number) % len(servers)], **connection) as client:
                return job(client)
        except BattenError as error:
            # Dask sends an exception with its context, and gRPC's cannot be pickled.
            failure = type(error)(str(error))
        if number == tries - 1 or not _may_pass(failure):
            raise failure
        if (number + 1) % len(servers) == 0:
            time.sleep(2 ** (number // len(servers)))
    raise ValueError("servers is empty")


def _may_pass(error: BattenError) -> bool:
    # A quota or a limit of size has the code of a busy server, and would only be met again.
    is_busy = "try again later" in str(error) or "slow down" in str(error)
    return isinstance(error, Unavailable) or (isinstance(error, ResourceExhausted) and is_busy)


def _import_shard(
    index: int, count: int, paths: list[str], name: str, servers: Sequence[str],
    connection: Mapping[str, Any], options: Mapping[str, Any]
) -> bytes:
    result = _on_some_server(servers, index, connection, lambda client: client.import_shard(
        paths, name, index, count, **options))
    return bytes(result.SerializeToString())


def _convert(
    number: int, source: str, output: str, tolerance: float | None, servers: Sequence[str],
    connection: Mapping[str, Any], reading: Mapping[str, Any], options: Mapping[str, Any]
) -> bytes:
    report = v1.Conversion(input=source, output=output)
    try:
        os.makedirs(os.path.dirname(output), exist_ok=True)
        report.summary.CopyFrom(_on_some_server(
            servers, number, connection, lambda client: client.export_mesh(
                Files(source, **reading), output, tolerance, **options)))
    except (BattenError, OSError) as error:
        report.output, report.error = "", str(error)
    return bytes(report.SerializeToString())


def _run(cluster: distributed.Client, task: Callable[..., bytes],
         calls: Sequence[tuple[Any, ...]]) -> list[bytes]:
    futures = [cluster.submit(task, *arguments, pure=False) for arguments in calls]
    try:
        return list(cluster.gather(futures))
    finally:
        cluster.cancel(futures)


def _addresses(servers: str | Sequence[str]) -> tuple[str, ...]:
    return (servers,) if isinstance(servers, str) else tuple(servers)


def import_terrain(
    cluster: distributed.Client, paths: Paths, name: str, *, servers: str | Sequence[str],
    shards: int, connection: Mapping[str, Any] | None = None, **options: Any
) -> v1.Model:
    """Imports rasters in `shards` tasks, and returns the terrain. Called again, it resumes.

    `servers` are the addresses of replicas that share a store. `connection` are arguments of
    `Client`, such as `token`; by default each worker takes its own BATTEN_TOKEN. `options` are
    those of `Client.import_files`.
    """
    if shards < 1:
        raise ValueError(f"shards is {shards}; it must be at least 1")
    urls, files = urls_or_files(paths)
    given = urls or [str(file.absolute()) for file in files]
    answers = _run(cluster, _import_shard, [
        (index, shards, given, name, _addresses(servers), connection or {}, options)
        for index in range(shards)])
    results: list[v1.ShardResult] = [v1.ShardResult.FromString(answer) for answer in answers]
    if len({result.import_id for result in results}) > 1:
        raise Aborted("the files changed while the shards ran, or differ from worker to worker")
    for result in results:
        if result.HasField("model"):
            return result.model
    raise Aborted("every shard ran, but no server saw them all; the servers must share one store")


def convert_folder(
    cluster: distributed.Client, source: Path, target: Path, tolerance: float | None = None, *,
    servers: str | Sequence[str], format: str = "glb", connection: Mapping[str, Any] | None = None,
    reading: Mapping[str, Any] | None = None, **options: Any
) -> list[v1.Conversion]:
    """Meshes every STEP, IGES and BREP file under a folder, a task each, into a like tree.

    A file that fails has an `error` in its report, and does not stop the others. The arguments are
    as for `import_terrain` and `Client.export_meshes`.
    """
    root = pathlib.Path(source).resolve()
    files = [file for file, _ in named_files([root]).values()
             if file.name.lower().removesuffix(".gz").endswith(_CAD_ENDINGS)]
    if not root.is_dir() or not files:
        raise ValueError(f"{source} is not a folder with STEP, IGES or BREP files")
    outputs = pathlib.Path(target).absolute()
    pairs = [(str(file), str(mesh_path(file, outputs / file.parent.relative_to(root), format)))
             for file in files]
    check_distinct(pairs)
    return [v1.Conversion.FromString(report) for report in _run(cluster, _convert, [
        (number, *pair, tolerance, _addresses(servers), connection or {}, reading or {}, options)
        for number, pair in enumerate(pairs)])]
