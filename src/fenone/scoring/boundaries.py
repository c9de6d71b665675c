"""Between boundaries and curves of their probability, and how well boundaries agree with a reference's."""

import math
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

_ROUNDING = 1e-6  # seconds: two frames apart is within 20 ms


def targets(boundaries: np.ndarray, frames: int) -> np.ndarray:
    """By frame: 1 at these boundaries, 0.5 beside them and 0 elsewhere."""
    padded = np.zeros(frames + 2, np.float32)
    padded[boundaries] = padded[boundaries + 2] = 0.5
    padded[boundaries + 1] = 1
    return padded[1:-1]


def peaks(probabilities: np.ndarray, threshold: float) -> np.ndarray:
    """The frames that are local maxima above the threshold; of a plateau, the first. Frame 0 begins no second phone."""
    rises = np.flatnonzero(np.diff(probabilities, prepend=np.inf, append=-np.inf))
    levels = np.append(probabilities, -np.inf)[rises]
    found = rises[1:-1][(levels[1:-1] > levels[:-2]) & (levels[1:-1] > levels[2:])]
    return found[probabilities[found] > threshold]


@dataclass(frozen=True)
class Agreement:
    """Counts of boundaries. The measures are in per cent."""

    references: int
    found: int
    hits: int

    @classmethod
    def of(cls, reference: np.ndarray, found: np.ndarray, tolerance: float) -> "Agreement":
        """The most one-to-one hits between two sorted arrays of times.

        A found boundary can hit only the nearest reference on its left or on its right.
        """
        first = np.maximum(
            reference.searchsorted(found - tolerance - _ROUNDING), reference.searchsorted(found, "right") - 1
        )
        stop = np.minimum(reference.searchsorted(found + tolerance + _ROUNDING), reference.searchsorted(found) + 1)
        hits = free = 0
        for low, high in zip(first.tolist(), stop.tolist(), strict=True):  # both rise, so greed is best
            if max(low, free) < high:
                hits, free = hits + 1, max(low, free) + 1
        return cls(len(reference), len(found), hits)

    @classmethod
    def total(cls, parts: Iterable["Agreement"]) -> "Agreement":
        return cls(*map(sum, zip((0, 0, 0), *(vars(part).values() for part in parts), strict=True)))

    @property
    def accuracy(self) -> float:
        return 100 * (2 * self.hits - self.found) / max(self.references, 1)

    def measures(self) -> dict[str, float]:
        """Cor and recall are two fields' names for one measure."""
        recall, excess = self.hits / max(self.references, 1), self.found / max(self.references, 1) - 1
        distances = math.hypot(1 - recall, excess) + abs(recall - 1 - excess) / math.sqrt(2)
        return {
            "Acc": self.accuracy,
            "Cor": 100 * recall,
            "precision": 100 * self.hits / max(self.found, 1),
            "recall": 100 * recall,
            "F1": 200 * self.hits / max(self.references + self.found, 1),
            "R-value": 100 * (1 - distances / 2),
        }

    def counts(self) -> dict[str, int]:
        return {"H": self.hits, "D": self.references - self.hits, "I": self.found - self.hits, "N": self.references}
