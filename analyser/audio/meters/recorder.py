"""What a recorder can do to a tone's level: by rounding with no dither, and by a lossy codec."""

import math
from dataclasses import replace

import numpy as np

from analyser.audio.meters.readings import Level
from analyser.audio.thresholds import RECORDER
from analyser.core.signals import Array
from analyser.core.units import from_db, to_db

_FULL_SCALE_STEPS = 2.0**23
"""Samples are looked at as integers of 24 bits."""
_MIN_STEP = 16
"""In steps of 24 bits. A finer step is lost in the noise of any input."""
_FIRST_SAMPLES = 64
"""Most inputs show a finer step within so many samples, which spares the rest of the block."""


class Quantisation:
    """Finds the step of whole-numbered samples, and whether there is noise enough to dither it."""

    def __init__(self) -> None:
        self._used_bits = 0
        self._count = 0
        self._sum = 0.0
        self._sum_of_squares = 0.0

    @property
    def _is_coarse(self) -> bool:
        return self._used_bits % _MIN_STEP == 0

    def add(self, samples: Array) -> None:
        """Take in the next samples of one channel."""
        if self._is_coarse:
            self._used_bits |= _bits_in(samples[:_FIRST_SAMPLES])
        if self._is_coarse:
            self._used_bits |= _bits_in(samples)
            self._count += len(samples)
            self._sum += float(samples.sum(dtype=float))
            self._sum_of_squares += float(np.square(samples, dtype=float).sum())

    @property
    def step(self) -> float:
        """The step as a fraction of full scale, or 0 if it is too fine to matter."""
        if not self._is_coarse:
            return 0.0
        lowest_bit = self._used_bits & -self._used_bits
        return lowest_bit / _FULL_SCALE_STEPS

    def max_error(self, amplitude: float) -> float:
        """Give the most that rounding may add to a tone of this amplitude, or take from it."""
        step = self.step
        if not step:
            return 0.0
        variance = self._sum_of_squares / self._count - (self._sum / self._count) ** 2
        noise_variance = variance - amplitude**2 / 2
        min_dither_variance = step**2 / RECORDER.step_power_over_dither
        min_dither_variance += RECORDER.tone_power_error_fraction * amplitude**2
        if noise_variance > min_dither_variance:
            return 0.0
        # An error of half a step that follows the tone is at most a square wave.
        return 2 / math.pi * step


def _bits_in(samples: Array) -> int:
    """Give the bits that are set in any of the samples."""
    return int(np.bitwise_or.reduce((samples * _FULL_SCALE_STEPS).astype(np.int64)))


def through_codec(level: Level, masker: float = 0.0) -> Level:
    """Widen a level by what a lossy codec may have done to it.

    `masker` is the amplitude of all else in the critical band around the tone.
    """
    masking = RECORDER.masking_slope * masker / from_db(level.dbfs)
    masking = min(masking, RECORDER.max_masking_fraction)
    error_db = to_db(1 + math.hypot(RECORDER.codec_gain_error, masking))
    if level.is_bound:
        return replace(level, dbfs=level.dbfs + error_db)
    return replace(level, uncertainty_db=math.hypot(level.uncertainty_db, error_db))
