"""One matrix, vector, integer vector or Posterior in Kaldi's binary or text form."""

import itertools
import math
import os
import stat
import struct
from io import BufferedReader, FileIO

import numpy as np

from fenone.base import limits
from fenone.io import compressed

BINARY_MARK = b"\0B"
_PLAIN = {"FM": "<f4", "DM": "<f8", "FV": "<f4", "DV": "<f8"}
_SIZED_INT = np.dtype([("size", "u1"), ("value", "<i4")])
_CHUNK = 1 << 24


class MalformedError(Exception):
    """The bytes are not the expected object. The table reader adds the file and the key."""


def _cut_off(size: int, found: int) -> MalformedError:
    return MalformedError(f"is cut off: {size} more bytes were expected and {found} found")


def read_exactly(stream: BufferedReader, size: int) -> bytes:
    """Read in chunks, so that a damaged header cannot claim memory that the file does not fill."""
    if size > _CHUNK and isinstance(stream.raw, FileIO):
        status = os.fstat(stream.fileno())
        if stat.S_ISREG(status.st_mode) and (found := status.st_size - stream.tell()) < size:
            raise _cut_off(size, found)
    parts, left = [], size
    while left > 0 and (part := stream.read(min(left, _CHUNK))):
        parts.append(part)
        left -= len(part)
    if left:
        raise _cut_off(size, size - left)
    return b"".join(parts)


def read_line(stream: BufferedReader) -> bytes:
    line = stream.readline(longest := limits.LINE.usual)
    if len(line) == longest and not line.endswith(b"\n"):
        line += stream.readline(limits.LINE.most - longest + 1)
        if len(line) > limits.LINE.most and not line.endswith(b"\n"):
            raise limits.LINE.refusal("a line")
    return line


def is_binary(stream: BufferedReader) -> bool:
    """Whether a binary object follows. If so, its mark is consumed."""
    first = stream.peek(1)[:1]
    if not first:
        raise MalformedError("is cut off after its key")
    if first == b"\0" and read_exactly(stream, 2) != BINARY_MARK:
        raise MalformedError("has a damaged header")
    return first == b"\0"


def _read_size(stream: BufferedReader) -> int:
    width, size = struct.unpack("<bi", read_exactly(stream, 5))
    if width != 4 or size < 0:
        raise MalformedError("has a damaged size in its header")
    return size


def _check_shape(*shape: int) -> None:
    """Rows without columns take no bytes, so a damaged header could claim any number of them."""
    if min(shape) < 0 or (shape[0] and not shape[-1]):
        raise MalformedError("has a damaged size in its header")
    limits.ARRAY.check(max(math.prod(shape), *shape), "the size in its header")


def _read_binary(stream: BufferedReader) -> np.ndarray:
    if stream.peek(1)[:1] == b"\x04":
        _check_shape(size := _read_size(stream))
        items = np.frombuffer(read_exactly(stream, 5 * size), _SIZED_INT)
        if (items["size"] != 4).any():
            raise MalformedError("is not a vector of 32-bit integers")
        return items["value"].astype(np.int32)
    head = read_exactly(stream, 3)
    token = (head if head.endswith(b" ") else head + read_exactly(stream, 1)).decode("latin-1").rstrip()
    if token in _PLAIN:
        kind = np.dtype(_PLAIN[token])
        shape = (_read_size(stream), _read_size(stream)) if token[1] == "M" else (_read_size(stream),)
        _check_shape(*shape)
        data = read_exactly(stream, kind.itemsize * math.prod(shape))
        return np.frombuffer(data, kind).reshape(shape).copy()
    if token in ("CM", "CM2", "CM3"):
        least, span, rows, columns = compressed.HEADER.unpack(read_exactly(stream, compressed.HEADER.size))
        _check_shape(rows, columns)
        data = read_exactly(stream, compressed.payload_size(token, rows, columns))
        with np.errstate(all="ignore"):
            return compressed.decompress(token, least, span, rows, columns, data)
    raise MalformedError(f"is of type {token!r}, which is not a matrix or a vector")


def _through_bracket(stream: BufferedReader) -> bytes:
    """Up to the end of the line that has the next ']'."""
    parts, size, most = [], 0, limits.TEXT_ARRAY.most
    while (end := (ahead := stream.peek(1)).find(b"]")) < 0:
        if not ahead:
            raise MalformedError("is cut off before its closing ']'")
        parts.append(stream.read(len(ahead)))
        if (size := size + len(ahead)) > most:
            raise limits.TEXT_ARRAY.refusal("its text")
    return b"".join([*parts, stream.read(end), read_line(stream)])


def _read_text(stream: BufferedReader) -> np.ndarray:
    text = read_line(stream)
    if not text.lstrip().startswith(b"["):
        if not text.endswith(b"\n"):
            raise MalformedError("may be cut off: its line has no line break at the end")
        return np.array([int(field) for field in text.split()], np.int32)
    text += b"" if b"]" in text else _through_bracket(stream)
    body, _, after = text.lstrip()[1:].partition(b"]")
    if after.strip():
        raise MalformedError("has more text on the line of its closing ']'")
    if b"\n" not in body and b"\r" not in body:
        return np.array(body.split(), np.float64)
    rows = [fields for line in body.splitlines() if (fields := line.split())]
    if len({len(row) for row in rows}) > 1:
        raise MalformedError("has rows of different lengths")
    return np.array(rows, np.float64).reshape(len(rows), len(rows[0]) if rows else 0)


def read_array(stream: BufferedReader) -> np.ndarray:
    """Whatever array follows, in its stored type. Text gives float64 or int32."""
    if is_binary(stream):
        return _read_binary(stream)
    try:
        return _read_text(stream)
    except (ValueError, OverflowError) as error:
        raise MalformedError("holds something that is not a number") from error


def read_matrix(stream: BufferedReader) -> np.ndarray:
    array = read_array(stream)
    if array.dtype.kind != "f":
        raise MalformedError("is an integer vector where a matrix is needed")
    return array if array.ndim == 2 else array.reshape(min(len(array), 1), len(array))


def read_integers(stream: BufferedReader) -> np.ndarray:
    array = read_array(stream)
    if array.dtype.kind != "i":
        raise MalformedError("holds floats where an integer vector is needed")
    return array


def _text(array: np.ndarray) -> str:
    if array.dtype.kind in "iu":
        return "".join(f"{value} " for value in array.tolist()) + "\n"
    number = "%.17g " if array.dtype == np.float64 else "%.9g "  # enough digits to read back exactly
    if array.ndim == 1 or not array.size:
        return " [ " + number * array.size % tuple(array.ravel().tolist()) + "]\n"
    row = "\n  " + number * array.shape[1]
    return " [" + "".join(row % tuple(values) for values in array.tolist()) + "]\n"


def _sized(values: np.ndarray) -> bytes:
    """A binary object of 32-bit values, each after its size."""
    items = np.empty(len(values), _SIZED_INT)
    items["size"], items["value"] = 4, values
    return BINARY_MARK + items.tobytes()


def encode_integer(value: int, binary: bool) -> bytes:
    return BINARY_MARK + struct.pack("<bi", 4, value) if binary else f"{value} \n".encode()


def encode_array(array: np.ndarray, binary: bool, compression: str = "") -> bytes:
    """Kaldi's form of an array. `compression` is "", "CM", "CM2", "CM3", or "auto" for Kaldi's choice."""
    integers = array.dtype.kind in "iu"
    if array.ndim not in ((1,) if integers else (1, 2)):
        raise ValueError(f"Kaldi tables cannot hold a {array.dtype} array of shape {array.shape}")
    if integers and (array != array.astype(np.int32)).any():
        raise ValueError("Kaldi tables cannot hold integers of more than 32 bits")
    if not binary:
        return _text(array).encode()
    if integers:
        return _sized(np.append(len(array), array))
    if compression and array.ndim == 2 and array.size and np.abs(array).max() < compressed.LARGEST:
        automatic = "CM" if len(array) > 8 else "CM2"
        return BINARY_MARK + compressed.compress(array, automatic if compression == "auto" else compression)
    token = ("D" if array.dtype == np.float64 else "F") + ("M" if array.ndim == 2 else "V")
    sizes = b"".join(struct.pack("<bi", 4, size if array.size else 0) for size in array.shape)
    return BINARY_MARK + token.encode() + b" " + sizes + array.astype(_PLAIN[token], copy=False).tobytes()


def encode_posteriors(entries: tuple[int, np.ndarray, np.ndarray, np.ndarray], binary: bool) -> bytes:
    """Kaldi's Posterior, from the number of frames and each entry's frame (in order), number and weight."""
    count, frames, numbers, weights = entries
    sizes, weights = np.bincount(frames, minlength=count), weights.astype("<f4")
    if not binary:
        pairs = (f"{number} {weight:.7g} " for number, weight in zip(numbers.tolist(), weights.tolist(), strict=True))
        return ("".join(f"[ {''.join(itertools.islice(pairs, size))}] " for size in sizes.tolist()) + "\n").encode()
    values = np.column_stack((numbers.astype("<i4"), weights.view("<i4"))).ravel()
    return _sized(np.append(count, np.insert(values, 2 * (np.cumsum(sizes) - sizes), sizes)))
