"""What the published methods share in taking their answers."""

import warnings
from collections.abc import Generator, Iterator
from typing import Any

from ._files import Path, write_whole
from .errors import BattenWarning
from .results import Mesh, MeshChunk, Stream


def warn(result: Any) -> None:
    for warning in result.warnings:
        warnings.warn(warning, BattenWarning, stacklevel=3)


def mesh_chunks(responses: Iterator[Any]) -> Generator[MeshChunk, None, Any]:
    for response in responses:
        if response.HasField("chunk"):
            yield MeshChunk.of(response.chunk)
    return response.result


def receive_mesh(responses: Iterator[Any], path: Path | None) -> tuple[Mesh | None, Any]:
    """The mesh, unless it went to a file or the store, and the result."""
    if path is None:
        stream = Stream(mesh_chunks(responses))
        chunks = list(stream)
        result: Any = stream.summary
        return Mesh.join(chunks, result.mesh) if chunks else None, result
    return None, receive_file(responses, path)


def receive_file(responses: Iterator[Any], path: Path) -> Any:
    """Writes the file that the messages hold, and returns their result."""
    results = []

    def pieces() -> Iterator[bytes]:
        for response in responses:
            yield response.file_data
        results.append(response.result)

    write_whole(path, pieces())
    return results[0]
