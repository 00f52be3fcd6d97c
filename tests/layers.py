"""Checks that every #include points down the layers of docs/architecture.md."""

import pathlib
import re
import sys

ROOT = pathlib.Path(__file__).resolve().parents[1]

# From the bottom. A file may include those of its own row and below, and belongs to the longest
# folder that holds it.
LAYERS = [
    ["kernels"],
    ["server/base"],
    ["server/geometry/core", "server/geometry/wavelet"],
    [f"server/geometry/{name}" for name in ("nurbs", "blending", "dyadic", "refined", "brep")],
    ["server/geometry/tessellate", "server/geometry/wavelet/nets", "server/geometry/formula"],
    ["server/geometry/terrain", "server/geometry/fit"],
    ["server/geometry/methods", "server/geometry/query"],
    ["server/formats", "server/store"],
    ["server/kinds"],
    ["server/catalog"],
    ["server/operations"],
    ["server/admission", "server/telemetry"],
    ["server/rpc", "server/http"],
    ["server"]]
RANKS = {folder: rank for rank, folders in enumerate(LAYERS) for folder in folders}

# Libraries, and the lowest folder that may include them.
LOWEST = {
    r"grpc|.*\.grpc\.pb\.h": "server/rpc",
    r"google/protobuf/|.*\.pb\.h|gdal|ogr|cpl_|.*\.hxx": "server/formats"}


def rank_of(path: str) -> int:
    return RANKS[max((folder for folder in RANKS if path.startswith(folder + "/")), key=len)]


def is_allowed(path: str, included: str) -> bool:
    is_own = included.startswith(("server/", "kernels/"))
    if path.startswith("client/"):
        return not is_own
    if included.startswith("absl/container/flat_hash"):
        return path == "server/base/hash_tables.h"
    if is_own:
        return rank_of(included) <= rank_of(path)
    return all(rank_of(path) >= RANKS[folder]
               for pattern, folder in LOWEST.items() if re.match(pattern, included))


def main() -> int:
    faults = [
        f"{path} must not include {included}"
        for top in ("kernels", "server", "client/cli", "client/cpp")
        for path in (str(file.relative_to(ROOT)) for file in (ROOT / top).rglob("*.[ch]*"))
        for included in re.findall(r'^#include ["<](.*)[">]', (ROOT / path).read_text(), re.M)
        if not is_allowed(path, included)]
    print(*faults, sep="\n", end="\n" if faults else "", file=sys.stderr)
    return 1 if faults else 0


if __name__ == "__main__":
    sys.exit(main())
