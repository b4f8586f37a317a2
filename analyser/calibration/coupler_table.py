"""Reads a directional coupler's loss, from a laboratory's table or a network analyser's file.

Such a file often holds other traces too. One that is taken for the loss changes the power at the
EUT by the whole difference, so a column is used only if nothing suggests that it is another.
"""

import math
import re
from pathlib import Path
from typing import NamedTuple

from analyser.calibration.coupling import Coupling
from analyser.calibration.coupling_columns import header_has
from analyser.calibration.coupling_table import by_frequency
from analyser.core.errors import InputError
from analyser.core.messages import Label
from analyser.core.units import to_db
from analyser.tables.columns import Column, FrequencyTable
from analyser.tables.quantities import UNITS, Unit, normalise_text
from analyser.tables.sheets import read_sheet
from analyser.tables.text import file_description
from analyser.tables.touchstone import is_touchstone, read_touchstone

_WHAT = Label("coupler's table")

# What a header says that its column is
_S_PARAMETER = r"(?<![a-z\d])s ?[(\[]?([1-4]),?([1-4])(?!\d)"
_USUAL_S_PARAMETERS = ("21", "12", "31", "13")
"""The path to the coupled port, of a coupler that was measured with two ports or with three."""
_COUPLING_WORDS = r"coupl|offset|耦合"
_LOSS_WORDS = r"loss|atten|cable|损耗|衰减|线损|插损|电缆"
_DEVIATION_WORDS = r"offset|devia|corr|flat|delta|偏|修正|校正|平坦"
_THROUGH_WORDS = r"insert|through|thru|main|\bil\b|插入|插损|直通|主线"
_OTHER_QUANTITY_WORDS = (
    r"(?<![a-z\d])s ?[(\[]?([1-4]),?\1(?!\d)|return|\brl\b|refl|swr|isol|\biso\b|directivity|revers"
    r"|\brev\b|uncert|toler|temp|温度|回波|回损|反射|驻波|隔离|方向性|定向性|反向|不确定"
)
_PHASE_WORDS = r"phase|\bdeg|\bang(\b|trc)|angle|\bim(\b|trc)|imag|delay|相位|虚部"
_REAL_WORDS = r"\bre(\b|trc)|real|实部"
_IMAGINARY_WORDS = r"\bim(\b|trc)|imag|虚部"
_LINEAR_WORDS = r"\bmag\b|\blin"
_TRACE_WORDS = r"trace|\btrc?\d|mag|format|\bdata\b|ampl|迹线|轨迹|幅度"
"""An analyser writes these whichever parameter it has measured."""
_ANALYSERS_WORDS = r"trc\d|formatted data"
"""Only a network analyser writes these, and nobody types them."""

_MAX_DEVIATION_DB = 9.0
"""Values under this can be a deviation from `offset_db`. Even a 10 dB coupler has more loss."""
_MAX_THROUGH_LOSS_DB = 3.0
"""A coupler's main line loses less, and its coupled port more."""
_MIN_LOSS_DB = -0.1
"""A cable alone can be measured as a little under nothing."""
_MAX_LOSS_DB = 120.0
"""As for `offset_db`."""
_MIN_LINEAR_PART = -1.0
"""No part of a coupler's S-parameter is lower, so a trace that is lower throughout is in dB."""
_AS_TYPED = Unit("ratio", offset_db=0)


class _Trace(NamedTuple):
    """The values that were taken for the loss, with their signs as the file has them."""

    name: str
    values: Coupling
    notes: list[str]


def read_coupler(path: Path, offset_db: float, column: str | None) -> tuple[Coupling, list[str]]:
    """Read the loss that is added to the meter's reading, and the table's diagnostics.

    Args:
        path: The table's file.
        offset_db: The plan's key, which is added: a further attenuator, or the nominal loss.
        column: The plan's key: which column or S-parameter is the loss.

    Raises:
        InputError: The table cannot be read, or could mean several things.
    """
    where = file_description(_WHAT, path)
    trace = _touchstone_trace(path, column) if is_touchstone(path) else _table_trace(path, column)
    sign = _sign_of_loss(trace, offset_db, where)
    losses_db = tuple(offset_db + sign * value_db for value_db in trace.values.levels)
    for loss_db in losses_db:
        if not _MIN_LOSS_DB <= loss_db <= _MAX_LOSS_DB:
            raise InputError.of("coupler.unlikely-loss", where=where, name=trace.name, db=loss_db)
    may_be_main_line = _says(trace.name, f"{_S_PARAMETER}|{_THROUGH_WORDS}") and not column
    if may_be_main_line and max(losses_db) < _MAX_THROUGH_LOSS_DB:
        raise InputError.of("coupler.main-line", where=where, name=trace.name)
    return Coupling(trace.values.frequencies_hz, losses_db), trace.notes


def _says(text: str, words: str) -> bool:
    return bool(re.search(words, normalise_text(text)))


def _sign_of_loss(trace: _Trace, offset_db: float, where: str) -> int:
    """Whether the values are added to the reading (1), or taken from it (−1).

    Makers give a loss with either sign. Only a deviation from the nominal loss keeps its own.
    """
    values_db = trace.values.levels
    if min(values_db) >= 0:
        return 1
    is_small = max(map(abs, values_db)) < _MAX_DEVIATION_DB
    has_both_signs = max(values_db) > 0
    if is_small and _says(trace.name, _S_PARAMETER):
        return -1
    if is_small and (has_both_signs or (offset_db and _says(trace.name, _DEVIATION_WORDS))):
        return 1
    may_be_deviation = is_small and offset_db and not _says(trace.name, _LOSS_WORDS)
    if has_both_signs or may_be_deviation:
        raise InputError.of("coupler.unclear-sign", where=where, name=trace.name)
    return -1


def _touchstone_trace(path: Path, wanted: str | None) -> _Trace:
    """Take the S-parameter that the plan names, or else S21 of a file with two ports."""
    network = read_touchstone(path, _WHAT)
    transmissions = [name for name in network.db if name[1] != name[2]]
    name = normalise_text(wanted or "").upper()
    if not wanted and transmissions == ["S12", "S21"]:
        name = "S21"
    if name not in transmissions:
        where = file_description(_WHAT, path)
        if not transmissions:
            raise InputError.of("coupler.no-loss", where=where, names="S11")
        raise InputError.of("coupler.which-column", where=where, names=", ".join(transmissions))
    return _Trace(name, Coupling(tuple(network.frequencies_hz), tuple(network.db[name])), [])


def _table_trace(path: Path, wanted: str | None) -> _Trace:
    """Take the column that the plan names, or else the only one that can be the loss."""
    if sum(bool(re.match(r"BEGIN\b", row.cells[0])) for row in read_sheet(path, _WHAT).rows) > 1:
        raise InputError.of("coupler.several-blocks", where=file_description(_WHAT, path))
    table = FrequencyTable(path, _WHAT)
    frequencies_hz = table.frequencies_hz(_analysers_frequency_unit(table))
    magnitudes = [
        column
        for column in table.value_columns
        if table.holds_values(column) and not header_has(column, _PHASE_WORDS)
    ]
    candidates = (
        _columns_named(magnitudes, wanted) if wanted else _possible_losses(table, magnitudes)
    )
    if len(candidates) != 1 or not (wanted or _is_plainly_the_loss(table, candidates[0])):
        names = _quoted_headers(candidates or magnitudes)
        raise InputError.of("coupler.which-column", where=table.where, names=names)
    (column,) = candidates
    values = by_frequency(table, frequencies_hz, _values_db(table, column))
    return _Trace(column.header, values, table.report_unused(harmless=table.value_columns))


def _analysers_frequency_unit(table: FrequencyTable) -> Unit | None:
    """The unit of a network analyser's frequencies, where their header has none.

    It is hertz, unless a line such as a FieldFox's "! FREQ UNIT MHz" gives another.
    """
    if stated := re.search(r"freq unit (\w+)", normalise_text(" ".join(table.text_lines))):
        return UNITS.get(stated[1])
    is_analysers = any(header_has(each, _ANALYSERS_WORDS) for each in table.value_columns)
    return UNITS["hz"] if is_analysers else None


def _quoted_headers(columns: list[Column]) -> str:
    return ", ".join(f'"{column.header or column.index + 1}"' for column in columns)


def _columns_named(columns: list[Column], wanted: str) -> list[Column]:
    """The column with this number, or those with just this header, or with it in theirs."""
    name = normalise_text(wanted)
    if name.isdecimal():
        return [column for column in columns if column.index + 1 == int(name)]
    exact = [column for column in columns if normalise_text(column.header) == name]
    return exact or [column for column in columns if name in normalise_text(column.header)]


def _possible_losses(table: FrequencyTable, columns: list[Column]) -> list[Column]:
    """Leave out the columns that are known to be something else. Raises InputError if all are.

    One that is not known stays. Beside "Coupling", it may be the measured value or a pad's loss.
    """
    candidates = [each for each in columns if not header_has(each, _OTHER_QUANTITY_WORDS)]
    if not candidates:
        names = _quoted_headers(table.value_columns)
        raise InputError.of("coupler.no-loss", where=table.where, names=names)
    couplings = [each for each in candidates if header_has(each, _COUPLING_WORDS)]
    if couplings:
        return [
            each for each in candidates if each in couplings or not header_has(each, _THROUGH_WORDS)
        ]
    if sorted(map(_ports_of, candidates)) == ["12", "21"]:  # which are equal
        return [column for column in candidates if _ports_of(column) == "21"]
    return candidates


def _ports_of(column: Column) -> str:
    """The two ports of the S-parameter that a header names, as "21". Empty if it names none."""
    found = re.search(_S_PARAMETER, normalise_text(column.header))
    return found[1] + found[2] if found else ""


def _is_plainly_the_loss(table: FrequencyTable, column: Column) -> bool:
    """Whether the header, or else the text around the table, leaves no doubt."""
    if header_has(column, _COUPLING_WORDS):
        return True
    if ports := _ports_of(column):
        return ports in _USUAL_S_PARAMETERS
    if header_has(column, f"{_LOSS_WORDS}|{_DEVIATION_WORDS}"):
        return True
    around = " ".join(table.text_lines)
    if _says(around, _OTHER_QUANTITY_WORDS):
        return False
    return _says(around, r"\bs21\b") or not header_has(column, _TRACE_WORDS)


def _values_db(table: FrequencyTable, column: Column) -> list[float]:
    """Read a column in dB. An analyser's trace may also be linear, or have two parts."""
    if column.kind is not None or not (_ports_of(column) or header_has(column, _TRACE_WORDS)):
        return table.values(column, "dB", "ratio")
    parts = [column]
    if header_has(column, _REAL_WORDS):
        parts += [
            each
            for each in table.value_columns
            if _ports_of(each) == _ports_of(column) and header_has(each, _IMAGINARY_WORDS)
        ]
    numbers = [table.values(part, "dB", "ratio", _AS_TYPED) for part in parts]
    if len(parts) == 2 or (header_has(column, _LINEAR_WORDS) and min(numbers[0]) >= 0):
        return [to_db(math.hypot(*row)) for row in zip(*numbers, strict=True)]
    if max(numbers[0]) < _MIN_LINEAR_PART:
        return numbers[0]
    return table.values(column, "dB", "ratio")  # which says that the unit is missing
