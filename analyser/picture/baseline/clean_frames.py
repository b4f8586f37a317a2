"""The frames with RF off, laid on the screen's grid, and their mean."""

from collections.abc import Sequence
from dataclasses import dataclass

import cv2
import numpy as np

from analyser.core.errors import BenchError
from analyser.core.signals import Array
from analyser.picture.camera.response import CameraResponse
from analyser.picture.camera.room import Room
from analyser.picture.screen.element import Element, ElementTracker
from analyser.picture.screen.grid import STILL_POSE, Grid, shrink
from analyser.picture.screen.tracking import SMALL_FRAME_FACTOR, Anchor
from analyser.picture.thresholds import REFERENCE


@dataclass(frozen=True, slots=True, kw_only=True)
class SteadiedFrames:
    """The clean frames with the camera's shake taken out. A capture card has no anchor or room."""

    rectified: list[Array]
    room_gains: list[Array]
    """For each frame, the logarithm of the room's change in each colour."""
    anchor: Anchor | None = None
    room: Room | None = None
    shake_px: float = 0.0


def steady(reduced: Sequence[Array], grid: Grid, response: CameraResponse) -> SteadiedFrames:
    """Rectify the frames, each where its screen lies. Raises BenchError if they shake too much."""
    if grid.is_direct:
        return SteadiedFrames(
            rectified=[grid.rectify(each, STILL_POSE) for each in reduced],
            room_gains=[np.zeros(3)] * len(reduced),
        )
    anchor = Anchor(reduced[len(reduced) // 2], grid)
    thumbnails = [shrink(each, SMALL_FRAME_FACTOR) for each in reduced]
    poses = []
    pose = STILL_POSE
    for frame, thumbnail in zip(reduced, thumbnails, strict=True):
        pose = anchor.align(frame, thumbnail, pose)
        poses.append(pose)
    shake_px = max(map(anchor.shift_px, poses))
    if shake_px > anchor.max_shake_px:
        raise BenchError.of("picture.reference-shaken")
    room = Room(thumbnails, poses, grid, response)
    return SteadiedFrames(
        rectified=[grid.rectify(*each) for each in zip(reduced, poses, strict=True)],
        room_gains=[room.view(*each).gains for each in zip(thumbnails, poses, strict=True)],
        anchor=anchor,
        room=room,
        shake_px=shake_px,
    )


@dataclass(frozen=True, slots=True, kw_only=True)
class MeanPicture:
    """The clean picture's light, with any moving element left out."""

    light: Array
    element_zones: list[Array | None]
    """For each frame, where the moving element was."""
    counts: Array
    """For each pixel, the number of frames in which it was in view."""

    @property
    def is_known(self) -> Array:
        """Where the element left the picture in view often enough."""
        return self.counts >= min(REFERENCE.min_uncovered_frames, len(self.element_zones))

    @property
    def is_swept(self) -> Array:
        """Where the element has ever been."""
        return self.counts < len(self.element_zones)


def mean_picture(
    rectified: Sequence[Array], element: Element | None, response: CameraResponse
) -> MeanPicture:
    """Average the frames' light. Behind an element that never moved off, it is a guess."""
    zones: list[Array | None] = [None] * len(rectified)
    if element:
        tracker = ElementTracker(element)
        zones = [tracker.follow(frame).zone for frame in rectified]
    shape = rectified[0].shape
    in_view = [np.ones(shape[:2], bool) if zone is None else ~zone for zone in zones]
    counts = np.sum(in_view, axis=0)
    light: Array = np.zeros(shape, np.float32)
    for frame, where in zip(rectified, in_view, strict=True):
        cv2.accumulate(cv2.LUT(frame, response.table), light, where.view(np.uint8))
    light /= np.maximum(counts, 1)[..., None]
    mean = MeanPicture(light=light, element_zones=zones, counts=counts)
    if element:
        behind: Array = cv2.resize(element.background.codes, counts.shape[::-1])
        unknown = ~mean.is_known
        light[unknown] = response.table[behind[unknown]]
    return mean
