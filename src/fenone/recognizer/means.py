"""A speaker's mean features, from however little speech.

Training subtracted the mean of all of a speaker's utterances. The mean of one short utterance also holds what was
said, so it is drawn towards a better-known mean: a piece's towards its neighbours', and theirs towards the training
speakers'. In directions where n frames miss their speaker's mean with variance 1 / n, and speakers differ with
variance s, a difference keeps the share  a s / (a s + 1 / n).  The factor a is the one that makes the differences
likeliest, so another microphone, or another speaker among the neighbours, is followed.
"""

import functools
from collections.abc import Sequence

import numpy as np

from fenone.base.records import record
from fenone.features.transforms import cmvn_stats

_FACTORS = np.append(0, 2.0 ** np.arange(-6, 21))
_LEAST_SPREAD = 1e-3  # as if speakers always differed by as much as the means of a thousand frames do
_VARIANCE_FRAMES = 300  # what the training variance counts for


def _moments(stats: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    mean = stats[0, :-1] / stats[0, -1]
    return mean, stats[1, :-1] / stats[0, -1] - mean**2


@record
class Conditions:
    """What the training speech was like."""

    mean: np.ndarray
    variance: np.ndarray  # within a speaker
    axes: np.ndarray  # [dimension, dimension]: a difference times these is in the directions above
    spread: np.ndarray  # s
    has_muted: bool  # whether it held digital silence

    @classmethod
    def of(cls, speakers: Sequence[tuple[np.ndarray, Sequence[np.ndarray]]], has_muted: bool) -> "Conditions":
        """From each speaker's CMVN statistics, with those of some of the utterances."""
        means, variances = map(np.array, zip(*(_moments(whole) for whole, _ in speakers), strict=True))
        misses = [
            (_moments(own)[0] - mean) * np.sqrt(own[0, -1])
            for mean, (_, utterances) in zip(means, speakers, strict=True)
            for own in utterances
        ]
        variance, within = variances.mean(axis=0), np.transpose(misses) @ misses / len(misses)
        # A few utterances cannot fill a covariance matrix.
        trust = len(misses) / (len(misses) + len(variance))
        within = trust * within + np.diag((1 - trust) * within.diagonal() + 1e-3 * variance + 1e-9)
        whiten = np.linalg.inv(np.linalg.cholesky(within)).T
        apart = (means - means.mean(axis=0)) @ whiten
        spread, turn = np.linalg.eigh(apart.T @ apart / len(apart))
        spread = spread + spread.mean() * len(variance) / (len(variance) + len(apart)) / 2 + _LEAST_SPREAD
        return cls(means.mean(axis=0), variance, whiten @ turn, spread, has_muted)

    @functools.cached_property
    def _inverse(self) -> np.ndarray:
        return np.linalg.inv(self.axes)

    def _drawn(self, means: np.ndarray, counts: np.ndarray, centre: np.ndarray, least: float) -> np.ndarray:
        differences, signal = (means - centre) @ self.axes, _FACTORS[least <= _FACTORS, None] * self.spread
        total = signal[:, None] + 1 / counts[:, None]
        best = (np.log(total) + differences**2 / total).sum(axis=(1, 2)).argmin()
        return centre + (differences * signal[best] / total[best]) @ self._inverse

    def speaker_stats(self, own: Sequence[np.ndarray], earlier: np.ndarray | float = 0.0) -> list[np.ndarray]:
        """CMVN statistics to normalise each piece by, from its `own` and those of the speaker's `earlier` speech."""
        together = np.sum(own, axis=0) + earlier
        (mean, variance), count = _moments(together), together[0, -1]
        [centre] = self._drawn(mean[None], np.array([count]), self.mean, 1.0)
        variance = (count * variance + _VARIANCE_FRAMES * self.variance) / (count + _VARIANCE_FRAMES)
        means = np.array([centre])
        if count > own[0][0, -1]:
            counts = np.array([each[0, -1] for each in own])
            means = self._drawn(np.array([_moments(each)[0] for each in own]), counts, centre, 0.0)
        return [np.array([[*each, 1], [*(variance + each**2), 0]]) for each in means]


def speaker_stats(
    conditions: Conditions | None, features: Sequence[np.ndarray], earlier: np.ndarray | float = 0.0
) -> list[np.ndarray]:
    """Without the training's conditions, the pieces share their plain mean."""
    own = list(map(cmvn_stats, features))
    return conditions.speaker_stats(own, earlier) if conditions else [np.sum(own, axis=0) + earlier] * len(own)
