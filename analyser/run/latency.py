"""How long the bench takes from switching RF on to a verdict of "fail"."""

import math
import random
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

from analyser.core.errors import BenchError
from analyser.core.events import Progress
from analyser.core.messages import Message
from analyser.core.verdict import Verdict
from analyser.monitors.base import Monitor
from analyser.plan.programme import Programme
from analyser.run.assessment.assessor import Assessor
from analyser.run.bench.bench import Bench
from analyser.run.bench.drive import Unlevelled
from analyser.run.sweep.measure_point import Measurer
from analyser.run.sweep.tuning_session import learn_baseline
from analyser.run.timeline.reader import LONGEST_ITEM_S
from analyser.standard.internal import Case

_QUIET_S = (0.35, 0.6)
"""RF comes on at a random time in this range, once the judge has settled on the clean EUT."""
_PATIENCE_S = 3.0
"""With no failure this long after the response was due, the trial is a miss."""
_NO_PASS_S = 3600.0
"""A dwell so long that the judge speaks only of a failure."""


@dataclass(frozen=True, slots=True, kw_only=True)
class LatencyTrial:
    """One switching on of RF, and how the time until its verdict was spent."""

    monitor: str
    over_db: float
    """Of RF, over the threshold."""
    outcome: str
    """"hit", "miss", "false alarm" or "invalid"."""
    generator_s: float = 0.0
    """From the command to its confirmation."""
    capture_s: float = 0.0
    """What the EUT, the input and its driver add."""
    evidence_s: float = 0.0
    """The length of signal that the judge needed."""
    computing_s: float = 0.0
    onset_s: float = 0.0
    """From the confirmation to the stamp on the first impaired sample or frame."""
    alarm: "LatencyTrial | None" = None
    """This trial as timed up to the provisional alarm, where the monitor has one."""

    @property
    def total_s(self) -> float:
        """From the command to the verdict."""
        return self.generator_s + self.capture_s + self.evidence_s + self.computing_s


@dataclass(slots=True)
class Series:
    """The trials of one job. It is filled in as they go, so that a stop loses none."""

    thresholds: dict[str, float] = field(default_factory=dict)
    """For each monitor, in the limit's unit."""
    trials: list[LatencyTrial] = field(default_factory=list)
    problems: list[str] = field(default_factory=list)


def measure_latency(
    programme: Programme,
    bench: Bench,
    overs_db: list[float],
    count: int,
    chance: random.Random,
    series: Series,
) -> None:
    """Find each monitor's threshold, and time `count` trials at each of `overs_db` over it."""
    learn_baseline(programme, bench, programme.cases[0].tuning)
    assessor = Assessor(programme, bench)
    case = programme.cases[0]
    with assessor.judging():
        settings_dbm = _find_settings(programme, assessor, overs_db, series)
    queue = [each for each in settings_dbm for _ in range(count)]
    if not queue:
        raise BenchError.of("latency.nothing-to-time", reason=series.problems[0])
    chance.shuffle(queue)
    for done, (monitor, over_db) in enumerate(queue):
        bench.operator.notify(Progress(done, len(queue)))
        assessor.log.rest_timelines()  # a second judge would add to the time that is measured
        with bench.rf.scope():
            level_dbm = settings_dbm[monitor, over_db]
            stopwatch = _Stopwatch(assessor, monitor)
            stopwatch.run(case, level_dbm, chance)
            series.trials.append(stopwatch.result(over_db))
        assessor.log.timelines[monitor].start(bench.clock.now_s())
        assessor.recovery.await_clean([monitor])
        assessor.clear()


def _find_settings(
    programme: Programme, assessor: Assessor, overs_db: list[float], series: Series
) -> dict[tuple[Monitor, float], float]:
    """The generator's level for each monitor, at each distance over its threshold."""
    bench = assessor.bench
    case = programme.cases[0]
    measurer = Measurer(programme, assessor)
    bench.operator.tell(Message("latency.finding-thresholds", mhz=case.frequency_hz / 1e6))
    settings_dbm: dict[tuple[Monitor, float], float] = {}
    for monitor in bench.monitors:
        found = measurer.threshold(monitor, case)
        if found.level_db is None:
            always = Message("latency.always-fails", monitor=monitor.traits.noun)
            never = Message("latency.never-fails", monitor=monitor.traits.noun)
            series.problems += found.problems or [always if found.bound == "below" else never]
            continue
        series.thresholds[monitor.name] = found.level_db
        for over_db in overs_db:
            if (level := found.level_db + over_db) > measurer.range_at(case)[1]:
                series.problems.append(
                    Message("latency.over-ceiling", over_db=over_db, monitor=monitor.traits.noun)
                )
                continue
            try:
                settings_dbm[monitor, over_db] = assessor.drive.setting_dbm(case, level)
            except Unlevelled as error:
                series.problems.append(error.message)
            if bench.meter:  # levelling has had RF on
                assessor.recovery.await_clean([monitor])
    return settings_dbm


class _Moment(NamedTuple):
    """When a judge came to know of something."""

    arrived_s: float
    """When the block or frame that showed it came in."""
    computing_s: float
    stream_s: float
    """Its time in the judge's own stream."""


class _Stopwatch:
    """Times one trial: the judge's alarm and verdict, after RF on at a random moment."""

    def __init__(self, assessor: Assessor, monitor: Monitor) -> None:
        self._assessor = assessor
        self._monitor = monitor
        self._clock = assessor.bench.clock
        self._timeline = assessor.log.timelines[monitor]
        self._patience_s = assessor.log.delays[monitor].expected_s + _PATIENCE_S
        self._judge: Any = monitor.new_judge(_NO_PASS_S)
        self._window = self._timeline.place(self._judge, self._clock.now_s(), min_length_s=math.inf)
        self._sent_s = math.inf
        self._on_s = math.inf
        self._false_alarms = 0
        """How many alarms rose before RF came on."""
        self._alarm: _Moment | None = None

    def run(self, case: Case, drive_dbm: float, chance: random.Random) -> None:
        """Read on, and switch RF on, until the judge is alarmed or it is too late for that."""
        due_s = self._clock.now_s() + chance.uniform(*_QUIET_S)
        while True:
            before_s = self._window.reached_s
            self._assessor.log.reader.step()
            if self._timeline.lost:
                raise BenchError(self._timeline.lost)
            arrived_s = self._timeline.arrived_s
            self._note_alarms()
            if self._window.is_alarmed or arrived_s > self._on_s + self._patience_s:
                return
            if self._on_s == math.inf and arrived_s >= due_s:
                # Anywhere within a block or a frame; any longer would leave the judge a backlog.
                item_s = min(self._window.reached_s - before_s, LONGEST_ITEM_S)
                self._clock.sleep(chance.uniform(0, item_s))
                self._switch_on(case, drive_dbm)

    def _switch_on(self, case: Case, drive_dbm: float) -> None:
        rf = self._assessor.bench.rf
        rf.apply(case.frequency_hz, drive_dbm, case.signal)
        self._sent_s = rf.switchings[-1].sent_s
        self._on_s = self._clock.now_s()
        rf.hold(self._patience_s)

    def _note_alarms(self) -> None:
        alarms_s = getattr(self._judge, "alarms", ())
        if self._on_s == math.inf:
            self._false_alarms = len(alarms_s)
        elif self._alarm is None and len(alarms_s) > self._false_alarms:
            self._alarm = self._moment(alarms_s[self._false_alarms])

    def _moment(self, stream_s: float) -> _Moment:
        """The moment of the item that was judged last, at this time in the stream."""
        return _Moment(self._timeline.arrived_s, self._window.computing_s, stream_s)

    def result(self, over_db: float) -> LatencyTrial:
        """Say how the trial went, and share its time out."""
        judgement = self._judge.conclude()
        trial = LatencyTrial(monitor=self._monitor.name, over_db=over_db, outcome="miss")
        first_s = self._window.first_s
        if judgement.verdict is not Verdict.FAIL:
            is_invalid = judgement.verdict is not Verdict.PASS and self._window.is_alarmed
            return replace(trial, outcome="invalid") if is_invalid else trial
        if self._on_s == math.inf or first_s is None:
            return replace(trial, outcome="false alarm")
        start_s = known_s = self._timeline.arrived_s - first_s
        if judgement.events:
            start_s = judgement.events[0].start_s
            known_s = judgement.events[0].detected_s
        hit = replace(
            trial,
            outcome="hit",
            generator_s=self._on_s - self._sent_s,
            onset_s=first_s + start_s - self._on_s,
        )
        alarm = None
        if self._alarm and not self._false_alarms:
            alarm = self._timed(hit, start_s, self._alarm)
        elif hasattr(self._judge, "alarms"):
            alarm = replace(hit, outcome="false alarm")
        return replace(self._timed(hit, start_s, self._moment(known_s)), alarm=alarm)

    def _timed(self, hit: LatencyTrial, start_s: float, known: _Moment) -> LatencyTrial:
        """Share out the time until an impairment that began at `start_s` was known."""
        waited_s = known.arrived_s - self._on_s
        evidence_s = min(max(known.stream_s - start_s, 0.0), waited_s)
        return replace(
            hit,
            capture_s=waited_s - evidence_s,
            evidence_s=evidence_s,
            computing_s=known.computing_s,
        )
