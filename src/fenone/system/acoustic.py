"""What the search asks of an acoustic model, and rows of scores that stand for several frames."""

import dataclasses
from typing import Protocol

import numpy as np

# A model file can hold only the records that have been imported.
import fenone.gmm.gmm
import fenone.nnet.network
import fenone.system.gamma  # noqa: F401
from fenone.base.arrays import offsets_of, ranges
from fenone.hmm.hmms import later_frame
from fenone.lattice.lattice import Lattice


class Acoustic(Protocol):
    @property
    def num_pdfs(self) -> int: ...

    @property
    def num_parameters(self) -> int: ...

    @property
    def subsampling(self) -> int:
        """Frames to a row of scores. The last row may stand for fewer."""

    def scores(self, features: np.ndarray, pdfs: np.ndarray | None = None) -> np.ndarray:
        """One utterance's [rows, pdfs] float32 log-likelihoods, in a new array."""


def labels_by_frame(labels: np.ndarray, subsampling: int) -> np.ndarray:
    """Alignments and lattices have a label for each frame, so that nothing that reads them knows of subsampling."""
    repeated = later_frame(labels).repeat(subsampling)
    repeated[::subsampling] = labels
    return repeated


def lattice_by_frame(lattice: Lattice, subsampling: int, frames: int) -> Lattice:
    if subsampling == 1:
        return lattice
    first = subsampling * lattice.state_frames()[lattice.source]
    lengths = np.clip(frames - first, 0, subsampling * np.diff(lattice.label_offsets))
    labels = labels_by_frame(lattice.labels, subsampling)[ranges(subsampling * lattice.label_offsets[:-1], lengths)]
    return dataclasses.replace(lattice, label_offsets=offsets_of(lengths), labels=labels)
