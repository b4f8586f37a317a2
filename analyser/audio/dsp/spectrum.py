"""The average spectrum. It names a beat, finds the noise floor and spots a wrong channel."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from scipy import fft, ndimage

from analyser.audio.dsp import filters
from analyser.audio.thresholds import SPECTRUM
from analyser.core.kernels import kernel
from analyser.core.signals import Array

SEGMENT_S = 0.17
"""This parts the harmonics of the mains, and fits into the shortest window with RF off."""
BIN_HZ = 1 / SEGMENT_S
HIGHEST_BIN = round(16_500 / BIN_HZ)
"""A baseline or a reference keeps its segments up to this bin."""

_LOBE_BINS = 3
"""A line's power lies within so many bins on each side of its peak."""
_MIN_SAMPLES = 16
"""Fewer samples than this give no spectrum."""
_CHANNEL_TONE_S = 0.04
"""Each channel's tone is read over this time, short enough for the whole tracking range."""


@dataclass(frozen=True, slots=True)
class Line:
    """A peak in the spectrum."""

    frequency_hz: float
    amplitude: float


class ChannelTone(NamedTuple):
    """The amplitude at the centre frequency on a channel, which is counted from 1."""

    channel: int
    amplitude: float


class NoiseFractions(NamedTuple):
    """How much of each broadband reading's power is noise, and not lines."""

    band: float
    weighted: float


@lru_cache(maxsize=8)
def _window(length: int, fft_size: int, exponent: int) -> Array:
    """Give a power of the Hann window, scaled so that the bins of a sine add up to its power."""
    window = np.hanning(length) ** exponent
    return (window * 2 / math.sqrt(fft_size * window @ window)).astype(np.float32)


@lru_cache(maxsize=8)
def _windowed_carrier(length: int, cycles_per_sample: float) -> Array:
    """Give a cosine and a sine under a Hann window, scaled to read a tone's amplitude."""
    angles = 2 * np.pi * cycles_per_sample * np.arange(length)
    hann = np.hanning(length)
    return (np.stack((np.cos(angles), np.sin(angles))) * 2 * hann / hann.sum()).astype(np.float32)


@lru_cache(maxsize=8)
def _power_gains(fft_size: int, rate_hz: float) -> tuple[Array, Array]:
    """Give the power gain in each bin, of the band-pass and then of the weighting."""
    frequencies_hz = fft.rfftfreq(fft_size, 1 / rate_hz)
    weighting = np.abs(filters.weighting_response(frequencies_hz))
    return filters.band_gain(frequencies_hz, rate_hz) ** 2, weighting**2


def powers_of(amplitudes: Array) -> Array:
    """Give the squared magnitudes of complex amplitudes."""
    powers = np.abs(amplitudes)
    return np.square(powers, out=powers)


@kernel("(f4[::1], f4[::1], i8)", fastmath=True, error_model="numpy")
def _windowed_segments(samples: Array, window: Array, count: int) -> Array:
    """Cut segments that overlap by half, take out the mean of each, and apply the window.

    This is 5 times as fast as NumPy on a sliding view.
    """
    segments = np.empty((count, window.size), np.float32)
    for number in range(count):
        span = samples[number * (window.size // 2) :]
        segment = segments[number]
        total = np.float32(0)
        for index in range(window.size):
            total += span[index]
        mean = total / np.float32(window.size)
        for index in range(window.size):
            segment[index] = (span[index] - mean) * window[index]
    return segments


@kernel("(f4[:, ::1], f8[::1])", fastmath=True)
def _add_powers(interleaved: Array, total: Array) -> Array:
    """Give each segment's powers, from real and imaginary parts in turn, and add them to `total`.

    This is 4 times as fast as `powers_of` and a sum.
    """
    powers = np.empty((len(interleaved), total.size), np.float32)
    for number in range(len(interleaved)):
        parts = interleaved[number]
        output = powers[number]
        for index in range(total.size):
            real = parts[2 * index]
            imaginary = parts[2 * index + 1]
            output[index] = real * real + imaginary * imaginary
            total[index] += output[index]
    return powers


def median_over_mean(segment_count: int) -> float:
    """Give the median of noise's power in a bin over its mean, in an average of so many spectra.

    This is Wilson and Hilferty's approximation.
    """
    freedom = 2 * segment_count
    return (1 - 2 / (9 * freedom)) ** 3


def floor_of(powers: Array, segment_count: int, lobe_bins: int = _LOBE_BINS) -> Array:
    """Estimate the noise under the lines of an average spectrum, by a median over ten lobes."""
    medians = ndimage.median_filter(powers, 10 * lobe_bins + 1)
    return medians / median_over_mean(max(segment_count, 1))


class Spectrum:
    """Averages the spectra of one channel's segments. Its bins are the same at any sample rate.

    A `steep` one squares its Hann window, so that it can show what lies next to a loud tone.
    """

    def __init__(
        self, rate_hz: float, centre_hz: float, channel: int, *, steep: bool = False
    ) -> None:
        self._fft_size = 2 * round(SEGMENT_S * rate_hz / 2)
        self._window_exponent = 2 if steep else 1
        self._rate_hz = rate_hz
        self._channel = channel
        self._centre_cycles_per_sample = centre_hz / rate_hz
        self.frequencies_hz = fft.rfftfreq(self._fft_size, 1 / rate_hz)
        self.segment_count = 0
        self.on_segments: list[Callable[[Array], object]] = []
        """Each is given the powers of the segments, as they are completed."""
        self._pending: list[Array] = []
        self._pending_size = 0
        self._total_powers = np.zeros(len(self.frequencies_hz))
        self._dominant_tones: Array = np.zeros(1)
        """Each channel's highest amplitude at the centre, of those that outweighed all else."""
        self._highest_tone = 0.0
        """This channel's highest amplitude at the centre, whatever came with it."""
        self._lobe_bins = _LOBE_BINS
        self._cached_short_powers: Array | None = None
        self._cached_floor: Array | None = None

    def push(self, block: Array) -> Array:
        """Add `[samples, channels]`, and give the new segments as complex `[segments, bins]`."""
        self._pending.append(np.array(block.T, np.float32, order="C"))
        self._pending_size += len(block)
        self._cached_short_powers = None
        self._cached_floor = None
        if self._pending_size < self._fft_size:
            return np.empty((0, len(self._total_powers)), np.complex64)
        samples = np.concatenate(self._pending, axis=1)
        segments = self._transform(samples, self._fft_size)
        powers = _add_powers(segments.view(np.float32), self._total_powers)
        self.segment_count += len(segments)
        for listener in self.on_segments:
            listener(powers)
        left_over = samples[:, len(segments) * (self._fft_size // 2) :]
        self._pending = [left_over]
        self._pending_size = left_over.shape[1]
        return segments

    def _transform(self, samples: Array, length: int) -> Array:
        """Give the spectra of segments of this length, from `[channels, samples]`."""
        count = (samples.shape[1] - length) // (length // 2) + 1
        if len(samples) > 1:
            self._compare_channels(samples, length, count)
        self._lobe_bins = math.ceil(_LOBE_BINS * self._fft_size / length)
        window = _window(length, self._fft_size, self._window_exponent)
        segments = _windowed_segments(samples[self._channel - 1], window, count)
        return fft.rfft(segments, self._fft_size)

    def _compare_channels(self, samples: Array, length: int, count: int) -> None:
        """Read the tone at the centre on every channel, at the start of each segment."""
        step = length // 2
        segments = np.stack([samples[:, n * step : n * step + length] for n in range(count)])
        means = segments.mean(axis=2, keepdims=True)
        starts = segments[..., : round(_CHANNEL_TONE_S * self._rate_hz)] - means
        carrier = _windowed_carrier(starts.shape[2], self._centre_cycles_per_sample)
        tones = np.hypot(*np.einsum("pt,fct->pfc", carrier, starts))
        mean_squares = np.einsum("fct,fct->fc", starts, starts) / starts.shape[2]
        is_dominant = tones**2 > mean_squares
        self._dominant_tones = np.maximum(self._dominant_tones, (tones * is_dominant).max(axis=0))
        self._highest_tone = max(self._highest_tone, float(tones[:, self._channel - 1].max()))

    def powers(self) -> Array:
        """Give the average spectrum. The bins of a sine add up to its squared peak amplitude.

        Until a whole segment has come, it is of one shorter segment.
        """
        if self.segment_count:
            return self._total_powers / self.segment_count
        if self._pending_size < _MIN_SAMPLES:
            return self._total_powers
        if self._cached_short_powers is None:
            samples = np.concatenate(self._pending, axis=1)
            segment = self._transform(samples, samples.shape[1])[0]
            self._cached_short_powers = powers_of(segment).astype(float)
        return self._cached_short_powers

    def strongest(
        self, low_hz: float, high_hz: float, *, except_hz: float | None = None
    ) -> Line | None:
        """Find the highest peak in this range, other than one at `except_hz`."""
        powers = self.powers()
        is_candidate = (self.frequencies_hz >= low_hz) & (self.frequencies_hz <= high_hz)
        is_candidate[1:-1] &= (powers[1:-1] > powers[:-2]) & (powers[1:-1] >= powers[2:])
        if except_hz is not None:
            is_candidate &= np.abs(self.frequencies_hz - except_hz) > SPECTRUM.same_line_hz
        candidates = powers * is_candidate
        if not candidates.any():
            return None
        peak = int(np.argmax(candidates))
        lobe = slice(max(peak - self._lobe_bins, 0), peak + self._lobe_bins + 1)
        frequency_hz = float(np.average(self.frequencies_hz[lobe], weights=powers[lobe]))
        return Line(frequency_hz, math.sqrt(powers[lobe].sum()))

    def hump_power(self, centre_hz: float) -> float:
        """Give the power of a hump around the centre that is no line, if it outweighs the rest.

        That is what remains of a tone when many short runs of samples are lost.
        """
        powers = self.powers()
        offsets = np.abs(self.frequencies_hz / centre_hz - 1)
        without_lines = ndimage.median_filter(powers, SPECTRUM.hump_lobes * self._lobe_bins + 1)
        hump = float(without_lines[offsets <= SPECTRUM.hump_offset].sum())
        is_around = (offsets > SPECTRUM.tone_offset) & (offsets <= SPECTRUM.surroundings_offset)
        if hump > SPECTRUM.min_hump_fraction * powers[is_around].sum():
            return hump
        return 0.0

    def floor(self) -> Array:
        """Give the average spectrum without its lines."""
        if self._cached_floor is None:
            self._cached_floor = floor_of(self.powers(), self.segment_count, self._lobe_bins)
        return self._cached_floor

    def noise_fractions(self) -> NoiseFractions:
        """Give how much of the band's power, and of the weighted power, is noise and not lines."""
        powers = self.powers()
        floor = self.floor()
        if not powers.any():
            return NoiseFractions(1.0, 1.0)
        gains = _power_gains(self._fft_size, self._rate_hz)
        return NoiseFractions(*(min(float(floor @ gain / (powers @ gain)), 1.0) for gain in gains))

    def louder_channel(self, min_ratio: float) -> ChannelTone | None:
        """Find another channel whose tone's amplitude is over `min_ratio` times this one's."""
        self.powers()  # this compares the channels even if no segment is whole yet
        loudest = int(np.argmax(self._dominant_tones))
        if self._dominant_tones[loudest] > min_ratio * self._highest_tone:
            return ChannelTone(loudest + 1, float(self._dominant_tones[loudest]))
        return None
