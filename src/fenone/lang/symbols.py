"""Symbol tables such as words.txt and phones.txt."""

from collections.abc import Iterable
from pathlib import Path

from fenone.base import limits
from fenone.base.errors import FenoneError
from fenone.base.faults import Faults
from fenone.io.atomic import write_lines
from fenone.io.streams import Name, describe
from fenone.io.text import read_lines

EPSILON, BACKOFF, START, END = "<eps>", "#0", "<s>", "</s>"
RESERVED_WORDS = (EPSILON, BACKOFF, START, END)


class Symbols:
    def __init__(self, names: Iterable[str]) -> None:
        self.names = tuple(names)  # by id; "" where an id is unused
        self.ids = {name: number for number, name in enumerate(self.names) if name}

    def write(self, path: Path) -> None:
        write_lines(path, (f"{name} {number}" for name, number in self.ids.items()))


def read_symbols(path: Name) -> Symbols:
    names: dict[int, str] = {}
    seen, faults = set[str](), Faults()
    for line_number, line in read_lines(path):
        name, *rest = line.split()
        if len(rest) != 1 or not (rest[0].isdecimal() and len(rest[0]) < 10):
            faults.add("the line is not SYMBOL NUMBER", describe(path), line_number, remedy="Correct it")
        elif int(rest[0]) in names or name in seen:
            cause = f"the symbol '{name}' or the number {rest[0]} is there twice"
            faults.add(cause, describe(path), line_number, remedy="Remove one", kind="twice", example=name)
        else:
            names[int(rest[0])] = name
            seen.add(name)
    faults.raise_any()
    if not names:
        raise FenoneError("there are no symbols", describe(path), remedy="Give a table of SYMBOL NUMBER lines")
    limits.UNUSED_NUMBERS.check(max(names) + 1 - len(names), "the count of its gaps", describe(path))
    return Symbols(names.get(number, "") for number in range(max(names) + 1))
