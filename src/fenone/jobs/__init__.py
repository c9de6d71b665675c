"""Map-reduce over shards."""
