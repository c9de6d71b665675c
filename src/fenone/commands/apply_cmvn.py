"""Normalise features by statistics of the utterance, of the speaker or of everything.

Example: fenone apply-cmvn --utt2spk=ark:utt2spk scp:cmvn.scp scp:feats.scp ark:normalised.ark
"""

from typing import Annotated

from fenone.features.options import CmvnOptions


def run(
    stats: str,
    feats_rspecifier: str,
    feats_wspecifier: str,
    *,
    options: CmvnOptions = CmvnOptions(),
    utt2spk: Annotated[str | None, "Table of speakers, if the statistics are by speaker"] = None,
) -> None:
    from fenone.commands._tables import map_features, matrix_for
    from fenone.features.transforms import apply_cmvn

    find = matrix_for(stats, utt2spk)
    map_features(feats_rspecifier, feats_wspecifier, lambda key, features: apply_cmvn(features, find(key), options))
