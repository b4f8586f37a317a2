"""The tables and keys of a test plan, the TOML file that the engineer writes.

These models check what needs no other file. `programme.py` checks the plan against its limit and
its coupling. docs/plans.md describes each key for the user.
"""

from functools import cache
from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, create_model, model_validator

from analyser.core.errors import InputError
from analyser.core.messages import Label, Message
from analyser.core.names import as_name
from analyser.plan.instrument_tables import (
    AmplifierSettings,
    GeneratorSettings,
    InstrumentSettings,
    PowerMeterSettings,
    SourceSettings,
    SwitchSettings,
    TurntableSettings,
    WantedSignalSettings,
)
from analyser.plan.keys import (
    MANUAL,
    SIMULATOR,
    AmplifiedDbm,
    Face,
    Keyword,
    Megahertz,
    MonitorSettings,
    Number,
    Ohms,
    OneOrMore,
    Polarisation,
    Seconds,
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
_MADE_UP = "(made up)"
"""Follows the example of a coupling in a new plan."""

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
    level: Text | None = None
    """Such as "10 V/m": one level in place of those that GB/T 9254.2 has."""
    port: FreeText = ""
    """Where the disturbance goes in."""
    mode: FreeText = ""
    """The EUT's operating mode."""
    face: Face | None = None
    """The side of the EUT that faces the antenna. These three name a row of the list of tests."""
    polarisation: Polarisation | None = None
    """Of the field. The coupling must have been measured with the same."""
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
    dwell_s: Annotated[Seconds, Field(ge=0.1, le=600)] = USUAL_DWELL_S
    settle_s: Annotated[Seconds, Field(ge=0, le=60)] = 0.1
    recovery_s: Annotated[Seconds, Field(ge=1, le=3600)] = 10.0
    """The longest wait for the EUT to recover from a failure."""
    rf_off_between_steps: bool = False
    before: Text | None = None
    """The name of an earlier run, beside this one's file, for the report to compare it with."""
    pickup: Text | None = None
    """The file of a pick-up run, which shows where the bench itself responds to RF."""
    # The last three are for a digital EUT: see docs/digital.md.
    rule: Annotated[RuleName | None, Keyword] = None
    overtest_db: Annotated[Number, Field(ge=0, le=20)] = 0.0
    relock_s: Annotated[Seconds, Field(ge=0.2, le=60)] = 2.0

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


def _normalise_voltage_name(value: Any) -> Any:
    """Let "e.m.f." stand for "emf"."""
    return as_name(value).replace(".", "") if isinstance(value, str) else value


class CouplingSettings(Table):
    """The [coupling] table: the level at the EUT that a given power makes."""

    level_at_0_dbm: Annotated[Number, Field(ge=0, le=250)] | None = None
    """One level for every frequency, in place of `table`."""
    made_up: bool = False
    """That level is a new plan's example, which only the simulator may use."""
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

    @model_validator(mode="before")
    @classmethod
    def _take_mark_off_level(cls, given: Any) -> Any:
        """Read a level such as "140 (made up)". Typing another in its place removes the mark."""
        level = given.get("level_at_0_dbm") if isinstance(given, dict) else None
        if isinstance(level, str) and level.endswith(_MADE_UP):
            return given | {"level_at_0_dbm": level.removesuffix(_MADE_UP), "made_up": True}
        return given

    @model_validator(mode="after")
    def _check_level_or_table(self) -> Self:
        if (self.level_at_0_dbm is None) == (self.table is None):
            raise ValueError(Message("coupling.level-or-table"))
        if self.table is None and (self.for_level or self.at_dbm is not None):
            raise ValueError(Message("coupling.keys-need-table"))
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
    second_generator: SourceSettings | None = None
    wanted: WantedSignalSettings | None = None
    coupling: CouplingSettings
    power_meter: PowerMeterSettings | None = None
    amplifier: AmplifierSettings | None = None
    switch: SwitchSettings | None = None
    turntable: TurntableSettings | None = None
    simulator: SimulatorSettings | None = None
    laboratory: Laboratory | None = None
    customer: Customer | None = None
    report: ReportDetails | None = None

    @model_validator(mode="after")
    def _check_bench(self) -> Self:
        """Refuse a plan with no monitor, one address used twice, or a partly simulated bench."""
        if not self.monitors:
            raise ValueError(Message("plan.no-monitor"))
        addresses = [instrument.resource for instrument in self.instruments.values()]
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
    def instruments(self) -> dict[str, InstrumentSettings]:
        """The table of each instrument that the plan gives an address for, by its name."""
        return {
            name: table
            for name, table in self
            if isinstance(table, InstrumentSettings) and table.resource
        }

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
