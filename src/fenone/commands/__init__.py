"""One executable per module: `fenone copy-feats` is `copy_feats.run`."""
