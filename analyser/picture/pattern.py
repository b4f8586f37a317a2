"""The test picture to send to the EUT: the standard bars, with or without a moving element."""

import numpy as np

from analyser.core.signals import Array
from analyser.picture import bars

PERIOD_S = 1.0
"""Of the moving element, so that a reference of one second sees its whole path."""
_TURN_FRACTION = 13 / 25
"""The first frame past the middle of the period, at 25 frames a second."""

# The black slot and its white square.
_SLOT_TOP = 0.86
"""The top of the slot, as a fraction of the picture's height."""
_SLOT_LEFT = 0.36
"""The slot's left end, as a fraction of the picture's width."""
_SLOT_RIGHT = 0.64
"""The slot's right end, as a fraction of the picture's width."""
_SQUARES_PER_HEIGHT = 20
"""The picture's height over the side of the square, which is also the slot's height."""


def draw(
    rows: int,
    columns: int,
    time_s: float | None = None,
    saturated: float = bars.COLOUR_LEVEL,
    turn: float = _TURN_FRACTION,
) -> Array:
    """Draw the picture as R'G'B' from 0 to 1, with the coloured bars at `saturated`.

    Given a time, a white square shuttles along a black slot. It turns at the fraction `turn` of
    its period, which must fall on a frame, or it would seem to pause.
    """
    levels = bars.signal_levels(rows, columns, saturated)
    if time_s is None:
        return levels
    side_px = max(round(rows / _SQUARES_PER_HEIGHT), 2)
    top = round(_SLOT_TOP * rows)
    left = round(_SLOT_LEFT * columns)
    right = round(_SLOT_RIGHT * columns)
    phase = time_s / PERIOD_S % 1
    path_fraction = float(np.interp(phase, (0, turn, 1), (1, 0, 1)))
    square_left = left + round(path_fraction * (right - left - side_px))
    levels[top : top + side_px, left:right] = 0
    levels[top : top + side_px, square_left : square_left + side_px] = 1
    return levels
