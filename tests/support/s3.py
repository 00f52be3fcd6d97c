"""A real S3 server on loopback, and a relay before it that counts requests and makes faults."""

import contextlib
import http.client
import http.server
import json
import os
import pathlib
import re
import subprocess
import tempfile
import threading
import uuid

import boto3
import botocore.config
import botocore.exceptions
import botocore.handlers

from support.programs import Server, free_ports, tool, wait_until

KEY, SECRET = "AKIATESTKEYNOTFORLOGS", "secret/key+not-for-logs"


def environment(**changes):
    """Keys outright, and none of this machine's settings, proxies or metadata services."""
    own = {name: value for name, value in os.environ.items()
           if not name.startswith("AWS_") and not name.lower().endswith("_proxy")}
    own.update(AWS_ACCESS_KEY_ID=KEY, AWS_SECRET_ACCESS_KEY=SECRET, AWS_REGION="us-east-1",
               AWS_EC2_METADATA_DISABLED="true", AWS_CONFIG_FILE=os.devnull,
               AWS_SHARED_CREDENTIALS_FILE=os.devnull)
    return {name: value for name, value in {**own, **changes}.items() if value is not None}


class S3:
    """SeaweedFS, with one bucket. boto3 is the tests' own way to it."""

    bucket = "tests"

    def __enter__(self):
        self.folder = tempfile.TemporaryDirectory(prefix="batten-s3-")
        folder = pathlib.Path(self.folder.name)
        (folder / "keys.json").write_text(json.dumps({"identities": [{
            "name": "tests", "credentials": [{"accessKey": KEY, "secretKey": SECRET}],
            "actions": ["Admin", "Read", "Write", "List"]}]}))
        names = [f"{part}.port{kind}" for part in ("s3", "master", "volume", "filer")
                 for kind in ("", ".grpc")]
        ports = free_ports(len(names))
        self.port = ports[0]
        self.endpoint = f"http://127.0.0.1:{self.port}"
        with (folder / "log").open("w") as log:
            self.process = subprocess.Popen(
                [tool("weed"), "server", f"-dir={folder}", "-ip=127.0.0.1", "-ip.bind=127.0.0.1",
                 "-master.telemetry=false", "-master.volumeSizeLimitMB=256", "-volume.max=200",
                 "-s3", f"-s3.config={folder}/keys.json",
                 "-s3.port.iceberg=0", f"-s3.localSocket={folder}/s3.sock",
                 f"-filer.localSocket={folder}/filer.sock",
                 *(f"-{name}={port}" for name, port in zip(names, ports))],
                stdout=log, stderr=log, cwd=folder, env=environment())
        self.client = boto3.client(
            "s3", "us-east-1", endpoint_url=self.endpoint, aws_access_key_id=KEY,
            aws_secret_access_key=SECRET, config=botocore.config.Config(
                retries={"max_attempts": 0}, proxies={}, defaults_mode="legacy",
                s3={"addressing_style": "path"}))
        # With it, botocore hangs on the request that follows an empty object.
        self.client.meta.events.unregister("before-call.s3", botocore.handlers.add_expect_header)
        try:
            wait_until(self._is_ready)
        except BaseException:
            self.__exit__()
            raise
        return self

    def _is_ready(self):
        assert self.process.poll() is None, pathlib.Path(self.folder.name, "log").read_text()
        with contextlib.suppress(botocore.exceptions.BotoCoreError,
                                 botocore.exceptions.ClientError):
            if not self.client.list_buckets().get("Buckets"):
                self.client.create_bucket(Bucket=self.bucket)
            self.put(f"s3://{self.bucket}/ready", os.urandom(5000))
            return True
        return False

    def __exit__(self, *exception):
        self.process.kill()
        self.process.wait()
        self.folder.cleanup()

    def new_folder(self):
        return f"s3://{self.bucket}/{uuid.uuid4().hex}"

    def _place(self, url):
        return {"Bucket": self.bucket, "Key": url.split("/", 3)[3]}

    def put(self, url, content):
        self.client.put_object(**self._place(url), Body=content)

    def get(self, url):
        return self.client.get_object(**self._place(url))["Body"].read()

    def delete(self, url):
        self.client.delete_object(**self._place(url))

    def list(self, url):
        """The sizes of the objects in a folder, by their URLs."""
        pages = self.client.get_paginator("list_objects_v2").paginate(
            Bucket=self.bucket, Prefix=self._place(url)["Key"] + "/")
        return {f"s3://{self.bucket}/{each['Key']}": each["Size"]
                for page in pages for each in page.get("Contents", [])}

    def upload(self, folder, url=None):
        url = url or self.new_folder()
        for path in filter(pathlib.Path.is_file, pathlib.Path(folder).rglob("*")):
            self.put(f"{url}/{path.relative_to(folder)}", path.read_bytes())
        return url

    def server(self, data, *flags, via=None, **options):
        return Server(data, "--s3-endpoint", (via or self).endpoint, *flags,
                      **{"env": environment(), **options})


class Relay(http.server.ThreadingHTTPServer):
    """`fault` gets each request's method and path, and returns None to pass it on. Or "drop" closes
    the connection, "stall" holds it, "flip" damages the answer, "cut" ends that early, and a status
    and code are answered as S3 would."""

    def __init__(self, s3):
        super().__init__(("127.0.0.1", 0), _Relaying)
        self.port = s3.port
        self.endpoint = f"http://127.0.0.1:{self.server_port}"
        self.fault = lambda method, path: None
        self.requests = []
        self.regions = []
        self.bytes_sent = 0
        self.closing = threading.Event()
        threading.Thread(target=self.serve_forever, daemon=True).start()

    def handle_error(self, request, client_address):
        """Clients leave when they are cancelled or killed."""

    def __exit__(self, *exception):
        self.closing.set()
        self.shutdown()
        self.socket.close()


class _Relaying(http.server.BaseHTTPRequestHandler):
    protocol_version = "HTTP/1.1"
    disable_nagle_algorithm = True

    def relay(self):
        body = self.rfile.read(int(self.headers.get("Content-Length", 0)))
        self.server.requests.append((self.command, self.path))
        self.server.regions += re.findall(r"/([^/]+)/s3/", self.headers.get("Authorization", ""))
        fault = self.server.fault(self.command, self.path)
        self.close_connection = fault in ("drop", "stall", "cut")
        if fault == "stall":
            self.server.closing.wait(120)
        if fault in ("drop", "stall"):
            return
        if isinstance(fault, tuple):
            # S3's errors quote the request.
            status, headers = fault[0], fault[2:]
            content = (f"<Error><Code>{fault[1]}</Code><Message>{self.headers['Authorization']}"
                       "</Message></Error>").encode()
        else:
            status, headers, content = self.forward(body)
        self.send_response(status)
        for name, value in [*headers, ("Content-Length", len(content))]:
            self.send_header(name, value)
        self.end_headers()
        if fault == "flip":
            content = bytes(byte ^ 1 for byte in content)
        self.server.bytes_sent += len(content)
        self.wfile.write(content[:len(content) // 2] if fault == "cut" else content)

    do_GET = do_PUT = do_DELETE = relay

    def forward(self, body):
        with contextlib.closing(http.client.HTTPConnection("127.0.0.1", self.server.port)) as s3:
            s3.request(self.command, self.path, body, dict(self.headers))
            answer = s3.getresponse()
            kept = [(name, value) for name, value in answer.getheaders()
                    if name.lower() in ("content-range", "etag")]
            return answer.status, kept, answer.read()

    def log_message(self, *arguments):
        pass
