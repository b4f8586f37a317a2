"""The jobs that measure an EUT on a bench."""
