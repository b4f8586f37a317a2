"""The test picture to send to the set: the standard bars, with or without a moving element."""

import numpy as np

from analyser.core.signals import Array
from analyser.picture import bars

PERIOD_S = 1.0  # a reference of one second sees the whole path


def draw(
    rows: int,
    columns: int,
    time_s: float | None = None,
    saturated: float = 0.75,
    turn: float = 0.52,
) -> Array:
    """R'G'B' from 0 to 1. Given a time, a white square shuttles along a black slot.

    It turns at this share of its period, which must fall on a frame, or it would seem to pause.
    """
    levels = bars.signal_levels(rows, columns, saturated)
    if time_s is not None:
        side = max(round(rows / 20), 2)
        top, left, right = round(0.86 * rows), round(0.36 * columns), round(0.64 * columns)
        along = float(np.interp(time_s / PERIOD_S % 1, (0, turn, 1), (1, 0, 1)))
        start = left + round(along * (right - left - side))
        levels[top : top + side, left:right] = 0
        levels[top : top + side, start : start + side] = 1
    return levels
