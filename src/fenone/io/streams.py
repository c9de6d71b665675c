"""Kaldi's extended file names: a path, `-`, `command |` or `| command`.

A `Path` is always a file. Only a `str` can name a pipe, and only by being written as one.
"""

import gzip
import os
import re
import signal
import subprocess
import sys
import unicodedata
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from io import BufferedReader
from pathlib import Path
from typing import IO, cast

from fenone.base.errors import FenoneError, UsageError, visible
from fenone.io.atomic import atomic_path
from fenone.io.packed import unpacked

Name = str | Path

STANDARD_OUTPUT = ("-", "/dev/stdout")
CHECK_ENTRY = "Check the path, which counts from the current folder and takes no quotes or ~; end a command with |"
_SHELL = ["bash", "-o", "pipefail", "-c"]
# A later command in the pipeline, such as `head`, stopped reading: its choice, and no fault.
_READER_LEFT = (128 + signal.SIGPIPE, -signal.SIGPIPE)


def is_input_pipe(name: Name) -> bool:
    return isinstance(name, str) and name.rstrip().endswith("|")


def is_output_pipe(name: Name) -> bool:
    return isinstance(name, str) and name.lstrip().startswith("|")


def describe(name: Name) -> str:
    return "standard input" if name == "-" else str(name)


def _for_system(name: Name) -> str:
    """A name from a UTF-8 file keeps its bytes, even in a locale that cannot spell it."""
    try:
        os.fsencode(name)
    except UnicodeError:
        return os.fsdecode(str(name).encode(errors="surrogateescape"))
    return str(name)


def locate(path: Name) -> str:
    """The name to open. Copying to or from a Mac composes or decomposes accents in names, and not in lists of them."""
    name = _for_system(path)
    if name.isascii() or os.path.lexists(name):
        return name
    spellings = (_for_system(unicodedata.normalize(form, str(path))) for form in ("NFC", "NFD"))
    return next(filter(os.path.lexists, spellings), name)


def scp_entry(path: Path) -> str:
    """A file's entry in an scp, which reads back as that file and never as a command."""
    entry = os.fsencode(path.absolute()).decode(errors="surrogateescape")
    if re.search(r"[\n\r\ufeff\x1b\udc80-\udcff]|[|\s\x1a]$", entry):
        cause = "a name cannot be listed if it ends in | or a space, holds a line break, or is not UTF-8"
        raise FenoneError(cause, visible(entry), remedy="Rename the file or its folder")
    return entry


def open_file(path: Name, remedy: str = "Check the path") -> BufferedReader:
    try:
        return Path(locate(path)).open("rb")
    except (OSError, ValueError) as error:
        cause = getattr(error, "strerror", None) or str(error)
        raise FenoneError(f"cannot be read ({cause})", path, remedy=remedy) from error


def _pipe_failure(name: Name, status: int, said: str = "") -> FenoneError:
    cause = f"the pipe failed with status {status}" + (f" ({said})" if said else "")
    return FenoneError(cause, f"'{name}'", remedy="Run the command by itself to see why")


def _reading_command(name: str) -> list[str]:
    return [*_SHELL, _for_system(name).rstrip()[:-1]]


def read_pipe(name: str) -> bytes:
    """All that `command |` prints. Its messages are shown only if it fails."""
    done = subprocess.run(_reading_command(name), capture_output=True, stdin=subprocess.DEVNULL)
    if done.returncode and done.returncode not in _READER_LEFT:
        said = done.stderr.decode(errors="replace").strip().rpartition("\n")[2]
        raise _pipe_failure(name, done.returncode, said)
    return done.stdout


@contextmanager
def _input_pipe(name: str) -> Iterator[BufferedReader]:
    process = subprocess.Popen(_reading_command(name), stdout=subprocess.PIPE)
    stream = cast(BufferedReader, process.stdout)

    def check() -> None:
        stream.close()
        if process.wait() and process.returncode not in _READER_LEFT:
            raise _pipe_failure(name, process.returncode)

    try:
        yield stream
    except FenoneError:
        if not stream.peek(1):
            check()  # a failed command explains a cut-off stream better than the parser can
        raise
    else:
        check()
    finally:
        stream.close()
        process.terminate()
        process.wait()


@contextmanager
def _input_file(name: Name) -> Iterator[BufferedReader]:
    if name == "-":
        yield cast(BufferedReader, sys.stdin.buffer)
    else:
        with open_file(name) as stream:
            yield stream


@contextmanager
def open_input(name: Name) -> Iterator[BufferedReader]:
    """Open for reading, unpacking gzip, bzip2 and xz. Leaving the block raises if a pipe failed."""
    with _input_pipe(str(name)) if is_input_pipe(name) else _input_file(name) as stream:
        yield unpacked(stream, describe(name))


@contextmanager
def _output_pipe(name: str) -> Iterator[IO[bytes]]:
    process = subprocess.Popen([*_SHELL, name.lstrip()[1:]], stdin=subprocess.PIPE)
    stream = cast(IO[bytes], process.stdin)
    try:
        yield stream
        stream.flush()
    except BrokenPipeError:
        raise _pipe_failure(name, process.wait(), "it stopped reading") from None
    finally:
        with suppress(BrokenPipeError):
            stream.close()
        process.wait()
    if process.returncode:
        raise _pipe_failure(name, process.returncode)


@contextmanager
def open_output(name: Name) -> Iterator[IO[bytes]]:
    """Open for writing. A file appears when the block succeeds, gzipped if its name ends in .gz."""
    if name in STANDARD_OUTPUT:
        yield sys.stdout.buffer
        sys.stdout.buffer.flush()
    elif is_output_pipe(name):
        with _output_pipe(str(name)) as stream:
            yield stream
    elif is_input_pipe(name):
        raise UsageError(f"'{name}' is a pipe for reading", remedy="To write to a command, put the | before it")
    else:
        with atomic_path(Path(name)) as temporary, temporary.open("wb") as file:
            if str(name).endswith(".gz"):
                # No name and no time in the header, so that equal contents give equal files.
                with gzip.GzipFile("", "wb", 1, file, mtime=0) as packed:
                    yield cast(IO[bytes], packed)
            else:
                yield file
