"""Follows a steady tone, and says each millisecond how far it has departed from its own past.

The sound is compared with itself a whole number of periods earlier. That takes out the tone with
all its harmonics, so steady distortion and a drifting clock leave nothing.
"""

import math
from collections import deque
from dataclasses import dataclass
from functools import cache
from typing import NamedTuple

import numpy as np
from scipy import fft, signal, special

from analyser.core.signals import Array
from analyser.core.units import from_db

LOCK_S = 0.25
ABSENT = 0.15
"""Under this share of its usual amplitude, the tone is gone."""
LAGS = (1, 20)
"""In ticks. One shows what is abrupt. Twenty show a thump or a fade, and take out 50 Hz hum."""
_CRESTS = (2.4, 3.3)  # noise never reaches this multiple of what it tops in a tenth of the ticks
_OWN_BAND = (0.55, 1.75)
_PITCH_RANGE = 0.05
_MOST_WOW = 0.003
_WEAKEST = from_db(-70)
_TAPS = np.arange(-7, 9)
_TURN_TICKS, _LATE_TICKS, _TRACKED_TICKS = 10, 50, 200
_RINGING_TICKS = 8


class Departures(NamedTuple):
    """A tick is the whole number of periods that is nearest to 1 ms."""

    tone: Array
    """Its amplitude and phase."""
    departures: Array
    """A row for each of LAGS, and then each again without the band around the tone."""


@cache
def _band_stop(cycles: float) -> Array:
    """For a tone of so many cycles a sample."""
    edges = np.multiply(_OWN_BAND, cycles)
    return np.asarray(signal.cheby2(4, 30, edges, "bandstop", output="sos", fs=1))


class ToneTracker:
    def __init__(self, rate_hz: float, tone_hz: float) -> None:
        self._rate_hz, self.tone_hz = rate_hz, tone_hz
        self._periods = max(round(tone_hz / 1000), 1)
        self.tick = round(self._periods * rate_hz / tone_hz)
        """In samples."""
        self.tick_s = self.tick / rate_hz
        places = (np.arange(2 * self.tick) + 0.5) / (2 * self.tick)
        self._window = 2 * np.sin(np.pi * places) ** 2 / self.tick
        self._samples = np.zeros((LAGS[-1] + 3) * self.tick + len(_TAPS))
        self._mixed: Array = np.zeros(self.tick, complex)
        self._tones: Array = np.zeros(0, complex)
        self._turns = 0.0
        self._count = 0
        self._range_hz = ((1 - _PITCH_RANGE) * tone_hz, (1 + _PITCH_RANGE) * tone_hz)
        self._stop = _band_stop(round(tone_hz / rate_hz, 4))
        self._stop_state = np.zeros((len(self._stop), len(LAGS), 2))
        self._pitches_hz: deque[float] = deque(maxlen=_TRACKED_TICKS)

    def push(self, samples: Array, present: float) -> Departures:
        """`samples` are whole ticks. The pitch is followed while the tone is over `present`."""
        tones, departures = self._mix(samples), self._departures(samples)
        wow = self._track(tones, present)
        turn = 2 * math.pi * wow * self._periods * LAGS[1]
        departures[1::2] = np.maximum(departures[1::2] - turn * np.abs(tones), 0)
        self._count += len(tones)
        return Departures(tones, departures)

    def _mix(self, samples: Array) -> Array:
        step = self.tone_hz / self._rate_hz
        mixed = samples * np.exp(-2j * np.pi * (self._turns + step * np.arange(len(samples))))
        self._turns = (self._turns + step * len(samples)) % 1
        rows = np.concatenate((self._mixed, mixed)).reshape(-1, self.tick)
        self._mixed = rows[-1]
        tones = rows[:-1] @ self._window[: self.tick] + rows[1:] @ self._window[self.tick :]
        if not self._count:
            tones[0] = tones[min(1, len(tones) - 1)]  # its window is half empty
        return np.asarray(tones)

    def _departures(self, samples: Array) -> Array:
        joined = np.concatenate((self._samples, samples))
        whole = np.array([self._comb(joined, len(samples), lag) for lag in LAGS])
        self._samples = joined[len(samples) :]
        apart, self._stop_state = signal.sosfilt(self._stop, whole, zi=self._stop_state)
        for row, lag in zip(apart, LAGS, strict=True):  # the filter rings as its input begins
            row[: max((lag + _RINGING_TICKS - self._count) * self.tick, 0)] = 0
        return np.abs((whole, apart)).reshape(2 * len(LAGS), -1, self.tick).max(axis=2)

    def _comb(self, joined: Array, count: int, lag: int) -> Array:
        delay = lag * self._periods * self._rate_hz / self.tone_hz
        places = _TAPS - delay % 1
        taps = np.sinc(places) * special.i0(6 * np.sqrt(np.maximum(1 - (places / 8) ** 2, 0)))
        stop = len(joined) - int(delay) - _TAPS[0]
        earlier = np.convolve(joined[stop - count - len(_TAPS) + 1 : stop], taps, "valid")
        change = joined[-count:] - earlier / taps.sum()
        change[: max((lag + 1 - self._count) * self.tick, 0)] = 0  # there is no past yet
        return np.asarray(change)

    def _track(self, tones: Array, present: float) -> float:
        """Returns by what share the pitch has lately been off the one that was assumed."""
        joined, assumed_hz = np.concatenate((self._tones, tones)), self.tone_hz
        self._tones = joined[-_TURN_TICKS:]
        later, earlier = joined[_TURN_TICKS:], joined[: max(len(joined) - _TURN_TICKS, 0)]
        heard = np.minimum(np.abs(later), np.abs(earlier)) > present
        turns = np.angle(later * earlier.conj())[heard] / (2 * math.pi)
        self._pitches_hz.extend((assumed_hz + turns / (_TURN_TICKS * self.tick_s)).tolist())
        pitches_hz = np.array(self._pitches_hz)
        if len(pitches_hz) > _TRACKED_TICKS / 2:
            self.tone_hz = float(np.clip(np.median(pitches_hz), *self._range_hz))
        # A jump of phase moves too few of them to count as wow.
        offs = np.abs(pitches_hz / assumed_hz - 1) if len(pitches_hz) else np.zeros(1)
        usual = max(np.sort(each)[2 * len(each) // 3] for each in (offs, offs[-_LATE_TICKS:]))
        return min(1.7 * float(usual), _MOST_WOW)


@dataclass(frozen=True, slots=True)
class UsualDeparture:
    """What departs from the tone all the time."""

    noise: Array
    """The most that it reaches, in each row of the departures."""
    unrest: float
    """Its usual size, if it lies mostly in the band around the tone. Otherwise 0."""


@dataclass(frozen=True, slots=True)
class Lock:
    tone_hz: float
    amplitude: float
    background: UsualDeparture
    clipped: bool


def unrest_of(usual: Array) -> float:
    """`usual` has a value for each row of the departures."""
    return float(usual[0] - usual[2]) if usual[0] > 1.5 * usual[2] else 0.0


def strongest_near(samples: Array, rate_hz: float, centre_hz: float) -> tuple[float, float]:
    """The frequency and the amplitude of a line."""
    window, size = np.hanning(len(samples)), fft.next_fast_len(4 * len(samples), real=True)
    amplitudes = 2 * np.abs(fft.rfft(samples * window, size)) / window.sum()
    low, high = (round((1 + each * _PITCH_RANGE) * centre_hz * size / rate_hz) for each in (-1, 1))
    peak = low + int(amplitudes[low:high].argmax())
    before, top, after = np.log(amplitudes[peak - 1 : peak + 2] + 1e-30)
    offset = np.clip((after - before) / (2 * (2 * top - before - after) + 1e-30), -0.5, 0.5)
    return float((peak + offset) * rate_hz / size), float(amplitudes[peak])


def lock_on(samples: Array, rate_hz: float, tone_hz: float, smoothing: int) -> Lock | None:
    """None unless the tone, over so many ticks at a time, is steady through most of this."""
    for _ in range(2):  # a jump of phase splits the line, and its pitch is then found by following
        follower = ToneTracker(rate_hz, tone_hz)
        ticks = follower.push(samples[: len(samples) // follower.tick * follower.tick], _WEAKEST)
        tone_hz = follower.tone_hz
    sizes = np.abs(np.convolve(ticks.tone, np.full(smoothing, 1 / smoothing), "valid"))
    amplitude = float(np.median(sizes))
    if amplitude < _WEAKEST or np.mean(np.abs(sizes / amplitude - 1) < 0.25) < 0.85:
        return None
    # An event departs for as long as each lag, so the quieter half is taken.
    halves = np.array_split(ticks.departures[:, LAGS[-1] + _RINGING_TICKS :], 2, axis=1)
    usual = np.min([np.percentile(each, 90, axis=1) for each in halves], axis=0)
    peak = float(np.percentile(np.abs(samples), 95))
    background = UsualDeparture(usual * (2 * _CRESTS), unrest_of(usual))
    return Lock(tone_hz, amplitude, background, peak > 0.98 and amplitude > 1.01 * peak)
