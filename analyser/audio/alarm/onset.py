"""The first milliseconds of a failure: the alarm, and then the earliest verdict.

The windows of `dsp/tone_fit.py` take buzz for noise, and need 20 ms even in silence. These windows
are shaped to the steady sound, so they count only once that is learnt, and while nothing else has
come.
"""

import math

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from analyser.audio.alarm.alarm import MIN_LENGTH_TO_PREDICT, RECENT_LENGTH, Alarm
from analyser.audio.alarm.steady_sound import (
    SEGMENT_LENGTH,
    VERDICT_LENGTHS,
    ShapedWindow,
    SteadySound,
)
from analyser.audio.dsp.events import WindowReading
from analyser.audio.dsp.frontend import Baseband
from analyser.audio.dsp.mixer import MIXER_LENGTH, Timing
from analyser.audio.dsp.tone_fit import SEARCH_HZ
from analyser.audio.thresholds import ONSET
from analyser.core.signals import Array

LEAD_IN_S = 0.26
"""So much of the sound before a stream makes the alarm as quick at its start as later on."""
_LEARNING_INTERVAL = SEGMENT_LENGTH // 2
"""In baseband samples. The segments that are learnt overlap by half."""


class OnsetDetector:
    """Feeds the alarm, and finds the first windows that are surely over the amplitude `limit`.

    With a centre outside the band, it cannot tell whether a tone came alone, and only alarms.
    """

    def __init__(self, timing: Timing, limit: float, alarm: Alarm, *, is_in_band: bool) -> None:
        self._timing = timing
        self._limit = limit
        self._alarm = alarm
        self._is_in_band = is_in_band
        self._steady_sound = SteadySound(limit)
        self._baseband: Array = np.empty(0, complex)
        self._band_powers: Array = np.empty(0)
        self._sample_count = 1 - MIXER_LENGTH
        """The baseband samples since the mixer's taps had filled."""
        self._next_failure_end = 0
        """No window that ends before this index is reported."""

    def learn(self, baseband: Array) -> None:
        """Learn the steady sound from a baseline's baseband samples."""
        if len(baseband) >= SEGMENT_LENGTH:
            segments = sliding_window_view(baseband, SEGMENT_LENGTH)[::_LEARNING_INTERVAL]
            self._steady_sound.learn(segments)

    def push(self, baseband: Baseband) -> list[WindowReading]:
        """Take new baseband samples, and give any windows that are surely over the limit.

        They are taken in pieces that end wherever the predictor may change, so that the result does
        not depend on how the stream was cut.
        """
        failures = []
        stop = 0
        while stop < len(baseband.samples):
            next_change = self._next_change()
            start = stop
            stop = min(start + next_change - self._sample_count, len(baseband.samples))
            has_mixer_filled = self._sample_count >= 0
            self._sample_count += stop - start
            if not has_mixer_filled:
                continue
            self._baseband = _appended(self._baseband, baseband.samples[start:stop])
            self._band_powers = _appended(self._band_powers, baseband.band_powers[start:stop])
            failures += self._read(baseband.first_index + stop, stop - start)
            if self._sample_count == next_change and next_change >= SEGMENT_LENGTH:
                self._steady_sound.learn(self._baseband[None, -SEGMENT_LENGTH:])
        return failures

    def _next_change(self) -> int:
        """Give the sample count at which prediction begins, or else the next segment is learnt."""
        if 0 <= self._sample_count < MIN_LENGTH_TO_PREDICT:
            return MIN_LENGTH_TO_PREDICT
        return (self._sample_count // _LEARNING_INTERVAL + 1) * _LEARNING_INTERVAL

    def _read(self, end: int, new_count: int) -> list[WindowReading]:
        """Update the alarm and look for failures. `end` is the stream's index after the samples."""
        design = self._steady_sound.design
        if design is None:
            return []
        can_predict = self._sample_count > MIN_LENGTH_TO_PREDICT
        predictor = design.predictor if can_predict else design.start_predictor
        self._alarm.update(self._baseband, self._band_powers, end, new_count, predictor)
        if not self._is_in_band:
            return []

        candidates = []
        for number, window in enumerate(design.windows):
            for window_end in self._ends_over_limit(window, end, new_count):
                candidates.append((window_end, number))
        failures = []
        for window_end, number in sorted(candidates):
            if window_end < self._next_failure_end or window_end % ONSET.reading_interval:
                continue
            stop = len(self._baseband) - end + window_end
            if failure := self._confirmed(design.windows[number], window_end, stop):
                failures.append(failure)
                self._next_failure_end = window_end + ONSET.failure_interval
        return failures

    def _ends_over_limit(self, window: ShapedWindow, end: int, new_count: int) -> list[int]:
        """Give the stream's index of each new end at which the window is well over the limit."""
        length = len(window.level_taps)
        count_in_held = len(self._baseband) - length + 1
        count_in_stream = end - length - MIXER_LENGTH + 2
        count = min(new_count, count_in_held, count_in_stream)
        if count <= 0:
            return []
        levels = np.abs(np.correlate(self._baseband[1 - count - length :], window.level_taps))
        threshold = self._limit + ONSET.sigmas * window.sigma
        if levels.max() > threshold:
            return (end - count + 1 + np.flatnonzero(levels > threshold)).tolist()
        return []

    def _confirmed(self, window: ShapedWindow, end: int, stop: int) -> WindowReading | None:
        """Give the window's reading if it is of a lone tone on pitch and surely over the limit.

        Otherwise give None. The window ends at index `end` of the stream, which is index `stop` of
        the held samples.
        """
        period_s = self._timing.baseband_period_s
        length = len(window.level_taps)
        values = self._baseband[stop - length : stop]
        level = complex(window.level_taps @ values)
        slope = complex(window.slope_taps @ values)
        amplitude = abs(level)
        offset_hz = (slope / level).imag / (2 * math.pi * period_s)
        residual_ratio = float(np.linalg.norm(window.residual_matrix @ values))
        sigma = window.sigma * max(residual_ratio, 1.0)
        if abs(offset_hz) > SEARCH_HZ or amplitude - ONSET.sigmas * sigma <= self._limit:
            return None

        past = slice(max(stop - ONSET.past_length, 0), stop)
        levels = np.correlate(self._baseband[past], window.level_taps)
        low = amplitude - max(ONSET.sigmas * sigma, self._beat_allowance(levels[:-length]))
        if low <= self._limit:
            return None

        # Demodulated AM comes alone, bar a weak harmonic. A voice or a knock fills the band.
        band_powers = np.correlate(self._band_powers[past], np.ones(length) / length)
        other_powers = band_powers - np.abs(levels) ** 2
        usual_power = 0.0
        if residual_ratio < ONSET.max_usual_residual:
            before_window = slice(-length - RECENT_LENGTH, -length - MIXER_LENGTH)
            usual_power = other_powers[before_window].max(initial=0.0)
        if other_powers[-1] > usual_power + ONSET.max_harmonic_fraction * amplitude**2:
            return None

        end_s = end * period_s
        start_s = end_s - length * period_s - self._timing.delay_s
        return WindowReading(
            start_s=start_s,
            end_s=end_s,
            amplitude=amplitude,
            uncertainty=2 * sigma,
            low=low,
            high=math.inf,
            strong_from_s=start_s,
            strong_to_s=end_s - self._timing.delay_s,
        )

    def _beat_allowance(self, levels: Array) -> float:
        """Give the most that a line beside the tone adds, if it is too new to have been learnt.

        It shows as a change in the window's earlier `levels` that no tone on pitch explains.
        """
        lag = ONSET.beat_lag
        if len(levels) < 2 * lag + VERDICT_LENGTHS[0]:
            return 0.0
        later = levels[lag:]
        earlier = levels[:-lag]
        max_angle = 2 * math.pi * SEARCH_HZ * lag * self._timing.baseband_period_s
        rotation = np.exp(1j * np.clip(np.angle(np.vdot(earlier, later)), -max_angle, max_angle))
        return ONSET.beat_factor * float(np.median(np.abs(later - rotation * earlier)))


def _appended(held: Array, new: Array) -> Array:
    """Put new values after the last segment's worth of those that are held."""
    return np.concatenate((held[-SEGMENT_LENGTH:], new))
