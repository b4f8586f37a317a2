"""One look at the set under one disturbance, with RF off before and after."""

from collections import deque
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from typing import Any

from analyser.core.errors import AnalyserError, BenchError, Lost
from analyser.core.verdict import Judgement, Verdict
from analyser.procedure.bench import Bench
from analyser.procedure.programme import Programme
from analyser.procedure.watch import Sighting, Watch, observe
from analyser.standard.internal import Case

_TRIES = 3
_REOPEN_AFTER_S = (0.5, 2.0, 4.0)
_RECOVERY_DWELL_S = 0.2


class NotClean(BenchError):
    """Sound or picture is impaired, or cannot be judged, although RF is off."""

    def __init__(self, message: str, impaired: Sequence[Watch] = ()) -> None:
        super().__init__(message)
        self.impaired = tuple(impaired)
        """Those that RF made fail, and that have failed ever since."""


class Prober:
    def __init__(self, programme: Programme, bench: Bench) -> None:
        self._programme = programme
        self._test = programme.plan.test
        self._bench = bench
        self.settle_s = self._test.settle_s
        self._started_s = bench.clock.now_s()
        self.on_s = self._started_s
        """When RF last came on."""
        self.log: list[dict[str, Any]] = []
        """Every probe and remark since these two were last cleared."""
        self.remarks: list[str] = []
        self.failures: dict[Watch, Sighting] = {}
        """The latest sighting of a failure on each."""
        self.recent: deque[tuple[float, Case, float]] = deque(maxlen=64)
        """When each of the last probes ended, with its case and level."""

    def probe(self, watches: Sequence[Watch], case: Case, level: float) -> dict[Watch, Judgement]:
        """Whatever did not pass has been seen to recover with RF off by the time this returns.

        That shows that RF was the cause, and keeps a slow set's state out of the next probe.
        """
        judgements: dict[Watch, Judgement] = {}
        pending = list(watches)
        for _ in range(_TRIES):
            latest = self.expose(pending, case, level)
            for watch, sighting in latest.items():
                seen, before = sighting.judgement, judgements.get(watch)
                if before and seen.suspect and seen.suspect == before.suspect:
                    seen = _blamed_on_the_set(seen)
                judgements[watch] = seen
                if seen.verdict is Verdict.FAIL:
                    self.failures[watch] = sighting
                if sighting.lost:
                    self._reopen(watch, " ".join(seen.problems))
            self.await_clean(
                [w for w in latest if judgements[w].verdict is not Verdict.PASS],
                failed=[w for w in latest if judgements[w].verdict is Verdict.FAIL],
            )
            pending = [
                watch
                for watch, seen in judgements.items()
                if seen.verdict is Verdict.INVALID and not seen.too_close
            ]
            if not pending:
                break
        return judgements

    def expose(
        self,
        watches: Sequence[Watch],
        case: Case,
        level: float,
        *,
        dwell_s: float | None = None,
        at_least_s: float = 0.0,
    ) -> dict[Watch, Sighting]:
        for _ in range(_TRIES - 1):
            try:
                return self._expose(watches, case, level, dwell_s or self._test.dwell_s, at_least_s)
            except Lost as error:
                if _hides_a_stop(error):
                    raise
                self._recover_generator(error)
        return self._expose(watches, case, level, dwell_s or self._test.dwell_s, at_least_s)

    def _expose(
        self, watches: Sequence[Watch], case: Case, level: float, dwell_s: float, at_least_s: float
    ) -> dict[Watch, Sighting]:
        clock, generator, operator = self._bench.clock, self._bench.generator, self._bench.operator
        level_dbm = self._programme.to_dbm(case, level)
        operator.between_probes()
        operator.exposing(case.frequency_hz, level)
        try:
            generator.apply(case.frequency_hz, level_dbm, case.signal)
            self.on_s = clock.now_s()
            sightings = observe(watches, self.on_s + self.settle_s, dwell_s, self._bench)
            clock.sleep(self.on_s + at_least_s - clock.now_s())
            generator.confirm_on()
        finally:
            generator.rf_off()
            operator.exposing(None)
        self.recent.append((clock.now_s(), case, level))
        self.log += [
            {
                "time_s": round(self.on_s - self._started_s, 3),
                "channel": watch.name,
                "frequency_hz": case.frequency_hz,
                "level": round(level, 3),
                "level_dbm": round(level_dbm, 3),
                "verdict": seen.verdict,
                "margin_db": seen.margin_db and round(seen.margin_db, 3),
                "uncertainty_db": seen.uncertainty_db and round(seen.uncertainty_db, 3),
                "is_bound": seen.is_bound,
                "fault": seen.fault,
            }
            for watch in watches
            for seen in [sightings[watch].judgement]
        ]
        return sightings

    def _recover_generator(self, error: Lost) -> None:
        self._bench.operator.tell(f"{error} Trying again.")
        for wait_s in _REOPEN_AFTER_S:
            self._bench.clock.sleep(wait_s)
            with suppress(Lost):
                self._bench.generator.recover()
                self._bench.operator.exposing(None)
                self._bench.operator.tell("The generator answers again, and RF is off.")
                self.remarks.append("The generator was lost and reopened, and the probe repeated.")
                return
        raise error

    def _reopen(self, watch: Watch, reason: str) -> None:
        reopen: Any = getattr(watch.source, "reopen", None)
        self._bench.operator.tell(f"{reason} Trying again, with RF off.")
        for wait_s in _REOPEN_AFTER_S if reopen else ():
            self._bench.clock.sleep(wait_s)
            self._bench.operator.between_probes()
            with suppress(AnalyserError):
                reopen()
                watch.source.read()
                self.remarks.append(f'"{watch.source.name}" was lost and reopened.')
                return
        raise NotClean(reason)

    def await_clean(
        self, watches: Sequence[Watch], failed: Sequence[Watch] = ()
    ) -> dict[Watch, Judgement]:
        """Wait, with RF off, until each of these passes."""
        clock = self._bench.clock
        began_s = clock.now_s()
        deadline_s = began_s + self._test.recovery_s
        reopened = 0
        latest: dict[Watch, Judgement] = {}
        while watches:
            seen = observe(watches, clock.now_s() + self.settle_s, _RECOVERY_DWELL_S, self._bench)
            latest |= {watch: sighting.judgement for watch, sighting in seen.items()}
            left = {w: s.judgement for w, s in seen.items() if s.judgement.verdict != "pass"}
            watches = list(left)
            late = clock.now_s() > deadline_s
            # A frozen camera or a silent card may only need opening afresh.
            dead = [w for w in left if seen[w].lost or (late and not reopened and _dead(left[w]))]
            if dead and reopened < _TRIES and hasattr(dead[0].source, "reopen"):
                self._reopen(dead[0], " ".join(left[dead[0]].problems))
                reopened += 1
                deadline_s = max(deadline_s, clock.now_s() + 2)
            elif left and (late or any(seen[w].lost for w in left)):
                self._give_up(left, failed)
                deadline_s = clock.now_s() + self._test.recovery_s
        if failed and clock.now_s() - began_s > 2:
            self.remarks.append(
                f"The set took {clock.now_s() - began_s:.0f} s to recover with RF off."
            )
        return latest

    def _give_up(self, left: dict[Watch, Judgement], failed: Sequence[Watch]) -> None:
        """Returns only if the operator has put things right."""
        reason = " ".join(self._why(watch, seen) for watch, seen in left.items())
        operator = self._bench.operator
        if operator.present and operator.confirm(f"{reason} Have you put that right?"):
            self.remarks.append(f"{reason} The operator put that right.")
            return
        stuck = [w for w in failed if w in left and (left[w].verdict == "fail" or left[w].suspect)]
        raise NotClean(reason, stuck)

    def _why(self, watch: Watch, seen: Judgement) -> str:
        if seen.verdict is Verdict.INVALID:
            return " ".join(seen.problems)
        return (
            f"The {watch.word} is still impaired {self._test.recovery_s:g} s after RF went "
            "off. Check the set and the bench."
        )


def _hides_a_stop(error: BaseException) -> bool:
    """Switching RF off can fail on the way out of a Ctrl-C, and that must not become a retry."""
    earlier = error.__context__
    return earlier is not None and (
        isinstance(earlier, KeyboardInterrupt) or _hides_a_stop(earlier)
    )


def _dead(seen: Judgement) -> bool:
    return seen.verdict is Verdict.INVALID and not seen.too_close


def _blamed_on_the_set(seen: Judgement) -> Judgement:
    return replace(
        seen,
        verdict=Verdict.FAIL,
        fault=seen.suspect,
        margin_db=None,
        uncertainty_db=None,
        is_bound=False,
        problems=(
            f"The fault ({seen.suspect}) came twice with RF on and went with RF off, so it counts "
            "as the set's failure.",
        ),
    )
