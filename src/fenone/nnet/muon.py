"""Muon (Jordan et al., 2024): a hidden layer steps along its momentum with all singular values made about equal."""

from typing import Any

import torch
from torch import Tensor

_MOMENTUM = 0.95
_ADAM_SIZE = 0.2  # of Adam's typical step, so that both go by one learning rate
_A, _B, _C = 3.4445, -4.775, 2.0315  # a step takes each singular value s to As + Bs³ + Cs⁵
_STEPS = 4


def orthogonalised(matrix: Tensor) -> Tensor:
    """Newton-Schulz steps, which need only products."""
    tall = matrix.shape[0] > matrix.shape[1]
    x = matrix.T if tall else matrix
    gram = x @ x.T
    # This bounds the largest singular value far closer than the matrix's own norm, which saves a step.
    bound = gram.norm().sqrt() + 1e-12
    gram, factor = gram / bound**2, None
    for left in reversed(range(_STEPS)):  # on the small side alone
        step = torch.addmm(gram, gram, gram, beta=_B, alpha=_C)
        step.diagonal().add_(_A)
        factor = step if factor is None else step @ factor
        if left:
            gram = step @ gram @ step
    x = (factor / bound) @ x
    return x.T if tall else x


class Muon(torch.optim.AdamW):
    """For the groups that are marked "hidden". The others are left to Adam."""

    @torch.no_grad()
    def step(self, closure: Any = None) -> Any:
        for group in (each for each in self.param_groups if each.get("hidden")):
            for weights in (each for each in group["params"] if each.grad is not None):
                state = self.state[weights]
                if not state:  # Adam expects a step in every state that it loads
                    state.update(step=torch.zeros(()), momentum=torch.zeros_like(weights))
                ahead = weights.grad.lerp(state["momentum"].lerp_(weights.grad, 1 - _MOMENTUM), _MOMENTUM)
                weights.mul_(1 - group["lr"] * group["weight_decay"])
                weights.add_(orthogonalised(ahead), alpha=-group["lr"] * _ADAM_SIZE * max(weights.shape) ** 0.5)
                weights.grad = None
        return super().step(closure)
