"""An exported model's words: their phones, how text becomes them, and how new ones are spelled."""

import dataclasses
import functools
import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from fenone.base.errors import FenoneError, examples
from fenone.corpus.normalizer import Normalizer, TextRules
from fenone.fst.arrays import Fst
from fenone.fst.files import read_fst
from fenone.io.atomic import write_lines
from fenone.io.text import is_positive_number, read_lines
from fenone.lang.g2p import Pronouncer
from fenone.lang.labels import BLANK, EDGES, blank_between_equals, weighted_pronunciations
from fenone.lang.langdir import Lang, Pronunciations
from fenone.lang.lexicon import entry_fields, read_lexicon
from fenone.lang.lexicon_fst import disambiguation_numbers, lexicon_fst
from fenone.lang.prepare import mark_places
from fenone.lang.symbols import BACKOFF, RESERVED_WORDS, Symbols

Lexicon = dict[str, dict[tuple[str, ...], float]]  # by word and the model's phones: the probability


@dataclass(frozen=True)
class Spelling:
    """How a lang wrote its lexicon."""

    oov: str
    silence: str
    sil_prob: float | None  # None if silence is free, as CTC's blank is
    marked: bool  # phones carry their place in the word

    @classmethod
    def of(cls, lang: Lang) -> "Spelling":
        fst = read_fst(lang.path / "L.fst")
        arcs = fst.arcs[fst.offsets[fst.start] : fst.offsets[fst.start + 1]]
        shares, direct = np.exp(-arcs["weight"].astype(float)), np.isfinite(fst.final[arcs["target"]])
        sil_prob: float | None = round(1 - float(shares[direct & (arcs["ilabel"] == 0)].sum()), 6)
        if np.isfinite(fst.final[fst.start]):  # Kaldi's L without silence
            sil_prob = 0.0
        elif shares.sum() > 1.5:
            sil_prob = None
        [silence] = lang.phone_list("optional_silence")
        marked = any(name.endswith("_B") for name in lang.phone_names)
        return cls(lang.words.names[lang.oov], lang.phone_names[silence], sil_prob, marked)


def lexicon_of(lang: Lang) -> Lexicon:
    lexicon: Lexicon = {}
    for word, phones, probability in weighted_pronunciations(lang):
        lexicon.setdefault(lang.words.names[word], {})[tuple(lang.phone_names[each] for each in phones)] = probability
    return lexicon


def write_lexicon(path: Path, lexicon: Lexicon) -> None:
    write_lines(path, (f"{word} {p:.6g} {' '.join(phones)}" for word in lexicon for phones, p in lexicon[word].items()))


def load_lexicon(path: Path, words: Symbols, phones: Sequence[str]) -> Lexicon:
    lexicon: Lexicon = {}
    known = set(phones)
    for number, line in read_lines(path):
        word, probability, *spelled = [*line.split(), ""]
        if not (word in words.ids and is_positive_number(probability) and spelled[1:] and known >= {*spelled[:-1]}):
            remedy = "Export the model again; to add words, give --add-words"
            raise FenoneError("the line is not one of the model's words with its phones", path, number, remedy=remedy)
        lexicon.setdefault(word, {})[tuple(spelled[:-1])] = float(probability)
    return lexicon


@dataclass(frozen=True)
class Vocabulary:
    words: Symbols
    lexicon: Lexicon
    phones: tuple[str, ...]  # the model's, by id
    spelling: Spelling
    rules: TextRules
    load_pronouncer: Callable[[], Pronouncer]

    @functools.cached_property
    def normalizer(self) -> Normalizer:
        return Normalizer(self.rules, self.lexicon, self.spelling.oov)

    @functools.cached_property
    def pronouncer(self) -> Pronouncer:
        return self.load_pronouncer()

    @functools.cached_property
    def _ids(self) -> dict[str, int]:
        return {name: number for number, name in enumerate(self.phones)}

    @functools.cached_property
    def _edges(self) -> list[int]:
        """HMM-MAP's labels for the silence before and after a sentence."""
        return [self._ids[name] for name in EDGES] if self._ids.keys() >= {BLANK, *EDGES} else []

    @functools.cached_property
    def pronunciations(self) -> Pronunciations:
        ids = self._ids
        spoken = {
            self.words.ids[word]: [tuple(ids[each] for each in phones) for phones in variants]
            for word, variants in self.lexicon.items()
        }
        return spoken | {0: [(each,) for each in (ids[self.spelling.silence], *self._edges)]}

    def bare(self, phone: str) -> str:
        return phone[:-2] if self.spelling.marked and phone[-2:] in ("_B", "_E", "_I", "_S") else phone

    def plain(self, phones: Iterable[str]) -> tuple[str, ...]:
        """As a user's lexicon would have them."""
        return tuple(self.bare(each) for each in phones if each != BLANK)

    def _for_model(self, phones: tuple[str, ...]) -> tuple[str, ...]:
        if self.spelling.marked:
            return mark_places(phones)
        return blank_between_equals(phones) if self.spelling.silence == BLANK and self.spelling.sil_prob else phones

    def guess(self, word: str) -> tuple[str, ...]:
        """The model's phones for a new word, or none."""
        phones = self.pronouncer.pronounce(word)
        return self._for_model(phones) if phones and self._ids.keys() >= {*self._for_model(phones)} else ()

    def as_word(self, written: str) -> str:
        """A word from a list, in the lexicon's letter case. Its punctuation was meant."""
        words = [self.normalizer.known(written) or "", *self.normalizer.words(written)]
        return words[0] or next((each for each in words[1:] if each.casefold() == written.casefold()), written)

    def read_additions(self, path: Path) -> Lexicon:
        """A lexicon in which a word may stand alone, and then gets no pronunciation."""
        named = {self.bare(each): self.bare(each) for each in self.phones[1:]}
        additions: Lexicon = {}
        for entry in read_lexicon(path, named, alone=True) if any(entry_fields(path)) else ():
            # An end-to-end model has one label for a vowel's stresses.
            phones = tuple(named.get(each) or named.get(each.rstrip("0123456789"), "") for each in entry.phones)
            if "" in phones:
                cause = f"the model has no phone '{entry.phones[phones.index('')]}'"
                remedy = f"Write one word to a line, alone or with phones from: {examples(named, 80)}"
                raise FenoneError(cause, path, entry.line, remedy=remedy)
            variants = additions.setdefault(self.as_word(entry.word), {})
            variants |= {self._for_model(phones): entry.probability} if phones else {}
        return additions

    def extended(self, additions: Lexicon) -> "Vocabulary":
        """The words keep their numbers, so a grammar stays valid."""
        new = [word for word in additions if word not in self.words.ids]
        merged = {word: self.lexicon.get(word, {}) | variants for word, variants in additions.items()}
        return dataclasses.replace(self, words=Symbols([*self.words.names, *new]), lexicon=self.lexicon | merged)

    def only(self, lexicon: Lexicon) -> "Vocabulary":
        first, *rest = RESERVED_WORDS
        return dataclasses.replace(self, words=Symbols([first, *lexicon, *rest]), lexicon=lexicon)

    def _entries(self) -> list[tuple[int, float, tuple[str, ...]]]:
        ids = self.words.ids
        return [(ids[word], -math.log(p), phones) for word, own in self.lexicon.items() for phones, p in own.items()]

    def fst(self) -> Fst:
        """L."""
        entries = [(word, cost, tuple(map(self._ids.__getitem__, phones))) for word, cost, phones in self._entries()]
        return lexicon_fst(entries, (self._ids[self.spelling.silence],), self.spelling.sil_prob, None, self._edges)

    def disambiguated(self) -> tuple[Fst, list[int]]:
        """L with disambiguation symbols, and their numbers."""
        entries, first = self._entries(), len(self.phones)
        numbers = disambiguation_numbers([phones for _, _, phones in entries])
        symbols = list(range(first, first + max(numbers) + 2))  # the last is for silence
        distinct = [
            (word, cost, (*map(self._ids.__getitem__, phones), *[first + number] * bool(number)))
            for (word, cost, phones), number in zip(entries, numbers, strict=True)
        ]
        silence, backoff = (self._ids[self.spelling.silence], symbols[-1]), (first, self.words.ids[BACKOFF])
        return lexicon_fst(distinct, silence, self.spelling.sil_prob, backoff, self._edges), symbols
