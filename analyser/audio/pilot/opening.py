"""Finds the reference tone with which a recording of the pilot's clip opens."""

import math

import numpy as np

from analyser.audio.pilot.tone import USUAL_FRACTION, PilotSearch
from analyser.core.signals import Array

_WINDOW_S = 0.02
"""Short enough for a tone that is 2 % off pitch."""
_MIN_POWER_FRACTION = 0.25
"""The tone is on where it has this much of all the power. Hum or a room may have the rest."""
_MIN_TONE_AMPLITUDE = 1e-3
"""A tone under −60 dBFS is no reference."""
_MAX_PILOT_FRACTION = 4 * USUAL_FRACTION
"""Beside a stronger pilot, a tone is interference, and not the reference."""
_MAX_OPENING_PILOT_FRACTION = 1.5 * USUAL_FRACTION
"""The same, where nobody has said that the tone is the reference. It leaves 3.5 dB for treble."""
_MIN_TONE_S = 0.5
"""A shorter tone is passed over."""
_MAX_PAUSE_S = 0.1
"""The tone has ended once it has been off for longer."""
_EDGE_S = 0.1
"""So much at each end of the tone is left out, since it may fade."""
_MAX_PILOT_FIRST_S = 0.2
"""If the pilot plays for longer before the tone, the recording does not open with the tone."""
_PILOT_ON_FRACTION = 0.5
"""The pilot plays where it has this fraction of its amplitude under the tone."""


class ToneSpanFinder:
    """Follows one channel until its first lasting tone has ended."""

    def __init__(self, rate_hz: float, search: PilotSearch) -> None:
        size = round(_WINDOW_S * rate_hz)
        self._window_s = size / rate_hz
        window = np.hanning(size)
        turns = np.outer(np.arange(size), [search.centre_hz, search.hz]) / rate_hz
        self._taps = 2 * window[:, None] / window.sum() * np.exp(-2j * np.pi * turns)
        self._pending: Array = np.zeros(0)
        self._pilots: list[float] = []
        """The pilot's amplitude in each window so far."""
        self._tones: list[float] = []
        self._first: int | None = None
        self._last = 0
        self.has_ended = False

    def push(self, samples: Array) -> None:
        """Take the next samples."""
        if self.has_ended:
            return
        pending = np.concatenate((self._pending, samples))
        whole = len(pending) // len(self._taps) * len(self._taps)
        windows = pending[:whole].reshape(-1, len(self._taps))
        self._pending = pending[whole:]
        for window, (tone, pilot) in zip(windows, np.abs(windows @ self._taps), strict=True):
            min_tone = math.sqrt(2 * _MIN_POWER_FRACTION * window.var())
            min_tone = max(min_tone, _MIN_TONE_AMPLITUDE, pilot / _MAX_PILOT_FRACTION)
            self._add_window(is_on=tone > min_tone)
            self._pilots.append(float(pilot))
            self._tones.append(float(tone))

    def _add_window(self, *, is_on: bool) -> None:
        number = len(self._pilots)
        if self.has_ended:
            return
        if is_on:
            self._first = number if self._first is None else self._first
            self._last = number
        elif self._first is not None and (number - self._last) * self._window_s > _MAX_PAUSE_S:
            self.has_ended = self.steady_s is not None
            if not self.has_ended:
                self._first = None

    @property
    def end_s(self) -> float:
        """When the tone was last on."""
        return (self._last + 1) * self._window_s

    @property
    def steady_s(self) -> tuple[float, float] | None:
        """From when to when the tone stood, less its edges. None if it has not lasted."""
        if self._first is None or self.end_s - self._first * self._window_s < _MIN_TONE_S:
            return None
        return self._first * self._window_s + _EDGE_S, self.end_s - _EDGE_S

    @property
    def opens_the_sound(self) -> bool:
        """Whether the tone has come and gone, as loud as the clip's, with no pilot before it."""
        if not self.has_ended:
            return False
        pilots = np.array(self._pilots)
        pilot = np.median(pilots[self._first : self._last])
        if pilot > _MAX_OPENING_PILOT_FRACTION * np.median(self._tones[self._first : self._last]):
            return False
        playing_count = np.count_nonzero(pilots[: self._first] > _PILOT_ON_FRACTION * pilot)
        return bool(playing_count * self._window_s <= _MAX_PILOT_FIRST_S)
