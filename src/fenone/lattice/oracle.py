"""The path of a lattice that is closest to a reference."""

from collections.abc import Sequence

import numpy as np

from fenone.base.errors import FenoneError
from fenone.base.kernel import kernel
from fenone.lattice.lattice import Lattice

_MOST_CELLS = 1 << 27  # of 4 bytes


@kernel
def _closest(offsets: np.ndarray, target: np.ndarray, word: np.ndarray, reference: np.ndarray) -> np.ndarray:
    """edits[state, j] is the least edit distance between a way from the state to the end and reference[j:]."""
    last, size = len(offsets) - 2, len(reference)
    edits = np.full((last + 1, size + 1), 1 << 30, np.int32)
    edits[last, size] = 0
    for state in range(last, -1, -1):
        row = edits[state]
        for arc in range(offsets[state], offsets[state + 1]):
            after = edits[target[arc]]
            for j in range(size + 1):
                row[j] = min(row[j], after[j] + (word[arc] > 0))
            for j in range(size if word[arc] else 0):
                row[j] = min(row[j], after[j + 1] + (word[arc] != reference[j]))
        for j in range(size - 1, -1, -1):
            row[j] = min(row[j], row[j + 1] + 1)
    path, state, j = [0][:0], 0, 0
    while state < last:
        for arc in range(offsets[state], offsets[state + 1]):
            after, left = edits[target[arc]], edits[state, j]
            paired = word[arc] > 0 and j < size and left == after[j + 1] + (word[arc] != reference[j])
            if paired or left == after[j] + (word[arc] > 0):
                path.append(arc)
                state, j = target[arc], j + paired
                break
        else:
            j += 1  # a deletion
    return np.array(path)


def oracle_path(
    lattice: Lattice, reference: Sequence[int] | np.ndarray, wildcards: Sequence[int] = ()
) -> tuple[np.ndarray, np.ndarray]:
    """The words and the arcs of a path with the fewest word errors. `wildcards` count on neither side."""
    if lattice.is_empty:
        return np.zeros(0, np.int32), np.zeros(0, np.int64)
    if lattice.num_states * (len(reference) + 1) > _MOST_CELLS:
        cause = f"a lattice of {lattice.num_states} states is too large for a reference of {len(reference)} words"
        raise FenoneError(cause, remedy="Use lattice-prune, or cut long recordings into segments")
    word = np.where(np.isin(lattice.word, wildcards), 0, lattice.word).astype(np.int32)
    wanted = np.asarray(reference, np.int32)[~np.isin(reference, wildcards)]
    arcs = _closest(lattice.offsets, lattice.target, word, wanted)
    return word[arcs][word[arcs] > 0], arcs
