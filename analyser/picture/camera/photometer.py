"""The brightness of the screen's plain parts, against the clean picture's."""

from dataclasses import dataclass

import cv2
import numpy as np
from scipy import fft

from analyser.core.signals import Array
from analyser.picture import kernels
from analyser.picture.camera.response import CameraResponse
from analyser.picture.screen.grid import Grid

_LINE_PX = 2
_BRIGHTEST = 245  # a brighter area may clip, and then does not follow the exposure
_AREAS = 216


@dataclass(frozen=True, slots=True)
class Brightness:
    gains: Array
    """The logarithm of each channel's change over the whole screen."""
    by_area: Array
    """The mean light of each area."""
    bands: Array
    """The cosine spectrum of the change from one line of the camera to the next."""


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
        self._counts = np.maximum(np.bincount(areas, minlength=_AREAS), 1)[:, None]
        self._by_area = np.column_stack([np.bincount(areas, each, _AREAS) for each in light.T])
        self._by_line = np.bincount(lines, light.sum(axis=1), self.line_count)
        self.area_codes = response.codes(self._by_area / self._counts).astype(float)
        self.measured = self._counts[:, 0] > 150
        unclipped = self.area_codes < _BRIGHTEST
        lit = (self._by_area * unclipped).sum(axis=0) > 0.2 * self._by_area.sum(axis=0)
        self._trusted = unclipped | ~lit

    def measure(self, codes: Array) -> Brightness:
        by_area, by_line = kernels.sum_light(
            codes, self._table, self._flat, self.areas, self.lines, (_AREAS, self.line_count)
        )
        now, then = ((each * self._trusted).sum(axis=0) + 1e-3 for each in (by_area, self._by_area))
        lit = np.flatnonzero(self._by_line > 0.02 * self._by_line.max())
        profile = np.zeros(self.line_count)
        if len(lit):
            ratios = (by_line[lit] + 1e-3) / self._by_line[lit]
            ratios *= self._by_line.sum() / (by_line.sum() + 1e-3)
            profile = np.interp(np.arange(self.line_count), lit, np.log(ratios))
        return Brightness(
            np.log(now / then), by_area / self._counts, fft.dct(profile, norm="ortho")
        )
