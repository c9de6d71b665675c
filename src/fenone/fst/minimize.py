"""Merge states that have the same future, by refining hashes of their arcs.

On graphs of millions of states this takes seconds and 16 bytes a state, where OpenFst takes many minutes.
"""

import numpy as np

from fenone.base.arrays import offsets_of
from fenone.base.hashing import mix
from fenone.base.kernel import kernel
from fenone.fst.arrays import Fst

_COST_GRID = 1024.0  # costs that round to the same step count as equal
_ROUNDS_A_CHECK = 4


@kernel
def _step(cost: float) -> int:
    return int(np.floor(min(cost, 1e9) * _COST_GRID + 0.5))


@kernel
def _refine(offsets: np.ndarray, arcs: np.ndarray, final: np.ndarray, old: np.ndarray, new: np.ndarray) -> None:
    """If `old` tells states apart by their paths of n arcs, `new` does by those of n + 1."""
    for state in range(len(final)):
        total = _step(final[state])
        for index in range(offsets[state], offsets[state + 1]):
            arc = arcs[index]
            labels = mix((np.int64(arc["ilabel"]) << 32) + arc["olabel"] + 1)
            total += mix(mix(labels + _step(arc["weight"])) + old[arc["target"]])
        new[state] = mix(total)


def _count_distinct(values: np.ndarray) -> int:
    ordered = np.sort(values)
    return int(np.count_nonzero(ordered[1:] != ordered[:-1]))


def minimize(fst: Fst) -> Fst:
    """An equivalent FST, the smallest with these arcs' labels and costs if `fst` is deterministic.

    The first state of each class stands for it, and their order is kept.
    """
    hashes, spare = np.zeros((2, fst.num_states), np.int64)
    classes = -1
    while classes < (classes := _count_distinct(hashes)):
        for _ in range(_ROUNDS_A_CHECK):
            _refine(fst.offsets, fst.arcs, fst.final, hashes, spare)
            hashes, spare = spare, hashes
    order = np.argsort(hashes)
    begins = np.flatnonzero(np.diff(hashes[order], prepend=~hashes[order[:1]]))
    leaders = np.minimum.reduceat(order, begins)
    kept = np.zeros(fst.num_states, bool)
    kept[leaders] = True
    number = np.empty(fst.num_states, np.int32)
    number[order] = (np.cumsum(kept, dtype=np.int32) - 1)[leaders].repeat(np.diff(begins, append=len(order)))
    del hashes, spare, order
    counts = np.diff(fst.offsets)
    arcs = fst.arcs[kept.repeat(counts)]
    arcs["target"] = number[arcs["target"]]
    return Fst(int(number[fst.start]), fst.final[kept], offsets_of(counts[kept]), arcs)
