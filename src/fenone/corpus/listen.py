"""The part of a data directory's survey that reads all of its audio."""

import math
from collections import Counter

from fenone.base.errors import FenoneError
from fenone.base.log import Progress, advance, log
from fenone.corpus.place import follower
from fenone.corpus.segments import parse_segment
from fenone.corpus.survey import Survey
from fenone.io.audio import read_audio

_SHORTEST = 0.025  # seconds: a frame of the usual features
_DROP = "or drop them with utils/fix_data_dir.sh --check-audio"


def _reject(survey: Survey, name: str, key: str, cause: str, kind: str, remedy: str) -> None:
    del survey.data.tables[name][key]
    survey.malformed.setdefault(name, {})[key] = cause
    survey.faults.add(f"'{key}': {cause}", survey.data.path / name, remedy=f"{remedy}; {_DROP}", kind=kind, example=key)


def survey_audio(survey: Survey) -> None:
    """Take the recordings and segments that can give no features out of the survey's data, as faults."""
    tables, follow = survey.data.tables, follower(survey.data.path) or str
    seconds, rates = dict[str, float](), Counter[int]()
    with Progress("reading audio", len(tables.get("wav.scp", ())), "recordings"):
        for key, entry in list(tables.get("wav.scp", {}).items()):
            advance("recordings")
            try:
                audio = read_audio(follow(entry))
                if audio.seconds < _SHORTEST:
                    raise FenoneError(f"too short ({audio.seconds:.3f} s)", entry, remedy="Record or copy it again")
            except FenoneError as error:
                _reject(
                    survey, "wav.scp", key, f"{error.file}: {error.cause}", error.cause.split(" (")[0], error.remedy
                )
            else:
                seconds[key] = audio.seconds
                rates[audio.rate] += 1
    for key, value in list(tables.get("segments", {}).items()):
        segment = parse_segment(value)
        if (length := seconds.get(segment.recording, math.inf)) < math.inf and not segment.fits(length):
            cause = f"its segment lies past the recording's {length:.2f} s"
            _reject(survey, "segments", key, cause, "past", "Give times in seconds")
        elif min(segment.end, length) - segment.start < _SHORTEST:
            _reject(survey, "segments", key, "its segment is shorter than a frame", "short", "Give times in seconds")
    if seconds:
        counts = ", ".join(f"{count} at {rate} Hz" for rate, count in rates.most_common())
        log.info(f"{survey.data.path}: {sum(seconds.values()) / 60:.1f} minutes of audio; recordings: {counts}")
