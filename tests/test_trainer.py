"""The network trainer's loop."""

import dataclasses
import math

import numpy as np
import pytest
import torch
from launching import needs_slurm
from networks import CLASSES, DIMENSION, Noisy, launcher, train

from fenone.base.errors import FenoneError, UsageError
from fenone.features.options import CmvnOptions
from fenone.features.pipeline import Pipeline
from fenone.nnet import trainer
from fenone.nnet.augment import Augmenter
from fenone.nnet.curves import read_curves
from fenone.nnet.muon import orthogonalised
from fenone.nnet.objective import CrossEntropy
from fenone.nnet.options import AugmentOptions, DeviceOptions, FitOptions, NetworkOptions
from fenone.nnet.schedule import Standing
from fenone.nnet.trainer import Task, fit

QUICK = FitOptions(epochs=3, batch_frames=120, learning_rate=0.02)
TDNN = NetworkOptions("tdnn", 2, 12, stride=2)
NORMALISED = NetworkOptions("mlp", 2, 12, stride=1, batch_norm=True)


def run(folder, task, options):
    return launcher(folder).run(lambda rank: fit(rank, task, options))


def timeless(curves):
    return [{name: value for name, value in row.items() if name != "seconds"} for row in curves]


@pytest.mark.parametrize("kind", ["mlp", "tdnn", "blstm", "brnn"])
@pytest.mark.parametrize("precision", ["float32", "bfloat16"])
def test_each_network_learns(kind, precision, tmp_path):
    network = NetworkOptions(kind, 2, 12, stride=1)
    trained = launcher(tmp_path, precision=precision).run(train, network, dataclasses.replace(QUICK, epochs=5))
    dev = Noisy(9, 1).examples
    wrong = np.concatenate([trained.network.module.infer(x.features, "logits").argmax(1) != x.labels for x in dev])
    curves = read_curves(tmp_path)
    assert wrong.mean() < 0.1 and curves["epoch"] == [1, 2, 3, 4, 5]
    assert min(curves["dev_frame_error"]) == pytest.approx(wrong.mean(), abs=1e-5 if precision == "float32" else 0.02)


def test_it_does_what_a_plain_torch_loop_does(tmp_path):
    """With all data in one batch, the order of the data does not matter."""
    source, rate = Noisy(10), 0.05
    task = Task(NetworkOptions("mlp", 1, 8, 0, 0, 1), CLASSES, CrossEntropy(np.arange(CLASSES)), source)
    options = FitOptions(
        4, 10_000, schedule="exponential", optimizer="sgd", learning_rate=rate, clip=0.3, final_rate=0.1
    )
    net = trainer._first_net(task, options.seed)
    optimizer = torch.optim.SGD(net.parameters(), rate, momentum=0.9)
    decay = torch.optim.lr_scheduler.ExponentialLR(optimizer, 0.1 ** (1 / 4))
    features = torch.from_numpy(np.concatenate([each.features for each in source.examples]))
    labels = torch.from_numpy(np.concatenate([each.labels for each in source.examples]))
    features = (features - features.mean(0)) / features.std(0, correction=0)
    for _ in range(4):
        optimizer.zero_grad()
        torch.nn.functional.cross_entropy(net.output(net.body.layers[0](features).relu()), labels).backward()
        torch.nn.utils.clip_grad_norm_(net.parameters(), 0.3)
        optimizer.step()
        decay.step()
    for name, weights in run(tmp_path, task, options).network.weights.items():
        np.testing.assert_allclose(weights, net.state_dict()[name], atol=1e-5)


class Interrupted(CrossEntropy):
    """It has a parameter and a buffer of its own, and stops at a given batch."""

    def __init__(self, stop=math.inf):
        super().__init__(np.arange(CLASSES))
        self.stop, self.calls, self.shift = stop, 0, torch.nn.Parameter(torch.zeros(CLASSES))
        self.register_buffer("seen", torch.zeros(()))

    def forward(self, logits, batch):
        self.calls += 1
        if self.calls > self.stop:
            raise KeyboardInterrupt
        self.seen += self.training
        return super().forward(logits + self.shift, batch)


@pytest.mark.parametrize("network", [TDNN, NORMALISED], ids=["utterances", "frames"])
@pytest.mark.parametrize(
    "changes", [{}, {"schedule": "halving"}, {"optimizer": "muon", "keep": "last", "average": 3}], ids=str
)
def test_a_run_that_is_stopped_again_and_again_equals_an_unbroken_one(network, changes, tmp_path, monkeypatch):
    monkeypatch.setattr(trainer, "_SECONDS_BETWEEN_CHECKPOINTS", 0)
    options = dataclasses.replace(QUICK, buffer_frames=300, weight_decay=0.1, **changes)
    augment = Augmenter(AugmentOptions(tempo=0.2, time_masks=2), Pipeline(None, DIMENSION, CmvnOptions()))

    def attempt(folder, objective):
        task = Task(dataclasses.replace(network, dropout=0.2), CLASSES, objective, Noisy(40), Noisy(9, 1), augment)
        return run(tmp_path / folder, task, options)

    whole, resumed, stops = attempt("whole", Interrupted()), None, 0
    while resumed is None and stops < 30:
        try:
            resumed = attempt("broken", Interrupted(stop=7))
        except KeyboardInterrupt:
            stops += 1
    assert stops >= 3 and timeless(resumed.curves) == timeless(whole.curves) and whole.objective["shift"].any()
    np.testing.assert_equal((resumed.network.weights, resumed.objective), (whole.network.weights, whole.objective))


@pytest.mark.parametrize("shape", [(8, 24), (24, 8), (1, 5)])
def test_muon_keeps_a_matrixs_singular_vectors_and_levels_its_values(shape):
    left, _, right = torch.linalg.svd(torch.randn(shape, generator=torch.manual_seed(0)), full_matrices=False)
    levelled = left.T @ orthogonalised(left * torch.logspace(2, 0.5, min(shape)) @ right) @ right.T
    torch.testing.assert_close(levelled, levelled.diag().diag(), atol=1e-3, rtol=0)
    assert 0.6 < levelled.diag().min() <= levelled.diag().max() < 1.3


def test_an_average_is_the_mean_of_the_last_epochs_weights(tmp_path):
    def weights(epochs, average=1):
        options = dataclasses.replace(
            QUICK, epochs=epochs, average=average, keep="last", schedule="exponential", final_rate=1.0
        )
        return launcher(tmp_path).run(train, TDNN, options).network.weights["output.weight"]

    np.testing.assert_allclose(weights(4, 3), np.mean([weights(epochs) for epochs in (2, 3, 4)], axis=0), atol=1e-6)
    with pytest.raises(UsageError, match="--average"):
        FitOptions(average=2)


def test_a_damaged_checkpoint_starts_again_and_seeds_differ(tmp_path):
    first = launcher(tmp_path).run(train, TDNN, QUICK)
    (tmp_path / "scratch/network.h5").write_bytes(b"cut")
    np.testing.assert_equal(launcher(tmp_path).run(train, TDNN, QUICK).network.weights, first.network.weights)
    other = launcher(tmp_path).run(train, TDNN, dataclasses.replace(QUICK, seed=1))
    assert not np.allclose(other.network.weights["output.weight"], first.network.weights["output.weight"])


@pytest.mark.parametrize(
    ("network", "prototypes", "cmd"),
    [(TDNN, 0, "run.pl"), (NORMALISED, 6, "run.pl"), pytest.param(TDNN, 0, "slurm.pl", marks=needs_slurm)],
    ids=["utterances", "batch statistics", "slurm"],
)
def test_two_processes_train_as_one_does(network, prototypes, cmd, tmp_path, monkeypatch):
    monkeypatch.setenv("GLOO_SOCKET_IFNAME", "lo") if cmd == "slurm.pl" else None
    options = dataclasses.replace(QUICK, optimizer="sgd", buffer_frames=500)
    alone = launcher(tmp_path / "one").run(train, network, options, prototypes)
    shared = launcher(tmp_path / "two", 2, cmd).run(train, network, options, prototypes)
    assert len(list((tmp_path / "two/log").glob("train.*.log"))) == 2
    for name, weights in alone.network.weights.items():
        if not name.endswith("num_batches_tracked"):
            np.testing.assert_allclose(shared.network.weights[name], weights, atol=1e-4)
    for ours, theirs in zip(timeless(shared.curves), timeless(alone.curves), strict=True):
        assert ours == pytest.approx(theirs, abs=1e-3)


def test_only_a_buffer_is_read_at_a_time(tmp_path, monkeypatch):
    monkeypatch.setattr(trainer, "_NORMALISING_FRAMES", 100)
    source = Noisy(60)
    task = Task(TDNN, CLASSES, CrossEntropy(np.arange(CLASSES)), source)
    run(tmp_path, task, dataclasses.replace(QUICK, buffer_frames=200, epochs=1))
    assert source.largest_load <= 200 + source.lengths.max() < source.lengths.sum() / 5


class Scripted(CrossEntropy):
    measure = "wer"

    def __init__(self, rates):
        super().__init__(np.arange(CLASSES))
        self.rates, self.weights = rates, []

    def judge(self, net, epoch):
        self.weights.append(net.stored().weights)
        return {"dev_wer": self.rates[epoch]}


@pytest.mark.parametrize(("keep", "kept"), [("best", 4), ("last", 6)])
def test_halving_follows_dev_and_then_stops(keep, kept, tmp_path):
    objective = Scripted([9, 8, 8.5, 7, 7, 7.5, 1, 1])
    options = dataclasses.replace(QUICK, epochs=8, schedule="halving", final_rate=0.2, keep=keep)
    trained = run(tmp_path, Task(TDNN, CLASSES, objective, Noisy(5)), options)
    assert [row["learning_rate"] / 0.02 for row in trained.curves] == [1, 1, 1, 0.5, 0.5, 0.25]
    assert trained.epoch == kept
    np.testing.assert_equal(trained.network.weights, objective.weights[kept - 1])


def test_one_cycle_rises_and_falls():
    rates = np.array([Standing(epoch).rate(FitOptions(100, learning_rate=1.0), 0) for epoch in range(101)])
    assert rates[[0, 10, 100]] == pytest.approx([0.01, 1, 0.01])
    assert (np.diff(rates[:11]) > 0).all() and (np.diff(rates[10:]) < 0).all()


class Poisoned(Interrupted):
    def forward(self, logits, batch):
        sums = super().forward(logits, batch)
        return sums | {"loss": sums["loss"] * (math.nan if self.calls % self.every == 0 else 1)}


def test_no_nan_reaches_the_weights(tmp_path):
    objective = Poisoned()
    objective.every, task = 4, Task(NORMALISED, CLASSES, objective, Noisy(40))
    trained = run(tmp_path, task, QUICK)
    assert all(np.isfinite(each).all() for each in trained.network.weights.values())
    assert all(row["skipped_batches"] and math.isfinite(row["train_loss"]) for row in trained.curves)
    objective.every = 1
    with pytest.raises(FenoneError, match="Lower --learning-rate"):
        run(tmp_path, task, QUICK)


def test_a_missing_device_is_named(tmp_path):
    with pytest.raises(UsageError, match="--device is cuda:99"):
        dataclasses.replace(launcher(tmp_path), device=DeviceOptions("cuda:99")).run(train, TDNN, QUICK)
