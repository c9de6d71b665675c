"""A Kaldi-style speech recognition toolkit. docs/api.md lists what is public."""

__version__ = "0.1.0"
