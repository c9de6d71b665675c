"""A manifest: a table with a row for each utterance, which names its audio and holds its text."""

import math
import os
import re
import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path, PurePosixPath

from fenone.base.errors import FenoneError, UsageError, examples
from fenone.corpus.folder import AUDIO_SUFFIXES, as_text, walk
from fenone.importing.table import Row, ends_a_line, read_table_rows
from fenone.io.streams import locate

# The headings of each column, the likeliest first, in lower case and without spaces or punctuation.
_HEADINGS = {
    "audio": "path audiofilepath audiopath audiofile audiofilename audio wavfilename wavpath wavfile wav filepath "
    "filename file soundfile clip recording fileid uttid utteranceid id",
    "text": "sentence transcript transcription text rawtext normalizedtext utterance orthography words wrd prompt word",
    "speaker": "speaker speakerid speakername spk spkid clientid talker participant",
    "start": "start starttime begin begintime onset tmin offset",
    "end": "end endtime stop stoptime tmax",
    "duration": "duration",
    "set": "split set subset partition",
}
_AUDIO_FOLDERS = ("", "clips", "wavs", "wav", "audio")
_TITLE_ROWS = 20  # at most, above the header
_TIME = re.compile(r"(?:(?:(\d+):)?(\d+):)?((?:\d+(?:[.,]\d*)?|[.,]\d+)(?:[eE][-+]?\d\d?)?)")
_IN_MS = re.compile(r"[\W_](ms|msec|milliseconds)\W*$", re.IGNORECASE)
_NAME_THEM = "Give it a header with path and text, or name the columns, as in --columns audio=1,text=2"


@dataclass(frozen=True)
class Entry:
    line: int
    name: str  # of the audio, as the manifest has it
    audio: Path | None = None  # if it is found
    text: str = ""
    speaker: str = ""
    set: str = ""
    start: float = 0.0
    end: float = math.inf


def _tail(name: str) -> tuple[str, ...]:
    """A path's parts as they are compared: without case, an audio suffix, or the zeros that a spreadsheet drops."""
    path = PurePosixPath(as_text(name).casefold())
    stem = path.stem if path.suffix in AUDIO_SUFFIXES else path.name
    return (*path.parts[:-1], (stem.lstrip("0") or "0") if stem.isdecimal() else stem)


class _Finder:
    """Finds a row's audio, also if it has been converted since, or the path is from another machine."""

    def __init__(self, folder: Path) -> None:
        self._folder = folder
        self._by_stem: dict[str, list[tuple[tuple[str, ...], Path]]] | None = None

    def _search(self, name: str) -> Path | None:
        if self._by_stem is None:
            self._by_stem = {}
            for path in (place / each for place, names in walk(self._folder) for each in names):
                if path.suffix.lower() in AUDIO_SUFFIXES and path.is_file():
                    parts = _tail(str(path.relative_to(self._folder)))
                    self._by_stem.setdefault(parts[-1], []).append((parts, path))
        wanted = _tail(name)
        fitting = [
            path
            for parts, path in self._by_stem.get(wanted[-1], ())
            if parts[-len(wanted) :] == wanted or wanted[-len(parts) :] == parts
        ]
        return fitting[0] if len(fitting) == 1 else None

    def find(self, name: str, search: bool = True) -> Path | None:
        if not name:
            return None
        name, slashed = (os.fsdecode(each.encode(errors="replace")) for each in (name, name.replace("\\", "/")))
        for suffix in ("", *AUDIO_SUFFIXES):
            for path in (
                self._folder / below / (each + suffix) for below in _AUDIO_FOLDERS for each in {name, slashed}
            ):
                if os.path.isfile(found := locate(path)):  # noqa: PTH113 # Path.is_file raises on too long a name
                    return Path(found)
        return self._search(slashed) if search else None


def _key(heading: str) -> str:
    return re.sub(r"\(.*\)|[\W_]", "", _IN_MS.sub("", as_text(heading)).casefold())


def _asked(columns: str) -> dict[str, str]:
    pairs = [part.partition("=") for part in columns.split(",") if part.strip()]
    if odd := [role for role, _, name in pairs if role.strip() not in _HEADINGS or not name.strip()]:
        raise UsageError(
            f"--columns holds '{odd[0]}'", remedy=f"Write ROLE=COLUMN, for roles of {', '.join(_HEADINGS)}"
        )
    return {role.strip(): name.strip() for role, _, name in pairs}


def _as_header(cells: Sequence[str], asked: dict[str, str]) -> dict[str, int]:
    keys, columns = [_key(cell) for cell in cells], {}
    for role, headings in _HEADINGS.items():
        if asked.get(role, "").isdecimal():
            columns[role] = int(asked[role]) - 1
        elif found := [each for each in ([_key(asked[role])] if role in asked else headings.split()) if each in keys]:
            columns[role] = keys.index(found[0])
    if "start" in columns and "start" not in asked and not {"end", "duration"} & columns.keys():
        del columns["start"]
    return columns


def _layout(path: Path, rows: list[Row], asked: dict[str, str], finder: _Finder) -> tuple[dict[str, int], Row | None]:
    """Each role's column, and the header if there is one."""
    needed = {"audio", "text", *asked}
    by_number = all(asked.get(role, "").isdecimal() for role in needed)
    widest = max(len(cells) for _, cells in rows)
    if odd := [name for name in asked.values() if name.isdecimal() and not 0 < int(name) <= widest]:
        raise FenoneError(f"it has no column {odd[0]}, only {widest}", path, remedy="Count --columns from 1")
    for number, cells in rows[:_TITLE_ROWS]:
        columns = _as_header(cells, {} if by_number else asked)
        if needed <= columns.keys() and not finder.find(cells[min(columns["audio"], len(cells) - 1)].strip(), False):
            keys = [_key(cell) for cell in cells]
            unsure = (keys[at] for role, at in columns.items() if role not in asked)
            if not by_number and (twice := [key for key in unsure if keys.count(key) > 1]):
                raise FenoneError(f"two columns are named '{twice[0]}'", path, number, remedy="Rename one of them")
            return _as_header(cells, asked), (number, cells)
    if by_number:
        return _as_header((), asked), None
    # Without a header, only a name and a text are plain, or LJ Speech's name, text and text in words.
    if not asked:
        cells = rows[0][1]
        named = [at for at, cell in enumerate(cells) if finder.find(cell.strip())]
        if len(cells) == 2 and len(named) == 1:
            return {"audio": named[0], "text": 1 - named[0]}, None
        if named == [0] and len(cells) == 3 and 2 * sum(row[1:2] == row[2:] for _, row in rows) > len(rows):
            return {"audio": 0, "text": 2}, None
    number, cells = max(rows[:_TITLE_ROWS], key=lambda row: sum(map(bool, row[1])))
    missing = " or ".join(asked.get(role, role) for role in sorted(needed - _as_header(cells, asked).keys()))
    cause = (
        f"no column is known to be {missing or 'the audio'} among {examples((repr(each[:30]) for each in cells), 8)}"
    )
    raise FenoneError(cause, path, number, remedy=_NAME_THEM)


def _seconds(text: str, path: Path, line: int) -> float:
    if (time := _TIME.fullmatch(unicodedata.normalize("NFKC", text))) is None:
        raise FenoneError(f"'{text[:30]}' is not a time", path, line, remedy="Give seconds, or h:mm:ss.sss")
    return 3600 * float(time[1] or 0) + 60 * float(time[2] or 0) + float(time[3].replace(",", "."))


def _span(values: dict[str, str], in_ms: set[str], path: Path, line: int) -> tuple[float, float]:
    def seconds(role: str) -> float:
        return _seconds(values[role], path, line) / (1000 if role in in_ms else 1) if role in values else math.inf

    if "start" not in values or not (values["start"] or values.get("end")):
        return 0.0, math.inf
    start = seconds("start")
    end = seconds("end") if "end" in values else start + seconds("duration")
    if end <= start:
        raise FenoneError(f"the row ends at {end:g} s and starts at {start:g} s", path, line, remedy="Correct it")
    return start, end


def read_manifest_entries(path: Path, columns: str = "") -> tuple[list[Entry], str]:
    """The rows, and in words which columns were read."""
    (rows, separator), finder = read_table_rows(path), _Finder(path.absolute().parent)
    if not rows:
        raise FenoneError("the manifest is empty", path, remedy="Write a header with path and text, and then the rows")
    layout, header = _layout(path, rows, _asked(columns), finder)
    first, headings = header or (0, [])
    named = max((at + 1 for at, cell in enumerate(headings) if cell.strip()), default=len(rows[0][1]))
    width = max(named, *(at + 1 for at in layout.values()))
    in_ms = {role for role, at in layout.items() if at < len(headings) and _IN_MS.search(headings[at])}
    entries = []
    for number, cells in rows:
        if number <= first or cells == headings:  # joined files repeat their header
            continue
        if any(map(str.strip, cells[width:])):
            if layout["text"] != width - 1 or len(cells) <= len(headings):
                cause = f"the row has {len(cells)} cells, and {width} columns are named"
                remedy = f"Put quotes around a cell that holds {separator!r}, or give each column a heading"
                raise FenoneError(cause, path, number, remedy=remedy)
            cells = [*cells[: width - 1], separator.join(cells[width - 1 :])]
        values = {role: cells[at].strip() if at < len(cells) else "" for role, at in layout.items()}
        name, text, speaker, set_name = (values.get(role, "") for role in ("audio", "text", "speaker", "set"))
        if (audio := finder.find(name)) is None:  # it may be a row of units or totals, and will be listed
            entries.append(Entry(number, name))
            continue
        # Some programs drop a row's empty last cell.
        if layout["text"] > len(cells) or (len(cells) < width and number == rows[-1][0] and not ends_a_line(path)):
            cause = f"the row has {len(cells)} of {width} cells"
            raise FenoneError(cause, path, number, remedy="Complete it, or copy the file again")
        entries.append(Entry(number, name, audio, text, speaker, set_name, *_span(values, in_ms, path, number)))
    used = (role for role in layout if role != "duration" or ("start" in layout and "end" not in layout))
    names = {at: repr(cell.strip()) for at, cell in enumerate(headings)}
    return entries, ", ".join(f"{role} in {names.get(layout[role], f'column {layout[role] + 1}')}" for role in used)
