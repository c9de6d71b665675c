"""Kaldi's dict directory: a lexicon and the lists of its phones."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from fenone.base.errors import FenoneError, examples
from fenone.base.log import log
from fenone.io.atomic import staged_directory, write_lines
from fenone.io.text import read_lines
from fenone.lang.lexicon import Pronunciation, read_lexicon

PhoneLines = list[list[str]]

SILENCE, SPOKEN_NOISE, UNKNOWN_WORD = "SIL", "SPN", "<UNK>"
_RESERVED_PHONE = re.compile(r"<eps>|#\d+|.*_[BEIS]")


@dataclass(frozen=True)
class Dictionary:
    lexicon: list[Pronunciation]
    silence: PhoneLines  # the phones of one line, such as a vowel's stresses, share a tree root
    nonsilence: PhoneLines
    optional_silence: str
    extra_questions: PhoneLines

    @classmethod
    def around(cls, lexicon: Sequence[Pronunciation]) -> "Dictionary":
        """Add silence and an unknown word to a plain lexicon. Phones that differ in a last digit share a root."""
        groups: dict[str, list[str]] = {}
        marks: dict[str, list[str]] = {}
        for phone in sorted({phone for entry in lexicon for phone in entry.phones} - {SILENCE, SPOKEN_NOISE}):
            base = phone.rstrip("0123456789") or phone
            groups.setdefault(base, []).append(phone)
            marks.setdefault(phone[len(base) :], []).append(phone)
        known = any(entry.word == UNKNOWN_WORD for entry in lexicon)
        entries = [*([] if known else [Pronunciation(UNKNOWN_WORD, (SPOKEN_NOISE,))]), *lexicon]
        questions = [[SILENCE, SPOKEN_NOISE], *marks.values()]
        return cls(entries, [[SILENCE], [SPOKEN_NOISE]], list(groups.values()), SILENCE, questions)

    def write(self, directory: Path) -> None:
        weighted = any(entry.probability != 1 for entry in self.lexicon)
        with staged_directory(directory) as staging:
            for name, lines in (
                (
                    "lexicon",
                    [[each.word, *[str(float(each.probability))] * weighted, *each.phones] for each in self.lexicon],
                ),
                ("silence_phones", self.silence),
                ("nonsilence_phones", self.nonsilence),
                ("optional_silence", [[self.optional_silence]]),
                ("extra_questions", self.extra_questions),
            ):
                write_lines(staging / f"{name}.txt", map(" ".join, lines))


def _phone_lines(path: Path, listed: dict[str, str]) -> PhoneLines:
    lines = []
    for number, line in read_lines(path):
        lines.append(line.split())
        for phone in lines[-1]:
            if _RESERVED_PHONE.fullmatch(phone):
                remedy = "Rename it: <eps>, #0, #1... and the endings _B, _E, _I and _S are taken"
                raise FenoneError(f"'{phone}' cannot be a phone", path, number, remedy=remedy)
            if phone in listed:
                raise FenoneError(
                    f"the phone '{phone}' is already at {listed[phone]}", path, number, remedy="Remove one"
                )
            listed[phone] = f"{path.name}:{number}"
    if not lines:
        raise FenoneError("there are no phones", path, remedy="List them, one to a line")
    return lines


def _check_listed(path: Path, lines: Sequence[tuple[int, Sequence[str]]], listed: dict[str, str]) -> None:
    unknown = [(number, phone) for number, phones in lines for phone in phones if phone not in listed]
    if unknown:
        cause = f"phones that are in neither phone list: {examples(dict.fromkeys(phone for _, phone in unknown))}"
        raise FenoneError(cause, path, unknown[0][0], remedy="Add them to nonsilence_phones.txt, or correct them")


def _check_same_entries(path: Path, weighted: list[Pronunciation], plain: list[Pronunciation]) -> None:
    """Kaldi leaves a lexiconp.txt behind, which would then hide edits of lexicon.txt."""
    if odd := {(each.word, each.phones) for each in weighted} ^ {(each.word, each.phones) for each in plain}:
        cause = f"it disagrees with lexicon.txt about {examples(sorted({word for word, _ in odd}))}"
        raise FenoneError(cause, path, remedy="Make the two agree, or remove the one that is out of date")


def read_dictionary(directory: Path) -> Dictionary:
    listed: dict[str, str] = {}
    silence = _phone_lines(directory / "silence_phones.txt", listed)
    nonsilence = _phone_lines(directory / "nonsilence_phones.txt", listed)
    optional = [phone for _, line in read_lines(directory / "optional_silence.txt") for phone in line.split()]
    if len(optional) != 1 or not any(optional[0] in line for line in silence):
        cause = "it does not hold exactly one silence phone"
        raise FenoneError(cause, directory / "optional_silence.txt", remedy="Write one phone of silence_phones.txt")
    if (directory / "lexiconp_silprob.txt").exists():
        log.warning(f"{directory / 'lexiconp_silprob.txt'} is not used: --sil-prob applies after every word")
    path = directory / ("lexiconp.txt" if (directory / "lexiconp.txt").exists() else "lexicon.txt")
    lexicon = read_lexicon(path, listed)
    _check_listed(path, [(entry.line, entry.phones) for entry in lexicon], listed)
    if path.name == "lexiconp.txt" and (directory / "lexicon.txt").exists():
        _check_same_entries(path, lexicon, read_lexicon(directory / "lexicon.txt", listed))
    path = directory / "extra_questions.txt"
    questions = [(number, line.split()) for number, line in read_lines(path)] if path.exists() else []
    _check_listed(path, questions, listed)
    return Dictionary(lexicon, silence, nonsilence, optional[0], [phones for _, phones in questions])
