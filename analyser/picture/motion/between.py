"""Recognises a moving thing that stands between two of the places at which it was learnt.

A screen may show more pictures than the camera takes, and a path need not repeat to the pixel.
"""

import cv2
import numpy as np

from analyser.core.signals import Array
from analyser.picture.thresholds import LOOP

_REACH = LOOP.max_between_cells


def moved_to_fit(learnt: Array, seen: Array, is_moving: Array, is_damaged: Array) -> Array:
    """Give the `learnt` frame, with each thing that seems damaged moved to where it is `seen`.

    A thing is a connected group of moving cells. It is moved only as a whole, and only if that
    takes away most of its error. So a part that was left behind, or added, still shows.
    """
    _, labels, statistics, _ = cv2.connectedComponentsWithStats(is_moving.view(np.uint8))
    padded = cv2.copyMakeBorder(learnt, *(_REACH,) * 4, cv2.BORDER_REPLICATE)
    moved = learnt.copy()
    for label in np.unique(labels[is_damaged & is_moving]):
        left, top, width, height = statistics[label, :4].tolist()
        box = np.s_[top : top + height, left : left + width]
        around = padded[top : top + height + 2 * _REACH, left : left + width + 2 * _REACH]
        is_thing = labels[box] == label
        errors = cv2.matchTemplate(around, seen[box], cv2.TM_SQDIFF, mask=is_thing.view(np.uint8))
        if errors.min() < LOOP.max_between_error_fraction * errors[_REACH, _REACH]:
            across, down = _least_place(errors)
            middle = (across + (width - 1) / 2, down + (height - 1) / 2)
            moved[box][is_thing] = cv2.getRectSubPix(around, (width, height), middle)[is_thing]
    return moved


def with_loose_edges(learnt: Array, seen: Array, is_moving: Array) -> Array:
    """Give the `learnt` frame, with its moving edges slipped towards what is `seen`."""
    square = np.ones((2 * LOOP.element_slack_cells + 1,) * 2, np.uint8)
    nearest = np.clip(seen, cv2.erode(learnt, square), cv2.dilate(learnt, square))
    is_loose = cv2.dilate(is_moving.view(np.uint8), square) > 0
    return np.asarray(np.where(is_loose[..., None], nearest, learnt))


def _least_place(errors: Array) -> tuple[float, float]:
    """Find the least error, across and down, to a fraction of a cell."""
    _, _, (column, row), _ = cv2.minMaxLoc(errors)
    return _vertex(errors[row], column), _vertex(errors[:, column], row)


def _vertex(errors: Array, index: int) -> float:
    """Place the least of these errors, which rise in straight lines from it, as an edge's do."""
    if index in (0, len(errors) - 1):
        return index
    before, least, after = errors[index - 1 : index + 2].tolist()
    return float(index + (before - after) / (2 * (max(before, after) - least) + 1))
