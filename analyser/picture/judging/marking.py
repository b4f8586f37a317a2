"""Draws on a frame the parts of the screen that were not judged, and lays frames out."""

from collections.abc import Sequence

import cv2
import numpy as np

from analyser.core.signals import Array
from analyser.picture.judging.evidence import ClipFrame

COLOURS = {"masked": (255, 160, 0), "clipped": (255, 0, 160), "element": (0, 200, 255)}
"""As RGB."""
_BLACK = (0, 0, 0)

_ROWS_PER_UNIT = 500
"""The widths below are in units of one pixel for every so many rows of the frame."""
_LINE_WIDTH = 2
"""The width of a coloured outline, and of a line of the hatching."""
_BORDER_WIDTH = 4
"""The width of the black line under an outline."""
_HATCH_PITCH = 12
"""The distance between the lines of the hatching, along a row."""

_SEQUENCE_SIDE = 3
"""A sequence has so many frames across, and down."""
_LABEL_PLACE_PX = (8, 34)
"""Where each of them has its time."""


def mark_unjudged(pixels: Array, unjudged: dict[str, list[Array]]) -> Array:
    """Give a copy of the frame with each part outlined in its colour.

    It is hatched too, unless it is the moving element, which is worth seeing.
    """
    pixels = pixels.copy()
    unit_px = max(len(pixels) // _ROWS_PER_UNIT, 1)
    down, across = np.ogrid[: pixels.shape[0], : pixels.shape[1]]
    for name, outlines in unjudged.items():
        points = [each.round().astype(np.int32) for each in outlines]
        bgr = COLOURS[name][::-1]
        if name != "element":
            inside = cv2.fillPoly(np.zeros(pixels.shape[:2], np.uint8), points, (1,)) > 0
            on_hatch = (down + across) % (_HATCH_PITCH * unit_px) < _LINE_WIDTH * unit_px
            pixels[inside & on_hatch] = bgr
        cv2.polylines(pixels, points, True, _BLACK, _BORDER_WIDTH * unit_px)
        cv2.polylines(pixels, points, True, bgr, _LINE_WIDTH * unit_px)
    return pixels


def sequence_of(clip: Sequence[ClipFrame]) -> Array:
    """Lay out frames from all through a clip in rows, each with its time from the first."""
    tiles = []
    for index in np.linspace(0, len(clip) - 1, _SEQUENCE_SIDE**2).round().astype(int):
        tile = cv2.copyMakeBorder(clip[index].pixels, 2, 2, 2, 2, cv2.BORDER_CONSTANT)
        label = f"{clip[index].time_s - clip[0].time_s:.2f} s"
        size_px, _ = cv2.getTextSize(label, cv2.FONT_HERSHEY_SIMPLEX, 1, 2)
        left, bottom = _LABEL_PLACE_PX
        tile[: bottom + left, : size_px[0] + 2 * left] = 0
        cv2.putText(tile, label, _LABEL_PLACE_PX, cv2.FONT_HERSHEY_SIMPLEX, 1, (255, 255, 255), 2)
        tiles.append(tile)
    return np.vstack([np.hstack(list(row)) for row in np.split(np.array(tiles), _SEQUENCE_SIDE)])
