"""A recipe folder's working copy of the installed scripts.

A wheel keeps neither links nor, with every installer, the right to execute, and its folder may be read-only. So each
recipe folder has the scripts in .fenone/kit, and its path.sh brings them up to date with the package.
"""

import hashlib
import os
import shlex
import sys
from pathlib import Path

from fenone.base.errors import FenoneError
from fenone.base.log import log
from fenone.base.root import ROOT, kit_files
from fenone.io.atomic import atomic_path, copy_file, new_backup_folder
from fenone.io.formats import PRIVATE, read_manifest, write_manifest

KIT = f"{PRIVATE}/kit"


def _digest(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()[:32]


def write_file(path: Path, content: bytes) -> None:
    """A script may be run by all who may read it."""
    with atomic_path(path) as temporary:
        temporary.write_bytes(content)
        if content.startswith(b"#!"):
            temporary.chmod((mode := temporary.stat().st_mode) | (mode & 0o444) >> 2)


def _contents() -> dict[str, bytes]:
    """bin/ leads to this very Python, wherever the installer has put the command and whatever is on PATH."""
    python = f"#!/bin/sh\nexec {shlex.quote(sys.executable)}"
    starts = {"python": python, "python3": python, "fenone": f"{python} -P -m fenone"}
    files = {name: (ROOT / name).read_bytes() for name in kit_files() if not name.startswith("egs/")}
    return files | {f"bin/{name}": os.fsencode(f'{start} "$@"\n') for name, start in starts.items()}


def refresh_kit(directory: Path) -> None:
    """Write what is missing or has changed in the package. A file that the user has edited goes to .backup first."""
    kit, contents, backup = directory / KIT, _contents(), new_backup_folder(directory)
    try:
        before = dict(read_manifest(kit, "kit", "fenone init")["files"])
    except (FenoneError, KeyError, TypeError, ValueError):
        before = {}
    now = {name: _digest(content) for name, content in contents.items()}
    for name in sorted(now.keys() | {name for name in before if ".." not in name and not name.startswith("/")}):
        path, content = kit / name, contents.get(name)
        usable = os.access(path, os.X_OK if content and content.startswith(b"#!") else os.R_OK)
        if usable and before.get(name) == now.get(name):
            continue
        if (
            path.is_file()
            and not path.is_symlink()
            and _digest(path.read_bytes()) not in (before.get(name), now.get(name))
        ):
            copy_file(path, backup / name)
            log.warning(f"{name} is replaced by the installed one; your edited one is now {backup / name}")
        if content is None or name.startswith("utils/bin/"):
            path.unlink(missing_ok=True)
        if content is not None and name.startswith("utils/bin/"):
            path.parent.mkdir(parents=True, exist_ok=True)
            path.symlink_to("../lib/program.sh")
        elif content is not None:
            write_file(path, content)
    if now != before:
        write_manifest(kit, "kit", files=now)
