"""Apply a linear or affine map to features: one matrix, or one for each utterance or speaker.

Example: fenone transform-feats --utt2spk=ark:utt2spk ark:trans.1 ark:in.ark ark:out.ark
"""

from typing import Annotated


def run(
    transforms: str,
    feats_rspecifier: str,
    feats_wspecifier: str,
    *,
    utt2spk: Annotated[str | None, "Table of speakers, if the transforms are by speaker"] = None,
) -> None:
    from fenone.commands._tables import map_features, matrix_for
    from fenone.features.transforms import transform

    find = matrix_for(transforms, utt2spk)
    map_features(feats_rspecifier, feats_wspecifier, lambda key, features: transform(features, find(key)))
