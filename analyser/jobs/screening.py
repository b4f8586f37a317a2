"""Screening effectiveness (clause 4.3), from readings taken with an RF receiver."""

import math
from dataclasses import asdict
from pathlib import Path
from typing import Any

from analyser.core.errors import InputError
from analyser.core.messages import Message, word
from analyser.core.names import as_name
from analyser.core.verdict import Verdict, overall
from analyser.standard.limits import LIMITS, Limit
from analyser.standard.tuning import Tuning
from analyser.tables.columns import Columns
from analyser.tables.quantities import plain

_WORDS = {
    "matching loss": ("match", "pad", "匹配"),
    "clamp loss": ("clamp", "钳"),
    "other loss": ("loss", "atten", "损耗", "插损", "线损", "衰减"),
    "generator level": ("gen", "source", "发生器", "信号源"),
    "reading": ("read", "receiver", "measured", "读数", "接收机", "测量"),
}


def judge_screening(
    path: Path, name: str, losses_db: dict[str, float | None], ohms: float | None
) -> tuple[dict[str, Any], Limit]:
    limit = LIMITS.get("screening-" + as_name(name).removeprefix("screening-"))
    if limit is None:
        raise InputError.of("screening.unknown-limit", name=name)
    table = Columns(path, word("table of readings"))
    rows = _assess(table, limit, losses_db, ohms)
    verdicts = [row["verdict"] for row in rows if row["verdict"]]
    unlimited = Message("screening.no-limit")
    data = {
        "verdict": overall(verdicts),
        "points": rows,
        "basis": [asdict(each) for each in limit.basis],
        "problems": ([] if verdicts else [unlimited]) + table.unused(),
    }
    return data, limit


def _assess(
    table: Columns, limit: Limit, losses_db: dict[str, float | None], ohms: float | None
) -> list[dict[str, Any]]:
    """`losses_db` gives the losses that are not columns. The highest reading counts."""
    frequencies_hz = table.frequencies_hz()
    roles: dict[str, list[list[float]]] = {role: [] for role in _WORDS}
    kinds = {column.kind for column in table.others}
    if {"power", "voltage"} <= kinds and ohms is None:
        raise InputError.of("screening.needs-ohms", where=table.where)
    for column in table.others:
        header = plain(column.header)
        role = next((r for r, words in _WORDS.items() if any(w in header for w in words)), None)
        if role == "other loss" and column.kind in ("power", "voltage"):  # "Reading, less loss"
            role = next((r for r in list(_WORDS)[3:] if any(w in header for w in _WORDS[r])), None)
        if role is None:
            continue
        if column.reads == "emf":
            raise InputError.of("screening.is-emf", header=column.header)
        loss = role.endswith("loss")
        kind = "ratio" if loss else "power" if column.kind == "power" else "voltage"
        values = table.values(column, "dB" if loss else word("dBµV or dBm"), kind)
        shift_db = 90 + 10 * math.log10(ohms or 50) if kind == "power" else 0.0
        roles[role].append([value + shift_db for value in values])
    for role, given_db in losses_db.items():
        if given_db is not None:
            roles[role].append([given_db] * len(frequencies_hz))
    for role, found in roles.items():
        flag = Message("screening.or-flag", flag=as_name(role)) if role in losses_db else ""
        if role != "other loss" and (not found or (len(found) > 1 and role != "reading")):
            raise InputError.of(
                "screening.needs-column",
                where=table.where,
                what=word(role),
                count=len(found),
                column=role,
                flag=flag,
            )
        if role.endswith("loss") and not all(0 <= value < 200 for each in found for value in each):
            raise InputError.of("screening.unlikely-loss", role=word(role))
    worst: dict[int, float] = {}
    for row, frequency_hz in enumerate(frequencies_hz):
        losses = [column[row] for role in roles if role.endswith("loss") for column in roles[role]]
        taken = sum(losses) + max(column[row] for column in roles["reading"])
        screening_db = round(roles["generator level"][0][row] - taken, 6)
        worst[frequency_hz] = min(screening_db, worst.get(frequency_hz, math.inf))
    line = limit.line(Tuning())
    rows = []
    for frequency_hz, screening_db in sorted(worst.items()):
        level, verdict = line.level(frequency_hz), None
        if level is not None:
            verdict = Verdict.PASS if screening_db >= level else Verdict.FAIL
        measured = {"frequency_hz": frequency_hz, "screening_db": screening_db}
        rows.append(measured | {"limit": level, "verdict": verdict})
    return rows
