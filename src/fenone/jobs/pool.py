"""The one map over shards.

A shard function is a module-level function `f(shard, *arguments)`. Its arguments and its result are
values that `fenone.io.store` can save, and it keeps no state outside files and `fenone.jobs.cache`,
so it gives the same result on a thread and in a process of its own.
"""

import os
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Concatenate, ParamSpec, TypeVar

from fenone.jobs.cache import cache
from fenone.jobs.options import JobOptions

P = ParamSpec("P")
S = TypeVar("S")
R = TypeVar("R")


def available_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


class Pool:
    def __init__(self, options: JobOptions, log_dir: Path) -> None:
        self.options, self.log_dir = options, log_dir
        cache.reset(options.cache_mb << 20)

    def map(
        self, function: Callable[Concatenate[S, P], R], shards: Sequence[S], *args: P.args, **kwargs: P.kwargs
    ) -> list[R]:
        """`function(shard, *args, **kwargs)` for each shard, in the shards' order."""
        threads = ThreadPoolExecutor(max(1, min(len(shards), available_cores())))
        try:
            return list(threads.map(lambda shard: function(shard, *args, **kwargs), shards))
        finally:
            threads.shutdown(cancel_futures=True)
