"""Diagonal Gaussian mixtures: scoring, estimation and feature transforms."""
