"""Learns the steady sound around the centre, and designs short readings that get past it.

Hum and buzz are lines, so their past predicts them, and a window can be shaped to miss them.
Both designs come from one spectrum of the baseband, which a baseline and the stream itself add to.

To "design" is to work out a filter's taps, and a `Design` holds the filters that result.
"""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from scipy import fft, ndimage

from analyser.audio.dsp.mixer import BASEBAND_RATE_HZ
from analyser.audio.dsp.spectrum import median_over_mean
from analyser.audio.dsp.tone_fit import SEARCH_HZ
from analyser.audio.thresholds import STEADY_SOUND
from analyser.core.signals import Array

# Lengths, in baseband samples.
SEGMENT_LENGTH = 400
"""Of the spectrum's segments. Their window widens each line by as much as the mains wander."""
PREDICTOR_TAPS = 100
"""A sample is predicted from so many earlier ones. These 0.1 s hold whole periods of both 50 Hz and
60 Hz."""
PREDICTION_LAG = 10
"""A sample is predicted from those that end this long before it."""
ALARM_LENGTHS = (1, 2, 4, 8, 20)
"""The lengths of the alarm's windows."""
ROUGHNESS_LENGTH = 4
"""The change from one mean of this length to the next shows how rough the sound is."""
VERDICT_LENGTHS = (14, 28, 48, 84)
"""Of the verdict's windows. The nearer a line lies to the centre, the longer it takes to miss."""
_MAINS_FREE_LENGTH = 100
"""A mean of this length nulls the harmonics of both 50 Hz and 60 Hz."""

_FFT_SIZE = 1024
"""Segments are padded to this length. It is the first power of two over twice `SEGMENT_LENGTH`, so
the autocorrelation does not wrap around."""
_OFFSETS_HZ = fft.fftfreq(_FFT_SIZE, 1 / BASEBAND_RATE_HZ)
_HANN = np.hanning(SEGMENT_LENGTH) / math.sqrt(np.sum(np.hanning(SEGMENT_LENGTH) ** 2))


class Predictor(NamedTuple):
    """Predicts the lines in a baseband sample, so that the alarm can take them out."""

    taps: Array
    """For the samples that end `PREDICTION_LAG` before it, oldest first."""
    sigmas: Array
    """Of the prediction error: its mean over each of `ALARM_LENGTHS`, and last its roughness."""
    step_gains: Array
    """For each of those lengths, the most that a unit step leaves while it is among the taps."""


class ShapedWindow(NamedTuple):
    """Fits an amplitude and its slope to baseband samples, by generalised least squares."""

    level_taps: Array
    """Their magnitudes add up to one, so no sound reads higher than its peak."""
    slope_taps: Array
    residual_matrix: Array
    """The matrix that takes the fitted level and slope out of the samples. What is left has a mean
    power of one for the usual sound."""
    sigma: float
    """Of the amplitude, in the usual sound."""


class Design(NamedTuple):
    """The predictors and the windows that suit one steady sound."""

    predictor: Predictor
    start_predictor: Predictor
    """One with no taps, for the first samples, which have too little past."""
    windows: list[ShapedWindow]


class SteadySound:
    """Keeps the baseband's mean spectrum, and a `Design` for it and the amplitude `limit`."""

    def __init__(self, limit: float) -> None:
        self._limit = limit
        self._powers = np.zeros(_FFT_SIZE)
        self._segment_count = 0
        self.design: Design | None = None
        """None until a steady segment has come."""

    def learn(self, segments: Array) -> None:
        """Learn from those of these segments in which any tone stood still, and under the limit."""
        count_before = self._segment_count
        for segment in segments:
            powers = np.abs(fft.fft(segment * _HANN, _FFT_SIZE)) ** 2
            if self._is_steady(segment, powers):
                self._segment_count += 1
                averaged_count = min(self._segment_count, STEADY_SOUND.averaged_segments)
                self._powers += (powers - self._powers) / averaged_count
        is_early = count_before < STEADY_SOUND.early_segments
        is_renewed = self._segment_count % STEADY_SOUND.averaged_segments == 0
        if self._segment_count > count_before and (is_early or is_renewed):
            self.design = _design(self._powers.tobytes(), self._segment_count, self._limit)

    def _is_steady(self, segment: Array, powers: Array) -> bool:
        """Whether a segment's level on the centre is under the limit, and hardly moves."""
        levels = np.abs(segment.reshape(-1, _MAINS_FREE_LENGTH).mean(axis=1))
        noise = math.sqrt(np.sort(powers)[_FFT_SIZE // 2] / _MAINS_FREE_LENGTH)
        allowed_change = STEADY_SOUND.max_change_fraction * self._limit
        allowed_change += STEADY_SOUND.max_change_over_noise * noise
        return bool(0 < levels.max() < self._limit and np.ptp(levels) < allowed_change)


@lru_cache(maxsize=16)
def _design(spectrum: bytes, segment_count: int, limit: float) -> Design:
    """Design the alarm's predictors and the verdict's windows from a baseline's spectrum.

    The stream's own steady segments add to that spectrum later. It is given as bytes so that the
    result can be cached, since every judge of a run starts from the same baseline.
    """
    learnt = np.frombuffer(spectrum)
    floor = _noise_floor(learnt, segment_count, limit)
    # Only lines are kept as they are, or the predictor would learn the noise by heart.
    is_line = learnt > STEADY_SOUND.line_over_floor * floor
    is_line &= np.abs(_OFFSETS_HZ) > 2 * SEARCH_HZ
    powers = np.where(is_line, learnt, floor)
    autocorrelation = fft.ifft(powers)

    predictor = _predictor(powers, autocorrelation, limit)
    peak_powers = np.where(is_line, STEADY_SOUND.line_peak_factor * powers, floor)
    start_predictor = Predictor(
        taps=np.empty(0, complex),
        sigmas=np.sqrt(_VARIANCE_GAINS @ peak_powers),
        step_gains=np.zeros(len(ALARM_LENGTHS)),
    )
    windows = [_shaped_window(autocorrelation, float(floor[0]), n) for n in VERDICT_LENGTHS]
    max_energy = STEADY_SOUND.max_window_energy / VERDICT_LENGTHS[0]
    windows = [window for window in windows if window.level_taps @ window.level_taps < max_energy]
    return Design(predictor, start_predictor, windows)


def _noise_floor(powers: Array, segment_count: int, limit: float) -> Array:
    """Estimate the noise under the lines, by a median that wraps around the spectrum's ends."""
    margin = STEADY_SOUND.floor_bins // 2
    wrapped = np.pad(powers, margin, "wrap")
    medians = ndimage.median_filter(wrapped, STEADY_SOUND.floor_bins)[margin:-margin]
    floor = medians / median_over_mean(min(segment_count, STEADY_SOUND.averaged_segments))
    return floor + STEADY_SOUND.min_floor_fraction * (limit**2 + powers.max())


def _predictor(powers: Array, autocorrelation: Array, limit: float) -> Predictor:
    """Solve for the taps that predict this sound, but leave a tone on the centre and its steps."""
    difference_gains = 2 * np.sin(np.pi * np.abs(_OFFSETS_HZ) / BASEBAND_RATE_HZ)
    difference_gains = np.maximum(difference_gains, STEADY_SOUND.min_difference_gain)
    step_powers = STEADY_SOUND.step_power / difference_gains**2
    tone_powers = STEADY_SOUND.tone_power * (np.abs(_OFFSETS_HZ) < SEARCH_HZ)
    of_tone = fft.ifft(tone_powers + step_powers) * limit**2

    lags = np.arange(PREDICTOR_TAPS)
    covariance = (autocorrelation + of_tone)[lags[:, None] - lags]
    taps = np.linalg.solve(covariance, autocorrelation[PREDICTION_LAG + lags])

    error_filter = np.concatenate(([1], np.zeros(PREDICTION_LAG - 1), -taps))
    error_powers = powers * np.abs(fft.fft(error_filter, _FFT_SIZE)) ** 2
    step_response = taps.cumsum()
    step_gains = [abs(np.convolve(step_response, np.ones(n) / n)).max() for n in ALARM_LENGTHS]
    sigmas = np.sqrt(_VARIANCE_GAINS @ error_powers)
    return Predictor(taps[::-1].copy(), sigmas, np.array(step_gains))


def _shaped_window(autocorrelation: Array, white_power: float, length: int) -> ShapedWindow:
    """Shape a window to this sound. Adding `white_power` of noise keeps its taps positive."""
    lags = np.arange(length)
    covariance = autocorrelation[lags[:, None] - lags].real
    whitening = np.linalg.inv(np.linalg.cholesky(covariance + white_power * np.eye(length)))
    basis = np.column_stack((np.ones(length), lags - lags.mean()))
    estimator = np.linalg.pinv(whitening @ basis) @ whitening
    level_taps, slope_taps = estimator
    residual = whitening @ (np.eye(length) - basis @ estimator)
    residual /= math.sqrt(np.sum(residual @ covariance * residual))
    gain = np.abs(level_taps).sum()
    sigma = math.sqrt(level_taps @ covariance @ level_taps / 2) / gain
    return ShapedWindow(level_taps / gain, slope_taps / gain, residual, float(sigma))


def _variance_gains() -> Array:
    """Give the matrix from a spectrum to the variance of the real part of each alarm reading."""
    windows = [np.ones(length) / length for length in ALARM_LENGTHS]
    windows.append(np.repeat((1, -1), ROUGHNESS_LENGTH) / ROUGHNESS_LENGTH)
    power_gains = np.array([np.abs(fft.fft(window, _FFT_SIZE)) ** 2 for window in windows])
    return power_gains / (2 * _FFT_SIZE)


_VARIANCE_GAINS = _variance_gains()
