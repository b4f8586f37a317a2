"""Puts a stream's own timestamps on our clock.

A network only ever delays a frame, so the frames that come soonest show how the clocks relate.
"""

import math
from collections import deque
from statistics import median

_DRIFT = 0.0015  # a crystal's error, and 29.97 frames a second stamped as 30
_JUMP_S = 0.2
_CALM_S, _CALM_GAIN_S = 0.5, 0.02
_HOLE_INTERVALS = 1.5


class StreamClock:
    def __init__(self) -> None:
        self.settled = False
        """Whether the backlog has gone by. Until then, frames are older than they seem."""
        self._stamp_s = math.inf
        self._time_s = self._arrival_s = self._calm_s = self._gain_s = 0.0
        self._steps_s: deque[float] = deque(maxlen=64)

    def place(self, stamp_s: float, arrival_s: float) -> tuple[float, bool] | None:
        """The frame's time and whether a hole precedes it, or None if its age is unknown."""
        step_s, waited_s = stamp_s - self._stamp_s, arrival_s - self._arrival_s
        if -_JUMP_S < step_s <= 0:
            return None
        due_s = self._time_s + step_s * (1 + _DRIFT)
        self._stamp_s, self._arrival_s = stamp_s, arrival_s
        if step_s < 0 or due_s > arrival_s + _JUMP_S:  # a jump or a wrap, perhaps within a backlog
            self.settled, self._time_s, self._calm_s, self._gain_s = False, arrival_s, 0.0, 0.0
            return None
        self._time_s = min(due_s, arrival_s)
        self._steps_s.append(step_s)
        if not self.settled:
            self._settle(step_s, due_s - self._time_s, waited_s)
        hole = step_s > _HOLE_INTERVALS * median(self._steps_s)
        return (self._time_s, hole) if self.settled else None

    def _settle(self, step_s: float, gain_s: float, waited_s: float) -> None:
        """A backlog gains on our clock, and none of its frames has to be waited for."""
        self._calm_s += step_s
        self._gain_s += gain_s
        if self._gain_s > _CALM_GAIN_S:
            self._calm_s = self._gain_s = 0.0
        self.settled = self._calm_s >= _CALM_S and waited_s > 0.9 * step_s
