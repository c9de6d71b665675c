"""The HMM-MAP loss, and CTC's, as sums over the paths of graphs. The sums run on the CPU wherever the network is."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import torch
from numpy.typing import ArrayLike
from torch import Tensor, nn

from fenone.base.errors import FenoneError
from fenone.jobs.threads import map_on_threads
from fenone.methods.hmm_map.bigram import checked_bigram, checked_labels
from fenone.methods.hmm_map.graphs import any_labels, chain, hmm_graph
from fenone.search.forward_backward import ForwardBackward
from fenone.search.graph import SearchGraph


class _PathLoss(torch.autograd.Function):
    """The derivative of a log total by a score is that score's occupancy."""

    @staticmethod
    def forward(
        context: Any,
        scores: Tensor,
        lengths: Sequence[int],
        graphs: Sequence[SearchGraph],
        rivals: ForwardBackward | None,
    ) -> tuple[Tensor, Tensor]:
        values = scores.detach().cpu().numpy()
        losses, skipped, gradient = np.zeros(len(values)), np.zeros(len(values), bool), np.zeros_like(values)

        def add_up(row: int) -> None:
            own = values[row, : lengths[row]]
            if not (own < np.inf).all():  # a broken network must not pass for a short utterance
                losses[row] = gradient[row] = np.nan
                return
            right = ForwardBackward(graphs[row]).run(own)
            if not right.reached_final:
                skipped[row] = True
                return
            losses[row], gradient[row, : len(own)] = -right.log_total, -right.occupancy
            if rivals is not None:
                every = rivals.run(own)
                losses[row] += every.log_total
                gradient[row, : len(own)] += every.occupancy

        rows, threads = sorted(range(len(values)), key=lambda row: -lengths[row]), torch.get_num_threads()
        if threads > 1:
            map_on_threads(add_up, rows, threads)
        else:
            list(map(add_up, rows))
        context.save_for_backward(torch.from_numpy(gradient).to(scores.device))
        context.mark_non_differentiable(flags := torch.from_numpy(skipped))
        return scores.new_tensor(np.maximum(losses, 0)), flags  # only rounding can make one negative

    @staticmethod
    @torch.autograd.function.once_differentiable
    def backward(context: Any, *outer: Tensor) -> tuple[Tensor, None, None, None]:
        return outer[0][:, None, None] * context.saved_tensors[0], None, None, None


def path_losses(
    scores: Tensor, lengths: Sequence[int], graphs: Sequence[SearchGraph], rivals: ForwardBackward | None = None
) -> tuple[Tensor, Tensor]:
    """For each row of [rows, frames, columns] scores: -log of its graph's total, over that of `rivals` or else over 1.

    Also which rows have no path. Their loss and gradient are 0.
    """
    return _PathLoss.apply(scores, lengths, graphs, rivals)


def _on_host(values: ArrayLike | Tensor) -> np.ndarray:
    return values.detach().cpu().numpy() if isinstance(values, Tensor) else np.asarray(values)


class HmmMapLoss(nn.Module):
    """-log P(transcript | features) under an HMM with one state a label. See docs/api.md.

    `q` is from `label_bigram`. Train this module's parameters together with the network's.
    """

    def __init__(self, q: ArrayLike | Tensor) -> None:
        super().__init__()
        self._q = checked_bigram(_on_host(q))
        count = len(self._q) - 1
        self._rivals = ForwardBackward(hmm_graph(any_labels(count), self._q))
        self.prior_logits = nn.Parameter(torch.zeros(count))
        self.transition_logits = nn.Parameter(torch.zeros(count, 2))
        self.skipped = 0

    @property
    def log_priors(self) -> Tensor:
        """[labels]"""
        return self.prior_logits.log_softmax(0)

    @property
    def log_transitions(self) -> Tensor:
        """[labels, 2]: of staying in a label, and of leaving it."""
        return self.transition_logits.log_softmax(1)

    def of_graphs(self, logits: Tensor, lengths: Sequence[int], graphs: Sequence[SearchGraph]) -> tuple[Tensor, Tensor]:
        """`path_losses` for transcripts that `hmm_graph` has weighed with the same q."""
        log_posteriors = logits.log_softmax(2, dtype=torch.promote_types(logits.dtype, torch.float32))
        by_column = (self.log_transitions.flip(1) - self.log_priors[:, None]).flatten()
        return path_losses(log_posteriors.repeat_interleave(2, dim=2) + by_column, lengths, graphs, self._rivals)

    def forward(self, logits: Tensor, lengths: ArrayLike | Tensor, transcripts: Sequence[ArrayLike | Tensor]) -> Tensor:
        """[batch] losses, from [batch, frames, labels] logits or log posteriors, and each row's frames and labels."""
        count, frames = len(self.prior_logits), _on_host(lengths)
        if logits.dim() != 3 or logits.shape[2] != count or not frames.shape == (len(transcripts),) == (len(logits),):
            cause = (
                f"the logits are {tuple(logits.shape)}, for {frames.size} lengths and {len(transcripts)} transcripts"
            )
            raise FenoneError(cause, remedy=f"Give [batch, frames, {count}], and a length and a transcript a row")
        if frames.size and (frames.dtype.kind not in "iu" or frames.min() < 0 or frames.max() > logits.shape[1]):
            cause = f"the lengths are {frames.dtype} from {frames.min()} to {frames.max()}"
            raise FenoneError(cause, remedy=f"Give whole numbers up to the {logits.shape[1]} frames of the logits")
        graphs = [hmm_graph(chain(checked_labels(_on_host(each), count)), self._q) for each in transcripts]
        losses, skipped = self.of_graphs(logits, frames.tolist(), graphs)
        self.skipped += int(skipped.sum())
        return losses
