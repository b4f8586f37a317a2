"""Finds a plan's limit, and reads a user's limit line from a table of its corners or its ranges."""

from dataclasses import replace
from itertools import pairwise
from pathlib import Path
from typing import NamedTuple

from analyser.core.errors import InputError, SettingError
from analyser.core.files import resolve_typed_path
from analyser.core.messages import Label
from analyser.core.units import EMF, FIELD, TERMINAL
from analyser.standard.limits import Limit, limit_named
from analyser.standard.lines import Span
from analyser.standard.marks import USER_LINE
from analyser.standard.required import SUCCESSOR_RF_TESTS
from analyser.tables.columns import Column, FrequencyTable, start_and_stop
from analyser.tables.quantities import parse_quantity
from analyser.tables.sheets import TABLE_SUFFIXES

_MAX_CORNERS = 1000
"""A limit line with more corners is refused with `limit.too-many-corners`."""
_MAX_LIKELY_LEVEL_DB = 200
"""In dBµV or dBµV/m. This is 10 kV or 10 kV/m, so a higher level must have the wrong unit."""


class _Segment(NamedTuple):
    """A piece of the line, as the file gives it. A corner starts and stops at one frequency."""

    line: int
    """In the file."""
    start_hz: int
    stop_hz: int
    start_db: float
    stop_db: float


def is_limit_file(limit: str) -> bool:
    """Return whether a limit's name is that of a file, and not of a built-in limit."""
    return limit.lower().endswith(TABLE_SUFFIXES)


def find_limit(name: str, folder: Path) -> Limit:
    """Return the built-in limit of this name, or read the file of this name in `folder`."""
    if is_limit_file(name):
        return _read_limit(resolve_typed_path(folder, name))
    return limit_named(name)


def at_level(limit: Limit, level: str) -> Limit:
    """Return a limit of GB/T 9254.2 with this one level throughout. Its criterion stays."""
    if limit.name not in SUCCESSOR_RF_TESTS:
        raise SettingError.of("plan.level-needs-successor", name=limit.name)
    example = "10 V/m" if limit.unit == FIELD else "10 V"
    unfit = SettingError.of("plan.level-unfit", level=level, example=example)
    try:
        level_db, unit, reads = parse_quantity(level)
    except ValueError:
        raise unfit from None
    kind = "field" if limit.unit == FIELD else "voltage"
    is_likely = 0 <= level_db <= _MAX_LIKELY_LEVEL_DB
    if unit is None or unit.kind != kind or reads == "terminal" or not is_likely:
        raise unfit
    assert not callable(limit.spans)
    spans = tuple(Span(span.from_mhz, span.to_mhz, level_db) for span in limit.spans)
    return replace(limit, spans=spans, basis=(*limit.basis, USER_LINE))


def _read_limit(path: Path) -> Limit:
    """Read a user's limit line from a table, whose rows are either corners or frequency ranges."""
    table = FrequencyTable(path, Label("limit line"), allow_ranges=True)
    ranges_hz = table.ranges_hz()
    has_ranges = any(start_hz != stop_hz for start_hz, stop_hz in ranges_hz)
    columns = _level_columns(table, has_ranges)
    segments = _read_segments(table, columns, ranges_hz)
    if not has_ranges:
        segments = _join_corners(segments)
    spans = [_checked_span(segment, table.where) for segment in segments]
    if not spans:
        raise InputError.of("limit.one-corner", where=table.where)
    return Limit(
        name=path.name,
        title=path.stem,
        source=path.name,
        unit=_unit_of(columns),
        spans=tuple(sorted(spans, key=lambda span: span.from_mhz)),
        basis=(USER_LINE,),
        notes=tuple(table.report_unused()),
    )


def _level_columns(table: FrequencyTable, has_ranges: bool) -> list[Column]:
    """Return the column of levels, or the two of the levels at each range's start and stop."""
    if not table.value_columns:
        raise InputError.of("limit.no-level", where=table.where)
    columns = [column for column in table.value_columns if column.kind in ("field", "voltage")]
    if not columns:
        return table.value_columns[-1:]  # reading it names the first cell at fault
    if len(columns) == 1:
        return columns
    if has_ranges and len(columns) == 2:
        pair = start_and_stop(columns)
        if pair and pair[0].kind == pair[1].kind:
            return pair
    raise table.ambiguity_error(columns, Label("limit"))


def _unit_of(level_columns: list[Column]) -> str:
    if level_columns[0].kind == "field":
        return FIELD
    if any(column.reads == "emf" for column in level_columns):
        return EMF
    return TERMINAL


def _read_segments(
    table: FrequencyTable, level_columns: list[Column], ranges_hz: list[tuple[int, int]]
) -> list[_Segment]:
    """Return a segment for each row of the table."""
    kind = "field" if level_columns[0].kind == "field" else "voltage"
    levels_db = table.range_values(level_columns, Label("dBµV, dBµV/m, V or V/m"), kind)
    if len(levels_db) > _MAX_CORNERS:
        raise InputError.of("limit.too-many-corners", where=table.where, most_corners=_MAX_CORNERS)
    segments = []
    for line, range_hz, range_db in zip(table.lines, ranges_hz, levels_db, strict=True):
        segment = _Segment(line, *range_hz, *range_db)
        if segment.start_hz == segment.stop_hz and segment.start_db != segment.stop_db:
            raise InputError.of("limit.slope-at-one-frequency", line=line, where=table.where)
        segments.append(segment)
    return segments


def _join_corners(corners: list[_Segment]) -> list[_Segment]:
    """Return the segments from each corner to the next.

    A frequency given twice in a row is a step. Its order matters, so a line with one is not sorted.
    """
    if corners[0].start_hz > corners[-1].start_hz:
        corners = corners[::-1]
    has_step = len({corner.start_hz for corner in corners}) < len(corners)
    if not has_step:
        corners = sorted(corners, key=lambda corner: corner.start_hz)
    return [
        _Segment(right.line, left.start_hz, right.start_hz, left.start_db, right.start_db)
        for left, right in pairwise(corners)
    ]


def _checked_span(segment: _Segment, where: str) -> Span:
    """Turn a segment into a span of the limit. At a step, the higher level holds."""
    line, start_hz, stop_hz, start_db, stop_db = segment
    if stop_hz < start_hz:
        cause = Label("is out of order")
        raise InputError.of("limit.bad-corner", line=line, where=where, cause=cause)
    if not all(0 <= level_db <= _MAX_LIKELY_LEVEL_DB for level_db in (start_db, stop_db)):
        cause = Label("or the one before has no likely level")
        raise InputError.of("limit.bad-corner", line=line, where=where, cause=cause)
    if start_hz == stop_hz:
        return Span(start_hz / 1e6, start_hz / 1e6, max(start_db, stop_db))
    return Span(start_hz / 1e6, stop_hz / 1e6, start_db, stop_db)
