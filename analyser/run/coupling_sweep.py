"""Measures the coupling: the power that gives the level at the set's place, at each frequency."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, replace

from analyser.core.errors import BenchError
from analyser.core.events import Progress
from analyser.core.modulation import CARRIER
from analyser.plan.programme import Programme
from analyser.run.bench.bench import Bench
from analyser.run.bench.drive import Drive
from analyser.run.bench.levelling import drive_for
from analyser.run.bench.rf import INSTRUMENT_S
from analyser.standard.internal import Case

_BEST_COUPLING_DB = 135.0  # for 0 dBm: no cell or network gives more
_BEST_GAIN_DB = 55.0
_BACK_OFF_DB, _STEP_DB = 6.0, 10.0
_MOST_STEPS = 16


@dataclass(frozen=True, slots=True)
class Gauge:
    """Whatever measures the level at the set's place."""

    read: Callable[[int], float | None]
    """At a frequency, in the limit's unit. None is under its range."""
    within_db: float = 0.5
    """How near to the target a reading must be."""
    reading_s: float = INSTRUMENT_S
    """How long RF may stay on for one reading."""


def measure_coupling(
    programme: Programme, bench: Bench, gauge: Gauge, targets: Mapping[int, float]
) -> Iterator[tuple[int, float, float]]:
    """Yields the frequency, the power in dBm and the level, with RF off each time."""
    drive, last_db = drive_for(programme, bench), None
    for done, (frequency_hz, target) in enumerate(targets.items()):
        bench.operator.notify(Progress(done, len(targets)))
        bench.operator.between_probes()
        case = replace(programme.cases[0], frequency_hz=frequency_hz, signal=CARRIER, limit=None)
        with bench.rf.scope():
            dbm, level = _climb(
                drive, bench, gauge, case, target, last_db, programme.plan.test.settle_s
            )
        last_db = level - dbm
        yield frequency_hz, dbm, level


def _climb(
    drive: Drive,
    bench: Bench,
    gauge: Gauge,
    case: Case,
    target: float,
    last_db: float | None,
    settle_s: float,
) -> tuple[float, float]:
    """It goes over the power of the last frequency only as far as the reading follows."""
    most_dbm = drive.highest(case)
    if last_db is None:
        dbm = target - _BEST_COUPLING_DB - (0.0 if bench.meter else _BEST_GAIN_DB)
        blind_dbm = most_dbm - _BACK_OFF_DB
    else:
        dbm = target - last_db - _BACK_OFF_DB + gauge.within_db
        blind_dbm = min(target - last_db + _STEP_DB, most_dbm - _BACK_OFF_DB)
    dbm, before = max(min(dbm, most_dbm - _STEP_DB), drive.lowest(case)), None
    follows, trusted = False, last_db is not None
    for _ in range(_MOST_STEPS):
        drive.switch_on(case, dbm)
        if drive.check_before_dwell():
            continue
        bench.rf.hold(settle_s + gauge.reading_s)
        bench.clock.sleep(settle_s)
        level = gauge.read(case.frequency_hz)
        applied = drive.confirm()
        if not applied.on_target:
            continue
        if level is not None and before and abs(dbm - before[0]) > 2:
            follows = (level - before[1]) / (dbm - before[0]) > 0.5
            trusted = follows
        near = level is not None and abs(target - level) <= gauge.within_db
        if level is not None and ((near and trusted) or (follows and dbm >= most_dbm)):
            return dbm if applied.forward_dbm is None else applied.forward_dbm, level
        step_db = _STEP_DB if level is None else -_BACK_OFF_DB if near else target - level
        next_dbm = min(
            dbm + min(step_db, 2 * _STEP_DB), most_dbm if follows else max(blind_dbm, dbm)
        )
        if next_dbm == dbm:
            break
        before, dbm = None if level is None else (dbm, level), next_dbm
    mhz = case.frequency_hz / 1e6
    raise BenchError.of("coupling.not-following", mhz=mhz, dbm=dbm)
