"""Unpacking gzip, bzip2 and xz as they are read, with a limit on how far they may swell."""

import gzip
import io
import re
import zlib
from typing import IO, Any, cast

from fenone.base import limits
from fenone.base.errors import FenoneError

_MAGIC = re.compile(rb"(?P<gzip>\x1f\x8b)|(?P<bzip2>BZh[1-9]1AY&SY)|(?P<xz>\xfd7zXZ\0)")
_FREE = 1 << 22  # bytes that any file may unpack to


class _Counted(io.RawIOBase):
    def __init__(self, stream: io.BufferedReader) -> None:
        self._stream, self.count = stream, 0

    def read(self, size: int = -1) -> bytes:
        data = self._stream.read(size)
        self.count += len(data)
        return data


class _Unpacked(io.RawIOBase):
    def __init__(self, stream: io.BufferedReader, kind: str, name: str) -> None:
        self._kind, self._name, self._packed, self._count = kind, name, _Counted(stream), 0
        self._errors: tuple[type[Exception], ...] = (EOFError, OSError, zlib.error)
        source = cast(IO[bytes], self._packed)
        if kind == "gzip":
            self._file: io.BufferedIOBase = gzip.GzipFile(fileobj=source, mode="rb")
        elif kind == "bzip2":
            import bz2  # some builds of Python lack these two

            self._file = bz2.BZ2File(source)
        else:
            import lzma

            self._file, self._errors = lzma.LZMAFile(source), (*self._errors, lzma.LZMAError)  # noqa: SIM115

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: Any) -> int:
        try:
            size = self._file.readinto1(buffer)
        except self._errors as error:
            cause = f"the {self._kind} data is cut off or damaged"
            raise FenoneError(cause, self._name, remedy="Copy or make the file again") from error
        self._count += size
        swelling = (self._count - _FREE) // self._packed.count
        if swelling > limits.EXPANSION.usual and swelling > limits.EXPANSION.most:
            raise limits.EXPANSION.refusal(f"what the {self._kind} data unpacks to", self._name)
        return size


def unpacked(stream: io.BufferedReader, name: str) -> io.BufferedReader:
    """The stream itself or, if it is packed, what it unpacks to."""
    magic = _MAGIC.match(stream.peek(10))
    return io.BufferedReader(_Unpacked(stream, str(magic.lastgroup), name), 1 << 16) if magic else stream
