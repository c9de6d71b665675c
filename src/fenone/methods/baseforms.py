"""From a phone's segments to its baseform, and from a baseform to an HMM."""

import itertools
from collections.abc import Sequence

import numpy as np

from fenone.hmm.topology import Hmm

_LOOP = 0.75
_SKIP = 0.1  # beside 1 for the next state; training then learns both


def kept_lengths(histogram: np.ndarray, share: float) -> tuple[int, int]:
    """The least and the greatest length to keep, given the segments of each. Each end loses at most half the rest."""
    spare = (1 - share) / 2 * histogram.sum() + 1e-9
    up_to, down_to = np.cumsum(histogram), np.cumsum(histogram[::-1])[::-1]
    spare = min(spare, histogram.sum() / 2 - 0.25)  # the median stays
    return int(np.flatnonzero(up_to > spare)[0]), int(np.flatnonzero(down_to > spare)[-1])


def stretch(length: int, longest: int, how: str) -> np.ndarray:
    """The frame of a segment that stands at each of `longest` positions."""
    positions = np.arange(longest)
    if how == "even":
        return (2 * positions + 1) * length // (2 * longest)
    return np.minimum(positions // (longest // length), length - 1)


def compact(fenones: Sequence[int], min_run: int = 1) -> list[int]:
    """Without runs shorter than `min_run`, unless all are, and then without repeats."""
    runs = [(fenone, len(list(run))) for fenone, run in itertools.groupby(fenones)]
    least = min(min_run, max(length for _, length in runs))
    return [fenone for fenone, _ in itertools.groupby(fenone for fenone, length in runs if length >= least)]


def fenonic_hmm(baseform: Sequence[int], arcs: str, shortest: int | None = None) -> Hmm:
    """A state for each fenone, entered at the first. Skips let it pass in `shortest` frames, if that is given."""
    count = len(baseform)
    step = np.arange(count + 1) - np.arange(count)[:, None]  # from the row's state to the column's
    reach = max(2 if arcs == "vintsyuk" else 1, -(-count // shortest) if shortest else 1)
    ways_out = (step == 1) + _SKIP * ((step > 1) & (step <= reach))
    if arcs == "ergodic":
        ways_out[:, :count] = step[:, :count] != 0
    transitions = _LOOP * (step == 0) + (1 - _LOOP) * ways_out / ways_out.sum(axis=1, keepdims=True)
    return Hmm(list(baseform), [True] * count, np.eye(count)[0], transitions)
