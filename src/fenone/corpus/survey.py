"""Find every fault of a data directory at once. Validation reports them and repair acts on them."""

import functools
import os
from collections.abc import Collection
from dataclasses import dataclass, field
from pathlib import Path

from fenone.base.errors import FenoneError, examples, visible
from fenone.base.faults import Faults
from fenone.corpus.datadir import BY_RECORDING, TABLES, DataDir, Table, is_verbatim
from fenone.corpus.place import follower, split_entry
from fenone.corpus.segments import parse_segment
from fenone.io.streams import CHECK_ENTRY, is_input_pipe, locate
from fenone.io.text import is_positive_number, line_of, read_lines, split_key

_FIX = "Run utils/fix_data_dir.sh"
_RESERVED_WORDS = frozenset(("<s>", "</s>", "#0", "<eps>"))


@dataclass
class Survey:
    data: DataDir  # without the lines that are malformed
    faults: Faults = field(default_factory=Faults)
    conflicts: Faults = field(default_factory=Faults)  # the faults that only the user can settle
    notes: list[str] = field(default_factory=list)
    malformed: dict[str, Table] = field(default_factory=dict)  # by table: the ids left out, each with its fault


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


def _read(survey: Survey, name: str, ids: Table) -> Table:
    """`ids` maps each id met so far to itself, so that all tables share one copy of it."""
    path, verbatim = survey.data.path / name, is_verbatim(name)
    table: Table = {}
    first_line: dict[str, int] = {}
    previous, ordered = "", True
    for number, line in read_lines(path, composed=not verbatim):
        key, value = split_key(line)
        key, value = ids.setdefault(key, key), value if verbatim else " ".join(value.split())
        ordered, previous = ordered and previous <= key, key
        if first_line.setdefault(key, number) != number:
            cause = f"the id '{visible(key)}' is on line {first_line[key]} and again on line {number}"
            same = table.get(key) == value or name == "spk2utt"  # which is derived, so nothing in it needs the user
            remedy = _FIX if same else "Remove or rename one of them"
            for faults in [survey.faults] if same else [survey.faults, survey.conflicts]:
                faults.add(cause, path, number, remedy=remedy, kind=remedy, example=key)
        elif problem := _line_fault(name, value):
            survey.malformed.setdefault(name, {})[key] = f"its line in {name} {problem}"
            remedy = "Correct them, or drop them with utils/fix_data_dir.sh"
            cause = f"the line {problem} ({visible(key)})"
            survey.faults.add(cause, path, number, remedy=remedy, kind=problem, example=key)
        else:
            table[key] = value
    if not ordered:
        survey.notes.append(f"{path} is not in byte order. fenone does not mind; for Kaldi, run utils/fix_data_dir.sh")
    return table if ordered else dict(sorted(table.items()))


def _near_miss(lacking: set[str], strange: set[str]) -> str:
    """A hint, if the ids that one table lacks and those that it has too many look meant to be the same."""

    def bare(key: str) -> str:
        return "".join(filter(str.isalnum, key.casefold())).lstrip("0")

    wanted = {bare(key): key for key in lacking} if strange else {}
    for key in sorted(strange)[:100] if lacking else ():
        for spelling in map(bare, (key, key.rpartition(".")[0] or key, key.partition(",")[0], key.partition(";")[0])):
            if spelling in wanted:
                return f"'{visible(key)}' here is '{visible(wanted[spelling])}' elsewhere"
    return ""


def _compare_keys(survey: Survey, name: str) -> None:
    expected, found = survey.data.keys_for(name), survey.data.tables[name].keys()
    lacking, strange = expected - found, found - expected
    hint = _near_miss(lacking, strange)
    remedy = f"Spell each id alike in all tables: {hint}" if hint else f"{_FIX} to drop them"
    for keys, problem in (
        (lacking.difference(survey.malformed.get(name, ())), "have no line"),
        (strange.difference(survey.malformed.get("utt2spk", ())), "belong to no utterance in utt2spk"),
    ):
        if keys:
            cause = f"{len(keys)} ids {problem} ({examples(sorted(keys))})"
            survey.faults.add(cause, survey.data.path / name, remedy=remedy)


def _compare_spk2utt(survey: Survey) -> None:
    path = survey.data.path / "spk2utt"
    if not path.exists():
        survey.faults.add("the file is missing", path, remedy=f"{_FIX} to make it")
        return
    listed, derived = _read(survey, "spk2utt", {}), survey.data.speakers()
    speakers = sorted(listed.keys() | derived.keys())
    if wrong := [key for key in speakers if sorted(listed.get(key, "").split()) != derived.get(key)]:
        survey.faults.add(f"it disagrees with utt2spk about {examples(wrong)}", path, remedy=f"{_FIX} to make it again")


def _missing_files(data: DataDir, name: str, keys: Collection[str]) -> FenoneError | None:
    """The fault of an scp file whose entries for these keys name files that are not there. No pipe is run."""
    table, follow = data.tables[name], follower(data.path) or str

    @functools.lru_cache(64)  # neighbours are usually in one archive
    def is_there(file: str) -> bool:
        return is_input_pipe(file) or os.path.exists(locate(follow(file)))  # noqa: PTH110

    missing = [key for key in keys if not is_there(table[key] if name == "wav.scp" else split_entry(table[key])[0])]
    if not missing:
        return None
    entry = table[first := min(missing)]
    cause = f"{visible(entry)}: there is no such file" if entry else "no file or command follows the id"
    cause += f" ({len(missing)} in all: {examples(sorted(missing))})" if len(missing) > 1 else ""
    remedy = CHECK_ENTRY if name == "wav.scp" else "Compute them again"
    return FenoneError(f"'{first}': {cause}", data.path / name, line_of(first, data.path / name), remedy=remedy)


def check_before_reading(data: DataDir) -> None:
    """Refuse at once what would stop the reading of all its audio half-way: missing files, and malformed segments."""
    faults, path = Faults(), data.path / "segments"
    if missing := _missing_files(data, "wav.scp", data.keys_for("wav.scp")):
        faults.take(missing)
    for number, line in read_lines(path) if "segments" in data.tables else ():
        key, value = split_key(line)
        if key in data.utt2spk and (problem := _line_fault("segments", value)):
            faults.add(f"the line {problem}", path, number, remedy="Correct it", example=key)
    faults.raise_any()


def note_missing_files(survey: Survey) -> None:
    """They are no fault of the directory, whose audio may be on another disk once it has features."""
    for name in filter(is_verbatim, survey.data.tables):
        if missing := _missing_files(survey.data, name, survey.data.tables[name]):
            survey.notes.append(str(missing))


def survey_data_dir(directory: Path, needed: Collection[str] = ()) -> Survey:
    if not (directory / "utt2spk").is_file():
        cause = "utt2spk is missing" if directory.is_dir() else "no such folder"
        raise FenoneError(cause, directory, remedy="Give a data directory, whose utt2spk has UTTERANCE SPEAKER lines")
    survey, ids = Survey(DataDir(directory, {})), Table()
    for name in TABLES:
        if (directory / name).exists():
            with survey.conflicts.caught():
                survey.data.tables[name] = _read(survey, name, ids)
        elif name in needed:
            remedy = f"Create it, or pass --no-{name.removesuffix('.scp')}"
            survey.faults.add("the file is missing", directory / name, remedy=remedy)
    ids.clear()
    for unreadable in (each for each in survey.conflicts if Path(str(each.file)).name not in survey.data.tables):
        survey.faults.take(unreadable)
    if "utt2spk" not in survey.data.tables:
        survey.faults.raise_any()
    if not survey.data.utt2spk:
        survey.faults.add("there are no utterances", directory / "utt2spk", remedy="Add some")
    for name in survey.data.tables:
        if name not in BY_RECORDING or "segments" in survey.data.tables or not (directory / "segments").exists():
            _compare_keys(survey, name)
    with survey.faults.caught():
        _compare_spk2utt(survey)
    return survey
