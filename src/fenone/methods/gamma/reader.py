"""A gamma model on a data directory."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np

from fenone.base.errors import FenoneError
from fenone.base.log import advance, log
from fenone.system.archives import read_transforms
from fenone.system.decode import with_transforms
from fenone.system.gamma import GammaLayer
from fenone.system.model import Model, load_model
from fenone.system.shards import Shard, blocks, read_shards


def load_gamma_model(path: Path) -> Model:
    model = load_model(path)
    if not isinstance(model.acoustic, GammaLayer):
        raise FenoneError("the model has no gamma layer", path, remedy="Put one over it with steps/make_gamma.sh")
    return model


def layer_of(model: Model, shard: Shard | None = None) -> GammaLayer:
    """The one for the shard's features, which may be adapted."""
    layer = model.speaker_independent if shard is None or shard.transforms is None else model.acoustic
    assert isinstance(layer, GammaLayer)
    return layer


def shards_for(model: Model, data_dir: Path, transform_dir: Path | None, count: int, *needed: str) -> list[Shard]:
    shards = read_shards(data_dir, count, *needed)
    model.check_frontend(data_dir)
    if transform_dir is not None:
        return with_transforms(shards, read_transforms(transform_dir))
    if model.unadapted is not None:
        log.warning("the model was trained with adaptation and is used without; --transform-dir does better")
    return shards


def utterances(shard: Shard, model: Model, keep: bool = False) -> Iterator[tuple[str, np.ndarray]]:
    """Each one's features, as the model reads them."""
    for block in blocks(shard, model.pipeline, keep=keep):
        features = block.adapted(shard.transforms)
        for utterance, span in block.spans():
            yield utterance, features[span]
            advance("utterances")


def row_of_frames(layer: GammaLayer, features: np.ndarray) -> np.ndarray:
    """The row of gammas that stands for each frame."""
    return np.arange(len(features)) // layer.subsampling
