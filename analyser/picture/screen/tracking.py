"""Follows the camera's shake, and does not follow a picture that moves inside its screen.

The shake is a *pose*: a small affine movement of the reduced frame (see `grid.STILL_POSE`). It is
found from edges in three regions: the room, the screen's rim, and the picture.
"""

from collections.abc import Sequence
from typing import NamedTuple

import cv2
import numpy as np

from analyser.core.signals import Array
from analyser.picture.screen.edge_points import EdgePoints
from analyser.picture.screen.geometry import UNIT_CORNERS
from analyser.picture.screen.grid import STILL_POSE, Grid, shrink
from analyser.picture.screen.thresholds import SHAKE

SMALL_FRAME_FACTOR = 4
"""The coarse search, and the room, use a *small* frame: the reduced one, shrunk by this factor."""

_ROOM, _RIM, _PICTURE = range(3)
_ALL_REGIONS = (_ROOM, _RIM, _PICTURE)
_COARSE_BLUR_TAPS = (7, 7)
_OUTLINE_POINTS_PER_SIDE = 9
"""A mask's outline has so many points on each side of the screen, which may be bowed."""


class _Alignment(NamedTuple):
    """The result of stepping towards the pose of a frame."""

    pose: Array
    last_step_px: float
    misfits: list[Array]
    """Of the points in each region that was used, before the last step."""


class Anchor:
    """One clean frame, to which all others are aligned."""

    def __init__(self, reduced: Array, grid: Grid, moving: Array) -> None:
        """Choose the edge points of each region, at both sizes, and set the limit of a shake.

        `moving` marks the pixels of the small frame at which the picture itself moves.
        """
        corners = np.column_stack(grid.to_reduced(*UNIT_CORNERS.T))
        self._corners = np.column_stack((corners, np.ones(len(corners))))
        by_height_px = SHAKE.max_shake_heights * grid.screen.size_px[1] / grid.factor
        self.max_shake_px = max(SHAKE.max_shake_px, by_height_px)
        """The greatest shift that is still a shake, in pixels of the reduced frame."""
        small = shrink(reduced, SMALL_FRAME_FACTOR)
        self._fine = _points_by_region(reduced, grid, 1, corners, moving)
        self._coarse = _points_by_region(
            _blur_for_search(small), grid, SMALL_FRAME_FACTOR, corners, moving
        )
        self.is_fixed_to_room = self._fine[_ROOM].count >= SHAKE.min_room_points
        """The room has edges enough to fix the pose. Otherwise the screen's rim must do."""
        screen = screen_mask(grid, moving.shape, SMALL_FRAME_FACTOR, 1.0)
        mostly_moves = moving[screen].mean() > SHAKE.max_moving_fraction
        self._has_no_hold = bool(mostly_moves and not self.is_fixed_to_room)
        """No edge can be relied on, so the camera is taken to stand still."""
        self._thumbnail = _thumbnail(small)

    def is_displaced(self, small: Array) -> bool:
        """Whether a small frame is the clean one, moved as a whole, further than shake goes."""
        if self._has_no_hold:
            return False
        thumbnail = _thumbnail(small)
        margin = min(thumbnail.shape[:2]) // SHAKE.max_displacement_divisor
        padded = cv2.copyMakeBorder(thumbnail, margin, margin, margin, margin, cv2.BORDER_REPLICATE)
        errors = cv2.matchTemplate(padded, self._thumbnail, cv2.TM_SQDIFF)
        _, _, best_position, _ = cv2.minMaxLoc(errors)
        shift_px = SMALL_FRAME_FACTOR * np.hypot(*np.subtract(best_position, margin))
        is_far = shift_px >= self.max_shake_px - SMALL_FRAME_FACTOR / 2
        is_explained = errors.min() < SHAKE.displaced_error_fraction * errors[margin, margin]
        return bool(is_far and is_explained)

    def shift_px(self, pose: Array) -> float:
        """The furthest that a pose moves any corner of the screen, in the reduced frame."""
        return float(np.hypot(*(pose @ self._corners.T)).max())

    def align(self, reduced: Array, small: Array, before: Array) -> Array:
        """Find the pose of a frame, starting from the one `before`, which is kept in doubt."""
        if self._has_no_hold:
            return STILL_POSE
        alignment = self._iterate(self._fine, reduced, before, max_steps=1)
        has_moved = alignment.last_step_px > SHAKE.search_above_step_px
        if has_moved or max(each.mean() for each in alignment.misfits) > SHAKE.search_above_misfit:
            alignment = self._search(_ALL_REGIONS, reduced, small, before)

        # The bars may have slipped while the room, or failing that the rim, stood still.
        fixed_region = _ROOM if self.is_fixed_to_room else _RIM
        pose = alignment.pose
        fixed_misfits = alignment.misfits[fixed_region]
        if (fixed_misfits > SHAKE.outlier_misfit).mean() > SHAKE.max_outlier_fraction:
            alone = self._search([fixed_region], reduced, small, before)
            if _fits_clearly_better(alone.misfits[0], fixed_misfits):
                pose = alone.pose
                fixed_misfits = alone.misfits[0]

        if self._is_lost(fixed_misfits, alignment.misfits[_PICTURE]):
            return before
        shift_px = self.shift_px(pose)
        if not self.is_fixed_to_room and shift_px > self.max_shake_px:
            return before  # that may be the picture itself; `is_displaced` looks into it
        return pose if shift_px > SHAKE.dead_band_px else STILL_POSE

    def _is_lost(self, fixed_misfits: Array, picture_misfits: Array) -> bool:
        """Whether the picture is broken, and nothing else is left to hold on to."""
        limit = SHAKE.lost_room_misfit if self.is_fixed_to_room else SHAKE.lost_rim_misfit
        return fixed_misfits.mean() > limit and picture_misfits.mean() > SHAKE.lost_picture_misfit

    def _search(
        self, regions: Sequence[int], reduced: Array, small: Array, start: Array
    ) -> _Alignment:
        """Align these regions, first on the small frame and then on the reduced one."""
        coarse = [self._coarse[region] for region in regions]
        fine = [self._fine[region] for region in regions]
        rough = self._iterate(coarse, _blur_for_search(small), start, SHAKE.max_coarse_steps)
        return self._iterate(fine, reduced, rough.pose, SHAKE.max_fine_steps)

    def _iterate(
        self, regions: list[EdgePoints], image: Array, pose: Array, max_steps: int
    ) -> _Alignment:
        """Step from this pose until it has converged. No step is longer than a shake."""
        for _ in range(max_steps):
            fits = [points.fit(image, pose) for points in regions]
            step = regions[0].solve(np.sum([fit.equations for fit in fits], axis=0))
            step_px = self.shift_px(step)
            pose = pose + step * min(1.0, self.max_shake_px / max(step_px, 1e-9))
            if step_px < SHAKE.converged_px:
                break
        return _Alignment(pose, step_px, [fit.misfits for fit in fits])


def screen_mask(grid: Grid, shape: tuple[int, ...], scale: int, reach: float) -> Array:
    """Mark the pixels that see the screen, out to ±`reach` in picture coordinates.

    The mask has this `shape`, and is for the reduced frame made smaller by `scale`.
    """
    side = np.linspace(-reach, reach, _OUTLINE_POINTS_PER_SIDE)
    edge = np.full(_OUTLINE_POINTS_PER_SIDE, reach)
    x = np.concatenate((side, edge, -side, -edge))
    y = np.concatenate((-edge, side, edge, -side))
    outline = (np.column_stack(grid.to_reduced(x, y)) + 0.5) / scale - 0.5
    mask = np.zeros(shape[:2], np.uint8)
    cv2.fillPoly(mask, [outline.round().astype(np.int32)], (1,))
    return mask > 0


def _points_by_region(
    image: Array, grid: Grid, scale: int, corners: Array, moving: Array
) -> list[EdgePoints]:
    """Choose the edge points of the room, of the screen's rim and of the picture."""
    picture = screen_mask(grid, image.shape, scale, SHAKE.picture_extent)
    screen = screen_mask(grid, image.shape, scale, 1.0)
    distance_px = cv2.distanceTransform((~screen).astype(np.uint8), cv2.DIST_L2, 3)
    is_near_screen = distance_px < SHAKE.rim_px + SHAKE.rim_full_size_px / scale
    room = ~is_near_screen
    rim = is_near_screen & ~picture
    still = cv2.resize(moving.view(np.uint8), image.shape[1::-1]) == 0
    regions = (room, rim & still, picture & still)
    return [EdgePoints(image, region, scale, corners) for region in regions]


def _fits_clearly_better(new_misfits: Array, old_misfits: Array) -> bool:
    """Whether the new pose clearly improves many more points than it clearly worsens."""
    improved = (old_misfits - new_misfits > SHAKE.clear_misfit_difference).sum()
    worsened = (new_misfits - old_misfits > SHAKE.clear_misfit_difference).sum()
    return improved > SHAKE.better_points_ratio * worsened + SHAKE.better_points_margin


def _thumbnail(small: Array) -> Array:
    """Blur a small frame, for the search for a displacement."""
    return cv2.GaussianBlur(small.astype(np.float32), (0, 0), SHAKE.thumbnail_blur_px)


def _blur_for_search(small: Array) -> Array:
    return cv2.GaussianBlur(small, _COARSE_BLUR_TAPS, SHAKE.coarse_blur_px)
