"""The one training loop for every network and objective.

An epoch is a random cut of the utterances into buffers, which are read, augmented and batched one at a time.
All chance is seeded by (seed, epoch, buffer), so a run that resumes after any buffer equals an unbroken one.
"""

import dataclasses
import math
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from typing import Protocol

import numpy as np
import torch

from fenone.base.errors import FenoneError, UsageError
from fenone.base.log import Progress, advance, log
from fenone.base.records import record
from fenone.io import store
from fenone.nnet.batches import Batch, Batcher, Example
from fenone.nnet.curves import write_curves
from fenone.nnet.launch import Rank
from fenone.nnet.modules import Net, arrays_of, load_arrays
from fenone.nnet.muon import Muon
from fenone.nnet.network import Network
from fenone.nnet.objective import Objective, Sums
from fenone.nnet.options import FitOptions, NetworkOptions
from fenone.nnet.ranks import add_gradients, joined, total, uses_bfloat16
from fenone.nnet.schedule import Figures, Standing

Arrays = dict[str, np.ndarray]
Augment = Callable[[Example, np.random.Generator], Example]

_SECONDS_BETWEEN_CHECKPOINTS = 20.0
_NORMALISING_FRAMES = 100_000
_MOST_GROWTH = math.log(100)  # of the buffers, which must stay in memory
_COUNTS = ("steps", "batches", "skipped_batches", "seconds")


class Source(Protocol):
    """Utterances that are read when they are needed."""

    @property
    def lengths(self) -> np.ndarray: ...

    def load(self, indices: np.ndarray) -> Sequence[Example]: ...


@dataclasses.dataclass(frozen=True)
class Task:
    network: NetworkOptions | Network  # the shape of a new one, or the one to go on from
    outputs: int
    objective: Objective
    train: Source
    dev: Source | None = None
    augment: Augment | None = None


@record
class Trained:
    network: Network
    objective: Arrays  # its parameters and buffers, from the same epoch
    epoch: int
    curves: tuple[Figures, ...]


def cut_into_buffers(order: np.ndarray, lengths: np.ndarray, most: int) -> list[np.ndarray]:
    """Runs of `order` with like numbers of frames, about `most` or fewer."""
    ends = np.cumsum(lengths[order])
    count = -(-ends[-1] // most)
    return [
        part for part in np.split(order, np.searchsorted(ends, np.arange(1, count) * ends[-1] / count)) if len(part)
    ]


def _first_net(task: Task, seed: int) -> Net:
    if isinstance(task.network, Network):
        return Net.of(task.network)
    order = np.random.default_rng(seed).permutation(len(task.train.lengths))
    sample = task.train.load(cut_into_buffers(order, task.train.lengths, _NORMALISING_FRAMES)[0])
    features = np.concatenate([each.features for each in sample])
    torch.manual_seed(seed)
    net = Net(task.network, features.shape[1], task.outputs)
    net.mean.copy_(torch.from_numpy(features.mean(axis=0, dtype=float)))
    net.deviation.copy_(torch.from_numpy(np.maximum(features.std(axis=0, dtype=float), 1e-3)))
    return net


def _optimizer(net: Net, parameters: list[torch.nn.Parameter], options: FitOptions) -> torch.optim.Optimizer:
    matrices = [each for each in net.parameters() if each.dim() > 1]
    rest = [each for each in parameters if not any(each is matrix for matrix in matrices)]
    decay = {"weight_decay": options.weight_decay}
    groups = [{"params": matrices, **decay}, {"params": rest, "weight_decay": 0.0}]
    if options.optimizer == "sgd":
        return torch.optim.SGD(groups, momentum=0.9)
    if options.optimizer == "muon":
        groups[:1] = {"params": matrices[:-1], "hidden": True, **decay}, {"params": matrices[-1:], **decay}
    return (Muon if options.optimizer == "muon" else torch.optim.AdamW)(groups, betas=(0.9, 0.98), fused=True)


def _mean(earlier: Arrays, latest: Arrays, count: int) -> Arrays:
    """Of `count` epochs, from that of all but the latest."""
    floats = (name for name, array in latest.items() if array.dtype.kind == "f")
    return latest | {name: earlier[name] + (latest[name] - earlier[name]) / count for name in floats}


class _Run:
    def __init__(self, rank: Rank, device: torch.device, task: Task, options: FitOptions) -> None:
        self._rank, self._device, self._task, self._options = rank, device, task, options
        self._net, self._objective = _first_net(task, options.seed).to(device), task.objective.to(device)
        self._bfloat16 = uses_bfloat16(rank.options.precision, device)
        self._parameters = [*self._net.parameters(), *self._objective.parameters()]
        self._optimizer = _optimizer(self._net, self._parameters, options)
        self._standing, self._kept = Standing(), self._weights()
        self._checkpoint, self._saved_at = rank.scratch / "network.h5", time.monotonic()

    def _weights(self) -> tuple[Arrays, Arrays]:
        return arrays_of(self._net), arrays_of(self._objective)

    def _save(self) -> None:
        if self._rank.number == 0 and time.monotonic() - self._saved_at >= _SECONDS_BETWEEN_CHECKPOINTS:
            moments = {
                number: {name: value.cpu().numpy() for name, value in state.items()}
                for number, state in self._optimizer.state_dict()["state"].items()
            }
            store.save(self._checkpoint, "checkpoint", (self._standing, self._weights(), self._kept, moments))
            self._saved_at = time.monotonic()

    def _resume(self) -> None:
        with suppress(FenoneError):  # none, or a damaged one
            self._standing, (net, objective), self._kept, moments = store.load(self._checkpoint, "checkpoint")
            load_arrays(self._net, net)
            load_arrays(self._objective, objective)
            state = {key: {name: torch.tensor(array) for name, array in each.items()} for key, each in moments.items()}
            self._optimizer.load_state_dict(self._optimizer.state_dict() | {"state": state})
            self._say(f"{self._rank.directory}: going on from epoch {self._standing.epoch + 1}")

    def _say(self, message: str) -> None:
        if self._rank.number == 0:
            log.info(message)

    def _autocast(self) -> torch.autocast:
        return torch.autocast(self._device.type, torch.bfloat16, self._bfloat16)

    def _batches(
        self, source: Source, indices: np.ndarray, random: np.random.Generator, training: bool
    ) -> Iterator[tuple[Batch, float]]:
        """A buffer's batches, each with the share of the buffer that comes before it."""
        net, objective, ranks = self._net, self._objective.train(training), self._rank.options.processes
        with self._autocast():
            examples = objective.prepare(source.load(indices), net.eval(), self._standing.epoch)
        if training and self._task.augment is not None:
            examples = [self._task.augment(each, random) for each in examples]
        if len(examples) < ranks:
            return
        net.train(training)
        batcher, done = Batcher(examples, net.options, random, objective.subsampled), 0
        cut = batcher.of_frames if objective.by_frame and net.options.network == "mlp" else batcher.of_utterances
        for batch in cut(self._options, self._rank.number, ranks):
            yield batch, done / batcher.size
            done += batch.size

    def _evaluate(self, batch: Batch) -> Sums:
        inputs, lengths = (torch.from_numpy(each).to(self._device) for each in (batch.inputs, batch.lengths))
        with self._autocast():
            logits = self._net(inputs, lengths)
        return self._objective(logits, batch) | {"steps": int(batch.lengths.sum())}

    def _learn(self, batch: Batch, rate: float) -> Sums | None:
        """One update. None if its gradient is not finite, and then nothing is learnt."""
        sums, buffers = self._evaluate(batch), list(self._net.buffers())
        self._optimizer.zero_grad()
        (torch.as_tensor(sums["loss"]) / batch.size).backward()
        add_gradients(self._parameters)
        if not torch.nn.utils.clip_grad_norm_(self._parameters, self._options.clip or np.inf).isfinite():
            for buffer in buffers:  # batch normalisation may have taken it in
                buffer.nan_to_num_(1.0, 1.0, 1.0)
            return None
        for group in self._optimizer.param_groups:
            group["lr"] = rate
        self._optimizer.step()
        return sums

    def _added(self, parts: Sequence[Sums]) -> Figures:
        """Over batches and processes."""
        names = list(parts[0]) if parts else []
        own = [sum(float(torch.as_tensor(part[name]).detach()) for part in parts) for name in names]
        return dict(zip(names, total(torch.tensor(own, device=self._device)).tolist(), strict=True))

    def _train_buffer(self, buffers: list[np.ndarray]) -> None:
        standing, options, started = self._standing, self._options, time.monotonic()
        random = np.random.default_rng((options.seed, standing.epoch, standing.buffer + 1))
        torch.manual_seed(int(random.integers(1 << 62)) + self._rank.number)
        parts, count = list[Sums](), 0
        for batch, share in self._batches(self._task.train, buffers[standing.buffer], random, training=True):
            count += 1
            if sums := self._learn(batch, standing.rate(options, (standing.buffer + share) / len(buffers))):
                parts.append({name: torch.as_tensor(value).detach() for name, value in sums.items()})
        figures = self._added(parts) | {"batches": count, "skipped_batches": count - len(parts)}
        figures["seconds"] = time.monotonic() - started
        added: Figures = standing.sums | {name: standing.sums.get(name, 0) + value for name, value in figures.items()}
        self._standing = dataclasses.replace(standing, buffer=standing.buffer + 1, sums=added)

    @torch.no_grad()
    def _on_dev(self) -> Figures:
        dev, random, parts = self._task.dev, np.random.default_rng(0), list[Sums]()
        if dev is not None:
            most = max(self._options.buffer_frames, _NORMALISING_FRAMES)
            for indices in cut_into_buffers(np.arange(len(dev.lengths)), dev.lengths, most):
                parts += [self._evaluate(batch) for batch, _ in self._batches(dev, indices, random, training=False)]
        figures = _per_step(self._added(parts), "dev")
        with self._autocast():
            return figures | self._objective.eval().judge(self._net.eval(), self._standing.epoch)

    def _end_epoch(self) -> None:
        standing, sums, options = self._standing, self._standing.sums, self._options
        if 2 * sums["skipped_batches"] >= sums["batches"]:
            cause = f"{sums['skipped_batches']} of {sums['batches']} batches of epoch {standing.epoch + 1} are unusable"
            remedy = "Lower --learning-rate" if sums["batches"] else "Check the data, or lower --processes"
            raise FenoneError(cause, self._rank.directory, remedy=remedy)
        figures = _per_step(sums, "train") | self._on_dev()
        shown = ", ".join(f"{name.replace('_', ' ')} {value:.3f}" for name, value in figures.items())
        skipped = f"; {sums['skipped_batches']} batches skipped as not finite" if sums["skipped_batches"] else ""
        log.debug(f"epoch {standing.epoch + 1}: {shown}{skipped}")
        measure = figures.get(f"dev_{self._objective.measure}")
        if measure is None and options.schedule == "halving":
            raise UsageError("--schedule halving needs dev data", remedy="Give some, or choose another schedule")
        row = {"epoch": standing.epoch + 1, "learning_rate": standing.rate(options, 1.0), **figures}
        self._standing = standing.after_epoch(row | {name: sums[name] for name in _COUNTS[2:]}, measure)
        if (count := self._standing.epoch - max(options.epochs - options.average, 0)) > 1:
            net, objective = self._weights()
            self._kept = _mean(self._kept[0], net, count), _mean(self._kept[1], objective, count)
        elif options.keep == "last" or self._standing.best_epoch == self._standing.epoch:
            self._kept = self._weights()
        if self._rank.number == 0:
            write_curves(self._rank.directory, self._standing.curves)

    def to_the_end(self) -> Trained:
        options, lengths = self._options, self._task.train.lengths
        self._resume()
        with Progress("training", options.epochs, "epochs"):
            advance("epochs", self._standing.epoch)
            while not self._standing.is_finished(options):
                order = np.random.default_rng((options.seed, self._standing.epoch)).permutation(len(lengths))
                order = self._objective.ordered(order, lengths, self._standing.epoch)
                growth = math.exp(min(self._standing.epoch * math.log(options.buffer_growth), _MOST_GROWTH))
                buffers = cut_into_buffers(order, lengths, round(options.buffer_frames * growth))
                self._train_buffer(buffers)
                while self._standing.buffer < len(buffers):
                    self._save()
                    self._train_buffer(buffers)
                self._end_epoch()
                self._save()
                advance("epochs")
        standing = self._standing
        epoch = standing.epoch if options.keep == "last" else standing.best_epoch
        dev = {name: value for name, value in standing.curves[epoch - 1].items() if name.startswith("dev_")}
        shown = "".join(f", {name.replace('_', ' ')} {value:.3f}" for name, value in dev.items())
        self._say(f"kept epoch {epoch} of {standing.epoch}{shown}")
        return Trained(Network(self._net.options, self._kept[0]), self._kept[1], epoch, standing.curves)


def _per_step(sums: Figures, prefix: str) -> Figures:
    return {f"{prefix}_{name}": value / sums["steps"] for name, value in sums.items() if name not in _COUNTS}


def fit(rank: Rank, task: Task, options: FitOptions) -> Trained:
    """Train, or go on training. Every process of a run calls this with the same task."""
    with joined(rank) as device:
        return _Run(rank, device, task, options).to_the_end()
