"""A server that serves only this process."""

import os
import shutil
import subprocess

from ._files import Path

# The settings of a server that suit a private one.
_KEPT = ("BATTEN_DATA", "BATTEN_DEVICE", "BATTEN_MAX_", "BATTEN_CAD_")


class LocalServer:
    """It stops when this is closed or the process ends, since its standard input then does."""

    def __init__(self, program: Path | None, data: Path | None, device: str | None) -> None:
        found = program or os.environ.get("BATTEN_SERVER_PROGRAM") or shutil.which("batten-server")
        if not found:
            raise FileNotFoundError("batten-server is not on the path; name it with program=")
        environment = {name: value for name, value in os.environ.items()
                       if not name.startswith("BATTEN_") or name.startswith(_KEPT)}
        environment["BATTEN_DEVICE"] = device or environment.get("BATTEN_DEVICE") or "none"
        if data is not None:
            environment["BATTEN_DATA"] = os.fspath(data)
        # In a session of its own, so that an interrupt of one call does not stop it.
        self._process = subprocess.Popen(
            [found, "--private", "--log-level", "error", "--queue-seconds", "3600"], text=True,
            stdin=subprocess.PIPE, stdout=subprocess.PIPE, env=environment, start_new_session=True)
        assert self._process.stdout is not None
        # "token TOKEN", and then "ready grpc=ADDRESS http=ADDRESS".
        words = (self._process.stdout.readline() + self._process.stdout.readline()).split()
        if words[2:3] != ["ready"]:
            self.close()
            raise OSError(f"{found} did not start; it said why on standard error")
        self.token = words[1]
        self.address = words[3].removeprefix("grpc=")

    def close(self) -> None:
        if self._process.returncode is None:
            # A forked copy of this process would keep its input open.
            self._process.terminate()
            self._process.communicate()
