"""Interference beside a line that lies on the centre frequency with RF off.

The two add as vectors, so the line can cancel as much as its own amplitude. They can be told apart
where their beat goes through a cycle, or where the line's phase is carried over from just before RF
came on. Otherwise the reading only bounds the interference.
"""

import math
from typing import NamedTuple

import numpy as np

from analyser.audio.dsp.blocks import as_channels, own_channel
from analyser.audio.dsp.mixer import Mixer
from analyser.audio.dsp.spectrum import powers_of
from analyser.audio.dsp.tone_fit import SEARCH_HZ, fit_slices, slice_weights
from analyser.core.signals import Array

STEADY_WITHIN = 0.1  # how far hum may change its amplitude between the baseline and the test
LEAD_S = 0.6
_FEWEST_CYCLES = 0.6
_FIRST_SLICES = 20
_WANDER = 0.4  # rad/s² at 1 kHz, which real mains stayed within for 99.9 % of eight minutes


class AmplitudeRange(NamedTuple):
    """Amplitudes between which the interference lies."""

    low: float
    high: float


def worst_case(lowest: float, highest: float, line: float) -> AmplitudeRange:
    """From the least and the greatest that their sum was."""
    return AmplitudeRange(max(highest - line, line - lowest, 0.0), highest + line)


def from_beat(centres: Array, besides: Array, line: float, hop_s: float) -> AmplitudeRange | None:
    """The power of the sum is H² + A² + 2 H A cos(2π f t + φ), and H is known."""
    duration_s, weights = len(centres) * hop_s, slice_weights(centres, besides)
    if duration_s < 0.25:
        return None
    powers, times_s = powers_of(centres), np.arange(len(centres)) * hop_s
    weights /= weights.sum()
    rates_hz = np.arange(_FEWEST_CYCLES / 2 / duration_s, SEARCH_HZ + 2, 0.1 / duration_s)
    for _ in range(2):
        angles = 2 * np.pi * np.outer(rates_hz, times_s)
        waves = np.stack((np.ones_like(angles), np.cos(angles), np.sin(angles)), axis=1)
        inverses = np.linalg.pinv((waves * weights) @ waves.transpose(0, 2, 1))
        sums = waves @ (weights * powers)
        fits = np.einsum("fab,fb->fa", inverses, sums)
        best = int(np.argmax(np.sum(fits * sums, axis=1)))
        rate_hz = rates_hz[best]
        rates_hz = rate_hz + np.linspace(-0.1, 0.1, 21) / duration_s
    mean, swing = fits[best, 0], math.hypot(*fits[best, 1:])

    # Other lines beat faster, and do not move the fit. Interference that is switched on and off
    # makes steps, which leave over a tenth of their power to harmonics.
    misfit = np.fft.rfft(weights * (powers - fits[best] @ waves[best]))
    slow = powers_of(misfit[1 : int(min(3 * rate_hz + 2, 15) * duration_s) + 2])
    unexplained = 2 * float(slow.sum())
    error = 2.5 * math.sqrt(2 * float(np.sort(slow)[-3:].mean()) * inverses[best, 1:, 1:].trace())
    if rate_hz * duration_s < _FEWEST_CYCLES or swing**2 / 2 < 14 * unexplained:
        return None
    # Two tones swing the phase as well, and one that is keyed does not: the power times the
    # angular frequency is the power times a constant, plus (A² − H²) π f.
    turning = (centres.conj() * np.gradient(centres, hop_s)).imag
    usual, *wave = inverses[best] @ waves[best] @ (weights * turning)
    rest = usual - mean * float(np.dot(wave, fits[best, 1:])) / swing**2
    if (difference := math.sqrt(max(mean**2 - swing**2, 0.0))) > mean / 4:
        if abs(rest) < difference * math.pi * rate_hz / 2:
            return None
    elif abs(math.sqrt(mean + swing) / (2 * line) - 1) > 3 * STEADY_WITHIN:  # they are about equal
        return None
    bins = rate_hz * 4 * hop_s  # of the Hann window, which weakens the tone that is further out
    droop = 1 - np.sinc(bins) / (1 - bins**2)
    # Each of the two tones is the half sum or the half difference of the greatest and least sums.
    most, least = (
        np.sqrt(np.maximum(mean + sign * swing + np.array([-error, error]), 0.0))
        for sign in (1, -1)
    )
    stronger, weaker = (
        AmplitudeRange(*(most + least) / 2),
        AmplitudeRange(*(most - least[::-1]) / 2),
    )
    found = [
        other
        for hum, other in ((stronger, weaker), (weaker, stronger))
        if hum.low < (1 + STEADY_WITHIN) * line and hum.high > (1 - STEADY_WITHIN) * line
    ]
    if not found:
        return None
    return AmplitudeRange(
        min(each.low for each in found), max(each.high for each in found) * (1 + droop)
    )


class HumPhaseHold:
    """`lead` ends where the judged stream begins. Its first `LEAD_S` are with RF off."""

    def __init__(
        self, rate_hz: float, centre_hz: float, channel: int, line: float, lead: Array
    ) -> None:
        self._tuner, self._line = Mixer(rate_hz, centre_hz), line
        _, self._centres, self._besides = self._tuner.push(
            own_channel(as_channels(lead, channel), channel)
        )
        self._first = len(self._centres) + 4  # the first window that is wholly of the stream
        self.span: AmplitudeRange | None = None
        """The interference as the stream began, once that is known."""

    def push(self, samples: Array) -> None:
        if len(self._centres) < self._first + _FIRST_SLICES:
            _, centres, besides = self._tuner.push(samples)
            self._centres = np.concatenate((self._centres, centres))
            self._besides = np.concatenate((self._besides, besides))
            if len(self._centres) >= self._first + _FIRST_SLICES:
                self.span = self._without_line()

    def _without_line(self) -> AmplitudeRange | None:
        timing, centres, besides = self._tuner.timing, self._centres, self._besides
        off = slice(0, round((LEAD_S - timing.window_s) / timing.hop_s) - 2)
        on = slice(self._first, self._first + _FIRST_SLICES)
        before = fit_slices(centres[off], besides[off], timing)
        if abs(before.amplitude - self._line) > STEADY_WITHIN * self._line:
            return None
        times_s = (np.arange(len(centres)) - off.stop / 2) * timing.hop_s
        turning = np.exp(2j * np.pi * before.offset_hz * times_s)
        weights = slice_weights(centres[off], besides[off])
        line = np.average(centres[off] / turning[off], weights=weights) * turning
        rest = fit_slices(centres[on] - line[on], besides[on], timing)
        # Noise moves the fitted frequency, and so the phase by √12 σ for each length of the lead.
        ahead_s = float(times_s[on].mean())
        error = self._line * _WANDER * ahead_s**2
        error += 3 * math.hypot(rest.sigma, before.sigma * (1 + math.sqrt(12) * ahead_s / LEAD_S))
        return AmplitudeRange(max(rest.amplitude - error, 0.0), rest.amplitude + error)
