"""From a phone's segments to its baseform, and from a baseform to an HMM."""

import itertools
from collections.abc import Sequence

import numpy as np

from fenone.hmm.clustering import merge_order
from fenone.hmm.topology import Hmm

_LOOP = 0.75
_SKIP = 0.1  # beside 1 for the next state; training then learns both
_VARIANCE_FLOOR = 0.01  # as a share of the variance of all frames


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


def split_fenones(users: np.ndarray, stats: np.ndarray, count: int, spare: int) -> np.ndarray:
    """Each user's fenone, after those whose users differ most are split until there are `count`.

    A user is one phone's use of a fenone. It has that fenone in `users`, and its frames' count, sums and sums of
    squares in `stats`. The parts that are split off are numbered from `spare`.
    """
    total = stats.sum(axis=0)
    mean, square = (total[1:] / total[0]).reshape(2, -1)
    floor, merges = _VARIANCE_FLOOR * np.maximum(square - mean**2, 1e-6), list[tuple[float, list[int]]]()
    for fenone in np.unique(users):
        rows = np.flatnonzero(users == fenone)
        pairs, losses = merge_order(stats[rows], floor)
        merges += zip(np.maximum.accumulate(losses).tolist(), rows[pairs].tolist(), strict=True)
    group = np.arange(len(users))
    for _, (kept, absorbed) in sorted(merges, key=lambda merge: merge[0])[: max(len(users) - count, 0)]:
        group[group == absorbed] = kept
    names = dict[int, int]()
    for first in np.unique(group).tolist():
        names[first] = max(spare - 1, *names.values()) + 1 if users[first] in names.values() else int(users[first])
    return np.array([names[first] for first in group.tolist()])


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
