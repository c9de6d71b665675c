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


@contextmanager
def _logging_to(path: Path) -> Iterator[None]:
    path.parent.mkdir(parents=True, exist_ok=True)
    handler = logging.FileHandler(path, "w", encoding="utf-8", errors="backslashreplace")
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
        handler.close()


def step(output: str) -> Callable[[Callable[P, None]], Callable[P, None]]:
    """Log a command to `log/<command>.log` in the folder that its parameter `output` names."""

    def decorate(run: Callable[P, None]) -> Callable[P, None]:
        @functools.wraps(run)
        def logged(*args: P.args, **kwargs: P.kwargs) -> None:
            directory = inspect.signature(run).bind(*args, **kwargs).arguments[output]
            with _logging_to(directory / "log" / f"{Path(inspect.getfile(run)).stem}.log"):
                run(*args, **kwargs)

        return logged

    return decorate
