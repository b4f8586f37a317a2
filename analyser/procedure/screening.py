"""Screening effectiveness (clause 4.3), from readings taken with an RF receiver."""

import math
from dataclasses import dataclass
from pathlib import Path

from analyser.core.errors import InputError
from analyser.core.verdict import Verdict
from analyser.standard.limits import Limit
from analyser.standard.tuning import Tuning
from analyser.tables.columns import Columns
from analyser.tables.quantities import plain

_WORDS = {
    "matching loss": ("match", "pad", "匹配"),
    "clamp loss": ("clamp", "钳"),
    "generator level": ("gen", "source", "发生器", "信号源"),
    "reading": ("read", "receiver", "measured", "读数", "接收机", "测量"),
}


@dataclass(frozen=True, slots=True, kw_only=True)
class Screened:
    frequency_hz: int
    screening_db: float
    limit: float | None
    verdict: Verdict | None


def assess_screening(
    path: Path, limit: Limit, losses_db: dict[str, float | None], ohms: float | None
) -> list[Screened]:
    """`losses_db` gives the losses that are not columns. The highest reading counts."""
    table = Columns(path, "table of readings")
    frequencies_hz = table.frequencies_hz()
    roles: dict[str, list[list[float]]] = {role: [] for role in _WORDS}
    kinds = {column.kind for column in table.others}
    if {"power", "voltage"} <= kinds and ohms is None:
        raise InputError(f"{table.where} mixes dBm and dBµV. Give their impedance with --ohms.")
    for column in table.others:
        header = plain(column.header)
        role = next((r for r, words in _WORDS.items() if any(w in header for w in words)), None)
        if role is None:
            continue
        if column.reads == "emf":
            raise InputError(f'"{column.header}" is an e.m.f. Give the level into a matched load.')
        loss = role.endswith("loss")
        kind = "ratio" if loss else "power" if column.kind == "power" else "voltage"
        values = table.values(column, "dB" if loss else "dBµV or dBm", kind)
        shift_db = 90 + 10 * math.log10(ohms or 50) if kind == "power" else 0.0
        roles[role].append([value + shift_db for value in values])
    for role, given_db in losses_db.items():
        if given_db is not None:
            roles[role].append([given_db] * len(frequencies_hz))
    for role, found in roles.items():
        flag = f", or --{role.replace(' ', '-')}-db" if role in losses_db else ""
        if not found or (len(found) > 1 and role != "reading"):
            raise InputError(
                f"{table.where} needs one {role}, and has {len(found)}. Give one "
                f'column "{role}"{flag}.'
            )
        if role in losses_db and not all(0 <= value < 200 for value in found[0]):
            raise InputError(f"The {role} is negative or far too large. Give it as positive dB.")
    worst: dict[int, float] = {}
    for row, frequency_hz in enumerate(frequencies_hz):
        taken = sum(roles[role][0][row] for role in losses_db) + max(
            r[row] for r in roles["reading"]
        )
        screening_db = round(roles["generator level"][0][row] - taken, 6)
        worst[frequency_hz] = min(screening_db, worst.get(frequency_hz, math.inf))
    line = limit.line(Tuning())
    return [
        Screened(
            frequency_hz=frequency_hz,
            screening_db=screening_db,
            limit=level,
            verdict=None
            if level is None
            else Verdict.PASS
            if screening_db >= level
            else Verdict.FAIL,
        )
        for frequency_hz, screening_db in sorted(worst.items())
        for level in [line.level(frequency_hz)]
    ]
