"""A back-off model in arrays, to ask for probabilities and to build other models from."""

import numpy as np

from fenone.lang.arpa import Arpa, Ngrams
from fenone.lang.grammar import NgramIndex

_LEAST_MASS = 1e-12  # files round their numbers, so a history's probabilities may sum to one or more


class BackoffModel:
    """Built an order at a time. `logprobs` and `backoffs` go by the index's numbers."""

    def __init__(self, vocabulary_size: int) -> None:
        self.index, self.words = NgramIndex(vocabulary_size), list[np.ndarray]()
        self.logprobs, self.backoffs = np.zeros(1), np.zeros(1)

    @classmethod
    def of(cls, arpa: Arpa) -> "BackoffModel":
        model = cls(len(arpa.vocabulary))
        for ngrams in arpa.orders:
            model.add(ngrams.words, ngrams.logprobs, ngrams.backoffs)
        return model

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

    def add_normalised(self, words: np.ndarray, logprobs: np.ndarray) -> None:
        """The same as `add`. Their histories get the back-off weights that make each one's probabilities sum to 1."""
        self.add(words, logprobs, np.zeros(len(words)))
        if len(self.words) > 1:
            history, _, _, left, left_lower = self.masses(len(self.words))
            self.backoffs[history] = np.log10(left / left_lower)

    def arpa(self, vocabulary: list[str]) -> Arpa:
        spans = (self.span(order) for order in range(1, len(self.words) + 1))
        pairs = zip(self.words, spans, strict=True)
        return Arpa(vocabulary, [Ngrams(words, self.logprobs[span], self.backoffs[span]) for words, span in pairs])
