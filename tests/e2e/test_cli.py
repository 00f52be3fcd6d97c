"""The command line as a user meets it."""

import json
import os
import pathlib
import pty
import socket
import subprocess

import numpy as np
import pytest

from support import rasters
from support.programs import BIN, EXAMPLES, Cli

TORUS = EXAMPLES / "torus.json"


@pytest.mark.parametrize("program", ["batten", "batten-server"])
def test_help_version_and_misuse(program):
    assert "Examples:" in subprocess.check_output([BIN / program, "--help"], text=True)
    assert subprocess.check_output([BIN / program, "--version"], text=True).startswith(program)
    assert subprocess.run([BIN / program, "--nonsense"], capture_output=True).returncode == 2


def test_without_a_server_it_says_how_to_start_one():
    with socket.socket() as unused:
        unused.bind(("127.0.0.1", 0))
        address = f"127.0.0.1:{unused.getsockname()[1]}"
        message = Cli(address).fails("list")
    assert address in message and "batten-server" in message


def test_the_server_can_be_named_in_the_environment(server):
    output = subprocess.check_output(
        [BIN / "batten", "status", "--json"], env={"BATTEN_SERVER": server.grpc})
    assert json.loads(output)["device"]


def test_a_models_life(batten):
    assert "stored life, revision 1" in batten("import", TORUS, "--name", "life")
    pathlib.Path("other.json").write_bytes(TORUS.read_bytes())
    assert "2 surfaces" in batten("import", TORUS, "other.json", "--name", "life")
    assert "1 surface" in batten("info", "life@1")
    assert batten.json("info", "life")["revision"] == "2"
    assert "life" in [model["name"] for model in batten.json("list")["models"]]
    batten("delete", "life")
    assert 'NOT_FOUND: there is no model named "life"' in batten.fails("info", "life")


@pytest.mark.parametrize("output", [["a.batten"], ["a.json"], ["a.json", "--format", "geomdl"]])
def test_exports_read_back(batten, output):
    batten("export", TORUS, "-o", *output)
    assert batten("eval", output[0], "--grid", "9x7") == batten("eval", TORUS, "--grid", "9x7")


def test_a_terrain_survives_a_batten_file_and_damage_is_noticed(batten):
    rasters.write("a.tif", rasters.hills(300, 600))
    first = batten.json("import", "a.tif", "--name", "first", "--max-error", 0.5)
    batten("export", "first", "-o", "a.batten")
    assert batten.json("import", "a.batten", "--name", "second")["etag"] == first["etag"]
    content = bytearray(pathlib.Path("a.batten").read_bytes())
    content[5000] ^= 4
    pathlib.Path("a.batten").write_bytes(content)
    assert "DATA_LOSS: a.batten" in batten.fails("import", "a.batten", "--name", "second")
    assert batten.json("info", "second")["revision"] == "1"


def test_terrain_streams_to_a_tolerance(batten):
    batten("import", rasters.write("a.tif", rasters.hills(600, 1100)), "--name", "streamed")
    whole = batten.json("terrain", "streamed", "--tolerance", 8)
    part = batten.json("terrain", "streamed", "--tolerance", 8,
                       "--region=500100,4099000,501000,4099900")
    assert whole["toleranceMet"] and 0.01 < whole["maxError"] <= 8
    assert int(part["tiles"]) < int(whole["tiles"]) / 4
    assert "OUT_OF_RANGE" in batten.fails("terrain", "streamed", "--region=0,0,1,1")


def test_bad_input_is_named_and_leaves_files_alone(batten):
    pathlib.Path("out.csv").write_text("precious")
    pathlib.Path("at.csv").write_text("u,v\n0,0\n\n0.5,nan\n")
    assert "at.csv: line 4, column 2" in batten.fails("eval", TORUS, "--at", "at.csv", "-o",
                                                      "out.csv")
    pathlib.Path("a.bpt").write_text("1\n1 1\n0 0 0\n0 1 0\n1 0 0\n1 1 1\n")
    pathlib.Path("at.csv").write_text("0,0\n0.5,1.25\n")
    assert "OUT_OF_RANGE: line 2: v = 1.25" in batten.fails("eval", "a.bpt", "--at", "at.csv")
    assert batten("eval", "a.bpt", "--at", "at.csv", "--clamp").endswith("0.5,1,0.5\n")

    text = TORUS.read_text()
    for broken, words in [(text[:400], "line 12"),
                          (text.replace("0.75, 1,", "0.1, 1,"), "axes[0].knots[6] is 0.1"),
                          (text.replace("2.5,", '"NaN",', 1), "control_points[0] is nan"),
                          (text.replace("2.5,", "null,", 1), "controlPoints[0] is null"),
                          (text.replace("weights", "wieghts"), "wieghts"),
                          (text.replace('Version": 1', 'Version": 9'), "format_version is 9")]:
        pathlib.Path("b.json").write_text(broken)
        assert words in batten.fails("import", "b.json", "--name", "broken")
    assert "cannot read missing.bpt" in batten.fails("import", "missing.bpt", "--name", "broken")
    assert "RESOURCE_EXHAUSTED" in batten.fails("eval", "a.bpt", "--grid", "9999999x9999999")
    assert "need about" in batten.fails("tessellate", TORUS, "--tolerance", 1e-9, "-o", "a.ply")
    assert ".glb" in batten.fails("tessellate", TORUS, "-o", "out.csv")
    assert "broken" not in batten("list")
    assert pathlib.Path("out.csv").read_text() == "precious"
    assert sorted(os.listdir()) == ["a.bpt", "at.csv", "b.json", "out.csv"]


def test_large_files_are_uploaded_in_pieces_with_a_progress_bar(batten):
    samples = np.random.default_rng(1).integers(0, 9, (2200, 2200), "int32")
    rasters.write("big.tif", samples)
    terminal, child_end = pty.openpty()
    subprocess.run(batten.command("import", "big.tif", "--name", "big"), stderr=child_end,
                   check=True)
    assert b"uploading    [###" in os.read(terminal, 10_000)
    batten("export", "big", "-o", "copy.tif")
    rasters.check_copy("big.tif", "copy.tif", 0)


def test_strict_turns_a_missed_tolerance_into_exit_code_3(batten):
    pathlib.Path("wave.csv").write_text("".join(f"{x},{np.sin(x / 9)}\n" for x in range(300)))
    batten("convert", TORUS, "--to", "dyadic", "--name", "strict", "--tolerance", 0.01)
    for command, too_little in [
        (("tessellate", TORUS, "--tolerance", 0.01, "-o", "a.stl"), ("--max-triangles", 100)),
        (("fit", "wave.csv", "--name", "wave", "--tolerance", 0.01), ("--spans", 3)),
        (("stream", "strict", "--tolerance", 0.02), ("--max-details", 2)),
    ]:
        batten(*command, "--strict")
        batten(*command, *too_little)
        result = batten.run("--strict", *command, *too_little)
        assert result.returncode == 3 and "--strict" in result.stderr and result.stdout
