"""The viewer's memory: the readings of the last quarter of a second, as one."""

import math
from collections import deque
from dataclasses import dataclass
from statistics import median
from typing import NamedTuple

import cv2
import numpy as np

from analyser.core.signals import Array
from analyser.picture.baseline.corrections import UnprovedCorrections
from analyser.picture.baseline.reference import PictureReference
from analyser.picture.judging.meter import MAXIMUM, MEASURED, FrameReading
from analyser.picture.thresholds import DETECTION_LIMITS, METER
from analyser.picture.viewer.sensitivity import MEMORY_S


@dataclass(frozen=True, slots=True, kw_only=True)
class Impression:
    """What the viewer has of the last frames. Each JND is on the laboratory's scale."""

    jnd: float
    max_jnd: float
    """What that may stand for, given what the camera loses or may be hiding."""
    unproved: UnprovedCorrections
    """The parts of that which were put down to the camera without proof."""
    cells: Array
    """The viewer's energy in each cell."""
    is_moving_pattern: bool
    """The fault is plainly a pattern, and moves."""
    filled_fraction: float
    """The fraction of the viewer's memory that frames have filled so far."""


class _Remembered(NamedTuple):
    """A frame's reading, and how long the frame stood for."""

    reading: FrameReading
    span_s: float


class ViewerMemory:
    """Averages the frames' energy over MEMORY_S. `scale` is that of `PictureOptions`."""

    def __init__(self, reference: PictureReference, scale: float) -> None:
        self._pooling = reference.contrasts.pooling
        self._gains = reference.proved_gains
        self._has_proof = reference.proof is not None
        self._scale = scale
        discount = DETECTION_LIMITS.dark_room_discount if reference.hides_dimming else 1.0
        self._unproved_weights = np.array(UnprovedCorrections(discount, discount, discount, 1.0))
        self._recent: deque[_Remembered] = deque()
        self._elapsed_s = 0.0

    def add(self, reading: FrameReading, span_s: float) -> Impression:
        """Take in a frame that lasts `span_s`, and give the impression that it leaves.

        If the fault has a shape that the proof clip measured, the camera's loss of it is undone.
        """
        self._recent.append(_Remembered(reading, span_s))
        self._elapsed_s += span_s
        self._forget_old()
        readings = [each.reading for each in self._recent]
        spans_s = [each.span_s for each in self._recent]
        weights = np.array(spans_s, np.float32) / np.float32(sum(spans_s))
        mean_cells = _weighted_cells(readings, weights)
        cells = mean_cells[MEASURED]
        jnd = self._pooling.jnd(cells)
        max_jnd = self._pooling.jnd(mean_cells[MAXIMUM])

        shapes = [each.shape for each in readings if each.shape]
        has_shape = jnd > 0 and len(shapes) > len(readings) / METER.shaped_one_frame_in
        if has_shape and self._gains and (gain := self._gains.gain(jnd, shapes)):
            cells = cells / gain**2
            jnd = jnd / gain
            if self._has_proof:
                max_jnd = jnd
        unproved_jnd = np.sqrt(weights @ np.square([each.unproved for each in readings]))
        return Impression(
            jnd=self._scale * jnd,
            max_jnd=self._scale
            * math.hypot(max(jnd, max_jnd), *(self._unproved_weights * unproved_jnd)),
            unproved=UnprovedCorrections(*(self._scale * unproved_jnd).tolist()),
            cells=cells,
            is_moving_pattern=has_shape and median(e.hz for e in shapes) > METER.min_moving_hz,
            filled_fraction=min(self._elapsed_s / MEMORY_S, 1),
        )

    def _forget_old(self) -> None:
        """Drop each frame whose middle is older than the memory, but never the latest."""
        recent = self._recent
        while len(recent) > 1 and sum(e.span_s for e in recent) - recent[0].span_s / 2 > MEMORY_S:
            recent.popleft()


def _weighted_cells(readings: list[FrameReading], weights: Array) -> Array:
    """Sum the readings' cells, each with its weight."""
    total = np.zeros_like(readings[-1].cells)
    for weight, reading in zip(weights.tolist(), readings, strict=True):
        cv2.scaleAdd(reading.cells.ravel(), weight, total.ravel(), total.ravel())
    return total
