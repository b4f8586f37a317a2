"""The first milliseconds of a failure: the alarm, and then the earliest verdict.

The ladder of windows takes buzz for noise, and needs 20 ms even in silence. These windows are
shaped to the steady sound, so they speak only once that is learnt, and while nothing else has come.
"""

import math

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from analyser.audio.alarm.alarm import FORECAST_FROM, PAST, Alarm
from analyser.audio.alarm.steady_sound import SEGMENT, SURE, Shape, SteadySound
from analyser.audio.dsp.events import FIELDS
from analyser.audio.dsp.frontend import Baseband
from analyser.audio.dsp.mixer import MIXER_TICKS, Timing
from analyser.audio.dsp.tone_fit import SEARCH_HZ
from analyser.core.signals import Array

LEAD_IN_S = 0.26
"""So much of the sound before a stream makes it as quick from its first tick as later on."""
_SIGMAS = 6.0  # for a certainty of one in ten million, with a noise that is itself an estimate
_HELD, _BEAT = 256, 24  # ticks
_AGAIN = 20  # ticks; while a failure lasts, the ladder follows it


class Onset:
    """With a centre that is not `in_band`, it cannot tell if a tone came alone, and only alarms."""

    def __init__(self, timing: Timing, limit: float, alarm: Alarm, *, in_band: bool) -> None:
        self._timing, self._limit, self._alarm, self._in_band = timing, limit, alarm, in_band
        self._sound = SteadySound(limit)
        self._mixed: Array = np.empty(0, complex)
        self._powers: Array = np.empty(0)
        self._heard = 1 - MIXER_TICKS
        """The ticks since the mixer had filled."""
        self._quiet_until = 0

    def learn(self, mixed: Array) -> None:
        """From a baseline's ticks."""
        if len(mixed) >= SEGMENT:
            self._sound.learn(sliding_window_view(mixed, SEGMENT)[:: SEGMENT // 2])

    def take(self, ticks: Baseband) -> Array | None:
        """Any windows that are surely over the limit, a row for each."""
        done, found = 0, []
        while done < len(ticks.mixed):
            due = (self._heard // (SEGMENT // 2) + 1) * (SEGMENT // 2)
            due = FORECAST_FROM if 0 <= self._heard < FORECAST_FROM else due
            span = slice(done, min(done + due - self._heard, len(ticks.mixed)))
            done, fresh, kept = span.stop, span.stop - done, self._heard >= 0
            self._heard += fresh
            if not kept:
                continue
            self._mixed = np.concatenate((self._mixed[-SEGMENT:], ticks.mixed[span]))
            self._powers = np.concatenate((self._powers[-SEGMENT:], ticks.band_powers[span]))
            found += self._look(ticks.first + done, fresh)
            if self._heard == due >= SEGMENT:
                self._sound.learn(self._mixed[None, -SEGMENT:])
        return np.array(found).reshape(-1, FIELDS) if found else None

    def _look(self, end: int, fresh: int) -> list[list[float]]:
        sound, mixed, found = self._sound, self._mixed, []
        ahead = sound.forecast if self._heard > FORECAST_FROM else sound.blind
        if ahead is None:
            return []
        self._alarm.look(mixed, self._powers, end, fresh, ahead)
        over: list[tuple[int, int]] = []
        for number, shape in enumerate(sound.shapes if self._in_band else ()):
            size = len(shape.level)
            count = min(fresh, len(mixed) - size + 1, end - size - MIXER_TICKS + 2)
            if count > 0:
                levels = np.abs(np.correlate(mixed[1 - count - size :], shape.level))
                if levels.max() > (least := self._limit + _SIGMAS * shape.sigma):
                    over += [
                        (end - count + 1 + n, number)
                        for n in np.flatnonzero(levels > least).tolist()
                    ]
        for stop, number in sorted(over):
            due = stop >= self._quiet_until and stop % 2 == 0
            if due and (row := self._window(stop, len(mixed) - end + stop, sound.shapes[number])):
                found.append(row)
                self._quiet_until = stop + _AGAIN
        return found

    def _window(self, end: int, stop: int, shape: Shape) -> list[float] | None:
        """The one that ends with tick number `end`, which is `stop` of those held."""
        timing, size = self._timing, len(shape.level)
        values = self._mixed[stop - size : stop]
        level, slope = complex(shape.level @ values), complex(shape.slope @ values)
        amplitude, offset_hz = abs(level), (slope / level).imag / (2 * math.pi * timing.tick_s)
        unusual = float(np.linalg.norm(shape.rest @ values))
        sigma = shape.sigma * max(unusual, 1.0)
        if abs(offset_hz) > SEARCH_HZ or amplitude - _SIGMAS * sigma <= self._limit:
            return None
        past = slice(max(stop - _HELD, 0), stop)
        levels = np.correlate(self._mixed[past], shape.level)
        low = amplitude - max(_SIGMAS * sigma, self._beating(levels[:-size]))
        # Demodulated AM comes alone, bar a weak harmonic. A voice or a knock fills the band.
        rests = np.correlate(self._powers[past], np.ones(size) / size) - np.abs(levels) ** 2
        usual = rests[-size - PAST : -size - MIXER_TICKS].max(initial=0.0) * (unusual < 2)
        if low <= self._limit or rests[-1] > usual + 0.1 * amplitude**2:
            return None
        end_s = end * timing.tick_s
        start_s, to_s = end_s - size * timing.tick_s - timing.delay_s, end_s - timing.delay_s
        return [start_s, end_s, amplitude, 2 * sigma, low, math.inf, start_s, to_s]

    def _beating(self, levels: Array) -> float:
        """The most that a line beside the tone adds, if it is too new to have been learnt."""
        if len(levels) < 2 * _BEAT + SURE[0]:
            return 0.0
        now, then = levels[_BEAT:], levels[:-_BEAT]
        most = 2 * math.pi * SEARCH_HZ * _BEAT * self._timing.tick_s
        turn = np.exp(1j * np.clip(np.angle(np.vdot(then, now)), -most, most))
        return 1.5 * float(np.median(np.abs(now - turn * then)))
