"""Finds the standard bars in a frame, to a fraction of a pixel.

The black bar may merge with the bezel and the corners may be rounded, so the corners are not
looked for. They follow from the seven edges between the bars, and from the bars' two ends.
"""

from collections.abc import Sequence
from dataclasses import replace

import cv2
import numpy as np
from scipy import optimize

from analyser.core.errors import BenchError
from analyser.core.signals import Array
from analyser.picture.bars import PRIMARIES_ON
from analyser.picture.screen.geometry import (
    UNIT_CORNERS,
    Screen,
    homography_onto,
    sample,
    transform,
    unbend,
)
from analyser.picture.screen.patches import rough_homographies

_STEPS = 61


def find_screen(image: Array) -> Screen:
    """Raises BenchError unless the frame shows all eight bars."""
    smooth = cv2.GaussianBlur(image.astype(np.float32, copy=False), (0, 0), 0.7)
    for homography in rough_homographies(image):
        screen = _refine(smooth, Screen(homography, shows_bars=True))
        if screen is not None and _shows_bars(smooth, screen):
            if screen.fills(image.shape, within=0.016):  # a capture card
                whole = (UNIT_CORNERS + 1) / 2 * (np.array(image.shape[1::-1]) - 1)
                return Screen(homography_onto(whole), shows_bars=True)
            return screen
    raise BenchError.of("picture.no-bars")


def given_screen(image: Array, corners: Sequence[Sequence[float]]) -> Screen:
    screen = Screen.from_corners(corners, image.shape)
    return replace(screen, shows_bars=_shows_bars(image.astype(np.float32), screen))


def bar_colours(image: Array, screen: Screen) -> Array:
    """Samples from the middle of each bar, as `[bar, row, RGB]`."""
    middles = (np.arange(8) - 3.5) / 4
    middles[[0, 7]] = np.array([-1, 1]) * (0.75 + screen.reach) / 2
    x, y = np.meshgrid(middles / screen.reach, np.linspace(-0.8, 0.8, 65), indexing="ij")
    columns = [sample(image, *screen.to_frame(x + shift, y)) for shift in (-0.02, 0, 0.02)]
    return np.mean(columns, axis=0)[..., ::-1]


def _refine(image: Array, screen: Screen) -> Screen | None:
    for search in (1.0, 0.7, 0.5):
        if not np.isfinite(screen.corners).all() or min(screen.size_px) < 24:
            return None
        x, y = np.meshgrid(np.arange(-3, 4) / 4, np.linspace(-0.85, 0.85, 13))
        upright = _crossings(image, screen, x.ravel(), y.ravel(), (0.12 * search, 0))
        x, y = np.meshgrid(np.linspace(-0.72, 0.72, 24), [-1.0, 1.0])
        level = _crossings(image, screen, x.ravel(), y.ravel(), (0, 0.14 * search))
        if len(upright) < 45 or len(level) < 24:
            return None
        screen, misfit = _fit(screen, upright, level)
    if misfit > 0.012:
        return None
    # Overscan narrows the two outer bars alike, and only the white one has a visible outer edge.
    y = np.linspace(-0.6, 0.6, 9)
    outer = _crossings(image, screen, np.full(9, -0.95), y, (0.12, 0))
    if len(outer) < 5:
        return screen
    reach = -float(np.median(_to_picture(screen.homography, screen.bulge, outer)[0]))
    return replace(screen, reach=reach) if 0.82 < reach < 1.05 else screen


def _crossings(
    image: Array, screen: Screen, x: Array, y: Array, half_span: tuple[float, float]
) -> Array:
    """Rows of x, y in the picture, then where in the frame the edge near them really is."""
    steps = np.linspace(-1, 1, _STEPS)
    across, down = screen.to_frame(
        x[:, None] + steps * half_span[0], y[:, None] + steps * half_span[1]
    )
    profiles = sample(image, across, down)
    # Beyond the frame is black, so the bars of a capture card end at the frame's edge.
    rows, columns = image.shape[:2]
    inside = np.minimum(np.minimum(across + 1, columns - across), np.minimum(down + 1, rows - down))
    profiles *= np.clip(inside, 0, 1)[..., None]
    slopes = np.linalg.norm(np.diff(profiles, axis=1), axis=2)
    found = []
    for index, slope in enumerate(slopes):
        peak = int(slope.argmax())
        lobe = np.clip(slope - slope[peak] / 2, 0, None) * (
            np.abs(np.arange(_STEPS - 1) - peak) < 8
        )
        if slope[peak] < max(3 * np.median(slope), 0.5) or not 0 < peak < _STEPS - 2:
            continue
        place = np.average(np.arange(_STEPS - 1) + 0.5, weights=lobe)
        at = [np.interp(place, np.arange(_STEPS), track[index]) for track in (across, down)]
        found.append((x[index], y[index], *at))
    return np.array(found).reshape(-1, 4)


def _to_picture(homography: Array, bulge: tuple[float, ...], points: Array) -> tuple[Array, Array]:
    return unbend(*transform(np.linalg.pinv(homography), points[:, 2], points[:, 3]), bulge)


def _fit(screen: Screen, upright: Array, level: Array) -> tuple[Screen, float]:
    def misses(values: Array) -> Array:
        homography, bulge = homography_onto(values[:8].reshape(4, 2)), tuple(values[8:] / 100)
        return np.concatenate(
            (
                _to_picture(homography, bulge, upright)[0] - upright[:, 0],
                _to_picture(homography, bulge, level)[1] - level[:, 1],
                # The middle's widening is poorly known; a lens ties it to the bow of the sides.
                [0.05 * bulge[0], 0.05 * bulge[1], 0.3 * (bulge[2] - 1.5 * bulge[0])],
            )
        )

    corners = np.column_stack(transform(screen.homography, *UNIT_CORNERS.T))
    start = np.concatenate((corners.ravel(), 100 * np.array(screen.bulge)))
    fit = optimize.least_squares(
        misses,
        start,
        jac=lambda v: optimize.approx_fprime(v, misses, 0.02),
        loss="soft_l1",
        f_scale=0.003,
        max_nfev=25,
    )
    sides, top, middle = (fit.x[8:] / 100).tolist()
    found = Screen(homography_onto(fit.x[:8].reshape(4, 2)), (sides, top, middle), shows_bars=True)
    return found, float(np.percentile(np.abs(fit.fun), 75))


def _shows_bars(image: Array, screen: Screen) -> bool:
    width, height = screen.size_px
    corners = np.array(screen.corners)
    slack = 0.03 * height
    rows, columns = image.shape[:2]
    if (corners < -slack).any() or (corners > (columns + slack, rows + slack)).any():
        return False
    if not 0.75 < width / height < 2.15 or max(map(abs, screen.bulge)) > 0.2:
        return False
    # Across every edge, each primary that should switch must move the right way, on most rows.
    steps = np.diff(bar_colours(image, screen), axis=0)
    wanted = np.diff(PRIMARIES_ON, axis=0)[:, None]
    along = (steps * wanted).sum(axis=2) / np.abs(wanted).sum(axis=2)
    right = (along > 0.15 * np.median(along)) & (along > 3)
    return bool((right.mean(axis=1) > 0.6).all() and right.mean() > 0.88)
