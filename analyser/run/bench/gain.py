"""The amplifier's gain: found from below on a plain carrier, or carried on from its trend."""

import math
from dataclasses import dataclass, replace
from itertools import pairwise

from analyser.core.errors import BenchError
from analyser.core.messages import Label
from analyser.plan.programme import MIN_GENERATOR_DBM
from analyser.run.bench.drive import floored_to_tenths
from analyser.run.bench.forward_power import ForwardPower
from analyser.run.bench.tolerances import LEVELLING
from analyser.standard.internal import Case

_POINTS_FOR_TREND = 3
"""They give two slopes, and so show whether the gain is bending."""


@dataclass(frozen=True, slots=True)
class Gain:
    """From the generator's drive to the forward power, at one frequency."""

    frequency_hz: int
    db: float
    was_read: bool = True
    """On a plain carrier. Otherwise it is carried on from the points before."""


class GainTrend:
    """The gains of the last few points."""

    def __init__(self) -> None:
        self._gains: list[Gain] = []

    @property
    def latest(self) -> Gain | None:
        """The gain that was last read or carried on, at whatever frequency."""
        return self._gains[-1] if self._gains else None

    def add(self, gain: Gain) -> None:
        """Make this the latest gain, in place of any other at its frequency."""
        recent = self._gains[-_POINTS_FOR_TREND:]
        self._gains = [*(each for each in recent if each.frequency_hz != gain.frequency_hz), gain]

    def correct_latest(self, gain_db: float) -> None:
        """Put what a dwell's reading has shown in place of a gain that was carried on."""
        self.add(replace(self._gains[-1], db=gain_db))

    def break_off(self) -> None:
        """Forget a trend that has failed, so that the next try reads the gain."""
        self._gains = self._gains[-2:-1]

    def carry_on(self, frequency_hz: int) -> bool:
        """Add the trend's gain at this frequency, if it has held. Returns whether it did.

        A gain that was carried on is never built upon, so every other point is read.
        """
        recent = self._gains[-_POINTS_FOR_TREND:]
        if len(recent) < _POINTS_FOR_TREND or not recent[-1].was_read:
            return False
        frequencies_hz = [*(each.frequency_hz for each in recent), frequency_hz]
        steps = [math.log(after / before) for before, after in pairwise(frequencies_hz)]
        if not all(0 < step < math.log(LEVELLING.neighbour_ratio) for step in steps):
            return False
        earlier_slope = (recent[1].db - recent[0].db) / steps[0]
        slope = (recent[2].db - recent[1].db) / steps[1]
        bend_db = abs(slope - earlier_slope) * steps[2]
        rise_db = slope * steps[2]
        max_rise_db = LEVELLING.overshoot_db - LEVELLING.aim_over_db
        if bend_db > LEVELLING.window_db or abs(rise_db) > max_rise_db:
            return False
        self.add(Gain(frequency_hz, recent[-1].db + rise_db, was_read=False))
        return True


@dataclass(frozen=True, slots=True)
class _Step:
    """One drive, and what the meter read of it."""

    drive_dbm: float
    power_dbm: float
    """The sensor's floor, if there was no reading."""
    has_reading: bool
    is_clear_of_floor: bool

    @property
    def gain_db(self) -> float:
        return self.power_dbm - self.drive_dbm


class GainFinder:
    """Climbs towards one forward power, and only as far as the reading is seen to follow.

    Noise only adds to a reading, so a step up by what is missing cannot overshoot.
    """

    def __init__(
        self,
        meter: ForwardPower,
        case: Case,
        aim_dbm: float,
        max_drive_dbm: float,
        last_gain_db: float | None,
    ) -> None:
        """Choose a safe first drive, from the last gain or else the highest that is likely."""
        self._meter = meter
        self._case = case
        self._aim_dbm = aim_dbm
        self._max_drive_dbm = max_drive_dbm
        self._last_gain_db = last_gain_db
        self._floor_dbm = meter.floor_dbm(case)
        self._follows = False
        if last_gain_db is None:
            self._max_blind_dbm = max_drive_dbm - LEVELLING.plausible_change_db
            """Until the reading has been seen to follow, the drive stays under this."""
            self._first_dbm = min(
                aim_dbm - LEVELLING.max_gain_db, self._max_blind_dbm - LEVELLING.min_step_db
            )
        else:
            self._max_blind_dbm = min(aim_dbm - last_gain_db, max_drive_dbm)
            self._first_dbm = self._max_blind_dbm - LEVELLING.back_off_db

    def find(self) -> Gain:
        """Read the gain, and leave RF on. Raises BenchError if the reading does not follow."""
        drive_dbm = self._first_dbm
        before = None
        for _ in range(LEVELLING.max_steps):
            step = self._apply(floored_to_tenths(max(drive_dbm, MIN_GENERATOR_DBM)))
            self._note_whether_it_follows(step, before)
            if self._follows and (self._is_near_aim(step) or self._is_out_of_reach(step)):
                return Gain(self._case.frequency_hz, step.gain_db)
            drive_dbm = self._next_drive_dbm(step)
            is_stuck = abs(drive_dbm - step.drive_dbm) < LEVELLING.min_change_db
            if is_stuck or self._is_dead(step, before):
                drive_dbm = step.drive_dbm
                break
            before = step
        raise BenchError.of(
            "level.not-following",
            mhz=self._case.frequency_hz / 1e6,
            drive_dbm=drive_dbm,
            seen=f"{step.power_dbm:.1f} dBm" if step.has_reading else Label("nothing"),
            aim_dbm=self._aim_dbm,
        )

    def _apply(self, drive_dbm: float) -> _Step:
        reading_dbm = self._meter.apply_and_read_dbm(self._case, drive_dbm)
        power_dbm = self._floor_dbm if reading_dbm is None else reading_dbm
        is_clear = power_dbm > self._floor_dbm + LEVELLING.clear_of_floor_db
        return _Step(drive_dbm, power_dbm, reading_dbm is not None, is_clear)

    def _note_whether_it_follows(self, step: _Step, before: _Step | None) -> None:
        """Note whether the meter's reading follows the drive.

        It does if it has moved with the drive, or else shows about the last point's gain.
        """
        change_db = abs(step.drive_dbm - before.drive_dbm) if before else 0.0
        if before and step.has_reading and change_db > LEVELLING.min_change_db:
            slope = (step.power_dbm - before.power_dbm) / (step.drive_dbm - before.drive_dbm)
            # There may be less than a whole step between the sensor's floor and the aim.
            has_left_floor = before.power_dbm == self._floor_dbm < step.power_dbm
            has_no_room = 0 < self._aim_dbm - step.power_dbm < LEVELLING.min_step_db
            has_slope = LEVELLING.min_slope < slope < LEVELLING.max_slope
            self._follows = has_slope or (has_left_floor and has_no_room)
        elif self._last_gain_db is not None:
            is_plausible = abs(step.gain_db - self._last_gain_db) <= LEVELLING.plausible_change_db
            self._follows = step.is_clear_of_floor and is_plausible

    def _is_near_aim(self, step: _Step) -> bool:
        """Whether the gain at this power can be taken for the gain at the aim."""
        room_db = self._aim_dbm - step.power_dbm
        if step.is_clear_of_floor:
            return room_db <= LEVELLING.back_off_db + LEVELLING.plausible_change_db
        return room_db <= LEVELLING.min_step_db

    def _is_out_of_reach(self, step: _Step) -> bool:
        return self._aim_dbm - step.gain_db - self._max_drive_dbm > 0

    def _next_drive_dbm(self, step: _Step) -> float:
        """The drive for the next step: towards the aim, but far enough to show a slope.

        Until the reading has been seen to follow, it stays under `_max_blind_dbm`.
        """
        room_db = self._aim_dbm - step.power_dbm
        change_db = room_db - LEVELLING.back_off_db if step.is_clear_of_floor else room_db
        if self._is_out_of_reach(step):  # all that is left to learn is whether it is alive
            change_db = -LEVELLING.min_step_db
        elif abs(change_db) < LEVELLING.min_step_db or (change_db < 0 and not step.has_reading):
            must_go_down = step.has_reading and room_db < LEVELLING.min_step_db
            change_db = -LEVELLING.min_step_db if must_go_down else LEVELLING.min_step_db
        max_dbm = self._max_drive_dbm if self._follows else self._max_blind_dbm
        return min(step.drive_dbm + min(change_db, LEVELLING.max_step_db), max_dbm)

    def _is_dead(self, step: _Step, before: _Step | None) -> bool:
        """Whether the gain has collapsed, or is too low and has had its chance to follow."""
        last_db = self._last_gain_db
        if last_db is not None and step.gain_db < last_db - LEVELLING.max_step_db:
            return True
        has_stepped_down = before is not None and before.drive_dbm > step.drive_dbm
        return self._is_out_of_reach(step) and (has_stepped_down or not step.is_clear_of_floor)
