"""Langs for end-to-end training: words are spelled in labels, one of which is a blank."""

import itertools
import math
from collections import Counter
from collections.abc import Iterator, Mapping
from pathlib import Path

import numpy as np

from fenone.base.errors import FenoneError
from fenone.fst.files import read_fst
from fenone.hmm.topology import Hmm, Topology, left_to_right
from fenone.io.atomic import copy_file, set_aside, staged_directory
from fenone.lang.dictionary import Dictionary
from fenone.lang.langdir import Lang
from fenone.lang.lexicon import Pronunciation
from fenone.lang.options import LabelOptions, LangOptions
from fenone.lang.prepare import LangWriter
from fenone.lang.symbols import BACKOFF

BLANK = "<blk>"
EDGES = "<start>", "<end>"

_ONE_STATE = left_to_right(1, loop=0.5)
_CTC_BLANK = Hmm([0], [True], np.ones(1), np.full((1, 2), 0.5))
_CTC_LABEL = Hmm([0, 0], [False, True], np.eye(2)[0], np.array([[1 / 3, 1 / 3, 1 / 3], [0, 0.5, 0.5]]))


def bare_phones(lang: Lang) -> list[str]:
    """By id, the names of the phones without the marks of their place in a word."""
    marked = (lang.path / "phones/word_boundary.int").exists()
    return [name[:-2] if marked and name[-2:] in ("_B", "_E", "_I", "_S") else name for name in lang.phone_names]


def _label_names(lang: Lang, merge_sets: bool) -> list[str]:
    """By phone. A set is named after its first phone, without its stress if no other label then has that name."""
    names = bare_phones(lang)
    if merge_sets:
        sets = lang.phone_sets("sets")
        stems = [names[line[0]].rstrip("0123456789") for line in sets]
        uses = Counter(stems)
        for line, stem in zip(sets, stems, strict=True):
            name = stem if stem and uses[stem] == 1 and len({names[each] for each in line}) > 1 else names[line[0]]
            for phone in line:
                names[phone] = name
    return names


def weighted_pronunciations(lang: Lang) -> Iterator[tuple[int, tuple[int, ...], float]]:
    """(word, phones, probability beside the word's likeliest), which only L.fst knows."""
    fst = read_fst(lang.path / "L.fst")
    arcs, offsets = fst.arcs.tolist(), fst.offsets.tolist()
    openings: dict[int, list[tuple[int, int, float, int]]] = {}
    for arc in arcs:
        openings.setdefault(arc[1], []).append(arc)

    def cost(word: int, phones: tuple[int, ...]) -> float:
        ends = [(weight, target) for phone, _, weight, target in openings.get(word, ()) if phone == phones[0]]
        for wanted in phones[1:]:
            ends = [
                (before + weight, target)
                for before, state in ends
                for phone, written, weight, target in arcs[offsets[state] : offsets[state + 1]]
                if phone == wanted and not written
            ]
        if not ends:
            cause = f"it disagrees with phones/align_lexicon.int about '{lang.words.names[word]}'"
            raise FenoneError(cause, lang.path / "L.fst", remedy="Run utils/prepare_lang.sh again")
        return min(ends)[0]

    for word, variants in lang.pronunciations.items():
        if word:
            costs = [cost(word, phones) for phones in variants]
            yield from ((word, phones, math.exp(min(costs) - own)) for phones, own in zip(variants, costs, strict=True))


def blank_between_equals(labels: tuple[str, ...]) -> tuple[str, ...]:
    pairs = itertools.pairwise(labels)
    return labels[0], *(each for last, label in pairs for each in ((BLANK, label) if label == last else (label,)))


def _dictionary(lang: Lang, options: LabelOptions, edges: tuple[str, ...]) -> Dictionary:
    names, silence = _label_names(lang, options.merge_sets), set(lang.phone_list("silence"))
    if BLANK in names:
        raise FenoneError(f"it has the phone {BLANK} already", lang.path, remedy="Give the lang of prepare_lang.sh")
    spellings = [[name] for name in names]
    if options.labels == "states":
        topology = lang.topology
        for phone in lang.phone_list("nonsilence"):
            states = range(topology.first_state[phone], topology.first_state[phone + 1])
            spellings[phone] = [f"{'' if topology.shared[s] else names[phone]}:{topology.class_id[s]}" for s in states]
    entries: dict[tuple[str, tuple[str, ...]], float] = {}
    for number, phones, probability in weighted_pronunciations(lang):
        word = lang.words.names[number]
        by_letter = options.labels == "characters" and not silence.issuperset(phones)  # noises have no spelling
        labels = tuple(word) if by_letter else tuple(label for phone in phones for label in spellings[phone])
        key = word, labels if options.topology == "ctc" else blank_between_equals(labels)
        entries[key] = max(probability, entries.get(key, 0))
    used = {label for _, labels in entries for label in labels} - {BLANK}
    noises = used & {names[phone] for phone in silence}
    lexicon = [Pronunciation(*key, probability) for key, probability in entries.items()]
    silent, spoken = ([[label] for label in sorted(labels)] for labels in (noises, used - noises))
    return Dictionary(lexicon, [[BLANK], *([label] for label in edges), *silent], spoken, BLANK, [])


class _Writer(LangWriter):
    """The blank is the optional silence. HMM-MAP must take it around every word."""

    def __init__(self, lang: Lang, options: LabelOptions) -> None:
        self._ctc = options.topology == "ctc"
        edges = EDGES if options.edges and not self._ctc else ()
        dictionary = _dictionary(lang, options, edges)
        super().__init__(dictionary, LangOptions(position_dependent_phones=False), lang.words)
        self.labels = [label for [label] in dictionary.silence + dictionary.nonsilence]
        self.sil_prob, self.edges = None if self._ctc else 1.0, edges

    def topology(self, ids: Mapping[str, int]) -> Topology:
        blank, other = (_CTC_BLANK, _CTC_LABEL) if self._ctc else (_ONE_STATE, _ONE_STATE)
        return Topology.of({ids[label]: blank if label == BLANK else other for label in self.labels}, self._ctc)


def prepare_label_lang(lang: Lang, directory: Path, options: LabelOptions) -> int:
    """Keeps the words' numbers and G. Returns the number of labels."""
    if directory.resolve() == lang.path.resolve():
        raise FenoneError("the new lang would replace the old one", directory, remedy="Give another folder")
    if BACKOFF not in lang.words.ids:
        raise FenoneError(f"it lacks {BACKOFF}", lang.path / "words.txt", remedy="Run utils/prepare_lang.sh again")
    writer, grammar = _Writer(lang, options), lang.path / "G.fst"
    with staged_directory(directory) as staging:
        writer.write(staging, lang.words.names[lang.oov])
        if grammar.exists():
            copy_file(grammar, staging / "G.fst")
        stale = ["phones/word_boundary.txt", "phones/word_boundary.int"]
        set_aside(directory, stale if grammar.exists() else [*stale, "G.fst"])
    return len(writer.labels)
