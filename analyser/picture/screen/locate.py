"""Finds the standard or the SMPTE bars in a frame, to a fraction of a pixel.

The black bar may merge with the bezel and the corners may be rounded, so the corners are not
looked for. They follow from the edges between the bars, and from where those edges end.
"""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import islice

import cv2
import numpy as np
from scipy import optimize

from analyser.core.errors import BenchError
from analyser.core.signals import Array
from analyser.picture.screen.geometry import (
    UNIT_CORNERS,
    Screen,
    homography_onto,
    reduced,
    sample,
    transform,
    unbend,
)
from analyser.picture.screen.layouts import (
    LAYOUTS,
    STANDARD,
    SWITCHES,
    Layout,
    colours_of_bars,
    shows,
)
from analyser.picture.screen.rough import edge_ends, rough_screen

_STEPS = np.linspace(-1, 1, 61)
_WORKING_HEIGHT_PX = 540
_TRIES = 5
_GAPS = (0.03, 0.05, 0.07)


def find_screen(image: Array) -> Screen:
    """Raises BenchError unless the frame shows the whole of the standard or the SMPTE bars."""
    for rough, layout in islice(_candidates(image), _TRIES):
        screen = _refine(image, rough, layout)
        if screen and _plausible(screen, image.shape) and shows(image, screen, layout):
            if screen.fills(image.shape, within=0.016):  # a capture card
                whole = (UNIT_CORNERS + 1) / 2 * (np.array(image.shape[1::-1]) - 1)
                screen = Screen(homography_onto(whole))
            return _showing(screen, layout)
    raise BenchError.of("picture.no-bars")


def given_screen(image: Array, corners: Sequence[Sequence[float]]) -> Screen:
    screen = Screen.from_corners(corners, image.shape)
    for layout in LAYOUTS:
        if _plausible(screen, image.shape) and shows(image, screen, layout):
            return _showing(screen, layout)
    return screen


def bar_colours(image: Array, screen: Screen) -> Array:
    """Samples from the middle of each of the standard bars, as `[bar, row, RGB]`."""
    return colours_of_bars(image, screen, STANDARD)[..., ::-1]


def _candidates(image: Array) -> Iterator[tuple[Screen, Layout]]:
    for ends in edge_ends(image):
        for layout in LAYOUTS:
            rough = rough_screen(ends, layout)
            if rough and _plausible(rough, image.shape, slack=0.3) and shows(image, rough, layout):
                yield rough, layout


def _showing(screen: Screen, layout: Layout) -> Screen:
    return replace(screen, shows_bars=layout is STANDARD, smpte=layout is not STANDARD)


def _plausible(screen: Screen, shape: tuple[int, ...], slack: float = 0.03) -> bool:
    """`slack` is how far a corner may be outside the frame, in heights of the screen."""
    with np.errstate(all="ignore"):
        (width, height), corners = screen.size_px, np.array(screen.corners)
    inside = (corners >= -slack * height) & (corners <= np.array(shape[1::-1]) + slack * height)
    shaped = min(width, height) >= 24 and 0.75 - slack < width / height < 2.15 + slack
    return bool(inside.all() and shaped and max(map(abs, screen.bulge)) <= 0.2)


def _refine(frame: Array, screen: Screen, layout: Layout) -> Screen | None:
    image, back = reduced(frame, _WORKING_HEIGHT_PX / screen.size_px[1])
    screen = Screen(np.linalg.inv(back) @ screen.homography)
    # A lens blurs light, so in codes the bright side of an edge would seem to spread.
    light = image * image / 255
    # Phosphor stripes and scan lines must not look like edges.
    image = cv2.GaussianBlur(light, (0, 0), max(screen.size_px[1] / 250, 0.7))
    for search in (1.0, 0.7, 0.5):
        upright = _upright_edges(image, screen, layout, 0.12 * search)
        level = _ends_of_edges(image, screen, layout, 0.2 * search)
        if len(upright) < 45 or len(level) < 20:
            return None
        screen, misfits = _fit(screen, layout, upright, level)
        if not _plausible(screen, image.shape, slack=0.3):
            return None
    if np.percentile(misfits, 75) > 0.012:
        return None
    # SMPTE bars beside a dark cabinet fit the standard ones but for where their edges end.
    ended = (misfits[len(upright) :] < 0.04) & (level[:, 1] == 1)
    if layout is STANDARD and ended.sum() < 0.6 * len(_GAPS) * len(layout.ends):
        return None
    return Screen(back @ screen.homography, screen.bulge, _reach(image, screen, layout))


def _upright_edges(image: Array, screen: Screen, layout: Layout, half_span: float) -> Array:
    edge, y = (grid.ravel() for grid in np.meshgrid(range(layout.bars - 1), layout.rows(13, 0.15)))
    x = layout.edges[edge]
    track = x[:, None] + half_span * _STEPS, y[:, None] + 0 * _STEPS
    colours = sum(_seen(image, screen, track[0], track[1] + shift) for shift in (-0.02, 0, 0.02))
    return _crossings(screen, track, (colours * SWITCHES[edge, None]).sum(axis=2) / 3)


def _ends_of_edges(image: Array, screen: Screen, layout: Layout, half_span: float) -> Array:
    """The step across an edge ends with the picture, whatever lies beyond it."""
    probes = [(x, -1.0, *switch) for x, switch in zip(layout.edges, SWITCHES, strict=False)]
    probes += zip(layout.edges, layout.ends, *-SWITCHES.T, strict=False)
    for x, sign in zip(layout.white_foot, (-1, 1), strict=False):
        probes.append((x, 1.0, *np.full(3, sign / 3)))
    table = np.repeat(probes, len(_GAPS), axis=0)
    gaps = np.tile(_GAPS, len(probes))[:, None]
    x, y = table[:, :1] + 0 * _STEPS, table[:, 1:2] + half_span * _STEPS
    steps = _seen(image, screen, x + gaps, y) - _seen(image, screen, x - gaps, y)
    return _crossings(screen, (x, y), (steps * table[:, None, 2:]).sum(axis=2))


def _reach(image: Array, screen: Screen, layout: Layout) -> float:
    """Overscan narrows both sides alike, and only the left one has a visible outer edge."""
    x, y = np.meshgrid(-0.95 - 0.12 * _STEPS, layout.rows(9, 0.4))
    colours = _seen(image, screen, x, y)
    # Only the first departure from the bar's colour counts, not the far side of a thin bezel.
    departure = np.linalg.norm(colours - colours[:, :1], axis=2)
    outer = _crossings(screen, (x, y), np.maximum.accumulate(departure, axis=1))
    if len(outer) < 5:
        return 1.0
    reach = -float(np.median(_to_picture(screen.homography, screen.bulge, outer)[0]))
    return reach if 0.82 < reach < 1.05 else 1.0


def _seen(image: Array, screen: Screen, x: Array, y: Array) -> Array:
    """Beyond the frame is black, so the bars of a capture card end at the frame's edge."""
    across, down = screen.to_frame(x, y)
    rows, columns = image.shape[:2]
    inside = np.minimum(np.minimum(across + 1, columns - across), np.minimum(down + 1, rows - down))
    return sample(image, across, down) * np.clip(inside, 0, 1)[..., None]


def _crossings(screen: Screen, tracks: Sequence[Array], profiles: Array) -> Array:
    """Rows of x, y of a track's middle, then where in the frame its profile steps upwards."""
    x, y = tracks
    across, down = screen.to_frame(x, y)
    places, middle = np.arange(len(_STEPS)), len(_STEPS) // 2
    slopes = np.diff(profiles, axis=1)
    ripples = np.percentile(np.abs(slopes), 30, axis=1)
    found = []
    for index, slope in enumerate(slopes):
        peak = int(slope.argmax())
        if slope[peak] <= max(3 * ripples[index], 1e-3) or not 0 < peak < len(slope) - 1:
            continue
        lobe = np.clip(slope - slope[peak] / 2, 0, None) * (np.abs(places[:-1] - peak) < 12)
        place = np.average(places[:-1] + 0.5, weights=lobe)
        at = [np.interp(place, places, track[index]) for track in (across, down)]
        found.append((x[index, middle], y[index, middle], *at))
    return np.array(found).reshape(-1, 4)


def _to_picture(homography: Array, bulge: tuple[float, ...], points: Array) -> tuple[Array, Array]:
    return unbend(*transform(np.linalg.pinv(homography), points[:, 2], points[:, 3]), bulge)


def _fit(screen: Screen, layout: Layout, upright: Array, level: Array) -> tuple[Screen, Array]:
    points, inner = np.vstack((upright, level)), np.abs(level[:, 1]) < 1
    # An overexposed bar spreads over its neighbours, and every other bar is bright in blue.
    spreads = (-1) ** np.searchsorted(layout.edges, upright[:, 0])

    def misses(values: Array) -> Array:
        bulge, (overscan, bloom) = tuple(values[8:11] / 100), values[11:] / 100
        x, y = _to_picture(homography_onto(values[:8].reshape(4, 2)), bulge, points)
        return np.concatenate(
            (
                x[: len(upright)] - upright[:, 0] - bloom * spreads,
                # Overscan moves the lower end of SMPTE bars away from the middle.
                y[len(upright) :] - level[:, 1] * (1 + overscan * inner),
                # The middle's widening is poorly known; a lens ties it to the bow of the sides.
                [0.05 * bulge[0], 0.05 * bulge[1], 0.3 * (bulge[2] - 1.5 * bulge[0])],
                [0.02 * overscan],
            )
        )

    corners = np.column_stack(transform(screen.homography, *UNIT_CORNERS.T))
    fit = optimize.least_squares(
        misses,
        np.concatenate((corners.ravel(), 100 * np.array(screen.bulge), [0, 0])),
        jac=lambda v: optimize.approx_fprime(v, misses, 0.02),
        loss="cauchy",
        f_scale=0.005,
        ftol=1e-3,
        max_nfev=25,
    )
    sides, top, middle = (fit.x[8:11] / 100).tolist()
    found = Screen(homography_onto(fit.x[:8].reshape(4, 2)), (sides, top, middle))
    return found, np.abs(fit.fun[: len(points)])
