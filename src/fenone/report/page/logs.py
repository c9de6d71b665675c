"""What the steps' logs say: their times, their warnings and the course of a GMM's training."""

import math
import re
import time
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

_END = re.compile(r"# (?:Finished in|(Failed) after) (\d+\.\d) s(?:: )?(.*)")
_ITERATION = re.compile(r"iteration (\d{1,6}): \d+ Gaussians, log-likelihood (-?\d+\.\d+) a frame")


@dataclass
class StepLog:
    """Of a step's last run, with the earlier attempts that it went on from."""

    path: Path
    stage: str = ""
    started: str = ""
    seconds: float = 0.0
    failure: str = ""
    warnings: list[str] = field(default_factory=list)
    likelihoods: dict[int, float] = field(default_factory=dict)  # by iteration


def read_log(path: Path) -> StepLog | None:
    """None for the log of a launcher's job, whose time is part of its step's."""
    if path.stem.rpartition(".")[2].isdecimal():
        return None
    found = StepLog(path)
    with path.open(encoding="utf-8", errors="replace") as file:
        for line in map(str.rstrip, file):
            if line.startswith("# Started at "):
                found.started, found.failure = line[13:], "it is still running, or was killed"
            elif line.startswith("# Stage "):
                found.stage = line[8:]
            elif line.startswith("warning: "):
                found.warnings.append(line[9:])
            elif line.startswith("# Ended "):
                return None
            elif end := _END.fullmatch(line):
                found.seconds, found.failure = found.seconds + float(end[2]), end[3] if end[1] else ""
            elif step := _ITERATION.fullmatch(line):
                found.likelihoods[int(step[1])] = float(step[2])
    return found if found.started else None


def stage_times(work: Path, logs: Iterable[StepLog]) -> list[dict[str, Any]]:
    """In the order of running. A step that no recipe ran counts under the name of its folder in exp/, or as data."""
    stages: dict[str, list[StepLog]] = {}
    for each in sorted(logs, key=_moment):
        top, name = each.path.relative_to(work).parts[:2]
        stages.setdefault(each.stage or (name if top == "exp" else top), []).append(each)
    return [
        {"name": name, "seconds": math.fsum(each.seconds for each in steps), "steps": _steps(work, steps)}
        for name, steps in stages.items()
    ]


def _moment(log: StepLog) -> tuple[int, ...]:
    try:
        return time.strptime(log.started)[:6]
    except ValueError:
        return ()


def _steps(work: Path, steps: Sequence[StepLog]) -> list[tuple[str, str, float]]:
    return [(each.path.stem, str(each.path.parents[1].relative_to(work)), each.seconds) for each in steps]
