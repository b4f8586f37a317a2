"""The test picture to send to the EUT: the standard bars, still, with a square or with a mosaic."""

import cv2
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

# The mosaic
_BANDS = 5
"""One band is renewed in each picture. A lost packet then shows until its band's next turn."""
_BAND_HEIGHT = 0.05
_MOSAIC_TOP = 0.64
"""As fractions of the picture's height. The bars' edges can still be followed above and below."""
_MOSAIC_MARGIN = 0.03
"""The fraction of the width that is left clear on each side, where a camera's blur is measured."""
_TILES_PER_HEIGHT = 80
"""A tile is then six pixels for a camera that shows the screen 480 pixels high."""
_TILE_LEVEL = 0.5
_GRAIN_LEVEL = 0.15
"""The signal of a light tile, and the most that a pixel's own grain adds. The grain fills whatever
bit rate the tiles leave. The bars show through with the rest of the signal."""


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


def draw_mosaic(rows: int, columns: int, number: int, count: int, saturated: float) -> Array:
    """Draw picture `number` of a loop of `count`: the bars, with bands of random tiles on them.

    A codec cannot predict the tiles, so they fill a stream's packets, and a lost one shows.
    """
    levels = bars.signal_levels(rows, columns, saturated)
    band_px = max(round(_BAND_HEIGHT * rows), 1)
    margin_px = round(_MOSAIC_MARGIN * columns)
    for band in range(_BANDS):
        renewed = max(range(band, count, _BANDS), key=lambda each: (each - number - 1) % count)
        top = round(_MOSAIC_TOP * rows) + band * band_px
        area = levels[top : top + band_px, margin_px : columns - margin_px]
        area *= 1 - _TILE_LEVEL - _GRAIN_LEVEL
        area += _tiles(area.shape[:2], rows / _TILES_PER_HEIGHT, renewed)[..., None]
    return levels


def _tiles(shape: tuple[int, ...], tile_px: float, seed: int) -> Array:
    """Make the signal of one band: light and dark tiles at random, with a fine grain."""
    random = np.random.default_rng(seed)
    counts = [max(round(side / tile_px), 1) for side in shape]
    is_light = random.integers(2, size=counts).astype(np.float32)
    tiles = cv2.resize(is_light, shape[::-1], interpolation=cv2.INTER_NEAREST)
    return np.asarray(_TILE_LEVEL * tiles + _GRAIN_LEVEL * random.random(shape, np.float32))
