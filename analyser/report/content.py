"""What a report says, in one language and in no format. Every text in it is plain text.

The sizes here affect only the layout, and were chosen by eye.
"""

import re
import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

TEXT_WIDTH_MM = 180.0
"""Between the margins of A4."""
MAX_PICTURE_HEIGHT_MM = 90.0
"""The tallest that a picture is on a page."""
MAX_LOGO_SIZE_MM = (50, 20)
BLANK = "_" * 14
"""A line on which to write what is missing."""

STATUS_COLOURS = {
    "pass": "#006b3c",
    "fail": "#b00020",
    "invalid": "#8a5a00",
    "reserved": "#1d3f73",
    "absent": "#555555",
}
"""A status is a verdict, or "reserved" for a pass with reservations, or "absent" for no test."""
STATUS_BACKGROUNDS = {"fail": "#fdeeee", "invalid": "#fff6dd"}
"""A cell with one of these statuses is bold, and shades its row."""
TEXT_COLOUR = "#111111"
MIN_HEAT_SCALE_JND = 2.0
"""A heat map's colours span at least this, so that what is invisible does not appear bright."""

_UNPRINTABLE = re.compile("[\x00-\x08\x0b-\x1f\ud800-\udfff\ufffe\uffff]")
_PICTURE_GAP_MM = 4
"""Between the pictures of a row."""
_ONE_FIELD_FRACTIONS = (0.27, 0.73)
_TWO_FIELD_FRACTIONS = (0.17, 0.33, 0.17, 0.33)
"""The widths of the columns, in a table with one or two fields to a row: name, value, and so on."""

# These widths are in characters of a table's type. A Chinese character counts as two.
_PAGE_CHARACTERS = 108
"""The width that a table may fill."""
_PADDING_CHARACTERS = 3
"""Added to every column."""
_HEADER_SPARE_CHARACTERS = 2
"""Added to a header's longest word."""
_MAX_CELL_CHARACTERS = 46
"""A longer cell does not widen its column further."""
_MIN_NARROWED_CHARACTERS = 16
"""Columns are narrowed to fit the page only while the widest is over this."""
_MAX_WORD_CHARACTERS = 24
"""A longer ASCII word does not widen its column further."""
_MAX_CHINESE_WORD_CHARACTERS = 10
"""Chinese may break anywhere, but a header reads badly with under five characters a line."""


class StatusText(str):
    """The text of a cell, shown in one of the `STATUS_COLOURS`."""

    status: str

    def __new__(cls, text: str, status: str | None) -> "StatusText":
        """Make the text. With no status, it has the usual colour."""
        self = super().__new__(cls, text)
        self.status = status or ""
        return self


@dataclass(frozen=True, slots=True)
class Heading:
    """The heading of a section, or of a whole part of the report."""

    text: str
    starts_part: bool = False
    """A part begins a new page, or a new sheet."""


@dataclass(frozen=True, slots=True)
class Paragraph:
    """Running text."""

    text: str
    is_bold: bool = False


@dataclass(frozen=True, slots=True)
class VerdictBox:
    """A verdict in large type, framed in the colour of its status, with lines that explain it."""

    status: str
    headline: str
    lines: Sequence[Paragraph]


@dataclass(frozen=True, slots=True)
class Table:
    """Rows of text under headers, or rows of named fields."""

    headers: Sequence[str]
    """With none, every other column holds the names of fields."""
    rows: Sequence[Sequence[str]]
    numeric_columns: Sequence[int] = ()
    """The columns of measured figures. No other cell becomes a number in a spreadsheet."""

    @property
    def rows_with_headers(self) -> list[Sequence[str]]:
        """Every row to lay out, beginning with `headers` if there are any."""
        if self.headers:
            return [self.headers, *self.rows]
        return list(self.rows)

    def background(self, row: Sequence[str]) -> str | None:
        """Return the colour that shades a row, by the first of its cells that calls for one."""
        for cell in row:
            if colour := STATUS_BACKGROUNDS.get(status_of(cell)):
                return colour
        return None

    def holds_field_names(self, column: int) -> bool:
        """Return whether a column names the fields to its right."""
        return not self.headers and column % 2 == 0

    def is_bold(self, row: Sequence[str], column: int) -> bool:
        """Return whether a cell is a header, a field's name, or a status that must stand out."""
        if row is self.headers or self.holds_field_names(column):
            return True
        return status_of(row[column]) in STATUS_BACKGROUNDS

    def alignment(self, column: int) -> str:
        """Return "right" for numbers, "center" for the words among them, and otherwise "left"."""
        if not self.numeric_columns:
            return "left"
        return "right" if column in self.numeric_columns else "center"

    @property
    def width_fractions(self) -> list[float]:
        """Each column's fraction of the width. A long text gives way first; a header may wrap."""
        columns = list(zip(*self.rows, strict=True))
        if not self.headers:
            return list(_ONE_FIELD_FRACTIONS if len(columns) == 2 else _TWO_FIELD_FRACTIONS)
        if not columns:
            columns = [("",)] * len(self.headers)
        widths = [_natural_width(*each) for each in zip(self.headers, columns, strict=True)]
        while sum(widths) > _PAGE_CHARACTERS and max(widths) > _MIN_NARROWED_CHARACTERS:
            widest = widths.index(max(widths))
            widths[widest] -= 1
        return [width / sum(widths) for width in widths]


class SizeMm(NamedTuple):
    """The size of a picture on the page."""

    width: float
    height: float


@dataclass(frozen=True, slots=True)
class Picture:
    """An encoded image, with its caption."""

    content: bytes
    """PNG or JPEG."""
    size_px: tuple[int, int]
    """Width and height."""
    caption: str = ""

    def fitted_size_mm(
        self, max_width_mm: float, max_height_mm: float = MAX_PICTURE_HEIGHT_MM
    ) -> SizeMm:
        """Return the largest size that keeps its shape and fits within these."""
        width_px, height_px = self.size_px
        mm_per_px = min(max_width_mm / width_px, max_height_mm / height_px)
        return SizeMm(mm_per_px * width_px, mm_per_px * height_px)


class LegendEntry(NamedTuple):
    """What one kind of marker in a plot means."""

    symbol: str
    colour: str
    meaning: str


@dataclass(frozen=True, slots=True)
class Gallery:
    """Pictures in a grid."""

    pictures: Sequence[Picture]
    column_count: int = 1
    legend: Sequence[LegendEntry] = ()
    """Set as text under the pictures, so that the plots need no Chinese font."""

    @property
    def picture_width_mm(self) -> float:
        """The width that each picture may take."""
        return TEXT_WIDTH_MM / self.column_count - _PICTURE_GAP_MM

    @property
    def rows(self) -> list[Sequence[Picture]]:
        """The pictures, row by row. The last row may be short."""
        starts = range(0, len(self.pictures), self.column_count)
        return [self.pictures[start : start + self.column_count] for start in starts]


Block = Heading | Paragraph | VerdictBox | Table | Gallery


@dataclass(frozen=True, slots=True, kw_only=True)
class Document:
    """A whole report, ready for any of the writers."""

    title: str
    subtitle: str
    language: str
    number: str
    """The report's number with its label, as every page shows it."""
    page_label: str
    """A template with {page} and {pages}."""
    blocks: Sequence[Block]
    closing: Sequence[Heading | Paragraph | Table]
    """The conclusion, the signatures and the marked end, which share one page."""
    logo: Picture | None = None


def status_of(cell: str) -> str:
    """Return a cell's status, or "" if it has none."""
    return cell.status if isinstance(cell, StatusText) else ""


def printable(text: str) -> str:
    """Return text with a space in place of each character that XML has no way to write."""
    return _UNPRINTABLE.sub(" ", text)


def width_of(text: str) -> int:
    """Return the width of a text in characters, of which a Chinese one counts as two."""
    return sum(2 if unicodedata.east_asian_width(each) in ("W", "F") else 1 for each in text)


def _natural_width(header: str, cells: Sequence[str]) -> int:
    """Return the characters that a column needs for its widest cell, and its header's words."""
    words = re.split(r"[\s：（，]", header)
    header_width = _HEADER_SPARE_CHARACTERS + max(map(_unbroken_width, words))
    cell_width = min(max(map(width_of, cells)), _MAX_CELL_CHARACTERS)
    return _PADDING_CHARACTERS + max(header_width, cell_width)


def _unbroken_width(word: str) -> int:
    """Return how much of a header's word must fit on one line."""
    max_width = _MAX_WORD_CHARACTERS if word.isascii() else _MAX_CHINESE_WORD_CHARACTERS
    return min(width_of(word), max_width)
