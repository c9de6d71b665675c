"""The folder through which a step and one array of its jobs talk. It is also the jobs' permission to write.

The step holds a lock in it. The next run removes a folder whose step has died, and a job whose folder is gone
publishes nothing more.
"""

import fcntl
import shutil
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from fenone.base.records import record
from fenone.io.formats import manifest_path

KIND = "job"
UNIT = "utterances"  # in which shard functions report progress
_PREFIX = ".fenone-jobs-"


@record
class JobReport:
    result: Any = None
    refusal: tuple[Any, ...] = ()  # a FenoneError, which another try would only repeat
    crash: str = ""  # any other exception
    messages: tuple[tuple[int, str], ...] = ()  # with their levels
    progress: int = 0
    written: tuple[str, ...] = ()


def arguments_path(folder: Path) -> Path:
    return folder / "arguments.h5"


def shard_path(folder: Path, job: int) -> Path:
    return folder / f"shard.{job}.h5"


def report_path(folder: Path, job: int) -> Path:
    return folder / f"report.{job}.h5"


def _remove(folder: Path) -> None:
    manifest_path(folder, KIND).unlink(missing_ok=True)  # first, because jobs watch it
    shutil.rmtree(folder, ignore_errors=True)


@contextmanager
def job_folder(log_dir: Path) -> Iterator[Path]:
    log_dir.mkdir(parents=True, exist_ok=True)
    folder = Path(tempfile.mkdtemp(prefix=_PREFIX, dir=log_dir)).absolute()
    try:
        with (folder / "new").open("w") as lock:
            with suppress(OSError):  # a file system without locks
                fcntl.flock(lock, fcntl.LOCK_EX)
            (folder / "new").rename(folder / "lock")  # so that nobody finds it before it is held
            yield folder
    finally:
        _remove(folder)


def disown_orphans(log_dir: Path) -> None:
    for path in list(log_dir.glob(f"{_PREFIX}*/lock")):
        try:
            with path.open("r+") as lock:
                fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except (BlockingIOError, PermissionError, FileNotFoundError):
            continue  # steps may share a log folder
        except OSError:
            pass  # without locks, stopping a live step's jobs is safer than trusting a dead one's
        _remove(path.parent)
