"""How SCPI spells headers, numbers and errors."""

import re
from enum import Enum

NOT_A_NUMBER = "9.91E37"
"""SCPI's value for a reading that does not exist."""

_MAX_ERROR_LENGTH = 250
"""In characters. SCPI allows an error's text 255."""
_NUMBER_WITH_UNIT = re.compile(r"([-+]?(?:\d+\.?\d*|\.\d+)(?:E[-+]?\d+)?)\s*(MS|S|DB|DBFS)?")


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


def format_error(kind: ErrorKind, detail: str | None = None) -> str:
    """Write an error as SYSTem:ERRor? gives it: its number, and one quoted line of ASCII."""
    text = kind.text if detail is None else f"{kind.text};{detail}"
    text = text.replace("–", "-").replace("−", "-").replace('"', "'")
    text = text.encode("ascii", "replace").decode("ascii")
    one_line = " ".join(text.split())
    return f'{kind.number},"{one_line[:_MAX_ERROR_LENGTH]}"'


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


def parse_number(text: str, lowest: float, highest: float) -> float:
    """Read an upper-case number, which may have a unit. Milliseconds become seconds."""
    if not text:
        raise CommandRefused(ErrorKind.MISSING_PARAMETER)
    match = _NUMBER_WITH_UNIT.fullmatch(text)
    if not match:
        raise CommandRefused(ErrorKind.DATA_TYPE)
    digits, unit = match.groups()
    value = float(digits)
    if unit == "MS":
        value /= 1000
    if not lowest <= value <= highest:
        raise CommandRefused(ErrorKind.OUT_OF_RANGE, f"give {lowest:g} to {highest:g}")
    return value
