"""A context-dependent network with no GMM: the flat start, and trees from its alignment."""
