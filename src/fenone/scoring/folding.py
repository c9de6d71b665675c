"""Scoring in a smaller set of symbols than was recognised, as TIMIT's 61 or 48 phones are scored as 39."""

from collections.abc import Iterable, Mapping
from pathlib import Path

from fenone.base.errors import FenoneError
from fenone.io.text import read_lines

Folding = Mapping[str, str]  # "" deletes; a symbol that is not listed stays


def read_folding(path: Path | None) -> Folding:
    """Every symbol of a line counts as its last, and one that stands alone is deleted."""
    folding, listed_at = dict[str, str](), dict[str, int]()
    for number, line in read_lines(path) if path else ():
        symbols = line.split()
        if symbols[0] == "#" and len(symbols) > 2:  # with fewer, # is itself a phone
            continue
        for symbol in symbols:
            target = symbols[-1] if len(symbols) > 1 else ""
            if folding.setdefault(symbol, target) != target:
                cause = f"'{symbol}' is folded in one way on line {listed_at[symbol]}, and in another here"
                raise FenoneError(cause, path, number, remedy="End both lines with the symbol that is scored")
            listed_at.setdefault(symbol, number)
    if path and not folding:
        raise FenoneError("it folds nothing", path, remedy="Write lines of FROM... TO")
    return folding


def fold(symbols: Iterable[str], folding: Folding) -> tuple[str, ...]:
    return tuple(folded for symbol in symbols if (folded := folding.get(symbol, symbol)))
