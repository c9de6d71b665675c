"""Frozen dataclasses that can be stored, and whose fields can be command-line options."""

import dataclasses
from typing import Any, TypeVar, dataclass_transform

from fenone.base.errors import UsageError

T = TypeVar("T")

# Loading a file builds these types and no others. Stored files name them, so a name is for ever.
RECORD_TYPES: dict[str, type] = {}


@dataclass_transform(frozen_default=True)
def record(cls: type[T]) -> type[T]:
    """Make `cls` a frozen dataclass that `fenone.io.store` can save and load."""
    known = RECORD_TYPES.get(cls.__name__)
    if known is not None and known.__module__ != cls.__module__:
        raise TypeError(f"{known.__module__} already has a record named {cls.__name__}")
    RECORD_TYPES[cls.__name__] = dataclasses.dataclass(frozen=True)(cls)
    return cls


def option(default: T, help: str, *, least: float | None = None, choices: tuple[str, ...] = ()) -> T:
    """Declare a record's field as an option, with its help and its valid values."""
    return dataclasses.field(default=default, metadata={"help": help, "least": least, "choices": choices})


def addition() -> Any:
    """Declare a field that a stored record gains. Where it is None, files keep their bytes, so no later step reruns."""
    return dataclasses.field(default=None, metadata={"addition": True})


def flag(name: str) -> str:
    """The command-line spelling of a field's name."""
    return ("-" if len(name) == 1 else "--") + name.replace("_", "-")


class Options:
    """Base of option records: checks each field against its declaration."""

    def __post_init__(self: Any) -> None:
        for field in dataclasses.fields(self):
            value = getattr(self, field.name)
            least, choices = field.metadata.get("least"), field.metadata.get("choices")
            if least is not None and not value >= least:
                raise UsageError(f"{flag(field.name)} is {value}", remedy=f"Give at least {least}")
            if choices and value not in choices:
                raise UsageError(f"{flag(field.name)} is '{value}'", remedy=f"Give one of {', '.join(choices)}")
