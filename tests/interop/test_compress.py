"""Compress meets each kind of target, measured from what comes back out."""

import os

import numpy as np
import pytest
import pywt

from support import meshes, rasters, splines


def dalmo_signal():
    """The four test functions of Dalmo's chapter 10, joined."""
    def window(x):
        return np.exp(-x ** 2 / np.maximum(1 - x ** 2, 1e-12))

    tear, chirp, density = (np.linspace(a, b, 1024) for a, b in [(-0.2, 1), (0, 1), (-3, 2)])
    return np.concatenate([
        np.maximum(tear, 0) ** 0.25 * window(tear),
        np.sqrt(chirp) * window(chirp) * np.sin(64 * np.pi * chirp * (1 - chirp)),
        abs(np.sin(density)) / 2 * ((density >= -2 * np.pi / 3) & (density <= np.pi / 3)),
        abs(2 * (chirp - np.floor(chirp + 0.5)))])


def compress_samples(batten, samples, *options):
    np.savetxt("samples.csv", samples, delimiter=",")
    result = batten.json("compress", "samples.csv", "--name", "small", *options)
    batten("export", "small", "-o", "small.batten")
    assert os.path.getsize("small.batten") <= int(result["bytes"])
    batten("eval", "small.batten", "--grid", len(samples), "-o", "back.npy")
    return result, np.load("back.npy").squeeze()


def check_target(target, value, errors, values, result):
    """Requires the target to be met, and not by a wasteful margin."""
    rms = np.sqrt(np.mean(errors ** 2))
    snr = 10 * np.log10(np.mean(values ** 2) / rms ** 2)
    assert (result["maxError"], result["rmsError"], result["snrDb"]) == pytest.approx(
        (errors.max(), rms, snr), 1e-6)
    share = {"--max-error": errors.max() / value, "--rms-error": rms / value,
             "--snr": 10 ** min((value - snr) / 20, 1),
             "--max-bytes": int(result["bytes"]) / value}[target]
    assert 0.7 < share <= 1


METHODS = [[], ["--wavelet", "sym8"], ["--mask", "1,3,3,1"], ["--tau", -0.25],
           ["--method", "blocks"], ["--alpha", 0.4]]


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("target, value", [
    ("--max-error", 0.002), ("--rms-error", 0.001), ("--snr", 70), ("--max-bytes", 1500)])
def test_signals(batten, method, target, value):
    signal = dalmo_signal()[:3001]
    result, back = compress_samples(batten, signal, target, value, *method)
    check_target(target, value, abs(back - signal), signal, result)


@pytest.mark.parametrize("name", [
    "haar", "db2", "db7", "db20", "sym4", "sym7", "sym20", "coif1", "coif5", "bior1.5", "bior2.2",
    "bior2.8", "bior3.7", "bior4.4"])
def test_keeping_the_largest_agrees_with_pywavelets(batten, name):
    signal = dalmo_signal() + np.random.default_rng(1).normal(0, 1e-3, 4096)
    result, back = compress_samples(
        batten, signal, "--max-details", 200, "--wavelet", name, "--periodic", "--max-levels", 6)
    coarse, *details = pywt.wavedec(signal, name, "periodization", 6)
    threshold = np.sort(abs(np.concatenate(details)))[-200]
    expected = pywt.waverec(
        [coarse] + [d * (abs(d) >= threshold) for d in details], name, "periodization")
    assert result["keptDetails"] == "200"
    assert np.linalg.norm(back - expected) < 0.15 * np.linalg.norm(signal - expected)


def test_a_wavelet_for_each_part_needs_fewer_details(batten):
    options = ["--snr", 120, "--wavelet", "best", "--tau", -0.5, "--periodic"]
    whole, _ = compress_samples(batten, dalmo_signal(), *options)
    parts, _ = compress_samples(batten, dalmo_signal(), *options, "--parts", 4)
    # Dalmo reports 85% discarded for the whole signal.
    assert 1 - int(whole["keptDetails"]) / 4096 == pytest.approx(0.85, abs=0.015)
    assert int(parts["keptDetails"]) < 0.75 * int(whole["keptDetails"])
    assert parts["model"]["compression"]["method"].count(",") >= 2


def test_a_timed_curve(batten):
    t = np.linspace(10, 20, 2001)
    curve = np.c_[np.cos(t), np.sin(3 * t), t ** 2 / 100]
    result, back = compress_samples(batten, np.c_[t, curve], "--max-error", 1e-4)
    assert np.linalg.norm(back - curve, axis=1).max() <= result["maxError"] * (1 + 1e-6) <= 1e-4
    assert result["model"]["summary"]["domain"] == [{"min": 10, "max": 20}]
    assert int(result["bytes"]) < curve.nbytes / 20


def test_a_control_net(batten):
    u, v = np.meshgrid(np.linspace(0, 1, 90), np.linspace(0, 1, 70), indexing="ij")
    knots = [np.r_[0, 0, 0, np.linspace(0, 1, n - 2), 1, 1, 1] for n in u.shape]
    patch = splines.Patch([3, 3], knots, np.dstack([u, v + u * u / 9, np.sin(9 * u * v) / 5]))
    splines.write_model("net.json", [patch])
    result = batten.json("compress", "net.json", "--name", "small", "--rms-error", 1e-5)
    batten("export", "small", "-o", "back.json")
    errors = np.linalg.norm(splines.read_model("back.json")[0].points - patch.points, axis=-1)
    check_target("--rms-error", 1e-5, errors, np.linalg.norm(patch.points, axis=-1), result)
    assert int(result["bytes"]) < patch.points.nbytes / 20


def test_the_teapots_patches_still_meet(batten, data):
    teapot = data / "cad/teaset/teapot.bpt"
    batten("compress", teapot, "--name", "small", "--max-error", 0.01)
    lengths = [int(batten.json("tessellate", model, "-o", "a.ply")["openEdges"])
               for model in (teapot, "small")]
    assert meshes.open_edges(meshes.read_triangles("a.ply")) == lengths[1] < 1.15 * lengths[0]


@pytest.mark.parametrize("dtype, method", [
    ("float32", []), ("int16", []), ("float32", ["--method", "closed-loop"]),
    ("int16", ["--wavelet", "db4"]), ("float32", ["--alpha", 0.4])])
@pytest.mark.parametrize("target, value", [
    ("--max-error", 2), ("--rms-error", 0.7), ("--snr", 40), ("--max-bytes", 20_000)])
def test_terrains(batten, dtype, method, target, value):
    samples = rasters.hills(200, 530, dtype)
    samples[50:90, 480:] = -9999
    rasters.write("a.tif", samples, nodata=-9999)
    result = batten.json("compress", "a.tif", "--name", "small", target, value, *method)
    batten("export", "small", "-o", "b.tif")
    errors = rasters.check_copy("a.tif", "b.tif", np.inf)
    check_target(target, value, errors, samples[samples != -9999].astype(float), result)
    assert batten.json("terrain", "small", "--tolerance", 30)["toleranceMet"]


def test_an_earlier_error_counts_towards_the_target(batten):
    rasters.write("a.tif", rasters.hills(300, 600))
    before = batten.json("import", "a.tif", "--name", "fine", "--max-error", 0.5)
    after = batten.json("compress", "fine", "--name", "coarse", "--max-error", 3)
    assert int(after["bytes"]) < int(before["summary"]["storedBytes"]) / 3
    batten("export", "coarse", "-o", "b.tif")
    assert rasters.check_copy("a.tif", "b.tif", 3).max() <= after["maxError"]
    assert "already" in batten.fails("compress", "fine", "--name", "coarse", "--max-error", 0.1)


def test_what_cannot_be_done_is_refused(batten):
    np.savetxt("s.csv", dalmo_signal())
    for options, words in [(["--max-bytes", 50], "the nearest is"),
                           (["--snr", 900], "the nearest is"),
                           (["--max-error", 0], "max_error is 0"),
                           (["--snr", 9, "--wavelet", "db99"], '"db99" is unknown'),
                           (["--snr", 9, "--mask", "1,1,1,1"], "no consistent decimation"),
                           (["--snr", 9, "--method", "closed-loop"], "applies to terrains"),
                           (["--snr", 9, "--part-starts", "9,5"], "part_starts must rise"),
                           (["--max-details", 9, "--alpha", 1], "max_details applies"),
                           (["--snr", 9, "--max-details", 9], "Exactly 1"), ([], "Exactly 1")]:
        assert words in batten.fails("compress", "s.csv", "--name", "refused", *options)
    assert "refused" not in batten("list")
