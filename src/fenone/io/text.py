"""The one reader of users' text: byte-order marks, UTF-16, any line ending, any Unicode space."""

import codecs
import functools
import io
import math
import os
import re
import unicodedata
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from fenone.base import limits
from fenone.base.errors import FenoneError
from fenone.io.foreign import HEAD_SIZE, foreign_kind
from fenone.io.streams import Name, describe, is_input_pipe, open_input

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)
_UNDECODED = re.compile("[\0\udc80-\udcff]")
_RESAVE = "Save it as UTF-8, or name its encoding in FENONE_ENCODING (such as cp1252)"


def _encoding(head: bytes) -> str:
    for mark, encoding in _MARKS:
        if head.startswith(mark):
            return encoding
    if len(head) >= 4 and head[0] and head[2] and not (head[1] or head[3]):
        return "utf-16-le"
    if len(head) >= 4 and head[1] and head[3] and not (head[0] or head[2]):
        return "utf-16-be"
    return "utf-8"


def _decode_legacy(line: str, name: Name, number: int) -> str:
    """Read a line that is not UTF-8 in the encoding that the user named."""
    encoding = os.environ.get("FENONE_ENCODING")
    if "\0" in line:
        remedy = "Check the path; if it is text, save it as UTF-8"
        raise FenoneError("this is binary data, not text", describe(name), number, remedy=remedy)
    try:
        if encoding:
            return line.encode("utf-8", "surrogateescape").decode(encoding)
    except (LookupError, UnicodeError):
        pass
    raise FenoneError(f"this line is not {encoding or 'UTF-8'}", describe(name), number, remedy=_RESAVE)


def _damaged(encoding: str, name: Name, number: int | None = None) -> FenoneError:
    return FenoneError(f"the {encoding} text is cut off or damaged", describe(name), number, remedy="Save it as UTF-8")


class _Recoded(io.RawIOBase):
    def __init__(self, stream: io.BufferedReader, encoding: str, name: Name) -> None:
        self._encoding, self._name, self._rest = encoding, name, b""
        self._texts = codecs.iterdecode(iter(functools.partial(stream.read, 4096), b""), encoding)

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: Any) -> int:
        try:
            data = self._rest or next(self._texts, "").encode()
        except UnicodeError as error:
            raise _damaged(self._encoding, self._name) from error
        size = min(len(data), len(buffer))
        buffer[:size], self._rest = data[:size], data[size:]
        return size


def as_utf8(stream: io.BufferedReader, name: Name) -> io.BufferedReader:
    """For parsers of bytes: the stream itself or, if it is UTF-16 or UTF-32 text, the same in UTF-8."""
    encoding = _encoding(stream.peek(4)[:4])
    return stream if encoding == "utf-8" else io.BufferedReader(_Recoded(stream, encoding, name))


def normalize(text: str) -> str:
    """Compose accents, so that words which look the same are the same."""
    return text if text.isascii() else unicodedata.normalize("NFC", text)


def read_lines(name: Name, *, composed: bool = True, stripped: bool = True) -> Iterator[tuple[int, str]]:
    """Yield (line number, stripped line), leaving out blank lines.

    `composed=False` keeps accents as they are, for lines that hold file names.
    `stripped=False` keeps blank lines, and removes only each line's ending.
    """
    number, longest = 0, limits.LINE.most
    with open_input(name) as stream:
        if foreign := foreign_kind(head := stream.peek(HEAD_SIZE)[:HEAD_SIZE], describe(name)):
            raise foreign
        text = io.TextIOWrapper(stream, _encoding(head), "surrogateescape")
        try:
            for number, line in enumerate(iter(functools.partial(text.readline, longest + 1), ""), 1):
                if len(line) > longest and not line.endswith("\n"):
                    raise limits.LINE.refusal("this line", describe(name), number)
                if "\0" in line or not line.isascii():
                    if _UNDECODED.search(line):
                        line = _decode_legacy(line, name, number)
                    line = line.replace("\ufeff", "")  # concatenated files have marks inside
                    line = normalize(line) if composed else line
                if "\x1b[" in line:  # invisible on a terminal, yet part of an id or a word
                    remedy = "Make the file again without them, as with grep --color=never"
                    raise FenoneError("this line holds terminal colour codes", describe(name), number, remedy=remedy)
                line = line.removesuffix("\x1a")  # old DOS editors end a file with Ctrl-Z
                if line := line.strip() if stripped else line:
                    yield number, line.removesuffix("\n")
        except UnicodeError as error:
            raise _damaged(text.encoding, name, number + 1) from error
        finally:
            if not text.closed:
                text.detach()


def is_positive_number(text: str) -> bool:
    try:
        return 0 < float(text) < math.inf
    except ValueError:
        return False


def split_key(line: str) -> tuple[str, str]:
    """A line's first field, and the rest."""
    key, *rest = line.split(None, 1)
    return normalize(key), rest[0] if rest else ""


def line_of(key: str, name: Name) -> int | None:
    """The number of a key's line, for a message; None if the input cannot be read again."""
    if is_input_pipe(name) or not Path(name).is_file():
        return None
    return next((number for number, line in read_lines(name, composed=False) if split_key(line)[0] == key), None)


def read_keyed(name: Name, *, verbatim: bool = False) -> dict[str, str]:
    """Read `key value` lines. Spaces in a value are made single unless it is `verbatim`, as paths are."""
    table: dict[str, str] = {}
    first_line: dict[str, int] = {}
    for number, line in read_lines(name, composed=not verbatim):
        key, value = split_key(line)
        if first_line.setdefault(key, number) != number:
            cause = f"the id '{key}' is on line {first_line[key]} and again on line {number}"
            raise FenoneError(cause, describe(name), number, remedy="Remove or rename one of them")
        table[key] = value if verbatim else " ".join(value.split())
    return table
