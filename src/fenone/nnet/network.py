"""A trained network as plain arrays, and the acoustic model over one. torch is imported when one is first run."""

import functools
from typing import TYPE_CHECKING

import numpy as np

from fenone.base.records import record
from fenone.nnet.options import NetworkOptions

if TYPE_CHECKING:
    from fenone.nnet.modules import Net


@record
class Network:
    options: NetworkOptions
    weights: dict[str, np.ndarray]  # by torch's names, which are therefore part of the model format

    @property
    def dimension(self) -> int:
        return len(self.weights["mean"])

    @property
    def num_outputs(self) -> int:
        return len(self.weights["output.bias"])

    @property
    def num_parameters(self) -> int:
        kinds = ("weight", "bias")
        return sum(array.size for name, array in self.weights.items() if name.rpartition(".")[2].startswith(kinds))

    @functools.cached_property
    def module(self) -> "Net":
        """For inference; threads share it."""
        from fenone.nnet.modules import Net

        return Net.of(self).eval()


@record
class NetworkScores:
    """Scaled likelihoods: scale * (log posterior - log prior)."""

    network: Network
    log_priors: np.ndarray  # [pdfs] float32, with any scale of their own
    scale: float = 1.0
    subsampled: bool = False  # one row of scores for each step of the network, and not for each frame

    def __post_init__(self) -> None:
        if len(self.log_priors) != self.network.num_outputs:
            raise ValueError("the priors do not fit the network")

    @property
    def num_pdfs(self) -> int:
        return len(self.log_priors)

    @property
    def num_parameters(self) -> int:
        return self.network.num_parameters

    @property
    def subsampling(self) -> int:
        return self.network.options.stride if self.subsampled else 1

    def scores(self, features: np.ndarray, pdfs: np.ndarray | None = None) -> np.ndarray:
        scores = self.network.module.infer(features, "log_posteriors", self.subsampled) - self.log_priors
        return np.float32(self.scale) * (scores if pdfs is None else scores[:, pdfs])
