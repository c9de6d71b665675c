"""Which phones each letter of a word stands for, learned from a whole lexicon by EM."""

import math
from collections.abc import Sequence

import numpy as np

Graphone = tuple[str, tuple[str, ...]]  # a letter, and its phones

_ITERATIONS = 6
_WIDEST = 4  # phones for one letter
_LONGEST = 40  # letters or phones; the sums are not rescaled
_UNEVEN = 0.2  # at the start, the weight of each phone more or fewer than one


def _cells(letters: np.ndarray, phones: np.ndarray, width: int, base: int) -> np.ndarray:
    """[letter, k, end, word]: a code for that letter with the k phones before `end`; -1 where there are too few."""
    sounds = np.full((width + 1, len(phones) + 1, phones.shape[1]), -1, np.int64)
    sounds[0] = 0
    for k in range(1, min(width, len(phones)) + 1):
        sounds[k, k:] = sounds[k - 1, k - 1 : -1] * base + phones[k - 1 :]
    return np.where(sounds < 0, -1, letters[:, None, None] * base**width + sounds)


def _forward(weights: np.ndarray, combine: np.ufunc) -> np.ndarray:
    """[letters used, phones used, word]: the sum or the best of the ways there."""
    length, kinds, ends, count = weights.shape
    table = np.zeros((length + 1, ends, count))
    table[0, 0] = 1
    for letter in range(length):
        for k in range(min(kinds, ends)):
            target = table[letter + 1, k:]
            combine(target, table[letter, : ends - k] * weights[letter, k, k:], out=target)
    return table


def _posteriors(weights: np.ndarray) -> np.ndarray:
    before, found = _forward(weights, np.add), np.zeros_like(weights)
    length, kinds, ends, _ = weights.shape
    after = np.zeros_like(before[0])
    after[-1] = 1 / np.maximum(before[-1, -1], 1e-300)
    for letter in reversed(range(length)):
        earlier = np.zeros_like(after)
        for k in range(min(kinds, ends)):
            onward = weights[letter, k, k:] * after[k:]
            found[letter, k, k:] = before[letter, : ends - k] * onward
            earlier[: ends - k] += onward
        after = earlier
    return found


def _best_ends(weights: np.ndarray) -> np.ndarray:
    """[word, letters used]: the phones used by then on the best path."""
    table = _forward(weights, np.maximum)
    length, kinds, ends, count = weights.shape
    path, words, steps = np.full((length + 1, count), ends - 1), np.arange(count), np.arange(kinds)[:, None]
    for letter in reversed(range(length)):
        end = path[letter + 1]
        ways = table[letter, np.maximum(end - steps, 0), words] * weights[letter, steps, end, words]
        path[letter] = end - ways.argmax(axis=0)
    return path.T


def align_letters(entries: Sequence[tuple[Sequence[str], Sequence[str]]]) -> list[list[Graphone]]:
    """Pair each letter of (letters, phones) with none, one or a few phones. Entries that cannot be are left out."""
    entries = [each for each in entries if all(0 < len(side) <= _LONGEST for side in each)]
    if not entries:
        return []
    usual = float(np.quantile([len(phones) / len(letters) for letters, phones in entries], 0.95))
    width = min(max(2, math.ceil(usual)), _WIDEST)
    letter_ids, phone_ids = (
        {name: number for number, name in enumerate(sorted({name for each in entries for name in each[side]}), 1)}
        for side in (0, 1)
    )
    base = len(phone_ids) + 1
    while (len(letter_ids) + 1) * base**width >= 1 << 63:
        width -= 1
    groups: dict[tuple[int, int], list[tuple[Sequence[str], Sequence[str]]]] = {}  # of one shape, to go side by side
    for letters, phones in entries:
        if len(phones) <= width * len(letters):
            groups.setdefault((len(letters), len(phones)), []).append((letters, phones))
    coded: list[tuple[np.ndarray, np.ndarray]] = []  # each group's codes, and each cell's place among them
    for group in groups.values():
        spelled = np.array([[letter_ids[name] for name in letters] for letters, _ in group]).T
        spoken = np.array([[phone_ids[name] for name in phones] for _, phones in group]).T
        cells = _cells(spelled, spoken, width, base)
        own, places = np.unique(cells, return_inverse=True)
        coded.append((own, places.reshape(cells.shape).astype(np.int32)))
    codes = np.unique(np.concatenate([[-1], *(own for own, _ in coded)]))
    coded = [(np.searchsorted(codes, own), places) for own, places in coded]
    letter_of, sounds = np.divmod(np.maximum(codes, 0), base**width)
    prior = np.where(codes < 0, 0, _UNEVEN ** np.abs(sum(sounds >= base**k for k in range(width)) - 1))
    weights = prior
    for _ in range(_ITERATIONS):
        counts = np.full(len(codes), 1e-6)
        for own, places in coded:
            counts[own] += np.bincount(places.ravel(), _posteriors(weights[own][places]).ravel(), len(own))
        # The prior stays in, or a small lexicon would explain itself with rare pairs of phones.
        weights = prior * counts / np.bincount(letter_of, counts)[letter_of]
    return [
        [(letter, tuple(phones[start:end])) for letter, start, end in zip(letters, ends, ends[1:], strict=False)]
        for group, (own, places) in zip(groups.values(), coded, strict=True)
        for (letters, phones), ends in zip(group, _best_ends(weights[own][places]).tolist(), strict=True)
        if ends[0] == 0
    ]
