"""Run files, watch files and calibration files, with their versions and migrations."""
