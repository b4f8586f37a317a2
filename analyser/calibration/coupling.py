"""The level at the EUT for 0 dBm, from the generator or of forward power, at each frequency."""

import bisect
import math
from dataclasses import dataclass

from analyser.core.errors import SettingError
from analyser.core.units import EMF, EMF_DB, FIELD


@dataclass(frozen=True, slots=True)
class Coupling:
    """Levels in the limit's unit, by frequency. With no frequencies, one level holds for all."""

    frequencies_hz: tuple[int, ...]
    levels: tuple[float, ...]

    def level_at_0_dbm(self, frequency_hz: float) -> float:
        """Interpolate the level in log frequency. Raises SettingError outside the table."""
        table_hz = self.frequencies_hz
        if not table_hz:
            return self.levels[0]
        if not table_hz[0] <= frequency_hz <= table_hz[-1]:
            raise SettingError.of(
                "coupling.outside-table",
                mhz=frequency_hz / 1e6,
                low_mhz=table_hz[0] / 1e6,
                high_mhz=table_hz[-1] / 1e6,
            )
        above = bisect.bisect_left(table_hz, frequency_hz)
        if table_hz[above] == frequency_hz:
            return self.levels[above]
        low_hz, high_hz = table_hz[above - 1 : above + 1]
        fraction = math.log(frequency_hz / low_hz) / math.log(high_hz / low_hz)
        return (1 - fraction) * self.levels[above - 1] + fraction * self.levels[above]


def to_limit_db(unit: str, reads: str | None, ohms: float | None, antenna_ohms: float) -> float:
    """The dB to add to a voltage as it was measured, to have it in the limit's terms.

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
    to_terminal_db = -EMF_DB if reads == "emf" else 0.0
    measured_ohms = ohms or antenna_ohms
    return to_terminal_db + 10 * math.log10(antenna_ohms / measured_ohms)
