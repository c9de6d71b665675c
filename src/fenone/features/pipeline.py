"""The way from a data directory's stored features to a model's input. Every model carries one."""

import dataclasses
from pathlib import Path

import numpy as np

from fenone.base.arrays import digest
from fenone.base.errors import FenoneError
from fenone.base.records import flag, record
from fenone.features import transforms
from fenone.features.options import FRONTENDS, CmvnOptions, DeltaOptions, Frontend, SpliceOptions
from fenone.io.formats import manifest_path, read_manifest, write_manifest
from fenone.io.text import is_positive_number, read_lines

# These may differ between training and test data without making features incomparable.
_FREE_OPTIONS = ("dither", "allow_downsample", "allow_upsample", "vtln_warp")


def frontend_name(options: Frontend) -> str:
    return next(name for name, kind in FRONTENDS.items() if isinstance(options, kind))


def write_frontend(data_dir: Path, options: Frontend) -> None:
    write_manifest(data_dir, "frontend", features=frontend_name(options), options=dataclasses.asdict(options))


def read_frontend(data_dir: Path) -> Frontend | None:
    """How a data directory's features were made; None if another program made them."""
    if not manifest_path(data_dir, "frontend").exists():
        return None
    manifest = read_manifest(data_dir, "frontend", "steps/make_mfcc.sh")
    try:
        return FRONTENDS[manifest["features"]](**manifest["options"])
    except (KeyError, TypeError, FenoneError) as error:
        path = manifest_path(data_dir, "frontend")
        raise FenoneError("the file is damaged", path, remedy="Run steps/make_mfcc.sh again") from error


def check_same_frontend(ours: Frontend | None, data_dir: Path, owner: str) -> None:
    """Refuse a data directory whose features were made differently from those of `owner`."""
    theirs = read_frontend(data_dir)
    if ours is None or theirs is None:
        return
    remedy = "Make both with the same options"
    if type(ours) is not type(theirs):
        raise FenoneError(
            f"it has {frontend_name(theirs)} features, and {owner} has {frontend_name(ours)}", data_dir, remedy=remedy
        )
    for name, value in dataclasses.asdict(ours).items():
        if name not in _FREE_OPTIONS and getattr(theirs, name) != value:
            cause = f"its features have {flag(name)}={getattr(theirs, name)}, and those of {owner} have {value}"
            raise FenoneError(cause, data_dir, remedy=remedy)


@record
class Pipeline:
    """Per-speaker CMVN, then deltas, splicing and a linear map, each if it is set."""

    frontend: Frontend | None
    input_dimension: int
    cmvn: CmvnOptions
    deltas: DeltaOptions | None = None
    splice: SpliceOptions | None = None
    matrix: np.ndarray | None = None

    def apply(self, stored: np.ndarray, cmvn_stats: np.ndarray) -> np.ndarray:
        features = transforms.apply_cmvn(stored, cmvn_stats, self.cmvn)
        if self.deltas is not None:
            features = transforms.add_deltas(features, self.deltas)
        if self.splice is not None:
            features = transforms.splice(features, self.splice)
        return features if self.matrix is None else transforms.transform(features, self.matrix)

    def fingerprint(self) -> tuple[object, ...]:
        return self.cmvn, self.deltas, self.splice, None if self.matrix is None else digest(self.matrix)

    def check_frontend(self, data_dir: Path) -> None:
        check_same_frontend(self.frontend, data_dir, "the model")

    def frame_shift(self, data_dir: Path | None = None) -> float:
        """Seconds between frames. For features from elsewhere, what their folder says, or else 10 ms."""
        if self.frontend is not None:
            return self.frontend.window_shift / self.frontend.sample_frequency
        if data_dir is not None and (data_dir / "frame_shift").exists():
            for number, line in read_lines(data_dir / "frame_shift"):
                if not is_positive_number(line):
                    remedy = "Write the seconds between frames, such as 0.01"
                    raise FenoneError(f"'{line}' is not a time", data_dir / "frame_shift", number, remedy=remedy)
                return float(line)
        return 0.01
