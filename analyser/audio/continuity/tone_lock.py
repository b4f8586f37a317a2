"""Finds a steady tone in a window of sound, and measures the noise that lies under it."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import fft

from analyser.audio.continuity.thresholds import THRESHOLDS
from analyser.audio.continuity.tone_tracker import (
    LONG_LAG_FRAMES,
    RINGING_FRAMES,
    SHORT_LAG,
    SHORT_LAG_OUT_OF_BAND,
    ToneTracker,
)
from analyser.core.signals import Array
from analyser.core.units import from_db

_MIN_AMPLITUDE = from_db(THRESHOLDS.min_tone_dbfs)
_CREST_FACTORS = (THRESHOLDS.short_lag_crest_factor, THRESHOLDS.long_lag_crest_factor)
_ROW_CREST_FACTORS = (*_CREST_FACTORS, *_CREST_FACTORS)
_ZERO_PADDING = 4
"""The FFT is this many times as long as the sound, so that a parabola fits its peak."""
_TINY = 1e-30
"""Keeps digital silence from a logarithm of zero, and from a division by zero."""


class SpectralLine(NamedTuple):
    """A peak of the spectrum."""

    frequency_hz: float
    amplitude: float


@dataclass(frozen=True, slots=True)
class Background:
    """What departs from the tone all the time, and so is no event."""

    peak_departures: Array
    """The most that it reaches, in each row of the departures."""
    in_band_noise: float
    """Its usual amplitude, if it lies mostly in the band around the tone. Otherwise 0."""


@dataclass(frozen=True, slots=True)
class ToneLock:
    """A tone as it was in the first window in which it was steady."""

    tone_hz: float
    amplitude: float
    background: Background
    is_clipped: bool


def strongest_near(samples: Array, rate_hz: float, centre_hz: float) -> SpectralLine:
    """Find the strongest line within the range of pitch around `centre_hz`."""
    window = np.hanning(len(samples))
    size = fft.next_fast_len(_ZERO_PADDING * len(samples), real=True)
    amplitudes = 2 * np.abs(fft.rfft(samples * window, size)) / window.sum()
    low_bin = round((1 - THRESHOLDS.pitch_range_fraction) * centre_hz * size / rate_hz)
    high_bin = round((1 + THRESHOLDS.pitch_range_fraction) * centre_hz * size / rate_hz)
    peak_bin = low_bin + int(amplitudes[low_bin:high_bin].argmax())
    before, top, after = np.log(amplitudes[peak_bin - 1 : peak_bin + 2] + _TINY)
    offset_bins = np.clip((after - before) / (2 * (2 * top - before - after) + _TINY), -0.5, 0.5)
    frequency_hz = float((peak_bin + offset_bins) * rate_hz / size)
    return SpectralLine(frequency_hz, float(amplitudes[peak_bin]))


def lock_on(
    samples: Array, rate_hz: float, tone_hz: float, smoothing_frames: int
) -> ToneLock | None:
    """Measure the tone near `tone_hz`. None unless it is steady through most of the samples.

    Its amplitude is averaged over `smoothing_frames` at a time.
    """
    for _ in range(2):  # a jump of phase splits the line, and its pitch is then found by following
        tracker = ToneTracker(rate_hz, tone_hz)
        count = len(samples) // tracker.frame_samples * tracker.frame_samples
        frames = tracker.push(samples[:count], _MIN_AMPLITUDE)
        tone_hz = tracker.tone_hz
    moving_mean = np.full(smoothing_frames, 1 / smoothing_frames)
    amplitudes = np.abs(np.convolve(frames.phasors, moving_mean, "valid"))
    amplitude = float(np.median(amplitudes))
    if amplitude < _MIN_AMPLITUDE:
        return None
    is_steady = np.abs(amplitudes / amplitude - 1) < THRESHOLDS.steady_tolerance_fraction
    if np.mean(is_steady) < THRESHOLDS.min_steady_time_fraction:
        return None
    background = _background_of(frames.departures)
    return ToneLock(tone_hz, amplitude, background, _is_clipped(samples, amplitude))


def in_band_noise_of(usual_departures: Array) -> float:
    """The amplitude of the noise around the tone, or 0 unless most of the noise lies there.

    `usual_departures` has one value for each row of the departures.
    """
    full_band = usual_departures[SHORT_LAG]
    out_of_band = usual_departures[SHORT_LAG_OUT_OF_BAND]
    if full_band > THRESHOLDS.min_in_band_ratio * out_of_band:
        return float(full_band - out_of_band)
    return 0.0


def _background_of(departures: Array) -> Background:
    """Measure the noise in the quieter half of a window, since the other may hold an event."""
    settled = departures[:, LONG_LAG_FRAMES + RINGING_FRAMES :]
    halves = np.array_split(settled, 2, axis=1)
    by_half = [np.percentile(half, THRESHOLDS.noise_percentile, axis=1) for half in halves]
    usual = np.min(by_half, axis=0)
    return Background(usual * _ROW_CREST_FACTORS, in_band_noise_of(usual))


def _is_clipped(samples: Array, tone_amplitude: float) -> bool:
    peak = float(np.percentile(np.abs(samples), THRESHOLDS.clipping_percentile))
    is_flattened = tone_amplitude > THRESHOLDS.clipped_tone_over_peak * peak
    return peak > THRESHOLDS.clipping_peak and is_flattened
