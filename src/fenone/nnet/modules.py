"""The networks. Padding never reaches an utterance's outputs, so a batch gives what its utterances give alone."""

from contextlib import nullcontext
from typing import Literal

import numpy as np
import torch
from torch import Tensor, nn

from fenone.base.errors import FenoneError
from fenone.nnet.batches import windows
from fenone.nnet.network import Network
from fenone.nnet.options import NetworkOptions
from fenone.nnet.ranks import cpu_has_bfloat16, is_shared, total

_ACTIVATIONS = {"relu": torch.relu, "sigmoid": torch.sigmoid}


def present(lengths: Tensor, steps: int) -> Tensor:
    """[rows, steps]: true where there is no padding."""
    return torch.arange(steps, device=lengths.device) < lengths[:, None]


def arrays_of(module: nn.Module) -> dict[str, np.ndarray]:
    return {name: value.detach().cpu().numpy().copy() for name, value in module.state_dict().items()}


def load_arrays(module: nn.Module, arrays: dict[str, np.ndarray]) -> None:
    module.load_state_dict({name: torch.tensor(value) for name, value in arrays.items()})


class _BatchNorm(nn.BatchNorm1d):
    """Over the whole batch, even when processes share it. torch's SyncBatchNorm needs GPUs."""

    def forward(self, x: Tensor) -> Tensor:
        if not (self.training and is_shared()):
            return super().forward(x)
        assert self.running_mean is not None and self.running_var is not None and self.momentum is not None
        x = x.float()
        count = total(x.new_tensor(len(x)))
        mean = total(x.sum(0)) / count
        variance = total((x - mean).square().sum(0)) / count
        self.running_mean.lerp_(mean.detach(), self.momentum)
        self.running_var.lerp_(variance.detach() * count / (count - 1), self.momentum)
        return (x - mean) * (variance + self.eps).rsqrt() * self.weight + self.bias


class _Body(nn.Module):
    """[rows, steps, inputs] and the rows' lengths, to [rows, steps, `width`]."""

    def __init__(self, options: NetworkOptions) -> None:
        super().__init__()
        self.width, self._dropout, self._activation = options.width, options.dropout, _ACTIVATIONS[options.activation]

    def _drop(self, x: Tensor) -> Tensor:
        """One mask for all of a row's steps: drawing one for each would cost a fifth of the training time."""
        if not (self.training and self._dropout):
            return x
        return x * nn.functional.dropout(x.new_ones(len(x), *[1] * (x.dim() - 2), x.shape[-1]), self._dropout)


class _Mlp(_Body):
    def __init__(self, options: NetworkOptions, inputs: int) -> None:
        super().__init__(options)
        sizes = [inputs] + [options.width] * (options.layers - 1)
        linears = [nn.Linear(size, options.width) for size in sizes]
        for linear in linears:  # torch's default lets the signal die out in a deep stack without normalisation
            nn.init.xavier_uniform_(linear.weight, 4.0 if options.activation == "sigmoid" else 2**0.5)
        self.layers = nn.ModuleList(linears)
        self.norms = nn.ModuleList(_BatchNorm(options.width) if options.batch_norm else nn.Identity() for _ in sizes)

    def forward(self, x: Tensor, lengths: Tensor) -> Tensor:
        mask = present(lengths, x.shape[1])
        whole = bool(mask.all())
        y = x.flatten(0, 1) if whole else x[mask]
        for layer, norm in zip(self.layers, self.norms, strict=True):
            y = self._drop(norm(self._activation(layer(y))))
        return y.unflatten(0, mask.shape) if whole else y.new_zeros(*mask.shape, self.width).index_put((mask,), y)


class _Tdnn(_Body):
    """Residual layers over three steps each."""

    def __init__(self, options: NetworkOptions, inputs: int) -> None:
        super().__init__(options)
        self._dilations = options.layer_dilations
        self.first = nn.Linear(inputs, options.width)
        self.layers = nn.ModuleList(nn.Linear(3 * options.width, options.width) for _ in self._dilations)
        self.norms = nn.ModuleList(nn.LayerNorm(options.width) for _ in range(options.layers + 1))

    def forward(self, x: Tensor, lengths: Tensor) -> Tensor:
        x = self._activation(self.first(x))
        mask = present(lengths, x.shape[1])[:, :, None].to(x.dtype)
        for layer, norm, gap in zip(self.layers, self.norms, self._dilations, strict=False):
            y = norm(x) * mask
            padded = nn.functional.pad(y, (0, 0, gap, gap))
            x = x + self._drop(self._activation(layer(torch.cat((padded[:, : -2 * gap], y, padded[:, 2 * gap :]), 2))))
        return self.norms[-1](x)


class _Recurrent(_Body):
    """Each direction is a module of its own: torch's packed sequences are several times slower on a CPU."""

    def __init__(self, options: NetworkOptions, inputs: int) -> None:
        super().__init__(options)
        cell, self.width = nn.LSTM if options.network == "blstm" else nn.RNN, 2 * options.width
        sizes = [inputs] + [self.width] * (options.layers - 1)
        self.ahead = nn.ModuleList(cell(size, options.width, batch_first=True) for size in sizes)
        self.back = nn.ModuleList(cell(size, options.width, batch_first=True) for size in sizes)

    def forward(self, x: Tensor, lengths: Tensor) -> Tensor:
        steps = torch.arange(x.shape[1], device=x.device)
        mirrored = torch.where(steps < lengths[:, None], lengths[:, None] - 1 - steps, steps)
        index = (mirrored + x.shape[1] * torch.arange(len(x), device=x.device)[:, None]).flatten()

        def reverse(y: Tensor) -> Tensor:
            return y.flatten(0, 1).index_select(0, index).view(y.shape)

        # Where the CPU has no bfloat16, torch does not emulate it for an LSTM but fails.
        kind = x.device.type
        with torch.autocast(kind, enabled=False) if kind == "cpu" and not cpu_has_bfloat16() else nullcontext():
            for ahead, back in zip(self.ahead, self.back, strict=True):
                x = self._drop(torch.cat((ahead(x)[0], reverse(back(reverse(x))[0])), 2))
        return x


_BODIES = {"mlp": _Mlp, "tdnn": _Tdnn, "blstm": _Recurrent, "brnn": _Recurrent}


class Net(nn.Module):
    """[rows, steps, window, dimension] spliced features, to [rows, steps, outputs] logits."""

    mean: Tensor
    deviation: Tensor

    def __init__(self, options: NetworkOptions, dimension: int, outputs: int) -> None:
        super().__init__()
        self.options = options
        self.register_buffer("mean", torch.zeros(dimension))
        self.register_buffer("deviation", torch.ones(dimension))
        self.body = _BODIES[options.network](options, dimension * (options.left_context + 1 + options.right_context))
        self.output = nn.Linear(self.body.width, outputs)

    @classmethod
    def of(cls, network: Network) -> "Net":
        net = cls(network.options, network.dimension, network.num_outputs)
        try:
            load_arrays(net, network.weights)
        except RuntimeError as error:
            raise FenoneError("a network's weights do not fit its layers", remedy="Train the model again") from error
        return net

    def stored(self) -> Network:
        return Network(self.options, arrays_of(self))

    def hidden(self, inputs: Tensor, lengths: Tensor) -> Tensor:
        return self.body(((inputs - self.mean) / self.deviation).flatten(2), lengths)

    def forward(self, inputs: Tensor, lengths: Tensor) -> Tensor:
        return self.output(self.hidden(inputs, lengths)).float()

    @torch.inference_mode()
    def infer(
        self, features: np.ndarray, what: Literal["hidden", "logits", "log_posteriors"], subsampled: bool = False
    ) -> np.ndarray:
        """One utterance's outputs, a row for each frame: the network runs from each start within its stride.

        If `subsampled`, it runs once, and row k is for the frames from k * stride.
        """
        stride, frames, device = self.options.stride, len(features), self.mean.device
        steps = -(-frames // stride)
        starts = np.array([stride // 2]) if subsampled else np.arange(min(stride, frames))
        inputs = windows(features, starts[:, None] + stride * np.arange(steps), 0, frames, self.options)
        lengths = torch.full((len(starts),), steps, device=device)
        result = (self.hidden if what == "hidden" else self)(torch.from_numpy(inputs).to(device), lengths).float()
        result = result.log_softmax(2) if what == "log_posteriors" else result
        return result.transpose(0, 1).flatten(0, 1)[:frames].cpu().numpy()
