"""Alignments for features whose frames are further apart or closer, such as a pretrained encoder's."""

from pathlib import Path

import numpy as np

from fenone.base.errors import FenoneError
from fenone.features.options import FrontendOptions
from fenone.features.pipeline import Pipeline
from fenone.hmm.hmms import enters_phone, later_frame


def _centres(framing: FrontendOptions, frames: np.ndarray | int) -> np.ndarray:
    """In seconds."""
    first = framing.window_size if framing.snip_edges else framing.window_shift
    return (np.asarray(frames) * framing.window_shift + first / 2) / framing.sample_frequency


def fitted(name: str, labels: np.ndarray, frames: int, old: Pipeline, new: Pipeline, ali_dir: Path) -> np.ndarray:
    """An utterance's labels for its `frames` of `new`'s features: each takes that of the nearest old frame.

    With fewer frames, a state that held only one may be passed over.
    """
    if old.frontend and new.frontend and old.frame_shift() != new.frame_shift():
        source, target = old.frontend.framing, new.frontend.framing
        slack = max(old.frame_shift(), new.frame_shift()) + max(source.frame_length, target.frame_length) / 1000
        if abs(_centres(source, len(labels)) - _centres(target, frames)) <= slack:
            places = (_centres(target, np.arange(frames)) - _centres(source, 0)) / old.frame_shift()
            nearest = np.floor(places + 0.499).astype(np.int64).clip(0, len(labels) - 1)
            begins = np.diff(enters_phone(labels).cumsum()[nearest], prepend=0) > 0
            return (later_frame(labels[nearest]) - begins).astype(labels.dtype)
    elif len(labels) == frames:
        return labels
    cause = f"'{name}' has {len(labels)} frames here, and {frames} of features"
    raise FenoneError(cause, ali_dir, remedy="Use features of the same audio, or align these again")
