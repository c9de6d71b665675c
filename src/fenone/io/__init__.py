"""Files: users' text, Kaldi tables, audio and fenone's own versioned formats."""
