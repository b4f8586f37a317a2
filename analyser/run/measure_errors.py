"""One point of a digital set: its errored seconds at the limit, and then its cliff."""

from collections.abc import Mapping
from dataclasses import replace

from analyser.core.messages import Message
from analyser.core.results import Finding
from analyser.core.verdict import Judgement, Verdict
from analyser.monitors.base import Monitor
from analyser.monitors.tally import Count, spells
from analyser.plan.programme import Programme
from analyser.run import late_inputs
from analyser.run.drive import Unlevelled
from analyser.run.measure_point import Measurer, finding_of
from analyser.run.operator_check import settle
from analyser.run.probe import Prober
from analyser.search.cliff import Look, find_cliff
from analyser.standard.errored import Rule
from analyser.standard.internal import Case

_MOST_TRACES = 3
_FLATTENED_DB = 0.5
_FOLLOWED = 3  # errored seconds, to learn how many one error spoils


class ErrorMeasurer(Measurer):
    """A failure is not asked to come back, as clause 5.1.2 would: a rare error seldom does."""

    def __init__(self, programme: Programme, prober: Prober, rule: Rule) -> None:
        super().__init__(programme, prober)
        self._rule = rule
        self._looks: list[Look] = []
        self._erring: set[Monitor] = set()
        self._traces = 0
        self._searched = False

    def adopt(self, judgements: Mapping[Monitor, Judgement]) -> None:
        self._looks, self._erring, self._traces, self._searched = [], set(), 0, False
        super().adopt(judgements)

    def _look(
        self, case: Case, level: float, dwell_s: float, allowed: int
    ) -> dict[Monitor, Judgement]:
        prober = self._prober
        seen = prober.probe(
            self._monitors, case, level, dwell_s=dwell_s, allowed=allowed, for_evidence=True
        )
        counts = [each for each in seen.values() if isinstance(each, Count)]
        erring = [m for m, each in seen.items() if each.events or each.verdict is Verdict.FAIL]
        self._erring |= {*erring}
        if len(counts) == len(seen) and all(each.verdict != "invalid" for each in counts):
            clean_s, onsets, errored = spells(counts)
            if erring and not onsets:  # blamed on the set because it came twice with RF
                clean_s, onsets, errored = min(clean_s, 1.0), 1, 1
            self._looks.append(
                Look(level_db=level, clean_s=clean_s, onsets=onsets, errored=errored)
            )
        if erring:
            prober.await_clean(self._monitors, look_s=self._rule.relock_s)
        untimed = [monitor for monitor in erring if not late_inputs.is_timed(prober, monitor)]
        if untimed and self._traces < _MOST_TRACES:
            self._traces += 1
            for monitor in untimed:
                late_inputs.trace_failure(prober, monitor)
            prober.await_clean(self._monitors, look_s=self._rule.relock_s)
        return seen

    def _briefly(self, case: Case, limit: float) -> dict[Monitor, Judgement] | None:
        """None unless the set is clean with the whole margin applied."""
        level, brief_s = limit + self._rule.overtest_db, self._rule.brief_s
        if brief_s is None or level > self.range_at(case)[1] + 1e-9:
            return None
        try:
            seen = self._look(case, level, brief_s, 0)
        except Unlevelled:
            self._prober.await_clean(self._monitors)
            return None
        clean = all(each.verdict is Verdict.PASS for each in seen.values())
        return seen if clean and self._prober.lost_db <= _FLATTENED_DB else None

    def _at_limit(self, case: Case, limit: float) -> dict[Monitor, Judgement]:
        prober, rule = self._prober, self._rule
        brief = self._briefly(case, limit)
        judgements = brief or self._look(case, limit, rule.dwell_s, rule.allowed)
        flattened = prober.lost_db > _FLATTENED_DB
        for monitor, count in judgements.items():
            seen = count
            if seen.too_close and monitor.asks_operator and monitor not in prober.renewed:
                seen = settle(prober, monitor, case, limit, seen)
            if isinstance(count, Count) and count.cut_short:
                self._findings[monitor.name] = Finding(errored_s=0, observed_s=count.observed_s)
                continue
            if seen.verdict is Verdict.PASS and flattened:
                problem = Message("level.flattened-more-than-margin")
                seen = replace(seen, verdict=Verdict.INVALID, problems=(problem,))
            if seen.verdict is Verdict.PASS:
                prober.check(monitor, count)
            finding = finding_of(seen)
            if isinstance(count, Count):
                finding = replace(
                    finding,
                    errored_s=len(count.seconds),
                    observed_s=round(count.observed_s, 1),
                    overtest_db=rule.overtest_db if brief else None,
                )
            self._findings[monitor.name] = finding
            prober.remarks += seen.problems
            if seen.verdict is Verdict.FAIL:
                self._keep_evidence(monitor)
        return judgements

    def _search(self, monitor: Monitor, case: Case, at_limit: Judgement | None) -> None:
        """Sound and picture come from one decoder, so one search serves all."""
        if self._searched:
            return
        self._searched, rule = True, self._rule

        def look(level: float, dwell_s: float) -> Look | tuple[str, ...]:
            before, allowed = len(self._looks), _FOLLOWED * (rule.name == "esr5" and dwell_s > 1)
            seen = self._look(case, level, dwell_s, allowed)
            problems = tuple(problem for each in seen.values() for problem in each.problems)
            return self._looks[-1] if len(self._looks) > before else problems

        (lowest, highest), hint = self.range_at(case), self._hint(monitor, case)
        try:
            found = find_cliff(
                look,
                lowest_db=lowest,
                highest_db=highest,
                start_db=next(each for each in (case.limit, hint, lowest) if each is not None),
                errors_per_s=rule.errors_per_s,
                in_seconds=rule.name == "esr5",
                known=list(self._looks),
            )
        except Unlevelled as error:  # the verdict at the limit stands
            self._prober.remarks.append(error.message)
            self._prober.await_clean(self._monitors)
            return
        self._prober.remarks += found.problems
        level = found.level_db and self._prober.as_measured(found.level_db)
        if level is not None:
            self._last[monitor] = (case, level)
        for each in self._monitors:
            finding, erred = self._findings.get(each.name, Finding()), each in self._erring
            finding = replace(
                finding,
                threshold=level if erred else None,
                threshold_uncertainty_db=found.uncertainty_db if erred else None,
                at_least=highest if found.bound == "above" else None if erred else level,
                at_most=lowest if found.bound == "below" and erred else None,
            )
            top = (
                lowest if found.bound == "below" else level and level + (found.uncertainty_db or 0)
            )
            if case.limit is None:
                finding = replace(finding, verdict=Verdict.INVALID if found.problems else None)
            elif erred and finding.verdict != "fail" and top is not None and top < case.limit:
                finding = replace(finding, verdict=Verdict.FAIL)
                self._prober.remarks.append(Message("run.threshold-under-limit"))
                self._keep_evidence(each)
            self._findings[each.name] = finding
