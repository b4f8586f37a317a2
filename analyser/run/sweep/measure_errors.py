"""One point of a digital EUT: its errored seconds at the limit, and then its cliff."""

import math
from dataclasses import replace
from functools import partial
from itertools import chain

from analyser.core.messages import Message
from analyser.core.results import Finding
from analyser.core.verdict import Judgement, Verdict
from analyser.monitors.base import Monitor
from analyser.plan.programme import Programme
from analyser.run.assessment.assessor import Assessor
from analyser.run.assessment.operator_check import settle
from analyser.run.attribution.attribution import Response
from analyser.run.attribution.errored_seconds import seconds_of, spells
from analyser.run.attribution.exposure import Setting
from analyser.run.attribution.outcome import Outcome
from analyser.run.bench.drive import Unlevelled
from analyser.run.sweep.duration import overtest_dbm
from analyser.run.sweep.measure_point import Measurer
from analyser.run.sweep.measurement import Measurement
from analyser.search import Threshold
from analyser.search.cliff import ErrorCount, find_cliff
from analyser.standard.errored import ErroredSecondRule
from analyser.standard.internal import Case

_FLATTENED_DB = 0.5
"""A clean dwell has no margin, so it proves nothing if the amplifier took more from the peaks. More
gives `level.flattened-more-than-margin`."""
_FOLLOWED = 3
"""A search lets so many errored seconds go by, to learn how many one error spoils."""


class ErrorMeasurer(Measurer):
    """Measures the points of an EUT that is perfect until its errors begin."""

    def __init__(self, programme: Programme, assessor: Assessor, rule: ErroredSecondRule) -> None:
        super().__init__(programme, assessor)
        self._rule = rule
        self._counts: list[ErrorCount] = []
        self._erring: set[Monitor] = set()
        self._has_searched = False

    def _begin(self, point: Measurement) -> None:
        super()._begin(point)
        self._counts = []
        self._erring = set()
        self._has_searched = False

    def first_setting(self, case: Case) -> Setting:
        """The brief exposure over the limit if there is one, and otherwise the whole dwell."""
        return self._overtest(case) or self._whole_dwell(case)

    def _whole_dwell(self, case: Case) -> Setting:
        assert case.limit is not None
        return Setting(case, case.limit, self._rule.dwell_s, self._rule.allowed)

    def _overtest(self, case: Case) -> Setting | None:
        """A brief exposure over the limit. None unless the plan asks for one that can be given."""
        rule = self._rule
        if (
            case.limit is None
            or rule.brief_s is None
            or overtest_dbm(self._programme, case) is None
        ):
            return None
        level = case.limit + rule.overtest_db
        drive = self._assessor.drive
        # With a meter, only the exposure itself shows whether the amplifier can give that much.
        if self._assessor.bench.meter is None and level > drive.highest(case) + 1e-9:
            return None
        return Setting(case, level, rule.brief_s)

    def _count(self, point: Measurement, setting: Setting, *, for_search: bool = False) -> Outcome:
        """Count the errors of all monitors together, and keep the count for the search."""
        (outcome,) = self._ask(point, self._monitors, setting, for_search=for_search)
        trial = outcome.deciding
        if trial and outcome.verdict is not Verdict.INVALID:
            self._erring |= {monitor for monitor, errors in trial.all_errors.items() if errors}
            errors = list(chain(*trial.all_errors.values()))
            clean_s, onsets, errored = spells(errors, trial.observed_s)
            self._counts.append(
                ErrorCount(
                    level_db=setting.level, clean_s=clean_s, onsets=onsets, errored_s=errored
                )
            )
        return outcome

    def _clean_overtest(self, point: Measurement) -> Outcome | None:
        """Make the brief exposure over the limit. Returns None unless the EUT was clean in it."""
        setting = self._overtest(point.case)
        if setting is None:
            return None
        try:
            outcome = self._count(point, setting)
        except Unlevelled:
            return None
        has_erred = any(any(trial.all_errors.values()) for trial in outcome.trials)
        is_clean = outcome.verdict is Verdict.PASS and not has_erred
        return outcome if is_clean and not _is_flattened(outcome) else None

    def _at_limit(self, point: Measurement, limit: float) -> dict[Monitor, Judgement]:
        """Judge the point by its errors, note the findings, and give each monitor's judgement.

        A clean brief exposure over the limit passes it. Otherwise a whole dwell at the limit
        decides.
        """
        overtest = self._clean_overtest(point)
        outcome = overtest or self._count(point, self._whole_dwell(point.case))
        judgements = {}
        for monitor in self._monitors:
            judgement = self._verdict_of(monitor, outcome)
            judgements[monitor] = judgement or Judgement(verdict=Verdict.PASS)
            finding = Finding()
            if judgement:
                finding = Finding(
                    verdict=judgement.verdict, fault=judgement.fault, channel=judgement.channel
                )
                point.remarks += judgement.problems
            if trial := outcome.deciding:
                finding = replace(
                    finding,
                    errored_s=len(seconds_of(trial.all_errors[monitor])),
                    observed_s=round(trial.observed_s, 1),
                    overtest_db=self._rule.overtest_db if overtest else None,
                )
                if monitor.traits.averages and finding.verdict is not Verdict.INVALID:
                    finding = _with_margin(finding, trial.responses[monitor])
            point.findings[monitor.name] = finding
            if finding.verdict is Verdict.FAIL:
                self._keep_evidence(point, monitor)
        return judgements

    def _verdict_of(self, monitor: Monitor, outcome: Outcome) -> Judgement | None:
        """One monitor's part in the verdict of all. None if another's errors ended the dwell."""
        trial = outcome.deciding
        if outcome.verdict is Verdict.FAIL:
            return outcome.judgement(monitor) if trial and trial.own_errors[monitor] else None
        if outcome.verdict is Verdict.PASS and _is_flattened(outcome):
            problem = Message("level.flattened-more-than-margin")
            return Judgement(verdict=Verdict.INVALID, problems=(problem,))
        if trial and trial.passes_on(monitor):
            channel = trial.responses[monitor].judgement.channel
            return Judgement(verdict=Verdict.PASS, channel=channel, problems=outcome.remarks)
        judgement = outcome.judgement(monitor)
        if judgement.too_close and monitor.traits.asks_operator:
            return settle(self._assessor, monitor, outcome.question.setting, judgement)
        return judgement

    def _search(self, point: Measurement, monitor: Monitor, at_limit: Judgement | None) -> None:
        """Find the cliff. Sound and picture come from one decoder, so one search serves all."""
        if self._has_searched:
            return
        self._has_searched = True
        rule = self._rule
        case = point.case
        lowest, highest = self.range_at(case)
        starts = (case.limit, self._hint(monitor, case), lowest)
        try:
            found = find_cliff(
                partial(self._expose_for_search, point),
                lowest_db=lowest,
                highest_db=highest,
                start_db=next(each for each in starts if each is not None),
                errors_per_s=rule.errors_per_s,
                in_seconds=rule.name == "esr5",
                known=list(self._counts),
            )
        except Unlevelled as error:  # the verdict at the limit stands
            point.remarks.append(error.message)
            return
        point.remarks += found.problems
        level = found.level_db and self._as_measured(case, found.level_db)
        if level is not None:
            self._last_thresholds[monitor] = (case, level)
        found = replace(found, level_db=level)
        for each in self._monitors:
            self._note_cliff(point, each, found, lowest, highest)

    def _expose_for_search(
        self, point: Measurement, level: float, dwell_s: float
    ) -> ErrorCount | tuple[str, ...]:
        """Give the count of errors at this level, or else the reasons why there is none."""
        allowed = _FOLLOWED if self._rule.name == "esr5" and dwell_s > 1 else 0
        outcome = self._count(point, Setting(point.case, level, dwell_s, allowed), for_search=True)
        if outcome.verdict is not Verdict.INVALID:
            return self._counts[-1]
        return tuple(chain(*(outcome.judgement(each).problems for each in self._monitors)))

    def _note_cliff(
        self, point: Measurement, monitor: Monitor, cliff: Threshold, lowest: float, highest: float
    ) -> None:
        """Put the cliff into a monitor's finding. For one that saw no error, it is only a bound."""
        has_erred = monitor in self._erring
        finding = point.findings.get(monitor.name, Finding())
        if cliff.bound == "above":
            finding = replace(finding, at_least=highest)
        elif not has_erred:
            finding = replace(finding, at_least=cliff.level_db)
        if has_erred:
            finding = replace(
                finding,
                threshold=cliff.level_db,
                threshold_uncertainty_db=cliff.uncertainty_db,
                at_most=lowest if cliff.bound == "below" else None,
            )
        limit = point.case.limit
        if limit is None:
            finding = replace(finding, verdict=Verdict.INVALID if cliff.problems else None)
        elif has_erred and finding.verdict != "fail" and _top_of(cliff, lowest) < limit:
            finding = replace(finding, verdict=Verdict.FAIL)
            point.remarks.append(Message("run.threshold-under-limit"))
            self._keep_evidence(point, monitor)
        point.findings[monitor.name] = finding


def _with_margin(finding: Finding, response: Response) -> Finding:
    """Add the margin of a monitor that measures one beside its errors, as S/I with a pilot.

    One that was measured over the limit is a bound on that at the limit.
    """
    judgement = response.judgement
    if judgement.margin_db is None:
        judgement = response.rest_judgement
    if judgement.verdict is Verdict.INVALID or judgement.margin_db is None:
        return finding
    return replace(
        finding,
        margin_db=judgement.margin_db,
        margin_uncertainty_db=judgement.uncertainty_db,
        margin_is_bound=judgement.is_bound or finding.overtest_db is not None,
    )


def _top_of(cliff: Threshold, lowest: float) -> float:
    """The highest level at which this cliff may lie."""
    if cliff.bound == "below":
        return lowest
    return math.inf if cliff.level_db is None else cliff.level_db + (cliff.uncertainty_db or 0.0)


def _is_flattened(outcome: Outcome) -> bool:
    """Whether the amplifier took too much from the AM's peaks for a clean dwell to count."""
    trial = outcome.deciding
    return trial is not None and trial.exposure.applied.lost_db > _FLATTENED_DB
