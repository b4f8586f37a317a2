"""One point: the verdict at the limit, then the thresholds."""

import math
from collections.abc import Collection, Mapping
from dataclasses import replace

from analyser.core.messages import Message
from analyser.core.results import Finding, Point
from analyser.core.verdict import Judgement, Verdict, overall
from analyser.monitors.base import Monitor
from analyser.plan.programme import Programme
from analyser.run import late_inputs
from analyser.run.drive import Unlevelled
from analyser.run.operator_check import ask_operator, settle
from analyser.run.probe import NotClean, Prober
from analyser.search import Threshold, find_threshold
from analyser.standard.internal import Case

_DEPTH_DB = 60.0  # how far under the limit a search may go
_RETREAT_DB = 3.0
_NEIGHBOURLY = 1.06  # further away than this, a threshold says little about the next


class Measurer:
    def __init__(self, programme: Programme, prober: Prober) -> None:
        self._programme = programme
        self._prober = prober
        self._monitors = list(prober.bench.monitors)
        self._last: dict[Monitor, tuple[Case, float]] = {}
        self._reach: dict[Case, float] = {}
        """Where the amplifier has cut a search short."""
        self._findings: dict[str, Finding] = {}
        self._settled: set[Monitor] = set()
        """Those whose verdict at this point is the operator's."""
        self._suspected: Collection[Monitor] = ()
        self.evidence: dict[str, bytes] = {}

    def expects_pass(self, case: Case) -> bool:
        hints = (self._hint(monitor, case) for monitor in self._monitors)
        return case.limit is not None and all(e is None or e >= case.limit for e in hints)

    def adopt(self, judgements: Mapping[Monitor, Judgement]) -> None:
        """Begins a point, with what is known of it already."""
        self._prober.begin_point()
        self._prober.remarks += [each for seen in judgements.values() for each in seen.problems]
        self._findings = {monitor.name: finding_of(seen) for monitor, seen in judgements.items()}
        self.evidence, self._settled = {}, set()

    def measure(
        self,
        case: Case,
        search: str,
        suspected: Collection[Monitor] = (),
        renewed: Collection[Monitor] = (),
    ) -> None:
        """If this raises, `point` still gives what was found until then.

        The `suspected` have seen a failure that may have been this point's, and the `renewed` a
        lasting change.
        """
        prober, self._suspected = self._prober, suspected
        self.adopt({})
        prober.renewed.update(renewed)
        try:
            at_limit = {} if case.limit is None else self._at_limit(case, case.limit)
            failed = any(s.verdict is Verdict.FAIL or s.too_close for s in at_limit.values())
            for monitor in self._monitors:
                # After a failure next door, a clean reading here may be a window in the response.
                under = self._hint(monitor, case)
                wary = under is not None and case.limit is not None and under < case.limit
                wary = wary and (at_limit[monitor].margin_db or 0.0) > 6 * monitor.slope
                wanted = search == "always" or (search == "on-failure" and (failed or wary))
                if (wanted or not at_limit) and (
                    monitor not in self._settled or search == "always"
                ):
                    self._search(monitor, case, at_limit.get(monitor))
        except Unlevelled as error:
            unproved = {
                monitor.name: Finding(verdict=Verdict.INVALID) for monitor in self._monitors
            }
            self._findings = unproved | {
                name: found for name, found in self._findings.items() if found.verdict == "fail"
            }
            prober.remarks.append(error.message)
            prober.await_clean(self._monitors)
        except NotClean as error:
            for monitor in error.impaired:
                self._keep_evidence(monitor)
                if case.limit is not None and prober.recent[-1][2] <= case.limit:
                    seen = prober.failures[monitor].judgement
                    self._findings[monitor.name] = replace(finding_of(seen), verdict=Verdict.FAIL)
            prober.remarks.append(error.message)
            raise
        for monitor in prober.renewed:  # the set may as well have kept what RF did to it
            prober.remarks.append(Message("run.changed-for-good", monitor=monitor.noun))
            if self._findings.get(monitor.name, Finding()).verdict is not Verdict.FAIL:
                self._findings[monitor.name] = Finding(verdict=Verdict.INVALID)

    def point(self, number: int, case: Case, *, whole: bool = True) -> Point:
        verdicts = [finding.verdict for finding in self._findings.values() if finding.verdict]
        verdicts += [] if whole else [Verdict.INVALID]
        found, names = self._findings, [monitor.name for monitor in self._monitors]
        return Point(
            number=number,
            frequency_hz=case.frequency_hz,
            limit=case.limit,
            verdict=overall(verdicts) if verdicts else None,
            signal=case.signal.name,
            tuned_mhz=case.tuning.tuned_mhz,
            place=case.place,
            findings={name: found[name] for name in names if name in found},
            problems=tuple(dict.fromkeys(self._prober.remarks)),
        )

    def _probe(
        self, monitors: list[Monitor], case: Case, level: float, *, for_evidence: bool = False
    ) -> dict[Monitor, Judgement]:
        failures = self._prober.failures
        before = dict(failures)
        judgements = self._prober.probe(monitors, case, level, for_evidence=for_evidence)
        for monitor in monitors:
            timed = late_inputs.is_timed(self._prober, monitor)
            if not timed and failures.get(monitor) is not before.get(monitor):
                late_inputs.trace_failure(self._prober, monitor)
        return judgements

    def _at_limit(self, case: Case, limit: float) -> dict[Monitor, Judgement]:
        """Clause 5.1.2: a failure must come back. It takes two passes to forget one."""
        suspected = self._suspected
        judgements = self._probe(self._monitors, case, limit, for_evidence=bool(suspected))
        owed = {m: 1 for m in suspected if judgements[m].verdict is Verdict.PASS} | {
            m: 2 for m, seen in judgements.items() if seen.verdict == "fail" and m not in suspected
        }
        while owed:
            for monitor, seen in self._probe(list(owed), case, limit, for_evidence=True).items():
                left = owed.pop(monitor) - 1
                if seen.verdict is Verdict.PASS and left:
                    owed[monitor] = left
                elif seen.verdict is not Verdict.INVALID or monitor in suspected:
                    judgements[monitor] = seen
                    if seen.verdict is Verdict.PASS and monitor not in suspected:
                        self._prober.remarks.append(Message("run.glitch"))
        for monitor, seen in judgements.items():
            if seen.too_close and monitor.asks_operator and monitor not in self._prober.renewed:
                seen = judgements[monitor] = settle(self._prober, monitor, case, limit, seen)
                self._settled.add(monitor)
            in_hand_db = math.inf if seen.margin_db is None else seen.margin_db / monitor.slope
            if seen.verdict is Verdict.PASS and in_hand_db < self._prober.lost_db:
                problem = Message("level.flattened-more-than-margin")
                seen = replace(seen, verdict=Verdict.INVALID, too_close=True, problems=(problem,))
                judgements[monitor] = seen
            if seen.verdict is Verdict.PASS or seen.too_close:
                self._prober.check(monitor, seen)
            self._findings[monitor.name] = finding_of(seen)
            self._prober.remarks += seen.problems
            if seen.verdict is Verdict.FAIL:
                self._keep_evidence(monitor)
        return judgements

    def _keep_evidence(self, monitor: Monitor) -> None:
        if sighting := self._prober.failures.get(monitor):
            self.evidence |= monitor.evidence(sighting.judge, sighting.items)

    def _hint(self, monitor: Monitor, case: Case) -> float | None:
        if monitor not in self._last:
            return None
        before, level = self._last[monitor]
        ratio = case.frequency_hz / before.frequency_hz
        near = 1 / _NEIGHBOURLY < ratio < _NEIGHBOURLY and not self._programme.limit.listed
        return level if near else None

    def range_at(self, case: Case) -> tuple[float, float]:
        highest = min(self._prober.drive.highest(case), self._reach.get(case, math.inf))
        lowest = (highest if case.limit is None else case.limit) - _DEPTH_DB
        return min(max(lowest, self._prober.drive.lowest(case)), highest), highest

    def threshold(self, monitor: Monitor, case: Case) -> Threshold:
        """Outside a run, where a late input spoils nothing but this search."""
        try:
            return self._threshold(monitor, case, None)
        except late_inputs.LateInput:
            return self._threshold(monitor, case, None)

    def _threshold(self, monitor: Monitor, case: Case, at_limit: Judgement | None) -> Threshold:
        known = {case.limit: at_limit} if at_limit and case.limit is not None else {}
        asked: list[float] = []
        least = self.range_at(case)[0] if case.limit is None else case.limit

        def probe(level: float) -> Judgement:
            asked.append(level)
            seen = self._probe([monitor], case, level)[monitor]
            if seen.verdict is Verdict.PASS:  # kept, in case the search has to start again
                known[level] = seen
            return seen

        while True:
            lowest, highest = self.range_at(case)
            try:
                found = find_threshold(
                    probe,
                    lowest_db=lowest,
                    highest_db=highest,
                    hint_db=self._hint(monitor, case),
                    slope=monitor.slope,
                    resolution_db=monitor.resolution_db,
                    known=dict(known),
                    rest=lambda: None,  # every probe ends with RF off until the set is clean
                )
            except Unlevelled:
                if asked[-1] <= least:
                    raise
                self._reach[case] = max(asked[-1] - _RETREAT_DB, least)
                self._prober.await_clean([monitor])
            else:
                return replace(
                    found, level_db=found.level_db and self._prober.as_measured(found.level_db)
                )

    def _search(self, monitor: Monitor, case: Case, at_limit: Judgement | None) -> None:
        found = self._threshold(monitor, case, at_limit)
        lowest, highest = self.range_at(case)
        finding = replace(
            self._findings.get(monitor.name, Finding()),
            threshold=found.level_db,
            threshold_uncertainty_db=found.uncertainty_db,
            at_least=highest if found.bound == "above" else None,
            at_most=lowest if found.bound == "below" else None,
        )
        if (sighting := self._prober.failures.get(monitor)) and finding.verdict != "fail":
            finding = replace(finding, channel=sighting.judgement.channel)
        self._prober.remarks += found.problems
        level = {"above": highest, "below": lowest, None: found.level_db}[found.bound]
        if level is not None:
            self._last[monitor] = (case, level)
        if case.limit is None:
            finding = replace(finding, verdict=Verdict.INVALID if found.problems else None)
        elif finding.verdict != "fail" and level is not None and level < case.limit - 1:
            verdict = Verdict.FAIL if sighting else Verdict.INVALID  # or all were too close to call
            finding = replace(
                finding, verdict=verdict, fault=sighting.judgement.fault if sighting else None
            )
            self._prober.remarks.append(Message("run.threshold-under-limit"))
            self._keep_evidence(monitor)
        self._findings[monitor.name] = finding
        if monitor.asks_operator and found.level_db is not None:
            self._findings[monitor.name] = ask_operator(
                self._prober, monitor, case, finding, (lowest, highest)
            )


def finding_of(seen: Judgement) -> Finding:
    return Finding(
        verdict=seen.verdict,
        margin_db=seen.margin_db,
        margin_uncertainty_db=seen.uncertainty_db,
        margin_is_bound=seen.is_bound,
        fault=seen.fault,
        channel=seen.channel,
    )
