"""How good the confidences of a CTM file are: how well they rank its words, and whether they mean what they say."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from fenone.base.errors import FenoneError
from fenone.io.text import read_lines
from fenone.scoring.details import operations

_BINS = 10
_SUREST = 0.995  # CTM has two decimals, so 1.00 may mean no more than this


@dataclass(frozen=True)
class Judged:
    """Recognised words. Some must be right and some wrong for the ROC curve to exist."""

    confidence: np.ndarray
    right: np.ndarray

    def roc(self) -> tuple[np.ndarray, np.ndarray]:
        """The shares of the wrong words and of the right ones that are accepted, as the threshold falls."""
        level = np.unique(-self.confidence, return_inverse=True)[1]
        wrong, right = (np.append(0, np.bincount(level, kind).cumsum()) for kind in (~self.right, self.right))
        with np.errstate(invalid="ignore"):
            return wrong / wrong[-1], right / right[-1]

    @property
    def area_under_roc(self) -> float:
        wrong, right = self.roc()
        return float(np.trapezoid(right, wrong))

    def calibration(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """For each tenth of the range that has words: their number, mean confidence, and share of right ones."""
        tenth = np.minimum((self.confidence * _BINS + 1e-9).astype(int), _BINS - 1)
        counts, stated, right = (np.bincount(tenth, each) for each in (None, self.confidence, self.right))
        used = counts > 0
        return counts[used], stated[used] / counts[used], right[used] / counts[used]

    @property
    def calibration_error(self) -> float:
        counts, stated, right = self.calibration()
        return float(np.average(np.abs(stated - right), weights=counts))

    @property
    def normalised_cross_entropy(self) -> float:
        """NIST's measure: 1 is perfect, and 0 is no better than giving every word the share of right ones."""
        share, stated = self.right.mean(), self.confidence.clip(1 - _SUREST, _SUREST)
        if share in (0, 1):
            return math.nan
        entropy = -share * math.log(share) - (1 - share) * math.log(1 - share)
        return float(1 + np.log(np.where(self.right, stated, 1 - stated)).mean() / entropy)


def judge_ctm(path: Path, references: Mapping[str, Sequence[str]]) -> Judged:
    """The CTM's first field is an utterance. A word is right if scoring would count it so."""
    said: dict[str, list[tuple[float, str, float]]] = {}
    for number, line in read_lines(path):
        if line.startswith(";;"):
            continue
        try:
            utterance, _, start, _, word, stated = line.split()[:6]
            time, confidence = float(start), float(stated)
            if not (math.isfinite(time) and 0 <= confidence <= 1):
                raise ValueError
        except ValueError:
            cause = "the line is not UTTERANCE CHANNEL START DURATION WORD CONFIDENCE, with a confidence from 0 to 1"
            raise FenoneError(cause, path, number, remedy="Use steps/get_ctm_conf.sh or get_ctm_gamma.sh") from None
        if utterance not in references:
            remedy = "Give the data that was decoded, and make the CTM with --use-segments false"
            raise FenoneError(f"'{utterance}' is no utterance with a transcript", path, number, remedy=remedy)
        if word != "<eps>":
            said.setdefault(utterance, []).append((time, word, confidence))
    if not said:
        raise FenoneError("it has no words", path, remedy="Give the CTM of a decode")
    confidences, right = list[float](), list[bool]()
    for utterance, entries in said.items():
        _, words, own = zip(*sorted(entries, key=lambda entry: entry[0]), strict=True)
        confidences += own
        right += [mark == "C" for _, _, mark in operations(references[utterance], words) if mark != "D"]
    return Judged(np.array(confidences), np.array(right))
