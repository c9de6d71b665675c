"""Files of phones' times: CTM, TIMIT's .phn, a tier of a TextGrid, and our table of boundaries."""

import itertools
import math
import os
from collections import Counter
from collections.abc import Iterator, Sequence
from pathlib import Path

from fenone.base.errors import FenoneError
from fenone.io.cells import as_cell, from_cell
from fenone.io.formats import VERSIONS, check_format
from fenone.io.text import normalize, read_lines
from fenone.io.textgrid import Interval, read_textgrid

TABLE_COLUMNS = ("utterance", "start", "end", "probability", "version")


def files_under(folder: Path, suffixes: tuple[str, ...]) -> list[Path]:
    """The visible files with one of these suffixes in any letter case, at any depth."""
    found = []
    for top, folders, names in os.walk(folder, followlinks=True):
        folders[:] = [name for name in folders if not name.startswith(".")]
        found += [Path(top, name) for name in names if name.lower().endswith(suffixes) and not name.startswith(".")]
    return sorted(found)


def ids_of(path: Path) -> tuple[str, str]:
    """A file's name as an utterance id, without and with its folder's."""
    stem, folder = ("_".join(normalize(name).split()) for name in (path.stem, path.absolute().parent.name))
    return stem, f"{folder}_{stem}"


def by_id(paths: list[Path]) -> dict[str, Path]:
    """Files by their names or, if some share one as TIMIT's do, by FOLDER_NAME."""
    shared = max(Counter(ids_of(path)[0] for path in paths).values(), default=0) > 1
    found: dict[str, Path] = {}
    for path in paths:
        if (other := found.setdefault(ids_of(path)[shared], path)) != path:
            raise FenoneError(f"it would have the same utterance id as {other}", path, remedy="Rename or move one")
    return found


def _times(fields: list[str], count: int, path: Path, line: int, form: str) -> list[float]:
    try:
        times = list(map(float, fields))
    except ValueError:
        times = []
    if len(times) != count or not all(0 <= time < math.inf for time in times):
        raise FenoneError(f"this line is not {form}", path, line, remedy="Give numbers from 0, with a decimal point")
    return times


def _interval(fields: list[str], path: Path, line: int, form: str, rate: float = 1.0) -> Interval:
    start, end = _times(fields, 2, path, line, form)
    if end < start:
        raise FenoneError("this phone ends before it starts", path, line, remedy=f"Write {form}")
    return Interval(start / rate, end / rate)


def read_tier(path: Path, name: str) -> tuple[Sequence[Interval], float]:
    """A TextGrid's tier and its end. Without a `name`, its only tier, or the one of phones."""
    grid = read_textgrid(path)
    tiers = [each for each in grid.tiers if (each.name == normalize(name) if name else "phon" in each.name.lower())]
    tiers = tiers if name or len(grid.tiers) != 1 else list(grid.tiers)
    if len(tiers) != 1:
        cause = f"{len(tiers)} of its tiers ({', '.join(each.name for each in grid.tiers)}) are {name or 'of phones'}"
        raise FenoneError(cause, path, remedy="Name one with --tier")
    return tiers[0].intervals, grid.end


def read_phn(path: Path, rate: float) -> tuple[Sequence[Interval], float]:
    """The phones, and the end of the last."""
    form, phones = "FIRST-SAMPLE LAST-SAMPLE PHONE", []
    for number, line in read_lines(path):
        fields = line.split()
        phones.append(_interval(fields[:2], path, number, form, rate)._replace(text=" ".join(fields[2:])))
        if not all(float(each).is_integer() for each in fields[:2]):
            raise FenoneError("its times are not in samples", path, number, remedy=f"Write {form}")
    if not phones:
        raise FenoneError("it holds no phones", path, remedy=f"Write lines of {form}, or remove the file")
    return phones, max(each.end for each in phones)


def read_phone_times(path: Path) -> dict[str, list[Interval]]:
    """By id and in order, from CTM, or from our table, whose stretches have no text and cover their utterance."""
    rows = ((number, line.split()) for number, line in read_lines(path) if not line.startswith(";;"))
    phones, channels, is_table = dict[str, list[Interval]](), dict[str, str](), False
    for number, fields in rows:
        if tuple(fields) == TABLE_COLUMNS:
            is_table = True
        elif is_table:
            form = " ".join(TABLE_COLUMNS).upper()
            check_format(path, "boundaries", "boundaries", int(_times(fields[4:], 1, path, number, form)[0]))
            phones.setdefault(from_cell(fields[0]), []).append(_interval(fields[1:3], path, number, form))
        else:
            start, length = _times(fields[2:4] * (len(fields) > 4), 2, path, number, "ID CHANNEL START LENGTH PHONE")
            if channels.setdefault(fields[0], fields[1]) != fields[1]:
                raise FenoneError(f"'{fields[0]}' has two channels", path, number, remedy="Give each an id of its own")
            phones.setdefault(fields[0], []).append(Interval(start, start + length, fields[4]))
    return {key: sorted(own) for key, own in phones.items()}


def table_lines(utterance: str, edges: Sequence[float], probabilities: Sequence[float]) -> Iterator[str]:
    """A row for each stretch between `edges`, with the probability of the boundary that it starts at."""
    for (start, end), probability in zip(itertools.pairwise(edges), [1.0, *probabilities], strict=True):
        yield f"{as_cell(utterance)}\t{start:.4f}\t{end:.4f}\t{probability:.3f}\t{VERSIONS['boundaries']}"
