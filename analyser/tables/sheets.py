"""Reads the rows of a CSV, text or Excel file, as cells of text with their line numbers."""

import csv
import io
import re
import warnings
import zipfile
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

from analyser.core.errors import InputError
from analyser.tables.quantities import TypedNumber
from analyser.tables.text import read_text

TABLE_SUFFIXES = (".csv", ".tsv", ".txt", ".dat", ".xlsx", ".xlsm", ".xls")
"""A file with one of these is taken to be a table."""

# These caps keep a wrong or damaged file from filling the memory.
MAX_ROWS = 100_000
"""The most rows of data in a table. `table.too-long` quotes this."""
_MAX_ROWS_WITH_TITLES = MAX_ROWS + 100
_MAX_LINES = 2 * MAX_ROWS
"""Of a text file, in which every other line may be blank."""
_MAX_WORKBOOK_COLUMNS = 64
"""Any further columns of a worksheet are not read."""
_MAX_UNPACKED_BYTES = 200_000_000
"""A workbook is a ZIP archive. One that would unpack to more is refused with `table.too-long`."""

_SAMPLED_ROWS = 300
"""So many are searched for numbers, to choose a separator or a workbook's sheet."""
_SEPARATORS = ("\t", ";", "|", ",", " ")
"""Of two that fit equally, the earlier is taken. Decimal commas also split at commas, so the comma
must beat those before it outright."""
_OLD_EXCEL_SIGNATURE = b"\xd0\xcf\x11\xe0"
_ZIP_SIGNATURE = b"PK"
_FORMULA_STARTS = tuple("=+-@＝＋－＠")


class Row(NamedTuple):
    """A line of a file that is not blank. Lines count from 1."""

    line: int
    cells: list[str]


@dataclass(frozen=True, slots=True)
class Sheet:
    """The rows of a file, and how it was punctuated."""

    rows: list[Row]
    default_decimal_mark: str | None
    """The decimal mark to assume if no number shows it. None if it could be either."""
    separator: str = ""
    """Between the cells of a text file. Empty for a workbook."""


def read_sheet(path: Path, what: str) -> Sheet:
    """Read a table, whose format is told by its content. `what` names its kind in a message."""
    try:
        with path.open("rb") as file:
            signature = file.read(len(_OLD_EXCEL_SIGNATURE))
    except OSError:
        signature = b""  # reading it as text names the cause
    if signature == _OLD_EXCEL_SIGNATURE:
        raise InputError.of("table.old-excel", what=what, path=path)
    if signature.startswith(_ZIP_SIGNATURE):
        return Sheet(_read_workbook(path, what), ".")
    return _read_text_sheet(path, what)


def _read_text_sheet(path: Path, what: str) -> Sheet:
    """Split a text file at whichever separator gives the most rows of numbers."""
    text = read_text(path, what).replace("；", ";").replace("，", ",").lstrip("\ufeff")
    if text.count("\n") > _MAX_LINES:
        raise _too_long_error(path, what)
    sample = "\n".join(text.split("\n", _SAMPLED_ROWS)[:_SAMPLED_ROWS])
    try:
        separator = max(_SEPARATORS, key=lambda each: _count_numeric_rows(_split(sample, each)))
        rows = _split(text, separator)
    except csv.Error as error:
        raise InputError.of("table.not-a-table", what=what, path=path, error=error) from None
    if len(rows) > _MAX_ROWS_WITH_TITLES:
        raise _too_long_error(path, what)
    has_comma_in_number = any(
        "," in cell and TypedNumber.parse_cell(cell) for row in rows for cell in row.cells
    )
    if has_comma_in_number or separator == ";":
        return Sheet(rows, None, separator)
    return Sheet(rows, ".", separator)


def _split(text: str, separator: str) -> list[Row]:
    if separator == " ":
        lines = enumerate(text.split("\n"), 1)
        rows = [Row(number, _split_at_spaces(line.strip())) for number, line in lines]
    else:
        reader = csv.reader(io.StringIO(text), delimiter=separator, skipinitialspace=True)
        rows = [Row(reader.line_num, [cell.strip() for cell in cells]) for cells in reader]
    return [row for row in rows if any(row.cells)]


def _split_at_spaces(line: str) -> list[str]:
    """Split a line into cells, keeping each range, each bound and each number's unit together.

    Between names, wide gaps outrank single spaces.
    """
    line = re.sub(r"\s*([~～→至])\s*|\s+([-–—])\s+", r"\1\2", line)
    line = re.sub(r"([<>≤≥＜＞])\s+", r"\1", line)
    if "  " in line and not line[0].isdigit():
        return re.split(r"\s{2,}", line)
    return re.split(r"\s+(?![(\[]|[kMG]?Hz\b|dB|[mµu]?V\b)", line)


def _count_numeric_rows(rows: list[Row]) -> int:
    """Count the rows that hold two numbers or more: a frequency and a value."""
    counts = (sum(TypedNumber.parse_cell(cell) is not None for cell in row.cells) for row in rows)
    return sum(count >= 2 for count in counts)


def _read_workbook(path: Path, what: str) -> list[Row]:
    """Return the rows of the one visible sheet that holds numbers. Several such are refused."""
    import openpyxl

    rows_by_title = {}
    try:
        with zipfile.ZipFile(path) as archive:
            if sum(entry.file_size for entry in archive.infolist()) > _MAX_UNPACKED_BYTES:
                raise _too_long_error(path, what)
        with warnings.catch_warnings(action="ignore"), path.open("rb") as file:
            workbook = openpyxl.load_workbook(file, read_only=True, data_only=True)
            for sheet in workbook.worksheets:
                rows = _read_worksheet(sheet, path, what)
                if sheet.sheet_state == "visible" and _count_numeric_rows(rows[:_SAMPLED_ROWS]):
                    rows_by_title[sheet.title] = rows
    except InputError:
        raise
    except Exception:  # a damaged workbook can fail anywhere inside the XML
        raise InputError.of("table.bad-workbook", what=what, path=path) from None
    if len(rows_by_title) > 1:
        titles = ", ".join(rows_by_title)
        raise InputError.of("table.several-sheets", what=what, path=path, choices=titles)
    return next(iter(rows_by_title.values()), [])


def _read_worksheet(sheet: Any, path: Path, what: str) -> list[Row]:
    """Read the rows that are not empty, as text. A sheet with too many is refused."""
    sheet.reset_dimensions()  # some programs state a wrong size
    rows: list[Row] = []
    all_values = sheet.iter_rows(max_col=_MAX_WORKBOOK_COLUMNS, values_only=True)
    for line, values in enumerate(all_values, 1):
        if any(value is not None for value in values):
            rows.append(Row(line, [_cell_text(value) for value in values]))
        if len(rows) > _MAX_ROWS_WITH_TITLES:
            raise _too_long_error(path, what)
    return rows


def _cell_text(value: object) -> str:
    if isinstance(value, float):
        return f"{value:.15e}"  # a true number can never pass for one with a thousands mark
    return "" if value is None else str(value).strip()


def as_spreadsheet_text(text: str) -> str:
    """Put an apostrophe before text that Excel would take for a formula."""
    return f"'{text}" if text.lstrip().startswith(_FORMULA_STARTS) else text


def _too_long_error(path: Path, what: str) -> InputError:
    return InputError.of("table.too-long", what=what, path=path, most_rows=MAX_ROWS)
