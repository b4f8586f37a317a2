"""Reads a laboratory's coupling table: the level at the EUT for a given power."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple

from analyser.calibration.coupling import Coupling
from analyser.calibration.coupling_columns import (
    PowerPlace,
    drive_column,
    level_column,
    power_place,
    watts_unit,
)
from analyser.calibration.coupling_record import CouplingRecord, take_record
from analyser.core.errors import InputError, SettingError
from analyser.core.messages import Label
from analyser.core.units import FIELD
from analyser.tables import quantities
from analyser.tables.columns import Column, FrequencyTable
from analyser.tables.quantities import Unit

_POWER_CONDITION = re.compile(r"dbm\b|\d ?m?w\b|(\bat|@) ?[-+]? ?[\d.,]+ ?(db|[um]?v\b)")
"""Words that suggest that the levels hold for some drive, which could not be read from them."""
_OHMS = re.compile(r"(\d+) ?(?:ohm|ω|欧)")
_LEVEL_UNITS = Label("dBµV, dBµV/m, V, V/m or dBm")

_MIN_LEVEL_DB = 0
"""No bench gives less for 0 dBm, in dBµV or dBµV/m: `coupling.unlikely-level`."""
_MAX_LEVEL_DB = 250
"""No bench gives more for 0 dBm, in dBµV or dBµV/m."""
_SAME_ROW_DB = 0.005
"""Two rows of one frequency must agree within this, which is the rounding of two decimals."""
_SAME_TARGET_DB = 0.05
"""The plan's `for_level` and the header's must agree within the rounding of one decimal."""


@dataclass(frozen=True, slots=True, kw_only=True)
class CouplingTable:
    """A coupling, with what its table says of how it was measured."""

    coupling: Coupling
    power: PowerPlace | None = None
    """Where its dBm were measured, if it says so: after the amplifier, or before it."""
    reads: str | None = None
    """Its voltages are "emf" or "terminal", if it says so."""
    ohms: float | None = None
    """The impedance in which they were measured, if it says so."""
    record: CouplingRecord = field(default_factory=CouplingRecord)
    notes: Sequence[str] = ()
    """The diagnostics on what the table holds and was not used."""


class _Target(NamedTuple):
    """The one level for which a table gives the power at each frequency."""

    level_db: float
    reads: str | None


def read_coupling(
    path: Path, unit: str, for_level: str | None, at_dbm: float | None, *, forward: bool = False
) -> CouplingTable:
    """Read a table of levels, of powers or of both, as the level for 0 dBm at each frequency.

    Args:
        path: The table's file.
        unit: The limit's unit.
        for_level: The plan's key: the level that the powers produce, if the table has no levels.
        at_dbm: The plan's key: the power that produces the levels, if the table has no powers.
        forward: Take the forward power, if the table has both that and the generator's level.

    Raises:
        InputError: The table cannot be read, or could mean several things.
        SettingError: One of the plan's keys is missing, is spare, or contradicts the table.
    """
    table = FrequencyTable(path, Label("coupling table"))
    frequencies_hz = table.frequencies_hz()
    record = take_record(table)
    kind = "field" if unit == FIELD else "voltage"
    drive = drive_column(table, prefers_forward=forward)
    produced = level_column(table, kind, unit)
    drives_dbm = []
    if drive:
        drives_dbm = table.values(drive, "dBm, W or mW", "power", watts_unit(drive))

    if produced:
        if for_level:
            raise SettingError.of("coupling.spare-for-level", where=table.where)
        assumed = Unit(kind, offset_db=0) if produced.kind is None else None
        levels_db = table.values(produced, _LEVEL_UNITS, assumed=assumed)
        reads = produced.reads
        if not drive:
            drives_dbm = [_fixed_drive_dbm(table, produced, at_dbm)] * len(frequencies_hz)
        elif at_dbm is not None:
            raise SettingError.of("coupling.spare-at-dbm", where=table.where)
        place = power_place(table, drive or produced)
    elif drive:
        level_db, reads = _target(table, drive, for_level, kind)
        levels_db = [level_db] * len(frequencies_hz)
        place = power_place(table, drive)
    else:
        table.values(table.value_columns[-1], _LEVEL_UNITS, kind)  # names the first cell at fault
        raise InputError.of("coupling.no-level", where=table.where, level_units=_LEVEL_UNITS)

    levels_at_0_dbm = [level - dbm for level, dbm in zip(levels_db, drives_dbm, strict=True)]
    _refuse_unlikely_levels(table, levels_at_0_dbm, unit)
    return CouplingTable(
        coupling=by_frequency(table, frequencies_hz, levels_at_0_dbm),
        power=place,
        reads=reads,
        ohms=_ohms_in(produced or table.value_columns[-1]),
        record=record,
        notes=table.report_unused(),
    )


def _fixed_drive_dbm(table: FrequencyTable, produced: Column, at_dbm: float | None) -> float:
    """The power for a table that has only levels: by their header, by the plan, or else 0 dBm."""
    stated = quantities.conditions_in(produced.header)
    stated_dbm = [value for value, unit in stated if unit.kind == "power"]
    if stated_dbm:
        if at_dbm is not None and stated_dbm != [at_dbm]:
            raise SettingError.of("coupling.spare-at-dbm", where=table.where)
        return stated_dbm[0]
    words = quantities.normalise_text(f"{table.titles} {produced.header}")
    if at_dbm is None and _POWER_CONDITION.search(words):
        raise SettingError.of("coupling.needs-at-dbm", where=table.where)
    return at_dbm or 0.0


def _target(table: FrequencyTable, drive: Column, for_level: str | None, kind: str) -> _Target:
    """The level for a table that has only powers: by the plan, or else by their header."""
    stated_db = [
        level for level, unit in quantities.conditions_in(drive.header) if unit.kind == kind
    ]
    example = '"3 V/m"' if kind == "field" else '"130 dBuV"'
    if for_level is None:
        if not stated_db:
            raise SettingError.of("coupling.needs-for-level", where=table.where, example=example)
        return _Target(stated_db[0], drive.reads)
    try:
        level_db, unit, reads = quantities.parse_quantity(for_level)
    except ValueError as error:
        raise SettingError.of(
            "coupling.for-level-unreadable", error=error, example=example
        ) from None
    if unit is None or unit.kind != kind:
        raise SettingError.of("coupling.for-level-unit", kind=Label(kind), example=example)
    if stated_db and abs(stated_db[0] - level_db) > _SAME_TARGET_DB:
        raise SettingError.of("coupling.for-level-differs", header=drive.header)
    return _Target(level_db, reads or drive.reads)


def _refuse_unlikely_levels(table: FrequencyTable, levels_db: list[float], unit: str) -> None:
    """Raise InputError at the first row whose level for 0 dBm no bench could give."""
    for line, level_db in zip(table.lines, levels_db, strict=True):
        if not _MIN_LEVEL_DB <= level_db <= _MAX_LEVEL_DB:
            raise InputError.of(
                "coupling.unlikely-level", line=line, where=table.where, level=level_db, unit=unit
            )


def _ohms_in(column: Column) -> float | None:
    """The impedance that a column's header names, if any."""
    found = _OHMS.search(quantities.normalise_text(column.header))
    return float(found[1]) if found else None


def by_frequency(
    table: FrequencyTable, frequencies_hz: list[int], values_db: list[float]
) -> Coupling:
    """Sort the rows by frequency. Raises InputError if one frequency has two values."""
    by_hz: dict[int, float] = {}
    for line, hz, value_db in zip(table.lines, frequencies_hz, values_db, strict=True):
        first_db = by_hz.setdefault(hz, value_db)
        if abs(first_db - value_db) > _SAME_ROW_DB:
            raise InputError.of(
                "coupling.frequency-twice", line=line, where=table.where, mhz=hz / 1e6
            )
    sorted_hz = tuple(sorted(by_hz))
    return Coupling(sorted_hz, tuple(by_hz[hz] for hz in sorted_hz))
