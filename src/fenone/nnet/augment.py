"""New utterances from old, made on the features so that each epoch can have its own."""

import dataclasses

import numpy as np

from fenone.base.log import warn_once
from fenone.features.options import FbankOptions
from fenone.features.pipeline import Pipeline
from fenone.features.spectrum import hertz, mel
from fenone.nnet.batches import Example
from fenone.nnet.options import AugmentOptions


def _interpolated(rows: np.ndarray, positions: np.ndarray) -> np.ndarray:
    below = positions.astype(np.int64)
    share = (positions - below).astype(np.float32)[:, None]
    return rows[below] * (1 - share) + rows[np.minimum(below + 1, len(rows) - 1)] * share


def stretched(example: Example, factor: float) -> Example:
    """Spoken `factor` times as fast. Each new frame has the label of the nearest old one."""
    frames = len(example.features)
    positions = np.linspace(0, frames - 1, max(1, round(frames / factor)))
    labels = None if example.labels is None else example.labels[np.rint(positions).astype(np.int64)]
    return Example(example.name, _interpolated(example.features, positions), labels)


def warp_matrix(fbank: FbankOptions, factor: float) -> np.ndarray:
    """[columns, columns], which moves what a filterbank has at f Hz to `factor` * f. Energy stays."""
    bins = fbank.num_mel_bins
    centres = np.linspace(mel(fbank.low_freq), mel(fbank.top_frequency), bins + 2)[1:-1]
    positions = np.interp(mel(hertz(centres) / factor), centres, np.arange(bins))
    matrix, first = np.eye(bins + fbank.use_energy, dtype=np.float32), int(fbank.use_energy and not fbank.htk_compat)
    matrix[first : first + bins, first : first + bins] = _interpolated(np.eye(bins, dtype=np.float32), positions).T
    return matrix


class Augmenter:
    """For the output of `pipeline`. Deltas are warped and masked as the columns that they come from."""

    def __init__(self, options: AugmentOptions, pipeline: Pipeline) -> None:
        self._options, frontend, projected = options, pipeline.frontend, pipeline.matrix is not None
        self._columns = -1 if projected else pipeline.input_dimension
        self._fbank = frontend if isinstance(frontend, FbankOptions) and not projected else None
        if self._fbank is None and (options.warp or options.speed):
            warn_once("these are no filterbank features of ours, so --warp and --speed leave their frequencies alone")

    def __call__(self, example: Example, random: np.random.Generator) -> Example:
        options = self._options
        if options == AugmentOptions():
            return example
        speed, tempo, warp = 1 + random.uniform(-1, 1, 3) * (options.speed, options.tempo, options.warp)
        example = stretched(example, speed * tempo)
        frames, width = example.features.shape
        columns = width if self._columns < 0 else self._columns
        features: np.ndarray = example.features.reshape(-1, columns)
        if self._fbank is not None and speed * warp != 1:
            features = features @ warp_matrix(self._fbank, speed * warp)
        features = features.reshape(frames, -1, columns)
        mean = features.mean(axis=0)

        def span(size: int, most: int) -> slice:
            length = random.integers(min(most, size // 2) + 1)
            start = random.integers(size - length + 1)
            return slice(start, start + length)

        for _ in range(options.frequency_masks):
            band = span(columns, options.frequency_mask_width)
            features[:, :, band] = mean[:, band]
        for _ in range(int(options.time_masks * frames / 100 + random.random())):
            features[span(frames, options.time_mask_width)] = mean
        return dataclasses.replace(example, features=features.reshape(frames, width))
