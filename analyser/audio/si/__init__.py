"""The judge of the signal-to-interference ratio (S/I)."""
