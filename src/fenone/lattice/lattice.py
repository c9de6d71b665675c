"""A word lattice: Kaldi's CompactLattice as flat arrays."""

import functools
from dataclasses import dataclass, replace

import numpy as np

from fenone.base.arrays import offsets_of, owners, ranges
from fenone.base.kernel import kernel

_ROUNDING = 1e-10  # of a sum of costs, relative to its size


@dataclass(frozen=True)
class Hypothesis:
    words: np.ndarray
    labels: np.ndarray  # the alignment: one for each frame
    graph_cost: float
    acoustic_cost: float  # minus the log-likelihood, unscaled


@kernel
def _to_end(offsets: np.ndarray, target: np.ndarray, costs: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Each state's least cost to the end, and the arc that starts it."""
    count = len(offsets) - 1
    least, choice = np.full(count, np.inf), np.full(count, -1)
    least[count - 1] = 0.0
    for state in range(count - 2, -1, -1):
        for arc in range(offsets[state], offsets[state + 1]):
            if costs[arc] + least[target[arc]] < least[state]:
                least[state], choice[state] = costs[arc] + least[target[arc]], arc
    return least, choice


@kernel
def _from_start(offsets: np.ndarray, target: np.ndarray, costs: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Each state's least cost from the start, and the arc that ends it."""
    count = len(offsets) - 1
    least, choice = np.full(count, np.inf), np.full(count, -1)
    least[0] = 0.0
    for state in range(count):
        for arc in range(offsets[state], offsets[state + 1]):
            if least[state] + costs[arc] < least[target[arc]]:
                least[target[arc]], choice[target[arc]] = least[state] + costs[arc], arc
    return least, choice


@kernel
def _best_arcs(offsets: np.ndarray, target: np.ndarray, costs: np.ndarray) -> np.ndarray:
    choice = _to_end(offsets, target, costs)[1]
    path, state = [0][:0], 0
    while choice[state] >= 0:
        path.append(choice[state])
        state = target[choice[state]]
    return np.array(path)


@kernel
def _arc_posteriors(offsets: np.ndarray, target: np.ndarray, costs: np.ndarray) -> np.ndarray:
    count = len(offsets) - 1
    after, mass, posteriors = np.full(count, -np.inf), np.zeros(count), np.zeros(len(costs))
    after[count - 1], mass[0] = 0.0, 1.0
    for state in range(count - 2, -1, -1):
        for arc in range(offsets[state], offsets[state + 1]):
            if costs[arc] < np.inf:
                after[state] = np.logaddexp(after[state], after[target[arc]] - costs[arc])
    for state in range(count):
        for arc in range(offsets[state], offsets[state + 1] if mass[state] else 0):
            posteriors[arc] = mass[state] * np.exp(after[target[arc]] - costs[arc] - after[state])
            mass[target[arc]] += posteriors[arc]
    return posteriors


@dataclass(frozen=True)
class Lattice:
    """States are in topological order, from the start, 0, to the only final state, the last.

    Every arc is on a whole path. Kaldi's final weights are arcs into that state with word 0. An arc's labels
    are a stretch of the alignment, but not that of its own word: a graph moves words along their paths.
    """

    offsets: np.ndarray  # [states + 1] int64: the arcs of each state
    target: np.ndarray  # int64
    word: np.ndarray  # int32
    costs: np.ndarray  # [arcs, 2] float64: graph cost and unscaled acoustic cost
    label_offsets: np.ndarray  # [arcs + 1] int64
    labels: np.ndarray  # int32

    @classmethod
    def of_arcs(
        cls,
        source: np.ndarray,
        target: np.ndarray,
        word: np.ndarray,
        costs: np.ndarray,
        lengths: np.ndarray,
        labels: np.ndarray,
    ) -> "Lattice":
        """From arcs in any order between topologically numbered states. Those on no whole path are dropped."""
        count = int(target.max(initial=1)) + 1
        order = np.argsort(source, kind="stable")
        graph = offsets_of(np.bincount(source, minlength=count)), target[order].astype(np.int64), np.zeros(len(order))
        alive = np.isfinite(_from_start(*graph)[0] + _to_end(*graph)[0])
        order, alive[[0, -1]] = order[alive[source[order]] & alive[target[order]]], True
        number = np.cumsum(alive) - 1
        return cls(
            offsets_of(np.bincount(number[source[order]], minlength=number[-1] + 1)),
            number[target[order]],
            word[order].astype(np.int32),
            costs[order].astype(float),
            offsets_of(lengths[order]),
            labels[ranges(offsets_of(lengths)[order], lengths[order])].astype(np.int32),
        )

    @classmethod
    def linear(cls, path: Hypothesis) -> "Lattice":
        """A lattice of one path. Its costs and labels are all on the final weight."""
        count = len(path.words) + 1
        costs, lengths = np.zeros((count, 2)), np.zeros(count, np.int64)
        costs[-1], lengths[-1] = (path.graph_cost, path.acoustic_cost), len(path.labels)
        return cls.of_arcs(
            np.arange(count), np.arange(count) + 1, np.append(path.words, 0), costs, lengths, path.labels
        )

    @property
    def num_states(self) -> int:
        return len(self.offsets) - 1

    @property
    def is_empty(self) -> bool:
        """Whether there is no path at all. A path without words is a path."""
        return not len(self.word)

    @functools.cached_property
    def source(self) -> np.ndarray:
        return owners(self.offsets)

    def arc_costs(self, acoustic_scale: float, word_penalty: float = 0.0, lm_scale: float = 1.0) -> np.ndarray:
        return self.costs @ np.array([lm_scale, acoustic_scale], float) + word_penalty * (self.word > 0)

    def with_costs(self, costs: np.ndarray) -> "Lattice":
        return replace(self, costs=costs)

    def rewired(self, arcs: np.ndarray, source: np.ndarray, target: np.ndarray, costs: np.ndarray) -> "Lattice":
        """Copies of these arcs' words and labels, between other states."""
        starts = self.label_offsets[arcs]
        lengths = self.label_offsets[arcs + 1] - starts
        return Lattice.of_arcs(source, target, self.word[arcs], costs, lengths, self.labels[ranges(starts, lengths)])

    def only(self, arcs: np.ndarray) -> "Lattice":
        """The lattice of these arcs, which are none or include a whole path."""
        return self.rewired(arcs, self.source[arcs], self.target[arcs], self.costs[arcs])

    def chain(self, arcs: np.ndarray) -> "Lattice":
        """The lattice of one path, with its arcs as they are."""
        states, starts = np.arange(len(arcs) + 2), self.label_offsets[arcs]
        lengths = self.label_offsets[arcs + 1] - starts
        labels = self.labels[ranges(starts, lengths)]
        offsets = states.clip(max=len(arcs))
        return Lattice(offsets, states[1:-1], self.word[arcs], self.costs[arcs], offsets_of(lengths), labels)

    def to_end(self, arc_costs: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Each state's least cost to the end, and the arc that starts it, or -1."""
        return _to_end(self.offsets, self.target, arc_costs)

    def from_start(self, arc_costs: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Each state's least cost from the start, and the arc that ends it, or -1."""
        return _from_start(self.offsets, self.target, arc_costs)

    def detours(self, arc_costs: np.ndarray) -> np.ndarray:
        """For each arc, how much more than the best path the best path through it costs."""
        before, after = self.from_start(arc_costs)[0], self.to_end(arc_costs)[0]
        extra = before[self.source] + arc_costs + after[self.target] - after[0]
        return np.where(extra > _ROUNDING * (1 + np.abs(after).max()), extra, 0.0)

    def pruned(self, arc_costs: np.ndarray, beam: float) -> "Lattice":
        """The arcs that are on a path within `beam` of the best."""
        return self.only(np.flatnonzero(self.detours(arc_costs) <= beam))

    def best_arcs(self, arc_costs: np.ndarray) -> np.ndarray:
        return _best_arcs(self.offsets, self.target, arc_costs)

    def hypothesis(self, arcs: np.ndarray) -> Hypothesis:
        words, starts = self.word[arcs], self.label_offsets[arcs]
        labels = self.labels[ranges(starts, self.label_offsets[arcs + 1] - starts)]
        return Hypothesis(words[words > 0], labels, *self.costs[arcs].sum(axis=0).tolist())

    def best_path(self, acoustic_scale: float, word_penalty: float = 0.0) -> Hypothesis:
        return self.hypothesis(self.best_arcs(self.arc_costs(acoustic_scale, word_penalty)))

    def arc_posteriors(self, arc_costs: np.ndarray) -> np.ndarray:
        """The share of all paths' probability that passes through each arc. An infinite cost bars an arc."""
        return _arc_posteriors(self.offsets, self.target, arc_costs)

    def state_frames(self) -> np.ndarray:
        """The number of frames before each state."""
        remaining = _to_end(self.offsets, self.target, np.diff(self.label_offsets).astype(float))[0]
        return (remaining[0] - remaining).astype(np.int64)
