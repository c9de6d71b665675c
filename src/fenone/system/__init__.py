"""A whole model applied to a data directory: features, alignment and decoding by shard."""
