"""Training a detector of phone boundaries, which sees no transcript."""

from collections.abc import Iterator, Mapping
from pathlib import Path

import numpy as np
import torch
from torch import Tensor

from fenone.base.errors import FenoneError, UsageError, examples
from fenone.base.log import log
from fenone.corpus.datadir import read_data_dir
from fenone.features.pipeline import Pipeline
from fenone.io.formats import write_manifest
from fenone.methods.boundary_marks import Clock, Marks, is_model_labelled, read_marks
from fenone.methods.boundary_options import MarkOptions
from fenone.nnet.batches import NO_LABEL, Batch
from fenone.nnet.launch import Launcher, Rank
from fenone.nnet.objective import Objective, Sums
from fenone.nnet.trainer import Trained
from fenone.scoring.boundaries import Agreement, peaks, targets
from fenone.system.boundaries import Detector
from fenone.training.lesson import Lesson, Settings
from fenone.training.material import Material, read_material

_THRESHOLDS = np.arange(4, 37) / 40
_THRESHOLD_WITHOUT_DEV = 0.35
_OVERSHOOT = 0.5  # seconds that labels may run past their audio, as a segment may


class SoftBoundaries(Objective):
    """Cross-entropy with `targets`. A frame's label counts the boundaries so far, so it survives a change of tempo."""

    def forward(self, logits: Tensor, batch: Batch) -> Sums:
        wanted = np.empty(batch.frames.shape, np.float32)
        for row, example in enumerate(batch.examples):
            assert example.labels is not None
            wanted[row] = targets(np.flatnonzero(np.diff(example.labels)) + 1, len(example.labels))[batch.frames[row]]
        goal, real = (torch.from_numpy(each).to(logits.device) for each in (wanted, batch.labels != NO_LABEL))
        odds = logits[..., 1] - logits[..., 0]
        return {"loss": torch.nn.functional.binary_cross_entropy_with_logits(odds, goal, real.float(), reduction="sum")}


def _fit_detector(rank: Rank, lesson: Lesson) -> Trained:
    return lesson.fit(rank, 2, SoftBoundaries())


def _labelled(
    data_dir: Path, source: Path, pipeline: Pipeline, options: MarkOptions, file: Path
) -> tuple[Material, dict[str, Marks]]:
    material, clock = read_material(data_dir, pipeline), Clock.of(pipeline, data_dir)
    marks = read_marks(source, options, read_data_dir(data_dir, only=["wav.scp"]))
    lengths = {name: count for name, count in zip(material.names, material.lengths, strict=True) if name in marks}
    seconds = {name: count * clock.shift + _OVERSHOOT for name, count in lengths.items()}
    if long := [name for name in lengths if marks[name].inner().max(initial=0) > seconds[name]]:
        remedy = "Check that they are of the same audio, in seconds or at --phn-rate"
        raise FenoneError(f"the phones of {examples(long)} run past their audio", source, remedy=remedy)

    def labels() -> Iterator[tuple[str, np.ndarray]]:
        for name, count in lengths.items():
            yield name, clock.frames(marks[name], count).searchsorted(np.arange(count), "right")

    material = material.with_labels(labels(), file, source)
    if not material.labels().any():
        raise FenoneError("it has no boundary inside an utterance", source, remedy="Give the times of phones")
    return material, marks


def _agreements(
    detector: Detector, dev: Material, marks: Mapping[str, Marks], thresholds: list[float], tolerance: float
) -> dict[float, Agreement]:
    clock, parts = Clock.of(detector.pipeline, dev.data.path), {each: list[Agreement]() for each in thresholds}
    for index in range(len(dev.names)):
        [example] = dev.load(np.array([index]))
        curve = detector.probabilities(example.features)
        for threshold in thresholds:
            found = clock.marks(peaks(curve, threshold), len(curve))
            parts[threshold].append(marks[example.name].agreement(found, tolerance))
    return {threshold: Agreement.total(each) for threshold, each in parts.items()}


def train_detector(
    train: tuple[Path, Path],
    dev: tuple[Path, Path] | None,
    settings: Settings,
    options: MarkOptions,
    threshold: float,
    tolerance: float,
    launcher: Launcher,
) -> None:
    """`train` and `dev` are each a data directory and its phone times. A `threshold` of 0 is chosen on dev."""
    if dev is None and settings.fit.schedule == "halving":
        raise UsageError("--schedule halving needs dev data", remedy="Give --dev-data")
    pipeline = settings.pipeline(train[0])
    material, _ = _labelled(*train, pipeline, options, launcher.scratch / "train.labels")
    held_out, marks = _labelled(*dev, pipeline, options, launcher.scratch / "dev.labels") if dev else (None, {})
    network = launcher.run(_fit_detector, Lesson(material, held_out, settings)).network
    detector, figures = Detector(pipeline, network, threshold or _THRESHOLD_WITHOUT_DEV), {}
    if dev and held_out:
        tried = _agreements(detector, held_out, marks, [threshold] if threshold else _THRESHOLDS.tolist(), tolerance)
        best = max(tried, key=lambda each: tried[each].accuracy)
        detector, measures = Detector(pipeline, network, best), tried[best].measures()
        figures = {"dev": measures, "tolerance": tolerance, "model_labelled": is_model_labelled(dev[1])}
        shown = ", ".join(f"{name} {value:.2f}" for name, value in measures.items())
        print(f"boundaries on dev{', model-labelled' * is_model_labelled(dev[1])}: {shown}")
    detector.save(launcher.directory)
    write_manifest(launcher.directory, "detector", threshold=detector.threshold, **figures)
    log.info(f"{launcher.directory}: {network.num_parameters} parameters, threshold {detector.threshold:g}")
