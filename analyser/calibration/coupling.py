"""The level at the device for 0 dBm from the generator, at each frequency."""

import bisect
import math
import re
from dataclasses import dataclass
from pathlib import Path

from analyser.core.errors import InputError, SettingError
from analyser.core.messages import word
from analyser.core.units import EMF, EMF_DB, FIELD
from analyser.tables import quantities
from analyser.tables.columns import Column, Columns
from analyser.tables.quantities import Unit

_DRIVE = re.compile(
    r"(sig(nal)? ?)?gen|drive|source|input|(forward )?power|(信号)?发生器|信号源|.*功率"
)
_CONDITION = re.compile(r"dbm\b|\d ?m?w\b|(\bat|@) ?[-+]? ?[\d.,]+ ?(db|[um]?v\b)")
_LEVEL_UNITS = word("dBµV, dBµV/m, V, V/m or dBm")


@dataclass(frozen=True, slots=True)
class Coupling:
    """In the limit's unit. With no frequencies, the one level holds everywhere."""

    frequencies_hz: tuple[int, ...]
    levels: tuple[float, ...]

    def level_at_0_dbm(self, frequency_hz: float) -> float:
        """Linear in log frequency, and never extrapolated."""
        known = self.frequencies_hz
        if not known:
            return self.levels[0]
        if not known[0] <= frequency_hz <= known[-1]:
            raise SettingError.of(
                "coupling.outside-table",
                mhz=frequency_hz / 1e6,
                low_mhz=known[0] / 1e6,
                high_mhz=known[-1] / 1e6,
            )
        above = bisect.bisect_left(known, frequency_hz)
        if known[above] == frequency_hz:
            return self.levels[above]
        low, high = known[above - 1 : above + 1]
        along = math.log(frequency_hz / low) / math.log(high / low)
        return (1 - along) * self.levels[above - 1] + along * self.levels[above]


def to_limit_db(unit: str, reads: str | None, ohms: float | None, antenna_ohms: float) -> float:
    """From how a voltage was measured to how the limit is stated.

    A voltage measured in another impedance than the antenna input's is carried over at equal
    power, as through a lossless match. An e.m.f. limit belongs to its own network, so only the
    factor of two applies there.
    """
    if unit == FIELD:
        if reads or ohms:
            raise SettingError.of("coupling.field-has-no-emf")
        return 0.0
    if unit == EMF:
        if ohms and not reads:
            raise SettingError.of("coupling.ohms-needs-reads")
        return EMF_DB if reads == "terminal" else 0.0
    return (-EMF_DB if reads == "emf" else 0.0) + 10 * math.log10(
        antenna_ohms / (ohms or antenna_ohms)
    )


def read_coupling(
    path: Path, unit: str, for_level: str | None, at_dbm: float | None
) -> tuple[Coupling, str | None, float | None]:
    """The table, whether it says that it is "emf" or "terminal", and any impedance it names."""
    table = Columns(path, word("coupling table"))
    frequencies_hz = table.frequencies_hz()
    kind = "field" if unit == FIELD else "voltage"
    for column in table.others:
        if column.kind != "power" and _DRIVE.match(quantities.plain(column.header)):
            raise InputError.of("coupling.drive-not-dbm", header=column.header, where=table.where)
    drive = _only(table, [c for c in table.others if c.kind == "power"], word("generator's level"))
    made = _only(table, [c for c in table.others if c.kind == kind], word("level at the device"))
    mirrors_key = [c for c in table.others if c.kind is None and quantities.stated_in(c.header)]
    made = made or _only(table, mirrors_key, word("level at the device"))
    if made is None and (other := [c for c in table.others if c.kind in ("field", "voltage")]):
        raise InputError.of(
            "coupling.other-quantity", unit=unit, where=table.where, kind=word(other[0].kind or "")
        )
    count = len(frequencies_hz)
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
        drives = table.values(drive, "dBm") if drive else [(stated or [at_dbm or 0.0])[0]] * count
    elif drive:
        level, reads = _target(table, drive, for_level, kind)
        levels, drives = [level] * count, table.values(drive, "dBm")
    else:
        table.values(table.others[-1], _LEVEL_UNITS, kind)  # names the first cell at fault
        raise InputError.of("coupling.no-level", where=table.where, level_units=_LEVEL_UNITS)
    by_frequency: dict[int, float] = {}
    for line, frequency_hz, level, dbm in zip(
        table.lines, frequencies_hz, levels, drives, strict=True
    ):
        if not 0 <= level - dbm <= 250:
            raise InputError.of(
                "coupling.unlikely-level",
                line=line,
                where=table.where,
                level=level - dbm,
                unit=unit,
            )
        if abs(by_frequency.setdefault(frequency_hz, level - dbm) - (level - dbm)) > 0.005:
            raise InputError.of(
                "coupling.frequency-twice", line=line, where=table.where, mhz=frequency_hz / 1e6
            )
    ohms = re.search(r"(\d+) ?(?:ohm|ω|欧)", quantities.plain((made or table.others[-1]).header))
    ordered = sorted(by_frequency)
    return (
        Coupling(tuple(ordered), tuple(by_frequency[each] for each in ordered)),
        reads,
        float(ohms[1]) if ohms else None,
    )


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
        raise SettingError.of("coupling.for-level-unit", kind=word(kind), example=example)
    if stated and abs(stated[0] - level) > 0.05:
        raise SettingError.of("coupling.for-level-differs", header=drive.header)
    return level, reads or drive.reads
