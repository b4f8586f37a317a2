"""Catches a clear failure within about 17 ms, by looking after every other tick.

The ladder of windows looks only every 10 ms, and its shortest is 20 ms. This window is too short to
null hum or to know a voice, so it speaks only where the last moments were quiet enough.
"""

import math

import numpy as np
from numba import njit

from analyser.audio.events import Window
from analyser.audio.frontend import Ticks
from analyser.audio.selective import Selective
from analyser.audio.tone import CERTAINTY, fit_ticks, student
from analyser.audio.tuner import MIXER_TICKS, Timing
from analyser.core.signals import Array

_TICKS = 14


class Onset:
    def __init__(self, timing: Timing, selective: Selective) -> None:
        self._timing = timing
        self._selective = selective
        self._mixed: Array = np.empty(0, complex)
        self._powers: Array = np.empty(0)
        self._first = 0
        self._waiting: list[int] = []

    def take(self, ticks: Ticks) -> None:
        """Notes each window whose plain mean is over the limit, to be looked at in its turn."""
        self._first, self._mixed, self._powers = ticks.first, ticks.mixed, ticks.band_powers
        least = 1.01 * self._selective.log.limit
        self._waiting = _ends_over(ticks.mixed, ticks.first, ticks.fresh, least).tolist()

    def look_until(self, end_s: float) -> None:
        while self._waiting and self._waiting[-1] * self._timing.tick_s <= end_s:
            end = self._waiting.pop()
            if not self._selective.log.open:
                self._look(end)

    def _look(self, end: int) -> None:
        timing, selective = self._timing, self._selective
        span = slice(end - self._first - _TICKS, end - self._first)
        tone = fit_ticks(self._mixed[span], timing)
        sigma = max(tone.sigma, selective.usual_sigma(_TICKS * timing.tick_s))
        low = tone.amplitude - student(tone.freedom, CERTAINTY) * sigma
        rest = float(self._powers[span].mean()) - tone.amplitude**2
        alone = rest < 2 * selective.usual_rest(3) + 0.1 * tone.amplitude**2
        if tone.on_pitch and alone and low > selective.log.limit:
            end_s = end * timing.tick_s
            start_s = end_s - _TICKS * timing.tick_s - timing.delay_s
            present_s = (start_s, end_s - timing.delay_s)
            spread = student(tone.freedom, 0.025) * sigma
            selective.log.add(
                Window(start_s, end_s, tone.amplitude, spread, low, math.inf, present_s)
            )


@njit(cache=True, nogil=True)
def _ends_over(mixed: Array, first: int, fresh: int, least: float) -> Array:
    """The latest first, and counted from the start of the stream."""
    ends, count = np.empty(fresh, np.int64), 0
    for end in range(mixed.size, mixed.size - fresh, -1):
        if (first + end) % 2 == 0 and first + end >= _TICKS + MIXER_TICKS - 1:
            total = mixed[end - _TICKS : end].sum()
            if total.real**2 + total.imag**2 > (_TICKS * least) ** 2:
                ends[count] = first + end
                count += 1
    return ends[:count]
