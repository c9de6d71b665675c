"""curves.tsv: a row of figures for each epoch of a network's training."""

from collections.abc import Mapping, Sequence
from pathlib import Path

from fenone.base.errors import FenoneError
from fenone.io.atomic import write_lines
from fenone.io.formats import VERSIONS, check_format
from fenone.io.text import read_lines

CURVES_FILE = "curves.tsv"


def write_curves(directory: Path, rows: Sequence[Mapping[str, float]]) -> None:
    columns = list(dict.fromkeys(name for row in rows for name in row))
    table = [[*(f"{row.get(name, float('nan')):.6g}" for name in columns), str(VERSIONS["curves"])] for row in rows]
    write_lines(directory / CURVES_FILE, map("\t".join, [[*columns, "version"], *table]))


def read_curves(directory: Path) -> dict[str, list[float]]:
    """By column."""
    path = directory / CURVES_FILE
    try:
        names, *rows = (line.split() for _, line in read_lines(path))
        curves = {name: list(map(float, column)) for name, *column in zip(names, *rows, strict=True)}
        version = int(curves.pop("version")[0])
    except (ValueError, KeyError, IndexError, OverflowError) as error:
        raise FenoneError("it is no table of curves", path, remedy="Train the network again") from error
    check_format(path, "curves", "curves", version)
    return curves
