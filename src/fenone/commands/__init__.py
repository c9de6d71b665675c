"""One executable per module: `fenone copy-feats` is `copy_feats.run`.

A command imports the library inside `run`, so that --help and a wrong call answer at once.
"""
