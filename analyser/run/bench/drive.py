"""Applies a level where nothing measures it: the coupling gives the generator's setting."""

from dataclasses import dataclass

from analyser.core.errors import Retryable
from analyser.core.events import RfChanged
from analyser.plan.programme import LOWEST_DBM, Programme
from analyser.run.bench.bench import Bench
from analyser.standard.internal import Case


class Unlevelled(Retryable):
    """This level cannot be applied at this frequency. Others may be."""


@dataclass(frozen=True, slots=True)
class Applied:
    drive_dbm: float
    reading_dbm: float | None = None
    """The meter's, with the coupler's loss added and the modulation's power still in it."""
    forward_dbm: float | None = None
    """Of the carrier alone. None where the level was not measured."""
    on_target: bool = True
    lost_db: float = 0.0
    """How much less RF a perfect amplifier would have needed to disturb the set as much."""


class Drive:
    def __init__(self, programme: Programme, bench: Bench) -> None:
        self._programme, self._bench = programme, bench
        self.drive_dbm = 0.0

    @property
    def _most_dbm(self) -> float:
        return min(self._programme.plan.generator.max_level_dbm, self._bench.rf.limit_dbm)

    def knows_gain(self, case: Case) -> bool:
        """Otherwise `highest` and `lowest` have to switch RF on."""
        return True

    def highest(self, case: Case) -> float:
        """In the limit's unit."""
        return self._programme.from_dbm(case, self._most_dbm)

    def lowest(self, case: Case) -> float:
        return self._programme.from_dbm(case, LOWEST_DBM)

    def switch_on(self, case: Case, level: float) -> None:
        """Apply this level, inside a scope of RF."""
        self._bench.operator.notify(RfChanged("on", case.frequency_hz, level))
        self._apply(case, level)

    def _apply(self, case: Case, level: float) -> None:
        self.drive_dbm = self._programme.to_dbm(case, level)
        self._bench.rf.apply(case.frequency_hz, self.drive_dbm, case.signal)

    def check_before_dwell(self) -> Applied | None:
        """With RF just on: what was measured, if that is too much to be left on for a dwell."""
        return None

    def confirm(self) -> Applied:
        """At the end of a dwell, with RF still on."""
        self._bench.rf.confirm_on()
        return Applied(self.drive_dbm)

    def setting_dbm(self, case: Case, level: float) -> float:
        """For trials that must switch RF on in one step."""
        return self._programme.to_dbm(case, level)
