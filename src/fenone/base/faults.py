"""Every fault of an input at once, by kind, so that one run shows all that there is to mend."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field

from fenone.base.errors import FenoneError, Source, UsageError, examples


class ManyFaultsError(FenoneError):
    """Reads as a line for each fault. Its fields are those of the first."""

    def __init__(self, faults: Sequence[FenoneError]) -> None:
        super().__init__(faults[0].cause, faults[0].file, faults[0].line, remedy=faults[0].remedy)
        self.faults = faults
        self.args = (f"{len(faults)} kinds of fault:" + "".join(f"\n  {fault}" for fault in faults),)


@dataclass
class _Kind:
    first: FenoneError
    count: int = 0
    others: list[str] = field(default_factory=list)

    def summary(self) -> FenoneError:
        first = self.first
        more = f" ({self.count} in all; also {examples(self.others)})" if self.count > 1 else ""
        return FenoneError(first.cause + more, first.file, first.line, remedy=first.remedy)


class Faults:
    """Faults of one `kind` in one file are told once: the first in full, and the others by count and example."""

    def __init__(self) -> None:
        self._kinds: dict[tuple[str, str], _Kind] = {}

    def add(
        self,
        cause: str,
        file: Source | None = None,
        line: int | None = None,
        *,
        remedy: str = "",
        kind: str = "",
        example: str = "",
    ) -> None:
        """`kind` is needed if the cause differs from line to line. `example` names the item, such as an id."""
        key = str(file), kind or cause
        if key not in self._kinds:
            self._kinds[key] = _Kind(FenoneError(cause, file, line, remedy=remedy))
        elif example or line:
            self._kinds[key].others.append(f"{example} on line {line}".lstrip() if line else example)
        else:
            return
        self._kinds[key].count += 1

    def take(self, error: FenoneError) -> None:
        for each in error.faults if isinstance(error, ManyFaultsError) else [error]:
            self._kinds.setdefault((str(each.file), each.cause), _Kind(each, 1))

    @contextmanager
    def caught(self) -> Iterator[None]:
        """Note the error that ends the block, and go on after it."""
        try:
            yield
        except UsageError:
            raise
        except FenoneError as error:
            self.take(error)

    def __len__(self) -> int:
        return len(self._kinds)

    def __iter__(self) -> Iterator[FenoneError]:
        return (kind.summary() for kind in self._kinds.values())

    def raise_any(self) -> None:
        if faults := list(self):
            raise faults[0] if len(faults) == 1 else ManyFaultsError(faults)
