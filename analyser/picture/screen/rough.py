"""A rough first position of the bars, from the six edges between white and blue.

Rows of the frame are searched, at every scale and turn, for six evenly spaced steps in the right
order. Each step is then followed up and down to its ends.
"""

from collections.abc import Iterator

import cv2
import numpy as np

from analyser.core.signals import Array
from analyser.picture.screen.geometry import Screen, reduced, sample, transform
from analyser.picture.screen.layouts import HUE_SWITCHES, LEAST_STEP_CODES, Layout

_WORKING_PX = 480
_TURNS_DEG = (0, 180, 90, 270, 30, 330, 60, 300, 120, 240, 150, 210)
_BAR_SAMPLES = 4
_KINDS = (0, 1, 2, 3, 0, 1)  # the last two edges switch the same primaries as the first two
_EDGES = len(_KINDS)
_TRIES = 3


def edge_ends(image: Array) -> Iterator[Array]:
    """Candidates, the likeliest first, each as `[edge, top or bottom, x or y]` in the frame."""
    small, back = reduced(image, _WORKING_PX / max(image.shape[:2]))
    small = cv2.GaussianBlur(small, (0, 0), 0.8)
    planes = small @ HUE_SWITCHES[:4].T
    for turn_deg in _TURNS_DEG:
        turned, unturn = _turned(planes, turn_deg)
        for _, across, down, bar_px in sorted(_seeds(turned), reverse=True)[:_TRIES]:
            ends = np.array(
                [
                    _follow(turned[..., kind].copy(), across + (edge - 2.5) * bar_px, down, bar_px)
                    for edge, kind in enumerate(_KINDS)
                ]
            )
            yield np.dstack(transform(back @ unturn, ends[..., 0], ends[..., 1]))


def rough_screen(ends: Array, layout: Layout) -> Screen | None:
    ideal = [(layout.edges[edge], y) for edge in range(_EDGES) for y in (-1, layout.ends[edge])]
    # Glare or a logo can eat the end of an edge or two, so outliers are left out.
    tolerance_px = max(float(np.median(np.hypot(*(ends[:, 1] - ends[:, 0]).T))) / 25, 2.0)
    homography, _ = cv2.findHomography(
        np.array(ideal), ends.reshape(-1, 2), cv2.RANSAC, tolerance_px, maxIters=100
    )
    return None if homography is None else Screen(homography)


def _turned(image: Array, turn_deg: float) -> tuple[Array, Array]:
    size = np.array(image.shape[1::-1])
    turn = cv2.getRotationMatrix2D((0, 0), turn_deg, 1)
    room = np.round(np.abs(turn[:, :2]) @ size).astype(int)
    turn[:, 2] = (room - 1) / 2 - turn[:, :2] @ (size - 1) / 2
    return cv2.warpAffine(image, turn, room.tolist()), np.linalg.inv([*turn, (0, 0, 1)])


def _seeds(image: Array) -> Iterator[tuple[float, float, float, float]]:
    """The best of each scale: its merit, the x and y of the green bar, and a bar's width."""
    rows, columns = image.shape[:2]
    level, bar_px = image, float(_BAR_SAMPLES)
    while 6.5 * bar_px < columns and 2 * bar_px < rows:
        size = (round(columns * _BAR_SAMPLES / bar_px), round(2 * rows / bar_px))
        level = cv2.resize(level, size)  # each level blurs the next enough
        steps = level[:, _BAR_SAMPLES:] - level[:, :-_BAR_SAMPLES]
        count = size[0] - _EDGES * _BAR_SAMPLES
        weakest = np.full((size[1], count), np.inf, np.float32)
        for edge, kind in enumerate(_KINDS):
            start = edge * _BAR_SAMPLES
            np.minimum(weakest, steps[:, start : start + count, kind], out=weakest)
        _, step, _, (column, row) = cv2.minMaxLoc(cv2.blur(weakest, (1, 3)))
        if step > LEAST_STEP_CODES:
            across = (column + 3 * _BAR_SAMPLES + 0.5) * columns / size[0] - 0.5
            yield step * bar_px**0.5, across, (row + 0.5) * rows / size[1] - 0.5, bar_px
        bar_px *= 1.08


def _follow(plane: Array, across: float, down: float, bar_px: float) -> Array:
    """Both ends of the straight step upwards that passes near this point."""

    def steps(x: Array, y: Array, gap: float) -> Array:
        x, y = np.broadcast_arrays(across + bar_px * x, down + bar_px * y)
        inside = (y > -0.5) & (y < len(plane) - 0.5)
        return inside * (sample(plane, x + gap * bar_px, y) - sample(plane, x - gap * bar_px, y))

    offsets, slopes = (
        grid.reshape(-1, 1)
        for grid in np.meshgrid(np.linspace(-0.7, 0.7, 15), np.linspace(-0.6, 0.6, 31))
    )
    y = np.linspace(-4, 4, 25)
    # The root keeps a short bright edge in the room from outweighing a long faint one.
    sharp = np.sqrt(np.maximum(steps(offsets + slopes * y, y, 0.1), 0))
    best = (sharp @ np.exp(-(y**2) / 18)).argmax()
    y = np.linspace(-12, 12, 961)
    x = offsets[best] + slopes[best] * y
    profile = np.mean([steps(x[None], y[None], gap)[0] for gap in (0.25, 0.35, 0.45)], axis=0)
    usual = max(float(np.median(profile[np.abs(y) < 0.7])), LEAST_STEP_CODES)
    # The run with the most for it and the least against, so that it bridges a clock or a logo.
    votes = np.cumsum(np.clip(profile / usual - 0.35, -0.25, 0.25))
    middle = len(y) // 2
    ends = [votes[:middle].argmin(), middle + votes[middle:].argmax()]
    return np.column_stack((across + bar_px * x[ends], down + bar_px * y[ends]))
