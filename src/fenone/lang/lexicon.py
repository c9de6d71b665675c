"""Pronunciation lexicons: Kaldi's lexicon.txt and lexiconp.txt, and CMUdict's style."""

import re
from collections.abc import Collection
from dataclasses import dataclass, field
from pathlib import Path

from fenone.base.errors import FenoneError
from fenone.io.text import read_lines
from fenone.lang.symbols import RESERVED_WORDS

_VARIANT = re.compile(r"(.+)\(\d+\)")
_DECIMAL = re.compile(r"[-+]?(\d+[.,]\d*|\.\d+)([eE][-+]?\d+)?|\d+[eE]-\d+")


@dataclass(frozen=True)
class Pronunciation:
    word: str
    phones: tuple[str, ...]
    probability: float = 1.0
    line: int = field(default=0, compare=False)


def _parse(path: Path, number: int, fields: list[str], known_phones: Collection[str]) -> Pronunciation:
    word, *phones = fields
    if "#" in phones and "#" not in known_phones:  # CMUdict's trailing comments
        phones = phones[: phones.index("#")]
    probability = 1.0
    # A bare 1 is a probability too, unless it is a phone, as in lexicons of numbered units.
    if phones and (
        path.name.startswith("lexiconp")
        or _DECIMAL.fullmatch(phones[0])
        or (phones[0] == "1" and known_phones and "1" not in known_phones)
    ):
        text = phones.pop(0)
        probability = float(text.replace(",", ".")) if _DECIMAL.fullmatch(text) or text.isdecimal() else -1
        if not 0 < probability <= 1:
            cause = f"'{text}' is not a probability above 0 and at most 1"
            raise FenoneError(cause, path, number, remedy="Write WORD PROBABILITY PHONE...")
    if variant := _VARIANT.fullmatch(word):
        word = variant[1]
    if word in RESERVED_WORDS:
        raise FenoneError(f"'{word}' is a reserved symbol and cannot be a word", path, number, remedy="Remove the line")
    if not phones:
        raise FenoneError(f"the word '{word}' has no phones", path, number, remedy="Add them, or remove the line")
    return Pronunciation(word, tuple(phones), probability, number)


def read_lexicon(path: Path, known_phones: Collection[str] = ()) -> list[Pronunciation]:
    """The distinct pronunciations, in the file's order."""
    entries: dict[tuple[str, tuple[str, ...]], Pronunciation] = {}
    for number, line in read_lines(path):
        if not line.startswith(";;;"):
            entry = _parse(path, number, line.split(), known_phones)
            first = entries.setdefault((entry.word, entry.phones), entry)
            if first != entry:
                cause = f"line {first.line} gives this pronunciation of '{entry.word}' another probability"
                raise FenoneError(cause, path, number, remedy="Remove one of them")
    if not entries:
        raise FenoneError("the lexicon is empty", path, remedy="Write WORD PHONE... lines")
    return list(entries.values())
