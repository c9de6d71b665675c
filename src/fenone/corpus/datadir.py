"""A data directory in memory. Tables are sorted by key; Python's order of strings is UTF-8's byte order."""

from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path

from fenone.base.errors import FenoneError, examples
from fenone.base.records import record
from fenone.corpus.place import follower, note_place, settle
from fenone.io.atomic import copy_file, has_same_bytes, set_aside, staged_directory, write_lines
from fenone.io.text import read_keyed

BY_UTTERANCE = (
    *("utt2spk", "text", "segments", "feats.scp", "vad.scp"),
    *("utt2dur", "utt2num_frames", "utt2lang", "utt2uniq", "utt2warp"),
)
BY_RECORDING = ("wav.scp", "reco2dur", "reco2file_and_channel")
BY_SPEAKER = ("spk2gender", "spk2age", "spk2warp", "cmvn.scp")
TABLES = (*BY_UTTERANCE, *BY_RECORDING, *BY_SPEAKER)
# Files that describe the whole directory, and follow it into subsets and copies.
NOTES = ("frontend.json", "frame_shift")

_WRITTEN_BY_PEOPLE = ("utt2spk", "text", "segments", "wav.scp", "spk2gender", "spk2age", "utt2lang")
_MADE_BY = {"feats.scp": "Run steps/make_mfcc.sh on it", "cmvn.scp": "Run steps/compute_cmvn_stats.sh on it"}

Table = dict[str, str]


def is_verbatim(name: str) -> bool:
    """Whether a table's values are paths or commands, whose spaces and accents must stay."""
    return name.endswith(".scp")


def invert(utt2spk: Mapping[str, str]) -> dict[str, list[str]]:
    """Each speaker's utterances, both in order."""
    speakers: dict[str, list[str]] = {}
    for utterance in sorted(utt2spk):
        speakers.setdefault(utt2spk[utterance], []).append(utterance)
    return dict(sorted(speakers.items()))


def _keyed_lines(table: Mapping[str, str]) -> Iterator[str]:
    # A value that holds a file's name may hold a line break, which must not begin another entry.
    return (f"{key} {table[key]}".rstrip().replace("\n", " ").replace("\r", " ") for key in sorted(table))


def write_keyed(path: Path, table: Mapping[str, str]) -> None:
    write_lines(path, _keyed_lines(table))


def _followed(directory: Path, tables: dict[str, Table]) -> dict[str, Table]:
    """The tables, with the paths that are right for a directory that has been moved or copied."""
    if (follow := follower(directory)) is None:
        return tables
    scripts = filter(is_verbatim, tables)
    return tables | {name: {key: follow(entry) for key, entry in tables[name].items()} for name in scripts}


def check_apart(source: Path, target: Path) -> None:
    if source.resolve() == target.resolve():
        raise FenoneError("the new data directory would replace its source", target, remedy="Name another folder")


@record
class DataDir:
    """`tables` maps a file's name to its contents. spk2utt is always derived from utt2spk."""

    path: Path
    tables: dict[str, Table]

    @property
    def utt2spk(self) -> Table:
        return self.tables["utt2spk"]

    def speakers(self) -> dict[str, list[str]]:
        return invert(self.utt2spk)

    def recording_of(self, utterance: str) -> str:
        return self.tables["segments"][utterance].partition(" ")[0] if "segments" in self.tables else utterance

    def keys_for(self, name: str) -> set[str]:
        """The keys that the table `name` should have."""
        if name in BY_SPEAKER:
            return set(self.utt2spk.values())
        if name in BY_RECORDING and "segments" in self.tables:
            return {self.recording_of(each) for each in self.utt2spk if each in self.tables["segments"]}
        return set(self.utt2spk)

    def require(self, *names: str) -> None:
        """Check that these tables exist and leave nothing out."""
        for name in names:
            if name not in self.tables:
                raise FenoneError(f"{name} is missing", self.path, remedy=_MADE_BY.get(name, "Create it"))
            if missing := sorted(self.keys_for(name) - self.tables[name].keys()):
                remedy = "Add them, or drop them with utils/fix_data_dir.sh"
                raise FenoneError(f"no line for {examples(missing)}", self.path / name, remedy=remedy)

    def subset(self, utterances: Iterable[str]) -> "DataDir":
        def keep(name: str, keys: Iterable[str]) -> Table:
            return {key: self.tables[name][key] for key in sorted(keys) if key in self.tables[name]}

        chosen = set(utterances)
        kept = DataDir(self.path, {name: keep(name, chosen) for name in self.tables if name in BY_UTTERANCE})
        others = {name: keep(name, kept.keys_for(name)) for name in self.tables if name not in BY_UTTERANCE}
        return DataDir(self.path, kept.tables | others)

    def split(self, count: int, *, by_speaker: bool = True) -> list["DataDir"]:
        """At most `count` parts of similar size, none of them empty."""
        groups = list(self.speakers().values()) if by_speaker else [[each] for each in self.utt2spk]
        count = min(count, len(groups))
        parts: list[list[str]] = [[]]
        done = 0
        for index, group in enumerate(groups):
            full = (done + len(group) / 2) * count > len(parts) * len(self.utt2spk)
            if parts[-1] and len(parts) < count and (full or len(groups) - index <= count - len(parts)):
                parts.append([])
            parts[-1] += group
            done += len(group)
        return [self.subset(part) for part in parts]

    def _files(self) -> dict[str, Table]:
        return self.tables | {"spk2utt": {speaker: " ".join(ids) for speaker, ids in self.speakers().items()}}

    def is_written_in(self, directory: Path) -> bool:
        """Whether `write` would change nothing."""
        found = {name: directory / name for name in (*TABLES, "spk2utt") if (directory / name).exists()}
        files = self._files()
        return found.keys() == files.keys() and all(
            found[name].read_bytes() == "".join(line + "\n" for line in _keyed_lines(table)).encode()
            for name, table in files.items()
        )

    def write(self, directory: Path, *, keep_others: bool = False, back_up: bool = False) -> None:
        """Write every table. Other tables of an earlier data directory there are moved to `.backup`, or kept.

        With `back_up`, so are those that change and that people write. A step needs none: it knows its own files.
        """
        if keep_others:
            settle(directory)
        with staged_directory(directory) as staging:
            for name, table in _followed(self.path, self._files()).items():
                write_keyed(staging / name, table)
            if any(
                entry.startswith("/")
                for name in filter(is_verbatim, self.tables)
                for entry in self.tables[name].values()
            ):
                note_place(directory, staging)
            for name in NOTES:
                if "feats.scp" in self.tables and (self.path / name).is_file():
                    copy_file(self.path / name, staging / name)
            if not keep_others:
                both = (name for name in _WRITTEN_BY_PEOPLE if name in self.tables and (directory / name).is_file())
                changed = [name for name in both if back_up and not has_same_bytes(staging / name, directory / name)]
                set_aside(directory, [*changed, *(name for name in (*TABLES, *NOTES) if not (staging / name).exists())])


def read_data_dir(directory: Path, *needed: str, only: Iterable[str] = TABLES) -> DataDir:
    """Read a data directory, and check that the `needed` tables cover every utterance."""
    if not (directory / "utt2spk").is_file():
        remedy = "Give a data directory: utt2spk, wav.scp and, for training, text"
        raise FenoneError("utt2spk is missing" if directory.is_dir() else "no such folder", directory, remedy=remedy)
    names = dict.fromkeys(("utt2spk", "segments", *needed, *only))
    tables = {
        name: dict(sorted(read_keyed(directory / name, verbatim=is_verbatim(name)).items()))
        for name in names
        if (directory / name).exists()
    }
    data = DataDir(directory, _followed(directory, tables))
    if not data.utt2spk:
        raise FenoneError("there are no utterances", directory / "utt2spk", remedy="Add UTTERANCE SPEAKER lines")
    if odd := [key for key, speaker in data.utt2spk.items() if not speaker or " " in speaker]:
        cause = f"not exactly one speaker for {examples(odd)}"
        raise FenoneError(cause, directory / "utt2spk", remedy="Write UTTERANCE SPEAKER, with no spaces in either")
    data.require(*needed)
    return data
