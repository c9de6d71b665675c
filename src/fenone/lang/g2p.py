"""Pronunciations for words that a lexicon lacks: their letters, or the guess of a joint-sequence model.

That model is an n-gram of graphones, each a letter with the phones that it stands for.
"""

import functools
import heapq
import math
from collections import Counter
from collections.abc import Collection, Iterable

import numpy as np

from fenone.base.records import record
from fenone.corpus.normalizer import is_letter
from fenone.lang.graphemes import base_letter, graphemes
from fenone.lang.kneser_ney import train_kneser_ney
from fenone.lang.labels import BLANK, bare_phones
from fenone.lang.langdir import Lang
from fenone.lang.letter_alignment import Graphone, align_letters
from fenone.lang.lexicon import Pronunciation
from fenone.lang.symbols import END, START

_ORDER = 6
_HYPOTHESES, _BEAM = 12, 4.0  # kept after each letter; the beam is in powers of ten
_LONGEST = 60  # letters: more is an address or the like, and no word
_READINGS = 24  # of one letter, the commonest


def _units(word: str, known: Collection[str]) -> list[str]:
    """A word's letters among those known, bare if their accents are new. Empty if it is foreign or has new digits."""
    units = [unit if unit in known else base_letter(unit) for unit in graphemes(word)]
    new = [unit for unit in units if unit not in known and is_letter(unit[0])]
    kept = [unit for unit in units if unit in known]
    return kept if len(kept) > len(new) and not any(unit[0].isnumeric() for unit in new) else []


@record
class Pronouncer:
    """With no n-grams, a word's phones are its letters. A graphone's number is its place in the n-grams' words."""

    letters: tuple[str, ...]
    graphones: tuple[Graphone, ...] = ()  # the commonest first, after two that stand for a word's start and end
    ngrams: tuple[np.ndarray, ...] = ()  # by order: [n, order]
    scores: tuple[np.ndarray, ...] = ()  # by order: [n, 2], the log probability and the back-off weight

    @functools.cached_property
    def _known(self) -> frozenset[str]:
        return frozenset(self.letters)

    @functools.cached_property
    def _tables(self) -> tuple[dict[str, list[str]], dict[str, float], dict[str, float]]:
        """Each letter's graphones, log probabilities and back-off weights. Graphone n is the character n + 1."""
        readings: dict[str, list[str]] = {}
        for number, (letter, _) in enumerate(self.graphones, 1):
            readings.setdefault(letter, []).append(chr(number))
        logprobs: dict[str, float] = {}
        backoffs: dict[str, float] = {}
        for ngrams, scores in zip(self.ngrams, self.scores, strict=True):
            keys = np.ascontiguousarray(ngrams + 1, "<u4").view(f"<U{ngrams.shape[1]}")[:, 0]
            logprobs.update(zip(keys.tolist(), scores[:, 0].tolist(), strict=True))
            continued = scores[:, 1] != 0
            backoffs.update(zip(keys[continued].tolist(), scores[continued, 1].tolist(), strict=True))
        return readings, logprobs, backoffs

    def _guess(self, letters: list[str]) -> tuple[str, ...]:
        readings, logprobs, backoffs = self._tables
        beam: list[tuple[float, str, tuple[str, ...]]] = [(0.0, readings[START][0], ())]
        for letter in (*letters, END):
            best: dict[tuple[str, bool], tuple[float, str, tuple[str, ...]]] = {}
            floor = -math.inf
            for before, history, phones in beam:
                for graphone in readings[letter][:_READINGS]:
                    score, ngram = before, history + graphone
                    while ngram not in logprobs:
                        score, ngram = score + backoffs.get(ngram[:-1], 0), ngram[1:]
                    score, said = score + logprobs[ngram], phones + self.graphones[ord(graphone) - 1][1]
                    if said and score < floor:
                        continue
                    floor = max(floor, score - _BEAM) if said else floor  # a word must have some phone
                    while ngram and ngram not in backoffs:
                        ngram = ngram[1:]
                    if (key := (ngram, bool(said))) not in best or score > best[key][0]:
                        best[key] = score, ngram, said
            beam = heapq.nlargest(_HYPOTHESES, best.values())
        return next((phones for _, _, phones in beam if phones), ())

    def pronounce(self, word: str) -> tuple[str, ...]:
        """The word's likeliest phones, or none if too few of its letters are known."""
        if len(word) > _LONGEST:
            return ()
        if not self.ngrams:
            spellings = [tuple(_units(form, self._known)) for form in (word, word.lower(), word.upper())]
            return max(spellings, key=len)
        letters = _units(word.lower(), self._known)
        return self._guess(letters) if letters else ()


def is_noise(word: str) -> bool:
    """<UNK>, [laughter] and !SIL are not spelled as they sound."""
    return word[0] + word[-1] in ("<>", "[]", "{}", "++") or word[0] == "!" or not any(map(is_letter, word))


def learn_pronouncer(lexicon: Iterable[Pronunciation]) -> Pronouncer:
    entries = sorted({(each.word, each.phones) for each in lexicon if not is_noise(each.word)})
    phones = {phone for _, spoken in entries for phone in spoken}
    by_letter = Pronouncer(tuple(sorted(phones)))
    sample = entries[:: len(entries) // 1000 + 1]
    if sum(by_letter.pronounce(word) == spoken for word, spoken in sample) >= 0.98 * len(sample):
        return by_letter
    aligned = align_letters([(graphemes(word.lower()), spoken) for word, spoken in entries])
    if not aligned:
        return Pronouncer(())
    counts = Counter(graphone for word in aligned for graphone in word)
    graphones = ((START, ()), (END, ()), *sorted(counts, key=lambda each: (-counts[each], each)))
    names = {graphone: str(number) for number, graphone in enumerate(graphones)}
    model = train_kneser_ney(([names[graphone] for graphone in word] for word in aligned), _ORDER)
    numbers = np.array([{START: 0, END: 1}.get(name, name) for name in model.vocabulary], object).astype(np.int32)
    return Pronouncer(
        tuple(sorted({letter for letter, _ in counts})),
        graphones,
        tuple(numbers[each.words] for each in model.orders),
        tuple(np.stack([each.logprobs, each.backoffs], axis=1).astype(np.float32) for each in model.orders),
    )


def lang_lexicon(lang: Lang) -> list[Pronunciation]:
    """A lang's lexicon, without probabilities, blanks, or the marks of a phone's place in its word."""
    names, words = bare_phones(lang), lang.words.names
    return [
        Pronunciation(words[word], tuple(names[phone] for phone in phones if names[phone] != BLANK))
        for word, variants in lang.pronunciations.items()
        for phones in variants
        if word
    ]
