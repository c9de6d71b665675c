"""A corpus as it is found, with what is wrong in it."""

import re
from dataclasses import dataclass, field
from pathlib import Path

from fenone.base.errors import FenoneError
from fenone.corpus.folder import as_id, as_text
from fenone.corpus.sets import Utterance

ONE_SPEAKER = "speaker"  # of a corpus that names none

_SETS = {
    **dict.fromkeys(("train", "training"), "train"),
    **dict.fromkeys(("dev", "devel", "development", "val", "valid", "validation"), "dev"),
    **dict.fromkeys(("test", "testing", "eval", "evaluation"), "test"),
}


@dataclass(frozen=True)
class Suspect:
    place: str
    reason: str  # the same for all of a kind
    detail: str = ""
    left_out: bool = False
    transcribed: bool = True  # else it is only half of an utterance, and no loss


@dataclass
class Corpus:
    description: str
    utterances: list[Utterance] = field(default_factory=list)
    sets: dict[str, str] = field(default_factory=dict)  # by id, where the corpus has sets of its own
    places: dict[str, str] = field(default_factory=dict)  # by id: the file, and the line or the time
    suspects: list[Suspect] = field(default_factory=list)

    def add(self, utterance: Utterance, place: str, set_name: str | None) -> None:
        self.utterances.append(utterance)
        self.places[utterance.id] = place
        if set_name:
            self.sets[utterance.id] = set_name


def set_named(name: str) -> str | None:
    return _SETS.get(name.strip().casefold())


def speaker_by_pattern(pattern: str, name: str, audio: Path | str) -> str:
    if (match := re.search(pattern, as_text(name))) is None or not (speaker := match[min(match.re.groups, 1)]):
        raise FenoneError(f"--speaker-pattern finds no speaker in '{name}'", audio, remedy="Correct the pattern")
    return as_id(speaker)


def with_speaker(speaker: str, key: str) -> str:
    """Kaldi's tools want an id to begin with its speaker."""
    return key if not speaker or key.startswith(f"{speaker}-") else f"{speaker}-{key}"
