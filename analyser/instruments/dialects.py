"""Each maker's SCPI headers, from public drivers and manuals. None was tried on an instrument."""

from collections.abc import Mapping
from dataclasses import asdict, dataclass, fields


@dataclass(frozen=True, slots=True, kw_only=True)
class Command:
    """How one setting is made and read back."""

    query: str
    set: str = ""
    """With {} for the value."""
    on: str = ""
    off: str = ""

    def to(self, value: str) -> str:
        return {"ON": self.on, "OFF": self.off}.get(value) or self.set.replace("{}", value)


@dataclass(frozen=True, slots=True, kw_only=True)
class Dialect:
    """An empty header is not sent."""

    frequency: str = "FREQ"
    level: str = "POW"
    level_unit: str = ""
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


DIALECTS = {
    "keysight": Dialect(
        level_unit="DBM", am_rate="AM:INT:FREQ", fm_rate="FM:INT:FREQ", modulation_master="OUTP:MOD"
    ),
    "rohde-schwarz": Dialect(level_limit="POW:LIM", am_rate="LFO:FREQ", fm_rate="LFO:FREQ"),
    "siglent": Dialect(modulation_master="MOD"),
    "rigol": Dialect(level="LEV", level_offset=""),
}
COMMANDS = tuple(field.name for field in fields(Dialect))
SWITCHES = ("output", "am_state", "fm_state", "modulation_master")
ESSENTIAL = ("frequency", "level", "output", "am_depth", "am_state", "fm_deviation", "fm_state")
_MAKERS = {
    "keysight": ("keysight", "agilent", "hewlett", "n517", "n518"),
    "rohde-schwarz": ("rohde", "r&s"),
    "siglent": ("siglent",),
    "rigol": ("rigol",),
}


def dialect_named_in(identity: str) -> str | None:
    return next(
        (name for name, words in _MAKERS.items() if any(w in identity.lower() for w in words)), None
    )


def commands_for(name: str, own: Mapping[str, str | Command]) -> dict[str, Command]:
    """`own` has headers or whole commands in place of the dialect's. Empty ones are left out."""
    return {
        key: each if isinstance(each, Command) else Command(set=f"{each} {{}}", query=f"{each}?")
        for key, each in (asdict(DIALECTS[name]) | dict(own)).items()
        if each and key != "level_unit"
    }
