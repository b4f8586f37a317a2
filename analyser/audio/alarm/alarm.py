"""The provisional alarm: a few milliseconds of what the steady sound does not explain.

It decides nothing. A failure confirms it, and otherwise it is withdrawn.
"""

import math
from collections.abc import Iterable

import numpy as np

from analyser.audio.alarm.steady_sound import AHEAD, QUICK, ROUGH, TAPS, Forecast
from analyser.core.kernels import kernel
from analyser.core.signals import Array

HOLD_S = 0.1
PAST = 100
"""Ticks. They show how rough the sound is just now, and how loud."""
_MOST_SPELLS = 1000  # later ones join the last, so that memory stays flat
_SIGMAS = 5.3  # noise alone stands so high in one window of a million
_LONGEST = QUICK[-1]
_BEFORE = PAST + 2 * _LONGEST + 2
FORECAST_FROM = TAPS + AHEAD + _LONGEST
Spell = tuple[float, float]
"""When the alarm rose, and when it was last given cause."""


class Alarm:
    """`band` makes new sound anywhere in the band raise it too.

    In a `room`, the first milliseconds of any knock would pass for a tone, so it waits for more.
    """

    def __init__(self, tick_s: float, limit: float, *, band: bool, room: bool) -> None:
        self._tick_s, self._settings = tick_s, (limit, band and not room, 8 if room else 1)
        self.spells: list[Spell] = []
        self.over = 0.0
        """The last reading that gave it cause, as a multiple of the limit."""

    def look(self, mixed: Array, powers: Array, end: int, fresh: int, ahead: Forecast) -> None:
        """At the last `fresh` ticks, which run up to number `end`."""
        overs = _readings(mixed, powers, fresh, *ahead, *self._settings)
        spells, caused = self.spells, np.flatnonzero(overs)
        for index, over in zip(caused.tolist(), overs[caused].tolist(), strict=True):
            time_s = (end - fresh + 1 + index) * self._tick_s
            if spells and (time_s <= spells[-1][1] + HOLD_S or len(spells) == _MOST_SPELLS):
                spells[-1], self.over = (spells[-1][0], time_s), abs(over)
            elif over > 0:
                self.over = over
                spells.append((time_s, time_s))


def merged(spells: Iterable[Spell]) -> list[Spell]:
    """The alarm stands for `HOLD_S` after its last cause, and cannot rise meanwhile."""
    whole: list[Spell] = []
    for rose_s, last_s in sorted(spells):
        if whole and rose_s <= whole[-1][1] + HOLD_S:
            whole[-1] = (whole[-1][0], max(whole[-1][1], last_s))
        else:
            whole.append((rose_s, last_s))
    return whole


@kernel(fastmath=True)
def _foretold(past: Array, taps: Array) -> complex:
    real = imaginary = 0.0
    for index in range(taps.size):
        real += taps[index].real * past[index].real - taps[index].imag * past[index].imag
        imaginary += taps[index].real * past[index].imag + taps[index].imag * past[index].real
    return complex(real, imaginary)


@kernel(error_model="numpy")
def _loudest(sums: Array, end: int, size: int, unknown: float) -> float:
    """The highest mean of so many, over the `PAST` that ends here, if enough of it is known."""
    most = 0.0 if end >= size + _LONGEST else unknown
    for stop in range(max(end - PAST, size), end + 1):
        most = max(most, (sums[stop] - sums[stop - size]) / size)
    return most


@kernel("(c16[::1], f8[::1], i8, c16[::1], f8[::1], f8[::1], f8, b1, i8)", error_model="numpy")
def _readings(
    mixed: Array,
    powers: Array,
    fresh: int,
    taps: Array,
    sigmas: Array,
    rings: Array,
    limit: float,
    band: bool,
    shortest: int,
) -> Array:
    """For each fresh tick, its reading over the limit if that raises the alarm.

    A negative one only keeps the alarm standing, and zero does neither.
    """
    first = max(mixed.size - fresh - _BEFORE, taps.size + AHEAD - 1 if taps.size else 0)
    size, one, longest = mixed.size - first, int(np.intp(1)), int(np.intp(_LONGEST))  # no literals
    sums, overs = np.empty(size + 1, np.complex128), np.empty(fresh, np.float64)
    loud, rough = np.empty(size + 1, np.float64), np.empty(size + 1, np.float64)
    sums[0] = loud[0] = rough[0] = 0
    for end in range(1, size + 1):
        at = first + end - 1
        sums[end] = sums[end - 1] + mixed[at] - _foretold(mixed[at + 1 - AHEAD - taps.size :], taps)
        loud[end], rough[end] = loud[end - 1] + powers[at], rough[end - 1]
        if end >= 2 * ROUGH:
            change = sums[end] - 2 * sums[end - ROUGH] + sums[end - 2 * ROUGH]
            rough[end] += (change.real * change.real + change.imag * change.imag) / (2 * ROUGH**2)
    for end in range(size - fresh + 1, size + 1):
        then, over = max(end - AHEAD, 0), 0.0
        since = max(then - PAST, 0)
        swell = max(math.sqrt((rough[then] - rough[since]) / PAST) / sigmas[-1], 1.0)
        before = min(abs(sums[then] - sums[max(then - _LONGEST, 0)]) / _LONGEST, limit)
        for number in range(len(QUICK)):
            length = QUICK[number]
            if not shortest <= length <= end:
                continue
            reading, sigma = abs(sums[end] - sums[end - length]) / length, swell * sigmas[number]
            # It must have risen by more than chance, and be more likely over the limit than not.
            if reading > max(before + _SIGMAS * sigma, limit + sigma, over * limit):
                step = math.sqrt(2 * _loudest(rough, min(then + 2, end), one, 0.0))
                if step > _SIGMAS * sigmas[-1] and reading < limit + 1.5 * rings[number] * step:
                    continue
                power = (loud[end] - loud[end - length]) / length
                filling = 1.1 + 0.6 / length  # the band's filter is quicker than the mixer
                alone = math.sqrt(_loudest(loud, then, length, 0.0)) + filling * reading
                over = reading / limit if power < alone * alone else over
        if band and end >= _LONGEST:
            reading = math.sqrt(max(loud[end] - loud[end - _LONGEST], 0.0) / _LONGEST)
            if reading > limit:
                # A buzz that is a little fast now and then puts one more pulse into the window.
                usual = _loudest(loud, end - longest, longest + 2, math.inf) * (longest + 2)
                reading -= math.sqrt(usual / longest)
                over = max(over, reading / limit) if reading > limit else over
        lasting = abs(sums[end] - sums[max(end - _LONGEST, 0)]) / (_LONGEST * limit)
        overs[end + fresh - size - 1] = over if over or lasting <= 1 else -lasting
    return overs
