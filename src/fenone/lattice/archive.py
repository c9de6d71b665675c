"""Lattices in Kaldi's CompactLattice format, binary and text."""

import graphlib
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager
from io import BufferedReader

import numpy as np

from fenone.base import limits
from fenone.base.arrays import offsets_of, ranges
from fenone.base.kernel import kernel
from fenone.fst.files import Header, read_header
from fenone.io.objects import MalformedError, read_exactly, read_line
from fenone.io.tables import Table, read_objects, write_objects
from fenone.lattice.lattice import Lattice

_ARC_TYPE = "compactlattice44"
# In 32-bit words, a weight is: graph cost, acoustic cost, length, labels. A state is: its final weight, a
# 64-bit number of arcs, the arcs. An arc is: word, word, weight, target.
_STATE_WORDS, _ARC_WORDS = 5, 6
_FINAL = -1


def _final_arcs(lattice: Lattice) -> np.ndarray:
    """Whether each arc is stored as its source's final weight. Only if all arcs into the end can be."""
    ending = lattice.target == lattice.num_states - 1
    return ending & (not lattice.word[ending].any() and (np.diff(lattice.source[ending]) > 0).all())


def _encode_binary(lattice: Lattice) -> bytes:
    if lattice.is_empty:  # Kaldi knows an empty lattice by its having no start
        return Header("vector", _ARC_TYPE, -1, 0).encode()
    final, lengths = _final_arcs(lattice), np.diff(lattice.label_offsets)
    count = lattice.num_states - int(final.any())
    source, inner = lattice.source, np.flatnonzero(~final)
    final_length = np.bincount(source[final], lengths[final], count).astype(np.int64)
    arc_first = offsets_of(_ARC_WORDS + lengths[inner])
    arc_counts = np.bincount(source[inner], minlength=count)
    head_first = offsets_of(_STATE_WORDS + final_length)
    state_at = head_first[:-1] + arc_first[offsets_of(arc_counts)[:-1]]
    weight_at = np.empty(len(source), np.int64)
    weight_at[final], weight_at[inner] = (state_at[source[final]], arc_first[:-1] + head_first[source[inner] + 1] + 2)
    words = np.zeros(head_first[-1] + arc_first[-1], "<i4")
    floats = words.view("<f4")
    closed = state_at if final.any() else state_at[:-1]
    floats[closed] = floats[closed + 1] = np.inf
    words[state_at + 3 + final_length] = arc_counts
    floats[weight_at], floats[weight_at + 1], words[weight_at + 2] = *lattice.costs.T, lengths
    words[ranges(weight_at + 3, lengths)] = lattice.labels
    words[weight_at[inner] - 2] = words[weight_at[inner] - 1] = lattice.word[inner]
    words[weight_at[inner] + 3 + lengths[inner]] = lattice.target[inner]
    return Header("vector", _ARC_TYPE, 0, count, len(inner)).encode() + words.tobytes()


def _encode_text(lattice: Lattice) -> bytes:
    final, lines = _final_arcs(lattice), [""]
    for arc in np.lexsort((final, lattice.source)).tolist():
        labels = "_".join(
            map(str, lattice.labels[lattice.label_offsets[arc] : lattice.label_offsets[arc + 1]].tolist())
        )
        weight = "{:.9g},{:.9g},".format(*lattice.costs[arc].astype(np.float32).tolist()) + labels
        middle = "" if final[arc] else f"{lattice.target[arc]}\t{lattice.word[arc]}\t"
        lines.append(f"{lattice.source[arc]}\t{middle}{weight}")
    if len(final) and not final.any():
        lines.append(f"{lattice.num_states - 1}\t0,0,")
    return ("\n".join(lines) + "\n\n").encode()


def _assemble(start: int, arcs: np.ndarray, costs: np.ndarray, labels: np.ndarray) -> Lattice:
    """From rows of (source, target or _FINAL, word, label count), in any numbering of the states."""
    source, target, word, lengths = arcs.T
    if (source < 0).any() or (target < _FINAL).any() or (word < 0).any() or (labels < 0).any() or np.isnan(costs).any():
        raise MalformedError("has a damaged arc")
    inner = target != _FINAL
    usable = np.isfinite(costs).all(axis=1)
    if (np.abs(costs[usable]) > np.finfo(np.float32).max).any():
        raise MalformedError("has a damaged cost")
    states = np.unique(np.concatenate((source, target[inner], [start])))
    if states[0] != start or (target[inner] <= source[inner]).any() or not np.isin(states[1:], target).all():
        graph: graphlib.TopologicalSorter[int] = graphlib.TopologicalSorter({start: ()})
        successors: dict[int, list[int]] = {}
        for before, after in arcs[inner, :2].tolist():
            graph.add(after, before)
            successors.setdefault(before, []).append(after)
        reached, ordered = {start}, []
        try:
            for state in graph.static_order():
                if state in reached:
                    ordered.append(state)
                    reached.update(successors.get(state, ()))
        except graphlib.CycleError:
            raise MalformedError("has a cycle") from None
        states, usable = np.array(ordered), usable & np.isin(source, ordered)
    labels, arcs, costs = labels[usable.repeat(lengths)], arcs[usable], costs[usable]
    if not (arcs[:, 1] == _FINAL).any():
        arcs, costs = arcs[:0], costs[:0]
    by_id = np.argsort(states)
    source, target = (by_id[np.searchsorted(states, column, sorter=by_id)] for column in arcs.T[:2])
    return Lattice.of_arcs(
        source, np.where(arcs[:, 1] == _FINAL, len(states), target), arcs[:, 2], costs, arcs[:, 3], labels
    )


@kernel
def _scan(words: np.ndarray, cursor: np.ndarray, found: np.ndarray) -> int:
    """Go on from `cursor` (position, states left, arcs left, rows found), noting (weight position, is final).

    Returns how many more words are sure to follow, 0 at the end, or -1 for nonsense.
    """
    while cursor[1] or cursor[2]:
        position, states, arcs, rows = cursor
        weight, least = position + (2 if arcs else 0), position + _STATE_WORDS * states + _ARC_WORDS * arcs
        if weight + 3 > len(words):
            return least - len(words)
        length = words[weight + 2]
        if length < 0:
            return -1
        stop = position + length + (_ARC_WORDS if arcs else _STATE_WORDS)
        if stop > len(words):
            return least + length - len(words)
        if not arcs and words[stop - 2] < 0:
            return -1
        found[rows, 0], found[rows, 1] = weight, arcs == 0
        cursor[0], cursor[3] = stop, rows + 1
        cursor[1], cursor[2] = (states, arcs - 1) if arcs else (states - 1, np.int64(words[stop - 2]))
    return 0


def _read_binary(stream: BufferedReader) -> Lattice:
    header = read_header(stream)
    if (header.layout, header.arc_type) != ("vector", _ARC_TYPE):
        raise MalformedError(f"has arcs of type {header.arc_type}, not a compact lattice's")
    limits.LATTICE.check(header.num_states, "the size in its header")
    data, found = bytearray(), np.empty((0, 2), np.int64)
    cursor = np.array([0, header.num_states, 0, 0])
    while missing := _scan(np.frombuffer(data, "<i4"), cursor, found):
        if missing < 0:
            raise MalformedError("has a damaged size")
        limits.ARRAY.check(len(data) // 4 + missing, "the size of its arcs")
        data += read_exactly(stream, 4 * missing)
        if len(found) < len(data) // (4 * _STATE_WORDS):
            found = np.resize(found, (len(data) // (2 * _STATE_WORDS), 2))
    words, (at, final) = np.frombuffer(data, "<i4"), found[: cursor[3]].T
    lengths = words[at + 2].astype(np.int64)
    target = np.where(final, _FINAL, words[at + 3 + lengths])
    arcs = np.column_stack((np.cumsum(final) - 1, target, np.where(final, 0, words[at - 1]), lengths))
    costs = words.view("<f4")[at[:, None] + np.arange(2)]
    return _assemble(max(header.start, 0), arcs, costs, words[ranges(at + 3, lengths)])


def _read_text(stream: BufferedReader) -> Lattice:
    read_line(stream)
    arcs, costs, labels = [], [], []
    try:
        while fields := (line := read_line(stream)).split():
            if len(fields) > 4:
                raise ValueError
            graph, acoustic, string = (fields.pop() if len(fields) % 2 == 0 else b"0,0,").split(b",")
            spelled = [int(label) for label in string.split(b"_") if label]
            arcs.append([*map(int, fields), *([_FINAL, 0] if len(fields) == 1 else []), len(spelled)])
            costs.append((float(graph), float(acoustic)))
            labels += spelled
        table, strings = np.array(arcs, np.int32).reshape(-1, 4).astype(np.int64), np.array(labels, np.int32)
    except (ValueError, OverflowError):
        raise MalformedError("has a line that is not a compact lattice's") from None
    if not line.endswith(b"\n"):
        raise MalformedError("is cut off before its closing empty line")
    return _assemble(arcs[0][0] if arcs else 0, table, np.array(costs).reshape(-1, 2), strings)


def read_lattices(table: Table) -> Iterator[tuple[str, Lattice]]:
    return read_objects(table, lambda stream: (_read_text if stream.peek(1)[:1].isspace() else _read_binary)(stream))


def write_lattices(table: Table) -> AbstractContextManager[Callable[[str, Lattice], int]]:
    return write_objects(table, lambda lattice, binary: (_encode_binary if binary else _encode_text)(lattice))
