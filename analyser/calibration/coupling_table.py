"""Reads a laboratory's coupling table, and the table of a directional coupler's loss."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Literal

from analyser.calibration.coupling import Coupling
from analyser.core.errors import InputError, SettingError
from analyser.core.messages import Label
from analyser.core.units import FIELD
from analyser.tables import quantities
from analyser.tables.columns import Column, Columns
from analyser.tables.quantities import Unit

_FORWARD = (
    r"forward|\bfwd|\bp ?f(wd?)?\b|incident|(amp\w*|\bpa) ?out|前向|正向|入射|功放|放大器输出"
    r"|power ?(meter|sensor)|功率计"
)
_ELSEWHERE = r"refl|revers|\brev\b|\bnet\b|反向|反射|净"
_GENERATOR = r"gen|drive|source|\bsg\b|(amp\w*|\bpa) ?in|发生器|信号源|激励|功放输入"
_DRIVE = re.compile(
    r"(sig(nal)? ?)?gen|drive|source|input|(forward )?power|(信号)?发生器|信号源|.*功率"
)
_TARGET = r"target|nominal|required|limit|\bset\b|目标|标称|设定|要求|限值"
_CONDITION = re.compile(r"dbm\b|\d ?m?w\b|(\bat|@) ?[-+]? ?[\d.,]+ ?(db|[um]?v\b)")
_LEVEL_UNITS = Label("dBµV, dBµV/m, V, V/m or dBm")


@dataclass(frozen=True, slots=True, kw_only=True)
class CouplingTable:
    coupling: Coupling
    power: Literal["forward", "generator"] | None = None
    """Where its dBm were measured, if it says so: after the amplifier, or before it."""
    reads: str | None = None
    """"emf" or "terminal", if it says so."""
    ohms: float | None = None
    notes: Sequence[str] = ()


def read_coupling(
    path: Path, unit: str, for_level: str | None, at_dbm: float | None, *, forward: bool = False
) -> CouplingTable:
    """`forward` says which to take, if it has both a generator's level and a forward power."""
    table = Columns(path, Label("coupling table"))
    frequencies_hz = table.frequencies_hz()
    kind = "field" if unit == FIELD else "voltage"
    drive, made = _drive(table, forward), _made(table, kind, unit)
    count = len(frequencies_hz)
    drives = table.values(drive, "dBm, W or mW", "power", _watts(drive)) if drive else []
    if made:
        if for_level:
            raise SettingError.of("coupling.spare-for-level", where=table.where)
        assumed = Unit(kind, offset_db=0) if made.kind is None else None
        levels, reads = table.values(made, _LEVEL_UNITS, assumed=assumed), made.reads
        stated = [dbm for dbm, own in quantities.stated_in(made.header) if own.kind == "power"]
        conditions = quantities.plain(f"{table.titles} {made.header}")
        if not (drive or stated) and at_dbm is None and _CONDITION.search(conditions):
            raise SettingError.of("coupling.needs-at-dbm", where=table.where)
        if at_dbm is not None and (drive or stated not in ([], [at_dbm])):
            raise SettingError.of("coupling.spare-at-dbm", where=table.where)
        drives = drives or [(stated or [at_dbm or 0.0])[0]] * count
    elif drive:
        level, reads = _target(table, drive, for_level, kind)
        levels = [level] * count
    else:
        table.values(table.others[-1], _LEVEL_UNITS, kind)  # names the first cell at fault
        raise InputError.of("coupling.no-level", where=table.where, level_units=_LEVEL_UNITS)
    for_0_dbm = [level - dbm for level, dbm in zip(levels, drives, strict=True)]
    for line, level in zip(table.lines, for_0_dbm, strict=True):
        if not 0 <= level <= 250:
            raise InputError.of(
                "coupling.unlikely-level", line=line, where=table.where, level=level, unit=unit
            )
    ohms = re.search(r"(\d+) ?(?:ohm|ω|欧)", quantities.plain((made or table.others[-1]).header))
    return CouplingTable(
        coupling=_by_frequency(table, frequencies_hz, for_0_dbm),
        power=_power(table, drive or made),
        reads=reads,
        ohms=float(ohms[1]) if ohms else None,
        notes=table.unused(),
    )


def read_coupler(path: Path) -> tuple[Coupling, list[str]]:
    """What is added to the meter's reading. Makers give it with either sign."""
    table = Columns(path, Label("coupler's table"))
    frequencies_hz = table.frequencies_hz()
    figures = [c for c in table.others if c.kind == "ratio"] or table.others[-1:]
    named = [c for c in figures if re.search("coupl|offset|耦合", quantities.plain(c.header))]
    column = _only(table, named or figures, Label("coupler's loss"))
    assert column
    losses_db = [abs(each) for each in table.values(column, "dB", "ratio")]
    return _by_frequency(table, frequencies_hz, losses_db), table.unused()


def _by_frequency(table: Columns, frequencies_hz: list[int], values: list[float]) -> Coupling:
    found: dict[int, float] = {}
    for line, hz, value in zip(table.lines, frequencies_hz, values, strict=True):
        if abs(found.setdefault(hz, value) - value) > 0.005:
            raise InputError.of(
                "coupling.frequency-twice", line=line, where=table.where, mhz=hz / 1e6
            )
    return Coupling(tuple(sorted(found)), tuple(found[hz] for hz in sorted(found)))


def _says(words: str, column: Column) -> bool:
    return bool(re.search(words, quantities.plain(column.header)))


def _power(table: Columns, column: Column | None) -> Literal["forward", "generator"] | None:
    if column and _says(_GENERATOR, column):
        return "generator"
    words = quantities.plain(f"{column.header if column else ''} {table.titles}")
    return "forward" if re.search(_FORWARD, words) else None


def _watts(column: Column) -> Unit | None:
    found = re.search(r"(?<![a-z\d])(?<!\d )(m?)(w|watts?)\b|瓦", quantities.plain(column.header))
    if found is None or column.kind is not None or not _says(_FORWARD, column):
        return None
    return Unit("power", 1 if found[1] else 1000)


def _drive(table: Columns, forward: bool) -> Column | None:
    powers = [column for column in table.others if column.kind == "power" or _watts(column)]
    usable = [column for column in powers if not _says(_ELSEWHERE, column)]
    if powers and not usable:
        raise InputError.of("coupling.not-forward", header=powers[0].header, where=table.where)
    for column in table.others if not usable else ():
        if _DRIVE.match(quantities.plain(column.header)):
            raise InputError.of("coupling.drive-not-dbm", header=column.header, where=table.where)
    preferred = [
        column for column in usable if (_power(table, column) == "forward") == forward
    ] or usable
    named = [column for column in preferred if _says(_FORWARD if forward else _GENERATOR, column)]
    return _only(table, _measured(named or preferred), Label("generator's level"))


def _made(table: Columns, kind: str, unit: str) -> Column | None:
    levels = [column for column in table.others if column.kind == kind]
    for column in levels:
        if _DRIVE.match(quantities.plain(column.header)):
            raise InputError.of("coupling.drive-not-dbm", header=column.header, where=table.where)
    mirrors_key = [
        c
        for c in table.others
        if c.kind is None and quantities.stated_in(c.header) and not _watts(c)
    ]
    made = _only(table, _measured(levels or mirrors_key), Label("level at the device"))
    if made is None and (other := [c for c in table.others if c.kind in ("field", "voltage")]):
        found = Label(other[0].kind or "")
        raise InputError.of("coupling.other-quantity", unit=unit, where=table.where, kind=found)
    return made


def _measured(columns: list[Column]) -> list[Column]:
    """What was aimed at gives way to what was reached."""
    return [column for column in columns if not _says(_TARGET, column)] or columns


def _only(table: Columns, columns: list[Column], what: str) -> Column | None:
    if len(columns) > 1:
        raise table.several(columns, what)
    return columns[0] if columns else None


def _target(
    table: Columns, drive: Column, for_level: str | None, kind: str
) -> tuple[float, str | None]:
    stated = [level for level, unit in quantities.stated_in(drive.header) if unit.kind == kind]
    example = '"3 V/m"' if kind == "field" else '"130 dBuV"'
    if for_level is None:
        if not stated:
            raise SettingError.of("coupling.needs-for-level", where=table.where, example=example)
        return stated[0], drive.reads
    try:
        level, unit, reads = quantities.quantity(for_level)
    except ValueError as error:
        raise SettingError.of(
            "coupling.for-level-unreadable", error=error, example=example
        ) from None
    if unit is None or unit.kind != kind:
        raise SettingError.of("coupling.for-level-unit", kind=Label(kind), example=example)
    if stated and abs(stated[0] - level) > 0.05:
        raise SettingError.of("coupling.for-level-differs", header=drive.header)
    return level, reads or drive.reads
