"""A user's own limit line, from a table of its corners."""

from itertools import pairwise
from pathlib import Path

from analyser.core.errors import InputError
from analyser.core.messages import word
from analyser.core.units import EMF, FIELD, TERMINAL
from analyser.standard.limits import Limit, limit_named
from analyser.standard.lines import Span
from analyser.standard.marks import OWN_LINE
from analyser.tables.columns import Columns
from analyser.tables.sheets import SUFFIXES

_MOST_CORNERS = 1000


def find_limit(name: str, folder: Path) -> Limit:
    return _read(folder / name) if name.lower().endswith(SUFFIXES) else limit_named(name)


def _read(path: Path) -> Limit:
    """A frequency given twice in a row is a step."""
    table = Columns(path, word("limit line"))
    frequencies_hz = table.frequencies_hz()
    columns = [c for c in table.others if c.kind in ("field", "voltage")]
    if len(columns) > 1:
        raise table.several(columns, word("limit"))
    column = (columns or table.others)[-1]
    kind = "field" if column.kind == "field" else "voltage"
    levels = table.values(column, word("dBµV, dBµV/m, V or V/m"), kind)
    corners = list(zip(table.lines, frequencies_hz, levels, strict=True))
    if len(corners) > _MOST_CORNERS:
        raise InputError.of("limit.too-many-corners", where=table.where, most_corners=_MOST_CORNERS)
    if frequencies_hz[0] > frequencies_hz[-1]:
        corners.reverse()
    if len(set(frequencies_hz)) == len(corners):
        corners.sort(key=lambda corner: corner[1])
    spans = []
    for (_, low, start), (line, high, end) in pairwise(corners):
        if high < low or not 0 <= min(start, end) <= max(start, end) <= 200:
            cause = (
                word("is out of order")
                if high < low
                else word("or the one before has no likely level")
            )
            raise InputError.of("limit.bad-corner", line=line, where=table.where, cause=cause)
        spans.append(
            Span(low / 1e6, high / 1e6, start, end)
            if high > low
            else Span(low / 1e6, low / 1e6, max(start, end))
        )
    if not spans:
        raise InputError.of("limit.one-corner", where=table.where)
    return Limit(
        name=path.name,
        title=path.stem,
        source=path.name,
        unit=FIELD if kind == "field" else EMF if column.reads == "emf" else TERMINAL,
        spans=tuple(spans),
        basis=(OWN_LINE,),
        notes=tuple(table.unused()),
    )
