"""Finds which column of a laboratory's coupling table holds the power, and which the level.

It goes by the units, and by the words of the headers in English and Chinese.
"""

import re
from typing import Literal

from analyser.core.errors import InputError
from analyser.core.messages import Label
from analyser.tables import quantities
from analyser.tables.columns import Column, FrequencyTable
from analyser.tables.quantities import Unit

PowerPlace = Literal["forward", "generator"]
"""Where a power was measured: after the amplifier, or before it."""

_FORWARD_WORDS = (
    r"forward|\bfwd|\bp ?f(wd?)?\b|incident|(amp\w*|\bpa) ?out|前向|正向|入射|功放|放大器输出"
    r"|power ?(meter|sensor)|功率计"
)
_REFLECTED_OR_NET_WORDS = r"refl|revers|\brev\b|\bnet\b|反向|反射|净"
_GENERATOR_WORDS = r"gen|drive|source|\bsg\b|(amp\w*|\bpa) ?in|发生器|信号源|激励|功放输入"
_TARGET_WORDS = r"target|nominal|required|limit|\bset\b|目标|标称|设定|要求|限值"
_DRIVE_HEADER = re.compile(
    r"(sig(nal)? ?)?gen|drive|source|input|(forward )?power|(信号)?发生器|信号源|.*功率"
)
"""How the header of a drive begins, whatever its unit."""
_WATTS = re.compile(r"(?<![a-z\d])(?<!\d )(?P<milli>m?)(w|watts?)\b|瓦")


def drive_column(table: FrequencyTable, *, prefers_forward: bool) -> Column | None:
    """Find the column of the power that was applied, if the table has one.

    Raises InputError if its only power is reflected or net, if a drive is not in a unit of power,
    or if several columns fit.
    """
    powers = [
        column for column in table.value_columns if column.kind == "power" or watts_unit(column)
    ]
    if not powers:
        _refuse_drives(table, table.value_columns)
        return None
    usable = [column for column in powers if not header_has(column, _REFLECTED_OR_NET_WORDS)]
    if not usable:
        raise InputError.of("coupling.not-forward", header=powers[0].header, where=table.where)
    preferred = [each for each in usable if _is_forward(table, each) == prefers_forward]
    candidates = preferred or usable
    words = _FORWARD_WORDS if prefers_forward else _GENERATOR_WORDS
    named = [column for column in candidates if header_has(column, words)]
    return only_column(table, _without_targets(named or candidates), Label("generator's level"))


def level_column(table: FrequencyTable, kind: str, unit: str) -> Column | None:
    """Find the column of the level that was produced at the EUT, if the table has one.

    `kind` is "field" or "voltage", as the limit's `unit` is. Raises InputError if the table has
    only the other kind, if such a column is a drive, or if several columns fit.
    """
    candidates = [column for column in table.value_columns if column.kind == kind]
    _refuse_drives(table, candidates)
    if not candidates:
        candidates = [column for column in table.value_columns if _states_only_a_condition(column)]
    if candidates:
        return only_column(table, _without_targets(candidates), Label("level at the device"))
    for column in table.value_columns:
        if column.kind in ("field", "voltage"):
            found = Label(column.kind)
            raise InputError.of("coupling.other-quantity", unit=unit, where=table.where, kind=found)
    return None


def power_place(table: FrequencyTable, column: Column) -> PowerPlace | None:
    """Where the table's power was measured, if this column's header or the titles say so."""
    if header_has(column, _GENERATOR_WORDS):
        return "generator"
    if re.search(_FORWARD_WORDS, quantities.normalise_text(f"{column.header} {table.titles}")):
        return "forward"
    return None


def watts_unit(column: Column) -> Unit | None:
    """The unit of a forward power whose header names W or mW, where no unit was recognised."""
    found = _WATTS.search(quantities.normalise_text(column.header))
    if found is None or column.kind is not None or not header_has(column, _FORWARD_WORDS):
        return None
    milliwatts = 1 if found["milli"] else 1000
    return Unit("power", milliwatts)


def header_has(column: Column, words: str) -> bool:
    """Whether the regular expression `words` is found in the column's header."""
    return bool(re.search(words, quantities.normalise_text(column.header)))


def only_column(table: FrequencyTable, columns: list[Column], what: str) -> Column | None:
    """The one column in this list, if any. With several, the error says that each may be `what`."""
    if len(columns) > 1:
        raise table.ambiguity_error(columns, what)
    return columns[0] if columns else None


def _is_forward(table: FrequencyTable, column: Column) -> bool:
    return power_place(table, column) == "forward"


def _states_only_a_condition(column: Column) -> bool:
    """Whether a column has no unit, and a header like the plan's key, as "level at 0 dBm" is."""
    has_condition = column.kind is None and bool(quantities.conditions_in(column.header))
    return has_condition and not watts_unit(column)


def _refuse_drives(table: FrequencyTable, columns: list[Column]) -> None:
    """Raise InputError if any of these columns, which hold no power, is headed as a drive."""
    for column in columns:
        if _DRIVE_HEADER.match(quantities.normalise_text(column.header)):
            raise InputError.of("coupling.drive-not-dbm", header=column.header, where=table.where)


def _without_targets(columns: list[Column]) -> list[Column]:
    """Leave out what was aimed at, if there is also what was reached."""
    reached = [column for column in columns if not header_has(column, _TARGET_WORDS)]
    return reached or columns
