"""Lays stored results out as documents, tables and plots. It decides nothing."""
