"""The decision tree that gives an HMM state, between two phones, its pdf."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from fenone.base.records import record
from fenone.hmm.topology import Topology

# What a node can ask about: the columns of an event. Phone 0 is the edge of the utterance.
LEFT, PHONE, RIGHT, CLASS = range(4)
LEAF = -1


def events_of(topology: Topology, states: np.ndarray, left: np.ndarray | int, right: np.ndarray | int) -> np.ndarray:
    columns = np.broadcast_arrays(left, topology.phone[states], right, topology.class_id[states])
    return np.stack(columns, axis=1).astype(np.int64)


@dataclass(frozen=True)
class Root:
    """A line of roots.txt: phones that start in one node, with their classes together or apart."""

    phones: tuple[int, ...]
    joins_classes: bool = False
    splits: bool = True


def assign_roots(topology: Topology, roots: Sequence[Root]) -> tuple[np.ndarray, np.ndarray]:
    """Each state's root, and whether each root may split. A shared class is a root of its own."""
    line_of = {phone: number for number, root in enumerate(roots) for phone in root.phones}
    lines = np.array([line_of[phone] for phone in topology.phone.tolist()])
    joined = np.array([root.joins_classes for root in roots])[lines] & ~topology.shared
    keys = np.column_stack((np.where(topology.shared, len(roots), lines), np.where(joined, -1, topology.class_id)))
    root_of = np.unique(keys, axis=0, return_inverse=True)[1].ravel()
    return root_of, np.bincount(root_of, np.array([root.splits for root in roots])[lines]) > 0


@record
class Tree:
    root_of: np.ndarray  # [states] nodes
    key: np.ndarray  # [nodes] the column that is asked about, or LEAF
    question: np.ndarray  # [nodes] rows of `questions`
    children: np.ndarray  # [nodes, 2] for no and for yes
    pdf: np.ndarray  # [nodes] of a leaf; merged leaves have the same
    questions: np.ndarray  # [questions, values] whether a phone or a class is in the set

    @classmethod
    def unsplit(cls, root_of: np.ndarray) -> "Tree":
        count = int(root_of.max()) + 1
        nothing = np.zeros((count, 2), np.int64)
        return cls(root_of, np.full(count, LEAF), nothing[:, 0], nothing, np.arange(count), np.zeros((1, 1), bool))

    @property
    def num_pdfs(self) -> int:
        return int(self.pdf.max()) + 1

    @property
    def has_context(self) -> bool:
        return bool(np.isin(self.key, (LEFT, RIGHT)).any())

    def _answer(self, nodes: np.ndarray, events: np.ndarray) -> np.ndarray:
        values = events[np.arange(len(nodes)), self.key[nodes]]
        return self.children[nodes, self.questions[self.question[nodes], values].astype(np.int64)]

    def lookup(self, states: np.ndarray, events: np.ndarray) -> np.ndarray:
        """The pdf of each state, given its event."""
        nodes = self.root_of[states]
        while len(rows := np.flatnonzero(self.key[nodes] != LEAF)):
            nodes[rows] = self._answer(nodes[rows], events[rows])
        return self.pdf[nodes]

    def possible(self, topology: Topology) -> tuple[np.ndarray, np.ndarray]:
        """(states, pdfs): every pdf that each state has in some context, perhaps with repeats."""
        states, nodes = np.arange(len(self.root_of)), self.root_of
        events = events_of(topology, states, 0, 0)
        found_states, found_pdfs = [], []
        while len(nodes):
            leaf, either = self.key[nodes] == LEAF, np.isin(self.key[nodes], (LEFT, RIGHT))
            found_states.append(states[leaf])
            found_pdfs.append(self.pdf[nodes[leaf]])
            known = ~leaf & ~either
            nodes = np.append(self._answer(nodes[known], events[states[known]]), self.children[nodes[either]])
            states = np.append(states[known], states[either].repeat(2))
        return np.concatenate(found_states), np.concatenate(found_pdfs)
