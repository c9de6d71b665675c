"""From the search's links to a word lattice in which each word sequence has one path: its best.

This is the subset construction over words. A new state is a set of nodes, each with the best path that
reaches it. Those paths are kept as a tree of steps. Their common trunk goes on the arc into the state,
and two states are the same if their nodes and the branches to them are. States are expanded best first,
so that pruning is exact and a size limit acts as a narrower beam.
"""

import heapq
from typing import NamedTuple

import numpy as np

from fenone.base.hashing import mix
from fenone.base.kernel import kernel
from fenone.lattice.lattice import Lattice

END = -1  # the word of a link into the last node

_MOST_STEPS = 3_000_000  # of 40 bytes; past this the search stops at the next complete path
_COST_GRID = 1024.0

Step = tuple[int, int, int, float, int]  # parent, link, depth, cost from the start, hash of the labels


class StateLattice(NamedTuple):
    """Links by source, between nodes in topological order. Each is on a complete path."""

    offsets: np.ndarray
    target: np.ndarray
    word: np.ndarray
    label: np.ndarray
    frame: np.ndarray
    costs: np.ndarray  # [links, 2] graph and acoustic
    to_end: np.ndarray  # by node


@kernel
def _extend(steps: list[Step], parent: int, link: int, cost: float, label: np.ndarray, frame: np.ndarray) -> int:
    code = mix(label[link] + (frame[link] << 32)) if label[link] else 0
    steps.append((parent, link, steps[parent][2] + 1, cost, steps[parent][4] + code))
    return len(steps) - 1


@kernel
def _trunk(steps: list[Step], tips: list[int]) -> int:
    """The last step that all the tips' paths share."""
    common = tips[0]
    for tip in tips:
        while tip != common:
            if steps[tip][2] >= steps[common][2]:
                tip = steps[tip][0]
            else:
                common = steps[common][0]
    return common


@kernel
def _word_exits(
    links: StateLattice, weight: np.ndarray, steps: list[Step], tips: list[int], best: np.ndarray, came: np.ndarray
) -> list[tuple[int, int, float, int, int]]:
    """Follow wordless links from the tips. Returns the sorted (word, node, cost, step, link) that end them."""
    offsets, target, word, label, frame, _, _ = links
    exits = [(0, 0, 0.0, 0, 0)][:0]
    node, pending = len(best), len(tips)
    for tip in tips:
        at = target[steps[tip][1]] if tip else 0
        best[at], came[at, 0], came[at, 1] = steps[tip][3], tip, -1
        node = min(node, at)
    while pending:
        if best[node] < np.inf:
            cost, step = best[node], came[node, 0]
            if came[node, 1] >= 0:
                step = _extend(steps, step, came[node, 1], cost, label, frame)
            best[node] = np.inf
            pending -= 1
            for link in range(offsets[node], offsets[node + 1]):
                to, total = target[link], cost + weight[link]
                if word[link]:
                    exits.append((np.int64(word[link]), to, total, step, link))
                elif total < best[to]:
                    pending += best[to] == np.inf
                    best[to], came[to, 0], came[to, 1] = total, step, link
        node += 1
    exits.sort()
    return exits


@kernel
def _subsets(
    links: StateLattice, weight: np.ndarray, beam: float
) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
    """Returns arcs as rows of (source, target, word, label count), their costs and labels, and a rank by state."""
    _, target, _, label, frame, costs, to_end = links
    best, came = np.full(len(to_end), np.inf), np.empty((len(to_end), 2), np.int64)
    steps = [(0, 0, 0, 0.0, 0)]
    tips_of, trunk_of, from_start, rank, done = [[0]], [0], [0.0], [0], [False]
    known, queue, complete = {0: 0}, [(to_end[0], 0)], False
    arcs, arc_costs, labels = [(0, 0, 0, 0)][:0], [(0.0, 0.0)][:0], [0][:0]
    while queue and not (complete and len(steps) > _MOST_STEPS):
        state = heapq.heappop(queue)[1]
        if done[state]:
            continue
        done[state] = True
        complete |= rank[state] == len(to_end) - 1
        exits = _word_exits(links, weight, steps, tips_of[state], best, came)
        shift, stop = from_start[state] - steps[trunk_of[state]][3], 0
        while stop < len(exits):
            first, outlook = stop, np.inf
            while stop < len(exits) and exits[stop][0] == exits[first][0]:
                outlook = min(outlook, shift + exits[stop][2] + to_end[exits[stop][1]])
                stop += 1
            if outlook > to_end[0] + beam:
                continue
            tips = [0][:0]
            for index in range(first, stop):
                _, node, cost, step, link = exits[index]
                if index == first or node != exits[index - 1][1]:
                    tips.append(_extend(steps, step, link, cost, label, frame))
            trunk, key = _trunk(steps, tips), 1
            for tip in tips:
                branch_cost = int((steps[tip][3] - steps[trunk][3]) * _COST_GRID + 0.5)
                key = mix(mix(key + target[steps[tip][1]] + (branch_cost << 32)) + steps[tip][4] - steps[trunk][4])
            if key not in known:
                known[key] = len(done)
                tips_of.append(tips)
                trunk_of.append(trunk)
                from_start.append(np.inf)
                rank.append(exits[first][1])  # its earliest node, which grows along every arc
                done.append(False)
            to = known[key]
            if shift + steps[trunk][3] < from_start[to]:
                from_start[to] = shift + steps[trunk][3]
                heapq.heappush(queue, (outlook, to))
            graph, acoustic, before = 0.0, 0.0, len(labels)
            while trunk != trunk_of[state]:
                trunk, link = steps[trunk][:2]
                graph, acoustic = graph + costs[link, 0], acoustic + costs[link, 1]
                if label[link]:
                    labels.append(label[link])
            for index in range((len(labels) - before) // 2):  # they were collected backward
                labels[before + index], labels[-1 - index] = labels[-1 - index], labels[before + index]
            arcs.append((state, to, max(exits[first][0], 0), len(labels) - before))
            arc_costs.append((graph, acoustic))
    return np.array(arcs), np.array(arc_costs), np.array(labels), np.array(rank)


def determinize(links: StateLattice, acoustic_scale: float, beam: float) -> Lattice:
    """A state's arcs are in the order of their words, so that of two tied homophones the first is chosen."""
    weight = links.costs[:, 0] + acoustic_scale * links.costs[:, 1]
    arcs, costs, labels, rank = _subsets(links, weight, float(beam))
    number = np.argsort(np.argsort(rank, kind="stable"))
    return Lattice.of_arcs(number[arcs[:, 0]], number[arcs[:, 1]], arcs[:, 2], costs, arcs[:, 3], labels)
