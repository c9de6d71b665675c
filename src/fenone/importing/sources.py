"""The three kinds of corpus: a folder of recordings and transcripts, manifests, and Kaldi's data directories."""

import hashlib
import math
import os
import re
from collections.abc import Iterator
from pathlib import Path

from fenone.base.errors import FenoneError, examples
from fenone.corpus.datadir import Table
from fenone.corpus.folder import AUDIO_SUFFIXES, Recording, as_id, find_recordings, unique_id, walk
from fenone.corpus.place import follower
from fenone.corpus.segments import Segment, parse_segment
from fenone.corpus.sets import Utterance
from fenone.corpus.transcripts import TRANSCRIPT_SUFFIXES, Turn, read_transcript
from fenone.importing.corpus import ONE_SPEAKER, Corpus, Suspect, set_named, speaker_by_pattern, with_speaker
from fenone.importing.manifest import Entry, read_manifest_entries
from fenone.importing.options import ImportOptions
from fenone.io.streams import is_input_pipe, locate
from fenone.io.text import read_keyed, read_lines

Parts = dict[Path, str | None]  # files or folders, each with its set

_KINDS = "Give a folder of audio with .txt, .lab or .TextGrid files beside it, a manifest, or a Kaldi data directory"
_TABLES = ("wav.scp", "text", "utt2spk", "segments")
_ERROR_CELL = re.compile(r"#(N/A|[A-ZА-Я/0¿¡]+[!?])|Err:\d+")  # #NAME?, in any language
_LONGEST_SPEAKER = 40  # Common Voice's have 128 characters


def _data_dirs(top: Path) -> Parts:
    if (top / "wav.scp").is_file():
        return {top: None}
    found = {path.parent: set_named(path.parent.name) for path in sorted(top.glob("*/wav.scp"))}
    return {folder: name for folder, name in found.items() if name} if "train" in found.values() else {}


def _is_manifest(path: Path, columns: str) -> bool:
    try:
        return any(entry.audio for entry in read_manifest_entries(path, columns)[0])
    except FenoneError:
        return False


def _manifests(top: Path, columns: str) -> Parts:
    if not top.is_dir():
        if top.suffix.lower() in AUDIO_SUFFIXES or not top.is_file():
            raise FenoneError("this is no corpus" if top.exists() else "no such folder or file", top, remedy=_KINDS)
        return {top: None}
    tables = [path for path in sorted(top.glob("[!.]*")) if path.suffix.lower() in (".csv", ".tsv") and path.is_file()]
    if tables and not (top / "validated.tsv").is_file():
        recordings = find_recordings(top)
        if 2 * sum(each.transcript is not None for each in recordings) > len(recordings):
            return {}
    sets: Parts = {path: name for path in tables if (name := set_named(path.stem))}
    # Common Voice leaves the sets of a small language empty.
    sets = {path: name for path, name in sets.items() if any(number > 1 for number, _ in read_lines(path))}
    if "train" in sets.values():
        return sets
    if (top / "validated.tsv").is_file():
        return {top / "validated.tsv": None}
    if len(tables) > 1 and len(usable := [path for path in tables if _is_manifest(path, columns)]) < 2:
        tables = usable or tables
    if len(tables) > 1:
        cause = f"it is not clear which manifest to read: {examples(path.name for path in tables)}"
        raise FenoneError(cause, top, remedy="Give --corpus one of them, or name them train, dev and test")
    return dict.fromkeys(tables)


def _kaldi_audio(folder: Path) -> dict[str, Path | str]:
    """Relative paths count from the current folder, as in Kaldi, or else from the directory or one above it."""
    follow, bases = follower(folder) or str, (Path.cwd(), folder.absolute(), *folder.resolve().parents[:3])

    def located(entry: str) -> Path | str:
        if is_input_pipe(entry):
            return entry
        paths = [Path(locate(base / follow(entry))) for base in bases]
        return next(filter(os.path.isfile, paths), paths[0])

    return {key: located(entry) for key, entry in read_keyed(folder / "wav.scp", verbatim=True).items()}


def _read_data_dir(corpus: Corpus, folder: Path, set_name: str | None, options: ImportOptions) -> None:
    if not (folder / "text").is_file():
        raise FenoneError("text is missing", folder, remedy="Write it, with UTTERANCE WORD... lines")
    audio, text = _kaldi_audio(folder), read_keyed(folder / "text")
    tables: dict[str, Table] = {name: read_keyed(folder / name) for name in _TABLES[2:] if (folder / name).exists()}
    for key in sorted({*text, *tables.get("segments", audio)}):
        place, span = f"{folder}: {key}", None
        try:
            span = parse_segment(tables["segments"][key]) if key in tables.get("segments", ()) else None
        except ValueError as error:
            raise FenoneError(f"the line of '{key}' {error}", folder / "segments", remedy="Correct it") from None
        recording = span.recording if span else key
        lacking = [name for name, table in (tables | {"text": text}).items() if key not in table]
        if lacking or recording not in audio:
            corpus.suspects.append(
                Suspect(place, f"no line in {(*lacking, 'wav.scp')[0]}", left_out=True, transcribed=key in text)
            )
            continue
        if key in corpus.places:
            raise FenoneError(f"'{key}' is also in {corpus.places[key]}", folder, remedy="Keep it in one set")
        speaker = as_id(tables.get("utt2spk", {}).get(key) or ONE_SPEAKER)
        if options.speaker_pattern:
            speaker = speaker_by_pattern(options.speaker_pattern, key, folder)
        corpus.add(Utterance(key, speaker, audio[recording], text[key], span), place, set_name)


class _Namer:
    """Gives unique ids to recordings, and to the utterances in them."""

    def __init__(self) -> None:
        self._recordings: dict[Path, str] = {}
        self._taken: set[str] = set()

    def utterance(self, audio: Path, name: str, turn: Turn, speaker: str) -> Utterance:
        if (turn.start, turn.end) == (0, math.inf):
            key = unique_id(with_speaker(speaker, name), self._taken)
            return Utterance(key, speaker or ONE_SPEAKER, audio, turn.text)
        if audio not in self._recordings:
            self._recordings[audio] = unique_id(name, self._taken)
        span = Segment(self._recordings[audio], turn.start, turn.end)
        key = unique_id(f"{with_speaker(speaker, span.recording)}-{round(100 * turn.start):07d}", self._taken)
        return Utterance(key, speaker or ONE_SPEAKER, audio, turn.text, span)


def _read_manifests(paths: Parts, options: ImportOptions) -> Corpus:
    corpus, namer = Corpus(""), _Namer()
    rows: dict[tuple[Path, float, float], tuple[Path, Entry]] = {}
    for path in paths:
        entries, columns = read_manifest_entries(path, options.columns)
        corpus.description = f"{', '.join(each.name for each in paths)}, with the {columns}"
        for entry in entries:
            if entry.audio is None:
                reason = "its audio is not found" if entry.name else "the row names no audio"
                corpus.suspects.append(Suspect(f"{path}:{entry.line}", reason, entry.name, True, bool(entry.name)))
                continue
            if _ERROR_CELL.fullmatch(entry.text):
                reason = "a spreadsheet took its text for a formula"
                corpus.suspects.append(Suspect(f"{path}:{entry.line}", reason, entry.text, left_out=True))
                continue
            where, first = rows.setdefault((entry.audio, entry.start, entry.end), (path, entry))
            if where != path or first.text.split() != entry.text.split():
                other = f"line {first.line}" + (f" of {where.name}" if where != path else "")
                cause = f"'{entry.name}' is on {other} and again on line {entry.line}"
                raise FenoneError(cause, path, entry.line, remedy="Remove one of them, or add columns start and end")
    spellings: dict[str, str] = {}
    for (audio, start, end), (path, entry) in sorted(rows.items()):
        if (usual := spellings.setdefault(entry.speaker.casefold().rstrip("."), entry.speaker)) != entry.speaker:
            reason = "its speaker is spelled nearly as another, and counts apart"
            corpus.suspects.append(Suspect(f"{path}:{entry.line}", reason, f"{entry.speaker}, {usual}"))
        speaker = as_id(entry.speaker)
        if options.speaker_pattern:
            speaker = speaker_by_pattern(options.speaker_pattern, entry.name, audio)
        if len(speaker) > _LONGEST_SPEAKER:
            speaker = speaker[:12] + hashlib.sha256(speaker.encode()).hexdigest()[:8]
        utterance = namer.utterance(audio, as_id(audio.stem), Turn(entry.text, start, end), speaker)
        if entry.set and not (paths[path] or set_named(entry.set)):
            reason = "its set is not train, dev or test, so it is cut like train"
            corpus.suspects.append(Suspect(f"{path}:{entry.line}", reason, entry.set))
        corpus.add(utterance, f"{path}:{entry.line}", paths[path] or set_named(entry.set))
    return corpus


def _turns(recording: Recording, transcript: Path, options: ImportOptions) -> tuple[Path, list[Turn]]:
    """A text far too long for one utterance gives way to a TextGrid beside it, such as `fenone align` writes."""
    turns = read_transcript(transcript, options.tier)
    too_long = any(len(turn.text) > 5 * options.max_seconds for turn in turns)
    if recording.textgrid and recording.textgrid != transcript and (too_long or options.tier):
        return recording.textgrid, read_transcript(recording.textgrid, options.tier)
    return transcript, turns


def _read_folder(top: Path, options: ImportOptions) -> Corpus:
    corpus, namer = Corpus("a folder of recordings and transcripts"), _Namer()
    recordings, faults = find_recordings(top.absolute()), list[FenoneError]()
    if not any(each.transcript for each in recordings):
        cause = f"none of its {len(recordings)} recordings has a transcript" if recordings else "it holds no audio"
        raise FenoneError(cause, top, remedy=_KINDS)
    has_sets = "train" in {set_named(each.name.partition("/")[0]) for each in recordings if "/" in each.name}
    for recording in recordings:
        first, _, rest = recording.name.partition("/")
        set_name = set_named(first) if has_sets and rest else None
        speaker = as_id(rest.rpartition("/")[0]) if set_name else recording.speaker
        if recording.transcript is None:
            corpus.suspects.append(Suspect(str(recording.audio), "no transcript", left_out=True, transcribed=False))
            continue
        if options.speaker_pattern:
            speaker = speaker_by_pattern(options.speaker_pattern, recording.name, recording.audio)
        try:
            source, turns = _turns(recording, recording.transcript, options)
        except FenoneError as error:
            faults.append(error)
            continue
        if not turns:
            corpus.suspects.append(Suspect(str(source), "no interval has text", left_out=True, transcribed=False))
        for turn in turns:
            name = as_id(rest) if set_name else recording.id
            utterance = namer.utterance(recording.audio, name, turn, as_id(turn.speaker) or speaker)
            place = f"{source} at {turn.start:.2f} s" if utterance.span else str(recording.audio)
            corpus.add(utterance, place, set_name)
    if faults:
        fault, others = faults[0], examples(Path(each.file or "").name for each in faults[1:])
        more = f" (also at fault: {others})" if others else ""
        raise FenoneError(fault.cause + more, fault.file, fault.line, remedy=fault.remedy)
    used = {path.with_suffix("") for each in recordings for path in (each.audio, each.transcript) if path}
    folders = {each.audio.parent for each in recordings}
    for path in (place / name for place, names in walk(top.absolute()) if place in folders for name in names):
        if path.suffix.lower() in TRANSCRIPT_SUFFIXES and path.with_suffix("") not in used:
            corpus.suspects.append(Suspect(str(path), "text with no recording", left_out=True, transcribed=False))
    return corpus


def read_corpus(top: Path, options: ImportOptions) -> Corpus:
    if folders := _data_dirs(top):
        corpus = Corpus("a Kaldi data directory" if len(folders) == 1 else "Kaldi data directories")
        for folder, set_name in folders.items():
            _read_data_dir(corpus, folder, set_name, options)
        return corpus
    manifests = _manifests(top, options.columns)
    return _read_manifests(manifests, options) if manifests else _read_folder(top, options)


def corpus_files(top: Path, options: ImportOptions) -> Iterator[Path]:
    """Every file whose change could change what is read."""
    if folders := _data_dirs(top):
        for folder in folders:
            yield from (folder / name for name in _TABLES)
            yield from (audio for audio in _kaldi_audio(folder).values() if isinstance(audio, Path))
    elif manifests := _manifests(top, options.columns):
        for path in manifests:
            yield path
            yield from (entry.audio for entry in read_manifest_entries(path, options.columns)[0] if entry.audio)
    else:
        for place, names in walk(top):
            if any(name.lower().endswith(AUDIO_SUFFIXES) for name in names):  # a work folder inside it has none
                yield from (
                    place / name for name in names if name.lower().endswith(AUDIO_SUFFIXES + TRANSCRIPT_SUFFIXES)
                )
