"""Resamples the screen onto an upright grid, on which a pixel is a known angle of view."""

from collections.abc import Sequence

import cv2
import numpy as np

from analyser.core.signals import Array
from analyser.picture import bars
from analyser.picture.screen.geometry import Screen
from analyser.picture.screen.resampling import quartered, resample

INSET = 0.994  # the last pixel or so is blurred into the bezel
_MOST_ROWS = 432  # 47 pixels a degree; the eye sees little beyond 20 cycles a degree
_FAST_SIZES = [8 * size for size in range(4, 161) if 21_600 % size == 0 or size in (64, 128)]
STILL: Array = np.zeros((2, 3), np.float32)
"""A pose moves a point of the reduced frame by `pose @ (x, y, 1)`. This one moves nothing."""


class Grid:
    def __init__(self, screen: Screen, shape: tuple[int, ...], heights_away: float) -> None:
        width_px, height_px = screen.size_px
        self.factor = max(int(height_px / 390), 1)
        """A large frame is first reduced by this whole number."""
        rows = _nearest(min(INSET * height_px / self.factor, _MOST_ROWS))
        columns = _nearest(rows * screen.aspect)
        self.shape = (rows, columns)
        height_deg = bars.picture_height_deg(heights_away)
        self.size_deg = (INSET * height_deg, INSET * height_deg * screen.aspect)
        self.pixels_per_degree = rows / self.size_deg[0]
        self.camera_px_per_degree = (height_px / height_deg, width_px / height_deg / screen.aspect)
        self.screen = screen
        self.direct = screen.fills(shape)
        """The picture fills the frame, as from a capture card: no lens, no shake and no room."""
        x, y = np.meshgrid(
            *(INSET * ((2 * np.arange(size) + 1) / size - 1) for size in (columns, rows))
        )
        self.across, self.down = (track.astype(np.float32) for track in self.to_reduced(x, y))
        crowding = INSET * height_px / self.factor / rows
        self._prefilter_px = 0.4 * crowding if crowding > 1.4 else 0.0

    @property
    def resampling_px(self) -> float:
        """The blur that reducing adds, in pixels of the whole frame."""
        squared = self.factor**2 * (self._prefilter_px**2 + 1 / 6) - 1 / 6
        return float(np.sqrt(squared + (self.factor**2 - 1) / 12))

    def to_reduced(self, x: Array, y: Array) -> tuple[Array, Array]:
        across, down = self.screen.to_frame(x, y)
        return (across + 0.5) / self.factor - 0.5, (down + 0.5) / self.factor - 0.5

    def reduce(self, pixels: Array) -> Array:
        if self.factor > 1:
            pixels = shrink(pixels, self.factor)
        if self._prefilter_px:
            pixels = cv2.GaussianBlur(pixels, (5, 5), self._prefilter_px)
        return pixels

    def covered_by(self, boxes: Sequence[Sequence[float]]) -> Array:
        """Each box is x and y of two opposite corners, in pixels of the whole frame."""
        across, down = ((each + 0.5) * self.factor - 0.5 for each in (self.across, self.down))
        covered = np.zeros(self.shape, bool)
        for box in boxes:
            (left, right), (top, bottom) = sorted(box[::2]), sorted(box[1::2])
            covered |= (across >= left) & (across <= right) & (down >= top) & (down <= bottom)
        return covered

    def outlines(self, marked: Array) -> list[Array]:
        """Of these pixels of the grid, as `[point, (x, y)]` in the whole frame."""
        found = cv2.findContours(marked.astype(np.uint8), cv2.RETR_LIST, cv2.CHAIN_APPROX_NONE)[0]
        places = (np.dstack((self.across, self.down)) + 0.5) * self.factor - 0.5
        return [places[tuple(each[:, 0, ::-1].T)] for each in found]

    def in_frame(self, marked: Array, shape: tuple[int, ...]) -> Array:
        """Which pixels of the whole frame see these of the grid."""
        small = np.zeros((shape[0] // 4 + 1, shape[1] // 4 + 1), np.uint8)
        down, across = (
            np.clip((track[marked] + 0.5) * self.factor / 4, 0, size - 1).astype(int)
            for track, size in zip((self.down, self.across), small.shape, strict=True)
        )
        small[down, across] = 1
        return small.repeat(4, 0).repeat(4, 1)[: shape[0], : shape[1]] > 0

    def rectify(self, reduced: Array, pose: Array) -> Array:
        return resample(reduced, self.across, self.down, pose)


def shrink(pixels: Array, factor: int) -> Array:
    if factor == 4:  # OpenCV has a fast path for halving only
        if pixels.dtype == np.uint8 and pixels.ndim == 3:
            return quartered(np.ascontiguousarray(pixels).reshape(len(pixels), -1))
        return shrink(shrink(pixels, 2), 2)
    rows, columns = (max(size // factor, 1) for size in pixels.shape[:2])
    whole = pixels[: rows * factor, : columns * factor]
    return cv2.resize(whole, (columns, rows), interpolation=cv2.INTER_AREA)


def _nearest(size: float) -> int:
    return min(_FAST_SIZES, key=lambda fast: abs(np.log(fast / size)))
