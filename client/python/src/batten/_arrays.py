"""Between the API's Array and NumPy."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from . import v1

Numbers = NDArray[Any]

_DTYPES = {
    v1.ScalarType.Value("SCALAR_TYPE_FLOAT64"): "<f8",
    v1.ScalarType.Value("SCALAR_TYPE_FLOAT32"): "<f4",
    v1.ScalarType.Value("SCALAR_TYPE_UINT32"): "<u4",
}
_TYPES = {dtype: scalar for scalar, dtype in _DTYPES.items()}
_VARINT, _BYTES = 0, 2


def to_numpy(array: v1.Array, data: memoryview | None = None) -> Numbers:
    """A read-only view of the array's data, or of `data` in its place."""
    values = np.frombuffer(array.data if data is None else data, _DTYPES.get(array.type, "<f8"))
    return values.reshape(array.rows, array.columns)


def to_message(values: ArrayLike, dtype: str = "<f8") -> v1.Array:
    """A flat list becomes one column."""
    table = np.asarray(values, dtype)
    if table.ndim > 2:
        raise ValueError(f"an array needs a row for each point, but has the shape {table.shape}")
    rows, columns = table.shape if table.ndim == 2 else (table.size, 1)
    return v1.Array(type=_TYPES[dtype], rows=rows, columns=columns, data=table.tobytes())


def _varint(data: memoryview, at: int) -> tuple[int, int]:
    value = shift = 0
    while True:
        value |= (data[at] & 0x7F) << shift
        at, shift = at + 1, shift + 7
        if data[at - 1] < 0x80:
            return value, at


def _fields(data: memoryview) -> Iterator[tuple[int, int, int, int]]:
    """Each field's number, and where it starts, where its content starts, and where it ends."""
    end = 0
    while end < len(data):
        start = end
        key, content = _varint(data, start)
        if key & 7 == _VARINT:
            end = _varint(data, content)[1]
        elif key & 7 == _BYTES:
            size, content = _varint(data, content)
            end = content + size
        else:
            end = content + (8 if key & 7 == 1 else 4)
        yield key >> 3, start, content, end


def _take_out(data: memoryview, field: int) -> tuple[bytes, memoryview]:
    """A serialized message without one of its fields, and that field's content."""
    for number, start, content, end in _fields(data):
        if number == field:
            return bytes(data[:start]) + bytes(data[end:]), data[content:end]
    return bytes(data), data[:0]


def parse_evaluation(message: bytes) -> tuple[v1.EvaluateResponse, Numbers]:
    """Leaves the numbers where they are. The protobuf library would copy them twice."""
    rest, array = _take_out(memoryview(message), v1.EvaluateResponse.VALUES_FIELD_NUMBER)
    shape, data = _take_out(array, v1.Array.DATA_FIELD_NUMBER)
    return v1.EvaluateResponse.FromString(rest), to_numpy(v1.Array.FromString(shape), data)


def parse_rows(message: bytes, answer: Any) -> tuple[Any, Numbers | None]:
    """The same for a message that may hold `rows`."""
    rest, array = _take_out(memoryview(message), answer.ROWS_FIELD_NUMBER)
    shape, data = _take_out(array, v1.Array.DATA_FIELD_NUMBER)
    return answer.FromString(rest), to_numpy(v1.Array.FromString(shape), data) if array else None


def _length_prefix(field: int, length: int) -> bytes:
    prefix = bytearray([field << 3 | _BYTES])
    while length >= 0x80:
        prefix.append(length & 0x7F | 0x80)
        length >>= 7
    return bytes(prefix) + bytes([length])


class WithRows:
    """A request with one more field, of rows. The protobuf library would copy them four times."""

    def __init__(self, request: Any, field: int, rows: Numbers) -> None:
        self._rows = np.ascontiguousarray(rows, "<f8")
        if rows.ndim != 2:
            raise ValueError(f"an array needs a row for each point, but has the shape {rows.shape}")
        array = v1.Array(type=_TYPES["<f8"], rows=len(rows), columns=rows.shape[1])
        head = array.SerializeToString() + _length_prefix(array.DATA_FIELD_NUMBER,
                                                          self._rows.nbytes)
        self._head = (request.SerializeToString()
                      + _length_prefix(field, len(head) + self._rows.nbytes) + head)

    def SerializeToString(self) -> bytes:
        return b"".join([self._head, self._rows.ravel().data])
