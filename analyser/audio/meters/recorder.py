"""What a recorder can do to a tone's level: by rounding with no dither, and by a lossy codec."""

import math
from dataclasses import replace

import numpy as np

from analyser.audio.meters.readings import Level
from analyser.core.signals import Array
from analyser.core.units import from_db, to_db

_STEPS = 2.0**23
_CODEC_GAIN = 0.08  # MP3 encoders turn all sound down by up to 5 %
# At a voice message's 24 kbit/s, Opus gives up to 30 % of a tone in noise to that noise.
_MASKING_SLOPE, _MOST_MASKING = 0.6, 0.3


FAINTEST_IN_MP3 = 10 ** (-66 / 10) / 4080
"""At a variable rate, an encoder may drop hiss with less than this power in each 5.9 Hz."""


class Rounding:
    """Finds the step of whole-numbered samples, and whether there is noise enough to dither it."""

    def __init__(self) -> None:
        self._bits = self._count = 0
        self._sum = self._squares = 0.0

    def add(self, samples: Array) -> None:
        if self._bits % 16 == 0:  # most inputs show a finer step at once
            self._bits |= int(np.bitwise_or.reduce((samples[:64] * _STEPS).astype(np.int64)))
        if self._bits % 16 == 0:  # a finer step is lost in any input's own noise
            self._bits |= int(np.bitwise_or.reduce((samples * _STEPS).astype(np.int64)))
            self._count += len(samples)
            self._sum += float(samples.sum(dtype=float))
            self._squares += float(np.square(samples, dtype=float).sum())

    @property
    def step(self) -> float:
        return 0.0 if self._bits % 16 else (self._bits & -self._bits) / _STEPS

    def error(self, amplitude: float) -> float:
        """An error of half a step that follows the tone is at most a square wave."""
        if not (step := self.step):
            return 0.0
        rest = self._squares / self._count - (self._sum / self._count) ** 2 - amplitude**2 / 2
        dithered = rest > step**2 / 5 + 0.01 * amplitude**2  # rounding alone leaves a twelfth
        return 0.0 if dithered else 2 / math.pi * step


def through_codec(level: Level, masker: float = 0.0) -> Level:
    """`masker` is the amplitude of all else in the ear's band around the tone."""
    masking = min(_MASKING_SLOPE * masker / from_db(level.dbfs), _MOST_MASKING)
    error_db = to_db(1 + math.hypot(_CODEC_GAIN, masking))
    if level.is_bound:
        return replace(level, dbfs=level.dbfs + error_db)
    return replace(level, uncertainty_db=math.hypot(level.uncertainty_db, error_db))
