"""Watches the measuring chain, because a dead one reads like a perfect set."""

import math
import statistics

from analyser.audio.frontend import Slice
from analyser.core.messages import Message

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
        self._block: list[Slice] = []
        self._earlier_blocks = 0
        self._earlier_band = math.inf
        self._earlier_noise = (math.inf, 0.0)

    def add(self, piece: Slice) -> None:
        self.peak = max(self.peak, piece.peak)
        self.heard |= not piece.constant
        self._silence_s = self._silence_s + self._hop_s if piece.constant else 0.0
        if self._silence_s > _LONGEST_SILENCE_S + self._hop_s / 2 and self.silent_s is None:
            self.silent_s = piece.end_s - self._silence_s
        if piece.clipped and self.clipped_s is None:
            self.clipped_s = piece.end_s
        if piece.ends_gap and self.gap_s is None:
            self.gap_s = piece.end_s
        if not piece.constant:
            self._block.append(piece)
        if len(self._block) == _BLOCK_SLICES:
            self._watch_floor(self._block)
            self._block = []

    def _watch_floor(self, block: list[Slice]) -> None:
        band = statistics.fmean(piece.band_power for piece in block)
        noise = statistics.median(
            max(piece.beside_power - 1e-3 * abs(piece.centre) ** 2, 0.0) for piece in block
        )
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
                self.vanished_s = block[0].end_s
        elif noise >= lowest / 10 or not was_floor:  # a block that straddles a fall is left out
            self._earlier_blocks += 1
            self._earlier_band = min(self._earlier_band, band)
            self._earlier_noise = (min(lowest, noise), max(highest, noise))

    @property
    def quietest_power(self) -> float:
        if self._quietest_power == math.inf and self._block:  # a short dwell has a floor too
            return statistics.fmean(piece.band_power for piece in self._block)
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
