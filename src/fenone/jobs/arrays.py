"""Shards as a job array, through any launcher that keeps Kaldi's contract."""

import dataclasses
import logging
import os
import re
import subprocess
import sys
import time
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import Any, TextIO

from fenone.base.errors import FenoneError, UsageError, examples
from fenone.base.log import advance, log, warn_once
from fenone.io import store
from fenone.io.formats import write_manifest
from fenone.jobs.folder import KIND, UNIT, JobReport, arguments_path, job_folder, report_path, shard_path
from fenone.jobs.late import appears, patience, refresh
from fenone.jobs.request import literal
from fenone.jobs.tether import Tethered

TRIES = 3
_PASSED_ON = re.compile(r"PATH|FENONE_\w+|NUMBA_\w+")  # another launcher may drop them; pipes in wav.scp need PATH
_SECONDS_AFTER_FAILURE = 2  # for late reports; missing one only costs a needless second try


def _record_modules(value: Any) -> Iterator[str]:
    """The modules that a job must import before it can load `value`."""
    if dataclasses.is_dataclass(value):
        yield type(value).__module__
        yield from _record_modules([getattr(value, field.name) for field in dataclasses.fields(value)])
    elif isinstance(value, dict | list | tuple):
        for item in value.values() if isinstance(value, dict) else value:
            if not isinstance(item, str):
                yield from _record_modules(item)


class ArrayMap:
    """One call of `Pool.map`. Each try has a folder of its own, so a job of an earlier one is an orphan."""

    def __init__(
        self, launcher: list[str], function: Callable[..., Any], shards: Sequence[Any], arguments: Any, cache_bytes: int
    ) -> None:
        if getattr(sys.modules[function.__module__], function.__name__, None) is not function:
            raise TypeError(f"{function.__qualname__} is not a module-level function")
        self._launcher, self._shards, self._arguments = launcher, dict(enumerate(shards, 1)), arguments
        self._order = {
            "module": function.__module__,
            "function": function.__name__,
            "records": sorted(set(_record_modules([shards, arguments]))),
            "cwd": str(Path.cwd()),
            "path": sys.path,
            "environment": {name: os.environ[name] for name in os.environ if _PASSED_ON.fullmatch(name)},
            "cache_bytes": cache_bytes // max(1, len(shards)),
        }
        self._results: dict[int, Any] = {}
        self._crashes: dict[int, str] = {}
        self._said: list[str] = []

    def _accept(self, shard: int, report: JobReport) -> None:
        if report.crash:
            self._crashes[shard] = report.crash
            return
        for level, message in report.messages:
            if level == logging.WARNING:
                warn_once(message)  # the other shards will say the same
            else:
                log.log(level, message)
        if report.refusal:
            is_usage, cause, file, line, remedy = report.refusal
            raise (UsageError if is_usage else FenoneError)(cause, file, line, remedy=remedy)
        for path in map(Path, report.written):
            if not appears(path):
                remedy = "Check that every node shares this folder, or raise FENONE_FILE_WAIT"
                raise FenoneError("a job wrote it, and it has not appeared here", path, remedy=remedy)
        self._results[shard] = report.result
        advance(UNIT, report.progress)

    def _hear(self, output: TextIO) -> None:
        """Pass on the launcher's warnings now, and keep the rest to explain a failure."""
        for line in filter(None, map(str.strip, output.readlines())):
            _, is_warning, warning = line.partition(": warning: ")
            if is_warning:
                log.warning(warning)
            else:
                self._said.append(line)

    def _collect(self, launcher: Tethered, folder: Path, shards: list[int], output: TextIO) -> int:
        """Accept reports as they come, and return the launcher's status."""
        missing = {report_path(folder, job): shard for job, shard in enumerate(shards, 1)}
        started, deadline = time.monotonic(), float("inf")
        while True:
            status, now = launcher.poll(), time.monotonic()
            refresh(folder)
            for path in sorted(missing.keys() & set(folder.iterdir()), key=missing.__getitem__):
                self._accept(missing.pop(path), store.load(path, KIND))
            self._hear(output)
            if status is not None:
                deadline = min(deadline, now + (min(patience(), _SECONDS_AFTER_FAILURE) if status else patience()))
                if not missing or now >= deadline:
                    return status
            time.sleep(min(0.02 + (now - started) / 200, 0.5))

    def _try(self, shards: list[int], stem: Path) -> int:
        with job_folder(stem.parent) as folder:
            store.save(arguments_path(folder), KIND, self._arguments)
            for job, shard in enumerate(shards, 1):
                store.save(shard_path(folder, job), KIND, self._shards[shard])
            write_manifest(folder, KIND, shards=shards, **self._order)
            words = [literal(sys.executable), "-P", "-m", "fenone", "run-shard", literal(str(folder))]
            name = "JOB"
            while name in f"{stem} {words}":  # the launcher replaces it in paths, too
                name += "_"
            command = [*self._launcher, f"{name}=1:{len(shards)}", f"{stem}.{name}.log", *words, name]
            said = folder / "launcher.log"
            with said.open("w") as sink, said.open(encoding="utf-8", errors="replace") as output:
                launcher = Tethered(
                    command, ("INT", "TERM", "KILL"), stdin=subprocess.DEVNULL, stdout=sink, stderr=sink
                )
                try:
                    return self._collect(launcher, folder, shards, output)
                finally:
                    launcher.cancel()
                    launcher.wait()

    def run(self, stem: Path) -> list[Any]:
        """The shards' results. Their logs are `<stem>.<job>.log`, and `<stem>.try2.<job>.log` for a second try."""
        left, tries = list(self._shards), 0
        while left:
            tries, self._said, self._crashes = tries + 1, [], {}
            logs = stem.absolute().with_name(stem.name + (f".try{tries}" if tries > 1 else ""))
            status = self._try(left, logs)
            failed = [(job, shard) for job, shard in enumerate(left, 1) if shard not in self._results]
            if not (left := [shard for _, shard in failed]):
                break
            job, shard = failed[0]
            why = self._crashes.get(shard) or (self._said[-1] if self._said else f"the launcher's status is {status}")
            cause = f"shard{'s' * (len(left) > 1)} {examples(left)} of {len(self._shards)}"
            log_path = f"{logs}.{job}.log"
            if not status and not self._crashes:
                remedy = "Check that --cmd waits for its jobs and that every node shares this folder"
                raise FenoneError(f"{cause} left no result, though the launcher succeeded", log_path, remedy=remedy)
            if tries == TRIES:
                remedy = "Read the log; if a job ran out of memory or time, give --cmd more --mem or --time"
                raise FenoneError(f"{cause} failed {tries} times ({why.rstrip('.')})", log_path, remedy=remedy)
            log.warning(f"{log_path}: {cause} failed ({why.rstrip('.')}); trying again")
        return [self._results[shard] for shard in self._shards]
