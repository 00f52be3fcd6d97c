"""Local files, on their way to the server and back."""

import os
import pathlib
import uuid
from collections.abc import Iterable

from . import v1
from ._connection import Connection

Path = str | os.PathLike[str]
Paths = Path | Iterable[Path]

# Files travel inside a request up to this total, and are uploaded in pieces of this size.
_PIECE_BYTES = 8 << 20
_WORLD_FILES = {".tif": (".tfw", ".tifw"), ".tiff": (".tfw", ".tiffw"), ".png": (".pgw", ".pngw")}


def listed(paths: Paths) -> list[pathlib.Path]:
    several = [paths] if isinstance(paths, (str, os.PathLike)) else paths
    return [pathlib.Path(path) for path in several]


def with_sidecars(paths: Paths) -> list[pathlib.Path]:
    """Adds the files beside a raster that hold its CRS, position or mask."""
    found = dict.fromkeys(listed(paths))
    for path in list(found):
        if path.suffix.lower() in (".json", ".bpt", ".batten"):
            continue
        endings = (".prj", ".wld", *_WORLD_FILES.get(path.suffix.lower(), ()))
        beside = [path.with_name(path.name + ending) for ending in (".aux.xml", ".msk")]
        for ending in endings:
            # Only one of the two, since they are the same file on some file systems.
            lower = path.with_suffix(ending)
            beside.append(lower if lower.is_file() else path.with_suffix(ending.upper()))
        found.update(dict.fromkeys(filter(pathlib.Path.is_file, beside)))
    return list(found)


def attach(connection: Connection, paths: Paths) -> list[v1.File]:
    files = []
    room = _PIECE_BYTES
    for path in listed(paths):
        with path.open("rb") as source:
            piece = source.read(_PIECE_BYTES)
            if len(piece) < room:
                files.append(v1.File(name=path.name, content=piece))
                room -= len(piece)
                continue
            state = v1.UploadResponse()
            while piece:
                request = v1.UploadRequest(upload_id=state.upload_id, offset=state.size, data=piece)
                state = connection.call("Models/Upload", request, v1.UploadResponse)
                connection.report("uploading", state.size / max(path.stat().st_size, state.size))
                piece = source.read(_PIECE_BYTES)
            files.append(v1.File(name=path.name, upload_id=state.upload_id))
    return files


def write_whole(path: Path, pieces: Iterable[bytes]) -> None:
    """The file appears, or is replaced, only once all of it has come."""
    target = pathlib.Path(path).resolve()
    draft = target.with_name(f".batten-{uuid.uuid4().hex}.part")
    try:
        with draft.open("xb") as output:
            output.writelines(pieces)
        draft.replace(target)
    finally:
        draft.unlink(missing_ok=True)
