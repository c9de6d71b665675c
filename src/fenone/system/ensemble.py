"""An acoustic model that is a weighted sum of others' log-likelihoods: a GMM's, and networks' on the same frames."""

import numpy as np

from fenone.base.records import record
from fenone.gmm.gmm import Gmm
from fenone.nnet.network import NetworkScores

_GMM_FOR_NETWORK = 0.5  # a GMM's scores spread about twice as widely


def by_frame(rows: np.ndarray, stride: int, frames: int) -> np.ndarray:
    """Linear between the rows of a subsampled network, each of which is at the middle of its frames."""
    if stride == 1:
        return rows
    places = ((np.arange(frames) - stride // 2) / stride).clip(0, len(rows) - 1)
    below = places.astype(np.int64)
    share = (places - below).astype(np.float32)[:, None]
    return rows[below] * (1 - share) + rows[np.minimum(below + 1, len(rows) - 1)] * share


@record
class Member:
    acoustic: NetworkScores
    weight: float
    first_column: int  # of its input among the features; 0 if it reads the GMM's, adapted
    # For a network with outputs of its own: [outputs, pdfs] P(output | pdf) / P(output).
    links: np.ndarray | None = None

    def _input(self, features: np.ndarray) -> np.ndarray:
        return features[:, self.first_column : self.first_column + self.acoustic.network.dimension]

    def posteriors(self, features: np.ndarray) -> np.ndarray:
        """[frames, outputs]"""
        acoustic = self.acoustic
        rows = np.exp(acoustic.network.module.infer(self._input(features), "log_posteriors", acoustic.subsampled))
        return by_frame(rows, acoustic.subsampling, len(features))

    def scores(self, features: np.ndarray, pdfs: np.ndarray | None) -> np.ndarray:
        if self.links is None:
            return self.acoustic.scores(self._input(features), pdfs)
        return np.log(self.posteriors(features) @ (self.links if pdfs is None else self.links[:, pdfs]))


@record
class Ensemble:
    """The GMM reads the first columns of the features, which alone are adapted to a speaker."""

    gmm: Gmm
    weight: float  # at 0 the GMM only serves to adapt
    members: tuple[Member, ...]

    def __post_init__(self) -> None:
        outputs = [each.acoustic.num_pdfs if each.links is None else each.links.shape[1] for each in self.members]
        if set(outputs) - {self.num_pdfs}:
            raise ValueError("the networks do not fit the GMM")

    @property
    def num_pdfs(self) -> int:
        return self.gmm.num_pdfs

    @property
    def num_parameters(self) -> int:
        links = sum(each.links.size for each in self.members if each.links is not None)
        return self.gmm.num_parameters + links + sum(each.acoustic.num_parameters for each in self.members)

    @property
    def subsampling(self) -> int:
        return 1

    def before_adaptation(self, gmm: Gmm) -> "Ensemble":
        """A network of adapted features would mislead on plain ones, so these Gaussians stand in for it."""
        spare = sum(each.weight for each in self.members if not each.first_column)
        others = tuple(each for each in self.members if each.first_column)
        return Ensemble(gmm, self.weight + _GMM_FOR_NETWORK * spare, others)

    def scores(self, features: np.ndarray, pdfs: np.ndarray | None = None) -> np.ndarray:
        total = np.zeros((len(features), self.num_pdfs if pdfs is None else len(pdfs)), np.float32)
        if self.weight:
            total += np.float32(self.weight) * self.gmm.scores(self.gmm.own_columns(features), pdfs)
        for member in self.members:
            total += np.float32(member.weight) * member.scores(features, pdfs)
        return total
