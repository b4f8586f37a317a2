"""The viewer's memory: the readings of the last quarter of a second, as one."""

import math
from collections import deque
from dataclasses import dataclass
from statistics import median

import cv2
import numpy as np

from analyser.core.signals import Array
from analyser.picture.baseline.reference import PictureReference
from analyser.picture.judging.meter import FrameReading
from analyser.picture.viewer.sensitivity import MEMORY_S


@dataclass(frozen=True, slots=True)
class Impression:
    jnd: float
    most_jnd: float
    """What that may stand for, given what the camera loses or may be hiding."""
    doubts: Array
    """The parts of that which were put down to the camera without proof."""
    cells: Array
    patterned: bool
    """It is plainly a pattern, and moves."""
    filled: float
    """The share of the memory that it rests on."""


class Memory:
    def __init__(self, reference: PictureReference, scale: float) -> None:
        self._pooling, self._proof, self._scale = (
            reference.contrasts.pooling,
            reference.proof,
            scale,
        )
        self._recent: deque[tuple[float, FrameReading]] = deque()
        self._lasted_s = 0.0

    def add(self, reading: FrameReading, span_s: float) -> Impression:
        recent = self._recent
        recent.append((span_s, reading))
        self._lasted_s += span_s
        while sum(each[0] for each in recent) - recent[0][0] / 2 > MEMORY_S and len(recent) > 1:
            recent.popleft()
        spans_s, readings = zip(*recent, strict=True)
        shares = np.array(spans_s, np.float32) / np.float32(sum(spans_s))
        seen, most = cells = np.zeros_like(reading.cells)
        for share, each in zip(shares.tolist(), readings, strict=True):
            cv2.scaleAdd(each.cells.ravel(), share, cells.ravel(), cells.ravel())
        jnd, most_jnd = self._pooling.jnd(seen), self._pooling.jnd(most)
        shapes = [each.shape for each in readings if each.shape]
        plain = jnd > 0 and len(shapes) > len(readings) / 3
        if plain and self._proof and (gain := self._proof.gain(jnd, shapes)):
            seen, jnd, most_jnd = seen / gain**2, jnd / gain, jnd / min(gain, 1)
        doubts = np.sqrt(shares @ np.square([each.doubts for each in readings]))
        return Impression(
            self._scale * jnd,
            self._scale * math.hypot(max(jnd, most_jnd), *doubts),
            self._scale * doubts,
            seen,
            plain and median(each.hz for each in shapes) > 0.5,
            min(self._lasted_s / MEMORY_S, 1),
        )
