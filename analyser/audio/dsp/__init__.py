"""Signal processing that knows nothing of an EUT: filters, the mixer, spectra and the tone fit."""
