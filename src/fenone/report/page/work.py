"""Where the report finds things in a work folder. Nothing slow is imported, so an unchanged report ends at once."""

import os
import re
from collections.abc import Iterator
from fnmatch import fnmatchcase
from pathlib import Path

from fenone.io.formats import PRIVATE

# Every step leaves a log, so the logs stand for the steps' other outputs.
_SOURCES = ("*.log", "*.tsv", "*.png", "*.svg", "*.mdl", "*.h5", "weights.json", "text", "words.txt", "wav.scp")
_BULKY = re.compile(r"scoring_kaldi|score_\d+|split\d+\w*|\..*")


def sources(work: Path) -> Iterator[Path]:
    """The files whose change calls for a new report, in a fixed order."""
    seen = set[str]()
    for top in ("data", "exp"):
        for folder, folders, names in os.walk(work / top, followlinks=True):
            if (real := os.path.realpath(folder)) in seen:
                folders.clear()
                continue
            seen.add(real)
            folders[:] = sorted(each for each in folders if each == PRIVATE or not _BULKY.fullmatch(each))
            for name in sorted(names):
                if any(fnmatchcase(name, pattern) for pattern in _SOURCES) and not name.startswith(("report.", ".")):
                    yield Path(folder, name)


def folders_with(parent: Path, name: str) -> list[Path]:
    return sorted(path.parent for path in parent.glob(f"*/{name}") if not path.parent.name.startswith("."))


def data_dirs(work: Path, name: str) -> list[Path]:
    """A set's data directory, and its copies with other features."""
    found = folders_with(work / "data", "utt2spk")
    return [each for each in found if each.name == name or each.name.startswith(f"{name}_")]
