"""Watches the camera itself, because a stalled one shows a perfect picture."""

from dataclasses import dataclass

import numpy as np

from analyser.core.messages import Message, word
from analyser.core.signals import Array
from analyser.picture.camera.liveness import restlessness
from analyser.picture.meter import Look
from analyser.picture.reference import PictureReference

_MOST_EXPOSURE = 0.5  # as a logarithm; beyond this the noise and the tone curve are other ones
_ROOM_ALONE = 0.15
_LONGEST_GAP_S = 0.3


@dataclass(frozen=True, slots=True)
class Trouble:
    sentence: str
    time_s: float
    suspect: str | None = None
    """The fault that this would be, if it came and went with the RF."""
    spares_failures: bool = False
    """What the frames did show is still the set's."""


class ChainWatch:
    def __init__(self, reference: PictureReference) -> None:
        self.problem: Trouble | None = None
        self.freezes: list[list[float]] = []
        """The start, the detection and the end of each."""
        self._reference = reference
        self._before: Array | None = None
        self._fresh_s = 0.0
        self._element: Array | None = None
        self._moved_s = 0.0

    @property
    def needed_s(self) -> float:
        """The least dwell in which a freeze would show."""
        motion = self._reference.motion
        return 1.2 * motion.pause_s if motion else 0.0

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

    def watch(self, reduced: Array, look: Look, time_s: float) -> bool:
        """Returns whether the frame merely repeats the last one."""
        liveness = self._reference.liveness
        before, self._before = self._before, reduced
        change = np.inf if before is None else restlessness(reduced, before)
        if change > liveness.least:
            self._fresh_s = time_s
        elif liveness.noisy and time_s - self._fresh_s > liveness.stall_s:
            self._note(_stalled(self._fresh_s))
        self._watch_view(look, time_s)
        self._watch_element(look.codes, time_s, alive=change > liveness.least or not liveness.noisy)
        return liveness.noisy and change == 0

    def _watch_view(self, look: Look, time_s: float) -> None:
        anchor, room_gain = self._reference.anchor, float(look.room.gains[1])
        went_dark = look.screen_gain < -1
        if anchor and look.shift_px > anchor.most_px:
            self._note(_moved(time_s))
        elif room_gain < -_MOST_EXPOSURE or (room_gain > _MOST_EXPOSURE and not went_dark):
            how = "darker" if room_gain < 0 else "brighter"
            sentence = Message("picture.view-changed", time_s=time_s, how=word(how))
            self._note(Trouble(sentence, time_s, "no-picture" if went_dark else None))
        elif (
            abs(room_gain) > _ROOM_ALONE
            and abs(look.screen_gain) < abs(room_gain) / 3
            and not self._reference.response.exposure_locked
        ):
            sentence = Message("picture.room-changed", time_s=time_s)
            self._note(Trouble(sentence, time_s, "luminance", spares_failures=True))

    def _watch_element(self, codes: Array, time_s: float, *, alive: bool) -> None:
        motion = self._reference.motion
        if motion is None:
            return
        if self._element is None or motion.moved(codes, self._element):
            self._element, self._moved_s = codes, time_s
        elif alive and time_s - self._moved_s > motion.pause_s:
            if not self.freezes or self.freezes[-1][0] != self._moved_s:
                self.freezes.append([self._moved_s, time_s, time_s])
            self.freezes[-1][2] = time_s

    def vouches_for(self, look: Look, time_s: float) -> bool:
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
        liveness, motion = self._reference.liveness, self._reference.motion
        if self.problem:
            return self.problem
        if frames == 0:
            return Trouble(Message("picture.no-frame"), 0.0)
        if liveness.noisy and frames > 2 and self._fresh_s == 0 and now_s > 3 * liveness.pause_s:
            return _stalled(0.0)
        if motion and self._moved_s == 0 and not self.freezes:
            sentence = Message("picture.motion-unseen", needed_s=self.needed_s)
            return Trouble(sentence, now_s, spares_failures=True)
        return None


def _stalled(time_s: float) -> Trouble:
    return Trouble(Message("picture.camera-stalled", time_s=time_s), time_s, spares_failures=True)


def _moved(time_s: float) -> Trouble:
    return Trouble(Message("picture.surroundings-changed", time_s=time_s), time_s)


def _displaced(time_s: float) -> Trouble:
    return Trouble(Message("picture.shifted", time_s=time_s), time_s, "sync", spares_failures=True)
