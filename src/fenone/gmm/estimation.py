"""Gaussians from statistics: first estimates, re-estimation and mixing up."""

import numpy as np

from fenone.base.arrays import offsets_of
from fenone.gmm.gmm import Gmm

_FRAMES_TO_SPLIT = 20  # a pdf gets at most one Gaussian for this many frames
_SPLIT_DISTANCE = 0.1  # of a standard deviation


def _gmm(pdf: np.ndarray, weights: np.ndarray, means: np.ndarray, variances: np.ndarray) -> Gmm:
    order = np.argsort(pdf, kind="stable")
    weights = weights / np.bincount(pdf, weights)[pdf]
    return Gmm(offsets_of(np.bincount(pdf)), *(each[order].astype(np.float32) for each in (weights, means, variances)))


def single_gaussians(counts: np.ndarray, sums: np.ndarray, squares: np.ndarray) -> Gmm:
    """One Gaussian a pdf. Each is given one frame of the overall distribution, so an unseen pdf has that."""
    total = counts.sum()
    means = (sums + sums.sum(axis=0) / total) / (counts[:, None] + 1)
    variances = (squares + squares.sum(axis=0) / total) / (counts[:, None] + 1) - means**2
    return _gmm(np.arange(len(counts)), np.ones(len(counts)), means, np.maximum(variances, 1e-6))


def reestimate(gmm: Gmm, stats: np.ndarray, min_count: float, variance_floor: float, variance_prior: float) -> Gmm:
    """The M step. A Gaussian with under `min_count` frames goes, or is left as it is if it is its pdf's best.

    Variances are drawn toward the model's average variance by `variance_prior` frames, and floored at
    `variance_floor` times it. With `min_count` 0 every Gaussian stays in its place.
    """
    size, counts = gmm.dimension, stats[:, -1]
    enough = counts >= max(min_count, 1.0)
    divisor = np.where(enough, counts, 1.0)[:, None]
    means = stats[:, :size] / divisor
    scatter = np.maximum(stats[:, size:-1] - divisor * means**2, 0)
    average = np.maximum(scatter[enough].sum(axis=0) / max(counts[enough].sum(), 1), 1e-6)
    variances = np.maximum((scatter + variance_prior * average) / (divisor + variance_prior), variance_floor * average)
    means[~enough], variances[~enough] = gmm.means[~enough], gmm.variances[~enough]
    keep = enough | (min_count == 0)
    keep[np.lexsort((-counts, gmm.pdf))[gmm.offsets[:-1]]] = True
    return _gmm(gmm.pdf[keep], np.maximum(counts[keep], 1e-3), means[keep], np.maximum(variances[keep], 1e-8))


def allot_gaussians(occupancy: np.ndarray, total: int, power: float) -> np.ndarray:
    """Gaussians for each pdf, in proportion to its frames to the `power`: `total` in all, data allowing."""
    most, claim = np.maximum(occupancy // _FRAMES_TO_SPLIT, 1), (occupancy + 1e-9) ** power
    low, high = 0.0, float((most / claim).max()) + 1
    for _ in range(60):
        middle = (low + high) / 2
        low, high = (middle, high) if np.clip(np.ceil(middle * claim), 1, most).sum() <= total else (low, middle)
    return np.clip(np.ceil(low * claim), 1, most).astype(np.int64)


def mix_up(gmm: Gmm, targets: np.ndarray, total: int, seed: int) -> Gmm:
    """Split each pdf's heaviest Gaussians until it has its target, or the model has `total`."""
    random = np.random.default_rng(seed)
    while True:
        order = np.lexsort((-gmm.weights, gmm.pdf))
        rank = np.arange(len(order)) - gmm.offsets[gmm.pdf]
        wanted = np.flatnonzero(rank < (targets - np.diff(gmm.offsets))[gmm.pdf])
        chosen = order[wanted[np.argsort(rank[wanted], kind="stable")]][: max(total - len(order), 0)]
        if not len(chosen):
            return gmm
        step = _SPLIT_DISTANCE * np.sqrt(gmm.variances[chosen]) * random.standard_normal((len(chosen), gmm.dimension))
        weights, means = gmm.weights.copy(), gmm.means.copy()
        weights[chosen] /= 2
        means[chosen] += step
        gmm = _gmm(
            np.append(gmm.pdf, gmm.pdf[chosen]),
            np.append(weights, weights[chosen]),
            np.vstack((means, gmm.means[chosen] - step)),
            np.vstack((gmm.variances, gmm.variances[chosen])),
        )
