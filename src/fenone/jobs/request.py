"""What a launcher is asked to do: `[options] [NAME=a:b] LOG COMMAND...`."""

import re
import shlex
from dataclasses import dataclass, field
from pathlib import Path

from fenone.base.errors import UsageError
from fenone.base.records import flag

USAGE = "[options] [JOB=1:N] <log> <command>..."
_RANGE = re.compile(r"([A-Za-z_]\w*)=([0-9]+)(?::([0-9]+))?")
_RANGE_LIKE = re.compile(r"\w+=[^/]*:[^/]*")
_VALUES_OF = {"-V": 0, "-cwd": 0, "-pe": 2}  # a scheduler's other flags take one


@dataclass
class Request:
    options: dict[str, str] = field(default_factory=dict)  # with underscores in their names
    flags: list[str] = field(default_factory=list)  # written with one hyphen, for the scheduler
    name: str = ""
    numbers: range = range(1, 2)
    log: str = ""
    command: str = ""  # for bash

    def count(self, option: str) -> int | None:
        text = self.options.get(option)
        if text is not None and not re.fullmatch("0*[1-9][0-9]*", text):
            raise UsageError(f"{flag(option)} is '{text}'", remedy="Give a whole number from 1")
        return None if text is None else int(text)

    @property
    def threads(self) -> int:
        return self.count("num_threads") or 1

    @property
    def max_jobs(self) -> int | None:
        return self.count("max_jobs_run")

    def pieces(self, text: str) -> list[str]:
        """`text`, cut where a job's number belongs."""
        return text.split(self.name) if self.name else [text]

    def log_of(self, number: int) -> Path:
        return Path(str(number).join(self.pieces(self.log)))


def _take_option(request: Request, word: str, rest: list[str]) -> None:
    name, equals, value = word.partition("=")
    attached = word.startswith("--") and equals
    wanted = 0 if attached else _VALUES_OF.get(word, 1)
    values = [value] if attached else rest[:wanted]
    if len(values) < wanted:
        raise UsageError(f"{word} has no value", remedy=f"Write {word} VALUE")
    del rest[:wanted]
    if word.startswith("--"):
        request.options[name[2:].replace("-", "_")] = values[0]
        return
    request.flags += [word, *values]
    if word == "-tc":
        request.options["max_jobs_run"] = values[0]
        del request.flags[-2:]


def parse_options(words: list[str]) -> tuple[Request, list[str]]:
    """The options and the range, and the words that follow them."""
    request, rest = Request(), list(words)
    while rest:
        if rest[0].startswith("-"):
            _take_option(request, rest.pop(0), rest)
        elif not request.name and (parts := _RANGE.fullmatch(rest[0])):
            request.name, request.numbers = parts[1], range(int(parts[2]), int(parts[3] or parts[2]) + 1)
            if not request.numbers:
                raise UsageError(f"the range {rest[0]} is empty", remedy="Give the lower number first")
            del rest[0]
        elif _RANGE_LIKE.fullmatch(rest[0]):
            raise UsageError(f"'{rest[0]}' is no range of jobs", remedy="Give one, such as JOB=1:8")
        else:
            break
    for option in ("num_threads", "max_jobs_run"):
        request.count(option)
    return request, rest


def parse_request(words: list[str]) -> Request:
    request, rest = parse_options(words)
    if len(rest) < 2 or not rest[0]:
        raise UsageError(f"expected {USAGE}", remedy="See --help")
    request.log = rest[0]
    request.command = " ".join(word if word.split() == [word] else shlex.quote(word) for word in rest[1:])
    if len(request.numbers) > 1 and request.name not in request.log:
        cause = f"{len(request.numbers)} jobs would share the log {request.log}"
        raise UsageError(cause, remedy=f"Put {request.name} in its name")
    return request


def literal(text: str) -> str:
    """A word of COMMAND that bash reads as exactly `text`, however a launcher quotes words that have spaces."""
    if re.fullmatch(r"[\w./+-]+", text, re.ASCII):
        return text
    plain = re.compile(rb"[^\w./+-]")
    return "$'" + plain.sub(lambda byte: b"\\x%02x" % byte[0][0], text.encode(errors="surrogateescape")).decode() + "'"
