"""What shard functions would otherwise compute on every iteration, kept up to a budget."""

import threading
from collections.abc import Callable, Hashable
from typing import Any, Protocol, TypeVar


class Sized(Protocol):
    @property
    def nbytes(self) -> int: ...


T = TypeVar("T", bound=Sized)


class Cache:
    """First come, first kept: training visits blocks in a cycle, where evicting the oldest never hits."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self.reset(0)

    def reset(self, budget: int) -> None:
        self._free = budget
        self._kept: dict[Hashable, tuple[Hashable, Any]] = {}

    def _holds(self, slot: Hashable, made_from: Hashable) -> bool:
        """Whether the slot is current. One that is not is emptied."""
        if slot in self._kept and self._kept[slot][0] != made_from:
            self._free += self._kept.pop(slot)[1].nbytes
        return slot in self._kept

    def find(self, slot: Hashable, made_from: Hashable) -> Any:
        """The value in `slot`, or None."""
        with self._lock:
            return self._kept[slot][1] if self._holds(slot, made_from) else None

    def get(self, slot: Hashable, made_from: Hashable, make: Callable[[], T]) -> T:
        """The value in `slot`, made again if it is not kept or was made from something else."""
        if (kept := self.find(slot, made_from)) is not None:
            return kept
        value = make()
        with self._lock:
            if self._holds(slot, made_from):  # another thread made it meanwhile
                return self._kept[slot][1]
            if value.nbytes <= self._free:
                self._free -= value.nbytes
                self._kept[slot] = made_from, value
        return value


cache = Cache()
