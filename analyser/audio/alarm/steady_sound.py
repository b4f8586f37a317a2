"""What the steady sound around the centre does to a short reading, and how to get past it.

Hum and buzz are lines, so their past foretells them, and a window can be shaped to miss them.
Both come from one spectrum of the ticks, which a baseline and the stream itself add to.
"""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from scipy import fft, ndimage

from analyser.audio.dsp.tone_fit import SEARCH_HZ
from analyser.core.signals import Array

SEGMENT = 400  # ticks; its window widens each line by as much as the mains wander
TAPS, AHEAD = 100, 10
QUICK = (1, 2, 4, 8, 20)
"""The lengths of the alarm's windows, in ticks."""
ROUGH = 4
SURE = (14, 28, 48, 84)
"""Those of the verdict's. The nearer a line lies to the centre, the longer it takes to miss it."""
_BINS, _REMEMBERED = 1024, 8
_TONE, _STEPS = 100.0, 3e-4  # of the limit's power: what the predictor must leave alone
_HZ = fft.fftfreq(_BINS, 1e-3)
_HANN = np.hanning(SEGMENT) / math.sqrt(np.sum(np.hanning(SEGMENT) ** 2))


class Forecast(NamedTuple):
    taps: Array
    """They give a tick's lines from the ticks that end `AHEAD` before it, oldest first."""
    sigmas: Array
    """Of what is left, in each of `QUICK`; and last, in the change between two means of `ROUGH`."""
    rings: Array
    """In each of `QUICK`, the most that a step of the tone leaves while it is among the taps."""


class Shape(NamedTuple):
    """A window that fits an amplitude and its slope, by generalised least squares."""

    level: Array
    """Its magnitudes add up to one, so no sound reads higher than its own peak."""
    slope: Array
    rest: Array
    """It leaves what is neither of those, with a mean power of one for the usual sound."""
    sigma: float


class SteadySound:
    def __init__(self, limit: float) -> None:
        self._limit = limit
        self._powers, self._count = np.zeros(_BINS), 0
        self.forecast: Forecast | None = None
        self.blind: Forecast | None = None
        """For the first ticks, which have too little past."""
        self.shapes: list[Shape] = []

    def learn(self, segments: Array) -> None:
        """Only from those in which any tone stood still, and under the limit."""
        before = self._count
        for segment in segments:
            powers = np.abs(fft.fft(segment * _HANN, _BINS)) ** 2
            levels = np.abs(segment.reshape(-1, 100).mean(axis=1))  # free of 50 Hz and of 60 Hz
            chance = 4 * math.sqrt(np.sort(powers)[_BINS // 2] / 100)
            if 0 < levels.max() < self._limit and np.ptp(levels) < 0.1 * self._limit + chance:
                self._count += 1
                self._powers += (powers - self._powers) / min(self._count, _REMEMBERED)
        if self._count > before and (before < 4 or self._count % _REMEMBERED == 0):
            designed = _design(self._powers.tobytes(), self._count, self._limit)
            self.forecast, self.blind, self.shapes = designed


@lru_cache(maxsize=16)
def _design(spectrum: bytes, count: int, limit: float) -> tuple[Forecast, Forecast, list[Shape]]:
    """The predictors and windows for a spectrum. Each judge of a run asks for its baseline's."""
    learnt = np.frombuffer(spectrum)
    # Only lines are kept as they are, or the predictor would learn the noise by heart.
    median = (1 - 1 / (9 * min(count, _REMEMBERED))) ** 3
    floor = ndimage.median_filter(np.pad(learnt, 100, "wrap"), 201)[100:-100] / median
    floor += 1e-8 * (limit**2 + learnt.max())
    is_line = (learnt > 8 * floor) & (np.abs(_HZ) > 2 * SEARCH_HZ)
    powers = np.where(is_line, learnt, floor)
    steps = _STEPS / np.maximum(2 * np.sin(np.pi * np.abs(_HZ) / 1000), 0.04) ** 2
    tone = fft.ifft(_TONE * (np.abs(_HZ) < SEARCH_HZ) + steps) * limit**2
    sound, lags = fft.ifft(powers), np.arange(TAPS)
    taps = np.linalg.solve((sound + tone)[lags[:, None] - lags], sound[AHEAD + lags])
    left = np.abs(fft.fft(np.concatenate(([1], np.zeros(AHEAD - 1), -taps)), _BINS)) ** 2
    rings = np.array([abs(np.convolve(taps.cumsum(), np.ones(n) / n)).max() for n in QUICK])
    forecast = Forecast(taps[::-1].copy(), np.sqrt(_GAINS @ (powers * left)), rings)
    peaky = np.where(is_line, 4 * powers, floor)  # lines in step peak higher than noise does
    blind = Forecast(taps[:0], np.sqrt(_GAINS @ peaky), 0 * rings)
    shapes = (_shape(sound, float(floor[0]), size) for size in SURE)
    # One that leans on a few ticks would take a click for a tone.
    return forecast, blind, [each for each in shapes if each.level @ each.level < 1.2 / SURE[0]]


def _shape(sound: Array, floor: float, size: int) -> Shape:
    """`sound` is the autocorrelation. With more white noise in it, the window stays positive."""
    lags = np.arange(size)
    usual = sound[lags[:, None] - lags].real
    white = np.linalg.inv(np.linalg.cholesky(usual + floor * np.eye(size)))
    basis = np.column_stack((np.ones(size), lags - lags.mean()))
    level, slope = fit = np.linalg.pinv(white @ basis) @ white
    rest = white @ (np.eye(size) - basis @ fit)
    gain = np.abs(level).sum()
    rest /= math.sqrt(np.sum(rest @ usual * rest))
    return Shape(level / gain, slope / gain, rest, math.sqrt(level @ usual @ level / 2) / gain)


def _gains() -> Array:
    """From a spectrum to the variance of one part of each window's reading."""
    windows = [np.ones(size) / size for size in QUICK] + [np.repeat((1, -1), ROUGH) / ROUGH]
    return np.array([np.abs(fft.fft(each, _BINS)) ** 2 for each in windows]) / (2 * _BINS)


_GAINS = _gains()
