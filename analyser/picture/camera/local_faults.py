"""Finds a small fault, which no part of the spectrum shows, by the place where it lies.

A place may stand out of the noise in one frame; in its energy over the last half second, as a
small moving pattern does; or in the mean of those frames, as a spot does.
"""

import math
from typing import NamedTuple

import cv2
import numpy as np

from analyser.core.signals import Array
from analyser.picture.camera.local_noise import IN_CELL, NEARBY, LocalNoise, local_ratios
from analyser.picture.thresholds import DETECTOR, LOCAL
from analyser.picture.viewer.model import Pooling


class LocalEnergy(NamedTuple):
    """The viewer's energy over the noise, in each cell."""

    sure: Array
    """What surely is no noise."""
    possible: Array
    """What seems not to be."""


class _MeanExcess(NamedTuple):
    """What the running means show over the noise, in each cell."""

    sure: Array
    possibly_moving: Array
    possibly_still: Array


class LocalFaultFinder:
    """Is shown one channel of each frame, and finds the places that stand out of the noise.

    `certainty_factor` is how much further a place must stand out to be sure, and not just to seem.
    What moves may be `motion_factor` times as visible as it would be at the rate that is assumed.
    """

    def __init__(
        self, noise: LocalNoise, pooling: Pooling, certainty_factor: float, motion_factor: float
    ) -> None:
        self._noise = noise
        self._pooling = pooling
        self._certainty_factor = certainty_factor
        self._motion_factor = motion_factor
        self._frames = 0
        self._frames_since_excess = 0  # so any excess counts at first: a still has no second chance
        self._mean_noise_level = 1.0
        self._mean_energy: Array = np.zeros(pooling.shape, np.float32)
        self._mean_response: Array | None = None
        self._mean_excess: _MeanExcess | None = None
        """None while the means show nothing."""

    def expect_more_frames(self) -> None:
        """Let a slight excess in the next frame count only if it comes again."""
        self._frames_since_excess = LOCAL.recent_frames

    def find(
        self, response: Array, noise_level: float, rounding_fraction: float, mean_variance: float
    ) -> LocalEnergy | None:
        """Take in the viewer's response to the next frame, and give what stands out, if anything.

        `noise_level` is the noise against the usual, and `rounding_fraction` how freely the codec
        may have rounded anew. `mean_variance` is what the mean leaves of one frame's variance.
        """
        energy = self._pooling.cells(response)
        coding_errors = self._noise.frozen + np.float32(rounding_fraction) * self._noise.rounding
        in_frame = self._find_in_frame(energy, noise_level, coding_errors)

        mean_response = self._add_to_means(response, energy, noise_level)
        period = LOCAL.frames_between_means
        is_due = self._frames % period == 0 and self._frames > period
        if is_due and mean_variance < LOCAL.max_mean_variance:
            self._mean_excess = self._find_in_means(mean_response, coding_errors, mean_variance)
        if self._mean_excess is None:
            return in_frame
        in_means = self._still_present(self._mean_excess, energy)
        if in_frame is None:
            return in_means
        return LocalEnergy(
            np.maximum(in_means.sure, in_frame.sure),
            np.maximum(in_means.possible, in_frame.possible),
        )

    def _find_in_frame(
        self, energy: Array, noise_level: float, coding_errors: Array
    ) -> LocalEnergy | None:
        """Find what stands out in this one frame: plainly, or else for the second time lately."""
        noise = self._noise
        expected = np.float32(noise_level) * (noise.usual + coding_errors) + noise.uncertain
        ratios = local_ratios(self._pooling, energy, expected[NEARBY], noise.frame_factor)
        max_ratio = float(ratios.max())
        had_recent_excess = self._frames_since_excess < LOCAL.recent_frames
        self._frames_since_excess = 0 if max_ratio > 1 else self._frames_since_excess + 1
        needed_ratio = 1 if had_recent_excess else LOCAL.single_frame_ratio
        if max_ratio > needed_ratio:
            excess = np.maximum(energy - expected[IN_CELL], 0) * (ratios > 1)
            sure = excess if max_ratio > self._certainty_factor else np.zeros_like(excess)
            return LocalEnergy(sure, excess)
        return None

    def _add_to_means(self, response: Array, energy: Array, noise_level: float) -> Array:
        """Add a frame to the running means, and give the mean response."""
        self._frames += 1
        weight = 1 / min(self._frames, DETECTOR.averaged_frames)
        if self._mean_response is None:
            self._mean_response = np.zeros_like(response)
        cv2.accumulateWeighted(energy, self._mean_energy, weight)
        cv2.accumulateWeighted(response, self._mean_response, weight)
        self._mean_noise_level += weight * (noise_level - self._mean_noise_level)
        return self._mean_response

    def _find_in_means(
        self, mean_response: Array, coding_errors: Array, mean_variance: float
    ) -> _MeanExcess | None:
        """Find what stands out in the energy of the mean, or in the rest of the mean energy."""
        noise = self._noise
        usual = np.float32(self._mean_noise_level) * noise.usual
        still_energy = self._pooling.cells(mean_response)
        moving = self._excess(
            self._mean_energy - still_energy,
            usual + LOCAL.moving_coding_fraction * coding_errors,
            1 + noise.moving_factor * math.sqrt(mean_variance),
        )
        still = self._excess(
            still_energy,
            mean_variance * usual + coding_errors + noise.uncertain,
            noise.still_factor,
        )
        if moving is None and still is None:
            return None
        zeros = np.zeros_like(still_energy)
        if moving is None:
            moving = LocalEnergy(zeros, zeros)
        if still is None:
            still = LocalEnergy(zeros, zeros)
        return _MeanExcess(np.maximum(moving.sure, still.sure), moving.possible, still.possible)

    def _excess(self, mean: Array, expected: Array, factor: float) -> LocalEnergy | None:
        """Give a mean's energy over what is expected, where it tops that by `factor`."""
        ratios = local_ratios(self._pooling, mean, expected[NEARBY], factor)
        if ratios.max() > 1:
            excess = np.maximum(mean - expected[IN_CELL], 0)
            is_sure = ratios > LOCAL.sure_mean_ratio * self._certainty_factor
            return LocalEnergy(excess * is_sure, excess * (ratios > 1))
        return None

    def _still_present(self, excess: _MeanExcess, latest_energy: Array) -> LocalEnergy:
        """Hold what the means show to what the latest frame bears out."""
        limit = LOCAL.max_mean_over_latest * latest_energy
        moving = np.float32(self._motion_factor**2) * np.minimum(excess.possibly_moving, limit)
        still = np.minimum(excess.possibly_still, limit)
        return LocalEnergy(np.minimum(excess.sure, limit), np.maximum(moving, still))
