"""Praat's TextGrids: the long and the short text form are read, and the long one is written."""

import math
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

from fenone.base.errors import FenoneError
from fenone.io.atomic import write_lines
from fenone.io.streams import open_file
from fenone.io.text import read_lines

# Both forms are the same strings and numbers in the same order. The long one has names and [indices] between them.
_TOKEN = re.compile(r'"(?P<string>(?:[^"]|"")*)"|![^\n]*|\[[^\]\n]*\]|(?P<number>[-+.]?\d[^\s"!]*)|[^\s"=\[!]+')
_RESAVE = "Open it in Praat, and save it as a text file"


class Interval(NamedTuple):
    start: float  # seconds
    end: float
    text: str = ""


@dataclass(frozen=True)
class Tier:
    name: str
    intervals: Sequence[Interval]
    points: bool = False  # a tier of points, each of which ends where it starts


@dataclass(frozen=True)
class TextGrid:
    start: float
    end: float
    tiers: Sequence[Tier]


class _Reader:
    def __init__(self, path: Path) -> None:
        self._path, self._text = path, "\n".join(line for _, line in read_lines(path, stripped=False))
        self._tokens, self._position = (each for each in _TOKEN.finditer(self._text) if each.lastgroup), 0

    def error(self, cause: str) -> FenoneError:
        return FenoneError(cause, self._path, self._text.count("\n", 0, self._position) + 1, remedy=_RESAVE)

    def _next(self, kind: str) -> str:
        if (token := next(self._tokens, None)) is None:
            self._position = len(self._text)
            raise self.error("the TextGrid is cut off")
        self._position = token.start()
        if token.lastgroup != kind:
            raise self.error(f"a TextGrid has a {kind} here, not {token[0][:30]!r}")
        return token[kind]

    def string(self) -> str:
        return self._next("string").replace('""', '"')

    def number(self) -> float:
        text = self._next("number")
        if not re.fullmatch(r"[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?", text) or not math.isfinite(float(text)):
            raise self.error(f"'{text}' is not a number with a point for decimals")
        return float(text)

    def interval(self, point: bool) -> Interval:
        start = self.number()
        end = start if point else self.number()
        if end < start:
            raise self.error(f"an interval ends at {end:g} s, before its start at {start:g} s")
        return Interval(start, end, self.string())

    def tier(self) -> Tier:
        if (kind := self.string()) not in ("IntervalTier", "TextTier"):
            raise self.error(f"'{kind[:30]}' is no kind of tier")
        name, _, _, count, points = self.string(), self.number(), self.number(), self.number(), kind == "TextTier"
        return Tier(name, [self.interval(points) for _ in range(int(count))], points)

    def grid(self) -> TextGrid:
        if "ooTextFile" not in self._text[:100] or not self.string() or self.string() != "TextGrid":
            raise self.error("this is no TextGrid")
        start, end = self.number(), self.number()
        count = 0 if self._text.rstrip().endswith("<absent>") else int(self.number())
        tiers = [self.tier() for _ in range(count)]
        if (token := next(self._tokens, None)) is not None:
            self._position = token.start()
            raise self.error("there is more than the TextGrid's sizes promise")
        return TextGrid(start, end, tiers)


def read_textgrid(path: Path) -> TextGrid:
    with open_file(path) as file:
        if file.read(12) == b"ooBinaryFile":
            raise FenoneError("this TextGrid is binary", path, remedy=_RESAVE)
    return _Reader(path).grid()


def _seconds(time: float) -> str:
    return f"{time:.7f}".rstrip("0").rstrip(".")


def _quoted(text: str) -> str:
    return '"' + text.replace('"', '""') + '"'


def _tiled(intervals: Sequence[Interval], start: float, end: float) -> Iterator[Interval]:
    """Praat allows no gap, no overlap and no interval without a length."""
    reached = round(start, 7)
    for each in (*sorted(intervals), Interval(end, end)):
        for time, text in ((each.start, ""), (each.end, each.text)):
            if (time := round(min(time, end), 7)) > reached:
                yield Interval(reached, time, text)
                reached = time


def textgrid_lines(grid: TextGrid) -> list[str]:
    """Gaps become empty intervals. An interval that overlaps the one before it, or the grid's ends, is cut."""
    span = [f"xmin = {_seconds(grid.start)}", f"xmax = {_seconds(grid.end)}"]
    lines = ['File type = "ooTextFile"', 'Object class = "TextGrid"', "", *span, "tiers? <exists>"]
    lines += [f"size = {len(grid.tiers)}", "item []:"]
    for number, tier in enumerate(grid.tiers, 1):
        kind, unit = ("TextTier", "points") if tier.points else ("IntervalTier", "intervals")
        items = sorted(tier.intervals) if tier.points else list(_tiled(tier.intervals, grid.start, grid.end))
        body = [f'class = "{kind}"', f"name = {_quoted(tier.name)}", *span, f"{unit}: size = {len(items)}"]
        for index, (start, end, text) in enumerate(items, 1):
            point = [f"number = {_seconds(start)}", f"mark = {_quoted(text)}"]
            interval = [f"xmin = {_seconds(start)}", f"xmax = {_seconds(end)}", f"text = {_quoted(text)}"]
            body += [f"{unit} [{index}]:", *("    " + line for line in (point if tier.points else interval))]
        lines += [f"    item [{number}]:", *("        " + line for line in body)]
    return lines


def write_textgrid(path: Path, grid: TextGrid) -> None:
    write_lines(path, textgrid_lines(grid))
