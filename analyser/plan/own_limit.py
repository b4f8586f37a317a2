"""A user's own limit line, from a table of its corners or of its ranges."""

from itertools import pairwise
from pathlib import Path

from analyser.core.errors import InputError
from analyser.core.files import beside
from analyser.core.messages import Label
from analyser.core.units import EMF, FIELD, TERMINAL
from analyser.standard.limits import Limit, limit_named
from analyser.standard.lines import Span
from analyser.standard.marks import OWN_LINE
from analyser.tables.columns import Columns, start_and_stop
from analyser.tables.sheets import SUFFIXES

_MOST_CORNERS = 1000
_Row = tuple[int, tuple[int, int], float, float]
"""Its line in the file, its frequencies, and the levels at those."""


def is_file(limit: str) -> bool:
    return limit.lower().endswith(SUFFIXES)


def find_limit(name: str, folder: Path) -> Limit:
    return _read(beside(folder, name)) if is_file(name) else limit_named(name)


def _read(path: Path) -> Limit:
    table = Columns(path, Label("limit line"), ranges=True)
    ranges_hz = table.ranges_hz()
    if not table.others:
        raise InputError.of("limit.no-level", where=table.where)
    ranged = any(low != high for low, high in ranges_hz)
    columns = [c for c in table.others if c.kind in ("field", "voltage")]
    pair = start_and_stop(columns) if ranged else []
    if len(columns) > 1 and (len(columns) > len(pair) or pair[0].kind != pair[1].kind):
        raise table.several(columns, Label("limit"))
    columns = pair or (columns or table.others)[-1:]
    kind = "field" if columns[0].kind == "field" else "voltage"
    starts, stops = table.ends(columns, Label("dBµV, dBµV/m, V or V/m"), kind)
    if len(starts) > _MOST_CORNERS:
        raise InputError.of("limit.too-many-corners", where=table.where, most_corners=_MOST_CORNERS)
    rows = list(zip(table.lines, ranges_hz, starts, stops, strict=True))
    for line, (low, high), start, stop in rows:
        if low == high and start != stop:
            raise InputError.of("limit.slope-at-one-frequency", line=line, where=table.where)
    spans = [_span(table, *row) for row in (rows if ranged else _between_corners(rows))]
    if not spans:
        raise InputError.of("limit.one-corner", where=table.where)
    reads_emf = any(column.reads == "emf" for column in columns)
    return Limit(
        name=path.name,
        title=path.stem,
        source=path.name,
        unit=FIELD if kind == "field" else EMF if reads_emf else TERMINAL,
        spans=tuple(sorted(spans, key=lambda span: span.from_mhz)),
        basis=(OWN_LINE,),
        notes=tuple(table.unused()),
    )


def _between_corners(rows: list[_Row]) -> list[_Row]:
    """A frequency given twice in a row is a step."""
    if rows[0][1] > rows[-1][1]:
        rows = rows[::-1]
    if len({row[1] for row in rows}) == len(rows):
        rows = sorted(rows, key=lambda row: row[1])
    return [(b[0], (a[1][0], b[1][0]), a[2], b[2]) for a, b in pairwise(rows)]


def _span(table: Columns, line: int, ends_hz: tuple[int, int], start: float, stop: float) -> Span:
    low, high = ends_hz
    if high < low or not 0 <= min(start, stop) <= max(start, stop) <= 200:
        unlikely = Label("or the one before has no likely level")
        cause = Label("is out of order") if high < low else unlikely
        raise InputError.of("limit.bad-corner", line=line, where=table.where, cause=cause)
    if low == high:
        return Span(low / 1e6, low / 1e6, max(start, stop))
    return Span(low / 1e6, high / 1e6, start, stop)
