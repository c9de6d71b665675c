"""The one map over shards.

A shard function is a module-level function `f(shard, *arguments)`. Its arguments and its result are
values that `fenone.io.store` can save, and it keeps no state outside files and `fenone.jobs.cache`,
so it gives the same result on a thread and in a process of its own. It writes files through
`fenone.io.atomic`, because it may be stopped and run again.
"""

import os
import shlex
import shutil
import sys
from collections import Counter
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Concatenate, ParamSpec, TypeVar

from fenone.base.errors import UsageError
from fenone.base.root import ROOT
from fenone.jobs.arrays import ArrayMap
from fenone.jobs.cache import cache
from fenone.jobs.config import submit_command
from fenone.jobs.folder import disown_orphans
from fenone.jobs.local import available_cores
from fenone.jobs.options import JobOptions
from fenone.jobs.request import parse_options
from fenone.jobs.schedulers import SCHEDULERS
from fenone.jobs.threads import map_on_threads

P = ParamSpec("P")
S = TypeVar("S")
R = TypeVar("R")

# The budget goes to Python with its libraries and a model, then to each thread's block, and the rest to the cache.
_PROCESS_MB, _THREAD_MB = 280, 120


def _interpret(cmd: str) -> list[str] | int:
    """The launcher that --cmd names, or else the number of threads."""
    try:
        program, *words = shlex.split(cmd) or ["run.pl"]
    except ValueError:
        raise UsageError(f"--cmd is '{cmd}', where a quote is not closed", remedy="Close it") from None
    name, found = Path(program).name, shutil.which(program)
    is_kaldis_name = name in ("run.pl", *SCHEDULERS) and (program == name or Path(program).parent.name == "utils")
    homes = (ROOT / "utils", Path(os.environ.get("FENONE_ROOT", ROOT), "utils"))  # a recipe folder has its own copy
    is_ours = is_kaldis_name and (name == "run.pl" or not found or Path(found).resolve().parent in homes)
    if not is_ours:
        if found is None:
            remedy = "Give run.pl, slurm.pl, queue.pl or a launcher of your own"
            raise UsageError(f"--cmd names '{program}', which is no program", remedy=remedy)
        return [program, *words]
    request, rest = parse_options(words)
    if rest or request.name:
        raise UsageError(f"--cmd is '{cmd}'", remedy="Give only the launcher and its options")
    if name in SCHEDULERS:
        submit_command(request, SCHEDULERS[name].config_name)  # to refuse a wrong one before any work is done
    elif (processes := request.options.get("processes", "false")) == "false":
        return min(available_cores(), request.max_jobs or sys.maxsize)
    elif processes != "true":
        raise UsageError(f"--processes is '{processes}'", remedy="Give true or false")
    return [sys.executable, "-P", "-m", "fenone.jobs.launcher", name, *words]


class Pool:
    def __init__(self, options: JobOptions, log_dir: Path) -> None:
        self.options, self.log_dir = options, log_dir
        self._runner, self._calls = _interpret(options.cmd), Counter[str]()
        spare = options.memory_mb - _PROCESS_MB
        if isinstance(self._runner, int):
            self._runner = min(self._runner, options.nj, spare // _THREAD_MB)
        self._cache_bytes = (spare - _THREAD_MB * (self._runner if isinstance(self._runner, int) else 1)) << 20
        cache.reset(self._cache_bytes)
        disown_orphans(log_dir)

    @property
    def is_local(self) -> bool:
        return isinstance(self._runner, int) or self._runner[3:5] == ["fenone.jobs.launcher", "run.pl"]

    def map(
        self, function: Callable[Concatenate[S, P], R], shards: Sequence[S], *args: P.args, **kwargs: P.kwargs
    ) -> list[R]:
        """`function(shard, *args, **kwargs)` for each shard, in the shards' order."""
        if isinstance(self._runner, int):
            return map_on_threads(lambda shard: function(shard, *args, **kwargs), shards, self._runner)
        name = function.__name__.strip("_")
        self._calls[name] += 1
        work = ArrayMap(self._runner, function, shards, (args, kwargs), self._cache_bytes)
        return work.run(self.log_dir / f"{name}.{self._calls[name]}")
