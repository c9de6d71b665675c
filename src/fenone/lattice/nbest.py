"""The best paths of a lattice, in order."""

import heapq
import itertools
from collections.abc import Iterator

import numpy as np

from fenone.base.kernel import kernel
from fenone.lattice.lattice import Lattice


@kernel
def _best_paths(
    offsets: np.ndarray, target: np.ndarray, extra: np.ndarray, choice: np.ndarray, count: int
) -> tuple[np.ndarray, np.ndarray]:
    """The paths' arcs end to end, and where each path starts.

    A path follows an earlier one for some arcs, leaves it by an arc that costs `extra`, and then takes the best
    way to the end. So each candidate is a whole path, and the work is linear in `count` even if all costs tie.
    """
    arcs, starts = [0][:0], [0]
    queue = [(0.0, 0, 0, np.int64(choice[0]))]  # cost, start of the earlier path, arcs shared with it, next arc
    while queue and len(starts) <= count:
        cost, earlier, shared, arc = heapq.heappop(queue)
        for index in range(earlier, earlier + shared):
            arcs.append(arcs[index])
        state = 0 if len(starts) == 1 else target[arc]
        if state:
            arcs.append(int(arc))
        while choice[state] >= 0:
            for other in range(offsets[state], offsets[state + 1]):
                if other != choice[state]:
                    heapq.heappush(queue, (cost + extra[other], starts[-1], len(arcs) - starts[-1], np.int64(other)))
            arcs.append(choice[state])
            state = target[choice[state]]
        starts.append(len(arcs))
        if len(queue) > 4 * count + 1024:  # no more than `count` of them can be wanted; a sorted list is a heap
            queue.sort()
            del queue[count:]
    return np.array(arcs), np.array(starts)


def best_paths(lattice: Lattice, arc_costs: np.ndarray, count: int) -> Iterator[np.ndarray]:
    """The arcs of up to `count` paths, the cheapest first."""
    if not lattice.is_empty:
        least, choice = lattice.to_end(arc_costs)
        extra = arc_costs + least[lattice.target] - least[lattice.source]
        arcs, starts = _best_paths(lattice.offsets, lattice.target, extra, choice, min(count, 1 << 40))
        yield from (arcs[start:stop] for start, stop in itertools.pairwise(starts))
