"""A slow or dying network between a client and a server on loopback."""

import contextlib
import socket
import threading
import time


def _carry(source, target, dead):
    with contextlib.suppress(OSError):
        while data := source.recv(1 << 16):
            if not dead.is_set():
                target.sendall(data)
            time.sleep(0.004)
    if dead.is_set():
        # Not even the end gets through.
        time.sleep(300)
    with contextlib.suppress(OSError):
        target.shutdown(socket.SHUT_WR)


@contextlib.contextmanager
def slow_link(address, dead=None):
    """Yields an address that carries one connection to `address`, at 16 MB/s at most.

    Once the event `dead` is set, it loses everything in silence.
    """
    dead = dead or threading.Event()

    def serve():
        with listener.accept()[0] as client, socket.socket() as server:
            server.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 1 << 17)
            server.connect(("127.0.0.1", int(address.split(":")[1])))
            threading.Thread(target=_carry, args=(server, client, dead), daemon=True).start()
            _carry(client, server, dead)

    with socket.create_server(("127.0.0.1", 0)) as listener:
        threading.Thread(target=serve, daemon=True).start()
        yield f"127.0.0.1:{listener.getsockname()[1]}"
