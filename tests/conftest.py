"""Fixtures that run the real programs."""

import importlib
import os
import pathlib

import pytest

import batten as package
from support.postgres import Postgres
from support.programs import Server


@pytest.fixture(scope="session")
def server(tmp_path_factory):
    with Server(tmp_path_factory.mktemp("data")) as running:
        yield running


@pytest.fixture(scope="session")
def postgres():
    with Postgres() as running:
        yield running


@pytest.fixture(scope="session")
def s3():
    # boto3 is slow to import, and few tests need it.
    with importlib.import_module("support.s3").S3() as running:
        yield running


@pytest.fixture
def batten(server, tmp_path, monkeypatch):
    """The CLI, connected to the shared server and working in an empty folder."""
    monkeypatch.chdir(tmp_path)
    return server.cli


@pytest.fixture
def client(server):
    """The Python client, connected to the shared server."""
    with package.Client(server.grpc) as connected:
        yield connected


@pytest.fixture(scope="session")
def data():
    if not os.environ.get("BATTEN_TEST_DATA"):
        pytest.skip("BATTEN_TEST_DATA is not set")
    return pathlib.Path(os.environ["BATTEN_TEST_DATA"])
