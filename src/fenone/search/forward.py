"""The forward pass of the beam search.

    cost(t + 1, v) = min over arcs u -> v of cost(t, u) + arc cost - scale * score(t, arc column)

followed by the same over epsilon arcs within the frame. The pass keeps the surviving (state, cost)
tokens of every frame and nothing else: no back-pointers and no links. The backward passes find those
again from the graph's incoming arcs, along the few tokens that matter.
"""

import numpy as np

from fenone.base.kernel import kernel

_INF = np.float32(np.inf)
_BINS = 512
_BEAM_SLACK = np.float32(0.5)
_ONE, _TWO = np.uint64(1), np.uint64(2)


@kernel
def _emit(
    bounds: np.ndarray,
    arcs: np.ndarray,
    states: np.ndarray,
    costs: np.ndarray,
    frame_costs: np.ndarray,
    leader: int,
    beam: np.float32,
    dense: np.ndarray,
    reached: np.ndarray,
) -> tuple[np.int64, np.float32]:
    """Move the tokens over one frame into `dense`. Returns the number of states reached, and the cutoff."""
    cutoff = _INF
    for index in range(bounds[2 * leader], bounds[2 * leader + 1]):  # the best token gives a tight first cutoff
        cutoff = min(cutoff, arcs[index]["cost"] + frame_costs[arcs[index]["column"]] + beam)
    count = np.uint64(0)
    for token in range(len(states)):
        base, slot = costs[token], _TWO * states[token]
        for index in range(np.uint64(bounds[slot]), np.uint64(bounds[slot + _ONE])):
            arc = arcs[index]
            cost = base + arc["cost"] + frame_costs[arc["column"]]
            # No branch here: whether an arc survives is too hard for the processor to predict.
            cost = cost if cost < cutoff else _INF
            old = dense[arc["target"]]
            dense[arc["target"]] = cost if cost < old else old
            reached[count] = arc["target"]
            count += np.uint64((old == _INF) & (cost != _INF))
    return np.int64(count), cutoff


@kernel
def _follow_epsilons(
    bounds: np.ndarray,
    arcs: np.ndarray,
    cutoff: np.float32,
    dense: np.ndarray,
    reached: np.ndarray,
    count: int,
    stack: np.ndarray,
    marks: np.ndarray,
) -> int:
    """Extend `reached` over epsilon arcs. A state is marked 1 on the stack, and 2 once it has passed a cost on."""
    depth = 0
    for index in range(count):
        stack[depth] = reached[index]
        depth += reached[index] < len(marks)
    for index in range(depth):
        marks[stack[index]] = 1
    while depth:
        depth -= 1
        state = stack[depth]
        marks[state] &= 2
        base = dense[state]
        if base >= cutoff:
            continue
        for index in range(bounds[2 * state + 1], bounds[2 * state + 2]):
            target, cost = arcs[index]["target"], base + arcs[index]["cost"]
            if cost < cutoff and cost < dense[target]:
                if dense[target] == _INF:
                    reached[count] = target
                    count += 1
                dense[target] = cost
                marks[state] |= 2  # costs can be negative, so its target may survive pruning where it would not
                if target < len(marks) and not marks[target] & 1:
                    marks[target] |= 1
                    stack[depth] = target
                    depth += 1
    return count


@kernel
def _rank_cost(costs: np.ndarray, rank: int, highest: np.float32, histogram: np.ndarray) -> np.float32:
    """A cost, up to about `highest`, that `rank` of these non-negative costs lie below."""
    bins = min(_BINS, 2 * len(costs))  # an alignment has few tokens, and this runs on most of its frames
    scale = np.float32((bins - 1) / max(highest, 1e-6))
    histogram[: bins + 1] = 0
    for cost in costs:
        histogram[np.uint32(min(cost * scale, np.float32(bins)))] += 1
    for index in range(bins):
        rank -= histogram[index]
        if rank <= 0:
            return np.float32(index + 1) / scale
    return highest


@kernel
def _threshold(
    costs: np.ndarray, beam: np.float32, max_active: int, min_active: int, histogram: np.ndarray
) -> np.float32:
    if len(costs) <= min_active:
        return _INF
    inside = 0
    for cost in costs:
        inside += cost <= beam
    if min_active <= inside <= max_active:
        return beam
    if inside > max_active:
        return _rank_cost(costs, max_active, beam if beam < _INF else costs.max(), histogram)
    return _rank_cost(costs, min_active, costs.max(), histogram)


@kernel
def _grown(array: np.ndarray, used: int, needed: int) -> np.ndarray:
    larger = np.empty(2 * needed, array.dtype)
    for index in range(used):
        larger[index] = array[index]
    return larger


@kernel
def forward(
    bounds: np.ndarray,
    arcs: np.ndarray,
    scores: np.ndarray,
    scale: np.float32,
    beam: np.float32,
    max_active: int,
    min_active: int,
    dense: np.ndarray,
    reached: np.ndarray,
    stack: np.ndarray,
    marks: np.ndarray,
    states: np.ndarray,
    costs: np.ndarray,
    first: np.ndarray,
    base: np.ndarray,
    resume: tuple[int, int, float],
) -> tuple[np.ndarray, np.ndarray, tuple[int, int, float]]:
    """Returns (states, costs, resume), and fills `first`: after t frames the tokens are first[t] to first[t + 1].

    Their costs are relative to base[t], which keeps float32 exact on long recordings. `dense` must be
    infinite and `marks` zero, and are so again on return. `states` and `costs` are reused, or outgrown.
    `resume` is the frame to begin with, and the best state and the beam before it: (0, the start, `beam`), or what
    a pass over fewer of these scores returned. That pass's last frame is done again, now with pruning.
    """
    frames = len(scores)
    frame_costs, histogram = np.empty(scores.shape[1], np.float32), np.empty(_BINS + 1, np.int64)
    count, cutoff, leader, width = 1, _INF, resume[1], np.float32(resume[2])
    if not resume[0]:
        dense[leader], reached[0] = 0, leader
    for t in range(resume[0], frames + 1):
        used, resume = first[t], (t, np.int64(leader), np.float64(width))
        if t:
            for column in range(len(frame_costs)):
                frame_costs[column] = -scale * scores[t - 1, column]
            tokens = slice(first[t - 1], used)
            count, cutoff = _emit(
                bounds, arcs, states[tokens], costs[tokens], frame_costs, leader, width, dense, reached
            )
        if len(marks):
            count = _follow_epsilons(bounds, arcs, cutoff, dense, reached, count, stack, marks)
        if used + count > len(states):
            states, costs = _grown(states, used, used + count), _grown(costs, used, used + count)
        new_states, new_costs = states[used : used + count], costs[used : used + count]
        best = _INF
        for index in range(count):
            new_costs[index] = dense[reached[index]]
            dense[reached[index]] = _INF
            if new_costs[index] < best:
                best, leader = new_costs[index], reached[index]
        for index in range(count):
            new_costs[index] -= best
        # The last frame is not pruned, because final costs may change the order.
        threshold = _threshold(new_costs, beam, max_active, min_active, histogram) if t < frames else _INF
        kept = 0
        for index in range(count):
            state, cost = reached[index], new_costs[index]
            needed = False
            if state < len(marks):
                needed, marks[state] = marks[state] != 0, 0
            new_states[kept], new_costs[kept] = state, cost
            kept += (cost <= threshold) | needed
        width = threshold + _BEAM_SLACK
        first[t + 1], base[t] = used + kept, (base[t - 1] if t else 0.0) + best
        if not kept:
            first[t + 1 :] = used
            break
    return states, costs, resume
