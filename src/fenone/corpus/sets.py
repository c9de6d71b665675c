"""Train, dev and test data directories from a list of a corpus's utterances."""

import itertools
import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

from fenone.base.errors import FenoneError
from fenone.base.log import log
from fenone.corpus.datadir import DataDir, read_data_dir
from fenone.corpus.segments import Segment
from fenone.io.streams import scp_entry

_AUDIO_SUFFIXES = (".wav", ".WAV", ".flac", ".opus", ".sph", ".ogg", ".mp3")


@dataclass(frozen=True)
class Utterance:
    id: str
    speaker: str
    audio: Path | str  # a str is a pipe from the user's own wav.scp
    text: str
    span: Segment | None = None  # if it is part of a recording


def find_audio(stem: Path) -> Path:
    """The recording with this name, in whichever format the copy of the corpus has."""
    for suffix in _AUDIO_SUFFIXES:
        if (path := stem.with_name(stem.name + suffix)).is_file():
            return path.absolute()
    raise FenoneError(f"there is no audio file {stem.name}.*", stem.parent, remedy="Unpack the whole corpus again")


def require_files(corpus: Path, name: str, *needed: str) -> None:
    if missing := [each for each in needed if not (corpus / each).exists()]:
        raise FenoneError(f"{', '.join(missing)} is missing", corpus, remedy=f"Give --corpus the top folder of {name}")


def hold_out_dev(utterances: Sequence[Utterance]) -> dict[str, list[Utterance]]:
    """Dev is every tenth speaker in sorted order, from the tenth; with fewer speakers, the last."""
    speakers = sorted({each.speaker for each in utterances})
    dev = set(speakers[9::10] or speakers[-1:])
    return {
        name: [each for each in utterances if (each.speaker in dev) == (name == "dev")] for name in ("train", "dev")
    }


def _has_utterances(data: DataDir) -> bool:
    """If it has just these, its features may still be right, and their own step will judge that."""
    try:
        old = read_data_dir(data.path, only=())
    except FenoneError:
        return False
    return old.utt2spk == data.utt2spk and ("segments" in old.tables) == ("segments" in data.tables)


def _audio_tables(utterances: Sequence[Utterance]) -> dict[str, dict[str, str]]:
    spans = {each.id: each.span or Segment(each.id, 0, math.inf) for each in utterances}
    audio = {spans[each.id].recording: each.audio for each in utterances}
    tables = {"wav.scp": {key: each if isinstance(each, str) else scp_entry(each) for key, each in audio.items()}}
    if any(each.span for each in utterances):
        tables["segments"] = {
            key: f"{span.recording} {span.start:.3f} {f'{span.end:.3f}' if span.end < math.inf else -1}"
            for key, span in spans.items()
        }
    return tables


def write_sets(directory: Path, sets: Mapping[str, Iterable[Utterance]]) -> None:
    for name, members in sets.items():
        utterances = sorted(members, key=lambda each: each.id)
        if not utterances:
            raise FenoneError(f"the corpus has nothing for the set '{name}'", remedy="Check that it is complete")
        tables = {
            "utt2spk": {each.id: each.speaker for each in utterances},
            **_audio_tables(utterances),
            "text": {each.id: each.text for each in utterances},
        }
        if len(tables["text"]) < len(utterances):
            twice = next(a.id for a, b in itertools.pairwise(utterances) if a.id == b.id)
            raise FenoneError(f"the corpus has '{twice}' twice", remedy="Remove one of them")
        data = DataDir(directory / name, tables)
        data.write(data.path, keep_others=_has_utterances(data))
        log.info(f"{data.path}: {len(utterances)} utterances, {len(data.speakers())} speakers")
