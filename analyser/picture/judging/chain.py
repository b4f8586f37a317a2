"""Watches the camera itself, because a stalled one shows a perfect picture."""

from collections import deque
from dataclasses import dataclass, replace

import numpy as np

from analyser.core.messages import Label, Message
from analyser.core.signals import Array
from analyser.picture.baseline.reference import PictureReference
from analyser.picture.camera.liveness import restlessness
from analyser.picture.judging.meter import RectifiedFrame
from analyser.picture.screen.element import ElementObservation, step
from analyser.picture.screen.pace import Loner, Slip, Timekeeper

_MOST_EXPOSURE = 0.5  # as a logarithm; beyond this the noise and the tone curve are other ones
_LONGEST_HIDDEN_S = 3.0
_LONGEST_GAP_S = 0.3


@dataclass(frozen=True, slots=True)
class Trouble:
    sentence: str
    time_s: float
    suspect: str | None = None
    """The fault that this would be, if it came and went with the RF."""
    spares_failures: bool = False
    """What the frames did show is still the set's."""


@dataclass(slots=True)
class Lapse:
    """A fault of the moving element."""

    kind: str
    """It is "blocking", or that of a `Slip`."""
    start_s: float
    detected_s: float
    end_s: float
    frames: int | None = None


class ChainWatch:
    def __init__(self, reference: PictureReference) -> None:
        self.problem: Trouble | None = None
        self.lapses: list[Lapse] = []
        self._reference = reference
        self._before: Array | None = None
        self._fresh_s = 0.0
        self._marks: Array | None = None
        self._moved_s: float | None = None
        self._still_s = 0.0
        self.unmoved_s = 0.0
        """The longest that a moving element was not seen to move."""
        self._repeats = self._stale = 0
        self._broken_s: float | None = None
        self._steps: deque[float] = deque(maxlen=3)
        self._once, self._intact = Loner(), False
        pace = reference.element.pace if reference.element else None
        self._timekeeper = Timekeeper(pace) if pace else None

    def awaits_motion(self, now_s: float) -> bool:
        """Whether a freeze could be under way, and a longer look would tell."""
        if self._reference.element is None:
            return False
        holding = self._timekeeper is not None and self._timekeeper.holding
        unproved = self._moved_s is None or self._repeats > 0 or holding or bool(self._once.waiting)
        return unproved and now_s - (self._moved_s or 0.0) <= _LONGEST_HIDDEN_S

    def _note(self, trouble: Trouble) -> None:
        if self.problem is None or self.problem.spares_failures > trouble.spares_failures:
            self.problem = trouble

    def fits(self, pixels: Array, time_s: float) -> bool:
        wanted = self._reference.pixels.shape
        if pixels.shape != wanted:
            sentence = Message(
                "picture.size-changed",
                columns=pixels.shape[1],
                rows=pixels.shape[0],
                clean_columns=wanted[1],
                clean_rows=wanted[0],
            )
            self._note(Trouble(sentence, time_s))
        return pixels.shape == wanted

    def missed(self, start_s: float, end_s: float) -> None:
        if end_s - start_s > _LONGEST_GAP_S:
            sentence = Message("picture.frames-dropped", start_s=start_s, end_s=end_s)
            self._note(Trouble(sentence, start_s, spares_failures=True))

    def watch(self, reduced: Array, look: RectifiedFrame, time_s: float) -> bool:
        """Returns whether the frame merely repeats the last one."""
        liveness = self._reference.liveness
        before, self._before = self._before, reduced
        change = np.inf if before is None else restlessness(reduced, before)
        if change > liveness.least:
            self._fresh_s = time_s
        elif liveness.noisy and time_s - self._fresh_s > liveness.stall_s:
            self._note(_stalled(self._fresh_s))
        self._watch_view(look, time_s)
        if look.element:
            digital = not liveness.noisy or (self._reference.grid.direct and liveness.repeats)
            alive = digital or change > liveness.least
            self._watch_element(look.element, time_s, alive)
            if alive and self._timekeeper:
                self._count(self._timekeeper.add(look.element.place, time_s))
        return liveness.noisy and change == 0

    def _watch_view(self, look: RectifiedFrame, time_s: float) -> None:
        anchor, room_gain = self._reference.anchor, float(look.room.gains[1])
        went_dark = look.screen_gain < -1
        if anchor and look.shift_px > anchor.most_px:
            self._note(_moved(time_s))
        elif room_gain < -_MOST_EXPOSURE or (room_gain > _MOST_EXPOSURE and not went_dark):
            how = "darker" if room_gain < 0 else "brighter"
            sentence = Message("picture.view-changed", time_s=time_s, how=Label(how))
            self._note(Trouble(sentence, time_s, "no-picture" if went_dark else None))

    def _watch_element(self, seen: ElementObservation, time_s: float, alive: bool) -> None:
        element = self._reference.element
        assert element
        self.unmoved_s = max(self.unmoved_s, time_s - (self._moved_s or 0.0))
        # A panel takes a frame to follow, so the element has to look wrong twice.
        if seen.broken and self._broken_s is not None:
            self._lapse("blocking", self._broken_s, time_s)
        else:
            self._broken_s = time_s if seen.broken else None
        if seen.broken:  # or once, out of the blue
            self._once.offer(Slip("blocking", time_s, time_s, 0) if self._intact else None, time_s)
        if once := self._once.due(time_s):
            self.lapses.append(
                Lapse("blocking", once.start_s, time_s, once.end_s + element.interval_s)
            )
        self._intact = seen.intact
        if seen.hidden and not element.blinks:
            self._marks, self._still_s, self._repeats = None, time_s, 0
            if time_s - (self._moved_s or 0.0) > _LONGEST_HIDDEN_S:
                self._note(_unseen(time_s))
            return
        size = None if self._marks is None else step(seen.marks, self._marks)
        if size is None or size > 0.25 * element.usual_step:
            self._marks, self._still_s, self._repeats, self._stale = seen.marks, time_s, 0, 0
            if size is not None:
                self._moved_s = time_s
                self._steps.append(size)
            return
        self._repeats += 1
        self._stale += not alive
        slowing = len(self._steps) == 3 and max(self._steps) < 0.5 * element.usual_step
        needed = element.freeze_frames * (4 if slowing else 1)  # as a pendulum does at its ends
        if self._repeats >= needed and self._stale < self._repeats - 1:
            self._lapse("freeze", self._still_s, time_s)
        elif self._repeats >= needed:
            self._note(replace(_stalled(self._still_s), suspect="freeze"))

    def _count(self, slip: Slip | None) -> None:
        if slip:
            lapse = self._lapse("freeze", slip.start_s, slip.end_s)
            lapse.kind, lapse.frames = slip.kind, slip.frames

    def _lapse(self, kind: str, start_s: float, time_s: float) -> Lapse:
        """A lapse of this kind that is still going on is lengthened."""
        lapse = next(
            (e for e in self.lapses[-2:] if e.kind == kind and not e.frames and e.end_s >= start_s),
            None,
        )
        if lapse is None:
            self.lapses.append(lapse := Lapse(kind, start_s, time_s, time_s))
        lapse.end_s = time_s
        return lapse

    def vouches_for(self, look: RectifiedFrame, time_s: float) -> bool:
        """Whether a visible change in this frame is the screen's, and not the camera's."""
        anchor, room = self._reference.anchor, self._reference.room
        if anchor is None or room is None:
            return True
        if not anchor.holds_to_room and anchor.displaced(look.small):
            self._note(_displaced(time_s))
            return False
        if room.differs(look.room):
            self._note(_moved(time_s))
            return False
        if room.level_codes is None and look.codes[::8, ::8].max() < 24:
            self._note(Trouble(Message("picture.frame-black", time_s=time_s), time_s, "no-picture"))
            return False
        return True

    def conclude(self, now_s: float, frames: int) -> Trouble | None:
        liveness = self._reference.liveness
        if self.problem:
            return self.problem
        if frames == 0:
            return Trouble(Message("picture.no-frame"), 0.0)
        if liveness.noisy and frames > 2 and self._fresh_s == 0 and now_s > 3 * liveness.pause_s:
            return _stalled(0.0)
        if self._reference.element and self._moved_s is None and not self.lapses:
            return _unseen(now_s)
        return None


def _unseen(time_s: float) -> Trouble:
    return Trouble(Message("picture.motion-unseen"), time_s, "freeze", spares_failures=True)


def _stalled(time_s: float) -> Trouble:
    return Trouble(Message("picture.camera-stalled", time_s=time_s), time_s, spares_failures=True)


def _moved(time_s: float) -> Trouble:
    return Trouble(Message("picture.surroundings-changed", time_s=time_s), time_s)


def _displaced(time_s: float) -> Trouble:
    return Trouble(Message("picture.shifted", time_s=time_s), time_s, "sync", spares_failures=True)
