"""Whether two systems differ by more than chance: a paired bootstrap over speakers, or over utterances."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from fenone.base.errors import FenoneError
from fenone.io.formats import read_manifest
from fenone.io.text import read_keyed, read_lines

FEWEST_SPEAKERS = 10

_DRAWS = 10_000
_CELLS = 1 << 22  # of the draws that are made at once


@dataclass(frozen=True)
class Difference:
    """In points of WER: the second system's less the first's."""

    wers: tuple[float, float]
    low: float
    high: float
    units: str
    count: int

    @property
    def value(self) -> float:
        return self.wers[1] - self.wers[0]


def bootstrap_interval(errors: np.ndarray, words: np.ndarray, draws: int = _DRAWS) -> tuple[float, float]:
    """The 95% interval of 100 * sum(errors) / sum(words), by drawing the units again.

    Plain percentiles are too narrow for few units, so they are moved out to where Student's t would put them.
    """
    from scipy.special import ndtr, stdtrit

    count, random = len(words), np.random.default_rng(0)
    if count < 2:
        return -np.inf, np.inf
    ratios, rows = [], max(_CELLS // count, 1)
    for first in range(0, draws, rows):
        drawn = random.integers(count, size=(min(rows, draws - first), count))
        ratios.append(100 * errors[drawn].sum(axis=1) / np.maximum(words[drawn].sum(axis=1), 1))
    tail = ndtr(np.sqrt(count / (count - 1)) * stdtrit(count - 1, 0.025))
    low, high = np.quantile(np.concatenate(ratios), (tail, 1 - tail))
    return float(low), float(high)


def read_counts(decode_dir: Path, units: str) -> dict[str, tuple[int, int]]:
    """The errors and words of each of a scored decode's "speakers" or "utterances"."""
    read_manifest(decode_dir, "weights", "steps/score_kaldi.sh on it")
    path = decode_dir / "scoring_kaldi/wer_details" / ("per_spk" if units == "speakers" else "per_utt")
    rows = [line.split() for _, line in read_lines(path)]
    try:
        if units == "speakers":
            return {row[0]: (int(row[7]), int(row[2])) for row in rows[1:-1]}
        kinds = {row[0]: list(map(int, row[2:])) for row in rows if row[1] == "#csid"}
        return {name: (s + i + d, c + s + d) for name, (c, s, i, d) in kinds.items()}
    except (ValueError, IndexError) as error:
        raise FenoneError("the file is damaged", path, remedy="Run steps/score_kaldi.sh --force") from error


def _units(decode_dir: Path) -> str:
    return "speakers" if len(read_counts(decode_dir, "speakers")) >= FEWEST_SPEAKERS else "utterances"


def wer_interval(decode_dir: Path) -> tuple[float, float, str]:
    """The 95% interval of one decode's WER, and what was drawn for it."""
    units = _units(decode_dir)
    errors, words = np.array(list(read_counts(decode_dir, units).values()), int).reshape(-1, 2).T
    return *bootstrap_interval(errors, words), f"{len(words)} {units}"


def compare_decodes(first: Path, second: Path, units: str = "auto") -> Difference:
    units = _units(first) if units == "auto" else units
    ours, theirs = read_counts(first, units), read_counts(second, units)
    said = [read_keyed(each / "scoring_kaldi/test_filt.txt") for each in (first, second)]
    if said[0] != said[1] or ours.keys() != theirs.keys():
        raise FenoneError(
            f"its references or speakers are not those of {first}", second, remedy="Give decodes of one set"
        )
    (before, words), (after, _) = (np.array([each[name] for name in sorted(ours)]).T for each in (ours, theirs))
    total = max(words.sum(), 1)
    wers = 100 * before.sum() / total, 100 * after.sum() / total
    return Difference(wers, *bootstrap_interval(after - before, words), units, len(words))
