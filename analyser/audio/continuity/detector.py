"""What the two detectors of events share. One is for a line, and one for a microphone."""

from abc import ABC, abstractmethod
from typing import ClassVar

from analyser.audio.continuity.thresholds import THRESHOLDS
from analyser.audio.continuity.tone_lock import ToneLock
from analyser.audio.continuity.tone_tracker import ToneFrames
from analyser.core.units import to_db
from analyser.core.verdict import Glitch

_KINDS_IN_DEGREES = ("phase-jump", "repeat")


class EventDetector(ABC):
    """Turns the frames of one channel's tone into events.

    Args:
        lock: The tone as it was when it was first steady.
        frame_s: The length of a frame.
        channel: The channel's number, for its events.
        reference_amplitude: The amplitude that the tone must keep.
        first_frame: The number of the first frame to be added. The tone was gone until then.
    """

    smoothing_frames: ClassVar[int] = 1
    """Over how many frames the tone is averaged."""
    level_tolerance_db = THRESHOLDS.level_tolerance_db
    """By how much the level may wander."""

    def __init__(
        self,
        lock: ToneLock,
        frame_s: float,
        channel: int,
        reference_amplitude: float,
        first_frame: int,
    ) -> None:
        self._frame_s = frame_s
        self._channel = channel
        self._reference_amplitude = reference_amplitude
        self._next_frame = first_frame
        self.min_amplitude = THRESHOLDS.absent_fraction * min(reference_amplitude, lock.amplitude)
        """Under this, the tone is absent."""
        self.ended: list[Glitch] = []
        """The events that are over."""
        self.click_limit: float | None = None
        """The amplitude of the weakest click that counts. None if clicks are not judged."""
        self.in_band_click_limit: float | None = None
        """The amplitude of the weakest click that counts, if it stays in the band around the
        tone."""
        self.drowned_s: float | None = None
        """When the room was first so loud that a dropout could have hidden in it."""
        self.closest_ratio = 0.0
        """The largest departure that did not count, over the least that would have."""
        self.is_silent = False
        """In the latest frame, the tone had under half of its amplitude."""
        self.is_unsettled = False
        """Something is going on, which may yet prove to be an event."""

    @property
    def now_s(self) -> float:
        """The time at the end of the latest frame."""
        return self._next_frame * self._frame_s

    @property
    @abstractmethod
    def ongoing(self) -> list[Glitch]:
        """The events that have not ended, as they stand so far."""

    @abstractmethod
    def add(self, frames: ToneFrames) -> None:
        """Look for events in the next frames."""

    def _time_s(self, frame: int) -> float:
        """The time of what shows in this frame, allowing for the delay of the smoothing."""
        if frame == 0:
            return 0.0
        return max(frame + 1 - self.smoothing_frames / 2, 0) * self._frame_s

    def _event(
        self, kind: str, start_frame: int, end_frame: int, size: float | None, excess_ratio: float
    ) -> Glitch:
        """Make an event. `excess_ratio` is its departure over the least that counts."""
        start_s = self._time_s(start_frame)
        end_s = self._time_s(end_frame)
        if kind == "dropout" and end_s - start_s > THRESHOLDS.max_dropout_s:
            kind = "mute"
        is_angle = kind in _KINDS_IN_DEGREES
        if size is not None and not is_angle:
            size = max(size, THRESHOLDS.deepest_size_db)
        return Glitch(
            kind=kind,
            start_s=start_s,
            detected_s=(start_frame + 1) * self._frame_s,
            end_s=end_s,
            length_s=end_s - start_s,
            margin_db=-to_db(max(excess_ratio, 1.0)),
            size=size,
            unit="°" if is_angle else "dB",
            channel=self._channel,
        )
