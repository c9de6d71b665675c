"""A training process's device, and its sums with the other processes."""

import datetime
import os
import socket
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any

import torch
import torch.distributed as distributed
from torch import Tensor

from fenone.base.errors import FenoneError, UsageError
from fenone.jobs.local import available_cores
from fenone.nnet.launch import Rank

_PATIENCE = datetime.timedelta(minutes=30)


def is_shared() -> bool:
    return distributed.is_available() and distributed.is_initialized()


class _Total(torch.autograd.Function):
    @staticmethod
    def forward(context: Any, value: Tensor) -> Tensor:
        value = value.clone(memory_format=torch.contiguous_format)
        distributed.all_reduce(value)
        return value

    @staticmethod
    def backward(context: Any, *gradients: Tensor) -> Tensor:
        return _Total.apply(gradients[0])


def total(value: Tensor) -> Tensor:
    """The sum over all processes, which must all ask for it. Gradients pass through."""
    return _Total.apply(value) if is_shared() else value


def add_gradients(parameters: Sequence[Tensor]) -> None:
    if is_shared():
        gradients = [torch.zeros_like(each) if each.grad is None else each.grad for each in parameters]
        summed = total(torch.cat([each.flatten() for each in gradients]))
        for parameter, part in zip(parameters, summed.split([each.numel() for each in parameters]), strict=True):
            parameter.grad = part.view_as(parameter)


def _device(rank: Rank) -> torch.device:
    device = torch.device(rank.options.device)
    found = {"cpu": 1, "cuda": torch.cuda.device_count(), "mps": int(torch.backends.mps.is_available())}[device.type]
    if (device.index or 0) >= found:
        cause = f"--device is {device}, and torch finds {found} such devices on {socket.gethostname()}"
        raise UsageError(cause, remedy="Give cpu, install a torch for your GPU, or ask for one with --cmd's --gpu 1")
    if device.type == "cuda":
        device = torch.device("cuda", rank.number % found if device.index is None else device.index)
        torch.cuda.set_device(device)
    return device


def cpu_has_bfloat16() -> bool:
    return getattr(torch.cpu, "_is_avx512_bf16_supported", bool)()


def uses_bfloat16(precision: str, device: torch.device) -> bool:
    if precision != "auto":
        return precision == "bfloat16"
    if device.type == "cuda":
        return torch.cuda.is_bf16_supported(including_emulation=False)
    # Elsewhere torch emulates it, more slowly than float32.
    return device.type == "cpu" and cpu_has_bfloat16()


@contextmanager
def joined(rank: Rank) -> Iterator[torch.device]:
    """Take this process's threads and device, and meet the others."""
    count, device, threads = rank.options.processes, _device(rank), torch.get_num_threads()
    usable = min(rank.most_threads, available_cores())
    torch.set_num_threads(max(1, usable // count if rank.one_machine else usable))
    try:
        if count > 1:
            if rank.one_machine:
                os.environ.setdefault("GLOO_SOCKET_IFNAME", socket.if_nameindex()[0][1])  # the loopback
            store = distributed.FileStore(str(rank.scratch / rank.meeting), count)
            backend = "nccl" if device.type == "cuda" else "gloo"
            distributed.init_process_group(backend, store=store, rank=rank.number, world_size=count, timeout=_PATIENCE)
        yield device
    except distributed.DistError as error:
        remedy = "See the other processes' logs. All must run at once and reach each other; then run this again"
        raise FenoneError(f"the training processes lost each other ({error})", remedy=remedy) from error
    finally:
        torch.set_num_threads(threads)
        if is_shared():
            distributed.destroy_process_group()
