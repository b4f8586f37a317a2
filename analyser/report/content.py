"""What a report says, in one language and in no format. Every text in it is plain text."""

import re
import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass

WIDTH_MM = 180.0
"""Between the margins of A4."""
BLANK = "_" * 14
COLOURS = {"pass": "#006b3c", "fail": "#b00020", "invalid": "#8a5a00", "reserved": "#1d3f73"}
COLOURS |= {"absent": "#555555"}
SHADES = {"fail": "#fdeeee", "invalid": "#fff6dd"}
_UNPRINTABLE = re.compile("[\x00-\x08\x0b-\x1f\ud800-\udfff\ufffe\uffff]")
_WIDEST, _LONGEST_WORD = 46, 24


class Toned(str):
    """A cell in one of the `COLOURS`."""

    tone: str

    def __new__(cls, text: str, tone: str | None) -> "Toned":
        self = super().__new__(cls, text)
        self.tone = tone or ""
        return self


@dataclass(frozen=True, slots=True)
class Heading:
    text: str
    opens_part: bool = False
    """Then it begins a page, or a sheet."""


@dataclass(frozen=True, slots=True)
class Paragraph:
    text: str
    strong: bool = False


@dataclass(frozen=True, slots=True)
class Box:
    tone: str
    headline: str
    lines: Sequence[Paragraph]


@dataclass(frozen=True, slots=True)
class Table:
    headers: Sequence[str]
    """With none, every other column holds the names of fields."""
    rows: Sequence[Sequence[str]]
    figures: Sequence[int] = ()
    """The columns of measured figures. No other cell becomes a number in a spreadsheet."""

    def shade(self, row: Sequence[str]) -> str | None:
        return next(filter(None, (SHADES.get(tone_of(cell)) for cell in row)), None)

    def is_name(self, column: int) -> bool:
        return not self.headers and column % 2 == 0

    def alignment(self, column: int) -> str:
        return "right" if column in self.figures else "center" if self.figures else "left"

    @property
    def shares(self) -> list[float]:
        """Of the width. A long text gives way first, and a header may wrap."""
        columns = list(zip(*self.rows, strict=True))
        if not self.headers:
            return [0.27, 0.73] if len(columns) == 2 else [0.17, 0.33] * 2
        wanted = [
            3 + max(2 + _longest_word(header), min(max(map(width_of, cells)), _WIDEST))
            for header, cells in zip(
                self.headers, columns or [("",)] * len(self.headers), strict=True
            )
        ]
        room = 108  # characters of a table's type across the page
        while sum(wanted) > room and max(wanted) > 16:
            wanted[wanted.index(max(wanted))] -= 1
        return [each / sum(wanted) for each in wanted]


@dataclass(frozen=True, slots=True)
class Picture:
    content: bytes
    """PNG or JPEG."""
    size_px: tuple[int, int]
    caption: str = ""

    def size_mm(self, width_mm: float, most_height_mm: float = 90.0) -> tuple[float, float]:
        scale = min(width_mm / self.size_px[0], most_height_mm / self.size_px[1])
        return scale * self.size_px[0], scale * self.size_px[1]


@dataclass(frozen=True, slots=True)
class Gallery:
    pictures: Sequence[Picture]
    across: int = 1
    legend: Sequence[tuple[str, str, str]] = ()
    """A sign, its colour and its meaning. As text, it spares the plots a Chinese font."""

    @property
    def width_mm(self) -> float:
        return WIDTH_MM / self.across - 4

    @property
    def rows(self) -> list[Sequence[Picture]]:
        return [
            self.pictures[i : i + self.across] for i in range(0, len(self.pictures), self.across)
        ]


Block = Heading | Paragraph | Box | Table | Gallery


@dataclass(frozen=True, slots=True, kw_only=True)
class Document:
    title: str
    subtitle: str
    language: str
    number: str
    """With its label, as every page shows it."""
    page_of: str
    """Has {page} and {pages}."""
    blocks: Sequence[Block]
    closing: Sequence[Heading | Paragraph | Table]
    """The conclusion, the signatures and the marked end, which share one page."""
    logo: Picture | None = None


def tone_of(cell: str) -> str:
    return cell.tone if isinstance(cell, Toned) else ""


def printable(text: str) -> str:
    """XML has no way to write these."""
    return _UNPRINTABLE.sub(" ", text)


def width_of(text: str) -> int:
    return sum(1 + (unicodedata.east_asian_width(each) in "WF") for each in text)


def _longest_word(text: str) -> int:
    """Chinese may break anywhere, but a header reads badly with under five characters a line."""
    words = re.split(r"[\s：（，]", text)
    return max(min(width_of(each), _LONGEST_WORD if each.isascii() else 10) for each in words)
