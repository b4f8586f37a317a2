"""The tables and keys of a test plan, the TOML file that the engineer writes.

These models check what needs no other file. `programme.py` checks the plan against its limit and
its coupling. docs/plans.md describes each key for the user.
"""

import re
from functools import cache
from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, create_model, field_validator, model_validator

from analyser.core.errors import InputError
from analyser.core.messages import Label, Message
from analyser.core.names import as_name
from analyser.instruments.dialects import (
    COMMAND_NAMES,
    DIALECTS,
    ESSENTIAL_COMMANDS,
    SWITCH_COMMANDS,
    Command,
)
from analyser.instruments.power_meter import METER_DIALECTS
from analyser.plan.keys import (
    MANUAL,
    SIMULATOR,
    Address,
    AmplifiedDbm,
    GeneratorDbm,
    Keyword,
    Megahertz,
    MonitorSettings,
    Number,
    Ohms,
    OneOrMore,
    Text,
    one_of,
)
from analyser.plan.particulars import Customer, FreeText, Identity, Laboratory, ReportDetails
from analyser.standard.coverage import USUAL_DWELL_S
from analyser.standard.criteria import EUT_KINDS
from analyser.standard.errored import ESR5_S, RuleName
from analyser.tables.text import file_description
from analyser.tables.toml_file import Table, read_toml, validate

_VERSION = 1
"""The version of a plan's format. Any other is refused with `plan.later-version`."""
USUAL_ANTENNA_OHMS = 75.0
"""The antenna input's impedance if the plan gives none. Clause 4.2 gives its levels for this."""
_SCPI_HEADER = r":?[A-Za-z][A-Za-z0-9]*(:[A-Za-z0-9]+)*"
_ONE_COMMAND = "[ -:<-~]{1,100}"
"""Printable ASCII with no semicolon, which would begin a second command."""
_SWITCH_EXAMPLE = '{ on = "RFLV:ON", off = "RFLV:OFF", query = "RFLV?" }'
_VALUE_EXAMPLE = '{ set = "RFLV:VALUE {}DBM", query = "RFLV?" }'

_OptionalFrequencies = Annotated[Annotated[list[Megahertz], Field(min_length=1)] | None, OneOrMore]
_OptionalNames = Annotated[Annotated[list[Text], Field(min_length=1)] | None, OneOrMore]


class Device(Identity):
    """The [device] table: the EUT, and how it is tuned."""

    name: Text
    kind: Annotated[str, Keyword, one_of(*EUT_KINDS)]
    tuned_mhz: _OptionalFrequencies = None
    channels: _OptionalNames = None
    """TV channels by name, in place of `tuned_mhz`."""
    oscillator: Annotated[Literal["above", "below"], Keyword] = "above"
    """The side of the tuned frequency on which the local oscillator lies."""
    stereo: bool = False
    antenna_ohms: Ohms = USUAL_ANTENNA_OHMS


class TestSettings(Table):
    """The [test] table: the limit, the frequencies, the timing and the search."""

    limit: Text
    """A built-in limit's name, or a file."""
    port: FreeText = ""
    """Where the disturbance goes in. Only the report uses it."""
    frequencies_mhz: _OptionalFrequencies = None
    """A list, in place of a sweep."""
    start_mhz: Megahertz | None = None
    stop_mhz: Megahertz | None = None
    step_percent: Annotated[Number, Field(ge=0.001, le=1000)] | None = None
    sensitive_mhz: Annotated[list[Megahertz], OneOrMore] = Field(default_factory=list)
    """Further frequencies to add."""
    signals: _OptionalNames = None
    """The disturbing signals, for Tables 10 and 14."""
    search: Annotated[Literal["on-failure", "always", "never"], Keyword] = "on-failure"
    """When to search for the immunity level."""
    max_over_limit_db: Annotated[Number, Field(ge=0, le=100)] | None = None
    """How far over the limit the EUT may be driven."""
    refine_dips: Annotated[int, Field(ge=0, le=100)] = 0
    """How many of the worst minima of immunity to close in on."""
    dwell_s: Annotated[Number, Field(ge=0.1, le=600)] = USUAL_DWELL_S
    settle_s: Annotated[Number, Field(ge=0, le=60)] = 0.1
    recovery_s: Annotated[Number, Field(ge=1, le=3600)] = 10.0
    """The longest wait for the EUT to recover from a failure."""
    rf_off_between_steps: bool = False
    pickup: Text | None = None
    """The file of a pick-up run, which shows where the bench itself responds to RF."""
    # The last three are for a digital EUT: see docs/digital.md.
    rule: Annotated[RuleName | None, Keyword] = None
    overtest_db: Annotated[Number, Field(ge=0, le=20)] = 0.0
    relock_s: Annotated[Number, Field(ge=0.2, le=60)] = 2.0

    @model_validator(mode="before")
    @classmethod
    def _default_to_esr5_dwell(cls, given: Any) -> Any:
        if isinstance(given, dict) and as_name(str(given.get("rule"))) == "esr5":
            return {"dwell_s": ESR5_S} | given
        return given

    @model_validator(mode="after")
    def _check_keys_agree(self) -> Self:
        """Refuse keys of [test] that contradict each other, or that lack a key which they need."""
        if self.frequencies_mhz and any((self.start_mhz, self.stop_mhz, self.step_percent)):
            raise ValueError(Message("plan.list-or-range"))
        if self.start_mhz and self.stop_mhz and self.start_mhz > self.stop_mhz:
            raise ValueError(Message("plan.range-reversed"))
        if self.rule == "esr5" and self.dwell_s < ESR5_S:
            raise ValueError(Message("plan.dwell-too-short-for-esr5", least_s=ESR5_S))
        if self.overtest_db and not self.rule:
            raise ValueError(Message("plan.overtest-needs-rule"))
        if self.max_over_limit_db is not None and self.overtest_db > self.max_over_limit_db:
            raise ValueError(Message("plan.overtest-over-most"))
        return self


class InstrumentSettings(Table):
    """The keys that every generator's table has: its address, and the commands that it takes."""

    resource: Address
    dialect: Annotated[str, Keyword, one_of(*DIALECTS)] | None = None
    commands: dict[Annotated[str, one_of(*COMMAND_NAMES)], str | dict[str, str]] = Field(
        default_factory=dict
    )
    """Replacements for the dialect's commands: each a SCPI header, or a table of whole commands."""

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

    @property
    def custom_commands(self) -> dict[str, str | Command]:
        """The plan's `commands`, in the form that a generator's driver takes."""
        return {
            name: command if isinstance(command, str) else Command(**command)
            for name, command in self.commands.items()
        }


def _check_header(name: str, header: str) -> None:
    """Refuse what is not a SCPI header. An empty one turns off a command that is not essential."""
    if not header and name not in ESSENTIAL_COMMANDS:
        return
    if not re.fullmatch(_SCPI_HEADER, header):
        raise ValueError(Message("plan.bad-header", name=name, header=header))


def _check_whole_commands(name: str, parts: dict[str, str]) -> None:
    """Refuse a table of whole commands that is incomplete, or that could send anything more."""
    if name in SWITCH_COMMANDS:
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


class GeneratorSettings(InstrumentSettings):
    """The [generator] table: the source of the disturbance."""

    max_level_dbm: GeneratorDbm
    """The ceiling, which is never exceeded."""


class WantedSignalSettings(InstrumentSettings):
    """The [wanted] table: the source of the signal to which the EUT is tuned."""

    resource: Address = MANUAL
    level_dbm: GeneratorDbm | None = None
    deviation_khz: Annotated[Number, Field(ge=1, le=100)] | None = None

    @model_validator(mode="after")
    def _check_level_given(self) -> Self:
        if self.level_dbm is None and self.resource not in (MANUAL, SIMULATOR):
            raise ValueError(Message("plan.wanted-needs-level"))
        return self


def _normalise_voltage_name(value: Any) -> Any:
    """Let "e.m.f." stand for "emf"."""
    return as_name(value).replace(".", "") if isinstance(value, str) else value


class CouplingSettings(Table):
    """The [coupling] table: the level at the EUT that a given power makes."""

    level_at_0_dbm: Annotated[Number, Field(ge=0, le=250)] | None = None
    """One level for every frequency, in place of `table`."""
    table: Text | None = None
    for_level: Text | None = None
    """The level at the EUT, for a table that gives only the power that made it."""
    at_dbm: AmplifiedDbm | None = None
    """The power, for a table that gives only the level that it made."""
    power: Annotated[Literal["forward", "generator"] | None, Keyword] = None
    """Where the power was measured: after the amplifier, or before it."""
    amplifier_gain_db: Annotated[Number, Field(ge=-60, le=80)] | None = None
    reads: Annotated[
        Literal["emf", "terminal"] | None, BeforeValidator(_normalise_voltage_name)
    ] = None
    """Which voltage was measured."""
    ohms: Ohms | None = None
    """The impedance in which it was measured."""

    @model_validator(mode="after")
    def _check_level_or_table(self) -> Self:
        if (self.level_at_0_dbm is None) == (self.table is None):
            raise ValueError(Message("coupling.level-or-table"))
        if self.table is None and (self.for_level or self.at_dbm is not None):
            raise ValueError(Message("coupling.keys-need-table"))
        return self


class PowerMeterSettings(Table):
    """The [power_meter] table: the meter of forward power, and its directional coupler."""

    resource: Address
    dialect: Annotated[str, Keyword, one_of(*METER_DIALECTS)] | None = None
    offset_db: Annotated[Number, Field(ge=0, le=120)] | None = None
    """The coupler's loss at every frequency."""
    table: Text | None = None
    """A file of the coupler's loss against frequency. It adds to `offset_db`."""
    max_forward_dbm: AmplifiedDbm | None = None
    settle_s: Annotated[Number, Field(ge=0, le=10)] = 0.05

    @model_validator(mode="after")
    def _check_address_and_loss(self) -> Self:
        if self.resource == MANUAL:
            raise ValueError(Message("meter.not-manual"))
        if self.offset_db is None and self.table is None and self.resource != SIMULATOR:
            raise ValueError(Message("meter.needs-loss"))
        return self


class SimulatorSettings(Table):
    """The [simulator] table: which simulated EUT is tested."""

    set: Annotated[Literal["typical", "good", "bad"], Keyword] = "typical"
    digital: bool = False


class Plan(Table):
    """The tables that every plan has. `plan_model` adds one for each kind of monitor."""

    version: int = _VERSION
    device: Device
    test: TestSettings
    generator: GeneratorSettings
    second_generator: InstrumentSettings | None = None
    wanted: WantedSignalSettings | None = None
    coupling: CouplingSettings
    power_meter: PowerMeterSettings | None = None
    simulator: SimulatorSettings | None = None
    laboratory: Laboratory | None = None
    customer: Customer | None = None
    report: ReportDetails | None = None

    @model_validator(mode="after")
    def _check_bench(self) -> Self:
        """Refuse a plan with no monitor, one address used twice, or a partly simulated bench."""
        if not self.monitors:
            raise ValueError(Message("plan.no-monitor"))
        instruments = (self.generator, self.second_generator, self.wanted, self.power_meter)
        addresses = [instrument.resource for instrument in instruments if instrument]
        real_addresses = [each.upper() for each in addresses if each not in (MANUAL, SIMULATOR)]
        if len(set(real_addresses)) < len(real_addresses):
            raise ValueError(Message("plan.same-resource"))
        inputs = [monitor.source for monitor in self.monitors.values()]
        if not self.simulated and SIMULATOR in (*inputs, *addresses):
            raise ValueError(Message("plan.half-simulated"))
        return self

    @property
    def monitors(self) -> dict[str, MonitorSettings]:
        """The table of each monitor that the plan uses, by its name."""
        return {name: table for name, table in self if isinstance(table, MonitorSettings)}

    @property
    def simulated(self) -> bool:
        """Whether the disturbance comes from the simulator."""
        return self.generator.resource == SIMULATOR


@cache
def plan_model(tables: tuple[tuple[str, type[MonitorSettings]], ...]) -> type[Plan]:
    """Return a subclass of `Plan` with an optional table for each (name, model) of a monitor."""
    fields: dict[str, Any] = {name: (table | None, None) for name, table in tables}
    return create_model("Plan", __base__=Plan, **fields)


def load_plan(path: Path, model: type[Plan], **tables: Any) -> Plan:
    """Read a plan's file, and check it against `model`. `tables` replace those of the file."""
    content = read_toml(path, Label("plan")) | tables
    if content.get("version", _VERSION) != _VERSION:
        raise InputError.of(
            "plan.later-version", path=path, version=repr(content["version"]), known=_VERSION
        )
    return validate(model, content, file_description(Label("plan"), path))
