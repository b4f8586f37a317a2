"""The provisional alarm: a few milliseconds of what the steady sound does not explain.

It decides nothing. A failure confirms it, and otherwise it is withdrawn.

The thresholds are here, and not in `analyser/audio/thresholds.py`, because the kernels use them.
Those with no derivation were set by trial on simulation.
"""

import math
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from analyser.audio.alarm.steady_sound import (
    ALARM_LENGTHS,
    PREDICTION_LAG,
    PREDICTOR_TAPS,
    ROUGHNESS_LENGTH,
    Predictor,
)
from analyser.core.kernels import kernel
from analyser.core.signals import Array

HOLD_S = 0.1
"""The alarm stands for this long after its last cause."""
_MAX_SPELLS = 1000
"""Later spells join the last one, so that memory stays flat."""

# Lengths, in baseband samples.
RECENT_LENGTH = 100
"""So much of the past shows how rough the sound is just now, and how loud."""
_LONGEST = ALARM_LENGTHS[-1]
_SHORTEST_IN_A_ROOM = 8
"""The shortest window that may raise the alarm through a microphone, where the start of any knock
would pass for a tone. Set by trial."""
_BUZZ_SLACK = 2
"""A buzz that is a little fast now and then puts one more pulse into the window."""
_STEP_LENGTH = 2
"""A step is sought up to this much later than the predictor's last tap."""
_HISTORY_LENGTH = RECENT_LENGTH + 2 * _LONGEST + _BUZZ_SLACK
MIN_LENGTH_TO_PREDICT = PREDICTOR_TAPS + PREDICTION_LAG + _LONGEST

_SIGMAS = 5.3
"""Noise alone stands so high in one window of a million."""
_RINGING_FACTOR = 1.5
"""A reading must top the limit by this many times what a recent step can leave in it."""
_BAND_OVER_TONE = 1.1
"""A lone tone's amplitude in the band is at most this many times its reading, in a long window.
More than that is other sound, and raises no alarm as a tone. Set by trial."""
_BAND_LEAD = 0.6
"""This, divided by the window's length, is added to `_BAND_OVER_TONE`, since the band's filter is
quicker than the mixer. Set by trial."""


class Spell(NamedTuple):
    """One time for which the alarm stood."""

    rose_s: float
    last_cause_s: float


class Alarm:
    """Rises when what the predictor leaves is over the amplitude `limit`.

    With `whole_band`, new sound anywhere in the band raises it too. Through a `microphone`, the
    first milliseconds of any knock would pass for a tone, so it waits for more.
    """

    def __init__(
        self, baseband_period_s: float, limit: float, *, whole_band: bool, microphone: bool
    ) -> None:
        self._baseband_period_s = baseband_period_s
        self._limit = limit
        self._watches_band = whole_band and not microphone
        self._min_length = _SHORTEST_IN_A_ROOM if microphone else 1
        self.spells: list[Spell] = []
        self.ratio = 0.0
        """The last reading that gave it cause, as a multiple of the limit."""

    def update(
        self, baseband: Array, band_powers: Array, end: int, new_count: int, predictor: Predictor
    ) -> None:
        """Read the last `new_count` baseband samples. `end` is the stream's index after them."""
        ratios = _alarm_ratios(
            baseband,
            band_powers,
            new_count,
            *predictor,
            self._limit,
            self._watches_band,
            self._min_length,
        )
        spells = self.spells
        causes = np.flatnonzero(ratios)
        for index, ratio in zip(causes.tolist(), ratios[causes].tolist(), strict=True):
            time_s = (end - new_count + 1 + index) * self._baseband_period_s
            is_standing = bool(spells) and time_s <= spells[-1].last_cause_s + HOLD_S
            if is_standing or len(spells) == _MAX_SPELLS:
                spells[-1] = Spell(spells[-1].rose_s, time_s)
                self.ratio = abs(ratio)
            elif ratio > 0:
                spells.append(Spell(time_s, time_s))
                self.ratio = ratio


def merged(spells: Iterable[Spell]) -> list[Spell]:
    """Join the spells of several alarms. One that stands cannot rise again meanwhile."""
    joined: list[Spell] = []
    for spell in sorted(spells):
        if joined and spell.rose_s <= joined[-1].last_cause_s + HOLD_S:
            last_cause_s = max(joined[-1].last_cause_s, spell.last_cause_s)
            joined[-1] = Spell(joined[-1].rose_s, last_cause_s)
        else:
            joined.append(spell)
    return joined


@kernel(fastmath=True)
def _predicted(past: Array, taps: Array) -> complex:
    """Give the dot product of the taps with the first values of `past`.

    On 100 taps, this is 7 % faster than `np.dot` inside a kernel.
    """
    real = 0.0
    imaginary = 0.0
    for index in range(taps.size):
        real += taps[index].real * past[index].real - taps[index].imag * past[index].imag
        imaginary += taps[index].real * past[index].imag + taps[index].imag * past[index].real
    return complex(real, imaginary)


@kernel(error_model="numpy")
def _highest_recent_mean(sums: Array, end: int, length: int, if_unknown: float) -> float:
    """Give the highest mean of `length` values in the `RECENT_LENGTH` up to `end`.

    `sums` is their running sum. Where too little of the past is known, the result is at least
    `if_unknown`.
    """
    highest = 0.0 if end >= length + _LONGEST else if_unknown
    for stop in range(max(end - RECENT_LENGTH, length), end + 1):
        highest = max(highest, (sums[stop] - sums[stop - length]) / length)
    return highest


@kernel(error_model="numpy")
def _running_sums(
    baseband: Array, band_powers: Array, first: int, taps: Array
) -> tuple[Array, Array, Array]:
    """Give running sums, from zero at `first`: of the prediction error, band power and roughness.

    Roughness is the power of the change from one mean of `ROUGHNESS_LENGTH` errors to the next.
    """
    size = baseband.size - first
    errors = np.empty(size + 1, np.complex128)
    powers = np.empty(size + 1, np.float64)
    roughness = np.empty(size + 1, np.float64)
    errors[0] = 0
    powers[0] = 0
    roughness[0] = 0
    for end in range(1, size + 1):
        index = first + end - 1
        prediction = _predicted(baseband[index + 1 - PREDICTION_LAG - taps.size :], taps)
        errors[end] = errors[end - 1] + baseband[index] - prediction
        powers[end] = powers[end - 1] + band_powers[index]
        roughness[end] = roughness[end - 1]
        if end >= 2 * ROUGHNESS_LENGTH:
            middle = end - ROUGHNESS_LENGTH
            change = errors[end] - 2 * errors[middle] + errors[middle - ROUGHNESS_LENGTH]
            change_power = change.real * change.real + change.imag * change.imag
            roughness[end] += change_power / (2 * ROUGHNESS_LENGTH**2)
    return errors, powers, roughness


@kernel(error_model="numpy")
def _tone_ratios(
    sums: tuple[Array, Array, Array],
    new_count: int,
    sigmas: Array,
    step_gains: Array,
    limit: float,
    min_length: int,
) -> Array:
    """For each new sample, give the reading over the limit of a tone that has just come, or 0."""
    errors, powers, roughness = sums
    first_end = errors.size - new_count
    usual_roughness = sigmas[-1]
    one = int(np.intp(1))  # a literal would have `_highest_recent_mean` compiled a second time
    ratios = np.empty(new_count, np.float64)
    for end in range(first_end, errors.size):
        past_end = max(end - PREDICTION_LAG, 0)
        past_roughness = roughness[past_end] - roughness[max(past_end - RECENT_LENGTH, 0)]
        noise_factor = max(math.sqrt(past_roughness / RECENT_LENGTH) / usual_roughness, 1.0)
        past_error = errors[past_end] - errors[max(past_end - _LONGEST, 0)]
        past_reading = min(abs(past_error) / _LONGEST, limit)
        ratio = 0.0
        for number in range(len(ALARM_LENGTHS)):
            length = ALARM_LENGTHS[number]
            if not min_length <= length <= end:
                continue
            reading = abs(errors[end] - errors[end - length]) / length
            sigma = noise_factor * sigmas[number]
            # It must have risen by more than chance, and be more likely over the limit than not.
            if reading > max(past_reading + _SIGMAS * sigma, limit + sigma, ratio * limit):
                # It must not be the predictor's ringing after a step of the tone.
                step_end = min(past_end + _STEP_LENGTH, end)
                step = math.sqrt(2 * _highest_recent_mean(roughness, step_end, one, 0.0))
                ringing = _RINGING_FACTOR * step_gains[number] * step
                if step > _SIGMAS * usual_roughness and reading < limit + ringing:
                    continue
                # And the band must hold no more than this tone and what was there before.
                band_power = (powers[end] - powers[end - length]) / length
                past_band = math.sqrt(_highest_recent_mean(powers, past_end, length, 0.0))
                explained = past_band + (_BAND_OVER_TONE + _BAND_LEAD / length) * reading
                if band_power < explained * explained:
                    ratio = reading / limit
        ratios[end - first_end] = ratio
    return ratios


@kernel(error_model="numpy")
def _raise_by_band(ratios: Array, powers: Array, limit: float) -> None:
    """Raise each of `ratios` to that of the new sound in the band, where that is over the limit."""
    first_end = powers.size - ratios.size
    for end in range(max(first_end, _LONGEST), powers.size):
        reading = math.sqrt(max(powers[end] - powers[end - _LONGEST], 0.0) / _LONGEST)
        if reading > limit:
            length = _LONGEST + _BUZZ_SLACK
            past_energy = _highest_recent_mean(powers, end - _LONGEST, length, math.inf) * length
            rise = reading - math.sqrt(past_energy / _LONGEST)
            if rise > limit:
                ratios[end - first_end] = max(ratios[end - first_end], rise / limit)


@kernel("(c16[::1], f8[::1], i8, c16[::1], f8[::1], f8[::1], f8, b1, i8)", error_model="numpy")
def _alarm_ratios(
    baseband: Array,
    band_powers: Array,
    new_count: int,
    taps: Array,
    sigmas: Array,
    step_gains: Array,
    limit: float,
    watches_band: bool,
    min_length: int,
) -> Array:
    """For each new baseband sample, give its reading over the limit if that raises the alarm.

    A negative ratio only keeps the alarm standing, and zero does neither. `taps`, `sigmas` and
    `step_gains` are a `Predictor`'s.
    """
    first_predictable = taps.size + PREDICTION_LAG - 1 if taps.size else 0
    first = max(baseband.size - new_count - _HISTORY_LENGTH, first_predictable)
    sums = _running_sums(baseband, band_powers, first, taps)
    errors, powers, _ = sums
    ratios = _tone_ratios(sums, new_count, sigmas, step_gains, limit, min_length)
    if watches_band:
        _raise_by_band(ratios, powers, limit)
    for index in range(new_count):
        end = errors.size - new_count + index
        lasting_ratio = abs(errors[end] - errors[max(end - _LONGEST, 0)]) / (_LONGEST * limit)
        if ratios[index] == 0 and lasting_ratio > 1:
            ratios[index] = -lasting_ratio
    return ratios
