"""The last verdict that a step is up to date, with the stamp of every file that it rested on.

Importing the option parser takes five times as long as starting Python. So if the same call finds every stamp
unchanged, the verdict is repeated without that. Any difference leads to the full check, never to a verdict.
"""
# pathlib is among what is too slow to import.
# ruff: noqa: PTH109, PTH116, PTH118, PTH123

import os
import sys
import time

_HEADING = "fenone shortcut 1"
_SETTINGS = ("FENONE_ENCODING", "FENONE_FORCE", "FENONE_PLAN")

MISSING = "missing"
STARTED = time.time()

Probe = tuple[str, str]  # a file and "", or a folder and a pattern with one *

call: list[str] = []  # what this process was asked to do; empty if it did not begin in `main`
configs: dict[str, bool] = {}  # the files of options that it looked for, and whether each was there


def status_of(path: "str | os.PathLike[str]") -> os.stat_result | None:
    try:
        return os.stat(path)
    except (OSError, ValueError):
        return None


def stamp(status: os.stat_result | None) -> str:
    """This includes the time of the last change of status, which no program can set back."""
    return f"{status.st_ino}:{status.st_size}:{status.st_mtime_ns}:{status.st_ctime_ns}" if status else MISSING


def matches(folder: str, pattern: str) -> list[str]:
    """The names of a folder's visible files that match a pattern with one *."""
    first, _, last = pattern.partition("*")
    try:
        entries = [each for each in os.scandir(folder) if each.name.startswith(first) and each.name.endswith(last)]
    except (OSError, ValueError):
        return []
    return sorted(each.name for each in entries if not each.name.startswith(".") and each.is_file())


def _look(path: str, pattern: str) -> str:
    return "/".join(matches(path, pattern)) if pattern else stamp(status_of(path))


def file_name() -> str:
    return f"{call[0]}.shortcut"


def encode(said: str, printed: str, found: dict[Probe, str]) -> bytes:
    fields = [_HEADING, repr(call), said, printed, *(each for probe in found for each in (*probe, found[probe]))]
    return "\0".join([*fields, "end"]).encode(errors="surrogateescape")


def _verdict(path: str) -> list[str]:
    try:
        with open(path, "rb") as file:
            fields = file.read().decode(errors="surrogateescape").split("\0")
    except (OSError, ValueError):
        return []
    whole = fields[:2] == [_HEADING, repr(call)] and fields[-1] == "end" and len(fields) % 3 == 2
    same = whole and all(_look(*fields[n : n + 2]) == fields[n + 2] for n in range(4, len(fields) - 1, 3))
    return fields[2:4] if same else []


def take(program: str, name: str, words: list[str]) -> bool:
    """Repeat the verdict on this call, if there is one and it still holds."""
    try:
        call[:] = [name, os.getcwd(), __file__, *(os.environ.get(each, "") for each in _SETTINGS), *words]
    except OSError:
        return False
    # Which word is the output is not known without the parser.
    for folder in (*reversed(words), *map(os.path.dirname, words[-1:])):
        if verdict := _verdict(os.path.join(folder, ".fenone", file_name())):
            for stream, text in ((sys.stderr, f"{program}: {verdict[0]}\n"), (sys.stdout, verdict[1])):
                try:
                    os.write(stream.fileno(), text.encode(errors="backslashreplace"))
                except BrokenPipeError:
                    sys.exit(141)
            return True
    return False
