"""An exception for each status that the server returns."""

from typing import Any


class BattenWarning(UserWarning):
    """Something that the user should know of a result."""


class FitWarning(BattenWarning):
    """Something about a fit that its tolerance does not tell, such as an overshoot."""


class BattenError(Exception):
    """A failed call.

    `code` is the status's name, such as "NOT_FOUND". If `evaluate` or `tessellate` fails in
    mid-stream, `partial` holds what had come.
    """

    code = "UNKNOWN"
    partial: Any = None


class Aborted(BattenError):
    """The etag is stale."""

    code = "ABORTED"


class AlreadyExists(BattenError):
    code = "ALREADY_EXISTS"


class Cancelled(BattenError):
    code = "CANCELLED"


class DataLoss(BattenError):
    code = "DATA_LOSS"


class DeadlineExceeded(BattenError, TimeoutError):
    code = "DEADLINE_EXCEEDED"


class FailedPrecondition(BattenError):
    """The model does not suit the request."""

    code = "FAILED_PRECONDITION"


class InvalidArgument(BattenError, ValueError):
    code = "INVALID_ARGUMENT"


class NotFound(BattenError, LookupError):
    code = "NOT_FOUND"


class OutOfRange(BattenError, ValueError):
    code = "OUT_OF_RANGE"


class PermissionDenied(BattenError):
    code = "PERMISSION_DENIED"


class ResourceExhausted(BattenError):
    code = "RESOURCE_EXHAUSTED"


class Unauthenticated(BattenError):
    code = "UNAUTHENTICATED"


class Unavailable(BattenError, ConnectionError):
    """The server is away. The client works again as soon as it is back."""

    code = "UNAVAILABLE"


class Unimplemented(BattenError):
    code = "UNIMPLEMENTED"


_BY_CODE = {kind.code: kind for kind in BattenError.__subclasses__()}


def error_for(code: str, message: str) -> BattenError:
    error = _BY_CODE.get(code, BattenError)(message)
    error.code = code
    return error
