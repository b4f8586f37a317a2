"""Measuring the bench itself, and what a calibration holds."""
