"""Gathers the readings of 1 JND or more into events."""

from dataclasses import dataclass

from analyser.core.units import to_db
from analyser.core.verdict import Event, Glitch
from analyser.picture.judging.motion_watch import TimedFault
from analyser.picture.thresholds import JUDGE


@dataclass(slots=True)
class Failure:
    """One spell in which the picture was visibly impaired."""

    start_s: float
    detected_s: float
    end_s: float
    jnd: float = 0.0
    timed: TimedFault | None = None

    def event(self) -> Event:
        """Give the failure as an `Event`. A timed fault's has a kind and a size."""
        end_s = max(self.end_s, self.start_s)
        margin_db = -to_db(self.jnd)
        if self.timed is None:
            return Event(
                start_s=self.start_s, detected_s=self.detected_s, end_s=end_s, margin_db=margin_db
            )
        return Glitch(
            start_s=self.start_s,
            detected_s=self.detected_s,
            end_s=end_s,
            margin_db=margin_db,
            kind=self.timed.kind,
            length_s=end_s - self.start_s,
            size=self.timed.frames,
            unit="frames" if self.timed.frames else "",
        )


class FailureLog:
    """The viewer's memory decides whether there is a failure, and single frames say when."""

    def __init__(self) -> None:
        self.failures: list[Failure] = []
        self._rising_from_s: float | None = None

    def add(self, jnd: float, frame_jnd: float, time_s: float, span_s: float, now_s: float) -> None:
        """Log the reading after a frame that began at `time_s`, lasts `span_s` and is known now."""
        is_frame_visible = frame_jnd >= 1
        if is_frame_visible and self._rising_from_s is None:
            self._rising_from_s = time_s
        elif not is_frame_visible and jnd < JUDGE.receded_jnd:
            self._rising_from_s = None
        if jnd < 1:
            return
        last_end_s = self.failures[-1].end_s if self.failures else 0.0
        if not self.failures or (is_frame_visible and time_s - last_end_s > JUDGE.event_gap_s):
            start_s = time_s if self._rising_from_s is None else self._rising_from_s
            self.failures.append(Failure(max(start_s, last_end_s), now_s, time_s + span_s))
        failure = self.failures[-1]
        failure.jnd = max(failure.jnd, jnd)
        if is_frame_visible:
            failure.end_s = time_s + span_s
