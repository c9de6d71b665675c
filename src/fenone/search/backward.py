"""The backward passes: the best path, or every link within a beam of it, from the forward pass's tokens."""

import heapq
from typing import NamedTuple

import numpy as np

from fenone.base.kernel import kernel


class Trellis(NamedTuple):
    """What the forward pass left, with what it read."""

    states: np.ndarray
    costs: np.ndarray
    first: np.ndarray
    base: np.ndarray
    scores: np.ndarray
    scale: float
    arcs: np.ndarray
    source: np.ndarray
    incoming_bounds: np.ndarray
    incoming: np.ndarray


@kernel
def _index_frame(states: np.ndarray, first: int, stop: int, where: np.ndarray) -> None:
    for token in range(np.uint64(first), np.uint64(stop)):
        where[states[token]] = token - np.uint64(first)


@kernel
def _token(states: np.ndarray, first: int, stop: int, where: np.ndarray, state: int) -> int:
    """The state's token in the indexed frame, or -1. `where` is never cleared, so its answer is checked."""
    token = first + where[state]
    return token if token < stop and states[token] == state else -1


@kernel
def best_path(trellis: Trellis, word: np.ndarray, start: int, token: int, where: np.ndarray) -> np.ndarray:
    """The arcs of the best path to a token of the last frame. `where` is [2, states] of scratch space."""
    states, costs, first, base, scores, scale, arcs, source, bounds, incoming = trellis
    path, t = [0][:0], len(scores)
    _index_frame(states, first[t], first[t + 1], where[t & 1])
    indexed = t
    while t or states[token] != start:
        if t and indexed == t:
            indexed -= 1
            _index_frame(states, first[t - 1], first[t], where[indexed & 1])
        slot = 2 * states[token]
        best, best_arc, best_token, best_frame = np.inf, -1, -1, t
        for index in range(bounds[slot + (t == 0)], bounds[slot + 2]):
            arc, emits = incoming[index], index < bounds[slot + 1]
            frame = t - emits
            before = _token(states, first[frame], first[frame + 1], where[frame & 1], source[arc])
            if before >= 0:
                cost = base[frame] + costs[before] + arcs[arc]["cost"]
                if emits:
                    cost -= scale * scores[frame, arcs[arc]["column"]]
                # Of two tied homophones, the first in words.txt is chosen.
                if cost < best or (cost == best and word[arc] < word[best_arc]):
                    best, best_arc, best_token, best_frame = cost, arc, before, frame
        if best_arc < 0:
            raise RuntimeError("a token has no predecessor")
        path.append(best_arc)
        token, t = best_token, best_frame
    return np.array(path)[::-1]


@kernel
def links_within(
    trellis: Trellis, end_costs: np.ndarray, limit: float, where: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
    """Every link on a complete path that costs at most `limit`. `end_costs` are the last frame's final costs.

    Returns each link's source node, target node, arc and frame, and each node's cost to the end.
    Nodes are in topological order. The last is the end: a link to it has, for its arc, -1 - its token.
    """
    states, costs, first, base, scores, scale, arcs, source, bounds, incoming = trellis
    frames = len(scores)
    widest = 0
    for t in range(frames + 1):
        widest = max(widest, first[t + 1] - first[t])
    node_at = np.full(widest, -1)  # by token, within the frame
    to_end, token_of, finished = [0.0], [0], [0]
    links = [(0, 0, 0, 0)][:0]
    later = [0][:0]
    for t in range(frames, -1, -1):
        low, high = first[t], first[t + 1]
        _index_frame(states, low, high, where)
        # Offers are (token, cost to the end, target node, arc). First come those from the next frame.
        offers = [(0, 0.0, 0, 0)][:0]
        for index in range(len(end_costs) if t == frames else 0):
            offers.append((low + index, float(end_costs[index]), 0, -1 - index))
        pending, current, epsilon = [(0, 0)][:0], [0][:0], 0
        while True:
            for node in later:
                slot = 2 * np.int64(states[token_of[node]]) + epsilon
                for index in range(bounds[slot], bounds[slot + 1]):
                    arc = np.int64(incoming[index])
                    token = _token(states, low, high, where, source[arc])
                    if token >= 0:
                        heard = 0.0 if epsilon else scale * scores[t, arcs[arc]["column"]]
                        offers.append((token, to_end[node] + arcs[arc]["cost"] - heard, node, arc))
            for token, cost, target, arc in offers:
                if base[t] + costs[token] + cost <= limit and cost < np.inf:
                    if node_at[token - low] < 0:
                        node_at[token - low] = len(to_end)
                        heapq.heappush(pending, (-np.int64(states[token]), len(to_end)))
                        to_end.append(cost)
                        token_of.append(token)
                    node = node_at[token - low]
                    to_end[node] = min(to_end[node], cost)
                    links.append((node, target, arc, t))
            offers.clear()
            later.clear()
            if not pending:
                break
            # Epsilon arcs lead to higher states, so the highest pending node has had all its offers.
            later.append(heapq.heappop(pending)[1])
            current.append(later[0])
            epsilon = 1
        for node in current:
            node_at[token_of[node] - low] = -1
            finished.append(node)
        later = current
    number, costs_to_end = np.empty(len(finished), np.int64), np.empty(len(finished))
    for index, node in enumerate(finished):
        number[node] = len(finished) - 1 - index
        costs_to_end[number[node]] = to_end[node]
    table = np.empty((4, len(links)), np.int64)
    for index, (node, target, arc, t) in enumerate(links):
        table[0, index], table[1, index], table[2, index], table[3, index] = (number[node], number[target], arc, t)
    return table[0], table[1], table[2], table[3], costs_to_end
