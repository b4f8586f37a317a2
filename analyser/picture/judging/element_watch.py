"""Watches the picture's moving element for freezes, jumps and damage."""

from collections import deque
from dataclasses import dataclass

from analyser.core.signals import Array
from analyser.picture.screen.element import Element, ElementObservation, step_size
from analyser.picture.screen.pace import FrameFault, IsolatedFaultFilter, PictureCounter
from analyser.picture.thresholds import JUDGE


@dataclass(slots=True)
class ElementFault:
    """A time in which the moving element was damaged, or did not move as it should."""

    kind: str
    """Either "blocking", or the kind of a `FrameFault`."""
    start_s: float
    detected_s: float
    end_s: float
    frames: int | None = None
    """How many pictures were repeated or left out, where they can be counted."""


class ElementWatch:
    """Is shown the element in each frame, and lists its faults. Times count from the first."""

    def __init__(self, element: Element) -> None:
        self.faults: list[ElementFault] = []
        self.moved_s: float | None = None
        """When the element was last seen to move. None until it has."""
        self.is_lost = False
        """In the last frame, the element had been hidden for too long."""
        self.stalled_from_s: float | None = None
        """Since when both the element and the camera's noise have stood still, if they now do."""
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

    def add(self, observation: ElementObservation, time_s: float, *, is_live: bool) -> None:
        """Take in one frame. Unless it `is_live`, the camera may only have repeated the last."""
        self._longest_unmoved_s = max(self._longest_unmoved_s, self._unmoved_s(time_s))
        self.is_lost = False
        self.stalled_from_s = None
        self._watch_shape(observation, time_s)
        if observation.is_hidden and not self._element.is_blinking:
            self._marks = None
            self._still_from_s = time_s
            self._still_frames = 0
            self.is_lost = self._unmoved_s(time_s) > JUDGE.max_hidden_s
        else:
            self._watch_motion(observation.marks, time_s, is_live=is_live)
        if is_live and self._timekeeper:
            self._count_pictures(self._timekeeper.add(observation.position, time_s))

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
            self.faults.append(ElementFault("blocking", once.start_s, time_s, end_s))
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
        if self._stale_frames < self._still_frames - 1:
            self._fault("freeze", self._still_from_s, time_s)
        else:
            self.stalled_from_s = self._still_from_s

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

    def _fault(self, kind: str, start_s: float, now_s: float) -> ElementFault:
        """Lengthen the fault of this kind that is still going on, or else begin one."""
        for fault in self.faults[-2:]:  # a freeze and damage can be under way together
            if fault.kind == kind and not fault.frames and fault.end_s >= start_s:
                fault.end_s = now_s
                return fault
        self.faults.append(ElementFault(kind, start_s, now_s, now_s))
        return self.faults[-1]
