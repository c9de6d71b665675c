"""Kaldi's archives and scp files, streamed. A cut-off archive or a failed pipe is an error."""

import re
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from io import BufferedReader
from pathlib import Path
from typing import Any, Generic, Self, TypeVar

import numpy as np

from fenone.base.errors import FenoneError, UsageError
from fenone.base.log import log
from fenone.io.objects import MalformedError, encode_array, read_array
from fenone.io.specifiers import Specifier, parse_specifier
from fenone.io.streams import (
    STANDARD_OUTPUT,
    Name,
    describe,
    is_input_pipe,
    is_output_pipe,
    open_file,
    open_input,
    open_output,
)
from fenone.io.text import as_utf8, normalize, read_keyed, read_lines, split_key

T = TypeVar("T")
Decode = Callable[[BufferedReader], T]
Encode = Callable[[Any, bool], bytes]
Table = str | Path | Specifier

_REMAKE = "Make the archive again, and check that the disk is not full"
_LONGEST_KEY = 4096
_KEY = re.compile(r"[^\0-\x20\s]+")
_KEY_END = re.compile(rb"[\0-\x20]")
_ENTRY = re.compile(r"(?P<file>.*?)(?::(?P<offset>\d{1,18}))?(?:\[(?P<range>[\d:, ]*)\])?", re.DOTALL)


def _read_key(stream: BufferedReader) -> str | None:
    while (first := stream.peek(1)[:1]).isspace():
        stream.read(len(ahead := stream.peek(1)) - len(ahead.lstrip()))
    if not first:
        return None
    key = b""
    while not (end := _KEY_END.search(ahead := stream.peek(1)[:256])):
        if not ahead or len(key) > _LONGEST_KEY:
            raise MalformedError("is cut off in its key" if not ahead else "has no key")
        key += stream.read(len(ahead))
    key += stream.read(end.start())
    if not end[0].isspace():
        raise MalformedError("has no key, so this may not be an archive")
    if end[0] in b" \t":
        stream.read(1)
    try:
        return normalize(key.decode("utf-8-sig"))
    except UnicodeError:
        raise MalformedError("has a key that is not UTF-8, so this may not be an archive") from None


def _read_archive(name: Name, decode: Decode[T]) -> Iterator[tuple[str, T]]:
    with open_input(name) as opened:
        stream, entry = as_utf8(opened, name), "the first entry"
        try:
            while (key := _read_key(stream)) is not None:
                entry = f"the entry '{key}'"
                yield key, decode(stream)
                entry = f"the entry after '{key}'"
        except MalformedError as error:
            raise FenoneError(f"{entry} {error}", describe(name), remedy=_REMAKE) from error
        except FenoneError as error:
            if error.file is not None:
                raise
            raise FenoneError(f"{entry}: {error.cause}", describe(name), remedy=error.remedy) from error


def _cut(array: Any, text: str, entry: str) -> Any:
    """Apply `first:last` or `first:last,first:last`; both ends are included."""
    parts = text.replace(" ", "").split(",")
    shape = getattr(array, "shape", ())
    cuts = []
    for axis, part in enumerate(parts[: len(shape)]):
        if part in ("", ":"):
            cuts.append(slice(None))
        elif ends := re.fullmatch(r"(\d{1,18}):(\d{1,18})", part):
            first, last = int(ends[1]), int(ends[2])
            slack = 3 if axis == 0 else 0  # Kaldi's allowance for row numbers rounded from times
            if first <= last < shape[axis] + slack and first < shape[axis]:
                cuts.append(slice(first, last + 1))
    if len(cuts) != len(parts):
        cause = f"the range [{text}] does not fit an object of shape {shape}"
        raise FenoneError(cause, entry, remedy="Write [first:last] or [first:last,first:last], from 0")
    return array[tuple(cuts)].copy()


class EntryReader(Generic[T]):
    """Reads what scp entries point to (`file`, `file:offset`, `command |`, each with a `[range]`)."""

    def __init__(self, decode: Decode[T]) -> None:
        self._decode = decode
        self._name = ""
        self._file: BufferedReader | None = None

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        if self._file is not None:
            self._file.close()

    def _at(self, name: str, offset: int) -> BufferedReader:
        if self._file is None or name != self._name:  # neighbours are usually in one archive
            self.__exit__()
            self._file, self._name = None, name
            self._file = open_file(name)
        if not self._file.seekable():
            raise FenoneError("an offset cannot point into a pipe", name, remedy="Write the archive to a plain file")
        self._file.seek(min(offset, 1 << 40))
        return self._file

    def _parse(self, stream: BufferedReader, entry: str) -> T:
        try:
            return self._decode(stream)
        except MalformedError as error:
            raise FenoneError(f"the object {error}", entry, remedy=_REMAKE) from error
        except FenoneError as error:
            raise FenoneError(error.cause, entry, remedy=error.remedy) from error

    def read(self, entry: str) -> T:
        parts = _ENTRY.fullmatch(entry)
        assert parts is not None
        if parts["offset"] is None or is_input_pipe(parts["file"]):
            with open_input(parts["file"]) as stream:
                value = self._parse(stream, entry)
        else:
            value = self._parse(self._at(parts["file"], int(parts["offset"])), entry)
        return value if parts["range"] is None else _cut(value, parts["range"], entry)


def _read_script(name: Name, decode: Decode[T], permissive: bool) -> Iterator[tuple[str, T]]:
    with EntryReader(decode) as reader:
        for number, line in read_lines(name, composed=False):
            key, entry = split_key(line)
            try:
                if not entry:
                    raise FenoneError("no file follows the key", remedy="Write KEY FILE[:OFFSET]")
                value = reader.read(entry)
            except FenoneError as error:
                cause = f"'{key}': " + (f"{error.file}: " if error.file else "") + error.cause
                if not permissive:
                    raise FenoneError(cause, describe(name), number, remedy=error.remedy) from error
                log.warning(f"skipped {cause}")
            else:
                yield key, value


def read_objects(table: Table, decode: Decode[T]) -> Iterator[tuple[str, T]]:
    """Yield the (key, object) pairs of a table whose objects `decode` reads."""
    spec = parse_specifier(table)
    if spec.ark is not None and spec.scp is not None:
        raise UsageError(f"'{table}' is for writing", remedy="Read from either ark:FILE or scp:FILE")
    if spec.scp is not None:
        return _read_script(spec.scp, decode, spec.permissive)
    assert spec.ark is not None
    return _read_archive(spec.ark, decode)


def read_table(rspecifier: str | Path) -> Iterator[tuple[str, np.ndarray]]:
    """Yield the (key, array) pairs of a Kaldi table of matrices, vectors or integer vectors."""
    return read_objects(rspecifier, read_array)


def read_object(name: str, decode: Decode[T]) -> T:
    """Read a file that holds one object and no key."""
    with EntryReader(decode) as reader:
        return reader.read(name)


def read_text_table(name: str) -> dict[str, str]:
    """Read `key value` lines from a file, or from `ark:FILE` as Kaldi's commands write it."""
    spec = parse_specifier(name) if name.startswith(("ark:", "ark,")) else Specifier(ark=name)
    assert spec.ark is not None
    return read_keyed(spec.ark)


def _can_be_indexed(ark: Name) -> bool:
    return not (ark in STANDARD_OUTPUT or is_output_pipe(ark) or str(ark).endswith(".gz"))


@contextmanager
def write_objects(table: Table, encode: Encode) -> Iterator[Callable[[str, Any], int]]:
    """Yield `write(key, object)`, which returns the object's offset. Files appear when the block ends."""
    spec = parse_specifier(table)
    with ExitStack() as stack:
        if spec.ark is None:  # Kaldi's `scp:` for writing: the scp says where each object goes
            assert spec.scp is not None
            targets = read_keyed(spec.scp, verbatim=True)
        elif spec.scp is not None and not _can_be_indexed(spec.ark):
            raise UsageError(f"an scp cannot point into '{spec.ark}'", remedy="Write the archive to a plain file")
        else:
            # The index is opened first so that it is renamed last.
            index = None if spec.scp is None else stack.enter_context(open_output(spec.scp))
            archive = stack.enter_context(open_output(spec.ark))
        position = 0

        def write(key: str, value: Any) -> int:
            nonlocal position
            if not _KEY.fullmatch(key):
                remedy = "Use an id without spaces or control characters"
                raise FenoneError(f"{key!r} cannot be a table's key", remedy=remedy)
            head, body = key.encode() + b" ", encode(value, spec.binary)
            if spec.ark is None:
                if key not in targets:
                    raise FenoneError(f"'{key}' has no line", spec.scp, remedy="Add one that names its file")
                with open_output(targets[key]) as file:
                    file.write(body)
                return 0
            offset = position + len(head)
            archive.write(head + body)
            position = offset + len(body)
            if index is not None:
                index.write(f"{key} {spec.ark}:{offset}\n".encode(errors="surrogateescape"))
            return offset

        yield write


@contextmanager
def write_table(wspecifier: str | Path, *, compression: str = "") -> Iterator[Callable[[str, np.ndarray], int]]:
    """Yield `write(key, array)` for a Kaldi table. Its files appear only if the block succeeds.

    `compression` is "" (none), "CM", "CM2", "CM3", or "auto" for Kaldi's default choice.
    """
    if compression not in ("", "auto", "CM", "CM2", "CM3"):
        raise ValueError(f"unknown compression {compression!r}")
    with write_objects(wspecifier, lambda array, binary: encode_array(array, binary, compression)) as write:
        yield write
