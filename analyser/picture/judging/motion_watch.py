"""What all the watches on a moving picture share. Times count from the first frame."""

from abc import ABC, abstractmethod
from dataclasses import dataclass

from analyser.core.signals import Array
from analyser.picture.judging.meter import RectifiedFrame


@dataclass(frozen=True, slots=True, kw_only=True)
class Sight:
    """One frame, as the watches are shown it."""

    pixels: Array
    frame: RectifiedFrame
    time_s: float
    is_live: bool
    """Otherwise the camera may only have repeated its last frame."""


@dataclass(slots=True)
class TimedFault:
    """A time in which something did not move, or look, as it should. It has no reading."""

    kind: str
    """The name of a fault, or "repeat" or "skip", which are freezes."""
    start_s: float
    detected_s: float
    end_s: float
    frames: int | None = None
    """How many pictures were repeated or left out, where they can be counted."""
    region: str | None = None
    """The name of the user's region, if it is one's."""


class MotionWatch(ABC):
    """Is shown each frame, and lists the faults of one thing in it."""

    def __init__(self, region: str | None = None) -> None:
        self.faults: list[TimedFault] = []
        self.moved_s: float | None = None
        """When it was last seen to move. None until it has."""
        self.is_lost = False
        """In the last frame, it had been hidden for too long."""
        self.stalled_from_s: float | None = None
        """Since when both it and the camera's noise have stood still, if they now do."""
        self._region = region

    @abstractmethod
    def add(self, sight: Sight) -> None:
        """Take in the next frame."""

    @property
    @abstractmethod
    def blind_s(self) -> float:
        """The longest freeze that could have gone unnoticed so far."""

    @abstractmethod
    def awaits_motion(self, now_s: float) -> bool:
        """Whether a freeze could be under way, and more frames would tell."""

    def is_unproved(self, now_s: float) -> bool:
        """Whether a verdict that cannot wait must not be a pass, as it may have stopped."""
        return self.moved_s is None

    def note_hole(self, start_s: float, now_s: float) -> None:
        """Record that a receiver gave no picture. If this should move, that is a freeze."""
        if self.blind_s:
            self._fault("freeze", start_s, now_s)

    def _fault(self, kind: str, start_s: float, now_s: float) -> TimedFault:
        """Lengthen the fault of this kind that is still going on, or else begin one."""
        for fault in self.faults[-2:]:  # a freeze and damage can be under way together
            if fault.kind == kind and not fault.frames and fault.end_s >= start_s:
                fault.end_s = now_s
                return fault
        self.faults.append(TimedFault(kind, start_s, now_s, now_s, region=self._region))
        return self.faults[-1]

    def _freeze_or_stall(self, start_s: float, now_s: float, *, was_live: bool) -> None:
        """Record that it has stood too long: by the EUT's fault, if the camera was live."""
        if was_live:
            self._fault("freeze", start_s, now_s)
        else:
            self.stalled_from_s = start_s
