"""Align a folder of recordings: TextGrids, CTM files, and a report of what went wrong."""

import dataclasses
import hashlib
import math
import statistics
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from pathlib import Path

from fenone.base.errors import FenoneError, UsageError, examples
from fenone.base.log import Progress, advance, log
from fenone.corpus.folder import Recording, Turn, as_text, find_recordings, read_transcript
from fenone.io.atomic import new_backup_folder, staged_directory, write_lines
from fenone.io.cells import as_cell
from fenone.io.formats import VERSIONS, manifest_path, read_manifest, write_manifest
from fenone.io.textgrid import TextGrid, write_textgrid
from fenone.jobs.threads import map_on_threads
from fenone.recognizer.batches import by_speaker, heard_together
from fenone.recognizer.forced import SUSPECT, ForcedAligner, misfit
from fenone.recognizer.options import FileOptions
from fenone.recognizer.package import Package
from fenone.recognizer.results import Alignment, Passage
from fenone.recognizer.sound import Sound, hear
from fenone.recognizer.writers import ctm_lines, tier

_KIND = "aligned"
_COLUMNS = ("id", "status", "mismatch", "start", "end", "cause", "file", "transcript", "version")
_FEWEST_TO_COMPARE = 10
_DEVIATIONS, _ALWAYS_SUSPECT = 3.0, 0.3
_ALSO_LISTED = 10  # at most, and one passage in fifty


@dataclass
class _Outcome:
    """What is kept of a recording once its TextGrid is written."""

    recording: Recording
    passages: list[Passage] = field(default_factory=list)
    ctm: dict[str, str] = field(default_factory=dict)
    guessed: dict[str, tuple[str, ...]] = field(default_factory=dict)
    unknown: Counter[str] = field(default_factory=Counter)

    def fail(self, cause: str) -> None:
        self.passages.append(Passage("", math.nan, math.nan, None, cause))


def _within(sound: Sound, turn: Turn) -> Sound:
    start, stop = sound.frames.spans.mean(axis=1).searchsorted([turn.start, turn.end])
    return dataclasses.replace(sound, frames=sound.frames[start:stop])


class _Folder:
    def __init__(self, package: Package, staging: Path, options: FileOptions, tier_names: str, adapt: bool) -> None:
        self._aligner, self._frontend = ForcedAligner(package, adapt), package.frontend
        self._staging, self._options, self._tier_names = staging, options, tier_names

    def _write(self, outcome: _Outcome, sound: Sound, found: Sequence[tuple[str, Alignment]]) -> None:
        for _, each in found:
            outcome.passages += each.passages
            outcome.guessed |= each.guessed
            outcome.unknown.update(
                word for passage in each.passages for word in passage.text.split() if word in each.guessed
            )
        if found and all(each.failure for _, each in found):
            return
        tiers, recording = [], outcome.recording
        for speaker in dict.fromkeys([who for who, _ in found] or [""]):
            for level in ("words", "phones"):
                items = (item for who, each in found if who == speaker for item in getattr(each, level))
                tiers.append(tier(f"{speaker} - {level}" if speaker else level, items))
        write_textgrid(self._staging / f"{recording.name}.TextGrid", TextGrid(0.0, sound.duration, tiers))
        for level in ("words", "phones"):
            timed = sorted((item for _, each in found for item in getattr(each, level)), key=lambda item: item.start)
            outcome.ctm[level] = "\n".join(ctm_lines(recording.id, timed, max(self._options.channel, 0) + 1))

    def align(self, outcomes: Sequence[_Outcome]) -> None:
        """One speaker's recordings, unless their TextGrids name several."""
        turns: dict[str, list[Turn]] = {}

        def read(outcome: _Outcome) -> Sound:
            recording = outcome.recording
            if recording.transcript is None:
                raise FenoneError("it has no transcript: no .txt, .lab or .TextGrid file has its name")
            turns[recording.id] = read_transcript(recording.transcript, self._tier_names)
            return hear(recording.audio, self._frontend, None, self._options.channel)

        def failed(outcome: _Outcome, error: FenoneError) -> None:
            outcome.fail(error.cause if str(error.file) in ("None", str(outcome.recording.audio)) else str(error))
            advance("recordings")

        for held in heard_together(outcomes, read, failed):
            speakers: dict[object, list[tuple[int, Turn]]] = {}
            for number, (outcome, _) in enumerate(held):
                for turn in turns.pop(outcome.recording.id):
                    speakers.setdefault(turn.speaker and (number, turn.speaker), []).append((number, turn))
            found: list[list[tuple[str, Alignment]]] = [[] for _ in held]
            for own in speakers.values():
                alignments = self._aligner.align([(_within(held[number][1], turn), turn.text) for number, turn in own])
                for (number, turn), alignment in zip(own, alignments, strict=True):
                    found[number].append((turn.speaker, alignment))
            for (outcome, sound), alignments_of in zip(held, found, strict=True):
                self._write(outcome, sound, alignments_of)
                advance("recordings")


def _rows(outcomes: Sequence[_Outcome]) -> Iterator[tuple[str, Recording, Passage]]:
    """Failures, and then the worst fits. Where all fit rather badly the speech is hard, so fewer are suspect."""
    pairs = [(outcome.recording, passage) for outcome in outcomes for passage in outcome.passages]
    yield from (("failed", *pair) for pair in pairs if pair[1].mismatch is None)
    ranked = sorted((pair for pair in pairs if pair[1].mismatch is not None), key=lambda pair: -(pair[1].mismatch or 0))
    values, limit = [passage.mismatch or 0 for _, passage in ranked], SUSPECT
    if len(values) >= _FEWEST_TO_COMPARE:
        middle = statistics.median(values)
        deviation = 1.4826 * statistics.median(abs(value - middle) for value in values)
        limit = min(max(middle + _DEVIATIONS * deviation, SUSPECT), _ALWAYS_SUSPECT)
    left = min(math.ceil(len(ranked) / 50), _ALSO_LISTED)
    for (recording, passage), value in zip(ranked, values, strict=True):
        if value >= limit:
            yield "suspect", recording, dataclasses.replace(passage, problem=misfit(passage.text.split()))
        elif (left := left - 1) >= 0:
            yield "ok", recording, dataclasses.replace(passage, problem="the least likely of the rest")


def _report_line(status: str, recording: Recording, passage: Passage) -> str:
    numbers = passage.mismatch, passage.start, passage.end
    shown = ("" if number is None or math.isnan(number) else f"{number:.2f}" for number in numbers)
    text = passage.text if len(passage.text) <= 200 else f"{passage.text[:200]}..."
    said = map(as_cell, (passage.problem, as_text(str(recording.audio)), text))
    return "\t".join((as_cell(recording.id), status, *shown, *said, str(VERSIONS[_KIND])))


def _digest(path: Path) -> str:
    return hashlib.sha256(path.read_bytes()).hexdigest()[:32]


def _make_room(directory: Path, new: dict[str, str], old: dict[str, str]) -> None:
    """Remove what the last run wrote. A file that anyone else wrote or edited is kept, aside if it is in the way."""
    backup, moved = new_backup_folder(directory), []
    for name in (name for name in {*new, *old} if ".." not in Path(name).parts and not Path(name).is_absolute()):
        if not (path := directory / name).is_file():
            continue
        if (digest := _digest(path)) == old.get(name) and name not in new:
            path.unlink()
        elif name in new and digest not in (old.get(name), new[name]):
            (backup / name).parent.mkdir(parents=True, exist_ok=True)
            path.replace(backup / name)
            moved.append(name)
    if moved:
        log.warning(f"files that may hold your own work are now in {backup}: {examples(sorted(moved))}")


def _recordings(source: Path, directory: Path) -> list[Recording]:
    if not (recordings := find_recordings(source)):
        raise FenoneError("it holds no audio", source, remedy="Give a folder of recordings, each with its transcript")
    if not any(each.transcript for each in recordings):
        remedy = "Put a .txt, .lab or .TextGrid file beside each, with the same name"
        raise FenoneError(f"none of its {len(recordings)} recordings has a transcript", source, remedy=remedy)
    for each in recordings:
        if each.transcript and each.transcript.resolve() == (directory / f"{each.name}.TextGrid").resolve():
            raise UsageError("its alignment would replace it", each.transcript, remedy="Name another output folder")
    return recordings


def align_folder(
    package: Package, source: Path, directory: Path, options: FileOptions, tier_names: str, adapt: bool
) -> None:
    written: dict[str, str] = {}
    if manifest_path(directory, _KIND).is_file():
        written = (
            files if isinstance(files := read_manifest(directory, _KIND, "fenone align").get("files"), dict) else {}
        )
    outcomes = [_Outcome(each) for each in _recordings(source, directory)]
    places = [(each.recording.speaker, bool(each.recording.speaker)) for each in outcomes]
    with staged_directory(directory) as staging:
        with Progress("aligning", len(outcomes), "recordings"):
            folder = _Folder(package, staging, options, tier_names, adapt)
            map_on_threads(folder.align, by_speaker(outcomes, places, options.speakers), options.nj)
        for level in ("words", "phones"):
            write_lines(staging / f"{level}.ctm", filter(None, (each.ctm.get(level) for each in outcomes)))
        rows = list(_rows(outcomes))
        write_lines(staging / "report.tsv", ["\t".join(_COLUMNS), *(_report_line(*row) for row in rows)])
        guessed = {word: phones for each in outcomes for word, phones in each.guessed.items()}
        counts = Counter[str]()
        for each in outcomes:
            counts.update(each.unknown)
        write_lines(
            staging / "unknown_words.txt", (" ".join((word, *guessed[word])) for word, _ in counts.most_common())
        )
        new = {str(path.relative_to(staging)): _digest(path) for path in sorted(staging.rglob("*")) if path.is_file()}
        _make_room(directory, new, written)
    write_manifest(
        directory, _KIND, files={name: digest for name, digest in new.items() if as_text(name).isprintable()}
    )
    if counts:
        commonest = examples(word for word, _ in counts.most_common())
        log.warning(f"{len(counts)} words are not in the lexicon ({commonest}); see {directory / 'unknown_words.txt'}")
    done, report = sum(bool(each.ctm) for each in outcomes), directory / "report.tsv"
    for status, verb in (("failed", "failed, in whole or in part"), ("suspect", "may have wrong transcripts")):
        if keys := list(dict.fromkeys(recording.id for own, recording, _ in rows if own == status)):
            log.warning(f"{len(keys)} of {len(outcomes)} recordings {verb}: {examples(keys)}; see {report}")
    if not done:
        raise FenoneError(f"nothing could be aligned: {rows[0][2].problem}", source, remedy=f"See {report}")
    log.info(f"{directory}: aligned {done} of {len(outcomes)} recordings")
