"""Messages and progress. Both go to standard error; debug messages go to a step's log alone."""

import logging
import sys
import threading
import time
from typing import Self

log = logging.getLogger("fenone")

_said: set[str] = set()
_SECONDS_BETWEEN_LINES = 15.0


def warn_once(message: str) -> None:
    if message not in _said:
        _said.add(message)
        log.warning(message)


class Progress:
    """A bar on a terminal and an occasional line elsewhere. Threads may share one."""

    _current: "Progress | None" = None

    def __init__(self, title: str, total: int, unit: str) -> None:
        self._title, self._total, self._unit = title, total, unit
        self._done, self._last, self._lock = 0, time.monotonic(), threading.Lock()
        self._bar = None
        if sys.stderr.isatty():
            from tqdm import tqdm

            self._bar = tqdm(desc=title, total=total, unit=f" {unit}", leave=False, delay=1.0)

    def __enter__(self) -> Self:
        self._outer, Progress._current = Progress._current, self
        return self

    def __exit__(self, *_: object) -> None:
        Progress._current = self._outer
        if self._bar is not None:
            self._bar.close()

    def _advance(self, count: int) -> None:
        with self._lock:
            self._done += count
            if self._bar is not None:
                self._bar.update(count)
            elif time.monotonic() - self._last > _SECONDS_BETWEEN_LINES:
                self._last = time.monotonic()
                log.info(f"{self._title}: {self._done} of {self._total} {self._unit}")


def advance(unit: str, count: int = 1) -> None:
    """Report finished work to the open `Progress`, if it counts in this unit."""
    progress = Progress._current
    if progress is not None and progress._unit == unit:
        progress._advance(count)
