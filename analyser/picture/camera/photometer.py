"""Measures the brightness of the screen's plain parts, against the clean picture's."""

from dataclasses import dataclass
from typing import NamedTuple

import cv2
import numpy as np

from analyser.core.signals import Array
from analyser.picture import kernels
from analyser.picture.camera.bands import Bands
from analyser.picture.camera.response import CameraResponse
from analyser.picture.screen.grid import Grid
from analyser.picture.thresholds import PHOTOMETER

_LINE_PX = 2
"""So many rows of the reduced frame count as one of the camera's lines."""
_LEVELS = 6
"""Each channel falls into so many levels, which makes the 216 areas of `kernels.AREA_COUNT`."""
_CODES_PER_LEVEL = 43
"""The width of one level: 256 codes over six levels, rounded up."""
_AREA_BLUR_PX = (5, 5)
"""Keeps the noise from scattering a plain part over several areas."""
_SAMPLED = np.s_[::2, ::2]
"""The pixels that `kernels.sum_light` reads."""
_MIN_LIGHT = 1e-3
"""Added to a sum of light, so that a ratio of empty ones is 1."""


@dataclass(frozen=True, slots=True)
class Brightness:
    """One frame's light on the plain parts of the screen."""

    gains: Array
    """The logarithm of each channel's change over the whole screen."""
    by_area: Array
    """The mean light of each area."""
    line_gains: Array
    """What undoes the bands on each line of the camera. The rest is measured after that."""
    unexplained_band_depths: Array
    """What looked like each wave of the bands, and was not."""


class _LightSums(NamedTuple):
    """The light of the sampled pixels, summed in two ways."""

    by_area: Array
    """As `[area, channel]`."""
    by_line: Array


class Photometer:
    """Sums the light of the `flat` pixels by area, and by the camera's line.

    An area is all that has roughly one colour; on the bars, that is a bar.
    """

    def __init__(self, clean: Array, flat: Array, grid: Grid, response: CameraResponse) -> None:
        """Give each pixel its area and its line, and sum the clean picture's light over them."""
        self.response = response
        self.bands: Bands | None = None
        self._table = response.table
        self._clean = clean
        self._flat = flat
        levels = (cv2.blur(response.codes(clean), _AREA_BLUR_PX) // _CODES_PER_LEVEL).astype(int)
        self.areas = (levels @ (_LEVELS**2, _LEVELS, 1)).astype(np.uint8)
        """The area of each pixel."""
        self.lines = ((grid.down - grid.down.min()) / _LINE_PX).round().astype(np.uint16)
        """The camera's line of each pixel."""
        self._line_count = int(self.lines.max()) + 1
        self._unit_gains = np.ones(self._line_count, np.float32)

        self._clean_sums = self._sum_clean(flat[_SAMPLED])
        counts = np.bincount(self.areas[_SAMPLED][flat[_SAMPLED]], minlength=kernels.AREA_COUNT)
        self._counts = np.maximum(counts, 1)[:, None]
        self.is_area_measured = counts > PHOTOMETER.min_area_samples
        by_area = self._clean_sums.by_area
        self.area_codes = response.codes(by_area / self._counts).astype(float)
        """The mean of each area in the clean picture."""
        is_unclipped = self.area_codes < PHOTOMETER.clipping_codes
        unclipped_light = (by_area * is_unclipped).sum(axis=0)
        has_enough = unclipped_light > PHOTOMETER.min_unclipped_fraction * by_area.sum(axis=0)
        self._shows_exposure = is_unclipped | ~has_enough
        """As `[area, channel]`."""

    def learn_bands(
        self, rectified: list[Array], zones: list[Array | None], *, shows_standard_bars: bool
    ) -> None:
        """Find any bands in the clean frames. Those that stand still are found only on bars."""
        profiles = [
            self._profile(self._sum_frame(codes, zone, self._unit_gains).by_line)
            for codes, zone in zip(rectified, zones, strict=True)
        ]
        standing = self._standing_profile() if shows_standard_bars else None
        light = self._clean_sums.by_line / (self._clean_sums.by_line.max() + 1e-9)
        weights = np.sqrt(light) * (light > PHOTOMETER.min_line_light_fraction)
        self.bands = Bands.learn(np.array(profiles), standing, weights)

    def measure(self, codes: Array, zone: Array | None) -> Brightness:
        """Measure a rectified frame, leaving out the moving element's zone."""
        line_gains = self._unit_gains
        unexplained_depths = np.zeros(0)
        sums = self._sum_frame(codes, zone, line_gains)
        if self.bands:
            line_gains, unexplained_depths = self.bands.take_out(self._profile(sums.by_line))
            sums = self._sum_frame(codes, zone, line_gains)
        gains = np.log(self._total_light(sums) / self._total_light(self._clean_sums))
        return Brightness(gains, sums.by_area / self._counts, line_gains, unexplained_depths)

    def _total_light(self, sums: _LightSums) -> Array:
        """Sum each channel over the areas that show the exposure."""
        return (sums.by_area * self._shows_exposure).sum(axis=0) + _MIN_LIGHT

    def _profile(self, by_line: Array) -> Array:
        """Give the logarithm of each line's light over the clean picture's."""
        return _log_ratio(by_line, self._clean_sums.by_line)

    def _standing_profile(self) -> Array:
        """Give the logarithm of each clean line's light, over what even areas would give it."""
        used = self._flat[_SAMPLED]
        area_means = self._clean_sums.by_area / self._counts
        even_light = area_means[self.areas[_SAMPLED][used]].sum(axis=1)
        even_by_line = np.bincount(self.lines[_SAMPLED][used], even_light, self._line_count)
        return _log_ratio(self._clean_sums.by_line, even_by_line)

    def _sum_frame(self, codes: Array, zone: Array | None, line_gains: Array) -> _LightSums:
        """Sum a frame's light. The zone is taken to have changed as its area or line has."""
        usable = self._flat if zone is None else self._flat & ~zone
        by_area, by_line = kernels.sum_light(
            codes, self._table, usable, self.areas, self.lines, line_gains
        )
        if zone is None:
            return _LightSums(by_area, by_line)
        covered = self._sum_clean(np.nonzero(self._flat[_SAMPLED] & zone[_SAMPLED]))
        return _LightSums(
            _scaled_to_whole(by_area, self._clean_sums.by_area, covered.by_area),
            _scaled_to_whole(by_line, self._clean_sums.by_line, covered.by_line),
        )

    def _sum_clean(self, where: Array | tuple[Array, ...]) -> _LightSums:
        """Sum the clean picture's light over these of the sampled pixels."""
        areas = self.areas[_SAMPLED][where]
        lines = self.lines[_SAMPLED][where]
        light = self._clean[_SAMPLED][where]
        by_area = np.column_stack(
            [np.bincount(areas, each, kernels.AREA_COUNT) for each in light.T]
        )
        return _LightSums(by_area, np.bincount(lines, light.sum(axis=1), self._line_count))


def _log_ratio(light: Array, other_light: Array) -> Array:
    return np.log((light + _MIN_LIGHT) / (other_light + _MIN_LIGHT))


def _scaled_to_whole(in_view: Array, clean_whole: Array, clean_covered: Array) -> Array:
    """Estimate a whole sum from its part that is in view, by the clean picture's proportions."""
    return clean_whole * (in_view + _MIN_LIGHT) / (clean_whole - clean_covered + _MIN_LIGHT)
