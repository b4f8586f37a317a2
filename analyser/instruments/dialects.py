"""Each maker's SCPI headers, from public drivers and manuals. None was tried on an instrument."""

from collections.abc import Mapping
from dataclasses import asdict, dataclass, fields


@dataclass(frozen=True, slots=True, kw_only=True)
class Command:
    """How one setting is made and read back."""

    query: str
    set: str = ""
    """The command that makes the setting, with {} for the value."""
    on: str = ""
    off: str = ""
    """Whole commands for ON and OFF, where `set` does not fit them."""

    def to(self, value: str) -> str:
        """The command that sets this value."""
        if value == "ON" and self.on:
            return self.on
        if value == "OFF" and self.off:
            return self.off
        return self.set.replace("{}", value)


@dataclass(frozen=True, slots=True, kw_only=True)
class Dialect:
    """One maker's header for each setting. An empty header is not sent.

    The fields' names are also the keys by which a plan gives commands of its own.
    """

    frequency: str = "FREQ"
    level: str = "POW"
    level_unit: str = ""
    """Not a header: it is written after a level's number."""
    level_offset: str = "POW:OFFS"
    level_limit: str = ""
    """A cap on the output, which a reset leaves and the level's read-back does not show."""
    output: str = "OUTP"
    am_source: str = "AM:SOUR"
    am_depth: str = "AM:DEPT"
    am_rate: str = "AM:FREQ"
    am_state: str = "AM:STAT"
    fm_source: str = "FM:SOUR"
    fm_deviation: str = "FM:DEV"
    fm_rate: str = "FM:FREQ"
    fm_state: str = "FM:STAT"
    modulation_master: str = "MOD:STAT"
    """The switch that enables all modulation."""


DIALECTS = {
    "keysight": Dialect(
        level_unit="DBM", am_rate="AM:INT:FREQ", fm_rate="FM:INT:FREQ", modulation_master="OUTP:MOD"
    ),
    "rohde-schwarz": Dialect(level_limit="POW:LIM", am_rate="LFO:FREQ", fm_rate="LFO:FREQ"),
    "siglent": Dialect(modulation_master="MOD"),
    "rigol": Dialect(level="LEV", level_offset=""),
}
COMMAND_NAMES = tuple(field.name for field in fields(Dialect))
"""All that a plan can replace."""
SWITCH_COMMANDS = ("output", "am_state", "fm_state", "modulation_master")
"""The commands that take ON or OFF."""
ESSENTIAL_COMMANDS = (
    "frequency",
    "level",
    "output",
    "am_depth",
    "am_state",
    "fm_deviation",
    "fm_state",
)
"""The commands that a plan may not leave empty."""
_MAKERS = {
    "keysight": ("keysight", "agilent", "hewlett", "n517", "n518"),
    "rohde-schwarz": ("rohde", "r&s"),
    "siglent": ("siglent",),
    "rigol": ("rigol",),
}
"""The words by which each dialect is recognised in the reply to `*IDN?`."""


def dialect_named_in(identity: str) -> str | None:
    """The dialect of the maker that an identity names, or None if it names none that is known."""
    for name, words in _MAKERS.items():
        if any(word in identity.lower() for word in words):
            return name
    return None


def commands_for(name: str, overrides: Mapping[str, str | Command]) -> dict[str, Command]:
    """Build a dialect's commands, with the plan's headers or whole commands in place of its own.

    Empty ones are left out.
    """
    entries = asdict(DIALECTS[name]) | dict(overrides)
    commands = {}
    for key, entry in entries.items():
        if not entry or key == "level_unit":
            continue
        if isinstance(entry, Command):
            commands[key] = entry
        else:
            commands[key] = Command(set=f"{entry} {{}}", query=f"{entry}?")
    return commands
