"""Dyadic synthesis beside PyWavelets, top-down beside bottom-up, and the cost of a terrain edit."""

import os
import pathlib
import statistics
import tempfile
import time

import numpy as np
import pywt

from bench.common import best_time, helper, report
from support import rasters
from support.api import Api
from support.programs import Server

SIDE, LEVELS = 4096, 8
RANDOM = np.random.default_rng(1)


def compare(measure, kind, numbers, expected, peer):
    numbers.tofile("numbers")
    ours, = helper("dyadic_bench", kind, "numbers", SIDE, LEVELS)
    np.testing.assert_allclose(
        np.fromfile("numbers", count=SIDE * SIDE).reshape(SIDE, SIDE), expected, rtol=0, atol=1e-8)
    theirs = best_time(3, peer)
    report(measure, theirs / ours, ">=", 8, f"{ours * 1e3:.0f} ms against {theirs * 1e3:.0f}")
    return ours


def from_details():
    """The bank of degree 2 and width 1, whose longer filter has 8 taps."""
    fit = np.array([1, -3, 0, 8, 8, 0, -3, 1]) / 12 * np.sqrt(2)
    mask = np.array([0, 0, 1, 3, 3, 1, 0, 0]) / 4 / np.sqrt(2)
    signs = np.array([1, -1] * 4)
    bank = pywt.Wavelet("dyadic", [fit, -signs * mask, mask, signs * fit])
    values = RANDOM.random((SIDE, SIDE))
    details = pywt.wavedec2(values, bank, "periodization", LEVELS)
    compare("4096 x 4096 from details: PyWavelets / Batten", "details",
            pywt.coeffs_to_array(details)[0], values,
            lambda: pywt.waverec2(details, bank, "periodization"))


def from_displacements():
    """Every B-spline of every level is displaced. The mask has 4 taps, like bior3.1."""
    levels = [RANDOM.random((SIDE >> k, SIDE >> k)) for k in range(LEVELS, -1, -1)]
    mask = np.array([1, 3, 3, 1]) / 4
    bank = pywt.Wavelet("subdivision", [mask] * 4)

    def subdivide():
        points = levels[0]
        for level in levels[1:]:
            points = pywt.idwtn({"aa": points}, bank, "periodization")
            points += level
        return points

    details = pywt.wavedec2(levels[-1], "bior3.1", "periodization", LEVELS)
    ours = compare("the same from displacements", "displacements",
                   np.concatenate([level.ravel() for level in levels]), subdivide(),
                   lambda: pywt.waverec2(details, "bior3.1", "periodization"))
    print(f"against PyWavelets subdividing, with no details: {best_time(3, subdivide) / ours:.1f}")


def approximation():
    for narrowness in (500, 1000):
        top_down, bottom_up, side = helper("dyadic_bench", 1 / narrowness)
        report(f"a spike 1/{narrowness} wide: bottom-up / top-down", bottom_up / top_down, ">=",
               100,
               f"{top_down * 1e3:.1f} ms against {bottom_up * 1e3:.0f} from a side of {side:.0f}")


def edit_cost(side):
    """The median seconds of flattening 40 x 40 cells, and the bytes written for it."""
    def written():
        return int(pathlib.Path(f"/proc/{server.process.pid}/io").read_text().split()[3])

    tile = rasters.hills(1024, 1024)
    rasters.write("dem.tif", np.tile(tile, (side // 1024, side // 1024)))
    with Server(f"data-{side}") as server:
        server.cli("import", "dem.tif", "--name", "dem", "--max-error", 0.5)
        api, costs = Api(server.grpc), []
        for x in range(500200, 504400, 200):
            area = {"ranges": [{"min": x, "max": x + 400}, {"min": 4098000, "max": 4098400}]}
            before, start = written(), time.perf_counter()
            api.call("Models.Edit", {
                "name": "dem", "operations": [{"terrain": {"flatten": {}, "area": area}}]})
            costs.append((time.perf_counter() - start, written() - before))
    return [statistics.median(each) for each in zip(*costs)]


def edits():
    small, large = edit_cost(1024), edit_cost(10240)
    report("an edit of a terrain 100 times larger: time", large[0] / small[0], "<=", 1.5,
           f"{large[0] * 1e3:.1f} ms against {small[0] * 1e3:.1f}")
    report("the same: bytes written", large[1] / small[1], "<=", 1.5,
           f"{large[1] / 1e3:.0f} kB against {small[1] / 1e3:.0f}")


with tempfile.TemporaryDirectory() as folder:
    os.chdir(folder)
    from_details()
    from_displacements()
    approximation()
    edits()
