"""Puts a stream's own timestamps on our clock.

A network only ever delays a frame, so the frames that come soonest show how the clocks relate.
"""

import math
from collections import deque
from statistics import median
from typing import NamedTuple

_MAX_DRIFT = 0.0015
"""How fast the timestamps may fall behind: a crystal's error, and 29.97 Hz stamped as 30."""

# The rest were set by trial.
_JUMP_S = 0.2
"""A timestamp that goes back so far, or lies so far in the future, has jumped or wrapped."""
_STEADY_FOR_S = 0.5
"""The backlog is over once the stream has run steadily for this long."""
_MAX_STEADY_GAIN_S = 0.02
"""A stream that gains more than this on our clock is not yet steady."""
_MIN_WAIT_FRACTION = 0.9
"""A frame is live only if it was waited for during more than this fraction of its interval."""
_GAP_INTERVALS = 1.5
"""A step of more than so many usual intervals has left out a frame."""
_RECENT_INTERVALS = 64
"""The usual interval is the median of so many."""


class FrameTime(NamedTuple):
    """When a frame was taken, on our clock."""

    time_s: float
    after_gap: bool
    """Frames are missing before it."""


class StreamClock:
    """Times each frame of one stream from its timestamp and its arrival."""

    def __init__(self) -> None:
        self._is_settled = False
        """Whether the backlog has gone by. Until then, frames are older than they seem."""
        self._stamp_s = math.inf
        self._arrival_s = 0.0
        self._time_s = 0.0
        """The last frame's timestamp, its arrival, and its time on our clock."""
        self._steady_s = 0.0
        self._gain_s = 0.0
        self._intervals_s: deque[float] = deque(maxlen=_RECENT_INTERVALS)

    def place(self, stamp_s: float, arrival_s: float) -> FrameTime | None:
        """Time the next frame. None if its age is unknown."""
        interval_s = stamp_s - self._stamp_s
        waited_s = arrival_s - self._arrival_s
        if -_JUMP_S < interval_s <= 0:  # repeated, or out of order
            return None
        due_s = self._time_s + interval_s * (1 + _MAX_DRIFT)
        self._stamp_s = stamp_s
        self._arrival_s = arrival_s
        if interval_s < 0 or due_s > arrival_s + _JUMP_S:
            self._restart(arrival_s)
            return None
        self._time_s = min(due_s, arrival_s)
        self._intervals_s.append(interval_s)
        if not self._is_settled:
            self._settle(interval_s, due_s - self._time_s, waited_s)
        if not self._is_settled:
            return None
        after_gap = interval_s > _GAP_INTERVALS * median(self._intervals_s)
        return FrameTime(self._time_s, after_gap)

    def _restart(self, arrival_s: float) -> None:
        """Begin again at the first frame, a jump or a wrap. Any of them may be within a backlog."""
        self._is_settled = False
        self._time_s = arrival_s
        self._steady_s = 0.0
        self._gain_s = 0.0

    def _settle(self, interval_s: float, gain_s: float, waited_s: float) -> None:
        """Decide whether the backlog is over.

        A backlog gains on our clock, and none of its frames has to be waited for.
        """
        self._steady_s += interval_s
        self._gain_s += gain_s
        if self._gain_s > _MAX_STEADY_GAIN_S:
            self._steady_s = 0.0
            self._gain_s = 0.0
        was_waited_for = waited_s > _MIN_WAIT_FRACTION * interval_s
        self._is_settled = self._steady_s >= _STEADY_FOR_S and was_waited_for
