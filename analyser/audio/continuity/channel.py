"""One channel of the sound: waits until its tone is steady, and then follows it."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from analyser.audio.continuity.detector import EventDetector
from analyser.audio.continuity.line_detector import LineDetector
from analyser.audio.continuity.options import ContinuityOptions
from analyser.audio.continuity.room_detector import RoomDetector
from analyser.audio.continuity.thresholds import THRESHOLDS
from analyser.audio.continuity.tone_lock import Background, ToneLock, lock_on, strongest_near
from analyser.audio.continuity.tone_tracker import ToneTracker
from analyser.core.signals import Array

_BATCH_FRAMES = 50
"""The tone is followed in batches of so many frames, whatever the length of the input's blocks."""


@dataclass(frozen=True, slots=True)
class LockedTone:
    """A tone that has been found, with what follows it and what finds its events."""

    lock: ToneLock
    tracker: ToneTracker
    detector: EventDetector


class Silence(NamedTuple):
    """From the start of the first silent block to the end of the last."""

    start_s: float
    end_s: float


class ToneChannel:
    """Locks on to the tone of one channel, and feeds its frames to a detector of events.

    Args:
        number: Of the channel, counted from 1.
        rate_hz: The sample rate.
        reference_amplitude: The tone's amplitude as it was heard before, if it was.
        background: The noise with no disturbance. With None, it is measured at the lock.
        options: The judge's options.
    """

    def __init__(
        self,
        number: int,
        rate_hz: float,
        reference_amplitude: float | None,
        background: Background | None,
        options: ContinuityOptions,
    ) -> None:
        self.number = number
        self.reference_amplitude = reference_amplitude
        self._rate_hz = rate_hz
        self._background = background
        self._centre_hz = options.centre_hz
        self._detector_type: type[EventDetector] = LineDetector
        if options.microphone:
            self._detector_type = RoomDetector
        self._lock_samples = round(THRESHOLDS.lock_s * rate_hz)

        self._pending: list[Array] = []
        self._pending_samples = 0
        self._dropped_samples = 0
        """How many samples were dropped from the start, since the lock was long in coming."""
        self._next_lock_sample = 0
        """Where the window of the next attempt to lock begins, counted from the first sample."""

        self.tone: LockedTone | None = None
        """None until the tone has been steady."""
        self.max_amplitude = 0.0
        """The most that the tone has held, by which a channel is told from crosstalk."""
        self.silence: Silence | None = None
        """Roughly when the channel was silent, while the tone has not been steady yet."""
        self.trace: list[tuple[float, float, float]] | None = [] if options.traced else None
        """Times, with the tone's lowest and highest amplitude since the last."""

    def push(self, samples: Array) -> None:
        """Take the channel's next samples."""
        self._pending.append(samples)
        self._pending_samples += len(samples)
        if not self.tone:
            self._note_silence(samples)
        while not self.tone and self._has_lock_window():
            self._try_to_lock()
        if self.tone and self._pending_samples >= _BATCH_FRAMES * self.tone.tracker.frame_samples:
            self._follow(self.tone, min_frames=_BATCH_FRAMES)

    def flush(self) -> None:
        """Follow the tone to its last whole frame, without waiting for a full batch."""
        if self.tone:
            self._follow(self.tone, min_frames=1)

    def _note_silence(self, samples: Array) -> None:
        """Extend `silence` to the end of the latest samples, if they lack a tone that was heard."""
        if not self.reference_amplitude:
            return
        if np.abs(samples).max(initial=0) < THRESHOLDS.absent_fraction * self.reference_amplitude:
            end_s = (self._dropped_samples + self._pending_samples) / self._rate_hz
            start_s = self.silence.start_s if self.silence else end_s - len(samples) / self._rate_hz
            self.silence = Silence(start_s, end_s)

    def _has_lock_window(self) -> bool:
        """Whether all the samples have come for the next attempt to lock."""
        received = self._dropped_samples + self._pending_samples
        return received >= self._next_lock_sample + self._lock_samples

    def _try_to_lock(self) -> None:
        """Lock on to the tone in the next window, or else move on by half a window."""
        samples = np.concatenate(self._pending)
        start = self._next_lock_sample - self._dropped_samples
        if lock := self._lock_in(samples[start : start + self._lock_samples]):
            self.tone = self._locked_tone(lock)
            return
        self._next_lock_sample += self._lock_samples // 2
        first_kept = self._next_lock_sample - round(THRESHOLDS.kept_before_lock_s * self._rate_hz)
        stale_samples = max(first_kept - self._dropped_samples, 0)
        self._set_pending(samples[stale_samples:])
        self._dropped_samples += stale_samples

    def _lock_in(self, window: Array) -> ToneLock | None:
        """Measure the tone in this window. None unless it is strong enough, and steady."""
        line = strongest_near(window, self._rate_hz, self._centre_hz)
        self.max_amplitude = max(self.max_amplitude, line.amplitude)
        min_amplitude = max(
            THRESHOLDS.absent_fraction * (self.reference_amplitude or 0.0),
            float(window.std()) / THRESHOLDS.max_rms_over_tone,
        )
        if line.amplitude <= min_amplitude:
            return None
        smoothing_frames = self._detector_type.smoothing_frames
        return lock_on(window, self._rate_hz, line.frequency_hz, smoothing_frames)

    def _locked_tone(self, lock: ToneLock) -> LockedTone:
        """Make a tracker and a detector that begin at the oldest sample that is still kept."""
        if self._background:
            lock = replace(lock, background=self._background)
        tracker = ToneTracker(self._rate_hz, lock.tone_hz)
        first_frame = round(self._dropped_samples / tracker.frame_samples)
        amplitude = self.reference_amplitude or lock.amplitude
        detector = self._detector_type(lock, tracker.frame_s, self.number, amplitude, first_frame)
        return LockedTone(lock, tracker, detector)

    def _follow(self, tone: LockedTone, min_frames: int) -> None:
        """Feed the pending samples to the detector, until fewer than `min_frames` are left."""
        samples = np.concatenate(self._pending)
        frame_samples = tone.tracker.frame_samples
        while len(samples) // frame_samples >= min_frames:
            count = min(len(samples) // frame_samples, _BATCH_FRAMES) * frame_samples
            frames = tone.tracker.push(samples[:count], tone.detector.min_amplitude)
            tone.detector.add(frames)
            samples = samples[count:]
            amplitudes = np.abs(frames.phasors)
            lowest = float(amplitudes.min())
            self.max_amplitude = max(self.max_amplitude, lowest)  # it may have begun as crosstalk
            if self.trace is not None:
                self.trace.append((tone.detector.now_s, lowest, float(amplitudes.max())))
        self._set_pending(samples)

    def _set_pending(self, samples: Array) -> None:
        self._pending = [samples]
        self._pending_samples = len(samples)
