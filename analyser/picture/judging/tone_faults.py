"""Recognises a change of the picture's tones: one that depends on a pixel's colour alone."""

import cv2
import numpy as np

from analyser.core.signals import Array
from analyser.picture.camera.response import TO_LUMA, CameraResponse
from analyser.picture.thresholds import TONE_NAMING

_TO_LUMA = TO_LUMA.astype(np.float32)
_MID_CODE = 128
"""The middle of the 8-bit range, by which codes are scaled to run from −1 to 1."""
_FIT_STRIDE = 7
"""The fit of a change of tones takes one pixel in so many, for speed."""
_NAMING_STRIDE = 31
"""The fits that name the change take one pixel in so many, for speed."""
_RIDGE = 1e-4
"""Keeps the fit solvable when the picture has fewer colours than the fit has terms."""


def fit_tone_change(change: Array, clean_codes: Array, flat: Array) -> Array:
    """Give the part of a change that is a smooth function of the clean picture's colours."""
    blue, green, red = cv2.split(cv2.blur(clean_codes, (3, 3)) / _MID_CODE - 1)
    pairs = (blue * green, green * red, red * blue)
    higher = (blue * green * red, blue**2 + green**2 + red**2)
    planes = (np.ones_like(red), blue, green, red, *pairs, *higher)
    terms = np.reshape(planes, (len(planes), -1))
    pixels = np.flatnonzero(_fitted_area(flat))[::_FIT_STRIDE]
    sampled_terms = terms[:, pixels].astype(float)
    sampled_change = change.reshape(-1, 3)[pixels]
    normal_matrix = sampled_terms @ sampled_terms.T + _RIDGE * len(pixels) * np.eye(len(planes))
    coefficients = np.linalg.solve(normal_matrix, sampled_terms @ sampled_change)
    return (terms.T @ coefficients.astype(terms.dtype)).astype(np.float32).reshape(change.shape)


def name_tone_fault(
    toned_codes: Array, clean_codes: Array, flat: Array, response: CameraResponse
) -> str:
    """Give "luminance" if a change of brightness and contrast explains the tones, or "colour".

    Such a change bends the three channels alike, in codes or in light. Or it moves the luma and
    leaves the chroma, as a video amplifier does.
    """
    area = _fitted_area(flat)
    toned = toned_codes[area][::_NAMING_STRIDE].astype(float)
    clean = clean_codes[area][::_NAMING_STRIDE].astype(float)
    in_codes = _straight_line_fit(clean, toned)
    in_light = response.codes(_straight_line_fit(response.linear(clean), response.linear(toned)))
    in_luma = clean + _straight_line_fit(clean @ _TO_LUMA, (toned - clean) @ _TO_LUMA)[:, None]
    residue = min(_mean_square(toned - np.clip(e, 0, 255)) for e in (in_codes, in_light, in_luma))
    if residue < TONE_NAMING.max_luminance_residue * _mean_square(toned - clean):
        return "luminance"
    return "colour"


def _fitted_area(flat: Array) -> Array:
    """Give the plain parts, or the whole screen if it has too few."""
    return flat if flat.mean() > TONE_NAMING.min_flat_fraction else np.ones_like(flat)


def _straight_line_fit(x: Array, y: Array) -> Array:
    """Give the best straight line's value at each `x`."""
    return np.polyval(np.polyfit(x.ravel(), y.ravel(), 1), x)


def _mean_square(values: Array) -> float:
    return float((values**2).mean())
