"""A steady tone near the centre but out of the tracking range: a generator or a clock is off."""

import math
from typing import NamedTuple

import numpy as np
from scipy import ndimage

from analyser.audio.baseline.background import (
    BINS,
    Background,
    band_weights,
    low_bins,
    mains_between,
)
from analyser.audio.dsp.frontend import Baseband
from analyser.audio.dsp.mixer import HOP_TICKS, WINDOW_TICKS, retuned
from analyser.audio.dsp.spectrum import BIN_HZ, powers_of
from analyser.audio.dsp.tone_fit import DETECTION_SIGMAS, SEARCH_HZ, fit_slices, student
from analyser.audio.meters.analysis import Analysis
from analyser.audio.meters.fine_spectrum import fine_spectrum
from analyser.audio.meters.readings import Level, make_level, pooled
from analyser.core.signals import Array

RANGE = 0.1  # of the centre frequency; 48 kHz taken for 44.1 is 8.8 %
_WIDEST_HZ = 150.0  # the mixer's gain is known this far
_SEGMENT = 4000  # ticks
_NOTE = 800  # ticks; no voice holds a pitch for so long
_CANDIDATES = 3


class OffPitchTone(NamedTuple):
    amplitude: float
    offset_hz: float
    level: Level


class OffPitchFinder:
    """A line that the background holds is not looked at.

    With no background, neither is one of a row of mains harmonics. A finite `limit` is for a
    microphone, where no band reading stands behind this.
    """

    def __init__(self, analysis: Analysis, background: Background | None, limit: float) -> None:
        self._timing, self._centre_hz = analysis.timing, analysis.centre_hz
        self._heard, self._background, self._limit = analysis.spectrum, background, limit
        self._health, self._rate_hz = analysis.health, analysis.rate_hz
        self._ticks: list[Array] = []
        self._held = 0
        self._closed: tuple[OffPitchTone | None, float | None] = (None, None)
        analysis.on_ticks.append(self._take)

    def _take(self, ticks: Baseband) -> None:
        """A segment is closed only once another has followed it, so the last is never short."""
        self._ticks.append(ticks.mixed)
        self._held += len(ticks.mixed)
        while self._held >= 2 * _SEGMENT:
            held = np.concatenate(self._ticks)
            self._closed = self._with_segment(held[: _SEGMENT + _NOTE])
            self._ticks, self._held = [held[_SEGMENT:]], self._held - _SEGMENT

    def look(self) -> tuple[OffPitchTone | None, float | None]:
        """The strongest steady tone, and the frequency of any that stood over `limit` a while."""
        if self._held < 4 * WINDOW_TICKS:
            return None, None
        return self._with_segment(np.concatenate(self._ticks)[HOP_TICKS:])

    def _with_segment(self, ticks: Array) -> tuple[OffPitchTone | None, float | None]:
        closed, held_hz = self._closed
        fits = [closed, *(self._fit(ticks, offset_hz) for offset_hz in self._lines(ticks, 0.0))]
        steady = max(filter(None, fits), default=None, key=lambda found: found.amplitude)
        starts = range(0, len(ticks) - _NOTE + 1, _NOTE // 4) if self._limit < math.inf else ()
        for window in (ticks[start : start + _NOTE] for start in starts):
            for offset_hz in () if held_hz else self._lines(window, self._limit):
                held_hz = held_hz or self._holds(window, offset_hz)
        if steady and steady.amplitude > self._limit:
            held_hz = self._centre_hz + steady.offset_hz
        return steady, held_hz

    def _lines(self, ticks: Array, least: float) -> Array:
        """The offsets of the strongest few that are new."""
        offsets_hz, powers = fine_spectrum(ticks, self._timing.tick_s)
        inside = np.abs(offsets_hz) <= min(RANGE * self._centre_hz, _WIDEST_HZ)
        peaks = inside & (powers == ndimage.maximum_filter1d(powers, 9))
        peaks &= np.abs(offsets_hz) > SEARCH_HZ - 0.5
        peaks &= powers > max(20 * np.median(powers[inside]), 0.8 * least**2)
        if not peaks.any():
            return np.empty(0)
        offsets_hz, powers, heard = offsets_hz[peaks], powers[peaks], self._heard.powers()
        bins = np.round((self._centre_hz + offsets_hz) / BIN_HZ).astype(int)[:, None] + (-1, 0, 1)
        bins = np.minimum(bins, min(BINS, len(heard)) - 1)
        old = (
            self._background.excuses(heard)[bins]
            if self._background
            else mains_between(heard, bins)
        )
        new = np.flatnonzero(powers > np.maximum(4 * old.sum(axis=1), self._machine() / 2))
        return offsets_hz[new[np.argsort(-powers[new])][:_CANDIDATES]]

    def _machine(self) -> float:
        """The power of the strongest new line that lasts. A room's machines have many lines."""
        if self._limit == math.inf:
            return 0.0
        now, floor = low_bins(self._heard.powers()), low_bins(self._heard.floor())
        before = self._background.excuses(now) if self._background else floor
        is_new = now > 4 * np.maximum(floor, ndimage.maximum_filter1d(before, 3))
        lines = np.convolve(now * is_new * band_weights(self._rate_hz), np.ones(3), "same")
        return float((lines * (lines < 1.5 * self._health.quietest_power)).max())

    def _pieces(self, ticks: Array, offset_hz: float) -> tuple[Array, Array, Array]:
        """The amplitudes, offsets and sigmas of three or more pieces, of up to a second each."""
        centres, besides = retuned(ticks, offset_hz, self._timing)
        pieces = np.array_split(np.arange(len(centres)), max(len(centres) // 50, 3))
        tones = [fit_slices(centres[piece], besides[piece], self._timing) for piece in pieces]
        return tuple(np.array([tone[:3] for tone in tones]).T)

    def _holds(self, ticks: Array, offset_hz: float) -> float | None:
        amplitudes, offsets_hz, sigmas = self._pieces(ticks, offset_hz)
        least = float((amplitudes - 2 * sigmas).min())
        alone = least**2 > powers_of(ticks).mean() / 4  # as a harmonic of a voice is not
        holds = least > self._limit and alone and np.abs(offsets_hz).max() < 0.5
        return self._centre_hz + float(offset_hz) if holds else None

    def _fit(self, ticks: Array, offset_hz: float) -> OffPitchTone | None:
        """None unless it holds its level and its pitch, as no voice or bell does."""
        amplitudes, offsets_hz, sigmas = self._pieces(ticks, offset_hz)
        weights = sigmas**-2
        (amplitude, error), sigma = pooled(amplitudes, sigmas), weights.sum() ** -0.5
        agree = np.abs(amplitudes - amplitude) < 0.15 * amplitude + 2.5 * sigmas
        seen = (amplitudes > 2 * sigmas) & (np.abs(offsets_hz) < SEARCH_HZ / 2)
        if agree.mean() < 0.9 or seen.mean() < 0.6 or amplitude < 2 * DETECTION_SIGMAS * sigma:
            return None
        spread = student(len(weights) - 1, 0.025) * error
        offset_hz += np.average(offsets_hz, weights=weights)
        level = make_level(amplitude, spread, DETECTION_SIGMAS * sigma)
        return OffPitchTone(amplitude, float(offset_hz), level)
