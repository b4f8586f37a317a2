"""Samples to the complex amplitude at the centre frequency: for each tick, and for each hop."""

import cmath
import math
from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from analyser.audio.dsp import filters
from analyser.core.errors import InputError
from analyser.core.kernels import kernel
from analyser.core.signals import Array

HOP_TICKS = 10
WINDOW_TICKS = 40  # a Hann window of this length nulls the harmonics of 50 Hz
MIXER_TICKS = 3
_BESIDE_BINS = (3, 4, 5)  # 75 to 125 Hz on either side of the centre, clear of the tone
_STRIDE = 32  # taps are padded to whole turns of the vectorised loop


@dataclass(frozen=True, slots=True)
class Timing:
    tick_s: float
    droop: tuple[float, float]
    """The mixer's gain at f hertz from the centre is (1 + a f) exp(b f²); this is a and b."""

    @property
    def hop_s(self) -> float:
        return HOP_TICKS * self.tick_s

    @property
    def window_s(self) -> float:
        return WINDOW_TICKS * self.tick_s

    @property
    def delay_s(self) -> float:
        return (MIXER_TICKS - 1) / 2 * self.tick_s


class Mixed(NamedTuple):
    """What one block has completed. Amplitudes are a sine's peak, and powers their squares."""

    ticks: Array
    """The real parts, then the imaginary parts."""
    centres: Array
    """For each hop, the amplitude over the window that ends with it."""
    besides: Array
    """The power in a like bandwidth on either side: what room sound or noise is doing."""


class Mixer:
    """The first window ends one hop late, so that it starts after the mixer's taps have filled."""

    def __init__(self, rate_hz: float, centre_hz: float) -> None:
        if not 7900 <= rate_hz <= 800_000:
            raise InputError.of("sound.rate-out-of-range", rate_hz=rate_hz)
        if not 100 <= centre_hz <= 0.45 * rate_hz:
            raise InputError.of(
                "sound.centre-out-of-range", centre_hz=centre_hz, highest_hz=0.45 * rate_hz
            )
        self.tick = round(rate_hz / 1000)
        self._taps, self.timing = _design(float(rate_hz), float(centre_hz), self.tick)
        self._turn = cmath.exp(-2j * math.pi * (centre_hz * self.tick / rate_hz % 1))
        self._phase = 1 + 0j
        self._samples = np.zeros(self._taps.shape[1] - self.tick, np.float32)
        self._ticks = np.empty((2, 0), np.float32)
        self._skipped = HOP_TICKS

    def mix(self, samples: Array) -> Array:
        """The held ticks and the new. Without `push`, these are part of no window."""
        ticks, self._samples = _mix_down(self._samples, samples, self.tick, self._taps, self._ticks)
        if self._turn != 1:
            self._phase = _turn_back(ticks, self._ticks.shape[1], self._phase, self._turn)
        return ticks

    def push(self, samples: Array) -> Mixed:
        """`samples` is as `own_channel` gives it."""
        held, ticks = self._ticks.shape[1], self.mix(samples)
        centres, besides = _windows(ticks, self._skipped)
        used = min(self._skipped + HOP_TICKS * len(centres), ticks.shape[1])
        self._skipped = max(self._skipped - used, 0)
        self._ticks = ticks[:, used:].copy()
        return Mixed(ticks[:, held:], centres, besides)


def retuned(ticks: Array, offset_hz: float, timing: Timing) -> tuple[Array, Array]:
    """The centres and besides of complex ticks, as a tuner this far off would have given them."""
    slope_s, curvature_s2 = timing.droop
    gain = (1 + slope_s * offset_hz) * math.exp(curvature_s2 * offset_hz**2)
    turned = ticks * np.exp(-2j * np.pi * offset_hz * timing.tick_s * np.arange(len(ticks))) / gain
    return _windows(np.array([turned.real, turned.imag], np.float32), 0)


@lru_cache(maxsize=16)
def _design(rate_hz: float, centre_hz: float, tick: int) -> tuple[Array, Timing]:
    """The mixer's taps, real and then imaginary. Every probe of a run asks for the same."""
    window = filters.mixer_window(tick, MIXER_TICKS)
    taps = filters.mixer_taps(window, centre_hz / rate_hz)
    timing = Timing(tick / rate_hz, filters.droop(window, taps, centre_hz, rate_hz))
    taps = np.pad(taps, (-len(taps) % _STRIDE, 0))
    return np.array([taps.real, taps.imag], np.float32), timing


def _hann_bins() -> Array:
    """A bin and its mirror have between them twice the power of their cosine and sine parts."""
    turns = 2 * np.pi * (np.arange(WINDOW_TICKS) + 0.5) / WINDOW_TICKS
    angles = np.outer(_BESIDE_BINS, turns)
    waves = np.vstack((np.ones(WINDOW_TICKS), np.cos(angles), np.sin(angles)))
    return (waves * (1 - np.cos(turns)) / WINDOW_TICKS).astype(np.float32)


_BINS = _hann_bins()
_Sums = tuple[np.float32, ...]


@kernel("(f4[::1], f4[::1], i8, f4[:, ::1], f4[:, ::1])")
def _mix_down(
    held: Array, block: Array, tick: int, taps: Array, earlier: Array
) -> tuple[Array, Array]:
    """The earlier ticks with the new ones after them, and the samples to hold for next time."""
    length, before = taps.shape[1], earlier.shape[1]
    count = (held.size + block.size - length) // tick + 1
    ticks = np.empty((2, before + count), np.float32)
    for index in range(before):
        ticks[0, index], ticks[1, index] = earlier[0, index], earlier[1, index]
    # Only the seam is copied; the rest of a long block is read where it lies.
    seam = np.concatenate((held, block[:length]))
    straddling = before + min(-(-held.size // tick), count)
    _dots(seam, tick, taps, ticks[0, before:straddling], ticks[1, before:straddling])
    start = max((straddling - before) * tick - held.size, 0)
    _dots(block[start:], tick, taps, ticks[0, straddling:], ticks[1, straddling:])
    used = count * tick
    return ticks, (seam[used:] if used < held.size else block[used - held.size :]).copy()


# Full fastmath would assume that every sample is a number.
@kernel(fastmath={"reassoc", "contract"})
def _dots(samples: Array, step: int, taps: Array, real: Array, imaginary: Array) -> None:
    """Four outputs at a time share each load of the taps. At the end, the last is repeated."""
    along, across, last = taps[0], taps[1], real.size - 1
    for first in range(0, real.size, 4):
        second, third, fourth = min(first + 1, last), min(first + 2, last), min(first + 3, last)
        a, b = samples[first * step :], samples[second * step :]
        c, d = samples[third * step :], samples[fourth * step :]
        a_re = a_im = b_re = b_im = c_re = c_im = d_re = d_im = np.float32(0)
        for tap in range(along.size):
            a_re, a_im = a_re + along[tap] * a[tap], a_im + across[tap] * a[tap]
            b_re, b_im = b_re + along[tap] * b[tap], b_im + across[tap] * b[tap]
            c_re, c_im = c_re + along[tap] * c[tap], c_im + across[tap] * c[tap]
            d_re, d_im = d_re + along[tap] * d[tap], d_im + across[tap] * d[tap]
        real[fourth], real[third], real[second], real[first] = d_re, c_re, b_re, a_re
        imaginary[fourth], imaginary[third] = d_im, c_im
        imaginary[second], imaginary[first] = b_im, a_im


@kernel("(f4[:, ::1], i8, c16, c16)")
def _turn_back(ticks: Array, start: int, phase: complex, turn: complex) -> complex:
    """Takes out what the centre frequency turns from one tick to the next."""
    for index in range(start, ticks.shape[1]):
        value = complex(ticks[0, index], ticks[1, index]) * phase
        ticks[0, index], ticks[1, index] = value.real, value.imag
        phase *= turn
    return phase


@kernel("(f4[:, ::1], i8)", fastmath={"contract"})
def _windows(ticks: Array, start: int) -> tuple[Array, Array]:
    """Vectorises across the hops. The window is symmetric, so it is folded about its middle."""
    count = max((ticks.shape[1] - start - WINDOW_TICKS) // HOP_TICKS + 1, 0)
    centres, besides = np.empty((count, 2)), np.zeros(count)
    by_place, means = np.empty((HOP_TICKS, count + 3), np.float32), np.empty(count, np.float32)
    zero = np.float32(0)
    for part in range(2 if count else 0):
        for hop in range(count + 3):
            span = ticks[part, start + HOP_TICKS * hop :]
            for place in range(HOP_TICKS):
                by_place[place, hop] = span[place]
        for hop in range(count):
            outer = _folded(by_place, hop, hop + 3, 0, (zero, zero, zero, zero, zero, zero, zero))
            means[hop], a, b, c, d, e, f = _folded(by_place, hop + 1, hop + 2, HOP_TICKS, outer)
            besides[hop] += (a * a + b * b + c * c + d * d + e * e + f * f) / np.float32(3)
        for hop in range(count):
            centres[hop, part] = means[hop]
    return centres.ravel().view(np.complex128), besides


@kernel(inline="always")
def _folded(by_place: Array, early: int, late: int, first: int, sums: _Sums) -> _Sums:
    """Adds two hops that mirror each other. A longer loop than this would not be unrolled."""
    mean, cos_a, cos_b, cos_c, sin_a, sin_b, sin_c = sums
    for place in range(HOP_TICKS):
        one, other = by_place[place, early], by_place[HOP_TICKS - 1 - place, late]
        even, odd, at = one + other, one - other, first + place
        mean += _BINS[0, at] * even
        cos_a, sin_a = cos_a + _BINS[1, at] * even, sin_a + _BINS[4, at] * odd
        cos_b, sin_b = cos_b + _BINS[2, at] * even, sin_b + _BINS[5, at] * odd
        cos_c, sin_c = cos_c + _BINS[3, at] * even, sin_c + _BINS[6, at] * odd
    return mean, cos_a, cos_b, cos_c, sin_a, sin_b, sin_c
