"""How SCPI spells headers, numbers and errors."""

import re
from collections.abc import Collection, Mapping
from enum import Enum

import numpy as np

NOT_A_NUMBER = "9.91E37"
"""SCPI's value for a reading that does not exist."""

_MAX_TEXT_LENGTH = 250
"""In characters. SCPI allows an error's text 255."""
_SIGNIFICANT_DIGITS = 7
_NUMBER_WITH_UNIT = re.compile(r"([-+]?(?:\d+\.?\d*|\.\d+)(?:E[-+]?\d+)?)\s*([A-Z/]*)")
_SETTING_UNITS = {"MS": 1e-3, "S": 1.0, "DB": 1.0, "DBFS": 1.0, "HZ": 1.0}
_FREQUENCY_UNITS = {"HZ": 1.0, "KHZ": 1e3, "MHZ": 1e6, "GHZ": 1e9}
_FREQUENCY_RANGE_HZ = (1.0, 1e12)


class ErrorKind(Enum):
    """The standard errors that the voltmeter gives, each with SCPI's number and text."""

    NONE = (0, "No error")
    DATA_TYPE = (-104, "Data type error")
    PARAMETER_NOT_ALLOWED = (-108, "Parameter not allowed")
    MISSING_PARAMETER = (-109, "Missing parameter")
    UNDEFINED_HEADER = (-113, "Undefined header")
    SETTINGS_CONFLICT = (-221, "Settings conflict")
    OUT_OF_RANGE = (-222, "Data out of range")
    ILLEGAL_VALUE = (-224, "Illegal parameter value")
    DATA_CORRUPT = (-230, "Data corrupt or stale")
    QUEUE_OVERFLOW = (-350, "Queue overflow")
    INPUT_OVERRUN = (-363, "Input buffer overrun")

    def __init__(self, number: int, text: str) -> None:
        self.number = number
        self.text = text


class CommandRefused(Exception):
    """A command is malformed, or its value is not allowed."""

    def __init__(self, kind: ErrorKind, detail: str | None = None) -> None:
        super().__init__(kind, detail)
        self.kind = kind
        self.detail = detail


def quoted(text: str) -> str:
    """Write a text as one quoted line of ASCII."""
    text = text.replace("–", "-").replace("−", "-").replace("µ", "u").replace('"', "'")
    one_line = " ".join(text.encode("ascii", "replace").decode("ascii").split())
    return f'"{one_line[:_MAX_TEXT_LENGTH]}"'


def format_error(kind: ErrorKind, detail: str | None = None) -> str:
    """Write an error as SYSTem:ERRor? gives it: its number, and its quoted text."""
    return f"{kind.number},{quoted(kind.text if detail is None else f'{kind.text};{detail}')}"


def format_reply(reply: object) -> str:
    """Write a reply. A number has no exponent, since some hosts' patterns would cut that off."""
    if isinstance(reply, float):
        return np.format_float_positional(reply, _SIGNIFICANT_DIGITS, fractional=False, trim="0")
    return str(reply)


def matches(pattern: str, header: str) -> bool:
    """Whether an upper-case header is a form of a pattern such as "MEASure:LEVel?".

    Each word may be short, with only the pattern's capitals, or whole.
    """
    keywords = pattern.split(":")
    words = header.split(":")
    if len(keywords) != len(words):
        return False
    for keyword, word in zip(keywords, words, strict=True):
        short_form = re.sub("[a-z]", "", keyword)
        if word not in (keyword.upper(), short_form):
            return False
    return True


def parse_quantity(text: str, units: Collection[str]) -> tuple[float, str]:
    """Read an upper-case number, and its unit. That is one of these, or else is empty."""
    if not text:
        raise CommandRefused(ErrorKind.MISSING_PARAMETER)
    match = _NUMBER_WITH_UNIT.fullmatch(text)
    if not match or (match[2] and match[2] not in units):
        raise CommandRefused(ErrorKind.DATA_TYPE)
    return float(match[1]), match[2]


def check_range(value: float, lowest: float, highest: float) -> float:
    """Give a value back, or refuse it if it is out of this range."""
    if not lowest <= value <= highest:
        raise CommandRefused(ErrorKind.OUT_OF_RANGE, f"give {lowest:g} to {highest:g}")
    return value


def parse_number(
    text: str, lowest: float, highest: float, units: Mapping[str, float] = _SETTING_UNITS
) -> float:
    """Read an upper-case number. Any unit is multiplied out, so milliseconds become seconds."""
    value, unit = parse_quantity(text, units)
    return check_range(value * units.get(unit, 1.0), lowest, highest)


def parse_frequency_hz(text: str) -> int:
    """Read an upper-case frequency, which is in hertz unless it has another unit."""
    return round(parse_number(text, *_FREQUENCY_RANGE_HZ, _FREQUENCY_UNITS))
