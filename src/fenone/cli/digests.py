"""Digests of files' contents, which do not depend on where the files are.

A file is read again only if its stamp has changed, which it does even if an edit keeps the size and the time.
"""

import functools
import hashlib
import os
import re
import stat
import time
from collections.abc import Callable, Iterable
from pathlib import Path

from fenone.cli.shortcut import MISSING, Probe, stamp, status_of
from fenone.corpus.place import follower, split_entry
from fenone.io.streams import locate
from fenone.io.text import read_lines

TICK = 0.02  # seconds: two changes this close together may get one time
_COARSE_TICK = 2.0  # the same, on a file system that keeps whole seconds
_LARGE_AUDIO = 1 << 30  # bytes behind one wav.scp
_WORD = r"""'([^']*)'|"([^"]*)"|([^\s|;<>()'"]+)"""


def digest_of(texts: Iterable[str]) -> str:
    return hashlib.sha256("\n".join(texts).encode(errors="surrogateescape")).hexdigest()[:32]


def is_settled(status: os.stat_result, moment: float) -> bool:
    """Whether this is a plain file, and any change after `moment` is sure to give it another stamp."""
    tick = TICK if status.st_ctime_ns % 10**9 else _COARSE_TICK
    return stat.S_ISREG(status.st_mode) and moment - status.st_ctime > tick


def _read(path: str | Path) -> str:
    try:
        with open(path, "rb") as file:  # noqa: PTH123
            return hashlib.file_digest(file, "sha256").hexdigest()[:32]
    except OSError:
        return MISSING  # the step will say why


def _scan_script(path: Path) -> tuple[str, list[str]]:
    """A digest of an scp file with numbers in the place of its folders, and the files that it points to."""
    follow, is_file = follower(path.parent) or str, functools.cache(os.path.isfile)
    files: dict[str, int] = {}
    lines = []
    for _, line in read_lines(path, composed=False):
        key, *rest = line.split(None, 1)
        if rest and line.endswith("|"):
            for word in map("".join, re.findall(_WORD, rest[0])):
                for name in filter(is_file, (word, word.rpartition(":")[2])):
                    files.setdefault(name, len(files))
        elif rest:
            name, suffix = split_entry(follow(rest[0]))
            line = f"{key} {files.setdefault(name, len(files))} {name.rpartition('/')[2]}{suffix}"
        lines.append(line)
    # The names are UTF-8, whatever the locale.
    return digest_of(lines), [locate(os.fsdecode(name.encode(errors="surrogateescape"))) for name in files]


class Digests:
    def __init__(self) -> None:
        self.known: dict[str, str] = {}  # by stamp, from earlier runs
        self.used: dict[str, str] = {}  # those worth keeping for the next run
        self.bytes_read = 0
        self.seen: dict[Probe, str] = {}  # each file's stamp, or "" where the stamp proves nothing
        self._scripts: dict[tuple[Path, str], tuple[str, list[str]]] = {}

    def _status(self, path: str | Path) -> os.stat_result | None:
        status = status_of(path)
        trusted = status is None or is_settled(status, time.time())
        self.seen[str(path), ""] = stamp(status) if trusted else ""
        return status

    def _recall(self, key: str, statuses: list[os.stat_result | None], compute: Callable[[], str]) -> str:
        if key not in self.known:
            settled = all(is_settled(each, time.time()) for each in statuses if each)
            digest = compute()
            if not settled or digest == MISSING:
                return digest
            self.known[key] = digest
        self.used[key] = self.known[key]
        return self.known[key]

    def _content(self, path: str | Path, status: os.stat_result | None) -> str:
        if status is None or stat.S_ISDIR(status.st_mode):
            return MISSING
        if not stat.S_ISREG(status.st_mode):
            return os.urandom(16).hex()  # a pipe can be read only once, so it is never the same
        self.bytes_read += status.st_size
        return _read(path)

    def _script(self, path: Path) -> tuple[str, list[str]]:
        key = path, stamp(status_of(path))
        if key not in self._scripts:
            self._scripts[key] = _scan_script(path)
        return self._scripts[key]

    def file(self, path: str | Path, name: str = "") -> str:
        """`name` is the file's final name, if it has a temporary one."""
        status = self._status(path)
        if status is None or not stat.S_ISREG(status.st_mode):
            return self._content(path, status)
        if (name or str(path)).endswith(".scp"):
            return self._recall(f"scp {stamp(status)}", [status], lambda: self._script(Path(path))[0])
        return self._recall(stamp(status), [status], lambda: self._content(path, status))

    def targets(self, script: Path) -> list[str]:
        return self._script(script)[1] if script.is_file() else []

    def behind(self, script: Path) -> str:
        """One digest of all the files that an scp file points to."""
        files = self.targets(script)
        if script.name != "wav.scp":
            return digest_of(map(self.file, files))
        statuses = [self._status(file) for file in files]
        if sum(each.st_size for each in statuses if each) > _LARGE_AUDIO:
            return digest_of(f"{each.st_size} {int(each.st_mtime)}" if each else MISSING for each in statuses)
        key = digest_of(map(stamp, statuses))
        return self._recall(key, statuses, lambda: digest_of(map(self._content, files, statuses)))


def digest_of_listing(folder: Path) -> str:
    """A digest of a folder's place and of the names of the files under it."""
    names = (f"{top}/{name}" for top, _, files in os.walk(folder.resolve(), followlinks=True) for name in files)
    return digest_of(sorted(names))
