"""The largest inputs that readers accept. Each is above real use, so what passes one is most likely damaged."""

import math
import os
from dataclasses import dataclass

from fenone.base.errors import FenoneError, Source, UsageError

_FACTOR = "FENONE_LIMIT_FACTOR"


def number_in_environment(name: str, default: float, least: float, most: float) -> float:
    text = os.environ.get(name) or str(default)
    try:
        value = float(text)
    except ValueError:
        value = math.nan
    if not least <= value <= most:
        raise UsageError(f"{name} is '{text}'", remedy=f"Give a number from {least:g} to {most:g}")
    return value


@dataclass(frozen=True)
class Limit:
    usual: int
    unit: str
    remedy: str

    @property
    def most(self) -> int:
        return int(self.usual * number_in_environment(_FACTOR, 1, 1, 1e6))

    def refusal(self, subject: str, file: Source | None = None, line: int | None = None) -> FenoneError:
        remedy = f"{self.remedy}; {_FACTOR}=2 would double every limit"
        return FenoneError(f"{subject} is past the limit of {self.most:,} {self.unit}", file, line, remedy=remedy)

    def check(self, size: int, subject: str, file: Source | None = None, line: int | None = None) -> None:
        if size > self.usual and size > self.most:
            raise self.refusal(f"{subject}, at {size:,},", file, line)


_REMAKE = "Check that the file is what it should be, and make or copy it again"
_SEGMENT = "Cut it into utterances with a segments file"

LINE = Limit(1 << 26, "characters in a line", "Check that the file is text, with line breaks")
EXPANSION = Limit(300, "times its packed size", "Unpack it yourself, if it is sound")
RECORDING = Limit(1 << 30, "samples in a recording", "Cut it into shorter files, or lower its rate")
UTTERANCE = Limit(720_000, "frames in an utterance", _SEGMENT)
TRANSCRIPT = Limit(100_000, "words in a transcript", _SEGMENT)
PRONUNCIATION = Limit(1000, "phones in a pronunciation", "Write one word to a line")
ARRAY = Limit(1 << 30, "values in a matrix or a vector", _REMAKE)
TEXT_ARRAY = Limit(1 << 29, "bytes in a matrix written as text", "Write it in binary form")
LATTICE = Limit(1 << 26, "states in a lattice", _REMAKE)
NGRAMS = Limit(500_000_000, "n-grams in a model", "Prune the model")
ORDER = Limit(100, "words in an n-gram", "Use a lower order")
UNUSED_NUMBERS = Limit(1 << 20, "unused numbers in a symbol table", "Number the symbols from 0")
HMM_STATES = Limit(1000, "states in an HMM", "Use fewer states")
