"""Lexicons, language models and lang directories."""
