"""A data directory cut into shards by speaker, and a shard's features in blocks of bounded size."""

import itertools
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from fenone.base import limits
from fenone.base.arrays import offsets_of
from fenone.base.errors import FenoneError
from fenone.base.records import record
from fenone.corpus.datadir import DataDir, read_data_dir
from fenone.features.options import CmvnOptions
from fenone.features.pipeline import Pipeline, read_frontend
from fenone.features.stored import read_stored, with_features
from fenone.features.transforms import transform
from fenone.jobs.cache import cache

Transforms = dict[str, np.ndarray]  # by speaker; one who has none is not adapted

_BLOCK_FRAMES = 40_000
_LARGEST = 1e17  # of a feature, so that its square fits a float32
_GUESSED_FRAMES = "1000"  # for an utterance, where utt2num_frames is missing


@record
class Shard:
    number: int  # from 1, as in ali.1.gz
    data: DataDir
    transforms: Transforms | None = None


@dataclass(frozen=True)
class Block:
    """Whole utterances, end to end, with each speaker's together."""

    number: int
    utterances: list[str]
    speakers: list[str]  # by utterance
    offsets: np.ndarray
    features: np.ndarray  # before any adaptation

    @property
    def nbytes(self) -> int:
        return self.features.nbytes

    def spans(self) -> Iterator[tuple[str, slice]]:
        return zip(self.utterances, itertools.starmap(slice, itertools.pairwise(self.offsets.tolist())), strict=True)

    def speaker_spans(self) -> Iterator[tuple[str, slice]]:
        first = 0
        for speaker, group in itertools.groupby(self.speakers):
            stop = first + len(list(group))
            yield speaker, slice(int(self.offsets[first]), int(self.offsets[stop]))
            first = stop

    def adapted(self, transforms: Transforms | None) -> np.ndarray:
        if not transforms:
            return self.features
        parts = [(self.features[span], transforms.get(speaker)) for speaker, span in self.speaker_spans()]
        return np.concatenate([part if matrix is None else transform(part, matrix) for part, matrix in parts])


def read_shards(data_dir: Path, count: int, *needed: str) -> list[Shard]:
    """Shards of the utterances that have features. Each must be in cmvn.scp and the `needed` tables."""
    data = with_features(read_data_dir(data_dir, only=("feats.scp", "cmvn.scp", "utt2num_frames", *needed)))
    data.require("cmvn.scp", *needed)
    for utterance, frames in data.tables.get("utt2num_frames", {}).items():
        if frames.isdecimal() and utterance in data.utt2spk:
            limits.UTTERANCE.check(int(frames[:99]), f"'{utterance}'", data_dir)
    return [Shard(number, part) for number, part in enumerate(data.split(count), 1)]


def plain_pipeline(data_dir: Path, cmvn: CmvnOptions) -> Pipeline:
    """The one that only normalises this directory's features."""
    data = with_features(read_data_dir(data_dir, only=["feats.scp"]))
    [(_, first)] = read_stored(data, "feats.scp", list(data.utt2spk)[:1])
    return Pipeline(read_frontend(data_dir), first.shape[1], cmvn)


def load_block(data: DataDir, utterances: list[str], pipeline: Pipeline, number: int = 0) -> Block:
    speakers = [data.utt2spk[utterance] for utterance in utterances]
    cmvn = dict(read_stored(data, "cmvn.scp", dict.fromkeys(speakers)))
    parts = []
    for utterance, stored in read_stored(data, "feats.scp", utterances):
        stats = cmvn[data.utt2spk[utterance]]
        limits.UTTERANCE.check(len(stored), f"'{utterance}'", data.path)
        if stored.shape[1] != pipeline.input_dimension or not len(stored):
            cause = f"'{utterance}' has the shape {stored.shape}, and {pipeline.input_dimension} columns are needed"
            raise FenoneError(cause, data.path / "feats.scp", remedy="Make all features with the model's options")
        if stats.shape != (2, stored.shape[1] + 1):
            raise FenoneError("it is not of these features", data.path / "cmvn.scp", remedy="Run compute_cmvn_stats.sh")
        with np.errstate(all="ignore"):
            parts.append(pipeline.apply(stored, stats))
        if not -_LARGEST < parts[-1].min() <= parts[-1].max() < _LARGEST:
            cause = f"the features of '{utterance}' or its speaker's statistics are damaged: values are out of range"
            raise FenoneError(cause, data.path, remedy="Compute the features and their CMVN again")
    return Block(number, utterances, speakers, offsets_of([len(part) for part in parts]), np.concatenate(parts))


def blocks(shard: Shard, pipeline: Pipeline, *, keep: bool = True) -> Iterator[Block]:
    """The shard's features, in an order that never changes. `keep` caches them for later passes."""
    data, groups, size = shard.data, list[list[str]](), _BLOCK_FRAMES
    frames = data.tables.get("utt2num_frames", {})
    for utterance in itertools.chain.from_iterable(data.speakers().values()):
        if size >= _BLOCK_FRAMES:
            groups.append([])
            size = 0
        groups[-1].append(utterance)
        size += int(count if (count := frames.get(utterance, "")).isdecimal() else _GUESSED_FRAMES)
    for number, group in enumerate(groups):

        def load(number: int = number, group: list[str] = group) -> Block:
            return load_block(data, group, pipeline, number)

        yield (
            cache.get(("features", data.path, shard.number, number), pipeline.fingerprint(), load) if keep else load()
        )
