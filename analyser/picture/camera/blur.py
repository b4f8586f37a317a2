"""Measures the camera's blur on the rim of the bright bars.

The edges between bars are soft in the signal itself, and compression halves their colour detail.
The rim is a sharp step in brightness, so its softness is the camera's alone.

The rim is the outer edge of the picture, where it meets the bezel.
"""

from typing import NamedTuple

import numpy as np

from analyser.core.signals import Array
from analyser.picture.bars import LUMINANCE_WEIGHTS
from analyser.picture.camera.response import BLUR_STEPS, GREEN, CameraResponse, blur_sigma_px
from analyser.picture.screen.geometry import Screen, sample
from analyser.picture.thresholds import BLUR

_STEP_PX = 0.5
"""Between the samples of a cut across the rim."""
_SLOPE_SAMPLES = 4
"""The steepest place is sought over so many samples."""
_END_SAMPLES = 4
"""So many samples at each end of a cut give the levels beside the edge."""

# The screen runs from -1 to 1 each way.
_ALONG_SIDE = np.linspace(-0.72, 0.72, 24)
"""Where each of its four sides is cut."""
_ALONG_WHITE_BAR = np.linspace(-0.9, -0.78, 8)
"""Where the top and the bottom are cut again, on the white bar."""
_TANGENT_STEP = 0.01
"""The rim's direction is taken from a second point this far along it, in picture coordinates."""

_LIGHT_EXPONENTS = np.linspace(0.42, 1, 7)
"""From that of codes, 1 / 2.4, to that of light."""
_MIN_LIGHT = 1e-4
"""Light is raised to at least this before a power of it is taken, which is steep at zero."""


class _Transfer(NamedTuple):
    """The blur as it reads at one power of the light."""

    asymmetry: float
    gains: Array


def measure_blur(frames: list[Array], screen: Screen, response: CameraResponse) -> Array | None:
    """Measure the contrast passed at each of BLUR_STEPS, interpolation included.

    Returns None if the screen has no clean rim.
    """
    gains = None
    for reach_px in BLUR.reaches_px:
        profiles = np.concatenate([_edge_profiles(each, screen, reach_px) for each in frames])
        if len(profiles) >= BLUR.min_profiles:
            gains = _symmetric_transfer(response.linear(profiles) @ LUMINANCE_WEIGHTS[::-1])
            if blur_sigma_px(gains) < reach_px / BLUR.min_reach_deviations:
                break
    return gains


def _rim_points(screen: Screen) -> tuple[Array, Array]:
    """Give points on the rim and its unit normals there, as `[(x, y), point]` in the frame."""
    side = _ALONG_SIDE
    white = _ALONG_WHITE_BAR
    side_ones = np.ones(len(side))
    white_ones = np.ones(len(white))
    x = np.concatenate((side, side, -side_ones, side_ones, white, white))
    y = np.concatenate((-side_ones, side_ones, side, side, -white_ones, white_ones))
    is_upright = np.abs(x) == 1
    points = np.array(screen.to_frame(x, y))
    further = screen.to_frame(x + _TANGENT_STEP * ~is_upright, y + _TANGENT_STEP * is_upright)
    tangents = np.array(further) - points
    normals = np.array([tangents[1], -tangents[0]]) / np.hypot(*tangents)
    return points, normals


def _edge_profiles(pixels: Array, screen: Screen, reach_px: int) -> Array:
    """Cut across the rim's clean steps. Gives codes as `[profile, place, BGR]`, dark end first."""
    points, normals = _rim_points(screen)
    codes = pixels.astype(np.float32)

    def cut(middles_px: Array, half_length_px: float) -> Array:
        along_px = np.arange(-half_length_px, half_length_px + _STEP_PX / 2, _STEP_PX)
        offsets_px = middles_px[:, None] + along_px
        return sample(codes, *(points[..., None] + normals[..., None] * offsets_px))

    search_px = round(BLUR.search_height_fraction * screen.size_px[1]) + BLUR.search_extra_px
    rough = cut(np.zeros(points.shape[1]), search_px)[..., GREEN]
    steepest = np.abs(rough[:, _SLOPE_SAMPLES:] - rough[:, :-_SLOPE_SAMPLES]).argmax(axis=1)
    profiles = cut((steepest + _SLOPE_SAMPLES // 2) * _STEP_PX - search_px, reach_px)
    is_falling = profiles[:, -1, GREEN] < profiles[:, 0, GREEN]
    profiles[is_falling] = profiles[is_falling, ::-1]
    return _clean_steps(profiles)


def _clean_steps(profiles: Array) -> Array:
    """Keep the high steps between level ends; and only the grey ones, if there are enough."""
    dark_ends = profiles[:, :_END_SAMPLES, GREEN]
    bright_ends = profiles[:, -_END_SAMPLES:, GREEN]
    heights = bright_ends.mean(axis=1) - dark_ends.mean(axis=1)
    ripples = np.maximum(np.ptp(dark_ends, axis=1), np.ptp(bright_ends, axis=1))
    is_clean = (heights > BLUR.min_step_codes) & (ripples < BLUR.max_end_ripple_fraction * heights)
    # A grey step loses nothing to the coarser colour of a compressed frame.
    colour_spreads = np.ptp(profiles[:, -1] - profiles[:, 0], axis=1)
    is_grey = is_clean & (colour_spreads < BLUR.max_grey_spread_fraction * heights)
    if is_grey.sum() >= BLUR.min_profiles:
        return profiles[is_grey]
    return profiles[is_clean]


def _symmetric_transfer(luminances: Array) -> Array:
    """Give the edges' transfer function, at whichever power of the light makes them symmetric.

    A lens blurs light, but resampling and sharpening act on codes, which makes an edge lopsided.
    """
    count = luminances.shape[1] - 1
    places_px = (np.arange(count) - (count - 1) / 2) * _STEP_PX
    transform = np.exp(-2j * np.pi * np.outer(places_px, BLUR_STEPS))
    candidates = []
    for exponent in _LIGHT_EXPONENTS:
        line_spreads = np.diff(np.maximum(luminances, _MIN_LIGHT) ** exponent, axis=1)
        line_spreads /= line_spreads.sum(axis=1, keepdims=True)
        middles_px = line_spreads @ places_px
        centring = np.exp(2j * np.pi * np.outer(middles_px, BLUR_STEPS))
        spectrum = (line_spreads @ transform * centring).mean(0)
        gains = np.abs(spectrum) / np.sinc(BLUR_STEPS * _STEP_PX)  # the difference's own blur
        candidates.append(_Transfer(float(np.abs(spectrum.imag).sum() / gains.sum()), gains))
    return min(candidates, key=lambda candidate: candidate.asymmetry).gains
