"""Measures how fast each part of a change moves."""

import math

import numpy as np

from analyser.core.signals import Array
from analyser.picture.camera import bins
from analyser.picture.camera.noise_model import NoiseModel


class TemporalFrequencyMeter:
    """Gives the temporal frequency of bins, from how they turn between frames.

    For a sinusoid, the powers of the difference and of the sum of two frames are in the ratio
    tan²(π f Δt). That needs no steady frame rate, and no delay.
    """

    def __init__(self) -> None:
        self._before: Array | None = None
        self._carried_powers: Array | None = None

    def set_previous(self, spectrum: Array) -> None:
        """Make this the spectrum with which the next is compared."""
        self._before = spectrum

    def measure_hz(
        self, spectrum: Array, indices: Array, noise: NoiseModel, interval_s: float
    ) -> Array:
        """Take in the next frame, and give the rates of these bins. They are 0 in the first."""
        before = self._before
        self._before = spectrum
        if before is None or len(indices) == 0:
            self._carried_powers = None
            return np.zeros(len(indices), np.float32)
        if self._carried_powers is None:
            self._carried_powers = np.zeros((2, spectrum.size), np.float32)
        half_turns_rad = bins.half_turns(
            spectrum.ravel(),
            before.ravel(),
            noise.difference_power.ravel(),
            noise.sum_power.ravel(),
            indices,
            self._carried_powers,
            spectrum.shape[1],
        )
        return half_turns_rad / (math.pi * interval_s)
