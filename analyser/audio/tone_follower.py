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
_PITCH_RANGE = 0.05
_WEAKEST = from_db(-70)
_FINELY_CODED = 0.004  # of the tone, in its own band
_TAPS = np.arange(-7, 9)
# One period shows what is abrupt. Twenty show a thump or a fade, and take out 50 Hz hum.
_LAGS = (1, 20)
_LONGEST_LAG = _LAGS[-1]
_OWN_BAND = (0.55, 1.75)
_TURN_TICKS, _TRACKED_TICKS = 10, 200


@dataclass(frozen=True, slots=True, kw_only=True)
class Path:
    """What can be told of a tone that comes this way. Times are in ticks of about 1 ms."""

    least: tuple[float, ...]
    """The departure that counts, as a share of the tone's amplitude, for each of `lags`."""
    level_db: float
    """By which the level may wander."""
    lags: tuple[int, ...] = (*_LAGS, *_LAGS)
    """The second pair leaves out the band around the tone."""
    crests: tuple[float, ...] = (2.4, 3.3, 2.4, 3.3)
    """Noise never reaches this multiple of what it tops in a tenth of the ticks."""
    smoothing: int = 1
    calm: int = 40
    """An event is over once nothing has departed for this long."""


LINE = Path(least=(0.05, 0.05, math.inf, math.inf), level_db=1.0)
# A coarse MPEG layer II coder gets the tone's own sub-band wrong by up to an eighth, and by more
# in one frame than in the next. All else is clean.
CODED = Path(least=(0.4, 0.4, 0.05, 0.05), level_db=3.0)
# A room has clicks of its own, so only the tone's strength is compared, in a band of 125 Hz.
AIR = Path(least=(0.4,), level_db=3.0, lags=_LAGS[1:], crests=(0.0,), smoothing=8, calm=200)


def coarsely_coded(usual: Array, amplitude: float) -> bool:
    """`usual` is what steadily departs, at each lag of LINE."""
    return bool(usual[0] > max(2.5 * usual[2], _FINELY_CODED * amplitude))


class Ticks(NamedTuple):
    tone: Array
    """Its amplitude and phase."""
    departures: Array
    """As `[lag, tick]`."""


@cache
def _band_stop(cycles: float) -> Array:
    """For a tone of so many cycles a sample."""
    edges = np.multiply(_OWN_BAND, cycles)
    return np.asarray(signal.cheby2(4, 30, edges, "bandstop", output="sos", fs=1))


class Follower:
    def __init__(self, rate_hz: float, tone_hz: float, path: Path) -> None:
        self._rate_hz, self._path, self.tone_hz = rate_hz, path, tone_hz
        self._periods = max(round(tone_hz / 1000), 1)
        self.tick = round(self._periods * rate_hz / tone_hz)
        """In samples."""
        self.tick_s = self.tick / rate_hz
        self._window = 2 * np.sin(np.pi * (np.arange(2 * self.tick) + 0.5) / (2 * self.tick)) ** 2
        self._window /= self.tick
        self._samples = np.zeros((_LONGEST_LAG + 3) * self.tick + len(_TAPS))
        self._mixed: Array = np.zeros(self.tick, complex)
        self._raw = self._tones = np.zeros(0, complex)
        self._turns = 0.0
        self._count = 0
        self._range_hz = ((1 - _PITCH_RANGE) * tone_hz, (1 + _PITCH_RANGE) * tone_hz)
        self._stop = _band_stop(round(tone_hz / rate_hz, 4))
        self._stop_state = np.zeros((len(self._stop), len(_LAGS), 2))
        self._pitches_hz: deque[float] = deque(maxlen=_TRACKED_TICKS)

    def push(self, samples: Array, present: float) -> Ticks:
        """`samples` are whole ticks. The pitch is followed while the tone is over `present`."""
        path, count = self._path, len(samples) // self.tick
        tones = self._mix(samples)
        kept = np.concatenate((self._tones, tones))
        if path.smoothing > 1:
            sizes = np.abs(kept)
            earlier = sizes[np.maximum(np.arange(len(kept)) - _LONGEST_LAG, 0)]
            departures = np.abs(sizes - earlier)[None, -count:]
            departures[:, : max(_LONGEST_LAG + path.smoothing - self._count, 0)] = 0
        else:
            departures = self._departures(samples)
        self._track(kept[-count - _TURN_TICKS :], present)
        self._tones, self._count = kept[-_LONGEST_LAG:], self._count + count
        return Ticks(tones, departures)

    def _mix(self, samples: Array) -> Array:
        step, smoothing = self.tone_hz / self._rate_hz, self._path.smoothing
        mixed = samples * np.exp(-2j * np.pi * (self._turns + step * np.arange(len(samples))))
        self._turns = (self._turns + step * len(samples)) % 1
        rows = np.concatenate((self._mixed, mixed)).reshape(-1, self.tick)
        self._mixed = rows[-1]
        tones = rows[:-1] @ self._window[: self.tick] + rows[1:] @ self._window[self.tick :]
        if not self._count:
            tones[0] = tones[min(1, len(tones) - 1)]  # its window is half empty
            self._raw = np.full(smoothing, tones[0])
        joined = np.concatenate((self._raw, tones))
        self._raw = joined[-smoothing:]
        return np.convolve(joined[1:], np.full(smoothing, 1 / smoothing), "valid")

    def _departures(self, samples: Array) -> Array:
        joined = np.concatenate((self._samples, samples))
        whole = np.array([self._comb(joined, len(samples), lag) for lag in _LAGS])
        self._samples = joined[len(samples) :]
        apart, self._stop_state = signal.sosfilt(self._stop, whole, zi=self._stop_state)
        return np.abs((whole, apart)).reshape(2 * len(_LAGS), -1, self.tick).max(axis=2)

    def _comb(self, joined: Array, count: int, lag: int) -> Array:
        delay = lag * self._periods * self._rate_hz / self.tone_hz
        places = _TAPS - delay % 1
        taps = np.sinc(places) * special.i0(6 * np.sqrt(np.maximum(1 - (places / 8) ** 2, 0)))
        stop = len(joined) - int(delay) - _TAPS[0]
        earlier = np.convolve(joined[stop - count - len(_TAPS) + 1 : stop], taps, "valid")
        change = joined[-count:] - earlier / taps.sum()
        change[: max((lag + 1 - self._count) * self.tick, 0)] = 0  # there is no past yet
        return change

    def _track(self, tones: Array, present: float) -> None:
        later, earlier = tones[_TURN_TICKS:], tones[: max(len(tones) - _TURN_TICKS, 0)]
        heard = np.minimum(np.abs(later), np.abs(earlier)) > present
        turns = np.angle(later * earlier.conj())[heard] / (2 * math.pi)
        self._pitches_hz.extend((self.tone_hz + turns / (_TURN_TICKS * self.tick_s)).tolist())
        if len(self._pitches_hz) > _TRACKED_TICKS / 2:
            self.tone_hz = float(np.clip(np.median(self._pitches_hz), *self._range_hz))


@dataclass(frozen=True, slots=True)
class Lock:
    path: Path
    tone_hz: float
    amplitude: float
    noise: Array
    """The most that noise departs by, at each lag."""
    clipped: bool


def strongest_near(samples: Array, rate_hz: float, centre_hz: float) -> tuple[float, float]:
    """The frequency and the amplitude of a line."""
    window, size = np.hanning(len(samples)), fft.next_fast_len(4 * len(samples), real=True)
    amplitudes = 2 * np.abs(fft.rfft(samples * window, size)) / window.sum()
    low, high = (round((1 + each * _PITCH_RANGE) * centre_hz * size / rate_hz) for each in (-1, 1))
    peak = low + int(amplitudes[low:high].argmax())
    before, top, after = np.log(amplitudes[peak - 1 : peak + 2] + 1e-30)
    offset = np.clip((after - before) / (2 * (2 * top - before - after) + 1e-30), -0.5, 0.5)
    return float((peak + offset) * rate_hz / size), float(amplitudes[peak])


def lock_on(samples: Array, rate_hz: float, tone_hz: float, *, microphone: bool) -> Lock | None:
    """None unless the tone is steady through most of these samples."""
    path = AIR if microphone else LINE
    for _ in range(2):  # a jump of phase splits the line, and its pitch is then found by following
        follower = Follower(rate_hz, tone_hz, path)
        ticks = follower.push(samples[: len(samples) // follower.tick * follower.tick], _WEAKEST)
        tone_hz = follower.tone_hz
    sizes = np.abs(ticks.tone)
    amplitude = float(np.median(sizes))
    if amplitude < _WEAKEST or np.mean(np.abs(sizes / amplitude - 1) < 0.25) < 0.85:
        return None
    # An event departs for as long as each lag, so the quieter half is taken.
    halves = np.array_split(ticks.departures[:, _LONGEST_LAG + path.smoothing :], 2, axis=1)
    usual = np.min([np.percentile(each, 90, axis=1) for each in halves], axis=0)
    path = CODED if path is LINE and coarsely_coded(usual, amplitude) else path
    peak = float(np.percentile(np.abs(samples), 95))
    noise = usual * path.crests
    return Lock(path, tone_hz, amplitude, noise, peak > 0.98 and amplitude > 1.01 * peak)
