"""CSV and TSV files as programs and spreadsheets save them."""

import csv
import os
import re
from collections import Counter
from pathlib import Path

from fenone.base.errors import FenoneError
from fenone.io.streams import open_file
from fenone.io.text import read_lines

Row = tuple[int, list[str]]  # the line that it starts on, and its cells

_SEPARATORS = "\t|;,"  # of two that fit equally, the one that is rarer in text
_SAMPLE = 200  # lines


def _line_by_line(lines: list[str], separator: str) -> list[Row]:
    """For files whose writer did not quote, as Common Voice's: there a sentence may well begin with a quote."""
    rows = []
    for number, line in enumerate(lines, 1):
        try:
            rows.append((number, next(csv.reader([line], delimiter=separator, strict=True, skipinitialspace=True))))
        except csv.Error:
            rows.append((number, line.split(separator)))
    return rows


def _usual_width(rows: list[Row]) -> tuple[int, int]:
    """The commonest number of cells above one, and how many rows have it."""
    widths = Counter(len(cells) for _, cells in rows if len(cells) > 1)
    return widths.most_common(1)[0] if widths else (1, 0)


def _rows(lines: list[str], separator: str) -> list[Row]:
    single, rows, start = _line_by_line(lines, separator), [], 1
    reader = csv.reader((line + "\n" for line in lines), delimiter=separator, strict=True, skipinitialspace=True)
    try:
        for cells in reader:
            rows.append((start, cells))
            start = reader.line_num + 1
    except csv.Error:
        return single
    # A cell may hold line breaks. But if the lines inside it look like rows, two stray quotes have swallowed them.
    width, starts = _usual_width(rows)[0], {start, *(number for number, _ in rows)}
    broken = [cells for number, cells in single if not {number, number + 1} <= starts]
    swallowed = broken and all(len(cells) == width and not re.search(r"\s", cells[0].strip()) for cells in broken)
    return single if swallowed else rows


def ends_a_line(path: Path) -> bool:
    with open_file(path) as file:
        file.seek(max(file.seek(0, os.SEEK_END) - 2, 0))
        return file.read().rstrip(b"\0").endswith((b"\n", b"\r"))


def read_table_rows(path: Path) -> tuple[list[Row], str]:
    """The rows that are not empty, and the separator: the one that gives the most rows one width."""
    lines = [line for _, line in read_lines(path, composed=False, stripped=False)]
    if lines and (named := re.fullmatch(r'"?sep=(.)"?\s*', lines[0])) and named[1] not in '" ':  # Excel's hint
        lines[0], separator = "", named[1]
    else:
        separator = max(_SEPARATORS, key=lambda each: _usual_width(_rows(lines[:_SAMPLE], each))[1])
    rows = [(number, cells) for number, cells in _rows(lines, separator) if any(map(str.strip, cells))]
    opened = re.search(f'(^|{re.escape(separator)})"([^"]|"")*$', lines[-1]) if lines else None
    if opened and lines[-1].count('"') % 2 and not ends_a_line(path):
        raise FenoneError("the file ends inside quotes", path, len(lines), remedy="Close them, or copy the file again")
    return rows, separator
