"""A system as one folder, and what it does with recordings: transcription and alignment."""
