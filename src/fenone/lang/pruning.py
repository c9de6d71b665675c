"""Entropy pruning of a back-off model: an n-gram goes if the model's own perplexity hardly rises without it."""

import math

import numpy as np

from fenone.lang.arpa import Arpa
from fenone.lang.backoff import BackoffModel
from fenone.lang.symbols import END, START


def _entropy_rises(model: BackoffModel, order: int, start: int, end: int) -> np.ndarray:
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
    whole, pruned = BackoffModel.of(arpa), BackoffModel(len(arpa.vocabulary))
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
        pruned.add_normalised(words[chosen], whole.logprobs[whole.span(order)][chosen])
    return pruned.arpa(arpa.vocabulary)
