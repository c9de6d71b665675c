"""A folder of recordings, each with its transcript beside it."""

import os
import re
import unicodedata
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from fenone.base.errors import FenoneError
from fenone.base.log import warn_once
from fenone.corpus.transcripts import TRANSCRIPT_SUFFIXES, Turn, read_transcript

__all__ = ["AUDIO_SUFFIXES", "Recording", "Turn", "find_recordings", "read_transcript"]

# Of two files with one stem, the earlier kind is taken. The last few cannot be decoded: finding them lets us say so.
AUDIO_SUFFIXES = (
    *(".wav", ".flac", ".aiff", ".aif", ".aifc", ".au", ".caf", ".w64", ".rf64", ".sph", ".nist"),
    *(".opus", ".ogg", ".oga", ".mp3", ".m4a", ".aac", ".wma", ".amr", ".webm", ".mp4"),
)
_UNFIT = re.compile(r"[\s\x00-\x1f\x7f\ufeff\ud800-\udfff]")


@dataclass(frozen=True)
class Recording:
    id: str
    speaker: str  # its folder; "" for a file at the top
    audio: Path
    transcript: Path | None
    name: str  # its path below the top, without the suffix
    textgrid: Path | None = None  # even if another file is its transcript


def as_text(name: str) -> str:
    """A file's name, read as UTF-8 whatever the locale, with its accents composed."""
    with suppress(UnicodeError):  # then it came from a text, not from the system
        name = os.fsencode(name).decode(errors="surrogateescape")
    return unicodedata.normalize("NFC", name)


def as_id(name: str) -> str:
    return _UNFIT.sub("_", as_text(name).replace("/", "-"))


def unique_id(wanted: str, taken: set[str]) -> str:
    """`wanted`, after a number if it is taken already. It is added to `taken`."""
    key, number = wanted, 1
    while key in taken:
        number += 1
        key = f"{number}-{wanted}"
    taken.add(key)
    return key


def walk(top: Path) -> Iterator[tuple[Path, list[str]]]:
    """Each folder and its visible files, in order. Links are followed, but no folder is entered twice."""

    def unreadable(error: OSError) -> None:
        warn_once(f"{error.filename}: {error.strerror}, so its files are left out")

    seen = {top.resolve()}
    for place, folders, files in os.walk(top, onerror=unreadable, followlinks=True):
        entered = []
        for folder in sorted((Path(place, name) for name in folders), key=lambda each: (each.is_symlink(), each.name)):
            if not folder.name.startswith((".", "__MACOSX")) and folder.resolve() not in seen:
                seen.add(folder.resolve())
                entered.append(folder.name)
        folders[:] = entered
        yield Path(place), sorted(name for name in files if not name.startswith("."))


def _by_stem(folder: Path, names: list[str], suffixes: tuple[str, ...]) -> dict[str, Path]:
    paths = [path for name in names if (path := folder / name).suffix.lower() in suffixes]
    paths.sort(key=lambda path: suffixes.index(path.suffix.lower()), reverse=True)
    # Reading a named pipe or a device would never end. A broken link stays, to be reported.
    return {as_text(path.stem): path for path in paths if path.is_file() or not path.exists()}


def _beside(audio: Path, files: dict[str, Path], folded: dict[str, Path]) -> Path | None:
    stem = as_text(audio.stem)
    return files.get(stem) or files.get(as_text(audio.name)) or folded.get(stem.casefold())


def find_recordings(folder: Path) -> list[Recording]:
    """Every audio file below a folder, by id. An id is unique, has no spaces, and ends in the file's stem."""
    if not folder.is_dir():
        raise FenoneError("no such folder", folder, remedy="Give a folder of recordings")
    recordings: list[Recording] = []
    taken: set[str] = set()
    for place, names in walk(folder):
        audio = _by_stem(place, names, AUDIO_SUFFIXES)
        kinds = [_by_stem(place, names, suffixes) for suffixes in (TRANSCRIPT_SUFFIXES, (".textgrid",))]
        # A name in another case counts only if no recording has just that name.
        spare = [{stem.casefold(): path for stem, path in kind.items() if stem not in audio} for kind in kinds]
        below = place.relative_to(folder)
        for _, path in sorted(audio.items()):
            transcript, textgrid = (_beside(path, *each) for each in zip(kinds, spare, strict=True))
            name = "/".join((*below.parts, path.stem))
            key, speaker = unique_id(as_id(name), taken), as_id("/".join(below.parts))
            recordings.append(Recording(key, speaker, path, transcript, name, textgrid))
    return sorted(recordings, key=lambda each: each.id)
