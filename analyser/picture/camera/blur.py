"""Measures the camera's blur on the rim of the bright bars.

The edges between bars are soft in the signal itself, and compression halves their colour detail.
The rim is a sharp step in brightness, so its softness is the camera's alone.
"""

import numpy as np

from analyser.core.signals import Array
from analyser.picture.bars import LUMINANCE_WEIGHTS
from analyser.picture.camera.response import BLUR_STEPS, CameraResponse, blur_sigma_px
from analyser.picture.screen.geometry import Screen, sample

_STEP_PX = 0.5
_FEWEST = 8


def measure_blur(frames: list[Array], screen: Screen, response: CameraResponse) -> Array | None:
    """The contrast passed at each of BLUR_STEPS, interpolation included; None with no clean rim."""
    passed = None
    for reach_px in (6, 20):
        profiles = np.concatenate([_profiles(each, screen, reach_px) for each in frames])
        if len(profiles) >= _FEWEST:
            passed = _transfer(response.linear(profiles) @ LUMINANCE_WEIGHTS[::-1])
            if blur_sigma_px(passed) < reach_px / 4:
                break
    return passed


def _profiles(pixels: Array, screen: Screen, reach_px: int) -> Array:
    """Codes across the strongest steps, as `[profile, place, BGR]`, from dark to bright."""
    along, one = np.linspace(-0.72, 0.72, 24), np.ones(24)
    corner = np.linspace(-0.9, -0.78, 8)
    x = np.concatenate((along, along, -one, one, corner, corner))
    y = np.concatenate((-one, one, along, along, -one[:8], one[:8]))
    upright = np.abs(x) == 1
    places = np.array(screen.to_frame(x, y))
    tangents = np.array(screen.to_frame(x + 0.01 * ~upright, y + 0.01 * upright)) - places
    normals = np.array([tangents[1], -tangents[0]]) / np.hypot(*tangents)

    wide = pixels.astype(np.float32)

    def cut(middles_px: Array, half_px: float) -> Array:
        offsets = middles_px[:, None] + np.arange(-half_px, half_px + 0.1, _STEP_PX)
        return sample(wide, *(places[..., None] + normals[..., None] * offsets))

    search_px = round(0.02 * screen.size_px[1]) + 4
    rough = cut(np.zeros(len(x)), search_px)[..., 1]
    steepest = np.abs(rough[:, 4:] - rough[:, :-4]).argmax(axis=1)
    found = cut((steepest + 2) * _STEP_PX - search_px, reach_px)
    falling = found[:, -1, 1] < found[:, 0, 1]
    found[falling] = found[falling, ::-1]
    green = found[..., 1]
    heights = green[:, -4:].mean(axis=1) - green[:, :4].mean(axis=1)
    level_ends = np.maximum(np.ptp(green[:, :4], axis=1), np.ptp(green[:, -4:], axis=1))
    clean = (heights > 50) & (level_ends < 0.08 * heights)
    # A grey step loses nothing to the coarser colour of a compressed frame.
    grey = clean & (np.ptp(found[:, -1] - found[:, 0], axis=1) < 0.35 * heights)
    return found[grey if grey.sum() >= _FEWEST else clean]


def _transfer(profiles: Array) -> Array:
    """A lens blurs light, but resampling and sharpening act on codes, which makes an edge lopsided.

    So the edge is read at whichever power of the light makes it symmetric.
    """
    count = profiles.shape[1] - 1
    places = (np.arange(count) - (count - 1) / 2) * _STEP_PX
    turns = np.exp(-2j * np.pi * np.outer(places, BLUR_STEPS))
    candidates = []
    for power in np.linspace(0.42, 1, 7):
        spread = np.diff(np.maximum(profiles, 1e-4) ** power, axis=1)
        spread /= spread.sum(axis=1, keepdims=True)
        middles = spread @ places
        spectrum = (spread @ turns * np.exp(2j * np.pi * np.outer(middles, BLUR_STEPS))).mean(0)
        passed = np.abs(spectrum) / np.sinc(BLUR_STEPS * _STEP_PX)
        candidates.append((float(np.abs(spectrum.imag).sum() / passed.sum()), passed))
    return min(candidates, key=lambda candidate: candidate[0])[1]
