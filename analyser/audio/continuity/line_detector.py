"""Names what interrupts a tone on a line, and gives each event its time, length and size."""

import cmath
import math
from abc import ABC, abstractmethod
from collections import deque
from dataclasses import dataclass, field, replace

import numpy as np

from analyser.audio.continuity.tone_tracker import ABSENT, LAGS, Departures, Lock, unrest_of
from analyser.core.signals import Array
from analyser.core.units import to_db
from analyser.core.verdict import Glitch

LEVEL_DB = 1.0
"""By which the level may wander."""
GONE = 0.3
_LEAST = 0.05  # the departure that counts, as a share of the tone
# A coarse MPEG layer II coder gets the tone's own sub-band wrong by up to a fifth. For seconds its
# error may be a mere trace, and then it steps, softly and for a frame or more. All else is clean.
_MOST_UNREST, _UNREST_CREST, _TRACE, _SOFT = 0.5, 10.0, 0.0005, 0.015
_PIP_TICKS = 7
_MUTE_S = 0.15  # a shorter silence is a dropout
_CALM_TICKS = 40
_KEPT_TICKS = 1000  # of an event, by which it is named
_BURST_TICKS = 20  # a click is over sooner
_LEAST_JUMP = math.radians(5)
_DEEPEST_DB = -120.0
_ANGLES = ("phase-jump", "repeat")


class Log(ABC):
    """The events of one channel, whichever way its tone comes."""

    smoothing = 1
    level_db = LEVEL_DB
    least_click: float | None = None
    least_own: float | None = None
    """The same for one that stays in the band around the tone."""
    drowned_s: float | None = None
    """When the room was first so loud that a dropout could have hidden in it."""
    nearest = 0.0
    """The largest departure that did not count, over the least that would have."""
    silent = unsettled = False

    def __init__(self, lock: Lock, tick_s: float, channel: int, usual: float, first: int) -> None:
        """`usual` is the amplitude to keep. The tone was gone until the tick `first`."""
        self._tick_s, self._channel, self._usual, self._now = tick_s, channel, usual, first
        self.present = ABSENT * min(usual, lock.amplitude)
        self.ended: list[Glitch] = []

    @property
    def now_s(self) -> float:
        return self._now * self._tick_s

    @property
    @abstractmethod
    def going_on(self) -> list[Glitch]: ...

    @abstractmethod
    def add(self, ticks: Departures) -> None: ...

    def _time_s(self, tick: int) -> float:
        return max(tick + 1 - self.smoothing / 2, 0) * self._tick_s if tick else 0.0

    def _event(self, kind: str, start: int, end: int, size: float | None, over: float) -> Glitch:
        start_s, end_s = self._time_s(start), self._time_s(end)
        return Glitch(
            kind="mute" if kind == "dropout" and end_s - start_s > _MUTE_S else kind,
            start_s=start_s,
            detected_s=(start + 1) * self._tick_s,
            end_s=end_s,
            length_s=end_s - start_s,
            margin_db=-to_db(max(over, 1.0)),
            size=size if size is None or kind in _ANGLES else max(size, _DEEPEST_DB),
            unit="°" if kind in _ANGLES else "dB",
            channel=self._channel,
        )


@dataclass(slots=True)
class _Episode:
    start: int
    end: int
    before: complex
    tones: list[complex] = field(default_factory=list)
    departures: list[list[float]] = field(default_factory=list)
    lowest: float = math.inf
    calm: int = 0


class LineLog(Log):
    def __init__(self, lock: Lock, tick_s: float, channel: int, usual: float, first: int) -> None:
        super().__init__(lock, tick_s, channel, usual, first)
        self._noise, self._unrest = lock.background.noise, lock.background.unrest
        self._lately: deque[complex] = deque(maxlen=_CALM_TICKS)
        self._episode = _Episode(0, first, complex(lock.amplitude), lowest=0.0) if first else None
        self._shift: Glitch | None = None
        self._coded = self._unrest > _TRACE * lock.amplitude
        self._hold(lock.amplitude)
        self._level_is(lock.amplitude, 0, abrupt=False)

    def _hold(self, amplitude: float) -> None:
        self._held = amplitude
        own = float(np.clip(_UNREST_CREST * self._unrest / amplitude, _LEAST, _MOST_UNREST))
        apart = _LEAST if own > _LEAST else math.inf  # on a calm line they would only blur the end
        self._limits = np.maximum(amplitude * np.array([own, own, apart, apart]), self._noise)
        self.level_db = max(LEVEL_DB, 6 * own)
        self.least_click = float(self._limits.min())
        self.least_own = _MOST_UNREST * amplitude if self._coded else float(min(self._limits[:2]))

    @property
    def going_on(self) -> list[Glitch]:
        shift = [self._until(self._shift, self.now_s)] if self._shift else []
        counts = (episode := self._episode) and not self._is_soft(episode)
        return shift + ([self._name(episode, episode.before)] if episode and counts else [])

    def _is_soft(self, episode: _Episode) -> bool:
        """It may be the coder's, unless it proves to be brief."""
        if not self._coded or episode.lowest < self._held / 2:
            return False
        most = np.max(episode.departures, axis=0) / self._held
        return bool(most[:2].max() < _MOST_UNREST and most[2] < _SOFT and most[3] < _LEAST)

    def _allow_for_coder(self) -> None:
        self._episode, self._unrest = None, self._held * _MOST_UNREST / _UNREST_CREST
        self._hold(self._held)

    def add(self, ticks: Departures) -> None:
        nearest = float((ticks.departures / self._limits[:, None]).max())
        if self._episode or nearest > 1 or np.abs(ticks.tone).min() < self.present:
            for tone, departures in zip(
                ticks.tone.tolist(), ticks.departures.T.tolist(), strict=True
            ):
                self._step(tone, departures)
        else:
            self.nearest = max(self.nearest, nearest)
            if self._coded:
                self._unrest = max(self._unrest, unrest_of(ticks.departures.min(axis=1)))
            self._lately.extend(ticks.tone.tolist())
            self._now += len(ticks.tone)
            self._level_is(self._settled(), self._now - len(self._lately) // 2, abrupt=False)
        self.silent = abs(self._lately[-1]) < self._held / 2
        self.unsettled = self._episode is not None

    def _settled(self) -> float:
        return float(np.median(np.abs(self._lately)))

    def _step(self, tone: complex, departures: list[float]) -> None:
        now, episode, absent = self._now, self._episode, abs(tone) < self.present
        limits = zip(2 * LAGS, departures, self._limits.tolist(), strict=True)
        ends = [now - lag for lag, departure, limit in limits if departure > limit] + [now] * absent
        if absent and episode and episode.start == 0 and self._had_begun():
            self.ended.append(self._name(replace(episode, end=now - 12), episode.before))
            episode = None  # a late start, and a dropout soon after it, are two things
        if ends and not episode:
            phase = cmath.phase(sum(list(self._lately)[-22:-2] or self._lately or [tone]))
            episode = self._episode = _Episode(now, now, cmath.rect(self._held, phase))
        self._lately.append(tone)
        self._now += 1
        if not episode:
            return
        episode.end, episode.calm = max([episode.end, *ends]), 0 if ends else episode.calm + 1
        episode.lowest = min(episode.lowest, abs(tone))
        if len(episode.tones) < _KEPT_TICKS:
            episode.tones.append(tone)
            episode.departures.append(departures)
        if episode.calm >= _CALM_TICKS:
            self._close(episode)
        elif now == episode.start + _CALM_TICKS and ends and self._is_soft(episode):
            self._allow_for_coder()

    def _had_begun(self) -> bool:
        sizes = np.abs(list(self._lately)[-12:])
        return len(sizes) == 12 and bool(sizes.min() >= self.present < sizes.max() / 5)

    def _close(self, episode: _Episode) -> None:
        after = cmath.rect(self._settled(), cmath.phase(sum(list(self._lately)[:20])))
        named, self._episode = self._name(episode, after), None
        if self._is_soft(episode) and (
            named.kind != "click" or episode.end > episode.start + _PIP_TICKS
        ):
            self._allow_for_coder()
            return
        stepped = named.size is None
        shifted = self._level_is(abs(after), episode.start if stepped else episode.end, abrupt=True)
        if not (stepped and shifted):
            size = to_db(abs(after / episode.before)) if stepped else named.size
            self.ended.append(replace(named, size=size))

    def _level_is(self, amplitude: float, tick: int, *, abrupt: bool) -> bool:
        """A change of level lasts until the level is back. Returns whether one began or ended."""
        off_db, allowed_db, shift = to_db(amplitude / self._usual), self.level_db, self._shift
        moved = abrupt and abs(to_db(amplitude / self._held)) > allowed_db
        self._hold(amplitude)
        if shift and (moved or abs(off_db) < 0.8 * allowed_db):
            self.ended.append(self._until(shift, self._time_s(tick)))
            self._shift = None
        if abs(off_db) > max(allowed_db, abs(self._shift.size or 0) if self._shift else 0):
            begun = self._shift or self._event("level-change", tick, tick, None, 1.0)
            self._shift = replace(begun, size=off_db, margin_db=to_db(allowed_db / abs(off_db)))
        return self._shift is not shift

    def _name(self, episode: _Episode, after: complex) -> Glitch:
        """A step of level comes back with no size."""
        before, tones, length = episode.before, np.array(episode.tones), episode.end - episode.start
        departures = np.array(episode.departures).reshape(-1, len(self._limits)).T
        over, level = departures / self._limits[:, None], min(abs(before), abs(after))
        depth, abrupt = episode.lowest / level, over[::2].max(axis=0) > 1

        def event(kind: str, size: float | None) -> Glitch:
            most = max(float(over.max(initial=0)), (1 - depth) / _LEAST)
            return self._event(kind, episode.start, episode.end, size, most)

        if jump := _repeated_jump(tones, abrupt, before):
            return event("repeat", math.degrees(jump))
        jump, inner = cmath.phase(after / before), np.abs(tones[: length + 3]) / level
        # The window sees a dip where the phase turns, for up to a tick.
        lost = float(np.maximum(1 - inner, 0).sum()) > 0.6 + abs(math.sin(jump / 2))
        if lost or (episode.lowest < self.present and length > 2) or not len(tones):
            dipped = depth > GONE and length > 3 and np.median(inner) < 1 - _LEAST
            return event("level-change" if dipped else "dropout", to_db(depth))
        # The longer lag gives a click's true peak, unless hum or flutter hides it there.
        peak = float(departures[int(over[1::2].max() > 1)].max())
        if np.count_nonzero(abrupt) > _BURST_TICKS:
            return event("burst", to_db(peak / abs(before)))
        if abs(after - before) < peak / 2:
            return event("click", to_db(peak / abs(before)))
        if abs(jump) > abs(math.log(abs(after / before))):
            return event("phase-jump", math.degrees(jump))
        return event("level-change", None)

    def _until(self, shift: Glitch, end_s: float) -> Glitch:
        return replace(shift, end_s=end_s, length_s=end_s - shift.start_s)


def _repeated_jump(tones: Array, abrupt: Array, before: complex) -> float | None:
    """A stretch that is played again puts the phase out by the same angle at each of its ends."""
    edges = np.flatnonzero(abrupt)
    firsts = edges[np.diff(edges, prepend=-10) > 4]
    if len(firsts) < 2 or len(edges) > 4 * len(firsts) or firsts[-1] + 4 >= len(tones):
        return None
    plateaus = np.append(before, tones[firsts + 4])
    jumps = np.abs(np.angle(plateaus[1:] * plateaus[:-1].conj()))
    steady = np.abs(plateaus).min() > 0.7 * abs(before)
    return float(jumps[0]) if steady and jumps.min() > _LEAST_JUMP > np.ptp(jumps) else None
