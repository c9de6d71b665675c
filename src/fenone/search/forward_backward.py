"""The one forward-backward: the sum over a graph's paths, and each arc's share of it on each frame.

A path's log probability is scale * its scores - its arc costs - its final cost.
"""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from fenone.base.arrays import offsets_of
from fenone.base.errors import FenoneError
from fenone.search import sums
from fenone.search.graph import ARC, SearchGraph
from fenone.search.options import Pruning

_MOST_DOUBT = 1e-11  # if floors add more than this share to the total, it is computed again in logarithms
_MOST_SCORES = 1 << 22  # of one stretch of frames
_MOST_TOKENS = 1 << 24


class Links(NamedTuple):
    """Arcs on frames, in the order of paths. An epsilon arc has the frame that follows it."""

    frame: np.ndarray
    arc: np.ndarray
    posterior: np.ndarray


@dataclass(frozen=True)
class Gammas:
    log_total: float  # -inf if there is no path; then the arrays are zero
    occupancy: np.ndarray  # [frames, columns or groups]; each row sums to one
    arc_counts: np.ndarray  # [arcs] float64: expected uses, which are -d log_total / d cost
    final_counts: np.ndarray  # [states] float64: the probability of ending in each
    links: Links
    reached_final: bool


class ForwardBackward:
    """A graph, ready for `run`. It keeps no scratch space, so threads can share it.

    Memory is bounded: when `most_tokens` (12 bytes each) are held, all but the last frame's are dropped, and the
    backward pass computes them again from the frames that were kept.
    """

    def __init__(self, graph: SearchGraph, most_tokens: int = _MOST_TOKENS) -> None:
        self.graph, self.most_tokens = graph, most_tokens
        self._order: np.ndarray | None = None  # the caller's number of each arc
        self._columns = np.ascontiguousarray(graph.arcs["column"])
        self._own_weights: tuple[np.ndarray, np.ndarray] | None = None

    @classmethod
    def of_arcs(
        cls, source: np.ndarray, target: np.ndarray, column: np.ndarray, final: np.ndarray, start: int = 0
    ) -> "ForwardBackward":
        """From arcs in any order that each read a frame, and [states] final costs. `run` takes the arcs' costs."""
        states = np.concatenate((source, target, [start]))
        if states.min() < 0 or states.max() >= len(final) or np.min(column, initial=0) < 0:
            raise FenoneError(f"an arc has a negative column, or a state that is not one of the {len(final)}")
        order, arcs = np.argsort(source, kind="stable"), np.zeros(len(source), ARC)
        arcs["target"], arcs["column"] = target[order], column[order]
        bounds = offsets_of(np.bincount(source, minlength=len(final))).repeat(2)[1:].astype(np.uint32)
        unused = [np.empty(0, np.uint32)] * 5  # only the decoder reads labels and incoming arcs
        made = cls(SearchGraph(start, 0, int(np.max(column, initial=0)) + 1, np.asarray(final), arcs, bounds, *unused))
        made._order = order
        return made

    def run(
        self,
        scores: np.ndarray,
        scale: float = 1.0,
        pruning: Pruning | None = None,
        *,
        costs: np.ndarray | None = None,
        final: np.ndarray | None = None,
        groups: tuple[np.ndarray, int] | None = None,
        least_link: float = math.inf,
        partial: bool = False,
    ) -> Gammas:
        """Sum over [frames, columns] log-likelihoods of any size, exactly unless `pruning` is given.

        `costs` [arcs] and `final` [states] replace the graph's for this call. `groups` is each arc's group, such as
        its phone, and their number; `occupancy` is then by group. It is float32 if the scores are, else float64.
        `links` has the posteriors of at least `least_link`. With `partial`, all states are final if none is reached.
        """
        graph = self.graph
        if scores.ndim != 2 or scores.shape[1] < graph.num_columns:
            cause = f"the graph needs {graph.num_columns} pdfs, and the scores have the shape {scores.shape}"
            raise FenoneError(cause, remedy="Make the graph from this model")
        final = graph.final if final is None else self._checked(final, len(graph.final), "final costs")
        if costs is not None:
            costs = self._sorted(self._checked(costs, len(graph.arcs), "arc costs"))
        group, width = self._columns, scores.shape[1]
        if groups is not None:
            group, width = self._sorted(np.asarray(groups[0], np.uint32)), groups[1]
            if group.shape != self._columns.shape or group.max(initial=0) >= width:
                raise FenoneError(f"each of the {len(graph.arcs)} arcs needs a group below {width}")
        limits = (math.inf, 1 << 40, 1 << 40)
        if pruning is not None:
            most = min(pruning.max_active, 1 << 40)
            limits = float(pruning.beam), most, min(pruning.min_active, most)
        for logs in (False, True):
            weights, raised = self._weights(costs, logs)
            weighted = sums.Weighted(graph.bounds, graph.arcs, weights, graph.num_epsilon_sources, logs)
            passes = _Passes(weighted, scores, scale, limits, len(final), self.most_tokens)
            found, doubt = passes.run(graph.start, final, partial, group, width, float(least_link))
            if doubt + found.arc_counts[raised].sum() <= _MOST_DOUBT:
                break
        if self._order is not None:
            found.arc_counts[self._order] = found.arc_counts.copy()
            found.links.arc[:] = self._order[found.links.arc]
        return found

    def _sorted(self, by_arc: np.ndarray) -> np.ndarray:
        return by_arc if self._order is None else by_arc[self._order]

    @staticmethod
    def _checked(costs: np.ndarray, count: int, name: str) -> np.ndarray:
        costs = np.asarray(costs, np.float64)
        if costs.shape != (count,) or not costs.min(initial=0) > -np.inf:
            raise FenoneError(f"the graph needs {count} {name}, none of them NaN or minus infinity")
        return costs

    def _weights(self, costs: np.ndarray | None, logs: bool) -> tuple[np.ndarray, np.ndarray]:
        """The arcs' weights, and the arcs whose weights are not true because they are out of range."""
        if costs is None and not logs:
            self._own_weights = self._own_weights or self._weights(self.graph.arcs["cost"], logs)
            return self._own_weights
        weights = np.negative(self.graph.arcs["cost"] if costs is None else costs, dtype=np.float64)
        if logs:
            return weights, np.empty(0, np.int64)
        lowest = math.log(sums.LEAST_WEIGHT)
        raised = np.flatnonzero((weights < lowest) & (weights > -np.inf))
        weights[raised] = lowest
        if weights.max(initial=0) > -lowest:  # no floor guards against overflow: leave it all to logarithms
            weights[:] = np.nan
        return np.exp(weights, out=weights), raised


class _Stretch(NamedTuple):
    """Frames whose tokens fit in memory together, and the tokens before the first of them."""

    start: int
    states: np.ndarray
    alphas: np.ndarray


class _Passes:
    """One utterance, in one kind of arithmetic."""

    def __init__(
        self,
        graph: sums.Weighted,
        scores: np.ndarray,
        scale: float,
        pruning: tuple[float, int, int],
        num_states: int,
        most_tokens: int,
    ) -> None:
        self._graph, self._scores, self._scale, self._pruning = graph, scores, scale, pruning
        self._span = max(1, min(len(scores), _MOST_SCORES // scores.shape[1]))
        room = min(most_tokens, self._span * num_states) + 2 * num_states + 1
        by_frame = np.zeros(self._span + 2, np.int64), np.ones(self._span + 1)
        self._tokens = sums.Tokens(np.empty(room, np.uint32), np.empty(room), *by_frame)
        # The first row serves the forward pass, and the others hold two frames of betas.
        self._dense = np.full((3, num_states), -np.inf) if graph.logs else np.zeros((3, num_states))

    def _log(self, values: np.ndarray) -> np.ndarray:
        return values if self._graph.logs else np.log(values)

    def _forward(self, stretch: _Stretch) -> tuple[np.ndarray, float]:
        """Fill the tokens. Returns the frames done, as the kernels read them, and the log of their divisors."""
        heard = np.multiply(self._scores[stretch.start : stretch.start + self._span], self._scale, dtype=np.float64)
        peaks = heard.max(axis=1)
        if not (peaks < np.inf).all():
            raise FenoneError("a score is NaN or infinite", remedy="Check the features and the model")
        peaks[peaks == -np.inf] = 0
        heard -= peaks[:, None]
        if not self._graph.logs:
            possible = heard > -np.inf
            np.exp(np.maximum(heard, math.log(sums.LEAST_HEARD) - 1, out=heard), out=heard)
            np.multiply(np.maximum(heard, sums.LEAST_HEARD, out=heard), possible, out=heard)
        tokens, count = self._tokens, len(stretch.states)
        tokens.states[:count], tokens.alphas[:count], tokens.first[1] = stretch.states, stretch.alphas, count
        closes = stretch.start + len(heard) == len(self._scores)
        done = sums.forward(self._graph, heard, tokens, stretch.start == 0, closes, self._pruning, self._dense[0])
        return heard[:done], float(peaks[:done].sum() + self._log(tokens.divisors[1 : done + 1]).sum())

    def run(
        self, start: int, final: np.ndarray, partial: bool, groups: np.ndarray, width: int, least_link: float
    ) -> tuple[Gammas, float]:
        """The result, and the share of it that is due to floors."""
        graph, tokens, frames = self._graph, self._tokens, len(self._scores)
        occupancy = np.zeros((frames, width), np.float32 if self._scores.dtype == np.float32 else np.float64)
        counts, final_counts = np.zeros(len(graph.arcs)), np.zeros(len(final))
        parts = [Links(np.empty(0, np.int64), np.empty(0, np.int64), np.empty(0))]
        nothing = Gammas(-math.inf, occupancy, counts, final_counts, parts[0], False)
        if start < 0 or np.isnan(graph.weights[:1]).any():
            return nothing, 0.0 if start < 0 else math.inf

        stretches, last, total = list[_Stretch](), _Stretch(0, np.array([start]), np.ones(1)), 0.0
        while not stretches or last.start < frames:
            stretches.append(last)
            heard, gain = self._forward(last)
            ending = slice(*tokens.first[len(heard) : len(heard) + 2])
            last = _Stretch(last.start + len(heard), tokens.states[ending].copy(), tokens.alphas[ending].copy())
            total += gain
        ends = -final[last.states].astype(np.float64)
        reached_final = bool((ends > -np.inf).any())
        if not reached_final:
            if not (partial and len(ends)):
                return nothing, 0.0
            ends[:] = 0
        whole = self._log(last.alphas) + ends
        rest = np.logaddexp.reduce(whole)
        if not math.isfinite(total + rest):
            return nothing, math.inf
        final_counts[last.states] = np.exp(whole - rest)
        ends, doubt = ends - rest if graph.logs else np.exp(ends - rest), 0.0

        for stretch in reversed(stretches):
            if stretch is not stretches[-1]:
                heard, ends = self._forward(stretch)[0], ends[:0]
            tally = sums.Tally(groups, np.zeros((len(heard), width)), counts, least_link)
            more, found = sums.backward(graph, heard, tokens, ends, self._dense[1:], stretch.start & 1, tally)
            occupancy[stretch.start : stretch.start + len(heard)] = tally.occupancy
            parts.append(Links(found["frame"][::-1] + stretch.start, found["arc"][::-1], found["posterior"][::-1]))
            doubt += more
        links = Links(*map(np.concatenate, zip(*reversed(parts), strict=True)))
        return Gammas(float(total + rest), occupancy, counts, final_counts, links, reached_final), doubt
