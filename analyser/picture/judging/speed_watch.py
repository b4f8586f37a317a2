"""Holds a loop to its speed, since it can lose or gain time with no one freeze or jump."""

from collections.abc import Sequence
from dataclasses import dataclass

from analyser.core.signals import Array
from analyser.picture.judging.motion_watch import MotionWatch, Sight
from analyser.picture.motion.loop import Loop, phases_after
from analyser.picture.thresholds import LOOP


@dataclass(slots=True)
class _Start:
    """The frame from which the loop's progress is counted."""

    phases: Array
    time_s: float
    frames_since: int = 0
    wrong_frames: int = 0


class SpeedWatch(MotionWatch):
    """Leaves to the `others` whatever they find, as they time and count it better."""

    def __init__(self, loop: Loop, others: Sequence[MotionWatch]) -> None:
        super().__init__()
        self.moved_s = 0.0  # the others see to that
        self._loop = loop
        self._others = others
        self._start: _Start | None = None

    @property
    def blind_s(self) -> float:
        """It looks for no freeze."""
        return 0.0

    def awaits_motion(self, now_s: float) -> bool:
        """Whether the last frame was out of step, and the next would confirm that."""
        return bool(self._start and self._start.wrong_frames)

    def add(self, sight: Sight) -> None:
        """Take in the next frame."""
        assert sight.frame.phase
        phases = sight.frame.phase.similar
        start = self._start
        if start is None or sight.frame.damage or not sight.is_live or self._is_taken(start):
            self._start = _Start(phases, sight.time_s)
            return
        start.frames_since += 1
        steps = self._allowed_steps(start, sight.time_s)
        is_in_step = (phases_after(start.phases, steps) & phases).any()
        start.wrong_frames = 0 if is_in_step else start.wrong_frames + 1
        if start.wrong_frames >= LOOP.min_out_of_step_frames:
            is_slow = (phases_after(start.phases, range(steps.start)) & phases).any()
            self._fault("repeat" if is_slow else "skip", start.time_s, sight.time_s)
            self._start = _Start(phases, sight.time_s)
        elif is_in_step and sight.time_s - start.time_s > LOOP.speed_window_s:
            self._start = _Start(phases, sight.time_s)

    def _is_taken(self, start: _Start) -> bool:
        """Whether another watch has found a fault since this start."""
        return any(each.faults and each.faults[-1].end_s >= start.time_s for each in self._others)

    def _allowed_steps(self, start: _Start, now_s: float) -> range:
        """How far the loop may have gone. Frames may be dropped, or come in bursts."""
        counts = (start.frames_since, (now_s - start.time_s) / self._loop.interval_s)
        slack = LOOP.max_lag_s / self._loop.interval_s + 1
        least = (1 - LOOP.max_speed_error) * min(counts) - slack
        most = (1 + LOOP.max_speed_error) * max(counts) + slack
        return range(round(least), round(most) + 1)
