"""gRPC-Web, from its specification."""

import http.client
import struct
import urllib.parse

from support.api import Api


def post(server, method, fields, body=None, via=None, **headers):
    message = Api(server.grpc).request(method, fields).SerializeToString()
    connection = via or http.client.HTTPConnection(server.http, timeout=120)
    connection.request(
        "POST", "/batten.v1." + method.replace(".", "/"),
        struct.pack(">BI", 0, len(message)) + message if body is None else body,
        {"content-type": "application/grpc-web+proto",
         **{name.replace("_", "-"): value for name, value in headers.items()}})
    return connection.getresponse()


def read(response):
    """Returns the messages, the status and its text."""
    messages = []
    while True:
        kind, size = struct.unpack(">BI", response.read(5))
        messages.append(response.read(size))
        if kind == 0x80:
            assert response.read() == b""
            trailer = dict(line.split(": ", 1) for line in messages.pop().decode().splitlines())
            return (messages, int(trailer["grpc-status"]),
                    urllib.parse.unquote(trailer["grpc-message"]))
