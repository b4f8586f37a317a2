"""Everything that a run works with: RF, the monitors, and the operator."""

from collections.abc import Sequence
from dataclasses import dataclass

from analyser.core.clock import Clock
from analyser.core.operator import Operator
from analyser.core.protocols import Generator, PowerSensor
from analyser.monitors.base import Monitor
from analyser.run.bench.rf import RfOwner


@dataclass(frozen=True, slots=True, kw_only=True)
class Bench:
    clock: Clock
    rf: RfOwner
    monitors: Sequence[Monitor]
    """Each is attached to its source."""
    operator: Operator
    wanted: Generator | None = None
    meter: PowerSensor | None = None
    simulated: bool = False
    """The set tunes itself."""

    @property
    def pickup(self) -> bool:
        return self.monitors[0].conditions.pickup
