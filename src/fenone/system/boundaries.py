"""A detector of phone boundaries, and the penalty by which a model's search follows it."""

from pathlib import Path

import numpy as np

from fenone.base.errors import FenoneError
from fenone.base.records import record
from fenone.features.pipeline import Pipeline, check_same_frontend
from fenone.io import store
from fenone.jobs.cache import cache
from fenone.nnet.network import Network
from fenone.system.options import PenaltyOptions
from fenone.system.shards import Block, Shard, load_block

DETECTOR_FILE = "detector.h5"


@record
class Detector:
    pipeline: Pipeline
    network: Network  # its outputs are "no boundary" and "a phone begins on this frame"
    threshold: float

    def log_odds(self, features: np.ndarray) -> np.ndarray:
        """One utterance's log(P(boundary) / P(no boundary)), by frame."""
        logits = self.network.module.infer(features, "logits")
        return logits[:, 1] - logits[:, 0]

    def probabilities(self, features: np.ndarray) -> np.ndarray:
        return (1 + np.tanh(self.log_odds(features) / 2)) / 2

    def check_frontend(self, data_dir: Path) -> None:
        check_same_frontend(self.pipeline.frontend, data_dir, "the detector")

    def save(self, directory: Path) -> None:
        store.save(directory / DETECTOR_FILE, "detector", self)


def load_detector(path: Path) -> Detector:
    """Read a detector's file, or the one in a folder."""
    path = path if path.is_file() else path / DETECTOR_FILE
    if not path.is_file():
        raise FenoneError("there is no detector", path, remedy="Run steps/train_detector.sh, or stage boundary")
    detector = store.load(path, "detector")
    if not isinstance(detector, Detector) or detector.network.num_outputs != 2:
        raise FenoneError("the detector is damaged", path, remedy="Train it again")
    return detector


def _by_row(log_odds: np.ndarray, subsampling: int) -> np.ndarray:
    """A row's boundary stands for any between its middle frame and that of the row before, so it takes their best."""
    rows = -(-len(log_odds) // subsampling)
    frames = subsampling * np.arange(rows)[:, None] + subsampling // 2 - np.arange(subsampling)
    return log_odds.take(frames, mode="clip").max(axis=1)


@record
class BoundaryPenalty:
    """What is added to a path's log-likelihood on each frame, by whether a phone begins there.

    fixed        bias                                      at a phone's start
    adaptive     bias + scale * log(P(boundary) / P(none))  at a phone's start
    transitions  bias + log P(boundary)                    at a phone's start, and log P(none) on other frames
    """

    options: PenaltyOptions
    scale: float
    bias: float
    detector: Detector | None = None

    def __post_init__(self) -> None:
        if self.options.method != "fixed" and self.detector is None:
            raise ValueError("the penalty has no detector")

    def gains(self, log_odds: np.ndarray, subsampling: int = 1) -> np.ndarray:
        """[rows, 2] for staying in a phone and for entering one."""
        odds = _by_row(log_odds, subsampling).clip(-self.options.clip_odds, self.options.clip_odds)
        gains = np.zeros((len(odds), 2), np.float32)
        gains[:, 1] = self.scale * odds + self.bias
        if self.options.method == "transitions":
            gains -= np.logaddexp(0, odds)[:, None]  # log P(none); the scale is 1
        gains[0] = 0  # every path begins a phone here, and leaves none
        return gains

    def __str__(self) -> str:
        scale = f"scale {self.scale:g}, " if self.options.method == "adaptive" else ""
        return f"{self.options.method}, {scale}bias {self.bias:g}"


def block_gains(
    penalty: BoundaryPenalty | None, shard: Shard, block: Block, subsampling: int, keep: bool
) -> dict[str, np.ndarray]:
    """By utterance; none without a penalty. `keep` caches the detector's outputs for later passes over the block."""
    if penalty is None:
        return {}
    detector = penalty.detector

    def detect() -> np.ndarray:
        assert detector is not None
        own = load_block(shard.data, block.utterances, detector.pipeline)
        return np.concatenate([detector.log_odds(own.features[span]) for _, span in own.spans()])

    if not penalty.scale:
        odds = np.zeros(len(block.features), np.float32)
    else:
        odds = cache.get(("log odds", shard.data.path, shard.number, block.number), None, detect) if keep else detect()
    return {utterance: penalty.gains(odds[span], subsampling) for utterance, span in block.spans()}
