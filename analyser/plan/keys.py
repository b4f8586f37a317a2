"""The kinds of value that a plan's keys take, read as people type them."""

from typing import Annotated, Any

from pydantic import AfterValidator, BeforeValidator, Field

from analyser.core.messages import Message
from analyser.core.names import as_name
from analyser.tables.quantities import quantity
from analyser.tables.toml_file import Table

SIMULATOR, MANUAL = "simulator", "manual"


def _word(value: Any) -> Any:
    return as_name(value) if isinstance(value, str) else value


def _number(kind: str | None = None, scale: float = 1.0) -> BeforeValidator:
    """Also takes text, such as "150 kHz" or "0,5"."""

    def read(value: Any) -> Any:
        if not isinstance(value, str):
            return value
        number, unit, _ = quantity(value)
        if unit and unit.kind != kind:
            raise ValueError(Message("plan.unit-does-not-fit", value=value))
        return number / scale if unit else number

    return BeforeValidator(read)


def _listed(value: Any) -> Any:
    return value if value is None or isinstance(value, list) else [value]


def one_of(*choices: str) -> AfterValidator:
    def check(value: str) -> str:
        if value not in choices:
            raise ValueError(
                Message("plan.unknown-choice", value=value, choices=", ".join(choices))
            )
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
Power = Annotated[float, _number("power"), Field(ge=-140, le=80)]
"""After an amplifier."""
Number = Annotated[float, _number("ratio")]
Ohms = Annotated[Number, Field(ge=1, le=10_000)]
Delay = Annotated[Number, Field(ge=0, le=60)]


class MonitorSettings(Table):
    """The keys that every monitor's table has. A kind adds its own."""

    source: Address
    delay_s: Delay | None = None
