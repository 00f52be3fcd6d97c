"""Local files, on their way to the server and back."""

import os
import pathlib
import tarfile
import tempfile
import uuid
from collections.abc import Iterable

from . import v1
from ._connection import Connection

Path = str | os.PathLike[str]
Paths = Path | Iterable[Path]

# Files travel inside a request up to this total, and are uploaded in pieces of this size.
_PIECE_BYTES = 8 << 20
# The server's limit for a request.
_MOST_LOOSE_FILES = 512
_RAW_SIDECARS = (".hdr", ".stx", ".blw", ".bilw")
_OWN_SIDECARS = {
    ".tif": (".tfw", ".tifw"), ".tiff": (".tfw", ".tiffw"), ".png": (".pgw", ".pngw"),
    ".jp2": (".j2w", ".jp2w"), ".webp": (".wpw", ".webpw"), ".img": (".ige",),
    **dict.fromkeys((".bil", ".bip", ".bsq", ".flt"), _RAW_SIDECARS)}


def listed(paths: Paths) -> list[pathlib.Path]:
    several = [paths] if isinstance(paths, (str, os.PathLike)) else paths
    return [pathlib.Path(path) for path in several]


def is_url(path: object) -> bool:
    return isinstance(path, str) and path.startswith("s3://")


def urls_or_files(paths: Paths) -> tuple[list[str], list[pathlib.Path]]:
    """One of the two is empty."""
    several = [paths] if isinstance(paths, (str, os.PathLike)) else list(paths)
    urls = [str(path) for path in several if is_url(path)]
    if urls and len(urls) < len(several):
        raise ValueError("s3:// URLs and local files cannot go in one request; send one kind, and "
                         "append the other")
    return urls, [] if urls else listed(several)


def with_sidecars(paths: Paths) -> list[Path]:
    """Adds the files beside a raster that hold its CRS, position or mask.

    The server finds those of URLs.
    """
    urls, files = urls_or_files(paths)
    if urls:
        return list(urls)
    # An ArcInfo grid is its whole folder.
    found = dict.fromkeys(path.parent if path.suffix.lower() == ".adf" else path for path in files)
    for path in list(found):
        if path.suffix.lower() == ".gz":
            path = path.with_suffix("")
        if path.suffix.lower() in (".json", ".bpt", ".batten", ".zip", ".tar") or path.is_dir():
            continue
        endings = (".prj", ".wld", *_OWN_SIDECARS.get(path.suffix.lower(), ()))
        beside = [path.with_name(path.name + ending) for ending in (".aux.xml", ".msk")]
        for ending in endings:
            # Only one of the two, since they are the same file on some file systems.
            lower = path.with_suffix(ending)
            beside.append(lower if lower.is_file() else path.with_suffix(ending.upper()))
        found.update(dict.fromkeys(filter(pathlib.Path.is_file, beside)))
    return list(found)


def _files_under(path: pathlib.Path) -> Iterable[pathlib.Path]:
    if not path.is_dir():
        yield path
        return
    for entry in sorted(path.iterdir()):
        if not entry.name.startswith("."):
            yield from _files_under(entry)


def _needs_bundle(paths: list[pathlib.Path]) -> bool:
    def is_map_tile(path: pathlib.Path) -> bool:
        """Those are placed by their folders, z/x/y."""
        return path.suffix in (".png", ".webp") and path.absolute().parent.name.isdigit()

    return (len(paths) > _MOST_LOOSE_FILES or len({path.name for path in paths}) < len(paths)
            or any(path.is_dir() or is_map_tile(path) for path in paths))


def named_files(paths: list[pathlib.Path]) -> dict[str, tuple[pathlib.Path, bool]]:
    """All files in order, by their names below the folder that holds them all.

    Each comes with whether it was given outright.
    """
    whole = [path.resolve() if path.is_dir() else path.parent.resolve() / path.name
             for path in paths]
    root = pathlib.Path(os.path.commonpath([path.parent for path in whole]))
    while root.name.isdigit():
        root = root.parent
    given = set(whole)
    return {file.relative_to(root).as_posix(): (file, file in given)
            for path in whole for file in _files_under(path)}


def _write_bundle(paths: list[pathlib.Path], bundle: pathlib.Path) -> None:
    with tarfile.open(bundle, "w", format=tarfile.GNU_FORMAT) as archive:
        for name, (file, _) in named_files(paths).items():
            entry = tarfile.TarInfo(name)
            entry.size = file.stat().st_size
            with file.open("rb") as content:
                archive.addfile(entry, content)


def attach(connection: Connection, paths: Paths) -> list[v1.File]:
    """Folders, very many files, and files that share a name go as one tar file."""
    urls, given = urls_or_files(paths)
    if urls:
        return [v1.File(url=url) for url in urls]
    if not _needs_bundle(given):
        return _send(connection, given)
    with tempfile.TemporaryDirectory() as folder:
        bundle = pathlib.Path(folder, "files.bundle")
        _write_bundle(given, bundle)
        return _send(connection, [bundle])


def _send(connection: Connection, paths: list[pathlib.Path]) -> list[v1.File]:
    files = []
    room = _PIECE_BYTES
    for path in paths:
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


def attach_joined(connection: Connection, paths: list[pathlib.Path]) -> v1.File:
    """The bytes of the files, one after another, as one upload."""
    total = max(sum(path.stat().st_size for path in paths), 1)
    state = v1.UploadResponse()
    piece = bytearray()

    def send() -> None:
        request = v1.UploadRequest(upload_id=state.upload_id, offset=state.size, data=bytes(piece))
        state.CopyFrom(connection.call("Models/Upload", request, v1.UploadResponse))
        connection.report("uploading", min(state.size / total, 1))
        piece.clear()

    for path in paths:
        with path.open("rb") as source:
            while more := source.read(_PIECE_BYTES - len(piece)):
                piece += more
                if len(piece) == _PIECE_BYTES:
                    send()
    if not state.upload_id:
        return v1.File(name="files", content=bytes(piece))
    send()
    return v1.File(name="files", upload_id=state.upload_id)


def mesh_format(path: Path) -> str:
    format = pathlib.Path(path).suffix.lower()[1:]
    if format not in ("glb", "obj", "stl", "ply", "3mf"):
        raise ValueError(f"cannot tell the format of {path}; use .glb, .obj, .stl, .ply or .3mf")
    return "three_mf" if format == "3mf" else format


def mesh_path(file: Path, folder: Path, format: str) -> pathlib.Path:
    """Where a file's mesh goes in a folder."""
    source = pathlib.Path(file)
    plain = source.with_suffix("") if source.suffix.lower() == ".gz" else source
    path = pathlib.Path(folder, f"{plain.stem}.{format}")
    mesh_format(path)
    return path


def check_distinct(conversions: list[tuple[str, str]]) -> None:
    """Refuses outputs that would replace each other, or their inputs."""
    sources: dict[str, str] = {}
    for source, output in conversions:
        if output in sources:
            raise ValueError(f"{sources[output]} and {source} would both be written as {output}")
        if os.path.realpath(source) == os.path.realpath(output):
            raise ValueError(f"{source} would be replaced by its own mesh; choose another folder")
        sources[output] = source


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
