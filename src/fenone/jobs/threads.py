"""Shards on threads. An error or an interrupt stops the shards that are running, too."""

import ctypes
import threading
import time
from collections import deque
from collections.abc import Callable, Sequence
from contextlib import suppress
from queue import SimpleQueue
from typing import Any, TypeVar

S = TypeVar("S")
R = TypeVar("R")

# A thread that is in a kernel or waits for a pipe stops when that returns, which need not be waited for.
_SECONDS_TO_STOP = 3.0


class _Stopped(BaseException):
    pass


def _stop(thread: threading.Thread) -> None:
    """Raise `_Stopped` in it, as an interrupt does in the main thread, so that it removes what it was writing."""
    ctypes.pythonapi.PyThreadState_SetAsyncExc(ctypes.c_ulong(thread.ident or 0), ctypes.py_object(_Stopped))


def map_on_threads(function: Callable[[S], R], shards: Sequence[S], count: int) -> list[R]:
    waiting, results = deque(enumerate(shards)), dict[int, R]()
    finished: SimpleQueue[tuple[int, Any, BaseException | None]] = SimpleQueue()
    leave: SimpleQueue[None] = SimpleQueue()

    def work() -> None:
        with suppress(_Stopped):
            with suppress(IndexError):  # none is left
                while True:
                    index, shard = waiting.popleft()
                    try:
                        finished.put((index, function(shard), None))
                    except BaseException as error:
                        waiting.clear()
                        finished.put((index, None, error))
            leave.get()  # so that `_Stopped` never finds a thread outside this block

    threads = [threading.Thread(target=work, daemon=True) for _ in range(min(count, len(shards)))]
    try:
        for thread in threads:
            thread.start()
        while len(results) < len(shards):
            index, results[index], error = finished.get()
            if error is not None:
                raise error
    except BaseException:
        waiting.clear()
        for thread in filter(threading.Thread.is_alive, threads):
            _stop(thread)
        raise
    finally:
        for _ in threads:
            leave.put(None)
        deadline = time.monotonic() + _SECONDS_TO_STOP
        for thread in filter(threading.Thread.is_alive, threads):
            thread.join(max(0, deadline - time.monotonic()))
    return [results[index] for index in range(len(shards))]
