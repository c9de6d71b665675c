"""q: the probability of the next label, given that the present one ends.

Its arrays are [labels + 1, labels + 1]. The last row is the start of a sentence, and the last column is its end.
"""

import itertools
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

from fenone.base.errors import FenoneError, examples
from fenone.base.log import log
from fenone.io.text import read_lines
from fenone.lang.labels import BLANK, EDGES
from fenone.lang.langdir import Lang
from fenone.methods.hmm_map.options import Q_KINDS

EDGE = -1  # the row of the start, and the column of the end


def checked_labels(transcript: ArrayLike, num_labels: int) -> np.ndarray:
    labels = np.asarray(transcript)
    if labels.ndim != 1 or not len(labels) or labels.dtype.kind not in "iu":
        raise FenoneError("a transcript is not a sequence of labels", remedy="Give one or more whole numbers")
    if labels.min() < 0 or labels.max() >= num_labels:
        cause = f"a transcript has labels from {labels.min()} to {labels.max()}"
        raise FenoneError(cause, remedy=f"Give labels from 0 to {num_labels - 1}, without padding")
    if (twice := labels[1:][labels[1:] == labels[:-1]]).size:
        raise FenoneError(f"a transcript has label {twice[0]} twice in a row", remedy="Put a blank label between them")
    return labels.astype(np.int64)


def checked_bigram(q: np.ndarray) -> np.ndarray:
    remedy = "Make it with fenone.label_bigram"
    if q.ndim != 2 or not 1 < len(q) == q.shape[1]:
        raise FenoneError(f"q has the shape {q.shape}, not [labels + 1, labels + 1]", remedy=remedy)
    if not ((q >= 0).all() and np.allclose(q.sum(axis=1), 1, atol=1e-3)) or q.diagonal().any():
        raise FenoneError("q is not rows of probabilities with zeros on the diagonal", remedy=remedy)
    return q.astype(float)


def from_counts(counts: np.ndarray, kind: str, smoothing: float, possible: np.ndarray | bool = True) -> np.ndarray:
    """A label never follows itself. One that nothing has followed is followed by all others alike.

    A bigram smooths only the `possible` pairs.
    """
    if kind not in Q_KINDS or not 0 <= smoothing < np.inf:
        remedy = f"Give one of {', '.join(Q_KINDS)}, and a finite smoothing of at least 0"
        raise FenoneError(f"there is no '{kind}' q with a smoothing of {smoothing}", remedy=remedy)
    others = 1 - np.eye(len(counts))
    kinds = {"bigram": counts + smoothing * possible, "unigram": counts.sum(axis=0) + smoothing, "uniform": 1}
    weights = others * kinds[kind]
    weights = np.where(weights.any(axis=1, keepdims=True), weights, others)
    return weights / weights.sum(axis=1, keepdims=True)


def label_bigram(
    transcripts: Iterable[Sequence[int]], num_labels: int, *, kind: str = "bigram", smoothing: float = 0.1
) -> np.ndarray:
    """q for `HmmMapLoss`, counted from sequences of labels. `kind` is "bigram", "unigram" or "uniform"."""
    if num_labels < 1:
        raise FenoneError(f"there are {num_labels} labels", remedy="Give at least 1")
    counts = np.zeros((num_labels + 1, num_labels + 1))
    for transcript in transcripts:
        labels = checked_labels(transcript, num_labels)
        np.add.at(counts, (np.append(EDGE, labels), np.append(labels, EDGE)), 1)
    return from_counts(counts, kind, smoothing)


class WordCounts:
    """All that label statistics need of a text, since a blank stands between any two words."""

    def __init__(self, lang: Lang, transcripts: Iterable[str]) -> None:
        self._lang, self.words, self.sentences = lang, Counter[int](), 0
        for transcript in transcripts:
            self.words.update(lang.encode(transcript))
            self.sentences += 1

    def add_text(self, path: Path) -> None:
        """A sentence to a line. Unknown words are left out, because no one has heard them as noise."""
        words, lang = Counter[str](), self._lang
        for _, line in read_lines(path):
            words.update(line.split())
            self.sentences += 1
        spelled = {word for word in words if (number := lang.words.ids.get(word)) and number in lang.pronunciations}
        if not spelled:
            raise FenoneError(f"it has no word of {lang.path}", path, remedy="Give sentences in the lexicon's case")
        self.words.update({lang.words.ids[word]: words[word] for word in words if word in spelled})
        if unknown := Counter({word: count for word, count in words.items() if word not in spelled}):
            commonest = examples(word for word, _ in unknown.most_common())
            log.warning(f"{path}: {unknown.total()} of {words.total()} words are unknown and left out ({commonest})")

    def _spelled(self, label_of: np.ndarray) -> Iterator[tuple[np.ndarray, float]]:
        """`label_of` is by phone. A word's variants share its count."""
        for word, count in self.words.items():
            variants = self._lang.pronunciations.get(word, ())
            yield from ((label_of[list(phones)], count / len(variants)) for phones in variants)

    def q(self, label_of: np.ndarray, blank: int, kind: str, smoothing: float) -> np.ndarray:
        """A bigram has only the pairs that the lexicon can spell, which makes its sum several times faster."""
        counts = np.zeros((label_of.max() + 2,) * 2)
        ids = self._lang.phones.ids
        edges = [label_of[ids[name]] for name in EDGES if name in ids]
        for pair in itertools.pairwise((EDGE, *edges[:1], blank, *edges[1:], EDGE)):
            counts[pair] = self.sentences
        for labels, count in self._spelled(label_of):
            np.add.at(counts, (np.append(blank, labels), np.append(labels, blank)), count)
        possible, silence = counts > 0, ids[BLANK]
        spellings = (phones for word, variants in self._lang.pronunciations.items() if word for phones in variants)
        pairs = {pair for phones in spellings for pair in itertools.pairwise((silence, *phones, silence))}
        possible[tuple(label_of[np.array(list(pairs)).T])] = True
        return from_counts(counts, kind, smoothing, possible)

    def ctc_priors(self, label_of: np.ndarray, blank: int) -> np.ndarray:
        """EESEN's: the labels' shares of the text, with a blank before and after each. None is rarer than once."""
        counts = np.zeros(label_of.max() + 1)
        for labels, count in self._spelled(label_of):
            np.add.at(counts, labels, count)
        counts[blank] = counts.sum() + self.sentences
        return np.maximum(counts, 1) / np.maximum(counts, 1).sum()
