"""Finds the amplifier's gain on a plain carrier, and trusts the meter only once it has followed.

The meter may be stuck, late or in the wrong unit. So the drive first stays low enough to be safe
whatever the meter says. It goes higher only after a step *down* has moved the reading by as much.
A step up would prove less: a meter that is one reading late follows a run of equal steps.
"""

import math
from dataclasses import dataclass

from analyser.core.errors import BenchError
from analyser.core.messages import Label, Message
from analyser.plan.programme import MIN_GENERATOR_DBM
from analyser.run.bench.drive import floored_to_tenths
from analyser.run.bench.forward_power import ForwardPower
from analyser.run.bench.tolerances import LEVELLING
from analyser.standard.internal import Case


@dataclass(frozen=True, slots=True)
class Gain:
    """From the generator's drive to the forward power, at one frequency."""

    frequency_hz: int
    db: float


@dataclass(frozen=True, slots=True, kw_only=True)
class Bounds:
    """What the plan allows a climb."""

    max_drive_dbm: float
    max_gain_db: float | None
    """The amplifier's greatest gain, if the plan states it."""
    max_power_dbm: float
    """With that gain, the forward power stays under this even if the meter shows nothing."""


@dataclass(frozen=True, slots=True)
class _Step:
    """One drive, and what the meter read of it."""

    drive_dbm: float
    power_dbm: float
    """The sensor's floor, if there was no reading."""
    has_reading: bool

    @property
    def gain_db(self) -> float:
        return self.power_dbm - self.drive_dbm


def _agree(one: _Step, other: _Step) -> bool:
    """Whether two steps show the same gain, which means that the reading follows the drive."""
    change_db = abs(one.drive_dbm - other.drive_dbm)
    allowed_db = min(LEVELLING.same_gain_db, LEVELLING.max_slope_error * change_db)
    has_readings = one.has_reading and other.has_reading
    return has_readings and abs(one.gain_db - other.gain_db) < allowed_db


class GainFinder:
    """Climbs towards one forward power, and only as far as the reading is seen to follow."""

    def __init__(
        self, meter: ForwardPower, case: Case, aim_dbm: float, bounds: Bounds, last: Gain | None
    ) -> None:
        """`last` is the gain that was found before, at whatever frequency."""
        self._meter = meter
        self._case = case
        self._aim_dbm = aim_dbm
        self._bounds = bounds
        self._last = last
        self._floor_dbm = meter.floor_dbm(case)
        self._goal_dbm = aim_dbm - LEVELLING.back_off_db
        """The power at which the gain is best read."""
        self._step_down_db = LEVELLING.step_down_db
        self._max_blind_dbm = self._blind_bound_dbm()
        """Until the reading has been seen to follow, the drive stays under this."""

    def _blind_bound_dbm(self) -> float:
        bounds = self._bounds
        drives_dbm = [bounds.max_drive_dbm]
        if bounds.max_gain_db is not None:
            drives_dbm.append(bounds.max_power_dbm - bounds.max_gain_db)
        if self._last:
            drives_dbm.append(self._aim_dbm - self._last.db)
        elif bounds.max_gain_db is None:
            drives_dbm.append(bounds.max_drive_dbm - LEVELLING.blind_margin_db)
        return min(drives_dbm)

    def find(self) -> Gain:
        """Read the gain, and leave RF on. Raises BenchError if the meter cannot be trusted."""
        likely_gain_db = self._last.db if self._last else LEVELLING.max_gain_db
        first_dbm = min(self._goal_dbm - likely_gain_db, self._max_blind_dbm)
        step = self._apply(first_dbm)
        if not self._continues_last_gain(step):
            step = self._climb_until_it_follows(step)
        self._check_possible(step)
        step = self._climb_to_goal(step)
        return Gain(self._case.frequency_hz, step.gain_db)

    def _apply(self, drive_dbm: float) -> _Step:
        drive_dbm = floored_to_tenths(max(drive_dbm, MIN_GENERATOR_DBM))
        reading_dbm = self._meter.apply_and_read_dbm(self._case, drive_dbm)
        power_dbm = self._floor_dbm if reading_dbm is None else reading_dbm
        return _Step(drive_dbm, power_dbm, reading_dbm is not None)

    def _is_clear_of_floor(self, step: _Step) -> bool:
        return step.power_dbm > self._floor_dbm + LEVELLING.clear_of_floor_db

    def _continues_last_gain(self, step: _Step) -> bool:
        """Whether this shows the gain of a close neighbour, whose last reading was far higher."""
        last = self._last
        if last is None or not self._is_clear_of_floor(step):
            return False
        step_ratio = abs(math.log(self._case.frequency_hz / last.frequency_hz))
        is_neighbour = step_ratio < math.log(LEVELLING.neighbour_ratio)
        return is_neighbour and abs(step.gain_db - last.db) <= LEVELLING.neighbour_gain_db

    def _climb_until_it_follows(self, step: _Step) -> _Step:
        """Raise the drive within the blind bound, and return a step that a step down confirms."""
        for _ in range(LEVELLING.max_steps):
            next_dbm = min(step.drive_dbm + self._blind_step_db(step), self._max_blind_dbm)
            is_at_top = next_dbm - step.drive_dbm < LEVELLING.min_change_db or self._is_dead(step)
            if step.has_reading and (is_at_top or self._is_clear_of_floor(step)):
                if confirmed := self._confirmed_by_step_down(step):
                    return confirmed
                if step.power_dbm > self._meter.max_noise_dbm(self._case):
                    break  # this is not the sensor's noise, which more drive would overcome
            if is_at_top:
                break
            step = self._apply(next_dbm)
        raise self._not_following(step)

    def _blind_step_db(self, step: _Step) -> float:
        """The next step up. Noise only adds to a reading, so what is missing cannot overshoot."""
        if not step.has_reading:
            missing_db = self._aim_dbm - self._floor_dbm
            # At this drive, even the weakest amplifier that could reach the aim has a reading.
            telling_dbm = self._bounds.max_drive_dbm - missing_db + LEVELLING.min_change_db
            missing_db = min(missing_db, telling_dbm - step.drive_dbm)
            missing_db = max(missing_db, LEVELLING.min_blind_step_db)
        elif self._is_clear_of_floor(step):
            missing_db = self._goal_dbm - step.power_dbm
        else:
            missing_db = self._aim_dbm - step.power_dbm
        return min(missing_db, LEVELLING.max_step_db)

    def _is_dead(self, step: _Step) -> bool:
        """Whether the gain has collapsed or is too low, even if all that was read is signal."""
        max_gain_db = max(step.power_dbm, self._floor_dbm) - step.drive_dbm
        if self._last and max_gain_db < self._last.db - LEVELLING.max_step_db:
            return True
        return self._aim_dbm - max_gain_db > self._bounds.max_drive_dbm

    def _confirmed_by_step_down(self, step: _Step) -> _Step | None:
        """Lower the drive. If the reading follows, return the better of the two steps."""
        is_clear = self._is_clear_of_floor(step)
        down_db = self._step_down_db
        if is_clear:
            down_db += max(step.power_dbm - self._goal_dbm, 0.0)
        range_db = step.power_dbm - self._floor_dbm - LEVELLING.min_change_db / 2
        has_range = range_db >= LEVELLING.min_blind_step_db
        if has_range:
            down_db = min(down_db, range_db)
        self._step_down_db += LEVELLING.step_down_growth_db
        lower = self._apply(step.drive_dbm - down_db)
        # With the aim so near the floor, a reading that vanishes is all that the sensor can show.
        is_aim_near_floor = self._aim_dbm <= self._floor_dbm + LEVELLING.clear_of_floor_db
        if is_aim_near_floor and not (has_range or lower.has_reading):
            return step
        if not _agree(step, lower):
            return None
        is_over_goal = step.power_dbm > self._goal_dbm + LEVELLING.step_down_db
        return lower if is_over_goal and self._is_clear_of_floor(lower) else step

    def _check_possible(self, step: _Step) -> None:
        """Refuse a gain that the amplifier cannot have. A wrong unit follows the drive too."""
        stated_db = self._bounds.max_gain_db
        if stated_db is None:
            return
        values = {
            "mhz": self._case.frequency_hz / 1e6,
            "gain_db": step.gain_db,
            "stated_db": stated_db,
        }
        if step.gain_db > stated_db + LEVELLING.over_stated_gain_db:
            raise BenchError.of("level.gain-too-high", **values)
        if step.gain_db < stated_db - LEVELLING.under_stated_gain_db:
            raise BenchError.of("level.gain-too-low", **values)

    def _climb_to_goal(self, step: _Step) -> _Step:
        """Go on from a confirmed step, until the gain can be taken for the gain at the aim."""
        while self._goal_dbm - step.power_dbm > LEVELLING.near_goal_db:
            if self._aim_dbm - step.gain_db > self._bounds.max_drive_dbm:
                break  # it is out of reach, which the caller reports
            change_db = min(self._goal_dbm - step.power_dbm, LEVELLING.max_step_db)
            higher = self._apply(step.drive_dbm + change_db)
            # Over a long step, noise and the generator's attenuator can make the gains differ.
            is_close = abs(higher.gain_db - step.gain_db) < LEVELLING.max_attenuator_error_db
            if _agree(step, higher):
                step = higher
            elif is_close and (confirmed := self._confirmed_by_step_down(higher)):
                step = confirmed
            else:
                raise self._not_following(higher)
        return step

    def _not_following(self, step: _Step) -> BenchError:
        """The error for a climb that has ended here. It says if the stated gain held it back."""
        problem = Message(
            "level.not-following",
            mhz=self._case.frequency_hz / 1e6,
            drive_dbm=step.drive_dbm,
            seen=f"{step.power_dbm:.1f} dBm" if step.has_reading else Label("nothing"),
            aim_dbm=self._aim_dbm,
        )
        stated_db = self._bounds.max_gain_db
        if stated_db is None or self._last or self._is_clear_of_floor(step):
            return BenchError(problem)
        return BenchError.of("level.held-back", problem=problem, stated_db=stated_db)
