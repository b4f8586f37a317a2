"""Proposes the outline of a lit screen that shows any pattern, for the user to confirm.

The frame is cut at many levels of brightness, and a quadrangle is laid round the bright parts of
each cut. The one wins that is large, and brighter than an even rim all the way round.
"""

from collections.abc import Iterator
from itertools import combinations

import cv2
import numpy as np

from analyser.core.errors import InputError
from analyser.core.signals import Array
from analyser.picture.screen.geometry import (
    Corners,
    Screen,
    reduce_image,
    sample,
    transform,
    width_and_height,
)
from analyser.picture.screen.thresholds import OUTLINE

_LEVELS_CODES = np.geomspace(OUTLINE.min_level_codes, OUTLINE.max_level_codes, OUTLINE.level_count)
_SIDES = 4
"""A quadrangle has so many."""


def propose_outline(image: Array) -> Corners | None:
    """Find the corners of what looks most like a lit screen. None if nothing does.

    They are clockwise from the top left, and inside the frame.
    """
    reduced = reduce_image(image, OUTLINE.working_size_px / max(image.shape[:2]))
    # The strongest primary, because a blue field is as lit as a white one.
    brightness = cv2.GaussianBlur(reduced.pixels, (0, 0), OUTLINE.blur_px).max(axis=2)
    best_corners = None
    best_merit = 0.0
    for hull in _bright_hulls(brightness):
        corners = _enclosing_quadrangle(hull)
        if corners is None:
            continue
        screen = _screen_in_frame(corners, reduced.to_frame, image.shape)
        if screen is None:
            continue
        width, height = screen.size_px
        aspect = width / height
        if not OUTLINE.min_aspect < aspect < OUTLINE.max_aspect:
            continue
        area = cv2.contourArea(corners.astype(np.float32))
        filled_fraction = cv2.contourArea(hull) / area
        score = _border_score(brightness, corners) * filled_fraction**2
        score *= min(aspect / OUTLINE.square_aspect, 1) ** 2
        merit = score * area**0.5
        if score > OUTLINE.min_score and merit > best_merit:
            best_corners = screen.corners
            best_merit = merit
    return best_corners


def _screen_in_frame(corners: Array, to_frame: Array, shape: tuple[int, ...]) -> Screen | None:
    """Make a screen from corners in the reduced image. None if a user could not give them."""
    in_frame = np.column_stack(transform(to_frame, *corners.T))
    in_frame = np.clip(in_frame, 0, width_and_height(shape) - 1)
    try:
        return Screen.from_corners(in_frame.round(1).tolist(), shape)
    except InputError:
        return None


def _bright_hulls(brightness: Array) -> Iterator[Array]:
    """Yield the convex hulls of the bright regions, and of groups of them, at every level."""
    for level_codes in _LEVELS_CODES:
        regions = _regions_of(brightness > level_codes)
        for group in _groups_of(regions, brightness.shape):
            hull = cv2.convexHull(np.vstack(group))
            if cv2.contourArea(hull) > OUTLINE.min_area_fraction * brightness.size:
                yield hull


def _regions_of(is_bright: Array) -> list[Array]:
    """The contours of the bright regions, the largest first."""
    contours, _ = cv2.findContours(
        is_bright.astype(np.uint8), cv2.RETR_LIST, cv2.CHAIN_APPROX_SIMPLE
    )
    regions = []
    for contour in contours:
        # Holes run the other way round, and so have a positive area.
        if cv2.contourArea(contour, oriented=True) < -OUTLINE.min_region_area_px:
            regions.append(contour)
    return sorted(regions, key=cv2.contourArea, reverse=True)


def _groups_of(regions: list[Array], shape: tuple[int, ...]) -> list[list[Array]]:
    """The sets of regions that may be one picture, since black may divide it.

    They are the largest alone, the largest in pairs, and all that are clear of the frame's border.
    """
    groups = [[region] for region in regions[: OUTLINE.max_single_regions]]
    groups += [list(pair) for pair in combinations(regions[: OUTLINE.max_paired_regions], 2)]
    last_pixel = width_and_height(shape) - 1
    inner = [region for region in regions if region.min() > 0 and (region < last_pixel).all()]
    if len(inner) > 1:
        groups.append(inner)
    return groups


def _enclosing_quadrangle(hull: Array) -> Array | None:
    """Lay four sides round a hull, and give their corners from the top left. None if it has fewer.

    Sides are dropped, each time the one whose neighbours meet with the least gain in area.
    """
    polygon = cv2.approxPolyDP(hull, OUTLINE.polygon_tolerance_px, closed=True)
    points = polygon[:, 0] @ np.array([1, 1j])  # as complex numbers
    while len(points) > _SIDES:
        indices = np.arange(len(points))
        following = (indices + 1) % len(points)
        sides = points[following] - points
        before = sides[indices - 1]
        after = sides[following]
        # How far the side before must be extended, in its own lengths, to meet the side after.
        extensions = _cross(sides, after) / np.maximum(_cross(before, after), 1e-9)
        dropped = int(np.abs(extensions * _cross(before, sides)).argmin())
        points[dropped] += extensions[dropped] * before[dropped]
        points = np.delete(points, following[dropped])
    if len(points) < _SIDES:
        return None
    sides = np.roll(points, -1) - points
    rightwards = sides.real / np.maximum(np.abs(sides), 1e-9)
    points = np.roll(points, -int(rightwards.argmax()))
    return np.column_stack((points.real, points.imag))


def _cross(first: Array, second: Array) -> Array:
    """The cross product of vectors that are given as complex numbers."""
    return (first.conj() * second).imag


def _border_score(brightness: Array, corners: Array) -> float:
    """Score from 0 to 1 how clearly a quadrangle is brighter than an even rim all round it."""
    sides = np.roll(corners, -1, axis=0) - corners
    lengths_px = np.hypot(*sides.T)
    opposite_log_ratios = np.log(lengths_px[:2] / lengths_px[2:])
    if np.abs(opposite_log_ratios).max() > OUTLINE.max_opposite_sides_log_ratio:
        return 0.0
    inwards = sides[:, ::-1] * (-1, 1) / lengths_px[:, None]
    margin = OUTLINE.corner_margin_fraction
    fractions = np.linspace(margin, 1 - margin, OUTLINE.samples_per_side)
    border = corners[:, None] + fractions[:, None] * sides[:, None]

    outer_middles = border[:, len(fractions) // 2] - max(OUTLINE.rim_distances_px) * inwards
    last_pixel = width_and_height(brightness.shape) - 1
    has_rim = ((outer_middles >= 0) & (outer_middles <= last_pixel)).all(axis=1)
    if has_rim.sum() < 2:
        return 0.0

    extra_depth_px = lengths_px.min() / OUTLINE.side_px_per_extra_depth_px
    depths_px = np.linspace(OUTLINE.min_depth_px, OUTLINE.max_depth_px + extra_depth_px, 3)
    inner_lines = _sample_along(brightness, border, inwards, depths_px)
    outer_lines = _sample_along(brightness, border, inwards, -np.array(OUTLINE.rim_distances_px))
    # Against the picture's own brightness, a cabinet that shows dimly in the dark is no step.
    pedestal = OUTLINE.min_pedestal_codes + _picture_brightness(brightness, corners, border) / 2
    log_inside = np.log(_brightest_of_stretches(inner_lines).mean(axis=0) + pedestal)
    log_rim = np.log(_brightest_of_stretches(outer_lines.min(axis=0)) + pedestal)

    steps = np.maximum(log_inside - log_rim, 0)
    support = np.tanh(steps / OUTLINE.clear_step_log_ratio).mean(axis=1)
    support = np.where(has_rim, support, OUTLINE.border_side_support)
    unevenness = np.abs(log_rim[has_rim] - np.median(log_rim[has_rim])).mean()
    return float(support.prod() ** 0.5 * np.exp(-unevenness))


def _sample_along(brightness: Array, border: Array, inwards: Array, depths_px: Array) -> Array:
    """Read lines parallel to the sides, at these depths inside, as `[depth, side, sample]`."""
    lines = border + depths_px[:, None, None, None] * inwards[:, None]
    return np.array([sample(brightness, line[..., 0], line[..., 1]) for line in lines])


def _brightest_of_stretches(lines: Array) -> Array:
    """The maximum of each stretch of a side, so that the ends of a crosshatch's lines make one."""
    return lines.reshape(*lines.shape[:-1], OUTLINE.stretches_per_side, -1).max(axis=-1)


def _picture_brightness(brightness: Array, corners: Array, border: Array) -> np.floating:
    """The level of the bright parts inside a quadrangle."""
    centre = corners.mean(axis=0)
    spokes = border.reshape(-1, 2)[:: OUTLINE.ring_stride] - centre
    rings = np.linspace(0, OUTLINE.max_ring_fraction, OUTLINE.ring_count)
    points = centre + rings[:, None, None] * spokes
    levels = sample(brightness, points[..., 0], points[..., 1])
    return np.percentile(levels, OUTLINE.picture_percentile)
