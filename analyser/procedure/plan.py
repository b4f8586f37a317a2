"""The test plan: a TOML file that the engineer writes. This checks each key on its own."""

import re
from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, BeforeValidator, Field, field_validator, model_validator

from analyser.core.errors import InputError
from analyser.core.names import as_name
from analyser.instruments.dialects import COMMANDS, DIALECTS, ESSENTIAL
from analyser.standard.criteria import KINDS
from analyser.tables.quantities import quantity
from analyser.tables.toml_file import Table, read_toml, validate

SIMULATOR, MANUAL = "simulator", "manual"
USUAL_CAMERA_DELAY_S = 0.25
_VERSION = 1


def _word(value: Any) -> Any:
    return as_name(value) if isinstance(value, str) else value


def _number(kind: str | None = None, scale: float = 1.0) -> BeforeValidator:
    """Also takes text, such as "150 kHz" or "0,5"."""

    def read(value: Any) -> Any:
        if not isinstance(value, str):
            return value
        number, unit, _ = quantity(value)
        if unit and unit.kind != kind:
            raise ValueError(f'"{value}" has a unit that does not fit (give the bare number)')
        return number / scale if unit else number

    return BeforeValidator(read)


def _listed(value: Any) -> Any:
    return value if value is None or isinstance(value, list) else [value]


def _one_of(*choices: str) -> AfterValidator:
    def check(value: str) -> str:
        if value not in choices:
            raise ValueError(f'"{value}" is unknown (choose from {", ".join(choices)})')
        return value

    return AfterValidator(check)


def _known_word(text: str) -> str:
    return word if (word := text.strip().lower()) in (SIMULATOR, MANUAL) else text.strip()


Word, Listed = BeforeValidator(_word), BeforeValidator(_listed)
# People write a device's index, or a model number, without quotes.
Text = Annotated[
    str, BeforeValidator(lambda v: str(v) if type(v) is int else v), Field(min_length=1)
]
Address = Annotated[Text, AfterValidator(_known_word)]
Megahertz = Annotated[float, _number("frequency", 1e6), Field(ge=0.001, le=100_000)]
Dbm = Annotated[float, _number("power"), Field(ge=-140, le=40)]
Number = Annotated[float, _number("ratio")]
Ohms = Annotated[Number, Field(ge=1, le=10_000)]


class Device(Table):
    name: Text
    kind: Annotated[str, Word, _one_of(*KINDS)]
    tuned_mhz: Annotated[Annotated[list[Megahertz], Field(min_length=1)] | None, Listed] = None
    channels: Annotated[Annotated[list[Text], Field(min_length=1)] | None, Listed] = None
    oscillator: Annotated[Literal["above", "below"], Word] = "above"
    stereo: bool = False
    antenna_ohms: Ohms = 75.0


class Sweep(Table):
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
            raise ValueError("give either frequencies_mhz, or start_mhz, stop_mhz and step_percent")
        if self.start_mhz and self.stop_mhz and self.start_mhz > self.stop_mhz:
            raise ValueError("start_mhz is above stop_mhz (swap them)")
        return self


class Instrument(Table):
    resource: Address
    dialect: Annotated[str, Word, _one_of(*DIALECTS)] | None = None
    commands: dict[Annotated[str, _one_of(*COMMANDS)], str] = Field(default_factory=dict)

    @field_validator("commands")
    @classmethod
    def _only_headers(cls, commands: dict[str, str]) -> dict[str, str]:
        for name, header in commands.items():
            if not re.fullmatch(r":?[A-Za-z][A-Za-z0-9]*(:[A-Za-z0-9]+)*", header) and (
                header or name in ESSENTIAL
            ):
                raise ValueError(
                    f'{name} = "{header}" is not an SCPI header (write it as "AM:DEPT")'
                )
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
            raise ValueError("level_dbm is missing (add the level that gives the standard input)")
        return self


class CouplingSettings(Table):
    level_at_0_dbm: Annotated[Number, Field(ge=0, le=250)] | None = None
    table: Text | None = None
    for_level: Text | None = None
    at_dbm: Dbm | None = None
    reads: Annotated[
        Literal["emf", "terminal"] | None,
        BeforeValidator(lambda v: _word(v).replace(".", "") if isinstance(v, str) else v),
    ] = None
    ohms: Ohms | None = None

    @model_validator(mode="after")
    def _one_way(self) -> Self:
        if (self.level_at_0_dbm is None) == (self.table is None):
            raise ValueError("give either level_at_0_dbm or table")
        if self.table is None and (self.for_level or self.at_dbm is not None):
            raise ValueError("for_level and at_dbm describe a table (remove them)")
        return self


class Audio(Table):
    source: Address
    reference_dbfs: Annotated[Number, Field(ge=-100, le=0)] | None = None
    channel: Annotated[int, Field(ge=1, le=256)] = 1
    mode: Annotated[Literal["selective", "band", "weighted"] | None, Word] = None
    criterion_db: Annotated[Number, Field(ge=0, le=140)] | None = None
    own_noise: bool = False
    microphone: bool = False
    delay_s: Annotated[Number, Field(ge=0, le=60)] | None = None
    calibration: Text | None = None


class Picture(Table):
    source: Address
    corners: Annotated[list[float], Field(min_length=8, max_length=8)] | None = None
    delay_s: Annotated[Number, Field(ge=0, le=60)] | None = None
    heights_away: Annotated[Number, Field(ge=1, le=20)] = 6.0
    calibration: Text | None = None
    viewer: Text | None = None
    confirm: bool = False


class Simulation(Table):
    set: Annotated[Literal["typical", "good", "bad"], Word] = "typical"


class Plan(Table):
    version: int = _VERSION
    device: Device
    test: Sweep
    generator: GeneratorSettings
    second_generator: Instrument | None = None
    wanted: Wanted | None = None
    coupling: CouplingSettings
    audio: Audio | None = None
    picture: Picture | None = None
    simulator: Simulation | None = None

    @model_validator(mode="after")
    def _can_run(self) -> Self:
        if self.audio is None and self.picture is None:
            raise ValueError("there is nothing to judge (add [audio], [picture] or both)")
        instruments = (self.generator, self.second_generator, self.wanted)
        real = [i.resource for i in instruments if i and i.resource not in (MANUAL, SIMULATOR)]
        if len(set(map(str.upper, real))) < len(real):
            raise ValueError("two generators have the same resource (give each its own)")
        inputs = [each.source for each in (self.audio, self.picture) if each]
        if not self.simulated and SIMULATOR in (*inputs, *(i.resource for i in instruments if i)):
            raise ValueError(
                "the simulator cannot work with a real generator (set its resource to "
                '"simulator" too, or name real devices)'
            )
        return self

    @property
    def simulated(self) -> bool:
        return self.generator.resource == SIMULATOR


def load_plan(path: Path) -> Plan:
    content = read_toml(path, "plan")
    if content.get("version", _VERSION) != _VERSION:
        raise InputError(
            f'The plan "{path}" has version {content["version"]!r}, and this analyser reads '
            f"version {_VERSION}. Upgrade analyser."
        )
    return validate(Plan, content, f'the plan "{path}"')
