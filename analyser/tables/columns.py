"""A table of quantities against frequency: finds its header, and reads its columns with units."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from analyser.core.errors import InputError
from analyser.core.messages import Label, Message, joined
from analyser.tables.quantities import Typed, Unit, decimal_mark, plain, stated_in, unit_in
from analyser.tables.sheets import Row, read_sheet
from analyser.tables.text import named

_COMMENT = re.compile(r"//|#(?!DIV/|N/A|NAME|NULL|NUM|REF|VALUE|##)")  # those are Excel's errors
_READS = {
    "emf": r"emf|open.circuit|开路",
    "terminal": r"^terminal|terminal voltage|(v\)?|[(\[,]) ?terminal",  # and not a port's name
}
_REMARKS = r"remark|note|comment|备注|说明"
_CORRECTS = r"loss|atten|corr|factor|offset|损耗|插损|线损|衰减|修正|校正|补偿|系数|因子|cable|电缆"
_FREQUENCY_WORDS = ("freq", "频率", "频段")
_HERTZ = Label("kHz, MHz or GHz")
_START = r"start|begin|from|\blow|\bmin|起|始|下限|最低"
_STOP = r"stop|\bend|\bto\b|\bupper|\bhigh|\bmax|止|终|结束|上限|最高"
_ENDS = f"(?:{_START}|{_STOP})"


@dataclass(frozen=True, slots=True)
class Column:
    index: int
    header: str
    kind: str | None
    reads: str | None
    """"emf" or "terminal", if the header or the cells say so."""


class Columns:
    def __init__(self, path: Path, what: str, *, ranges: bool = False) -> None:
        """With `ranges`, a row may span frequencies, in one cell or from Start to Stop."""
        self.where = named(what, path)
        sheet = read_sheet(path, what)
        rows = [(n, cells) for n, cells in sheet.rows if not _COMMENT.match(cells[0])]
        typed = {line: [Typed.in_cell(cell) for cell in cells] for line, cells in rows}
        counts = [sum(each is not None for each in typed[line]) for line, _ in rows]
        first = self._first_data(rows, counts)
        heads = self._heads([row for row in sheet.rows if row[0] < rows[first][0]], rows[first])
        # Below the data, a line of words alone is a remark. Within them, it is an error.
        last = max(i for i in range(first, len(rows)) if counts[i] or _is_entry(rows[i][1]))
        self._below = rows[last + 1 :]
        repeats = [cells for _, cells in heads]
        self._rows = [row for row in rows[first : last + 1] if row[1] not in repeats]
        self._typed = typed
        self._commas = sheet.separator == ","
        before = [row for row in sheet.rows if row[0] < rows[first][0]]
        headed = {line for line, _ in heads}
        self.titles = " ".join(" ".join(cells) for line, cells in before if line not in headed)
        self.asides = [" ".join(c) for line, c in (*before, *self._below) if line not in headed]
        """Its lines of text, above and below the data."""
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
        self._frequencies = self._frequency_columns(ranges)
        self.others = [column for column in self.columns if column not in self._frequencies]

    def _frequency_columns(self, ranges: bool) -> list[Column]:
        found = [column for column in self.columns if column.kind == "frequency"]
        found = [column for column in found if not stated_in(column.header)] or found
        found = found or [column for column in self.columns if _is_frequency(column.header)]
        unitless = [column for column in self.columns if column.kind is None]
        pair = start_and_stop(found) or start_and_stop([*dict.fromkeys(found + unitless)])
        if ranges and pair and (not found or {*pair} & {*found}):
            return pair
        if len(found) > 1:
            raise self.several(found, Label("frequency"))
        first = (found or self.columns)[0]
        beside = self.columns[self.columns.index(first) + 1 :]
        # A header that is merged over two columns names only the first.
        return [first, beside[0]] if ranges and beside[1:] and not beside[0].header else [first]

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
            and (unit_in(cell) or not any(map(str.isalnum, cell)) or re.match(_ENDS, plain(cell)))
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

    def several(self, columns: list[Column], what: str) -> InputError:
        names = joined((f'"{c.header or c.index + 1}"' for c in columns), Label(" and "))
        return InputError.of("table.several-columns", where=self.where, names=names, what=what)

    def unused(self, harmless: Sequence[Column] = ()) -> list[str]:
        """Names each column of numbers that was not read. One that corrects another is refused."""
        left = [c for c in self.others if c.index not in self._used and self._has_figures(c)]
        for column in (each for each in left if each not in harmless):
            if column.kind in ("ratio", None) and re.search(_CORRECTS, plain(column.header)):
                raise InputError.of(
                    "table.correction-unused", header=column.header, where=self.where
                )
        names = joined((f'"{column.header or column.index + 1}"' for column in left), ", ")
        notes: list[str] = [Message("table.columns-unused", where=self.where, names=names)]
        whole = [line for line, cells in self._below if sum(map(bool, cells)) >= len(self.columns)]
        lines = ", ".join(map(str, whole))
        notes = notes * bool(left)
        return notes + [Message("table.lines-unused", where=self.where, lines=lines)] * bool(whole)

    def _has_figures(self, column: Column) -> bool:
        """Other than a count of the rows."""
        cells = [
            t.digits for line in self.lines for t in self._typed[line][column.index :][:1] if t
        ]
        counting = [re.sub(r"\.0*e.*", "", cell) for cell in cells[:9]] == [
            *"123456789"[: len(cells)]
        ]
        return bool(cells) and not (counting and column.kind is None and column.index == 0)

    def frequencies_hz(self) -> list[int]:
        return self._as_hz(self.values(self._frequencies[0], _HERTZ, "frequency"))

    def ranges_hz(self) -> list[tuple[int, int]]:
        """A row for one frequency starts and stops there."""
        own = next(filter(None, (unit_in(column.header) for column in self._frequencies)), None)
        starts, stops = (
            self._read(column, _HERTZ, "frequency", own, allowed=("range",), end=end)
            for end, column in enumerate((self._frequencies[0], self._frequencies[-1]))
        )
        return list(zip(self._as_hz(starts), self._as_hz(stops), strict=True))

    def _as_hz(self, values: list[float]) -> list[int]:
        for line, value in zip(self.lines, values, strict=True):
            if not 1e3 <= value <= 1e11:
                raise InputError.of(
                    "table.unlikely-frequency", line=line, where=self.where, value=value
                )
        return [round(value) for value in values]

    def ends(self, columns: list[Column], units: str, kind: str) -> tuple[list[float], list[float]]:
        """Of one column of ranges, or of a pair of columns. A sign such as ≥ changes nothing."""
        first, last = (
            self._read(column, units, kind, None, allowed=("bound", "range"), end=end)
            for end, column in enumerate((columns[0], columns[-1]))
        )
        return first, last

    def bounded(self, column: Column, units: str, kind: str) -> list[tuple[float, str]]:
        """Each value with "<", ">" or nothing."""
        values = self._read(column, units, kind, None, allowed=("bound",))
        signs = [each.bound for line in self.lines if (each := self._typed[line][column.index])]
        return list(zip(values, signs, strict=True))

    def values(
        self, column: Column, units: str, kind: str | None = None, assumed: Unit | None = None
    ) -> list[float]:
        """In the base unit of the column's kind. `units` names the choices, for the message."""
        return self._read(column, units, kind, assumed)

    def _read(
        self,
        column: Column,
        units: str,
        kind: str | None,
        assumed: Unit | None,
        allowed: tuple[str, ...] = (),
        end: int = 0,
    ) -> list[float]:
        own = unit_in(column.header) or assumed
        self._used.add(column.index)
        found = []
        for line, cells in self._rows:
            text = cells[column.index] if column.index < len(cells) else ""
            typed = self._typed[line][column.index] if text else None
            try:
                if typed is None:
                    raise ValueError(Message("table.cell-not-a-number"))
                if (typed.through or typed.bound) and (
                    "range" if typed.through else "bound"
                ) not in allowed:
                    raise ValueError(Message("table.cell-not-one-value"))
                typed = (typed.through if end else None) or typed
                if (unit := typed.unit or own) is None:
                    raise ValueError(Message("table.cell-has-no-unit", units=units))
                if unit.kind != (kind or column.kind or unit.kind):
                    raise ValueError(Message("table.cell-has-other-unit", units=units))
                found.append(unit.convert(typed.value(self._mark)))
            except ValueError as error:
                unnamed = Message("table.column", number=column.index + 1)
                raise InputError.of(
                    "table.bad-cell",
                    line=line,
                    where=self.where,
                    text=text[:40],
                    name=f'"{column.header}"' if column.header else unnamed,
                    error=error,
                ) from None
        return found


def start_and_stop(columns: list[Column]) -> list[Column]:
    """The two in that order, if their headers say so. Otherwise none."""
    named = [[c for c in columns if re.search(w, plain(c.header))] for w in (_START, _STOP)]
    pair = [*named[0], *named[1]]
    return pair if len(pair) == len({*pair}) == 2 and all(named) else []


def _is_entry(cells: list[str]) -> bool:
    """It begins as a row of data does, and not as a numbered footnote."""
    return sum(map(bool, cells)) >= 2 and bool(
        re.match(r"[<>≤≥]?\d+(?![\d)]|\. )", plain(cells[0]))
    )


def _is_frequency(cell: str) -> bool:
    unit = unit_in(cell)
    return any(Label in plain(cell) for Label in _FREQUENCY_WORDS) or bool(
        unit and unit.kind == "frequency"
    )
