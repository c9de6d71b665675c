"""Word error counts, as Kaldi's compute-wer counts and prints them."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass

import kaldialign

from fenone.base.errors import examples
from fenone.base.log import log
from fenone.scoring.folding import Folding, fold


@dataclass(frozen=True)
class Errors:
    words: int = 0
    insertions: int = 0
    deletions: int = 0
    substitutions: int = 0
    sentences: int = 0
    wrong_sentences: int = 0
    absent: int = 0

    def __add__(self, other: "Errors") -> "Errors":
        return Errors(*(ours + theirs for ours, theirs in zip(vars(self).values(), vars(other).values(), strict=True)))

    @property
    def total(self) -> int:
        return self.insertions + self.deletions + self.substitutions

    @property
    def wer(self) -> float:
        """In per cent."""
        return 100 * self.total / self.words if self.words else float("inf") if self.total else 0.0

    @property
    def hits(self) -> int:
        return self.words - self.substitutions - self.deletions

    @property
    def correct(self) -> float:
        """Cor, in per cent: insertions are not counted."""
        return 100 * self.hits / max(self.words, 1)

    def accuracy_line(self) -> str:
        counts = f"H={self.hits}, D={self.deletions}, S={self.substitutions}, I={self.insertions}, N={self.words}"
        return f"%Cor {self.correct:.2f} %Acc {100 - self.wer:.2f} [ {counts} ]"

    def lines(self) -> list[str]:
        kinds = f"{self.insertions} ins, {self.deletions} del, {self.substitutions} sub"
        ser = 100 * self.wrong_sentences / max(self.sentences, 1)
        return [
            f"%WER {self.wer:.2f} [ {self.total} / {self.words}, {kinds} ]" + " [PARTIAL]" * bool(self.absent),
            f"%SER {ser:.2f} [ {self.wrong_sentences} / {self.sentences} ]",
            f"Scored {self.sentences} sentences, {self.absent} not present in hyp.",
        ]


def count_errors(reference: Sequence[str], hypothesis: Sequence[str] | None) -> Errors:
    """Of one sentence. A hypothesis that is absent has every word deleted."""
    if not reference or not hypothesis:
        kinds = len(hypothesis or ()), len(reference), 0
    else:
        found = kaldialign.edit_distance(reference, hypothesis)
        kinds = found["ins"], found["del"], found["sub"]
    return Errors(len(reference), *kinds, 1, int(any(kinds)), int(hypothesis is None))


def sum_errors(parts: Iterable[Errors]) -> Errors:
    return Errors(*map(sum, zip(*(vars(part).values() for part in parts), strict=True)))


def words_of(transcripts: Mapping[str, str], folding: Folding | None = None) -> dict[str, tuple[str, ...]]:
    return {utterance: fold(text.split(), folding or {}) for utterance, text in transcripts.items()}


def warn_of_case(references: Iterable[Sequence[str]], hypotheses: Iterable[Sequence[str]]) -> None:
    """Warn of words that the references only ever spell in another case."""
    said = {word for words in references for word in words}
    folded = {word.casefold() for word in said}
    heard = {word for words in hypotheses for word in words}
    if odd := sorted(word for word in heard - said if word.casefold() in folded):
        log.warning(f"words that differ from the reference's in letter case alone count as errors: {examples(odd)}")
