"""What stepping has left unproved, until each of those points has been measured by itself."""

from collections.abc import Collection, Iterable
from typing import Any

from analyser.core.messages import Message
from analyser.core.results import Point
from analyser.core.verdict import Judgement, Verdict
from analyser.monitors.base import Monitor
from analyser.monitors.observe import Sighting
from analyser.run.late_inputs import onset_s
from analyser.run.stepping import Step

_SOON_S = 0.1


class Suspicion:
    def __init__(self, unproved: Iterable[Step] = ()) -> None:
        self.steps = {step.number: step for step in unproved}
        self.suspects: dict[Monitor, list[Step]] = {}
        """For each monitor that saw a failure, the points that may have caused it."""
        self.amiss: dict[Monitor, Judgement] = {}
        """What those saw, and what would be a failure if it came and went with RF."""
        self.renewed: set[Monitor] = set()
        """Those that had to learn the clean set again, which any of the points may have changed."""
        self.remarks: list[str] = []
        for step in self.steps.values():
            for monitor, look in step.looks.items():
                seen = look.sighting.judgement
                if monitor in self.suspects or seen.verdict is Verdict.FAIL:
                    self.suspects.setdefault(monitor, []).append(step)
                if seen.verdict is Verdict.FAIL or (seen.suspect and monitor not in self.amiss):
                    self.amiss[monitor] = seen

    def of(self, number: int) -> list[Monitor]:
        return [m for m, steps in self.suspects.items() if any(e.number == number for e in steps)]

    def settle(self, point: Point) -> tuple[list[dict[str, Any]], list[str]]:
        """The log of its step, and its remarks. The last suspect has one if none failed again."""
        step, remarks = self.steps.pop(point.number, None), [*self.remarks]
        for monitor in self.of(point.number):
            steps, finding = self.suspects[monitor], point.findings.get(monitor.name)
            if finding is None or finding.verdict is not Verdict.PASS:
                del self.suspects[monitor]
            elif steps[-1] is step and len(steps) == 1:
                remarks.append(Message("run.glitch"))
            elif steps[-1] is step:
                remarks.append(Message("run.glitch-in-steps", **_range(steps)))
        if not self.steps:
            self.renewed, self.remarks = set(), []
        return step.log if step else [], remarks

    def blamed_on(self, number: int, impaired: Collection[Monitor]) -> dict[Monitor, Sighting]:
        """The failures that this point explains best, as the first whose start they can follow."""
        blamed = {}
        for monitor, steps in self.suspects.items():
            sighting = steps[0].looks[monitor].sighting
            fits = (e for e in steps if onset_s(sighting) <= e.looks[monitor].own_from_s + _SOON_S)
            if monitor in impaired and next(fits, steps[-1]).number == number:
                blamed[monitor] = sighting
        return blamed

    def range_of(self, impaired: Collection[Monitor]) -> list[str]:
        several = (s for m, s in self.suspects.items() if m in impaired and len(s) > 1)
        return [Message("run.hung-in-steps", **_range(steps)) for steps in several]


def _range(steps: list[Step]) -> dict[str, float]:
    return {
        "from_mhz": steps[0].case.frequency_hz / 1e6,
        "to_mhz": steps[-1].case.frequency_hz / 1e6,
    }
