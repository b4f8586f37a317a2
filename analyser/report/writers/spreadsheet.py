"""Writes a run as CSV that Excel opens correctly, in Chinese Windows too."""

import csv
import io
from functools import partial
from typing import Any, NamedTuple

from analyser.core.diagnostics import reservation_summary
from analyser.core.messages import Say, translate
from analyser.core.results import MonitorColumn, Point, Run
from analyser.tables.sheets import as_spreadsheet_text

_FIRST_HEADERS = (
    "device",
    "run_verdict",
    "tuned_mhz",
    "signal",
    "frequency_mhz",
    "limit",
    "unit",
    "verdict",
)
_FINDING_FIELDS = (
    "verdict",
    "margin_db",
    "margin_is_bound",
    "fault",
    "threshold",
    "threshold_uncertainty_db",
    "at_least",
    "at_most",
)
_ERRORED_SECOND_FIELDS = ("errored_s", "observed_s", "overtest_db")
_RESULT_DECIMALS = 2
"""Levels and margins are rounded to this many decimals."""


class _FindingColumn(NamedTuple):
    """A column that holds one field of one monitor's `Finding`."""

    monitor: MonitorColumn
    field: str


def run_csv(run: Run, language: str = "en") -> bytes:
    """Return a run as a CSV file, with a row for each point."""
    say = partial(translate, language=language)
    columns = _finding_columns(run)
    headers = [say(header) for header in _FIRST_HEADERS]
    for monitor, field in columns:
        if language == "en":
            headers.append(f"{monitor.name}_{field}")
        else:
            headers.append(say(monitor.title) + say(field))
    headers += [say("problems"), say("reservations"), say("input_channel"), say("verdict_with")]
    rows = [_point_row(run, point, columns, say) for point in run.points]
    if run.is_hosted:
        headers += [say("step"), say("started")]
        rows = [[*row, e.number + 1, e.started] for row, e in zip(rows, run.points, strict=True)]
    return as_csv([headers, *rows])


def _finding_columns(run: Run) -> list[_FindingColumn]:
    monitors = run.monitors
    columns = [_FindingColumn(each, field) for each in monitors for field in _FINDING_FIELDS]
    columns += [_FindingColumn(each, "operator_threshold") for each in monitors if each.by_eye]
    if run.outline.rule:
        for monitor in monitors:
            columns += [_FindingColumn(monitor, field) for field in _ERRORED_SECOND_FIELDS]
    return columns


def _point_row(run: Run, point: Point, columns: list[_FindingColumn], say: Say) -> list[Any]:
    """One point as a row of values. Each row repeats the run's name, verdict and reservations."""
    results = [point.limit, run.outline.unit, point.verdict]
    for monitor, field in columns:
        results.append(getattr(point.findings.get(monitor.name), field, None))
    return [
        run.name,
        say(run.verdict),
        point.tuned_mhz,
        say(point.signal),
        point.frequency_hz / 1e6 or None,
        *(_rounded_or_translated(result, say) for result in results),
        " ".join(map(say, point.problems)),
        " ".join(map(say, run.reservations)),
        point.channel,
        reservation_summary(run.reservations, say),
    ]


def _rounded_or_translated(value: Any, say: Say) -> Any:
    if type(value) is float:
        return round(value, _RESULT_DECIMALS)
    return say(value) if isinstance(value, str) else value


def as_csv(rows: list[list[Any]]) -> bytes:
    """Return rows of any values as a CSV file. None becomes an empty cell."""
    text = io.StringIO()
    csv.writer(text).writerows([map(_csv_cell, row) for row in rows])
    return text.getvalue().encode("utf-8-sig")  # without the mark, Excel reads it as GBK


def _csv_cell(value: Any) -> Any:
    """Format a float, and put an apostrophe before text that Excel would take for a formula."""
    if isinstance(value, float):
        return f"{value:.10g}"
    return as_spreadsheet_text(value) if isinstance(value, str) else value
