"""The sRGB curve of IEC 61966-2-1: a straight line near black, and then a power."""

import numpy as np

from analyser.core.signals import Array

_SRGB_LINEAR_LIMIT = 0.0031308
"""The light at which sRGB's straight line ends."""
_SRGB_LINEAR_SLOPE = 12.92
"""The slope of sRGB's straight line."""
_SRGB_SCALE = 1.055
"""The factor on sRGB's power law."""
SRGB_OFFSET = 0.055
"""What sRGB subtracts from its power law."""
SRGB_GAMMA = 2.4
"""The exponent of sRGB's power law."""


def linear_to_srgb(values: Array) -> Array:
    """Encode light by the sRGB curve. Both run from 0 to 1, and light beyond that is clipped."""
    values = np.clip(values, 0, 1)
    curved = _SRGB_SCALE * values ** (1 / SRGB_GAMMA) - SRGB_OFFSET
    return np.where(values <= _SRGB_LINEAR_LIMIT, values * _SRGB_LINEAR_SLOPE, curved)
