"""The standard's colour bars and viewing distance (clause 5.1.3), and light in cd/m²."""

import numpy as np

from analyser.core.signals import Array

NAMES = ("white", "yellow", "cyan", "green", "magenta", "red", "blue", "black")
PRIMARIES_ON = np.array(
    [[1, 1, 1], [1, 1, 0], [0, 1, 1], [0, 1, 0], [1, 0, 1], [1, 0, 0], [0, 0, 1], [0, 0, 0]], float
)
"""Which of R, G and B each bar has, from left to right."""
LUMINANCE_WEIGHTS = np.array([0.2126, 0.7152, 0.0722])
"""Of linear R, G and B, by ITU-R BT.709."""
BLACK_CD_M2 = 2.0
"""The luminance of the black bar, as the standard sets it."""
WHITE_CD_M2 = 80.0
"""The luminance of the white bar, as the standard sets it."""
HEIGHTS_AWAY = 6.0
"""The viewer's distance from the screen, in heights of the picture."""
COLOUR_LEVEL = 0.75
"""The signal of a primary that is on, in the coloured bars of 100/0/75/0."""

# The sRGB curve of IEC 61966-2-1: a straight line near black, and then a power.
_SRGB_LINEAR_LIMIT = 0.0031308
"""The light at which sRGB's straight line ends."""
_SRGB_LINEAR_SLOPE = 12.92
"""The slope of sRGB's straight line."""
_SRGB_SCALE = 1.055
"""The factor on sRGB's power law."""
_SRGB_OFFSET = 0.055
"""What sRGB subtracts from its power law."""
_SRGB_GAMMA = 2.4
"""The exponent of sRGB's power law."""


def picture_height_deg(heights_away: float) -> float:
    """The angle that the picture's height spans, for a viewer at this distance."""
    return float(2 * np.degrees(np.arctan(0.5 / heights_away)))


def signal_levels(rows: int, columns: int, saturated: float = COLOUR_LEVEL) -> Array:
    """Draw the bars as R'G'B' from 0 to 1. White is 1, and the colours are at `saturated`."""
    levels = PRIMARIES_ON * saturated
    levels[0] = 1
    bar_of_column = np.arange(columns) * len(levels) // columns
    line = levels[bar_of_column].astype(np.float32)
    return np.repeat(line[None], rows, axis=0)


def linear_to_srgb(values: Array) -> Array:
    """Encode light by the sRGB curve. Both run from 0 to 1, and light beyond that is clipped."""
    values = np.clip(values, 0, 1)
    curved = _SRGB_SCALE * values ** (1 / _SRGB_GAMMA) - _SRGB_OFFSET
    return np.where(values <= _SRGB_LINEAR_LIMIT, values * _SRGB_LINEAR_SLOPE, curved)
