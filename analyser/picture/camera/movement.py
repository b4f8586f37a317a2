"""Finds faint snow and moving patterns, which no one frame shows, in the frames' differences."""

import math

import cv2
import numpy as np

from analyser.core.signals import Array
from analyser.picture.camera import bins
from analyser.picture.camera.detector import RING_COUNT, Detector, Movement
from analyser.picture.camera.noise_model import NoiseModel
from analyser.picture.camera.profile import CameraProfile
from analyser.picture.camera.spectrum import smooth
from analyser.picture.thresholds import DETECTOR, MOVEMENT, NOISE

_POOL = (3, 3)
"""A pattern on a small part of the screen spreads over many bins, so these are pooled too."""
_CHANCE_DEVIATIONS = 5.5
"""With `_CHANCE_SKEW`, this approximates the tail of a gamma distribution at one in a million. It
is the term in 1 / √n, for a mean of n."""
_CHANCE_SKEW = 9
"""The term in 1 / n of that approximation."""


class MovementFinder:
    """Keeps running means of the power of the frames' differences, by bin and by ring.

    The difference of two frames is free of whatever a codec or noise reduction holds still.
    """

    def __init__(self, detector: Detector, noise: NoiseModel, profile: CameraProfile) -> None:
        """Start empty means, and set how far this kind of codec may raise the noise."""
        self._detector = detector
        self._noise = noise
        self._before: Array | None = None
        self._differences = 0
        self._bin_means = np.zeros(noise.power.shape, np.float32)
        self._ring_means = np.zeros(RING_COUNT)
        difference_ratios = detector.ring_ratios(noise.difference_power / noise.power)
        self._to_frame_ratios = difference_ratios * noise.clean_difference_ratios / 2
        """For each ring, from a ratio in differences to the ratio in one frame."""
        if profile.is_rate_controlled:
            self._max_noise_level = noise.bit_rate_factor
            self._ring_factors = np.array(MOVEMENT.coarse_noise_factors)
        else:
            self._max_noise_level = noise.bit_rate_factor**MOVEMENT.steady_codec_exponent
            self._ring_factors = np.ones(RING_COUNT)

    def add(self, spectrum: Array, noise_increase: float) -> Movement | None:
        """Take in the next frame, and give what has moved. It is None until the means can tell.

        `noise_increase` is the fraction by which the noise may have risen in this frame.
        """
        noise = self._noise
        before = self._before
        self._before = spectrum
        if before is None or noise.independent_frames < MOVEMENT.min_clean_frames:
            return None
        self._differences += 1
        weight = 1 / min(self._differences, DETECTOR.averaged_frames)
        ratios = bins.change_ratios(
            spectrum, before, noise.difference_power, self._bin_means, weight
        )
        latest_rings = self._detector.ring_ratios(ratios) / noise.clean_difference_ratios
        limited_rings = np.minimum(latest_rings, MOVEMENT.max_ring_ratio)
        self._ring_means += weight * (limited_rings - self._ring_means)
        if self._differences < MOVEMENT.min_differences:
            return None
        finest_ratio = max(float(self._ring_means[self._detector.finest_ring]), 1.0)
        noise_level = min(finest_ratio, self._max_noise_level) * (1 + noise_increase)
        line_indices, line_fractions = self._moving_lines(noise_level)
        return Movement(self._snow_ratios(latest_rings, noise_level), line_indices, line_fractions)

    def _snow_ratios(self, latest_rings: Array, noise_level: float) -> Array:
        """Give the power of snow over the noise's in each ring, or zero where none stands out."""
        if self._noise.variance_of_mean(self._differences) >= MOVEMENT.max_snow_variance:
            return np.zeros(RING_COUNT)
        max_ratios = self._detector.max_mean_ring_ratios(self._noise, self._differences)
        stands_out = self._ring_means > noise_level * self._ring_factors * max_ratios
        ratios = np.minimum(self._ring_means, MOVEMENT.max_mean_over_latest * latest_rings)
        return stands_out * np.clip(ratios - noise_level, 0, None) * self._to_frame_ratios

    def _moving_lines(self, noise_level: float) -> tuple[Array, Array]:
        """Give the bins of moving patterns, and the fraction of their power that is not noise."""
        noise = self._noise
        means = self._bin_means
        pooled = smooth(means, _POOL)
        count = min(self._differences, DETECTOR.max_effective_frames) / NOISE.frames_per_difference
        pooled_count = math.prod(_POOL) / (1 / count + 1 / noise.independent_frames)
        usual_ratio = noise_level * noise.detail_factor
        pooled_limit = usual_ratio * _max_ratio_by_chance(pooled_count)
        single_limit = usual_ratio * _max_ratio_by_chance(count)
        if pooled.max() <= pooled_limit and means.max() <= single_limit:
            return np.empty(0, np.intp), np.empty(0, np.float32)
        is_sure = (pooled > pooled_limit) | (means > single_limit)
        # The weak bins around a line are those that say where on the screen its pattern lies.
        indices = np.flatnonzero(_with_skirts(is_sure) & (pooled > noise_level))
        sure_ratios = means.ravel()[indices] * is_sure.ravel()[indices]
        ratios = np.maximum(pooled.ravel()[indices], sure_ratios)
        return indices, 1 - noise_level / ratios


def _with_skirts(marked: Array) -> Array:
    """Also mark the bins around each marked one. The spectrum's rows wrap round."""
    side = MOVEMENT.skirt_bins
    reach = side // 2
    wrapped = cv2.copyMakeBorder(marked.view(np.uint8), reach, reach, 0, 0, cv2.BORDER_WRAP)
    return cv2.dilate(wrapped, np.ones((side, side), np.uint8))[reach:-reach].view(bool)


def _max_ratio_by_chance(count: float) -> float:
    """Give the multiple of its power that noise tops once in a million, in the mean of so many."""
    return 1 + _CHANCE_DEVIATIONS / math.sqrt(count) + _CHANCE_SKEW / count
