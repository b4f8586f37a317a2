"""A random EUT that fails in its own time. It keeps the truth of when RF upset it."""

import math
from dataclasses import dataclass

import numpy as np

from analyser.simulator.rf import Pickup, Resonance

SHORTEST_S = 0.03
_REMEMBERED_S = 10.0


@dataclass(frozen=True)
class Weakness:
    """How the EUT responds at one frequency. As it stands: at once, throughout and every time."""

    threshold_dbm: float
    onset_s: float = 0.0
    length_s: float = math.inf
    recovery_s: float = 0.0
    chance: float = 1.0


@dataclass
class Stay:
    """A time for which the RF at the EUT did not change."""

    start_s: float
    drive: object
    weakness: Weakness
    responds: bool
    end_s: float = math.inf

    @property
    def over_db(self):
        return self.drive.level_dbm - self.weakness.threshold_dbm

    @property
    def upset_s(self):
        """From when to when the EUT responds, its recovery included. It may be empty."""
        start_s = self.start_s + self.weakness.onset_s
        end_s = min(start_s + self.weakness.length_s, self.end_s)
        if not self.responds or end_s <= start_s:
            return start_s, start_s
        return start_s, end_s + (self.weakness.recovery_s if self.over_db > 0 else 0.0)


class RandomEut:
    """Four in ten respond steadily through a resonance. The rest have points that fail in time."""

    def __init__(self, random, mhz, limit_dbm, dwell_s, *, camera):
        self._random, self._camera = random, camera
        self.stays, self.switchings_s = [], []
        self.click_s = random.uniform(0.02, 0.06) if random.random() < 0.08 and not camera else 0.0
        """How long it clicks when RF goes on or off."""
        dip = Resonance(1e6 * random.choice(mhz), random.uniform(2, 30), random.uniform(0, 12))
        pickup = Pickup(limit_dbm + random.uniform(-1, 16), (dip,))
        is_steady = random.random() < 0.4
        self.weaknesses = {}
        for hz in (round(1e6 * each) for each in mhz):
            if is_steady:
                self.weaknesses[hz] = Weakness(pickup.threshold_dbm(hz))
            elif random.random() < 0.2:
                self.weaknesses[hz] = self._timed_weakness(limit_dbm, dwell_s)
            else:
                self.weaknesses[hz] = Weakness(limit_dbm + random.uniform(6, 20))

    def _timed_weakness(self, limit_dbm, dwell_s):
        """A picture's must be strong, and outlast two frames, to be a failure for a viewer."""
        random = self._random
        under_db = random.uniform(14, 20) if self._camera else random.uniform(1, 10)
        brief_s = max(SHORTEST_S * 20 ** random.random(), 0.1 * self._camera)
        return Weakness(
            limit_dbm - under_db,
            onset_s=random.uniform(0.1, dwell_s),
            length_s=brief_s if random.random() < 0.6 else math.inf,
            recovery_s=random.uniform(0, 3) if random.random() < 0.3 else 0.0,
            chance=random.uniform(0.2, 0.9) if random.random() < 0.3 else 1.0,
        )

    def expose(self, time_s, drive):
        """From this time on, this is the RF that reaches it."""
        last = self.stays[-1] if self.stays and self.stays[-1].end_s == math.inf else None
        if last and drive.is_on and _is_alike(last.drive, drive):
            return
        if bool(last) != drive.is_on:
            self.switchings_s.append(time_s)
        if last:
            last.end_s = time_s
        if drive.is_on:
            weakness = self.weaknesses.get(round(drive.frequency_hz), Weakness(math.inf))
            responds = self._random.random() < weakness.chance
            responds &= self._camera or drive.is_modulated
            self.stays.append(Stay(time_s, drive, weakness, responds))

    def over_db(self, times_s):
        """How far the RF that it is responding to lies over its threshold, at each time."""
        found = np.full(len(times_s), -200.0)
        for stay in reversed(self.stays):
            if stay.end_s < times_s[0] - _REMEMBERED_S:
                break
            start_s, end_s = stay.upset_s
            if start_s < end_s and start_s <= times_s[-1] and end_s > times_s[0]:
                inside = (times_s >= start_s) & (times_s < end_s)
                # An amplifier that flattens the AM leaves less of it to be demodulated.
                flat_db = 0.0 if self._camera else 10 * math.log10(stay.drive.am_depth / 0.8)
                found[inside] = np.maximum(found[inside], stay.over_db + flat_db)
        return found

    def clicks(self, times_s):
        found = np.zeros(len(times_s), bool)
        for switched_s in self.switchings_s[-40:] if self.click_s else ():
            found |= (times_s >= switched_s) & (times_s < switched_s + self.click_s)
        return found

    def failures(self, frequency_hz, most_dbm, least_db, shortest_s=None):
        """When it failed by at least so much at this frequency, under RF of up to this level."""
        shortest_s = shortest_s or (0.1 if self._camera else SHORTEST_S)
        return [
            stay.upset_s[0]
            for stay in self.stays
            if round(stay.drive.frequency_hz) == frequency_hz
            and stay.drive.level_dbm <= most_dbm
            and stay.over_db > least_db
            and stay.upset_s[1] - stay.upset_s[0] >= shortest_s - 1e-9
        ]


def _is_alike(one, other):
    same = (one.frequency_hz, one.is_modulated) == (other.frequency_hz, other.is_modulated)
    return same and abs(one.level_dbm - other.level_dbm) < 0.05
