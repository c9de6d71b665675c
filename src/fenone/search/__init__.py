"""The one beam search, for alignment and decoding."""
