"""Minimum Bayes risk decoding: the words with the fewest expected errors, and a confidence for each.

This is the method of Xu, Povey, Mangu and Zhu (2011). A hypothesis is a row of slots: its words, with an empty
slot before, between and after them. An edit-distance recursion over the lattice bounds the expected errors
from above, and tracing it back gives each slot's posterior over words. Each slot then takes its likeliest
word, which cannot raise the bound, until none changes.

The bound is loose only where paths merge. So a small lattice is first unfolded into a tree, and its result
never has more expected errors than the hypothesis that it started from.
"""

from dataclasses import dataclass

import numpy as np

from fenone.base.errors import FenoneError
from fenone.base.kernel import kernel
from fenone.lattice.lattice import Lattice

_MOST_CELLS = 1 << 24  # states by slots, of 16 bytes; a larger lattice is pruned until it fits
_MOST_TREE_CELLS = 1 << 15  # arcs by slots
_NARROWEST_BEAM = 0.5
_MOST_ROUNDS = 100
_NUDGE = 1e-5  # on an insertion, so that the word goes into an empty slot if it can
_PAIRED, _INSERTED, _DELETED = 0, 1, 2


@dataclass(frozen=True)
class Consensus:
    words: np.ndarray
    confidences: np.ndarray
    arcs: np.ndarray  # for each word, the arc of the best path that has it in this slot, or -1
    risk: float  # the expected number of word errors; for a large lattice, an upper bound on it
    vocabulary: np.ndarray  # with 0 for no word
    posteriors: np.ndarray  # [2 * words + 1, vocabulary]

    def sausage(self) -> list[list[tuple[int, float]]]:
        """For each slot its (word, posterior) pairs, the likeliest first."""
        rows = (sorted(row.nonzero()[0], key=lambda n: -row[n]) for row in self.posteriors)
        return [[(int(self.vocabulary[n]), self.posteriors[slot, n]) for n in row] for slot, row in enumerate(rows)]


@kernel
def _cross_arc(before: np.ndarray, word: int, slots: np.ndarray, after: np.ndarray, moves: np.ndarray) -> None:
    """One row of the edit distance: from the distances to each prefix of the slots before a word to those after."""
    inserting = 1 + _NUDGE if word else 0.0
    after[0], moves[0] = before[0] + inserting, _INSERTED
    for q in range(1, len(before)):
        least, move = before[q - 1] + (word != slots[q - 1]), _PAIRED
        if before[q] + inserting < least:
            least, move = before[q] + inserting, _INSERTED
        if after[q - 1] + (slots[q - 1] != 0) < least:
            least, move = after[q - 1] + (slots[q - 1] != 0), _DELETED
        after[q], moves[q] = least, move


@kernel
def _slot_posteriors(
    source: np.ndarray,
    target: np.ndarray,
    word: np.ndarray,
    posterior: np.ndarray,
    detour: np.ndarray,
    slots: np.ndarray,
    num_words: int,
) -> tuple[float, np.ndarray, np.ndarray]:
    """The risk, the [slots, words] posteriors, and each slot's arc. Arcs are in the order of their sources."""
    states, size = target.max() + 1, len(slots) + 1
    arriving, edits = np.zeros(states), np.zeros((states, size))
    for arc in range(len(word)):
        arriving[target[arc]] += posterior[arc]
    for q in range(1, size):
        edits[0, q] = edits[0, q - 1] + (slots[q - 1] != 0)
    row, moves = np.empty(size), np.empty(size, np.uint8)
    for arc in range(len(word)):
        _cross_arc(edits[source[arc]], word[arc], slots, row, moves)
        share = posterior[arc] / arriving[target[arc]]
        for q in range(size):
            edits[target[arc], q] += share * row[q]

    mass, found = np.zeros((states, size)), np.zeros((len(slots), num_words))
    arcs, least = np.full(len(slots), -1), np.full(len(slots), np.inf)
    mass[-1, -1] = 1.0
    for arc in range(len(word) - 1, -1, -1):
        _cross_arc(edits[source[arc]], word[arc], slots, row, moves)
        share, carried = posterior[arc] / arriving[target[arc]], 0.0
        for q in range(size - 1, -1, -1):
            here, carried = carried + share * mass[target[arc], q], 0.0
            if here == 0:
                continue
            if moves[q] == _INSERTED:
                mass[source[arc], q] += here
            elif moves[q] == _DELETED:
                found[q - 1, 0] += here
                carried = here
            else:
                mass[source[arc], q - 1] += here
                found[q - 1, word[arc]] += here
                if word[arc] == slots[q - 1]:
                    cost = detour[arc] - np.log(here / posterior[arc])  # of being on this arc, and in this slot
                    if cost < least[q - 1]:
                        least[q - 1], arcs[q - 1] = cost, arc
    carried = 0.0
    for q in range(size - 1, 0, -1):  # slots before a path's first word
        carried += mass[0, q]
        found[q - 1, 0] += carried
    return edits[-1, -1], found, arcs


@kernel
def _unfold(
    source: np.ndarray, target: np.ndarray, posterior: np.ndarray, detour: np.ndarray, most_arcs: int
) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
    """A tree of the same paths, joined at the end: each arc's original, source, target, posterior and detour.

    If it would have more than `most_arcs`, the arcs are returned as they are.
    """
    end = target.max()
    first = np.searchsorted(source, np.arange(end + 1))
    arcs, sources, targets = np.empty((3, most_arcs), np.int64)
    posteriors, detours = np.empty((2, most_arcs))
    nodes, node, count = [(0, 1.0, 0.0)], 0, 0  # state, posterior, detour
    while node < len(nodes):
        state, mass, so_far = nodes[node]
        leaving, least = 0.0, np.inf
        for arc in range(first[state], first[state + 1]):
            leaving, least = leaving + posterior[arc], min(least, detour[arc])
        for arc in range(first[state], first[state + 1]):
            if count == most_arcs:
                return np.arange(len(source)), source, target, posterior, detour
            arcs[count], sources[count], targets[count] = arc, node, -1 if target[arc] == end else len(nodes)
            posteriors[count], detours[count] = mass * (posterior[arc] / leaving), so_far + detour[arc] - least
            if posteriors[count] > 0:
                if target[arc] != end:
                    nodes.append((target[arc], posteriors[count], detours[count]))
                count += 1
        node += 1
    targets = np.where(targets[:count] < 0, len(nodes), targets[:count])
    return arcs[:count], sources[:count], targets, posteriors[:count], detours[:count]


def _weighed_arcs(lattice: Lattice, detours: np.ndarray, beam: float, num_words: int) -> np.ndarray:
    """The arcs within the beam, or within a narrower one if the tables would be too large."""
    while True:
        arcs = np.flatnonzero(detours <= beam)
        if np.count_nonzero(np.diff(lattice.source[arcs])) * (2 * num_words + 2) <= _MOST_CELLS:
            return arcs
        if beam < _NARROWEST_BEAM:
            cause = f"an utterance of {num_words} words is too long for minimum Bayes risk decoding"
            raise FenoneError(cause, remedy="Cut long recordings into segments")
        beam = 0.8 * detours[arcs].max()


def consensus(
    lattice: Lattice,
    arc_costs: np.ndarray,
    *,
    beam: float = np.inf,
    words: np.ndarray | None = None,
    improve: bool = True,
) -> Consensus:
    """Start from `words`, or else from the best path's. Without `improve`, they only get their confidences."""
    if words is None:
        words = lattice.word[lattice.best_arcs(arc_costs)]
    if lattice.is_empty:
        none = np.zeros(0, np.int64)
        return Consensus(none, np.zeros(0), none, 0.0, np.zeros(1, np.int64), np.ones((1, 1)))
    detours, words = lattice.detours(arc_costs), words[words > 0]
    kept, costs = _weighed_arcs(lattice, detours, beam, len(words)), np.full(len(arc_costs), np.inf)
    costs[kept] = arc_costs[kept]
    posteriors = lattice.arc_posteriors(costs)
    kept = kept[posteriors[kept] > 0]
    _, ends = np.unique(np.concatenate((lattice.source[kept], lattice.target[kept])), return_inverse=True)
    vocabulary = np.unique(np.concatenate(([0], words, lattice.word[kept])))
    source, target = ends.reshape(2, -1)
    most_arcs = _MOST_TREE_CELLS // (2 * len(words) + 2)
    originals, source, target, posteriors, detours = _unfold(source, target, posteriors[kept], detours[kept], most_arcs)
    kept = kept[originals]
    graph = source, target, vocabulary.searchsorted(lattice.word[kept]), posteriors, detours
    chosen = vocabulary.searchsorted(words)
    for _ in range(_MOST_ROUNDS):
        slots = np.zeros(2 * np.count_nonzero(chosen) + 1, np.int64)
        slots[1::2] = chosen[chosen > 0]
        risk, found, arcs = _slot_posteriors(*graph, slots, len(vocabulary))
        own = found[np.arange(len(slots)), slots]
        better = found.max(axis=1) > own + _NUDGE
        if not (improve and better.any()):
            break
        chosen = np.where(better, found.argmax(axis=1), slots)
    arcs = np.where(arcs < 0, -1, kept[arcs])
    return Consensus(vocabulary[slots[1::2]], own[1::2].clip(0, 1), arcs[1::2], risk, vocabulary, found)
