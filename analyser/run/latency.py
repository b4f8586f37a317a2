"""How long the bench takes from switching RF on to a verdict of "fail"."""

import math
import random
from dataclasses import dataclass, field, replace
from typing import Any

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
from analyser.standard.internal import Case

_QUIET_S = (0.35, 0.6)
_PATIENCE_S = 3.0
_LONGEST_ITEM_S = 0.1
_NO_PASS_S = 3600.0  # a dwell so long that the judge speaks only of a failure


@dataclass(frozen=True, slots=True, kw_only=True)
class LatencyTrial:
    monitor: str
    over_db: float
    """Of RF, over the threshold."""
    outcome: str
    """"hit", "miss", "false alarm" or "invalid"."""
    generator_s: float = 0.0
    """From the command to its confirmation."""
    capture_s: float = 0.0
    """What the set, the input and its driver add."""
    evidence_s: float = 0.0
    """The length of signal that the judge needed."""
    computing_s: float = 0.0
    onset_s: float = 0.0
    """From the confirmation to the stamp on the first impaired sample or frame."""
    alarm: "LatencyTrial | None" = None
    """The same, up to the provisional alarm, where the monitor has one."""

    @property
    def total_s(self) -> float:
        return self.generator_s + self.capture_s + self.evidence_s + self.computing_s


@dataclass(slots=True)
class Series:
    """Filled in as it goes, so that what was measured before a stop is kept."""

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
            series.trials.append(_trial(assessor, monitor, case, level_dbm, over_db, chance))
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
            assessor.recovery.await_clean([monitor] if bench.meter else [])
    return settings_dbm


def _trial(
    assessor: Assessor,
    monitor: Monitor,
    case: Case,
    level_dbm: float,
    over_db: float,
    chance: random.Random,
) -> LatencyTrial:
    """Switch RF on at a random moment of a window, and time the judge's alarm and verdict."""
    clock = assessor.bench.clock
    rf = assessor.bench.rf
    timeline = assessor.log.timelines[monitor]
    patience_s = assessor.log.delays[monitor].expected_s + _PATIENCE_S
    judge: Any = monitor.new_judge(_NO_PASS_S)
    window = timeline.place(judge, clock.now_s(), least_s=math.inf)
    due_s = clock.now_s() + chance.uniform(*_QUIET_S)
    sent_s = on_s = None
    withdrawn = 0
    rose: tuple[float, float, float] | None = None
    """When the alarm's item arrived, what the judge took for it, and its time in the stream."""
    while True:
        before_s = window.reached_s
        assessor.log.reader.step()
        if timeline.lost:
            raise BenchError(timeline.lost)
        arrived_s = timeline.arrived_s
        computing_s = window.computing_s
        alarms_s = getattr(judge, "alarms", None)
        if on_s is None:
            withdrawn = len(alarms_s or ())
        elif rose is None and alarms_s and len(alarms_s) > withdrawn:
            rose = (arrived_s, computing_s, alarms_s[withdrawn])
        alarmed = judge.alarmed
        if alarmed or (on_s is not None and arrived_s > on_s + patience_s):
            break
        if sent_s is None and arrived_s >= due_s:
            # Anywhere within a block or a frame; any longer would leave the judge a backlog.
            clock.sleep(chance.uniform(0, min(window.reached_s - before_s, _LONGEST_ITEM_S)))
            rf.apply(case.frequency_hz, level_dbm, case.signal)
            sent_s = rf.switchings[-1].sent_s
            on_s = clock.now_s()
            rf.hold(patience_s)
    first_s = window.first_s
    seen = judge.conclude()
    if seen.verdict is not Verdict.FAIL or sent_s is None or on_s is None or first_s is None:
        missed = "miss" if seen.verdict is Verdict.PASS or not alarmed else "invalid"
        outcome = "false alarm" if seen.verdict is Verdict.FAIL else missed
        return LatencyTrial(monitor=monitor.name, over_db=over_db, outcome=outcome)
    spans = [(event.start_s, event.detected_s) for event in seen.events]
    start_s, known_s = spans[0] if spans else (arrived_s - first_s,) * 2
    hit = LatencyTrial(
        monitor=monitor.name,
        over_db=over_db,
        outcome="hit",
        generator_s=on_s - sent_s,
        onset_s=first_s + start_s - on_s,
    )

    def until(arrived_s: float, computing_s: float, known_s: float) -> LatencyTrial:
        evidence_s = min(max(known_s - start_s, 0.0), arrived_s - on_s)
        capture_s = arrived_s - on_s - evidence_s
        return replace(hit, capture_s=capture_s, evidence_s=evidence_s, computing_s=computing_s)

    alarm = None
    if hasattr(judge, "alarms"):
        alarm = until(*rose) if rose and not withdrawn else replace(hit, outcome="false alarm")
    return replace(until(arrived_s, computing_s, known_s), alarm=alarm)
