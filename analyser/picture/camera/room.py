"""Watches the room, which is all that the camera sees around the screen.

The room changes with the camera, and not with the EUT.
"""

from dataclasses import dataclass

import cv2
import numpy as np

from analyser.core.signals import Array
from analyser.picture import kernels
from analyser.picture.camera.colour import chroma_of, is_monochrome
from analyser.picture.camera.response import GREEN, CameraResponse
from analyser.picture.screen.grid import Grid, shrink
from analyser.picture.screen.tracking import SMALL_FRAME_FACTOR, screen_mask
from analyser.picture.thresholds import COLOUR, ROOM

_PATCH_PX = 4
"""The side of a patch, in pixels of the thumbnail."""
_WHOLE_PATCH = 0.99
"""A mask's mean over a patch is higher only if it holds every pixel."""
_QUARTERS = 4
"""One patch in so many is left out at each end, which gives the mean of the middle half."""
_PLAIN_GAMMA = 2.2
"""Light goes roughly as the code to this power."""


@dataclass(frozen=True, slots=True)
class RoomView:
    """The room as one frame shows it."""

    gains: Array
    """The logarithm of each channel's change of brightness; zero if the room is too dark."""
    codes: Array
    """The frame's thumbnail, with the camera's shake taken out."""


class Room:
    """The surroundings in the clean frames, which are given as thumbnails with their poses."""

    def __init__(
        self, thumbnails: list[Array], poses: list[Array], grid: Grid, response: CameraResponse
    ) -> None:
        """Choose the patches that are steady, and lit well enough to show the exposure."""
        self._table = response.table
        steadied = [_steadied(*each) for each in zip(thumbnails, poses, strict=True)]
        views = np.array(steadied, np.float32)
        mean_codes = views.mean(axis=0)
        self._chroma_codes = chroma_of(mean_codes)
        self._green_codes = mean_codes[..., GREEN].copy()

        screen = screen_mask(grid, mean_codes.shape, SMALL_FRAME_FACTOR, 1.0).astype(np.uint8)
        distance_px = cv2.distanceTransform(1 - screen, cv2.DIST_L2, 3)
        max_range = ROOM.steady_range_codes + ROOM.steady_range_fraction * mean_codes.max(axis=2)
        is_steady = np.ptp(views, axis=0).max(axis=2) < max_range
        self._outside = (distance_px > ROOM.min_distance_px) & is_steady
        self._rim = self._outside & (distance_px < ROOM.rim_distance_px)

        patch_codes = shrink(mean_codes, _PATCH_PX)
        brightness = patch_codes.mean(axis=2)
        is_usable = shrink(self._outside.astype(np.float32), _PATCH_PX) > _WHOLE_PATCH
        is_usable &= patch_codes.min(axis=2) > ROOM.darkest_codes / 2
        is_usable &= patch_codes.max(axis=2) < ROOM.brightest_codes
        is_usable &= brightness > ROOM.darkest_codes
        self.level_codes: float | None = None
        """How bright the part that shows the exposure is; None if there is no such part."""
        if is_usable.sum() >= ROOM.min_patches:
            bright_codes = np.percentile(brightness[is_usable], ROOM.bright_percentile)
            is_usable &= brightness >= ROOM.min_bright_fraction * bright_codes
            self.level_codes = float(np.median(brightness[is_usable]))
        self._patches = np.ascontiguousarray(np.argwhere(is_usable))
        self._patch_light = shrink(response.linear(mean_codes), _PATCH_PX)[is_usable].T.copy()

    def view(self, thumbnail: Array, pose: Array) -> RoomView:
        """Measure the room in one frame.

        The patches that have changed most and least are left out, for someone may be walking by.
        """
        codes = _steadied(thumbnail, pose)
        if self.level_codes is None:
            return RoomView(np.zeros(3), codes)
        light = kernels.patch_light(codes, self._table, self._patches, _PATCH_PX)
        patch_gains = np.sort(np.log((light + 1e-6) / self._patch_light))
        count = patch_gains.shape[1]
        quarter = count // _QUARTERS
        return RoomView(patch_gains[:, quarter : count - quarter].mean(axis=1), codes)

    def has_lost_colour(self, view: RoomView) -> bool:
        """Whether the whole view is monochrome, and the room has not kept its colour either."""
        if not self._outside.any():
            return False
        learnt = self._chroma_codes[self._outside]
        learnt_codes = float(np.sqrt(np.mean(learnt**2)))
        if learnt_codes < COLOUR.min_room_codes:
            return False
        change_codes = np.sqrt(np.mean((chroma_of(view.codes[self._outside]) - learnt) ** 2))
        has_changed = change_codes > COLOUR.room_change_fraction * learnt_codes
        return bool(has_changed and is_monochrome(view.codes))

    def differs(self, view: RoomView) -> bool:
        """Whether the view no longer shows the same room, even at another exposure."""
        expected = self._green_codes * np.float32(np.exp(view.gains[GREEN] / _PLAIN_GAMMA))
        green = cv2.extractChannel(view.codes, GREEN).astype(np.float32)
        tolerance = ROOM.changed_codes + ROOM.changed_level_fraction * np.maximum(green, expected)
        changed = np.abs(green - np.minimum(expected, 255)) > tolerance
        if _covers_more_than(changed, self._outside, ROOM.max_changed_room_fraction):
            return True
        return _covers_more_than(changed, self._rim, ROOM.max_changed_rim_fraction)


def _covers_more_than(changed: Array, region: Array, fraction: float) -> bool:
    """Whether the changed pixels exceed this fraction of a region, by more than a few."""
    max_pixels = fraction * np.count_nonzero(region) + ROOM.spare_changed_pixels
    return bool(np.count_nonzero(changed & region) > max_pixels)


def _steadied(thumbnail: Array, pose: Array) -> Array:
    """Move a thumbnail back to where the clean picture lies."""
    if not pose.any():
        return thumbnail
    return cv2.warpAffine(
        thumbnail,
        pose * (1, 1, 1 / SMALL_FRAME_FACTOR) + np.eye(2, 3),
        thumbnail.shape[1::-1],
        flags=cv2.INTER_LINEAR | cv2.WARP_INVERSE_MAP,
        borderMode=cv2.BORDER_REPLICATE,
    )
