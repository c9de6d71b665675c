"""End-to-end training from transcripts: HMM-MAP, and CTC beside it."""
