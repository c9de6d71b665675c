"""The way from a data directory's stored features to a model's input. Every model carries one."""

import dataclasses
from pathlib import Path
from typing import Any

import numpy as np

from fenone.base.arrays import digest
from fenone.base.errors import FenoneError
from fenone.base.records import addition, flag, record
from fenone.features import transforms
from fenone.features.options import FRONTENDS, CmvnOptions, DeltaOptions, Frontend, JoinedOptions, SpliceOptions
from fenone.io.formats import manifest_path, read_manifest, write_manifest
from fenone.io.text import is_positive_number, read_lines

# These may differ between training and test data without making features incomparable.
_FREE_OPTIONS = ("dither", "allow_downsample", "allow_upsample", "vtln_warp", "chunk_length", "chunk_context")


def frontend_name(options: Frontend) -> str:
    return next(name for name, kind in FRONTENDS.items() if isinstance(options, kind))


def _described(options: Frontend) -> dict[str, Any]:
    joined = isinstance(options, JoinedOptions)
    fields = {"parts": list(map(_described, vars(options)["parts"]))} if joined else dataclasses.asdict(options)
    return {"features": frontend_name(options), "options": fields}


def _from_description(described: dict[str, Any]) -> Any:
    if (kind := FRONTENDS[described["features"]]) is JoinedOptions:
        return JoinedOptions(tuple(map(_from_description, described["options"]["parts"])))
    return kind(**described["options"])


def write_frontend(data_dir: Path, options: Frontend) -> None:
    write_manifest(data_dir, "frontend", **_described(options))


def read_frontend(data_dir: Path) -> Frontend | None:
    """How a data directory's features were made; None if another program made them."""
    if not manifest_path(data_dir, "frontend").exists():
        return None
    manifest = read_manifest(data_dir, "frontend", "steps/make_mfcc.sh")
    try:
        return _from_description(manifest)
    except (AttributeError, KeyError, TypeError, FenoneError) as error:
        path = manifest_path(data_dir, "frontend")
        raise FenoneError("the file is damaged", path, remedy="Run steps/make_mfcc.sh again") from error


def _difference(ours: Frontend | None, theirs: Frontend | None, owner: str) -> str:
    if ours is None or theirs is None:
        return ""
    if type(ours) is not type(theirs):
        return f"it has {frontend_name(theirs)} features, and {owner} has {frontend_name(ours)}"
    if isinstance(ours, JoinedOptions) and isinstance(theirs, JoinedOptions):
        if len(ours.parts) != len(theirs.parts):
            return f"it joins {len(theirs.parts)} kinds of features, and {owner} {len(ours.parts)}"
        return next(
            filter(None, (_difference(*pair, owner) for pair in zip(ours.parts, theirs.parts, strict=True))), ""
        )
    for name, value in dataclasses.asdict(ours).items():
        if name not in _FREE_OPTIONS and getattr(theirs, name) != value:
            return f"its features have {flag(name)}={getattr(theirs, name)}, and those of {owner} have {value}"
    return ""


def same_features(ours: Frontend | None, theirs: Frontend | None) -> bool:
    """As far as is known."""
    return not _difference(ours, theirs, "")


def check_same_frontend(ours: Frontend | None, data_dir: Path, owner: str) -> None:
    """Refuse a data directory whose features were made differently from those of `owner`."""
    if cause := _difference(ours, read_frontend(data_dir), owner):
        raise FenoneError(cause, data_dir, remedy="Make both with the same options")


@record
class Pipeline:
    """Per-speaker CMVN, then deltas, splicing and a linear map, each if it is set."""

    frontend: Frontend | None
    input_dimension: int
    cmvn: CmvnOptions
    deltas: DeltaOptions | None = None
    splice: SpliceOptions | None = None
    matrix: np.ndarray | None = None
    # In place of all that: other pipelines' outputs side by side, each after the first stored column that it reads.
    parts: "tuple[tuple[int, Pipeline], ...] | None" = addition()

    def apply(self, stored: np.ndarray, cmvn_stats: np.ndarray) -> np.ndarray:
        if self.parts:
            read = [(part, np.arange(first, first + part.input_dimension)) for first, part in self.parts]
            return np.hstack([part.apply(stored[:, own], cmvn_stats[:, [*own, -1]]) for part, own in read])
        features = transforms.apply_cmvn(stored, cmvn_stats, self.cmvn)
        if self.deltas is not None:
            features = transforms.add_deltas(features, self.deltas)
        if self.splice is not None:
            features = transforms.splice(features, self.splice)
        return features if self.matrix is None else transforms.transform(features, self.matrix)

    def fingerprint(self) -> tuple[object, ...]:
        if self.parts:
            return tuple((first, part.input_dimension, part.fingerprint()) for first, part in self.parts)
        return self.cmvn, self.deltas, self.splice, None if self.matrix is None else digest(self.matrix)

    def check_frontend(self, data_dir: Path) -> None:
        check_same_frontend(self.frontend, data_dir, "the model")

    def frame_shift(self, data_dir: Path | None = None) -> float:
        """Seconds between frames. For features from elsewhere, what their folder says, or else 10 ms."""
        if self.frontend is not None:
            return self.frontend.framing.window_shift / self.frontend.framing.sample_frequency
        if data_dir is not None and (data_dir / "frame_shift").exists():
            for number, line in read_lines(data_dir / "frame_shift"):
                if not is_positive_number(line):
                    remedy = "Write the seconds between frames, such as 0.01"
                    raise FenoneError(f"'{line}' is not a time", data_dir / "frame_shift", number, remedy=remedy)
                return float(line)
        return 0.01
