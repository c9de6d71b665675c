"""det(H∘CLG) in one pass. The composition, several times the size of the result, is never stored.

A new state is a set of items (H state, CLG state, waiting word, cost left over), and is remembered by
its hash alone. A word is written as soon as all items agree on it or, at the latest, where the next
phone begins. Costs are pushed forward in the log semiring, as in Kaldi.
"""

import numpy as np

from fenone.base.hashing import mix
from fenone.base.kernel import kernel
from fenone.fst.arrays import Fst
from fenone.fst.openfst import sort_arcs

_COST_GRID = 1024.0
_PAST_END = -1  # the CLG state after a final cost

Item = tuple[int, int, int, float]
Move = tuple[int, int, int, int, int, float]  # input label, output word, then the item that it leads to
Arrays = tuple[np.ndarray, np.ndarray, np.ndarray]  # an FST's offsets, arcs and final costs


@kernel
def _leave_hub(item: Item, hub_arcs: np.ndarray, h_arcs: np.ndarray, clg: Arrays, moves: list[Move]) -> float:
    """Add the moves that begin a phone or read a symbol. Returns the cost of ending here."""
    hub, state, word, cost = item
    offsets, arcs, final = clg
    if state == _PAST_END:
        return cost
    for index in range(offsets[state], offsets[state + 1]):
        arc = arcs[index]
        target, waiting, total = np.int64(arc["target"]), np.int64(arc["olabel"]), cost + arc["weight"]
        if arc["ilabel"] == 0:
            moves.append((0, word, hub, target, waiting, total))
        for first in h_arcs[hub_arcs[hub, arc["ilabel"]] : hub_arcs[hub, arc["ilabel"] + 1]]:
            moves.append(
                (np.int64(first["ilabel"]), word, np.int64(first["target"]), target, waiting, total + first["weight"])
            )
    if word and final[state] < np.inf:
        moves.append((0, word, hub, _PAST_END, 0, cost + final[state]))
        return np.inf
    return cost + final[state]


@kernel
def _moves_of(items: list[Item], hub_arcs: np.ndarray, h: Arrays, clg: Arrays, moves: list[Move]) -> float:
    """Fill `moves` in order, and return the final cost."""
    offsets, arcs, _ = h
    final = np.inf
    moves.clear()
    for here, state, word, cost in items:
        if here < len(hub_arcs):
            final = min(final, _leave_hub((here, state, word, cost), hub_arcs, arcs, clg, moves))
            continue
        for index in range(offsets[here], offsets[here + 1]):
            label, there, total = (
                np.int64(arcs[index]["ilabel"]),
                np.int64(arcs[index]["target"]),
                cost + arcs[index]["weight"],
            )
            if label:
                moves.append((label, 0, there, state, word, total))
            else:
                final = min(final, _leave_hub((there, state, word, total), hub_arcs, arcs, clg, moves))
    if len(moves) > 1:
        moves.sort()
    return final


@kernel
def _gather(moves: list[Move], first: int, items: list[Item]) -> tuple[int, int, float, int]:
    """Append the items of the moves that have the labels of moves[first].

    Returns where those moves stop, the word and the cost of their arc, and the hash of the items.
    """
    stop, agreed, least = first, moves[first][4], np.inf
    while stop < len(moves) and moves[stop][:2] == moves[first][:2]:
        agreed, least = agreed * (moves[stop][4] == agreed), min(least, moves[stop][5])
        stop += 1
    agreed *= moves[first][1] == 0
    mass = 0.0
    for index in range(first, stop):
        mass += np.exp(least - moves[index][5])
    cost, key = least - np.log(mass), 1
    for index in range(first, stop):
        if index == first or moves[index][2:5] != moves[index - 1][2:5]:
            _, _, here, state, word, total = moves[index]
            items.append((here, state, word - agreed, total - cost))
            key = mix(key + (here << 32) + state)
            key = mix(key + ((word - agreed) << 32) + int((total - cost) * _COST_GRID + 0.5))
    return stop, moves[first][1] + agreed, cost, key | 1


@kernel
def _slot(keys: np.ndarray, key: int) -> int:
    slot = (key >> 8) & (len(keys) - 1)
    while keys[slot] and keys[slot] != key:
        slot = (slot + 1) & (len(keys) - 1)
    return slot


@kernel
def _subsets(
    hub_arcs: np.ndarray, h: Arrays, clg: Arrays, start: int, out: Arrays, keys: np.ndarray, ids: np.ndarray
) -> int:
    """Fill `out`, depth first so that a word's states lie together. Returns the number of states; -1 if full."""
    offsets, arcs, final = out
    place = np.empty(len(final), np.int32)  # by order of discovery
    stacked, pending = [(0, start, 0, 0.0)], [(0, 1)]  # items, and (state, number of its items)
    items, moves = [(0, 0, 0, 0.0)][:0], [(0, 0, 0, 0, 0, 0.0)][:0]
    found, done, used = 1, 0, 0
    while pending:
        state, size = pending.pop()
        items.clear()
        for _ in range(size):
            items.append(stacked.pop())
        place[state], offsets[done], final[done] = done, used, _moves_of(items, hub_arcs, h, clg, moves)
        done += 1
        first = 0
        while first < len(moves):
            if found == len(final) or used == len(arcs):
                return -1
            height, label = len(stacked), moves[first][0]
            first, word, cost, key = _gather(moves, first, stacked)
            slot = _slot(keys, key)
            if keys[slot]:
                while len(stacked) > height:
                    stacked.pop()
            else:
                keys[slot], ids[slot] = key, found
                pending.append((found, len(stacked) - height))
                found += 1
            arc = arcs[used]
            arc["ilabel"], arc["olabel"], arc["weight"], arc["target"] = label, word, cost, ids[slot]
            used += 1
    offsets[done] = used
    for index in range(used):
        arcs[index]["target"] = place[arcs[index]["target"]]
    return done


def compose_and_determinize(h: Fst, clg: Fst) -> Fst:
    """`h` has its hubs first: they are its final states, and only their arcs have output labels."""
    h = sort_arcs(h, "olabel")
    labels = np.arange(int(clg.arcs["ilabel"].max(initial=0)) + 2)
    hubs = range(np.count_nonzero(np.isfinite(h.final)))
    hub_arcs = np.array(
        [h.offsets[hub] + np.searchsorted(h.arcs["olabel"][slice(*h.offsets[hub : hub + 2])], labels) for hub in hubs]
    )
    inputs = (h.offsets, h.arcs, h.final), (clg.offsets, clg.arcs, clg.final)
    slots = 1 << (3 * len(clg.arcs) + 1000).bit_length()
    while True:  # the size is a guess; pages that are never touched cost nothing
        room = slots * 3 // 4
        offsets, arcs, final = (
            np.empty(room + 1, np.int64),
            np.empty(3 * room, h.arcs.dtype),
            np.empty(room, np.float32),
        )
        table = np.zeros(slots, np.int64), np.empty(slots, np.int32)
        if (count := _subsets(hub_arcs, *inputs, clg.start, (offsets, arcs, final), *table)) >= 0:
            return Fst(0, final[:count], offsets[: count + 1], arcs[: offsets[count]])
        slots *= 2
