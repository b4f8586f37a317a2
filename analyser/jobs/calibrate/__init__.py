"""The jobs of `analyser calibrate`."""
