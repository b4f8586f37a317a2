"""Screening effectiveness (clause 4.3), from readings taken with an RF receiver."""

import math
import re
from collections.abc import Container, Iterator
from dataclasses import replace
from pathlib import Path

from analyser.core.errors import InputError
from analyser.core.messages import Label, Message
from analyser.core.names import as_name
from analyser.standard.limits import LIMITS
from analyser.standard.screening import Screened, Screening
from analyser.tables.columns import Column, Columns
from analyser.tables.quantities import plain, stated_in

_WORDS = {
    "matching loss": ("match", "pad", "匹配"),
    "clamp loss": ("clamp", "钳"),
    "other loss": ("loss", "atten", "cable", "损耗", "插损", "线损", "衰减", "电缆"),
    "generator level": ("gen", "source", "发生器", "信号源"),
    "reading": ("read", "receiver", "measured", "读数", "接收机", "测量"),
}
_NO_PART = (
    r"screening|shield|result|limit|margin|uncertain|return loss|floor|ambient"
    r"|屏蔽|结果|限值|余量|裕量|不确定度|回波|本底|底噪|背景"
)
"""A laboratory's own results and checks, which do not enter the sum."""
Cells = list[tuple[float, str]]
"""In dB or dBµV, each with any "<" or ">"."""


def _role(column: Column) -> str | None:
    header = plain(column.header)
    found = [role for role, words in _WORDS.items() if any(Label in header for Label in words)]
    if column.kind in ("power", "voltage"):  # as in "Reading, less loss"
        levels = [role for role in found if not role.endswith("loss")]
        return next(iter(levels), None)
    if found[:1] in (["matching loss"], ["clamp loss"]) or not re.search(_NO_PART, header):
        return next(iter(found), None)
    return None


def _cells(table: Columns, column: Column, role: str, ohms: float | None) -> Cells:
    if column.reads == "emf":
        raise InputError.of("screening.is-emf", header=column.header)
    if role.endswith("loss"):
        return [(value, "") for value in table.values(column, "dB", "ratio")]
    kind, units = "power" if column.kind == "power" else "voltage", Label("dBµV or dBm")
    shift_db = 90 + 10 * math.log10(ohms or 50) if kind == "power" else 0.0
    if role == "reading":
        return [(value + shift_db, sign) for value, sign in table.bounded(column, units, kind)]
    return [(value + shift_db, "") for value in table.values(column, units, kind)]


def judge_screening(
    path: Path,
    name: str,
    losses_db: dict[str, float | None],
    ohms: float | None,
    *,
    columns_first: bool = False,
) -> Screening:
    """`losses_db` gives the losses that are not columns. One that is both is refused by default."""
    limit = LIMITS.get("screening-" + as_name(name).removeprefix("screening-"))
    if limit is None:
        raise InputError.of("screening.unknown-limit", name=name)
    table = Columns(path, Label("table of readings"))
    frequencies_hz = table.frequencies_hz()
    if {"power", "voltage"} <= {column.kind for column in table.others} and ohms is None:
        raise InputError.of("screening.needs-ohms", where=table.where)
    roles: dict[str, list[Cells]] = {role: [] for role in _WORDS}
    for column in table.others:
        if role := _role(column):
            roles[role].append(_cells(table, column, role, ohms))
    for role, given_db in losses_db.items():
        if given_db is not None and not (columns_first and roles[role]):
            roles[role].append([(given_db, "")] * len(frequencies_hz))
    _check(table, roles, losses_db)
    idle = [c for c in table.others if not _role(c) and re.search(_NO_PART, plain(c.header))]
    notes = tuple(table.unused(harmless=idle))
    judged = Screening(limit=limit, points=_points(frequencies_hz, roles), notes=notes)
    # A pass must survive the worst that each figure which was not understood could mean.
    for what, role, cells in _doubts(table, idle, ohms) if judged.verdict == "pass" else ():
        roles[role].append(cells)
        if replace(judged, points=_points(frequencies_hz, roles)).verdict != "pass":
            raise InputError.of("screening.unknown-column", where=table.where, what=what)
    return judged


def _doubts(
    table: Columns, idle: list[Column], ohms: float | None
) -> Iterator[tuple[str, str, Cells]]:
    for column in table.others:
        if (
            column.kind in ("ratio", "power", "voltage")
            and not _role(column)
            and column not in idle
        ):
            role = "other loss" if column.kind == "ratio" else "reading"
            cells = _cells(table, column, role, ohms)
            yield (
                column.header,
                role,
                [(abs(v), s) for v, s in cells] if role != "reading" else cells,
            )
    for text in table.asides:
        if any(each in plain(text) for each in _WORDS["other loss"]):
            for db in (abs(db) for db, unit in stated_in(text) if unit.kind == "ratio"):
                if not re.search(f"{_NO_PART}|includ|已", plain(text)):
                    yield text, "other loss", [(db, "")] * len(table.lines)


def _check(table: Columns, roles: dict[str, list[Cells]], flags: Container[str]) -> None:
    for role, found in roles.items():
        if role != "other loss" and (not found or (len(found) > 1 and role != "reading")):
            raise InputError.of(
                "screening.needs-column",
                where=table.where,
                what=Label(role),
                count=len(found),
                column=role,
                flag=Message("screening.or-flag", flag=as_name(role)) if role in flags else "",
            )
        if role.endswith("loss") and not all(0 <= db < 200 for each in found for db, _ in each):
            raise InputError.of("screening.unlikely-loss", role=Label(role))


def _points(frequencies_hz: list[int], roles: dict[str, list[Cells]]) -> tuple[Screened, ...]:
    """The highest reading at each frequency counts."""
    worst: dict[int, tuple[float, float]] = {}
    for row, frequency_hz in enumerate(frequencies_hz):
        losses = [each[row][0] for role in roles if role.endswith("loss") for each in roles[role]]
        for reading, sign in (each[row] for each in roles["reading"]):
            found_db = round(roles["generator level"][0][row][0] - sum(losses) - reading, 6)
            least_db, most_db = worst.get(frequency_hz, (math.inf, math.inf))
            worst[frequency_hz] = (
                -math.inf if sign == ">" else min(least_db, found_db),
                most_db if sign == "<" else min(most_db, found_db),
            )
    return tuple(Screened(hz, *worst[hz]) for hz in sorted(worst))
