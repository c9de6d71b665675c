"""Interpolated Kneser-Ney smoothing with three discounts an order (Chen and Goodman's modified form)."""

import math
from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence

import numpy as np

from fenone.lang.arpa import Arpa, Ngrams
from fenone.lang.symbols import END, START

Ngram = tuple[str, ...]

_NEVER = -99.0  # ARPA's log probability for <s>, which is only ever a history
_FALLBACK_DISCOUNTS = (0.5, 1.0, 1.5)


def _adjusted_counts(sentences: Iterable[Sequence[str]], order: int) -> list[Counter[Ngram]]:
    """Plain counts at the top order and after <s>; below it, the number of distinct words that precede."""
    counts: list[Counter[Ngram]] = [Counter() for _ in range(order)]
    for sentence in sentences:
        words = (START, *sentence, END)
        for stop in range(2, len(words) + 1):
            ngram = words[max(0, stop - order) : stop]
            counts[len(ngram) - 1][ngram] += 1
    for length in range(order - 1, 0, -1):
        counts[length - 1].update(ngram[1:] for ngram in counts[length])
    return counts


def _discounts(counts: Counter[Ngram]) -> Sequence[float]:
    """For counts of one, two, and more. Text too small or too regular to estimate them gets fixed ones."""
    seen = Counter(counts.values())
    if not (seen[1] and seen[2] and seen[3]):
        return _FALLBACK_DISCOUNTS
    ratio = seen[1] / (seen[1] + 2 * seen[2])
    discounts = [k - (k + 1) * ratio * seen[k + 1] / seen[k] for k in (1, 2, 3)]
    return discounts if all(0 < each < k for k, each in enumerate(discounts, 1)) else _FALLBACK_DISCOUNTS


def train_kneser_ney(sentences: Iterable[Sequence[str]], order: int, vocabulary: Iterable[str] = ()) -> Arpa:
    """A model of at least one sentence. Unseen words of `vocabulary` share the unigrams' leftover mass."""
    counts = [each for each in _adjusted_counts(sentences, order) if each]
    words = sorted({*vocabulary, *(word for (word,) in counts[0])} - {START})
    probabilities: list[dict[Ngram, float]] = [{(): 1 / len(words)}]
    leftover: dict[Ngram, float] = {}
    for ngrams in counts:
        discounts = _discounts(ngrams)
        totals: Counter[Ngram] = Counter()
        freed: dict[Ngram, float] = defaultdict(float)
        for ngram, count in ngrams.items():
            totals[ngram[:-1]] += count
            freed[ngram[:-1]] += discounts[min(count, 3) - 1]
        leftover |= {history: freed[history] / total for history, total in totals.items()}
        lower = probabilities[-1]
        probabilities.append(
            {
                ngram: (count - discounts[min(count, 3) - 1]) / totals[ngram[:-1]]
                + leftover[ngram[:-1]] * lower[ngram[1:]]
                for ngram, count in ngrams.items()
            }
        )
    probabilities[1] = {(START,): 0.0} | {(word,): leftover[()] / len(words) for word in words} | probabilities[1]

    number = {word: index for index, word in enumerate([START, *words])}
    orders = []
    for table in probabilities[1:]:
        listed = sorted(table)
        logprobs = [math.log10(table[ngram]) if table[ngram] else _NEVER for ngram in listed]
        backoffs = [math.log10(leftover.get(ngram, 1)) for ngram in listed]
        spelled = np.array([[number[word] for word in ngram] for ngram in listed], np.int32)
        orders.append(Ngrams(spelled, np.array(logprobs), np.array(backoffs)))
    return Arpa(list(number), orders)
