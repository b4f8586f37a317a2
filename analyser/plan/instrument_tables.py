"""The tables of a plan that name instruments, and the connections that they make."""

import re
from pathlib import Path
from typing import Annotated, Any, ClassVar, Self

from pydantic import BeforeValidator, Field, field_validator, model_validator

from analyser.core.messages import Message
from analyser.instruments.connection import Band, Connection
from analyser.instruments.driver import GENERATOR_SETTINGS, Command, Kind, as_value_text
from analyser.instruments.driver_files import find_driver, shipped_names
from analyser.plan.keys import (
    MANUAL,
    SIMULATOR,
    AmplifiedDbm,
    GeneratorDbm,
    Keyword,
    Megahertz,
    Number,
    Seconds,
    Text,
    VisaAddress,
    one_of,
)
from analyser.tables.toml_file import Table

TITLES = {
    "generator": "Generator",
    "second_generator": "Second generator",
    "wanted": "Wanted signal",
    "power_meter": "Power meter",
    "amplifier": "Amplifier",
    "switch": "RF switch",
    "turntable": "Turntable",
}
"""What the page and a report call the instrument of each table."""

_COMMAND_NAMES = (*(name for name in GENERATOR_SETTINGS if "_mode" not in name), "level_unit")
"""All that a plan's `commands` can replace."""
_SWITCH_COMMANDS = ("output", "am_state", "fm_state", "modulation_master")
"""The commands that take ON or OFF."""
_ESSENTIAL_COMMANDS = (
    "frequency",
    "level",
    "output",
    "am_depth",
    "am_state",
    "fm_deviation",
    "fm_state",
)
"""The commands that a plan may not leave empty."""
_SCPI_HEADER = r":?[A-Za-z][A-Za-z0-9]*(:[A-Za-z0-9]+)*"
_ONE_COMMAND = "[ -:<-~]{1,100}"
"""Printable ASCII with no semicolon, which would begin a second command."""
_SWITCH_EXAMPLE = '{ on = "RFLV:ON", off = "RFLV:OFF", query = "RFLV?" }'
_VALUE_EXAMPLE = '{ set = "RFLV:VALUE {}DBM", query = "RFLV?" }'

_Values = dict[str, Annotated[Command, BeforeValidator(as_value_text), Field(pattern="^[^;]+$")]]
"""A value for some of a driver's settings. A semicolon would begin a second command."""


class InstrumentSettings(Table):
    """The keys that every instrument's table has."""

    kind: ClassVar[Kind]
    resource: VisaAddress
    driver: Text | None = None
    """A shipped driver's name, or a file. Without it, the instrument's identity decides."""

    @model_validator(mode="after")
    def _check_one_driver(self) -> Self:
        if self.driver and getattr(self, "dialect", None):
            raise ValueError(Message("plan.driver-or-dialect"))
        return self

    @property
    def is_remote(self) -> bool:
        """Whether it is a real instrument under remote control."""
        return self.resource not in ("", MANUAL, SIMULATOR)

    def connection(self, folder: Path) -> Connection:
        """Read any driver that is named. A file is looked for in `folder`."""
        name = self.driver or getattr(self, "dialect", None)
        driver = find_driver(name, self.kind, folder) if name else None
        return Connection(self.kind, self.resource, driver, getattr(self, "commands", {}))


class SourceSettings(InstrumentSettings):
    """The keys that every generator's table has."""

    kind = "generator"
    dialect: Annotated[str, Keyword, one_of(*shipped_names("generator"))] | None = None
    """The older key for a shipped driver."""
    commands: dict[Annotated[str, one_of(*_COMMAND_NAMES)], str | dict[str, str]] = Field(
        default_factory=dict
    )
    """Replacements for the driver's commands: each a SCPI header, or a table of whole commands."""

    @field_validator("commands")
    @classmethod
    def _check_commands(cls, commands: dict[str, Any]) -> dict[str, Any]:
        """Let each command make only its one setting, and drop a header's leading colon."""
        checked: dict[str, Any] = {}
        for name, command in commands.items():
            if isinstance(command, dict):
                _check_whole_commands(name, command)
                checked[name] = command
            else:
                _check_header(name, command)
                checked[name] = command.lstrip(":")
        return checked


def _check_header(name: str, header: str) -> None:
    """Refuse what is not a SCPI header. An empty one turns off a command that is not essential."""
    if not header and name not in _ESSENTIAL_COMMANDS:
        return
    if not re.fullmatch(_SCPI_HEADER, header):
        raise ValueError(Message("plan.bad-header", name=name, header=header))


def _check_whole_commands(name: str, parts: dict[str, str]) -> None:
    """Refuse a table of whole commands that is incomplete, or that could send anything more."""
    if name in _SWITCH_COMMANDS:
        is_complete = parts.keys() == {"on", "off", "query"}
        example = _SWITCH_EXAMPLE
    else:
        is_complete = parts.keys() == {"set", "query"} and "{}" in parts["set"]
        example = _VALUE_EXAMPLE
    are_single = all(re.fullmatch(_ONE_COMMAND, part) for part in parts.values())
    are_distinct = len(set(parts.values())) == len(parts)
    is_command = name != "level_unit"  # that is only the suffix of a level
    if not (is_command and is_complete and are_single and are_distinct):
        raise ValueError(Message("plan.bad-command", name=name, example=example))


class GeneratorSettings(SourceSettings):
    """The [generator] table: the source of the disturbance."""

    max_level_dbm: GeneratorDbm
    """The ceiling, which is never exceeded."""


class WantedSignalSettings(SourceSettings):
    """The [wanted] table: the source of the signal to which the EUT is tuned."""

    resource: VisaAddress = MANUAL
    level_dbm: GeneratorDbm | None = None
    deviation_khz: Annotated[Number, Field(ge=1, le=100)] | None = None

    @model_validator(mode="after")
    def _check_level_given(self) -> Self:
        if self.level_dbm is None and self.resource not in (MANUAL, SIMULATOR):
            raise ValueError(Message("plan.wanted-needs-level"))
        return self


class PowerMeterSettings(InstrumentSettings):
    """The [power_meter] table: the meter of forward power, and its directional coupler."""

    kind = "power-meter"
    dialect: Annotated[str, Keyword, one_of(*shipped_names("power-meter"))] | None = None
    offset_db: Annotated[Number, Field(ge=0, le=120)] | None = None
    """The coupler's loss at every frequency."""
    table: Text | None = None
    """A file of the coupler's loss against frequency. It adds to `offset_db`."""
    column: Text | None = None
    """Which column or S-parameter of that table is the loss, where the table leaves it open."""
    max_forward_dbm: AmplifiedDbm | None = None
    settle_s: Annotated[Seconds, Field(ge=0, le=10)] = 0.05

    @model_validator(mode="after")
    def _check_address_and_loss(self) -> Self:
        if self.resource == MANUAL:
            raise ValueError(Message("meter.not-manual"))
        if self.offset_db is None and self.table is None and self.resource != SIMULATOR:
            raise ValueError(Message("meter.needs-loss"))
        if self.column and not self.table:
            raise ValueError(Message("meter.column-needs-table"))
        return self


class BandSettings(Table):
    """The settings of an amplifier or a switch from one frequency up."""

    from_mhz: Megahertz
    set: _Values


class AccessorySettings(InstrumentSettings):
    """The table of an instrument that is only set and checked."""

    @model_validator(mode="after")
    def _check_not_manual(self) -> Self:
        if self.resource == MANUAL:
            raise ValueError(Message("accessory.not-manual"))
        return self

    @property
    def all_bands(self) -> list[Band]:
        """Its settings for every frequency, in rising order from 0 Hz."""
        raise NotImplementedError


class SwitchSettings(AccessorySettings):
    """The [switch] table: an RF switch in the disturbance's path."""

    kind: ClassVar[Kind] = "switch"
    set: _Values = Field(default_factory=dict)
    """The settings below the first of `bands`, or else everywhere."""
    bands: list[BandSettings] = Field(default_factory=list)
    """Each changes some of the settings before it."""

    @model_validator(mode="after")
    def _check_bands(self) -> Self:
        """Refuse a setting that some band leaves open, as it would depend on the band before."""
        if (self.set or self.bands or self.driver) and not self.resource:
            raise ValueError(Message("accessory.needs-resource"))
        if len({band.from_mhz for band in self.bands}) < len(self.bands):
            raise ValueError(Message("accessory.band-twice"))
        for name in (name for band in self.bands for name in band.set):
            if name not in self.set:
                raise ValueError(Message("accessory.needs-first-value", name=name))
        return self

    @property
    def all_bands(self) -> list[Band]:
        """Its settings for every frequency, in rising order from 0 Hz."""
        bands = [Band(0, self.set)]
        for band in sorted(self.bands, key=lambda band: band.from_mhz):
            bands.append(Band(round(1e6 * band.from_mhz), {**bands[-1].values, **band.set}))
        return bands


class AmplifierSettings(SwitchSettings):
    """The [amplifier] table. Without an address, the operator works the amplifier."""

    kind = "amplifier"
    resource: VisaAddress = ""
    max_gain_db: Annotated[Number, Field(ge=-60, le=100)] | None = None
    """Its greatest gain at any frequency. It bounds the drive until the meter is trusted."""


class TurntableSettings(AccessorySettings):
    """The [turntable] table."""

    kind = "turntable"
    angle_deg: Annotated[Number, Field(ge=-360, le=720)]

    @property
    def all_bands(self) -> list[Band]:
        """One angle, for every frequency."""
        return [Band(0, {"angle": self.angle_deg})]
