"""Finds which rows of a sheet are its titles, its header, its data and its footnotes."""

import re
from dataclasses import dataclass

from analyser.core.errors import InputError
from analyser.tables.quantities import TypedNumber, normalise_text, unit_in
from analyser.tables.sheets import Row, Sheet

START_WORDS = r"start|begin|from|\blow|\bmin|起|始|下限|最低"
STOP_WORDS = r"stop|\bend|\bto\b|\bupper|\bhigh|\bmax|止|终|结束|上限|最高"
_START_OR_STOP_WORDS = f"(?:{START_WORDS}|{STOP_WORDS})"
_FREQUENCY_WORDS = ("freq", "频率", "频段")
_COMMENT = re.compile(r"//|#(?!DIV/|N/A|NAME|NULL|NUM|REF|VALUE|##)")  # those are Excel's errors
_MAX_UNIT_CHARACTERS = 8
"""A longer cell is a column's name, and not its unit. "dB(µV/m)" has this many."""


@dataclass(frozen=True, slots=True, kw_only=True)
class Layout:
    """The rows of a sheet, by the part that they play."""

    titles: list[Row]
    """Whatever stands above the data, other than the header."""
    headers: list[Row]
    """The row of names, and under it any row of units. A table may have neither."""
    data: list[Row]
    footnotes: list[Row]
    numbers_by_line: dict[int, list[TypedNumber | None]]
    """The number in each cell, or None where it holds none."""

    def numbers_in_column(self, index: int) -> list[TypedNumber]:
        """Return the numbers in one column of the data, leaving out cells that hold none."""
        rows = (self.numbers_by_line[row.line] for row in self.data)
        return [number for row in rows if index < len(row) and (number := row[index])]


def find_layout(sheet: Sheet, where: str) -> Layout:
    """Sort a sheet's rows into their parts. Raises InputError, naming `where`, if none is data."""
    rows = [row for row in sheet.rows if not _COMMENT.match(row.cells[0])]
    numbers_by_line = {row.line: [*map(TypedNumber.parse_cell, row.cells)] for row in rows}
    number_counts = [sum(each is not None for each in numbers_by_line[row.line]) for row in rows]
    first = _first_data_index(rows, number_counts, where)
    last = _last_data_index(rows, number_counts, first)
    above_data = [row for row in sheet.rows if row.line < rows[first].line]
    headers = _header_rows(above_data)
    header_lines = {row.line for row in headers}
    header_cells = [row.cells for row in headers]
    return Layout(
        titles=[row for row in above_data if row.line not in header_lines],
        headers=headers,
        # A long table may repeat its header.
        data=[row for row in rows[first : last + 1] if row.cells not in header_cells],
        footnotes=rows[last + 1 :],
        numbers_by_line=numbers_by_line,
    )


def names_frequency(cell: str) -> bool:
    """Return whether a header's cell has a word for frequency, or a unit of it."""
    if any(word in normalise_text(cell) for word in _FREQUENCY_WORDS):
        return True
    unit = unit_in(cell)
    return unit is not None and unit.kind == "frequency"


def count_filled(cells: list[str]) -> int:
    """Count the cells that are not empty."""
    return sum(map(bool, cells))


def _first_data_index(rows: list[Row], number_counts: list[int], where: str) -> int:
    """Find the first row of numbers after the header, since title rows may hold numbers too."""
    numeric_indices = [index for index, count in enumerate(number_counts) if count >= 2]
    if not numeric_indices:
        raise InputError.of("table.no-numbers", where=where)
    for index, row in enumerate(rows[: numeric_indices[-1]]):
        is_row_of_names = number_counts[index] == 0 and count_filled(row.cells) >= 2
        if is_row_of_names and any(map(names_frequency, row.cells)):
            return next(later for later in range(index, len(rows)) if number_counts[later])
    return numeric_indices[0]


def _last_data_index(rows: list[Row], number_counts: list[int], first: int) -> int:
    """Find the last row that holds a number, or that was meant to.

    Below it, a line of words alone is a footnote. Within the data, such a line is an error.
    """
    return max(
        index
        for index in range(first, len(rows))
        if number_counts[index] or _begins_like_data(rows[index].cells)
    )


def _begins_like_data(cells: list[str]) -> bool:
    """Return whether a row begins as a row of data does, and not as a numbered footnote."""
    if count_filled(cells) < 2:
        return False
    return bool(re.match(r"[<>≤≥]?\d+(?![\d)]|\. )", normalise_text(cells[0])))


def _header_rows(above_data: list[Row]) -> list[Row]:
    """Return the row of names, and under it any row of units. They may be written as comments."""
    candidates = [
        Row(line, [cells[0].lstrip("#/ "), *cells[1:]])
        for line, cells in above_data
        if count_filled(cells) >= 2
    ]
    if candidates and all(_fits_row_of_units(cell) for cell in candidates[-1].cells if cell):
        return candidates[-2:]
    return candidates[-1:]


def _fits_row_of_units(cell: str) -> bool:
    """Return whether a cell is only a unit, a sign such as "–", or a word such as "Start"."""
    text = normalise_text(cell)
    if len(text.strip("()[]").removesuffix(" emf")) > _MAX_UNIT_CHARACTERS:
        return False
    is_sign = not any(map(str.isalnum, cell))
    return bool(unit_in(cell) or is_sign or re.match(_START_OR_STOP_WORDS, text))
