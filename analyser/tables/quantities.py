"""Numbers and units as people type them."""

import math
import re
import unicodedata
from collections.abc import Iterable
from dataclasses import dataclass, replace

from analyser.core.messages import Message


@dataclass(frozen=True, slots=True)
class Unit:
    kind: str
    """"frequency" (to Hz), "field" (to dBµV/m), "voltage" (to dBµV), "power" (dBm) or "ratio"."""
    scale: float = 1.0
    offset_db: float | None = None
    """Set for a unit that is already in decibels."""

    def convert(self, value: float) -> float:
        if self.kind == "frequency":
            return value * self.scale
        if self.offset_db is not None:
            return value + self.offset_db
        if value <= 0:
            raise ValueError(Message("number.not-positive"))
        return (10 if self.kind == "power" else 20) * math.log10(value * self.scale)


def _units() -> dict[str, Unit]:
    found = {"dbm": Unit("power", offset_db=0), "db": Unit("ratio", offset_db=0)}
    for names, scale in (("hz 赫兹", 1), ("khz 千赫", 1e3), ("mhz 兆赫", 1e6), ("ghz", 1e9)):
        found |= dict.fromkeys(names.split(), Unit("frequency", scale))
    for name, scale in (("uv", 1), ("mv", 1e3), ("v", 1e6)):
        for kind, suffix in (("voltage", ""), ("field", "/m")):
            found[name + suffix] = Unit(kind, scale)
            found[f"db{name}{suffix}"] = Unit(kind, offset_db=20 * math.log10(scale))
    return found


UNITS = _units()
_NAMES = "|".join(sorted(map(re.escape, UNITS), key=len, reverse=True))
_UNIT = re.compile(rf"(?<![a-z])({_NAMES})(?![a-z/])")
_DIGITS = r"[-+]?(?:\d[\d.,' ]*|[.,]\d+)(?:e[-+]?\d+)?"
_QUANTITY = re.compile(rf"({_DIGITS})\s*({_NAMES})?(?:\s*\(?(emf|terminal)\)?)?")
_BOUNDS = {"<": r"<=?|≤|≦|under|below|小于|低于", ">": r">=?|≥|≧|over|above|大于|高于"}
_THROUGH = r"[<≤≦]=? ?f ?[<≤≦]|[~〜∼→至到]|->|\.{2,3}|\bto\b|(?<!e)(?<=\S) ?-+"
_WITHIN_TEXT = re.compile(rf"(?<![\w.])([-+]?\d+(?:[.,]\d+)?)\s*({_NAMES})(?![a-z/])")


def plain(text: str) -> str:
    """Lower case, half-width, and one spelling for each unit."""
    text = re.sub(r"(?<=\d)(?=[⁰¹²³⁴-⁹①-⑨])", "^", text)  # a footnote's mark is no further digit
    text = unicodedata.normalize("NFKC", text).casefold().replace("_", " ")
    text = "".join(c for c in text if unicodedata.category(c) != "Cf")
    text = re.sub("[−–—‐]", "-", text).replace("μ", "u").replace("’", "'")
    text = re.sub(r"\bd b(?=[um]?\b|[um]v)", "db", text)
    text = re.sub(r"\bdb([um]) v\b", r"db\1v", re.sub(r"\b([kmg]) hz\b", r"\1hz", text))
    text = re.sub(r"\bdb\s*[(\[]\s*([um]?v(?:\s*/\s*m)?)\s*[)\]]", r"db\1", text)
    text = re.sub(r"(?<![a-z])db\s+([um]?v)\b", r"db\1", text)
    text = re.sub(r"v(?:\s*/\s*| per | )m\b", "v/m", text)
    text = re.sub(r"(\bat |@ ?)([-+]) ", r"\1\2", text)
    text = re.sub(r"vrms\b", "v", text)
    text = re.sub(r"e\.m\.f\.?|电动势|(?<=v)emf", " emf ", text)
    return " ".join(re.sub(r"\bp\.?d\b\.?|端电压", " terminal ", text).split())


@dataclass(frozen=True, slots=True)
class Typed:
    """A number before its decimal mark is known."""

    digits: str
    unit: Unit | None
    reads: str | None
    bound: str = ""
    """"<" or ">", if the true value lies on that side of it."""
    through: "Typed | None" = None
    """The other end, if this is the start of a range."""

    @staticmethod
    def in_cell(text: str) -> "Typed | None":
        """Also a bound such as <20, or a range such as 0.15~30."""
        if typed := Typed.read(text):
            return typed
        text = re.sub(
            r"(.*)以([下上])$", lambda m: "<>"[m[2] == "上"] + m[1], plain(text).lstrip("'")
        )
        for sign, words in _BOUNDS.items():
            if (found := re.match(words, text)) and (typed := Typed.in_cell(text[found.end() :])):
                return replace(typed, bound=sign)
        for mark in re.finditer(_THROUGH, text):
            ends = (text[: mark.start()].strip(), text[mark.end() :].lstrip(" <=≤≦"))
            start, stop = (Typed.read(re.sub(r"(?<=\d) ?([kmg])$", r"\1hz", end)) for end in ends)
            if start and stop:
                reads = start.reads or stop.reads
                return replace(start, unit=start.unit or stop.unit, reads=reads, through=stop)
        return None

    @staticmethod
    def read(text: str) -> "Typed | None":
        match = _QUANTITY.fullmatch(plain(text).lstrip("'"))
        if match is None:
            return None
        digits = re.sub(r"(?<=\d)[' ](?=\d{3}(?!\d))", "", match[1].strip())
        if re.search("[' ]", digits):
            return None
        return Typed(digits, UNITS[match[2]] if match[2] else None, match[3])

    @property
    def mark(self) -> str | None:
        """The decimal mark that this spelling proves; "?" if it could be a thousands mark."""
        marks = re.findall("[.,]", self.digits)
        if not marks:
            return None
        if len(marks) > 1:
            return marks[-1] if len(set(marks)) > 1 else ".,".replace(marks[0], "")
        return "?" if re.fullmatch(r"[-+]?[1-9]\d{0,2}[.,]\d{3}", self.digits) else marks[0]

    def value(self, decimal: str | None) -> float:
        """`decimal` settles a spelling such as 1,500. Raises ValueError with the cause."""
        mark = decimal if self.mark == "?" else self.mark or "."
        if mark is None:
            raise ValueError(Message("number.unclear-mark"))
        other = ".,".replace(mark, "")
        if other in self.digits and not re.fullmatch(
            rf"[-+]?\d{{1,3}}(\{other}\d{{3}})+(\{mark}\d*)?", self.digits
        ):
            raise ValueError(Message("number.unreadable"))
        try:
            number = float(self.digits.replace(other, "").replace(mark, "."))
        except ValueError:
            number = math.nan
        if not math.isfinite(number):
            raise ValueError(Message("number.unreadable"))
        return number


def decimal_mark(numbers: Iterable[Typed], usual: str | None) -> str | None:
    proven = {end.mark for each in numbers for end in (each, each.through) if end} - {None, "?"}
    return usual if not proven else proven.pop() if len(proven) == 1 else None


def quantity(text: str) -> tuple[float, Unit | None, str | None]:
    """One value on its own, as in a plan. Raises ValueError with the cause."""
    typed = Typed.read(text)
    if typed is None:
        raise ValueError(Message("number.unknown-unit", text=text))
    try:
        value = typed.value("." if "." in typed.digits else None)
        return typed.unit.convert(value) if typed.unit else value, typed.unit, typed.reads
    except ValueError as error:
        raise ValueError(Message("number.quoted", text=text, error=error)) from None


def stated_in(header: str) -> list[tuple[float, Unit]]:
    """Conditions such as "at 0 dBm" or "for 3 V/m", converted."""
    found = [
        (float(n.replace(",", ".")), UNITS[u]) for n, u in _WITHIN_TEXT.findall(_spaced(header))
    ]
    return [(unit.convert(n), unit) for n, unit in found if n > 0 or unit.offset_db is not None]


def unit_in(header: str) -> Unit | None:
    """A column's own unit: the last one named, conditions aside."""
    names = _UNIT.findall(_WITHIN_TEXT.sub(" ", _spaced(header)))
    if not names and not re.search(r"\b(at|for)\b|[@=在为时]", plain(header)):
        names = _UNIT.findall(_spaced(header))  # as in "Reading 2 dBµV"
    unit = UNITS[names[-1]] if names else None
    # In "dB rel. 1 µV" or "dB u V", the volts are not the column's unit.
    linear = unit and unit.kind != "frequency" and unit.offset_db is None
    return None if linear and "db" in _WITHIN_TEXT.sub(" ", _spaced(header)) else unit


def _spaced(header: str) -> str:
    return re.sub(r"([\u3400-\u9fff]+)", r" \1 ", plain(header))
