"""Steps straight on while points pass, and judges each point as its items come in.

Only a clear pass is taken from this. At anything else RF goes off, and every point that is not
proved yet is left to be measured by itself. So no failure is put down to a frequency by its time.
"""

import math
from collections import deque
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Any

from analyser.core.errors import BenchError, Lost
from analyser.core.events import ProbeBegun, RfChanged
from analyser.core.verdict import Judgement, Verdict
from analyser.monitors.base import Monitor
from analyser.monitors.follow import Follower, Look, hold_s
from analyser.plan.keys import MANUAL
from analyser.plan.programme import Programme
from analyser.run.drive import Applied, Unlevelled
from analyser.run.probe import Prober
from analyser.standard.internal import Case

FIRST_ALONE = 2
"""So many points must pass by themselves before stepping begins, or begins again."""
_BEHIND_S = 1.0


def may_step(programme: Programme, monitors: Sequence[Monitor], case: Case) -> bool:
    """A second carrier and a video signal come from other generators, or from a person."""
    plan, signal = programme.plan, case.signal
    plain = case.limit is not None and not signal.spread_hz and signal.modulation != "video"
    return (
        plain and plan.generator.resource != MANUAL and all(monitor.steps for monitor in monitors)
    )


@dataclass(slots=True)
class Step:
    number: int
    case: Case
    on_s: float
    looks: dict[Monitor, Look]
    applied: Applied
    """It is on target once the point has had its whole dwell, and the bench has confirmed that."""
    log: list[dict[str, Any]] = field(default_factory=list)

    @property
    def passed(self) -> dict[Monitor, Judgement] | None:
        passes = {monitor: look.passed for monitor, look in self.looks.items() if look.passed}
        level = self.applied.on_target and not self.applied.lost_db
        return passes if level and len(passes) == len(self.looks) else None


class Stepper:
    """For one stretch of points. `keep` is called for each that passes, in order, with RF on."""

    def __init__(self, programme: Programme, prober: Prober, keep: Callable[[Step], None]) -> None:
        self._prober, self._bench, self._keep = prober, prober.bench, keep
        monitors, settle_s, dwell_s = (
            self._bench.monitors,
            prober.settle_s,
            programme.plan.test.dwell_s,
        )
        self._followers = [Follower(monitor, settle_s, dwell_s) for monitor in monitors]
        self._hold_s = max(hold_s(monitor, settle_s, dwell_s) for monitor in monitors)
        self._off_between = programme.plan.test.rf_off_between_steps
        self.unproved: deque[Step] = deque()
        self.spoilt = False
        """Something other than a clear pass has shown."""

    def run(self, points: Sequence[tuple[int, Case]], until_s: float) -> None:
        """Up to that time, or to a pause. RF is off when it returns or raises."""
        bench = self._bench
        try:
            try:
                for number, case in points:
                    self._expose(number, case)
                    if self.spoilt or bench.operator.paused or bench.clock.now_s() > until_s:
                        break
                    if self._off_between:
                        self._switch_off()
            finally:
                self._switch_off()
        except Unlevelled:
            self.spoilt = True
        except Lost as error:
            self.spoilt = True
            self._prober.recover_generator(error)
        while self._read():
            pass
        for step in self.unproved:
            unjudged = dict.fromkeys(step.looks, Judgement(verdict=Verdict.INVALID))
            step.log = self._log(step, unjudged)

    def _switch_off(self) -> None:
        self._bench.generator.rf_off()
        self._bench.operator.notify(RfChanged("off"))

    def _expose(self, number: int, case: Case) -> None:
        bench, prober, clock, level = self._bench, self._prober, self._bench.clock, case.limit
        assert level is not None
        bench.operator.notify(RfChanged("on", case.frequency_hz, level))
        prober.drive.switch_on(case, level)
        on_s = clock.now_s()
        looks = {each.monitor: each.begin(on_s) for each in self._followers}
        step = Step(number, case, on_s, looks, Applied(prober.drive.drive_dbm, on_target=False))
        self.unproved.append(step)
        try:
            names = tuple(monitor.name for monitor in step.looks)
            bench.operator.notify(ProbeBegun(case.frequency_hz, level, names))
            self._dwell(on_s + self._hold_s)
            if not self.spoilt:
                step.applied = applied = prober.drive.confirm()
                self.spoilt = not applied.on_target or bool(applied.lost_db)
        finally:
            prober.recent.append((clock.now_s(), case, level))
            for look in step.looks.values():
                look.end(clock.now_s())

    def _dwell(self, until_s: float) -> None:
        """What would come too late to be judged by then is left for the next point's time."""
        clock = self._bench.clock
        while not self.spoilt:
            now_s, open_until_s = clock.now_s(), (e.looks[0].until_s for e in self._open)
            behind = min(open_until_s, default=math.inf) < now_s - _BEHIND_S
            if not behind and now_s + self._lagging.wait_s >= until_s:
                return clock.sleep(until_s - now_s)
            self._read()

    @property
    def _open(self) -> list[Follower]:
        return [follower for follower in self._followers if follower.looks]

    @property
    def _lagging(self) -> Follower:
        return min(self._open, key=lambda each: each.reached_s + each.monitor.early_s)

    def _read(self) -> bool:
        """One item. Returns whether any was wanted."""
        if not self._open:
            return False
        follower = self._lagging
        looks = follower.looks
        try:
            follower.advance()
        except BenchError:  # measuring the point by itself will open the input again
            follower.looks = []
        self._bench.operator.waiting()
        self.spoilt |= any(not look.passed for look in looks if look not in follower.looks)
        while self.unproved and (passed := self.unproved[0].passed):
            self.unproved[0].log = self._log(self.unproved[0], passed)
            self._keep(self.unproved[0])
            self.unproved.popleft()
        return True

    def _log(self, step: Step, judgements: dict[Monitor, Judgement]) -> list[dict[str, Any]]:
        assert step.case.limit is not None
        return self._prober.log_of(step.case, step.case.limit, step.on_s, step.applied, judgements)
