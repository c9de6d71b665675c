"""A graph laid out for the search."""

import dataclasses
from dataclasses import dataclass

import numpy as np

from fenone.base.arrays import offsets_of, ranges
from fenone.base.errors import FenoneError
from fenone.base.kernel import kernel
from fenone.fst.arrays import Fst

# All that the inner loop reads of an arc lies together. Unsigned indices spare numba a sign check.
ARC = np.dtype([("target", np.uint32), ("column", np.uint32), ("cost", np.float32)])


def _epsilon_order(fst: Fst) -> tuple[np.ndarray, int]:
    """The states in an order where epsilon arcs lead upward and their sources come first, and how many those are."""
    epsilon = np.flatnonzero(fst.arcs["ilabel"] == 0)
    sources, counts = np.unique(np.searchsorted(fst.offsets, epsilon, "right") - 1, return_counts=True)
    rank = np.full(fst.num_states, len(sources), np.int32)  # among the sources; all other states share the last
    rank[sources] = np.arange(len(sources))
    targets, first = rank[fst.arcs["target"][epsilon]], offsets_of(counts)
    waiting = np.bincount(targets, minlength=len(sources) + 1)
    layers = [np.flatnonzero(waiting[:-1] == 0)]
    while len(layers[-1]):
        reached, times = np.unique(targets[ranges(first[layers[-1]], counts[layers[-1]])], return_counts=True)
        waiting[reached] -= times
        layers.append(reached[(waiting[reached] == 0) & (reached < len(sources))])
    if waiting.any():
        raise FenoneError("the graph has a cycle of arcs that read no frame", remedy="Remove G's epsilon cycles")
    return np.append(sources[np.concatenate(layers)], np.flatnonzero(rank == len(sources))), len(sources)


@kernel
def _lay_out(
    offsets: np.ndarray, old: np.ndarray, columns: np.ndarray, order: np.ndarray, number: np.ndarray, new: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
    """Fill `new` from `old`, and return the arrays of a `SearchGraph` from `bounds` on."""
    bounds, incoming_bounds = np.zeros(2 * len(order) + 1, np.uint32), np.zeros(2 * len(order) + 2, np.uint32)
    source, incoming = np.empty(len(old), np.uint32), np.empty(len(old), np.uint32)
    label, word = np.empty(len(old), np.int32), np.empty(len(old), np.int32)
    used = 0
    for slot in range(2 * len(order)):
        state, epsilon = divmod(slot, 2)
        for index in range(offsets[order[state]], offsets[order[state] + 1]):
            arc = old[index]
            if (arc["ilabel"] == 0) == epsilon:
                copy = new[used]
                copy["target"], copy["cost"] = number[arc["target"]], arc["weight"]
                copy["column"] = 0 if epsilon else columns[index]
                source[used], label[used], word[used] = state, arc["ilabel"], arc["olabel"]
                incoming_bounds[2 * number[arc["target"]] + epsilon + 1] += 1
                used += 1
        bounds[slot + 1] = used
    total = np.int64(0)
    for slot in range(1, len(incoming_bounds)):  # each start, one place late; filling moves it to its end
        incoming_bounds[slot], total = total, total + np.int64(incoming_bounds[slot])
    for index in range(used):
        slot = 2 * np.int64(new[index]["target"]) + (label[index] == 0) + 1
        incoming[incoming_bounds[slot]] = index
        incoming_bounds[slot] += 1
    return bounds, source, label, word, incoming_bounds[:-1], incoming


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
    arcs: np.ndarray
    bounds: np.ndarray
    source: np.ndarray
    label: np.ndarray
    word: np.ndarray
    incoming_bounds: np.ndarray
    incoming: np.ndarray

    @classmethod
    def of(cls, fst: Fst, columns: np.ndarray) -> "SearchGraph":
        """`columns` gives each emitting arc its column of the scores: usually its label's pdf."""
        order, num_epsilon_sources = _epsilon_order(fst)
        number, arcs = np.empty(len(order), np.int32), np.empty(len(fst.arcs), ARC)
        number[order] = np.arange(len(order))
        rest = _lay_out(fst.offsets, fst.arcs, columns.astype(np.int32, copy=False), order, number, arcs)
        start, num_columns = int(number[fst.start]) if len(order) else -1, int(arcs["column"].max(initial=0)) + 1
        return cls(start, num_epsilon_sources, num_columns, fst.final[order], arcs, *rest)

    def with_costs(self, arc_costs: np.ndarray, final: np.ndarray) -> "SearchGraph":
        arcs = self.arcs.copy()
        arcs["cost"] = arc_costs
        return dataclasses.replace(self, arcs=arcs, final=final.astype(np.float32))

    @property
    def nbytes(self) -> int:
        return sum(value.nbytes for value in vars(self).values() if isinstance(value, np.ndarray))
