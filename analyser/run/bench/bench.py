"""Everything that a run works with: RF, the monitors, and the operator."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

from analyser.core.clock import Clock
from analyser.core.operator import Operator
from analyser.core.protocols import Generator, PowerSensor
from analyser.monitors.base import Monitor
from analyser.run.bench.rf import RfOwner

if TYPE_CHECKING:
    from analyser.instruments.instrument import Instrument


@dataclass(frozen=True, slots=True, kw_only=True)
class Bench:
    """The opened instruments and inputs, with their clock and whoever attends them."""

    clock: Clock
    rf: RfOwner
    monitors: Sequence[Monitor]
    """Each is attached to its source."""
    operator: Operator
    wanted: Generator | None = None
    meter: PowerSensor | None = None
    instruments: Mapping[str, "Instrument"] = field(default_factory=dict)
    """Each that is under remote control, by its table in the plan."""
    simulated: bool = False
    """The EUT tunes itself."""

    @property
    def pickup(self) -> bool:
        """Whether this is a pick-up run: the EUT is off, so only the inputs can respond."""
        return self.monitors[0].conditions.pickup
