"""Follows the phase of a looping picture, and so finds its freezes and jumps."""

import math

import numpy as np

from analyser.core.signals import Array
from analyser.picture.judging.motion_watch import MotionWatch, Sight, TimedFault
from analyser.picture.motion.loop import Loop, phases_after
from analyser.picture.thresholds import JUDGE, LOOP


class LoopWatch(MotionWatch):
    """Keeps every phase that the frames so far allow, since a loop may pause or turn back.

    A frame that allows no phase after those has stood still, or has jumped.
    """

    def __init__(self, loop: Loop) -> None:
        super().__init__()
        self._loop = loop
        self._skip_frames = math.ceil(LOOP.min_skip_s / loop.interval_s)
        self._phases: Array | None = None
        self._first_look: Array | None = None
        """The phases that look like the frame at which it last moved."""
        self._advanced_s = 0.0
        self._last_s = 0.0
        self._still_frames = 0
        self._stale_frames = 0

    @property
    def blind_s(self) -> float:
        """The longest freeze that could have gone unnoticed."""
        return self._loop.shortest_freeze_s

    def awaits_motion(self, now_s: float) -> bool:
        """Whether it has not been seen to move, or has just fallen behind."""
        is_still = self.moved_s is None or self._still_frames > 0
        return is_still and now_s - (self.moved_s or 0.0) <= JUDGE.max_hidden_s

    def add(self, sight: Sight) -> None:
        """Take in the next frame. The phase of a damaged one is not relied on."""
        assert sight.frame.phase
        plausible = sight.frame.phase.plausible
        self.stalled_from_s = None
        self._note_any_change(sight)
        if self._phases is None or sight.frame.damage:
            self._advance(plausible, sight.time_s)
        else:
            self._follow(self._phases, plausible, sight)
        self._last_s = sight.time_s

    def _note_any_change(self, sight: Sight) -> None:
        assert sight.frame.phase
        if self._first_look is None or not self._first_look[sight.frame.phase.best]:
            if self._first_look is not None:
                self.moved_s = sight.time_s
            self._first_look = sight.frame.phase.plausible

    def _follow(self, phases: Array, plausible: Array, sight: Sight) -> None:
        """Go on to the phases that this frame allows, and record a stand or a jump."""
        assert sight.frame.phase
        similar = sight.frame.phase.similar
        # Frames come in bursts, so their times can excuse a long step but never accuse a short one.
        due_frames = max(round((sight.time_s - self._last_s) / self._loop.interval_s), 1)
        usual_steps = range(1, due_frames + self._skip_frames)
        due = phases_after(phases, usual_steps)
        if (later := due & plausible).any():
            self._count_freeze(phases, plausible)
            self._advance(later, sight.time_s)
        elif (phases_after(phases, range(-1, 1)) & plausible).any():
            self._stand(sight)
        elif not self._still_frames and (due & similar).any():  # another only happens to fit better
            self._advance(due & similar | plausible, sight.time_s)
        else:
            catching_up = range(1, usual_steps.stop + self._still_frames)
            has_caught_up = (phases_after(phases, catching_up) & plausible).any()
            if not (self._count_freeze(phases, plausible) or has_caught_up):
                skipped = self._pictures_in(_least_step(phases, plausible) - due_frames)
                time_s = sight.time_s
                self.faults.append(TimedFault("skip", self._last_s, time_s, time_s, skipped))
            self._advance(plausible, sight.time_s)

    def _stand(self, sight: Sight) -> None:
        self._still_frames += 1
        self._stale_frames += not sight.is_live
        if self._still_frames >= self._loop.freeze_frames:
            was_live = self._stale_frames < self._still_frames - 1
            self._freeze_or_stall(self._advanced_s, sight.time_s, was_live=was_live)

    def _count_freeze(self, phases: Array, plausible: Array) -> bool:
        """Give a freeze that this frame ends its count and its kind. Returns whether one ended."""
        if not self.faults or self.faults[-1].start_s != self._advanced_s or not self._still_frames:
            return False
        freeze = self.faults[-1]
        freeze.frames = self._pictures_in(self._still_frames)
        if _least_step(phases, plausible) <= self._still_frames / 2 + 1:
            freeze.kind = "repeat"
        return True

    def _pictures_in(self, frames: int) -> int:
        return max(round(frames * self._loop.interval_s / LOOP.picture_s), 1)

    def _advance(self, phases: Array, time_s: float) -> None:
        self._phases = phases
        self._advanced_s = time_s
        self._still_frames = 0
        self._stale_frames = 0


def _least_step(phases: Array, later: Array) -> int:
    """The fewest frames forward from any of these phases to any of the later ones."""
    steps = (np.flatnonzero(later)[:, None] - np.flatnonzero(phases) - 1) % len(phases) + 1
    return int(steps.min())
