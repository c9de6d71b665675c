"""Scores that depend on whether a frame begins a phone. Each column becomes two, and the search is unchanged."""

import numpy as np

from fenone.base.kernel import kernel
from fenone.hmm.hmms import enters_phone


def split_columns(columns: np.ndarray, labels: np.ndarray) -> np.ndarray:
    """By arc: column c becomes 2c + 1 if the arc's label begins a phone, and otherwise 2c."""
    return 2 * columns + enters_phone(labels)


@kernel
def _split(scores: np.ndarray, gains: np.ndarray, split: np.ndarray) -> None:
    for row in range(len(scores)):
        old, new, inside, entering = scores[row], split[row], gains[row, 0], gains[row, 1]
        for column in range(len(old)):
            new[2 * column], new[2 * column + 1] = old[column] + inside, old[column] + entering


def split_scores(scores: np.ndarray, gains: np.ndarray) -> np.ndarray:
    """[rows, 2 * columns] from [rows, columns], and the [rows, 2] log gains for staying in a phone and entering one."""
    if gains.shape != (len(scores), 2):
        raise ValueError(f"gains of shape {gains.shape} do not fit {len(scores)} rows")
    split = np.empty((len(scores), 2 * scores.shape[1]), np.float32)
    _split(np.ascontiguousarray(scores, np.float32), np.ascontiguousarray(gains, np.float32), split)
    return split
