"""Options as Kaldi's programs and scripts take them: `--name=value`, `--name value` and `--config FILE`."""

import re
import shlex
from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from fenone.base.errors import FenoneError, UsageError
from fenone.base.log import log
from fenone.base.records import flag
from fenone.cli import shortcut
from fenone.cli.signature import Signature
from fenone.io.text import read_lines

_ASSIGNMENT = re.compile(r"(--)?([A-Za-z][\w-]*)(?:=(.*))?")
_SPACED = re.compile(r"^([\w-]+) += *")  # name = value
_LONG_DASH = re.compile(r"^-?[–—]-?(?=[A-Za-z])")  # what word processors make of --
_CURLY_QUOTE = re.compile(r"[\w-]+[= ] *[“”„‘’]")
_OPTION = re.compile(r"--[A-Za-z].*|-[A-Za-z]", re.DOTALL)
_DECODE_FMLLR_ONLY = ("first_beam", "first_max_active")  # in nearly every decode.config, so not worth a note


@dataclass
class Call:
    arguments: list[str] = field(default_factory=list)
    values: dict[str, Any] = field(default_factory=dict)
    configs: list[Path] = field(default_factory=list)


def _config_words(line: str, path: Path, number: int) -> list[str]:
    line = re.sub(r"\s", " ", line)  # shlex knows only ASCII spaces
    line = _SPACED.sub(r"\1=", _LONG_DASH.sub("--", line))
    if _CURLY_QUOTE.match(line):
        raise FenoneError("a value is in curly quotes", path, number, remedy="Write straight ones")
    try:
        words = shlex.split(line, comments=True)
    except ValueError:
        raise FenoneError("a quote is not closed", path, number, remedy="Close it") from None
    if len(words) == 2 and re.fullmatch(r"--[\w-]+", words[0]) and "=" not in words[1] and words[1][:2] != "--":
        return ["=".join(words)]
    return words


def _config_entries(path: Path) -> Iterator[tuple[int, bool, str, str]]:
    """(line, written as a flag, name, value). The file is parsed, never run."""
    for number, line in read_lines(path, composed=False):
        for word in _config_words(line, path, number):
            parts = _ASSIGNMENT.fullmatch(word.removesuffix(";"))
            if parts is None or (parts[1] is None and parts[3] is None):
                remedy = "Write --name=value or name=value, with quotes around a value that has spaces"
                raise FenoneError(f"'{word}' sets no option", path, number, remedy=remedy)
            yield number, bool(parts[1]), parts[2].replace("-", "_"), "true" if parts[3] is None else parts[3]


class Parser:
    """`noted` are Kaldi's options that cannot change our result: they are accepted with a note.
    One written as name=value is accepted with that value alone.

    `configs` are other names for --config, each with the file to read if it exists and none is named.
    """

    def __init__(self, signature: Signature, noted: Collection[str], configs: Mapping[str, str]) -> None:
        self._options, self._noted, self._configs = signature.options, noted, ("config", *configs)
        self._default_files = [Path(name) for name in configs.values()]

    def _set(self, values: dict[str, Any], name: str, text: str) -> None:
        if name in self._options:
            values[name] = self._options[name].convert(text, flag(name))
        elif name in self._noted or f"{name}={text}" in self._noted:
            log.info(f"note: {flag(name)} has no effect here")
        elif name.endswith("_opts"):  # Kaldi's scripts bundle options: --splice-opts "--left-context=3"
            bundle = self._split(text.split())
            if bundle.arguments:
                raise UsageError(f"{flag(name)} holds '{bundle.arguments[0]}'", remedy="Give it only options")
            values |= bundle.values
        else:
            import difflib

            close = difflib.get_close_matches(name, self._options, 1, 0.8)
            remedy = f"Did you mean {flag(close[0])}? See --help" if close else "See --help for the options"
            raise UsageError(f"the option {flag(name)} is not supported", remedy=remedy)

    def read_config(self, path: Path) -> dict[str, Any]:
        values: dict[str, Any] = {}
        for number, is_flag, name, text in _config_entries(path):
            if not is_flag and name not in self._options and not name.endswith("_opts"):
                # Kaldi's scripts share one file of variables, and each takes the ones it knows.
                if name not in _DECODE_FMLLR_ONLY:
                    log.info(f"note: {path}:{number}: this step does not use {name}")
                continue
            try:
                self._set(values, name, text)
            except UsageError as error:
                raise FenoneError(error.cause, path, number, remedy=error.remedy) from None
        return values

    def _split(self, words: list[str]) -> Call:
        call, rest = Call(), list(words)
        while rest:
            word = rest.pop(0)
            if word == "--":
                call.arguments += rest
                break
            if not _OPTION.fullmatch(word):
                call.arguments.append(word)
                continue
            name, equals, text = word.lstrip("-").partition("=")
            name = name.replace("-", "_")
            if not equals:
                if name in self._options and self._options[name].kind is bool:
                    text = rest.pop(0) if rest and rest[0] in ("true", "false") else "true"
                elif rest:
                    text = rest.pop(0)
                elif name in self._options or name in self._configs:
                    raise UsageError(f"{word} has no value", remedy=f"Write {word}=VALUE")
            if name in self._configs:
                call.configs += [Path(text)] if text else []
            else:
                self._set(call.values, name, text)
        return call

    def parse(self, words: list[str]) -> Call:
        """Config files are read in order, and the command line overrides them."""
        call = self._split(words)
        looked_for = call.configs or self._default_files
        shortcut.configs |= {str(path): path.exists() for path in looked_for}
        call.configs = call.configs or [path for path in looked_for if shortcut.configs[str(path)]]
        call.values = {
            name: value for path in call.configs for name, value in self.read_config(path).items()
        } | call.values
        return call
