"""The two losses as objectives of the network trainer, and what each leaves for decoding."""

import dataclasses
from collections.abc import Sequence

import numpy as np
import torch
from torch import Tensor

from fenone.hmm.topology import Topology
from fenone.methods.dev_wer import DevWer
from fenone.methods.hmm_map.loss import HmmMapLoss, path_losses
from fenone.methods.hmm_map.transcripts import Transcripts
from fenone.nnet.batches import Batch, Example
from fenone.nnet.modules import Net
from fenone.nnet.objective import Objective, Sums
from fenone.search.graph import SearchGraph
from fenone.training.lesson import Lesson

# A model's scores and self-loops are this many times too large, so that Kaldi's scales of 0.1 stand for 1.
SCORE_SCALE = 10.0

_SUREST = 1e-6  # no state is kept or left for certain, so that the graph has every arc


class EndToEnd(Objective):
    subsampled = True

    def __init__(self, lesson: Lesson, transcripts: Transcripts) -> None:
        super().__init__()
        self._lesson, self._transcripts, self._graphs = lesson, transcripts, dict[str, SearchGraph]()
        self._dev_wer: DevWer | None = None

    def losses(self, logits: Tensor, lengths: list[int], graphs: list[SearchGraph]) -> tuple[Tensor, Tensor]:
        """As `path_losses`."""
        raise NotImplementedError

    def for_decoding(self) -> tuple[np.ndarray, Topology]:
        """The log priors and the transitions."""
        raise NotImplementedError

    def go_by(self, dev_wer: DevWer) -> None:
        self._dev_wer, self.measure = dev_wer, "wer"

    def prepare(self, examples: Sequence[Example], net: Net, epoch: int) -> Sequence[Example]:
        material = self._lesson.train if self.training else self._lesson.dev
        assert material is not None
        texts = {each.name: material.data.tables["text"][each.name] for each in examples}
        graphs = self._transcripts.graphs(list(texts.values()))
        self._graphs = {name: graphs[text] for name, text in texts.items()}
        return examples

    def forward(self, logits: Tensor, batch: Batch) -> Sums:
        graphs = [self._graphs[each.name] for each in batch.examples]
        losses, skipped = self.losses(logits, batch.lengths.tolist(), graphs)
        return {"loss": losses.sum(), "too_short": float(batch.lengths[skipped.numpy()].sum())}

    def judge(self, net: Net, epoch: int) -> dict[str, float]:
        return {"dev_wer": self._dev_wer(net, *self.for_decoding())} if self._dev_wer else {}


class Ctc(EndToEnd):
    def __init__(self, lesson: Lesson, transcripts: Transcripts, log_priors: np.ndarray) -> None:
        super().__init__(lesson, transcripts)
        self._log_priors = log_priors

    def losses(self, logits: Tensor, lengths: list[int], graphs: list[SearchGraph]) -> tuple[Tensor, Tensor]:
        return path_losses(logits.log_softmax(2), lengths, graphs)

    def for_decoding(self) -> tuple[np.ndarray, Topology]:
        return self._log_priors, dataclasses.replace(self._transcripts.hmms.topology, scale_factors=(0.0, 0.0))


class HmmMap(EndToEnd):
    def __init__(self, lesson: Lesson, transcripts: Transcripts, loops: np.ndarray) -> None:
        """`loops` is each label's first probability of staying."""
        super().__init__(lesson, transcripts)
        assert transcripts.q is not None
        self.loss = HmmMapLoss(transcripts.q)
        self.loss.transition_logits.detach()[:, 0] = torch.from_numpy(loops).logit()

    def losses(self, logits: Tensor, lengths: list[int], graphs: list[SearchGraph]) -> tuple[Tensor, Tensor]:
        return self.loss.of_graphs(logits, lengths, graphs)

    @torch.no_grad()
    def for_decoding(self) -> tuple[np.ndarray, Topology]:
        hmms = self._transcripts.hmms
        by_label = self.loss.log_transitions.cpu().double().exp().clamp(_SUREST, 1 - _SUREST).numpy()
        transitions = by_label[hmms.tree.root_of]
        topology = dataclasses.replace(hmms.topology, transitions=transitions, scale_factors=(1.0, SCORE_SCALE))
        return self.loss.log_priors.cpu().numpy(), topology
