"""The test plan: a TOML file that the engineer writes. This checks each key on its own."""

import re
from functools import cache
from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import (
    BeforeValidator,
    Field,
    create_model,
    field_validator,
    model_validator,
)

from analyser.core.errors import InputError
from analyser.core.messages import Label, Message
from analyser.core.names import as_name
from analyser.instruments.dialects import COMMANDS, DIALECTS, ESSENTIAL, SWITCHES, Command
from analyser.instruments.power_meter import METER_DIALECTS
from analyser.plan.keys import (
    MANUAL,
    SIMULATOR,
    Address,
    Dbm,
    Listed,
    Megahertz,
    MonitorSettings,
    Number,
    Ohms,
    Power,
    Text,
    Word,
    one_of,
)
from analyser.plan.particulars import Customer, Identity, Issue, Laboratory, Words
from analyser.standard.coverage import USUAL_DWELL_S
from analyser.standard.criteria import KINDS
from analyser.standard.errored import ESR5_S, RuleName
from analyser.tables.text import named
from analyser.tables.toml_file import Table, read_toml, validate

_VERSION = 1
_HEADER = r":?[A-Za-z][A-Za-z0-9]*(:[A-Za-z0-9]+)*"
_WHOLE_SWITCH = '{ on = "RFLV:ON", off = "RFLV:OFF", query = "RFLV?" }'
_WHOLE_VALUE = '{ set = "RFLV:VALUE {}DBM", query = "RFLV?" }'


class Device(Identity):
    name: Text
    kind: Annotated[str, Word, one_of(*KINDS)]
    tuned_mhz: Annotated[Annotated[list[Megahertz], Field(min_length=1)] | None, Listed] = None
    channels: Annotated[Annotated[list[Text], Field(min_length=1)] | None, Listed] = None
    oscillator: Annotated[Literal["above", "below"], Word] = "above"
    stereo: bool = False
    antenna_ohms: Ohms = 75.0


class TestSettings(Table):
    limit: Text
    port: Words = ""
    frequencies_mhz: Annotated[Annotated[list[Megahertz], Field(min_length=1)] | None, Listed] = (
        None
    )
    start_mhz: Megahertz | None = None
    stop_mhz: Megahertz | None = None
    step_percent: Annotated[Number, Field(ge=0.001, le=1000)] | None = None
    sensitive_mhz: Annotated[list[Megahertz], Listed] = Field(default_factory=list)
    signals: Annotated[Annotated[list[Text], Field(min_length=1)] | None, Listed] = None
    search: Annotated[Literal["on-failure", "always", "never"], Word] = "on-failure"
    max_over_limit_db: Annotated[Number, Field(ge=0, le=100)] | None = None
    refine_dips: Annotated[int, Field(ge=0, le=100)] = 0
    dwell_s: Annotated[Number, Field(ge=0.1, le=600)] = USUAL_DWELL_S
    settle_s: Annotated[Number, Field(ge=0, le=60)] = 0.1
    recovery_s: Annotated[Number, Field(ge=1, le=3600)] = 10.0
    rf_off_between_steps: bool = False
    pickup: Text | None = None
    rule: Annotated[RuleName | None, Word] = None
    overtest_db: Annotated[Number, Field(ge=0, le=20)] = 0.0
    relock_s: Annotated[Number, Field(ge=0.2, le=60)] = 2.0

    @model_validator(mode="before")
    @classmethod
    def _long_dwell(cls, given: Any) -> Any:
        esr5 = isinstance(given, dict) and as_name(str(given.get("rule"))) == "esr5"
        return {"dwell_s": ESR5_S} | given if esr5 else given

    @model_validator(mode="after")
    def _one_way(self) -> Self:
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


class Instrument(Table):
    resource: Address
    dialect: Annotated[str, Word, one_of(*DIALECTS)] | None = None
    commands: dict[Annotated[str, one_of(*COMMANDS)], str | dict[str, str]] = Field(
        default_factory=dict
    )

    @field_validator("commands")
    @classmethod
    def _one_setting_each(cls, commands: dict[str, Any]) -> dict[str, Any]:
        for name, given in commands.items():
            if isinstance(given, dict):
                _check_whole(name, given)
            elif not re.fullmatch(_HEADER, given) and (given or name in ESSENTIAL):
                raise ValueError(Message("plan.bad-header", name=name, header=given))
        return {
            name: each.lstrip(":") if isinstance(each, str) else each
            for name, each in commands.items()
        }

    @property
    def own_commands(self) -> dict[str, str | Command]:
        return {n: c if isinstance(c, str) else Command(**c) for n, c in self.commands.items()}


def _check_whole(name: str, parts: dict[str, str]) -> None:
    """Each part is one command in plain ASCII, so that it can send nothing beside its setting."""
    switch = name in SWITCHES
    if (
        parts.keys() != ({"on", "off", "query"} if switch else {"set", "query"})
        or name == "level_unit"
        or not all(re.fullmatch("[ -:<-~]{1,100}", part) for part in parts.values())
        or len(set(parts.values())) < len(parts)
        or not (switch or "{}" in parts["set"])
    ):
        example = _WHOLE_SWITCH if switch else _WHOLE_VALUE
        raise ValueError(Message("plan.bad-command", name=name, example=example))


class GeneratorSettings(Instrument):
    max_level_dbm: Dbm


class Wanted(Instrument):
    resource: Address = MANUAL
    level_dbm: Dbm | None = None
    deviation_khz: Annotated[Number, Field(ge=1, le=100)] | None = None

    @model_validator(mode="after")
    def _has_level(self) -> Self:
        if self.level_dbm is None and self.resource not in (MANUAL, SIMULATOR):
            raise ValueError(Message("plan.wanted-needs-level"))
        return self


class CouplingSettings(Table):
    level_at_0_dbm: Annotated[Number, Field(ge=0, le=250)] | None = None
    table: Text | None = None
    for_level: Text | None = None
    at_dbm: Power | None = None
    power: Annotated[Literal["forward", "generator"] | None, Word] = None
    amplifier_gain_db: Annotated[Number, Field(ge=-60, le=80)] | None = None
    reads: Annotated[
        Literal["emf", "terminal"] | None,
        BeforeValidator(lambda v: as_name(v).replace(".", "") if isinstance(v, str) else v),
    ] = None
    ohms: Ohms | None = None

    @model_validator(mode="after")
    def _one_way(self) -> Self:
        if (self.level_at_0_dbm is None) == (self.table is None):
            raise ValueError(Message("coupling.level-or-table"))
        if self.table is None and (self.for_level or self.at_dbm is not None):
            raise ValueError(Message("coupling.keys-need-table"))
        return self


class PowerMeterSettings(Table):
    resource: Address
    dialect: Annotated[str, Word, one_of(*METER_DIALECTS)] | None = None
    offset_db: Annotated[Number, Field(ge=0, le=120)] | None = None
    table: Text | None = None
    max_forward_dbm: Power | None = None
    settle_s: Annotated[Number, Field(ge=0, le=10)] = 0.05

    @model_validator(mode="after")
    def _has_loss(self) -> Self:
        if self.resource == MANUAL:
            raise ValueError(Message("meter.not-manual"))
        if self.offset_db is None and self.table is None and self.resource != SIMULATOR:
            raise ValueError(Message("meter.needs-loss"))
        return self


class Simulation(Table):
    set: Annotated[Literal["typical", "good", "bad"], Word] = "typical"
    digital: bool = False


class Plan(Table):
    """The tables that every plan has. `plan_model` adds one for each kind of monitor."""

    version: int = _VERSION
    device: Device
    test: TestSettings
    generator: GeneratorSettings
    second_generator: Instrument | None = None
    wanted: Wanted | None = None
    coupling: CouplingSettings
    power_meter: PowerMeterSettings | None = None
    simulator: Simulation | None = None
    laboratory: Laboratory | None = None
    customer: Customer | None = None
    report: Issue | None = None

    @model_validator(mode="after")
    def _can_run(self) -> Self:
        if not self.monitors:
            raise ValueError(Message("plan.no-monitor"))
        instruments = (self.generator, self.second_generator, self.wanted, self.power_meter)
        real = [i.resource for i in instruments if i and i.resource not in (MANUAL, SIMULATOR)]
        if len(set(map(str.upper, real))) < len(real):
            raise ValueError(Message("plan.same-resource"))
        inputs = [each.source for each in self.monitors.values()]
        if not self.simulated and SIMULATOR in (*inputs, *(i.resource for i in instruments if i)):
            raise ValueError(Message("plan.half-simulated"))
        return self

    @property
    def monitors(self) -> dict[str, MonitorSettings]:
        return {name: each for name, each in self if isinstance(each, MonitorSettings)}

    @property
    def simulated(self) -> bool:
        return self.generator.resource == SIMULATOR


@cache
def plan_model(tables: tuple[tuple[str, type[MonitorSettings]], ...]) -> type[Plan]:
    fields: dict[str, Any] = {name: (table | None, None) for name, table in tables}
    return create_model("Plan", __base__=Plan, **fields)


def load_plan(path: Path, model: type[Plan], **tables: Any) -> Plan:
    """`tables` replace those of the file."""
    content = read_toml(path, Label("plan")) | tables
    if content.get("version", _VERSION) != _VERSION:
        raise InputError.of(
            "plan.later-version", path=path, version=repr(content["version"]), known=_VERSION
        )
    return validate(model, content, named(Label("plan"), path))
