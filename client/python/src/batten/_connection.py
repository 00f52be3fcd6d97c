"""Calls over gRPC, with statuses as exceptions."""

import contextlib
import threading
from collections.abc import Callable, Generator, Iterable, Iterator
from typing import Any, TypeVar

import grpc
from google.protobuf.message import Message

from .errors import BattenError, Unavailable, error_for

M = TypeVar("M", bound=Message)
OnProgress = Callable[[str, float], object]

_OPTIONS = [
    ("grpc.max_receive_message_length", -1),
    ("grpc.service_config_disable_resolution", 1),
    ("grpc.enable_retries", 0),
    ("grpc.use_local_subchannel_pool", 1),
    # Reads a stream on the caller's thread, instead of handing each message over.
    ("SingleThreadedUnaryStream", 1),
]


class Connection:
    """A method is named like "Models/Get"."""

    def __init__(self, address: str, timeout: float | None, on_progress: OnProgress | None) -> None:
        self.address = address
        self._timeout = timeout
        self._on_progress = on_progress
        self._lock = threading.Lock()
        self._channel: Any = None

    def close(self) -> None:
        with self._lock:
            channel, self._channel = self._channel, None
        if channel is not None:
            channel.close()

    def report(self, stage: str, fraction: float) -> None:
        if self._on_progress:
            self._on_progress(stage, fraction)

    def call(self, method: str, request: Message, answer: type[M]) -> M:
        with self._open("unary_unary", method) as start:
            message = start(request.SerializeToString(), timeout=self._timeout)
        response: M = answer.FromString(message)
        return response

    def raw_stream(self, method: str, request: Message) -> Generator[bytes, None, None]:
        """Closing the generator cancels the call."""
        with self._open("unary_stream", method) as start:
            call = start(request.SerializeToString(), timeout=self._timeout)
            try:
                yield from call
            finally:
                call.cancel()

    def stream(self, method: str, request: Message, answer: type[M]) -> Generator[M, None, None]:
        """Leaves out the messages of progress, and reports them."""
        has_progress = "progress" in answer.DESCRIPTOR.fields_by_name
        with contextlib.closing(self.raw_stream(method, request)) as messages:
            for message in messages:
                response: Any = answer.FromString(message)
                if has_progress and response.HasField("progress"):
                    self.report(response.progress.stage, response.progress.fraction)
                else:
                    yield response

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

        with self._open("stream_stream", method) as start:
            call = start(serialized(), timeout=self._timeout)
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

    @contextlib.contextmanager
    def _open(self, kind: str, method: str) -> Iterator[Any]:
        with self._lock:
            if self._channel is None:
                self._channel = grpc.insecure_channel(self.address, _OPTIONS)
            channel = self._channel
        try:
            yield getattr(channel, kind)(f"/batten.v1.{method}")
        except grpc.RpcError as failure:
            raise self._explain(failure) from None

    def _explain(self, failure: Any) -> BattenError:
        if failure.code() != grpc.StatusCode.UNAVAILABLE:
            return error_for(failure.code().name, failure.details())
        # A channel that has failed waits ever longer to try again, so the next call gets a new one.
        with self._lock:
            self._channel = None
        return Unavailable(f"the server at {self.address} is not answering: {failure.details()}")
