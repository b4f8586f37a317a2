"""The brightness of the screen's plain parts, against the clean picture's."""

from dataclasses import dataclass

import cv2
import numpy as np

from analyser.core.signals import Array
from analyser.picture import kernels
from analyser.picture.camera.bands import Bands
from analyser.picture.camera.response import CameraResponse
from analyser.picture.screen.grid import Grid

_LINE_PX = 2
_BRIGHTEST = 245  # a brighter area may clip, and then does not follow the exposure


@dataclass(frozen=True, slots=True)
class Brightness:
    gains: Array
    """The logarithm of each channel's change over the whole screen."""
    by_area: Array
    """The mean light of each area."""
    line_gains: Array
    """What undoes the bands on each line of the camera. The rest is measured after that."""
    strays: Array
    """What looked like each wave of the bands, and was not."""


class Photometer:
    """An area is all that has roughly one colour; on the bars, that is a bar."""

    def __init__(self, clean: Array, flat: Array, grid: Grid, response: CameraResponse) -> None:
        self.response = response
        self._table = response.table
        self._flat = flat
        codes = cv2.blur(response.codes(clean), (5, 5))
        self.areas = ((codes // 43).astype(int) @ (36, 6, 1)).astype(np.uint8)
        self.lines = ((grid.down - grid.down.min()) / _LINE_PX).round().astype(np.uint16)
        self.line_count = int(self.lines.max()) + 1
        used = flat[::2, ::2]
        areas, lines, light = (each[::2, ::2][used] for each in (self.areas, self.lines, clean))
        self._clean = clean
        self._counts = np.maximum(np.bincount(areas, minlength=kernels.AREAS), 1)[:, None]
        self._by_area, self._by_line = _sums(areas, lines, light, self.line_count)
        plain = (self._by_area / self._counts)[areas].sum(axis=1)
        self._standing = np.log(
            (self._by_line + 1e-3) / (np.bincount(lines, plain, self.line_count) + 1e-3)
        )
        self._level = np.ones(self.line_count, np.float32)
        self.bands: Bands | None = None
        self.area_codes = response.codes(self._by_area / self._counts).astype(float)
        self.measured = self._counts[:, 0] > 150
        unclipped = self.area_codes < _BRIGHTEST
        lit = (self._by_area * unclipped).sum(axis=0) > 0.2 * self._by_area.sum(axis=0)
        self._trusted = unclipped | ~lit

    def learn_bands(self, views: list[Array], zones: list[Array | None], *, bars: bool) -> None:
        lines = [self._light(*each, self._level)[1] for each in zip(views, zones, strict=True)]
        lit = self._by_line / (self._by_line.max() + 1e-9)
        self.bands = Bands.learn(
            np.array([self._profile(each) for each in lines]),
            self._standing if bars else None,
            np.sqrt(lit) * (lit > 0.05),
        )

    def _profile(self, by_line: Array) -> Array:
        return np.log((by_line + 1e-3) / (self._by_line + 1e-3))

    def _light(self, codes: Array, zone: Array | None, line_gains: Array) -> tuple[Array, Array]:
        """A moving element's zone is taken to have changed as the rest of its area or line has."""
        usable = self._flat if zone is None else self._flat & ~zone
        seen = kernels.sum_light(codes, self._table, usable, self.areas, self.lines, line_gains)
        if zone is None:
            return seen
        gone = np.nonzero(self._flat[::2, ::2] & zone[::2, ::2])
        areas, lines, light = (
            each[::2, ::2][gone] for each in (self.areas, self.lines, self._clean)
        )
        by_area, by_line = (
            whole * (now + 1e-3) / (whole - lost + 1e-3)
            for now, whole, lost in zip(
                seen,
                (self._by_area, self._by_line),
                _sums(areas, lines, light, self.line_count),
                strict=True,
            )
        )
        return by_area, by_line

    def measure(self, codes: Array, zone: Array | None) -> Brightness:
        line_gains, strays = self._level, np.zeros(0)
        by_area, by_line = self._light(codes, zone, line_gains)
        if self.bands:
            line_gains, strays = self.bands.take_out(self._profile(by_line))
            by_area = self._light(codes, zone, line_gains)[0]
        now, then = ((each * self._trusted).sum(axis=0) + 1e-3 for each in (by_area, self._by_area))
        return Brightness(np.log(now / then), by_area / self._counts, line_gains, strays)


def _sums(areas: Array, lines: Array, light: Array, line_count: int) -> tuple[Array, Array]:
    by_area = np.column_stack([np.bincount(areas, each, kernels.AREAS) for each in light.T])
    return by_area, np.bincount(lines, light.sum(axis=1), line_count)
