"""Kaldi's dict directory: a lexicon and the lists of its phones."""

import functools
import re
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path

from fenone.base.errors import FenoneError, examples
from fenone.base.faults import Faults
from fenone.base.log import log
from fenone.io.atomic import staged_directory, write_lines
from fenone.io.text import read_lines
from fenone.lang.lexicon import Pronunciation, survey_lexicon

PhoneLines = list[list[str]]

SILENCE, SPOKEN_NOISE, UNKNOWN_WORD = "SIL", "SPN", "<UNK>"
_RESERVED_PHONE = re.compile(r"<eps>|#\d+|.*_[BEIS]")
# IPA's letters and marks, and what keyboards have in their place. A tie bar is often left out.
_LOOK_ALIKES = str.maketrans("ɡːˈʼ’ǝεαә", "g:'''əɛɑə", "\u0361\u035c")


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


class _Survey:
    """Reads a dict directory's files, and notes the faults of all."""

    def __init__(self, directory: Path) -> None:
        self._directory, self.faults = directory, Faults()
        self.listed: dict[str, str] = {}  # where each phone is
        self._all_listed = True

    def lines(self, name: str) -> list[tuple[int, list[str]]] | None:
        with self.faults.caught():
            return [(number, line.split()) for number, line in read_lines(self._directory / name)]
        return None

    def phone_lines(self, name: str) -> PhoneLines:
        path, lines = self._directory / name, self.lines(name)
        if lines == []:
            self.faults.add("there are no phones", path, remedy="List them, one to a line")
        self._all_listed &= bool(lines)
        for number, phone in ((number, phone) for number, phones in lines or () for phone in phones):
            add = functools.partial(self.faults.add, file=path, line=number, example=phone)
            if _RESERVED_PHONE.fullmatch(phone):
                remedy = "Rename it: <eps>, #0, #1... and the endings _B, _E, _I and _S are taken"
                add(f"'{phone}' cannot be a phone", remedy=remedy, kind="reserved")
            elif phone in self.listed:
                add(f"the phone '{phone}' is already at {self.listed[phone]}", remedy="Remove one", kind="twice")
            self.listed.setdefault(phone, f"{name}:{number}")
        return [phones for _, phones in lines or ()]

    def check_listed(self, name: str, lines: Iterable[tuple[int, Sequence[str]]]) -> None:
        unknown = [(number, phone) for number, phones in lines for phone in phones if phone not in self.listed]
        if not (unknown and self._all_listed):
            return
        counts = Counter(phone for _, phone in unknown)
        cause = f"phones that are in neither phone list: {examples(phone for phone, _ in counts.most_common())}"
        cause += f" (on {len(dict(unknown))} lines)" if len(unknown) > 1 else ""
        remedy = "Add them to nonsilence_phones.txt, or correct them"
        alike = {_look(phone): phone for phone in self.listed}
        if twin := next((phone for phone in counts if _look(phone) in alike), None):
            remedy += f": {twin} ({twin!a}) resembles the listed {alike[_look(twin)]} ({alike[_look(twin)]!a})"
        self.faults.add(cause, self._directory / name, unknown[0][0], remedy=remedy)

    def lexicon(self, name: str) -> list[Pronunciation]:
        with self.faults.caught():
            return survey_lexicon(self._directory / name, self.listed, self.faults)
        return []

    def check_same_entries(self, weighted: list[Pronunciation]) -> None:
        """Kaldi leaves a lexiconp.txt behind, which would then hide edits of lexicon.txt."""
        plain = self.lexicon("lexicon.txt")
        if odd := {(each.word, each.phones) for each in weighted} ^ {(each.word, each.phones) for each in plain}:
            cause = f"it disagrees with lexicon.txt about {examples(sorted({word for word, _ in odd}))}"
            remedy = "Make the two agree, or remove the one that is out of date"
            self.faults.add(cause, self._directory / "lexiconp.txt", remedy=remedy)


def _look(phone: str) -> str:
    """Equal for phones that are easily typed for one another."""
    return phone.casefold().translate(_LOOK_ALIKES)


def read_dictionary(directory: Path) -> Dictionary:
    """Raises all its faults at once."""
    if not directory.is_dir():
        raise FenoneError("no such folder", directory, remedy="Give a dict directory: lexicon.txt and its phone lists")
    survey = _Survey(directory)
    silence, nonsilence = survey.phone_lines("silence_phones.txt"), survey.phone_lines("nonsilence_phones.txt")
    lines = survey.lines("optional_silence.txt")
    optional = [phone for _, phones in lines or () for phone in phones]
    if lines is not None and silence and (len(optional) != 1 or not any(optional[0] in line for line in silence)):
        cause = "it does not hold exactly one silence phone"
        survey.faults.add(cause, directory / "optional_silence.txt", remedy="Write one phone of silence_phones.txt")
    if (directory / "lexiconp_silprob.txt").exists():
        log.warning(f"{directory / 'lexiconp_silprob.txt'} is not used: --sil-prob applies after every word")
    name = "lexiconp.txt" if (directory / "lexiconp.txt").exists() else "lexicon.txt"
    lexicon = survey.lexicon(name)
    survey.check_listed(name, ((entry.line, entry.phones) for entry in lexicon))
    if lexicon and name == "lexiconp.txt" and (directory / "lexicon.txt").exists():
        survey.check_same_entries(lexicon)
    questions = (survey.lines("extra_questions.txt") if (directory / "extra_questions.txt").exists() else None) or []
    survey.check_listed("extra_questions.txt", questions)
    survey.faults.raise_any()
    return Dictionary(lexicon, silence, nonsilence, optional[0], [phones for _, phones in questions])
