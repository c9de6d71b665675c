"""One shard in a process of its own."""

import dataclasses
import importlib
import logging
import os
import socket
import sys
import threading
import time
import traceback
from pathlib import Path
from typing import Any

from fenone.base.errors import FenoneError, UsageError
from fenone.base.log import Progress, log
from fenone.io import atomic, store
from fenone.io.formats import manifest_path, read_manifest
from fenone.jobs.cache import cache
from fenone.jobs.folder import KIND, UNIT, JobReport, arguments_path, report_path, shard_path
from fenone.jobs.late import appears

_ORPHANED = "the step that started this job has ended"


class _Messages(logging.Handler):
    def __init__(self) -> None:
        super().__init__()
        self.kept: list[tuple[int, str]] = []

    def emit(self, record: logging.LogRecord) -> None:
        self.kept.append((record.levelno, record.getMessage()))


class _Tally(Progress):
    count = 0

    def _advance(self, count: int) -> None:
        self.count += count


def _fence(folder: Path, written: list[str]) -> None:
    """End this process when its folder goes. Look just before each file gets its name, too."""
    manifest = manifest_path(folder, KIND)

    def before(moves: atomic.Moves) -> None:
        if not manifest.exists():
            raise FenoneError(_ORPHANED, folder)
        written.extend(str(path.absolute()) for _, path in moves)

    def watch() -> None:
        while manifest.exists():
            time.sleep(2)
        log.error(_ORPHANED)
        os._exit(1)

    atomic.watchers.append(before)
    threading.Thread(target=watch, daemon=True).start()


def _call(folder: Path, job: int, order: dict[str, Any]) -> Any:
    os.chdir(order["cwd"])
    os.environ.update(order["environment"])
    sys.path[:] = order["path"]
    cache.reset(order["cache_bytes"])
    for module in order["records"]:
        importlib.import_module(module)
    function = getattr(importlib.import_module(order["module"]), order["function"])
    args, kwargs = store.load(arguments_path(folder), KIND)
    return function(store.load(shard_path(folder, job), KIND), *args, **kwargs)


def run_shard(folder: Path, job: int) -> None:
    for path in (manifest_path(folder, KIND), arguments_path(folder), shard_path(folder, job)):
        if not appears(path):
            remedy = "Unless its step has ended, check that every node shares this folder"
            raise FenoneError(f"not found on {socket.gethostname()}", path, remedy=remedy)
    order, messages, written = read_manifest(folder, KIND, "the step"), _Messages(), list[str]()
    log.info(f"{order['function']}: shard {order['shards'][job - 1]}")
    log.addHandler(messages)
    _fence(folder, written)
    report, failure = JobReport(), None
    with _Tally("", 0, UNIT) as tally:
        try:
            report = JobReport(_call(folder, job, order))
        except FenoneError as error:
            file = None if error.file is None else str(error.file)
            refusal = (isinstance(error, UsageError), error.cause, file, error.line, error.remedy)
            report, failure = JobReport(refusal=refusal), error
        except Exception as error:
            traceback.print_exc()
            report = JobReport(crash=f"{type(error).__name__}: {error}")
            failure = FenoneError(report.crash)
    kept = tuple(path for path in written if Path(path).exists())
    report = dataclasses.replace(report, messages=tuple(messages.kept), progress=tally.count, written=kept)
    if not manifest_path(folder, KIND).exists():
        raise FenoneError(_ORPHANED, folder)
    store.save(report_path(folder, job), KIND, report)
    if failure is not None:
        raise failure
