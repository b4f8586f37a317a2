"""Measures the coupling: the power that gives the level at the EUT's place, at each frequency."""

import math
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, replace
from typing import NamedTuple

from analyser.calibration.coupling_record import LINEARITY_STEP_DB
from analyser.core.errors import BenchError
from analyser.core.events import Progress
from analyser.core.modulation import CARRIER
from analyser.plan.programme import Programme
from analyser.run.bench.bench import Bench
from analyser.run.bench.drive import Drive
from analyser.run.bench.forward_power import ForwardPower
from analyser.run.bench.levelling import drive_for
from analyser.run.bench.rf import INSTRUMENT_S
from analyser.standard.internal import Case

# The first power assumes the best coupling and gain that there are, so that it cannot overshoot.
_BEST_COUPLING_DB = 135.0
"""The level for 0 dBm. No cell or network gives more."""
_BEST_GAIN_DB = 55.0
"""Of an amplifier that no meter watches."""

# These were set by trial on simulated benches.
_BACK_OFF_DB = 6.0
"""Each frequency starts this far under the power that the last one took."""
_STEP_DB = 10.0
"""The step while the gauge shows nothing. Once it does, a step may be twice as long."""
_MAX_STEPS = 16
"""After so many readings at one frequency, the climb ends with `coupling.not-following`. Set by
trial."""
_MIN_CHANGE_DB = 2.0
"""A change of power up to this is too small to show whether the gauge follows. Set by trial."""
_MAX_NOISE_UNDER_TARGET_DB = 5.0
"""A reading nearer to the target is not taken for noise. With so much, no table would be right."""
_MIN_SLOPE = 0.5
"""The gauge follows if it moves by this for each dB, over more than `_MIN_CHANGE_DB`."""


@dataclass(frozen=True, slots=True)
class Gauge:
    """Whatever measures the level at the EUT's place."""

    read: Callable[[int], float | None]
    """At a frequency, in the limit's unit. None is under its range."""
    within_db: float = 0.5
    """How near to the target a reading must be."""
    reading_s: float = INSTRUMENT_S
    """How long RF may stay on for one reading."""


class _Reading(NamedTuple):
    """A power that was set, and the level that the gauge read."""

    dbm: float
    level: float | None
    forward_dbm: float | None


class CouplingPoint(NamedTuple):
    """The power at one frequency, and the level that it gave in the limit's unit."""

    frequency_hz: int
    power_dbm: float
    level: float
    rise_db: float | None = None
    """What the linearity step added. None if it was not made."""


def measure_coupling(
    programme: Programme,
    bench: Bench,
    gauge: Gauge,
    targets: Mapping[int, float],
    *,
    linearity: bool = False,
) -> Iterator[CouplingPoint]:
    """Climb to each target level, and make any linearity step there. RF is off at each yield."""
    climber = _Climber(programme, drive_for(programme, bench), bench, gauge)
    last_coupling_db = None
    for done, (frequency_hz, target) in enumerate(targets.items()):
        bench.operator.notify(Progress(done, len(targets)))
        bench.operator.between_probes()
        case = replace(programme.cases[0], frequency_hz=frequency_hz, signal=CARRIER, limit=None)
        with bench.rf.scope():
            dbm, level = climber.climb(case, target, last_coupling_db)
            rise_db = climber.linearity_step(case, dbm, target - level) if linearity else None
        last_coupling_db = level - dbm
        yield CouplingPoint(frequency_hz, dbm, level, rise_db)


@dataclass(frozen=True, slots=True)
class _Climber:
    """Raises the power until the gauge reads the target."""

    programme: Programme
    drive: Drive
    bench: Bench
    gauge: Gauge

    def climb(self, case: Case, target: float, last_db: float | None) -> tuple[float, float]:
        """Return the power and the level that it gave. `last_db` is the last frequency's coupling.

        It goes over the power of the last frequency only as far as the reading follows.
        """
        max_dbm = self.drive.highest(case)
        dbm, max_blind_dbm = self._start(case, target, last_db, max_dbm)
        before = None
        overdue_dbm = math.inf
        follows = False
        is_trusted = last_db is not None
        for _ in range(_MAX_STEPS):
            reading = self._read(case, dbm)
            if reading is None:
                continue
            if (slope := _slope(before, reading)) is not None:
                follows = slope > _MIN_SLOPE
                is_trusted = follows
            has_arrived = self._is_near(reading, target) and is_trusted
            if reading.level is not None and (has_arrived or (follows and dbm >= max_dbm)):
                return dbm if reading.forward_dbm is None else reading.forward_dbm, reading.level
            overdue_dbm = min(overdue_dbm, _overdue_dbm(reading, target))
            allowed_dbm = max_dbm if follows else max(min(max_blind_dbm, overdue_dbm), dbm)
            next_dbm = min(dbm + self._step_db(reading, target), allowed_dbm)
            if next_dbm == dbm or next_dbm < self.drive.lowest(case):
                break
            before = reading
            dbm = next_dbm
        raise BenchError.of("coupling.not-following", mhz=case.frequency_hz / 1e6, dbm=dbm)

    def _start(
        self, case: Case, target: float, last_db: float | None, max_dbm: float
    ) -> tuple[float, float]:
        """The first power, and the most that is allowed until the gauge is seen to follow."""
        max_blind_dbm = max_dbm - _BACK_OFF_DB
        if last_db is None:
            dbm = target - _BEST_COUPLING_DB - (0.0 if self.bench.meter else _BEST_GAIN_DB)
        else:
            dbm = target - last_db - _BACK_OFF_DB + self.gauge.within_db
            max_blind_dbm = min(target - last_db + _STEP_DB, max_blind_dbm)
        return max(min(dbm, max_dbm - _STEP_DB), self.drive.lowest(case)), max_blind_dbm

    def _read(self, case: Case, dbm: float) -> _Reading | None:
        """Apply this power and read the gauge. None if the power was not as it should be."""
        self.drive.switch_on(case, dbm)
        if self.drive.check_before_dwell():
            return None
        level = self._read_gauge(case)
        applied = self.drive.confirm()
        return _Reading(dbm, level, applied.forward_dbm) if applied.on_target else None

    def _read_gauge(self, case: Case) -> float | None:
        settle_s = self.programme.plan.test.settle_s
        self.bench.rf.hold(settle_s + self.gauge.reading_s)
        self.bench.clock.sleep(settle_s)
        return self.gauge.read(case.frequency_hz)

    def linearity_step(self, case: Case, dbm: float, missing_db: float) -> float | None:
        """Raise the drive by 5.1 dB from the target's, and return how much the power rose.

        `dbm` is the power that is on, and `missing_db` how far its level is under the target.
        The power meter reads the rise, or else the gauge does. None means that a ceiling forbids
        the step, or that there was no reading.
        """
        step_db = missing_db + LINEARITY_STEP_DB
        high_dbm = self.drive.drive_dbm + step_db
        if high_dbm > self.drive.max_drive_dbm or dbm + step_db > self.programme.ceiling_dbm:
            return None
        low = self._read_output(case, high_dbm - LINEARITY_STEP_DB)
        high = self._read_output(case, high_dbm)
        self.bench.rf.confirm_on()
        return None if low is None or high is None else high - low

    def _read_output(self, case: Case, drive_dbm: float) -> float | None:
        """Set the generator to this drive, and read the forward power or else the gauge."""
        if self.bench.meter:
            meter = ForwardPower(self.programme, self.bench, self.bench.meter)
            return meter.apply_and_read_dbm(case, drive_dbm)
        self.bench.rf.apply(case.frequency_hz, drive_dbm, CARRIER)
        return self._read_gauge(case)

    def _is_near(self, reading: _Reading, target: float) -> bool:
        return reading.level is not None and abs(target - reading.level) <= self.gauge.within_db

    def _step_db(self, reading: _Reading, target: float) -> float:
        if reading.level is None:
            return _STEP_DB
        if self._is_near(reading, target):  # it may be stuck there, so see whether it comes down
            return -_BACK_OFF_DB
        return min(target - reading.level, 2 * _STEP_DB)


def _overdue_dbm(reading: _Reading, target: float) -> float:
    """The power by which a gauge that reads this must follow. Infinite if it may be noise."""
    if reading.level is None or target - reading.level > _MAX_NOISE_UNDER_TARGET_DB:
        return math.inf
    return reading.dbm + max(target - reading.level, 0.0) + _BACK_OFF_DB


def _slope(before: _Reading | None, now: _Reading) -> float | None:
    """How far the gauge has moved for each dB of power, if these two readings can tell."""
    if before is None or before.level is None or now.level is None:
        return None
    if abs(now.dbm - before.dbm) <= _MIN_CHANGE_DB:
        return None
    return (now.level - before.level) / (now.dbm - before.dbm)
