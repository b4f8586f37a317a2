"""Where the screen lies in the camera's frame.

Two kinds of coordinates are used in this folder. `x` and `y` are in the picture, from −1 at its top
left to 1 at its bottom right. `across` and `down` are in pixels of the camera's frame.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import cv2
import numpy as np

from analyser.core.errors import InputError
from analyser.core.signals import Array
from analyser.picture.screen.thresholds import SHAPE

Corners = tuple[tuple[float, float], ...]
UNIT_CORNERS = np.array([[-1, -1], [1, -1], [1, 1], [-1, 1]], float)
"""The picture's corners as x and y, clockwise from the top left."""

_WIDE_ASPECT = 16 / 9
_NARROW_ASPECT = 4 / 3
_UNBEND_ITERATIONS = 6
"""`unbend` takes so many steps, with no test of convergence."""
_UNBEND_LIMIT = 1.3
"""Far outside the picture the bend grows so fast that its inversion would diverge."""


@dataclass(frozen=True, slots=True, eq=False)
class Screen:
    """Maps the picture, with x and y from −1 to 1, to pixels of the frame."""

    homography: Array
    """The perspective, from the bent picture to the frame."""
    bulge: tuple[float, float, float] = (0.0, 0.0, 0.0)
    """How a curved tube or a wide lens bows the sides, bows the top, and widens the middle."""
    visible_width_fraction: float = 1.0
    """The fraction of the bars' width that is on the screen. Overscan hides the rest."""
    shows_standard_bars: bool = False
    """The screen shows the standard's eight bars, and no others."""
    shows_smpte_bars: bool = False

    @staticmethod
    def from_corners(corners: Sequence[Sequence[float]], shape: tuple[int, ...]) -> "Screen":
        """Make a flat screen from four corners, clockwise from the top left.

        Raises InputError if they cannot be those of a screen in a frame of this `shape`.
        """
        points = np.array(corners, float)
        rows, columns = shape[:2]
        if points.shape != UNIT_CORNERS.shape or not np.isfinite(points).all():
            raise InputError.of("corners.not-eight")
        if (points < -1).any() or (points > (columns + 1, rows + 1)).any():
            raise InputError.of("corners.outside-frame", columns=columns, rows=rows)
        sides = np.roll(points, -1, axis=0) - points
        next_sides = np.roll(sides, -1, axis=0)
        clockwise_turns = sides[:, 0] * next_sides[:, 1] - sides[:, 1] * next_sides[:, 0]
        if (clockwise_turns <= 0).any():
            raise InputError.of("corners.not-clockwise")
        if np.hypot(*sides.T).min() < SHAPE.min_given_side_px:
            raise InputError.of("corners.too-close")
        return Screen(homography_onto(points))

    def to_frame(self, x: Array, y: Array) -> tuple[Array, Array]:
        """Map points of the visible picture to the frame, as pixels across and down."""
        x, y = bend(np.asarray(x) * self.visible_width_fraction, np.asarray(y), self.bulge)
        return transform(self.homography, x, y)

    @property
    def corners(self) -> Corners:
        """The corners in pixels of the frame, clockwise from the picture's top left."""
        across, down = self.to_frame(*UNIT_CORNERS.T)
        return tuple(zip(across.round(1).tolist(), down.round(1).tolist(), strict=True))

    @property
    def size_px(self) -> tuple[float, float]:
        """The width and height in the frame, measured through the middle."""
        across, down = self.to_frame(np.array([-1, 1, 0, 0]), np.array([0, 0, -1, 1]))
        width, height = np.hypot(across[1::2] - across[::2], down[1::2] - down[::2])
        return float(width), float(height)

    def fills_frame(
        self, shape: tuple[int, ...], tolerance_fraction: float = SHAPE.full_frame_fraction
    ) -> bool:
        """Whether the picture is the whole frame, and square to it as no camera's view is."""
        size = width_and_height(shape)
        corners = np.array(self.corners)
        frame_corners = (UNIT_CORNERS + 1) / 2 * size
        is_near = np.abs(corners - frame_corners) < tolerance_fraction * size
        top_left, top_right, bottom_right, bottom_left = corners
        skews_px = (
            top_left[0] - bottom_left[0],
            top_right[0] - bottom_right[0],
            top_left[1] - top_right[1],
            bottom_left[1] - bottom_right[1],
        )
        max_skew_px = max(SHAPE.max_skew_px, size[1] / SHAPE.frame_rows_per_skew_px)
        return bool(is_near.all() and np.abs(skews_px).max() < max_skew_px)

    @property
    def aspect(self) -> float:
        """The screen's true width over its height.

        Seen from one side a screen looks narrower, so the nearer standard shape is taken.
        """
        width, height = self.size_px
        apparent = width / height
        is_near_standard = SHAPE.min_standard_aspect < apparent < SHAPE.max_standard_aspect
        if not (self.shows_standard_bars or self.shows_smpte_bars or is_near_standard):
            return apparent
        return _WIDE_ASPECT if apparent > SHAPE.widescreen_aspect else _NARROW_ASPECT


def width_and_height(shape: tuple[int, ...]) -> Array:
    """The size of an image of this `shape`, in the order of a point's coordinates."""
    return np.array(shape[1::-1])


def homography_onto(corners: Array) -> Array:
    """The homography that takes the picture's four corners onto these."""
    return cv2.getPerspectiveTransform(UNIT_CORNERS.astype(np.float32), corners.astype(np.float32))


def transform(homography: Array, x: Array, y: Array) -> tuple[Array, Array]:
    """Apply a homography to points."""
    across, down, scale = (row[0] * x + row[1] * y + row[2] for row in homography)
    return across / scale, down / scale


def bend(x: Array, y: Array, bulge: Sequence[float]) -> tuple[Array, Array]:
    """Distort points of the picture by a `Screen.bulge`. The four corners stay where they are."""
    sides, top, middle = bulge
    bent_x = x * (1 + sides * (1 - y**2) + middle * (1 - x**2))
    bent_y = y * (1 + top * (1 - x**2))
    return bent_x, bent_y


def unbend(bent_x: Array, bent_y: Array, bulge: Sequence[float]) -> tuple[Array, Array]:
    """Invert `bend`, by fixed-point iteration."""
    x = bent_x
    y = bent_y
    for _ in range(_UNBEND_ITERATIONS):
        x = np.minimum(np.maximum(x, -_UNBEND_LIMIT), _UNBEND_LIMIT)
        y = np.minimum(np.maximum(y, -_UNBEND_LIMIT), _UNBEND_LIMIT)
        tried_x, tried_y = bend(x, y, bulge)
        x = x + bent_x - tried_x
        y = y + bent_y - tried_y
    return x, y


def sample(image: Array, across: Array, down: Array) -> Array:
    """Read an image at these positions, bilinearly. Beyond it, its border is repeated."""
    return cv2.remap(
        image,
        across.astype(np.float32, copy=False),
        down.astype(np.float32, copy=False),
        cv2.INTER_LINEAR,
        borderMode=cv2.BORDER_REPLICATE,
    )


class ReducedImage(NamedTuple):
    """A smaller copy of a frame, for a search that need not see every pixel."""

    pixels: Array
    """In single-precision floats."""
    to_frame: Array
    """The homography from its pixels back to the frame's."""


def reduce_image(image: Array, scale: float) -> ReducedImage:
    """Resize an image by `scale`, but never enlarge it."""
    size = width_and_height(image.shape)
    new_size = np.maximum(np.round(size * min(scale, 1.0)), 1).astype(int)
    pixels = cv2.resize(image, new_size.tolist(), interpolation=cv2.INTER_AREA)
    across, down = size / new_size
    to_frame = np.array([[across, 0, (across - 1) / 2], [0, down, (down - 1) / 2], [0, 0, 1]])
    return ReducedImage(pixels.astype(np.float32, copy=False), to_frame)
