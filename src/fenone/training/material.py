"""A data directory as examples for the network trainer. Features stay in their archives, and labels in one file."""

import dataclasses
from collections.abc import Iterable, Iterator
from pathlib import Path

import numpy as np

from fenone.base.errors import FenoneError, examples
from fenone.base.log import log
from fenone.base.records import addition, record
from fenone.corpus.datadir import DataDir
from fenone.corpus.loss import check_loss
from fenone.features.pipeline import Pipeline
from fenone.features.stored import read_stored
from fenone.io.atomic import atomic_path
from fenone.jobs.cache import cache
from fenone.nnet.batches import Example
from fenone.system.archives import alignments_in, read_transforms
from fenone.system.model import Model
from fenone.system.retiming import fitted
from fenone.system.shards import Transforms, load_block, read_shards

_LABEL = np.dtype("<i4")


@record
class Material:
    data: DataDir
    pipeline: Pipeline
    names: tuple[str, ...]
    lengths: np.ndarray
    label_file: Path | None = None
    label_ends: np.ndarray | None = None  # where each utterance's labels end in it
    transforms: Transforms | None = addition()  # of the speakers, after the pipeline

    def labels(self) -> np.ndarray:
        """Of all frames, without reading them into memory."""
        assert self.label_file is not None
        return np.memmap(self.label_file, _LABEL, "r")

    def counts(self, num_labels: int) -> np.ndarray:
        labels = self.labels()
        parts = np.array_split(labels, 1 + len(labels) // 10_000_000)
        return np.sum([np.bincount(part, minlength=num_labels) for part in parts], axis=0)

    def _features(self, names: list[str]) -> dict[str, np.ndarray]:
        made_from = self.pipeline.fingerprint(), self.transforms is None
        found = {name: cache.find(("utterance", self.data.path, name), made_from) for name in names}
        if missing := sorted(name for name in names if found[name] is None):
            block = load_block(self.data, missing, self.pipeline)
            features = block.adapted(self.transforms)
            for name, span in block.spans():
                found[name] = cache.get(("utterance", self.data.path, name), made_from, features[span].copy)
        return found

    def load(self, indices: np.ndarray) -> list[Example]:
        names = [self.names[index] for index in indices]
        features, labels = self._features(names), None if self.label_file is None else self.labels()
        ends, loaded = self.lengths if self.label_ends is None else self.label_ends, []
        for name, length, end in zip(names, self.lengths[indices], ends[indices], strict=True):
            if len(features[name]) != length:
                cause = f"'{name}' has {len(features[name])} frames, and utt2num_frames gives {length}"
                raise FenoneError(cause, self.data.path / "feats.scp", remedy="Compute the features again")
            own = None if labels is None else np.array(labels[end - length : end])
            loaded.append(Example(name, features[name], own))
        return loaded

    def sample(self, frames: int) -> list[Example]:
        """Utterances from all over the data, with about so many frames together."""
        return self.load(np.arange(0, len(self.names), -(-int(self.lengths.sum()) // frames)))

    def thinned(self, most: int) -> "Material":
        """At most so many utterances, from all over the data, without labels."""
        step = -(-len(self.names) // most)
        return Material(self.data, self.pipeline, self.names[::step], self.lengths[::step], transforms=self.transforms)

    def with_labels(self, labelled: Iterable[tuple[str, np.ndarray]], path: Path, source: Path) -> "Material":
        """Those utterances that `source` gives a label a frame, which are written to `path`."""
        known, kept = set(self.names), dict[str, int]()
        with atomic_path(path) as temporary, temporary.open("wb") as file:
            for name, labels in labelled:
                if name in known and name not in kept:
                    file.write(labels.astype(_LABEL).tobytes())
                    kept[name] = len(labels)
        if not kept:
            raise FenoneError(f"it labels no utterance of {self.data.path}", source, remedy="Give the data it is of")
        if left := [name for name in self.names if name not in kept]:
            log.warning(
                f"{len(left)} of {len(known)} utterances are not in {source} and are left out: {examples(left)}"
            )
        # In the order of their names, so that nothing depends on the number of jobs that made the labels.
        names, ends = sorted(kept), dict(zip(kept, np.cumsum(list(kept.values())).tolist(), strict=True))
        lengths = np.array([kept[name] for name in names])
        label_ends = np.array([ends[name] for name in names])
        return Material(self.data, self.pipeline, tuple(names), lengths, path, label_ends, self.transforms)

    def adapted(self, transform_dir: Path) -> "Material":
        transforms = read_transforms(transform_dir)
        if transforms.keys().isdisjoint(self.data.speakers()):
            remedy = "Give the folder of steps/align_fmllr.sh or train_sat.sh on it"
            raise FenoneError(f"it has no speaker of {self.data.path}", transform_dir, remedy=remedy)
        return dataclasses.replace(self, transforms=transforms)

    def alignments(self, ali_dir: Path, model: Model) -> Iterator[tuple[str, np.ndarray]]:
        """Those of `model` that are of our utterances, with a label for each of our frames."""
        frames = dict(zip(self.names, self.lengths.tolist(), strict=True))
        for name, labels in alignments_in(ali_dir, model):
            if name in frames:
                yield name, fitted(name, labels, frames[name], model.pipeline, self.pipeline, ali_dir)

    def aligned(self, ali_dir: Path, model: Model, path: Path) -> "Material":
        """With the labels of `model`'s alignments."""
        kept = self.with_labels(self.alignments(ali_dir, model), path, ali_dir)
        lost = dict.fromkeys(sorted({*self.names} - {*kept.names}), f"no alignment in {ali_dir}")
        check_loss(lost, len(self.names), self.data.path, "Align this data")
        return kept


def read_material(data_dir: Path, pipeline: Pipeline, *needed: str) -> Material:
    """Every utterance that has features. Each must be in the `needed` tables."""
    pipeline.check_frontend(data_dir)
    data = read_shards(data_dir, 1, *needed)[0].data
    names, counts = tuple(sorted(data.utt2spk)), data.tables.get("utt2num_frames", {})
    lengths = {name: int(counts[name]) for name in names if counts.get(name, "").isdecimal()}
    unknown = [name for name in names if name not in lengths]
    lengths |= {name: len(stored) for name, stored in read_stored(data, "feats.scp", unknown)}
    return Material(data, pipeline, names, np.array([lengths[name] for name in names]))
