"""Screening effectiveness (clause 4.3), from readings taken with an RF receiver.

The screening is the generator's level, less every loss, less the reading. Each column of the
user's table is given its role in that sum by the words in its header.
"""

import math
import re
from collections.abc import Container, Iterator
from dataclasses import replace
from itertools import chain
from pathlib import Path
from typing import NamedTuple

from analyser.core.errors import InputError
from analyser.core.messages import Label, Message
from analyser.core.names import as_name
from analyser.standard.limits import LIMITS
from analyser.standard.screening import Screening, ScreeningPoint
from analyser.tables.columns import Column, FrequencyTable
from analyser.tables.quantities import conditions_in, normalise_text

_ROLE_WORDS = {
    "matching loss": ("match", "pad", "匹配"),
    "clamp loss": ("clamp", "钳"),
    "other loss": ("loss", "atten", "cable", "损耗", "插损", "线损", "衰减", "电缆"),
    "generator level": ("gen", "source", "发生器", "信号源"),
    "reading": ("read", "receiver", "measured", "读数", "接收机", "测量"),
}
"""The words in a header that give a column each role. The first role that fits is taken."""
_NOT_IN_SUM = (
    r"screening|shield|result|limit|margin|uncertain|return loss|floor|ambient"
    r"|屏蔽|结果|限值|余量|裕量|不确定度|回波|本底|底噪|背景"
)
"""Matches the headers of a laboratory's own results and checks, which do not enter the sum."""
_ALREADY_INCLUDED = "includ|已"
"""Matches a remark that says of a loss that it has been allowed for."""

_DEFAULT_OHMS = 50
"""The impedance for converting dBm to dBµV if none is given: that of usual RF instruments."""
_DBUV_AT_0_DBM_IN_1_OHM = 90
"""1 mW in 1 Ω is √0.001 V. Another impedance adds 10 lg of its ohms."""
_MAX_LOSS_DB = 200
"""A loss that is this large, or negative, is taken for a mistake."""
_DECIMALS = 6
"""Each sum is rounded to these, so that one which just meets the limit is not lost to rounding."""


class _Cell(NamedTuple):
    """One figure of the table."""

    db: float
    """A loss in dB, or a level in dBµV."""
    sign: str = ""
    """"<" or ">" for a reading that is only a bound. Otherwise it is empty."""


_ColumnsByRole = dict[str, list[list[_Cell]]]


class _UnknownFigure(NamedTuple):
    """A column or a remark that was not understood, taken in the worst way."""

    text: str
    role: str
    cells: list[_Cell]


def judge_screening(
    path: Path,
    name: str,
    losses_db: dict[str, float | None],
    ohms: float | None,
    *,
    columns_first: bool = False,
) -> Screening:
    """Work out the screening at each frequency of a table, and judge it.

    Args:
        path: The table of readings.
        name: The limit's name, with or without "screening-".
        losses_db: The "matching loss" and the "clamp loss", for a table that has no such column.
        ohms: The impedance, which is needed if the table mixes dBm and dBµV.
        columns_first: If a loss is both given and a column, use the column. Otherwise that is
            refused.
    """
    limit = LIMITS.get("screening-" + as_name(name).removeprefix("screening-"))
    if limit is None:
        raise InputError.of("screening.unknown-limit", name=name)
    table = FrequencyTable(path, Label("table of readings"))
    frequencies_hz = table.frequencies_hz()
    columns = _read_columns(table, ohms)
    for role, given_db in losses_db.items():
        if given_db is not None and not (columns_first and columns[role]):
            columns[role].append([_Cell(given_db)] * len(frequencies_hz))
    _check_columns(table, columns, losses_db)

    harmless = [column for column in table.value_columns if _is_harmless(column)]
    notes = tuple(table.report_unused(harmless=harmless))
    screening = Screening(limit=limit, points=_points(frequencies_hz, columns), notes=notes)
    if screening.verdict != "pass":
        return screening
    # A pass must survive the worst that the figures which were not understood could mean.
    for figure in chain(_unknown_columns(table, ohms), _losses_in_remarks(table)):
        columns[figure.role].append(figure.cells)
        if replace(screening, points=_points(frequencies_hz, columns)).verdict != "pass":
            raise InputError.of("screening.unknown-column", where=table.where, what=figure.text)
    return screening


def _is_loss(role: str) -> bool:
    return role.endswith("loss")


def _role_of(column: Column) -> str | None:
    """The part that a column plays in the sum, if its header shows one."""
    header = normalise_text(column.header)
    roles = [role for role, words in _ROLE_WORDS.items() if any(word in header for word in words)]
    if column.kind in ("power", "voltage"):  # a level is no loss, even as "Reading, less loss"
        return next((role for role in roles if not _is_loss(role)), None)
    if not roles:
        return None
    if roles[0] in ("matching loss", "clamp loss") or not re.search(_NOT_IN_SUM, header):
        return roles[0]
    return None


def _is_harmless(column: Column) -> bool:
    """Whether a column is known to play no part in the sum."""
    return not _role_of(column) and bool(re.search(_NOT_IN_SUM, normalise_text(column.header)))


def _read_columns(table: FrequencyTable, ohms: float | None) -> _ColumnsByRole:
    """Read every column that has a role."""
    if {"power", "voltage"} <= {column.kind for column in table.value_columns} and ohms is None:
        raise InputError.of("screening.needs-ohms", where=table.where)
    columns: _ColumnsByRole = {role: [] for role in _ROLE_WORDS}
    for column in table.value_columns:
        if role := _role_of(column):
            columns[role].append(_read_cells(table, column, role, ohms))
    return columns


def _read_cells(
    table: FrequencyTable, column: Column, role: str, ohms: float | None
) -> list[_Cell]:
    """Read a column of losses in dB, or of levels, which are converted to dBµV."""
    if column.reads == "emf":
        raise InputError.of("screening.is-emf", header=column.header)
    if _is_loss(role):
        return [_Cell(value) for value in table.values(column, "dB", "ratio")]
    if column.kind == "power":
        kind = "power"
        to_dbuv = _DBUV_AT_0_DBM_IN_1_OHM + 10 * math.log10(ohms or _DEFAULT_OHMS)
    else:
        kind = "voltage"
        to_dbuv = 0.0
    units = Label("dBµV or dBm")
    if role == "reading":
        return [
            _Cell(value + to_dbuv, sign)
            for value, sign in table.values_with_bounds(column, units, kind)
        ]
    return [_Cell(value + to_dbuv) for value in table.values(column, units, kind)]


def _check_columns(
    table: FrequencyTable, columns: _ColumnsByRole, flag_roles: Container[str]
) -> None:
    """Refuse a missing or doubled column, and an unlikely loss.

    For `flag_roles`, the error says that a flag can stand in for the column.
    """
    for role, found in columns.items():
        is_missing = not found and role != "other loss"
        is_doubled = len(found) > 1 and role not in ("other loss", "reading")
        if is_missing or is_doubled:
            raise InputError.of(
                "screening.needs-column",
                where=table.where,
                what=Label(role),
                count=len(found),
                column=role,
                flag=Message("screening.or-flag", flag=as_name(role)) if role in flag_roles else "",
            )
        if _is_loss(role) and not all(0 <= cell.db < _MAX_LOSS_DB for cell in chain(*found)):
            raise InputError.of("screening.unlikely-loss", role=Label(role))


def _unknown_columns(table: FrequencyTable, ohms: float | None) -> Iterator[_UnknownFigure]:
    """Each column with no known role: as a loss if it is in dB, and as a reading if a level."""
    for column in table.value_columns:
        if _role_of(column) or _is_harmless(column):
            continue
        if column.kind == "ratio":
            cells = _read_cells(table, column, "other loss", ohms)
            losses = [_Cell(abs(cell.db)) for cell in cells]
            yield _UnknownFigure(column.header, "other loss", losses)
        elif column.kind in ("power", "voltage"):
            readings = _read_cells(table, column, "reading", ohms)
            yield _UnknownFigure(column.header, "reading", readings)


def _losses_in_remarks(table: FrequencyTable) -> Iterator[_UnknownFigure]:
    """Each loss that the text around the table states, unless that says it is allowed for."""
    for remark in table.text_lines:
        text = normalise_text(remark)
        if not any(word in text for word in _ROLE_WORDS["other loss"]):
            continue
        if re.search(f"{_NOT_IN_SUM}|{_ALREADY_INCLUDED}", text):
            continue
        for db, unit in conditions_in(remark):
            if unit.kind == "ratio":
                yield _UnknownFigure(remark, "other loss", [_Cell(abs(db))] * len(table.lines))


def _points(frequencies_hz: list[int], columns: _ColumnsByRole) -> tuple[ScreeningPoint, ...]:
    """The bounds of the screening at each frequency, by the highest reading there.

    A reading of "< x" gives the screening no upper bound, and one of "> x" no lower bound.
    """
    loss_columns = [cells for role in columns if _is_loss(role) for cells in columns[role]]
    generator = columns["generator level"][0]
    min_db = dict.fromkeys(frequencies_hz, math.inf)
    max_db = dict.fromkeys(frequencies_hz, math.inf)
    for row, hz in enumerate(frequencies_hz):
        loss_db = sum(cells[row].db for cells in loss_columns)
        for readings in columns["reading"]:
            reading = readings[row]
            screening_db = round(generator[row].db - loss_db - reading.db, _DECIMALS)
            if reading.sign == ">":
                min_db[hz] = -math.inf
            else:
                min_db[hz] = min(min_db[hz], screening_db)
            if reading.sign != "<":
                max_db[hz] = min(max_db[hz], screening_db)
    return tuple(ScreeningPoint(hz, min_db[hz], max_db[hz]) for hz in sorted(min_db))
