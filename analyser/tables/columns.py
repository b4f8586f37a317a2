"""Reads a table of quantities against frequency, column by column and with their units."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from analyser.core.errors import InputError
from analyser.core.messages import Label, Message, joined
from analyser.tables.layout import (
    START_WORDS,
    STOP_WORDS,
    count_filled,
    find_layout,
    names_frequency,
)
from analyser.tables.quantities import (
    TypedNumber,
    Unit,
    conditions_in,
    decimal_mark,
    normalise_text,
    unit_in,
)
from analyser.tables.sheets import Row, read_sheet
from analyser.tables.text import file_description

MIN_FREQUENCY_HZ = 1e3
"""A lower frequency is taken to have the wrong unit. `table.unlikely-frequency` quotes this."""
MAX_FREQUENCY_HZ = 1e11
"""A higher frequency is taken to have the wrong unit. `table.unlikely-frequency` quotes this."""
_MAX_QUOTED_CHARACTERS = 40
"""Of a bad cell, in its message."""
_MAX_FACT_CHARACTERS = 200
"""Of a date or a name that a table gives, for a report."""
_FIRST_ROW_NUMBERS = list("123456789")
"""A first column that begins with these only counts the rows."""
_VOLTAGE_WORDS = {
    "emf": r"emf|open.circuit|开路",
    "terminal": r"^terminal|terminal voltage|(v\)?|[(\[,]) ?terminal",  # and not a port's name
}
_REMARK_WORDS = r"remark|note|comment|备注|说明"
_CORRECTION_WORDS = (
    r"loss|atten|corr|factor|offset|损耗|插损|线损|衰减|修正|校正|补偿|系数|因子|cable|电缆"
)
_FREQUENCY_UNITS = Label("Hz, kHz, MHz or GHz")


@dataclass(frozen=True, slots=True)
class Column:
    """A column that holds numbers, or whose header names a unit."""

    index: int
    header: str
    kind: str | None
    """The kind of the column's `Unit`, if the header or the cells give one."""
    reads: str | None
    """"emf" or "terminal", if the header or the cells say so."""


@dataclass(frozen=True, slots=True, kw_only=True)
class _CellRules:
    """What the cells of a column may hold, and how they are read."""

    unit_choices: str
    """The units that would do, for the message about a cell that has none of them."""
    kind: str | None
    """The kind of unit that is needed. None leaves it to the column."""
    assumed_unit: Unit | None = None
    """Used where neither the cell nor its header gives one."""
    allow_bound: bool = False
    allow_range: bool = False


class FrequencyTable:
    """A table of quantities against frequency, from a CSV, text or Excel file.

    It keeps track of which columns have been read, so that `report_unused` can name the rest.

    Attributes:
        where: The phrase by which a message names the file.
        lines: The line in the file of each row of data.
        titles: The text above the header, as one line.
        asides: Each line of text above the header or below the data.
        columns: Every column.
        others: The columns that do not give the frequency.
    """

    def __init__(self, path: Path, what: str, *, allow_ranges: bool = False) -> None:
        """Read the file, and find its columns. `what` names its kind in a message.

        With `allow_ranges`, a row may span frequencies, in one cell or from Start to Stop.
        """
        self.where = file_description(what, path)
        sheet = read_sheet(path, what)
        layout = find_layout(sheet, self.where)
        self._layout = layout
        self.lines = [row.line for row in layout.data]
        self.titles = " ".join(" ".join(row.cells) for row in layout.titles)
        self.text_lines = [" ".join(row.cells) for row in (*layout.titles, *layout.footnotes)]
        if sheet.separator == " ":
            self._check_name_count()
        numbers = (each for line in self.lines for each in layout.numbers_by_line[line] if each)
        self._decimal_mark = decimal_mark(numbers, sheet.default_decimal_mark)
        width = max(len(row.cells) for row in layout.data)
        self.columns = [column for index in range(width) if (column := self._column_at(index))]
        self._check_no_spare_numbers(is_comma_separated=sheet.separator == ",")
        self._used_indices: set[int] = set()
        self._frequency_columns = self._find_frequency_columns(allow_ranges)
        self.value_columns = [
            column for column in self.columns if column not in self._frequency_columns
        ]

    # Finding the columns

    def _check_name_count(self) -> None:
        """Refuse a header whose names, split at spaces, cannot be matched with the columns."""
        headers = self._layout.headers
        if headers and len(headers[0].cells) != len(self._layout.data[0].cells):
            raise InputError.of("table.names-unmatched", line=headers[0].line, where=self.where)

    def _column_at(self, index: int) -> Column | None:
        """Describe one column, or return None if it has neither a number nor a unit."""
        header_cells = [row.cells[index] for row in self._layout.headers if index < len(row.cells)]
        header = " ".join(header_cells).strip()
        numbers = self._layout.numbers_in_column(index)
        unit = next((number.unit for number in numbers if number.unit), unit_in(header))
        if not numbers and unit is None:
            return None
        voltages = {number.reads for number in numbers if number.reads}
        for voltage, words in _VOLTAGE_WORDS.items():
            if re.search(words, normalise_text(header)):
                voltages.add(voltage)
        if len(voltages) > 1:
            raise InputError.of("table.mixed-voltages", where=self.where)
        kind = unit.kind if unit else None
        return Column(index, header, kind, reads=next(iter(voltages), None))

    def _check_no_spare_numbers(self, *, is_comma_separated: bool) -> None:
        """Refuse numbers to the right of the header.

        They arise where a decimal comma between commas makes one number into two. The spare half
        could also land in a last column of remarks.
        """
        headers = self._layout.headers
        filled = (position for row in headers for position, cell in enumerate(row.cells, 1) if cell)
        width = max(filled, default=0)
        if is_comma_separated and width:
            last_name = headers[0].cells[:width][-1]
            if re.search(_REMARK_WORDS, normalise_text(last_name)):
                width -= 1
        if not width:
            return
        for line in self.lines:
            if any(self._layout.numbers_by_line[line][width:]):
                raise InputError.of("table.spare-numbers", line=line, where=self.where)

    def _find_frequency_columns(self, allow_ranges: bool) -> list[Column]:
        """Return the column of frequencies, or the two of their start and stop."""
        candidates = self._frequency_candidates()
        pair = start_and_stop(candidates)
        if not pair:
            unitless = [column for column in self.columns if column.kind is None]
            pair = start_and_stop(list(dict.fromkeys(candidates + unitless)))
        if allow_ranges and pair and (not candidates or set(pair) & set(candidates)):
            return pair
        if len(candidates) > 1:
            raise self.ambiguity_error(candidates, Label("frequency"))
        first = candidates[0] if candidates else self.columns[0]
        following = self.columns[self.columns.index(first) + 1 :]
        # A header that is merged over two columns names only the first.
        if allow_ranges and len(following) > 1 and not following[0].header:
            return [first, following[0]]
        return [first]

    def _frequency_candidates(self) -> list[Column]:
        """Return the columns that may give the frequency, by their unit or else by their name."""
        in_hertz = [column for column in self.columns if column.kind == "frequency"]
        if not in_hertz:
            return [column for column in self.columns if names_frequency(column.header)]
        # A header that states a value, as "Level 1 kHz" does, is a poorer candidate.
        without_condition = [column for column in in_hertz if not conditions_in(column.header)]
        return without_condition or in_hertz

    def ambiguity_error(self, columns: list[Column], what: str) -> InputError:
        """Return the error to raise when each of these columns could be `what` is wanted."""
        names = joined(map(_quoted_name, columns), Label(" and "))
        return InputError.of("table.several-columns", where=self.where, names=names, what=what)

    # What the table says of itself

    def take_cells(self, names: str) -> list[str]:
        """Take out the column whose whole header matches `names`, and return each row's text.

        The list is empty if there is no such column, or if it holds a level.
        """
        headers = self._layout.headers[0].cells if self._layout.headers else []
        levels = {each.index for each in self.value_columns if each.kind not in (None, "ratio")}
        for index, header in enumerate(headers):
            if re.fullmatch(names, normalise_text(header)) and index not in levels:
                self.value_columns = [each for each in self.value_columns if each.index != index]
                return ["".join(row.cells[index : index + 1]) for row in self._layout.data]
        return []

    def take_fact(self, names: str) -> str:
        """Return the text of such a column, or else of a line such as "Date: 2026-03-31"."""
        if texts := dict.fromkeys(filter(None, self.take_cells(names))):
            return "; ".join(texts)[:_MAX_FACT_CHARACTERS]
        for line in self.text_lines:
            if stated := re.fullmatch(
                rf"[#! ]*(?:{names})[:： ]+(?P<text>.+)", line, re.IGNORECASE
            ):
                return stated["text"].strip()[:_MAX_FACT_CHARACTERS]
        return ""

    # What was left unread

    def report_unused(self, harmless: Sequence[Column] = ()) -> list[str]:
        """Return messages that name the columns of numbers, and the full rows, that were not read.

        Raises InputError for an unread column that corrects another, unless it is `harmless`.
        """
        unread = [
            column
            for column in self.value_columns
            if column.index not in self._used_indices and self.holds_values(column)
        ]
        for column in unread:
            if column not in harmless and _is_correction(column):
                raise InputError.of(
                    "table.correction-unused", header=column.header, where=self.where
                )
        messages: list[str] = []
        if unread:
            names = joined(map(_quoted_name, unread), ", ")
            messages.append(Message("table.columns-unused", where=self.where, names=names))
        footnotes = self._layout.footnotes
        if full_rows := [row for row in footnotes if count_filled(row.cells) >= len(self.columns)]:
            lines = ", ".join(str(row.line) for row in full_rows)
            messages.append(Message("table.lines-unused", where=self.where, lines=lines))
        return messages

    def holds_values(self, column: Column) -> bool:
        """Return whether a column holds numbers, other than a count of the rows."""
        numbers = self._layout.numbers_in_column(column.index)
        if not numbers:
            return False
        if column.index > 0 or column.kind is not None:
            return True
        # A workbook may give 1 as 1.000e+00.
        leading = [re.sub(r"\.0*e.*", "", n.digits) for n in numbers[: len(_FIRST_ROW_NUMBERS)]]
        return leading != _FIRST_ROW_NUMBERS[: len(leading)]

    # Reading the values

    def frequencies_hz(self, assumed: Unit | None = None) -> list[int]:
        """Return the frequency of each row. `assumed` is the unit where the table gives none."""
        column = self._frequency_columns[0]
        return self._checked_hz(self.values(column, _FREQUENCY_UNITS, "frequency", assumed))

    def ranges_hz(self) -> list[tuple[int, int]]:
        """Return the start and stop of each row. A row for one frequency starts and stops there."""
        columns = self._frequency_columns
        header_units = [unit for column in columns if (unit := unit_in(column.header))]
        rules = _CellRules(
            unit_choices=_FREQUENCY_UNITS,
            kind="frequency",
            assumed_unit=next(iter(header_units), None),
            allow_range=True,
        )
        starts_hz = self._read(columns[0], rules)
        stops_hz = self._read(columns[-1], rules, take_range_end=True)
        return list(zip(self._checked_hz(starts_hz), self._checked_hz(stops_hz), strict=True))

    def _checked_hz(self, frequencies_hz: list[float]) -> list[int]:
        """Refuse unlikely frequencies, and round the rest to whole hertz."""
        for line, frequency_hz in zip(self.lines, frequencies_hz, strict=True):
            if not MIN_FREQUENCY_HZ <= frequency_hz <= MAX_FREQUENCY_HZ:
                raise InputError.of(
                    "table.unlikely-frequency", line=line, where=self.where, value=frequency_hz
                )
        return [round(frequency_hz) for frequency_hz in frequencies_hz]

    def range_values(
        self, columns: list[Column], units: str, kind: str
    ) -> list[tuple[float, float]]:
        """Return each row's value at its start and at its stop. A sign such as ≥ changes nothing.

        `columns` is one column, which may hold ranges, or a pair. The rest is as for `values`.
        """
        rules = _CellRules(unit_choices=units, kind=kind, allow_bound=True, allow_range=True)
        starts = self._read(columns[0], rules)
        stops = self._read(columns[-1], rules, take_range_end=True)
        return list(zip(starts, stops, strict=True))

    def values_with_bounds(self, column: Column, units: str, kind: str) -> list[tuple[float, str]]:
        """Return each value of a column with its "<", ">" or "". Otherwise as `values`."""
        values = self._read(column, _CellRules(unit_choices=units, kind=kind, allow_bound=True))
        signs = [number.bound for number in self._layout.numbers_in_column(column.index)]
        return list(zip(values, signs, strict=True))

    def values(
        self, column: Column, units: str, kind: str | None = None, assumed: Unit | None = None
    ) -> list[float]:
        """Return the values of a column, in the base unit of its kind.

        Args:
            column: The column, each of whose cells must hold one number.
            units: The units that would do, for the message about a cell that has none of them.
            kind: The kind of unit that is needed. By default, the column's.
            assumed: The unit to use where neither the cell nor its header gives one.

        Raises:
            InputError: Names the first cell at fault.
        """
        return self._read(column, _CellRules(unit_choices=units, kind=kind, assumed_unit=assumed))

    def _read(
        self, column: Column, rules: _CellRules, *, take_range_end: bool = False
    ) -> list[float]:
        """Return the values of a column, and record that it has been used."""
        self._used_indices.add(column.index)
        default_unit = unit_in(column.header) or rules.assumed_unit
        needed_kind = rules.kind or column.kind
        values = []
        for row in self._layout.data:
            try:
                number = self._number_in(row, column, rules)
                if take_range_end and number.range_end:
                    number = number.range_end
                unit = number.unit or default_unit
                if unit is None:
                    raise ValueError(Message("table.cell-has-no-unit", units=rules.unit_choices))
                if needed_kind and unit.kind != needed_kind:
                    raise ValueError(Message("table.cell-has-other-unit", units=rules.unit_choices))
                values.append(unit.convert(number.value(self._decimal_mark)))
            except ValueError as cause:
                raise self._bad_cell_error(row, column, cause) from None
        return values

    def _number_in(self, row: Row, column: Column, rules: _CellRules) -> TypedNumber:
        """Return the number in one cell. Raises ValueError if it has none that the rules allow."""
        numbers = self._layout.numbers_by_line[row.line]
        number = numbers[column.index] if column.index < len(numbers) else None
        if number is None:
            raise ValueError(Message("table.cell-not-a-number"))
        if number.range_end:
            is_allowed = rules.allow_range
        else:
            is_allowed = rules.allow_bound or not number.bound
        if not is_allowed:
            raise ValueError(Message("table.cell-not-one-value"))
        return number

    def _bad_cell_error(self, row: Row, column: Column, cause: ValueError) -> InputError:
        """The error for a cell that cannot be read. It gives the line, the column and the text."""
        text = row.cells[column.index] if column.index < len(row.cells) else ""
        if column.header:
            name = _quoted_name(column)
        else:
            name = Message("table.column", number=column.index + 1)
        return InputError.of(
            "table.bad-cell",
            line=row.line,
            where=self.where,
            text=text[:_MAX_QUOTED_CHARACTERS],
            name=name,
            error=cause,
        )


def start_and_stop(columns: list[Column]) -> list[Column]:
    """Return the start column and the stop column, or [] unless the headers name one of each."""
    starts = [column for column in columns if re.search(START_WORDS, normalise_text(column.header))]
    stops = [column for column in columns if re.search(STOP_WORDS, normalise_text(column.header))]
    if len(starts) == 1 and len(stops) == 1 and starts != stops:
        return [starts[0], stops[0]]
    return []


def _is_correction(column: Column) -> bool:
    """Return whether a column seems to be a loss or a factor, to be applied to another."""
    if column.kind not in ("ratio", None):
        return False
    return bool(re.search(_CORRECTION_WORDS, normalise_text(column.header)))


def _quoted_name(column: Column) -> str:
    """Return a column's header in quotes, or its number if it has no header."""
    return f'"{column.header or column.index + 1}"'
