"""Watches the measuring chain, because a dead one reads like a perfect set."""

import math

import numpy as np

from analyser.audio.baseline.signature import quantiles
from analyser.audio.dsp.frontend import Frames
from analyser.core.messages import Message
from analyser.core.signals import Array

VANISHED = 10 ** (-15 / 10)  # the fall in power that no steady floor makes by itself
_LONGEST_SILENCE_S = 0.1  # encoders and recorders pad a file with about this much
_BLOCK_SLICES = 20


class Health:
    def __init__(self, hop_s: float, limit: float) -> None:
        self.silent_s: float | None = None
        self.clipped_s: float | None = None
        self.gap_s: float | None = None
        self.not_a_number_s: float | None = None
        self.vanished_s: float | None = None
        self._quietest_power = math.inf
        self.peak = 0.0
        self._hop_s = hop_s
        self._limit = limit
        self.heard = False
        self._silence_s = 0.0
        self._block: Array = np.empty((3, 0))
        """The end, the band's power and the noise of each slice that is not silent."""
        self._earlier_blocks = 0
        self._earlier_band = math.inf
        self._earlier_noise = (math.inf, 0.0)

    def add(self, slices: Frames) -> None:
        ends_s, heard = slices.ends_s, slices.besides < math.inf
        self.peak = max(self.peak, float(slices.peaks.max()))
        if self.clipped_s is None and slices.clipped[first := slices.clipped.argmax()]:
            self.clipped_s = float(ends_s[first])
        if self.gap_s is None and slices.ends_gap[first := slices.ends_gap.argmax()]:
            self.gap_s = float(ends_s[first])
        noises = np.maximum(slices.besides - 1e-3 * np.abs(slices.centres) ** 2, 0.0)
        rows = np.array((ends_s, slices.band_powers, noises))
        if heard.all():
            self._silence_s = 0.0
        else:
            rows = rows[:, heard]
            self._watch_silence(ends_s.tolist(), heard.tolist())
        self.heard |= bool(rows.size)
        rows = np.concatenate((self._block, rows), axis=1)
        whole = rows.shape[1] // _BLOCK_SLICES * _BLOCK_SLICES
        self._block = rows[:, whole:]
        if whole:
            ends_s, band_powers, noises = rows[:, :whole].reshape(3, -1, _BLOCK_SLICES)
            blocks = (ends_s[:, 0], band_powers.mean(axis=1), *quantiles(noises, 0.5))
            for block in np.array(blocks).T.tolist():
                self._watch_floor(*block)

    def _watch_silence(self, ends_s: list[float], heard: list[bool]) -> None:
        for end_s, varies in zip(ends_s, heard, strict=True):
            self._silence_s = 0.0 if varies else self._silence_s + self._hop_s
            if self._silence_s > _LONGEST_SILENCE_S + self._hop_s / 2 and self.silent_s is None:
                self.silent_s = end_s - self._silence_s

    def _watch_floor(self, start_s: float, band: float, noise: float) -> None:
        self._quietest_power = min(self._quietest_power, band)
        lowest, highest = self._earlier_noise
        # Only a steady noise under the limit counts as the floor: room sound may well stop.
        was_floor = (
            self._earlier_blocks >= 2
            and highest < 10 * lowest
            and math.sqrt(self._earlier_band) < self._limit
        )
        if was_floor and noise < VANISHED * lowest and band < VANISHED * self._earlier_band:
            if self.vanished_s is None:
                self.vanished_s = start_s
        elif noise >= lowest / 10 or not was_floor:  # a block that straddles a fall is left out
            self._earlier_blocks += 1
            self._earlier_band = min(self._earlier_band, band)
            self._earlier_noise = (min(lowest, noise), max(highest, noise))

    @property
    def quietest_power(self) -> float:
        if self._quietest_power == math.inf and self._block.size:  # a short dwell has a floor too
            return float(self._block[1].mean())
        return self._quietest_power

    @property
    def silent(self) -> bool:
        return self.silent_s is not None or (self._silence_s > 0 and not self.heard)

    def problems(self) -> list[str]:
        found: list[str] = []
        if self.silent:
            found.append(Message("sound.digital-silence", time_s=self.silent_s or 0))
        elif self.vanished_s is not None:
            found.append(Message("sound.floor-vanished", time_s=self.vanished_s))
        if self.clipped_s is not None:
            found.append(Message("sound.clipping", time_s=self.clipped_s))
        if self.gap_s is not None and not self.silent:
            found.append(Message("sound.samples-lost", time_s=self.gap_s))
        if self.not_a_number_s is not None:
            found.append(Message("sound.samples-damaged", time_s=self.not_a_number_s))
        return found
