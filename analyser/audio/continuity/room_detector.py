"""What interrupts a tone that comes through a room.

A room has clicks of its own, so only the tone's strength is followed, in a band of 125 Hz.
"""

from collections import deque
from dataclasses import dataclass

import numpy as np

from analyser.audio.continuity.line_detector import GONE, Log
from analyser.audio.continuity.tone_tracker import Departures, Lock
from analyser.core.signals import Array
from analyser.core.units import from_db, to_db
from analyser.core.verdict import Glitch

_LOUD = 1.6  # room sound that makes this of the tone could as well have cancelled it
_LOUD_TICKS, _NEAR_TICKS = 20, 40
_HELD_TICKS = 50  # room sound beats with the tone, and so moves it one way for less than this


@dataclass(slots=True)
class _Spell:
    start: int
    end: int
    lowest: float = 1.0
    run: int = 0
    """Of ticks that are off on the same side, with its sign."""
    held: float | None = None
    """The level at the end of the last run that was long enough."""
    loud: int = 0
    gone: int = 0


class RoomLog(Log):
    smoothing, level_db = 8, 3.0

    def __init__(self, lock: Lock, tick_s: float, channel: int, usual: float, first: int) -> None:
        super().__init__(lock, tick_s, channel, usual, first)
        self._lately: deque[complex] = deque(maxlen=self.smoothing - 1)
        self._spell = _Spell(0, first, lowest=0.0, gone=first) if first else None
        self._ends = (from_db(-self.level_db), from_db(self.level_db))

    @property
    def going_on(self) -> list[Glitch]:
        return self._named(self._spell) if self._spell else []

    def add(self, ticks: Departures) -> None:
        earlier = list(self._lately) or [ticks.tone[0]] * (self.smoothing - 1)
        joined: Array = np.concatenate((earlier, ticks.tone))
        self._lately.extend(joined.tolist())
        shares = np.abs(np.convolve(joined, np.ones(self.smoothing), "valid"))
        for share in (shares / (self.smoothing * self._usual)).tolist():
            self._step(share)
            self.silent = share < 0.5
        self.unsettled = self._spell is not None

    def _step(self, share: float) -> None:
        side = (share > self._ends[1]) - (share < self._ends[0])
        now, self._now = self._now, self._now + 1
        if side and not self._spell:
            self._spell = _Spell(now, now)
        if not (spell := self._spell):
            return
        spell.run = spell.run + side if spell.run * side > 0 else side
        spell.end = now if side else spell.end
        spell.lowest = min(spell.lowest, share)
        spell.held = share if abs(spell.run) == _HELD_TICKS else spell.held
        spell.loud, spell.gone = spell.loud + (share > _LOUD), spell.gone + (share < GONE)
        if self.drowned_s is None and (spell.loud > _LOUD_TICKS or (spell.loud and spell.gone)):
            self.drowned_s = self._time_s(spell.start)
        if now > spell.end + _NEAR_TICKS:
            self.ended += self._named(spell)
            self.nearest = max(self.nearest, min((1 - spell.lowest) / (1 - GONE), 1.0))
            self._spell = None

    def _named(self, spell: _Spell) -> list[Glitch]:
        if spell.gone > _HELD_TICKS * bool(spell.loud):
            over = (1 - spell.lowest) / (1 - GONE)
            return [self._event("dropout", spell.start, spell.end, to_db(spell.lowest), over)]
        # A louder tone cannot be told from a whistle in the room.
        if spell.held is None or (spell.held > 1 and spell.loud):
            return []
        size_db = to_db(spell.held)
        over = abs(size_db) / self.level_db
        return [self._event("level-change", spell.start, spell.end, size_db, over)]
