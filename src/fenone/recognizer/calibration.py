"""Learn where true phone times put boundaries, from TextGrids or from the training data's CTM."""

import dataclasses
from collections.abc import Iterator, Sequence
from pathlib import Path

from fenone.base.errors import FenoneError
from fenone.base.log import log
from fenone.corpus.datadir import read_data_dir
from fenone.corpus.folder import find_recordings, read_transcript
from fenone.io.phone_times import read_phone_times, read_tier
from fenone.io.textgrid import Interval
from fenone.recognizer.forced import ForcedAligner
from fenone.recognizer.package import Package
from fenone.recognizer.sound import hear
from fenone.recognizer.timing import Timing, learn_timing

Example = tuple[Path, str, Sequence[Interval]]  # audio, transcript and phones

_RECORDINGS = 400
_FEWEST_BOUNDARIES = 50
_SILENCES = ("", "sil", "sp", "pau", "h#", "<p:>")


def _from_folder(folder: Path) -> Iterator[Example]:
    marked = [each for each in find_recordings(folder) if each.textgrid]
    for each in marked[:: len(marked) // _RECORDINGS + 1]:
        assert each.transcript and each.textgrid
        text = " ".join(turn.text for turn in read_transcript(each.transcript))
        yield each.audio, text, read_tier(each.textgrid, "")[0]


def _from_ctm(path: Path, data_dir: Path | None) -> Iterator[Example]:
    if data_dir is None:
        raise FenoneError("a CTM file needs the training data", path, remedy="Give --data, or a folder of TextGrids")
    data, times = read_data_dir(data_dir, "text", "wav.scp"), read_phone_times(path)
    files = {key: Path(entry) for key, entry in data.tables["wav.scp"].items() if key in times and key in data.utt2spk}
    keys = [key for key in files if "segments" not in data.tables and files[key].is_file()]
    yield from ((files[key], data.tables["text"][key], times[key]) for key in keys[:: len(keys) // _RECORDINGS + 1])


def calibrated(package: Package, times: Path, data_dir: Path | None) -> Package:
    def with_timing(timing: Timing) -> Package:
        return dataclasses.replace(package, settings=dataclasses.replace(package.settings, timing=timing))

    aligner, pairs = ForcedAligner(with_timing(Timing(0.0)), adapt=False), []
    for audio, text, true in _from_folder(times) if times.is_dir() else _from_ctm(times, data_dir):
        [found] = aligner.align([(hear(audio, package.frontend), text)])
        pairs.append((found.phones, [each for each in true if each.text.strip().lower() not in _SILENCES]))
    timing, count = learn_timing(pairs)
    if count < _FEWEST_BOUNDARIES:
        remedy = "Give a folder of recordings with TextGrids of words and phones, or a CTM file of training utterances"
        raise FenoneError(f"only {count} of its phone boundaries could be used", times, remedy=remedy)
    log.info(f"{times}: boundaries will follow its {count} true times, of {len(pairs)} recordings")
    return with_timing(timing)
