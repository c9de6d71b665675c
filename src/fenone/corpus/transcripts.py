"""What is said in one recording, from a text file, a file of timed labels or a TextGrid."""

import math
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

from fenone.base import limits
from fenone.base.errors import FenoneError, examples
from fenone.io.text import read_lines
from fenone.io.textgrid import Interval, Tier, read_textgrid

TRANSCRIPT_SUFFIXES = (".txt", ".lab", ".textgrid")  # of several, the earlier kind is taken

_CLOCK = r"((?:\d{1,3}:){1,2}\d\d[.,]\d+)"
_IN_SECONDS = (
    re.compile(r"(\d{1,9}[.,]\d+)\s+(\d{1,9}[.,]\d+)(?:\s+(.*))?"),  # Audacity, WaveSurfer
    # The same from a spreadsheet, where whole seconds have no decimals.
    re.compile(r"(?=\S*[.,]|\S+\t\S*[.,]|\d{1,3}\t\d{1,3}\t)(\d{1,9}(?:[.,]\d+)?)\t(\d{1,9}(?:[.,]\d+)?)\t(.*)"),
    re.compile(rf"\[{_CLOCK} --> {_CLOCK}\]\s*(.*)"),  # Whisper
)
_FREQUENCIES = re.compile(r"\\\s+[-\d.,]+\s+[-\d.,]+")  # Audacity's line below a label of a spectral selection
_IN_TICKS = re.compile(r"(\d{1,15})\s+(\d{4,15})\s+(.*)")  # TIMIT's samples, HTK's 100 ns
_PAUSES = frozenset(("", "sil", "sp", "pau", "<sil>", "<eps>", "<p:>", "_", "#"))
# Names of tiers, the likeliest to hold the transcript first.
_SPOKEN = (r"utt(erance)?s?|sentences?|phrases?|transcript(ion)?s?|text|orth?o?(graphy)?|tx", r"words?|ort-mau")
_UNSPOKEN = re.compile(
    r"(.*\W)?(phon(e|eme)?s?|phonetic|segments?|syll(able)?s?|tones?|notes?|comments?|gloss(es)?|translations?|ft|mau)",
    re.IGNORECASE,
)
_PAUSE, _MARGIN, _LONG = 0.3, 0.1, 15.0  # seconds: what ends an utterance of timed words, and is kept around it


@dataclass(frozen=True)
class Turn:
    text: str
    start: float = 0.0
    end: float = math.inf
    speaker: str = ""  # if the file has several


def _seconds(text: str) -> float:
    return sum(60**place * float(part) for place, part in enumerate(reversed(text.replace(",", ".").split(":"))))


def _lines(path: Path) -> Iterator[tuple[int, str]]:
    words = 0
    for number, line in read_lines(path):
        if not _FREQUENCIES.fullmatch(line):
            times = 2 if line[0].isdigit() else 0
            words += max(len(line.split(None, limits.TRANSCRIPT.most + times)) - times, 1)
            if words > limits.TRANSCRIPT.most:
                raise limits.TRANSCRIPT.refusal("this transcript", path, number)
            yield number, line


def _labels(path: Path, lines: dict[int, str]) -> list[Interval] | None:
    """The intervals of a file of timed labels, or None for running text."""
    timed = {}
    for number, line in lines.items():
        if match := next(filter(None, (form.fullmatch(line) for form in _IN_SECONDS)), None):
            timed[number] = Interval(_seconds(match[1]), _seconds(match[2]), match[3] or "")
    if 2 * len(timed) <= len(lines) or (len(lines) == 1 and not re.search("\t|-->", "".join(lines.values()))):
        return None
    if odd := [number for number in lines if number not in timed or timed[number].end < timed[number].start]:
        cause = "in a file of timed labels, this line has no start and later end"
        raise FenoneError(cause, path, odd[0], remedy="Write START END TEXT, in seconds")
    return list(timed.values())


def _spoken(intervals: Sequence[Interval]) -> list[Interval]:
    return sorted(each for each in intervals if each.text.strip() not in _PAUSES and each.end > each.start)


def _turns(intervals: Sequence[Interval], speaker: str = "") -> list[Turn]:
    """Intervals of single words are joined into utterances, which end at pauses."""
    spoken = _spoken(intervals)
    if sum(len(each.text.split()) == 1 for each in spoken) < 0.9 * len(spoken):
        return [Turn(" ".join(each.text.split()), each.start, each.end, speaker) for each in spoken]
    groups: list[list[Interval]] = []
    for each in spoken:
        if groups:
            gap, length = each.start - groups[-1][-1].end, each.end - groups[-1][0].start
            if gap < _PAUSE and length < (_LONG if gap > 0 else 2 * _LONG):
                groups[-1].append(each)
                continue
        groups.append([each])
    turns = []
    for index, group in enumerate(groups):
        start, end = group[0].start, group[-1].end
        earliest = (groups[index - 1][-1].end + start) / 2 if index else 0.0
        latest = (end + groups[index + 1][0].start) / 2 if index + 1 < len(groups) else max(x.end for x in intervals)
        text = " ".join(word for each in group for word in each.text.split())
        turns.append(Turn(text, max(start - _MARGIN, earliest), min(end + _MARGIN, latest), speaker))
    return turns


def _kind_and_speaker(tier: Tier) -> tuple[str, str]:
    """Aligners name a tier `speaker - words`, and ELAN `words@speaker`."""
    if "@" in tier.name:
        kind, _, speaker = tier.name.partition("@")
    else:
        speaker, _, kind = tier.name.rpartition(" - ")
    return kind.strip(), speaker.strip() or tier.name.strip()


def _coincide(first: Tier, second: Tier) -> bool:
    """Whether two tiers describe the same speech, as speakers' tiers do not."""
    ours, theirs = _spoken(first.intervals), _spoken(second.intervals)
    shared, index = 0.0, 0
    for each in ours:
        while index < len(theirs) and theirs[index].end <= each.start:
            index += 1
        for other in theirs[index:]:
            if other.start >= each.end:
                break
            shared += min(each.end, other.end) - max(each.start, other.start)
    return shared > 0.8 * max(sum(each.end - each.start for each in tier) for tier in (ours, theirs))


def _chosen_tiers(path: Path, names: str) -> list[Tier]:
    tiers = [tier for tier in read_textgrid(path).tiers if not tier.points]
    listed, remedy = examples((f"'{tier.name}'" for tier in tiers), 8), "Name the transcript's tier with --tier"
    if names:
        wanted = {name.strip().casefold() for name in (names, *names.split(","))}
        named = [tier for tier in tiers if wanted & {tier.name.casefold(), _kind_and_speaker(tier)[0].casefold()}]
        if not named:
            raise FenoneError(f"it has no interval tier '{names}', only {listed or 'points'}", path, remedy=remedy)
        return named
    filled = [tier for tier in tiers if _spoken(tier.intervals)]
    for pattern in _SPOKEN:
        if named := [tier for tier in filled if re.fullmatch(pattern, _kind_and_speaker(tier)[0], re.IGNORECASE)]:
            return named
    left = [tier for tier in filled if not _UNSPOKEN.fullmatch(_kind_and_speaker(tier)[0])]
    if (filled and not left) or any(_coincide(a, b) for index, a in enumerate(left) for b in left[:index]):
        raise FenoneError(f"it is not clear which tier holds the transcript: {listed}", path, remedy=remedy)
    return left


def read_transcript(path: Path, tier: str = "") -> list[Turn]:
    """The text as it is written: one turn for a plain file, and one for each utterance of a file with times.

    `tier` names a TextGrid's tiers, with commas between them.
    """
    if path.suffix.lower() == ".textgrid":
        tiers = _chosen_tiers(path, tier)
        speakers = [_kind_and_speaker(each)[1] if len(tiers) > 1 else "" for each in tiers]
        turns = [turn for each, who in zip(tiers, speakers, strict=True) for turn in _turns(each.intervals, who)]
        return sorted(turns, key=lambda turn: turn.start)
    if labels := _labels(path, numbered := dict(_lines(path))):
        return _turns(labels)
    lines = list(numbered.values())
    ticks = [match for line in lines if (match := _IN_TICKS.fullmatch(line))]
    if lines and len(ticks) == len(lines) and (len(lines) > 1 or ticks[0][1] == "0"):
        lines = [each[3] for each in ticks if each[3] not in _PAUSES]
    words = " ".join(lines).split()
    # An id may come first, as in Kaldi's text. A file that is named after its first word or number keeps that.
    has_id = words[1:] and words[0] == path.stem and re.search(r"\D\d|\d\D|^0\d", path.stem)
    return [Turn(" ".join(words[1:] if has_id else words))]
