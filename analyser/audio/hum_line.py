"""Interference beside a line that lies on the centre frequency with RF off.

The two add as vectors, so the line can cancel as much as its own amplitude. Only where their beat
goes through a cycle can they be told apart. Otherwise the reading bounds the interference.
"""

import math
from typing import NamedTuple

import numpy as np

from analyser.audio.spectrum import powers_of
from analyser.audio.tone import SEARCH_HZ, slice_weights
from analyser.core.signals import Array

STEADY_WITHIN = 0.1  # how far hum may change its amplitude between the baseline and the test
_FEWEST_CYCLES = 0.6


class Span(NamedTuple):
    """Amplitudes between which the interference lies."""

    low: float
    high: float


def worst_case(lowest: float, highest: float, line: float) -> Span:
    """From the least and the greatest that their sum was."""
    return Span(max(highest - line, line - lowest, 0.0), highest + line)


def from_beat(centres: Array, besides: Array, line: float, hop_s: float) -> Span | None:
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

    # Other lines beat faster, and do not move the fit. What is as slow as the beat does.
    rest = np.fft.rfft(weights * (powers - fits[best] @ waves[best]))
    slow = powers_of(rest[1 : int((rate_hz + 3) * duration_s) + 2])
    unexplained = 2 * float(slow.sum())
    error = 2.5 * math.sqrt(2 * float(np.sort(slow)[-3:].mean()) * inverses[best, 1:, 1:].trace())
    if rate_hz * duration_s < _FEWEST_CYCLES or swing**2 / 2 < 4 * unexplained:
        return None
    bins = rate_hz * 4 * hop_s  # of the Hann window, which weakens the tone that is further out
    droop = 1 - np.sinc(bins) / (1 - bins**2)
    # Each of the two tones is the half sum or the half difference of the greatest and least sums.
    most, least = (
        np.sqrt(np.maximum(mean + sign * swing + np.array([-error, error]), 0.0))
        for sign in (1, -1)
    )
    stronger, weaker = Span(*(most + least) / 2), Span(*(most - least[::-1]) / 2)
    found = [
        other
        for hum, other in ((stronger, weaker), (weaker, stronger))
        if hum.low < (1 + STEADY_WITHIN) * line and hum.high > (1 - STEADY_WITHIN) * line
    ]
    if not found:
        return None
    return Span(min(each.low for each in found), max(each.high for each in found) * (1 + droop))
