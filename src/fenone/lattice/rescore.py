"""Adding a language model's costs to a lattice, or taking them away.

In a decoding graph a back-off arc is a free choice, so a word sequence pays for its cheapest way through G. In
the ARPA model it is taken only for a word that has no arc of its own. Both readings are computed here by the
subset construction: a history is a set of G's states, each with its cost above the cheapest.
"""

# mypy: disable-error-code="arg-type, assignment, index"

from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from fenone.base.errors import FenoneError, Source, examples
from fenone.base.kernel import kernel
from fenone.base.log import log
from fenone.fst.arrays import Fst
from fenone.lattice.lattice import Lattice

_MOST_ARCS = 500_000  # or as many as the lattice had
_MOST_HISTORIES = (1 << 40, 256, 64, 16, 4, 1)  # at one state: tried in turn until the result is small enough
_GUIDE_SCALE = 0.1  # on acoustic costs, in choosing the histories to keep
_COST_GRID = 65536.0
_END = -1

Member = tuple[int, float]


class Grammar(NamedTuple):
    """G, with each state's arcs sorted by word."""

    start: int
    final: np.ndarray
    offsets: np.ndarray
    word: np.ndarray
    cost: np.ndarray
    target: np.ndarray
    last_resort: np.ndarray  # by arc: whether it is taken only for a word that its state lacks

    @classmethod
    def of(cls, fst: Fst, source: Source, *, exact: bool) -> "Grammar":
        """Back-off arcs read #0 and write nothing. `exact` takes them as the ARPA model does, not as a graph does."""
        arcs = fst.arcs[np.lexsort((fst.arcs["olabel"], fst.source))]
        word, cost, target = (np.ascontiguousarray(arcs[name]) for name in ("olabel", "weight", "target"))
        last_resort = (arcs["ilabel"] > 0) & (word == 0) & exact
        if exact and not last_resort.any() and not word.all():
            log.warning(f"{source} marks no arc with #0 as a back-off, so each word sequence takes its cheapest way")
        return cls(int(fst.start), fst.final, fst.offsets.astype(np.int64), word, cost, target, last_resort)


@kernel
def _lower(members: list[Member], state: int, cost: float) -> bool:
    """Put a state in the set, unless it is there as cheaply."""
    for index in range(len(members)):
        if members[index][0] == state:
            if cost >= members[index][1]:
                return False
            members[index] = (state, cost)
            return True
    members.append((state, cost))
    return True


@kernel
def _follow(grammar: Grammar, history: list[Member], word: int) -> list[Member]:
    """The states that a word leads to, with their costs. _END leads to state 0."""
    reached, seen, pending, rounds = history[:0], history.copy(), history.copy(), 0
    while rounds < len(pending):
        state, cost = pending[rounds]
        rounds += 1
        if rounds > len(seen) ** 2 + 10_000:
            raise ValueError("a cycle of negative cost")
        first, stop = grammar.offsets[state], grammar.offsets[state + 1]
        matched = word == _END and grammar.final[state] < np.inf
        if matched:
            _lower(reached, 0, cost + grammar.final[state])
        arc = first + np.searchsorted(grammar.word[first:stop], word)
        while arc < stop and grammar.word[arc] == word:
            if grammar.cost[arc] < np.inf:
                _lower(reached, np.int64(grammar.target[arc]), cost + grammar.cost[arc])
            matched, arc = True, arc + 1
        arc = first
        while arc < stop and grammar.word[arc] == 0:
            to, total = np.int64(grammar.target[arc]), cost + grammar.cost[arc]
            if total < np.inf and not (matched and grammar.last_resort[arc]) and _lower(seen, to, total):
                pending.append((to, total))
            arc += 1
    return reached


@kernel
def _read_word(
    grammar: Grammar, histories: list[list[Member]], known: dict[int, int], history: int, word: int
) -> tuple[int, float]:
    """The next history and the word's cost, which is infinite if G does not allow it."""
    reached, least = _follow(grammar, histories[history], word), np.inf
    for _, cost in reached:
        least = min(least, cost)
    key = 0
    for index, (state, cost) in enumerate(reached):
        reached[index] = (state, cost - least)
        code = (state + 1 + (int((cost - least) * _COST_GRID + 0.5) << 32)) * 0x2545F4914F6CDD1D
        code = (code ^ (code >> 32)) * 0x2545F4914F6CDD1D
        key += code ^ (code >> 29)  # a sum, so that the order does not matter
    if key not in known:
        known[key] = len(histories)
        histories.append(reached)
    return known[key], least


@kernel
def _expand(
    offsets: np.ndarray,
    target: np.ndarray,
    word: np.ndarray,
    guide: np.ndarray,
    lm_guide: float,
    grammar: Grammar,
    most_histories: int,
    most_arcs: int,
) -> tuple[np.ndarray, np.ndarray, np.ndarray, int]:
    """Split each state by history, keeping those that are cheapest by `guide` + `lm_guide` * G's costs.

    Returns rows of (arc, source copy, target copy), their costs in G, each copy's state, and the number of
    copies dropped, or -1 if there would be more than `most_arcs` rows. Copy 0 is the start and copy 1 the end.
    """
    last = len(offsets) - 2
    histories, known = [[(np.int64(grammar.start), 0.0)]], {-1: 0}
    moves, copy_of = {-1: (0, 0.0)}, {-1: 0}
    state_of, history_of, so_far = [0, last], [0, 0], [0.0, 0.0]
    newest, older = np.full(last + 1, -1), [-1, -1]  # each state's copies, as a linked list
    newest[0] = 0
    rows, costs, dropped = [0][:0], [0.0][:0], 0
    for state in range(last):
        copies, copy = [0][:0], newest[state]
        while copy >= 0:
            copies.append(copy)
            copy = older[copy]
        if len(copies) > most_histories:
            dropped += len(copies) - most_histories
            order = np.argsort(np.array([so_far[copy] for copy in copies]))
            copies = [copies[index] for index in order[:most_histories]]
        for copy in copies:
            for arc in range(offsets[state], offsets[state + 1]):
                history, cost, to = history_of[copy], 0.0, target[arc]
                for symbol in (np.int64(word[arc]), np.int64(_END if to == last else 0)):
                    if symbol:
                        key = (history << 32) + symbol + 1
                        if key not in moves:
                            moves[key] = _read_word(grammar, histories, known, history, symbol)
                        history, cost = moves[key][0], cost + moves[key][1]
                if cost == np.inf:
                    continue
                key, arrival = (history << 32) + to, 1
                if to != last:
                    if key not in copy_of:
                        copy_of[key] = len(older)
                        older.append(newest[to])
                        newest[to] = copy_of[key]
                        state_of.append(to)
                        history_of.append(history)
                        so_far.append(np.inf)
                    arrival = copy_of[key]
                so_far[arrival] = min(so_far[arrival], so_far[copy] + guide[arc] + lm_guide * cost)
                rows += [arc, copy, arrival]
                costs.append(cost)
            if len(costs) > most_arcs:
                return np.zeros((0, 3), np.int64), np.zeros(0), np.zeros(0, np.int64), -1
    return np.array(rows).reshape(-1, 3), np.array(costs), np.array(state_of), dropped


def add_lm(lattice: Lattice, grammar: Grammar, scale: float) -> tuple[Lattice, bool]:
    """Add `scale` times G's cost to each path's graph cost, and drop the paths that G does not allow.

    Also returns whether the result is whole. If it would be too large, only each state's best histories are kept.
    """
    if lattice.is_empty or grammar.start < 0:
        return lattice.only(np.zeros(0, np.int64)), True
    # A model that is being taken away is still the best guide there is, so it stays in the guide.
    graph = lattice.offsets, lattice.target, lattice.word, lattice.arc_costs(_GUIDE_SCALE), max(float(scale), 0.0)
    for most in _MOST_HISTORIES:
        try:
            rows, lm_costs, states, dropped = _expand(*graph, grammar, most, max(_MOST_ARCS, len(lattice.word)))
        except ValueError:
            raise FenoneError("G has a cycle of negative cost without words", remedy="Correct the grammar") from None
        if dropped >= 0:
            break
    if not (rows[:, 2] == 1).any():
        rows, lm_costs = rows[:0], lm_costs[:0]
    number, costs = np.argsort(np.argsort(states, kind="stable")), lattice.costs[rows[:, 0]]
    costs[:, 0] += scale * lm_costs
    return lattice.rewired(rows[:, 0], number[rows[:, 1]], number[rows[:, 2]], costs), not dropped


class Rescorer:
    """Adds each of some (G, scale) pairs to lattices, and keeps account of them."""

    def __init__(self, changes: Sequence[tuple[Grammar, float]]) -> None:
        self._changes = changes
        self.done, self.failed, self._pruned = list[str](), list[str](), list[str]()

    def rescore(self, lattices: Iterable[tuple[str, Lattice]]) -> Iterator[tuple[str, Lattice]]:
        """Lattices that are left without a path are left out."""
        for key, lattice in lattices:
            whole = True
            for grammar, scale in self._changes:
                lattice, complete = add_lm(lattice, grammar, scale)
                whole &= complete
            if not whole:
                self._pruned.append(key)
            (self.failed if lattice.is_empty else self.done).append(key)
            if not lattice.is_empty:
                yield key, lattice

    def report(self, source: Source) -> None:
        if not self.done:
            raise FenoneError("no lattice has a path left", source, remedy="Give a model of the lattices' words.txt")
        if self.failed:
            log.warning(f"{len(self.failed)} lattices have no path left and are left out: {examples(self.failed)}")
        if self._pruned:
            log.warning(f"{len(self._pruned)} lattices grew too large and were pruned: {examples(self._pruned)}")
