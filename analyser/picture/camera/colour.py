"""Tells a camera that shows no colour, as one in night mode does."""

import numpy as np

from analyser.core.signals import Array
from analyser.picture import bars
from analyser.picture.camera.response import TO_LUMA, TO_YCC
from analyser.picture.thresholds import COLOUR

_EVERY_THIRD_PIXEL = np.s_[::3, ::3]
_TINT_DEGREE = 3
"""A tint, such as infrared light gives, is taken to be a cubic in the luma."""


def chroma_of(codes: Array) -> Array:
    """Give the two colour differences of each pixel, in codes."""
    return np.asarray(codes @ TO_YCC[1:].T)


def is_monochrome(thumbnail: Array) -> bool:
    """Whether a whole frame has no colour, but for a weak tint that goes by its brightness."""
    codes = thumbnail[_EVERY_THIRD_PIXEL].reshape(-1, 3)
    chroma = chroma_of(codes)
    terms = np.vander(codes @ TO_LUMA / 255, _TINT_DEGREE + 1)
    residue = chroma - terms @ np.linalg.lstsq(terms, chroma, rcond=None)[0]
    own_codes, tint_codes = (
        np.percentile(np.abs(each), COLOUR.percentile) for each in (residue, chroma)
    )
    return bool(own_codes < COLOUR.max_own_codes and tint_codes < COLOUR.max_tint_codes)


def is_staircase(codes: Array) -> bool:
    """Whether the screen grows darker from each eighth to the next, as the bars do in grey."""
    upper_luma = codes[: len(codes) // 2] @ TO_LUMA
    levels = [np.median(each) for each in np.array_split(upper_luma, len(bars.NAMES), axis=1)]
    return bool(np.sum(np.diff(levels) < -COLOUR.min_step_codes) >= COLOUR.min_steps)
