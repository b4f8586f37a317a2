"""Watches the camera itself, because a stalled one shows a perfect picture."""

from dataclasses import dataclass, replace

import cv2
import numpy as np

from analyser.core.messages import Label, Message
from analyser.core.signals import Array, Frame
from analyser.picture.baseline.reference import PictureReference
from analyser.picture.camera.liveness import frame_change
from analyser.picture.camera.response import GREEN
from analyser.picture.judging.area_watch import region_watch, scene_watches
from analyser.picture.judging.element_watch import ElementWatch
from analyser.picture.judging.loop_watch import LoopWatch
from analyser.picture.judging.meter import RectifiedFrame
from analyser.picture.judging.motion_watch import MotionWatch, Sight
from analyser.picture.judging.speed_watch import SpeedWatch
from analyser.picture.thresholds import JUDGE

_EVERY_EIGHTH_PIXEL = np.s_[::8, ::8]
"""Enough to tell whether a frame is black, or plain."""


@dataclass(frozen=True, slots=True)
class ChainFault:
    """A fault of the camera or its view, which forbids a pass."""

    message: str
    time_s: float
    suspect: str | None = None
    """The EUT's fault by this name, if it comes and goes with RF."""
    spares_failures: bool = False
    """What the frames did show is still the EUT's."""


class ChainWatch:
    """Is shown each frame, and keeps the first fault of the chain. Times count from the first."""

    def __init__(self, reference: PictureReference) -> None:
        self.fault: ChainFault | None = None
        self.watches = _watches_for(reference)
        self._new_frame_s = 0.0
        """When a frame last differed from the one before, as a live camera's do."""
        self._reference = reference
        self._before: Array | None = None
        self._before_s = 0.0

    def _note(self, fault: ChainFault) -> None:
        """Keep the first fault, unless a later one casts doubt on the failures too."""
        if self.fault is None or (self.fault.spares_failures and not fault.spares_failures):
            self.fault = fault

    def at_usual_size(self, item: Frame, time_s: float) -> Frame | None:
        """Give this frame, if it is as large as the clean ones. If not, that is a fault.

        Errors can garble the size that a digital stream states. Such a frame is scaled, as a TV
        would scale it, so that its damage is judged.
        """
        clean_shape = self._reference.pixels.shape
        if item.pixels.shape == clean_shape:
            return item
        message = Message(
            "picture.size-changed",
            columns=item.pixels.shape[1],
            rows=item.pixels.shape[0],
            clean_columns=clean_shape[1],
            clean_rows=clean_shape[0],
        )
        may_be_garbled = self._reference.profile.is_direct and self._before is not None
        self._note(ChainFault(message, time_s, spares_failures=may_be_garbled))
        if not may_be_garbled:
            return None
        return replace(item, pixels=cv2.resize(item.pixels, clean_shape[1::-1]))

    def note_gap(self, start_s: float, end_s: float) -> None:
        """Note that the frames between these times were dropped."""
        if end_s - start_s > JUDGE.max_gap_s:
            message = Message("picture.frames-dropped", start_s=start_s, end_s=end_s)
            self._note(ChainFault(message, start_s, spares_failures=True))

    def watch(self, item: Frame, reduced: Array, frame: RectifiedFrame, time_s: float) -> bool:
        """Check that the camera is live and has not moved. Returns whether this is a repeat."""
        liveness = self._reference.liveness
        profile = self._reference.profile
        change = np.inf if self._before is None else frame_change(reduced, self._before)
        self._before = reduced
        is_new = change > liveness.max_repeat_change or self._repeat_is_the_euts(item, frame)
        if is_new:
            self._new_frame_s = time_s
        elif profile.is_noisy and time_s - self._new_frame_s > liveness.stall_s:
            self._note(_stalled(self._new_frame_s))
        self._watch_view(frame, time_s)
        is_live = is_new or profile.may_repeat_frames
        sight = Sight(pixels=item.pixels, frame=frame, time_s=time_s, is_live=is_live)
        for watch in self.watches:
            if item.fills_hole and profile.is_direct:
                watch.note_hole(self._before_s, time_s)
            watch.add(sight)
            if watch.is_lost:
                self._note(_no_motion(time_s))
            if watch.stalled_from_s is not None:
                self._note(_stalled(watch.stalled_from_s, suspect="freeze"))
        self._before_s = time_s
        return profile.is_noisy and change == 0

    def _repeat_is_the_euts(self, item: Frame, frame: RectifiedFrame) -> bool:
        """Whether a receiver that has lost its lock explains a frame that is just like the last.

        It holds its picture or blanks it. A digital source then has no noise to show that it lives.
        """
        reference = self._reference
        should_move = reference.motion.shortest_freeze_s is not None
        has_no_noise = reference.profile.may_repeat_frames or reference.motion.area is not None
        if item.fills_hole or (should_move and reference.profile.is_direct and has_no_noise):
            return True
        return _is_plain(frame) and not reference.is_featureless

    def _watch_view(self, frame: RectifiedFrame, time_s: float) -> None:
        """Check that the camera has not moved, and that its exposure has not changed too far.

        A dark screen makes an automatic camera brighten the room, which is no fault of its.
        """
        anchor = self._reference.anchor
        room_change = float(frame.room.gains[GREEN])
        is_screen_dark = frame.screen_gain < JUDGE.dark_screen_change
        is_darker = room_change < -JUDGE.max_exposure_change
        is_brighter = room_change > JUDGE.max_exposure_change and not is_screen_dark
        if anchor and frame.shift_px > anchor.max_shake_px:
            self._note(_moved(time_s))
        elif is_darker or is_brighter:
            how = Label("darker") if is_darker else Label("brighter")
            message = Message("picture.view-changed", time_s=time_s, how=how)
            self._note(ChainFault(message, time_s, "no-picture" if is_screen_dark else None))

    def confirms_change(self, frame: RectifiedFrame, time_s: float) -> bool:
        """Whether a visible change in this frame is the screen's. If not, that is a fault."""
        anchor = self._reference.anchor
        room = self._reference.room
        if anchor is None or room is None:
            return True
        if room.has_lost_colour(frame.room):
            self._note(ChainFault(Message("picture.night-mode", time_s=time_s), time_s, "colour"))
            return False
        if not anchor.is_fixed_to_room and anchor.is_displaced(frame.thumbnail):
            message = Message("picture.shifted", time_s=time_s)
            self._note(ChainFault(message, time_s, "sync", spares_failures=True))
            return False
        if room.differs(frame.room):
            self._note(_moved(time_s))
            return False
        is_room_dark = room.level_codes is None
        if is_room_dark and frame.codes[_EVERY_EIGHTH_PIXEL].max() < JUDGE.black_frame_codes:
            message = Message("picture.frame-black", time_s=time_s)
            self._note(ChainFault(message, time_s, "no-picture"))
            return False
        return True

    def conclude(self, now_s: float, frames: int, *, has_failed: bool) -> ChainFault | None:
        """The fault that was seen, or else any proof of life that the frames so far lack."""
        if self.fault:
            return self.fault
        if frames == 0:
            return ChainFault(Message("picture.no-frame"), 0.0)
        should_have_changed = (
            self._reference.profile.is_noisy and frames >= JUDGE.min_frames_for_stall
        )
        was_never_new = should_have_changed and self._new_frame_s == 0
        if was_never_new and now_s > JUDGE.stalled_pauses * self._reference.liveness.pause_s:
            return _stalled(0.0)
        has_failed = has_failed or any(each.faults for each in self.watches)
        if not has_failed and any(each.is_unproved(now_s) for each in self.watches):
            return _no_motion(now_s)
        return None


def _watches_for(reference: PictureReference) -> list[MotionWatch]:
    """Make a watch for whatever moves on the screen, and one for each of the user's regions."""
    motion = reference.motion
    watches: list[MotionWatch] = []
    if motion.element:
        watches.append(ElementWatch(motion.element))
    elif motion.loop:
        watches.append(LoopWatch(motion.loop))
    elif motion.scene:
        watches += scene_watches(motion.scene)
    if motion.loop:
        watches.append(SpeedWatch(motion.loop, tuple(watches)))
    return watches + [region_watch(each) for each in reference.regions]


def _is_plain(frame: RectifiedFrame) -> bool:
    deviations = cv2.meanStdDev(np.ascontiguousarray(frame.codes[_EVERY_EIGHTH_PIXEL]))[1]
    return bool(deviations.max() < JUDGE.plain_screen_codes)


def _no_motion(time_s: float) -> ChainFault:
    """Make the fault for a moving element that has not been seen to move."""
    return ChainFault(Message("picture.motion-unseen"), time_s, "freeze", spares_failures=True)


def _stalled(time_s: float, suspect: str | None = None) -> ChainFault:
    """Make the fault for a camera that has repeated one frame since this time."""
    message = Message("picture.camera-stalled", time_s=time_s)
    return ChainFault(message, time_s, suspect, spares_failures=True)


def _moved(time_s: float) -> ChainFault:
    """Make the fault for a camera that has moved, or whose view is blocked."""
    return ChainFault(Message("picture.surroundings-changed", time_s=time_s), time_s)
