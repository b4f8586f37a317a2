"""The EUT at one tuning: learn its baseline, measure its points, and keep proving the bench."""

from collections import deque
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress

from analyser.core.clock import date_and_time
from analyser.core.errors import AnalyserError, BenchError, RfInDoubt
from analyser.core.messages import Message
from analyser.core.verdict import Verdict
from analyser.core.version import VERSION
from analyser.monitors.abilities import ChecksAlive, ChecksResuming
from analyser.monitors.base import Monitor, learn_afresh
from analyser.monitors.kinds import rule_for
from analyser.plan.programme import Programme
from analyser.run.assessment.assessor import Assessor
from analyser.run.assessment.chain_checks import recheck
from analyser.run.assessment.delay_checks import find_delays, recheck_delays
from analyser.run.assessment.recovery import NotClean
from analyser.run.attribution.exposure import Setting
from analyser.run.bench.bench import Bench
from analyser.run.bench.wanted_signal import WantedSignal
from analyser.run.sweep.duration import check_interval_s, may_step
from analyser.run.sweep.measure_errors import ErrorMeasurer
from analyser.run.sweep.measure_point import Measurer
from analyser.run.sweep.measurement import Measurement
from analyser.run.sweep.pickup import load_flags
from analyser.run.sweep.point_queue import UNPROVEN, PointQueue, Standing
from analyser.run.sweep.stepping import FIRST_ALONE, step_through
from analyser.standard.internal import Case
from analyser.standard.tuning import Tuning
from analyser.store.run_file import RunFile

_MAX_ALONE = 64
"""Where stepping keeps having to go back, it is still tried after so many passes."""
_MAX_TRIES = 5
"""Each monitor can spoil a point once before its delay is known, and once when that changes. A
point that is still in doubt after so many tries gives `run.unsettled`."""


def learn_baseline(
    programme: Programme, bench: Bench, tuning: Tuning, *, wait: bool = False
) -> WantedSignal:
    """Have each monitor learn the EUT with RF off. With `wait`, the operator tunes it first."""
    wanted = WantedSignal(programme.plan.wanted, bench, tuning)
    if not bench.pickup:
        wanted.tune(wait=wait)
    for monitor in bench.monitors:
        learn_afresh(monitor, wanted)
    return wanted


def begin_session(programme: Programme, bench: Bench, run_file: RunFile, tuning: Tuning) -> None:
    """Learn the baseline, and store it. That is done at each start, retuning and resumption."""
    monitors = bench.monitors
    retuning = len({case.tuning for case in programme.cases}) > 1
    wanted = learn_baseline(programme, bench, tuning, wait=retuning)
    if not bench.pickup:
        _check_against_first_session(bench, run_file, tuning)
    notes = [note for each in bench.instruments.values() for note in each.notes]
    notes += [note for each in monitors for note in each.learnt.notes]
    notes += _notes_on_freezes(programme, monitors)
    for note in notes:
        bench.operator.tell(note)
    facts = {
        "started": date_and_time().isoformat(),
        "software": f"analyser {VERSION}",
        "generator": bench.rf.identity,
        "power_meter": bench.meter and bench.meter.identity,
        "instruments": {table: each.facts for table, each in bench.instruments.items()},
        "wanted": wanted.facts(),
        "notes": [*notes, *filter(None, (each.learnt.no_proof_of_life for each in monitors))],
    }
    run_file.begin_session(facts | {each.name: each.learnt.facts for each in monitors})


def _check_against_first_session(bench: Bench, run_file: RunFile, tuning: Tuning) -> None:
    """Raise BenchError if a resumed run has learnt another baseline than it began with."""
    earlier = [
        each for each in run_file.sittings() if each["wanted"]["tuned_mhz"] == tuning.tuned_mhz
    ]
    if not earlier:
        return
    for monitor in bench.monitors:
        facts = earlier[0][monitor.name]
        if isinstance(monitor, ChecksResuming) and (change := monitor.changed_since(facts)):
            raise BenchError(change)


def _notes_on_freezes(programme: Programme, monitors: Sequence[Monitor]) -> list[str]:
    """Say so if a digital EUT's freezes would go unseen. A plan that names a rule is refused."""
    if not (rule_for(programme, monitors) and any(each.learnt.misses_freezes for each in monitors)):
        return []
    if programme.plan.test.rule:
        raise BenchError.of("run.needs-moving-element")
    return [Message("proof.freezes-unseen")]


class TuningSession:
    """Measures points whose monitors have learnt the baseline. Use it inside `judging`."""

    def __init__(
        self,
        programme: Programme,
        bench: Bench,
        run_file: RunFile,
        on_stored: Callable[[int], None],
    ) -> None:
        """Set up the assessor, the queue of points, and the measurer for this kind of EUT."""
        self._programme = programme
        self._bench = bench
        self._file = run_file
        self._assessor = Assessor(programme, bench)
        self._measurer = Measurer(programme, self._assessor)
        if rule := self._assessor.rule:
            self._measurer = ErrorMeasurer(programme, self._assessor, rule)
        pickup = None if bench.pickup else load_flags(programme)
        self._queue = PointQueue(self._assessor, self._measurer, run_file, pickup, on_stored)
        self._checked_s = bench.clock.now_s()

    @contextmanager
    def judging(self) -> Iterator[None]:
        """Keep the timelines going. After an error, RF stays off and what is known is stored."""
        with self._assessor.judging():
            try:
                yield
            except (AnalyserError, KeyboardInterrupt) as error:
                self._bench.rf.stop()
                with suppress(AnalyserError):  # the cause may be that the file cannot be written
                    self._halt(error)
                raise

    def reaches(self, case: Case) -> bool:
        """Whether a point has a limit, and both the plan and the generator allow that level."""
        highest = min(self._programme.ceiling(case), self._assessor.highest(case))
        return case.limit is not None and case.limit <= highest

    def sweep(self, points: Sequence[tuple[int, Case]], search: str) -> None:
        """Measure these in order. Stepping is tried the less often, the sooner it has gone back."""
        left = deque(Measurement(number=n, case=case, search=search) for n, case in points)
        passes = 0
        needed = FIRST_ALONE
        while left:
            if passes >= needed and self._may_step_to(left[0]):
                before = len(left)
                if not self._step(left):
                    needed = FIRST_ALONE if before - len(left) > needed else 2 * needed
                    needed = min(needed, _MAX_ALONE)
                    passes = 0
            else:
                point = left.popleft()
                self._queue.waiting.append(point)
                self._measurer.measure(point)
                passes = passes + 1 if point.point().verdict is Verdict.PASS else 0
            self._catch_up()

    def _may_step_to(self, point: Measurement) -> bool:
        is_plain = may_step(self._programme, point.case) and point.search != "always"
        return is_plain and self._measurer.expects_pass(point.case)

    def _step(self, left: deque[Measurement]) -> bool:
        """Step through the first of these points. Returns False if one did not simply pass."""
        signal = left[0].case.signal
        taken: list[Measurement] = []

        def take_next() -> Setting | None:
            """Queue the next point, and give its setting.

            None ends the stepping: no point is left, the next has another signal or may not be
            stepped to, or a pause or a check of the bench is due.
            """
            if not (left and left[0].case.signal == signal and self._may_step_to(left[0])):
                return None
            if taken and (self._bench.operator.paused or self._is_check_due()):
                return None
            point = left.popleft()
            point.is_stepped = True
            taken.append(point)
            self._queue.waiting.append(point)
            return self._measurer.first_setting(point.case)

        self._assessor.prepare(self._bench.monitors, self._measurer.first_setting(left[0].case))
        off_between = self._programme.plan.test.rf_off_between_steps
        review = self._queue.store_proved
        if step_through(self._assessor, take_next, review, rf_off_between=off_between):
            return True
        self._settle()
        return False

    def _catch_up(self) -> None:
        """Between two points: store what is proved, and do whatever is due with RF off."""
        if not self._queue.store_proved():
            self._settle()
        if self._is_check_due():
            self._check_bench()
        elif self._bench.operator.paused:
            self.finish_points()

    def _is_check_due(self) -> bool:
        interval_s = check_interval_s(self._assessor.log.delays.values())
        return self._bench.clock.now_s() > self._checked_s + interval_s

    def _settle(self) -> None:
        """With RF off: wait for what is under way, and measure each point in doubt again."""
        assessor = self._assessor
        queue = self._queue
        assessor.await_unclean()
        find_delays(assessor)
        queue.store_proved()
        for point in list(queue.waiting):
            attributions = assessor.attributions()
            if (
                point not in queue.waiting
                or queue.standing(point, attributions) is not Standing.IN_DOUBT
            ):
                continue
            point.alone |= queue.spoilt_on(point, attributions)
            point.is_stepped = False
            if point.tries < _MAX_TRIES:
                self._measurer.measure(point)
            else:
                self._give_up_on(point)
            queue.store_proved()

    def _give_up_on(self, point: Measurement) -> None:
        point.invalidate(self._bench.monitors, Message("run.unsettled"))
        point.outcomes = []

    def finish_points(self, *, widest: bool = False) -> None:
        """Wait until every point so far is stored."""
        while True:
            self._assessor.close_windows(self._bench.monitors, widest=widest)
            if self._queue.store_proved() and not self._queue.waiting:
                return
            self._settle()

    def _check_bench(self) -> None:
        """Vouch for the points since the last check, or withdraw them if the bench has changed."""
        self.finish_points(widest=True)
        while not recheck_delays(self._assessor):
            self.finish_points(widest=True)
        self._recheck_chains()
        self._assessor.clear()
        self._checked_s = self._bench.clock.now_s()

    def _recheck_chains(self, *, vouch: bool = True) -> None:
        """Check each chain with RF off. If one has changed, withdraw the latest passes."""
        try:
            self._assessor.recovery.await_clean(self._bench.monitors)
            for monitor in self._bench.monitors:
                if change := recheck(self._assessor, monitor):
                    raise BenchError(change)
        except BenchError:
            self._queue.withdraw_unproven()
            raise
        if vouch:
            self._queue.vouch()

    def close(self) -> None:
        """Make the last check, with the operator's help where only that can show the EUT alive."""
        self._check_bench()
        self._assessor.log.rest_timelines()
        if not self._bench.operator.present:
            return
        for monitor in self._bench.monitors:
            note = monitor.learnt.no_proof_of_life
            try:
                if note and isinstance(monitor, ChecksAlive) and monitor.prove_alive():
                    self._file.drop_note(note)
            except BenchError:
                self._file.withdraw(self._queue.numbers, UNPROVEN)
                raise

    def _halt(self, error: BaseException) -> None:
        """Store what is known after an error. Nothing here can switch RF on."""
        assessor = self._assessor
        queue = self._queue
        monitors = self._bench.monitors
        may_go_on = isinstance(error, BenchError) and not isinstance(error, NotClean | RfInDoubt)
        if may_go_on:
            with suppress(BenchError):  # as at once, if the operator has stopped the run
                for monitor in monitors:
                    assessor.log.await_responses(monitor, widest=True)
        assessor.log.distrust_delays()
        hung = [each for each in getattr(error, "impaired", ()) if assessor.log.lasting(each)]
        queue.store_after_error(error.message if isinstance(error, BenchError) else None, hung)
        if not (queue.stored and any(each.learnt.is_pass_provisional for each in monitors)):
            return
        if isinstance(error, NotClean) and not hung:
            queue.withdraw_unproven()
        elif may_go_on:
            self._bench.operator.between_probes()  # raises if the operator stopped it
            self._recheck_chains(vouch=not assessor.log.rests_on_measured_delay)
