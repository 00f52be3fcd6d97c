"""A slow network between a client and a server on loopback."""

import contextlib
import socket
import threading
import time


def _carry(source, target):
    with contextlib.suppress(OSError):
        while data := source.recv(1 << 16):
            target.sendall(data)
            time.sleep(0.004)
    with contextlib.suppress(OSError):
        target.shutdown(socket.SHUT_WR)


@contextlib.contextmanager
def slow_link(address):
    """Yields an address that carries one connection to `address`, at 16 MB/s at most."""
    def serve():
        with listener.accept()[0] as client, socket.socket() as server:
            server.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 1 << 17)
            server.connect(("127.0.0.1", int(address.split(":")[1])))
            threading.Thread(target=_carry, args=(server, client), daemon=True).start()
            _carry(client, server)

    with socket.create_server(("127.0.0.1", 0)) as listener:
        threading.Thread(target=serve, daemon=True).start()
        yield f"127.0.0.1:{listener.getsockname()[1]}"
