"""A topology and a tree together, and the labels that stand where Kaldi has transition-ids.

A unit is an HMM state with one of its pdfs. Unit u has two labels: 2u + 1 for the first frame of a
phone, and 2u + 2 for any later frame. Graphs read these labels, and an alignment has one for each frame.
"""

import functools

import numpy as np

from fenone.base.arrays import digest
from fenone.base.errors import FenoneError, Source
from fenone.base.records import record
from fenone.hmm.topology import Topology
from fenone.hmm.tree import Tree, events_of


def enters_phone(labels: np.ndarray) -> np.ndarray:
    return labels % 2 == 1


def later_frame(labels: np.ndarray) -> np.ndarray:
    """The label of the same unit when it does not begin a phone."""
    return labels + labels % 2


@record
class Hmms:
    topology: Topology
    tree: Tree

    @functools.cached_property
    def _units(self) -> np.ndarray:
        states, pdfs = self.tree.possible(self.topology)
        return np.unique(states * self.tree.num_pdfs + pdfs).astype(np.int64)

    @property
    def num_labels(self) -> int:
        """One more than the highest label."""
        return 2 * len(self._units) + 1

    @functools.cached_property
    def state_of(self) -> np.ndarray:
        """By label; -1 for epsilon."""
        return np.append(-1, (self._units // self.tree.num_pdfs).repeat(2))

    @functools.cached_property
    def pdf_of(self) -> np.ndarray:
        """By label; -1 for epsilon."""
        return np.append(-1, (self._units % self.tree.num_pdfs).repeat(2)).astype(np.int32)

    @functools.cached_property
    def phone_of(self) -> np.ndarray:
        """By label; 0 for epsilon."""
        return np.append(0, self.topology.phone[self.state_of[1:]]).astype(np.int32)

    def fingerprint(self) -> str:
        """Equal for two models that can read each other's graphs, alignments and lattices."""
        tree = self.tree
        return digest(self.topology.first_state, tree.root_of, tree.key, tree.questions[tree.question], tree.pdf)

    def check_labels(self, labels: np.ndarray, source: Source) -> np.ndarray:
        if len(labels) and not (labels.min() > 0 and labels.max() < self.num_labels and enters_phone(labels[0])):
            raise FenoneError("the alignment is not of this model", source, remedy="Give the model that made it")
        return labels

    def labels(self, states: np.ndarray, left: np.ndarray | int, right: np.ndarray | int) -> np.ndarray:
        """The label that begins a phone in each of these states, between these phones."""
        pdfs = self.tree.lookup(states, events_of(self.topology, states, left, right))
        return (2 * np.searchsorted(self._units, states * self.tree.num_pdfs + pdfs) + 1).astype(np.int32)

    def phones(self, labels: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """An alignment's phones, and their lengths in frames."""
        starts = np.flatnonzero(enters_phone(labels))
        return self.phone_of[labels[starts]], np.diff(starts, append=len(labels))

    def contexts(self, labels: np.ndarray, offsets: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Each frame's left and right phone, for alignments laid end to end at `offsets`."""
        phones, lengths = self.phones(labels)
        first = np.isin(np.cumsum(lengths) - lengths, offsets)
        left, right = np.where(first, 0, np.roll(phones, 1)), np.roll(np.where(first, 0, phones), -1)
        return left.repeat(lengths), right.repeat(lengths)

    def convert(self, labels: np.ndarray, offsets: np.ndarray, source: "Hmms") -> np.ndarray:
        """Alignments of `source` in our labels, with no phone boundary moved.

        A phone whose number of states has changed has its frames spread evenly over the new ones.
        """
        phones, lengths = source.phones(labels)
        phone, length = phones.repeat(lengths), lengths.repeat(lengths)
        frame = np.arange(len(labels)) - (np.cumsum(lengths) - lengths).repeat(lengths)
        size = self.topology.sizes[phone]
        kept = source.topology.position[source.state_of[labels]]
        states = self.topology.first_state[phone] + np.where(
            size == source.topology.sizes[phone], kept, frame * size // length
        )
        return (self.labels(states, *source.contexts(labels, offsets)) + (frame > 0)).astype(np.int32)
