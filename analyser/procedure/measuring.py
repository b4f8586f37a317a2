"""One point: the verdict at the limit, then the thresholds."""

from dataclasses import replace

from analyser.core.verdict import Judgement, Verdict, overall
from analyser.procedure import lag
from analyser.procedure.bench import Bench
from analyser.procedure.confirming import ask_operator
from analyser.procedure.listening import FLOOR_FALL_DB, moved
from analyser.procedure.prober import NotClean, Prober
from analyser.procedure.programme import LOWEST_DBM, Programme
from analyser.procedure.results import Finding, Point
from analyser.procedure.watch import Watch
from analyser.search import Threshold, find_threshold
from analyser.standard.internal import Case

_DEPTH_DB = 60.0  # how far under the limit a search may go
_NEIGHBOURLY = 1.06  # further away than this, a threshold says little about the next


class Measurer:
    def __init__(
        self, programme: Programme, bench: Bench, prober: Prober, watches: list[Watch]
    ) -> None:
        self._programme = programme
        self._bench = bench
        self._prober = prober
        self._watches = watches
        self._last: dict[Watch, tuple[Case, float]] = {}
        self._findings: dict[str, Finding] = {}
        self.evidence: dict[str, bytes] = {}

    def measure(self, case: Case, search: str) -> None:
        """If this raises, `point` still gives what was found until then."""
        prober = self._prober
        prober.log, prober.remarks, prober.failures = [], [], {}
        self._findings, self.evidence = {}, {}
        try:
            at_limit = {} if case.limit is None else self._at_limit(case, case.limit)
            failed = any(s.verdict is Verdict.FAIL or s.too_close for s in at_limit.values())
            for watch in self._watches:
                # After a failure next door, a clean reading here may be a window in the response.
                under = self._hint(watch, case)
                wary = under is not None and case.limit is not None and under < case.limit
                wary = wary and (at_limit[watch].margin_db or 0.0) > 6 * watch.slope
                if (
                    not at_limit
                    or search == "always"
                    or (search == "on-failure" and (failed or wary))
                ):
                    self._search(watch, case, at_limit.get(watch))
        except NotClean as error:
            for watch in error.impaired:
                self._keep_evidence(watch)
                if case.limit is not None and prober.recent[-1][2] <= case.limit:
                    seen = prober.failures[watch].judgement
                    self._findings[watch.name] = replace(_finding(seen), verdict=Verdict.FAIL)
            prober.remarks.append(str(error))
            raise

    def point(self, number: int, case: Case, *, whole: bool = True) -> Point:
        verdicts = [finding.verdict for finding in self._findings.values() if finding.verdict]
        verdicts += [] if whole else [Verdict.INVALID]
        return Point(
            number=number,
            frequency_hz=case.frequency_hz,
            limit=case.limit,
            verdict=overall(verdicts) if verdicts else None,
            signal=case.signal.name,
            tuned_mhz=case.tuning.tuned_mhz,
            place=case.place,
            audio=self._findings.get("audio"),
            picture=self._findings.get("picture"),
            problems=tuple(dict.fromkeys(self._prober.remarks)),
        )

    def _probe(self, watches: list[Watch], case: Case, level: float) -> dict[Watch, Judgement]:
        before = dict(self._prober.failures)
        judgements = self._prober.probe(watches, case, level)
        for watch in watches:
            if not watch.delay_known and self._prober.failures.get(watch) is not before.get(watch):
                lag.trace_failure(self._prober, self._bench, watch)
        return judgements

    def _at_limit(self, case: Case, limit: float) -> dict[Watch, Judgement]:
        """Clause 5.1.2: a failure must come back. It takes two passes to forget one."""
        judgements = self._probe(self._watches, case, limit)
        doubted = [watch for watch, seen in judgements.items() if seen.verdict is Verdict.FAIL]
        for last in (False, True):
            again = self._probe(doubted, case, limit) if doubted else {}
            doubted = [watch for watch, seen in again.items() if seen.verdict is Verdict.PASS]
            judgements |= {w: seen for w, seen in again.items() if seen.verdict is Verdict.FAIL}
            for watch in doubted if last else ():
                judgements[watch] = again[watch]
                self._prober.remarks.append(
                    "A failure came once and not again in two tries, so it is taken for a glitch."
                )
        for watch, seen in judgements.items():
            if seen.verdict is Verdict.PASS and abs(watch.floor_change_db(seen)) > FLOOR_FALL_DB:
                self._prove_gain(watch)
            self._findings[watch.name] = _finding(seen)
            self._prober.remarks += seen.problems
            if seen.verdict is Verdict.FAIL:
                self._keep_evidence(watch)
        return judgements

    def _prove_gain(self, watch: Watch) -> None:
        """A pass needs the floor where it was. Interference has hidden it, so look with RF off."""
        for _ in range(2):
            change_db = watch.floor_change_db(self._prober.await_clean([watch])[watch])
            if change_db >= -FLOOR_FALL_DB:
                return
        raise NotClean(moved("sound with RF off", change_db))

    def _keep_evidence(self, watch: Watch) -> None:
        if sighting := self._prober.failures.get(watch):
            self.evidence |= watch.evidence(sighting.judge, sighting.items)

    def _hint(self, watch: Watch, case: Case) -> float | None:
        if watch not in self._last:
            return None
        before, level = self._last[watch]
        ratio = case.frequency_hz / before.frequency_hz
        near = 1 / _NEIGHBOURLY < ratio < _NEIGHBOURLY and not self._programme.limit.listed
        return level if near else None

    def range_at(self, case: Case) -> tuple[float, float]:
        highest = self._programme.ceiling(case)
        lowest = (highest if case.limit is None else case.limit) - _DEPTH_DB
        return min(max(lowest, self._programme.from_dbm(case, LOWEST_DBM)), highest), highest

    def threshold(self, watch: Watch, case: Case) -> Threshold:
        """Outside a run, where a late input spoils nothing but this search."""
        try:
            return self._threshold(watch, case, None)
        except lag.LateInput:
            return self._threshold(watch, case, None)

    def _threshold(self, watch: Watch, case: Case, at_limit: Judgement | None) -> Threshold:
        lowest, highest = self.range_at(case)
        return find_threshold(
            lambda level: self._probe([watch], case, level)[watch],
            lowest_db=lowest,
            highest_db=highest,
            hint_db=self._hint(watch, case),
            slope=watch.slope,
            resolution_db=watch.resolution_db,
            known={case.limit: at_limit} if at_limit and case.limit is not None else None,
            rest=lambda: None,  # every probe ends with RF off until the set is clean
        )

    def _search(self, watch: Watch, case: Case, at_limit: Judgement | None) -> None:
        found = self._threshold(watch, case, at_limit)
        lowest, highest = self.range_at(case)
        finding = replace(
            self._findings.get(watch.name, Finding()),
            threshold=found.level_db,
            threshold_uncertainty_db=found.uncertainty_db,
            at_least=highest if found.bound == "above" else None,
            at_most=lowest if found.bound == "below" else None,
        )
        self._prober.remarks += found.problems
        level = {"above": highest, "below": lowest, None: found.level_db}[found.bound]
        if level is not None:
            self._last[watch] = (case, level)
        if case.limit is None:
            finding = replace(finding, verdict=Verdict.INVALID if found.problems else None)
        elif finding.verdict != "fail" and level is not None and level < case.limit - 1:
            sighting = self._prober.failures.get(watch)  # none if all were too close to call
            verdict = Verdict.FAIL if sighting else Verdict.INVALID
            finding = replace(
                finding, verdict=verdict, fault=sighting.judgement.fault if sighting else None
            )
            self._prober.remarks.append(
                "The threshold is under the limit, yet the limit did not fail."
            )
            self._keep_evidence(watch)
        self._findings[watch.name] = finding
        settings = self._programme.plan.picture
        if watch.name == "picture" and settings and settings.confirm and found.level_db is not None:
            self._findings[watch.name] = ask_operator(
                self._prober, self._bench, watch, case, finding, (lowest, highest)
            )


def _finding(seen: Judgement) -> Finding:
    return Finding(
        verdict=seen.verdict,
        margin_db=seen.margin_db,
        margin_uncertainty_db=seen.uncertainty_db,
        margin_is_bound=seen.is_bound,
        fault=seen.fault,
    )
