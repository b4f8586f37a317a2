"""Compares a frame with the same phase of a loop, and gives what the loop cannot explain.

A camera is never in step with the screen. Its frame is a mixture of neighbouring pictures, in
proportions that change down the frame. So that mixture is fitted, and what is left is held to a
tolerance. This finds blocks, smears and stale parts. It does not find a faint pattern.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from enum import Enum, auto

import cv2
import numpy as np

from analyser.core.signals import Array
from analyser.picture.camera.response import CameraResponse
from analyser.picture.motion.between import moved_to_fit, with_loose_edges
from analyser.picture.screen.background import colour_distance
from analyser.picture.thresholds import LOOP, MOTION
from analyser.picture.thresholds.motion import Tolerance

_NEIGHBOURS = np.ones((3, 3), np.uint8)
_SPREAD = np.ones((LOOP.spread_cells, LOOP.spread_cells), np.uint8)
_PATH = np.ones((MOTION.closing_cells, MOTION.closing_cells), np.uint8)
_TINY = 1e-9


class Slack(Enum):
    """How far a clean frame's moving things may be from where the loop has them."""

    NONE = auto()
    """The baseline repeated code for code, as only a digital source's own pictures do."""
    WHOLE_THINGS = auto()
    """Each may stand between two of its learnt places."""
    ELEMENT = auto()
    """The one element may also be blurred there, or turn round a little later."""


@dataclass(frozen=True, slots=True)
class Damage:
    """What a frame has that the loop does not."""

    change: Array
    """In the camera's linear BGR, for every cell. It is 0 where there is no damage."""


class DamageFinder:
    """Compares the frames of one camera."""

    def __init__(self, response: CameraResponse, tolerance: Tolerance) -> None:
        self._response = response
        self._tolerance = tolerance

    def find(
        self, cells: Array, near: Sequence[Array], area: Array, factor: float, *, slack: Slack
    ) -> Damage | None:
        """Compare an area of a frame with the loop's frames `near` it, the nearest first.

        `factor` widens the tolerance.
        """
        if not area.any():
            return None
        left, top, width, height = cv2.boundingRect(area.view(np.uint8))
        box = np.s_[top : top + height, left : left + width]
        seen = cells[box]
        near = [each[box] for each in near]
        motion_codes = colour_distance(np.maximum.reduce(near), np.minimum.reduce(near))
        expected = near[0]
        error_fractions: Array = np.zeros((len(seen), 1), np.float32)
        if slack is not Slack.NONE:  # a decoder mixes no pictures, unless it has lost a part of one
            expected, error_fractions = self._expected(seen, near, motion_codes)
        limits_codes = factor * self._limits_codes(expected, motion_codes, error_fractions)
        is_over = (colour_distance(seen, expected) > limits_codes) & area[box]
        is_damaged = _without_specks(is_over)
        if is_damaged is not None and slack is not Slack.NONE:
            is_moving = cv2.dilate(motion_codes, _SPREAD) > LOOP.moving_codes
            moved = moved_to_fit(near[0], seen, is_moving, is_damaged)
            is_over &= colour_distance(seen, moved) > limits_codes
            if slack is Slack.ELEMENT:
                loose = with_loose_edges(expected, seen, is_moving)
                is_over &= colour_distance(seen, loose) > limits_codes
            is_damaged = _without_specks(is_over)
        seen_light, expected_light = (cv2.LUT(e, self._response.table) for e in (seen, expected))
        if is_damaged is not None:
            found = (seen_light - expected_light) * is_damaged[..., None]
        elif (found := _dimming_or_tint(seen_light, expected_light, area[box])) is None:
            return None
        change = np.zeros(cells.shape, np.float32)
        change[box] = found
        return Damage(change)

    def _expected(
        self, seen: Array, near: Sequence[Array], motion_codes: Array
    ) -> tuple[Array, Array]:
        """Give the likeliest clean frame, and how poorly it fits each row's moving cells.

        Damage draws a fitted mixture towards itself. So a strip keeps the nearest frame, unless the
        mixture fits most of its moving cells better.
        """
        expected = near[0].copy()
        error_fractions = np.zeros((len(seen), 1), np.float32)
        for top in range(0, len(seen), LOOP.strip_cells):
            strip = np.s_[top : top + LOOP.strip_cells]
            motion = motion_codes[strip]
            error = _error_fraction(seen[strip], expected[strip], motion)
            if LOOP.error_factor * error > self._tolerance.min_motion_fraction:
                mixture = self._mixture(seen[strip], [each[strip] for each in near])
                mixture_error = _error_fraction(seen[strip], mixture, motion)
                if mixture_error < error:
                    expected[strip] = mixture
                    error = mixture_error
            error_fractions[strip] = error
        return expected, error_fractions

    def _mixture(self, seen: Array, near: Sequence[Array]) -> Array:
        """Fit the frames' light to what was seen, with weights that add up to 1. Gives codes."""
        table = self._response.table
        nearest, *others = (cv2.LUT(each, table).ravel() for each in near)
        steps = np.array(others) - nearest
        products = steps @ steps.T
        products += (LOOP.ridge * products.trace() + _TINY) * np.eye(len(steps))
        weights = np.linalg.solve(products, steps @ (cv2.LUT(seen, table).ravel() - nearest))
        codes = self._response.codes(nearest + weights @ steps)
        return (codes + 0.5).astype(np.uint8).reshape(seen.shape)

    def _limits_codes(self, expected: Array, motion_codes: Array, error_fractions: Array) -> Array:
        """Give the most by which each cell of a clean frame may differ from what is expected."""
        tolerance = self._tolerance
        edge_codes = colour_distance(
            cv2.erode(expected, _NEIGHBOURS), cv2.dilate(expected, _NEIGHBOURS)
        )
        near_motion_codes = cv2.dilate(motion_codes, _SPREAD)
        # A picture that the baseline never caught has its moving things between their known places.
        on_path_codes = cv2.morphologyEx(near_motion_codes, cv2.MORPH_CLOSE, _PATH)
        misfit = np.minimum(LOOP.error_factor * cv2.dilate(error_fractions, _SPREAD), 1)
        by_motion = np.maximum(
            np.float32(tolerance.min_motion_fraction) * near_motion_codes, misfit * on_path_codes
        )
        by_level = np.float32(tolerance.level_fraction) * np.maximum.reduce(cv2.split(expected))
        by_edges = np.float32(tolerance.edge_fraction) * edge_codes
        return np.asarray(tolerance.noise_codes + by_level + by_edges + by_motion)


def _dimming_or_tint(seen: Array, expected: Array, area: Array) -> Array | None:
    """Give the change of light, if the area as a whole has a plainly other brightness or colour.

    No one cell need show that, but the mean does not depend on just where the moving things are.
    """
    mask = np.ascontiguousarray(area).view(np.uint8)
    seen_mean, expected_mean = (np.array(cv2.mean(each, mask)[:3]) for each in (seen, expected))
    fractions = (seen_mean - expected_mean) / (expected_mean + LOOP.dark_light)
    if np.abs(fractions).max() <= LOOP.max_light_change:
        return None
    return np.asarray(expected * fractions * area[..., None], np.float32)


def _error_fraction(seen: Array, expected: Array, motion_codes: Array) -> float:
    """Give a usual error of the moving cells, as a fraction of how far they move."""
    is_moving = motion_codes > LOOP.moving_codes
    if not is_moving.any():
        return 0.0
    fractions = colour_distance(seen, expected)[is_moving] / motion_codes[is_moving]
    rank = int(LOOP.error_percentile / 100 * len(fractions))
    return float(np.partition(fractions, rank)[rank])


def _without_specks(is_over: Array) -> Array | None:
    """Keep the large groups of marked cells, with the cells around them. None if there are none."""
    if np.count_nonzero(is_over) < LOOP.min_damage_cells:
        return None
    _, labels, statistics, _ = cv2.connectedComponentsWithStats(is_over.view(np.uint8))
    is_large = statistics[:, cv2.CC_STAT_AREA] >= LOOP.min_damage_cells
    is_large[0] = False  # that is all the rest
    if not is_large.any():
        return None
    return np.asarray(
        cv2.dilate(is_large[np.asarray(labels, np.intp)].view(np.uint8), _NEIGHBOURS) > 0
    )
