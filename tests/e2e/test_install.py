"""The clients, installed outside the checkout."""

import os
import shutil
import subprocess
import sys

import pytest

from support import manual
from support.programs import BIN, EXAMPLES, ROOT, is_sanitized

CLIENTS = ROOT / "docs/clients.md"


def run(*command, **options):
    result = subprocess.run(command, capture_output=True, text=True, **options)
    assert result.returncode == 0, result.stdout + result.stderr
    return result.stdout


def test_an_outside_project_finds_the_cmake_package(server, batten, tmp_path):
    batten("import", EXAMPLES / "torus.json", "--name", "torus")
    run("cmake", "--install", BIN.parent, "--component", "client", "--prefix", "first")
    os.rename("first", "moved")
    shutil.copytree(ROOT / "tests/install", "project")
    assert manual.examples(CLIENTS, "cmake")[0] in (tmp_path / "project/CMakeLists.txt").read_text()
    (tmp_path / "project/example.cc").write_text(manual.examples(CLIENTS, "cpp")[0])
    run("cmake", "-S", "project", "-B", "built", f"-DCMAKE_PREFIX_PATH={tmp_path}/moved",
        *["-DCMAKE_CXX_FLAGS=-fsanitize=address,undefined"] * is_sanitized())
    run("cmake", "--build", "built")
    expected = batten("eval", "torus", "--at", "-", input="0.25,0.5").split()[1].split(",")[-3:]
    assert list(map(float, run("built/example", server.grpc).split())) == pytest.approx(
        list(map(float, expected)), abs=1e-5)


def test_the_client_alone_needs_nothing_of_the_servers(tmp_path):
    run("cmake", "-S", ROOT, "-B", tmp_path, "-DBATTEN_BUILD_SERVER=OFF")
    settings = (tmp_path / "CMakeCache.txt").read_text()
    assert "gRPC_DIR" in settings and "OpenCL_LIBRARY" not in settings and "GDAL_" not in settings


@pytest.mark.parametrize("source", ["wheel", "git"])
def test_the_python_package_installs(server, batten, tmp_path, source):
    shutil.copytree(ROOT / "client/python", "clone/client/python")
    run(sys.executable, "-m", "venv", "--system-site-packages", "--without-pip", "venv")
    pip = ["venv/bin/python", "-m", "pip", "--isolated"]
    offline = ["--no-index", "--no-build-isolation"]
    if source == "wheel":
        run(*pip, "wheel", *offline, "--no-deps", "./clone/client/python")
        [target] = tmp_path.glob("batten-*.whl")
    else:
        git = ["git", "-C", "clone", "-c", "user.name=Test", "-c", "user.email=test@example.com"]
        for command in (["init"], ["add", "."], ["commit", "-m", "All"]):
            run(*git, *command)
        target = f"git+file://{tmp_path}/clone#subdirectory=client/python"
    run(*pip, "install", *offline, target)
    shutil.rmtree("clone")
    [installed] = tmp_path.glob("venv/lib/*/site-packages/batten")
    assert (installed / "py.typed").exists() and (installed / "v1/fit_pb2.pyi").exists()
    printed = run("venv/bin/python", "-c", manual.examples(CLIENTS, "python")[0],
                  env={**os.environ, "BATTEN_SERVER": server.grpc})
    assert float(printed.split()[-1]) <= 0.001
