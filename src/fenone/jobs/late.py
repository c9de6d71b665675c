"""Files that one machine wrote may appear late on another."""

import os
import time
from contextlib import suppress
from pathlib import Path

from fenone.base.errors import UsageError


def patience() -> int:
    """Seconds to wait for such a file."""
    text = os.environ.get("FENONE_FILE_WAIT") or "30"
    if not text.isdecimal():
        raise UsageError(f"FENONE_FILE_WAIT is '{text}'", remedy="Give a whole number of seconds")
    return int(text)


def refresh(folder: Path) -> None:
    """Change the folder's time, so that a network file system drops what it remembers of its entries."""
    with suppress(OSError):
        os.utime(folder)


def appears(path: Path) -> bool:
    deadline = time.monotonic() + patience()
    while not path.exists():
        if time.monotonic() > deadline:
            return False
        time.sleep(0.1)
        refresh(path.parent)
    return True
