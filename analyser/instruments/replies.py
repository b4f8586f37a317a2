"""Reads what an instrument answers: numbers with their units, keywords, and status bits."""

import math
import re

from analyser.instruments.driver import WITH_PREFIX, Setting, Status

MAX_QUOTED_CHARACTERS = 80
"""A reply is cut to this length for messages."""
NUMBER = r"[-+]?(?:\d+\.?\d*|\.\d+)(?:e[-+]?\d+)?"

_NUMBER_AND_UNIT = re.compile(rf"({NUMBER})\s*([kmg]?hz)?", re.IGNORECASE)
_GROUPED_DECIMALS = re.compile(r"\.\d{3}(?: \d{1,3})+(?= ?[kmg]?hz)", re.IGNORECASE)
"""As in Rigol's "1.000 00kHz"."""
_SIZE_BY_UNIT = {"hz": 1.0, "khz": 1e3, "mhz": 1e6, "ghz": 1e9, "fraction": 100.0}
"""In the usual unit of the quantity, which is Hz or percent."""
_COMPLAINT_WORDS = r"\berr|unknown|unrecogni|undefined|invalid|illegal|not support"
_MIN_SHORT_FORM_LETTERS = 3
"""SCPI shortens a keyword to three letters or four, as INT for INTERNAL. "B" is not "BAND"."""
_SIZE_BY_PREFIX = {"G": 1e9, "M": 1e6, "K": 1e3}
_DBM_AT_0_DBUV = -10 * math.log10(50e-3) - 120
"""1 µV in 50 Ω."""


def is_complaint(reply: str) -> bool:
    """Whether a reply says that the instrument does not know the query."""
    return found_in(_COMPLAINT_WORDS, reply)


def quoted(reply: str) -> str:
    """A reply as a message may show it: short, and with no character that a terminal obeys."""
    return re.sub(r"[^ -~]", "?", reply[:MAX_QUOTED_CHARACTERS])


def found_in(pattern: str, reply: str) -> bool:
    """Whether a driver's pattern is in a reply. An empty pattern is in none."""
    return bool(pattern and re.search(pattern, reply, re.IGNORECASE))


def picked(pattern: str, reply: str) -> str:
    """The pattern's first group, or nothing if it does not fit. With no pattern, all the reply."""
    if not pattern:
        return reply
    found = re.search(pattern, reply, re.IGNORECASE)
    if found is None:
        return ""
    return (found[1] if found.re.groups else found[0]) or ""


def unit_size(unit: str) -> float:
    """The size of a setting's unit, in the usual unit of its quantity."""
    return _SIZE_BY_UNIT.get(unit.lower(), 1.0)


def _unit_offset(unit: str) -> float:
    return _DBM_AT_0_DBUV if unit == "dBuV" else 0.0


def with_decimal_point(reply: str) -> str:
    """Replace a decimal comma, as in "-38,81 dBm". Only the unit tells it from two numbers."""
    return re.sub(r"(?i)(?<=\d),(?=\d+ ?(?:db|[kmg]?hz))", ".", reply)


def numbers_in(reply: str, unit: str = "") -> list[float]:
    """Find every number in a reply, in Hz, dBm or percent.

    A number is in `unit`, unless it has a unit of frequency after it, as "1.5MHz" has.
    """
    if unit == WITH_PREFIX:
        reply = re.sub(r"(?i)(?<=\d)([KMG])\b", r"\1Hz", reply)
    reply = with_decimal_point(reply)
    reply = _GROUPED_DECIMALS.sub(lambda decimals: decimals[0].replace(" ", ""), reply)
    return [
        float(digits) * unit_size(own_unit or unit) + _unit_offset(unit)
        for digits, own_unit in _NUMBER_AND_UNIT.findall(reply)
    ]


def command_for(setting: Setting, value: str | float) -> str:
    """The command that sets a keyword, or a number in Hz, dBm or percent."""
    if isinstance(value, str):
        return setting.command(value)
    if setting.unit == WITH_PREFIX:
        prefix = next((each for each, size in _SIZE_BY_PREFIX.items() if value >= size), "K")
        return setting.command(value / _SIZE_BY_PREFIX[prefix]) + prefix
    number = (value - _unit_offset(setting.unit)) / unit_size(setting.unit)
    if setting.resolution:
        number = round(number / setting.resolution) * setting.resolution
    elif setting.unit == "dBuV":
        number = round(number, 2)
    return setting.command(number)


def confirms(setting: Setting, reply: str, value: str | float, tolerance: float = 0.0) -> bool:
    """Whether the reply to a setting's query shows this keyword, or this number.

    A number may be off by `tolerance`, or by half of the setting's resolution. Without a pattern
    the value is searched for, since an older instrument answers with a sentence of its settings.
    """
    if isinstance(value, str) and value.lower() in setting.reads:
        return found_in(setting.reads[value.lower()], reply)
    text = picked(setting.reply, reply)
    if setting.bit is not None:
        text = str(int(text) >> setting.bit & 1) if text.isdecimal() else ""
    if isinstance(value, str):
        if not re.fullmatch(NUMBER, value, re.IGNORECASE):
            return _has_keyword(text, value.upper())
        value = float(value)
    half_step = (setting.resolution or 0.0) * unit_size(setting.unit) / 2
    allowed = max(tolerance, half_step) + math.ulp(value) * 4  # for the rounding of floats
    return any(abs(number - value) <= allowed for number in numbers_in(text, setting.unit))


def _has_keyword(reply: str, keyword: str) -> bool:
    """Whether a reply has this keyword or its long form. ON and OFF may also read as 1 and 0."""
    words = re.findall("[A-Z]+", reply.upper())
    if keyword not in ("ON", "OFF"):
        has_long_form = keyword.isalpha() and len(keyword) >= _MIN_SHORT_FORM_LETTERS
        ending = "" if has_long_form else "(?![A-Z0-9])"
        return bool(re.search(rf"(?<![A-Z0-9]){re.escape(keyword)}{ending}", reply.upper()))
    if states := {"ON", "OFF"} & set(words):
        return states == {keyword}
    state_number = 1 if keyword == "ON" else 0
    return numbers_in(reply) == [state_number]


def shows_fault(status: Status, reply: str) -> bool | None:
    """Whether the reply to a status query shows a fault. None if it cannot be read."""
    if status.ok:
        return not found_in(status.ok, reply)
    number = {"ON": "1", "OFF": "0"}.get(reply.upper(), reply)
    if not re.fullmatch(r"\+?\d{1,18}(\.0*)?", number):
        return None
    bits = int(number.partition(".")[0])
    return bool(bits & status.bits if status.bits else bits)
