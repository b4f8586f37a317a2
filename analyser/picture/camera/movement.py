"""What changes from one frame to the next: how fast, and what no one frame shows."""

import math

import cv2
import numpy as np

from analyser.core.signals import Array
from analyser.picture.camera import bins
from analyser.picture.camera.detector import Detector, Lasting, Noise, smooth
from analyser.picture.camera.places import AVERAGED
from analyser.picture.camera.profile import CameraProfile

_SKIRT = 5  # bins; those of a pattern a degree wide
_CODECS_LEEWAY = np.array([1.4, 1.3, 1.05, 1, 1, 1, 1])


class Movement:
    """The difference of two frames is free of whatever a codec or noise reduction holds still."""

    def __init__(self, detector: Detector, noise: Noise, profile: CameraProfile) -> None:
        self._detector, self._noise = detector, noise
        self._is_rate_controlled = profile.is_rate_controlled
        self._before: Array | None = None
        self._bins, self._frames = np.zeros(noise.power.shape, np.float32), 0
        self._rings = np.zeros_like(detector.ring_ratios(self._bins))
        self._to_power = detector.ring_ratios(noise.apart / noise.power) * noise.restless / 2

    def lasting(self, spectrum: Array, slack: float) -> Lasting | None:
        detector, noise = self._detector, self._noise
        before, self._before = self._before, spectrum
        if before is None or noise.samples < 3:
            return None
        self._frames += 1
        share = 1 / min(self._frames, AVERAGED)
        ratios = bins.changed(spectrum, before, noise.apart, self._bins, share)
        now = detector.ring_ratios(ratios) / noise.restless
        self._rings += share * (np.minimum(now, 4) - self._rings)
        if self._frames < 4:
            return None
        swing = noise.swing if self._is_rate_controlled else noise.swing**0.25
        level = min(max(float(self._rings[detector.finest]), 1.0), swing) * (1 + slack)
        # A codec that is short of bits still spends them on coarse noise.
        levels = level * (_CODECS_LEEWAY if self._is_rate_controlled else 1.0)
        over = self._rings > levels * detector.lasting_ratios(noise, self._frames)
        snow = over * np.clip(np.minimum(self._rings, 1.5 * now) - level, 0, None) * self._to_power
        count = min(self._frames, 1.5 * AVERAGED) / 1.5  # neighbouring differences share a frame
        usual = level * noise.leeway
        # A pattern on a small part of the screen spreads over many bins, and is placed by the weak.
        pooled = smooth(self._bins, (3, 3))
        least = usual * _by_chance(9 / (1 / count + 1 / noise.samples)), usual * _by_chance(count)
        snow *= noise.left_by_mean(self._frames) < 0.3
        if pooled.max() <= least[0] and self._bins.max() <= least[1]:
            return Lasting(snow, np.empty(0, np.intp), np.empty(0, np.float32))
        sure = (pooled > least[0]) | (self._bins > least[1])
        reach = _SKIRT // 2
        wrapped = cv2.copyMakeBorder(sure.view(np.uint8), reach, reach, 0, 0, cv2.BORDER_WRAP)
        near = cv2.dilate(wrapped, np.ones((_SKIRT, _SKIRT), np.uint8))[reach:-reach]
        lines = np.flatnonzero(near.view(bool) & (pooled > level))
        ratios = np.maximum(pooled.ravel()[lines], self._bins.ravel()[lines] * sure.ravel()[lines])
        return Lasting(snow, lines, 1 - level / ratios)


def _by_chance(count: float) -> float:
    """In the mean of so many, noise tops this multiple of its power once in a million."""
    return 1 + 5.5 / math.sqrt(count) + 9 / count


class Tempo:
    """The temporal frequency of each bin, from how it turns between frames.

    For a sinusoid, the powers of the difference and of the sum of two frames are in the ratio
    tan²(π f Δt). That needs no steady frame rate, and no delay.
    """

    def __init__(self) -> None:
        self._before: Array | None = None
        self._sums: Array | None = None

    def start(self, spectrum: Array) -> None:
        self._before = spectrum

    def hz(self, spectrum: Array, chosen: Array, noise: Noise, interval_s: float) -> Array:
        before, self._before = self._before, spectrum
        if before is None or len(chosen) == 0:
            self._sums = None
            return np.zeros(len(chosen), np.float32)
        if self._sums is None:
            self._sums = np.zeros((2, spectrum.size), np.float32)
        now, then, least, most = (
            e.ravel() for e in (spectrum, before, noise.apart, noise.together)
        )
        angles = bins.turning(now, then, least, most, chosen, self._sums, spectrum.shape[1])
        return angles / (math.pi * interval_s)
