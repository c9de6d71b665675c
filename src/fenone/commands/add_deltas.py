"""Append time derivatives to features.

Example: fenone add-deltas scp:feats.scp ark:deltas.ark
"""

from fenone.features.options import DeltaOptions


def run(feats_rspecifier: str, feats_wspecifier: str, *, options: DeltaOptions = DeltaOptions()) -> None:
    from fenone.commands._tables import map_features
    from fenone.features.transforms import add_deltas

    map_features(feats_rspecifier, feats_wspecifier, lambda _, features: add_deltas(features, options))
