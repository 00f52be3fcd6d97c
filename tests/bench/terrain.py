"""The terrain store beside the best error-bounded codecs, and beside GDAL's LERC COG."""

import os
import pathlib
import subprocess
import tempfile

import numpy as np
from osgeo import gdal

from bench.common import DATA, best_time, helper, mean, report
from support import rasters
from support.api import Api
from support.programs import ETOPO5, Server

# The fewest bytes of JPEG XL 0.7 and JPEG 2000 on quantised heights, SZ3 3.3.2, SPERR 0.8.5,
# ZFP 1.0 and LERC, by maximum error, wherever that is over 25 kB. SZ3 and SPERR are not in Debian,
# so these are recorded rather than measured here. Only LERC's include georeferencing or an index.
BEST_PEER = {
    "bigtujunga_srtm30.tif": {0.5: 298_325, 1: 181_786, 5: 93_916},
    "N44W072.hgt": {0.5: 631_909, 1: 387_027, 5: 192_669},
    "slovenia_lidar_1m.tif": {0.01: 434_192, 0.1: 107_705},
    "minnesota_lidar_1m.tif": {0.01: 50_590},
    "bering_survey_2m.bag": {0.01: 283_387, 0.1: 29_010},
    "marsh_2m.asc": {0.01: 26_779},
    "etopo5_antimeridian.tif": {1: 151_474, 5: 102_918, 25: 56_845},
    "etopo5_whole.tif": {5: 2_872_133},
}


def time_imports(server, source, bound):
    """Seconds for Batten and GDAL as commands, then as calls from this running program."""
    cog = ["-q", "-of", "COG", "-b", "1", "-co", "COMPRESS=LERC_ZSTD", "-co", "RESAMPLING=AVERAGE",
           "-co", f"MAX_Z_ERROR={bound}", "-co", "NUM_THREADS=ALL_CPUS"]
    api = Api(server.grpc)

    def call():
        request = api.request("Models.Import", {"name": "dem", "source": {"maxError": bound}})
        request.source.files.add(name=source.name, content=source.read_bytes())
        list(api.call("Models.Import", request))

    def afresh(work):
        """Deletes the model first, since storing the same blobs again would be quicker."""
        server.cli.run("delete", "dem")
        return best_time(1, work)

    def command():
        server.cli("import", source, "--name", "dem", "--max-error", bound)

    return (min(afresh(command) for _ in range(5)),
            best_time(5, lambda: subprocess.run(
                ["gdal_translate", *cog, source, "peer.tif"], check=True, capture_output=True)),
            min(afresh(call) for _ in range(5)),
            best_time(5, lambda: gdal.Translate("peer.tif", str(source), options=cog)))


def compare(server, source, bound, peer_bytes):
    """Returns the ratios of bytes, import time as a command and as a call, and decoding time."""
    batten = server.cli
    command, peer_command, call, peer_call = time_imports(server, source, bound)
    batten("export", "dem", "-o", "dem.batten")
    batten("export", "dem.batten", "-o", "copy.tif")
    rasters.check_copy(source, "copy.tif", bound)
    decode_time, read_time = helper("decode_bench", "dem.batten", "peer.tif")
    size = os.path.getsize("dem.batten")
    print(f"  {source.name:24} {bound:5} m {size:9,} B = {size / peer_bytes:.3f};"
          f" command {command * 1e3:3.0f} / {peer_command * 1e3:3.0f} ms;"
          f" call {call * 1e3:3.0f} / {peer_call * 1e3:3.0f} ms;"
          f" decode {decode_time * 1e3:5.1f} / {read_time * 1e3:4.1f} ms", flush=True)
    return size / peer_bytes, command / peer_command, call / peer_call, decode_time / read_time


def write_large(path, side):
    """Rough float terrain: the Earth's relief, mirrored again and again, with noise."""
    relief = rasters.heights(ETOPO5)[:2000, :4000].astype("float32") / 20
    relief = np.hstack([relief, relief[:, ::-1]])
    dataset = gdal.GetDriverByName("GTiff").Create(path, side, side, 1, gdal.GDT_Float32)
    dataset.SetGeoTransform((500000, 1, 0, 4100000, 0, -1))
    dataset.SetSpatialRef(rasters.make_crs("EPSG:32611"))
    random = np.random.default_rng(1)
    for top in range(0, side, 2000):
        strip = relief[::-1 if top % 4000 else 1][:side - top, np.arange(side) % 8000]
        dataset.GetRasterBand(1).WriteArray(strip + random.random(strip.shape, "f") / 10, 0, top)


def import_large(side):
    """Returns the seconds for each cell, and the server's peak memory."""
    write_large("large.tif", side)
    subprocess.run("sync", check=True)
    with tempfile.TemporaryDirectory() as folder, Server(folder) as server:
        seconds = best_time(1, lambda: server.cli(
            "import", "large.tif", "--name", "large", "--max-error", 0.1))
        return seconds / side ** 2, server.megabytes("VmHWM")


def main():
    gdal.Translate("etopo5_whole.tif", str(ETOPO5), outputType=gdal.GDT_Int16, noData="none",
                   outputSRS="EPSG:4326")
    sources = {name: DATA / "terrain" / name for name in BEST_PEER} if DATA else {}
    sources["etopo5_whole.tif"] = pathlib.Path("etopo5_whole.tif")
    with Server("data") as server:
        sizes, commands, calls, decodes = zip(*(
            compare(server, source, bound, peer_bytes)
            for name, source in sources.items() for bound, peer_bytes in BEST_PEER[name].items()))
    rows = f"{len(sizes)} rows" + ("" if DATA else "; set BATTEN_TEST_DATA for the rest")
    report("bytes / best peer's, geometric mean", mean(sizes), "<=", 0.85, rows)
    report("bytes / best peer's, worst row", max(sizes), "<=", 1.1)
    report("import / writing a LERC COG, as commands", mean(commands), "<=", 1,
           f"worst row {max(commands):.2f} (GDAL {gdal.__version__})")
    report("the same as calls from a running program", mean(calls), "<=", 1,
           f"worst row {max(calls):.2f}")
    report("decoding / reading that COG, CPU time", mean(decodes), "<=", 2,
           f"worst row {max(decodes):.2f}")

    tenth, _ = import_large(6325)
    whole, megabytes = import_large(20_000)
    report("20,000 x 20,000 import: peak memory, MB", megabytes, "<=", 1000)
    report("its time per cell / that at a tenth of the size", whole / tenth, "<=", 1.3,
           f"{whole * 1e9:.1f} ns against {tenth * 1e9:.1f}")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as work:
        os.chdir(work)
        main()
