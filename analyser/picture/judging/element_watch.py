"""Watches the picture's moving element for freezes, jumps and damage."""

from collections import deque

from analyser.core.signals import Array
from analyser.picture.judging.motion_watch import MotionWatch, Sight, TimedFault
from analyser.picture.screen.element import Element, ElementObservation, step_size
from analyser.picture.screen.pace import FrameFault, IsolatedFaultFilter, PictureCounter
from analyser.picture.thresholds import JUDGE


class ElementWatch(MotionWatch):
    """Is shown the element in each frame, and lists its faults."""

    def __init__(self, element: Element) -> None:
        super().__init__()
        self._element = element
        self._longest_unmoved_s = 0.0
        self._marks: Array | None = None
        self._still_from_s = 0.0
        self._still_frames = 0
        self._stale_frames = 0
        self._steps: deque[float] = deque(maxlen=JUDGE.slowing_steps)
        self._broken_from_s: float | None = None
        self._was_intact = False
        self._broken_once = IsolatedFaultFilter()
        self._timekeeper = PictureCounter(element.pace) if element.pace else None

    @property
    def blind_s(self) -> float:
        """The longest freeze that could have gone unnoticed so far."""
        return self._longest_unmoved_s + self._element.shortest_freeze_s

    def awaits_motion(self, now_s: float) -> bool:
        """Whether a freeze could be under way, and more frames would tell."""
        is_behind = self._timekeeper is not None and self._timekeeper.is_undecided
        is_still = self.moved_s is None or self._still_frames > 0
        is_undecided = is_still or is_behind or bool(self._broken_once.waiting)
        return is_undecided and self._unmoved_s(now_s) <= JUDGE.max_hidden_s

    def _unmoved_s(self, now_s: float) -> float:
        """How long ago the element last moved, or else how long it has been watched."""
        return now_s - (self.moved_s or 0.0)

    def add(self, sight: Sight) -> None:
        """Take in one frame. In a damaged one, a smear may look like the element standing still."""
        observation = sight.frame.element
        assert observation
        time_s = sight.time_s
        is_damaged = sight.frame.damage is not None
        self._longest_unmoved_s = max(self._longest_unmoved_s, self._unmoved_s(time_s))
        self.is_lost = False
        self.stalled_from_s = None
        self._watch_shape(observation, time_s)
        if is_damaged or (observation.is_hidden and not self._element.is_blinking):
            self._marks = None
            self._still_from_s = time_s
            self._still_frames = 0
            self.is_lost = not is_damaged and self._unmoved_s(time_s) > JUDGE.max_hidden_s
        else:
            self._watch_motion(observation.marks, time_s, is_live=sight.is_live)
        if sight.is_live and self._timekeeper:
            position = None if is_damaged else observation.position
            self._count_pictures(self._timekeeper.add(position, time_s))

    def _watch_shape(self, observation: ElementObservation, time_s: float) -> None:
        """Record any damage to the element.

        A panel takes a frame to follow, so it must look wrong twice, or once out of the blue.
        """
        if not observation.is_broken:
            self._broken_from_s = None
        elif self._broken_from_s is None:
            self._broken_from_s = time_s
        else:
            self._fault("blocking", self._broken_from_s, time_s)
        if observation.is_broken:
            sudden = FrameFault("blocking", time_s, time_s, 0) if self._was_intact else None
            self._broken_once.offer(sudden, time_s)
        if once := self._broken_once.release_if_isolated(time_s):
            end_s = once.end_s + self._element.interval_s
            self.faults.append(TimedFault("blocking", once.start_s, time_s, end_s))
        self._was_intact = observation.is_intact

    def _watch_motion(self, marks: Array, time_s: float, *, is_live: bool) -> None:
        """Count the frames in which the element stands still. Too many are a freeze or a stall."""
        size = None if self._marks is None else step_size(marks, self._marks)
        if size is None or size > JUDGE.moved_step_fraction * self._element.usual_step:
            self._marks = marks
            self._still_from_s = time_s
            self._still_frames = 0
            self._stale_frames = 0
            if size is not None:
                self.moved_s = time_s
                self._steps.append(size)
            return
        self._still_frames += 1
        if not is_live:
            self._stale_frames += 1
        if self._still_frames < self._frames_for_a_freeze():
            return
        was_live = self._stale_frames < self._still_frames - 1
        self._freeze_or_stall(self._still_from_s, time_s, was_live=was_live)

    def _frames_for_a_freeze(self) -> int:
        """How many still frames make a freeze. It takes more if the element was slowing down."""
        element = self._element
        slow_step = JUDGE.slowing_step_fraction * element.usual_step
        if len(self._steps) == JUDGE.slowing_steps and max(self._steps) < slow_step:
            return JUDGE.slowing_patience * element.freeze_frames
        return element.freeze_frames

    def _count_pictures(self, slip: FrameFault | None) -> None:
        """Give a freeze the kind and the count that the element's pace has shown."""
        if slip:
            fault = self._fault("freeze", slip.start_s, slip.end_s)
            fault.kind = slip.kind
            fault.frames = slip.frames
