"""Small problems for the network trainer. `train` is a shard function, so other processes import this module."""

import numpy as np

from fenone.jobs.options import JobOptions
from fenone.methods.dnnvq import MutualInformation
from fenone.methods.nfbg_options import QuantizerOptions
from fenone.nnet.batches import Example
from fenone.nnet.launch import Launcher
from fenone.nnet.objective import CrossEntropy
from fenone.nnet.options import DeviceOptions
from fenone.nnet.trainer import Task, fit

CLASSES, DIMENSION = 4, 6


class Noisy:
    """Runs of labels, each heard as its own mean with noise."""

    def __init__(self, count, seed=0):
        random, self.examples, self.largest_load = np.random.default_rng(seed), [], 0
        for number in range(count):
            labels = random.integers(CLASSES, size=random.integers(2, 9)).repeat(5)
            features = 2 * np.eye(DIMENSION)[labels] + random.normal(3, 0.7, (len(labels), DIMENSION))
            self.examples.append(Example(f"u{number}", features.astype(np.float32), labels))
        self.lengths = np.array([len(each.features) for each in self.examples])

    def load(self, indices):
        self.largest_load = max(self.largest_load, self.lengths[indices].sum())
        return [self.examples[index] for index in indices]


def train(rank, network, options, prototypes=0):
    classes = np.arange(CLASSES)
    objective = MutualInformation(classes, QuantizerOptions(prototypes)) if prototypes else CrossEntropy(classes)
    return fit(rank, Task(network, prototypes or CLASSES, objective, Noisy(40), Noisy(9, 1)), options)


def launcher(folder, processes=1, cmd="run.pl", precision="float32"):
    return Launcher(folder, folder / "scratch", DeviceOptions("cpu", processes, precision), JobOptions(1, cmd))
