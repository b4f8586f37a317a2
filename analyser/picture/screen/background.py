"""The picture behind a moving element, and what differs from it.

Images here are in *cells*: the upright grid at half its resolution, as 8-bit BGR.
"""

import cv2
import numpy as np

from analyser.core.signals import Array
from analyser.picture.screen.thresholds import ELEMENT


class Background:
    """The picture without the element. Nothing counts as a change outside the `judged` cells."""

    def __init__(self, codes: Array, judged: Array) -> None:
        """Work out how far each cell may change through a shake of the camera."""
        self.codes = codes
        neighbours = np.ones((3, 3), np.uint8)
        edge_codes = colour_distance(cv2.erode(codes, neighbours), cv2.dilate(codes, neighbours))
        shake_codes = edge_codes // ELEMENT.edge_tolerance_divisor
        self._tolerance_codes = np.where(judged, shake_codes, 255).astype(np.uint8)

    def change_codes(self, cells: Array) -> Array:
        """How far each cell of a frame is from the background, beyond what a shake explains."""
        return cv2.subtract(colour_distance(cells, self.codes), self._tolerance_codes)

    def foreground(self, cells: Array) -> Array:
        """Mark the cells of a frame that have clearly changed, without the specks of noise."""
        is_changed = self.change_codes(cells) > ELEMENT.clear_change_codes
        window = (ELEMENT.speck_window_cells, ELEMENT.speck_window_cells)
        changed_fraction = cv2.blur(is_changed.astype(np.float32), window)
        return is_changed & (changed_fraction > ELEMENT.max_speck_fraction)

    def box_size(self, frames: Array) -> tuple[int, int]:
        """The rows and columns of a box that would hold the foreground of any of these frames."""
        masks = [self.foreground(frame) for frame in frames]
        rows = max(_wrapped_extent(np.asarray(mask.any(axis=1))) for mask in masks)
        columns = max(_wrapped_extent(np.asarray(mask.any(axis=0))) for mask in masks)
        return rows, columns

    def box_area(self, frames: Array) -> int:
        """The number of cells in that box."""
        rows, columns = self.box_size(frames)
        return rows * columns


def learn_background(frames: Array, judged: Array) -> Background | None:
    """Find the picture behind whatever moves in the clean frames. None if nothing does."""
    median = Background(np.sort(frames, axis=0, kind="stable")[len(frames) // 2], judged)
    swept = np.any([median.foreground(frame) for frame in frames], axis=0)
    if swept.sum() < ELEMENT.min_swept_cells:
        return None
    if swept.mean() >= ELEMENT.max_area_fraction:
        return median
    inpainted = Background(_inpaint(frames, median.codes, swept), judged)
    if inpainted.box_area(frames) * ELEMENT.inpainted_box_penalty < median.box_area(frames):
        return inpainted
    return median


def colour_distance(one: Array, other: Array) -> Array:
    """For each cell of two 8-bit images, the greatest difference in any of the three channels."""
    blue, green, red = cv2.split(cv2.absdiff(one, other))
    return cv2.max(cv2.max(blue, green), red)


def _wrapped_extent(marked: Array) -> int:
    """The shortest run that holds every mark, since an element may leave by one side and wrap."""
    indices = np.flatnonzero(marked)
    if not len(indices):
        return 0
    gaps = np.diff(indices, append=indices[0] + len(marked))
    return int(len(marked) + 1 - gaps.max())


def _inpaint(frames: Array, median: Array, swept: Array) -> Array:
    """Estimate the background of an element so slow that it is part of the frames' median.

    Each cell that it swept takes, of all its colours, the one that best continues its surroundings.
    """
    hull = np.zeros(swept.shape, np.uint8)
    cv2.fillConvexPoly(hull, cv2.convexHull(cv2.findNonZero(swept.astype(np.uint8))), (1,))
    window = np.ones((ELEMENT.inpaint_window_cells, ELEMENT.inpaint_window_cells))
    unknown = cv2.dilate(hull, window)
    guess = cv2.inpaint(median, unknown, ELEMENT.inpaint_radius_cells, cv2.INPAINT_NS)
    distances = np.array([colour_distance(frame, guess) for frame in frames])
    nearest_frame = distances.argmin(axis=0)
    nearest = np.take_along_axis(frames, nearest_frame[None, ..., None], axis=0)[0]
    unswept = np.where(hull[..., None], guess, median)
    return np.where(swept[..., None], nearest, unswept)
