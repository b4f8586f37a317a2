"""Applies a level by the power meter: from below, and read as each dwell begins and ends.

The amplifier's gain is read on a plain carrier well under the target, where it is linear. The
modulated signal must then read what that gain predicts, which takes both the level and the AM's
peaks to be right. If it does not, carrier and modulation are measured apart.
"""

import math
from dataclasses import dataclass, replace
from itertools import pairwise

from analyser.core.errors import BenchError
from analyser.core.events import RfChanged
from analyser.core.messages import Label, Message
from analyser.core.modulation import CARRIER, Signal
from analyser.core.protocols import PowerSensor
from analyser.instruments.ceiling import level_limited
from analyser.plan.programme import LOWEST_DBM, Programme
from analyser.run.bench.bench import Bench
from analyser.run.bench.drive import Applied, Drive, Unlevelled
from analyser.run.bench.rf import INSTRUMENT_S
from analyser.standard.internal import Case

_BACK_OFF_DB = 8.0  # more than a gain of ± 3 dB can rise from one frequency to the next
_PLAUSIBLE_DB = 6.0  # a gain that has moved by more must be seen to follow a step
_HIGHEST_GAIN_DB = 70.0
_LONGEST_STEP_DB, _SHORTEST_STEP_DB = 20.0, 4.0
_AIM_DB, _WINDOW_DB = 0.04, 0.13  # a reading may be 0.09 dB under the target, and 0.17 over
_OVERSHOOT_DB = 0.5
_REPEATS = 4  # of a reading that is in doubt
_CLEAR_OF_FLOOR_DB = 10.0
_NEIGHBOURLY = 1.12
_MOST_STEPS = 20
_COMPRESSION_DB = 0.5  # of the carrier itself; its peaks then lose more than the 2 dB allowed
# IEC 61000-4-3 wants 3.1 dB out for the 5.1 dB of an 80 % peak. Clipped there, AM adds 0.32 dB to
# the mean power in place of 1.21. An amplifier that bends softly adds less still.
_LEAST_SHARE = 0.32 / 1.21
# Power that is lost at the peaks takes 1.6 times as much from the 1 kHz that a square law gives,
# which is 1.6 carriers. It is read as a share of the mean power, which is 1.32 carriers.
_LOST_PER_DB = 1.32
_FLATTENED = Message("level.flattened")
UNSTEADY = Message("level.unsteady")


def am_excess_db(signal: Signal) -> float:
    """How much more than its carrier an average-power sensor reads."""
    return 10 * math.log10(1 + (signal.depth_percent / 100) ** 2 / 2)


@dataclass(frozen=True, slots=True)
class _Gain:
    frequency_hz: int
    db: float
    read: bool = True
    """On a plain carrier. Otherwise it is carried on from the points before."""


class Leveller(Drive):
    def __init__(self, programme: Programme, bench: Bench, meter: PowerSensor) -> None:
        super().__init__(programme, bench)
        self._meter, self._settings = meter, programme.plan.power_meter
        self._gains: list[_Gain] = []
        self._apart = False
        """Measure carrier and modulation apart, since a prediction has failed."""
        self._case, self._aim_dbm, self._excess_db = programme.cases[0], 0.0, 0.0

    def highest(self, case: Case) -> float:
        reach_dbm = self._most_dbm + self._gain_at(case) - _AIM_DB - _WINDOW_DB
        reach = min(self._programme.from_dbm(case, reach_dbm), self._programme.ceiling(case))
        return reach if case.limit is None else max(reach, case.limit)

    def lowest(self, case: Case) -> float:
        return super().lowest(case) + self._gain_at(case)

    def _gain_at(self, case: Case) -> float:
        if not self.knows_gain(case):
            dbm = self._readable_dbm(case, self._usual_dbm(case))
            with self._bench.rf.scope():
                level = self._programme.from_dbm(case, dbm)
                self._bench.operator.notify(RfChanged("on", case.frequency_hz, level))
                self._find_gain(case, dbm)
        return self._gains[-1].db

    def knows_gain(self, case: Case) -> bool:
        return bool(self._gains) and self._gains[-1].frequency_hz == case.frequency_hz

    def _usual_dbm(self, case: Case) -> float:
        return -math.inf if case.limit is None else self._programme.to_dbm(case, case.limit)

    def _floor_dbm(self, case: Case) -> float:
        return self._meter.floor_dbm + self._programme.coupler.level_at_0_dbm(case.frequency_hz)

    def _readable_dbm(self, case: Case, dbm: float) -> float:
        """A search may go under the meter's range. The gain is then read higher up."""
        clear_dbm = self._floor_dbm(case) + _CLEAR_OF_FLOOR_DB + _BACK_OFF_DB
        most_dbm = self._programme.ceiling_dbm if case.limit is None else self._usual_dbm(case)
        return max(dbm, min(clear_dbm, most_dbm))

    def _apply(self, case: Case, level: float) -> None:
        target_dbm = self._programme.to_dbm(case, level)
        aim_dbm = min(target_dbm + _AIM_DB, self._programme.ceiling_dbm)
        self._case, self._aim_dbm, self._excess_db = case, aim_dbm, am_excess_db(case.signal)
        readable_dbm = self._readable_dbm(case, aim_dbm)
        if not self.knows_gain(case):  # in a sweep, the last point may still be on
            self._bench.rf.switch_off()
        if self._apart or not (self.knows_gain(case) or self._carry_on(case)):
            self._find_gain(case, readable_dbm)
        self.drive_dbm = self._within_reach(case, aim_dbm, self._gains[-1].db)
        if self._apart and readable_dbm == aim_dbm:
            self._measure_apart(case)
        else:
            self._bench.rf.apply(case.frequency_hz, self.drive_dbm, case.signal)

    def check_before_dwell(self) -> Applied | None:
        """The gain may have jumped since it was read, or may have been taken from its trend."""
        reading_dbm = self._read_settled(self._case)
        most_dbm = self._readable_dbm(self._case, self._aim_dbm) + self._excess_db + _OVERSHOOT_DB
        if reading_dbm is None or reading_dbm <= most_dbm:
            return None
        return replace(self._account_for(reading_dbm), on_target=False)

    def confirm(self) -> Applied:
        super().confirm()
        case, reading_dbm = self._case, self._read(self._case)
        miss_db = abs((reading_dbm or 0.0) - self._excess_db - self._aim_dbm)
        if _WINDOW_DB < miss_db < 3 * _WINDOW_DB and self._gains[-1].read:
            reading_dbm = self._read(case, _REPEATS)
        return self._account_for(reading_dbm)

    def _account_for(self, reading_dbm: float | None) -> Applied:
        """What this reading shows to have been applied. It also decides how to level next."""
        case = self._case
        if self._readable_dbm(case, self._aim_dbm) > self._aim_dbm:
            return Applied(self.drive_dbm, reading_dbm)
        forward_dbm = None if reading_dbm is None else reading_dbm - self._excess_db
        on_target = forward_dbm is not None and abs(forward_dbm - self._aim_dbm) <= _WINDOW_DB
        deficit_db = am_excess_db(case.signal) - self._excess_db
        bent = deficit_db > _WINDOW_DB
        carried = not self._gains[-1].read
        if carried and on_target and forward_dbm is not None:
            self._keep(replace(self._gains[-1], db=forward_dbm - self.drive_dbm))
        elif carried:  # the trend has failed, so the next try reads the gain
            self._gains = self._gains[-2:-1]
        self._apart = (not on_target and not carried) or bent
        return Applied(
            self.drive_dbm, reading_dbm, forward_dbm, on_target, bent * _LOST_PER_DB * deficit_db
        )

    def setting_dbm(self, case: Case, level: float) -> float:
        self._apart = True
        with self._bench.rf.scope():
            self.switch_on(case, level)
        return self.drive_dbm

    def _carry_on(self, case: Case) -> bool:
        """Every other point of a close sweep goes by the trend of the gain, if that has held."""
        last = self._gains[-3:]
        hz = [each.frequency_hz for each in last] + [case.frequency_hz]
        steps = [math.log(after / before) for before, after in pairwise(hz)]
        if len(last) < 3 or not last[-1].read or case.limit is None:
            return False
        if not all(0 < step < math.log(_NEIGHBOURLY) for step in steps):
            return False
        slopes = [(last[n + 1].db - last[n].db) / steps[n] for n in (0, 1)]
        bend_db, rise_db = abs(slopes[1] - slopes[0]) * steps[2], abs(slopes[1]) * steps[2]
        if bend_db > _WINDOW_DB or rise_db > _OVERSHOOT_DB - _AIM_DB:
            return False
        self._keep(_Gain(case.frequency_hz, last[-1].db + slopes[1] * steps[2], read=False))
        return True

    def _keep(self, gain: _Gain) -> None:
        others = [each for each in self._gains[-3:] if each.frequency_hz != gain.frequency_hz]
        self._gains = [*others, gain]

    def _read(self, case: Case, count: int = 1) -> float | None:
        readings = []
        for _ in range(count):
            self._bench.rf.hold(INSTRUMENT_S)
            readings.append(self._meter.read_dbm(case.frequency_hz))
        self._bench.rf.hold(0.0)
        if None in readings:
            return None
        reading_dbm = sum(filter(None, readings)) / count
        reading_dbm += self._programme.coupler.level_at_0_dbm(case.frequency_hz)
        ceiling_dbm = self._programme.ceiling_dbm
        if reading_dbm > ceiling_dbm + am_excess_db(case.signal) + _OVERSHOOT_DB:
            raise BenchError.of(
                "level.over-ceiling", reading_dbm=reading_dbm, ceiling_dbm=ceiling_dbm
            )
        return reading_dbm

    def _try(
        self, case: Case, drive_dbm: float, signal: Signal = CARRIER, count: int = 1
    ) -> float | None:
        self._bench.operator.waiting()
        self._bench.rf.apply(case.frequency_hz, drive_dbm, signal)
        return self._read_settled(case, count)

    def _read_settled(self, case: Case, count: int = 1) -> float | None:
        assert self._settings
        self._bench.rf.hold(self._settings.settle_s)
        self._bench.clock.sleep(self._settings.settle_s)
        return self._read(case, count)

    def _find_gain(self, case: Case, aim_dbm: float) -> None:
        """Noise only adds to a reading, so a step up by what is missing cannot overshoot."""
        last_db, floor_dbm = self._gains[-1].db if self._gains else None, self._floor_dbm(case)
        # Until the reading has been seen to follow, the drive stays under this.
        blind_dbm = self._most_dbm - _PLAUSIBLE_DB
        if last_db is None:
            drive_dbm = min(aim_dbm - _HIGHEST_GAIN_DB, blind_dbm - _SHORTEST_STEP_DB)
        else:
            blind_dbm = min(aim_dbm - last_db, self._most_dbm)
            drive_dbm = blind_dbm - _BACK_OFF_DB
        before, follows = None, False
        for _ in range(_MOST_STEPS):
            drive_dbm = math.floor(10 * max(drive_dbm, LOWEST_DBM) + 1e-6) / 10  # as any can set
            reading_dbm = self._try(case, drive_dbm)
            power_dbm = floor_dbm if reading_dbm is None else reading_dbm
            gain_db, room_db = power_dbm - drive_dbm, aim_dbm - power_dbm
            clear = power_dbm > floor_dbm + _CLEAR_OF_FLOOR_DB
            if reading_dbm is not None and before and abs(drive_dbm - before[0]) > 1:
                follows = 0.5 < (power_dbm - before[1]) / (drive_dbm - before[0]) < 1.5
                # There may be no room for a whole step between the sensor's floor and the target.
                follows |= before[1] == floor_dbm < power_dbm and 0 < room_db < _SHORTEST_STEP_DB
            elif last_db is not None:
                follows = clear and abs(gain_db - last_db) <= _PLAUSIBLE_DB
            short_db = aim_dbm - gain_db - self._most_dbm
            near = room_db <= (_BACK_OFF_DB + _PLAUSIBLE_DB if clear else _SHORTEST_STEP_DB)
            if follows and (near or short_db > 0):
                self._keep(_Gain(case.frequency_hz, gain_db))
                return
            step_db = room_db - _BACK_OFF_DB * clear
            if abs(step_db) < _SHORTEST_STEP_DB or (reading_dbm is None and step_db < 0):
                downward = reading_dbm is not None and room_db < _SHORTEST_STEP_DB
                step_db = -_SHORTEST_STEP_DB if downward else _SHORTEST_STEP_DB
            if short_db > 0:  # out of reach: all that is left to learn is whether it is alive
                step_db = -_SHORTEST_STEP_DB
            next_dbm = drive_dbm + min(step_db, _LONGEST_STEP_DB)
            next_dbm = min(next_dbm, self._most_dbm if follows else blind_dbm)
            fallen = last_db is not None and gain_db < last_db - _LONGEST_STEP_DB
            hopeless = short_db > 0 and (not clear or (before and before[0] > drive_dbm))
            if fallen or hopeless or abs(next_dbm - drive_dbm) < 1:
                break
            before, drive_dbm = (drive_dbm, power_dbm), next_dbm
        mhz, seen = (
            case.frequency_hz / 1e6,
            Label("nothing") if reading_dbm is None else f"{reading_dbm:.1f} dBm",
        )
        raise BenchError.of(
            "level.not-following", mhz=mhz, drive_dbm=drive_dbm, seen=seen, aim_dbm=aim_dbm
        )

    def _cause(self, case: Case, usual: str) -> str:
        """Near the sensor's floor, its own noise looks like any fault of the amplifier."""
        if self._aim_dbm > self._floor_dbm(case) + _CLEAR_OF_FLOOR_DB:
            return usual
        return Message("level.under-range")

    def _within_reach(self, case: Case, aim_dbm: float, gain_db: float) -> float:
        drive_dbm, most_dbm = aim_dbm - gain_db, self._most_dbm
        if drive_dbm - _AIM_DB <= most_dbm:
            return min(drive_dbm, most_dbm)
        if most_dbm < self._programme.plan.generator.max_level_dbm:
            raise Unlevelled(level_limited(most_dbm, drive_dbm))
        raise Unlevelled.of("level.out-of-reach", most_dbm=most_dbm)

    def _measure_apart(self, case: Case) -> None:
        """Leaves the modulated signal on."""
        linear_db = self._gains[-1].db
        for _ in range(_MOST_STEPS // 2):
            carrier_dbm = self._try(case, self.drive_dbm, CARRIER, _REPEATS)
            if carrier_dbm is None or carrier_dbm - self.drive_dbm < linear_db - _COMPRESSION_DB:
                self._find_gain(case, self._aim_dbm)  # which stops the run if it has tripped
                raise Unlevelled(self._cause(case, _FLATTENED))
            if abs(carrier_dbm - self._aim_dbm) <= _WINDOW_DB / 2:
                break
            self.drive_dbm = self._within_reach(case, self._aim_dbm, carrier_dbm - self.drive_dbm)
        else:
            raise Unlevelled(self._cause(case, UNSTEADY))
        if not (due_db := self._excess_db):
            self._bench.rf.apply(case.frequency_hz, self.drive_dbm, case.signal)
            return
        reading_dbm = self._try(case, self.drive_dbm, case.signal, _REPEATS)
        self._excess_db = -math.inf if reading_dbm is None else reading_dbm - carrier_dbm
        if self._excess_db < _LEAST_SHARE * due_db:
            raise Unlevelled(self._cause(case, _FLATTENED))
        if self._excess_db > 2 * due_db:
            raise Unlevelled(self._cause(case, UNSTEADY))


def drive_for(programme: Programme, bench: Bench) -> Drive:
    return Leveller(programme, bench, bench.meter) if bench.meter else Drive(programme, bench)
