"""Reads numbers and units as people type them."""

import math
import re
import unicodedata
from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import NamedTuple

from analyser.core.messages import Message


@dataclass(frozen=True, slots=True)
class Unit:
    """A unit, and how to convert from it to the base unit of its kind."""

    kind: str
    """"frequency" (to Hz), "field" (to dBµV/m), "voltage" (to dBµV), "power" (dBm) or "ratio"."""
    scale: float = 1.0
    """The size of a linear unit, in Hz, µV/m, µV or mW."""
    offset_db: float | None = None
    """Set for a unit that is already in decibels."""

    def convert(self, value: float) -> float:
        """Return a value in the base unit. Raises ValueError if it has no logarithm."""
        if self.kind == "frequency":
            return value * self.scale
        if self.offset_db is not None:
            return value + self.offset_db
        if value <= 0:
            raise ValueError(Message("number.not-positive"))
        db_per_decade = 10 if self.kind == "power" else 20
        return db_per_decade * math.log10(value * self.scale)


_HZ_PER_UNIT = {"hz": 1, "赫兹": 1, "khz": 1e3, "千赫": 1e3, "mhz": 1e6, "兆赫": 1e6, "ghz": 1e9}
_MICROVOLTS_PER_UNIT = {"uv": 1, "mv": 1e3, "v": 1e6}


def _units_by_name() -> dict[str, Unit]:
    """Return every known unit, by its name as `normalise_text` spells it."""
    units = {"dbm": Unit("power", offset_db=0), "db": Unit("ratio", offset_db=0)}
    for name, scale in _HZ_PER_UNIT.items():
        units[name] = Unit("frequency", scale)
    for name, scale in _MICROVOLTS_PER_UNIT.items():
        for kind, suffix in (("voltage", ""), ("field", "/m")):
            units[name + suffix] = Unit(kind, scale)
            units[f"db{name}{suffix}"] = Unit(kind, offset_db=20 * math.log10(scale))
    return units


UNITS = _units_by_name()
_UNIT_NAMES = "|".join(sorted(map(re.escape, UNITS), key=len, reverse=True))
_UNIT = re.compile(rf"(?<![a-z])({_UNIT_NAMES})(?![a-z/])")
_DIGITS = r"[-+]?(?:\d[\d.,' ]*|[.,]\d+)(?:e[-+]?\d+)?"
_QUANTITY = re.compile(rf"({_DIGITS})\s*({_UNIT_NAMES})?(?:\s*\(?(emf|terminal)\)?)?")
_QUANTITY_IN_TEXT = re.compile(rf"(?<![\w.])([-+]?\d+(?:[.,]\d+)?)\s*({_UNIT_NAMES})(?![a-z/])")
_BOUND_WORDS = {"<": r"<=?|≤|≦|under|below|小于|低于", ">": r">=?|≥|≧|over|above|大于|高于"}
_SIGN_BY_SUFFIX = {"以下": "<", "以上": ">"}
_RANGE_SEPARATOR = r"[<≤≦]=? ?f ?[<≤≦]|[~〜∼→至到]|->|\.{2,3}|\bto\b|(?<!e)(?<=\S) ?-+"
_CONDITION_WORDS = r"\b(at|for)\b|[@=在为时]"
_AMBIGUOUS_MARK = "?"
"""Stands for the mark in a spelling such as 1,500, which may be a decimal or a thousands mark."""
_OTHER_MARK = {".": ",", ",": "."}


def normalise_text(text: str) -> str:
    """Return text in lower case and half-width characters, with one spelling for each unit."""
    text = re.sub(r"(?<=\d)(?=[⁰¹²³⁴-⁹①-⑨])", "^", text)  # a footnote's mark is no further digit
    text = unicodedata.normalize("NFKC", text).casefold().replace("_", " ")
    text = "".join(each for each in text if unicodedata.category(each) != "Cf")  # invisible ones
    text = re.sub("[−–—‐]", "-", text).replace("μ", "u").replace("’", "'")
    text = re.sub(r"\bd b(?=[um]?\b|[um]v)", "db", text)  # d B
    text = re.sub(r"\b([kmg]) hz\b", r"\1hz", text)  # M Hz
    text = re.sub(r"\bdb([um]) v\b", r"db\1v", text)  # dBµ V
    text = re.sub(r"\bdb\s*[(\[]\s*([um]?v(?:\s*/\s*m)?)\s*[)\]]", r"db\1", text)  # dB(µV/m)
    text = re.sub(r"(?<![a-z])db\s+([um]?v)\b", r"db\1", text)  # dB µV
    text = re.sub(r"v(?:\s*/\s*| per | )m\b", "v/m", text)  # V per m
    text = re.sub(r"(\bat |@ ?)([-+]) ", r"\1\2", text)  # at - 10 dBm
    text = re.sub(r"vrms\b", "v", text)
    text = re.sub(r"e\.m\.f\.?|电动势|(?<=v)emf", " emf ", text)
    text = re.sub(r"\bp\.?d\b\.?|端电压", " terminal ", text)  # p.d. is potential difference
    return " ".join(text.split())


@dataclass(frozen=True, slots=True)
class TypedNumber:
    """A number as it was typed, before its decimal mark is known."""

    digits: str
    unit: Unit | None
    reads: str | None
    """"emf" or "terminal", if it says which voltage it is."""
    bound: str = ""
    """"<" or ">", if the true value lies on that side of it."""
    range_end: "TypedNumber | None" = None
    """The other end, if this is the start of a range."""

    @staticmethod
    def parse(text: str) -> "TypedNumber | None":
        """Parse one number with its unit, if it has one. Return None for any other text."""
        match = _QUANTITY.fullmatch(normalise_text(text).lstrip("'"))
        if match is None:
            return None
        digits, unit_name, reads = match.groups()
        digits = re.sub(r"(?<=\d)[' ](?=\d{3}(?!\d))", "", digits.strip())  # 1 500 and 1'500
        if re.search("[' ]", digits):
            return None
        return TypedNumber(digits, UNITS.get(unit_name), reads)

    @staticmethod
    def parse_cell(text: str) -> "TypedNumber | None":
        """Parse a number, a bound such as <20, or a range such as 0.15~30. Else return None."""
        if number := TypedNumber.parse(text):
            return number
        text = normalise_text(text).lstrip("'")
        if suffixed := re.fullmatch("(.*)(以下|以上)", text):
            text = _SIGN_BY_SUFFIX[suffixed[2]] + suffixed[1]
        return _parse_bound(text) or _parse_range(text)

    @property
    def proven_mark(self) -> str | None:
        """The decimal mark that this spelling proves, or `_AMBIGUOUS_MARK`, or None for no mark."""
        marks = re.findall("[.,]", self.digits)
        if not marks:
            return None
        if len(set(marks)) > 1:  # 1,500.5
            return marks[-1]
        if len(marks) > 1:  # 1,500,000
            return _OTHER_MARK[marks[0]]
        if re.fullmatch(r"[-+]?[1-9]\d{0,2}[.,]\d{3}", self.digits):
            return _AMBIGUOUS_MARK
        return marks[0]

    def value(self, assumed_mark: str | None) -> float:
        """Return the number, in its own unit. Raises ValueError with the cause.

        `assumed_mark` is the decimal mark that settles a spelling such as 1,500.
        """
        mark = self.proven_mark or "."
        if mark == _AMBIGUOUS_MARK:
            if assumed_mark is None:
                raise ValueError(Message("number.unclear-mark"))
            mark = assumed_mark
        thousands_mark = _OTHER_MARK[mark]
        if thousands_mark in self.digits:
            in_groups_of_three = rf"[-+]?\d{{1,3}}(\{thousands_mark}\d{{3}})+(\{mark}\d*)?"
            if not re.fullmatch(in_groups_of_three, self.digits):
                raise ValueError(Message("number.unreadable"))
        try:
            number = float(self.digits.replace(thousands_mark, "").replace(mark, "."))
        except ValueError:
            number = math.nan
        if not math.isfinite(number):
            raise ValueError(Message("number.unreadable"))
        return number


def _parse_bound(text: str) -> TypedNumber | None:
    """Read a number that follows a sign or word for a bound. None if the text is not such."""
    for sign, words in _BOUND_WORDS.items():
        prefix = re.match(words, text)
        if prefix and (number := TypedNumber.parse_cell(text[prefix.end() :])):
            return replace(number, bound=sign)
    return None


def _parse_range(text: str) -> TypedNumber | None:
    """Parse a range. Its start takes the unit of its end, if it has none."""
    for separator in re.finditer(_RANGE_SEPARATOR, text):
        start = _parse_range_end(text[: separator.start()].strip())
        end = _parse_range_end(text[separator.end() :].lstrip(" <=≤≦"))
        if start and end:
            unit = start.unit or end.unit
            reads = start.reads or end.reads
            return replace(start, unit=unit, reads=reads, range_end=end)
    return None


def _parse_range_end(text: str) -> TypedNumber | None:
    """Parse one end of a range, where k, M and G stand for kHz, MHz and GHz."""
    return TypedNumber.parse(re.sub(r"(?<=\d) ?([kmg])$", r"\1hz", text))


def decimal_mark(numbers: Iterable[TypedNumber], default: str | None) -> str | None:
    """Return the decimal mark that the numbers prove: `default` if none, and None if both."""
    marks = set()
    for number in numbers:
        marks.add(number.proven_mark)
        if number.range_end:
            marks.add(number.range_end.proven_mark)
    marks -= {None, _AMBIGUOUS_MARK}
    if not marks:
        return default
    return marks.pop() if len(marks) == 1 else None


class Quantity(NamedTuple):
    """A value in the base unit of its kind, and the unit in which it was typed."""

    value: float
    unit: Unit | None
    reads: str | None
    """"emf" or "terminal", if it says which voltage it is."""


def parse_quantity(text: str) -> Quantity:
    """Read one value that stands alone, as in a plan. Raises ValueError with the cause."""
    number = TypedNumber.parse(text)
    if number is None:
        raise ValueError(Message("number.unknown-unit", text=text))
    assumed_mark = "." if "." in number.digits else None
    try:
        value = number.value(assumed_mark)
        if number.unit:
            value = number.unit.convert(value)
    except ValueError as error:
        raise ValueError(Message("number.quoted", text=text, error=error)) from None
    return Quantity(value, number.unit, number.reads)


def conditions_in(header: str) -> list[tuple[float, Unit]]:
    """Return each condition in a header, such as "at 0 dBm" or "for 3 V/m", with its unit.

    The value is converted to the base unit of its kind.
    """
    conditions = []
    for digits, unit_name in _QUANTITY_IN_TEXT.findall(_with_chinese_spaced(header)):
        value = float(digits.replace(",", "."))
        unit = UNITS[unit_name]
        if value > 0 or unit.offset_db is not None:
            conditions.append((unit.convert(value), unit))
    return conditions


def unit_in(header: str) -> Unit | None:
    """Return the unit of a column: the last that its header names, conditions aside."""
    spaced = _with_chinese_spaced(header)
    without_conditions = _QUANTITY_IN_TEXT.sub(" ", spaced)
    names = _UNIT.findall(without_conditions)
    if not names and not re.search(_CONDITION_WORDS, normalise_text(header)):
        names = _UNIT.findall(spaced)  # as in "Reading 2 dBµV"
    if not names:
        return None
    unit = UNITS[names[-1]]
    is_linear_level = unit.kind != "frequency" and unit.offset_db is None
    if is_linear_level and "db" in without_conditions:
        return None  # in "dB rel. 1 µV" or "dB u V", the volts are not the column's unit
    return unit


def _with_chinese_spaced(header: str) -> str:
    """Normalise the text and put spaces around its Chinese, so that a number stands as a word."""
    return re.sub(r"([\u3400-\u9fff]+)", r" \1 ", normalise_text(header))
