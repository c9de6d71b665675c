"""Pronunciation lexicons: Kaldi's lexicon.txt and lexiconp.txt, CMUdict's style, and tables."""

import re
from collections.abc import Collection, Iterator
from dataclasses import dataclass, field
from pathlib import Path

from fenone.base import limits
from fenone.base.errors import visible
from fenone.base.faults import Faults
from fenone.base.log import warn_once
from fenone.io.text import read_lines
from fenone.lang.lexicon_layout import NUMBER, Lines, lexicon_fields
from fenone.lang.symbols import RESERVED_WORDS

_VARIANT = re.compile(r"(.+)\(\d+\)")


@dataclass(frozen=True)
class Pronunciation:
    word: str
    phones: tuple[str, ...]
    probability: float = 1.0
    line: int = field(default=0, compare=False)


def base_word(word: str) -> str:
    """THE for CMUdict's THE(2)."""
    return variant[1] if (variant := _VARIANT.fullmatch(word)) else word


def entry_fields(path: Path) -> Iterator[tuple[int, list[str]]]:
    """(line number, fields) of each line that is not one of CMUdict's comments."""
    return ((number, line.split()) for number, line in read_lines(path) if not line.startswith(";;;"))


def _looks_like_probability(field: str, known_phones: Collection[str]) -> bool:
    return field not in known_phones and bool(NUMBER.fullmatch(field) or (field == "1" and known_phones))


def _has_probabilities(path: Path, lines: Lines, known_phones: Collection[str]) -> bool:
    """Whether every line has one. A bare 1 can also be a phone, as in X-SAMPA, so the whole column decides."""
    column = {fields[1] for _, fields in lines if len(fields) > 1}
    numbers = all(field == "1" or NUMBER.fullmatch(field) for field in column)
    return path.name.startswith("lexiconp") or (numbers and any(field not in known_phones for field in column))


class _LineError(Exception):
    """A cause, a remedy, and the kind of fault."""


def _parse(number: int, fields: list[str], known_phones: Collection[str], weighted: bool, alone: bool) -> Pronunciation:
    word, *phones = fields
    if "#" in phones and "#" not in known_phones:  # CMUdict's trailing comments
        phones = phones[: phones.index("#")]
    probability = 1.0
    if phones and (weighted or _looks_like_probability(phones[0], known_phones)):
        text = phones.pop(0)
        probability = float(text.replace(",", ".")) if NUMBER.fullmatch(text) or text.isdecimal() else -1
        if not 0 < probability <= 1:
            cause = f"'{text}' is not a probability above 0 and at most 1"
            raise _LineError(cause, "Write WORD PROBABILITY PHONE...", "probability")
        if len(phones) > 3 and all(each not in known_phones and NUMBER.fullmatch(each) for each in phones[:3]):
            warn_once("the lexicon's silence probabilities are not used: --sil-prob applies after every word")
            del phones[:3]
        if phones and phones[0] not in known_phones and NUMBER.fullmatch(phones[0]):
            remedy = "Keep only the first, which is the pronunciation's probability"
            raise _LineError(f"the word '{word}' has several numbers", remedy, "numbers")
    word = base_word(word)
    if word in RESERVED_WORDS:
        raise _LineError(f"'{word}' is a reserved symbol and cannot be a word", "Remove the line", "reserved")
    if not (phones or alone):
        remedy = "Add them after a space or a tab, or remove the line"
        raise _LineError(f"the word '{visible(word)}' has no phones", remedy, "no phones")
    return Pronunciation(word, tuple(phones), probability, number)


def survey_lexicon(
    path: Path, known_phones: Collection[str], faults: Faults, alone: bool = False
) -> list[Pronunciation]:
    """The distinct pronunciations of the sound lines. The other lines go to `faults`."""
    entries: dict[tuple[str, tuple[str, ...]], Pronunciation] = {}
    lines = lexicon_fields(path, known_phones)
    weighted = _has_probabilities(path, lines, known_phones)
    for number, fields in lines:
        try:
            entry = _parse(number, fields, known_phones, weighted, alone)
            limits.PRONUNCIATION.check(len(entry.phones), "this line", path, number)
            first = entries.setdefault((entry.word, entry.phones), entry)
            if first != entry:
                cause = f"line {first.line} gives this pronunciation of '{entry.word}' another probability"
                raise _LineError(cause, "Remove one of them", "twice")
        except _LineError as error:
            cause, remedy, kind = error.args
            faults.add(cause, path, number, remedy=remedy, kind=kind, example=fields[0])
    if not lines:
        faults.add("the lexicon is empty", path, remedy="Write WORD PHONE... lines")
    return list(entries.values())


def read_lexicon(path: Path, known_phones: Collection[str] = (), *, alone: bool = False) -> list[Pronunciation]:
    """The distinct pronunciations, in the file's order. With `alone`, a word may have no phones."""
    lexicon = survey_lexicon(path, known_phones, faults := Faults(), alone)
    faults.raise_any()
    return lexicon
