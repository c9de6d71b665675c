"""Gamma posteriors: making and tuning a layer, and its uses."""
