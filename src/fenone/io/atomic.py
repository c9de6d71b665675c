"""Outputs appear whole or not at all: they are written under a temporary name and renamed.

A temporary name says which process made it, so the next writer in that folder can remove what a killed one left.
"""

import errno
import functools
import itertools
import os
import stat
import zlib
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

TEMPORARY_PREFIX = ".fenone-tmp-"
_NEARLY_FULL = 1 << 16  # bytes

Moves = list[tuple[Path, Path]]  # (temporary name, final name)

# Each is called just before files get their final names.
watchers: list[Callable[[Moves], None]] = []
# Owners that are known to have ended, on whatever machine.
dead_owners: set[str] = set()
_swept: set[Path] = set()


@functools.cache
def _machine() -> str:
    """A mark of the place where our process ids have a meaning. Containers may share a host name."""
    name = os.uname().nodename
    with suppress(OSError):
        name += str(Path("/proc/self/ns/pid").readlink())
    return f"{zlib.crc32(os.fsencode(name)):08x}"


def owner() -> str:
    return f"{_machine()}.{os.getpid()}"


def temporary_name() -> str:
    return f"{TEMPORARY_PREFIX}{owner()}-{os.urandom(4).hex()}"


def _has_ended(maker: str) -> bool:
    machine, _, process = maker.partition(".")
    if maker == owner():
        return False
    if machine == _machine() and process.isdecimal():
        try:
            os.kill(int(process), 0)
        except (OSError, OverflowError) as error:
            return isinstance(error, ProcessLookupError) or maker in dead_owners
    return maker in dead_owners


def remove(path: Path) -> None:
    """Remove a file or a folder of our own making, if that can be done."""
    import shutil  # slow to import, and a step that is up to date never needs it

    if path.is_dir() and not path.is_symlink():
        shutil.rmtree(path, ignore_errors=True)
    else:
        with suppress(OSError):
            path.unlink()


def sweep(directory: Path) -> None:
    """Remove the temporary files that ended processes left in a folder."""
    _swept.add(directory)
    for path in directory.glob(TEMPORARY_PREFIX + "*"):
        if _has_ended(path.name.removeprefix(TEMPORARY_PREFIX).partition("-")[0]):
            remove(path)


def _prepare(directory: Path) -> None:
    directory.mkdir(parents=True, exist_ok=True)
    if directory not in _swept:
        sweep(directory)


def _publish(moves: Moves) -> None:
    for watcher in watchers:
        watcher(moves)
    for temporary, path in moves:
        path.parent.mkdir(parents=True, exist_ok=True)
        temporary.replace(path)


def _is_full(directory: Path) -> bool:
    space = os.statvfs(directory)
    return space.f_blocks > 0 and space.f_bavail * space.f_frsize < _NEARLY_FULL


@contextmanager
def atomic_path(path: Path) -> Iterator[Path]:
    """Yield a name to write to, which becomes `path` if the block succeeds."""
    if path.exists() and not stat.S_ISREG(path.stat().st_mode):
        yield path  # /dev/null, a terminal or a named pipe must not be replaced
        return
    _prepare(path.parent)
    temporary = path.with_name(temporary_name())
    try:
        yield temporary
        _publish([(temporary, path)])
    except OSError as error:
        if error.errno is None:  # NumPy reports a short write without its cause
            code = errno.ENOSPC if _is_full(path.parent) else errno.EIO
            raise OSError(code, f"cannot be written ({error})", str(path)) from error
        if str(temporary) in (str(error.filename or temporary), str(error.filename2)):
            error.filename = str(path)
        raise
    finally:
        temporary.unlink(missing_ok=True)


@contextmanager
def staged_directory(directory: Path) -> Iterator[Path]:
    """Yield an empty folder whose files move into `directory` if the block succeeds.

    Other files in `directory` stay, because they may be the user's.
    """
    created = not directory.exists()
    _prepare(directory)
    staging = directory / temporary_name()
    try:
        staging.mkdir()
        yield staging
        files = [path.relative_to(staging) for path in staging.rglob("*") if not path.is_dir()]
        # A shard that was killed and run again leaves its first attempt here.
        whole = sorted(file for file in files if TEMPORARY_PREFIX not in str(file))
        _publish([(staging / file, directory / file) for file in whole])
    except OSError as error:
        if isinstance(error.filename, str | Path):
            error.filename = str(error.filename).replace(str(staging), str(directory))
        raise
    finally:
        remove(staging)
        if created:
            with suppress(OSError):
                directory.rmdir()


def write_lines(path: Path, lines: Iterable[str]) -> None:
    with atomic_path(path) as temporary, temporary.open("w", encoding="utf-8", newline="\n") as file:
        file.writelines(line + "\n" for line in lines)


def copy_file(source: Path, target: Path) -> None:
    import shutil

    if not (target.exists() and source.samefile(target)):
        with atomic_path(target) as temporary:
            shutil.copyfile(source, temporary)


def new_backup_folder(directory: Path) -> Path:
    """`directory`/.backup/<n>, for the first n that is free. It is not made yet."""
    return next(path for number in itertools.count(1) if not (path := directory / ".backup" / str(number)).exists())


def has_same_bytes(one: Path, other: Path) -> bool:
    import filecmp

    return filecmp.cmp(one, other, shallow=False)


def back_up(path: Path) -> Path:
    """Copy a file to the first .backup/<n> beside it that has none of its name."""
    backups = (path.parent / ".backup" / str(number) / path.name for number in itertools.count(1))
    copy_file(path, backup := next(each for each in backups if not each.exists()))
    return backup


def set_aside(directory: Path, names: Iterable[str]) -> None:
    """Move those of these files that exist into a new backup folder, since they may be the user's work."""
    backup = new_backup_folder(directory)
    for path in (directory / name for name in names if (directory / name).exists()):
        backup.mkdir(parents=True, exist_ok=True)
        path.replace(backup / path.name)
