"""Cross-entropy on alignments that the network makes as it learns, with running priors."""

import dataclasses
from collections.abc import Sequence
from pathlib import Path

import numpy as np
import torch

from fenone.base.arrays import offsets_of
from fenone.methods.hybrid_options import HybridOptions
from fenone.nnet.batches import Example
from fenone.nnet.modules import Net
from fenone.nnet.network import Network, NetworkScores
from fenone.nnet.objective import CrossEntropy
from fenone.system.aligner import Aligner
from fenone.system.model import Model
from fenone.system.options import AlignOptions
from fenone.system.shards import Block, Shard
from fenone.training.material import Material

_DECAY_FRAMES = 10_000


def log_priors(counts: np.ndarray, scale: float = 1.0) -> np.ndarray:
    """A pdf that was never seen gets the commonest one's prior, or its tiny posterior would become a large score."""
    counts = np.where(counts >= 1, counts, max(counts.max(), 1))
    return (scale * np.log(counts / counts.sum())).astype(np.float32)


def live_scores(net: Net, priors: np.ndarray) -> NetworkScores:
    """The acoustic model of a network in training, on its device and with no copy of its weights."""
    network = Network(net.options, {"output.bias": priors})
    vars(network)["module"] = net
    return NetworkScores(network, priors)


def joined_labels(examples: Sequence[Example]) -> np.ndarray:
    return np.concatenate([np.zeros(0, np.int32), *(each.labels for each in examples if each.labels is not None)])


class Realigning(CrossEntropy):
    """`model` gives the HMMs. `counts` are the first frames of each pdf. Dev keeps the labels that it has."""

    counts: torch.Tensor

    def __init__(
        self,
        model: Model,
        train: Material,
        lang_dir: Path,
        counts: np.ndarray,
        options: HybridOptions,
        align: AlignOptions,
    ) -> None:
        super().__init__(model.hmms.pdf_of, options.label_smoothing)
        self._model, self._train, self._lang_dir, self._options, self._align = model, train, lang_dir, options, align
        self.register_buffer("counts", torch.tensor(counts, dtype=torch.float32))

    def realigned(self, examples: Sequence[Example], net: Net) -> list[Example]:
        """An utterance that fails keeps its labels or, if it has none, is left out."""
        data, names = self._train.data, [each.name for each in examples]
        offsets = offsets_of([len(each.features) for each in examples])
        features = np.concatenate([each.features for each in examples])
        block = Block(0, names, [data.utt2spk[name] for name in names], offsets, features)
        acoustic = live_scores(net, log_priors(self.counts.cpu().numpy(), self._options.prior_scale))
        model = dataclasses.replace(self._model, acoustic=acoustic, unadapted=None, boundaries=None)
        labels = np.split(Aligner(Shard(0, data), model, self._lang_dir, self._align).labels(block), offsets[1:-1])
        pairs = zip(examples, labels, strict=True)
        found = [dataclasses.replace(each, labels=new) if new[0] else each for each, new in pairs]
        return [each for each in found if each.labels is not None]

    def count(self, labels: np.ndarray) -> None:
        seen = np.bincount(self._model.hmms.pdf_of[labels], minlength=len(self.counts))
        self.counts.mul_(self._options.prior_decay ** (len(labels) / _DECAY_FRAMES))
        self.counts.add_(torch.from_numpy(seen).to(self.counts))

    def prepare(self, examples: Sequence[Example], net: Net, epoch: int) -> Sequence[Example]:
        if self.training and 0 <= self._options.realign_after <= epoch:
            examples = self.realigned(examples, net)
            self.count(joined_labels(examples))
        return examples
