"""Kernels that are not compiled yet, and devices that fail."""

import os
import pathlib

import numpy as np
import pytest
from scipy import interpolate

import batten as package
from support import heavy, rasters, tiles
from support.programs import BIN, Server, wait_until

FAULT = pathlib.Path("fault")
PLACES = np.linspace(0, 1, 200_000)


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def start(**options):
    return Server("data", as_shipped=True, **options, env={
        **os.environ, "BATTEN_TEST_FAULT": str(FAULT.absolute()),
        "LD_PRELOAD": str(BIN.parent / "tests/libfailing_opencl.so")})


def launches_for_curve(client, degree):
    """Evaluates a curve whose kernel is not among the common ones, and checks it with scipy."""
    points, knots = np.random.default_rng(degree).random((40, 3)), heavy.clamped(40, degree)
    before = client.status().kernel_launches
    found = client.evaluate(package.nurbs(points, [knots], [degree]), PLACES)
    np.testing.assert_allclose(found, interpolate.BSpline(knots, points, degree)(PLACES),
                               atol=1e-13)
    return client.status().kernel_launches - before


def test_no_call_waits_for_the_compiler_and_nor_does_stopping():
    with start() as server:
        client = package.Client(server.grpc, timeout=120)
        FAULT.write_text("slow")
        assert launches_for_curve(client, 5) == 0
        assert client.status().kernels_compiling > 0
        FAULT.unlink()
        wait_until(lambda: client.status().kernels_compiling == 0)
        assert launches_for_curve(client, 5) > 0

        FAULT.write_text("slow")
        assert launches_for_curve(client, 6) == 0
        assert launches_for_curve(client, 5) > 0


@pytest.mark.parametrize("fault, cause", [
    ("old", "OpenCL 1.1"), ("clBuildProgram", "did not compile"),
    ("clCreateKernel", "clCreateKernel"), ("clFinish", "clFinish")])
def test_a_device_that_is_unfit_at_the_start_is_left_aside(fault, cause):
    FAULT.write_text(fault)
    with start() as server:
        client = package.Client(server.grpc)
        assert client.status().device == "" and cause in client.status().device_fault
        assert cause in server.cli.run("status").stderr and cause in server.read_log()
        assert launches_for_curve(client, 3) == 0
        assert tiles.get(server, "/readyz").status == 200


@pytest.mark.parametrize("fault", ["clBuildProgram", "clCreateKernel", "clFinish"])
def test_a_device_that_fails_later_is_left_aside_until_it_works(fault):
    with start() as server:
        client = package.Client(server.grpc)
        FAULT.write_text(fault)
        launches_for_curve(client, 5)
        wait_until(lambda: server.metric("device_in_use") == 0)
        assert launches_for_curve(client, 5) == 0 and "left aside" in server.read_log()
        assert tiles.get(server, "/readyz").status == 200
        FAULT.unlink()
        wait_until(lambda: launches_for_curve(client, 4) > 0)
        assert client.status().device and not client.status().device_fault


def test_a_kernel_that_fails_after_working_in_place_spoils_nothing():
    source = rasters.write("dem.tif", rasters.hills(600, 600))
    with start() as server:
        client = package.Client(server.grpc)
        sound = client.import_files(source, "sound", max_error=0.5)
        FAULT.write_text("clFinish")
        assert client.import_files(source, "again", max_error=0.5).etag == sound.etag
        assert "clFinish" in client.status().device_fault
