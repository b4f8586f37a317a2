"""Finds what interrupts a tone that comes through a room.

"The room" is all that a microphone hears besides the EUT: voices, knocks, fans. It has clicks of
its own, so only the tone's amplitude is followed, in a band of 125 Hz.
"""

from collections import deque
from dataclasses import dataclass

import numpy as np

from analyser.audio.continuity.detector import EventDetector
from analyser.audio.continuity.thresholds import THRESHOLDS
from analyser.audio.continuity.tone_lock import ToneLock
from analyser.audio.continuity.tone_tracker import ToneFrames
from analyser.core.signals import Array
from analyser.core.units import from_db, to_db
from analyser.core.verdict import Glitch

_MIN_FRACTION = from_db(-THRESHOLDS.room_level_tolerance_db)
_MAX_FRACTION = from_db(THRESHOLDS.room_level_tolerance_db)


@dataclass(slots=True)
class _Excursion:
    """A stretch in which the level leaves its tolerance. Fractions are of the reference."""

    start_frame: int
    end_frame: int
    lowest_fraction: float = 1.0
    run_frames: int = 0
    """For how many frames in a row it has been off on one side. Negative is too low."""
    held_fraction: float | None = None
    """The level when a run last became too long to be a beat with the room's sound."""
    loud_frames: int = 0
    dropout_frames: int = 0

    def add(self, frame: int, fraction: float, side: int) -> None:
        """Count one frame. `side` is 1 if it is over the tolerance, -1 if under, and else 0."""
        if self.run_frames * side > 0:
            self.run_frames += side
        else:
            self.run_frames = side
        if side:
            self.end_frame = frame
        self.lowest_fraction = min(self.lowest_fraction, fraction)
        if abs(self.run_frames) == THRESHOLDS.room_held_frames:
            self.held_fraction = fraction
        if fraction > THRESHOLDS.room_loud_factor:
            self.loud_frames += 1
        if fraction < THRESHOLDS.dropout_fraction:
            self.dropout_frames += 1

    @property
    def dip_ratio(self) -> float:
        """The depth of its deepest dip, over that of the shallowest dropout."""
        return (1 - self.lowest_fraction) / (1 - THRESHOLDS.dropout_fraction)

    @property
    def is_drowned(self) -> bool:
        """Whether the room was so loud that a dropout could have hidden in it."""
        if self.loud_frames > THRESHOLDS.max_room_loud_frames:
            return True
        return self.loud_frames > 0 and self.dropout_frames > 0


class RoomDetector(EventDetector):
    """Finds dropouts and changes of level, and says when the room could have hidden one."""

    smoothing_frames = THRESHOLDS.room_smoothing_frames
    level_tolerance_db = THRESHOLDS.room_level_tolerance_db

    def __init__(
        self,
        lock: ToneLock,
        frame_s: float,
        channel: int,
        reference_amplitude: float,
        first_frame: int,
    ) -> None:
        super().__init__(lock, frame_s, channel, reference_amplitude, first_frame)
        self._recent_phasors: deque[complex] = deque(maxlen=self.smoothing_frames - 1)
        self._excursion: _Excursion | None = None
        if first_frame:
            self._excursion = _Excursion(
                0, first_frame, lowest_fraction=0.0, dropout_frames=first_frame
            )

    @property
    def ongoing(self) -> list[Glitch]:
        """The excursion that has not ended, if it already counts as an event."""
        return self._events_of(self._excursion) if self._excursion else []

    def add(self, frames: ToneFrames) -> None:
        """Look for events in the moving mean of the next frames."""
        earlier = list(self._recent_phasors)
        if not earlier:
            earlier = [frames.phasors[0]] * (self.smoothing_frames - 1)
        phasors: Array = np.concatenate((earlier, frames.phasors))
        self._recent_phasors.extend(phasors.tolist())
        sums = np.abs(np.convolve(phasors, np.ones(self.smoothing_frames), "valid"))
        fractions = sums / (self.smoothing_frames * self._reference_amplitude)
        for fraction in fractions.tolist():
            self._add_frame(fraction)
            self.is_silent = fraction < 0.5
        self.is_unsettled = self._excursion is not None

    def _add_frame(self, fraction: float) -> None:
        """Begin, extend or end an excursion by one frame, at this fraction of the reference."""
        frame = self._next_frame
        self._next_frame += 1
        side = 0
        if fraction > _MAX_FRACTION:
            side = 1
        elif fraction < _MIN_FRACTION:
            side = -1
        if side and not self._excursion:
            self._excursion = _Excursion(frame, frame)

        excursion = self._excursion
        if not excursion:
            return
        excursion.add(frame, fraction, side)
        if self.drowned_s is None and excursion.is_drowned:
            self.drowned_s = self._time_s(excursion.start_frame)
        if frame > excursion.end_frame + THRESHOLDS.room_calm_frames:
            self.ended += self._events_of(excursion)
            self.closest_ratio = max(self.closest_ratio, min(excursion.dip_ratio, 1.0))
            self._excursion = None

    def _events_of(self, excursion: _Excursion) -> list[Glitch]:
        """The one event that an excursion is, or none if the room may have caused it."""
        start_frame = excursion.start_frame
        end_frame = excursion.end_frame
        was_loud = excursion.loud_frames > 0
        # A loud room can cancel the tone, but only briefly.
        excused_frames = THRESHOLDS.room_held_frames if was_loud else 0
        if excursion.dropout_frames > excused_frames:
            depth_db = to_db(excursion.lowest_fraction)
            return [self._event("dropout", start_frame, end_frame, depth_db, excursion.dip_ratio)]
        if excursion.held_fraction is None:
            return []
        if excursion.held_fraction > 1 and was_loud:
            return []  # a louder tone cannot be told from a whistle in the room
        size_db = to_db(excursion.held_fraction)
        excess_ratio = abs(size_db) / self.level_tolerance_db
        return [self._event("level-change", start_frame, end_frame, size_db, excess_ratio)]
