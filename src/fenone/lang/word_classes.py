"""Smoothing by soft word classes: a word is likely after another if words like it follow words like that one.

The classes are those of an aggregate Markov model (Saul and Pereira, 1997). Its bigrams are mixed into a back-off
model, which then lists the pairs that the classes favour most.
"""

from collections.abc import Sequence

import numpy as np
import scipy.sparse

from fenone.lang.arpa import Arpa
from fenone.lang.backoff import BackoffModel
from fenone.lang.symbols import END, START

_RUNS, _ITERATIONS = 8, 60  # each run finds other classes, and their mean is far better than one
_HISTORY_PRIOR, _WORD_PRIOR, _UNSEEN = 0.5, 0.02, 0.15
_COMMONEST = 5000  # words that new pairs are made of, since all their pairs are weighed
_NEW_PAIRS = 4  # for each pair of the text
_MOST_NEW_PAIRS = 200_000


def _products(left: np.ndarray, right: np.ndarray, rows: np.ndarray, columns: np.ndarray) -> np.ndarray:
    parts = np.array_split(np.arange(len(rows)), len(rows) // 100_000 + 1)
    return np.concatenate([np.vecdot(left[rows[part]], right[columns[part]]) for part in parts])


def soft_classes(counts: scipy.sparse.coo_array, classes: int, seed: int) -> tuple[np.ndarray, np.ndarray]:
    """P(class | last word) and P(word | class), both [words, classes], by EM on the counts of pairs. Word 0 is <s>."""
    size, random = counts.shape[0], np.random.default_rng(seed)
    after, emitted = random.dirichlet(np.full(classes, 5), size), random.dirichlet(np.full(size, 5), classes).T
    unigram = np.append(0, counts.sum(axis=0)[1:] + _UNSEEN)
    for _ in range(_ITERATIONS):
        ratios = counts.data / _products(after, emitted, counts.row, counts.col)
        matrix = scipy.sparse.csr_array((ratios, (counts.row, counts.col)), counts.shape)
        after, emitted = after * (matrix @ emitted), emitted * (matrix.T @ after)
        after += _HISTORY_PRIOR * after.sum(axis=0) / after.sum()
        emitted += _WORD_PRIOR * np.outer(unigram / unigram.sum(), emitted.sum(axis=0) + 1e-9)
        after, emitted = after / after.sum(axis=1, keepdims=True), emitted / emitted.sum(axis=0)
    return after, emitted


def _new_pairs(
    counts: scipy.sparse.coo_array, after: np.ndarray, emitted: np.ndarray, unigram: np.ndarray
) -> np.ndarray:
    """Those that would lose most by backing off."""
    seen = counts.sum(axis=1)
    histories, words = (np.argsort(-each, kind="stable")[:_COMMONEST] for each in (seen, unigram))
    histories, words = histories[seen[histories] > 0], words[words > 0]
    classes = after[histories].astype(np.float32) @ emitted[words].astype(np.float32).T
    gains = seen[histories, None].astype(np.float32) * classes * np.log(classes / unigram[words].astype(np.float32))
    count = min(_NEW_PAIRS * counts.nnz, _MOST_NEW_PAIRS, np.count_nonzero(gains > 0))
    rows, columns = np.unravel_index(np.argpartition(-gains, max(count - 1, 0), axis=None)[:count], gains.shape)
    return np.column_stack((histories[rows], words[columns]))


def with_classes(arpa: Arpa, sentences: Sequence[Sequence[str]], classes: int, weight: float) -> Arpa:
    """`arpa` is of `sentences`, with <s> first. Each listed probability becomes the mixture's."""
    if len(arpa.orders) < 2:
        return arpa
    ids, size = {word: number for number, word in enumerate(arpa.vocabulary)}, len(arpa.vocabulary)
    said = np.array([ids[word] for sentence in sentences for word in (START, *sentence, END)])
    inside = said[1:] != ids[START]
    counts = scipy.sparse.coo_array((np.ones(inside.sum()), (said[:-1][inside], said[1:][inside])), (size, size))
    counts.sum_duplicates()
    runs = [soft_classes(counts, classes, seed) for seed in range(_RUNS)]
    after, emitted = np.hstack([each[0] for each in runs]) / _RUNS, np.hstack([each[1] for each in runs])

    plain, mixed = BackoffModel.of(arpa), BackoffModel(size)
    mixed.add_normalised(arpa.orders[0].words, arpa.orders[0].logprobs)
    unigram = 10 ** plain.logprob(np.arange(size)[:, None])
    pairs = np.unique(np.vstack((arpa.orders[1].words, _new_pairs(counts, after, emitted, unigram))), axis=0)
    for words in (pairs.astype(np.int32), *(each.words for each in arpa.orders[2:])):
        by_class = _products(after, emitted, words[:, -2], words[:, -1])
        mixed.add_normalised(words, np.log10((1 - weight) * 10 ** plain.logprob(words) + weight * by_class))
    return mixed.arpa(arpa.vocabulary)
