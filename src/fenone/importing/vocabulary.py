"""The words of a user's corpus, lexicon and language model, in one spelling and with pronunciations."""

import dataclasses
import itertools
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path

from fenone.base.errors import FenoneError, examples
from fenone.base.log import Progress, advance
from fenone.corpus.normalizer import Normalizer, TextRules, is_letter, settled_rules
from fenone.io.text import read_lines
from fenone.lang.arpa import Arpa, read_arpa
from fenone.lang.dictionary import SILENCE, SPOKEN_NOISE, UNKNOWN_WORD, Dictionary
from fenone.lang.g2p import Pronouncer, is_noise, learn_pronouncer
from fenone.lang.graphemes import base_letter, graphemes
from fenone.lang.kneser_ney import train_kneser_ney
from fenone.lang.lexicon import Pronunciation, read_lexicon
from fenone.lang.symbols import RESERVED_WORDS

_RARE = 10  # an accented letter that is seen less often is taken for the bare one
_MOST_GUESSES = 50_000  # for words that only the language model has


@dataclass(frozen=True)
class Spelled:
    dictionary: Dictionary
    guessed: list[Pronunciation]  # what the user's lexicon lacks, the commonest first
    unpronounced: list[str]  # of the transcripts
    held_out: list[str]  # words that only dev and test have


def _is_arpa(path: Path) -> bool:
    lines = read_lines(path)
    return any(line.lower() in ("\\data\\", "\\1-grams:") for _, line in itertools.islice(lines, 200))


def _with_our_silences(lexicon: list[Pronunciation]) -> list[Pronunciation]:
    """Phones that only noises have, such as sil and spn, would otherwise be trained as speech."""
    spoken = {phone for entry in lexicon if not is_noise(entry.word) for phone in entry.phones}
    entries = {}
    for entry in lexicon:
        if spoken.isdisjoint(entry.phones):
            silent = entry.phones[0].casefold() in ("sil", "sp", "pau")
            entry = dataclasses.replace(entry, phones=(SILENCE if silent else SPOKEN_NOISE,))
        entries[entry.word, entry.phones] = entry
    return list(entries.values())


class Vocabulary:
    """`lm` is an ARPA model, or running text to train one on."""

    def __init__(self, rules: TextRules, texts: Sequence[str], lexicon: Path | None, lm: Path | None) -> None:
        self.lexicon = _with_our_silences(read_lexicon(lexicon)) if lexicon else []
        self._source, self._arpa = lexicon, read_arpa(lm) if lm and _is_arpa(lm) else None
        listed = {entry.word for entry in self.lexicon}
        modelled = [word for word in (self._arpa.vocabulary if self._arpa else ()) if not is_noise(word)]
        self.rules = settled_rules(rules, texts, listed or modelled)
        if self._arpa:
            # Transcripts take the lexicon's spelling, and so must the model, unless it has both spellings.
            known, taken, spellings = Normalizer(self.rules, listed).known, set(self._arpa.vocabulary), {}
            for word in modelled:
                if (spelling := known(word)) and spelling not in taken:
                    spellings[word] = spelling
                    taken.add(spelling)
            self._arpa = Arpa([spellings.get(word, word) for word in self._arpa.vocabulary], self._arpa.orders)
            modelled = [word for word in modelled if not known(word) and word not in RESERVED_WORDS]
        self.normalizer = Normalizer(self.rules, {*listed, *modelled}, UNKNOWN_WORD)
        lines = read_lines(lm) if lm and not self._arpa else ()
        self._sentences = [words for _, line in lines if (words := self.normalizer.words(line))]
        if lm and not (self._arpa or self._sentences):
            raise FenoneError("there are no words", lm, remedy="Give a model in ARPA format, or running text")
        self._lm_words = self._by_likelihood(modelled)

    def _by_likelihood(self, modelled: list[str]) -> list[str]:
        if self._arpa is None:
            return [word for word, _ in Counter(itertools.chain(*self._sentences)).most_common()]
        unigrams, names = self._arpa.orders[0], self._arpa.vocabulary
        logprobs = {names[word]: value for [word], value in zip(unigrams.words, unigrams.logprobs, strict=True)}
        return sorted(modelled, key=lambda word: -logprobs.get(word, -99))

    def _by_letters(self, trained: Counter[str]) -> Pronouncer:
        counts: Counter[str] = Counter()
        for word, count in trained.items():
            for unit in graphemes(word if self.rules.case == "keep" else word.lower()) if word != UNKNOWN_WORD else ():
                counts[unit] += count if is_letter(unit[0]) or unit[0] in self.rules.letters else 0
        units = {unit if count >= _RARE else base_letter(unit) for unit, count in counts.items() if count}
        return Pronouncer(tuple(sorted(units)))

    def spell(self, trained: Counter[str], every: Counter[str]) -> Spelled:
        """Given the counts of the words in train, and in all sets."""
        listed = {UNKNOWN_WORD, *(entry.word for entry in self.lexicon)}
        modelled = [word for word in self._lm_words if word not in listed][: _MOST_GUESSES if self.lexicon else None]
        wanted = [*sorted(every.keys() - listed, key=lambda word: (-every[word], word))]
        wanted += [word for word in modelled if word not in every]
        pronouncer = learn_pronouncer(self.lexicon) if self.lexicon and wanted else self._by_letters(trained)
        guessed = []
        with Progress("pronouncing", len(wanted), "words"):
            for word in wanted:
                guessed += [Pronunciation(word, phones)] if (phones := pronouncer.pronounce(word)) else []
                advance("words")
        spelled = listed | {entry.word for entry in guessed}
        lacking = [word for word in wanted if word in every and word not in spelled]
        if 2 * sum(trained[word] for word in (*lacking, UNKNOWN_WORD)) > trained.total():
            cause = f"most words of the transcripts cannot be pronounced ({examples(lacking or [UNKNOWN_WORD])})"
            raise FenoneError(cause, self._source, remedy="Give a lexicon in the transcripts' script, or none")
        held_out = sorted(every.keys() - trained.keys() - listed - set(self._lm_words))
        entries = [*self.lexicon, *sorted(guessed, key=lambda entry: entry.word)]
        return Spelled(Dictionary.around(entries), guessed if self.lexicon else [], lacking, held_out)

    def language_model(self, transcripts: Iterable[str], spelled: Spelled, order: int) -> Arpa | None:
        """The user's model, or one of their text and the training transcripts together."""
        if not self._sentences:
            return self._arpa
        words = {entry.word for entry in spelled.dictionary.lexicon} - set(spelled.held_out)
        return train_kneser_ney([*self._sentences, *map(str.split, transcripts)], order, words)
