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
from analyser.core.messages import Message, word
from analyser.core.names import as_name
from analyser.instruments.dialects import COMMANDS, DIALECTS, ESSENTIAL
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
    Text,
    Word,
    one_of,
)
from analyser.standard.criteria import KINDS
from analyser.tables.text import named
from analyser.tables.toml_file import Table, read_toml, validate

_VERSION = 1


class Device(Table):
    name: Text
    kind: Annotated[str, Word, one_of(*KINDS)]
    tuned_mhz: Annotated[Annotated[list[Megahertz], Field(min_length=1)] | None, Listed] = None
    channels: Annotated[Annotated[list[Text], Field(min_length=1)] | None, Listed] = None
    oscillator: Annotated[Literal["above", "below"], Word] = "above"
    stereo: bool = False
    antenna_ohms: Ohms = 75.0


class TestSettings(Table):
    limit: Text
    frequencies_mhz: Annotated[Annotated[list[Megahertz], Field(min_length=1)] | None, Listed] = (
        None
    )
    start_mhz: Megahertz | None = None
    stop_mhz: Megahertz | None = None
    step_percent: Annotated[Number, Field(ge=0.001, le=1000)] | None = None
    sensitive_mhz: Annotated[list[Megahertz], Listed] = Field(default_factory=list)
    signals: Annotated[Annotated[list[Text], Field(min_length=1)] | None, Listed] = None
    search: Annotated[Literal["on-failure", "always", "never"], Word] = "on-failure"
    refine_dips: Annotated[int, Field(ge=0, le=100)] = 0
    dwell_s: Annotated[Number, Field(ge=0.1, le=600)] = 0.5
    settle_s: Annotated[Number, Field(ge=0, le=60)] = 0.1
    recovery_s: Annotated[Number, Field(ge=1, le=3600)] = 10.0
    pickup: Text | None = None

    @model_validator(mode="after")
    def _one_way(self) -> Self:
        if self.frequencies_mhz and any((self.start_mhz, self.stop_mhz, self.step_percent)):
            raise ValueError(Message("plan.list-or-range"))
        if self.start_mhz and self.stop_mhz and self.start_mhz > self.stop_mhz:
            raise ValueError(Message("plan.range-reversed"))
        return self


class Instrument(Table):
    resource: Address
    dialect: Annotated[str, Word, one_of(*DIALECTS)] | None = None
    commands: dict[Annotated[str, one_of(*COMMANDS)], str] = Field(default_factory=dict)

    @field_validator("commands")
    @classmethod
    def _only_headers(cls, commands: dict[str, str]) -> dict[str, str]:
        for name, header in commands.items():
            if not re.fullmatch(r":?[A-Za-z][A-Za-z0-9]*(:[A-Za-z0-9]+)*", header) and (
                header or name in ESSENTIAL
            ):
                raise ValueError(Message("plan.bad-header", name=name, header=header))
        return {name: header.lstrip(":") for name, header in commands.items()}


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
    at_dbm: Dbm | None = None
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


class Simulation(Table):
    set: Annotated[Literal["typical", "good", "bad"], Word] = "typical"


class Plan(Table):
    """The tables that every plan has. `plan_model` adds one for each kind of monitor."""

    version: int = _VERSION
    device: Device
    test: TestSettings
    generator: GeneratorSettings
    second_generator: Instrument | None = None
    wanted: Wanted | None = None
    coupling: CouplingSettings
    simulator: Simulation | None = None

    @model_validator(mode="after")
    def _can_run(self) -> Self:
        if not self.monitors:
            raise ValueError(Message("plan.no-monitor"))
        instruments = (self.generator, self.second_generator, self.wanted)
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


def load_plan(path: Path, model: type[Plan]) -> Plan:
    content = read_toml(path, word("plan"))
    if content.get("version", _VERSION) != _VERSION:
        raise InputError.of(
            "plan.later-version", path=path, version=repr(content["version"]), known=_VERSION
        )
    return validate(model, content, named(word("plan"), path))
