"""Calls over gRPC, with statuses as exceptions."""

import contextlib
import dataclasses
import functools
import itertools
import math
import threading
import time
import uuid
import zlib
from collections.abc import Callable, Generator, Iterable, Iterator
from typing import Any, ContextManager, TypeVar

import grpc
from google.protobuf.message import Message

from .errors import Aborted, BattenError, Unavailable, error_for

T = TypeVar("T")
M = TypeVar("M", bound=Message)
OnProgress = Callable[[str, float], object]

_CHANGED = "the connection broke, and the answer was no longer the same; ask again"
# A proxy resets or just ends the streams of a server that has gone.
_BROKEN_BY_PROXY = ("Received RST_STREAM", "Stream removed", "No status received")
_OPTIONS = [
    ("grpc.max_receive_message_length", -1),
    ("grpc.service_config_disable_resolution", 1),
    ("grpc.enable_retries", 0),
    ("grpc.use_local_subchannel_pool", 1),
    # A silent call, such as a watch, notices a dead link within the sum of these two. Newer
    # releases of gRPC read the second under another name.
    ("grpc.keepalive_time_ms", 20_000),
    ("grpc.keepalive_timeout_ms", 20_000),
    ("grpc.http2.ping_timeout_ms", 20_000),
    ("grpc.http2.max_pings_without_data", 0),
    # Reads a stream on the caller's thread, instead of handing each message over.
    ("SingleThreadedUnaryStream", 1),
]


@dataclasses.dataclass(frozen=True)
class Settings:
    address: str
    token: str
    #: None without TLS, and empty for the system's.
    certificates: bytes | None
    timeout: float | None
    retries: int
    on_progress: OnProgress | None


class Connection:
    """A method is named like "Models/Get"."""

    def __init__(self, settings: Settings) -> None:
        self._settings = settings
        self._lock = threading.Lock()
        self._channel: Any = None

    def close(self) -> None:
        with self._lock:
            channel, self._channel = self._channel, None
        if channel is not None:
            channel.close()

    def report(self, stage: str, fraction: float) -> None:
        if self._settings.on_progress:
            self._settings.on_progress(stage, fraction)

    def call(self, method: str, request: Message, answer: type[M]) -> M:
        for attempt in self._attempts(self._settings.retries):
            with attempt("unary_unary", method) as start:
                response: M = answer.FromString(start(request.SerializeToString()))
                return response
        raise AssertionError("the last attempt raises")

    def parsed_stream(
        self, method: str, request: Message, parse: Callable[[bytes], tuple[T, object] | None]
    ) -> Generator[T, None, None]:
        """Closing the generator cancels the call.

        `parse` returns an item and a fingerprint, or None to skip the message. After a broken
        connection, the items already given are passed over, if their fingerprints are the same.
        """
        resumes = method != "Models/Watch"
        given: list[object] = []
        for attempt in self._attempts(self._settings.retries if resumes else 0):
            with attempt("unary_stream", method) as start:
                call = start(request.SerializeToString())
                repeated = iter(given[:])
                try:
                    for item, fingerprint in filter(None, map(parse, call)):
                        earlier = next(repeated, None)
                        if earlier is None:
                            given += [fingerprint] * resumes
                            yield item
                        elif earlier != fingerprint:
                            raise Aborted(_CHANGED)
                finally:
                    call.cancel()
                if next(repeated, None) is not None:
                    raise Aborted(_CHANGED)
                return

    def stream(self, method: str, request: Message, answer: type[M]) -> Generator[M, None, None]:
        """Leaves out the messages of progress, and reports them."""
        has_progress = "progress" in answer.DESCRIPTOR.fields_by_name

        def parse(message: bytes) -> tuple[M, int] | None:
            response: Any = answer.FromString(message)
            if has_progress and response.HasField("progress"):
                self.report(response.progress.stage, response.progress.fraction)
                return None
            return response, zlib.crc32(message)

        return self.parsed_stream(method, request, parse)

    def last(self, method: str, request: Message, answer: type[M]) -> M:
        return list(self.stream(method, request, answer))[-1]

    def dialogue(
        self, method: str, requests: Iterable[Message], answer: type[M]
    ) -> Generator[M, None, None]:
        # gRPC takes the requests on a thread of its own, and would only log their exception.
        failures: list[Exception] = []
        started = threading.Event()
        call: Any

        def serialized() -> Iterator[bytes]:
            try:
                for request in requests:
                    yield request.SerializeToString()
            except Exception as failure:
                failures.append(failure)
                started.wait()
                call.cancel()

        with next(self._attempts(0))("stream_stream", method) as start:
            call = start(serialized())
            started.set()
            try:
                for message in call:
                    yield answer.FromString(message)
            except grpc.RpcError:
                if failures:
                    raise failures[0] from None
                raise
            finally:
                call.cancel()

    def _attempts(self, retries: int) -> Iterator[Callable[[str, str], ContextManager[Any]]]:
        """Yields context managers. All but the last pause after an outage, and do not raise it."""
        settings = self._settings
        deadline = time.monotonic() + (math.inf if settings.timeout is None else settings.timeout)
        metadata = [("idempotency-key", uuid.uuid4().hex)]
        if settings.token:
            metadata.append(("authorization", f"Bearer {settings.token}"))

        @contextlib.contextmanager
        def attempt(number: int, kind: str, method: str) -> Iterator[Any]:
            timeout = None if settings.timeout is None else deadline - time.monotonic()
            # Held here, since another thread's failure may drop it, which would end this call.
            channel = self._connect()
            start = getattr(channel, kind)(f"/batten.v1.{method}")
            try:
                yield functools.partial(start, metadata=metadata, timeout=timeout)
            except grpc.RpcError as failure:
                error = self._explain(failure)
                pause = min(0.05 * 4 ** min(number, 3), 2)
                is_last = number >= retries or time.monotonic() + pause > deadline
                if is_last or not isinstance(error, Unavailable):
                    raise error from None
                time.sleep(pause)

        return (functools.partial(attempt, number) for number in itertools.count())

    def _connect(self) -> Any:
        address, certificates = self._settings.address, self._settings.certificates
        with self._lock:
            if self._channel is None and certificates is None:
                self._channel = grpc.insecure_channel(address, _OPTIONS)
            elif self._channel is None:
                credentials = grpc.ssl_channel_credentials(certificates or None)
                self._channel = grpc.secure_channel(address, credentials, _OPTIONS)
            return self._channel

    def _explain(self, failure: Any) -> BattenError:
        code, details = failure.code().name, failure.details() or ""
        if code != "UNAVAILABLE" and not details.startswith(_BROKEN_BY_PROXY):
            return error_for(code, details)
        # A channel that has failed waits ever longer to try again, so the next call gets a new one.
        with self._lock:
            self._channel = None
        # With a request's id, the server itself has said what it lacks.
        answered = "x-request-id" in dict(failure.trailing_metadata() or ())
        state = "cannot serve this now" if answered else "is not answering"
        return Unavailable(f"the server at {self._settings.address} {state}: {details}")
