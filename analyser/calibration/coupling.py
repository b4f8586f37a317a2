"""The level at the device for 0 dBm, from the generator or of forward power, at each frequency."""

import bisect
import math
from dataclasses import dataclass

from analyser.core.errors import SettingError
from analyser.core.units import EMF, EMF_DB, FIELD


@dataclass(frozen=True, slots=True)
class Coupling:
    """In the limit's unit. With no frequencies, the one level holds everywhere."""

    frequencies_hz: tuple[int, ...]
    levels: tuple[float, ...]

    def level_at_0_dbm(self, frequency_hz: float) -> float:
        """Linear in log frequency, and never extrapolated."""
        known = self.frequencies_hz
        if not known:
            return self.levels[0]
        if not known[0] <= frequency_hz <= known[-1]:
            raise SettingError.of(
                "coupling.outside-table",
                mhz=frequency_hz / 1e6,
                low_mhz=known[0] / 1e6,
                high_mhz=known[-1] / 1e6,
            )
        above = bisect.bisect_left(known, frequency_hz)
        if known[above] == frequency_hz:
            return self.levels[above]
        low, high = known[above - 1 : above + 1]
        along = math.log(frequency_hz / low) / math.log(high / low)
        return (1 - along) * self.levels[above - 1] + along * self.levels[above]


def to_limit_db(unit: str, reads: str | None, ohms: float | None, antenna_ohms: float) -> float:
    """From how a voltage was measured to how the limit is stated.

    A voltage measured in another impedance than the antenna input's is carried over at equal
    power, as through a lossless match. An e.m.f. limit belongs to its own network, so only the
    factor of two applies there.
    """
    if unit == FIELD:
        if reads or ohms:
            raise SettingError.of("coupling.field-has-no-emf")
        return 0.0
    if unit == EMF:
        if ohms and not reads:
            raise SettingError.of("coupling.ohms-needs-reads")
        return EMF_DB if reads == "terminal" else 0.0
    return (-EMF_DB if reads == "emf" else 0.0) + 10 * math.log10(
        antenna_ohms / (ohms or antenna_ohms)
    )
