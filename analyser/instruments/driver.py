"""The tables and keys of a driver: the TOML file that says how one model is controlled.

docs/drivers.md describes each key for the user. `driver_files.py` reads the files.
"""

import hashlib
import math
import re
from typing import Annotated, Any, Literal, Self, get_args

from pydantic import AfterValidator, BeforeValidator, Field, model_validator

from analyser.core.messages import Message
from analyser.core.protocols import OUTPUT
from analyser.tables.toml_file import Table

VERSION = 1
"""The version of a driver's format. Any other is refused with `driver.later-version`."""

Kind = Literal["generator", "power-meter", "field-probe", "amplifier", "switch", "turntable"]
KINDS: tuple[Kind, ...] = get_args(Kind)

GENERATOR_SETTINGS = (
    "frequency",
    "level",
    "level_offset",
    "level_limit",
    OUTPUT,
    "am_mode",
    "am_source",
    "am_rate",
    "am_depth",
    "am_state",
    "fm_mode",
    "fm_source",
    "fm_rate",
    "fm_deviation",
    "fm_state",
    "modulation_master",
)
OPERATE = "operate"
"""The amplifier's setting that is ON for a test, and OFF for standby."""
_KNOWN_SETTINGS: dict[Kind, tuple[str, ...]] = {
    "generator": GENERATOR_SETTINGS,
    "power-meter": ("frequency",),
    "field-probe": ("frequency",),
}
"""All that is used of these kinds. The other kinds' settings are named by the driver."""
_NEEDED_SETTINGS: dict[Kind, tuple[str, ...]] = {
    "generator": ("frequency", "level", OUTPUT, "am_depth", "am_state"),
    "amplifier": (OPERATE,),
}
_READING_UNITS: dict[Kind, tuple[str, ...]] = {
    "power-meter": ("dBm", "dBW", "W", "mW"),
    "field-probe": ("V/m", "dBuV/m"),
}
_FREQUENCY_UNITS = ("Hz", "kHz", "MHz", "GHz")
WITH_PREFIX = "K/M/G"
"""The unit of a frequency that is written with the letter that suits its size, as in 80.000M."""
PERCENT_OR_FRACTION = "% or fraction"
"""The unit of an AM depth for which the instrument is tried, since its documents disagree."""
_SETTING_UNITS = {
    "frequency": (*_FREQUENCY_UNITS, WITH_PREFIX),
    "am_rate": _FREQUENCY_UNITS,
    "fm_rate": _FREQUENCY_UNITS,
    "fm_deviation": _FREQUENCY_UNITS,
    "level": ("dBm", "dBuV"),
    "level_limit": ("dBm", "dBuV"),
    "am_depth": ("%", "fraction", PERCENT_OR_FRACTION),
}
"""The units that each setting may have. The first is the usual one."""

_MAX_RESOLUTION = {"level": 0.2, "am_depth": 1.0}
"""In dB and in percent. With coarser steps, the EUT could get notably less than is reported."""

PLACEHOLDER = re.compile(r"\{(?::(0?\d{0,2}\.\d{1,2}f))?\}")
"""Where a command takes its value: {} or, with a format, such as {:07.3f}."""
_DIGEST_CHARACTERS = 8
"""Enough to tell two versions of a driver apart in a report."""


def _check_command(command: str) -> str:
    if not re.fullmatch("[ -~]{0,200}", command):
        raise ValueError(Message("driver.bad-command"))
    return command


def _check_pattern(pattern: str) -> str:
    try:
        re.compile(pattern)
    except (re.error, OverflowError, RecursionError) as error:
        raise ValueError(Message("driver.bad-pattern", error=error)) from None
    return pattern


def as_value_text(value: Any) -> Any:
    """Turn a number or a switch, typed without quotes, into the text that is sent."""
    if isinstance(value, bool):
        return "ON" if value else "OFF"
    return f"{value:.12g}" if isinstance(value, int | float) else value


def _as_list(value: Any) -> Any:
    return [value] if isinstance(value, str) else value


Command = Annotated[str, AfterValidator(_check_command)]
"""One line of printable ASCII. An empty one is not sent."""
Commands = Annotated[list[Command], BeforeValidator(_as_list)]
Pattern = Annotated[str, AfterValidator(_check_pattern)]
"""A regular expression. It is searched for in a reply, whatever the case."""
Seconds = Annotated[float, Field(gt=0, le=600)]
LineEnd = Literal["LF", "CR", "CRLF"]


class Identity(Table):
    """The [identity] table: how the model is recognised."""

    query: Command = "*IDN?"
    """Its reply must be the same each time, since it also shows that the link is in step."""
    match: Pattern = ""
    """Is in the reply of every instrument that this driver is for."""
    models: Pattern = ""
    """Tells this kind of instrument from the maker's others, where `match` does not."""


class LinkSettings(Table):
    """The [link] table: how lines are sent and answered."""

    write_end: LineEnd = "LF"
    read_end: LineEnd = "LF"
    timeout_s: Seconds = 3.0
    """The usual wait for a connection, and for a reply."""
    done: Command = "*OPC?"
    """A query that is joined to each command by a semicolon, and answered once that is obeyed."""
    ack: Pattern = ""
    """The reply of an instrument that answers each command by itself. It replaces `done`."""
    greeting: Pattern = ""
    """Lines to pass over. Those that come before the identity need not be given."""
    prompt: Command = ""
    """The text that stands before each reply. A usual one is found by itself."""
    # These are for a serial port.
    baud: Annotated[int, Field(ge=50, le=10_000_000)] = 9600
    data_bits: Literal[7, 8] = 8
    parity: Literal["none", "odd", "even"] = "none"
    stop_bits: Literal[1, 2] = 1
    flow_control: Literal["none", "xon-xoff", "rts-cts"] = "none"


class Setting(Table):
    """How one setting is made and read back."""

    set: Command = ""
    """The command that makes it, with {} for the value."""
    on: Command = ""
    off: Command = ""
    """Whole commands for ON and OFF, where `set` does not fit them."""
    query: Command = ""
    reply: Pattern = ""
    """Picks the value out of the query's reply, as its first group."""
    reads: dict[str, Pattern] = Field(default_factory=dict)
    """For a value that reads back as something else: the replies that confirm it."""
    bit: Annotated[int, Field(ge=0, le=63)] | None = None
    """The value is this bit of the number in the reply."""
    unit: str = ""
    resolution: Annotated[float, Field(ge=1e-12)] | None = None
    """The instrument's step, in `unit`."""
    value: Annotated[Command, BeforeValidator(as_value_text)] = ""
    """What is set, for a setting that always gets the same."""
    optional: bool = False
    """Some models lack it. It is skipped if its query is not answered."""
    correction: bool = False
    """It is an offset or a table that shifts the readings, so the user is told if it was on."""
    wait_s: Annotated[float, Field(ge=0, le=600)] = 0.0
    """How long it may take until it reads back, as a turntable's angle does."""

    @model_validator(mode="after")
    def _check_query_given(self) -> Self:
        if self.optional and not self.query:
            raise ValueError(Message("driver.optional-needs-query"))
        return self

    def command(self, value: str | float) -> str:
        """The command that sets this keyword, or this number in the setting's own unit."""
        if value == "ON" and self.on:
            return self.on
        if value == "OFF" and self.off:
            return self.off
        if isinstance(value, str):
            return PLACEHOLDER.sub(lambda _: value, self.set)
        return PLACEHOLDER.sub(lambda place: format(value, place[1] or ".12g"), self.set)

    @property
    def takes_values(self) -> bool:
        """Whether its commands differ with the value."""
        has_both_states = bool(self.on and self.off) and self.on != self.off
        return has_both_states or bool(PLACEHOLDER.search(self.set))


class Status(Table):
    """A query that shows a fault, such as a trip or an unlevelled output."""

    query: Annotated[Command, Field(min_length=1)]
    bits: Annotated[int, Field(ge=1)] | None = None
    """The bits of the reply that show a fault, as a sum. Without this, any but 0 is one."""
    ok: Pattern = ""
    """The reply when all is well, for one that is not a number."""
    optional: bool = False


class Reading(Table):
    """The [reading] table: how a power meter or a field probe measures."""

    start: Command = ""
    """Triggers a measurement, if `query` does not."""
    query: Annotated[Command, Field(min_length=1)]
    reply: Pattern = ""
    """Picks the number out of the reply, as its first group. Any other reply is no reading."""
    unit: str
    under_range: Pattern = ""
    """The reply, or the queued error, which means that there is too little to read."""
    faults: dict[str, Pattern] = Field(default_factory=dict)
    """Replies that show a fault, such as a flat battery, by a name for the message."""
    settle_s: Annotated[float, Field(ge=0, le=10)] = 0.0
    """The wait before `query`, for an instrument that answers with its latest reading."""
    timeout_s: Annotated[float, Field(gt=0, le=60)] = 10.0
    """At a low level a meter averages for a long time."""
    zero: Command = ""
    """Zeroes the sensor. It is sent with RF off."""
    floor_dbm: float = -60.0
    """The highest that the power can be when there is no reading."""
    max_dbm: float = 30.0
    """No sensor of this make can read more."""


class Driver(Table):
    """All that differs between one model of instrument and another."""

    version: int = VERSION
    kind: Kind
    title: str = ""
    """The models that it was written for."""
    source: str = ""
    """Where its commands are from."""
    tried: str = ""
    """What it has been tried on."""
    identity: Identity = Identity()
    link: LinkSettings = LinkSettings()
    reset: Commands = Field(default_factory=list)
    """Sent on opening, and not read back."""
    closing: Commands = Field(default_factory=list)
    """Sent to an amplifier, a switch or a turntable as the bench is closed."""
    errors: Command = ""
    """The query that takes one entry from the error queue. The entry 0 means that it is empty."""
    setup: dict[str, Setting] = Field(default_factory=dict)
    """The settings that make the known state, each with its `value`."""
    settings: dict[str, Setting] = Field(default_factory=dict)
    status: dict[str, Status] = Field(default_factory=dict)
    reading: Reading | None = None

    # The reader adds these two.
    name: str
    files: list[str]
    """Its own file, and then each that it is based on."""

    @model_validator(mode="after")
    def _check_fits_kind(self) -> Self:
        """Refuse a driver that lacks what its kind needs, or has what would not be used."""
        for name in _NEEDED_SETTINGS.get(self.kind, ()):
            if name not in self.settings or self.settings[name].optional:
                raise ValueError(Message("driver.needs-setting", key=f"settings.{name}"))
        for name, setting in self.settings.items():
            self._check_setting(name, setting)
        for name, setting in self.setup.items():
            if name in self.settings:
                raise ValueError(Message("driver.name-twice", name=name))
            if not (setting.value and setting.command(setting.value)):
                raise ValueError(Message("driver.needs-value", key=f"setup.{name}"))
        self._check_reading()
        return self

    def _check_setting(self, name: str, setting: Setting) -> None:
        key = f"settings.{name}"
        known_names = _KNOWN_SETTINGS.get(self.kind, (name,))
        if name not in known_names:
            choices = ", ".join(known_names)
            raise ValueError(Message("driver.unknown-setting", key=key, choices=choices))
        if name.endswith("_mode") and self.kind == "generator" and not setting.value:
            raise ValueError(Message("driver.needs-value", key=key))
        # A meter's frequency only chooses a correction, and some meters have no query for it.
        lacks_query = not setting.query and self.kind not in _READING_UNITS
        if lacks_query or not (setting.takes_values or setting.value or name == "level_limit"):
            raise ValueError(Message("driver.incomplete-setting", key=key))
        max_step = _MAX_RESOLUTION.get(name, math.inf) / (100 if setting.unit == "fraction" else 1)
        if (setting.resolution or 0.0) > max_step:
            raise ValueError(Message("driver.too-coarse", key=key, most=max_step))
        units = _SETTING_UNITS.get(name)
        if setting.unit and setting.unit not in (units or ()):
            choices = ", ".join(units or ['""'])
            raise ValueError(Message("driver.bad-unit", key=key, choices=choices))

    def _check_reading(self) -> None:
        units = _READING_UNITS.get(self.kind)
        if (units is None) != (self.reading is None):
            raise ValueError(Message("driver.reading-by-kind"))
        if units and self.reading and self.reading.unit not in units:
            raise ValueError(Message("driver.bad-unit", key="reading", choices=", ".join(units)))

    @property
    def description(self) -> str:
        """Its name, and a hash that changes with anything in it."""
        content = self.model_dump_json(exclude={"name", "files"}, exclude_defaults=True)
        digest = hashlib.sha256(content.encode("utf-8")).hexdigest()
        return f"{self.name} ({digest[:_DIGEST_CHARACTERS]})"
