"""An acoustic model with a mixture of diagonal Gaussians for each pdf."""

import functools
import itertools

import numpy as np

from fenone.base.arrays import offsets_of, owners, ranges
from fenone.base.errors import FenoneError
from fenone.base.records import record
from fenone.gmm import kernels

# A tile of densities, 4 bytes each, is summed while it is still in the processor's cache.
_TILE_FRAMES, _TILE_GAUSSIANS = 512, 384


@record
class Gmm:
    offsets: np.ndarray  # [pdfs + 1] int64: the Gaussians of each pdf, at least one
    weights: np.ndarray  # [gaussians] float32
    means: np.ndarray  # [gaussians, dimension] float32
    variances: np.ndarray

    def __post_init__(self) -> None:
        ordered = self.offsets[0] == 0 and (np.diff(self.offsets) > 0).all()
        if not (
            ordered
            and self.offsets[-1] == len(self.weights) == len(self.means)
            and self.means.shape == self.variances.shape
        ):
            raise ValueError("the Gaussians' arrays do not fit together")

    @property
    def num_pdfs(self) -> int:
        return len(self.offsets) - 1

    @property
    def subsampling(self) -> int:
        return 1

    @property
    def dimension(self) -> int:
        return self.means.shape[1]

    @property
    def num_parameters(self) -> int:
        return self.weights.size + self.means.size + self.variances.size

    def own_columns(self, features: np.ndarray) -> np.ndarray:
        """In an ensemble, the networks' columns follow."""
        return np.ascontiguousarray(features[:, : self.dimension])

    @functools.cached_property
    def pdf(self) -> np.ndarray:
        """The pdf of each Gaussian."""
        return owners(self.offsets)

    @functools.cached_property
    def coefficients(self) -> np.ndarray:
        """[gaussians, 2 * dimension + 1]: log(weight * density) is the product with [x, x², 1]."""
        linear = self.means / self.variances
        spread = (np.log(np.float32(2 * np.pi) * self.variances) + self.means * linear).sum(axis=1, dtype=float)
        constant = np.log(self.weights) - 0.5 * spread
        return np.concatenate((linear, -0.5 / self.variances, constant[:, None]), axis=1, dtype=np.float32)

    def checked(self, features: np.ndarray) -> np.ndarray:
        if features.shape[1] != self.dimension:
            cause = f"the features have {features.shape[1]} columns and the model needs {self.dimension}"
            raise FenoneError(cause, remedy="Make them as the model's were made")
        return np.ascontiguousarray(features, np.float32)

    def scores(self, features: np.ndarray, pdfs: np.ndarray | None = None) -> np.ndarray:
        """[frames, pdfs] log-likelihoods, of all pdfs or of the listed ones."""
        features, coefficients, offsets = self.checked(features), self.coefficients, self.offsets
        if pdfs is not None:
            counts = offsets[pdfs + 1] - offsets[pdfs]
            coefficients, offsets = coefficients[ranges(offsets[pdfs], counts)], offsets_of(counts)
        count = len(offsets) - 1
        edges = sorted({*np.searchsorted(offsets, np.arange(0, offsets[-1], _TILE_GAUSSIANS)).tolist(), count})
        scores = np.empty((len(features), count), np.float32)
        for start in range(0, len(features), _TILE_FRAMES):
            chunk = features[start : start + _TILE_FRAMES].T
            # Whole vectors of frames spare the kernel its slow last few.
            frames = np.ones((2 * len(chunk) + 1, -(-chunk.shape[1] // 32) * 32), np.float32)
            frames[: len(chunk), : chunk.shape[1]] = chunk
            np.square(frames[: len(chunk)], out=frames[len(chunk) : -1])
            by_pdf = np.empty((count, frames.shape[1]), np.float32)
            for first, stop in itertools.pairwise(edges):
                densities = coefficients[offsets[first] : offsets[stop]] @ frames
                kernels.log_sum_rows(densities, offsets[first : stop + 1], by_pdf[first:stop])
            scores[start : start + _TILE_FRAMES] = by_pdf[:, : chunk.shape[1]].T
        return scores

    def new_stats(self) -> np.ndarray:
        """[gaussians, 2 * dimension + 1] zeros, for the sums of x, x² and 1."""
        return np.zeros(self.coefficients.shape)

    def accumulate(
        self, stats: np.ndarray, features: np.ndarray, pdfs: np.ndarray, observed: np.ndarray | None = None
    ) -> float:
        """Add frames, each of one pdf or of none (-1), to `stats`. Returns their summed log-likelihood.

        With `observed`, those frames are summed instead, by the posteriors of `features`.
        """
        features = self.checked(features)
        observed = features if observed is None else self.checked(observed)
        if not len(features) == len(observed) == len(pdfs) or pdfs.max(initial=0) >= self.num_pdfs:
            raise ValueError("the pdfs do not fit the features or the model")
        return kernels.accumulate(self.coefficients, self.offsets, features, observed, pdfs.astype(np.int32), stats)
