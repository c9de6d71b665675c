"""A trained quantiser, and how much its prototypes tell about labels."""

from pathlib import Path

import numpy as np

from fenone.base.errors import FenoneError
from fenone.base.records import record
from fenone.features.pipeline import Pipeline
from fenone.io import store
from fenone.nnet.batches import Example, windows
from fenone.nnet.network import Network
from fenone.training.material import Material

QUANTIZER_FILE = "quantizer.h5"

_SAMPLE_FRAMES = 100_000


@record
class Quantizer:
    pipeline: Pipeline
    network: Network

    def log_posteriors(self, features: np.ndarray) -> np.ndarray:
        """One utterance's [frames, prototypes]."""
        return self.network.module.infer(features, "log_posteriors")

    def save(self, directory: Path) -> None:
        store.save(directory / QUANTIZER_FILE, "quantizer", self)


def load_quantizer(directory: Path) -> Quantizer:
    if not (directory / QUANTIZER_FILE).is_file():
        raise FenoneError(f"{QUANTIZER_FILE} is missing", directory, remedy="Run steps/train_dnnvq.sh")
    quantizer = store.load(directory / QUANTIZER_FILE, "quantizer")
    if not isinstance(quantizer, Quantizer):
        raise FenoneError("the quantiser is damaged", directory / QUANTIZER_FILE, remedy="Train it again")
    return quantizer


def compare_with_k_means(
    quantizer: Quantizer, train: Material, held_out: Material, class_of: np.ndarray
) -> dict[str, float]:
    """Bits of mutual information, and prototypes in use. k-means gets the network's input and as many prototypes."""
    from sklearn.cluster import MiniBatchKMeans
    from sklearn.metrics import mutual_info_score

    network, measured = quantizer.network, held_out.sample(_SAMPLE_FRAMES)

    def inputs(examples: list[Example]) -> np.ndarray:
        scaled = ((each.features - network.weights["mean"]) / network.weights["deviation"] for each in examples)
        frames = np.concatenate([windows(x, np.arange(len(x)), 0, len(x), network.options) for x in scaled])
        return frames.reshape(len(frames), -1)

    fitted = inputs(train.sample(_SAMPLE_FRAMES))
    k_means = MiniBatchKMeans(min(network.num_outputs, len(fitted)), batch_size=4096, random_state=0).fit(fitted)
    labels = class_of[np.concatenate([each.labels for each in measured if each.labels is not None])]
    chosen = {
        "dnnvq": np.concatenate([quantizer.log_posteriors(each.features).argmax(axis=1) for each in measured]),
        "k_means": k_means.predict(inputs(measured)),
    }
    figures = {"label_entropy": round(mutual_info_score(labels, labels) / np.log(2), 4)}
    for name, prototypes in chosen.items():
        figures[f"{name}_information"] = round(mutual_info_score(labels, prototypes) / np.log(2), 4)
        figures[f"{name}_in_use"] = len(np.unique(prototypes))
    return figures
