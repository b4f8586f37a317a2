"""Listens to the channels that had no reference, in case the input has swapped them since."""

import math
from collections.abc import Mapping

import numpy as np
from scipy import signal

from analyser.audio.dsp.blocks import MAX_SAMPLE
from analyser.audio.dsp.filters import BAND_HZ
from analyser.audio.meters.broadband import SHORTEST_WINDOW_S
from analyser.audio.thresholds import CAPTURE
from analyser.core.messages import Message
from analyser.core.signals import Array
from analyser.core.units import to_db

_BAND_ORDER = 4


class UnusedChannels:
    """Reads the loudest 0.1 s in the band, on each channel that is not judged.

    `earlier_powers` has the band's power on each of them while the reference was taken, less the
    tone's crosstalk.
    """

    def __init__(self, rate_hz: float, earlier_powers: Mapping[int, float]) -> None:
        self._earlier_powers = earlier_powers
        self._columns = [number - 1 for number in earlier_powers]
        self._sections = signal.butter(_BAND_ORDER, BAND_HZ, "bandpass", output="sos", fs=rate_hz)
        self._state: Array | None = None
        self._window_samples = round(SHORTEST_WINDOW_S * rate_hz)
        self._pending: Array = np.zeros((0, len(self._columns)))
        self._loudest_powers: Array = np.zeros(len(self._columns))

    def push(self, block: Array) -> None:
        """Take the next `[samples, channels]`."""
        if not len(block) or max(self._columns) >= block.shape[1]:
            return
        samples = block[:, self._columns]
        samples = np.where(np.abs(samples) < MAX_SAMPLE, samples, 0.0)
        if self._state is None:
            self._state = signal.sosfilt_zi(self._sections)[..., None] * samples[0]
        in_band, self._state = signal.sosfilt(self._sections, samples, axis=0, zi=self._state)
        powers = np.concatenate((self._pending, 2 * in_band**2))
        whole = len(powers) // self._window_samples * self._window_samples
        windows = powers[:whole].reshape(-1, self._window_samples, len(self._columns))
        loudest = windows.mean(axis=1).max(axis=0, initial=0.0)
        self._loudest_powers = np.maximum(self._loudest_powers, loudest)
        self._pending = powers[whole:]

    def new_sound(self, limit: float) -> str | None:
        """Say so if one now carries sound that would fail the EUT. `limit` is an amplitude."""
        for (number, earlier), power in zip(
            self._earlier_powers.items(), self._loudest_powers, strict=True
        ):
            if power > max(limit**2, CAPTURE.unused_rise_ratio * earlier):
                return Message("sound.swapped", channel=number, dbfs=to_db(math.sqrt(power)))
        return None
