"""The selective reading: one long fit for the level, and a ladder of windows for events."""

import math
from dataclasses import dataclass

import numpy as np

from analyser.audio.dsp.events import END, EventLog
from analyser.audio.dsp.frontend import QUICK_TICKS, Baseband, Frames
from analyser.audio.dsp.mixer import HOP_TICKS, Timing
from analyser.audio.dsp.tone_fit import (
    DETECTION_SIGMAS,
    RUNGS,
    ToneFit,
    climb,
    fit_slices,
    students,
)
from analyser.audio.meters.hum_line import STEADY_WITHIN, AmplitudeRange, worst_case
from analyser.audio.meters.readings import Level, level_between, make_level
from analyser.audio.meters.steady_tone import SteadyTone, Sums
from analyser.core.signals import Array

_SLIGHT = 0.15


@dataclass(frozen=True, slots=True)
class SelectiveSummary:
    level: Level
    offset_hz: float | None
    stray: float
    blind_s: tuple[float, float] | None


class Selective:
    """`line` is the amplitude of a tone that is there with RF off. It is not in the `level`."""

    def __init__(self, timing: Timing, limit: float, line: float = 0.0) -> None:
        self.log = EventLog(limit + line)
        self._line = line
        self.at_first: AmplitudeRange | None = None
        """The interference without the line as the stream began, if that is known."""
        self._timing = timing
        self._steady = SteadyTone(timing, limit, line)
        self._count = 0
        self._ticks: Array = np.empty(0, complex)
        self._recent: tuple[Array, ...] = (np.empty(0, complex), np.empty(0), np.empty(0))
        """The centres, besides and band powers of the slices that a window may still take in."""
        self._state = np.array([0.0, 0.0, math.inf, *[math.inf] * 3])

    @property
    def set_aside_s(self) -> float | None:
        """When something over the limit was first taken for room sound."""
        return None if self._state[2] == math.inf else float(self._state[2])

    def add(self, ticks: Baseband, slices: Frames | None, early: Array | None) -> None:
        """`early` has windows that are surely over the limit, from a quicker look than these."""
        self._ticks = np.concatenate((self._ticks[-QUICK_TICKS - HOP_TICKS :], ticks.mixed))
        rows = self._windows(ticks, slices) if slices else None
        for row in () if early is None else early:
            if rows is not None:
                sooner = rows[:, END].searchsorted(row[END])
                self.log.extend(rows[:sooner])
                rows = rows[sooner:]
            if not self.log.open:
                self.log.extend(row[None])
        if rows is not None:
            self.log.extend(rows)

    def _windows(self, ticks: Baseband, slices: Frames) -> Array:
        timing, fresh = self._timing, (slices.centres, slices.besides, slices.band_powers)
        self._steady.extend(slices.centres, slices.besides)
        self._recent = centres, besides, band_powers = tuple(
            np.concatenate((old[-RUNGS[-1] :], new))
            for old, new in zip(self._recent, fresh, strict=True)
        )
        done, self._count = self._count, self._count + len(slices.ends)
        first = ticks.first + len(ticks.mixed) - len(self._ticks)
        return climb(
            (centres, besides, band_powers),
            (self._ticks, first, slices.ends),
            done,
            (timing.tick_s, timing.window_s, timing.delay_s),
            timing.droop,
            self.log.limit,
            students(),
            self._state,
        )

    def lately(self, size: int, back: int = 0) -> ToneFit | None:
        """Over up to so many slices, leaving out the last few. Any thread may ask."""
        centres, besides, _ = self._recent
        end = len(centres) - back
        span = slice(max(end - size, 0), end)
        return fit_slices(centres[span], besides[span], self._timing) if end >= RUNGS[1] else None

    def summary(self) -> SelectiveSummary | None:
        if (sums := self._steady.sums()) is None:
            return None
        level, worst = sums.level, self.log.worst
        # A burst, a drifting pitch or lost samples all lower a long average. A shorter window
        # that is certainly higher is then the honest reading.
        if worst is not None and worst.low > 1.001 * sums.amplitude + sums.spread:
            # A slight excess may as well be a room's sound, which the average is proof against.
            excess = worst.amplitude - sums.amplitude
            spread = max(worst.spread, excess * (excess < _SLIGHT * worst.amplitude))
            level = make_level(worst.amplitude, spread, DETECTION_SIGMAS / 2 * worst.spread)
        if self._line:
            level = level_between(*self._beside_line(sums), self._line)
        return SelectiveSummary(level, sums.offset_hz, sums.stray, sums.blind_s)

    def _beside_line(self, sums: Sums) -> AmplitudeRange:
        span, line, worst = sums.told_apart, self._line, self.log.worst
        if sums.mixed:
            low, high = worst_case(
                sums.mixed.low, max(sums.mixed.high, worst.low if worst else 0.0), line
            )
            # It has stayed as it began if the sum has kept within their reach.
            if (first := self.at_first) and low <= first.high + STEADY_WITHIN * line:
                reach = max(first.low - line, 0.0) * (1 - STEADY_WITHIN)
                if sums.mixed.low >= reach:
                    low, high = max(low, first.low), min(high, max(first.high, low))
            span = AmplitudeRange(max(span.low, low - 2 * sums.spread), max(span.high, high))
        if worst and worst.low - line > span.high:  # a burst
            return AmplitudeRange(worst.low - line, worst.amplitude + worst.spread + line)
        return span
