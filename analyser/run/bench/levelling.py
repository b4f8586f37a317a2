"""Applies a level by the power meter: from below, and read as each dwell begins and ends.

The amplifier's gain is read on a plain carrier well under the target, where it is linear. The
modulated signal must then read what that gain predicts, which takes both the level and the AM's
peaks to be right. If it does not, carrier and modulation are measured apart.
"""

import math
from dataclasses import replace

from analyser.core.events import RfChanged
from analyser.core.messages import Message
from analyser.core.modulation import CARRIER
from analyser.core.protocols import PowerSensor
from analyser.instruments.ceiling import level_limited
from analyser.plan.programme import Programme
from analyser.run.bench.bench import Bench
from analyser.run.bench.drive import Applied, Drive, Unlevelled
from analyser.run.bench.forward_power import ForwardPower, am_excess_db
from analyser.run.bench.gain import Bounds, Gain, GainFinder
from analyser.run.bench.tolerances import LEVELLING
from analyser.standard.internal import Case

_FLATTENED = Message("level.flattened")
"""Given when `LEVELLING.min_am_fraction` or `LEVELLING.max_compression_db` is crossed. The 5.1 dB
that it quotes is no threshold, but the peak of 80 % AM: 20 lg 1.8."""
UNSTEADY = Message("level.unsteady")


class Leveller(Drive):
    """A `Drive` whose levels are forward powers, which a meter measures."""

    def __init__(self, programme: Programme, bench: Bench, sensor: PowerSensor) -> None:
        super().__init__(programme, bench)
        self._meter = ForwardPower(programme, bench, sensor)
        self._latest_gain: Gain | None = None
        self._must_measure_apart = False
        """A prediction has failed, so carrier and modulation are each to be measured."""
        self._case = programme.cases[0]
        self._aim_dbm = 0.0
        self._excess_db = 0.0
        """What the modulation adds to the meter's reading: its due, unless it has been measured."""

    @property
    def _gain(self) -> Gain:
        assert self._latest_gain
        return self._latest_gain

    def knows_gain(self, case: Case) -> bool:
        """Whether the latest gain is of this frequency."""
        latest = self._latest_gain
        return latest is not None and latest.frequency_hz == case.frequency_hz

    def highest(self, case: Case) -> float:
        """The highest level that the amplifier's gain and the ceiling allow, or else the limit."""
        reach_dbm = (
            self.max_drive_dbm + self._gain_db(case) - LEVELLING.aim_over_db - LEVELLING.window_db
        )
        reach = min(self._programme.from_dbm(case, reach_dbm), self._programme.ceiling(case))
        return reach if case.limit is None else max(reach, case.limit)

    def lowest(self, case: Case) -> float:
        """The level that the generator's lowest setting gives through the amplifier."""
        return super().lowest(case) + self._gain_db(case)

    def _gain_db(self, case: Case) -> float:
        """The gain at this frequency. If it is not known, RF goes on to read it."""
        if not self.knows_gain(case):
            limit_dbm = self._limit_dbm(case)
            aim_dbm = self._readable_dbm(case, -math.inf if limit_dbm is None else limit_dbm)
            with self._bench.rf.scope():
                level = self._programme.from_dbm(case, aim_dbm)
                self._bench.operator.notify(RfChanged("on", case.frequency_hz, level))
                self._find_gain(case, aim_dbm)
        return self._gain.db

    def _find_gain(self, case: Case, aim_dbm: float) -> None:
        readable_dbm = self._meter.floor_dbm(case) + LEVELLING.readable_over_floor_db
        bounds = Bounds(
            max_drive_dbm=self.max_drive_dbm,
            max_gain_db=self._programme.max_gain_db,
            max_power_dbm=max(aim_dbm, min(readable_dbm, self._max_power_dbm(case))),
        )
        self._latest_gain = GainFinder(self._meter, case, aim_dbm, bounds, self._latest_gain).find()

    def _max_power_dbm(self, case: Case) -> float:
        """The most that may be applied to read the gain: the limit, or else the ceiling."""
        limit_dbm = self._limit_dbm(case)
        return self._programme.ceiling_dbm if limit_dbm is None else limit_dbm

    def _limit_dbm(self, case: Case) -> float | None:
        """The forward power that gives this point's limit. None if it has no limit."""
        return None if case.limit is None else self._programme.to_dbm(case, case.limit)

    def _readable_dbm(self, case: Case, aim_dbm: float) -> float:
        """The power at which to read the gain: the aim, unless that is under the meter's range."""
        clear_dbm = (
            self._meter.floor_dbm(case) + LEVELLING.clear_of_floor_db + LEVELLING.back_off_db
        )
        return max(aim_dbm, min(clear_dbm, self._max_power_dbm(case)))

    def _apply(self, case: Case, level: float) -> None:
        """Switch RF on at this level, by a gain that is known or read now.

        After a prediction has failed, the carrier is levelled first, and then modulated.
        """
        target_dbm = self._programme.to_dbm(case, level)
        self._case = case
        self._aim_dbm = min(target_dbm + LEVELLING.aim_over_db, self._programme.ceiling_dbm)
        self._excess_db = am_excess_db(case.signal)
        readable_dbm = self._readable_dbm(case, self._aim_dbm)
        if not self.knows_gain(case):  # in a sweep, the last point may still be on
            self._bench.rf.switch_off()
        if self._must_measure_apart or not self.knows_gain(case):
            self._find_gain(case, readable_dbm)
        self.drive_dbm = self._drive_dbm_for(self._gain.db)
        if self._must_measure_apart and readable_dbm == self._aim_dbm:
            self._level_carrier_then_modulate()
        else:
            self._bench.rf.apply(case.frequency_hz, self.drive_dbm, case.signal)

    def _drive_dbm_for(self, gain_db: float) -> float:
        """The drive that gives the aim. Raises Unlevelled if the generator may not give it."""
        drive_dbm = self._aim_dbm - gain_db
        max_dbm = self.max_drive_dbm
        if drive_dbm - LEVELLING.aim_over_db <= max_dbm:
            return min(drive_dbm, max_dbm)
        if max_dbm < self._programme.plan.generator.max_level_dbm:
            raise Unlevelled(level_limited(max_dbm, drive_dbm))
        raise Unlevelled.of("level.out-of-reach", most_dbm=max_dbm)

    def check_before_dwell(self) -> Applied | None:
        """Read the power as RF comes on, since the gain may have jumped."""
        reading_dbm = self._meter.read_settled_dbm(self._case)
        due_dbm = self._readable_dbm(self._case, self._aim_dbm) + self._excess_db
        if reading_dbm is None or reading_dbm <= due_dbm + LEVELLING.overshoot_db:
            return None
        return replace(self._account_for(reading_dbm), on_target=False)

    def confirm(self) -> Applied:
        """Read the power as the dwell ends. A near miss is read again, in case it was noise."""
        super().confirm()
        reading_dbm = self._meter.read_dbm(self._case)
        miss_db = abs((reading_dbm or 0.0) - self._excess_db - self._aim_dbm)
        window_db = LEVELLING.window_db
        if window_db < miss_db < LEVELLING.doubtful_windows * window_db:
            reading_dbm = self._meter.read_dbm(self._case, LEVELLING.repeats)
        return self._account_for(reading_dbm)

    def _account_for(self, reading_dbm: float | None) -> Applied:
        """Say what this reading shows to have been applied, and decide how to level next."""
        if self._readable_dbm(self._case, self._aim_dbm) > self._aim_dbm:
            return Applied(self.drive_dbm, reading_dbm)
        forward_dbm = None if reading_dbm is None else reading_dbm - self._excess_db
        on_target = (
            forward_dbm is not None and abs(forward_dbm - self._aim_dbm) <= LEVELLING.window_db
        )
        deficit_db = am_excess_db(self._case.signal) - self._excess_db
        is_flattened = deficit_db > LEVELLING.window_db
        self._must_measure_apart = is_flattened or not on_target
        lost_db = LEVELLING.lost_per_deficit * deficit_db if is_flattened else 0.0
        return Applied(self.drive_dbm, reading_dbm, forward_dbm, on_target, lost_db)

    def setting_dbm(self, case: Case, level: float) -> float:
        """Level once with care, and give the drive that it took."""
        self._must_measure_apart = True
        with self._bench.rf.scope():
            self.switch_on(case, level)
        return self.drive_dbm

    def _level_carrier_then_modulate(self) -> None:
        """Measure carrier and modulation apart, and leave the modulated signal on."""
        case = self._case
        carrier_dbm = self._level_carrier()
        due_db = self._excess_db
        if not due_db:
            self._bench.rf.apply(case.frequency_hz, self.drive_dbm, case.signal)
            return
        reading_dbm = self._meter.apply_and_read_dbm(
            case, self.drive_dbm, case.signal, LEVELLING.repeats
        )
        self._excess_db = -math.inf if reading_dbm is None else reading_dbm - carrier_dbm
        if self._excess_db < LEVELLING.min_am_fraction * due_db:
            raise self._unlevelled(_FLATTENED)
        if self._excess_db > LEVELLING.max_am_factor * due_db:
            raise self._unlevelled(UNSTEADY)

    def _level_carrier(self) -> float:
        """Bring the plain carrier to the aim, and return its reading."""
        min_gain_db = self._gain.db - LEVELLING.max_compression_db
        for _ in range(LEVELLING.max_corrections):
            carrier_dbm = self._meter.apply_and_read_dbm(
                self._case, self.drive_dbm, CARRIER, LEVELLING.repeats
            )
            if carrier_dbm is None or carrier_dbm - self.drive_dbm < min_gain_db:
                self._find_gain(self._case, self._aim_dbm)  # which stops the run if it has tripped
                raise self._unlevelled(_FLATTENED)
            if abs(carrier_dbm - self._aim_dbm) <= LEVELLING.window_db / 2:
                return carrier_dbm
            self.drive_dbm = self._drive_dbm_for(carrier_dbm - self.drive_dbm)
        raise self._unlevelled(UNSTEADY)

    def _unlevelled(self, cause: str) -> Unlevelled:
        """The error to raise. Near the sensor's floor, its noise looks like any of the causes."""
        if self._aim_dbm > self._meter.floor_dbm(self._case) + LEVELLING.clear_of_floor_db:
            return Unlevelled(cause)
        return Unlevelled(Message("level.under-range"))


def drive_for(programme: Programme, bench: Bench) -> Drive:
    """Make a `Leveller` if the bench has a power meter, and otherwise a plain `Drive`."""
    return Leveller(programme, bench, bench.meter) if bench.meter else Drive(programme, bench)
