"""Maximum-likelihood linear maps of the features: LDA, MLLT and fMLLR (Gales, 1998 and 1999).

MLLT and fMLLR both maximise  count * log|det A| + Σ_d (w_d · linear_d - w_d · quadratic_d · w_d / 2)
over the rows w_d of W, where W is A, or A with a column of offsets.
"""

from dataclasses import dataclass

import numpy as np

from fenone.base.arrays import sum_by
from fenone.base.kernel import vector_kernel
from fenone.base.records import record
from fenone.gmm import kernels
from fenone.gmm.gmm import Gmm

_CHUNK = 512  # frames whose outer products are held at once
_WORST_CONDITION = 1e10


@dataclass(frozen=True)
class Posteriors:
    """Weighted (frame, pdf) entries; a frame may have none, one or many."""

    frames: np.ndarray
    pdfs: np.ndarray
    weights: np.ndarray


@record
class TransformStats:
    count: float
    linear: np.ndarray  # [dimension, columns of W]
    quadratic: np.ndarray  # [dimension, columns, columns]

    def __add__(self, other: "TransformStats") -> "TransformStats":
        return TransformStats(self.count + other.count, self.linear + other.linear, self.quadratic + other.quadratic)

    def objective(self, matrix: np.ndarray) -> float:
        """Per frame."""
        fit = (matrix * self.linear).sum() - 0.5 * np.einsum("di,dij,dj->", matrix, self.quadratic, matrix)
        return float(np.linalg.slogdet(matrix[:, : len(matrix)])[1] + fit / self.count)


@vector_kernel
def _pair_products(columns: np.ndarray) -> np.ndarray:
    """The product of every two rows, in the order of `np.triu_indices`."""
    size, frames = columns.shape
    products, pair = np.empty((size * (size + 1) // 2, frames), np.float32), 0
    for i in range(size):
        for j in range(i, size):
            for t in range(frames):
                products[pair, t] = columns[i, t] * columns[j, t]
            pair += 1
    return products


def _weighted_scatter(weights: np.ndarray, frames: np.ndarray) -> np.ndarray:
    """[d, i, j] = Σ_t weights[t, d] frames[t, i] frames[t, j]"""
    size = frames.shape[1]
    upper, right = np.triu_indices(size)
    packed = np.zeros((len(upper), weights.shape[1]))
    for start in range(0, len(frames), _CHUNK):
        rows = slice(start, start + _CHUNK)
        packed += _pair_products(np.ascontiguousarray(frames[rows].T)) @ weights[rows]
    scatter = np.empty((weights.shape[1], size, size))
    scatter[:, upper, right] = scatter[:, right, upper] = packed.T
    return scatter


def fmllr_stats(
    gmm: Gmm, features: np.ndarray, posteriors: Posteriors, judge: Gmm, judged: np.ndarray
) -> TransformStats:
    """Statistics for mapping `features` onto `gmm`.

    Within a pdf, `judge` shares the frames out, from `judged`: either `gmm` on the features as they
    are adapted so far, or its unadapted twin on the plain ones.
    """
    size = gmm.dimension
    entries = (
        posteriors.frames.astype(np.int64),
        posteriors.pdfs.astype(np.int32),
        posteriors.weights.astype(np.float32),
    )
    blended = kernels.blend(judge.coefficients, gmm.offsets, gmm.coefficients, judge.checked(judged), *entries)
    used = np.unique(posteriors.frames)
    blended, extended = (blended[used], np.column_stack((gmm.checked(features)[used], np.ones(len(used), np.float32))))
    linear = blended[:, :size].T.astype(float) @ extended
    return TransformStats(
        float(posteriors.weights.sum()), linear, _weighted_scatter(-2 * blended[:, size:-1], extended)
    )


def mllt_stats(gmm: Gmm, features: np.ndarray, pdfs: np.ndarray) -> TransformStats:
    """Statistics of the frames about their Gaussians' means. Frames whose pdf is negative are left out."""
    size, frames = gmm.dimension, np.flatnonzero(pdfs >= 0)
    about_zero = fmllr_stats(gmm, features, Posteriors(frames, pdfs[frames], np.ones(len(frames))), gmm, features)
    stats = gmm.new_stats()
    gmm.accumulate(stats, features, pdfs)
    # Σ (x - m)(x - m)' = Σ xx' - (s m' + m s'), where s = Σ x - n m / 2
    shifted = (stats[:, :size] - 0.5 * stats[:, -1:] * gmm.means).astype(np.float32)
    cross = np.stack([(shifted / gmm.variances[:, d, None]).T @ gmm.means for d in range(size)])
    quadratic = about_zero.quadratic[:, :size, :size] - cross - cross.transpose(0, 2, 1)
    return TransformStats(about_zero.count, np.zeros((size, size)), quadratic)


@vector_kernel
def _update_rows(count: float, linear: np.ndarray, inverses: np.ndarray, sweeps: int) -> np.ndarray:
    """From the identity, set each row in turn to its best value given the others."""
    size, width = linear.shape
    matrix, cofactors = np.eye(size, width), np.eye(size)  # cofactors: the transposed inverse of A
    direction, change = np.empty(width), np.empty(size)
    for _ in range(sweeps):
        for d in range(size):
            square, cross = 0.0, 0.0
            for i in range(width):
                value = 0.0
                for j in range(size):
                    value += inverses[d, i, j] * cofactors[d, j]
                direction[i] = value
                square += value * cofactors[d, i] if i < size else 0.0
                cross += value * linear[d, i]
            root = np.sqrt(cross * cross + 4 * square * count)
            length = 2 * count / (cross + root) if cross >= 0 else 2 * count / (cross - root)
            for i in range(width):
                value = length * direction[i]
                for j in range(width):
                    value += inverses[d, i, j] * linear[d, j]
                if i < size:
                    change[i] = value - matrix[d, i]
                matrix[d, i] = value
            ratio = length * square + cross  # of the new determinant to the old
            for j in range(size):  # Sherman-Morrison
                cofactors[d, j] /= ratio
            for i in range(size):
                if i != d:
                    overlap = 0.0
                    for j in range(size):
                        overlap += cofactors[i, j] * change[j]
                    for j in range(size):
                        cofactors[i, j] -= overlap * cofactors[d, j]
    return matrix


def estimate_transform(stats: TransformStats, sweeps: int) -> np.ndarray | None:
    """The best W, or None if the frames do not fill the space."""
    try:
        inverses = np.linalg.inv(stats.quadratic)
    except np.linalg.LinAlgError:
        return None
    inflation = np.einsum("dii,dii->di", inverses, stats.quadratic)
    if not ((inflation > 0) & (inflation < _WORST_CONDITION)).all():
        return None
    matrix = _update_rows(stats.count, np.ascontiguousarray(stats.linear), inverses, sweeps)
    return matrix if np.isfinite(matrix).all() else None


@record
class LdaStats:
    counts: np.ndarray  # [classes]
    sums: np.ndarray  # [classes, dimension]
    scatter: np.ndarray  # [dimension, dimension]

    @classmethod
    def of_frames(cls, features: np.ndarray, classes: np.ndarray, count: int) -> "LdaStats":
        """Frames whose class is negative are left out."""
        frames, classes = features[classes >= 0].astype(float), classes[classes >= 0]
        return cls(
            np.bincount(classes, minlength=count), sum_by(classes, np.asfortranarray(frames), count), frames.T @ frames
        )

    def __add__(self, other: "LdaStats") -> "LdaStats":
        return LdaStats(self.counts + other.counts, self.sums + other.sums, self.scatter + other.scatter)


def estimate_lda(stats: LdaStats, dimension: int) -> np.ndarray:
    """[dimension, input dimension]: the directions that best part the classes, with unit variance within them."""
    total, seen = stats.counts.sum(), stats.counts > 0
    explained = (stats.sums[seen].T / stats.counts[seen]) @ stats.sums[seen] / total
    mean = stats.sums.sum(axis=0) / total
    spread, axes = np.linalg.eigh(stats.scatter / total - explained)
    whiten = axes / np.sqrt(np.maximum(spread, 1e-7 * spread.max() + 1e-12))
    directions = np.linalg.eigh(whiten.T @ (explained - np.outer(mean, mean)) @ whiten)[1]
    matrix = (whiten @ directions).T[::-1][:dimension]
    return matrix * np.sign(matrix[np.arange(len(matrix)), np.abs(matrix).argmax(axis=1)])[:, None]
