"""Error rates, weight tuning and time marks."""
