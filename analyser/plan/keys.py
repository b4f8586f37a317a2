"""The types of value that a plan's keys take, read as people type them.

The bounds here and in the plan's models are wide on purpose. They catch slips such as a wrong
unit, and are not the standard's.
"""

import re
from typing import Annotated, Any

from pydantic import AfterValidator, BeforeValidator, Field

from analyser.core.messages import Message
from analyser.core.names import as_name
from analyser.instruments.address import visa_address
from analyser.standard import required
from analyser.tables.quantities import normalise_text, parse_quantity
from analyser.tables.toml_file import Table

SIMULATOR = "simulator"
"""The address of an instrument or an input that is simulated."""
MANUAL = "manual"
"""The address of a generator that the operator sets by hand."""
_SECONDS_PER_UNIT = {"ms": 1e-3, "毫秒": 1e-3, "s": 1, "sec": 1, "秒": 1, "min": 60, "分钟": 60}
_TIME = re.compile(f"(.+?) ?({'|'.join(_SECONDS_PER_UNIT)})")


def one_of(*choices: str) -> AfterValidator:
    """Return a validator that refuses any other text, and lists the choices."""

    def check(value: str) -> str:
        if value not in choices:
            raise ValueError(
                Message("plan.unknown-choice", value=value, choices=", ".join(choices))
            )
        return value

    return AfterValidator(check)


def text_from(*types: type) -> BeforeValidator:
    """Return a validator that turns a value of just these types into text, as if it had quotes."""

    def convert(value: Any) -> Any:
        return str(value) if type(value) in types else value

    return BeforeValidator(convert)


def _number_from_text(unit_kind: str, key_unit_size: float = 1.0) -> BeforeValidator:
    """Return a validator that reads text such as "150 kHz" or "0,5" as a number.

    `key_unit_size` is the key's unit, in the base unit of `unit_kind`: 1e6 for a key in MHz.
    """

    def read(value: Any) -> Any:
        """Convert a text to a number in the key's unit. Any other value is returned as it is."""
        if not isinstance(value, str):
            return value
        parsed = parse_quantity(value)
        if parsed.unit is None:
            return parsed.value
        if parsed.unit.kind != unit_kind:
            raise ValueError(Message("plan.unit-does-not-fit", value=value))
        return parsed.value / key_unit_size

    return BeforeValidator(read)


def _seconds_from_text(value: Any) -> Any:
    """Read text such as "500 ms" or "3 秒" as seconds. Any other value is returned as it is."""
    match = _TIME.fullmatch(normalise_text(value)) if isinstance(value, str) else None
    if match is None:
        return value
    number = parse_quantity(match[1])
    if number.unit:
        raise ValueError(Message("plan.unit-does-not-fit", value=value))
    return number.value * _SECONDS_PER_UNIT[match[2]]


def _normalise_keyword(value: Any) -> Any:
    return as_name(value) if isinstance(value, str) else value


def _as_list(value: Any) -> Any:
    if value is None or isinstance(value, list):
        return value
    return [value]


def _normalise_address(address: str) -> str:
    """Trim an address. `SIMULATOR` and `MANUAL` may be typed in any case."""
    address = address.strip()
    if address.lower() in (SIMULATOR, MANUAL):
        return address.lower()
    return address


def _check_visa_address(address: str) -> str:
    if visa_address(address) is None:
        raise ValueError(Message("plan.bad-address", address=address))
    return address


Keyword = BeforeValidator(_normalise_keyword)
"""Lets a keyword be typed in any of the ways that `as_name` allows."""
OneOrMore = BeforeValidator(_as_list)
"""Lets one value stand for a list of one."""

Text = Annotated[str, text_from(int), Field(min_length=1)]
"""Text that is not empty. People write a device's index, or a model number, without quotes."""
Address = Annotated[Text, AfterValidator(_normalise_address)]
"""Where an instrument or an input is found."""
VisaAddress = Annotated[Address, AfterValidator(_check_visa_address)]
"""`SIMULATOR` and `MANUAL` have the form of an alias, and so pass too."""
Polarisation = Annotated[required.Polarisation, Keyword]
Face = Annotated[required.Face, Keyword]
Number = Annotated[float, _number_from_text("ratio")]
"""A plain number, or one in dB."""
Seconds = Annotated[Number, BeforeValidator(_seconds_from_text)]
Megahertz = Annotated[float, _number_from_text("frequency", 1e6), Field(ge=0.001, le=100_000)]
GeneratorDbm = Annotated[float, _number_from_text("power"), Field(ge=-140, le=40)]
AmplifiedDbm = Annotated[float, _number_from_text("power"), Field(ge=-140, le=80)]
Ohms = Annotated[Number, Field(ge=1, le=10_000)]


class MonitorSettings(Table):
    """The keys that every monitor's table has. A kind adds its own."""

    source: Address
    delay_s: Annotated[Seconds, Field(ge=0, le=60)] | None = None
    """The longest that the input comes late, the EUT's own delay included."""
