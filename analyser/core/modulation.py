"""The signals that a generator is asked for."""

from dataclasses import dataclass
from typing import Literal

from analyser.core.messages import Label, Message
from analyser.core.units import AM_DEPTH_PERCENT


@dataclass(frozen=True, slots=True, kw_only=True)
class Signal:
    """Any modulation is at 1 kHz. A level is that of the unmodulated carrier, or of each one."""

    name: str
    modulation: Literal["none", "am", "fm", "video"]
    depth_percent: float = 0.0
    deviation_hz: float = 0.0
    spread_hz: float = 0.0
    """If set, there are two carriers, this far below and above the frequency."""
    video: str = ""

    @property
    def words(self) -> str:
        if self.modulation == "am":
            return Message("signal.am", depth_percent=self.depth_percent)
        if self.modulation == "fm":
            return Message("signal.fm", khz=self.deviation_hz / 1e3)
        return self.video or Label("no modulation")


STANDARD_AM = Signal(name="AM", modulation="am", depth_percent=AM_DEPTH_PERCENT)
CARRIER = Signal(name="CW", modulation="none")
