"""Copy a table of features, perhaps into another form.

Example: fenone copy-feats scp:data/train/feats.scp ark,t:-
"""

from typing import Annotated

from fenone.base.errors import UsageError

_METHODS = {1: "auto", 2: "CM", 3: "CM2", 5: "CM3"}


def run(
    feats_rspecifier: str,
    feats_wspecifier: str,
    *,
    compress: Annotated[bool, "Write Kaldi's lossy form"] = False,
    compression_method: Annotated[int, "1 automatic, 2 for speech features, 3 two bytes, 5 one byte"] = 1,
    binary: Annotated[bool, "Write binary, when copying a single matrix"] = True,
) -> None:
    from fenone.commands._tables import map_features

    if compression_method not in _METHODS:
        raise UsageError(f"--compression-method={compression_method} is not supported", remedy="Give 1, 2, 3 or 5")
    compression = _METHODS[compression_method] if compress else ""
    map_features(feats_rspecifier, feats_wspecifier, lambda _, matrix: matrix, compression, binary)
