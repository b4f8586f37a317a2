"""Run files and calibration files, with their versions and migrations."""
