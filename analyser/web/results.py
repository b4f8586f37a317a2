"""A run's points as the page shows them, whether it is going on or stored."""

from collections.abc import Mapping, Sequence
from dataclasses import asdict
from pathlib import Path
from typing import Any

from analyser.core.diagnostics import reservation_labels
from analyser.core.errors import InputError
from analyser.core.messages import Say
from analyser.core.results import Point, Run, RunOutline
from analyser.jobs.stored.sample_files import read_sweep
from analyser.report.sections import cells, evidence
from analyser.report.sections.sweep import reasons_for_failing
from analyser.report.writers.html import data_url
from analyser.results.run_margins import criteria_dbfs
from analyser.store.run_file import read_evidence

CLIP_FILE = "sound.flac"
"""The name of the sound clip among a point's evidence."""
VIDEO_FILE = "picture.mp4"
"""And that of the picture's."""
_LIMITS_WITH_SEVERAL_SIGNALS = ("internal-tv", "internal-satellite")


def heading(name: str, outline: RunOutline, path: Path) -> dict[str, Any]:
    """Describe what is known of a run before its first point: its test, limit lines and file."""
    keys = ("title", "unit", "planned", "curves", "monitors")
    from_outline = {key: value for key, value in asdict(outline).items() if key in keys}
    return from_outline | {"name": name, "file": path.name, "hosted": outline.host is not None}


def conclusion(verdict: str | None, reservations: Sequence[str]) -> dict[str, Any]:
    """Describe a verdict, with its reservations in full and in brief."""
    briefs = reservation_labels(reservations)
    return {"verdict": verdict, "reservations": reservations, "verdict_with": briefs}


def table(outline: RunOutline, points: Sequence[Point], say: Say) -> dict[str, Any]:
    """Return the table's headers, and each point with the cells of its row.

    The columns do not depend on the points, which may come a few at a time.
    """
    run = Run(plan={}, outline=outline, points=tuple(points), sittings=())
    shows_tuning_and_signal = (
        len(outline.curves) > 1 or outline.limit in _LIMITS_WITH_SEVERAL_SIGNALS
    )
    headers, rows = cells.results_table(run, say, several=shows_tuning_and_signal)
    described = [point.as_dict() | {"cells": row} for point, row in zip(points, rows, strict=True)]
    return {"headers": headers, "points": described}


def stored_run(path: Path, say: Say) -> dict[str, Any]:
    """Read a run file, and describe it in the same form as a run that is going on."""
    run = read_sweep(path)
    sweep = heading(run.name, run.outline, path) | conclusion(run.verdict, run.reservations)
    other_problems = [problem for problem in run.problems if problem not in run.reservations]
    sweep |= {"done": run.done, "problems": other_problems}
    return {"sweep": sweep} | table(run.outline, run.points, say)


def point_in_full(path: Path, number: int, say: Say) -> dict[str, Any]:
    """Describe one stored point, with a table of its exposures and the pictures of its evidence."""
    run = read_sweep(path)
    point = next((each for each in run.points if each.number == number), None)
    if point is None:
        raise InputError.of("page.no-point")
    monitor_titles = {column.name: say(column.title) for column in run.monitors}
    headers = [
        say("Time, s"),
        say("Monitor"),
        say(run.outline.unit or "Level"),
        "dBm",
        say("Verdict"),
        say("To criterion, dB"),
        say("Fault"),
    ]
    exposures = run.probes.get(number, ())
    rows = [_exposure_row(exposure, monitor_titles, say) for exposure in exposures]
    files = read_evidence(path, number)
    pictures = evidence.evidence_pictures(
        files,
        "",
        say,
        run.sittings,
        over_time=evidence.is_shown_over_time(run, point),
        criterion_dbfs=criteria_dbfs(run).get((point.tuned_mhz, point.channel)),
    )
    title = f"{cells.mhz_text(point.frequency_hz)} MHz · {point.signal}"
    return {
        "title": cells.point_name(run, point, say) if run.is_hosted else title,
        "verdict": point.verdict,
        "reasons": reasons_for_failing(run, point, say),
        "problems": point.problems,
        "headers": headers,
        "rows": rows,
        "pictures": [{"url": data_url(each), "caption": each.caption.strip()} for each in pictures],
        "has_clip": CLIP_FILE in files,
        "has_video": VIDEO_FILE in files,
    }


def _exposure_row(
    exposure: Mapping[str, Any], monitor_titles: dict[str, str], say: Say
) -> list[str]:
    """Return the cells for one monitor's result in one exposure."""
    margin_db = exposure["margin_db"]
    margin = "–" if margin_db is None else cells.signed_db_text(margin_db)
    if exposure["is_bound"]:
        margin = f"≥ {margin}"
    return [
        f"{exposure['time_s']:.2f}",
        monitor_titles.get(exposure["channel"], ""),
        *(
            "–" if exposure[key] is None else f"{exposure[key]:.1f}"
            for key in ("level", "level_dbm")
        ),
        say(exposure["verdict"]),
        margin,
        say(exposure["fault"] or ""),
    ]
