"""Data directories that are moved or copied.

An scp file holds absolute paths, as Kaldi's tools need. So a data directory notes where it was written. Found
somewhere else, its entries follow it to each file that came along.
"""

import functools
import os
import re
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path

from fenone.io.atomic import atomic_path
from fenone.io.formats import PRIVATE, manifest_path, read_manifest, write_manifest

_SUFFIX = re.compile(r"(?::\d+)?(?:\[[\d:, ]*\])?$")
_LINE = re.compile(r"^([ \t]*\S+[ \t]+)(\S.*?)(?=\s*$)", re.MULTILINE)
_SCRIPTS = ("wav.scp", "feats.scp", "cmvn.scp", "vad.scp")


def split_entry(entry: str) -> tuple[str, str]:
    """An scp entry's file, and its offset and range."""
    file, _, offset = entry.rpartition(":")
    if file and offset.isdecimal():
        return file, f":{offset}"
    start = match.start() if entry.endswith("]") and (match := _SUFFIX.search(entry)) else len(entry)
    return entry[:start], entry[start:]


def note_place(directory: Path, staging: Path | None = None) -> None:
    """Note that the scp files of `directory` are right for where it is now."""
    write_manifest((staging or directory) / PRIVATE, "place", home=str(directory.resolve()))


def follower(directory: Path) -> Callable[[str], str] | None:
    """What corrects the scp entries of a directory that has moved. None if it has not."""
    if not manifest_path(directory / PRIVATE, "place").is_file():
        return None
    home = read_manifest(directory / PRIVATE, "place", "steps/make_mfcc.sh")["home"]
    old, new = Path(home), directory.resolve()
    if old == new:
        return None
    own = f"{old}/"  # what was inside it follows even if it has been lost since: a copy must not use the original's
    while old.name == new.name:  # up to the folder that was moved as a whole
        old, new = old.parent, new.parent
    before, after = (str(each).rstrip("/") + "/" for each in (old, new))
    came_along = functools.cache(os.path.isfile)

    def follow(entry: str) -> str:
        if not entry.startswith(before) or entry.endswith("|"):
            return entry
        if after.startswith(before) and entry.startswith(after):  # a copy inside its original, and already right
            return entry
        moved = after + entry.removeprefix(before)
        return moved if entry.startswith(own) or came_along(split_entry(moved)[0]) else entry

    return follow


def settle(directory: Path) -> None:
    """Correct the scp files of a directory that has moved, for the sake of other programs."""
    if (follow := follower(directory)) is None:
        return
    with suppress(OSError):  # fenone itself can read a copy that it cannot write to
        for path in (directory / name for name in _SCRIPTS if (directory / name).is_file()):
            old = path.read_bytes().decode(errors="surrogateescape")
            if (new := _LINE.sub(lambda line: line[1] + follow(line[2]), old)) != old:
                with atomic_path(path) as temporary:
                    temporary.write_bytes(new.encode(errors="surrogateescape"))
        note_place(directory)
