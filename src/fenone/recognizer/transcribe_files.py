"""Transcribe files and folders, to standard output or to a file for each recording."""

import sys
import threading
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path

from fenone.base.errors import FenoneError, UsageError, examples
from fenone.base.log import Progress, advance, log
from fenone.corpus.folder import as_id, as_text, find_recordings, unique_id
from fenone.io.atomic import write_lines
from fenone.jobs.threads import map_on_threads
from fenone.recognizer.batches import by_speaker, heard_together
from fenone.recognizer.options import FileOptions
from fenone.recognizer.results import Transcript
from fenone.recognizer.sound import hear
from fenone.recognizer.transcriber import Transcriber
from fenone.recognizer.writers import SUFFIXES, transcript_lines

_STDIN = Path("/dev/stdin")


@dataclass(frozen=True)
class Item:
    number: int
    name: str
    path: Path
    in_subfolder: bool


def _names(paths: Sequence[Path]) -> list[str]:
    """Stems, after as many of their folders' names as tell them apart."""
    parts = [(*path.absolute().parent.parts[1:], path.stem) for path in paths]
    depths = [1] * len(paths)
    while True:
        names = [as_id("/".join(own[-depth:])) for own, depth in zip(parts, depths, strict=True)]
        uses = Counter(name for name, _ in set(zip(names, parts, strict=True)))
        shared = [n for n, name in enumerate(names) if uses[name] > 1 and depths[n] < len(parts[n])]
        if not shared:
            taken: set[str] = set()
            return [unique_id(name, taken) for name in names]
        for number in shared:
            depths[number] += 1


def find_items(sources: Sequence[Path]) -> list[Item]:
    found: dict[Path, bool] = {}
    for source in (_STDIN if str(each) == "-" else each for each in sources):
        if not source.exists():
            raise FenoneError("no such file or folder", source, remedy="Check the path")
        if not source.is_dir():
            found.setdefault(source, False)
        elif recordings := find_recordings(source):
            found |= {each.audio: bool(each.speaker) for each in recordings}
        else:
            raise FenoneError("it holds no audio", source, remedy="Give audio files, or folders of them")
    named = zip(_names(list(found)), found.items(), strict=True)
    return [Item(number, name, path, below) for number, (name, (path, below)) in enumerate(named)]


class Output:
    """Results in the order of their files, each as soon as its turn comes."""

    def __init__(self, items: Sequence[Item], single: bool, kind: str, place: Path | None, overwrite: bool) -> None:
        self._single, self._kind, self._file, self._paths = single, kind, None, dict[int, Path]()
        if place and place.suffix.lower() in map(str.lower, SUFFIXES.values()) and not place.is_dir():
            self._file = place
        elif place:
            if place.exists() and not place.is_dir():
                raise UsageError("it is no folder", place, remedy=f"Name a folder, or a {SUFFIXES[kind]} file")
            self._paths = {each.number: place / (each.name + SUFFIXES[kind]) for each in items}
        if kind in ("srt", "vtt", "textgrid") and len(items) > 1 and not self._paths:
            cause = f"a {SUFFIXES[kind]} file holds one recording, and there are {len(items)}"
            raise UsageError(cause, remedy="Name a folder for them with --output")
        for path in filter(None, (self._file, *self._paths.values())):
            if path.is_file() and not overwrite:
                raise FenoneError(
                    "it exists, and may hold your own work", path, remedy="Name another, or give --overwrite"
                )
        self._lines, self._lock = list[str](), threading.Lock()
        self._waiting: dict[int, Iterable[str]] = {}
        self._next = self._shown = 0

    def _show(self, text: str) -> None:
        if self._file:
            self._lines.append(text)
        else:
            sys.stdout.write(text)
            sys.stdout.flush()

    def add(self, item: Item, transcript: Transcript | None, channel: int = 1) -> None:
        kind, file = self._kind, as_text(str(item.path))
        lines = [] if transcript is None else transcript_lines(kind, item.name, file, transcript, channel)
        if self._paths:
            return None if transcript is None else write_lines(self._paths[item.number], lines)
        with self._lock:
            named = kind == "text" and not self._single
            self._waiting[item.number] = [f"{item.name} {line}".rstrip() for line in lines] if named else lines
            while self._next in self._waiting:
                for line in self._waiting.pop(self._next):
                    listed = kind == "json" and not self._single
                    self._show(f"{',' if self._shown else '['}\n{line}" if listed else f"{line}\n")
                    self._shown += 1
                self._next += 1

    def close(self) -> None:
        if self._kind == "json" and self._shown and not self._single:
            self._show("\n]\n")
        if self._file:
            write_lines(self._file, "".join(self._lines).split("\n")[:-1])


def transcribe_files(transcriber: Transcriber, items: Sequence[Item], output: Output, options: FileOptions) -> None:
    skipped, empty = list[FenoneError](), list[str]()

    def skip(item: Item, error: FenoneError) -> None:
        if len(items) == 1:
            raise error
        skipped.append(error)
        log.warning(f"skipped {error}")
        output.add(item, None)
        advance("recordings")

    def work(group: Sequence[Item]) -> None:
        frontend = transcriber.package.frontend
        for held in heard_together(group, lambda item: hear(item.path, frontend, None, options.channel), skip):
            for (item, _), transcript in zip(held, transcriber.transcribe([each for _, each in held]), strict=True):
                output.add(item, transcript, max(options.channel, 0) + 1)
                empty.extend([] if transcript.words else [item.name])
                advance("recordings")

    groups = by_speaker(items, [(item.path.absolute().parent, item.in_subfolder) for item in items], options.speakers)
    with Progress("transcribing", len(items), "recordings"):
        map_on_threads(work, groups, options.nj)
    if len(skipped) == len(items):
        raise FenoneError(f"none of the {len(items)} files is usable", remedy="Convert them to WAV or FLAC")
    output.close()
    if empty:
        log.warning(f"no words were heard in {examples(sorted(empty))}")
    if skipped:
        log.warning(f"{len(skipped)} of {len(items)} files were skipped")
