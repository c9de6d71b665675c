"""Utterances, cut into batches: of shuffled frames, or of whole utterances of like length."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from fenone.base.arrays import offsets_of, ranges
from fenone.nnet.options import FitOptions, NetworkOptions

NO_LABEL = -1

_STEP_MULTIPLE = 4  # torch prepares its matrix products once for each shape
_LENGTH_NOISE = 0.1  # so that an utterance meets others in each epoch


@dataclass(frozen=True)
class Example:
    name: str
    features: np.ndarray  # [frames, dimension]
    labels: np.ndarray | None = None  # [frames] whole numbers from 0


@dataclass(frozen=True)
class Batch:
    """One process's rows. A batch of frames has rows of one step."""

    inputs: np.ndarray  # [rows, steps, window, dimension]
    lengths: np.ndarray  # [rows] in steps
    frames: np.ndarray  # [rows, steps] each step's frame in its utterance; padding repeats the last
    labels: np.ndarray  # [rows, steps]; NO_LABEL in the padding
    examples: Sequence[Example]  # by row; empty in a batch of frames
    size: int  # the steps of all processes together


def windows(
    features: np.ndarray, centres: np.ndarray, first: np.ndarray | int, stop: np.ndarray | int, options: NetworkOptions
) -> np.ndarray:
    """The frames around each centre. Beyond an utterance's `first` and `stop` its edges repeat."""
    around = centres[..., None] + np.arange(-options.left_context, options.right_context + 1)
    return features.take(np.clip(around, first, stop - 1), axis=0).astype(np.float32, copy=False)


def _by_length(lengths: np.ndarray, options: FitOptions, least: int, random: np.random.Generator) -> list[np.ndarray]:
    noise = 0 if options.batch_order == "sorted" else _LENGTH_NOISE
    order = np.argsort(lengths * random.uniform(1 - noise, 1 + noise, len(lengths)), kind="stable")
    cuts, frames = [0], 0
    for count, length in enumerate(lengths[order].tolist(), 1):
        rows, frames = count - cuts[-1], frames + length
        full = rows >= options.batch_utterances if options.batch_utterances else frames >= options.batch_frames
        if full and min(rows, len(order) - count) >= least:
            cuts, frames = [*cuts, count], 0
    groups = np.split(order, cuts[1:])
    return [groups[index] for index in random.permutation(len(groups))] if noise else groups


class Batcher:
    """The batches of some examples. A seed gives the same batches for any number of processes that each can fill.

    With `centred`, every step is at the middle of its stride, as in a subsampled model; otherwise
    each utterance starts at a random frame of its first stride.
    """

    def __init__(
        self, examples: Sequence[Example], network: NetworkOptions, random: np.random.Generator, centred: bool
    ) -> None:
        self._examples, self._network, self._random, stride = examples, network, random, network.stride
        self._lengths = np.array([len(each.features) for each in examples])
        self._offsets = offsets_of(self._lengths)
        self._features = np.concatenate([each.features for each in examples])
        self._labels = np.concatenate(
            [np.full(len(each.features), NO_LABEL) if each.labels is None else each.labels for each in examples]
        ).astype(np.int64)
        self._starts = np.full(len(examples), stride // 2) if centred else random.integers(stride, size=len(examples))
        self._steps = -(-self._lengths // stride)
        self.size = int(self._steps.sum())

    def _batch(self, owners: np.ndarray, steps: np.ndarray, lengths: np.ndarray, size: int, whole: bool) -> Batch:
        first, stop = self._offsets[owners, None], self._offsets[owners + 1, None]
        centres = first + self._starts[owners, None] + self._network.stride * steps
        inputs = windows(self._features, centres, first[..., None], stop[..., None], self._network)
        centres = np.minimum(centres, stop - 1)
        labels = np.where(np.arange(centres.shape[1]) < lengths[:, None], self._labels[centres], NO_LABEL)
        examples = [self._examples[owner] for owner in owners] if whole else []
        return Batch(inputs, lengths, centres - first, labels, examples, size)

    def of_frames(self, options: FitOptions, rank: int, ranks: int) -> Iterator[Batch]:
        owners = np.arange(len(self._steps)).repeat(self._steps)
        steps = ranges(np.zeros_like(self._steps), self._steps)
        rows = max(options.batch_frames // self._network.stride, 2, ranks)
        order = self._random.permutation(self.size)
        for group in np.split(order, np.arange(1, self.size // rows) * rows):  # the last takes the remainder
            mine = group[rank::ranks]
            yield self._batch(owners[mine], steps[mine, None], np.ones(len(mine), np.int64), len(group), False)

    def of_utterances(self, options: FitOptions, rank: int, ranks: int) -> Iterator[Batch]:
        least = ranks if options.batch_utterances == 1 else max(2, ranks)
        for group in _by_length(self._lengths, options, least, self._random):
            mine, size = group[rank::ranks], int(self._steps[group].sum())
            padded = -(-self._steps[mine].max() // _STEP_MULTIPLE) * _STEP_MULTIPLE
            yield self._batch(mine, np.arange(padded), self._steps[mine], size, True)
