"""Refines a rough position of the bars to a fraction of a pixel.

The black bar may merge with the bezel and the corners may be rounded, so the corners are not
looked for. They follow from the edges between the bars, and from where those edges end. Each is
measured by a *scan*: a short line of samples across the place where it is expected.
"""

from collections.abc import Sequence
from typing import NamedTuple

import cv2
import numpy as np
from scipy import optimize

from analyser.core.signals import Array
from analyser.picture.screen.geometry import (
    UNIT_CORNERS,
    Screen,
    homography_onto,
    reduce_image,
    sample,
    transform,
    unbend,
    width_and_height,
)
from analyser.picture.screen.layouts import EDGE_WEIGHTS, STANDARD, Layout
from analyser.picture.screen.thresholds import REFINEMENT, SHAPE

_SCAN = np.linspace(-1, 1, REFINEMENT.scan_samples)

# A table of crossings has a row for each scan that met an edge: the x and y in the picture at which
# the edge was expected, and the pixels across and down at which it was found.
_CROSSING_COLUMNS = 4
"""The width of a table of crossings."""
_EXPECTED_X, _EXPECTED_Y, _FOUND_ACROSS, _FOUND_DOWN = range(_CROSSING_COLUMNS)

# The parameters of the fit: the corners in pixels, and then the rest in per cent.
_CORNERS = slice(0, 8)
_BULGE = slice(8, 11)
_OVERSCAN_AND_BLOOM = slice(11, 13)


class _Fit(NamedTuple):
    """A screen that was fitted to crossings, and how far each still is from where it should be."""

    screen: Screen
    residuals: Array
    """In picture coordinates: first for the edges, and then for their ends."""


def refine_screen(frame: Array, rough: Screen, layout: Layout) -> Screen | None:
    """Fit a screen to the bars near a rough position. None if they do not fit this layout."""
    reduced = reduce_image(frame, REFINEMENT.working_height_px / rough.size_px[1])
    screen = Screen(np.linalg.inv(reduced.to_frame) @ rough.homography)
    light = _smoothed_light(reduced.pixels, screen)
    for scale in REFINEMENT.search_scales:
        edges = _scan_edges(light, screen, layout, REFINEMENT.edge_half_span * scale)
        ends = _scan_edge_ends(light, screen, layout, REFINEMENT.end_half_span * scale)
        if len(edges) < REFINEMENT.min_edge_points or len(ends) < REFINEMENT.min_end_points:
            return None
        screen, residuals = _fit(screen, layout, edges, ends)
        if not is_plausible(screen, light.shape, SHAPE.rough_tolerance):
            return None
    if np.percentile(residuals, REFINEMENT.residual_percentile) > REFINEMENT.max_residual:
        return None
    if layout is STANDARD and not _edges_reach_bottom(ends, residuals[len(edges) :]):
        return None
    visible_fraction = _visible_width_fraction(light, screen, layout)
    return Screen(reduced.to_frame @ screen.homography, screen.bulge, visible_fraction)


def is_plausible(screen: Screen, shape: tuple[int, ...], tolerance: float) -> bool:
    """Whether `screen` has a possible shape, and lies inside a frame of this `shape`.

    `tolerance` is how far a corner may be outside the frame, in heights of the screen. It also
    widens the limits of the aspect.
    """
    with np.errstate(all="ignore"):
        width, height = screen.size_px
        corners = np.array(screen.corners)
    margin_px = tolerance * height
    is_inside = (corners >= -margin_px) & (corners <= width_and_height(shape) + margin_px)
    return bool(
        is_inside.all()
        and min(width, height) >= SHAPE.min_side_px
        and SHAPE.min_aspect - tolerance < width / height < SHAPE.max_aspect + tolerance
        and max(map(abs, screen.bulge)) <= SHAPE.max_bulge
    )


def _smoothed_light(codes: Array, screen: Screen) -> Array:
    """Turn codes roughly into light, and blur away phosphor stripes and scan lines.

    A lens blurs light, so in codes the bright side of an edge would seem to spread.
    """
    light = codes * codes / 255
    blur_px = max(screen.size_px[1] / REFINEMENT.screen_rows_per_blur_px, REFINEMENT.min_blur_px)
    return cv2.GaussianBlur(light, (0, 0), blur_px)


def _edges_reach_bottom(ends: Array, residuals: Array) -> bool:
    """Whether enough edges end at the bottom of the picture, as those of the standard bars do.

    SMPTE bars beside a dark cabinet fit the standard ones but for this.
    """
    is_at_bottom = (residuals < REFINEMENT.max_bottom_residual) & (ends[:, _EXPECTED_Y] == 1)
    min_per_edge = REFINEMENT.min_bottom_ends_fraction * len(REFINEMENT.end_gaps)
    return bool(is_at_bottom.sum() >= min_per_edge * len(STANDARD.edge_bottoms))


def _scan_edges(light: Array, screen: Screen, layout: Layout, half_span: float) -> Array:
    """Scan across each edge between two bars, at several heights. Gives a table of crossings."""
    rows = layout.rows(REFINEMENT.edge_row_count, REFINEMENT.edge_row_margin)
    edge_grid, heights = np.meshgrid(range(layout.bar_count - 1), rows)
    edge_indices = edge_grid.ravel()
    x = layout.edges[edge_indices][:, None] + half_span * _SCAN
    y = np.broadcast_to(heights.reshape(-1, 1), x.shape)
    shifts = REFINEMENT.edge_row_shifts
    total = sum(_sample_picture(light, screen, x, y + shift) for shift in shifts)
    profiles = (total * EDGE_WEIGHTS[edge_indices, None]).sum(axis=2) / len(shifts)
    return _find_crossings(screen, x, y, profiles)


def _scan_edge_ends(light: Array, screen: Screen, layout: Layout, half_span: float) -> Array:
    """Scan along each edge, over both of its ends. Gives a table of crossings.

    The step across an edge ends with the picture, whatever lies beyond it.
    """
    expected = _expected_ends(layout)
    scans = np.repeat(expected, len(REFINEMENT.end_gaps), axis=0)
    gaps = np.tile(REFINEMENT.end_gaps, len(expected))[:, None]
    y = scans[:, 1:2] + half_span * _SCAN
    x = np.broadcast_to(scans[:, :1], y.shape)
    weights = scans[:, None, 2:]
    right = _sample_picture(light, screen, x + gaps, y)
    left = _sample_picture(light, screen, x - gaps, y)
    return _find_crossings(screen, x, y, ((right - left) * weights).sum(axis=2))


def _expected_ends(layout: Layout) -> Array:
    """List the ends of the edges, as rows of x, y, and weights of B, G and R.

    With those weights, the step across the edge rises as a scan goes down over its end.
    """
    ends = []
    for x, weights in zip(layout.edges, EDGE_WEIGHTS, strict=False):
        ends.append((x, -1.0, *weights))
    for x, y, weights in zip(layout.edges, layout.edge_bottoms, EDGE_WEIGHTS, strict=False):
        ends.append((x, y, *-weights))
    for x, sign in zip(layout.white_patch_sides, (-1, 1), strict=False):
        ends.append((x, 1.0, *np.full(3, sign / 3)))
    return np.array(ends)


def _visible_width_fraction(light: Array, screen: Screen, layout: Layout) -> float:
    """Measure how much of the bars' width overscan leaves. It is 1 if that cannot be told.

    Overscan narrows both sides alike, and only the left one has a visible outer edge.
    """
    outwards = REFINEMENT.outer_edge_x - REFINEMENT.outer_half_span * _SCAN
    rows = layout.rows(REFINEMENT.outer_row_count, REFINEMENT.outer_row_margin)
    x, y = np.meshgrid(outwards, rows)
    colours = _sample_picture(light, screen, x, y)
    # Only the first departure from the bar's colour counts, not the far side of a thin bezel.
    departure = np.linalg.norm(colours - colours[:, :1], axis=2)
    crossings = _find_crossings(screen, x, y, np.maximum.accumulate(departure, axis=1))
    if len(crossings) < REFINEMENT.min_outer_points:
        return 1.0
    outer_x, _ = _found_in_picture(crossings, screen.homography, screen.bulge)
    fraction = -float(np.median(outer_x))
    if REFINEMENT.min_visible_width_fraction < fraction < REFINEMENT.max_visible_width_fraction:
        return fraction
    return 1.0


def _sample_picture(light: Array, screen: Screen, x: Array, y: Array) -> Array:
    """Read the image at points of the picture.

    Beyond the frame is black, so the bars of a capture card end at the frame's edge.
    """
    across, down = screen.to_frame(x, y)
    rows, columns = light.shape[:2]
    inside_across_px = np.minimum(across + 1, columns - across)
    inside_down_px = np.minimum(down + 1, rows - down)
    coverage = np.clip(np.minimum(inside_across_px, inside_down_px), 0, 1)
    return sample(light, across, down) * coverage[..., None]


def _find_crossings(screen: Screen, x: Array, y: Array, profiles: Array) -> Array:
    """Find where each scan's profile steps upwards. Gives a table of crossings.

    The arrays are `[scan, sample]`. A scan with no clear step is left out.
    """
    across, down = screen.to_frame(x, y)
    indices = np.arange(len(_SCAN))
    middle = len(_SCAN) // 2
    all_slopes = np.diff(profiles, axis=1)
    ripples = np.percentile(np.abs(all_slopes), REFINEMENT.ripple_percentile, axis=1)
    crossings = []
    for scan, slopes in enumerate(all_slopes):
        position = _peak_position(slopes, ripples[scan])
        if position is None:
            continue
        found_across = np.interp(position, indices, across[scan])
        found_down = np.interp(position, indices, down[scan])
        crossings.append((x[scan, middle], y[scan, middle], found_across, found_down))
    return np.array(crossings).reshape(-1, _CROSSING_COLUMNS)


def _peak_position(slopes: Array, ripple: float) -> float | None:
    """Where a scan rises most steeply, in samples. None if that is at an end, or may be noise."""
    peak = int(slopes.argmax())
    min_slope = max(REFINEMENT.min_peak_ripples * ripple, REFINEMENT.min_peak_slope)
    if slopes[peak] <= min_slope or not 0 < peak < len(slopes) - 1:
        return None
    indices = np.arange(len(slopes))
    is_near_peak = np.abs(indices - peak) < REFINEMENT.peak_half_width_samples
    upper_half = np.clip(slopes - slopes[peak] / 2, 0, None) * is_near_peak
    return float(np.average(indices + 0.5, weights=upper_half))


def _found_in_picture(
    crossings: Array, homography: Array, bulge: Sequence[float]
) -> tuple[Array, Array]:
    """The x and y in the picture at which the crossings were found, for a screen of this shape."""
    to_picture = np.linalg.pinv(homography)
    bent_x, bent_y = transform(to_picture, crossings[:, _FOUND_ACROSS], crossings[:, _FOUND_DOWN])
    return unbend(bent_x, bent_y, bulge)


def _fit(screen: Screen, layout: Layout, edges: Array, ends: Array) -> _Fit:
    """Fit the corners and the bulge, so that the edges have their x and the ends their y."""
    crossings = np.vstack((edges, ends))
    # Overscan moves the lower end of SMPTE bars away from the middle.
    is_inside_picture = np.abs(ends[:, _EXPECTED_Y]) < 1
    # An overexposed bar spreads over its neighbours, and every other bar is bright in blue.
    bloom_signs = (-1) ** np.searchsorted(layout.edges, edges[:, _EXPECTED_X])

    def residuals(parameters: Array) -> Array:
        bulge = tuple(parameters[_BULGE] / 100)
        overscan, bloom = parameters[_OVERSCAN_AND_BLOOM] / 100
        homography = homography_onto(parameters[_CORNERS].reshape(-1, 2))
        x, y = _found_in_picture(crossings, homography, bulge)
        of_edges = x[: len(edges)] - edges[:, _EXPECTED_X] - bloom * bloom_signs
        of_ends = y[len(edges) :] - ends[:, _EXPECTED_Y] * (1 + overscan * is_inside_picture)
        return np.concatenate((of_edges, of_ends, _priors(bulge, overscan)))

    corners = np.column_stack(transform(screen.homography, *UNIT_CORNERS.T))
    start = np.concatenate((corners.ravel(), 100 * np.array(screen.bulge), [0, 0]))
    solution = optimize.least_squares(
        residuals,
        start,
        jac=lambda values: optimize.approx_fprime(values, residuals, REFINEMENT.derivative_step),
        loss="cauchy",
        f_scale=REFINEMENT.outlier_residual,
        ftol=REFINEMENT.cost_tolerance,
        max_nfev=REFINEMENT.max_evaluations,
    )
    sides, top, middle = (solution.x[_BULGE] / 100).tolist()
    fitted = Screen(homography_onto(solution.x[_CORNERS].reshape(-1, 2)), (sides, top, middle))
    return _Fit(fitted, np.abs(solution.fun[: len(crossings)]))


def _priors(bulge: Sequence[float], overscan: float) -> list[float]:
    """Extra residuals, which hold the parameters that the crossings leave open."""
    sides, top, middle = bulge
    return [
        REFINEMENT.bow_weight * sides,
        REFINEMENT.bow_weight * top,
        REFINEMENT.widening_weight * (middle - REFINEMENT.widening_per_bow * sides),
        REFINEMENT.overscan_weight * overscan,
    ]
