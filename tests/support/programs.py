"""Starts batten-server and runs the batten CLI."""

import contextlib
import http.client
import json
import os
import pathlib
import random
import shutil
import signal
import socket
import subprocess
import tempfile
import time

import pytest

ROOT = pathlib.Path(__file__).resolve().parents[2]
BIN = pathlib.Path(os.environ.get("BATTEN_BIN", ROOT / "build/bin"))
EXAMPLES = ROOT / "docs/examples"
FOR_TESTS = ["--wait-for-kernels", "--mesh-cache", "0"]
ETOPO5 = pathlib.Path("/usr/share/ferret-vis/data/etopo5.cdf")


def is_sanitized():
    return "libasan" in subprocess.check_output(["ldd", BIN / "batten-server"], text=True)


def node(script, *arguments, **options):
    """Runs a script of tests/interop, which prints JSON."""
    return json.loads(subprocess.check_output(
        ["node", ROOT / "tests/interop" / script, *arguments], text=True, timeout=800, **options))


def tool(name):
    """A program of deploy/install-tools. Without it, a test is skipped."""
    path = f"{BIN.parent}/tools/bin:{os.environ['PATH']}"
    return shutil.which(name, path=path) or pytest.skip(f"{name} is not installed")


def free_ports(count):
    """Below those that the system hands out, so that no client takes one before it is used."""
    ports = []
    with contextlib.ExitStack() as held:
        while len(ports) < count:
            port = random.SystemRandom().randrange(20000, 32000)
            with contextlib.suppress(OSError):
                held.enter_context(socket.create_server(("127.0.0.1", port)))
                ports.append(port)
    return ports


def wait_until(condition):
    for _ in range(1200):
        if condition():
            return
        time.sleep(0.05)
    raise AssertionError("the condition never came true")


def refusal_to_start(*flags, within=(), **options):
    result = subprocess.run(
        [*within, BIN / "batten-server", "--data", "data", "--grpc", "127.0.0.1:0",
         "--http", "127.0.0.1:0", *flags], capture_output=True, text=True, timeout=120, **options)
    assert result.returncode in (1, 2) and result.stdout == ""
    return result.stderr


class Cli:
    def __init__(self, address):
        self.address = address

    def command(self, *arguments):
        return [BIN / "batten", "--server", self.address, *map(str, arguments)]

    def run(self, *arguments, **options):
        return subprocess.run(
            self.command(*arguments), capture_output=True, text=True, timeout=600, **options)

    def __call__(self, *arguments, **options):
        """Requires success, and returns standard output."""
        result = self.run(*arguments, **options)
        assert result.returncode == 0, result.stderr
        return result.stdout

    def json(self, *arguments):
        return json.loads(self("--json", *arguments))

    def fails(self, *arguments):
        """Requires an orderly failure, and returns standard error."""
        result = self.run(*arguments)
        assert result.returncode in (1, 2), (result.returncode, result.stdout, result.stderr)
        return result.stderr

    def launches(self):
        return int(self.json("status")["kernelLaunches"])


class Server:
    """A server on free loopback ports. Leaving the block requires it to stop cleanly.

    Unless `as_shipped`, calls wait for kernels, so that a test reaches them with its first call,
    and meshes are not cached, so that each call does its work.
    `within` is a command that runs the server.
    """

    def __init__(self, data, *flags, as_shipped=False, within=(), **options):
        self.data = pathlib.Path(data)
        self.log = tempfile.TemporaryFile("w+")
        self.process = subprocess.Popen(
            [*within, BIN / "batten-server", "--data", data, "--grpc", "127.0.0.1:0",
             "--http", "127.0.0.1:0", *([] if as_shipped else FOR_TESTS), *flags],
            stdout=subprocess.PIPE, stderr=self.log, text=True, **options)
        words = self.process.stdout.readline().split()
        assert words[:1] == ["ready"], self.read_log()
        addresses = dict(word.split("=") for word in words[1:])
        self.grpc, self.http = addresses["grpc"], addresses["http"]
        self.cli = Cli(self.grpc)

    def read_log(self):
        return os.pread(self.log.fileno(), 1 << 28, 0).decode()

    def megabytes(self, field="VmRSS"):
        status = pathlib.Path(f"/proc/{self.process.pid}/status").read_text()
        return int(status.split(field + ":")[1].split()[0]) * 1024 / 1e6

    def metric(self, name):
        connection = http.client.HTTPConnection(self.http, timeout=120)
        with contextlib.closing(connection):
            connection.request("GET", "/metrics")
            text = connection.getresponse().read().decode()
        return float(text.split(f"\nbatten_{name} ")[1].split()[0])

    def cpu_seconds(self):
        fields = pathlib.Path(f"/proc/{self.process.pid}/stat").read_text().split()
        return (int(fields[13]) + int(fields[14])) / os.sysconf("SC_CLK_TCK")

    def descriptors(self):
        """Less the store's, whose pool of connections grows with the load."""
        count = 0
        for link in pathlib.Path(f"/proc/{self.process.pid}/fd").iterdir():
            with contextlib.suppress(FileNotFoundError):
                count += "batten.sqlite" not in os.readlink(link)
        return count

    def wait_until_idle(self):
        def is_idle():
            before = self.cpu_seconds()
            time.sleep(0.3)
            return self.cpu_seconds() - before < 0.02
        wait_until(is_idle)

    def kill(self):
        self.process.kill()
        self.process.wait()

    def __enter__(self):
        return self

    def __exit__(self, *exception):
        if self.process.returncode == -signal.SIGKILL:
            return
        self.process.terminate()
        try:
            assert self.process.wait(60) == 0, self.read_log()
        finally:
            self.kill()
