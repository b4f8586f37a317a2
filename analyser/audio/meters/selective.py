"""The selective reading: one long fit for the level, and windows of several lengths for events."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from analyser.audio.dsp.events import COLUMN_COUNT, END, EventLog, WindowReading
from analyser.audio.dsp.frontend import Baseband, Frames
from analyser.audio.dsp.mixer import HOP_LENGTH, Timing
from analyser.audio.dsp.tone_fit import (
    DETECTION_SIGMAS,
    SET_ASIDE_S,
    SHORTEST_WINDOW_SAMPLES,
    WINDOW_LENGTHS,
    ToneFit,
    fit_frames,
    fit_windows,
    new_window_state,
    student_table,
)
from analyser.audio.meters.hum_line import AmplitudeRange, worst_case
from analyser.audio.meters.readings import Level, level_between, make_level
from analyser.audio.meters.steady_tone import FitTotals, SteadyTone
from analyser.audio.thresholds import HUM, SELECTIVE
from analyser.core.signals import Array

_NO_WINDOWS = np.empty((0, COLUMN_COUNT))


@dataclass(frozen=True, slots=True)
class SelectiveSummary:
    """The selective reading of a whole stream, and what it may have missed."""

    level: Level
    offset_hz: float | None
    """The tone's offset from the centre. None if no tone stood out."""
    stray: float
    """The amplitude near the centre that is no steady tone inside the tracking range."""
    blind_s: tuple[float, float] | None
    """The start and end of a stretch in which a failure could have gone unseen."""


class _RecentFrames(NamedTuple):
    """The frames that a window may still take in."""

    centres: Array
    side_powers: Array
    band_powers: Array


class SelectiveDetector:
    """Reads the tone on the centre, and logs the windows in which it is over the amplitude `limit`.

    `hum` is the amplitude of a tone that is there with RF off. The summary's level leaves it out.
    """

    def __init__(self, timing: Timing, limit: float, hum: float = 0.0) -> None:
        self.log = EventLog(limit + hum)
        self.initial_interference: AmplitudeRange | None = None
        """The interference without the hum as the stream began, if that is known."""
        self._hum = hum
        self._timing = timing
        self._steady_tone = SteadyTone(timing, limit, hum)
        self._frame_count = 0
        self._baseband: Array = np.empty(0, complex)
        self._recent = _RecentFrames(np.empty(0, complex), np.empty(0), np.empty(0))
        """The latest frames. The tuple is replaced whole, so that another thread can read it."""
        self._window_state = new_window_state()

    @property
    def set_aside_s(self) -> float | None:
        """When something over the limit was first taken for room sound, if it ever was."""
        time_s = float(self._window_state[SET_ASIDE_S])
        return None if time_s == math.inf else time_s

    def add(
        self, baseband: Baseband, frames: Frames | None, early_failures: list[WindowReading]
    ) -> None:
        """Take in what a block has completed, and log its windows in the order of their ends.

        `early_failures` are from the `OnsetDetector`, which is quicker than these windows. One is
        logged only where it begins an event.
        """
        held = self._baseband[-SHORTEST_WINDOW_SAMPLES - HOP_LENGTH :]
        self._baseband = np.concatenate((held, baseband.samples))
        rows = _NO_WINDOWS
        if frames:
            self._steady_tone.extend(frames.centres, frames.side_powers)
            rows = self._fit_windows(frames, baseband.first_index - len(held))
        for failure in early_failures:
            earlier_count = rows[:, END].searchsorted(failure.end_s)
            self.log.extend(rows[:earlier_count])
            rows = rows[earlier_count:]
            if not self.log.is_open:
                self.log.add(failure)
        self.log.extend(rows)

    def _fit_windows(self, frames: Frames, baseband_first_index: int) -> Array:
        """Give a row for each window that ends with one of these frames."""
        timing = self._timing
        kept = slice(-WINDOW_LENGTHS[-1], None)
        self._recent = _RecentFrames(
            np.concatenate((self._recent.centres[kept], frames.centres)),
            np.concatenate((self._recent.side_powers[kept], frames.side_powers)),
            np.concatenate((self._recent.band_powers[kept], frames.band_powers)),
        )
        earlier_frame_count = self._frame_count
        self._frame_count += len(frames.ends)
        return fit_windows(
            tuple(self._recent),
            frames.ends,
            earlier_frame_count,
            self._baseband,
            baseband_first_index,
            (timing.baseband_period_s, timing.window_s, timing.delay_s),
            tuple(timing.droop),
            self.log.limit,
            student_table(),
            self._window_state,
        )

    def recent_fit(self, max_frames: int, skipped_frames: int = 0) -> ToneFit | None:
        """Fit the latest frames, less the last `skipped_frames`. Any thread may ask.

        The result is None while there are too few.
        """
        recent = self._recent
        stop = len(recent.centres) - skipped_frames
        if stop < WINDOW_LENGTHS[1]:
            return None
        span = slice(max(stop - max_frames, 0), stop)
        return fit_frames(recent.centres[span], recent.side_powers[span], self._timing)

    def summary(self) -> SelectiveSummary | None:
        """Give the reading of the whole stream, or None until there is enough sound."""
        totals = self._steady_tone.totals()
        if totals is None:
            return None
        if self._hum:
            interference = self._without_hum(totals)
            level = level_between(interference.low, interference.high, self._hum)
        else:
            level = self._average_or_worst(totals)
        return SelectiveSummary(level, totals.offset_hz, totals.stray, totals.blind_s)

    def _average_or_worst(self, totals: FitTotals) -> Level:
        """Give the long average, unless a shorter window is certainly higher.

        A burst, a drifting pitch or lost samples all lower a long average.
        """
        worst = self.log.worst
        highest_average = SELECTIVE.window_over_average * totals.amplitude + totals.uncertainty
        if worst is None or worst.low <= highest_average:
            return totals.level
        uncertainty = worst.uncertainty
        excess = worst.amplitude - totals.amplitude
        if excess < SELECTIVE.slight_excess_fraction * worst.amplitude:
            uncertainty = max(uncertainty, excess)
        return make_level(worst.amplitude, uncertainty, DETECTION_SIGMAS / 2 * worst.uncertainty)

    def _without_hum(self, totals: FitTotals) -> AmplitudeRange:
        """Bound the strongest interference in the stream, given the hum that was added to it."""
        hum = self._hum
        worst = self.log.worst
        interference = totals.from_beats
        if totals.sums_with_hum:
            low, high = self._from_sums_with_hum(totals.sums_with_hum)
            low -= 2 * totals.uncertainty
            interference = AmplitudeRange(max(interference.low, low), max(interference.high, high))
        if worst and worst.low - hum > interference.high:  # a burst
            return AmplitudeRange(worst.low - hum, worst.amplitude + worst.uncertainty + hum)
        return interference

    def _from_sums_with_hum(self, sums: AmplitudeRange) -> AmplitudeRange:
        """Bound interference that did not beat with the hum, from the range of their sum."""
        hum = self._hum
        highest_window = self.log.worst.low if self.log.worst else 0.0
        bounds = worst_case(sums.low, max(sums.high, highest_window), hum)
        initial = self.initial_interference
        if initial is None:
            return bounds
        # It has stayed as it began, if the sum has kept within what that and the hum can make.
        has_not_risen = bounds.low <= initial.high + HUM.max_drift_fraction * hum
        has_not_fallen = sums.low >= max(initial.low - hum, 0.0) * (1 - HUM.max_drift_fraction)
        if has_not_risen and has_not_fallen:
            high = min(bounds.high, max(initial.high, bounds.low))
            return AmplitudeRange(max(bounds.low, initial.low), high)
        return bounds
