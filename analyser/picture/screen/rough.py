"""Finds a rough first position of the bars, from the six edges between white and blue.

Rows of the frame are searched, at every scale and rotation, for six evenly spaced steps in the
right order. Each step is then followed up and down to its ends.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import cv2
import numpy as np

from analyser.core.signals import Array
from analyser.picture.screen.geometry import (
    Screen,
    reduce_image,
    sample,
    transform,
    width_and_height,
)
from analyser.picture.screen.layouts import HUE_EDGE_WEIGHTS, Layout
from analyser.picture.screen.thresholds import BAR_MATCH, ROUGH_SEARCH

_PLANE_COUNT = 4
"""The six edges need only so many planes; see `_PLANE_OF_EDGE`."""
_PLANE_OF_EDGE = (0, 1, 2, 3, 0, 1)
"""A plane is the mix of B, G and R in which an edge is a step upwards. The last two edges switch
the same primaries as the first two, and so need no planes of their own."""
_EDGE_COUNT = len(_PLANE_OF_EDGE)
_SAMPLES_PER_BAR = 4
"""At each scale, the frame is resized so that a bar is this many pixels wide."""


class _Seed(NamedTuple):
    """A point at which a row seems to cross the bars. Seeds sort by their score."""

    score: float
    across: float
    down: float
    """The middle of the green bar, which lies between the third edge and the fourth."""
    bar_width_px: float


def find_edge_ends(image: Array) -> Iterator[Array]:
    """Yield candidates for the six edges, the likeliest first.

    Each is `[edge, top or bottom, across or down]`, in pixels of the frame.
    """
    reduced = reduce_image(image, ROUGH_SEARCH.working_size_px / max(image.shape[:2]))
    smooth = cv2.GaussianBlur(reduced.pixels, (0, 0), ROUGH_SEARCH.blur_px)
    planes = smooth @ HUE_EDGE_WEIGHTS[:_PLANE_COUNT].T
    for rotation_deg in ROUGH_SEARCH.rotations_deg:
        rotated, unrotate = _rotate(planes, rotation_deg)
        seeds = sorted(_find_seeds(rotated), reverse=True)
        for seed in seeds[: ROUGH_SEARCH.seeds_per_rotation]:
            ends = _trace_edges(rotated, seed)
            yield np.dstack(transform(reduced.to_frame @ unrotate, ends[..., 0], ends[..., 1]))


def rough_screen(ends: Array, layout: Layout) -> Screen | None:
    """Fit a flat screen that puts the ends of this layout's edges at `ends`, if any does.

    Glare or a logo can eat the end of an edge or two, so outliers are left out.
    """
    expected = []
    for edge in range(_EDGE_COUNT):
        expected.append((layout.edges[edge], -1.0))
        expected.append((layout.edges[edge], layout.edge_bottoms[edge]))
    length_px = float(np.median(np.hypot(*(ends[:, 1] - ends[:, 0]).T)))
    outlier_px = max(length_px / ROUGH_SEARCH.edge_lengths_per_outlier, ROUGH_SEARCH.min_outlier_px)
    homography, _ = cv2.findHomography(
        np.array(expected),
        ends.reshape(-1, 2),
        cv2.RANSAC,
        outlier_px,
        maxIters=ROUGH_SEARCH.ransac_iterations,
    )
    return None if homography is None else Screen(homography)


def _rotate(image: Array, rotation_deg: float) -> tuple[Array, Array]:
    """Rotate an image onto a canvas that holds it all. Also gives the homography back."""
    size = width_and_height(image.shape)
    affine = cv2.getRotationMatrix2D((0, 0), rotation_deg, 1)
    canvas = np.round(np.abs(affine[:, :2]) @ size).astype(int)
    affine[:, 2] = (canvas - 1) / 2 - affine[:, :2] @ (size - 1) / 2
    return cv2.warpAffine(image, affine, canvas.tolist()), np.linalg.inv([*affine, (0, 0, 1)])


def _find_seeds(planes: Array) -> Iterator[_Seed]:
    """Yield the best seed for each width of bar, from the narrowest up."""
    rows, columns = planes.shape[:2]
    resized = planes
    bar_px = float(_SAMPLES_PER_BAR)
    while ROUGH_SEARCH.min_frame_width_bars * bar_px < columns and 2 * bar_px < rows:
        width = round(columns * _SAMPLES_PER_BAR / bar_px)
        height = round(2 * rows / bar_px)
        resized = cv2.resize(resized, (width, height))  # each scale blurs the next enough
        weakest = cv2.blur(_weakest_steps(resized), (1, 3))
        _, step_codes, _, (column, row) = cv2.minMaxLoc(weakest)
        if step_codes > BAR_MATCH.min_step_codes:
            green_column = column + _EDGE_COUNT // 2 * _SAMPLES_PER_BAR
            yield _Seed(
                score=step_codes * bar_px**0.5,
                across=(green_column + 0.5) * columns / width - 0.5,
                down=(row + 0.5) * rows / height - 0.5,
                bar_width_px=bar_px,
            )
        bar_px *= ROUGH_SEARCH.scale_step


def _weakest_steps(planes: Array) -> Array:
    """For each pixel, taken as part of the white bar: the weakest of the six steps after it."""
    height, width = planes.shape[:2]
    steps = planes[:, _SAMPLES_PER_BAR:] - planes[:, :-_SAMPLES_PER_BAR]
    count = width - _EDGE_COUNT * _SAMPLES_PER_BAR
    weakest = np.full((height, count), np.inf, np.float32)
    for edge, plane in enumerate(_PLANE_OF_EDGE):
        start = edge * _SAMPLES_PER_BAR
        np.minimum(weakest, steps[:, start : start + count, plane], out=weakest)
    return weakest


def _trace_edges(planes: Array, seed: _Seed) -> Array:
    """Find both ends of the six edges round a seed, as `[edge, top or bottom, across or down]`."""
    ends = []
    for edge, plane in enumerate(_PLANE_OF_EDGE):
        across = seed.across + (edge - (_EDGE_COUNT - 1) / 2) * seed.bar_width_px
        tracer = _EdgeTracer(planes[..., plane].copy(), across, seed.down, seed.bar_width_px)
        ends.append(tracer.find_ends())
    return np.array(ends)


@dataclass(frozen=True, slots=True)
class _EdgeTracer:
    """Follows the straight step upwards that passes near one point of a plane.

    Here x and y are measured from that point, in widths of a bar.
    """

    plane: Array
    across: float
    down: float
    bar_width_px: float

    def find_ends(self) -> Array:
        """Find the step's two ends, as `[top or bottom, across or down]`."""
        offset, slope = self._find_line()
        y = _either_side(ROUGH_SEARCH.trace_half_length_bars, ROUGH_SEARCH.trace_samples)
        x = offset + slope * y
        by_gap = [self._steps(x[None], y[None], gap)[0] for gap in ROUGH_SEARCH.trace_gaps_bars]
        steps_codes = np.mean(by_gap, axis=0)
        is_near = np.abs(y) < ROUGH_SEARCH.usual_step_half_length_bars
        usual_codes = max(float(np.median(steps_codes[is_near])), BAR_MATCH.min_step_codes)
        # The run with the most for it and the least against, so that it bridges a clock or a logo.
        votes = steps_codes / usual_codes - ROUGH_SEARCH.min_step_fraction
        totals = np.cumsum(np.clip(votes, -ROUGH_SEARCH.max_vote, ROUGH_SEARCH.max_vote))
        middle = len(y) // 2
        ends = [totals[:middle].argmin(), middle + totals[middle:].argmax()]
        return np.column_stack(self._to_pixels(x[ends], y[ends]))

    def _find_line(self) -> tuple[Array, Array]:
        """Find the offset and slope of the line `x = offset + slope * y` with the best step."""
        offsets, slopes = np.meshgrid(
            _either_side(ROUGH_SEARCH.max_offset_bars, ROUGH_SEARCH.offset_count),
            _either_side(ROUGH_SEARCH.max_slope, ROUGH_SEARCH.slope_count),
        )
        offsets = offsets.reshape(-1, 1)
        slopes = slopes.reshape(-1, 1)
        y = _either_side(ROUGH_SEARCH.line_half_length_bars, ROUGH_SEARCH.line_samples)
        steps_codes = self._steps(offsets + slopes * y, y, ROUGH_SEARCH.line_gap_bars)
        # The root keeps a short bright edge in the room from outweighing a long faint one.
        support = np.sqrt(np.maximum(steps_codes, 0))
        weights = np.exp(-(y**2) / (2 * ROUGH_SEARCH.line_weight_sigma_bars**2))
        best = (support @ weights).argmax()
        return offsets[best], slopes[best]

    def _steps(self, x: Array, y: Array, gap_bars: float) -> Array:
        """The rise from left of each point to right of it. It is 0 above and below the plane."""
        across, down = np.broadcast_arrays(*self._to_pixels(x, y))
        is_inside = (down > -0.5) & (down < len(self.plane) - 0.5)
        gap_px = gap_bars * self.bar_width_px
        right = sample(self.plane, across + gap_px, down)
        left = sample(self.plane, across - gap_px, down)
        return is_inside * (right - left)

    def _to_pixels(self, x: Array, y: Array) -> tuple[Array, Array]:
        return self.across + self.bar_width_px * x, self.down + self.bar_width_px * y


def _either_side(limit: float, count: int) -> Array:
    """Spread `count` values evenly from `-limit` to `limit`."""
    return np.linspace(-limit, limit, count)
