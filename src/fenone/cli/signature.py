"""A command's arguments and options, read from the signature of its `run` function.

Positional parameters are arguments. A keyword-only parameter is one option, annotated with its help,
or an option record, each field of which is an option.
"""

import dataclasses
import inspect
import math
import types
import typing
from collections.abc import Callable
from pathlib import Path
from typing import Any

from fenone.base.errors import UsageError
from fenone.base.records import flag

BOOLEANS = {"true": True, "t": True, "1": True, "false": False, "f": False, "0": False}


@dataclasses.dataclass(frozen=True)
class Parameter:
    name: str
    kind: Any
    default: Any
    help: str = ""
    group: str | None = None  # the keyword of the record that holds this option
    many: bool = False

    @property
    def required(self) -> bool:
        return self.default is inspect.Parameter.empty

    def convert(self, text: str, shown: str) -> Any:
        """The value that `text` spells. `shown` names the parameter in an error."""
        kind = self.kind
        if typing.get_origin(kind) in (types.UnionType, typing.Union):
            if not text:
                return None
            kind = typing.get_args(kind)[0]
        try:
            if typing.get_origin(kind) is tuple:
                return tuple(map(typing.get_args(kind)[0], text.replace(",", " ").split()))
            value = BOOLEANS[text.lower()] if kind is bool else kind(text)
            if (kind is float and math.isnan(value)) or (kind is Path and not text):
                raise ValueError
            return value
        except (KeyError, ValueError):
            wanted = {bool: "true or false", int: "a whole number", float: "a number", Path: "a path"}
            remedy = f"Give {wanted.get(kind, 'a list of numbers')}"
            raise UsageError(f"{shown} is '{text}'", remedy=remedy) from None


def spell(value: Any) -> str:
    """A value as the command line takes it."""
    if isinstance(value, tuple):
        return ",".join(map(spell, value))
    return "" if value is None else str(value).lower() if isinstance(value, bool) else str(value)


class Signature:
    def __init__(self, run: Callable[..., None]) -> None:
        self.arguments: list[Parameter] = []
        self.options: dict[str, Parameter] = {}
        self._groups: dict[str, Any] = {}
        self._keywords: dict[str, str] = {}  # --from is the parameter from_
        for name, parameter in inspect.signature(run).parameters.items():
            kind, default, help = parameter.annotation, parameter.default, ""
            if typing.get_origin(kind) is typing.Annotated:
                kind, help = typing.get_args(kind)[:2]
            if parameter.kind is not parameter.KEYWORD_ONLY:
                many = parameter.kind is parameter.VAR_POSITIONAL
                self.arguments.append(Parameter(name, kind, default, help, many=many))
            elif dataclasses.is_dataclass(default):
                self._groups[name] = default
                for field in dataclasses.fields(default):
                    value = getattr(default, field.name)
                    self._add(Parameter(field.name, field.type, value, field.metadata["help"], name))
            else:
                self._add(Parameter(name.rstrip("_"), kind, default, help))
                self._keywords[name.rstrip("_")] = name

    def _add(self, option: Parameter) -> None:
        if self.options.setdefault(option.name, option) is not option:
            raise TypeError(f"{flag(option.name)} is declared twice")

    def usage(self) -> str:
        shapes = (
            ("<{}>..." if each.many else "<{}>" if each.required else "[<{}>]").format(each.name.replace("_", "-"))
            for each in self.arguments
        )
        return " ".join(["[options]", *shapes])

    def bind_arguments(self, texts: list[str]) -> list[Any]:
        many = bool(self.arguments) and self.arguments[-1].many
        least = sum(argument.required for argument in self.arguments)
        if len(texts) < least or (len(texts) > len(self.arguments) and not many):
            raise UsageError(f"expected {self.usage()}, and got {len(texts)} arguments", remedy="See --help")
        parameters = self.arguments + self.arguments[-1:] * len(texts)
        return [each.convert(text, f"<{each.name}>") for each, text in zip(parameters, texts, strict=False)]

    def bind_options(self, values: dict[str, Any]) -> dict[str, Any]:
        keywords = {self._keywords[name]: value for name, value in values.items() if name in self._keywords}
        for group, default in self._groups.items():
            given = {name: value for name, value in values.items() if self.options[name].group == group}
            keywords[group] = dataclasses.replace(default, **given)
        return keywords
