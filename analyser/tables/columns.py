"""A table of quantities against frequency: finds its header, and reads its columns with units."""

import re
from dataclasses import dataclass
from pathlib import Path

from analyser.core.errors import InputError
from analyser.core.messages import Message, joined, word
from analyser.tables.quantities import Typed, Unit, decimal_mark, plain, unit_in
from analyser.tables.sheets import Row, read_sheet
from analyser.tables.text import named

_COMMENT = re.compile(r"//|#(?!DIV/|N/A|NAME|NULL|NUM|REF|VALUE|##)")  # those are Excel's errors
_READS = {
    "emf": r"emf|open.circuit|开路",
    "terminal": r"^terminal|terminal voltage|(v\)?|[(\[,]) ?terminal",  # and not a port's name
}
_REMARKS = r"remark|note|comment|备注|说明"
_CORRECTS = r"loss|atten|corr|factor|offset|损耗|插损|线损|衰减|修正|校正|补偿|系数|因子"
_FREQUENCY_WORDS = ("freq", "频率")


@dataclass(frozen=True, slots=True)
class Column:
    index: int
    header: str
    kind: str | None
    reads: str | None
    """"emf" or "terminal", if the header or the cells say so."""


class Columns:
    def __init__(self, path: Path, what: str) -> None:
        self.where = named(what, path)
        sheet = read_sheet(path, what)
        rows = [(n, cells) for n, cells in sheet.rows if not _COMMENT.match(cells[0])]
        typed = {line: [Typed.read(cell) for cell in cells] for line, cells in rows}
        counts = [sum(each is not None for each in typed[line]) for line, _ in rows]
        first = self._first_data(rows, counts)
        heads = self._heads([row for row in sheet.rows if row[0] < rows[first][0]], rows[first])
        # Below the data, a line of words alone is a remark. Within them, it is an error.
        last = max(i for i in range(first, len(rows)) if counts[i])
        repeats = [cells for _, cells in heads]
        self._rows = [row for row in rows[first : last + 1] if row[1] not in repeats]
        self._typed = typed
        self._commas = sheet.separator == ","
        before = [row for row in sheet.rows if row[0] < rows[first][0]]
        headed = {line for line, _ in heads}
        self.titles = " ".join(" ".join(cells) for line, cells in before if line not in headed)
        if sheet.separator == " " and heads and len(heads[0][1]) != len(self._rows[0][1]):
            raise InputError.of("table.names-unmatched", line=heads[0][0], where=self.where)
        self._mark = decimal_mark(
            (each for line, _ in self._rows for each in typed[line] if each), sheet.usual_mark
        )
        self.columns = [
            column
            for index in range(max(len(cells) for _, cells in self._rows))
            if (column := self._column(index, heads))
        ]
        self._check_widths(heads)
        self._used: set[int] = set()
        self.lines = [line for line, _ in self._rows]
        self.frequency = self._frequency_column()
        self.others = [column for column in self.columns if column is not self.frequency]

    def _first_data(self, rows: list[Row], counts: list[int]) -> int:
        """The row of numbers after the header; title rows may hold numbers too."""
        numeric = [index for index, count in enumerate(counts) if count >= 2]
        if not numeric:
            raise InputError.of("table.no-numbers", where=self.where)
        for index, (_, cells) in enumerate(rows[: numeric[-1]]):
            if counts[index] == 0 and sum(map(bool, cells)) >= 2 and any(map(_is_frequency, cells)):
                return next(i for i in range(index, len(rows)) if counts[i])
        return numeric[0]

    @staticmethod
    def _heads(before: list[Row], data: Row) -> list[Row]:
        """The row of names, and under it any row of units."""
        heads = [
            (line, [cells[0].lstrip("#/ "), *cells[1:]])
            for line, cells in before
            if sum(map(bool, cells)) >= 2
        ][-2:]
        only_units = bool(heads) and all(
            len(plain(cell).strip("()[]").removesuffix(" emf")) <= 8
            and (unit_in(cell) or not any(map(str.isalnum, cell)))
            for cell in heads[-1][1]
            if cell
        )
        return heads if only_units else heads[-1:]

    def _column(self, index: int, heads: list[Row]) -> Column | None:
        header = " ".join(cells[index] for _, cells in heads if index < len(cells)).strip()
        numbers = [t for line, _ in self._rows for t in self._typed[line][index : index + 1] if t]
        unit = next((each.unit for each in numbers if each.unit), unit_in(header))
        if not numbers and unit is None:
            return None
        reads = {each.reads for each in numbers if each.reads}
        reads |= {name for name, words in _READS.items() if re.search(words, plain(header))}
        if len(reads) > 1:
            raise InputError.of("table.mixed-voltages", where=self.where)
        return Column(index, header, unit.kind if unit else None, next(iter(reads), None))

    def _check_widths(self, heads: list[Row]) -> None:
        """A decimal comma between commas makes one number into two."""
        width = max(
            (i + 1 for _, cells in heads for i, cell in enumerate(cells) if cell), default=0
        )
        names = heads[0][1] if heads else []
        if self._commas and width and re.search(_REMARKS, plain(names[min(width, len(names)) - 1])):
            width -= 1
        for line, _ in self._rows if width else ():
            if any(self._typed[line][width:]):
                raise InputError.of("table.spare-numbers", line=line, where=self.where)

    def _frequency_column(self) -> Column:
        found = [column for column in self.columns if column.kind == "frequency"]
        found = found or [column for column in self.columns if _is_frequency(column.header)]
        if len(found) > 1:
            raise self.several(found, word("frequency"))
        return found[0] if found else self.columns[0]

    def several(self, columns: list[Column], what: str) -> InputError:
        names = joined((f'"{c.header or c.index + 1}"' for c in columns), word(" and "))
        return InputError.of("table.several-columns", where=self.where, names=names, what=what)

    def unused(self) -> list[str]:
        """Names each column of numbers that was not read. One that corrects another is refused."""
        left = [c for c in self.others if c.index not in self._used and self._has_figures(c)]
        for column in left:
            if column.kind in ("ratio", None) and re.search(_CORRECTS, plain(column.header)):
                raise InputError.of(
                    "table.correction-unused", header=column.header, where=self.where
                )
        names = joined((f'"{column.header or column.index + 1}"' for column in left), ", ")
        return [Message("table.columns-unused", where=self.where, names=names)] if left else []

    def _has_figures(self, column: Column) -> bool:
        """Other than a count of the rows."""
        cells = [
            t.digits for line in self.lines for t in self._typed[line][column.index :][:1] if t
        ]
        counting = [re.sub(r"\.0*e.*", "", cell) for cell in cells[:9]] == [
            *"123456789"[: len(cells)]
        ]
        return bool(cells) and not (counting and column.kind is None)

    def frequencies_hz(self) -> list[int]:
        values = self.values(self.frequency, word("kHz, MHz or GHz"), "frequency")
        for line, value in zip(self.lines, values, strict=True):
            if not 1e3 <= value <= 1e11:
                raise InputError.of(
                    "table.unlikely-frequency", line=line, where=self.where, value=value
                )
        return [round(value) for value in values]

    def values(
        self, column: Column, units: str, kind: str | None = None, assumed: Unit | None = None
    ) -> list[float]:
        """In the base unit of the column's kind. `units` names the choices, for the message."""
        own = unit_in(column.header) or assumed
        self._used.add(column.index)
        found = []
        for line, cells in self._rows:
            text = cells[column.index] if column.index < len(cells) else ""
            typed = self._typed[line][column.index] if text else None
            unit = typed.unit or own if typed else None
            try:
                if typed is None:
                    raise ValueError(Message("table.cell-not-a-number"))
                if unit is None:
                    raise ValueError(Message("table.cell-has-no-unit", units=units))
                if unit.kind != (kind or column.kind or unit.kind):
                    raise ValueError(Message("table.cell-has-other-unit", units=units))
                found.append(unit.convert(typed.value(self._mark)))
            except ValueError as error:
                name = f'"{column.header}"' if column.header else f"column {column.index + 1}"
                raise InputError.of(
                    "table.bad-cell",
                    line=line,
                    where=self.where,
                    text=text[:40],
                    name=name,
                    error=error,
                ) from None
        return found


def _is_frequency(cell: str) -> bool:
    unit = unit_in(cell)
    return any(word in plain(cell) for word in _FREQUENCY_WORDS) or bool(
        unit and unit.kind == "frequency"
    )
