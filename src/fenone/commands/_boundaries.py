"""What the commands about phone boundaries share."""

import os
from pathlib import Path
from typing import Annotated

from fenone.base.errors import UsageError
from fenone.cli.shortcut import Probe, stamp, status_of
from fenone.cli.uses import ALIGNMENTS, LATTICES, MODEL_ABOVE, WEIGHTS, Reads

DetectorDir = Annotated[Path | None, "The detector's folder; --method fixed needs none"]


class _PhoneTimes(Reads):
    """A file, alignments, a scored decode, or TextGrids and .phn files at any depth."""

    def files(self, path: Path, listed: dict[Probe, str]) -> dict[str, Path]:
        if (path / "lattices.json").exists():
            return (LATTICES + WEIGHTS + MODEL_ABOVE).files(path, listed)
        if not path.is_dir() or (path / "alignments.json").exists():
            return ALIGNMENTS.files(path, listed) if path.is_dir() else {"": path}
        found: dict[str, Path] = {}
        for top, folders, names in os.walk(path, followlinks=True):
            folders[:] = [name for name in folders if not name.startswith(".")]
            listed[top, ""] = stamp(status_of(top))  # it changes when a file or a folder is added
            ours = (Path(top, name) for name in names if name.lower().endswith((".textgrid", ".phn")))
            found |= {str(file.relative_to(path)): file for file in ours}
        return found


PHONE_TIMES = _PhoneTimes()
DETECTOR = Reads(needs={"detector.h5": "boundary"})


def check_new(model_dir: Path, exp_dir: Path) -> None:
    if exp_dir.resolve() in (model_dir.resolve(), model_dir.resolve().parent if model_dir.is_file() else None):
        raise UsageError("the new model would replace its source", exp_dir, remedy="Name another folder")
