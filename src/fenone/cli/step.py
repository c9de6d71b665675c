"""What makes a command a step of a recipe: it keeps a log beside its output."""

import functools
import inspect
import logging
import shlex
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import ParamSpec

from fenone.base.log import log

P = ParamSpec("P")


class _StepLog(logging.Handler):
    """Holds lines back until the output folder exists, so that a refused call leaves nothing behind."""

    def __init__(self, path: Path, output: Path) -> None:
        super().__init__()
        self._path, self._output, self._mode = path, output, "w"
        self._lines: list[str] = []

    def emit(self, record: logging.LogRecord) -> None:
        self._lines.append(("warning: " if record.levelno >= logging.WARNING else "") + record.getMessage() + "\n")
        if self._output.is_dir():
            try:
                self._path.parent.mkdir(parents=True, exist_ok=True)
                with self._path.open(self._mode, encoding="utf-8", errors="backslashreplace") as file:
                    file.writelines(self._lines)
            except OSError:
                return  # the step's own writes will report a full or read-only disk
            self._lines, self._mode = [], "a"


@contextmanager
def _logging_to(path: Path, output: Path) -> Iterator[None]:
    handler = _StepLog(path, output)
    log.addHandler(handler)
    started = time.monotonic()
    log.debug(f"# {shlex.join([Path(sys.argv[0]).name, *sys.argv[1:]])}\n# Started at {time.ctime()}")
    try:
        yield
    except BaseException as error:
        log.debug(f"# Failed after {time.monotonic() - started:.1f} s: {error}")
        raise
    else:
        log.debug(f"# Finished in {time.monotonic() - started:.1f} s")
    finally:
        log.removeHandler(handler)


def step(output: str) -> Callable[[Callable[P, None]], Callable[P, None]]:
    """Log a command to `log/<command>.log` in the folder that its parameter `output` names, or in its `log_dir`."""

    def decorate(run: Callable[P, None]) -> Callable[P, None]:
        @functools.wraps(run)
        def logged(*args: P.args, **kwargs: P.kwargs) -> None:
            given = inspect.signature(run).bind(*args, **kwargs).arguments
            log_dir = given.get("log_dir") or given[output] / "log"
            with _logging_to(log_dir / f"{Path(inspect.getfile(run)).stem}.log", given[output]):
                run(*args, **kwargs)

        return logged

    return decorate
