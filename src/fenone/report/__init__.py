"""Figures, and the page of `fenone report`."""
