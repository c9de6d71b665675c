"""Find every fault of a data directory at once. Validation reports them and repair acts on them."""

from collections.abc import Collection
from dataclasses import dataclass, field
from pathlib import Path

from fenone.base.errors import FenoneError, examples
from fenone.corpus.datadir import TABLES, DataDir, Table, is_verbatim
from fenone.corpus.segments import parse_segment
from fenone.io.text import is_positive_number, read_lines, split_key

_FIX = "Run utils/fix_data_dir.sh"
_RESERVED_WORDS = frozenset(("<s>", "</s>", "#0", "<eps>"))


@dataclass
class Survey:
    data: DataDir  # without the lines that are malformed
    faults: list[FenoneError] = field(default_factory=list)
    conflicts: list[FenoneError] = field(default_factory=list)  # the faults that only the user can settle
    notes: list[str] = field(default_factory=list)


def _line_fault(name: str, value: str) -> str | None:
    if name == "text":
        reserved = _RESERVED_WORDS.intersection(value.split())
        return f"has the reserved word {min(reserved)}" if reserved else None
    if name == "segments":
        try:
            parse_segment(value)
        except ValueError as error:
            return str(error)
    if name == "spk2gender" and value not in ("m", "f"):
        return "has a gender other than m or f"
    if name in ("utt2dur", "utt2num_frames", "reco2dur") and not is_positive_number(value):
        return "has a length that is not a number above 0"
    if name == "utt2spk" and " " in value:
        return "has more than one speaker"
    return None if value else "has nothing after its id"


def _read(survey: Survey, name: str) -> Table:
    path = survey.data.path / name
    table: Table = {}
    first_line: dict[str, int] = {}
    malformed: dict[str, list[tuple[int, str]]] = {}
    previous, ordered = "", True
    for number, line in read_lines(path, composed=not is_verbatim(name)):
        key, value = split_key(line)
        value = value if is_verbatim(name) else " ".join(value.split())
        ordered, previous = ordered and previous <= key, key
        if first_line.setdefault(key, number) != number:
            same = table.get(key) == value
            cause = f"the id '{key}' is on line {first_line[key]} and again on line {number}"
            fault = FenoneError(cause, path, number, remedy=_FIX if same else "Remove or rename one of them")
            survey.faults.append(fault)
            survey.conflicts += [] if same else [fault]
        elif problem := _line_fault(name, value):
            malformed.setdefault(problem, []).append((number, key))
        else:
            table[key] = value
    for problem, lines in malformed.items():
        cause = f"the line {problem} ({len(lines)} in all: {examples(key for _, key in lines)})"
        remedy = "Correct them, or drop them with utils/fix_data_dir.sh"
        survey.faults.append(FenoneError(cause, path, lines[0][0], remedy=remedy))
    if not ordered:
        survey.notes.append(f"{path} is not in byte order. fenone does not mind; for Kaldi, run utils/fix_data_dir.sh")
    return dict(sorted(table.items()))


def _compare_keys(survey: Survey, name: str) -> None:
    expected, found = survey.data.keys_for(name), survey.data.tables[name].keys()
    for keys, problem in (
        (expected - found, "have no valid line"),
        (found - expected, "belong to no utterance in utt2spk"),
    ):
        if keys:
            cause = f"{len(keys)} ids {problem} ({examples(sorted(keys))})"
            survey.faults.append(FenoneError(cause, survey.data.path / name, remedy=f"{_FIX} to drop them"))


def _compare_spk2utt(survey: Survey) -> None:
    path = survey.data.path / "spk2utt"
    if not path.exists():
        survey.faults.append(FenoneError("the file is missing", path, remedy=f"{_FIX} to make it"))
        return
    listed = {speaker: sorted(value.split()) for speaker, value in _read(survey, "spk2utt").items()}
    derived = survey.data.speakers()
    if wrong := sorted(key for key in listed.keys() | derived.keys() if listed.get(key) != derived.get(key)):
        cause = f"it disagrees with utt2spk about {examples(wrong)}"
        survey.faults.append(FenoneError(cause, path, remedy=f"{_FIX} to make it again"))


def survey_data_dir(directory: Path, needed: Collection[str] = ()) -> Survey:
    if not (directory / "utt2spk").is_file():
        cause = "utt2spk is missing" if directory.is_dir() else "no such folder"
        raise FenoneError(cause, directory, remedy="Give a data directory, whose utt2spk has UTTERANCE SPEAKER lines")
    survey = Survey(DataDir(directory, {}))
    for name in TABLES:
        if (directory / name).exists():
            survey.data.tables[name] = _read(survey, name)
        elif name in needed:
            remedy = f"Create it, or pass --no-{name.removesuffix('.scp')}"
            survey.faults.append(FenoneError("the file is missing", directory / name, remedy=remedy))
    if not survey.data.utt2spk:
        survey.faults.append(FenoneError("there are no utterances", directory / "utt2spk", remedy="Add some"))
    for name in survey.data.tables:
        _compare_keys(survey, name)
    conflicts = list(survey.conflicts)
    _compare_spk2utt(survey)
    survey.conflicts = conflicts  # spk2utt is derived, so nothing in it needs the user
    return survey
