"""Arithmetic on the half spectrum of a picture, laid out as `rfft2` gives it."""

import math

import cv2
import numpy as np
from scipy import fft

from analyser.core.signals import Array

_MIN_POWER = np.float32(1e-12)
"""Keeps the logarithm of an empty bin finite."""


def power(spectrum: Array) -> Array:
    """Give each bin's squared magnitude."""
    return spectrum.real**2 + spectrum.imag**2


def mean_square(total_power: float, shape: tuple[int, int]) -> float:
    """Give a plane's mean square from the power in its half spectrum, by Parseval's theorem."""
    return 2 * total_power / math.prod(shape) ** 2


def smooth(values: Array, size: tuple[int, int]) -> Array:
    """Average over a box of so many columns and rows. The spectrum's rows wrap round."""
    reach = size[1] // 2
    wrapped = cv2.copyMakeBorder(values, reach, reach, 0, 0, cv2.BORDER_WRAP)
    return cv2.blur(wrapped, size)[reach : len(wrapped) - reach]


def background(powers: Array, side_bins: int) -> Array:
    """Give the geometric mean over a square around each bin, which a line hardly raises."""
    return np.exp(smooth(np.log(powers + _MIN_POWER), (side_bins, side_bins)))


def frequencies_cpd(shape: tuple[int, int], size_deg: tuple[float, float]) -> tuple[Array, Array]:
    """Give the spatial frequency down each row of bins, and across each column of them."""
    down = fft.fftfreq(shape[0], size_deg[0] / shape[0])[:, None]
    across = fft.rfftfreq(shape[1], size_deg[1] / shape[1])[None]
    return down, across
