"""Entropy pruning of a back-off model: an n-gram goes if the model's own perplexity hardly rises without it."""

import math

import numpy as np

from fenone.lang.arpa import Arpa, Ngrams
from fenone.lang.grammar import NgramIndex
from fenone.lang.symbols import END, START

_LEAST_MASS = 1e-12  # files round their numbers, so a history's probabilities may sum to one or more


class _Model:
    """Built an order at a time. `logprobs` and `backoffs` go by the index's numbers."""

    def __init__(self, vocabulary_size: int) -> None:
        self.index, self.words = NgramIndex(vocabulary_size), list[np.ndarray]()
        self.logprobs, self.backoffs = np.zeros(1), np.zeros(1)

    def add(self, words: np.ndarray, logprobs: np.ndarray, backoffs: np.ndarray) -> None:
        """Without repeats, and without those whose history is not listed."""
        histories = self.index.find(words[:, :-1])
        rows = np.flatnonzero(histories >= 0)
        rows = rows[self.index.add_order(histories[rows], words[rows, -1])]
        self.words.append(words[rows])
        self.logprobs, self.backoffs = (
            np.append(self.logprobs, logprobs[rows]),
            np.append(self.backoffs, backoffs[rows]),
        )

    def span(self, order: int) -> slice:
        first = 1 + sum(map(len, self.words[: order - 1]))
        return slice(first, first + len(self.words[order - 1]))

    def logprob(self, ngrams: np.ndarray) -> np.ndarray:
        """Of each row's last word after the others."""
        result = np.full(len(ngrams), -99.0)
        for skip in range(ngrams.shape[1] - 1, -1, -1):
            own, history = self.index.find(ngrams[:, skip:]), self.index.find(ngrams[:, skip:-1])
            result = np.where(own >= 0, self.logprobs[own], result + np.where(history >= 0, self.backoffs[history], 0))
        return result

    def masses(self, order: int) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
        """For each n-gram: its history's number, its probability, that after the shorter history, and what is left of
        each of these two distributions for the words that the history does not list."""
        words = self.words[order - 1]
        history = self.index.find(words[:, :-1])
        own, lower = 10 ** self.logprobs[self.span(order)], 10 ** self.logprob(words[:, 1:])
        left, left_lower = (np.maximum(1 - np.bincount(history, each)[history], _LEAST_MASS) for each in (own, lower))
        return history, own, lower, left, left_lower


def _entropy_rises(model: _Model, order: int, start: int, end: int) -> np.ndarray:
    """In nats a word, for the loss of each n-gram alone."""
    _, own, lower, left, left_lower = model.masses(order)
    words = model.words[order - 1]
    # A sentence begins as often as one ends.
    seen = model.logprob(np.where(words[:, :1] == start, end, words[:, :1]))
    for length in range(2, order):
        seen += model.logprob(words[:, :length])
    backoff = (left + own) / (left_lower + lower)
    with np.errstate(divide="ignore", invalid="ignore"):
        change = np.where(own > 0, own * np.log(backoff * lower / own), 0) + left * np.log(backoff * left_lower / left)
    return -(10**seen) * change


def prune(arpa: Arpa, threshold: float) -> Arpa:
    """Drop each n-gram whose loss raises perplexity by a share under `threshold`, unless a longer one needs it."""
    whole, pruned = _Model(len(arpa.vocabulary)), _Model(len(arpa.vocabulary))
    for ngrams in arpa.orders:
        whole.add(ngrams.words, ngrams.logprobs, ngrams.backoffs)
    marks = {word.lower(): number for number, word in enumerate(arpa.vocabulary)}  # toolkits use either case
    start = marks.get(START, -1)
    kept = np.zeros(whole.index.count, bool)
    kept[whole.span(1)] = True
    for order in range(len(arpa.orders), 1, -1):
        kept[whole.span(order)] |= _entropy_rises(whole, order, start, marks.get(END, start)) >= math.log1p(threshold)
        kept[whole.index.find(whole.words[order - 1][kept[whole.span(order)], :-1])] = True
    for order, words in enumerate(whole.words, 1):
        if not (chosen := kept[whole.span(order)]).any():
            break
        pruned.add(words[chosen], whole.logprobs[whole.span(order)][chosen], np.zeros(chosen.sum()))
        if order > 1:
            history, _, _, left, left_lower = pruned.masses(order)
            pruned.backoffs[history] = np.log10(left / left_lower)
    spans = (pruned.span(order) for order in range(1, len(pruned.words) + 1))
    orders = [Ngrams(w, pruned.logprobs[s], pruned.backoffs[s]) for w, s in zip(pruned.words, spans, strict=True)]
    return Arpa(arpa.vocabulary, orders)
