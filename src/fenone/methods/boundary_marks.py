"""Phone boundaries as times, from any source: CTM, .phn files, TextGrids, our table, alignments or a decode."""

import math
from collections import Counter
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from fenone.base.errors import FenoneError
from fenone.corpus.datadir import DataDir
from fenone.corpus.segments import parse_segment
from fenone.features.pipeline import Pipeline
from fenone.hmm.hmms import enters_phone
from fenone.io.formats import manifest_path
from fenone.io.phone_times import by_id, files_under, ids_of, read_phn, read_phone_times, read_tier
from fenone.io.textgrid import Interval
from fenone.methods.boundary_options import MarkOptions
from fenone.scoring.boundaries import Agreement

_SAME_TIME = 0.0025  # seconds: files round their times, so a phone's end may miss the next one's start
_EDGE = 0.03  # seconds: sources differ by up to a window on where an utterance ends


@dataclass(frozen=True)
class Marks:
    """One utterance's boundaries, in seconds and in order."""

    times: np.ndarray
    seconds: float = math.inf  # its length, if the source gives it

    @classmethod
    def of(cls, intervals: Iterable[Interval], seconds: float = math.inf) -> "Marks":
        times = np.unique([time for each in intervals for time in (each.start, each.end)])
        return cls(times[np.diff(times, prepend=-np.inf) > _SAME_TIME], seconds)

    def inner(self, seconds: float = math.inf) -> np.ndarray:
        """Without the start and the end of the utterance, which anyone can find."""
        return self.times[(self.times > _EDGE) & (self.times < min(self.seconds, seconds) - _EDGE)]

    def edges(self) -> list[float]:
        """With the start and the end of the utterance."""
        return [0.0, *self.times.tolist(), self.seconds]

    def agreement(self, found: "Marks", tolerance: float) -> Agreement:
        return Agreement.of(self.inner(found.seconds), found.inner(self.seconds), tolerance)


@dataclass(frozen=True)
class Clock:
    """The boundary before a frame lies midway between the centres of its window and of the one before."""

    shift: float
    offset: float

    @classmethod
    def of(cls, pipeline: Pipeline, data_dir: Path | None = None) -> "Clock":
        shift = pipeline.frame_shift(data_dir)
        if pipeline.frontend is None:  # Kaldi's default window
            return cls(shift, max(0.025 - shift, 0) / 2)
        framing = pipeline.frontend.framing
        return cls(shift, (framing.window_size / framing.sample_frequency - shift) / 2 if framing.snip_edges else 0)

    def marks(self, frames: np.ndarray, count: int) -> Marks:
        return Marks(frames * self.shift + self.offset, count * self.shift + 2 * self.offset)

    def frames(self, marks: Marks, count: int) -> np.ndarray:
        times = marks.inner(count * self.shift + 2 * self.offset)
        frames = np.unique(np.rint((times - self.offset) / self.shift).astype(np.int64))
        return frames[(frames > 0) & (frames < count)]


def is_model_labelled(path: Path) -> bool:
    return any(manifest_path(path, kind).is_file() for kind in ("alignments", "lattices"))


def _searched(directory: Path, data_dir: Path | None) -> dict[str, Marks]:
    """From alignments, or from the best paths of a scored decode."""
    from fenone.system.archives import alignments_in, lattices_in  # these import numba
    from fenone.system.model import load_model
    from fenone.system.score import chosen_weights

    if manifest_path(directory, "alignments").is_file():
        model = load_model(directory)
        paths = alignments_in(directory, model)
    else:
        model, weights = load_model(directory.absolute().parent), chosen_weights(directory)
        paths = (
            (key, lattice.best_path(1 / weights.lm_weight, weights.word_penalty).labels)
            for key, lattice in lattices_in(directory, model)
        )
    clock = Clock.of(model.pipeline, data_dir)
    return {key: clock.marks(np.flatnonzero(enters_phone(labels)), len(labels)) for key, labels in paths}


def _of_utterances(found: Mapping[str, Marks], data: DataDir) -> dict[str, Marks]:
    """Each utterance's own marks, or its stretch of its recording's, which may go by the audio file's name."""
    caseless, matched = {key.casefold(): marks for key, marks in found.items()}, {}
    audio = {key: ids_of(Path(entry)) for key, entry in data.tables.get("wav.scp", {}).items() if entry}
    users = Counter(name for names in audio.values() for name in names)

    def named(*names: str) -> Marks | None:
        return next((each for name in names if (each := found.get(name) or caseless.get(name.casefold()))), None)

    for utterance in data.utt2spk:
        recording = data.recording_of(utterance)
        if own := named(utterance):
            matched[utterance] = own
        elif whole := named(recording, *(name for name in audio.get(recording, ()) if users[name] == 1)):
            try:
                part = parse_segment(data.tables.get("segments", {}).get(utterance, f"{recording} 0 -1"))
            except ValueError as error:
                raise FenoneError(f"'{utterance}' {error}", data.path / "segments", remedy="Correct it") from None
            matched[utterance] = Marks(whole.times - part.start, min(whole.seconds, part.end) - part.start)
    return matched


def _read_one(path: Path, options: MarkOptions) -> Marks:
    return Marks.of(
        *read_phn(path, options.phn_rate) if path.suffix.lower() == ".phn" else read_tier(path, options.tier)
    )


def read_marks(path: Path, options: MarkOptions, data: DataDir | None = None) -> dict[str, Marks]:
    """By utterance; with `data`, by those of its utterances that the source has."""
    suffixes = ".textgrid", ".phn"
    if is_model_labelled(path):
        found = _searched(path, data.path if data else None)
    elif path.is_dir() or path.suffix.lower() in suffixes:
        files = by_id(files_under(path, suffixes) if path.is_dir() else [path])
        found = {key: _read_one(file, options) for key, file in files.items()}
    else:
        phones = read_phone_times(path).items()
        found = {key: Marks.of(own, math.inf if own[-1].text else own[-1].end) for key, own in phones}
    if not found:
        remedy = "Give CTM, a folder of TextGrids or .phn files, alignments, or a scored decode"
        raise FenoneError("it holds no phone times", path, remedy=remedy)
    return found if data is None else _of_utterances(found, data)
