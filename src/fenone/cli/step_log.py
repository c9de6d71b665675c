"""The log that a step keeps beside its output."""

import logging
import os
import shlex
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from fenone.base.log import log
from fenone.io.formats import PRIVATE


def _is_in_use(folder: Path) -> bool:
    """Whether it holds more than a lock."""
    return any(path.name != PRIVATE for pattern in ("*", f"{PRIVATE}/*/*") for path in folder.glob(pattern))


class _StepLog(logging.Handler):
    """Holds lines back until the output folder holds something, so that a refused call leaves nothing behind."""

    def __init__(self, path: Path, output: Path, resumed: bool) -> None:
        super().__init__()
        self._path, self._output, self._mode = path, output, "a" if resumed else "w"
        self._lines: list[str] = []

    def emit(self, record: logging.LogRecord) -> None:
        self._lines.append(("warning: " if record.levelno >= logging.WARNING else "") + record.getMessage() + "\n")
        if self._mode == "a" or _is_in_use(self._output):
            try:
                self._path.parent.mkdir(parents=True, exist_ok=True)
                with self._path.open(self._mode, encoding="utf-8", errors="backslashreplace") as file:
                    file.writelines(self._lines)
            except OSError:
                return  # the step's own writes will report a full or read-only disk
            self._lines, self._mode = [], "a"


@contextmanager
def logging_to(path: Path, output: Path, resumed: bool) -> Iterator[None]:
    handler = _StepLog(path, output, resumed)
    log.addHandler(handler)
    started = time.monotonic()
    log.debug(f"# {shlex.join([Path(sys.argv[0]).name, *sys.argv[1:]])}\n# Started at {time.ctime()}")
    if stage := os.environ.get("FENONE_STAGE"):
        log.debug(f"# Stage {stage}")
    try:
        yield
    except BaseException as error:
        log.debug(f"# Failed after {time.monotonic() - started:.1f} s: {str(error) or type(error).__name__}")
        raise
    else:
        log.debug(f"# Finished in {time.monotonic() - started:.1f} s")
    finally:
        log.removeHandler(handler)
