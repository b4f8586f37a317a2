"""Where the response to a time of the host's may lie, on each monitor's timeline."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Self

from analyser.monitors.base import Monitor
from analyser.run.attribution.delay import Delay
from analyser.run.host.observation import Stamps
from analyser.run.host.steps import Step

_ITEM_S = 0.06
"""An input that has time to spare is taken to be this much earlier, so that an answer never waits
for its next frame."""


@dataclass(frozen=True, slots=True)
class Windows:
    """Turns times on the bench's clock into one timeline's stamps."""

    early_s: float
    late_s: float
    """The response to an event bears a stamp from `early_s` before it to `late_s` after it."""
    wait_s: float
    """An answer waits this long, for the slowest of all the inputs."""

    @classmethod
    def of_each(cls, monitors: Sequence[Monitor]) -> dict[str, Self]:
        """Make those of each monitor, by its name."""
        early_s = {monitor.name: monitor.input.early_s for monitor in monitors}
        late_s = {e.name: Delay.of(e.input).longest_s + e.traits.responds_s for e in monitors}
        wait_s = max((early_s[name] + late_s[name] for name in late_s), default=0.0)
        return {
            name: cls(min(early_s[name] + _ITEM_S, wait_s - late_s[name]), late_s[name], wait_s)
            for name in late_s
        }

    def stamp_at(self, time_s: float) -> float:
        """The stamp of what arrives at this time."""
        return time_s - self.early_s

    def answered_until_s(self, asked_s: float) -> float:
        """The last stamp that the answer to a query takes in."""
        return self.stamp_at(asked_s + self.wait_s)

    def own(self, step: Step) -> Stamps:
        """The window whose impairments fail a step. Its end is infinite until that is known."""
        end_s = step.until_s + self.late_s
        if step.asked_s is not None:
            end_s = max(end_s, self.answered_until_s(step.asked_s))
        return Stamps(self.stamp_at(step.from_s), end_s)

    def possible(self, step: Step) -> Stamps:
        """The window whose impairments may be a step's, since its RF may have stayed on."""
        own = self.own(step)
        return Stamps(own.start_s, max(own.end_s, step.left_s + self.late_s))

    def forgotten(self, step: Step) -> Stamps:
        """The time at a step's frequency that the host said to forget. It may be empty."""
        return Stamps(self.stamp_at(step.named_s), self.stamp_at(step.from_s))

    def edges_s(self, times_s: Iterable[float]) -> list[float]:
        """Every stamp at which a window may begin or end, if it does so at one of these times."""
        return [
            edge_s
            for time_s in times_s
            for edge_s in (
                self.stamp_at(time_s),
                time_s + self.late_s,
                self.answered_until_s(time_s),
            )
        ]
