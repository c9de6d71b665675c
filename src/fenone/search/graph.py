"""A graph laid out for the search."""

import dataclasses
from dataclasses import dataclass

import numpy as np

from fenone.base.arrays import offsets_of, ranges
from fenone.base.errors import FenoneError
from fenone.fst.arrays import Fst

# All that the inner loop reads of an arc lies together. Unsigned indices spare numba a sign check.
ARC = np.dtype([("target", np.uint32), ("column", np.uint32), ("cost", np.float32)])


def _epsilon_order(fst: Fst) -> tuple[np.ndarray, int]:
    """A numbering of the states in which epsilon arcs lead upward and their sources come first."""
    epsilon = fst.arcs["ilabel"] == 0
    sources, targets = fst.source[epsilon], fst.arcs["target"][epsilon]
    counts = np.bincount(sources, minlength=fst.num_states)
    first, waiting = offsets_of(counts), np.bincount(targets, minlength=fst.num_states)
    layers = [np.flatnonzero((waiting == 0) & (counts > 0))]
    while len(layers[-1]):
        reached, times = np.unique(targets[ranges(first[layers[-1]], counts[layers[-1]])], return_counts=True)
        waiting[reached] -= times
        layers.append(reached[(waiting[reached] == 0) & (counts[reached] > 0)])
    if waiting.any():
        raise FenoneError("the graph has a cycle of arcs that read no frame", remedy="Remove G's epsilon cycles")
    number = np.empty(fst.num_states, np.int64)
    number[np.concatenate([*layers, np.flatnonzero(counts == 0)])] = np.arange(fst.num_states)
    return number, int(np.count_nonzero(counts))


def _grouped(states: np.ndarray, epsilon: np.ndarray, num_states: int) -> tuple[np.ndarray, np.ndarray]:
    keys = 2 * states + epsilon
    return np.argsort(keys, kind="stable"), offsets_of(np.bincount(keys, minlength=2 * num_states)).astype(np.uint32)


@dataclass(frozen=True)
class SearchGraph:
    """State s has emitting arcs from bounds[2s] to bounds[2s + 1], and epsilon arcs from there to bounds[2s + 2].

    `incoming` lists arc numbers by target, with `incoming_bounds` in the same manner.
    An epsilon-free FST keeps its numbering of states and arcs.
    """

    start: int
    num_epsilon_sources: int  # only states below this have epsilon arcs, which lead to higher states
    num_columns: int
    final: np.ndarray
    bounds: np.ndarray
    arcs: np.ndarray
    source: np.ndarray
    label: np.ndarray
    word: np.ndarray
    incoming_bounds: np.ndarray
    incoming: np.ndarray

    @classmethod
    def of(cls, fst: Fst, columns: np.ndarray) -> "SearchGraph":
        """`columns` gives each emitting arc its column of the scores: usually its label's pdf."""
        number, num_epsilon_sources = _epsilon_order(fst)
        order, bounds = _grouped(number[fst.source], fst.arcs["ilabel"] == 0, fst.num_states)
        label, word = fst.arcs["ilabel"][order], fst.arcs["olabel"][order]
        arcs, final = np.empty(len(order), ARC), np.empty_like(fst.final)
        arcs["target"], arcs["cost"] = number[fst.arcs["target"][order]], fst.arcs["weight"][order]
        arcs["column"] = np.where(label > 0, columns[order], 0)
        final[number] = fst.final
        by_word = np.argsort(word, kind="stable")  # of two tied homophones, the first in words.txt is chosen
        incoming, incoming_bounds = _grouped(
            arcs["target"][by_word].astype(np.int64), label[by_word] == 0, fst.num_states
        )
        return cls(
            int(number[fst.start]) if fst.num_states else -1,
            num_epsilon_sources,
            int(arcs["column"].max(initial=0)) + 1,
            final,
            bounds,
            arcs,
            number[fst.source[order]].astype(np.uint32),
            label,
            word,
            incoming_bounds,
            by_word[incoming].astype(np.uint32),
        )

    def with_costs(self, arc_costs: np.ndarray, final: np.ndarray) -> "SearchGraph":
        arcs = self.arcs.copy()
        arcs["cost"] = arc_costs
        return dataclasses.replace(self, arcs=arcs, final=final.astype(np.float32))

    @property
    def nbytes(self) -> int:
        return sum(value.nbytes for value in vars(self).values() if isinstance(value, np.ndarray))
