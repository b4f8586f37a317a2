"""Random digital sets that share nothing with the simulator's. The tests use them too."""

import math
from dataclasses import dataclass

import numpy as np
from scipy import special

from analyser.core.clock import VirtualClock
from analyser.core.operator import Operator
from analyser.core.results import Point
from analyser.core.verdict import Event, Judgement, Verdict
from analyser.jobs.plans.loading import PLAN_FILES, programme_of
from analyser.monitors.base import Conditions, Monitor, Traits
from analyser.plan.keys import MonitorSettings
from analyser.run.assessment.assessor import Assessor
from analyser.run.assessment.delay_checks import find_delays
from analyser.run.bench.bench import Bench
from analyser.run.bench.rf import RfOwner
from analyser.run.sweep.measure_errors import ErrorMeasurer
from analyser.run.sweep.measurement import Measurement
from analyser.simulator.bench import Paced
from analyser.simulator.rf import Cable, SimulatedGenerator
from analyser.tables.toml_file import read_toml

LIMIT = 130.0
_STEP_S, _PACKETS_PER_S = 0.1, 10_000


@dataclass(frozen=True)
class DigitalSet:
    """Its packets fail along a Gaussian tail, as those of a real decoder do."""

    threshold: float
    """Where 5 % of the seconds are errored."""
    tenfold_db: float = 0.5
    outage_s: float = 0.0
    """After each error."""
    relock_s: float = 1.0
    """After errors have come faster than 20 a second."""
    delay_s: float = 0.0

    def errors_per_s(self, level: float) -> float:
        # An error spoils 1 + outage_s seconds on average.
        at_threshold = -math.log(0.95) / (1 + self.outage_s) / _PACKETS_PER_S
        first, second = special.ndtri([at_threshold, 10 * at_threshold])
        place = first + (second - first) * (level - self.threshold) / self.tenfold_db
        return _PACKETS_PER_S * float(special.ndtr(place))

    @staticmethod
    def at_random(random: np.random.Generator) -> "DigitalSet":
        return DigitalSet(
            threshold=LIMIT + random.uniform(-25, 7),
            tenfold_db=0.15 * 10 ** random.random(),
            outage_s=random.choice([0, 0, random.uniform(0, 3)]),
            relock_s=random.uniform(0.5, 6),
            delay_s=random.choice([0, random.uniform(0, 2)]),
        )


@dataclass(frozen=True)
class _Moment:
    time_s: float
    broken: bool
    duration_s: float = _STEP_S


class _Output(Paced):
    def __init__(self, tv: DigitalSet, cable: Cable, clock: VirtualClock, seed: int) -> None:
        super().__init__(clock, _STEP_S)
        self._tv, self._cable, self._random = tv, cable, np.random.default_rng(seed)
        self._done, self._out_s = 0, -1.0

    def read(self) -> _Moment:
        time_s, tv = self._wait_for_item(), self._tv
        while (now_s := self._done * _STEP_S) <= time_s + 1e-9:  # it errs unwatched too
            rf = self._cable.at(now_s - tv.delay_s)
            rate = tv.errors_per_s(135 + rf.level_dbm) if rf.is_on else 0.0
            if self._random.random() < -math.expm1(-rate * _STEP_S):
                self._out_s = max(self._out_s, now_s + (tv.relock_s if rate > 20 else tv.outage_s))
            self._done += 1
        return _Moment(time_s, time_s <= self._out_s + 1e-9)


class _Judge:
    def __init__(self, dwell_s: float) -> None:
        self._dwell_s, self._count, self._events = dwell_s, 0, []

    def feed(self, item: _Moment) -> None:
        now_s, self._count = self._count * _STEP_S, self._count + 1
        if item.broken:
            self._events.append(
                Event(start_s=now_s, detected_s=now_s, end_s=now_s + _STEP_S, margin_db=-1)
            )

    @property
    def alarmed(self) -> bool:
        return bool(self._events)

    def decision(self) -> Judgement | None:
        return self.conclude() if self._events or self._count * _STEP_S >= self._dwell_s else None

    def conclude(self) -> Judgement:
        verdict = Verdict.FAIL if self._events else Verdict.PASS
        return Judgement(verdict=verdict, events=tuple(self._events))


class _Watcher(Monitor):
    name = "audio"
    traits = Traits(title="Sound", usual_delay_s=0.1, averages=False, poll_s=_STEP_S)

    def open(self, name: str, clock: object) -> _Output:
        return self.input.source

    def new_judge(self, dwell_s: float) -> _Judge:
        return _Judge(dwell_s)


def measured(
    tv: DigitalSet, seed: int, search: str = "always", **test: object
) -> tuple[Point, float]:
    """One point through the run's own code, which is not told the set's delay; and its seconds."""
    content = read_toml(PLAN_FILES / "digital.toml", "plan")
    content["test"] |= {"frequencies_mhz": [1], **test}
    programme, clock = programme_of(content, PLAN_FILES, "the plan"), VirtualClock()
    monitor, cable = _Watcher(MonitorSettings(source="set"), Conditions()), Cable(clock)
    monitor.input.attach(_Output(tv, cable, clock, seed), clock, Operator())
    rf = RfOwner(clock, Operator(), SimulatedGenerator(cable, 5))
    assessor = Assessor(
        programme, Bench(clock=clock, rf=rf, monitors=[monitor], operator=Operator())
    )
    measurer = ErrorMeasurer(programme, assessor, assessor.rule)
    point = Measurement(number=0, case=programme.cases[0], search=search)
    with assessor.judging():
        while True:
            measurer.measure(point)
            assessor.close_windows([monitor])
            if all(map(assessor.still_holds, point.outcomes)):
                return point.point(), clock.now_s()
            find_delays(assessor)
            point.alone.add(monitor)
