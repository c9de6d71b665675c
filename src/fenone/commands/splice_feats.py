"""Join each frame with its neighbours.

Example: fenone splice-feats --left-context=3 --right-context=3 scp:feats.scp ark:spliced.ark
"""

from fenone.features.options import SpliceOptions


def run(feats_rspecifier: str, feats_wspecifier: str, *, options: SpliceOptions = SpliceOptions()) -> None:
    from fenone.commands._tables import map_features
    from fenone.features.transforms import splice

    map_features(feats_rspecifier, feats_wspecifier, lambda _, features: splice(features, options))
