"""Helpers for ragged arrays, which are stored flat with an offset per row."""

import functools
import hashlib
import operator
from collections.abc import Iterable
from typing import TypeVar

import numpy as np

T = TypeVar("T")


def offsets_of(counts: np.ndarray | list[int]) -> np.ndarray:
    """[0, c0, c0 + c1, ...]"""
    return np.concatenate(([0], np.cumsum(counts, dtype=np.int64)))


def ranges(starts: np.ndarray, counts: np.ndarray) -> np.ndarray:
    """The concatenation of `arange(start, start + count)` for each pair."""
    offsets = offsets_of(counts)
    return np.arange(offsets[-1]) + np.repeat(starts - offsets[:-1], counts)


def owners(offsets: np.ndarray) -> np.ndarray:
    """The row that each flat element belongs to."""
    return np.repeat(np.arange(len(offsets) - 1, dtype=np.int32), np.diff(offsets))


def sum_by(groups: np.ndarray, rows: np.ndarray, count: int) -> np.ndarray:
    """[count, columns] float64 sums of the `rows` [n, columns] that are in each group."""
    sums = np.zeros((count, rows.shape[1]))
    for column in range(rows.shape[1]):
        sums[:, column] = np.bincount(groups, rows[:, column], count)
    return sums


def add_up(parts: Iterable[T]) -> T:
    """The sum, in order, of one or more statistics whose type has no zero."""
    return functools.reduce(operator.add, parts)


def digest(*arrays: np.ndarray) -> str:
    """A short fingerprint of the arrays' contents."""
    state = hashlib.blake2b(digest_size=8)
    for array in arrays:
        state.update(np.ascontiguousarray(array).tobytes())
    return state.hexdigest()
