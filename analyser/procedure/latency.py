"""How long the bench takes from switching RF on to a verdict of "fail"."""

import random
import time
from dataclasses import dataclass, field

from analyser.core.errors import BenchError
from analyser.core.verdict import Verdict
from analyser.procedure.bench import Bench
from analyser.procedure.measuring import Measurer
from analyser.procedure.prober import Prober
from analyser.procedure.programme import Programme
from analyser.procedure.sitting import prepare
from analyser.procedure.wanted import WantedSignal
from analyser.procedure.watch import Watch
from analyser.standard.internal import Case

_QUIET_S = (0.35, 0.6)
_PATIENCE_S = 3.0
_LONGEST_ITEM_S = 0.1
_NO_PASS_S = 3600.0  # a dwell so long that the judge speaks only of a failure


@dataclass(frozen=True, slots=True, kw_only=True)
class Trial:
    channel: str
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

    @property
    def total_s(self) -> float:
        return self.generator_s + self.capture_s + self.evidence_s + self.computing_s


@dataclass(slots=True)
class Series:
    """Filled in as it goes, so that what was measured before a stop is kept."""

    thresholds: dict[str, float] = field(default_factory=dict)
    """For each channel, in the limit's unit."""
    trials: list[Trial] = field(default_factory=list)
    problems: list[str] = field(default_factory=list)


def measure_latency(
    programme: Programme,
    bench: Bench,
    overs_db: list[float],
    count: int,
    chance: random.Random,
    series: Series,
) -> None:
    case = programme.cases[0]
    bench.generator.rf_off()
    wanted = WantedSignal(programme.plan.wanted, bench, case.tuning)
    wanted.tune(wait=False)
    watches = prepare(programme, bench, wanted)
    prober = Prober(programme, bench)
    prober.await_clean(watches)
    measurer = Measurer(programme, bench, prober, watches)
    bench.operator.tell(f"Finding the thresholds at {case.frequency_hz / 1e6:g} MHz.")
    queue: list[tuple[Watch, float]] = []
    for watch in watches:
        found = measurer.threshold(watch, case)
        if found.level_db is None:
            how = "at every level" if found.bound == "below" else "at no level up to max_level_dbm"
            series.problems += found.problems or [f"The {watch.word} fails {how} here."]
            continue
        series.thresholds[watch.name] = found.level_db
        for over_db in overs_db:
            if found.level_db + over_db <= programme.ceiling(case):
                queue += [(watch, over_db)] * count
            else:
                series.problems.append(
                    f"{over_db:g} dB over the {watch.word}'s threshold is beyond max_level_dbm."
                )
    if not queue:
        raise BenchError(
            f"{series.problems[0]} With --mhz, choose a frequency at which the set has failed."
        )
    chance.shuffle(queue)
    for done, (watch, over_db) in enumerate(queue):
        bench.operator.progress(done, len(queue))
        level_dbm = programme.to_dbm(case, series.thresholds[watch.name] + over_db)
        try:
            trial = _trial(bench, watch, case, level_dbm, over_db, chance)
        finally:
            bench.generator.rf_off()
        series.trials.append(trial)
        prober.await_clean([watch])


def _trial(
    bench: Bench, watch: Watch, case: Case, level_dbm: float, over_db: float, chance: random.Random
) -> Trial:
    clock, judge = bench.clock, watch.new_judge(_NO_PASS_S)
    due_s = clock.now_s() + chance.uniform(*_QUIET_S)
    watch.source.skip_to(clock.now_s())
    first_s = sent_s = on_s = None
    before_s = clock.now_s()
    while (item := watch.source.read()) is not None:
        first_s = item.time_s if first_s is None else first_s
        arrived_s, began_s = clock.now_s(), time.perf_counter()
        judge.feed(item)
        alarmed = judge.alarmed
        computing_s = time.perf_counter() - began_s
        if alarmed or (on_s is not None and arrived_s > on_s + watch.delay_s + _PATIENCE_S):
            break
        if sent_s is None and arrived_s >= due_s:
            # Anywhere within a block or a frame; any longer would leave the judge a backlog.
            clock.sleep(chance.uniform(0, min(abs(item.time_s - before_s), _LONGEST_ITEM_S)))
            sent_s = clock.now_s()
            bench.generator.apply(case.frequency_hz, level_dbm, case.signal)
            on_s = clock.now_s()
        before_s = item.time_s
    seen = judge.conclude()
    if seen.verdict is not Verdict.FAIL or sent_s is None or on_s is None or first_s is None:
        missed = "miss" if seen.verdict is Verdict.PASS or not alarmed else "invalid"
        outcome = "false alarm" if seen.verdict is Verdict.FAIL else missed
        return Trial(channel=watch.name, over_db=over_db, outcome=outcome)
    event = seen.events[0]
    evidence_s = min(event.detected_s - event.start_s, arrived_s - on_s)
    return Trial(
        channel=watch.name,
        over_db=over_db,
        outcome="hit",
        generator_s=on_s - sent_s,
        capture_s=arrived_s - on_s - evidence_s,
        evidence_s=evidence_s,
        computing_s=computing_s,
        onset_s=first_s + event.start_s - on_s,
    )
