"""The tables of a sample's particulars from which its list of tests follows."""

from typing import Annotated, Any, Self

from pydantic import AfterValidator, BeforeValidator, Field, model_validator

from analyser.core.configuration import Configuration, comparable_name
from analyser.core.messages import Message
from analyser.plan.keys import Face, Keyword, Megahertz, OneOrMore, Polarisation, one_of, text_from
from analyser.standard.limits import LIMITS
from analyser.standard.required import ORIGINAL, SUCCESSOR, Standard
from analyser.standard.transients import TRANSIENTS
from analyser.tables.toml_file import Table

_MAX_NAMES = 50
"""Of modes, or of ports of one kind. The list of tests grows as their product."""
_STANDARD_BY_NUMBER = {
    "9383": ORIGINAL,
    "cispr20": ORIGINAL,
    "9254": SUCCESSOR,
    "cispr35": SUCCESSOR,
}


def _read_standard(given: Any) -> Any:
    """Recognise a standard by its number, whatever stands around that."""
    if not isinstance(given, str | int | float):
        return given
    name = comparable_name(str(given))
    found = {standard for number, standard in _STANDARD_BY_NUMBER.items() if number in name}
    return found.pop() if len(found) == 1 else given or None


def _distinct(names: list[str]) -> list[str]:
    """Drop empty names, and any that differs from an earlier one only in its spelling."""
    by_spelling: dict[str, str] = {}
    for name in filter(None, names):
        by_spelling.setdefault(comparable_name(name), name)
    return list(by_spelling.values())


_Name = Annotated[str, text_from(int), AfterValidator(str.strip)]
_Names = Annotated[list[_Name], Field(max_length=_MAX_NAMES), OneOrMore, AfterValidator(_distinct)]


class SampleScope(Table):
    """The [scope] table: to which standard the sample is tested, and in which modes."""

    standard: Annotated[Standard | None, BeforeValidator(_read_standard)] = None
    """Besides any that its results were tested to."""
    modes: _Names = Field(default_factory=list)
    six_faces: bool | None = None
    """The EUT can be used any way up, so its top and bottom are tested too."""
    digital: bool | None = None
    """It decodes its sound and picture, and so is judged by its errors."""
    channels: _Names = Field(default_factory=list)
    tuned_mhz: Annotated[list[Megahertz], OneOrMore] = Field(default_factory=list)
    """How it is tuned, in the plans that are made for it from a bench."""


class Ports(Table):
    """The [ports] table: the names of the sample's ports, by their kind."""

    mains: _Names = Field(default_factory=list)
    antenna: _Names = Field(default_factory=list)
    loudspeaker: _Names = Field(default_factory=list)
    """Loudspeaker and headphone ports."""
    audio: _Names = Field(default_factory=list)
    other: _Names = Field(default_factory=list)
    """Such as HDMI and the network."""


class Strike(Table):
    """One [[struck]] table: rows that are not to be tested. A key that is left out fits all."""

    test: Annotated[str, Keyword, one_of(*LIMITS, *TRANSIENTS)] = ""
    port: _Name = ""
    mode: _Name = ""
    face: Face | None = None
    polarisation: Polarisation | None = None
    reason: _Name = ""
    exact: bool = False
    """It is for one row alone, and so not for ports or modes that are listed later."""

    @model_validator(mode="after")
    def _check_rows_and_reason(self) -> Self:
        if not (any(self.configuration) and self.reason):
            raise ValueError(Message("dossier.strike-needs-reason"))
        return self

    @property
    def configuration(self) -> Configuration:
        """What it states of the rows that it strikes."""
        return Configuration(
            self.test, self.port, self.mode, self.face or "", self.polarisation or ""
        )

    def fits(self, row: Configuration) -> bool:
        """Whether it strikes this row."""
        pairs = zip(self.configuration.comparable(), row.comparable(), strict=True)
        return all(stated == value or not (stated or self.exact) for stated, value in pairs)
