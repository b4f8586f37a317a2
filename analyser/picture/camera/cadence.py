"""Leaves out the frames that a recorder repeats, to make up a higher frame rate."""

from collections.abc import Iterable, Iterator, Sequence
from itertools import pairwise

import numpy as np

from analyser.core.signals import Array, Frame
from analyser.picture.camera.liveness import frame_change
from analyser.picture.thresholds import CADENCE

_SAMPLED = np.s_[::8, ::8]


class Cadence:
    """How a recorder repeats its camera's frames. With the defaults it never does."""

    def __init__(self, max_repeats: int = 0, max_change: float = 0.0) -> None:
        self.max_repeats = max_repeats
        """Of one frame, in a row. Any more are a stall or a freeze, and are kept."""
        self.max_change = max_change
        """A frame whose `frame_change` is no more than this is a repeat."""

    @staticmethod
    def learn(frames: Sequence[Frame]) -> "Cadence":
        """Find repeats that come all through the clean frames, between frames with new noise."""
        if len(frames) < CADENCE.min_frames:
            return Cadence()
        pairs = [(before.pixels, after.pixels) for before, after in pairwise(frames)]
        changes = np.array([frame_change(*pair) for pair in pairs])
        max_change = CADENCE.repeat_fraction * float(np.percentile(changes, CADENCE.new_percentile))
        new = np.flatnonzero(changes > max_change)
        max_repeats = int(np.diff([-1, *new, len(changes)]).max()) - 1
        is_regular = len(new) <= CADENCE.max_new_fraction * len(changes)
        if not (is_regular and max_repeats <= CADENCE.max_repeats):
            return Cadence()
        if min(_changed_fraction(*pairs[index]) for index in new) < CADENCE.min_changed_fraction:
            return Cadence()  # a digital source repeats its pictures where nothing moves
        return Cadence(max_repeats, max_change)

    def new_frames(self, frames: Iterable[Frame]) -> Iterator[Frame]:
        """Give these frames without the repeats."""
        return filter(RepeatFilter(self).is_new, frames)


def _changed_fraction(one: Array, other: Array) -> float:
    return float(np.mean(one[_SAMPLED] != other[_SAMPLED]))


class RepeatFilter:
    """Is shown one frame after another."""

    def __init__(self, cadence: Cadence) -> None:
        self._cadence = cadence
        self._last: Array | None = None
        self._repeats = 0

    def is_new(self, frame: Frame) -> bool:
        """Whether this frame is to be judged: it is not one of the usual repeats."""
        last = self._last
        self._last = frame.pixels
        may_repeat = self._repeats < self._cadence.max_repeats and not frame.after_gap
        is_repeat = False
        if may_repeat and last is not None and last.shape == frame.pixels.shape:
            is_repeat = frame_change(frame.pixels, last) <= self._cadence.max_change
        self._repeats = self._repeats + 1 if is_repeat else 0
        return not is_repeat
