"""Timed words as CTM, JSON, subtitles and TextGrids."""

import html
import json
import textwrap
from collections.abc import Iterable, Iterator, Sequence

from fenone.io.textgrid import Interval, TextGrid, Tier, textgrid_lines
from fenone.recognizer.results import Phone, Transcript, Word

SUFFIXES = {"text": ".txt", "ctm": ".ctm", "json": ".json", "srt": ".srt", "vtt": ".vtt", "textgrid": ".TextGrid"}

# A subtitle ends at a pause, or when it is long.
_PAUSE, _SECONDS, _COLUMNS, _ROWS = 0.35, 6.0, 42, 2


def ctm_lines(key: str, items: Iterable[Word | Phone], channel: int = 1) -> Iterator[str]:
    for each in items:
        confidence = f" {each.confidence:.2f}" if isinstance(each, Word) and each.confidence is not None else ""
        start, end = round(each.start, 3), round(each.end, 3)
        yield f"{key} {channel} {start:.3f} {end - start:.3f} {each.text}{confidence}"


def tier(name: str, items: Iterable[Word | Phone]) -> Tier:
    return Tier(name, [Interval(each.start, each.end, each.text) for each in items])


def _rows(words: Sequence[Word]) -> list[str]:
    return textwrap.wrap(
        " ".join(word.text for word in words), _COLUMNS, break_long_words=False, break_on_hyphens=False
    )


def cues(words: Iterable[Word]) -> list[list[Word]]:
    groups: list[list[Word]] = []
    for word in words:
        near = groups and word.start - groups[-1][-1].end < _PAUSE and word.end - groups[-1][0].start <= _SECONDS
        if near and len(_rows([*groups[-1], word])) <= _ROWS:
            groups[-1].append(word)
        else:
            groups.append([word])
    return groups


def _clock(seconds: float, point: str) -> str:
    minutes, milliseconds = divmod(round(1000 * seconds), 60_000)
    return f"{minutes // 60:02}:{minutes % 60:02}:{milliseconds // 1000:02}{point}{milliseconds % 1000:03}"


def _subtitles(words: Iterable[Word], web: bool) -> Iterator[str]:
    yield from ("WEBVTT", "") * web
    for number, cue in enumerate(cues(words), 1):
        yield str(number)
        yield " --> ".join(_clock(time, "." if web else ",") for time in (cue[0].start, cue[-1].end))
        yield from (html.escape(row, quote=False) if web else row for row in _rows(cue))
        yield ""


def _json(key: str, file: str, transcript: Transcript) -> str:
    words = [vars(word) | {"confidence": round(word.confidence or 0, 3)} for word in transcript.words]
    fields = {"name": key, "file": file, "duration": round(transcript.duration, 4), "text": transcript.text}
    return json.dumps(fields | {"words": words}, ensure_ascii=False)


def transcript_lines(kind: str, key: str, file: str, transcript: Transcript, channel: int = 1) -> Iterable[str]:
    words = transcript.words
    if kind == "ctm":
        return ctm_lines(key, words, channel)
    if kind in ("srt", "vtt"):
        return _subtitles(words, kind == "vtt")
    if kind == "textgrid":
        confidences = Tier("confidence", [Interval(each.start, each.end, f"{each.confidence:.2f}") for each in words])
        return textgrid_lines(TextGrid(0.0, transcript.duration, [tier("words", words), confidences]))
    return [_json(key, file, transcript) if kind == "json" else transcript.text]
