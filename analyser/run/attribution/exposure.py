"""What was applied to the EUT, and when."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field

from analyser.core.verdict import Judgement
from analyser.run.bench.drive import Applied
from analyser.run.bench.rf import Switching
from analyser.standard.internal import Case


@dataclass(frozen=True, slots=True)
class Setting:
    """What an exposure applies. The exposures of one setting are repeats of each other."""

    case: Case
    level: float
    """In the limit's unit."""
    dwell_s: float
    allowed_errors: int = 0
    """So many errored seconds still pass."""

    @property
    def is_within_limit(self) -> bool:
        """Whether a failure at this level is a failure of the test."""
        return self.case.limit is not None and self.level <= self.case.limit


@dataclass(frozen=True, slots=True, kw_only=True)
class Exposure:
    """RF on once, at one setting. A time that has not come yet is infinite.

    start_s ── levelling ── switched_s ── on_s ── settling, dwell ── held_until_s ── off_s
    """

    number: int
    setting: Setting
    monitors: frozenset[str]
    """The monitors whose verdict the exposure was made for. RF may go off once they have theirs."""
    switchings: tuple[Switching, ...]
    """Up to the one that gave the setting."""
    on_s: float
    """The generator had confirmed the setting."""
    held_until_s: float = math.inf
    """The command that ends it was about to be sent."""
    off_s: float = math.inf
    """The generator had confirmed RF off, or the next setting."""
    applied: Applied
    is_complete: bool = False
    """The exposure had its whole dwell, and the bench then confirmed its level."""
    is_stepped: bool = False
    """The sweep went straight on to it, and from it."""
    is_by_hand: bool = False
    readings: Mapping[str, Judgement | None] = field(default_factory=dict)
    """For each monitor that averages: its reading of this exposure alone, once that has ended."""
    lags_s: Mapping[str, float] = field(default_factory=dict)
    """For each monitor: the delay that its reading allowed for."""

    @property
    def start_s(self) -> float:
        """When its first command was sent. None of its RF can have reached the EUT before."""
        return self.switchings[0].sent_s

    @property
    def is_repeatable(self) -> bool:
        """Whether the exposure was for a verdict, and not a reading of gain at a nominal level."""
        return bool(self.monitors)

    @property
    def is_plain(self) -> bool:
        """Whether RF went on once and off once, with no levelling and no retuning."""
        return len(self.switchings) == 1 and not self.is_stepped

    @property
    def switched_s(self) -> float:
        """When the command that gave its setting was sent."""
        return self.switchings[-1].sent_s
