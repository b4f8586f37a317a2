"""Names what interrupts a followed tone, and gives each event its time, length and size."""

import cmath
import math
from collections import deque
from dataclasses import dataclass, field, replace

import numpy as np

from analyser.audio.tone_follower import ABSENT, AIR, CODED, LINE, Lock, Ticks, coarsely_coded
from analyser.core.signals import Array
from analyser.core.units import to_db
from analyser.core.verdict import Glitch

_MUTE_S = 0.15  # a shorter silence is a dropout
_KEPT_TICKS = 1000  # of an event, by which it is named
_BURST_TICKS = 20  # a click is over sooner
_GONE, _DROWNED = 0.3, 1.6
_DROWNED_TICKS = 20
_LEAST_JUMP = math.radians(5)
_DEEPEST_DB = -120.0


@dataclass(slots=True)
class _Episode:
    start: int
    end: int
    before: complex
    tones: list[complex] = field(default_factory=list)
    departures: list[list[float]] = field(default_factory=list)
    lowest: float = math.inf
    calm: int = 0


class Breaks:
    def __init__(self, lock: Lock, tick_s: float, channel: int, usual: float, first: int) -> None:
        """`usual` is the amplitude to keep. The tone was gone until the tick `first`."""
        self._path, self._noise = lock.path, lock.noise
        self._tick_s, self._channel = tick_s, channel
        self._usual, self._held = usual, lock.amplitude
        self.present = ABSENT * min(usual, lock.amplitude)
        self._lately: deque[complex] = deque(maxlen=lock.path.calm)
        self._now = first
        self._episode = _Episode(0, first, complex(lock.amplitude), lowest=0.0) if first else None
        self._shift: Glitch | None = None
        self.ended: list[Glitch] = []
        self.drowned_s: float | None = None
        """When the room was first so loud that a dropout could have hidden in it."""
        self.nearest = 0.0
        """The largest departure that did not count, over the least that would have."""
        self._level_is(lock.amplitude, 0, abrupt=False)

    @property
    def now_s(self) -> float:
        return self._now * self._tick_s

    @property
    def limits(self) -> Array:
        return np.maximum(np.multiply(self._path.least, self._held), self._noise)

    @property
    def coded(self) -> bool:
        return self._path is CODED

    @property
    def least_click(self) -> float:
        return float(self.limits[2 if self.coded else 0])

    @property
    def unsettled(self) -> bool:
        return self._episode is not None

    @property
    def going_on(self) -> list[Glitch]:
        shift = [self._until(self._shift, self.now_s)] if self._shift else []
        named = self._episode and self._name(self._episode, None)
        return shift + ([named] if named else [])

    @property
    def silent(self) -> bool:
        return not self._lately or abs(self._lately[-1]) < self._held / 2

    def add(self, ticks: Ticks) -> None:
        nearest = float((ticks.departures / self.limits[:, None]).max())
        if self._episode or nearest > 1 or np.abs(ticks.tone).min() < self.present:
            for tone, departures in zip(
                ticks.tone.tolist(), ticks.departures.T.tolist(), strict=True
            ):
                self._step(tone, departures)
            return
        self.nearest = max(self.nearest, nearest)
        if self._path is LINE and coarsely_coded(ticks.departures.min(axis=1), self._held):
            self._path = CODED  # its error comes and goes as the tone drifts against its frames
        self._lately.extend(ticks.tone.tolist())
        self._now += len(ticks.tone)
        if len(self._lately) == self._path.calm:
            self._level_is(self._settled(), self._now - self._path.calm // 2, abrupt=False)

    def _settled(self) -> float:
        return float(np.median(np.abs(self._lately)))

    def _step(self, tone: complex, departures: list[float]) -> None:
        now, path, episode = self._now, self._path, self._episode
        limits = zip(path.lags, departures, self.limits.tolist(), strict=True)
        ends = [now - lag for lag, departure, limit in limits if departure > limit]
        ends += [now] * (abs(tone) < self.present)
        if ends and not episode:
            earlier = list(self._lately)[-22:-2]
            phase = cmath.phase(sum(earlier or self._lately or [tone]))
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
        if episode.calm >= path.calm:
            self._close(episode)

    def _close(self, episode: _Episode) -> None:
        after = cmath.rect(self._settled(), cmath.phase(sum(list(self._lately)[:20])))
        named, self._episode = self._name(episode, after), None
        if self._path is AIR and self.drowned_s is None:
            loud = np.abs(episode.tones) > _DROWNED * max(abs(episode.before), abs(after))
            self.drowned_s = self._time_s(episode.start) if loud.sum() > _DROWNED_TICKS else None
        stepped = named is not None and named.kind == "level-change" and named.size is None
        shifted = self._level_is(abs(after), episode.start if stepped else episode.end, abrupt=True)
        if named and not (stepped and shifted):
            size = to_db(abs(after / episode.before)) if stepped else named.size
            self.ended.append(replace(named, size=size))

    def _level_is(self, amplitude: float, tick: int, *, abrupt: bool) -> bool:
        """A change of level lasts until the level is back. Returns whether one began or ended."""
        off_db, allowed_db, shift = to_db(amplitude / self._usual), self._path.level_db, self._shift
        moved = abrupt and abs(to_db(amplitude / self._held)) > allowed_db
        self._held = amplitude
        if shift and (moved or abs(off_db) < 0.8 * allowed_db):
            self.ended.append(self._until(shift, self._time_s(tick)))
            self._shift = None
        if abs(off_db) > max(allowed_db, abs(self._shift.size or 0) if self._shift else 0):
            begun = self._shift or self._event("level-change", tick, tick, 0.0)
            margin_db = to_db(allowed_db / abs(off_db))
            self._shift = replace(begun, size=off_db, margin_db=margin_db)
        return self._shift is not shift

    def _name(self, episode: _Episode, after: complex | None) -> Glitch | None:
        """`after` is None while it goes on. A step of level comes back with no size."""
        before, tones = episode.before, np.array(episode.tones)
        after, length = after or before, episode.end - episode.start
        departures = np.array(episode.departures).reshape(-1, len(self._path.lags)).T
        over = departures / self.limits[:, None]
        level = min(abs(before), abs(after))
        margin_db = -to_db(
            max(float(over.max(initial=0)), (1 - episode.lowest / level) / self._path.least[0], 1)
        )
        depth_db = max(to_db(episode.lowest / level), _DEEPEST_DB)
        gap = "mute" if length * self._tick_s > _MUTE_S else "dropout"

        def event(kind: str, size: float | None, unit: str = "dB") -> Glitch:
            begun = self._event(kind, episode.start, episode.end, margin_db)
            return replace(begun, size=size, unit=unit)

        if self._path is AIR:
            drowned = np.abs(tones).max(initial=0) > _DROWNED * max(abs(before), abs(after))
            if np.count_nonzero(
                np.abs(tones) < _GONE * level
            ) > _DROWNED_TICKS * drowned or not len(tones):
                return event(gap, depth_db)
            stepped = abs(to_db(abs(after / before))) > self._path.level_db
            return event("level-change", None) if stepped else None
        abrupt = over[::2].max(axis=0) > 1
        if jump := _repeated_jump(tones, abrupt, before):
            return event("repeat", math.degrees(jump), "°")
        jump = cmath.phase(after / before)
        # The window sees a dip where the phase turns, for up to a tick.
        lost = float(np.maximum(1 - np.abs(tones[: length + 3]) / level, 0).sum())
        if lost > 0.6 + abs(math.sin(jump / 2)) or (episode.lowest < self.present and length > 2):
            gone = episode.lowest < _GONE * level or length <= 3
            return event(gap if gone else "level-change", depth_db)
        peak = float(departures[int(over.max(axis=1).argmax())].max())
        if np.count_nonzero(abrupt) > _BURST_TICKS:
            return event("burst", to_db(peak / abs(before)))
        if abs(after - before) < peak / 2:
            return event("click", to_db(_click(departures, over, length) / abs(before)))
        if abs(jump) > abs(math.log(abs(after / before))):
            return event("phase-jump", math.degrees(jump), "°")
        return event("level-change", None)

    def _time_s(self, tick: int) -> float:
        return max(tick + 1 - self._path.smoothing / 2, 0) * self._tick_s if tick else 0.0

    def _event(self, kind: str, start: int, end: int, margin_db: float) -> Glitch:
        start_s, end_s = self._time_s(start), self._time_s(end)
        return Glitch(
            kind=kind,
            start_s=start_s,
            detected_s=(start + 1) * self._tick_s,
            end_s=end_s,
            length_s=end_s - start_s,
            margin_db=margin_db,
            unit="dB",
            channel=self._channel,
        )

    def _until(self, shift: Glitch, end_s: float) -> Glitch:
        return replace(shift, end_s=end_s, length_s=end_s - shift.start_s)


def _click(departures: Array, over: Array, length: int) -> float:
    """The longer lag gives its true peak, unless hum or flutter hides it there."""
    return float(departures[int(over[1::2, : length + 2].max() > 1), : length + 2].max())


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
