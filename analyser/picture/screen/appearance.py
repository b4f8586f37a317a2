"""What a moving element looks like: its size and colour, and where it cannot be seen."""

import cv2
import numpy as np

from analyser.core.signals import Array
from analyser.picture.screen.background import Background, colour_distance
from analyser.picture.screen.thresholds import ELEMENT

_CODES_TO_LIGHT = (np.arange(256) ** 2 / 255).astype(np.uint8)
"""By a gamma of 2, which is near enough to tell how two colours were mixed."""


class Appearance:
    """A moving element's colour and size, and where it may hide.

    They are learnt from the clean frames, which are `[frame, row, column, BGR]` in cells.
    """

    def __init__(self, frames: Array, background: Background) -> None:
        """Measure the element's colour, its box and its area, and mark where it may hide."""
        self._background = background
        masks = np.array([background.foreground(frame) for frame in frames])
        cores = np.array([cv2.erode(mask.astype(np.uint8), np.ones((3, 3))) > 0 for mask in masks])
        all_colours = frames[masks]
        core_colours = frames[cores]
        has_core = len(core_colours) > len(frames)
        self._colour = np.median(core_colours if has_core else all_colours, axis=0)
        self._colour_image = np.full(frames.shape[1:], self._colour, np.uint8)

        self.box_size = background.box_size(frames)
        """The rows and columns of a box that holds the element."""
        self.partly_hidden_at = self._find_camouflage()
        """The cells on which the element would not show whole."""
        self.may_hide_at = self.partly_hidden_at.copy()
        """The cells of `partly_hidden_at`, and any others on which the element might hide."""
        self.min_area_cells = 0.0
        """With less of its own colour the element is broken. This is 0 unless it is solid."""
        if self._is_solid(core_colours, all_colours):
            self.min_area_cells = ELEMENT.min_area_fraction * self._small_area(frames, masks)
        else:
            self._allow_for_unsure_shape()

    def _is_solid(self, core_colours: Array, all_colours: Array) -> bool:
        """Whether the element is thick and of one colour, as a box is and a hand is not."""
        if len(core_colours) <= ELEMENT.min_core_fraction * len(all_colours):
            return False
        distances_codes = np.abs(core_colours - self._colour).max(axis=1)
        return (distances_codes < ELEMENT.clear_change_codes).mean() > ELEMENT.min_uniform_fraction

    def _small_area(self, frames: Array, masks: Array) -> float:
        """Count the cells of its own colour that the element has in the poorer clean frames."""
        areas = []
        for frame, mask in zip(frames, masks, strict=True):
            areas.append((self._has_colour(frame) & mask).sum())
        return float(np.percentile(areas, ELEMENT.area_percentile))

    def _find_camouflage(self) -> Array:
        """Mark the background of the element's colour, and the borders by which it could leave."""
        camouflage = self._has_colour(self._background.codes, ELEMENT.camouflage_codes)
        rows, columns = camouflage.shape
        box_rows, box_columns = self.box_size
        if box_rows < ELEMENT.spanning_fraction * rows:
            camouflage[[0, -1]] = True
        if box_columns < ELEMENT.spanning_fraction * columns:
            camouflage[:, [0, -1]] = True
        return camouflage

    def _allow_for_unsure_shape(self) -> None:
        """Let an element that is not solid turn, and hide on anything light or dark."""
        codes = self._background.codes
        self.may_hide_at |= codes.min(axis=2) > ELEMENT.light_background_codes
        self.may_hide_at |= codes.max(axis=2) < ELEMENT.dark_background_codes
        if max(np.divide(self.box_size, codes.shape[:2])) < ELEMENT.max_turning_size_fraction:
            side = max(self.box_size)
            self.box_size = (side, side)

    def _has_colour(self, cells: Array, within_codes: int = ELEMENT.clear_change_codes) -> Array:
        """Mark the cells that have the element's colour."""
        return colour_distance(cells, self._colour_image) < within_codes

    def covered_cells(self, cells: Array) -> Array:
        """Mark where the element stood for over a third of the shutter time.

        That time may span two of its positions.
        """
        element_light = cv2.LUT(self._colour_image, _CODES_TO_LIGHT)
        frame_light = cv2.LUT(cells, _CODES_TO_LIGHT)
        background_light = cv2.LUT(self._background.codes, _CODES_TO_LIGHT)
        remaining = colour_distance(frame_light, element_light)
        whole = colour_distance(background_light, element_light)
        is_mostly_element = remaining < ELEMENT.max_uncovered_fraction * whole
        return np.asarray(self._has_colour(cells) | is_mostly_element)

    def count_foreign_cells(self, cells: Array, zone: Array) -> int:
        """Count the cells of a zone with neither its colour nor the background's, nor a mixture."""
        background = self._background.codes[zone].astype(np.float32)
        changes = cells[zone] - background
        to_element = self._colour.astype(np.float32) - background
        projections = (changes * to_element).sum(axis=1) / ((to_element**2).sum(axis=1) + 1)
        fractions = np.clip(projections, 0, ELEMENT.max_mixture_fraction)
        unexplained_codes = np.abs(changes - fractions[:, None] * to_element).max(axis=1)
        foreign = np.zeros(zone.shape, np.uint8)
        foreign[zone] = unexplained_codes > ELEMENT.foreign_colour_codes
        foreign &= self._background.change_codes(cells) > ELEMENT.clear_change_codes
        return cv2.countNonZero(cv2.erode(foreign, np.ones((2, 2), np.uint8)))
