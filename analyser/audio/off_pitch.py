"""A steady tone near the centre but out of the tracking range: a generator or a clock is off."""

import math
from typing import NamedTuple

import numpy as np
from scipy import fft, ndimage

from analyser.audio.background import BINS, mains_between
from analyser.audio.frontend import Ticks
from analyser.audio.readings import Level, make_level
from analyser.audio.spectrum import BIN_HZ, Spectrum, powers_of
from analyser.audio.tone import DETECTION_SIGMAS, SEARCH_HZ, fit_slices, student
from analyser.audio.tuner import HOP_TICKS, WINDOW_TICKS, Timing, retuned
from analyser.core.signals import Array

RANGE = 0.1  # of the centre frequency; 48 kHz taken for 44.1 is 8.8 %
_WIDEST_HZ = 150.0  # the mixer's gain is known this far
_SEGMENT = 4000  # ticks
_CANDIDATES = 3


class Found(NamedTuple):
    amplitude: float
    offset_hz: float
    level: Level


def fine_spectrum(ticks: Array, tick_s: float) -> tuple[Array, Array]:
    """Rising offsets from the centre, and the squared amplitude of a tone at each."""
    window, size = np.hanning(len(ticks)) ** 2, fft.next_fast_len(2 * len(ticks))
    powers = powers_of(fft.fft(ticks * window, size) / window.sum())
    return fft.fftshift(fft.fftfreq(size, tick_s)), fft.fftshift(powers)


def lines_beside(ticks: Array, tick_s: float, tone_hz: float, centre_hz: float) -> Array:
    """The lines next to a loud tone, in `Spectrum`'s bins.

    Whatever modulates the tone lies on both sides of it alike, so that is left out.
    """
    turns = (tone_hz - centre_hz) * tick_s * np.arange(len(ticks))
    offsets_hz, powers = fine_spectrum(ticks * np.exp(-2j * np.pi * turns), tick_s)
    mirrored = np.interp(-offsets_hz, offsets_hz, ndimage.maximum_filter1d(powers, 9))
    alone = powers * (powers > 10 * mirrored) * (np.abs(offsets_hz) > SEARCH_HZ)
    peaks = alone * (powers == ndimage.maximum_filter1d(powers, 9))
    places = (tone_hz + offsets_hz) / BIN_HZ
    lines = np.histogram(places, BINS, (-0.5, BINS - 0.5), weights=peaks)[0]
    return np.convolve(lines, (1 / 6, 2 / 3, 1 / 6), "same")


class OffPitch:
    """`known` is the spectrum with RF off. A line that it holds is not looked at.

    Without it, neither is a line that is one of a row of mains harmonics.
    """

    def __init__(
        self, timing: Timing, centre_hz: float, heard: Spectrum, known: Array | None
    ) -> None:
        self._timing, self._centre_hz, self._heard, self._known = timing, centre_hz, heard, known
        self._ticks: list[Array] = []
        self._held = 0
        self._closed: Found | None = None

    def take(self, ticks: Ticks) -> None:
        """A segment is closed only once another has followed it, so the last is never short."""
        self._ticks.append(ticks.mixed[-ticks.fresh :])
        self._held += ticks.fresh
        while self._held >= 2 * _SEGMENT:
            held = np.concatenate(self._ticks)
            self._closed = self._stronger(self._search(held[:_SEGMENT]))
            self._ticks, self._held = [held[_SEGMENT:]], self._held - _SEGMENT

    def strongest(self) -> Found | None:
        if self._held < 4 * WINDOW_TICKS:
            return None
        return self._stronger(self._search(np.concatenate(self._ticks)[HOP_TICKS:]))

    def _stronger(self, found: Found | None) -> Found | None:
        return max(filter(None, (found, self._closed)), default=None, key=lambda f: f.amplitude)

    def _search(self, ticks: Array) -> Found | None:
        heard = self._heard.powers()
        offsets_hz, powers = fine_spectrum(ticks, self._timing.tick_s)
        reach_hz = min(RANGE * self._centre_hz, _WIDEST_HZ)
        inside = np.abs(offsets_hz) <= reach_hz
        peaks = inside & (powers == ndimage.maximum_filter1d(powers, 9))
        peaks &= (np.abs(offsets_hz) > SEARCH_HZ - 0.5) & (powers > 20 * np.median(powers[inside]))
        offsets_hz, powers = offsets_hz[peaks], powers[peaks]
        bins = np.round((self._centre_hz + offsets_hz) / BIN_HZ).astype(int)[:, None] + (-1, 0, 1)
        bins = np.minimum(bins, min(BINS, len(heard)) - 1)
        old = mains_between(heard, bins) if self._known is None else self._known[bins]
        new = np.flatnonzero(powers > 4 * old.sum(axis=1))
        fits = (
            self._fit(ticks, offsets_hz[n]) for n in new[np.argsort(-powers[new])][:_CANDIDATES]
        )
        return max(filter(None, fits), default=None, key=lambda found: found.amplitude)

    def _fit(self, ticks: Array, offset_hz: float) -> Found | None:
        """None unless it holds its level and its pitch, as no voice or bell does."""
        centres, besides = retuned(ticks, offset_hz, self._timing)
        pieces = np.array_split(np.arange(len(centres)), max(len(centres) // 50, 3))
        tones = [fit_slices(centres[piece], besides[piece], self._timing) for piece in pieces]
        amplitudes, offsets_hz, sigmas = np.array([tone[:3] for tone in tones]).T
        weights = sigmas**-2
        amplitude, sigma = np.average(amplitudes, weights=weights), weights.sum() ** -0.5
        agree = np.abs(amplitudes - amplitude) < 0.15 * amplitude + 2.5 * sigmas
        seen = (amplitudes > 2 * sigmas) & (np.abs(offsets_hz) < SEARCH_HZ / 2)
        if agree.mean() < 0.9 or seen.mean() < 0.6 or amplitude < 2 * DETECTION_SIGMAS * sigma:
            return None
        scatter = math.sqrt(np.average((amplitudes - amplitude) ** 2, weights=weights) / len(tones))
        spread = student(len(tones) - 1, 0.025) * max(sigma, scatter)
        offset_hz += np.average(offsets_hz, weights=weights)
        level = make_level(amplitude, spread, DETECTION_SIGMAS * sigma)
        return Found(float(amplitude), float(offset_hz), level)
