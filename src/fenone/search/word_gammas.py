"""Word gammas: the posterior that a word is being spoken on a frame.

A determinised graph writes a word some way before or after its phones, and an arc may serve many words. But the n-th
word written is always the n-th word begun, and given a state on a frame, a path's past and future are independent. So
the posterior of each link that writes a word is passed along the links, both ways, to the frames of that word.
"""

import numpy as np
from scipy import sparse

from fenone.base.kernel import kernel
from fenone.search.forward_backward import Links
from fenone.search.graph import SearchGraph

_LEAST_MASS = 1e-8


@kernel
def _leads(bounds: np.ndarray, target: np.ndarray, gain: np.ndarray, start: int) -> np.ndarray:
    """By state, words written less words begun. All paths to a state agree, because all end with none owed."""
    lead, seen = np.zeros(len(bounds) // 2, np.int32), np.zeros(len(bounds) // 2, np.bool_)
    pending, seen[start] = [np.int64(start)], True
    while pending:
        state = pending.pop()
        for arc in range(bounds[2 * state], bounds[2 * state + 2]):
            if not seen[target[arc]]:
                seen[target[arc]], lead[target[arc]] = True, lead[state] + gain[arc]
                pending.append(np.int64(target[arc]))
    return lead


@kernel
def _carry(
    origin: np.ndarray,
    goal: np.ndarray,
    posterior: np.ndarray,
    begins: np.ndarray,
    due: np.ndarray,
    word: np.ndarray,
    distance: np.ndarray,
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Walk the links in order, from `origin` to `goal` nodes. Returns (link, word, mass) for the words on each link.

    A link with a `word` hands it to its goal, `distance` word beginnings away from its frames. Each beginning that
    is crossed takes one off, and a word is on a link when it arrives there with the link's `due`.
    """
    count = max(origin.max(), goal.max()) + 1
    total, head = np.zeros(count), np.full(count, -1)
    for link in range(len(origin)):
        total[origin[link]] += posterior[link]
    held, masses = [(0, 0, 0)][:0], [0.0][:0]  # a node's words are a linked list of (word, distance, next)
    found, passed = [(0, 0, 0.0)][:0], [(0, 0, 0.0)][:0]
    for link in range(len(origin)):
        share, item = posterior[link] / total[origin[link]], head[origin[link]]
        passed.clear()
        if word[link] and distance[link] >= 0:
            passed.append((word[link], distance[link], posterior[link]))
        while item >= 0:
            mass = share * masses[item]
            name, away, item = held[item]
            if away == due[link]:
                found.append((link, name, mass))
            if away >= begins[link] and mass >= _LEAST_MASS:
                passed.append((name, away - begins[link], mass))
        for name, away, mass in passed:
            item = head[goal[link]]
            while item >= 0 and (held[item][0] != name or held[item][1] != away):
                item = held[item][2]
            if item >= 0:
                masses[item] += mass
            else:
                held.append((name, away, head[goal[link]]))
                masses.append(mass)
                head[goal[link]] = len(held) - 1
    links, names, amounts = np.empty(len(found), np.int64), np.empty(len(found), np.int64), np.empty(len(found))
    for index in range(len(found)):
        links[index], names[index], amounts[index] = found[index]
    return links, names, amounts


class WordGammas:
    """`begins` and `spoken` say of each label whether it is a word's first frame, and whether it is in a word."""

    def __init__(self, graph: SearchGraph, begins: np.ndarray, spoken: np.ndarray) -> None:
        self._graph, self._begins, self._spoken = graph, begins.astype(np.int64), spoken
        gain = (graph.word > 0) - self._begins[graph.label]
        self._lead = _leads(graph.bounds, np.ascontiguousarray(graph.arcs["target"]), gain, graph.start)

    def of(self, links: Links, frames: int, num_words: int) -> sparse.csr_array:
        """[frames, words]. Word 0 is the silence between words."""
        if not len(links.arc):
            return sparse.csr_array((frames, num_words), dtype=np.float32)
        graph, frame, posterior = self._graph, links.frame, np.ascontiguousarray(links.posterior)
        label, word = graph.label[links.arc], graph.word[links.arc].astype(np.int64)
        source, target = graph.source[links.arc], graph.arcs["target"][links.arc]
        keys = np.append(frame, frame + (label > 0)) * len(graph.final) + np.append(source, target)
        before, after = np.unique(keys, return_inverse=True)[1].reshape(2, -1)
        begins, spoken, lead = self._begins[label], self._spoken[label], self._lead[target].astype(np.int64)

        own = np.flatnonzero((label > 0) & (~spoken | ((word > 0) & (lead == 0))))
        parts = [(own, word[own] * spoken[own], posterior[own])]
        parts.append(_carry(before, after, posterior, begins, np.where(spoken, begins, -1), word, lead))
        owed = -1 - self._lead[source].astype(np.int64)
        back = (each[::-1].copy() for each in (after, before, posterior, begins, np.where(spoken, 0, -1), word, owed))
        link, name, mass = _carry(*back)
        parts.append((len(frame) - 1 - link, name, mass))
        link, name, mass = map(np.concatenate, zip(*parts, strict=True))
        return sparse.csr_array((mass, (frame[link], name)), shape=(frames, num_words)).astype(np.float32)
