"""What a plan says of one instrument: its address, its driver, and its settings."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from analyser.core.errors import InputError
from analyser.instruments.driver import OPERATE, Driver, Kind
from analyser.instruments.driver_files import PlanCommands


@dataclass(frozen=True, slots=True)
class Connection:
    """All that is needed to open an instrument."""

    kind: Kind
    resource: str
    """Its VISA address."""
    driver: Driver | None = None
    """With None, the driver follows from the instrument's identity."""
    commands: PlanCommands = field(default_factory=dict)
    """A generator's commands that replace the driver's."""


class Band(NamedTuple):
    """An accessory's settings from one frequency up to the next band's."""

    from_hz: float
    values: Mapping[str, str | float]
    """A value for some of the driver's settings, by name."""


def check_names(driver: Driver, bands: Sequence[Band]) -> None:
    """Refuse a value for a setting that the driver lacks, or that is not the plan's to make."""
    known_names = [name for name in driver.settings if name != OPERATE]
    for name in (name for band in bands for name in band.values):
        if name not in known_names:
            choices = ", ".join(known_names) or "-"
            raise InputError.of(
                "accessory.unknown-setting", name=name, driver=driver.name, choices=choices
            )
