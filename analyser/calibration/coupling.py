"""The level at the device for 0 dBm from the generator, at each frequency."""

import bisect
import math
import re
from dataclasses import dataclass
from pathlib import Path

from analyser.core.errors import InputError
from analyser.core.units import EMF, EMF_DB, FIELD
from analyser.tables import quantities
from analyser.tables.columns import Column, Columns
from analyser.tables.quantities import Unit

_DRIVE = re.compile(
    r"(sig(nal)? ?)?gen|drive|source|input|(forward )?power|(信号)?发生器|信号源|.*功率"
)
_CONDITION = re.compile(r"dbm\b|\d ?m?w\b|(\bat|@) ?[-+]? ?[\d.,]+ ?(db|[um]?v\b)")
_LEVEL_UNITS = "dBµV, dBµV/m, V, V/m or dBm"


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
            raise InputError(
                f"{frequency_hz / 1e6:g} MHz is outside the coupling table, which covers "
                f"{known[0] / 1e6:g}–{known[-1] / 1e6:g} MHz (calibrate there, or narrow the sweep)"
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
            raise InputError("a field has no e.m.f. or impedance (remove reads and ohms)")
        return 0.0
    if unit == EMF:
        if ohms and not reads:
            raise InputError('ohms is given, so say whether reads is "terminal" or "emf"')
        return EMF_DB if reads == "terminal" else 0.0
    return (-EMF_DB if reads == "emf" else 0.0) + 10 * math.log10(
        antenna_ohms / (ohms or antenna_ohms)
    )


def read_coupling(
    path: Path, unit: str, for_level: str | None, at_dbm: float | None
) -> tuple[Coupling, str | None, float | None]:
    """The table, whether it says that it is "emf" or "terminal", and any impedance it names."""
    table = Columns(path, "coupling table")
    frequencies_hz = table.frequencies_hz()
    kind = "field" if unit == FIELD else "voltage"
    for column in table.others:
        if column.kind != "power" and _DRIVE.match(quantities.plain(column.header)):
            raise InputError(f'"{column.header}" in {table.where} is not in dBm. Convert it.')
    drive = _only(table, [c for c in table.others if c.kind == "power"], "generator's level")
    made = _only(table, [c for c in table.others if c.kind == kind], "level at the device")
    mirrors_key = [c for c in table.others if c.kind is None and quantities.stated_in(c.header)]
    made = made or _only(table, mirrors_key, "level at the device")
    if made is None and (other := [c for c in table.others if c.kind in ("field", "voltage")]):
        raise InputError(
            f"The limit is in {unit}, but {table.where} gives a {other[0].kind}. Name the table "
            "of this test's own coupling."
        )
    count = len(frequencies_hz)
    if made:
        if for_level:
            raise InputError(f"{table.where} gives the level itself, so remove for_level")
        assumed = Unit(kind, offset_db=0) if made.kind is None else None
        levels, reads = table.values(made, _LEVEL_UNITS, assumed=assumed), made.reads
        stated = [dbm for dbm, own in quantities.stated_in(made.header) if own.kind == "power"]
        conditions = quantities.plain(f"{table.titles} {made.header}")
        if not (drive or stated) and at_dbm is None and _CONDITION.search(conditions):
            raise InputError(
                f"{table.where} mentions a level at which it was measured (state that in dBm, as "
                "at_dbm under [coupling])"
            )
        if at_dbm is not None and (drive or stated not in ([], [at_dbm])):
            raise InputError(f"{table.where} gives the generator's level itself, so remove at_dbm")
        drives = table.values(drive, "dBm") if drive else [(stated or [at_dbm or 0.0])[0]] * count
    elif drive:
        level, reads = _target(table, drive, for_level, kind)
        levels, drives = [level] * count, table.values(drive, "dBm")
    else:
        table.values(table.others[-1], _LEVEL_UNITS, kind)  # names the first cell at fault
        raise InputError(f"{table.where} has no level. Give one in {_LEVEL_UNITS}.")
    by_frequency: dict[int, float] = {}
    for line, frequency_hz, level, dbm in zip(
        table.lines, frequencies_hz, levels, drives, strict=True
    ):
        if not 0 <= level - dbm <= 250:
            raise InputError(
                f"Line {line} of {table.where} makes {level - dbm:.1f} {unit} for 0 dBm, which "
                "cannot be right. Check the number and its unit."
            )
        if abs(by_frequency.setdefault(frequency_hz, level - dbm) - (level - dbm)) > 0.005:
            raise InputError(
                f"Line {line} of {table.where} gives {frequency_hz / 1e6:g} MHz a second, other "
                "level. Keep one of them."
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
            raise InputError(
                f"{table.where} gives the generator's level, but not what that produces (add "
                f"for_level = {example} under [coupling])"
            )
        return stated[0], drive.reads
    try:
        level, unit, reads = quantities.quantity(for_level)
    except ValueError as error:
        raise InputError(f"for_level {error} (write it as {example})") from None
    if unit is None or unit.kind != kind:
        raise InputError(f"for_level needs the unit of a {kind} (write it as {example})")
    if stated and abs(stated[0] - level) > 0.05:
        raise InputError(f'for_level differs from the header "{drive.header}" (correct one)')
    return level, reads or drive.reads
