"""Watches the measuring chain, because a dead one reads like a perfect EUT."""

import math

import numpy as np

from analyser.audio.dsp.frontend import Frames
from analyser.audio.dsp.quantiles import MEDIAN, quantiles
from analyser.audio.dsp.tone_fit import SIDE_LEAKAGE
from analyser.audio.thresholds import CHAIN
from analyser.core.messages import Message
from analyser.core.signals import Array

_GROUP_FRAMES = 20
"""The floor is read over groups of so many frames, or 0.2 s."""


class ChainHealth:
    """Notes when each kind of fault first showed. Each such time is None until then.

    Only noise under the amplitude `limit` counts as a floor that can vanish.
    """

    def __init__(self, hop_s: float, limit: float) -> None:
        self.silent_s: float | None = None
        self.clipped_s: float | None = None
        self.gap_s: float | None = None
        self.not_a_number_s: float | None = None
        self.vanished_s: float | None = None
        self._hop_s = hop_s
        self._limit = limit
        self._peak = 0.0
        self._has_sounded = False
        self._silent_for_s = 0.0
        self._quietest_power = math.inf
        self._ungrouped: Array = np.empty((3, 0))
        """Rows of the ends, band powers and noise of sounding frames that are in no group yet."""
        self._floor_group_count = 0
        self._floor_band_power = math.inf
        self._min_floor_noise = math.inf
        self._max_floor_noise = 0.0

    def add(self, frames: Frames) -> None:
        """Inspect new frames."""
        self._peak = max(self._peak, float(frames.peaks.max()))
        if self.clipped_s is None:
            self.clipped_s = _first_time_s(frames.is_clipped, frames.ends_s)
        if self.gap_s is None:
            self.gap_s = _first_time_s(frames.ends_gap, frames.ends_s)

        leakage = SIDE_LEAKAGE * np.abs(frames.centres) ** 2
        noise_powers = np.maximum(frames.side_powers - leakage, 0.0)
        rows = np.array((frames.ends_s, frames.band_powers, noise_powers))
        is_sounding = frames.side_powers < math.inf
        if is_sounding.all():
            self._silent_for_s = 0.0
        else:
            rows = rows[:, is_sounding]
            self._watch_silence(frames.ends_s.tolist(), is_sounding.tolist())
        if rows.size:
            self._has_sounded = True
        self._group(rows)

    def _watch_silence(self, ends_s: list[float], sounding: list[bool]) -> None:
        """Time each run of digital silence, and note the start of the first that is too long."""
        max_silence_s = CHAIN.max_silence_s + self._hop_s / 2
        for end_s, is_sounding in zip(ends_s, sounding, strict=True):
            if is_sounding:
                self._silent_for_s = 0.0
                continue
            self._silent_for_s += self._hop_s
            if self._silent_for_s > max_silence_s and self.silent_s is None:
                self.silent_s = end_s - self._silent_for_s

    def _group(self, rows: Array) -> None:
        """Add frames to `_ungrouped`, and read the floor of each group that they complete."""
        rows = np.concatenate((self._ungrouped, rows), axis=1)
        grouped_count = rows.shape[1] // _GROUP_FRAMES * _GROUP_FRAMES
        self._ungrouped = rows[:, grouped_count:]
        if not grouped_count:
            return
        ends_s, band_powers, noise_powers = rows[:, :grouped_count].reshape(3, -1, _GROUP_FRAMES)
        groups = (ends_s[:, 0], band_powers.mean(axis=1), quantiles(noise_powers, MEDIAN)[0])
        for start_s, band_power, noise_power in np.array(groups).T.tolist():
            self._watch_floor(start_s, band_power, noise_power)

    def _watch_floor(self, start_s: float, band_power: float, noise_power: float) -> None:
        """Note a group in which the floor has vanished, or else learn the floor from it."""
        self._quietest_power = min(self._quietest_power, band_power)
        if self._has_steady_floor:
            noise_has_gone = noise_power < CHAIN.vanished_power_ratio * self._min_floor_noise
            band_has_gone = band_power < CHAIN.vanished_power_ratio * self._floor_band_power
            if noise_has_gone and band_has_gone and self.vanished_s is None:
                self.vanished_s = start_s
            if noise_power < self._min_floor_noise / CHAIN.max_floor_power_ratio:
                return  # it is no part of the floor, even if it only straddles the fall
        self._floor_group_count += 1
        self._floor_band_power = min(self._floor_band_power, band_power)
        self._min_floor_noise = min(self._min_floor_noise, noise_power)
        self._max_floor_noise = max(self._max_floor_noise, noise_power)

    @property
    def _has_steady_floor(self) -> bool:
        """Whether the noise has been steady and under the limit. Room sound may well stop."""
        return (
            self._floor_group_count >= CHAIN.min_floor_groups
            and self._max_floor_noise < CHAIN.max_floor_power_ratio * self._min_floor_noise
            and math.sqrt(self._floor_band_power) < self._limit
        )

    @property
    def quietest_power(self) -> float:
        """The band's power in the quietest 0.2 s that is not silence, or in a shorter stream."""
        if self._quietest_power == math.inf and self._ungrouped.size:
            _, band_powers, _ = self._ungrouped
            return float(band_powers.mean())
        return self._quietest_power

    @property
    def is_silent(self) -> bool:
        """Whether there has been digital silence for too long, or nothing else."""
        return self.silent_s is not None or (self._silent_for_s > 0 and not self._has_sounded)

    @property
    def is_idle(self) -> bool:
        """Whether nothing is wired to the channel: it is silent, bar the last bit or two."""
        return self.is_silent and (self._peak < CHAIN.max_idle_peak or not self._has_sounded)

    def problems(self) -> list[str]:
        """Give a diagnostic for each fault so far."""
        problems: list[str] = []
        if self.is_silent:
            problems.append(Message("sound.digital-silence", time_s=self.silent_s or 0))
        elif self.vanished_s is not None:
            problems.append(Message("sound.floor-vanished", time_s=self.vanished_s))
        if self.clipped_s is not None:
            problems.append(Message("sound.clipping", time_s=self.clipped_s))
        if self.gap_s is not None and not self.is_silent:
            problems.append(Message("sound.samples-lost", time_s=self.gap_s))
        if self.not_a_number_s is not None:
            problems.append(Message("sound.samples-damaged", time_s=self.not_a_number_s))
        return problems


def _first_time_s(flags: Array, times_s: Array) -> float | None:
    """Give the time of the first flag that is set, if any is."""
    first = flags.argmax()
    return float(times_s[first]) if flags[first] else None
