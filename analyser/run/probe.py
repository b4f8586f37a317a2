"""One look at the set under one disturbance, with RF off before and after."""

from collections import deque
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import asdict, replace
from functools import partial
from typing import Any

from analyser.core.errors import AnalyserError, BenchError, Lost
from analyser.core.events import ProbeBegun, RfChanged
from analyser.core.messages import Message, joined, word
from analyser.core.verdict import Judgement, Verdict
from analyser.monitors.base import Monitor
from analyser.monitors.kinds import rule_for
from analyser.monitors.observe import Sighting, observe
from analyser.monitors.tally import Count
from analyser.plan.programme import Programme
from analyser.run.bench import Bench
from analyser.run.drive import Applied, Unlevelled
from analyser.run.levelling import UNSTEADY, drive_for
from analyser.standard.internal import Case

_TRIES = 3
_MOST_EVENTS = 20
_REOPEN_AFTER_S = (0.5, 2.0, 4.0)
RECOVERY_DWELL_S = 0.2


class NotClean(BenchError):
    """The set is impaired, or cannot be judged, although RF is off."""

    def __init__(self, message: str, impaired: Sequence[Monitor] = ()) -> None:
        super().__init__(message)
        self.impaired = tuple(impaired)
        """Those that RF made fail, and that have failed ever since."""


class Prober:
    def __init__(self, programme: Programme, bench: Bench) -> None:
        self._programme, self._test, self.bench = programme, programme.plan.test, bench
        self.drive = drive_for(programme, bench)
        self.rule = rule_for(programme, bench.monitors)
        self.settle_s = self._test.settle_s
        self._started_s = bench.clock.now_s()
        self.on_s = self._started_s
        """When RF last came on."""
        self.log: list[dict[str, Any]] = []
        """Every probe at this point."""
        self.remarks: list[str] = []
        self.measured: dict[float, float] = {}
        """For each level that was asked for at this point, the one that the meter showed."""
        self.lost_db = 0.0
        """What flattened peaks took from the last probe."""
        self.failures: dict[Monitor, Sighting] = {}
        """The latest sighting of a failure on each."""
        self.traced: dict[Monitor, tuple[Case, float]] = {}
        """The failure by which each input's delay was timed."""
        self.renewed: set[Monitor] = set()
        """Those that had to learn the clean set again at this point, after RF was on."""
        self.recent: deque[tuple[float, Case, float]] = deque(maxlen=64)
        """When each of the last probes ended, with its case and level."""
        self.cleared_s = self._started_s
        """No probe that ended before this can have left a late failure unseen."""

    def begin_point(self) -> None:
        self.renewed = set()
        self.log, self.remarks, self.failures, self.measured = [], [], {}, {}

    def as_measured(self, level: float) -> float:
        """Corrected by what the meter showed at the nearest probe."""
        nearest = min(self.measured, key=lambda asked: abs(asked - level), default=None)
        return level if nearest is None else level + self.measured[nearest] - nearest

    def probe(
        self,
        monitors: Sequence[Monitor],
        case: Case,
        level: float,
        *,
        dwell_s: float | None = None,
        allowed: int | None = None,
        for_evidence: bool = False,
    ) -> dict[Monitor, Judgement]:
        """Whatever did not pass has been seen to recover with RF off by the time this returns.

        That shows that RF was the cause, and keeps a slow set's state out of the next probe.
        With `allowed`, so many errored seconds still pass. A failure far over the criterion ends
        the probe at once, unless it is `for_evidence`.
        """
        judgements: dict[Monitor, Judgement] = {}
        pending = list(monitors)
        for _ in range(_TRIES):
            latest = self.expose(
                pending, case, level, dwell_s=dwell_s, allowed=allowed, for_evidence=for_evidence
            )
            for monitor, sighting in latest.items():
                seen, before = sighting.judgement, judgements.get(monitor)
                if before and seen.suspect and seen.suspect == before.suspect:
                    self.check(monitor, seen)
                    seen = _blamed_on_the_set(seen)
                judgements[monitor] = seen
                if seen.verdict is Verdict.FAIL:
                    self.failures[monitor] = sighting
                if sighting.lost:
                    self._reopen(monitor, joined(seen.problems))
            self.await_clean(
                [m for m in latest if judgements[m].verdict is not Verdict.PASS],
                failed=[m for m in latest if judgements[m].verdict is Verdict.FAIL],
            )
            pending = [
                monitor
                for monitor, seen in judgements.items()
                if seen.verdict is Verdict.INVALID
                and not seen.too_close
                and monitor not in self.renewed
            ]
            if not pending:
                break
        return judgements

    def check(self, monitor: Monitor, seen: Judgement) -> None:
        """Raises if the chain has changed, so that this judgement says nothing of the set."""
        seen = seen.last if isinstance(seen, Count) else seen
        if doubt := monitor.doubt(seen, lambda: self.await_clean([monitor])[monitor]):
            raise NotClean(doubt)

    def expose(
        self,
        monitors: Sequence[Monitor],
        case: Case,
        level: float,
        *,
        dwell_s: float | None = None,
        at_least_s: float = 0.0,
        allowed: int | None = None,
        for_evidence: bool = False,
    ) -> dict[Monitor, Sighting]:
        dwell_s = dwell_s or self._test.dwell_s
        look = partial(observe, dwell_s=dwell_s, rf_on=True, allowed=allowed, whole=for_evidence)
        losses = misses = 0
        while misses < _TRIES:
            try:
                if sightings := self._expose(monitors, case, level, at_least_s, look):
                    return sightings
                misses += 1
                self.await_clean(monitors)
            except Lost as error:
                losses += 1
                if losses == _TRIES:
                    raise
                self.recover_generator(error)
        raise Unlevelled(UNSTEADY)

    def _expose(
        self,
        monitors: Sequence[Monitor],
        case: Case,
        level: float,
        hold_s: float,
        look: Callable[[Sequence[Monitor], float], dict[Monitor, Sighting]],
    ) -> dict[Monitor, Sighting]:
        """Empty if the level proved not to be the one asked for."""
        clock, generator, operator = self.bench.clock, self.bench.generator, self.bench.operator
        operator.between_probes()
        self.remarks += filter(None, [monitor.before_rf(self.settle_s) for monitor in monitors])
        operator.notify(RfChanged("on", case.frequency_hz, level))
        try:
            self.drive.switch_on(case, level)
            self.on_s = clock.now_s()
            operator.notify(ProbeBegun(case.frequency_hz, level, tuple(m.name for m in monitors)))
            sightings = look(monitors, self.on_s + self.settle_s)
            clock.sleep(self.on_s + hold_s - clock.now_s())
            applied = self.drive.confirm()
        finally:
            generator.rf_off()
            operator.notify(RfChanged("off"))
        self.recent.append((clock.now_s(), case, level))
        self.lost_db = applied.lost_db
        if applied.forward_dbm is not None and applied.on_target:
            self.measured[level] = self._programme.from_dbm(case, applied.forward_dbm)
        judgements = {monitor: sightings[monitor].judgement for monitor in monitors}
        self.log += self.log_of(case, level, self.on_s, applied, judgements)
        return sightings if applied.on_target else {}

    def log_of(
        self,
        case: Case,
        level: float,
        on_s: float,
        applied: Applied,
        judgements: dict[Monitor, Judgement],
    ) -> list[dict[str, Any]]:
        measured: dict[str, float | None] = {}
        if self.bench.meter:
            reading_dbm, forward_dbm = applied.reading_dbm, applied.forward_dbm
            measured["reading_dbm"] = reading_dbm and round(reading_dbm, 3)
            measured["forward_dbm"] = forward_dbm and round(forward_dbm, 3)
        return [
            {
                "time_s": round(on_s - self._started_s, 3),
                "channel": monitor.name,
                "frequency_hz": case.frequency_hz,
                "level": round(level, 3),
                "level_dbm": round(applied.drive_dbm, 3),
                **measured,
                "verdict": seen.verdict if applied.on_target else Verdict.INVALID,
                "margin_db": seen.margin_db and round(seen.margin_db, 3),
                "uncertainty_db": seen.uncertainty_db and round(seen.uncertainty_db, 3),
                "is_bound": seen.is_bound,
                "fault": seen.fault,
                "input_channel": seen.channel,
                **_counted(seen),
            }
            for monitor, seen in judgements.items()
        ]

    def recover_generator(self, error: Lost) -> None:
        if _hides_a_stop(error):
            raise error
        self.bench.operator.tell(Message("run.retrying-generator", error=error))
        for wait_s in _REOPEN_AFTER_S:
            self.bench.clock.sleep(wait_s)
            with suppress(Lost):
                self.bench.generator.recover()
                self.bench.operator.notify(RfChanged("off"))
                self.bench.operator.tell(Message("run.generator-back"))
                self.remarks.append(Message("run.generator-reopened"))
                return
        raise error

    def _reopen(self, monitor: Monitor, reason: str) -> None:
        reopen: Any = getattr(monitor.source, "reopen", None)
        self.bench.operator.tell(Message("run.retrying-input", reason=reason))
        for wait_s in _REOPEN_AFTER_S if reopen else ():
            self.bench.clock.sleep(wait_s)
            self.bench.operator.between_probes()
            with suppress(AnalyserError):
                reopen()
                monitor.source.read()
                self.remarks.append(Message("run.input-reopened", name=monitor.source.name))
                return
        raise NotClean(reason)

    def await_clean(
        self,
        monitors: Sequence[Monitor],
        failed: Sequence[Monitor] = (),
        look_s: float = RECOVERY_DWELL_S,
    ) -> dict[Monitor, Judgement]:
        """Wait, with RF off, until each of these has passed for this long."""
        clock = self.bench.clock
        began_s = clock.now_s()
        deadline_s = began_s + self._test.recovery_s
        reopened, tried = 0, set(failed)
        latest: dict[Monitor, Judgement] = {}
        while monitors:
            seen = observe(monitors, clock.now_s() + self.settle_s, look_s, rf_on=False)
            latest |= {monitor: sighting.judgement for monitor, sighting in seen.items()}
            left = {m: s.judgement for m, s in seen.items() if s.judgement.verdict != "pass"}
            left |= {
                m: replace(j, verdict=Verdict.INVALID) for m, j in left.items() if m.stalled(j)
            }
            monitors = list(left)
            late = clock.now_s() > deadline_s
            if late and (renewed := {m for m in left.keys() - tried if m.renew(left[m])}):
                tried |= renewed
                self.renewed |= renewed
                deadline_s = clock.now_s() + 2
                continue
            # A frozen camera or a silent card may only need opening afresh.
            dead = [m for m in left if seen[m].lost or (late and not reopened and _dead(left[m]))]
            if dead and reopened < _TRIES and hasattr(dead[0].source, "reopen"):
                self._reopen(dead[0], joined(left[dead[0]].problems))
                reopened += 1
                deadline_s = max(deadline_s, clock.now_s() + 2)
            elif left and (late or any(seen[m].lost for m in left)):
                self._give_up(left, failed)
                deadline_s = clock.now_s() + self._test.recovery_s
        if failed and clock.now_s() - began_s > 1.8 + look_s:
            self.remarks.append(Message("run.slow-recovery", seconds=clock.now_s() - began_s))
        return latest

    def _give_up(self, left: dict[Monitor, Judgement], failed: Sequence[Monitor]) -> None:
        """Returns only if the operator has put things right."""
        reason = joined(self._why(monitor, seen) for monitor, seen in left.items())
        operator = self.bench.operator
        if operator.present and operator.confirm(Message("run.ask-if-put-right", reason=reason)):
            self.remarks.append(Message("run.put-right", reason=reason))
            return
        stuck = [m for m in failed if m in left and (left[m].verdict == "fail" or left[m].suspect)]
        raise NotClean(reason, stuck)

    def _why(self, monitor: Monitor, seen: Judgement) -> str:
        if seen.verdict is Verdict.INVALID:
            return joined(seen.problems)
        return Message("run.still-impaired", monitor=monitor.noun, recovery_s=self._test.recovery_s)


def _counted(seen: Judgement) -> dict[str, Any]:
    if not isinstance(seen, Count):
        return {}
    return {
        "observed_s": round(seen.observed_s, 2),
        "errored_s": len(seen.seconds),
        "events": [asdict(event) for event in seen.events[:_MOST_EVENTS]],
    }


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
        problems=(Message("run.fault-follows-rf", suspect=word(seen.suspect or "")),),
    )
