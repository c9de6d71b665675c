"""Outputs appear whole or not at all: they are written under a temporary name and renamed."""

import os
import shutil
import stat
import uuid
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path

TEMPORARY_PREFIX = ".fenone-tmp-"


def _temporary_name() -> str:
    return TEMPORARY_PREFIX + uuid.uuid4().hex[:12]


@contextmanager
def atomic_path(path: Path) -> Iterator[Path]:
    """Yield a name to write to, which becomes `path` if the block succeeds."""
    if path.exists() and not stat.S_ISREG(path.stat().st_mode):
        yield path  # /dev/null, a terminal or a named pipe must not be replaced
        return
    path.parent.mkdir(parents=True, exist_ok=True)
    temporary = path.with_name(_temporary_name())
    try:
        yield temporary
        temporary.replace(path)
    except OSError as error:
        if error.filename in (None, str(temporary)):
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
    staging = directory / _temporary_name()
    staging.mkdir(parents=True)
    try:
        yield staging
        for file in sorted(path for path in staging.rglob("*") if not path.is_dir()):
            target = directory / file.relative_to(staging)
            target.parent.mkdir(parents=True, exist_ok=True)
            file.replace(target)
    finally:
        shutil.rmtree(staging, ignore_errors=True)
        if created and not any(directory.iterdir()):
            directory.rmdir()


def write_lines(path: Path, lines: Iterable[str]) -> None:
    with atomic_path(path) as temporary, temporary.open("w", encoding="utf-8", newline="\n") as file:
        file.writelines(line + "\n" for line in lines)


def copy_file(source: Path, target: Path) -> None:
    if not (target.exists() and os.path.samefile(source, target)):  # noqa: PTH121
        with atomic_path(target) as temporary:
            shutil.copyfile(source, temporary)
