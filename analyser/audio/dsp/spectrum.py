"""The average spectrum: it names a beat, finds the noise floor and spots a wrong channel."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from scipy import fft, ndimage

from analyser.audio.dsp import filters
from analyser.core.kernels import kernel
from analyser.core.signals import Array

FRAME_S = 0.17  # parts harmonics of the mains, and fits into the shortest look with RF off
BIN_HZ = 1 / FRAME_S
HIGHEST_BIN = round(16_500 / BIN_HZ)


@lru_cache(maxsize=8)
def _window(length: int, size: int, power: int) -> Array:
    """So that the bins of a sine add up to its squared amplitude."""
    window = np.hanning(length) ** power
    return (window * 2 / math.sqrt(size * window @ window)).astype(np.float32)


@lru_cache(maxsize=8)
def _carrier(length: int, cycles_per_sample: float) -> Array:
    turns, hann = 2 * np.pi * cycles_per_sample * np.arange(length), np.hanning(length)
    return (np.stack((np.cos(turns), np.sin(turns))) * 2 * hann / hann.sum()).astype(np.float32)


@dataclass(frozen=True, slots=True)
class Line:
    frequency_hz: float
    amplitude: float


@lru_cache(maxsize=8)
def _power_gains(size: int, rate_hz: float) -> tuple[Array, Array]:
    """Of the band and of the weighting, in each bin."""
    frequencies_hz = fft.rfftfreq(size, 1 / rate_hz)
    weighting = np.abs(filters.weighting_response(frequencies_hz))
    return filters.band_gain(frequencies_hz, rate_hz) ** 2, weighting**2


def powers_of(amplitudes: Array) -> Array:
    powers = np.abs(amplitudes)
    return np.square(powers, out=powers)


@kernel("(f4[::1], f4[::1], i8)", fastmath=True, error_model="numpy")
def _shaped(samples: Array, window: Array, count: int) -> Array:
    """Frames that overlap by half, each less its mean and under the window."""
    frames = np.empty((count, window.size), np.float32)
    for number in range(count):
        span, frame, total = samples[number * (window.size // 2) :], frames[number], np.float32(0)
        for index in range(window.size):
            total += span[index]
        mean = total / np.float32(window.size)
        for index in range(window.size):
            frame[index] = (span[index] - mean) * window[index]
    return frames


@kernel("(f4[:, ::1], f8[::1])", fastmath=True)
def _add_powers(parts: Array, total: Array) -> Array:
    """From real and imaginary parts in turn. Each frame's powers also go into `total`."""
    powers = np.empty((len(parts), total.size), np.float32)
    for number in range(len(parts)):
        own, out = parts[number], powers[number]
        for index in range(total.size):
            out[index] = own[2 * index] * own[2 * index] + own[2 * index + 1] * own[2 * index + 1]
            total[index] += out[index]
    return powers


def floor_of(powers: Array, frames: int, lobe_bins: int = 3) -> Array:
    # The median of an average of few spectra lies under their mean (Wilson and Hilferty).
    return ndimage.median_filter(powers, 10 * lobe_bins + 1) / (1 - 1 / (9 * max(frames, 1))) ** 3


class Spectrum:
    """Its bins are the same at any sample rate. A `steep` one can look beside a loud tone."""

    def __init__(
        self, rate_hz: float, centre_hz: float, channel: int, *, steep: bool = False
    ) -> None:
        self._size, self._steep = 2 * round(FRAME_S * rate_hz / 2), steep
        self.frequencies_hz = fft.rfftfreq(self._size, 1 / rate_hz)
        self._rate_hz = rate_hz
        self._channel = channel
        self._cycles = centre_hz / rate_hz
        self.on_frames: list[Callable[[Array], object]] = []
        """Each is given the powers of the frames, as they are completed."""
        self._pending: list[Array] = []
        self._pending_size = 0
        self._total = np.zeros(len(self.frequencies_hz))
        self.count = 0
        self._tones: Array = np.zeros(1)
        self._own = 0.0
        self._lobe_bins = 3
        self._short: Array | None = None
        self._floor: Array | None = None

    def push(self, block: Array) -> Array:
        """The frames that are now complete, as `[frames, bins]` of complex amplitudes."""
        self._pending.append(np.array(block.T, np.float32, order="C"))
        self._pending_size += len(block)
        self._short = self._floor = None
        if self._pending_size < self._size:
            return np.empty((0, len(self._total)), np.complex64)
        samples, step = np.concatenate(self._pending, axis=1), self._size // 2
        frames = self._analyse(samples, self._size)
        powers = _add_powers(frames.view(np.float32), self._total)
        self.count += len(frames)
        for listener in self.on_frames:
            listener(powers)
        samples = samples[:, len(frames) * step :]
        self._pending, self._pending_size = [samples], samples.shape[1]
        return frames

    def _analyse(self, samples: Array, length: int) -> Array:
        """From `[channels, samples]`, in frames of this length that overlap by half."""
        own, step = self._channel - 1, length // 2
        count = (samples.shape[1] - length) // step + 1
        if len(samples) > 1:  # 40 ms is short enough to take in the whole tracking range
            frames = np.stack([samples[:, n * step :][:, :length] for n in range(count)])
            short = frames[..., : round(0.04 * self._rate_hz)] - frames.mean(axis=2, keepdims=True)
            carrier = _carrier(short.shape[2], self._cycles)
            tones = np.hypot(*np.einsum("pt,fct->pfc", carrier, short))
            dominant = tones**2 > np.einsum("fct,fct->fc", short, short) / short.shape[2]
            self._tones = np.maximum(self._tones, (tones * dominant).max(axis=0))
            self._own = max(self._own, float(tones[:, own].max()))
        self._lobe_bins = math.ceil(3 * self._size / length)
        window = _window(length, self._size, 1 + self._steep)
        return fft.rfft(_shaped(samples[own], window, count), self._size)

    def powers(self) -> Array:
        """The bins of a sine add up to its squared peak amplitude."""
        if self.count:
            return self._total / self.count
        if self._pending_size < 16:
            return self._total
        if self._short is None:
            samples = np.concatenate(self._pending, axis=1)
            self._short = powers_of(self._analyse(samples, samples.shape[1])[0]).astype(float)
        return self._short

    def strongest(
        self, low_hz: float, high_hz: float, *, except_hz: float | None = None
    ) -> Line | None:
        powers = self.powers()
        allowed = (self.frequencies_hz >= low_hz) & (self.frequencies_hz <= high_hz)
        allowed[1:-1] &= (powers[1:-1] > powers[:-2]) & (powers[1:-1] >= powers[2:])
        if except_hz is not None:
            allowed &= np.abs(self.frequencies_hz - except_hz) > 8
        if not (powers * allowed).any():
            return None
        peak = int(np.argmax(powers * allowed))
        lobe = slice(max(peak - self._lobe_bins, 0), peak + self._lobe_bins + 1)
        frequency_hz = float(np.average(self.frequencies_hz[lobe], weights=powers[lobe]))
        return Line(frequency_hz, math.sqrt(powers[lobe].sum()))

    def hump(self, centre_hz: float) -> float:
        """The power of a heap around the centre that is no line and outweighs the rest.

        That is what remains of a tone when many short runs of samples are lost.
        """
        powers, away = self.powers(), np.abs(self.frequencies_hz / centre_hz - 1)
        smooth = ndimage.median_filter(powers, 4 * self._lobe_bins + 1)
        heap = float(smooth[away <= 0.3].sum())
        others = powers[(away > 0.02) & (away <= 0.9)].sum()  # white noise puts a third in the heap
        return heap if heap > 0.5 * others else 0.0

    def floor(self) -> Array:
        """The powers without the lines."""
        if self._floor is None:
            self._floor = floor_of(self.powers(), self.count, self._lobe_bins)
        return self._floor

    def noise_shares(self) -> tuple[float, float]:
        """How much of the band's power, and of the weighted power, is noise rather than lines."""
        powers, floor = self.powers(), self.floor()
        band, weighted = (
            min(float(floor @ gain / (powers @ gain)), 1.0) if powers.any() else 1.0
            for gain in _power_gains(self._size, self._rate_hz)
        )
        return band, weighted

    def louder_channel(self, times: float = 3.16) -> tuple[int, float] | None:
        """Another channel that holds the tone so much stronger, and the tone's amplitude there."""
        self.powers()
        loudest = int(np.argmax(self._tones))
        if self._tones[loudest] > times * self._own:
            return loudest + 1, float(self._tones[loudest])
        return None
