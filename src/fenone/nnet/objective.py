"""What a network is trained for. A method subclasses `Objective`, and the one trainer does the rest."""

from collections.abc import Sequence

import numpy as np
import torch
from torch import Tensor, nn

from fenone.nnet.batches import NO_LABEL, Batch, Example
from fenone.nnet.modules import Net

Sums = dict[str, Tensor | float]


class Objective(nn.Module):
    """Its parameters are trained with the network's, and they and its buffers are in every checkpoint."""

    by_frame = False  # whether frames may be shuffled apart, where the network allows it
    subsampled = False  # whether the model will have a row of scores for each step, and not for each frame
    measure = "loss"  # the figure on dev that halving and the choice of an epoch go by; lower is better

    def forward(self, logits: Tensor, batch: Batch) -> Sums:
        """The "loss" of float32 [rows, steps, outputs] logits, and any other figures, each summed over steps."""
        raise NotImplementedError

    def ordered(self, shuffled: np.ndarray, lengths: np.ndarray, epoch: int) -> np.ndarray:
        """The utterances of an epoch, in the order in which they fill its buffers."""
        return shuffled

    def prepare(self, examples: Sequence[Example], net: Net, epoch: int) -> Sequence[Example]:
        """Label or drop a buffer's examples before augmentation. `self.training` is false for dev."""
        return examples

    def judge(self, net: Net, epoch: int) -> dict[str, float]:
        """Further figures for the curves after an epoch, such as "dev_wer". It may raise, to stop training."""
        return {}


class CrossEntropy(Objective):
    """`class_of` maps the examples' labels to the network's outputs."""

    by_frame = True
    measure = "frame_error"

    def __init__(self, class_of: np.ndarray, smoothing: float = 0.0) -> None:
        super().__init__()
        self._class_of, self._smoothing = np.append(class_of, NO_LABEL).astype(np.int64), smoothing

    def targets(self, batch: Batch, device: torch.device) -> Tensor:
        return torch.from_numpy(self._class_of[batch.labels.ravel()]).to(device)

    def forward(self, logits: Tensor, batch: Batch) -> Sums:
        logits, targets = logits.flatten(0, 1), self.targets(batch, logits.device)
        loss = nn.functional.cross_entropy(
            logits, targets, ignore_index=NO_LABEL, reduction="sum", label_smoothing=self._smoothing
        )
        return {"loss": loss, "frame_error": frame_errors(logits, targets)}


def frame_errors(scores: Tensor, targets: Tensor) -> Tensor:
    """How many frames' targets do not have the best of their [frames, classes] scores."""
    scores = scores.detach()
    own = scores.gather(1, targets.clamp(min=0)[:, None])[:, 0]
    return ((own < scores.amax(1)) & (targets != NO_LABEL)).sum()  # argmax is ten times slower than amax
