"""The errors that users see: one line with the file, the line, the cause and the remedy."""

from collections.abc import Iterable
from os import PathLike

Source = str | PathLike[str]


class FenoneError(Exception):
    """Bad input or failed work. Commands print it and exit with status 1."""

    def __init__(self, cause: str, file: Source | None = None, line: int | None = None, *, remedy: str = "") -> None:
        self.cause, self.file, self.line, self.remedy = cause, file, line, remedy
        place = "" if file is None else f"{file}: " if line is None else f"{file}:{line}: "
        super().__init__(f"{place}{cause}" + (f". {remedy}." if remedy else ""))


class UsageError(FenoneError):
    """A wrong call. Commands print it and exit with status 2."""


def visible(text: str, most: int = 300) -> str:
    """Users' text for a message: short, and with invisible characters spelled out, since they may be the cause."""
    shown = "".join(each if each.isprintable() else f"<U+{ord(each):04X}>" for each in text[:most])
    return shown + "..." * (len(text) > most)


def examples(items: Iterable[object], most: int = 5) -> str:
    """The first few items, for a message."""
    names = [str(item) for item in items]
    return ", ".join(map(visible, names[:most])) + (f" and {len(names) - most} more" if len(names) > most else "")
