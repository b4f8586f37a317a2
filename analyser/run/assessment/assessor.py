"""Exposes the EUT to a setting as often as it takes to get a verdict on it.

An exposure follows the last as soon as that one's response is expected, so an answer may be given
while its window is still open. Whoever uses it must `review` it before storing anything. A repeat
is always made alone: with RF off for the greatest delay, before and after.
"""

from collections.abc import Collection, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import replace

from analyser.core.confirmation import MAX_EXPOSURES, MAX_UNJUDGED, ExposureResult
from analyser.core.errors import DeviceLost
from analyser.core.events import Judged
from analyser.core.messages import Message
from analyser.core.verdict import Verdict
from analyser.monitors.abilities import Primed
from analyser.monitors.base import Monitor
from analyser.monitors.kinds import rule_for
from analyser.plan.programme import Programme
from analyser.run.assessment.exposer import Exposer
from analyser.run.assessment.recovery import CLEAN_FOR_S, Recovery
from analyser.run.attribution import clicks
from analyser.run.attribution.attribution import APART_S, Attribution
from analyser.run.attribution.errored_seconds import errors_in
from analyser.run.attribution.exposure import Exposure, Setting
from analyser.run.attribution.exposure_log import ExposureLog
from analyser.run.attribution.outcome import Outcome, Question, Trial, decide
from analyser.run.bench.bench import Bench
from analyser.run.bench.drive import Unlevelled
from analyser.run.bench.levelling import UNSTEADY, drive_for
from analyser.run.bench.rf import Overdue
from analyser.standard.internal import Case

_TRIES = MAX_UNJUDGED
"""For an exposure that the generator, the level or the computer has spoilt."""
_CLICKS_OR_FAILURE = Message("run.clicks-or-failure")
Attributions = Mapping[Monitor, Attribution]


class Assessor:
    """Gets the verdict on a setting."""

    def __init__(self, programme: Programme, bench: Bench) -> None:
        test = programme.plan.test
        self.bench = bench
        self.drive = drive_for(programme, bench)
        self.rule = rule_for(programme, bench.monitors)
        self.log = ExposureLog(bench, test.settle_s)
        self.exposer = Exposer(bench, self.drive, self.log, counts_together=bool(self.rule))
        self.recovery = Recovery(bench, self.log, test.recovery_s)

    @contextmanager
    def judging(self) -> Iterator[None]:
        """Judge every instant inside this block, which begins once the EUT is clean."""
        with self.log.reader.never_pausing():
            self.log.start_timelines()
            self.recovery.await_clean(self.bench.monitors)
            yield

    def clear(self) -> None:
        """Forget the exposures so far, once the bench has passed its check."""
        self.log.clear()
        self.recovery.changed_for_good.clear()

    def questions(
        self, monitors: Sequence[Monitor], setting: Setting, *, for_search: bool = False
    ) -> list[Question]:
        """Ask about this setting: once for each monitor, or once for all of a digital EUT's.

        A search confirms its failures itself, and a digital EUT's error need not come back.
        """
        groups = [tuple(monitors)] if self.rule else [(monitor,) for monitor in monitors]
        return [
            Question(
                monitors=group,
                setting=setting,
                must_come_back=not (for_search or self.rule),
                for_search=for_search,
                first_number=self.log.next_number if for_search else 0,
            )
            for group in groups
        ]

    def attributions(self) -> dict[Monitor, Attribution]:
        """Assign each monitor's impairments to the exposures, as the log now stands."""
        return {monitor: self.log.attribution(monitor) for monitor in self.bench.monitors}

    def trial_of(
        self, exposure: Exposure, monitors: Sequence[Monitor], attributions: Attributions
    ) -> Trial:
        """Put one exposure together with these monitors' responses, and count its errors."""
        log = self.log
        responses = {each: attributions[each].response_to(exposure) for each in monitors}
        own_errors = {}
        all_errors = {}
        for monitor, response in responses.items():
            timing = (log.delays[monitor], log.settle_s)
            own_errors[monitor] = errors_in(exposure, response.own, *timing)
            all_errors[monitor] = errors_in(exposure, (*response.own, *response.shared), *timing)
        observed_s = exposure.setting.dwell_s
        if not exposure.is_complete:
            late_s = max(log.delays[each].expected_s for each in monitors)
            judged_s = exposure.held_until_s - exposure.on_s - log.settle_s - late_s
            starts_s = [start_s for errors in all_errors.values() for start_s, _ in errors]
            observed_s = min(max(judged_s, 0.0, *starts_s), observed_s)
        return Trial(exposure, responses, own_errors, all_errors, observed_s)

    def review(self, question: Question, attributions: Attributions | None = None) -> Outcome:
        """Answer this question from the log as it stands. It applies no RF, and does not wait."""
        attributions = attributions or self.attributions()
        trials = [
            self.trial_of(exposure, question.monitors, attributions)
            for exposure in self.log.exposures
            if exposure.setting == question.setting
            and question.first_number <= exposure.number <= question.last_number
        ]
        outcome = decide(question, trials)
        if outcome.verdict is Verdict.FAIL:
            if not self.may_be_clicks(outcome):
                return outcome
            if len(trials) < MAX_EXPOSURES:
                return replace(outcome, verdict=None)
            return Outcome(question, trials, Verdict.INVALID, None, (_CLICKS_OR_FAILURE,))
        for monitor in question.monitors:
            if (monitor, question.setting.case) in self.recovery.changed_for_good:
                changed = Message("run.changed-for-good", monitor=monitor.traits.noun)
                return Outcome(question, trials, Verdict.INVALID, None, (changed,))
        return outcome

    def still_holds(self, outcome: Outcome, attributions: Attributions | None = None) -> bool:
        """Whether an answer stands, now that more of its windows has been judged."""
        now = self.review(outcome.question, attributions)
        if now.verdict is outcome.verdict:
            return True
        if (outcome.verdict, now.verdict) == (Verdict.INVALID, Verdict.PASS):
            return True
        # A search climbs towards the criterion, so a close call in a window is the next level's.
        results = {each.result() for each in now.trials}
        responses = [each for trial in now.trials for each in trial.responses.values()]
        is_close = all(
            each.judgement.too_close for each in responses if each.rest is ExposureResult.UNJUDGED
        )
        is_unimpaired = not results & {ExposureResult.IMPAIRED, ExposureResult.SHARED}
        is_search_pass = outcome.question.for_search and outcome.verdict is not Verdict.FAIL
        return is_search_pass and is_close and is_unimpaired

    def may_be_clicks(self, outcome: Outcome) -> bool:
        """Whether a failure's own impairments may all yet prove to be clicks of the switching."""
        answers = []
        for monitor in outcome.question.monitors:
            responses = [trial.responses[monitor] for trial in outcome.trials]
            if any(each.own for each in responses):
                answers.append(self.log.may_all_be_clicks(monitor, responses))
        return bool(answers) and all(answers)

    def answer(
        self, questions: Sequence[Question], *, alone: Collection[Monitor] = ()
    ) -> list[Outcome]:
        """Expose the EUT until each of these questions, on one setting, has its verdict.

        Whatever did not pass has been seen to recover by the time this returns, which shows that
        RF was the cause. For the monitors that are to be `alone`, every window has closed too.
        """
        mishaps = 0
        while True:
            attributions = self.attributions()
            outcomes = [self.review(each, attributions) for each in questions]
            isolated = set(alone)
            late: set[Monitor] = set()
            for outcome in outcomes:
                if _is_in_doubt(outcome):
                    isolated.update(outcome.question.monitors)
                if any(trial.is_late for trial in outcome.trials):
                    late.update(outcome.question.monitors)
            undecided = [each for each in outcomes if each.verdict is None]
            if undecided:
                mishaps = self._expose_again(undecided, isolated, late, mishaps)
            elif not self._await_closing(outcomes, isolated, late):
                last_number = self.log.next_number - 1
                return [
                    replace(each, question=replace(each.question, last_number=last_number))
                    for each in outcomes
                ]

    def _await_closing(
        self, outcomes: Sequence[Outcome], isolated: Collection[Monitor], late: Collection[Monitor]
    ) -> bool:
        """Wait for the windows of exposures that are to be alone. Returns whether any was open."""
        log = self.log
        has_waited = False
        for outcome in outcomes:
            if outcome.verdict is Verdict.FAIL or not outcome.trials:
                continue
            for monitor in (each for each in outcome.question.monitors if each in isolated):
                last = outcome.trials[-1].exposure
                end_s = log.delays[monitor].window(last, widest=monitor in late)[1]
                if log.timelines[monitor].judged_until_s < end_s:
                    log.await_window(monitor, end_s)
                    self.recover([monitor])
                    has_waited = True
        return has_waited

    def _expose_again(
        self,
        undecided: Sequence[Outcome],
        isolated: Collection[Monitor],
        late: Collection[Monitor],
        mishaps: int,
    ) -> int:
        """Make the next exposure for these. Returns how many in a row the bench has spoilt."""
        setting = undecided[0].question.setting
        monitors = [monitor for each in undecided for monitor in each.question.monitors]
        self.prepare(monitors, setting, isolated, late)
        attributions = self.attributions()
        undecided = [self.review(each.question, attributions) for each in undecided]
        if any(each.verdict for each in undecided):  # the wait has brought the answer
            return mishaps
        exposure = None
        with self.getting_over_mishap(is_last_try=mishaps + 1 == _TRIES):
            exposure = self._expose_to_settle(undecided, monitors)
        if exposure is None:
            return mishaps + 1
        self.await_response(monitors, exposure)
        if exposure.applied.on_target:
            mishaps = 0
        elif (mishaps := mishaps + 1) == _TRIES:
            raise Unlevelled(UNSTEADY)
        self.recover(monitors)
        return mishaps

    def _expose_to_settle(
        self, undecided: Sequence[Outcome], monitors: Sequence[Monitor]
    ) -> Exposure:
        """Make an exposure that is as long as the doubts of the earlier ones call for."""
        trials = [trial for outcome in undecided for trial in outcome.trials]
        close_calls = [
            monitor
            for trial in trials
            for monitor, response in trial.responses.items()
            if response.judgement.too_close
        ]
        longer_s = 0.0
        if any(map(self.may_be_clicks, undecided)):
            longer_s = clicks.LONGER_S * sum(any(trial.own_errors.values()) for trial in trials)
        return self.exposer.expose(
            monitors,
            undecided[0].question.setting,
            outlasting=close_calls,
            for_evidence=any(map(_is_in_doubt, undecided)) or bool(self.rule),
            longer_s=longer_s,
        )

    def highest(self, case: Case) -> float:
        """The highest level that the bench can give. Finding that out may take a little RF."""
        for tries in range(1, _TRIES + 1):
            if self.drive.knows_gain(case):
                break
            setting = Setting(case, case.limit or 0.0, dwell_s=0.0)
            self.prepare(self.bench.monitors, setting)
            with self.getting_over_mishap(is_last_try=tries == _TRIES):
                self.exposer.read_gain(setting)
        return self.drive.highest(case)

    def show(self, monitor: Monitor, setting: Setting, min_hold_s: float) -> Exposure:
        """Make one exposure for a person to watch. It is repeated unless it was as it should be."""
        for tries in range(1, _TRIES + 1):
            self.bench.operator.between_probes()
            with self.getting_over_mishap(is_last_try=tries == _TRIES):
                exposure = self.exposer.expose([monitor], setting, min_hold_s=min_hold_s)
                if exposure.applied.on_target and not self.log.timelines[monitor].lost:
                    return exposure
            self.close_windows([monitor])
        raise Unlevelled(UNSTEADY)

    @contextmanager
    def getting_over_mishap(self, *, is_last_try: bool = False) -> Iterator[None]:
        """A lost generator or a missed deadline ends this block, and the run makes ready again."""
        try:
            yield
        except (DeviceLost, Overdue) as error:
            if is_last_try:
                raise
            if isinstance(error, DeviceLost):
                self.recovery.recover_generator(error)
            else:
                self.bench.operator.tell(error.message)

    def prepare(
        self,
        monitors: Sequence[Monitor],
        setting: Setting,
        isolated: Collection[Monitor] = (),
        late: Collection[Monitor] = (),
    ) -> None:
        """With RF off, wait until an exposure may begin. The operator may pause or stop here."""
        log = self.log
        self.bench.operator.between_probes()
        ready_s = 0.0
        for monitor in monitors:
            if closes_s := self._last_window_s(
                monitor, setting, monitor in isolated, monitor in late
            ):
                log.await_window(monitor, closes_s)
                ready_s = max(ready_s, closes_s + APART_S)
        self.recover(monitors)
        for monitor in monitors:
            if latest := log.timelines[monitor].latest_pass:
                self.recovery.renew_if_drifted(monitor, latest)
            if isinstance(monitor, Primed) and monitor.rf_off_before_s:
                quiet_s = max(log.timelines[monitor].started_s, self.recovery.settled_s(monitor))
                ready_s = max(
                    ready_s, quiet_s + monitor.input.early_s + monitor.rf_off_before_s + APART_S
                )
        log.reader.read_until(ready_s)

    def _last_window_s(
        self, monitor: Monitor, setting: Setting | None, is_isolated: bool, is_late: bool
    ) -> float | None:
        """When the last window closes that the next exposure must not overlap.

        Clean repeats of one setting need not wait for each other, since neither can hide anything.
        """
        exposures = self.log.exposures
        if not exposures:
            return None
        delay = self.log.delays[monitor]
        closes_s = exposures[-1].off_s + delay.expected_s
        if not is_isolated:
            return closes_s
        attribution = self.log.attribution(monitor)
        for exposure in reversed(exposures):
            response = attribution.response_to(exposure)
            is_clean = response.rest is ExposureResult.CLEAN and not (
                response.own or response.shared
            )
            if exposure.setting != setting or not is_clean:
                return max(closes_s, delay.window(exposure, widest=is_late)[1])
        return closes_s

    def await_response(self, monitors: Sequence[Monitor], exposure: Exposure) -> None:
        """Read on until the response is expected to be over, and show it to the operator."""
        log = self.log
        for monitor in monitors:
            log.await_window(monitor, exposure.off_s + log.delays[monitor].expected_s)
        for monitor in monitors:
            response = log.attribution(monitor).response_to(log.exposures[-1])
            self.bench.operator.notify(Judged(monitor.name, response.worst))

    def recover(self, monitors: Sequence[Monitor]) -> None:
        """Wait for any of these that was not clean to be so again, and learn its delay."""
        unclean = [each for each in monitors if self.recovery.was_unclean(each)]
        self.recovery.await_clean(unclean, self.rule.relock_s if self.rule else CLEAN_FOR_S)
        for monitor in unclean:
            self.log.learn_delay(monitor)

    def close_windows(self, monitors: Sequence[Monitor], *, widest: bool = False) -> None:
        """With RF off, wait until every response on these has come, and the EUT is clean."""
        for monitor in monitors:
            self.log.await_responses(monitor, widest=widest)
        self.recover(monitors)

    def await_unclean(self) -> None:
        """After stepping, wait for each response that is expected, or that may be impaired."""
        for monitor in self.bench.monitors:
            if closes_s := self._last_window_s(monitor, None, is_isolated=False, is_late=False):
                self.log.await_window(monitor, closes_s)
        self.close_windows(
            [each for each in self.bench.monitors if self.recovery.was_unclean(each)]
        )


def _is_in_doubt(outcome: Outcome) -> bool:
    """Whether any of its exposures has shown something, so that the rest are made alone."""
    results = {each.result(for_search=outcome.question.for_search) for each in outcome.trials}
    settled = {ExposureResult.CLEAN, ExposureResult.VOID}
    if outcome.question.for_search:
        settled.add(ExposureResult.TOO_CLOSE)
    return bool(results - settled)
