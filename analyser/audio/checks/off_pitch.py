"""A steady tone near the centre but out of the tracking range: a generator or a clock is off."""

import math
from typing import NamedTuple

import numpy as np
from scipy import ndimage

from analyser.audio.baseline.background import (
    BIN_COUNT,
    Background,
    band_weights,
    likely_hum_powers,
    low_bins,
)
from analyser.audio.dsp.frontend import Baseband
from analyser.audio.dsp.mixer import HOP_LENGTH, retuned
from analyser.audio.dsp.spectrum import BIN_HZ, powers_of
from analyser.audio.dsp.tone_fit import DETECTION_SIGMAS, SEARCH_HZ, fit_frames, student_95
from analyser.audio.meters.analysis import Analysis
from analyser.audio.meters.fine_spectrum import PEAK_BINS, fine_spectrum
from analyser.audio.meters.readings import Level, make_level, pooled
from analyser.audio.thresholds import OFF_PITCH
from analyser.core.signals import Array

_STRETCH_LENGTH = 4000
"""The stream is searched in stretches of so many baseband samples, so that memory stays flat."""


class OffPitchTone(NamedTuple):
    """A steady tone, and how far from the centre it lies."""

    amplitude: float
    offset_hz: float
    level: Level


class OffPitchFindings(NamedTuple):
    """What has been found near the centre, and outside the tracking range."""

    strongest: OffPitchTone | None = None
    """The strongest steady tone."""
    whistle_hz: float | None = None
    """The frequency of a tone that stood over the limit for longer than a note."""


class _PieceFits(NamedTuple):
    """The fits of one tone to successive pieces. Each field has a value for each piece."""

    amplitudes: Array
    offsets_hz: Array
    sigmas: Array


class OffPitchFinder:
    """Searches the baseband of an `Analysis` for new tones off pitch.

    A line that the background holds is passed over. With no background, so is one of a row of
    mains harmonics. A finite `limit`, an amplitude, is for a microphone, where no band reading
    stands behind this.
    """

    def __init__(self, analysis: Analysis, background: Background | None, limit: float) -> None:
        self._timing = analysis.timing
        self._centre_hz = analysis.centre_hz
        self._rate_hz = analysis.rate_hz
        self._spectrum = analysis.spectrum
        self._health = analysis.health
        self._background = background
        self._limit = limit
        self._held: list[Array] = []
        self._held_count = 0
        self._closed_findings = OffPitchFindings()
        analysis.on_baseband.append(self._add)

    def _add(self, baseband: Baseband) -> None:
        """Hold new samples. A stretch is closed once another has followed, so none is short."""
        self._held.append(baseband.samples)
        self._held_count += len(baseband.samples)
        while self._held_count >= 2 * _STRETCH_LENGTH:
            held = np.concatenate(self._held)
            with_overlap = held[: _STRETCH_LENGTH + OFF_PITCH.note_length]
            self._closed_findings = self._with_stretch(with_overlap)
            self._held = [held[_STRETCH_LENGTH:]]
            self._held_count -= _STRETCH_LENGTH

    def findings(self) -> OffPitchFindings:
        """Give what the whole stream has shown so far."""
        if self._held_count < OFF_PITCH.min_length:
            return OffPitchFindings()
        return self._with_stretch(np.concatenate(self._held)[HOP_LENGTH:])

    def _with_stretch(self, baseband: Array) -> OffPitchFindings:
        """Give the findings of the closed stretches, together with those of this one."""
        tones = [self._closed_findings.strongest]
        for offset_hz in self._new_line_offsets_hz(baseband, 0.0):
            tones.append(self._steady_tone(baseband, offset_hz))
        strongest = max(filter(None, tones), default=None, key=lambda tone: tone.amplitude)
        whistle_hz = self._closed_findings.whistle_hz
        if strongest and strongest.amplitude > self._limit:
            whistle_hz = self._centre_hz + strongest.offset_hz
        elif not whistle_hz and self._limit < math.inf:
            whistle_hz = self._first_whistle_hz(baseband)
        return OffPitchFindings(strongest, whistle_hz)

    def _first_whistle_hz(self, baseband: Array) -> float | None:
        """Find the first tone that stays over the limit, at one pitch, for the length of a note."""
        length = OFF_PITCH.note_length
        for start in range(0, len(baseband) - length + 1, OFF_PITCH.note_step):
            window = baseband[start : start + length]
            for offset_hz in self._new_line_offsets_hz(window, self._limit):
                if self._is_whistle(window, offset_hz):
                    return self._centre_hz + float(offset_hz)
        return None

    def _new_line_offsets_hz(self, baseband: Array, min_amplitude: float) -> Array:
        """Give the offsets of the strongest few new lines outside the search range."""
        offsets_hz, powers = fine_spectrum(baseband, self._timing.baseband_period_s)
        range_hz = min(OFF_PITCH.max_offset_fraction * self._centre_hz, OFF_PITCH.max_offset_hz)
        is_in_range = np.abs(offsets_hz) <= range_hz
        min_power = max(
            OFF_PITCH.line_over_median * np.median(powers[is_in_range]),
            OFF_PITCH.candidate_power_fraction * min_amplitude**2,
        )
        is_line = is_in_range & (powers == ndimage.maximum_filter1d(powers, PEAK_BINS))
        is_line &= np.abs(offsets_hz) > SEARCH_HZ - OFF_PITCH.search_overlap_hz
        is_line &= powers > min_power
        if not is_line.any():
            return np.empty(0)

        offsets_hz = offsets_hz[is_line]
        powers = powers[is_line]
        min_new_powers = np.maximum(
            OFF_PITCH.new_power_ratio * self._old_powers(offsets_hz),
            OFF_PITCH.min_machine_fraction * self._machine_power(),
        )
        new = np.flatnonzero(powers > min_new_powers)
        strongest_first = new[np.argsort(-powers[new])]
        return offsets_hz[strongest_first[: OFF_PITCH.max_candidates]]

    def _old_powers(self, offsets_hz: Array) -> Array:
        """Give the power that the background, or else mains hum, explains around each offset."""
        powers = self._spectrum.powers()
        nearest_bins = np.round((self._centre_hz + offsets_hz) / BIN_HZ).astype(int)
        bins = np.minimum(nearest_bins[:, None] + (-1, 0, 1), min(BIN_COUNT, len(powers)) - 1)
        if self._background:
            return self._background.excused_powers(powers)[bins].sum(axis=1)
        return likely_hum_powers(powers, bins).sum(axis=1)

    def _machine_power(self) -> float:
        """Give the power of the band's strongest new line that lasts, if this is a microphone.

        A machine in the room has many lines, of which one may lie near the centre.
        """
        if self._limit == math.inf:
            return 0.0
        powers = low_bins(self._spectrum.powers())
        floor = low_bins(self._spectrum.floor())
        excused = self._background.excused_powers(powers) if self._background else floor
        old_powers = np.maximum(floor, ndimage.maximum_filter1d(excused, 3))
        is_new = powers > OFF_PITCH.new_power_ratio * old_powers
        lines = np.convolve(powers * is_new * band_weights(self._rate_hz), np.ones(3), "same")
        is_lasting = lines < OFF_PITCH.max_lasting_over_quietest * self._health.quietest_power
        return float((lines * is_lasting).max())

    def _fit_pieces(self, baseband: Array, offset_hz: float) -> _PieceFits:
        """Fit the tone at this offset in each of three or more pieces, of up to a second each."""
        _, centres, side_powers = retuned(baseband, offset_hz, self._timing)
        count = max(len(centres) // OFF_PITCH.piece_frames, OFF_PITCH.min_pieces)
        pieces = np.array_split(np.arange(len(centres)), count)
        tones = [fit_frames(centres[piece], side_powers[piece], self._timing) for piece in pieces]
        table = np.array([(tone.amplitude, tone.offset_hz, tone.sigma) for tone in tones])
        return _PieceFits(*table.T)

    def _is_whistle(self, baseband: Array, offset_hz: float) -> bool:
        """Tell whether a tone is over the limit throughout, at one pitch, and nearly alone."""
        fits = self._fit_pieces(baseband, offset_hz)
        lowest = float((fits.amplitudes - OFF_PITCH.present_sigmas * fits.sigmas).min())
        is_alone = lowest**2 > OFF_PITCH.min_whistle_fraction * powers_of(baseband).mean()
        holds_pitch = np.abs(fits.offsets_hz).max() < OFF_PITCH.max_whistle_wander_hz
        return lowest > self._limit and is_alone and holds_pitch

    def _steady_tone(self, baseband: Array, offset_hz: float) -> OffPitchTone | None:
        """Measure the tone at this offset, if it is steadier than any voice or bell."""
        fits = self._fit_pieces(baseband, offset_hz)
        mean = pooled(fits.amplitudes, fits.sigmas)
        weights = fits.sigmas**-2
        noise_sigma = weights.sum() ** -0.5
        tolerance = OFF_PITCH.level_tolerance * mean.amplitude
        tolerances = tolerance + OFF_PITCH.level_sigmas * fits.sigmas
        agrees = np.abs(fits.amplitudes - mean.amplitude) < tolerances
        is_present = fits.amplitudes > OFF_PITCH.present_sigmas * fits.sigmas
        is_present &= np.abs(fits.offsets_hz) < SEARCH_HZ / 2
        if (
            agrees.mean() < OFF_PITCH.min_agreeing_fraction
            or is_present.mean() < OFF_PITCH.min_present_fraction
            or mean.amplitude < OFF_PITCH.min_detection_limits * DETECTION_SIGMAS * noise_sigma
        ):
            return None
        uncertainty = student_95(len(weights) - 1) * mean.sigma
        level = make_level(mean.amplitude, uncertainty, DETECTION_SIGMAS * noise_sigma)
        offset_hz += np.average(fits.offsets_hz, weights=weights)
        return OffPitchTone(mean.amplitude, float(offset_hz), level)
