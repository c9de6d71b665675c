"""The one decoder. It minimises graph cost - scale * log-likelihood, for alignment and for recognition."""

import numpy as np

from fenone.base.arrays import offsets_of
from fenone.base.errors import FenoneError
from fenone.lattice.determinize import END, StateLattice, determinize
from fenone.lattice.lattice import Hypothesis, Lattice
from fenone.search import backward
from fenone.search.forward import forward
from fenone.search.graph import SearchGraph
from fenone.search.options import Pruning

_ROUNDING = 2e-3  # the forward pass adds in float32


class Decoder:
    """Holds the scratch space of one thread. Call `search`, then `best_path` or `lattice`."""

    def __init__(self, graph: SearchGraph) -> None:
        self._graph, count = graph, len(graph.final)
        self._dense = np.full(count, np.inf, np.float32)
        self._reached, self._where = np.empty(count + 1, np.uint32), np.zeros((2, count), np.uint32)
        self._stack = np.empty(graph.num_epsilon_sources + 1, np.uint32)
        self._marks = np.zeros(graph.num_epsilon_sources, np.uint8)
        self._states, self._costs = np.empty(0, np.uint32), np.empty(0, np.float32)
        self.reached_final = False

    def search(self, scores: np.ndarray, scale: float, pruning: Pruning, start: int | None = None) -> bool:
        """Search [frames, columns] log-likelihoods. False if no path is as long as the utterance.

        If no path reaches a final state, `reached_final` is false and every state counts as final.
        A `start` picks one of several graphs that lie side by side; `scores` must have its columns.
        """
        graph = self._graph
        if scores.ndim != 2 or (start is None and scores.shape[1] < graph.num_columns):
            cause = f"the graph needs {graph.num_columns} pdfs, and the scores have the shape {scores.shape}"
            raise FenoneError(cause, remedy="Make the graph from this model")
        self._start = graph.start if start is None else int(start)
        self.reached_final = False
        if self._start < 0:
            return False
        self._resume = 0, self._start, float(pruning.beam)
        return self._run(scores, scale, pruning, np.zeros(len(scores) + 2, np.int64), np.zeros(len(scores) + 1))

    def extend(self, scores: np.ndarray, pruning: Pruning) -> bool:
        """Go on with the last search, whose scores these begin with. The result is that of one search over them all."""
        before = self._trellis
        if scores.shape[1:] != before.scores.shape[1:] or (more := len(scores) - len(before.scores)) < 0:
            raise ValueError("the scores do not continue those that were searched")
        return self._run(scores, before.scale, pruning, np.pad(before.first, (0, more)), np.pad(before.base, (0, more)))

    def _run(self, scores: np.ndarray, scale: float, pruning: Pruning, first: np.ndarray, base: np.ndarray) -> bool:
        graph, scores, most = self._graph, np.ascontiguousarray(scores, np.float32), min(pruning.max_active, 1 << 31)
        self._states, self._costs, self._resume = forward(
            graph.bounds,
            graph.arcs,
            scores,
            np.float32(scale),
            np.float32(pruning.beam),
            most,
            min(pruning.min_active, most),
            self._dense,
            self._reached,
            self._stack,
            self._marks,
            self._states,
            self._costs,
            first,
            base,
            self._resume,
        )
        tokens = self._states, self._costs, first, base
        arcs = graph.arcs, graph.source, graph.incoming_bounds, graph.incoming
        self._trellis = backward.Trellis(*tokens, scores, float(np.float32(scale)), *arcs)
        final = graph.final[self._states[first[-2] : first[-1]]]
        self.reached_final = bool(np.isfinite(final).any())
        self._end_costs = final if self.reached_final else np.zeros_like(final)
        self._totals = self._costs[first[-2] : first[-1]] + self._end_costs
        return len(final) > 0

    def best_path(self, *, ended: bool = True) -> Hypothesis:
        """Unless the speech has `ended`, the path may stop in any state."""
        graph, trellis = self._graph, self._trellis
        last = int((self._totals if ended else self._costs[trellis.first[-2] : trellis.first[-1]]).argmin())
        arcs = backward.best_path(trellis, graph.word, self._start, int(trellis.first[-2]) + last, self._where)
        words, emitting = graph.word[arcs], arcs[graph.label[arcs] > 0]
        heard = trellis.scores[np.arange(len(emitting)), graph.arcs["column"][emitting]]
        graph_cost = graph.arcs["cost"][arcs].sum(dtype=float) + (float(self._end_costs[last]) if ended else 0.0)
        return Hypothesis(words[words > 0], graph.label[emitting], graph_cost, -heard.sum(dtype=float))

    def lattice(self, beam: float) -> Lattice:
        """Every word sequence within `beam` of the best, once each, with its best alignment."""
        graph, trellis = self._graph, self._trellis
        limit = trellis.base[-1] + float(self._totals.min()) + beam + _ROUNDING
        source, target, arc, frame, to_end = backward.links_within(trellis, self._end_costs, limit, self._where[0])
        order = np.argsort(source, kind="stable")
        arc, frame = arc[order], frame[order]
        inner = arc >= 0
        label, word, costs = (np.zeros(len(arc), np.int32), np.full(len(arc), END, np.int32), np.zeros((len(arc), 2)))
        label[inner], word[inner] = graph.label[arc[inner]], graph.word[arc[inner]]
        costs[inner, 0], costs[~inner, 0] = graph.arcs["cost"][arc[inner]], self._end_costs[-1 - arc[~inner]]
        emits = label > 0
        costs[emits, 1] = -trellis.scores[frame[emits], graph.arcs["column"][arc[emits]]]
        offsets = offsets_of(np.bincount(source, minlength=len(to_end)))
        links = StateLattice(offsets, target[order], word, label, frame, costs, to_end)
        return determinize(links, trellis.scale, beam + _ROUNDING)
