"""Phone boundaries of audio that has no transcript, as TextGrids or a table."""

import itertools
from collections.abc import Iterable, Iterator
from pathlib import Path

import numpy as np

from fenone.base.errors import FenoneError, UsageError, examples
from fenone.base.log import Progress, advance, log
from fenone.corpus.datadir import DataDir, read_data_dir
from fenone.features.extract import Extractor
from fenone.features.options import AudioOptions
from fenone.features.transforms import cmvn_stats
from fenone.io.phone_times import TABLE_COLUMNS, by_id, files_under, table_lines
from fenone.io.streams import is_input_pipe, open_output
from fenone.io.textgrid import Interval, TextGrid, Tier, write_textgrid
from fenone.methods.boundary_marks import Clock, Marks
from fenone.scoring.boundaries import peaks
from fenone.system.boundaries import Detector
from fenone.system.shards import blocks, read_shards

_AUDIO = (".wav", ".flac", ".sph", ".ogg", ".opus", ".mp3", ".aif", ".aiff", ".au")

Heard = tuple[str, np.ndarray, float | None]  # an utterance, the detector's input, and its seconds if they are known
Found = tuple[str, Marks, np.ndarray]  # with the boundaries' probabilities


def _as_data(source: Path) -> DataDir:
    """Each audio file is a speaker of its own."""
    if (source / "utt2spk").is_file():
        return read_data_dir(source, only=["wav.scp", "feats.scp", "cmvn.scp"])
    files = files_under(source, _AUDIO) if source.is_dir() else [source]
    if not files or not source.exists() or is_input_pipe(str(files[0])):
        raise FenoneError(
            "there is no audio", source, remedy="Give an audio file, a folder of them or a data directory"
        )
    paths = {key: str(path.absolute()) for key, path in by_id(files).items()}
    return DataDir(source, {"utt2spk": {key: key for key in paths}, "wav.scp": paths})


def _stored(data: DataDir, detector: Detector) -> Iterator[Heard]:
    detector.check_frontend(data.path)
    for block in blocks(read_shards(data.path, 1)[0], detector.pipeline, keep=False):
        yield from ((utterance, block.features[span], None) for utterance, span in block.spans())
        advance("utterances", len(block.utterances))


def _computed(data: DataDir, detector: Detector, audio: AudioOptions) -> Iterator[Heard]:
    if detector.pipeline.frontend is None:
        remedy = "Give a data directory with such features and their CMVN"
        raise FenoneError("the detector was trained on another program's features", data.path, remedy=remedy)
    data.require("wav.scp")
    listing = data.path / "wav.scp"
    extractor = Extractor(detector.pipeline.frontend, audio, listing, permissive=not listing.is_file())
    for utterances in data.speakers().values():
        own = dict(extractor.data_dir(data.subset(utterances)))
        stats = np.sum([cmvn_stats(each) for each in own.values()], axis=0)
        yield from ((key, detector.pipeline.apply(each, stats), extractor.seconds[key]) for key, each in own.items())
    reasons = examples((f"{key} ({reason})" for key, reason in extractor.skipped.items()), 3)
    if not extractor.seconds:
        raise FenoneError(f"no audio is usable: {reasons}", data.path, remedy="Convert it to WAV or FLAC")
    if extractor.skipped:
        log.warning(f"skipped {len(extractor.skipped)} of {len(data.utt2spk)} utterances: {reasons}")


def _segmented(data: DataDir, detector: Detector, threshold: float, audio: AudioOptions) -> Iterator[Found]:
    clock, stored = Clock.of(detector.pipeline, data.path), {"feats.scp", "cmvn.scp"} <= data.tables.keys()
    for utterance, features, seconds in _stored(data, detector) if stored else _computed(data, detector, audio):
        curve = detector.probabilities(features)
        frames = peaks(curve, threshold)
        marks = clock.marks(frames, len(curve))
        yield utterance, Marks(marks.times, seconds or marks.seconds), curve[frames]


def _write_table(output: str, found: Iterable[Found]) -> None:
    lines = (line for key, marks, sure in found for line in table_lines(key, marks.edges(), sure.tolist()))
    first = next(lines)  # so that bad input prints no header
    with open_output(output) as file:
        for line in itertools.chain(["\t".join(TABLE_COLUMNS), first], lines):
            file.write(f"{line}\n".encode())


def _grid_paths(data: DataDir, output: Path, overwrite: bool) -> dict[str, Path]:
    single = output.suffix.lower() == ".textgrid"
    if single and len(data.utt2spk) > 1:
        cause = f"a TextGrid holds one utterance, and there are {len(data.utt2spk)}"
        raise UsageError(cause, output, remedy="Name a folder for them")
    paths = {key: output if single else output / f"{key.replace('/', '_')}.TextGrid" for key in data.utt2spk}
    if not overwrite and (taken := next((path for path in paths.values() if path.exists()), None)):
        raise FenoneError("it exists, and may hold your own work", taken, remedy="Name another, or give --overwrite")
    return paths


def segment(
    detector: Detector, source: Path, output: str, threshold: float, audio: AudioOptions, overwrite: bool
) -> None:
    data = _as_data(source)
    found = _segmented(data, detector, threshold or detector.threshold, audio)
    with Progress("segmenting", len(data.utt2spk), "utterances"):
        if output == "-" or output.lower().endswith((".tsv", ".txt")):
            return _write_table(output, found)
        paths = _grid_paths(data, Path(output), overwrite)
        for utterance, marks, _ in found:
            intervals = [Interval(*each) for each in itertools.pairwise(marks.edges())]
            write_textgrid(paths[utterance], TextGrid(0.0, marks.seconds, [Tier("phones", intervals)]))
