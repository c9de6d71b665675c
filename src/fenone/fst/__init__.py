"""Weighted transducers as arrays, and the bridge to OpenFst."""
