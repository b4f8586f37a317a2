"""The frames with RF off, laid on the screen's grid, and their mean."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass

import cv2
import numpy as np

from analyser.core.errors import BenchError
from analyser.core.signals import Array, Frame
from analyser.picture.camera.response import CameraResponse
from analyser.picture.camera.room import Room
from analyser.picture.motion.learning import Motion, Shot
from analyser.picture.screen.background import colour_distance
from analyser.picture.screen.element import CELL_PX, ElementTracker
from analyser.picture.screen.grid import STILL_POSE, Grid, shrink
from analyser.picture.screen.thresholds import ELEMENT
from analyser.picture.screen.tracking import SMALL_FRAME_FACTOR, Anchor
from analyser.picture.thresholds import MOTION, REFERENCE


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
    thumbnails = [shrink(each, SMALL_FRAME_FACTOR) for each in reduced]
    anchor = Anchor(reduced[len(reduced) // 2], grid, _moving_areas(thumbnails))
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


def _moving_areas(thumbnails: Sequence[Array]) -> Array:
    """Mark where the picture moves, with a margin. An edge that is only shaken is too thin."""
    range_codes = colour_distance(np.maximum.reduce(thumbnails), np.minimum.reduce(thumbnails))
    square = np.ones((MOTION.min_area_px, MOTION.min_area_px), np.uint8)
    has_changed = (range_codes > ELEMENT.clear_change_codes).view(np.uint8)
    return np.asarray(cv2.dilate(cv2.erode(has_changed, square), square, iterations=2) > 0)


def shots_of(frames: Iterable[Frame], grid: Grid, anchor: Anchor | None) -> Iterator[Shot]:
    """Lay further clean frames on the grid, one at a time, and give them in cells."""
    pose = STILL_POSE
    for frame in frames:
        reduced = grid.reduce(frame.pixels)
        if anchor:
            pose = anchor.align(reduced, shrink(reduced, SMALL_FRAME_FACTOR), pose)
        yield Shot(shrink(grid.rectify(reduced, pose), CELL_PX), frame.time_s)


@dataclass(frozen=True, slots=True, kw_only=True)
class MeanPicture:
    """The clean picture's light, with whatever moves left out."""

    light: Array
    element_zones: list[Array | None]
    """For each frame, where the picture moved."""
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
    rectified: Sequence[Array], motion: Motion, response: CameraResponse
) -> MeanPicture:
    """Average the frames' light. Behind an element that never moved off, it is a guess."""
    element = motion.element
    zones = [motion.zone] * len(rectified)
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
    elif motion.area is not None:  # the viewer adapts to the mean of what moves
        unknown = ~mean.is_known
        light[unknown] = sum(response.table[each[unknown]] for each in rectified) / len(rectified)
    return mean
