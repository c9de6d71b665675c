"""A launcher's jobs as one array under a scheduler.

Each job leaves its status in a file, which is cheap to watch. The scheduler is asked only now and then, for the
jobs that will never leave one.
"""

import re
import shlex
import signal
import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace
from pathlib import Path

from fenone.base.errors import FenoneError
from fenone.base.log import warn_once
from fenone.jobs.config import submit_command
from fenone.jobs.late import patience, refresh
from fenone.jobs.request import Request
from fenone.jobs.schedulers import Scheduler, State
from fenone.jobs.script import LAST_ORDINARY_STATUS, Ending, close_log, job_script, open_logs

INTERRUPTS = (signal.SIGINT, signal.SIGTERM, signal.SIGHUP)
_SECONDS_BETWEEN_QUERIES = (1.0, 15.0)  # a tenth of the array's age, within these
_SECONDS_WITHOUT_SCHEDULER = 600.0
_SECONDS_OF_QUIET_WAITING = 60.0


@contextmanager
def _uninterrupted() -> Iterator[None]:
    """Put off interrupts until the block ends."""
    caught: list[int] = []
    handlers = {each: signal.signal(each, lambda number, _: caught.append(number)) for each in INTERRUPTS}
    try:
        yield
    finally:
        for each, handler in handlers.items():
            signal.signal(each, handler)
        for number in caught:
            signal.raise_signal(number)


class _Array:
    """Tasks count from 1 whatever the range is, because schedulers limit their indices."""

    def __init__(self, request: Request, scheduler: Scheduler, folder: Path) -> None:
        self._request, self._scheduler, self._folder = request, scheduler, folder
        self._open = dict(enumerate(request.numbers, 1))
        self._statuses: dict[int, int] = {}
        self._gone_since: dict[int, float] = {}
        self._job, self._any_lost = "", False
        self._submitted = self._asked = self._answered = time.monotonic()
        self.endings: dict[int, Ending] = {}

    def submit(self, command: list[str]) -> None:
        request, index, script = self._request, self._scheduler.index_variable, self._folder / "job.sh"
        stem = f'{shlex.quote(str(self._folder))}/"${index}"'
        lines = [
            "#!/usr/bin/env bash",
            f": >{stem}.started",
            job_script(request, f"{index} + {request.numbers.start - 1}"),
            f': >{stem}.status."$fenone_status"',  # in the name, so that it cannot be seen half written
            "exit $((fenone_status != 0))",  # Grid Engine would take 99 and 100 as orders
        ]
        script.write_text("\n".join(lines) + "\n", encoding="utf-8", errors="surrogateescape")
        name = re.sub(r"^(?![A-Za-z])|[^\w.-]", "_", Path(request.log).stem, flags=re.ASCII)
        with _uninterrupted():
            self._job = self._scheduler.submit(command, script, name, len(self._open), request.max_jobs)

    def _close(self, index: int, ending: Ending) -> None:
        number, said = self._open.pop(index), ""
        with suppress(OSError):
            ending = replace(ending, seconds=max(0, time.time() - (self._folder / f"{index}.started").stat().st_mtime))
        with suppress(OSError):
            said = (self._folder / f"{index}.out").read_text(encoding="utf-8", errors="replace")
        self.endings[number] = ending
        close_log(self._request, number, ending, said)

    def _read_statuses(self) -> None:
        refresh(self._folder)
        for path in self._folder.glob("*.status.*"):
            index, status = map(int, path.name.split(".status."))
            self._statuses[index] = status
            if index in self._open and status <= LAST_ORDINARY_STATUS:
                self.endings[self._open.pop(index)] = Ending(status)

    def _judge(self, index: int, state: State, now: float) -> None:
        status = self._statuses.get(index)
        if state.phase == "lost":
            self._any_lost = True
            self._close(index, Ending(status or 1, state.reason))
        elif state.phase != "ended":
            self._gone_since.pop(index, None)
        elif status is not None:
            self._close(index, Ending(status))
        elif now - self._gone_since.setdefault(index, now) >= patience():
            self._close(index, Ending(1, "left no status; it was deleted or killed, or its node lacks this folder"))

    def _ask_scheduler(self) -> None:
        self._asked = now = time.monotonic()
        try:
            states = self._scheduler.states(self._job)
        except FenoneError as error:
            if now - self._answered > _SECONDS_WITHOUT_SCHEDULER:
                raise
            warn_once(f"{error.cause}; still waiting for job {self._job}")
            return
        self._answered = now
        self._read_statuses()  # of jobs that ended while we asked
        for index in list(self._open):
            self._judge(index, states.get(index, State("ended")), now)
        waiting = [states[index] for index in self._open if index in states and states[index].phase == "waiting"]
        if waiting and len(waiting) == len(self._open) and now - self._submitted > _SECONDS_OF_QUIET_WAITING:
            warn_once(f"job {self._job} is waiting in the queue ({waiting[0].reason})")

    def wait(self) -> None:
        least, most = _SECONDS_BETWEEN_QUERIES
        while self._open:
            age = time.monotonic() - self._submitted
            time.sleep(min(0.05 + age / 100, 0.5))
            self._read_statuses()
            killed = self._open.keys() & self._statuses.keys()
            if self._open and time.monotonic() - self._asked > (least if killed else min(max(age / 10, least), most)):
                self._ask_scheduler()

    def cancel_rest(self) -> None:
        if self._job and (self._open or self._any_lost):
            try:
                self._scheduler.cancel(self._job)
            except FenoneError as error:
                if self._open:
                    warn_once(f"job {self._job} may still be running: {error.cause}")
            for index in list(self._open):
                self._close(index, Ending(130, "cancelled by the launcher"))


def run_on_cluster(request: Request, scheduler: Scheduler) -> dict[int, Ending]:
    command, log = submit_command(request, scheduler.config_name), request.log_of(request.numbers.start).absolute()
    patience()  # a wrong value is refused before anything runs
    open_logs(request)
    shared = log.parent if log.is_file() else Path.cwd()
    with tempfile.TemporaryDirectory(prefix=".fenone-array-", dir=shared, ignore_cleanup_errors=True) as folder:
        array = _Array(request, scheduler, Path(folder))
        try:
            array.submit(command)
            array.wait()
        finally:
            with _uninterrupted():
                array.cancel_rest()
    return array.endings
