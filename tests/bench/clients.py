"""The Python client beside the C++ one, and how soon a terrain stream can be drawn."""

import tempfile

import numpy as np

from bench.common import DATA, best_time, helper, report, use_python_client
from support.api import Api
from support.programs import ETOPO5, Server

batten = use_python_client()

SIDE = 1000


def evaluation(server):
    client = batten.Client(server.grpc)
    knots = np.r_[0, 0, 0, np.linspace(0, 1, 62), 1, 1, 1]
    net = np.random.default_rng(1).random((64, 64, 3))
    client.create(batten.nurbs(net, [knots, knots], [3, 3]), "bench")
    points = (np.arange(2 * SIDE ** 2) * 7919 % 10007 / 10007).reshape(-1, 2)
    for kind, where in (("grid", {"grid": (SIDE, SIDE)}), ("scattered", {"points": points})):
        theirs, total = helper("client_bench", server.grpc, SIDE, kind)
        rows = client.evaluate("bench", derivatives=1, **where)
        assert np.isclose(rows.sum(), total, 1e-9)
        # The C++ client fills one array again and again, too.
        ours = best_time(10, lambda: client.evaluate("bench", derivatives=1, out=rows, **where))
        anew = best_time(10, lambda: client.evaluate("bench", derivatives=1, **where))
        report(f"{kind}: Python / C++ throughput", theirs / ours, ">=", 0.7,
               f"{1 / ours:.1f} against {1 / theirs:.1f} M points/s;"
               f" {1 / anew:.1f} into a new array")


def first_geometry(server, path, *flags):
    """For the viewer's first view, from the south and above, on a canvas of 1920 x 1080."""
    model = server.cli.json("import", path, "--name", "terrain", *flags)
    x, y, z = ([axis["min"], axis["max"]] for axis in model["summary"]["bounds"])
    metres = 111_195 if model["terrain"]["geographic"] else 1
    diagonal = np.hypot(np.ptp(x), np.ptp(y))
    exaggeration = np.clip(0.03 * diagonal * metres / np.ptp(z), 1, 20)
    camera = {"position": [np.mean(x), max(np.mean(y) - 1.25 * diagonal, -85),
                           np.mean(z) + 1.07 * diagonal * metres],
              "fieldOfView": 35, "pixelError": 1.5 / exaggeration}
    stream = list(Api(server.grpc).call(
        "Terrain.Stream", {"model": {"stored": {"name": "terrain"}}, "camera": camera}))
    sent = np.cumsum([message.ByteSize() + 5 for message in stream])
    covered = max(at for at, message in enumerate(stream) if message.tile.spacing == 64)
    report(f"{path.name}: % of bytes until all is drawn", 100 * sent[covered] / sent[-1], "<=", 5,
           f"the first tile at {100 * sent[1] / sent[-1]:.2f}%, of {sent[-1] / 1e6:.2f} MB")


with tempfile.TemporaryDirectory() as folder, Server(folder) as running:
    evaluation(running)
    first_geometry(running, ETOPO5, "--crs", "EPSG:4326", "--max-error", 5)
    for name in ("N44W072.hgt", "bigtujunga_srtm30.tif", "slovenia_lidar_1m.tif") if DATA else ():
        first_geometry(running, DATA / "terrain" / name)
