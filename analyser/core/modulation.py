"""The signals that a generator is asked for."""

from dataclasses import dataclass, replace
from typing import Literal, Self

from analyser.core.messages import Label, Message
from analyser.core.units import AM_DEPTH_PERCENT, AM_RATE_HZ


@dataclass(frozen=True, slots=True, kw_only=True)
class Signal:
    """A kind of RF signal, apart from its frequency and level.

    A level is that of the unmodulated carrier, or of each of two.
    """

    name: str
    """Such as "AM", or a letter of Table 10."""
    modulation: Literal["none", "am", "fm", "video"]
    depth_percent: float = 0.0
    """Of AM."""
    deviation_hz: float = 0.0
    """Of FM."""
    rate_hz: float = AM_RATE_HZ
    """Of AM or FM. Only a pilot has another than the standard's 1 kHz."""
    spread_hz: float = 0.0
    """If set, there are two carriers, this far below and above the frequency."""
    video: str = ""
    """The description of a video modulation, for the operator who must set it up."""

    def as_pilot(self, pilot_hz: float, fraction: float) -> Self:
        """The same kind of modulation at this rate, with a fraction of its depth or deviation."""
        return replace(
            self,
            rate_hz=pilot_hz,
            depth_percent=round(fraction * self.depth_percent, 1),
            deviation_hz=fraction * self.deviation_hz,
        )

    @property
    def description(self) -> str:
        """The modulation, described for the operator and the report."""
        if self.modulation == "am":
            return Message("signal.am", depth_percent=self.depth_percent)
        if self.modulation == "fm":
            return Message("signal.fm", khz=self.deviation_hz / 1e3)
        return self.video or Label("no modulation")


STANDARD_AM = Signal(name="AM", modulation="am", depth_percent=AM_DEPTH_PERCENT)
"""The disturbance of clause 5.1.2."""
CARRIER = Signal(name="CW", modulation="none")
"""An unmodulated carrier."""
