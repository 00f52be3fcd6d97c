"""Every query on generated and real CAD files, beside OCCT. sweep_queries.py asks more of each."""

import os
import pathlib

import pytest

from support import cad, cad_queries

SEEDS = int(os.environ.get("BATTEN_TEST_SEEDS", 1))
DATA = os.environ.get("BATTEN_TEST_DATA")
REAL = [path for folder in [cad.OCCT_DATA, *([pathlib.Path(DATA, "cad")] if DATA else [])]
        for path in cad.files_in(folder) if path.suffix.lower() in (".step", ".stp")]
KINDS = "boolean cone fillet loft nurbs sliver sphere swept thread torus".split()

pytestmark = pytest.mark.skipif(not cad_queries.ORACLE.exists(), reason="built without OCCT")


def check(client, path, count):
    trial = cad_queries.Trial(client, path)
    trial.measure()
    trial.signs(count // 10)
    trial.section()
    trial.closest(count)
    trial.rays(count)
    return trial.measures


@pytest.mark.parametrize("seed", range(1, 1 + SEEDS))
@pytest.mark.parametrize("kind", [*KINDS, "assembly"])
def test_a_generated_solid(client, tmp_path, monkeypatch, kind, seed):
    monkeypatch.chdir(tmp_path)
    cad.oracle("make", "solid.step", kind, seed)
    measures = check(client, "solid.step", 400)
    # OCCT reads some of its own STEP files wrongly. Its fixed rule is up to 0.15% off on these.
    if kind != "assembly":
        cad.oracle("make", "truth.brep", kind, seed)
        truth = cad.facts("truth.brep")
        assert [measures.volume, measures.area] == pytest.approx([truth.volume, truth.area], 3e-3)


@pytest.mark.parametrize("path", REAL, ids=lambda path: path.name)
def test_a_real_file(client, tmp_path, monkeypatch, path):
    monkeypatch.chdir(tmp_path)
    check(client, path, 200)
