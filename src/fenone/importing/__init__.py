"""A user's own recordings and transcripts, as the data directories, lexicon and settings of a recipe."""
