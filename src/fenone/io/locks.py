"""One writer at a time. The kernel holds the lock, so it ends with its process, however that ends."""

import fcntl
import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from fenone.base.log import log
from fenone.io import atomic


def _holder(descriptor: int) -> tuple[str, str]:
    """The last holder's mark on temporary files, and its description."""
    mark, _, description = os.pread(descriptor, 4096, 0).decode(errors="replace").partition("\n")
    return mark, description.strip() or "another process"


def _wait(descriptor: int, path: Path, guarded: Path) -> None:
    try:
        fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except BlockingIOError:
        log.info(f"{guarded}: waiting for {_holder(descriptor)[1]}")
        fcntl.flock(descriptor, fcntl.LOCK_EX)
    except OSError as error:
        log.warning(f"{path}: this file system has no locks ({error.strerror}); run one step at a time in {guarded}")
        return
    atomic.dead_owners.add(_holder(descriptor)[0])


def _acquire(path: Path, guarded: Path) -> int:
    while True:
        path.parent.mkdir(parents=True, exist_ok=True)
        try:
            descriptor = os.open(path, os.O_RDWR | os.O_CREAT, 0o666)
        except FileNotFoundError:
            if path.parent.is_dir():
                raise
            continue  # the last holder failed, and took its empty folder away
        try:
            _wait(descriptor, path, guarded)
            # A holder removes the file as it leaves, and a lock on a removed file keeps nobody out.
            with suppress(FileNotFoundError):
                if os.path.samestat(os.fstat(descriptor), path.stat()):
                    return descriptor
        except BaseException:
            os.close(descriptor)
            raise
        os.close(descriptor)


@contextmanager
def locked(path: Path, guarded: Path) -> Iterator[None]:
    """Hold the lock file `path`. If another process has it, say who is at work in `guarded`, and wait."""
    descriptor = _acquire(path, guarded)
    try:
        command = " ".join([Path(sys.argv[0]).name, *sys.argv[1:2]])
        with suppress(OSError):  # on a full disk the lock still holds
            os.ftruncate(descriptor, 0)
            os.write(
                descriptor, os.fsencode(f"{atomic.owner()}\n{command}, process {os.getpid()} on {os.uname()[1]}\n")
            )
        yield
    finally:
        path.unlink(missing_ok=True)
        os.close(descriptor)
