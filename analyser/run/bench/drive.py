"""Applies a level where nothing measures it: the coupling gives the generator's setting."""

import math
from dataclasses import dataclass

from analyser.core.errors import Retryable
from analyser.core.events import RfChanged
from analyser.plan.programme import MIN_GENERATOR_DBM, Programme
from analyser.run.bench.bench import Bench
from analyser.standard.internal import Case


def floored_to_tenths(db: float) -> float:
    """Round down to 0.1 dB, which any generator can set. A hair under a tenth counts as that."""
    return math.floor(10 * db + 1e-6) / 10


class Unlevelled(Retryable):
    """This level cannot be applied at this frequency. Others may be."""


@dataclass(frozen=True, slots=True)
class Applied:
    """What one exposure really applied, as far as the bench can tell."""

    drive_dbm: float
    reading_dbm: float | None = None
    """The meter's, with the coupler's loss added and the modulation's power still in it."""
    forward_dbm: float | None = None
    """Of the carrier alone. None where the level was not measured."""
    on_target: bool = True
    lost_db: float = 0.0
    """How much less RF a perfect amplifier would have needed to disturb the EUT as much."""


class Drive:
    """Turns a level in the limit's unit into the generator's drive, and applies it."""

    def __init__(self, programme: Programme, bench: Bench) -> None:
        self._programme = programme
        self._bench = bench
        self.drive_dbm = 0.0

    @property
    def max_drive_dbm(self) -> float:
        """The plan's ceiling, or a generator's own limit if that is lower."""
        return min(self._programme.plan.generator.max_level_dbm, self._bench.rf.limit_dbm)

    def knows_gain(self, case: Case) -> bool:
        """Whether `highest` and `lowest` can answer without switching RF on."""
        return True

    def highest(self, case: Case) -> float:
        """The highest level that the generator may give, in the limit's unit."""
        return self._programme.from_dbm(case, self.max_drive_dbm)

    def lowest(self, case: Case) -> float:
        """The lowest level that the generator can give, in the limit's unit."""
        return self._programme.from_dbm(case, MIN_GENERATOR_DBM)

    def switch_on(self, case: Case, level: float) -> None:
        """Apply this level, inside a scope of RF."""
        self._bench.operator.notify(RfChanged("on", case.frequency_hz, level))
        self._apply(case, level)

    def _apply(self, case: Case, level: float) -> None:
        self.drive_dbm = self._programme.to_dbm(case, level)
        self._bench.rf.apply(case.frequency_hz, self.drive_dbm, case.signal)

    def check_before_dwell(self) -> Applied | None:
        """With RF just on, return what was measured if that is too much to leave on."""
        return None

    def confirm(self) -> Applied:
        """Check that RF is still as it was set, as a dwell ends. Returns what was applied."""
        self._bench.rf.confirm_on()
        return Applied(self.drive_dbm)

    def setting_dbm(self, case: Case, level: float) -> float:
        """The generator's drive for this level, for trials that must switch RF on in one step."""
        return self._programme.to_dbm(case, level)
