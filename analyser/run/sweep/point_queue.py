"""Holds measured points until their response windows have closed, and then stores them in order."""

from collections import deque
from collections.abc import Callable, Sequence
from dataclasses import replace
from enum import Enum, auto

from analyser.core.events import PointStored
from analyser.core.messages import Message
from analyser.core.results import Finding
from analyser.core.verdict import Verdict
from analyser.monitors.abilities import ChecksAlive, Drifts
from analyser.monitors.base import Monitor
from analyser.run.assessment.assessor import Assessor, Attributions
from analyser.run.attribution.outcome import Outcome, Trial
from analyser.run.sweep.measure_point import Measurer
from analyser.run.sweep.measurement import Measurement, finding_of
from analyser.run.sweep.pickup import Pickup
from analyser.run.sweep.point_record import range_of, remarks_on, rows_of
from analyser.run.timeline.intervals import Impairment
from analyser.standard.internal import Case
from analyser.store.run_file import RunFile, read_exposures

UNPROVEN = Message("run.unproven")


class Standing(Enum):
    """How far a point's verdict can be relied on."""

    OPEN = auto()
    """Some of its response windows are still to close."""
    PROVED = auto()
    IN_DOUBT = auto()
    """The point must be measured again."""


class PointQueue:
    """The points since the last check of the bench."""

    def __init__(
        self,
        assessor: Assessor,
        measurer: Measurer,
        run_file: RunFile,
        pickup: Pickup | None,
        on_stored: Callable[[int], None],
    ) -> None:
        self._assessor = assessor
        self._measurer = measurer
        self._file = run_file
        self._pickup = pickup
        self._on_stored = on_stored
        self._started_s = assessor.bench.clock.now_s()
        self.waiting: deque[Measurement] = deque()
        self.stored: list[Measurement] = []
        """The stored points that no check of the bench has vouched for yet."""
        self.numbers: dict[int, None] = {}
        """Of every point that has been stored, in order."""
        self._logged: set[int] = set()
        """The exposures that the file has."""
        self._numbers_by_case: dict[Case, int] = {}
        self._reviewed: object = None
        self._earlier_rows = read_exposures(run_file.path)
        """Of a run that is resumed."""

    def standing(self, point: Measurement, attributions: Attributions) -> Standing:
        """Say whether this point can be stored, must wait, or must be measured again."""
        assessor = self._assessor
        if point.is_stepped:
            setting = self._measurer.first_setting(point.case)
            questions = assessor.questions(assessor.bench.monitors, setting)
            outcomes = [assessor.review(each, attributions) for each in questions]
            if any(trial.is_under_way for each in outcomes for trial in each.trials):
                return Standing.OPEN
            if not all(map(_is_plain_pass, outcomes)):
                return Standing.IN_DOUBT
        elif not point.is_whole or self.spoilt_on(point, attributions):
            return Standing.IN_DOUBT
        else:
            outcomes = [assessor.review(each.question, attributions) for each in point.outcomes]
        return Standing.OPEN if any(each.is_open for each in outcomes) else Standing.PROVED

    def spoilt_on(self, point: Measurement, attributions: Attributions) -> set[Monitor]:
        """The monitors on which an answer that the point rests on no longer holds."""
        spoilt = [e for e in point.outcomes if not self._assessor.still_holds(e, attributions)]
        return {monitor for each in spoilt for monitor in each.question.monitors}

    def store_proved(self) -> bool:
        """Store the first points, as far as they are proved. Returns False if one is in doubt."""
        attributions = self._assessor.attributions()
        self._take_back_spoilt(attributions)
        while self.waiting:
            point = self.waiting[0]
            standing = self.standing(point, attributions)
            if standing is not Standing.PROVED:
                return standing is Standing.OPEN
            if point.is_stepped:
                self._measurer.measure(point, as_logged=attributions)
            self._blame_unrepeated_errors(point, attributions)
            self.store(point, attributions)
            self.stored.append(self.waiting.popleft())
            self._on_stored(point.number)
        return True

    def _take_back_spoilt(self, attributions: Attributions) -> None:
        """Withdraw stored points that an unexplained impairment, or a new delay, has undone."""
        log = self._assessor.log
        # A repeat can explain an impairment, or fail to.
        repeats = sum(not each.is_stepped for each in log.exposures)
        state = [
            (log.timelines[each].unclean_s, log.delays[each], repeats) for each in attributions
        ]
        if state == self._reviewed:
            return
        self._reviewed = state
        spoilt = [each for each in self.stored if self.spoilt_on(each, attributions)]
        if spoilt:
            numbers = [each.number for each in spoilt]
            self._file.withdraw(numbers, Message("run.measuring-again"), failures_too=True)
            self.stored = [each for each in self.stored if each not in spoilt]
            self.waiting.extendleft(reversed(spoilt))

    def _trials_of(self, point: Measurement, attributions: Attributions) -> list[Trial]:
        monitors = self._assessor.bench.monitors
        exposures = [e for e in self._assessor.log.exposures if e.setting.case == point.case]
        return [self._assessor.trial_of(each, monitors, attributions) for each in exposures]

    def _blame_unrepeated_errors(self, point: Measurement, attributions: Attributions) -> None:
        """Fail the likeliest point for a digital EUT's error, which need not come back."""
        if not self._assessor.rule:
            return
        for trial in self._trials_of(point, attributions):
            if not trial.exposure.setting.is_within_limit or not trial.has_too_many_errors:
                continue
            for monitor, response in trial.responses.items():
                attribution = attributions[monitor]
                unexplained = [
                    each
                    for each in response.shared
                    if not each.is_suspect
                    and attribution.likeliest_first(each)[0].number == trial.exposure.number
                    and not (attribution.is_explained(each) or attribution.may_be_clicks(each))
                ]
                if unexplained and not point.has_failed(monitor):
                    candidates = [e for i in unexplained for e in attribution.candidates[i]]
                    self.blame(point, monitor, unexplained)
                    point.remarks.append(Message("run.error-not-placed", **range_of(candidates)))

    def blame(
        self, point: Measurement, monitor: Monitor, impairments: Sequence[Impairment]
    ) -> None:
        """Fail this point for impairments that cannot be repeated."""
        failure = finding_of(impairments[0].judgement)
        point.findings[monitor.name] = replace(failure, verdict=Verdict.FAIL)
        point.evidence |= self._measurer.evidence_of(monitor, impairments)

    def store(self, point: Measurement, attributions: Attributions) -> None:
        """Write a point, with those of its exposures that the file does not have yet."""
        trials = self._trials_of(point, attributions)
        remarks = list(point.remarks)
        for monitor, attribution in attributions.items():
            finding = point.findings.get(monitor.name, Finding())
            has_passed = finding.verdict is Verdict.PASS
            remarks += remarks_on(trials, monitor, attribution, has_failed=not has_passed)
        if self._was_impaired_before(point) and point.point().verdict is Verdict.PASS:
            remarks.append(Message("run.impaired-before-resuming"))
        flags = self._pickup.remarks(point.case.frequency_hz) if self._pickup else []
        problems = tuple(dict.fromkeys([*remarks, *flags]))
        result = replace(point.point(), problems=problems, pickup=bool(flags))
        provisional = self._is_provisional(result.verdict)
        self._file.add(result, self._new_rows(trials), point.evidence, provisional=provisional)
        self.numbers[point.number] = None
        self._numbers_by_case[point.case] = point.number
        self._assessor.bench.operator.notify(PointStored(result))

    def _was_impaired_before(self, point: Measurement) -> bool:
        """Whether an earlier session saw an impairment at this point, at the limit or under it."""
        limit = round(point.case.limit or 0.0, 3)
        rows = self._earlier_rows.get(point.number, ())
        return any(row["fault"] and row["level"] <= limit for row in rows)

    def store_after_error(self, reason: str | None, hung: Sequence[Monitor]) -> None:
        """Store what is proved, and the failures. Given a reason, the rest is stored as invalid.

        An EUT that stays impaired cannot be tried again, so that failure goes by its time.
        """
        attributions = self._assessor.attributions()
        for point in self.stored:
            if self.spoilt_on(point, attributions):
                has_clicked = self._may_have_clicked(point, attributions)
                self._file.withdraw([point.number], UNPROVEN, failures_too=has_clicked)
        proved = self._conclude_waiting(attributions, has_hung=bool(hung))
        blamed = [self._blame_for_hanging(monitor, attributions) for monitor in hung]
        for point in dict.fromkeys([*self.waiting, *filter(None, blamed)]):
            if not point.is_whole and reason:
                point.remarks.append(reason)
            trials = self._trials_of(point, attributions)
            if point.is_whole or reason or any(each.has_too_many_errors for each in trials):
                self.store(point, attributions)
        self.stored += proved
        self.waiting.clear()

    def _conclude_waiting(self, attributions: Attributions, *, has_hung: bool) -> list[Measurement]:
        """Give each waiting point its last findings, with no more RF. Returns those proved."""
        standings = {point: self.standing(point, attributions) for point in self.waiting}
        for point, standing in standings.items():
            if standing is not Standing.PROVED:
                has_clicked = self._may_have_clicked(point, attributions)
                is_kept = (point.is_whole or has_hung) and not has_clicked
                self._keep_only_failures(point, is_kept=is_kept)
            elif point.is_stepped:
                self._measurer.measure(point, as_logged=attributions)
        return [point for point in standings if standings[point] is Standing.PROVED]

    def _may_have_clicked(self, point: Measurement, attributions: Attributions) -> bool:
        """Whether what has been seen since shows that its failure was, or may be, only clicks."""
        failures = [
            each
            for each in point.outcomes
            if each.verdict is Verdict.FAIL and not each.question.for_search
        ]
        return bool(failures) and all(
            _is_excused(each, attributions)
            or self._assessor.may_be_clicks(self._assessor.review(each.question, attributions))
            for each in failures
        )

    def _keep_only_failures(self, point: Measurement, *, is_kept: bool) -> None:
        """Make all findings invalid but the failures, and those too unless they are to be kept.

        A failure whose search was stopped is not kept, so that resuming measures it again.
        """
        invalid = Finding(verdict=Verdict.INVALID)
        point.findings = {
            name: finding if is_kept and finding.verdict is Verdict.FAIL else invalid
            for name, finding in point.findings.items()
        }
        point.is_whole = False

    def _blame_for_hanging(
        self, monitor: Monitor, attributions: Attributions
    ) -> Measurement | None:
        """Fail the likeliest point, and name the range on each that it may have been."""
        attribution = attributions[monitor]
        lasting = self._assessor.log.lasting(monitor)
        first = next((each for each in attribution.candidates if each.number == lasting), None)
        candidates = attribution.likeliest_first(first) if first else []
        points = {each.case: each for each in (*self.stored, *self.waiting)}
        if first is None or not candidates or candidates[0].setting.case not in points:
            return None
        likeliest = points[candidates[0].setting.case]
        cases = {each.setting.case for each in candidates}
        if len(cases) > 1:
            for case in cases & points.keys():
                points[case].remarks.append(Message("run.hung-in-steps", **range_of(candidates)))
        if candidates[0].setting.is_within_limit:
            self.blame(likeliest, monitor, [first])
        else:
            likeliest.evidence |= self._measurer.evidence_of(monitor, [first])
        return likeliest

    def _is_provisional(self, verdict: Verdict | None) -> bool:
        """Whether a resumed run must measure it again, unless a check has vouched for it."""
        monitors = self._assessor.bench.monitors
        if self._assessor.log.rests_on_measured_delay:
            return True
        return verdict is not Verdict.FAIL and any(m.learnt.is_pass_provisional for m in monitors)

    def _new_rows(self, trials: Sequence[Trial]) -> list[dict[str, object]]:
        assessor = self._assessor
        kind = {"is_levelled": bool(assessor.bench.meter), "counts_errors": bool(assessor.rule)}
        new = [each for each in trials if each.exposure.number not in self._logged]
        self._logged.update(each.exposure.number for each in new)
        return [row for each in new for row in rows_of(each, self._started_s, **kind)]

    def vouch(self) -> None:
        """The bench has passed its check. Exposures made for that are logged with their points."""
        assessor = self._assessor
        attributions = assessor.attributions()
        for exposure in assessor.log.exposures:
            number = self._numbers_by_case.get(exposure.setting.case)
            if exposure.number not in self._logged and number is not None:
                trial = assessor.trial_of(exposure, assessor.bench.monitors, attributions)
                self._file.add_exposures(number, self._new_rows([trial]))
        self._file.mark_confirmed(each.number for each in self.stored)
        self.stored = []

    def withdraw_unproven(self) -> None:
        """The bench has failed its check, so the passes since the last prove nothing."""
        self._file.withdraw([each.number for each in self.stored], UNPROVEN)
        self.stored = []


def _is_excused(failure: Outcome, attributions: Attributions) -> bool:
    """Whether each impairment that this failure rested on has since been shown to be a click."""
    for monitor in failure.question.monitors:
        own = {each.number for trial in failure.trials for each in trial.responses[monitor].own}
        if not own <= {click.number for click in attributions[monitor].clicks}:
            return False
    return True


def _is_plain_pass(outcome: Outcome) -> bool:
    """Whether a stepped exposure passes its point, with nothing to check with RF off."""
    trial = outcome.deciding
    if outcome.verdict is not Verdict.PASS or trial is None or len(outcome.trials) > 1:
        return False
    for monitor in outcome.question.monitors:
        judgement = outcome.judgement(monitor)
        if isinstance(monitor, ChecksAlive) and not monitor.is_proof_of_life(judgement):
            return False
        if isinstance(monitor, Drifts) and monitor.has_drifted(judgement):
            return False
    return not trial.exposure.applied.lost_db
