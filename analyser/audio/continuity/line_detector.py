"""Finds what interrupts a tone on a line, and gives each event its time, length and size."""

import cmath
import math
from collections import deque
from dataclasses import replace

import numpy as np

from analyser.audio.continuity.detector import EventDetector
from analyser.audio.continuity.episode import Episode, classify
from analyser.audio.continuity.thresholds import THRESHOLDS
from analyser.audio.continuity.tone_lock import ToneLock, in_band_noise_of
from analyser.audio.continuity.tone_tracker import (
    FULL_BAND_ROWS,
    LONG_LAG_OUT_OF_BAND,
    ROW_LAGS_FRAMES,
    SHORT_LAG_OUT_OF_BAND,
    ToneFrames,
)
from analyser.core.units import to_db
from analyser.core.verdict import Glitch

_PHASE_FRAMES = 20
"""The tone's phase before or after an episode is the mean of so many frames."""
_GUARD_FRAMES = 2
"""The last frames before an episode may already hold its start, and are left out of that mean."""


class LineDetector(EventDetector):
    """Finds clicks, bursts, dropouts, phase jumps, repeats and changes of level."""

    def __init__(
        self,
        lock: ToneLock,
        frame_s: float,
        channel: int,
        reference_amplitude: float,
        first_frame: int,
    ) -> None:
        """Set the limits from the tone's noise. A late first frame begins with a silence."""
        super().__init__(lock, frame_s, channel, reference_amplitude, first_frame)
        self._noise_peaks = lock.background.peak_departures
        self._in_band_noise = lock.background.in_band_noise
        self._has_coder = self._in_band_noise > THRESHOLDS.coder_trace_fraction * lock.amplitude
        """The tone has been through a coarse coder, whose errors are no event."""
        self._recent_phasors: deque[complex] = deque(maxlen=THRESHOLDS.calm_frames)
        self._episode: Episode | None = None
        if first_frame:
            self._episode = Episode(0, first_frame, complex(lock.amplitude), lowest_amplitude=0.0)
        self._level_change: Glitch | None = None
        """The change of level that is going on, if any."""
        self._set_limits(lock.amplitude)
        self._update_level(lock.amplitude, 0, is_abrupt=False)

    @property
    def ongoing(self) -> list[Glitch]:
        """The change of level and the episode that have not ended, as they stand so far."""
        events = []
        if self._level_change:
            events.append(_ending_at(self._level_change, self.now_s))
        if self._episode and not self._may_be_coder(self._episode):
            events.append(self._event_of(self._episode, self._episode.phasor_before))
        return events

    def add(self, frames: ToneFrames) -> None:
        """Look for events in the next frames. Calm ones are taken all at once, for speed."""
        worst_ratio = float((frames.departures / self._limits[:, None]).max())
        if self._episode or worst_ratio > 1 or np.abs(frames.phasors).min() < self.min_amplitude:
            by_frame = zip(frames.phasors.tolist(), frames.departures.T.tolist(), strict=True)
            for phasor, departures in by_frame:
                self._add_frame(phasor, departures)
        else:
            self.closest_ratio = max(self.closest_ratio, worst_ratio)
            self._add_calm_frames(frames)
        self.is_silent = abs(self._recent_phasors[-1]) < self._amplitude / 2
        self.is_unsettled = self._episode is not None

    def _add_calm_frames(self, frames: ToneFrames) -> None:
        """Follow the coder's noise and the level, through frames in which nothing departs."""
        if self._has_coder:
            noise = in_band_noise_of(frames.departures.min(axis=1))
            self._in_band_noise = max(self._in_band_noise, noise)
        self._recent_phasors.extend(frames.phasors.tolist())
        self._next_frame += len(frames.phasors)
        middle_frame = self._next_frame - len(self._recent_phasors) // 2
        self._update_level(self._recent_amplitude(), middle_frame, is_abrupt=False)

    def _add_frame(self, phasor: complex, departures: list[float]) -> None:
        """Begin, extend or end an episode by one frame."""
        frame = self._next_frame
        # A departure shows again one lag later, so what caused it may have ended that long ago.
        rows = zip(ROW_LAGS_FRAMES, departures, self._limits.tolist(), strict=True)
        end_frames = [frame - lag for lag, departure, limit in rows if departure > limit]
        if abs(phasor) < self.min_amplitude:
            end_frames.append(frame)
            self._end_late_start(frame)
        if end_frames and not self._episode:
            self._episode = Episode(frame, frame, self._phasor_before(phasor))
        self._recent_phasors.append(phasor)
        self._next_frame += 1

        episode = self._episode
        if not episode:
            return
        if end_frames:
            episode.end_frame = max(episode.end_frame, *end_frames)
            episode.calm_frames = 0
        else:
            episode.calm_frames += 1
        episode.lowest_amplitude = min(episode.lowest_amplitude, abs(phasor))
        if len(episode.phasors) < THRESHOLDS.max_kept_frames:
            episode.phasors.append(phasor)
            episode.departures.append(departures)

        if episode.calm_frames >= THRESHOLDS.calm_frames:
            self._end_episode(episode)
        elif end_frames and frame == episode.start_frame + THRESHOLDS.calm_frames:
            self._drop_if_coder(episode)

    def _phasor_before(self, first_phasor: complex) -> complex:
        """The tone just before an episode, whose own first frame serves if there is no other."""
        recent = list(self._recent_phasors)
        phasors = recent[-_PHASE_FRAMES - _GUARD_FRAMES : -_GUARD_FRAMES]
        if not phasors:
            phasors = recent or [first_phasor]
        return cmath.rect(self._amplitude, cmath.phase(sum(phasors)))

    def _recent_amplitude(self) -> float:
        return float(np.median(np.abs(self._recent_phasors)))

    def _end_late_start(self, absent_frame: int) -> None:
        """End the silence at the start, if the tone had begun before it went again in this frame.

        A late start, and a dropout soon after it, are two events.
        """
        episode = self._episode
        if episode and episode.start_frame == 0 and self._has_tone_started():
            silence = replace(episode, end_frame=absent_frame - THRESHOLDS.started_frames)
            self.ended.append(self._event_of(silence, episode.phasor_before))
            self._episode = None

    def _has_tone_started(self) -> bool:
        amplitudes = np.abs(list(self._recent_phasors)[-THRESHOLDS.started_frames :])
        if len(amplitudes) < THRESHOLDS.started_frames:
            return False
        is_present = amplitudes.min() >= self.min_amplitude
        is_strong = amplitudes.max() / THRESHOLDS.started_factor > self.min_amplitude
        return bool(is_present and is_strong)

    def _end_episode(self, episode: Episode) -> None:
        """Record an episode that has been followed by calm, unless it was the coder's."""
        phase_after = cmath.phase(sum(list(self._recent_phasors)[:_PHASE_FRAMES]))
        phasor_after = cmath.rect(self._recent_amplitude(), phase_after)
        event = self._event_of(episode, phasor_after)
        self._episode = None
        is_pip = event.kind == "click" and episode.length_frames <= THRESHOLDS.max_pip_frames
        if not is_pip and self._drop_if_coder(episode):
            return
        if event.size is not None:
            self._update_level(abs(phasor_after), episode.end_frame, is_abrupt=True)
            self.ended.append(event)
        elif not self._update_level(abs(phasor_after), episode.start_frame, is_abrupt=True):
            # A step of level that no lasting change of level records is an event by itself.
            step_db = to_db(abs(phasor_after / episode.phasor_before))
            self.ended.append(replace(event, size=step_db))

    def _event_of(self, episode: Episode, phasor_after: complex) -> Glitch:
        """Make the event that an episode is. A step of level has no size."""
        kind, size, excess_ratio = classify(episode, phasor_after, self._limits, self.min_amplitude)
        return self._event(kind, episode.start_frame, episode.end_frame, size, excess_ratio)

    def _may_be_coder(self, episode: Episode) -> bool:
        """Whether an episode is so soft, and so close to the tone, that it may be the coder's."""
        if not self._has_coder or episode.lowest_amplitude < self._amplitude / 2:
            return False
        peak_fractions = np.max(episode.departures, axis=0) / self._amplitude
        return bool(
            peak_fractions[FULL_BAND_ROWS].max() < THRESHOLDS.max_coder_error_fraction
            and peak_fractions[SHORT_LAG_OUT_OF_BAND] < THRESHOLDS.soft_step_fraction
            and peak_fractions[LONG_LAG_OUT_OF_BAND] < THRESHOLDS.min_departure_fraction
        )

    def _drop_if_coder(self, episode: Episode) -> bool:
        """Drop an episode that may be the coder's, and allow for its worst errors from now on.

        Returns whether it was dropped.
        """
        if not self._may_be_coder(episode):
            return False
        self._episode = None
        max_error = self._amplitude * THRESHOLDS.max_coder_error_fraction
        self._in_band_noise = max_error / THRESHOLDS.coder_crest_factor
        self._set_limits(self._amplitude)
        return True

    def _set_limits(self, amplitude: float) -> None:
        """Take this as the tone's amplitude, and work out which departures from it count."""
        min_fraction = THRESHOLDS.min_departure_fraction
        max_fraction = THRESHOLDS.max_coder_error_fraction
        coder_fraction = THRESHOLDS.coder_crest_factor * self._in_band_noise / amplitude
        full_band = float(np.clip(coder_fraction, min_fraction, max_fraction))
        # On a calm line, the rows without the tone's band would only blur the end of an event.
        out_of_band = min_fraction if full_band > min_fraction else math.inf
        fractions = np.array([full_band, full_band, out_of_band, out_of_band])
        self._amplitude = amplitude
        self._limits = np.maximum(amplitude * fractions, self._noise_peaks)
        coder_db = THRESHOLDS.coder_level_tolerance_db * full_band
        self.level_tolerance_db = max(THRESHOLDS.level_tolerance_db, coder_db)
        self.click_limit = float(self._limits.min())
        if self._has_coder:
            self.in_band_click_limit = max_fraction * amplitude
        else:
            self.in_band_click_limit = float(min(self._limits[FULL_BAND_ROWS]))

    def _update_level(self, amplitude: float, frame: int, *, is_abrupt: bool) -> bool:
        """Take a new amplitude from this frame. A change of level lasts until the level is back.

        Returns whether a change of level began, grew or ended.
        """
        earlier_change = self._level_change
        tolerance_db = self.level_tolerance_db
        error_db = to_db(amplitude / self._reference_amplitude)
        has_stepped = is_abrupt and abs(to_db(amplitude / self._amplitude)) > tolerance_db
        is_back = abs(error_db) < THRESHOLDS.level_return_fraction * tolerance_db
        self._set_limits(amplitude)
        if earlier_change and (has_stepped or is_back):
            self.ended.append(_ending_at(earlier_change, self._time_s(frame)))
            self._level_change = None

        change = self._level_change
        largest_db = abs(change.size or 0) if change else 0
        if abs(error_db) > max(tolerance_db, largest_db):
            if change is None:
                change = self._event("level-change", frame, frame, size=None, excess_ratio=1.0)
            margin_db = to_db(tolerance_db / abs(error_db))
            self._level_change = replace(change, size=error_db, margin_db=margin_db)
        return self._level_change is not earlier_change


def _ending_at(event: Glitch, end_s: float) -> Glitch:
    return replace(event, end_s=end_s, length_s=end_s - event.start_s)
