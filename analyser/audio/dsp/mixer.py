"""Mixes the input down from the centre frequency: to baseband samples, and those to frames."""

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

BASEBAND_RATE_HZ = 1000
"""The nominal rate. The true one is the input's, divided by a whole number."""

# Lengths, in baseband samples.
HOP_LENGTH = 10
"""From one frame to the next: a quarter of a frame, or 10 ms."""
FRAME_LENGTH = 40
"""A Hann window of this length nulls the harmonics of 50 Hz."""
MIXER_LENGTH = 3
"""The length of the mixer's low-pass, which is its number of boxes. Three put any alias 130 dB
down: see `filters.mixer_window`."""
HOPS_PER_FRAME = FRAME_LENGTH // HOP_LENGTH

MAX_RATE_FRACTION = 0.45
"""No frequency over this fraction of the sample rate is read, as it is too near to Nyquist's. It
sets the upper ends that `sound.centre-out-of-range` and `sound.bad-bandwidth` quote."""
_MIN_RATE_HZ = 7900
"""Just under 8 kHz, the lowest usual rate that carries the 0.5–3 kHz band. A lower rate gives
`sound.rate-out-of-range`, which advises the rounder 8 kHz."""
_MAX_RATE_HZ = 800_000
"""A higher rate is beyond any sound card, and gives `sound.rate-out-of-range`. That message advises
at most 192 kHz, though rates up to this one are read."""
_MIN_CENTRE_HZ = 100
"""The lowest centre frequency, as `sound.centre-out-of-range` quotes. Towards 0 Hz, the mixer's
null at DC tilts its gain more and more."""

_SIDE_BINS = (3, 4, 5)
"""A frame's bins at 75 to 125 Hz on either side of the centre, which are clear of the tone."""
_TAP_MULTIPLE = 32
"""The taps are padded to whole turns of the vectorised loop."""
_OUTPUTS_AT_ONCE = 4
"""`_decimate` is written out for so many outputs at a time, so this cannot be changed alone."""


@dataclass(frozen=True, slots=True)
class Timing:
    """The time base of a mixer's output, and how its gain changes away from the centre."""

    baseband_period_s: float
    droop: filters.Droop

    @property
    def hop_s(self) -> float:
        """The time from one frame to the next."""
        return HOP_LENGTH * self.baseband_period_s

    @property
    def window_s(self) -> float:
        """The length of a frame's Hann window."""
        return FRAME_LENGTH * self.baseband_period_s

    @property
    def delay_s(self) -> float:
        """How far the mixer's low-pass makes a baseband sample lag behind the input."""
        return (MIXER_LENGTH - 1) / 2 * self.baseband_period_s


class Mixed(NamedTuple):
    """The baseband samples and the frames that one block has completed."""

    baseband: Array
    """A row of real parts, and a row of imaginary parts."""
    centres: Array
    """Each frame's complex amplitude at the centre frequency."""
    side_powers: Array
    """Each frame's power in a like bandwidth beside the centre: room sound or noise."""


class Mixer:
    """Mixes down and decimates a stream, and forms its frames.

    The first frame ends one hop late, so that it starts after the mixer's taps have filled.
    """

    def __init__(self, rate_hz: float, centre_hz: float) -> None:
        """Design the taps. Raises InputError if the rate or the centre is out of its range."""
        if not _MIN_RATE_HZ <= rate_hz <= _MAX_RATE_HZ:
            raise InputError.of("sound.rate-out-of-range", rate_hz=rate_hz)
        highest_hz = MAX_RATE_FRACTION * rate_hz
        if not _MIN_CENTRE_HZ <= centre_hz <= highest_hz:
            raise InputError.of(
                "sound.centre-out-of-range", centre_hz=centre_hz, highest_hz=highest_hz
            )
        self.decimation = round(rate_hz / BASEBAND_RATE_HZ)
        """The number of input samples for each baseband sample."""
        self._taps, self.timing = _design(float(rate_hz), float(centre_hz), self.decimation)
        cycles_per_output = centre_hz * self.decimation / rate_hz
        self._rotation = cmath.exp(-2j * math.pi * (cycles_per_output % 1))
        self._phasor = 1 + 0j
        self._held_input = np.zeros(self._taps.shape[1] - self.decimation, np.float32)
        self._held_baseband = np.empty((2, 0), np.float32)
        self._left_to_skip = HOP_LENGTH

    def mix(self, samples: Array) -> Array:
        """Mix the samples down, and give the held baseband samples followed by the new ones.

        The new ones become part of frames only where it is `push` that calls this.
        """
        baseband, self._held_input = _mix_down(
            self._held_input, samples, self.decimation, self._taps, self._held_baseband
        )
        if self._rotation != 1:
            held_count = self._held_baseband.shape[1]
            self._phasor = _derotate(baseband, held_count, self._phasor, self._rotation)
        return baseband

    def push(self, samples: Array) -> Mixed:
        """Take samples from `single_channel`, and give what they complete."""
        held_count = self._held_baseband.shape[1]
        baseband = self.mix(samples)
        centres, side_powers = _form_frames(baseband, self._left_to_skip)
        used_count = min(self._left_to_skip + HOP_LENGTH * len(centres), baseband.shape[1])
        self._left_to_skip = max(self._left_to_skip - used_count, 0)
        self._held_baseband = baseband[:, used_count:].copy()
        return Mixed(baseband[:, held_count:], centres, side_powers)


def retuned(baseband: Array, offset_hz: float, timing: Timing) -> Mixed:
    """Give what a mixer tuned `offset_hz` higher would have, from complex baseband samples."""
    droop = timing.droop
    gain = (1 + droop.slope_s * offset_hz) * math.exp(droop.curvature_s2 * offset_hz**2)
    angles = -2j * np.pi * offset_hz * timing.baseband_period_s * np.arange(len(baseband))
    shifted = baseband * np.exp(angles) / gain
    parts = np.array([shifted.real, shifted.imag], np.float32)
    return Mixed(parts, *_form_frames(parts, 0))


@lru_cache(maxsize=16)
def _design(rate_hz: float, centre_hz: float, decimation: int) -> tuple[Array, Timing]:
    """Design the mixer's taps, as a real and an imaginary row, and work out their timing.

    The result is cached, since every exposure of a run asks for the same.
    """
    window = filters.mixer_window(decimation, MIXER_LENGTH)
    taps = filters.mixer_taps(window, centre_hz / rate_hz)
    timing = Timing(decimation / rate_hz, filters.mixer_droop(window, taps, centre_hz, rate_hz))
    taps = np.pad(taps, (-len(taps) % _TAP_MULTIPLE, 0))
    return np.array([taps.real, taps.imag], np.float32), timing


def _frame_basis() -> Array:
    """Give the Hann-weighted rows of a frame's DFT: its mean, the cosines and then the sines.

    A bin and its mirror have between them twice the power of their cosine and sine parts.
    """
    turns = 2 * np.pi * (np.arange(FRAME_LENGTH) + 0.5) / FRAME_LENGTH
    angles = np.outer(_SIDE_BINS, turns)
    waves = np.vstack((np.ones(FRAME_LENGTH), np.cos(angles), np.sin(angles)))
    return (waves * (1 - np.cos(turns)) / FRAME_LENGTH).astype(np.float32)


_BASIS = _frame_basis()
_MEAN, _COS_3, _COS_4, _COS_5, _SIN_3, _SIN_4, _SIN_5 = range(len(_BASIS))
_BinSums = tuple[np.float32, ...]
"""A sum for each row of `_BASIS`."""


@kernel("(f4[::1], f4[::1], i8, f4[:, ::1], f4[:, ::1])")
def _mix_down(
    held_input: Array, block: Array, decimation: int, taps: Array, held_baseband: Array
) -> tuple[Array, Array]:
    """Filter and decimate a block.

    The result is the held baseband samples with the new ones after them, and the input to hold for
    next time. This is 6 times as fast as a matrix product over a sliding view, and 50 times as
    fast as `scipy.signal.upfirdn`.
    """
    tap_count = taps.shape[1]
    first_new = held_baseband.shape[1]
    new_count = (held_input.size + block.size - tap_count) // decimation + 1
    baseband = np.empty((2, first_new + new_count), np.float32)
    real = baseband[0]
    imaginary = baseband[1]
    for index in range(first_new):
        real[index] = held_baseband[0, index]
        imaginary[index] = held_baseband[1, index]

    # Only the seam is copied. The rest of a long block is read where it lies.
    seam = np.concatenate((held_input, block[:tap_count]))
    seam_count = min((held_input.size + decimation - 1) // decimation, new_count)
    seam_stop = first_new + seam_count
    _decimate(seam, decimation, taps, real[first_new:seam_stop], imaginary[first_new:seam_stop])
    block_start = max(seam_count * decimation - held_input.size, 0)
    _decimate(block[block_start:], decimation, taps, real[seam_stop:], imaginary[seam_stop:])

    used_count = new_count * decimation
    if used_count < held_input.size:
        return baseband, seam[used_count:].copy()
    return baseband, block[used_count - held_input.size :].copy()


# Full fastmath would assume that every sample is a number.
@kernel(fastmath={"reassoc", "contract"})
def _decimate(samples: Array, step: int, taps: Array, real: Array, imaginary: Array) -> None:
    """Fill `real` and `imaginary` with the filter's output at every `step` samples.

    Four outputs, a to d, are summed at a time, so that each tap is loaded once for all of them.
    Where fewer than four are left, the last is repeated.
    """
    real_taps = taps[0]
    imaginary_taps = taps[1]
    last = real.size - 1
    for a in range(0, real.size, _OUTPUTS_AT_ONCE):
        b = min(a + 1, last)
        c = min(a + 2, last)
        d = min(a + 3, last)
        a_input = samples[a * step :]
        b_input = samples[b * step :]
        c_input = samples[c * step :]
        d_input = samples[d * step :]
        a_re = a_im = b_re = b_im = c_re = c_im = d_re = d_im = np.float32(0)
        for tap in range(real_taps.size):
            a_re += real_taps[tap] * a_input[tap]
            a_im += imaginary_taps[tap] * a_input[tap]
            b_re += real_taps[tap] * b_input[tap]
            b_im += imaginary_taps[tap] * b_input[tap]
            c_re += real_taps[tap] * c_input[tap]
            c_im += imaginary_taps[tap] * c_input[tap]
            d_re += real_taps[tap] * d_input[tap]
            d_im += imaginary_taps[tap] * d_input[tap]
        real[d] = d_re
        real[c] = c_re
        real[b] = b_re
        real[a] = a_re
        imaginary[d] = d_im
        imaginary[c] = c_im
        imaginary[b] = b_im
        imaginary[a] = a_im


@kernel("(f4[:, ::1], i8, c16, c16)")
def _derotate(baseband: Array, start: int, phasor: complex, rotation: complex) -> complex:
    """Take out, in place, the phase by which the centre turns from one baseband sample to the next.

    The result is the phasor for the next call. This is 11 times as fast as a product with `np.exp`.
    """
    for index in range(start, baseband.shape[1]):
        value = complex(baseband[0, index], baseband[1, index]) * phasor
        baseband[0, index] = value.real
        baseband[1, index] = value.imag
        phasor *= rotation
    return phasor


@kernel("(f4[:, ::1], i8)", fastmath={"contract"})
def _form_frames(baseband: Array, start: int) -> tuple[Array, Array]:
    """Give the centre and the side power of each whole frame from `start` on.

    It vectorises across the frames. The window is symmetric, so it is folded about its middle.
    This is 12 times as fast as a matrix product over a sliding view.
    """
    frame_count = max((baseband.shape[1] - start - FRAME_LENGTH) // HOP_LENGTH + 1, 0)
    hop_count = frame_count + HOPS_PER_FRAME - 1
    centres = np.empty((frame_count, 2))
    side_powers = np.zeros(frame_count)
    if frame_count == 0:
        return centres.ravel().view(np.complex128), side_powers
    hops = np.empty((HOP_LENGTH, hop_count), np.float32)  # each hop is a column
    means = np.empty(frame_count, np.float32)
    zero = np.float32(0)
    zeros = (zero, zero, zero, zero, zero, zero, zero)
    for part in range(2):  # real, and then imaginary
        for hop in range(hop_count):
            span = baseband[part, start + HOP_LENGTH * hop :]
            for position in range(HOP_LENGTH):
                hops[position, hop] = span[position]
        for frame in range(frame_count):
            outer_sums = _add_mirrored_hops(hops, frame, frame + 3, 0, zeros)
            sums = _add_mirrored_hops(hops, frame + 1, frame + 2, HOP_LENGTH, outer_sums)
            means[frame], a, b, c, d, e, f = sums
            total = a * a + b * b + c * c + d * d + e * e + f * f
            side_powers[frame] += total / np.float32(len(_SIDE_BINS))
        for frame in range(frame_count):
            centres[frame, part] = means[frame]
    return centres.ravel().view(np.complex128), side_powers


@kernel(inline="always")
def _add_mirrored_hops(hops: Array, early: int, late: int, offset: int, sums: _BinSums) -> _BinSums:
    """Add to a frame's sums two hops that mirror each other about its middle.

    The early hop lies `offset` samples into the frame. A longer loop would not be unrolled.
    """
    mean, cos_3, cos_4, cos_5, sin_3, sin_4, sin_5 = sums
    for position in range(HOP_LENGTH):
        value = hops[position, early]
        mirrored = hops[HOP_LENGTH - 1 - position, late]
        even = value + mirrored
        odd = value - mirrored
        index = offset + position
        mean += _BASIS[_MEAN, index] * even
        cos_3 += _BASIS[_COS_3, index] * even
        sin_3 += _BASIS[_SIN_3, index] * odd
        cos_4 += _BASIS[_COS_4, index] * even
        sin_4 += _BASIS[_SIN_4, index] * odd
        cos_5 += _BASIS[_COS_5, index] * even
        sin_5 += _BASIS[_SIN_5, index] * odd
    return mean, cos_3, cos_4, cos_5, sin_3, sin_4, sin_5
