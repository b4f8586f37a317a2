"""One point: the verdict at the limit, then the thresholds."""

import math
from collections.abc import Sequence
from dataclasses import replace

from analyser.core.messages import Message
from analyser.core.results import Finding
from analyser.core.verdict import Judgement, Verdict
from analyser.monitors.base import Monitor
from analyser.plan.programme import Programme
from analyser.run.assessment.assessor import Assessor, Attributions
from analyser.run.assessment.chain_checks import check_alive, check_suspicion
from analyser.run.assessment.operator_check import ask_operator, settle
from analyser.run.attribution.exposure import Setting
from analyser.run.attribution.outcome import Outcome
from analyser.run.bench.drive import Unlevelled
from analyser.run.sweep.measurement import Measurement, finding_of
from analyser.run.timeline.intervals import Impairment
from analyser.search import Threshold, find_threshold
from analyser.standard.internal import Case

_DEPTH_DB = 60.0
"""How far under the limit a search may go."""
_RETREAT_DB = 3.0
"""Where the amplifier cannot give a level, the search ends this far under it."""
_NEIGHBOURLY = 1.06
"""Further away than this ratio, a threshold says little about the next."""
_SUDDEN_DB = 6.0
"""A pass by this much RF, beside a failure, may be a window in the EUT's response."""
_UNDER_LIMIT_DB = 1.0
"""A threshold this far under the limit outweighs a pass at the limit. It gives
`run.threshold-under-limit`."""


class Measurer:
    """Measures the points of an EUT that degrades by degrees."""

    def __init__(self, programme: Programme, assessor: Assessor) -> None:
        self._programme = programme
        self._assessor = assessor
        self._monitors = list(assessor.bench.monitors)
        self._last_thresholds: dict[Monitor, tuple[Case, float]] = {}
        self._reach: dict[Case, float] = {}
        """Where the amplifier has cut a search short."""
        self._as_logged: Attributions | None = None
        self._decided_by_operator: set[Monitor] = set()
        self._failures: dict[Monitor, Outcome] = {}
        """The latest on each monitor, at the point in hand."""

    def first_setting(self, case: Case) -> Setting:
        """The setting that passes this point, if its one exposure is clean."""
        assert case.limit is not None
        return Setting(case, case.limit, self._programme.plan.test.dwell_s)

    def expects_pass(self, case: Case) -> bool:
        """Whether a point has a limit, and no threshold at the point before lay under that."""
        hints = (self._hint(monitor, case) for monitor in self._monitors)
        return case.limit is not None and all(e is None or e >= case.limit for e in hints)

    def measure(self, point: Measurement, as_logged: Attributions | None = None) -> None:
        """Fill in the point. Exposures that the log already has at the limit count, too.

        A stepped point that these attributions prove takes its findings from them, with no wait.
        """
        self._as_logged = as_logged
        self._begin(point)
        try:
            self._measure(point)
        except Unlevelled as error:
            point.invalidate(self._monitors, error.message)
            self._assessor.close_windows(self._monitors)
        finally:
            point.remarks += self._assessor.recovery.take_remarks()
        point.is_stepped = False
        point.is_whole = True

    def _begin(self, point: Measurement) -> None:
        """Count another try at this point, and forget what the last try found."""
        point.tries += 1
        point.is_whole = False
        point.findings = {}
        point.remarks = []
        point.evidence = {}
        point.outcomes = []
        self._decided_by_operator = set()
        self._failures = {}

    def _measure(self, point: Measurement) -> None:
        """Judge the point at its limit, and then search for the thresholds that the plan wants."""
        case = point.case
        at_limit = {} if case.limit is None else self._at_limit(point, case.limit)
        if point.is_stepped:
            return
        failed = any(each.verdict is Verdict.FAIL or each.too_close for each in at_limit.values())
        for monitor in self._monitors:
            is_wanted = point.search == "always" or not at_limit
            if not is_wanted and point.search == "on-failure":
                is_wanted = failed or self._recovers_suddenly(monitor, case, at_limit[monitor])
                is_wanted &= monitor not in self._decided_by_operator
            if is_wanted:
                self._search(point, monitor, at_limit.get(monitor))

    def _recovers_suddenly(self, monitor: Monitor, case: Case, at_limit: Judgement) -> bool:
        """Whether a wide margin follows a failure at the point before, as in a window."""
        hint = self._hint(monitor, case)
        failed_before = hint is not None and case.limit is not None and hint < case.limit
        return failed_before and (at_limit.margin_db or 0.0) > _SUDDEN_DB * self._slope(monitor)

    def _slope(self, monitor: Monitor) -> float:
        return monitor.traits.slope_under(self._programme.limit)

    def _ask(
        self,
        point: Measurement,
        monitors: Sequence[Monitor],
        setting: Setting,
        *,
        for_search: bool = False,
    ) -> list[Outcome]:
        """Get each monitor's answer on this setting, and keep it with the point."""
        questions = self._assessor.questions(monitors, setting, for_search=for_search)
        if self._as_logged:
            outcomes = [self._assessor.review(each, self._as_logged) for each in questions]
        else:
            outcomes = self._assessor.answer(questions, alone=point.alone)
        point.outcomes += outcomes
        for outcome in outcomes:
            if outcome.verdict is Verdict.FAIL:
                self._failures |= dict.fromkeys(outcome.question.monitors, outcome)
        return outcomes

    def _at_limit(self, point: Measurement, limit: float) -> dict[Monitor, Judgement]:
        """Judge the point at its limit, and note the findings."""
        judgements = {}
        for outcome in self._ask(point, self._monitors, self.first_setting(point.case)):
            (monitor,) = outcome.question.monitors
            judgement = self._checked(point, monitor, outcome)
            judgements[monitor] = judgement
            point.findings[monitor.name] = finding_of(judgement)
            point.remarks += judgement.problems
            if judgement.verdict is Verdict.FAIL:
                self._keep_evidence(point, monitor)
        return judgements

    def _checked(self, point: Measurement, monitor: Monitor, outcome: Outcome) -> Judgement:
        """A verdict at the limit, after the checks of the bench that it calls for."""
        judgement = outcome.judgement(monitor)
        is_for_operator = judgement.too_close and monitor.traits.asks_operator
        if is_for_operator:
            self._decided_by_operator.add(monitor)
            judgement = settle(self._assessor, monitor, outcome.question.setting, judgement)
        if judgement.verdict is Verdict.PASS and self._flattening_may_hide(monitor, outcome):
            problems = (Message("level.flattened-more-than-margin"),)
            judgement = replace(
                judgement, verdict=Verdict.INVALID, too_close=True, problems=problems
            )
        if is_for_operator:
            return judgement
        if judgement.verdict is Verdict.FAIL:
            check_suspicion(self._assessor, monitor, outcome)
        if not point.is_stepped and (judgement.verdict is Verdict.PASS or judgement.too_close):
            check_alive(self._assessor, monitor, judgement)
        return judgement

    def _flattening_may_hide(self, monitor: Monitor, passed: Outcome) -> bool:
        """Whether the amplifier took more from the AM's peaks than the EUT had in hand."""
        assert passed.deciding
        measured = passed.judgement(monitor)
        if measured.too_close:  # the operator has passed it, and knows of no margin
            in_hand_db = 0.0
        elif measured.margin_db is None:
            in_hand_db = math.inf
        else:
            in_hand_db = measured.margin_db / self._slope(monitor)
        return in_hand_db < passed.deciding.exposure.applied.lost_db

    def _keep_evidence(self, point: Measurement, monitor: Monitor) -> None:
        failure = self._failures.get(monitor)
        if failure and failure.deciding:
            own = failure.deciding.responses[monitor].own
            point.evidence |= self.evidence_of(monitor, own)

    def evidence_of(self, monitor: Monitor, impairments: Sequence[Impairment]) -> dict[str, bytes]:
        """The files that show the worst of these."""
        log = self._assessor.log.timelines[monitor].impairments
        for impairment in sorted(impairments, key=lambda each: each.judgement.margin_db or 0.0):
            if kept := log.evidence(impairment):
                return monitor.evidence(*kept)
        return {}

    def _hint(self, monitor: Monitor, case: Case) -> float | None:
        """The threshold at the last point, if that is near."""
        if monitor not in self._last_thresholds:
            return None
        before, level = self._last_thresholds[monitor]
        ratio = case.frequency_hz / before.frequency_hz
        near = 1 / _NEIGHBOURLY < ratio < _NEIGHBOURLY and not self._programme.limit.listed
        return level if near else None

    def range_at(self, case: Case) -> tuple[float, float]:
        """The lowest and the highest level that a search may apply."""
        drive = self._assessor.drive
        highest = min(self._assessor.highest(case), self._reach.get(case, math.inf))
        over_db = self._programme.plan.test.max_over_limit_db
        if case.limit is not None and over_db is not None:
            highest = min(highest, case.limit + over_db)
        lowest = (highest if case.limit is None else case.limit) - _DEPTH_DB
        return min(max(lowest, drive.lowest(case)), highest), highest

    def _as_measured(self, case: Case, level: float) -> float:
        """A level, corrected by what the power meter showed in the nearest exposure."""
        measured = {
            each.setting.level: self._programme.from_dbm(case, each.applied.forward_dbm)
            for each in self._assessor.log.exposures
            if each.setting.case == case
            and each.applied.on_target
            and each.applied.forward_dbm is not None
        }
        nearest = min(measured, key=lambda asked: abs(asked - level), default=None)
        return level if nearest is None else level + measured[nearest] - nearest

    def threshold(self, monitor: Monitor, case: Case) -> Threshold:
        """Find one threshold outside a run, for a trial."""
        point = Measurement(number=0, case=case, search="always")
        found = self._threshold(point, monitor, None)
        self._assessor.close_windows([monitor])
        if any(not self._assessor.still_holds(each) for each in point.outcomes):
            point.alone.add(monitor)
            found = self._threshold(point, monitor, None)
        return found

    def _threshold(
        self, point: Measurement, monitor: Monitor, at_limit: Judgement | None
    ) -> Threshold:
        """Search for a monitor's threshold. Where the amplifier gives out, the range ends."""
        case = point.case
        known = {case.limit: at_limit} if at_limit and case.limit is not None else {}
        asked: list[float] = []
        must_reach = self.range_at(case)[0] if case.limit is None else case.limit

        def expose(level: float) -> Judgement:
            asked.append(level)
            setting = Setting(case, level, self._programme.plan.test.dwell_s)
            (outcome,) = self._ask(point, [monitor], setting, for_search=True)
            judgement = outcome.judgement(monitor)
            if judgement.verdict is Verdict.PASS:  # kept, in case the search has to start again
                known[level] = judgement
            return judgement

        while True:
            lowest, highest = self.range_at(case)
            try:
                found = find_threshold(
                    expose,
                    lowest_db=lowest,
                    highest_db=highest,
                    hint_db=self._hint(monitor, case),
                    slope=self._slope(monitor),
                    resolution_db=monitor.traits.resolution_db,
                    known=dict(known),
                    rest=lambda: None,  # every exposure ends with RF off until the EUT is clean
                )
            except Unlevelled:
                if asked[-1] <= must_reach:
                    raise
                self._reach[case] = max(asked[-1] - _RETREAT_DB, must_reach)
            else:
                level_db = found.level_db and self._as_measured(case, found.level_db)
                return replace(found, level_db=level_db)

    def _search(self, point: Measurement, monitor: Monitor, at_limit: Judgement | None) -> None:
        """Put a monitor's threshold into its finding. One well under the limit outweighs a pass."""
        case = point.case
        found = self._threshold(point, monitor, at_limit)
        lowest, highest = self.range_at(case)
        finding = replace(
            point.findings.get(monitor.name, Finding()),
            threshold=found.level_db,
            threshold_uncertainty_db=found.uncertainty_db,
            at_least=highest if found.bound == "above" else None,
            at_most=lowest if found.bound == "below" else None,
        )
        failure = self._failures[monitor].judgement(monitor) if monitor in self._failures else None
        has_failed = finding.verdict is Verdict.FAIL
        if failure and not has_failed:
            finding = replace(finding, channel=failure.channel)
        point.remarks += found.problems
        level = {"above": highest, "below": lowest, None: found.level_db}[found.bound]
        if level is not None:
            self._last_thresholds[monitor] = (case, level)
        if case.limit is None:
            finding = replace(finding, verdict=Verdict.INVALID if found.problems else None)
        elif not has_failed and level is not None and level < case.limit - _UNDER_LIMIT_DB:
            if failure:
                finding = replace(finding, verdict=Verdict.FAIL, fault=failure.fault)
            else:  # all were too close to call
                finding = replace(finding, verdict=Verdict.INVALID, fault=None)
            point.remarks.append(Message("run.threshold-under-limit"))
            self._keep_evidence(point, monitor)
        point.findings[monitor.name] = finding
        if monitor.traits.asks_operator:
            self._have_confirmed(point, monitor, (lowest, highest))

    def _have_confirmed(
        self, point: Measurement, monitor: Monitor, reach: tuple[float, float]
    ) -> None:
        """Have the operator confirm or overrule the threshold, if one was found."""
        finding = point.findings[monitor.name]
        if finding.threshold is None:
            return
        setting = Setting(point.case, finding.threshold, self._programme.plan.test.dwell_s)
        finding = ask_operator(self._assessor, monitor, setting, finding, reach)
        point.findings[monitor.name] = finding
        if not finding.operator_agrees:
            point.remarks.append(Message("operator.overruled"))
