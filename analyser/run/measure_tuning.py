"""The set at one tuning: learn it clean, measure its points, and keep proving the bench."""

from collections import deque
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import replace
from itertools import islice, takewhile

from analyser.core.clock import date_and_time
from analyser.core.errors import AnalyserError, BenchError, RfInDoubt
from analyser.core.events import PointStored
from analyser.core.messages import Message
from analyser.core.results import Point
from analyser.core.verdict import Verdict
from analyser.core.version import VERSION
from analyser.monitors.kinds import rule_for
from analyser.plan.programme import Programme
from analyser.run import late_inputs
from analyser.run.bench import Bench
from analyser.run.measure_errors import ErrorMeasurer
from analyser.run.measure_point import Measurer
from analyser.run.pickup import load_flags
from analyser.run.probe import NotClean, Prober
from analyser.run.stepping import FIRST_ALONE, Step, Stepper, may_step
from analyser.run.suspicion import Suspicion
from analyser.run.wanted_signal import WantedSignal
from analyser.standard.internal import Case
from analyser.standard.tuning import Tuning
from analyser.store.run_file import RunFile

_RECHECK_S = 60.0
_RARELY, _MOST_STEPS = 64, 600
_UNPROVEN = Message("run.unproven")


def learn_clean_set(
    programme: Programme, bench: Bench, tuning: Tuning, *, wait: bool = False
) -> WantedSignal:
    """With `wait`, it does not go on until the operator has tuned the set."""
    bench.generator.rf_off()
    wanted = WantedSignal(programme.plan.wanted, bench, tuning)
    if not bench.pickup:
        wanted.tune(wait=wait)
    for monitor in bench.monitors:
        monitor.prepare(wanted)
    return wanted


class Sitting:
    """The run file keeps one for the start, for each retuning and for each resumption."""

    def __init__(
        self,
        programme: Programme,
        bench: Bench,
        run_file: RunFile,
        tuning: Tuning,
        on_point: Callable[[int], None],
    ) -> None:
        self._on_point = on_point
        self._bench, self._file, self._monitors = bench, run_file, bench.monitors
        self._programme = programme
        self._flags = None if bench.pickup else load_flags(programme)
        self._unproven: list[int] = []
        self._measured: list[int] = []
        retuning = len({case.tuning for case in programme.cases}) > 1
        wanted = learn_clean_set(programme, bench, tuning, wait=retuning)
        earlier = [s for s in run_file.sittings() if s["wanted"]["tuned_mhz"] == tuning.tuned_mhz]
        for monitor in bench.monitors if earlier and not bench.pickup else ():
            if change := monitor.changed_since(earlier[0][monitor.name]):
                raise BenchError(change)
        notes = [*bench.generator.notes, *(note for m in self._monitors for note in m.notes)]
        if rule_for(programme, self._monitors) and any(m.misses_freezes for m in self._monitors):
            if programme.plan.test.rule:
                raise BenchError.of("run.needs-moving-element")
            notes.append(Message("proof.freezes-unseen"))
        for note in notes:
            bench.operator.tell(note)
        facts = {
            "started": date_and_time().isoformat(),
            "software": f"analyser {VERSION}",
            "generator": bench.generator.identity,
            "power_meter": bench.meter and bench.meter.identity,
            "wanted": wanted.facts(),
            "notes": [*notes, *(m.unproved for m in self._monitors if m.unproved)],
        }
        run_file.begin_sitting(facts | {monitor.name: monitor.facts for monitor in self._monitors})
        self._prober = Prober(programme, bench)
        self._measurer = (
            ErrorMeasurer(programme, self._prober, rule)
            if (rule := self._prober.rule)
            else Measurer(programme, self._prober)
        )
        self._prober.await_clean(self._monitors)
        self._checked_s = bench.clock.now_s()

    def reaches(self, case: Case) -> bool:
        """It has a limit, and both the plan and the generator allow that level."""
        highest = min(self._programme.ceiling(case), self._prober.drive.highest(case))
        return case.limit is not None and case.limit <= highest

    @property
    def _awaits_recheck(self) -> bool:
        return any(monitor.vouches_later for monitor in self._monitors)

    def sweep(self, points: Sequence[tuple[int, Case]], search: str) -> None:
        """Stepping is tried the less often, the sooner it has had to go back."""
        waiting, passes, needed = deque(points), 0, FIRST_ALONE
        suspicion = Suspicion()
        while waiting:
            ready = passes >= needed and not suspicion.steps and search != "always"
            if ready and len(stretch := self._stretch(waiting)) > 1:
                before = len(self._measured)
                suspicion, spoilt = self._step(stretch)
                kept = [waiting.popleft() for _ in self._measured[before:]]
                if spoilt:
                    passes = 0
                    needed = FIRST_ALONE if len(kept) > needed else min(2 * needed, _RARELY)
            else:
                point = self.measure(*waiting.popleft(), search, suspicion)
                passes = passes + 1 if point.verdict is Verdict.PASS else 0

    def _stretch(self, waiting: Sequence[tuple[int, Case]]) -> list[tuple[int, Case]]:
        def follows(point: tuple[int, Case]) -> bool:
            case = point[1]
            alike = case.signal == waiting[0][1].signal and self._measurer.expects_pass(case)
            return alike and may_step(self._programme, self._monitors, case)

        return [] if self._prober.rule else list(takewhile(follows, islice(waiting, _MOST_STEPS)))

    def _step(self, stretch: list[tuple[int, Case]]) -> tuple[Suspicion, bool]:
        """Returns what is left to be measured point by point, and whether that was unforeseen."""
        prober, count = self._prober, len(self._measured)

        def keep(step: Step) -> None:
            remarks = prober.remarks
            self._measurer.adopt(step.passed or {})
            prober.log, prober.remarks = step.log, remarks + prober.remarks
            self._keep(self._measurer.point(step.number, step.case))
            prober.begin_point()

        stepper = Stepper(self._programme, prober, keep)
        try:
            self._bench.operator.between_probes()
            prober.begin_point()
            prober.remarks += filter(None, [m.before_rf(prober.settle_s) for m in self._monitors])
            stepper.run(stretch, self._checked_s + _RECHECK_S)
            suspicion = Suspicion(stepper.unproved)
            if stepper.spoilt or self._bench.operator.paused:
                late_inputs.await_late_failures(prober, self._monitors, suspicion.amiss)
            if stepper.spoilt:
                prober.await_clean(self._monitors, failed=list(suspicion.suspects))
                suspicion.renewed, suspicion.remarks = set(prober.renewed), list(prober.remarks)
        except (AnalyserError, KeyboardInterrupt) as error:
            left = stretch[len(self._measured) - count :]
            if left and isinstance(error, BenchError):
                self._halt_steps(error, left[0], Suspicion(stepper.unproved))
            raise
        self._recheck_if_due()
        return suspicion, stepper.spoilt

    def _halt_steps(self, error: BenchError, first: tuple[int, Case], seen: Suspicion) -> None:
        """A set that stays impaired cannot be tried again, so its failure goes by its time."""
        impaired = error.impaired if isinstance(error, NotClean) else ()
        with suppress(AnalyserError):
            for number, case in [(n, step.case) for n, step in seen.steps.items()] or [first]:
                blamed = seen.blamed_on(number, impaired)
                self._measurer.adopt({monitor: each.judgement for monitor, each in blamed.items()})
                self._prober.log = seen.steps[number].log if seen.steps else []
                self._prober.remarks += [*seen.range_of(impaired), error.message]
                for monitor, sighting in blamed.items():
                    self._measurer.evidence |= monitor.evidence(sighting.judge, sighting.items)
                self._store(self._measurer.point(number, case, whole=False))
            self._after(error)

    def measure(
        self, number: int, case: Case, search: str, suspicion: Suspicion | None = None
    ) -> Point:
        suspicion = suspicion or Suspicion()
        try:
            self._measurer.measure(case, search, suspicion.of(number), suspicion.renewed)
        except (AnalyserError, KeyboardInterrupt) as error:
            point = self._measurer.point(number, case, whole=False)
            # A failure that was stopped in its search is measured again, unless the set hung.
            if not (isinstance(error, NotClean) and error.impaired):
                point = replace(point, verdict=Verdict.INVALID)
            if isinstance(error, BenchError):
                with suppress(AnalyserError):
                    self._store(point)
                    self._after(error)
            raise
        point = self._measurer.point(number, case)
        log, remarks = suspicion.settle(point)
        self._prober.log[:0] = log
        self._keep(replace(point, problems=(*point.problems, *remarks)))
        self._recheck_if_due()
        return point

    def _after(self, error: BenchError) -> None:
        if isinstance(error, NotClean) and not error.impaired and self._awaits_recheck:
            self._file.withdraw(self._unproven, _UNPROVEN)
        elif self._awaits_recheck and not isinstance(error, NotClean | RfInDoubt):
            self._bench.operator.between_probes()  # raises if the operator stopped it
            self.recheck()

    def _keep(self, point: Point) -> None:
        awaits = self._awaits_recheck or not all(
            late_inputs.is_timed(self._prober, m) for m in self._monitors
        )
        self._store(point, provisional=awaits and point.verdict is not Verdict.FAIL)
        self._unproven.append(point.number)
        self._measured.append(point.number)
        self._on_point(point.number)

    def _recheck_if_due(self) -> None:
        if self._bench.clock.now_s() > self._checked_s + _RECHECK_S:
            self.recheck()

    def _store(self, point: Point, *, provisional: bool = False) -> None:
        if remarks := self._flags.remarks(point.frequency_hz) if self._flags else []:
            point = replace(point, pickup=True, problems=(*point.problems, *remarks))
        self._file.add(point, self._prober.log, self._measurer.evidence, provisional=provisional)
        self._bench.operator.notify(PointStored(point))

    def recheck(self) -> None:
        """Vouch for the points since the last check, or withdraw them if the bench has changed."""
        try:
            late_inputs.look_for_stragglers(self._prober, self._monitors)
            self._prober.await_clean(self._monitors)
            for monitor in self._monitors:
                if change := monitor.recheck():
                    raise BenchError(change)
        except BenchError:
            self._file.withdraw(self._unproven, _UNPROVEN)
            raise
        self._file.vouch_for(self._unproven)
        self._unproven, self._checked_s = [], self._bench.clock.now_s()

    def close(self) -> None:
        """The last check, and the operator's help where only that can show the set alive."""
        self.recheck()
        for monitor in self._monitors if self._bench.operator.present else ():
            try:
                if (note := monitor.unproved) and monitor.prove_alive():
                    self._file.drop_note(note)
            except BenchError:
                self._file.withdraw(self._measured, _UNPROVEN)
                raise
