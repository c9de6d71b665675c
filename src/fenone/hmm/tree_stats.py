"""Gaussian statistics of any feature stream, by HMM state and context."""

from collections.abc import Sequence

import numpy as np

from fenone.base.arrays import sum_by
from fenone.base.records import record


@record
class TreeStats:
    contexts: np.ndarray  # [n, 3] distinct (state, left phone, right phone)
    rows: np.ndarray  # [n, 1 + 2 * dimension] count, sums, sums of squares

    @classmethod
    def _pooled(cls, contexts: np.ndarray, rows: np.ndarray) -> "TreeStats":
        keys = np.ravel_multi_index(tuple(contexts.T), contexts.max(axis=0, initial=0) + 1)
        _, first, groups = np.unique(keys, return_index=True, return_inverse=True)
        return cls(contexts[first], sum_by(groups, rows, len(first)))

    @classmethod
    def of_frames(cls, states: np.ndarray, left: np.ndarray, right: np.ndarray, features: np.ndarray) -> "TreeStats":
        columns = np.ascontiguousarray(features.T, np.float64)
        rows = np.vstack((np.ones(len(features)), columns, columns**2)).T
        return cls._pooled(np.column_stack((states, left, right)).astype(np.int64), rows)

    @classmethod
    def total(cls, parts: Sequence["TreeStats"]) -> "TreeStats":
        return cls._pooled(
            np.concatenate([each.contexts for each in parts]), np.concatenate([each.rows for each in parts])
        )

    def variance(self) -> np.ndarray:
        """Of all frames together; never zero."""
        total = self.rows.sum(axis=0)
        mean, square = (total[1:] / total[0]).reshape(2, -1)
        return np.maximum(square - mean**2, 1e-6)
