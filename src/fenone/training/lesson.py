"""What every method hands to the network trainer: data, a network, and how to train it."""

import dataclasses
from collections.abc import Sequence
from pathlib import Path

from fenone.base.errors import UsageError
from fenone.base.records import record
from fenone.features.options import CmvnOptions, DeltaOptions
from fenone.features.pipeline import Pipeline
from fenone.nnet.augment import Augmenter
from fenone.nnet.launch import Rank
from fenone.nnet.network import Network
from fenone.nnet.objective import Objective
from fenone.nnet.options import AugmentOptions, FitOptions, NetworkOptions
from fenone.nnet.trainer import Task, Trained, fit
from fenone.system.model import Model
from fenone.system.shards import plain_pipeline
from fenone.training.material import Material, read_material

_BUFFER_VALUES = 128_000_000  # a buffer of wide features, such as an encoder's, has fewer frames


@record
class Settings:
    """The options that every command which trains a network has."""

    cmvn: CmvnOptions
    deltas: DeltaOptions
    network: NetworkOptions
    fit: FitOptions
    augment: AugmentOptions

    def pipeline(self, data_dir: Path) -> Pipeline:
        deltas = self.deltas if self.deltas.delta_order else None
        return dataclasses.replace(plain_pipeline(data_dir, self.cmvn), deltas=deltas)


@record
class Lesson:
    """It can be stored, so it reaches training processes on other machines."""

    train: Material
    dev: Material | None
    settings: Settings
    start: Network | None = None  # to go on from

    def fit(self, rank: Rank, outputs: int, objective: Objective) -> Trained:
        settings = self.settings
        augment = Augmenter(settings.augment, self.train.pipeline)
        task = Task(self.start or settings.network, outputs, objective, self.train, self.dev, augment)
        most = _BUFFER_VALUES // self.train.pipeline.input_dimension
        return fit(rank, task, dataclasses.replace(settings.fit, buffer_frames=min(settings.fit.buffer_frames, most)))


def aligned_lesson(
    train: tuple[Path, Path],
    dev: tuple[Path, Path] | None,
    source: Model,
    settings: Settings,
    scratch: Path,
    start: Network | None = None,
    needed: Sequence[str] = (),
    transform_dir: Path | None = None,
) -> Lesson:
    """From (data directory, alignments by `source`).

    A network to `start` from keeps `source`'s features. So does one with transforms; dev's are beside its alignments.
    """
    if dev is None and settings.fit.schedule == "halving":
        raise UsageError("--schedule halving needs dev data", remedy="Give --dev-data and --dev-ali")
    pipeline = source.pipeline if start or transform_dir else settings.pipeline(train[0])
    material = read_material(train[0], pipeline, *needed).aligned(train[1], source, scratch / "train.labels")
    held_out = read_material(dev[0], pipeline).aligned(dev[1], source, scratch / "dev.labels") if dev else None
    if transform_dir:
        material = material.adapted(transform_dir)
        held_out = held_out.adapted(dev[1]) if dev and held_out else None
    return Lesson(material, held_out, settings, start)
