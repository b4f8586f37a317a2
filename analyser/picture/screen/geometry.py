"""Where the screen lies in the camera's frame."""

from collections.abc import Sequence
from dataclasses import dataclass

import cv2
import numpy as np

from analyser.core.errors import InputError
from analyser.core.signals import Array

Corners = tuple[tuple[float, float], ...]
UNIT_CORNERS = np.array([[-1, -1], [1, -1], [1, 1], [-1, 1]], float)


@dataclass(frozen=True, slots=True, eq=False)
class Screen:
    """Maps the picture, with x and y from −1 to 1, to pixels of the frame."""

    homography: Array
    bulge: tuple[float, float, float] = (0.0, 0.0, 0.0)
    """How a curved tube or a wide lens bows the sides, bows the top, and widens the middle."""
    reach: float = 1.0
    """The part of the bars' width that is on the screen; overscan hides the rest."""
    shows_bars: bool = False
    """The standard's eight bars, and no others."""
    smpte: bool = False

    @staticmethod
    def from_corners(corners: Sequence[Sequence[float]], shape: tuple[int, ...]) -> "Screen":
        points = np.array(corners, float)
        rows, columns = shape[:2]
        if points.shape != (4, 2) or not np.isfinite(points).all():
            raise InputError.of("corners.not-eight")
        if (points < -1).any() or (points > (columns + 1, rows + 1)).any():
            raise InputError.of("corners.outside-frame", columns=columns, rows=rows)
        sides = np.roll(points, -1, axis=0) - points
        following = np.roll(sides, -1, axis=0)
        if (sides[:, 0] * following[:, 1] - sides[:, 1] * following[:, 0] <= 0).any():
            raise InputError.of("corners.not-clockwise")
        if np.hypot(*sides.T).min() < 32:
            raise InputError.of("corners.too-close")
        return Screen(homography_onto(points))

    def to_frame(self, x: Array, y: Array) -> tuple[Array, Array]:
        x, y = bend(np.asarray(x) * self.reach, np.asarray(y), self.bulge)
        return transform(self.homography, x, y)

    @property
    def corners(self) -> Corners:
        """Clockwise from the picture's top left."""
        across, down = self.to_frame(*UNIT_CORNERS.T)
        return tuple(zip(across.round(1).tolist(), down.round(1).tolist(), strict=True))

    @property
    def size_px(self) -> tuple[float, float]:
        """Width and height, through the middle."""
        across, down = self.to_frame(np.array([-1, 1, 0, 0]), np.array([0, 0, -1, 1]))
        width, height = np.hypot(across[1::2] - across[::2], down[1::2] - down[::2])
        return float(width), float(height)

    def fills(self, shape: tuple[int, ...], within: float = 0.03) -> bool:
        """Whether the picture is the whole frame, and square to it as no camera's view is."""
        size, corners = np.array(shape[1::-1]), np.array(self.corners)
        near = np.abs(corners - (UNIT_CORNERS + 1) / 2 * size) < within * size
        askew = corners[[0, 1, 0, 3], [0, 0, 1, 1]] - corners[[3, 2, 1, 2], [0, 0, 1, 1]]
        return bool(near.all() and np.abs(askew).max() < max(2.5, size[1] / 288))

    @property
    def aspect(self) -> float:
        """Seen from one side a screen looks narrower, so the nearer standard shape is taken."""
        width, height = self.size_px
        if not (self.shows_bars or self.smpte) and not 1.1 < width / height < 1.95:
            return width / height
        return 16 / 9 if width / height > 1.5 else 4 / 3


def homography_onto(corners: Array) -> Array:
    return cv2.getPerspectiveTransform(UNIT_CORNERS.astype(np.float32), corners.astype(np.float32))


def transform(homography: Array, x: Array, y: Array) -> tuple[Array, Array]:
    across, down, scale = (row[0] * x + row[1] * y + row[2] for row in homography)
    return across / scale, down / scale


def bend(x: Array, y: Array, bulge: Sequence[float]) -> tuple[Array, Array]:
    """Leaves the four corners where they are."""
    sides, top, middle = bulge
    return x * (1 + sides * (1 - y**2) + middle * (1 - x**2)), y * (1 + top * (1 - x**2))


def unbend(bent_x: Array, bent_y: Array, bulge: Sequence[float]) -> tuple[Array, Array]:
    x, y = bent_x, bent_y
    for _ in range(6):
        x, y = (np.minimum(np.maximum(each, -1.3), 1.3) for each in (x, y))
        tried_x, tried_y = bend(x, y, bulge)
        x, y = x + bent_x - tried_x, y + bent_y - tried_y
    return x, y


def sample(image: Array, across: Array, down: Array) -> Array:
    return cv2.remap(
        image,
        across.astype(np.float32, copy=False),
        down.astype(np.float32, copy=False),
        cv2.INTER_LINEAR,
        borderMode=cv2.BORDER_REPLICATE,
    )


def reduced(image: Array, scale: float) -> tuple[Array, Array]:
    """The image in floats, never enlarged, and the homography from it back to the frame."""
    size = np.array(image.shape[1::-1])
    wanted = np.maximum(np.round(size * min(scale, 1.0)), 1).astype(int)
    small = cv2.resize(image, wanted.tolist(), interpolation=cv2.INTER_AREA)
    across, down = size / wanted
    back = np.array([[across, 0, (across - 1) / 2], [0, down, (down - 1) / 2], [0, 0, 1]])
    return small.astype(np.float32, copy=False), back
