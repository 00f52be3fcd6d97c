"""The jobs that can be split over many machines."""

import contextlib
import pathlib
from typing import Any

from . import v1
from ._connection import Connection
from ._fields import fill
from ._files import (
    Path, Paths, attach_joined, named_files, urls_or_files, with_sidecars, write_whole)
from ._sources import ModelLike, source
from .errors import DataLoss


def reading_options(options: dict[str, Any]) -> v1.ModelFiles:
    if options.get("geoid") is not None:
        options = {**options, "geoid": str(options["geoid"])}
    return fill(v1.ModelFiles(), options)


def _write_tile_file(folder: pathlib.Path, name: str, content: bytes) -> None:
    relative = pathlib.PurePosixPath(name)
    if relative.is_absolute() or ".." in relative.parts or not relative.parts:
        raise DataLoss(f"the tile {name!r} lies outside the folder")
    (folder / relative).parent.mkdir(parents=True, exist_ok=True)
    write_whole(folder / relative, [content])


class Shards:
    """Part of Client."""

    _connection: Connection

    def import_shard(
        self, paths: Paths, name: str, index: int, count: int, *, append: bool = False,
        **options: Any
    ) -> v1.ShardResult:
        """Does part `index` of `count`, from 0, of what `import_files` does with rasters.

        Parts may run anywhere, in any order, and again. All must have the same arguments, and
        local files the same sizes and times. The result has the `model` once all are done.
        """
        request = v1.ImportShardRequest(name=name, source=reading_options(options), append=append,
                                        shard=v1.Shard(index=index, count=count))
        urls, given = urls_or_files(with_sidecars(paths))
        request.source.files.extend(v1.File(url=url) for url in urls)
        files = []
        for file_name, (file, named) in (named_files(given) if given else {}).items():
            facts = file.stat()
            request.listing.add(name=file_name, size=facts.st_size, named=named,
                                version="{}.{:09}".format(*divmod(facts.st_mtime_ns, 10**9)))
            files.append(file)
        while True:
            result = self._connection.last(
                "Models/ImportShard", request, v1.ImportShardResponse).result
            if not result.wanted:
                return result
            del request.source.files[:]
            request.source.files.append(
                attach_joined(self._connection, [files[each] for each in result.wanted]))
            request.supplied[:] = result.wanted

    def export_tiles(
        self, model: ModelLike, folder: Path, index: int = 0, count: int = 1, **options: Any
    ) -> bool:
        """Writes a static tile folder, or part `index` of `count` of a stored model's.

        Parts may run in any order, and again, wherever the folder can be written. The layer.json
        or tile.json appears once all are done. Returns whether they are.
        """
        root = pathlib.Path(folder)
        request = fill(v1.ExportTilesRequest(model=source(self._connection, model)), options)
        if (index, count) != (0, 1):
            request.shard.CopyFrom(v1.Shard(index=index, count=count))
        # The marks that finished parts leave are those of the CLI; see docs/scale.md.
        marks: list[pathlib.Path] = []
        files = 0
        responses = self._connection.stream("Terrain/ExportTiles", request, v1.ExportTilesResponse)
        with contextlib.closing(responses):
            for number, response in enumerate(responses):
                if number == 0:
                    start = response.export_id + "-"
                    marks = [root / ".shards" / f"{start}{each}-of-{count}"
                             for each in range(count if response.export_id else 0)]
                    if marks and marks[index].exists():
                        break
                    for other in root.glob(".shards/[!.]*"):
                        if not other.name.startswith(start):
                            other.unlink(missing_ok=True)
                for file in response.files:
                    files += 1
                    if marks and files == response.total_files:
                        _write_tile_file(root, f".shards/{marks[index].name}",
                                         file.SerializeToString())
                    else:
                        _write_tile_file(root, file.path, file.content)
        if not all(mark.exists() for mark in marks):
            return False
        if marks:
            metadata = v1.TileFile.FromString(marks[index].read_bytes())
            _write_tile_file(root, metadata.path, metadata.content)
        return True
