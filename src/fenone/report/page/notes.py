"""Warnings in plain words, and the parts of the page that could not be made."""

import re
from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from fenone.base.errors import FenoneError, examples, visible
from fenone.base.log import log
from fenone.io.text import read_keyed
from fenone.lang.symbols import read_symbols
from fenone.report.page.logs import StepLog
from fenone.report.page.work import folders_with

Document = dict[str, Any]

_MOST_LINES = 40
# These have notes of their own, made from the steps' files.
_TOLD = re.compile(r"\d+ not (aligned|decoded)|skipped \d+ utterances:|edge of the grid|are not in the lexicon \(")
_LOST = (
    ("data", "log/skipped.txt", "gave no features", "They are left out of training, and count as errors in a test."),
    (
        "exp",
        "unaligned.txt",
        "could not be aligned with their transcripts",
        "Training goes on without them. Listen to a few: the transcript or the audio is often wrong.",
    ),
    ("exp", "decode*/undecoded.txt", "could not be decoded", "Their words count as deleted. Try a wider --beam."),
)


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'s' * (count != 1)}"


class Notes:
    def __init__(self, work: Path) -> None:
        self._work, self._gaps = work, dict[str, None]()
        self._notes: list[Document] = []

    def short(self, text: object) -> str:
        """Without the work folder's own place, which means nothing to whoever is sent the page."""
        return visible(str(text).replace(f"{self._work}/", "").replace(f"{self._work.resolve()}/", ""), 500)

    def add(self, title: str, advice: str, lines: Sequence[str]) -> None:
        """Nothing is added without `lines`, which are the cases."""
        if lines:
            more = [f"and {len(lines) - _MOST_LINES:,} more"] * (len(lines) > _MOST_LINES)
            shown = [*map(self.short, lines[:_MOST_LINES]), *more]
            self._notes.append({"title": title, "advice": advice, "lines": shown})

    def leave_out(self, what: object, why: object) -> None:
        line = self.short(f"{what} is left out: {why}")
        if line not in self._gaps:
            log.warning(line)
        self._gaps[line] = None

    @contextmanager
    def sparing(self, what: object) -> Iterator[None]:
        """A run may be unfinished, damaged or at work, so a part that cannot be read does not stop the rest."""
        try:
            yield
        except (FenoneError, OSError) as error:
            self.leave_out(what, error)

    def of_lost_utterances(self) -> None:
        for top, pattern, fate, advice in _LOST:
            lines, lost = [], dict[str, str]()
            for path in sorted((self._work / top).glob(f"[!.]*/{pattern}")):
                with self.sparing(path):
                    if reasons := read_keyed(path):
                        lines.append(f"{len(reasons):,} in {self.short(path)}")
                        lost |= reasons
            cases = [f"{name}: {reason}" for name, reason in sorted(lost.items())]
            self.add(f"{counted(len(lost), 'utterance')} {fate}", advice, [examples(lines, 8)] * bool(lines) + cases)

    def of_unknown_words(self) -> None:
        if not (path := self._work / "data/lang/words.txt").is_file():
            return
        with self.sparing("the count of unknown words"):
            known, lines, every, texts = read_symbols(path).ids, [], set[str](), folders_with(path.parents[1], "text")
            for folder in (each for each in texts if each.with_name(each.name.rpartition("_")[0] or "-") not in texts):
                counts = Counter(word for text in read_keyed(folder / "text").values() for word in text.split())
                if unknown := Counter({word: count for word, count in counts.items() if word not in known}):
                    commonest = examples((f"{word} ({count})" for word, count in unknown.most_common()), 12)
                    lines.append(f"{folder}: {unknown.total():,} of {counts.total():,} words: {commonest}")
                    every |= unknown.keys()
            title = f"The lexicon lacks {counted(len(every), 'word')} of the transcripts"
            self.add(
                title, "An unknown word can never be recognised. Add it to the lexicon, or mend its spelling.", lines
            )

    def of_unfinished_steps(self, logs: Sequence[StepLog]) -> None:
        stopped = [f"{each.path}: {each.failure}" for each in logs if each.failure]
        advice = "If the recipe has stopped, run it again, and it goes on from there."
        self.add(f"{counted(len(stopped), 'step')} not finished", advice, stopped)

    def of_other_warnings(self, logs: Sequence[StepLog]) -> None:
        places: dict[str, list[Path]] = {}
        for each in logs:
            for warning in (warning for warning in each.warnings if not _TOLD.search(warning)):
                places.setdefault(warning, []).append(each.path.parents[1])
        lines = [
            f"{examples(map(self.short, dict.fromkeys(folders)), 2)}: {warning}" for warning, folders in places.items()
        ]
        self.add(f"The steps gave {counted(len(lines), 'other warning')}", "Each is in its step's log.", lines)

    def document(self) -> list[Document]:
        title = f"{counted(len(self._gaps), 'part')} of this page could not be made"
        self.add(title, "The rest does not depend on them.", list(self._gaps))
        return self._notes
