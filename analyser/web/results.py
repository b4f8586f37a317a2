"""A run's points as the page shows them, whether it is going on or stored."""

from collections.abc import Sequence
from dataclasses import asdict
from pathlib import Path
from typing import Any

from analyser.core.diagnostics import in_brief
from analyser.core.errors import InputError
from analyser.core.messages import Say
from analyser.core.results import Outline, Point, Run
from analyser.jobs.stored.sample_files import read_sweep
from analyser.report.sections import cells, evidence
from analyser.report.sections.sweep import criteria_dbfs
from analyser.report.writers.html import data_url
from analyser.store.run_file import read_evidence


def heading(name: str, outline: Outline, path: Path) -> dict[str, Any]:
    keys = ("title", "unit", "planned", "curves", "monitors")
    own = {key: value for key, value in asdict(outline).items() if key in keys}
    return own | {"name": name, "file": path.name}


def ending(verdict: str | None, reservations: Sequence[str]) -> dict[str, Any]:
    briefs = in_brief(reservations)
    return {"verdict": verdict, "reservations": reservations, "verdict_with": briefs}


def table(outline: Outline, points: Sequence[Point], say: Say) -> dict[str, Any]:
    """Its columns do not depend on the points, which may come a few at a time."""
    run = Run(plan={}, outline=outline, points=tuple(points), sittings=())
    several = len(outline.curves) > 1 or outline.limit in ("internal-tv", "internal-satellite")
    headers, rows = cells.results(run, say, several=several)
    shown = [point.as_dict() | {"cells": row} for point, row in zip(points, rows, strict=True)]
    return {"headers": headers, "points": shown}


def stored(path: Path, say: Say) -> dict[str, Any]:
    run = read_sweep(path)
    sweep = heading(run.name, run.outline, path) | ending(run.verdict, run.reservations)
    others = [problem for problem in run.problems if problem not in run.reservations]
    return {"sweep": sweep | {"done": run.done, "problems": others}} | table(
        run.outline, run.points, say
    )


def point_in_full(path: Path, number: int, say: Say) -> dict[str, Any]:
    run = read_sweep(path)
    if (point := next((each for each in run.points if each.number == number), None)) is None:
        raise InputError.of("page.no-point")
    titles = {column.name: say(column.title) for column in run.monitors}
    headers = [say("Time, s"), say("Monitor"), say(run.outline.unit), "dBm", say("Verdict")]
    rows = [
        [
            f"{probe['time_s']:.2f}",
            titles.get(probe["channel"], ""),
            *(f"{probe[key]:.1f}" for key in ("level", "level_dbm")),
            say(probe["verdict"]),
            "≥ " * probe["is_bound"] + ("–" if db is None else cells.signed(db)),
            say(probe["fault"] or ""),
        ]
        for probe in run.probes.get(number, ())
        for db in [probe["margin_db"]]
    ]
    files = read_evidence(path, number)
    pictures = evidence.exhibits(
        files,
        "",
        say,
        over_time=run.outline.mode == "continuity",
        criterion_dbfs=criteria_dbfs(run).get((point.tuned_mhz, point.channel)),
    )
    return {
        "title": f"{point.frequency_hz / 1e6:.7g} MHz · {point.signal}",
        "verdict": point.verdict,
        "problems": point.problems,
        "headers": [*headers, say("To criterion, dB"), say("Fault")],
        "rows": rows,
        "pictures": [{"url": data_url(p), "caption": p.caption.strip()} for p in pictures],
        "has_clip": "sound.flac" in files,
    }
