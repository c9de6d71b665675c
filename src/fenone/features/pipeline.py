"""The way from a data directory's stored features to a model's input. Every model carries one."""

import dataclasses
from pathlib import Path

import numpy as np

from fenone.base.arrays import digest
from fenone.base.errors import FenoneError
from fenone.base.records import flag, record
from fenone.features import transforms
from fenone.features.options import FRONTENDS, CmvnOptions, DeltaOptions, FrontendOptions, SpliceOptions
from fenone.io.formats import manifest_path, read_manifest, write_manifest

# These may differ between training and test data without making features incomparable.
_FREE_OPTIONS = ("dither", "allow_downsample", "allow_upsample", "vtln_warp")


def frontend_name(options: FrontendOptions) -> str:
    return next(name for name, kind in FRONTENDS.items() if isinstance(options, kind))


def write_frontend(data_dir: Path, options: FrontendOptions) -> None:
    write_manifest(data_dir, "frontend", kind=frontend_name(options), options=dataclasses.asdict(options))


def read_frontend(data_dir: Path) -> FrontendOptions | None:
    """How a data directory's features were made; None if another program made them."""
    if not manifest_path(data_dir, "frontend").exists():
        return None
    manifest = read_manifest(data_dir, "frontend", "steps/make_mfcc.sh")
    return FRONTENDS[manifest["kind"]](**manifest["options"])


@record
class Pipeline:
    """Per-speaker CMVN, then deltas, splicing and a linear map, each if it is set."""

    frontend: FrontendOptions | None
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
        """Refuse features that were made differently from the model's."""
        ours, theirs = self.frontend, read_frontend(data_dir)
        if ours is None or theirs is None:
            return
        remedy = "Make the features with the options that the model was trained with"
        if type(ours) is not type(theirs):
            cause = f"it has {frontend_name(theirs)} features and the model needs {frontend_name(ours)}"
            raise FenoneError(cause, data_dir, remedy=remedy)
        for name, value in dataclasses.asdict(ours).items():
            if name not in _FREE_OPTIONS and getattr(theirs, name) != value:
                cause = f"its features have {flag(name)}={getattr(theirs, name)} and the model's had {value}"
                raise FenoneError(cause, data_dir, remedy=remedy)
