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
