"""Tiny lattices, and what is true of them by listing every path."""

import itertools
import math
from dataclasses import dataclass

import numpy as np
from hypothesis import strategies as st

from fenone.lattice.lattice import Lattice


def build(arcs):
    """From (source, target, word, graph cost, acoustic cost, labels)."""
    source, target, word = (np.array([arc[n] for arc in arcs], np.int64) for n in range(3))
    costs = np.array([arc[3:5] for arc in arcs], float).reshape(-1, 2)
    lengths = np.array([len(arc[5]) for arc in arcs], np.int64)
    return Lattice.of_arcs(source, target, word, costs, lengths, np.array([n for arc in arcs for n in arc[5]], int))


EMPTY = build([])


def side_by_side(sentences):
    """A lattice with a path of its own for each (words, graph cost, acoustic cost)."""
    arcs, free, end = [], 1, 1 + sum(len(words) for words, *_ in sentences)
    for words, graph, acoustic in sentences:
        states = [0, *range(free, free + len(words))]
        arcs += [
            (before, after, word, 0, 0, ()) for before, after, word in zip(states, states[1:], words, strict=False)
        ]
        arcs.append((states[-1], end, 0, graph, acoustic, (1, 2)))
        free += len(words)
    return build(arcs)


@st.composite
def tiny_lattices(draw, words=3):
    """With arcs that have no word, ties, negative costs and repeated word sequences. Costs add exactly."""
    chance, states = np.random.default_rng(draw(st.integers(0, 1 << 30))), draw(st.integers(2, 7))
    pairs = [(state, state + 1) for state in range(states - 1)]
    pairs += [sorted(chance.choice(states, 2, replace=False)) for _ in range(draw(st.integers(0, 10)))]
    grain = draw(st.sampled_from([1, 64]))
    return build(
        [
            (*pair, chance.integers(words + 1), *(chance.integers(-grain, 3 * grain, 2) / grain), labels)
            for pair in pairs
            for labels in [chance.integers(1, 9, chance.integers(3))]
        ]
    )


def dense_lattice(length, width, words, seed=0):
    """`length` layers of `width` states, each joined to all of the next."""
    chance, arcs = np.random.default_rng(seed), []
    layers = [[0], *([1 + layer * width + n for n in range(width)] for layer in range(length)), [1 + length * width]]
    for befores, afters in itertools.pairwise(layers):
        arcs += [
            (before, after, chance.integers(1, words + 1), *chance.uniform(0, 4, 2), (1,))
            for before in befores
            for after in afters
        ]
    return build(arcs)


@dataclass(frozen=True, order=True)
class Path:
    words: tuple
    labels: tuple
    graph: float
    acoustic: float

    def cost(self, scale=1.0, penalty=0.0):
        return self.graph + scale * self.acoustic + penalty * len(self.words)


def arc_lists(lattice, state=0):
    if state == lattice.num_states - 1:
        yield ()
    for arc in range(lattice.offsets[state], lattice.offsets[state + 1]):
        yield from ((arc, *rest) for rest in arc_lists(lattice, lattice.target[arc]))


def path_of(lattice, arcs):
    spans = (lattice.labels[lattice.label_offsets[arc] : lattice.label_offsets[arc + 1]] for arc in arcs)
    return Path(
        tuple(int(lattice.word[arc]) for arc in arcs if lattice.word[arc]),
        tuple(int(label) for span in spans for label in span),
        *(float(sum(lattice.costs[arc, n] for arc in arcs)) for n in range(2)),
    )


def paths(lattice):
    return sorted(path_of(lattice, arcs) for arcs in arc_lists(lattice))


def distance(first, second):
    row = list(range(len(second) + 1))
    for i, word in enumerate(first, 1):
        above, row = row, [i]
        for j, other in enumerate(second):
            row.append(min(above[j] + (word != other), above[j + 1] + 1, row[j] + 1))
    return row[-1]


def expected_errors(lattice, words, scale=1.0):
    weighed = [(math.exp(-path.cost(scale)), path.words) for path in paths(lattice)]
    return sum(weight * distance(words, other) for weight, other in weighed) / sum(weight for weight, _ in weighed)
