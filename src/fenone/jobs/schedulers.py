"""How to submit, query and cancel a job array under Slurm and under Grid Engine."""

import os
import re
import subprocess
from dataclasses import dataclass
from pathlib import Path
from typing import Literal, Protocol
from xml.etree import ElementTree

from fenone.base.errors import FenoneError

_SECONDS_TO_ANSWER = 120


@dataclass(frozen=True)
class State:
    """`ended` is a job that should have left its status, and `lost` one that never will."""

    phase: Literal["waiting", "running", "ended", "lost"]
    reason: str = ""


class Scheduler(Protocol):
    config_name: str
    index_variable: str  # holds a task's index, from 1

    def submit(self, command: list[str], script: Path, name: str, size: int, max_jobs: int | None) -> str:
        """Submit tasks 1 to `size`, whose own output goes to `<index>.out` beside the script. Returns the id."""

    def states(self, job: str) -> dict[int, State]:
        """By index, for the tasks that the scheduler still knows."""

    def cancel(self, job: str) -> None: ...


def _ask(*command: str) -> str:
    # These variables filter squeue and scancel, which would then overlook our jobs.
    environment = {name: text for name, text in os.environ.items() if not name.startswith(("SQUEUE_", "SCANCEL_"))}
    remedy = "Check the options and the scheduler"
    try:
        done = subprocess.run(
            command,
            stdin=subprocess.DEVNULL,
            capture_output=True,
            errors="replace",
            env=environment,
            timeout=_SECONDS_TO_ANSWER,
            start_new_session=True,  # an interrupt must not cut off the reply that names a new job
        )
    except (OSError, subprocess.TimeoutExpired) as error:
        cause = error.strerror if isinstance(error, OSError) else "no answer"
        raise FenoneError(f"{command[0]} failed: {cause}", remedy=remedy) from None
    if done.returncode:
        said = " ".join((done.stderr or done.stdout).split()).rstrip(".")
        raise FenoneError(f"{command[0]} failed: {said or f'status {done.returncode}'}", remedy=remedy)
    return done.stdout


def _submit(command: list[str], pattern: str) -> str:
    reply = _ask(*command)
    if not (found := re.findall(pattern, reply, re.MULTILINE)):
        raise FenoneError(f"{command[0]} named no job: '{' '.join(reply.split())}'", remedy="Check the submit command")
    return found[-1]


def _output(folder: str, pattern: str, special: str) -> str:
    """The scheduler's own output only adds to a log, so do without where the path cannot be spelled."""
    return f"{folder}/{pattern}" if set(special).isdisjoint(folder) else os.devnull


class Slurm:
    config_name, index_variable = "slurm.conf", "SLURM_ARRAY_TASK_ID"
    _LOST = ("BOOT_FAIL", "CANCELLED", "DEADLINE", "NODE_FAIL", "OUT_OF_MEMORY", "PREEMPTED", "SPECIAL_EXIT", "TIMEOUT")
    _NEVER_STARTS = ("BadConstraints", "DependencyNeverSatisfied", "InvalidAccount", "InvalidQOS", "PartitionTimeLimit")

    def submit(self, command: list[str], script: Path, name: str, size: int, max_jobs: int | None) -> str:
        array = f"--array=1-{size}" + (f"%{max_jobs}" if max_jobs else "")
        output = "--output=" + _output(str(script.parent).replace("%", "%%"), "%a.out", "\\")
        flags = ["--parsable", "--no-requeue", f"--job-name={name}", array, output]
        return _submit([*command, *flags, str(script)], r"^(\d+(?:;\S+)?)$")

    @staticmethod
    def _place(job: str) -> tuple[str, list[str]]:
        number, _, cluster = job.partition(";")
        return number, [f"--clusters={cluster}"] if cluster else []

    def states(self, job: str) -> dict[int, State]:
        number, cluster = self._place(job)
        flags = ["--noheader", "--array", "--states=all", f"--jobs={number}", "--format=%K %T %r"]
        try:
            reply = _ask("squeue", *cluster, *flags)
        except FenoneError as error:
            if "Invalid job id" in error.cause:  # it ended, and Slurm has forgotten it
                return {}
            raise
        states: dict[int, State] = {}
        for indices, state, reason in re.findall(r"^(\d[\d,%-]*) (\w+) (.*)$", reply, re.MULTILINE):
            if state in self._LOST:
                found = State("lost", state)
            elif state == "PENDING":
                found = (
                    State("lost", f"cannot start: {reason}")
                    if reason in self._NEVER_STARTS
                    else State("waiting", reason)
                )
            else:
                found = State("ended" if state in ("COMPLETED", "FAILED") else "running")
            for first, last in re.findall(r"(\d+)(?:-(\d+))?", indices.partition("%")[0]):
                states |= dict.fromkeys(range(int(first), int(last or first) + 1), found)
        return states

    def cancel(self, job: str) -> None:
        number, cluster = self._place(job)
        _ask("scancel", *cluster, number)


class GridEngine:
    config_name, index_variable = "queue.conf", "SGE_TASK_ID"

    def submit(self, command: list[str], script: Path, name: str, size: int, max_jobs: int | None) -> str:
        flags = ["-terse", "-r", "n", "-N", name, "-t", f"1-{size}", *(["-tc", str(max_jobs)] if max_jobs else [])]
        # The leading colon is an empty host name, so that a colon in the path is not taken for the end of one.
        output = ["-j", "y", "-o", ":" + _output(str(script.parent), "$TASK_ID.out", "$,")]
        return _submit([*command, *flags, *output, str(script)], r"^(\d+)(?:\.[\d:-]+)?$")

    def states(self, job: str) -> dict[int, State]:
        try:
            listing = ElementTree.fromstring(_ask("qstat", "-xml", "-f", "-g", "d"))
        except ElementTree.ParseError as error:
            raise FenoneError(f"the reply of qstat is not XML ({error})", remedy="Check the scheduler") from None
        states = {}
        for queue in listing.iter():
            for task in queue.findall("job_list"):
                if task.findtext("JB_job_number") != job:
                    continue
                letters = task.findtext("state", "")
                if "u" in queue.findtext("state", ""):  # the job would count as running until the node came back
                    found = State("lost", f"no contact with {queue.findtext('name')}")
                elif "E" in letters or "d" in letters:
                    found = State("lost", f"error state {letters}" if "E" in letters else "deleted")
                else:
                    found = State("waiting" if "q" in letters else "running", f"state {letters}")
                states[int(task.findtext("tasks", "1"))] = found
        return states

    def cancel(self, job: str) -> None:
        _ask("qdel", job)


SCHEDULERS: dict[str, Scheduler] = {"slurm.pl": Slurm(), "queue.pl": GridEngine()}
