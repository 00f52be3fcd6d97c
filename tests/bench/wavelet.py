"""The 2-D CDF 9/7 transform beside PyWavelets."""

import tempfile

import numpy as np
import pywt

from bench.common import best_time, helper, report

SIDE, LEVELS = 4096, 8

values = np.random.default_rng(1).random((SIDE, SIDE))
with tempfile.NamedTemporaryFile() as file:
    values.tofile(file.name)
    ours, = helper("wavelet_bench", file.name, SIDE, LEVELS)
    coefficients = np.fromfile(file.name).reshape(SIDE, SIDE)


def peer():
    return pywt.wavedec2(values, "bior4.4", "periodization", LEVELS)


np.testing.assert_allclose(coefficients, pywt.coeffs_to_array(peer())[0], rtol=0, atol=1e-8)
theirs = best_time(3, peer)
report("CDF 9/7 of 4096 x 4096: PyWavelets / Batten", theirs / ours, ">=", 8,
       f"{ours * 1e3:.0f} ms against {theirs * 1e3:.0f} (PyWavelets {pywt.__version__})")
