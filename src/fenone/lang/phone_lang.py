"""A lang directory whose words are another's phones, so that the ordinary steps recognise phones."""

import math
from collections import Counter
from collections.abc import Iterable, Sequence
from pathlib import Path

import numpy as np

from fenone.base.errors import FenoneError
from fenone.fst.files import write_fst
from fenone.io.atomic import copy_file, staged_directory, write_lines
from fenone.lang.arpa import Arpa, Ngrams
from fenone.lang.grammar import grammar_fst
from fenone.lang.kneser_ney import train_kneser_ney
from fenone.lang.langdir import Lang
from fenone.lang.lexicon_fst import lexicon_fst
from fenone.lang.symbols import BACKOFF, END, EPSILON, START, Symbols

_UNKNOWN = "<UNK>"
_OF_WORDS = ("align_lexicon", "word_boundary", "wdisambig_words")  # the files of phones/ that are not copied


def phone_words(lang: Lang, keep_stress: bool) -> dict[int, str]:
    """The word for each phone of speech: AA for AA_B and, if it shares a tree root with AA0, for AA1_E."""
    speech, words = set(lang.phone_list("nonsilence")), dict[int, str]()
    for phones in lang.phone_sets("sets"):
        names = {phone: lang.phones.names[phone] for phone in phones if phone in speech}
        names = {phone: name[:-2] if name[-2:] in ("_B", "_E", "_I", "_S") else name for phone, name in names.items()}
        stems = {name.rstrip("0123456789") for name in names.values()}
        merged = not keep_stress and len(set(names.values())) > 1 and len(stems) == 1 and "" not in stems
        words |= dict.fromkeys(names, stems.pop()) if merged else names
    if missing := sorted(speech - words.keys()):
        cause = f"it lacks the phone '{lang.phones.names[missing[0]]}'"
        raise FenoneError(cause, lang.path / "phones/sets.txt", remedy="Run prepare_lang.sh again")
    return words


def spoken(phones: Iterable[int], words: dict[int, str]) -> list[str]:
    """Without the silences."""
    return [words[phone] for phone in phones if phone in words]


def _loop(vocabulary: Sequence[str]) -> Arpa:
    count = len(vocabulary) + 1
    unigrams = Ngrams(np.arange(count)[:, None], np.full(count, -math.log10(count)), np.zeros(count))
    return Arpa([END, *vocabulary], [unigrams])


def write_phone_lang(
    lang: Lang, said: Sequence[Sequence[int]], directory: Path, order: int, variants: int, keep_stress: bool
) -> int:
    """`said` is the training data's phones, with silences. Order 0 is a loop. Returns the number of words.

    A word is spelled by its commonest `variants` alone: a triphone graph grows with the cube of their number.
    """
    word_of, counts = phone_words(lang, keep_stress), Counter(phone for phones in said for phone in phones)
    vocabulary, [silence] = sorted(set(word_of.values())), lang.phone_list("optional_silence")
    words = Symbols([EPSILON, *vocabulary, *[_UNKNOWN] * (_UNKNOWN not in vocabulary), BACKOFF, START, END])
    # The unknown word is not in G, but every lang must spell one.
    entries = [(words.ids[_UNKNOWN], 0.0, (lang.phone_list("silence")[-1],))]
    for word in vocabulary:
        own = sorted((phone for phone in word_of if word_of[phone] == word), key=lambda phone: -counts[phone])
        entries += [(words.ids[word], 0.0, (phone,)) for phone in own[:variants]]
    sentences = [spoken(phones, word_of) for phones in said]
    model = train_kneser_ney(sentences, order, vocabulary) if order else _loop(vocabulary)
    pause = min((counts[silence] + 1) / (sum(map(len, sentences)) + len(sentences) + 2), 0.5)
    backoff = lang.phones.ids[BACKOFF], words.ids[BACKOFF]
    copied = [path for path in (lang.path / "phones").glob("*") if path.is_file() and path.stem not in _OF_WORDS]
    with staged_directory(directory) as staging:
        for path in (lang.path / "phones.txt", lang.path / "topo", *copied):
            copy_file(path, staging / path.relative_to(lang.path))
        words.write(staging / "words.txt")
        write_lines(staging / "oov.txt", [_UNKNOWN])
        write_lines(staging / "oov.int", [str(words.ids[_UNKNOWN])])
        write_lines(staging / "phones/wdisambig_words.int", [str(backoff[1])])
        rows = [(0, silence), *((word, phones[0]) for word, _, phones in entries)]
        write_lines(staging / "phones/align_lexicon.int", (f"{word} {word} {phone}" for word, phone in rows))
        spelled = (f"{words.names[word]} {words.names[word]} {lang.phones.names[phone]}" for word, phone in rows)
        write_lines(staging / "phones/align_lexicon.txt", spelled)
        write_fst(staging / "L.fst", lexicon_fst(entries, (silence,), pause))
        write_fst(staging / "L_disambig.fst", lexicon_fst(entries, (silence,), pause, backoff))
        write_fst(staging / "G.fst", grammar_fst(model, words)[0])
    return len(vocabulary)
