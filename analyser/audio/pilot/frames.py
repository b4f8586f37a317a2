"""Measures the pilot in short windows that overlap, with the noise on each side of it."""

import math
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from analyser.audio.pilot.thresholds import PILOT, clearance_hz
from analyser.core.signals import Array

HOPS_PER_WINDOW = 4
"""A frame's window is this many times as long as the step from one frame to the next."""
STEP_LAG_FRAMES = 6
"""Frames so far apart leave space for a jump of phase between their windows."""
_STEP_WEIGHTS = np.array([-0.5, 1.0, -0.5])
"""Of three turns of phase in a row. A steady pitch, or a steady glide, then gives no step."""
_STEP_NOISE_WEIGHTS = np.convolve(_STEP_WEIGHTS, [1, -1]) ** 2
"""What the noise in each of the four frames adds to the variance of that step."""
_OFFSETS_BINS = np.array([0, -3, -2, 2, 3])
"""The pilot, and four places for the noise. A Hann window has nulls at those."""
_MIDDLE_TWO_OVER_MEAN = 5 / 6
"""The middle two of four powers of noise average this fraction of its mean power."""
_MEDIAN_POINTS = 21
"""A running median is of so many frames, spread evenly over its time."""


class PilotFrames(NamedTuple):
    """What was measured in each of some consecutive windows."""

    phasors: Array
    """The pilot's amplitude and phase."""
    noises: Array
    """The RMS amplitude of the noise that a phasor holds, going by what lies beside it."""


class PilotFramer:
    """Cuts one channel into frames, however its stream was cut into blocks."""

    def __init__(
        self, rate_hz: float, pilot_hz: float, centre_hz: float, *, microphone: bool
    ) -> None:
        """Choose a window that keeps the band out, and work out its taps."""
        min_window_s = PILOT.room_window_s if microphone else PILOT.min_window_s
        apart_hz = max(clearance_hz(pilot_hz, centre_hz), PILOT.clearance_hz)
        window_s = max(min_window_s, PILOT.window_periods / apart_hz)
        self.hop_samples = round(window_s * rate_hz / HOPS_PER_WINDOW)
        self.hop_s = self.hop_samples / rate_hz
        self.frame_count = 0
        self._turns_per_hop = pilot_hz * self.hop_s
        size = HOPS_PER_WINDOW * self.hop_samples
        positions = np.arange(size) + 0.5
        window = 4 / size * np.sin(np.pi * positions / size) ** 2
        turns = np.outer(positions, pilot_hz / rate_hz + _OFFSETS_BINS / size)
        self._taps = (window[:, None] * np.exp(-2j * np.pi * turns)).view(float)
        self._pending: Array = np.zeros(0)

    def push(self, samples: Array) -> PilotFrames:
        """Give the frames that these samples complete. There may be none."""
        pending = np.concatenate((self._pending, samples))
        size = len(self._taps)
        count = max((len(pending) - size) // self.hop_samples + 1, 0)
        windows = np.zeros((0, size))
        if count:
            windows = sliding_window_view(pending, size)[:: self.hop_samples].copy()
        bins = (windows @ self._taps).view(complex)
        turns = (self.frame_count + np.arange(count)) * self._turns_per_hop
        self.frame_count += count
        self._pending = pending[count * self.hop_samples :]
        # Leaving out the highest keeps a line of hum or interference from counting as noise.
        middle_two = np.sort(np.abs(bins[:, 1:]) ** 2, axis=1)[:, 1:3]
        noises = np.sqrt(middle_two.mean(axis=1) / _MIDDLE_TWO_OVER_MEAN)
        return PilotFrames(bins[:, 0] * np.exp(-2j * np.pi * turns), noises)


class RunningMedian:
    """The usual value of the last `PILOT.usual_s`, which no brief event moves."""

    def __init__(self, hop_s: float) -> None:
        self._stride = math.ceil(PILOT.usual_s / hop_s / _MEDIAN_POINTS)
        self._span = (_MEDIAN_POINTS - 1) * self._stride
        self._past: Array | None = None

    def push(self, values: Array) -> Array:
        """Give the median up to each of these. The first ones stand for what came before."""
        if self._past is None:
            self._past = np.full(self._span, np.median(values))
        with_past = np.concatenate((self._past, values))
        self._past = with_past[len(values) :]
        spread = sliding_window_view(with_past, self._span + 1)[:, :: self._stride]
        return np.sort(spread, axis=1)[:, _MEDIAN_POINTS // 2]


def phase_steps(phasors: Array, noises: Array) -> tuple[Array, Array]:
    """Give how far the phase steps in each four frames, and the deviation that noise gives that.

    Both are in radians. The four are `STEP_LAG_FRAMES` apart, and the step is between the middle
    two. So the results are shorter than the arguments by three lags.
    """
    span = 3 * STEP_LAG_FRAMES + 1
    fours = sliding_window_view(phasors, span)[:, ::STEP_LAG_FRAMES]
    turns = np.angle(fours[:, 1:] * fours[:, :-1].conj())
    # Noise across the phasor turns it, and that is half of its power.
    variances = noises**2 / 2 / np.maximum(np.abs(phasors) ** 2, np.finfo(np.float32).tiny)
    step_variances = sliding_window_view(variances, span)[:, ::STEP_LAG_FRAMES]
    return turns @ _STEP_WEIGHTS, np.sqrt(step_variances @ _STEP_NOISE_WEIGHTS)
