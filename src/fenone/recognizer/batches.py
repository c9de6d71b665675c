"""Many files: whose they are, and how they are shared among threads."""

import math
from collections.abc import Callable, Iterator, Sequence
from typing import TypeVar

from fenone.base.errors import FenoneError
from fenone.recognizer.sound import Sound

T = TypeVar("T")

_FILES = 100  # of one speaker in a thread's task
_SECONDS = 600.0  # of features that are held at once, unless one file has more


def by_speaker(items: Sequence[T], places: Sequence[tuple[object, bool]], how: str) -> list[list[T]]:
    """Groups of one speaker's files. A place is a file's folder, and whether that is a subfolder of a named one."""
    speakers: dict[object, list[T]] = {}
    for number, (item, (folder, below)) in enumerate(zip(items, places, strict=True)):
        together = how == "folder" or (how == "subfolder" and below)
        speakers.setdefault(None if how == "all" else folder if together else number, []).append(item)
    sizes = ((own, math.ceil(len(own) / math.ceil(len(own) / _FILES))) for own in speakers.values())
    return [own[start : start + size] for own, size in sizes for start in range(0, len(own), size)]


def heard_together(
    items: Sequence[T], read: Callable[[T], Sound], failed: Callable[[T, FenoneError], None]
) -> Iterator[list[tuple[T, Sound]]]:
    held: list[tuple[T, Sound]] = []
    for item in items:
        try:
            held.append((item, read(item)))
        except FenoneError as error:
            failed(item, error)
        if sum(sound.duration for _, sound in held) >= _SECONDS:
            yield held
            held = []
    if held:
        yield held
