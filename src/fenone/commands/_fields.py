"""What the filters that replace fields of lines share. They sit in shell pipelines, so they import no NumPy."""

import re
from collections.abc import Callable, Iterator
from typing import Annotated

from fenone.base.errors import FenoneError, UsageError, examples
from fenone.base.log import log
from fenone.io.streams import describe
from fenone.io.text import normalize, read_lines, split_key

Fields = Annotated[str, "Fields to replace, from 1: 2, 2-4, 2- or -4; by default all"]

_RANGE = re.compile(r"(?P<first>[1-9]\d{0,8})?(?:(?P<dash>[-:])(?P<last>[1-9]\d{0,8})?)?")


def _chosen(fields: str) -> slice:
    parts = _RANGE.fullmatch(fields)
    if parts is None:
        raise UsageError(f"-f is '{fields}'", remedy="Give a field or a range, counted from 1: 2, 2-4, 2- or -4")
    last = parts["last"] if parts["dash"] else parts["first"]
    return slice(int(parts["first"] or 1) - 1, int(last) if last else None)


def read_map(name: str, *, numbers: bool = False) -> Iterator[tuple[str, str]]:
    """Each line's first field and the rest, which must be one number if `numbers` is set."""
    for number, line in read_lines(name, composed=False):
        key, value = split_key(line)
        if numbers and not re.fullmatch(r"-?[0-9]+", value):
            raise FenoneError("the line is not SYMBOL NUMBER", describe(name), number, remedy="Correct it")
        yield key, " ".join(value.split())


def replace_fields(
    name: str,
    fields: str,
    table: dict[str, str],
    table_name: str,
    fallback: Callable[[str], str] | None = None,
    remedy: str = "",
    end: str = "",
) -> None:
    """Print each line with its chosen fields looked up. A field that `table` lacks goes to `fallback`."""
    chosen = _chosen(fields)
    missing: list[str] = []
    for number, line in read_lines(name, composed=False, stripped=False):
        words = line.split()
        for index in range(len(words))[chosen]:
            word = words[index]
            if (found := table.get(normalize(word))) is None:
                if fallback is None:
                    cause = f"'{word}', field {index + 1}, is not in {describe(table_name)}"
                    raise FenoneError(cause, describe(name), number, remedy=remedy)
                missing.append(word)
                found = fallback(word)
            words[index] = found
        print(" ".join(words) + (end if words else ""))
    if missing:
        log.warning(f"{len(missing)} fields are not in {describe(table_name)}: {examples(dict.fromkeys(missing))}")
