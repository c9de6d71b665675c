"""Normalisation, deltas, splicing and linear maps of a [frames, dimension] matrix."""

import functools

import numpy as np

from fenone.base.errors import FenoneError
from fenone.features.options import CmvnOptions, DeltaOptions, SpliceOptions


def cmvn_stats(features: np.ndarray) -> np.ndarray:
    """Kaldi's [2, dimension + 1] layout: the sums and the frame count, then the sums of squares."""
    values = features.astype(np.float64)
    stats = np.zeros((2, features.shape[1] + 1))
    stats[0, :-1], stats[0, -1], stats[1, :-1] = values.sum(axis=0), len(values), (values**2).sum(axis=0)
    return stats


def apply_cmvn(features: np.ndarray, stats: np.ndarray, options: CmvnOptions) -> np.ndarray:
    if not options.norm_means:
        return features.astype(np.float32)
    if stats.shape != (2, features.shape[1] + 1) or not stats[0, -1] >= 1:
        cause = f"CMVN statistics of shape {stats.shape} are empty or do not fit {features.shape[1]} columns"
        raise FenoneError(cause, remedy="Compute the statistics again from these features")
    mean = stats[0, :-1] / stats[0, -1]
    centred = features - mean
    if options.norm_vars:
        centred /= np.sqrt(np.maximum(stats[1, :-1] / stats[0, -1] - mean**2, 1e-10))
    return centred.astype(np.float32)


def _neighbours(features: np.ndarray, left: int, right: int) -> np.ndarray:
    """[frames, left + 1 + right, dimension], repeating the first and the last frame."""
    rows = np.arange(len(features))[:, None] + np.arange(-left, right + 1)
    return features.take(rows, axis=0, mode="clip")


def splice(features: np.ndarray, options: SpliceOptions) -> np.ndarray:
    joined = _neighbours(features, options.left_context, options.right_context)
    return joined.reshape(len(features), joined.shape[1] * joined.shape[2])


@functools.cache
def _delta_filters(options: DeltaOptions) -> np.ndarray:
    """[order + 1, taps]: each derivative is the regression filter applied to the one before."""
    slope = np.arange(-options.delta_window, options.delta_window + 1.0)
    filters = np.zeros((options.delta_order + 1, 2 * options.delta_order * options.delta_window + 1))
    filters[0, filters.shape[1] // 2] = 1
    for order in range(options.delta_order):
        filters[order + 1] = np.convolve(filters[order], slope / (slope @ slope), "same")
    return filters.astype(np.float32)


def add_deltas(features: np.ndarray, options: DeltaOptions) -> np.ndarray:
    reach = options.delta_order * options.delta_window
    stacked = _delta_filters(options) @ _neighbours(features.astype(np.float32, copy=False), reach, reach)
    return stacked.reshape(len(features), stacked.shape[1] * stacked.shape[2])


def transform(features: np.ndarray, matrix: np.ndarray) -> np.ndarray:
    """Apply [out, dimension], or [out, dimension + 1] whose last column is an offset."""
    dimension = features.shape[1]
    if matrix.shape[1] not in (dimension, dimension + 1):
        cause = f"a transform of shape {matrix.shape} does not fit features with {dimension} columns"
        raise FenoneError(cause, remedy="Use the features that the transform was estimated on")
    matrix = matrix.astype(np.float32, copy=False)
    result = features @ matrix[:, :dimension].T
    return result + matrix[:, dimension] if matrix.shape[1] > dimension else result


def widened(matrix: np.ndarray, dimension: int) -> np.ndarray:
    """An affine transform of the first columns, as one of all `dimension` that leaves the others alone."""
    own, whole = len(matrix), np.eye(dimension, dimension + 1, dtype=np.float32)
    whole[:own, :own], whole[:own, -1] = matrix[:, :own], matrix[:, -1]
    return matrix.astype(np.float32) if own == dimension else whole
