"""Starting the processes of a training run, here or on a cluster."""

import dataclasses
from collections.abc import Callable
from pathlib import Path
from typing import Concatenate, ParamSpec, TypeVar

from fenone.base.records import record
from fenone.io.atomic import temporary_name
from fenone.jobs.options import LEAST_MEMORY_MB, JobOptions
from fenone.jobs.pool import Pool
from fenone.nnet.options import DeviceOptions

P = ParamSpec("P")
R = TypeVar("R")

_TRAINING_MB = 1000  # of the budget, for torch and the buffers


@record
class Rank:
    """One of the processes, and the folders that they share."""

    number: int
    options: DeviceOptions
    most_threads: int
    directory: Path  # for the curves
    scratch: Path  # for the checkpoint
    meeting: str = ""  # a new file under `scratch`, by which the processes find each other
    one_machine: bool = True


@dataclasses.dataclass(frozen=True)
class Launcher:
    """Training resumes from a checkpoint in `scratch`, so that folder must be for these inputs and options alone."""

    directory: Path
    scratch: Path
    device: DeviceOptions
    jobs: JobOptions

    def run(self, function: Callable[Concatenate[Rank, P], R], *args: P.args, **kwargs: P.kwargs) -> R:
        """The first process's result of a shard function that calls `fit`. `--nj` bounds the threads of all."""
        jobs = dataclasses.replace(self.jobs, memory_mb=max(self.jobs.memory_mb - _TRAINING_MB, LEAST_MEMORY_MB))
        count, pool = self.device.processes, Pool(jobs, self.directory / "log")
        here = pool.is_local
        if here and count > 1:
            cmd = f"run.pl --processes true --max-jobs-run {count}"
            pool = Pool(dataclasses.replace(jobs, cmd=cmd), pool.log_dir)
        self.scratch.mkdir(parents=True, exist_ok=True)
        first = Rank(0, self.device, self.jobs.nj, self.directory, self.scratch, temporary_name(), here)
        ranks = [dataclasses.replace(first, number=number) for number in range(count)]
        return pool.map(function, ranks, *args, **kwargs)[0]
