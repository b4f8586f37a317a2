"""Resamples the screen onto an upright grid, on which a pixel is a known angle of view.

A camera's frame is first *reduced* by a whole factor, and then *rectified* onto the grid.
"""

from collections.abc import Sequence

import cv2
import numpy as np

from analyser.core.signals import Array
from analyser.picture import bars
from analyser.picture.screen.geometry import Screen
from analyser.picture.screen.resampling import KERNEL_SHRINK_FACTOR, resample, shrink_by_four
from analyser.picture.screen.thresholds import GRID

COVERED_FRACTION = 0.994
"""The fraction of the screen that the grid covers. The last pixel or so blurs into the bezel."""
STILL_POSE: Array = np.zeros((2, 3), np.float32)
"""The pose that moves nothing. A pose moves a point of the reduced frame by `pose @ (x, y, 1)`."""

_FAST_FFT_SIZES = [8 * size for size in range(4, 161) if 21_600 % size == 0 or size in (64, 128)]
"""Multiples of 8, from 32 to 1280, with no prime factor over 5: 21 600 is 2⁵ · 3³ · 5²."""
_PREFILTER_TAPS = (5, 5)
_BILINEAR_VARIANCE_PX2 = 1 / 6
"""Of the triangle with which bilinear interpolation weights its pixels."""
_BOX_VARIANCE_DIVISOR = 12
"""A mean of n pixels has a variance of (n² − 1) / 12."""
_MASK_BLOCK_PX = 4
"""A mask of the whole frame is drawn in blocks, to close the gaps between the grid's pixels."""


class Grid:
    """The upright grid of one screen, seen from `heights_away` in frames of this `shape`."""

    def __init__(self, screen: Screen, shape: tuple[int, ...], heights_away: float) -> None:
        """Choose the grid's size, and find where each of its pixels lies in the reduced frame."""
        width_px, height_px = screen.size_px
        self.screen = screen
        self.is_direct = screen.fills_frame(shape)
        """The picture fills the frame, as from a capture card: no lens, no shake and no room."""
        self.factor = max(int(height_px / GRID.min_reduced_height_px), 1)
        """A large frame is first reduced by this whole number."""

        reduced_height_px = COVERED_FRACTION * height_px / self.factor
        rows = _nearest_fast_size(min(reduced_height_px, GRID.max_rows))
        columns = _nearest_fast_size(rows * screen.aspect)
        self.shape = (rows, columns)

        height_deg = bars.picture_height_deg(heights_away)
        self.size_deg = (
            COVERED_FRACTION * height_deg,
            COVERED_FRACTION * height_deg * screen.aspect,
        )
        """The grid's height and width, as the viewer sees them."""
        self.pixels_per_degree = rows / self.size_deg[0]
        self.camera_px_per_degree = (height_px / height_deg, width_px / height_deg / screen.aspect)
        """In pixels of the whole frame, down and across."""

        x, y = np.meshgrid(_pixel_centres(columns), _pixel_centres(rows))
        across, down = self.to_reduced(x, y)
        self.across = across.astype(np.float32)
        self.down = down.astype(np.float32)
        """Where each pixel of the grid lies in the reduced frame."""

        px_per_row = reduced_height_px / rows
        self._prefilter_px = 0.0
        if px_per_row > GRID.prefilter_above_px_per_row:
            self._prefilter_px = GRID.prefilter_sigma_rows * px_per_row

    @property
    def resampling_px(self) -> float:
        """The deviation of the blur that reducing adds, in pixels of the whole frame."""
        reduced_variance = self._prefilter_px**2 + _BILINEAR_VARIANCE_PX2
        added_variance = self.factor**2 * reduced_variance - _BILINEAR_VARIANCE_PX2
        box_variance = (self.factor**2 - 1) / _BOX_VARIANCE_DIVISOR
        return float(np.sqrt(added_variance + box_variance))

    def to_reduced(self, x: Array, y: Array) -> tuple[Array, Array]:
        """Map points of the picture to the reduced frame, as pixels across and down."""
        across, down = self.screen.to_frame(x, y)
        return (across + 0.5) / self.factor - 0.5, (down + 0.5) / self.factor - 0.5

    def reduce(self, pixels: Array) -> Array:
        """Make the reduced frame from a whole one, blurred if the grid would otherwise alias."""
        if self.factor > 1:
            pixels = shrink(pixels, self.factor)
        if self._prefilter_px:
            pixels = cv2.GaussianBlur(pixels, _PREFILTER_TAPS, self._prefilter_px)
        return pixels

    def rectify(self, reduced: Array, pose: Array) -> Array:
        """Resample a reduced frame onto the grid, undoing the shake that `pose` describes."""
        return resample(reduced, self.across, self.down, pose)

    def covered_by(self, boxes: Sequence[Sequence[float]]) -> Array:
        """Mark the pixels of the grid that lie in any of these boxes.

        Each box is x and y of two opposite corners, in pixels of the whole frame.
        """
        across = self._to_whole_frame(self.across)
        down = self._to_whole_frame(self.down)
        covered = np.zeros(self.shape, bool)
        for box in boxes:
            left, right = sorted(box[::2])
            top, bottom = sorted(box[1::2])
            covered |= (across >= left) & (across <= right) & (down >= top) & (down <= bottom)
        return covered

    def outlines(self, marked: Array) -> list[Array]:
        """Trace the marked areas of the grid, each as `[point, (x, y)]` in the whole frame."""
        contours, _ = cv2.findContours(
            marked.astype(np.uint8), cv2.RETR_LIST, cv2.CHAIN_APPROX_NONE
        )
        positions = self._to_whole_frame(np.dstack((self.across, self.down)))
        outlines = []
        for contour in contours:
            columns, rows = contour[:, 0].T
            outlines.append(positions[rows, columns])
        return outlines

    def in_frame(self, marked: Array, shape: tuple[int, ...]) -> Array:
        """Mark the pixels of a whole frame of this `shape` that see the grid's marked pixels."""
        rows, columns = shape[:2]
        blocks = np.zeros((rows // _MASK_BLOCK_PX + 1, columns // _MASK_BLOCK_PX + 1), np.uint8)

        def block_of(reduced_px: Array, count: int) -> Array:
            position = (reduced_px + 0.5) * self.factor / _MASK_BLOCK_PX
            return np.clip(position, 0, count - 1).astype(int)

        block_rows = block_of(self.down[marked], blocks.shape[0])
        block_columns = block_of(self.across[marked], blocks.shape[1])
        blocks[block_rows, block_columns] = 1
        return blocks.repeat(_MASK_BLOCK_PX, 0).repeat(_MASK_BLOCK_PX, 1)[:rows, :columns] > 0

    def _to_whole_frame(self, reduced_px: Array) -> Array:
        """Turn positions in the reduced frame into positions in the whole one."""
        return (reduced_px + 0.5) * self.factor - 0.5


def shrink(pixels: Array, factor: int) -> Array:
    """Take the mean of each `factor` × `factor` pixels. What is left over is dropped."""
    if factor == KERNEL_SHRINK_FACTOR:  # OpenCV has a fast path for halving only
        if pixels.dtype == np.uint8 and pixels.ndim == 3:
            return shrink_by_four(np.ascontiguousarray(pixels).reshape(len(pixels), -1))
        return shrink(shrink(pixels, 2), 2)
    rows = max(pixels.shape[0] // factor, 1)
    columns = max(pixels.shape[1] // factor, 1)
    cropped = pixels[: rows * factor, : columns * factor]
    return cv2.resize(cropped, (columns, rows), interpolation=cv2.INTER_AREA)


def _pixel_centres(count: int) -> Array:
    """The x or y in the picture of each of the grid's columns or rows."""
    return COVERED_FRACTION * ((2 * np.arange(count) + 1) / count - 1)


def _nearest_fast_size(size: float) -> int:
    """Give the size that is nearest in ratio, of those for which the FFT is fast."""
    return min(_FAST_FFT_SIZES, key=lambda fast_size: abs(np.log(fast_size / size)))
