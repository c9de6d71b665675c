"""Train, dev and test data directories from a list of a corpus's utterances."""

import itertools
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

from fenone.base.errors import FenoneError
from fenone.base.log import log
from fenone.corpus.datadir import DataDir, read_data_dir

_AUDIO_SUFFIXES = (".wav", ".WAV", ".flac", ".opus", ".sph", ".ogg", ".mp3")


@dataclass(frozen=True)
class Utterance:
    id: str
    speaker: str
    audio: Path
    text: str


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


def _has_utterances(directory: Path, utt2spk: Mapping[str, str]) -> bool:
    """If it has just these, its features may still be right, and their own step will judge that."""
    try:
        return read_data_dir(directory, only=()).utt2spk == utt2spk
    except FenoneError:
        return False


def write_sets(directory: Path, sets: Mapping[str, Iterable[Utterance]]) -> None:
    for name, members in sets.items():
        utterances = sorted(members, key=lambda each: each.id)
        if not utterances:
            raise FenoneError(f"the corpus has nothing for the set '{name}'", remedy="Check that it is complete")
        tables = {
            "utt2spk": {each.id: each.speaker for each in utterances},
            "wav.scp": {each.id: str(each.audio) for each in utterances},
            "text": {each.id: each.text for each in utterances},
        }
        if len(tables["text"]) < len(utterances):
            twice = next(a.id for a, b in itertools.pairwise(utterances) if a.id == b.id)
            raise FenoneError(f"the corpus has '{twice}' twice", remedy="Remove one of them")
        data = DataDir(directory / name, tables)
        data.write(data.path, keep_others=_has_utterances(data.path, data.utt2spk))
        log.info(f"{data.path}: {len(utterances)} utterances, {len(data.speakers())} speakers")
