"""The rows of a CSV, text or Excel file, as cells of text with their line numbers."""

import csv
import io
import re
import warnings
import zipfile
from dataclasses import dataclass
from pathlib import Path

from analyser.core.errors import InputError
from analyser.tables.quantities import Typed
from analyser.tables.text import read_text

MOST_ROWS = 100_000
_MOST_COLUMNS = 64
_MOST_UNPACKED_BYTES = 200_000_000
SUFFIXES = (".csv", ".tsv", ".txt", ".dat", ".xlsx", ".xlsm", ".xls")
Row = tuple[int, list[str]]


@dataclass(frozen=True, slots=True)
class Sheet:
    rows: list[Row]
    usual_mark: str | None
    """The decimal mark to assume if no number shows it."""
    separator: str = ""


def read_sheet(path: Path, what: str) -> Sheet:
    try:
        with path.open("rb") as file:
            start = file.read(4)
    except OSError:
        start = b""  # reading it as text names the cause
    if start == b"\xd0\xcf\x11\xe0":
        raise InputError.of("table.old-excel", what=what, path=path)
    if start.startswith(b"PK"):
        return Sheet(_workbook(path, what), ".")
    text = read_text(path, what).replace("；", ";").replace("，", ",").lstrip("\ufeff")
    if text.count("\n") > 2 * MOST_ROWS:
        raise _too_long(path, what)
    head = "\n".join(text.split("\n", 300)[:300])
    try:
        # Decimal commas also split at commas, so the comma must beat the others outright.
        mark = max(("\t", ";", "|", ",", " "), key=lambda mark: _score(_split(head, mark)))
        rows = _split(text, mark)
    except csv.Error as error:
        raise InputError.of("table.not-a-table", what=what, path=path, error=error) from None
    if len(rows) > MOST_ROWS + 100:
        raise _too_long(path, what)
    commas = any("," in cell for _, cells in rows for cell in cells if Typed.in_cell(cell))
    return Sheet(rows, None if commas or mark == ";" else ".", mark)


def _split(text: str, mark: str) -> list[Row]:
    if mark == " ":
        rows = [(n, _words(line.strip())) for n, line in enumerate(text.split("\n"), 1)]
    else:
        reader = csv.reader(io.StringIO(text), delimiter=mark, skipinitialspace=True)
        rows = [(reader.line_num, [cell.strip() for cell in cells]) for cells in reader]
    return [(line, cells) for line, cells in rows if any(cells)]


def _words(line: str) -> list[str]:
    """A unit stays with what it follows, and wide gaps between names outrank single spaces."""
    line = re.sub(r"\s*([~～→至])\s*|\s+([-–—])\s+", r"\1\2", line)
    line = re.sub(r"([<>≤≥＜＞])\s+", r"\1", line)
    if "  " in line and not line[0].isdigit():
        return re.split(r"\s{2,}", line)
    return re.split(r"\s+(?![(\[]|[kMG]?Hz\b|dB|[mµu]?V\b)", line)


def _score(rows: list[Row]) -> int:
    return sum(sum(Typed.in_cell(cell) is not None for cell in cells) >= 2 for _, cells in rows)


def _workbook(path: Path, what: str) -> list[Row]:
    import openpyxl

    try:
        with zipfile.ZipFile(path) as archive:
            if sum(entry.file_size for entry in archive.infolist()) > _MOST_UNPACKED_BYTES:
                raise _too_long(path, what)
        with warnings.catch_warnings(action="ignore"), path.open("rb") as file:
            sheets = {}
            for sheet in openpyxl.load_workbook(file, read_only=True, data_only=True).worksheets:
                sheet.reset_dimensions()  # some programs state a wrong size
                rows: list[Row] = []
                cells = sheet.iter_rows(max_col=_MOST_COLUMNS, values_only=True)
                for line, values in enumerate(cells, 1):
                    if any(value is not None for value in values):
                        rows.append((line, [_text(value) for value in values]))
                    if len(rows) > MOST_ROWS + 100:
                        raise _too_long(path, what)
                if sheet.sheet_state == "visible" and _score(rows[:300]):
                    sheets[sheet.title] = rows
    except InputError:
        raise
    except Exception:  # a damaged workbook can fail anywhere inside the XML
        raise InputError.of("table.bad-workbook", what=what, path=path) from None
    if len(sheets) > 1:
        raise InputError.of("table.several-sheets", what=what, path=path, choices=", ".join(sheets))
    return next(iter(sheets.values()), [])


def _text(value: object) -> str:
    if isinstance(value, float):
        return f"{value:.15e}"  # a true number can never pass for one with a thousands mark
    return "" if value is None else str(value).strip()


def _too_long(path: Path, what: str) -> InputError:
    return InputError.of("table.too-long", what=what, path=path, most_rows=MOST_ROWS)
